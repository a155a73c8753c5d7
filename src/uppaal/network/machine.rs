//! Runs code on the cells.
//!
//! Changes to the state are logged, so that a transition can be taken back. Clocks have no values
//! here: an assignment to one is only noted, as a reset. Fuel bounds every run, so a loop in a
//! model can't hang the search.

use super::automata::{Network, Role};
use super::code::{Code, Element, Quantified, Store, apply};
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::{Operator, Quantifier};
use crate::zone::{Reset, largest_constant};

/// The most turns of loops and calls in one guard or update.
const FUEL: u32 = 1 << 24;

/// The answers to the [`Code::Guess`]es of one transition.
#[derive(Clone, Copy, Default)]
pub(super) struct Guesses {
    /// A bit for each, from the lowest.
    pub answers: u64,
    pub asked: u32,
}

impl Guesses {
    fn answer(&mut self) -> i32 {
        let answer = self.answers.unbounded_shr(self.asked) & 1;
        self.asked += 1;
        answer as i32
    }
}

pub struct Machine<'a> {
    pub network: &'a Network,
    pub memory: Vec<i32>,
    /// Cells of the state with the values that they had.
    pub(super) log: Vec<(usize, i32)>,
    pub(super) resets: Vec<Reset>,
    /// For each clock, the largest variable bound that it has been compared with.
    pub compared: Vec<i32>,
    pub(super) guesses: Guesses,
    /// A stack of the values of arguments that aren't bound yet.
    pub(super) arguments: Vec<i32>,
    fuel: u32,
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
            guesses: Guesses::default(),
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
        let writes = self.log.len();
        let resets = self.resets.len();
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
        let old = std::mem::replace(&mut self.memory[cell], value);
        self.log.push((cell, old));
    }

    fn undo_to(&mut self, writes: usize) {
        for (cell, old) in self.log.drain(writes..).rev() {
            self.memory[cell] = old;
        }
    }

    /// Takes back every change since the last `undo`.
    pub fn undo(&mut self) {
        self.undo_to(0);
        self.resets.clear();
    }

    #[inline(always)]
    pub(super) fn value(&mut self, code: &Code) -> Result<i32> {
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
                let array = self.value(&element.array)?;
                let index = self.value(&element.index)?;
                if !element.indices.contains(&index) {
                    return Err(self.bad_index(element, array, index));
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
            _ => return self.compute_rare(code),
        })
    }

    /// Kept apart so that the common cases need little stack.
    #[inline(never)]
    fn compute_rare(&mut self, code: &Code) -> Result<i32> {
        Ok(match code {
            Code::Copy(size, pair) => {
                let to = self.value(&pair[0])?;
                let from = self.value(&pair[1])?;
                self.copy(to as usize, from as usize, *size as usize)?;
                to
            }
            Code::Same(size, pair) => {
                let cells_from = |first: i32| first as usize..first as usize + *size as usize;
                let a = cells_from(self.value(&pair[0])?);
                let b = cells_from(self.value(&pair[1])?);
                self.burn(*size / 16)?;
                (self.memory[a] == self.memory[b]).into()
            }
            Code::Clear(size, first) => {
                self.burn(*size / 16)?;
                self.memory[*first..][..*size as usize].fill(0);
                0
            }
            Code::Call(function, arguments) => self.call(*function as usize, arguments)?,
            Code::Quantified(quantified) => self.quantify(quantified)?,
            Code::Guess => self.guesses.answer(),
            Code::Sequence(parts) => parts.iter().try_fold(0, |_, part| self.value(part))?,
            _ => self.compute(code)?,
        })
    }

    fn quantify(&mut self, quantified: &Quantified) -> Result<i32> {
        let mut sum = 0;
        for value in quantified.values.clone() {
            self.burn(1)?;
            self.memory[quantified.cell] = value;
            match (quantified.quantifier, self.value(&quantified.body)?) {
                (Quantifier::Forall, 0) => return Ok(0),
                (Quantifier::Exists, found) if found != 0 => return Ok(1),
                (Quantifier::Sum, term) => sum = apply(Operator::Add, sum, term)?,
                _ => {}
            }
        }
        Ok(match quantified.quantifier {
            Quantifier::Forall => 1,
            Quantifier::Exists => 0,
            Quantifier::Sum => sum,
        })
    }

    #[inline]
    fn assign(&mut self, store: &Store) -> Result<i32> {
        let cell = self.value(&store.address)? as usize;
        let mut value = self.value(&store.value)?;
        let old = self.memory[cell];
        if let Some(operator) = store.operator {
            value = apply(operator, old, value)?;
        }
        self.store(cell, value)
            .map(|new| if store.gives_old { old } else { new })
    }

    #[inline]
    pub(super) fn store(&mut self, at: usize, value: i32) -> Result<i32> {
        let cell = self.network.cells[at];
        let value = if cell.is_bool {
            (value != 0).into()
        } else {
            value
        };
        if value < cell.low || value > cell.high || cell.role == Role::Clock {
            return self.store_rare(at, value);
        } else if cell.role.is_state() {
            self.set(at, value);
        } else {
            self.memory[at] = value;
        }
        Ok(value)
    }

    /// A store that resets a clock, or is out of range.
    #[inline(never)]
    fn store_rare(&mut self, at: usize, value: i32) -> Result<i32> {
        let cell = self.network.cells[at];
        let name = &self.network.names[at];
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

    /// `value`, if zones can hold it without overflow.
    pub fn clock_constant(&self, value: i32) -> Result<i32> {
        let clocks = self.network.clocks.len();
        let largest = largest_constant(clocks);
        if value.unsigned_abs() <= largest as u32 {
            return Ok(value);
        }
        Err(Error::limit(format!(
            "the time {value} is past the limit of {largest} for a model with {clocks} clocks"
        ))
        .help("use a longer unit of time"))
    }

    #[cold]
    fn bad_index(&self, element: &Element, array: i32, index: i32) -> Error {
        let low = element.indices.start();
        let high = element.indices.end();
        let first = &self.network.names[array as usize];
        let name = first.rsplit_once('[').map_or(&**first, |(name, _)| name);
        Error::input(format!(
            "the index {index} is outside the range [{low}, {high}] of `{name}`"
        ))
    }

    pub(super) fn copy(&mut self, to: usize, from: usize, size: usize) -> Result<()> {
        self.burn(size as u32 / 4)?;
        (0..size).try_for_each(|at| self.store(to + at, self.memory[from + at]).map(drop))
    }

    #[inline]
    pub(super) fn burn(&mut self, turns: u32) -> Result<()> {
        let spent = || {
            Error::limit(format!("this runs past the limit of {FUEL} turns of loops"))
                .help("does a loop never end?")
        };
        self.fuel = self.fuel.checked_sub(turns).ok_or_else(spent)?;
        Ok(())
    }
}
