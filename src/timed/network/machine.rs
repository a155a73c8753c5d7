//! Runs code on the cells. Changes to the state are logged, so that a transition can be taken back.

use super::{Code, Network, Passing, Role, Statement, Store, apply};
use crate::error::{Error, Result};
use crate::timed::language::ast::{Operator, Quantifier, Span};
use crate::timed::zone::{Reset, largest_constant};

/// The most turns of loops and calls in one guard or update.
const FUEL: u32 = 1 << 24;

enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

pub struct Machine<'a> {
    pub network: &'a Network,
    pub memory: Vec<i32>,
    /// Cells of the state with the values that they had.
    pub(super) log: Vec<(usize, i32)>,
    pub(super) resets: Vec<Reset>,
    /// For each clock, the largest variable bound that it has been compared with.
    pub compared: Vec<i32>,
    /// The answers to guesses, a bit for each, and how many have been used.
    pub(super) guesses: (u64, u32),
    arguments: Vec<i32>,
    fuel: u32,
}

fn placed<T>(result: Result<T>, span: &Span) -> Result<T> {
    result.map_err(|error| error.map_span(|finer| finer.unwrap_or(span.clone())))
}

impl<'a> Machine<'a> {
    pub fn new(network: &'a Network, memory: Vec<i32>) -> Self {
        let compared = vec![0; network.clocks.len() + 1];
        Self {
            network,
            memory,
            log: Vec::new(),
            resets: Vec::new(),
            compared,
            guesses: (0, 0),
            arguments: Vec::new(),
            fuel: FUEL,
        }
    }

    pub fn run(&mut self, code: &Code) -> Result<i32> {
        self.fuel = FUEL;
        self.arguments.clear();
        self.value(code)
    }

    /// Runs code that must leave the state as it is.
    #[inline]
    pub fn read(&mut self, code: &Code) -> Result<i32> {
        if let Code::Constant(value) = *code {
            return Ok(value);
        }
        let (writes, resets) = (self.log.len(), self.resets.len());
        let value = self.run(code);
        if self.log.len() == writes && self.resets.len() == resets {
            return value;
        }
        self.undo_to(writes);
        self.resets.truncate(resets);
        Err(Error::input(
            "only an update may change a variable or a clock",
        ))
    }

    pub fn set(&mut self, cell: usize, value: i32) {
        self.log
            .push((cell, std::mem::replace(&mut self.memory[cell], value)));
    }

    fn undo_to(&mut self, writes: usize) {
        self.log
            .drain(writes..)
            .rev()
            .for_each(|(cell, old)| self.memory[cell] = old);
    }

    /// Takes back every change since the last `undo`.
    pub fn undo(&mut self) {
        self.undo_to(0);
        self.resets.clear();
    }

    #[inline(always)]
    fn value(&mut self, code: &Code) -> Result<i32> {
        match *code {
            Code::Constant(value) => Ok(value),
            Code::Cell(cell) => Ok(self.memory[cell]),
            _ => self.compute(code),
        }
    }

    fn compute(&mut self, code: &Code) -> Result<i32> {
        Ok(match code {
            Code::Constant(value) => *value,
            Code::Cell(cell) => self.memory[*cell],
            Code::Load(address) => {
                let address = self.value(address)?;
                self.memory[address as usize]
            }
            Code::Element(element) => {
                let (array, index) = (self.value(&element.array)?, self.value(&element.index)?);
                if !element.indices.contains(&index) {
                    return Err(self.bad_index(
                        array,
                        index,
                        [*element.indices.start(), *element.indices.end()],
                    ));
                }
                array + (index - element.indices.start()) * element.stride
            }
            Code::Not(operand) => (self.value(operand)? == 0).into(),
            Code::Binary(operator, pair) => {
                apply(*operator, self.value(&pair[0])?, self.value(&pair[1])?)?
            }
            Code::All(parts) | Code::Any(parts) => {
                let is_all = matches!(code, Code::All(_));
                for part in parts {
                    if (self.value(part)? != 0) != is_all {
                        return Ok((!is_all).into());
                    }
                }
                is_all.into()
            }
            Code::Choice(parts) => {
                let branch = if self.value(&parts[0])? != 0 { 1 } else { 2 };
                self.value(&parts[branch])?
            }
            Code::Store(store) => self.assign(store)?,
            _ => return self.compute_seldom(code),
        })
    }

    /// Kept apart so that the common cases need little stack.
    #[inline(never)]
    fn compute_seldom(&mut self, code: &Code) -> Result<i32> {
        Ok(match code {
            Code::Copy(size, pair) => {
                let (to, from) = (self.value(&pair[0])?, self.value(&pair[1])?);
                self.copy(to as usize, from as usize, *size as usize)?;
                to
            }
            Code::Same(size, pair) => {
                let [a, b] = [self.value(&pair[0])?, self.value(&pair[1])?]
                    .map(|at| at as usize..at as usize + *size as usize);
                self.burn(*size / 16)?;
                (self.memory[a] == self.memory[b]).into()
            }
            Code::Clear(size, first) => {
                self.burn(*size / 16)?;
                self.memory[*first..][..*size as usize].fill(0);
                0
            }
            Code::Call(function, arguments) => self.call(*function as usize, arguments)?,
            Code::Quantified(quantifier, parts) => {
                let ((cell, values, body), mut sum) = (&**parts, 0);
                for value in values.clone() {
                    self.burn(1)?;
                    self.memory[*cell] = value;
                    match (quantifier, self.value(body)?) {
                        (Quantifier::Forall, 0) => return Ok(0),
                        (Quantifier::Exists, found) if found != 0 => return Ok(1),
                        (Quantifier::Sum, term) => sum = apply(Operator::Add, sum, term)?,
                        _ => {}
                    }
                }
                if *quantifier == Quantifier::Forall {
                    1
                } else {
                    sum
                }
            }
            Code::Guess => {
                self.guesses.1 += 1;
                (self.guesses.0.unbounded_shr(self.guesses.1 - 1) & 1) as i32
            }
            Code::Sequence(parts) => parts.iter().try_fold(0, |_, part| self.value(part))?,
            _ => self.compute(code)?,
        })
    }

    #[inline]
    fn assign(&mut self, store: &Store) -> Result<i32> {
        let (cell, mut value) = (
            self.value(&store.address)? as usize,
            self.value(&store.value)?,
        );
        let old = self.memory[cell];
        if let Some(operator) = store.operator {
            value = apply(operator, old, value)?;
        }
        self.store(cell, value)
            .map(|new| if store.gives_old { old } else { new })
    }

    #[inline]
    fn store(&mut self, at: usize, value: i32) -> Result<i32> {
        let cell = self.network.cells[at];
        let value = if cell.is_bool {
            (value != 0).into()
        } else {
            value
        };
        if value < cell.low || value > cell.high || cell.role == Role::Clock {
            return self.store_seldom(at, value);
        } else if cell.role.is_state() {
            self.set(at, value);
        } else {
            self.memory[at] = value;
        }
        Ok(value)
    }

    #[inline(never)]
    fn store_seldom(&mut self, at: usize, value: i32) -> Result<i32> {
        let (cell, name) = (self.network.cells[at], &self.network.names[at]);
        if cell.role != Role::Clock {
            return Err(Error::input(format!(
                "{value} is outside the range [{}, {}] of `{name}`",
                cell.low, cell.high
            )));
        } else if value < 0 {
            return Err(Error::input(format!(
                "the clock `{name}` is set to {value}, which is negative"
            )));
        }
        let reset = Reset {
            clock: self.memory[at] as u16,
            value: self.clock_constant(value)?,
        };
        self.resets.retain(|earlier| earlier.clock != reset.clock);
        self.resets.push(reset);
        Ok(value)
    }

    pub fn clock_constant(&self, value: i32) -> Result<i32> {
        let (clocks, largest) = (
            self.network.clocks.len(),
            largest_constant(self.network.clocks.len()),
        );
        if value.unsigned_abs() <= largest as u32 {
            return Ok(value);
        }
        Err(Error::limit(format!(
            "the time {value} is past the limit of {largest} for a model with {clocks} clocks"
        ))
        .help("use a longer unit of time"))
    }

    #[cold]
    fn bad_index(&self, array: i32, index: i32, [low, high]: [i32; 2]) -> Error {
        let first = &self.network.names[array as usize];
        let name = first.rsplit_once('[').map_or(&**first, |parts| parts.0);
        Error::input(format!(
            "the index {index} is outside the range [{low}, {high}] of `{name}`"
        ))
    }

    fn copy(&mut self, to: usize, from: usize, size: usize) -> Result<()> {
        self.burn(size as u32 / 4)?;
        (0..size).try_for_each(|at| self.store(to + at, self.memory[from + at]).map(drop))
    }

    fn burn(&mut self, turns: u32) -> Result<()> {
        let spent = || {
            Error::limit(format!("this runs past the limit of {FUEL} turns of loops"))
                .help("does a loop never end?")
        };
        self.fuel = self.fuel.checked_sub(turns).ok_or_else(spent)?;
        Ok(())
    }

    fn call(&mut self, function: usize, arguments: &[Code]) -> Result<i32> {
        let (function, first) = (&self.network.functions[function], self.arguments.len());
        self.burn(1)?;
        // An argument may call the same function, so none is bound until all are known.
        for argument in arguments {
            let value = self.value(argument)?;
            self.arguments.push(value);
        }
        for (at, parameter) in function.parameters.iter().enumerate() {
            let argument = self.arguments[first + at];
            match parameter.passing {
                Passing::Copy => self.copy(parameter.cell, argument as usize, parameter.size)?,
                _ => drop(self.store(parameter.cell, argument)?),
            }
        }
        self.arguments.truncate(first);
        match (self.execute(&function.body)?, function.result) {
            (_, None) => Ok(0),
            (Flow::Return, Some(cell)) => Ok(self.memory[cell]),
            _ => Err(Error::input(format!(
                "`{}` ends without returning a value",
                function.name
            ))
            .at(function.span.clone())),
        }
    }

    fn execute(&mut self, statement: &Statement) -> Result<Flow> {
        match statement {
            Statement::Run(code, span) => drop(placed(self.value(code), span)?),
            Statement::Block(statements) => {
                for statement in statements {
                    if let Statement::Run(code, span) = statement {
                        placed(self.value(code), span)?;
                    } else if let flow @ (Flow::Break | Flow::Continue | Flow::Return) =
                        self.execute(statement)?
                    {
                        return Ok(flow);
                    }
                }
            }
            Statement::If(branches) => {
                for (condition, span, branch) in branches {
                    if placed(self.value(condition), span)? != 0 {
                        return self.execute(branch);
                    }
                }
            }
            Statement::Loop {
                condition,
                step,
                span,
                body,
                tests_first,
            } => {
                let mut skips_test = !tests_first;
                while std::mem::take(&mut skips_test) || placed(self.value(condition), span)? != 0 {
                    match self.execute(body)? {
                        Flow::Break => break,
                        Flow::Return => return Ok(Flow::Return),
                        _ => drop(placed(self.burn(1).and_then(|()| self.value(step)), span)?),
                    }
                }
            }
            Statement::Each(cell, values, body) => {
                for value in values.clone() {
                    self.memory[*cell] = value;
                    match self.execute(body)? {
                        Flow::Break => break,
                        Flow::Return => return Ok(Flow::Return),
                        _ => self.burn(1)?,
                    }
                }
            }
            Statement::Return => return Ok(Flow::Return),
            Statement::Break => return Ok(Flow::Break),
            Statement::Continue => return Ok(Flow::Continue),
            Statement::Assert(code, span) => {
                if placed(self.value(code), span)? == 0 {
                    return Err(Error::input("this assertion fails").at(span.clone()));
                }
            }
        }
        Ok(Flow::Next)
    }
}
