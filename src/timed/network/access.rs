//! Which cells a piece of code reads and writes, for the analyses of dead variables and idle clocks.
//!
//! `reads` and `writes` err high and `kills` errs low. What is reached through a reference is charged
//! to the call that passes it.

use super::{Code, Condition, Network, Passing, Role, Statement, Store};
use crate::timed::language::ast::Operator;
use rustc_hash::FxHashSet;
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct Access {
    /// Cells whose values from before may matter.
    pub reads: Vec<Range<usize>>,
    /// `meta` cells that are read only to count on. That matters only if something else reads them.
    pub counts: Vec<Range<usize>>,
    pub writes: Vec<Range<usize>>,
    /// Cells that are written whatever happens.
    pub kills: Vec<usize>,
    writes_references: bool,
}

impl Access {
    pub fn of_value(network: &Network, code: &Code) -> Self {
        Walk::over(network, |walk| walk.value(code))
    }

    pub fn of_update(network: &Network, code: &Code) -> Self {
        Walk::over(network, |walk| walk.effect(code))
    }

    pub fn of_condition(network: &Network, condition: &Condition) -> Self {
        Walk::over(network, |walk| {
            condition.visit_code(&mut |code| walk.value(code))
        })
    }

    /// The function's own cells are those from `first` on.
    pub fn of_function(network: &Network, body: &Statement, first: usize) -> Self {
        let mut access = Walk::over(network, |walk| walk.statement(body));
        for ranges in [&mut access.reads, &mut access.counts, &mut access.writes] {
            ranges
                .iter_mut()
                .for_each(|cells| cells.end = cells.end.min(first));
            ranges.retain(|cells| !cells.is_empty());
        }
        access.kills.retain(|&cell| cell < first);
        access
    }

    /// The clocks that are set whatever happens.
    pub fn resets(&self, network: &Network) -> Vec<usize> {
        let cells = self
            .kills
            .iter()
            .filter(|&&cell| network.cells[cell].role == Role::Clock);
        cells.map(|&cell| network.initial[cell] as usize).collect()
    }

    /// Adds the cells that `size` cells at `address` may be. Returns false if it may be a reference.
    pub fn extent(address: &Code, size: usize, found: &mut Vec<Range<usize>>) -> bool {
        Self::shifted_extent(address, 0..size, found)
    }

    fn shifted_extent(address: &Code, part: Range<usize>, found: &mut Vec<Range<usize>>) -> bool {
        match address {
            Code::Constant(first) => {
                found.push(*first as usize + part.start..*first as usize + part.end);
                true
            }
            Code::Element(element) => {
                let last = (element.indices.end() - element.indices.start()) * element.stride;
                Self::shifted_extent(&element.array, part.start..part.end + last as usize, found)
            }
            Code::Binary(_, pair) => {
                let offset = pair[1].constant().unwrap_or(0) as usize;
                Self::shifted_extent(&pair[0], part.start + offset..part.end + offset, found)
            }
            Code::Choice(parts) => {
                Self::shifted_extent(&parts[1], part.clone(), found)
                    & Self::shifted_extent(&parts[2], part, found)
            }
            Code::Copy(_, pair) => Self::shifted_extent(&pair[0], part, found),
            Code::Sequence(parts) => parts
                .last()
                .is_some_and(|last| Self::shifted_extent(last, part, found)),
            _ => false,
        }
    }
}

fn merge(ranges: &mut Vec<Range<usize>>) {
    ranges.sort_by_key(|cells| cells.start);
    ranges.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        earlier.end = if touches {
            earlier.end.max(later.end)
        } else {
            earlier.end
        };
        touches
    });
}

struct Walk<'a> {
    network: &'a Network,
    access: Access,
    /// The same cells as `access.kills`: those written on every path to here.
    killed: FxHashSet<usize>,
    /// The kills that come before the first way out.
    before_return: Option<usize>,
    /// The kills that stay when the innermost branches end.
    outside_branches: Option<usize>,
}

impl<'a> Walk<'a> {
    fn over(network: &'a Network, walk: impl FnOnce(&mut Self)) -> Access {
        let (access, killed) = Default::default();
        let mut this = Self {
            network,
            access,
            killed,
            before_return: None,
            outside_branches: None,
        };
        walk(&mut this);
        this.access
            .kills
            .truncate(this.before_return.unwrap_or(usize::MAX));
        merge(&mut this.access.reads);
        merge(&mut this.access.counts);
        merge(&mut this.access.writes);
        this.access
    }

    /// Walks code that may not run.
    fn branch(&mut self, walk: impl FnOnce(&mut Self)) {
        let (sure, outer) = (self.access.kills.len(), self.outside_branches);
        self.outside_branches.get_or_insert(sure);
        walk(self);
        self.outside_branches = outer;
        for cell in self.access.kills.drain(sure..) {
            self.killed.remove(&cell);
        }
    }

    fn read(&mut self, cells: Range<usize>) {
        if self.killed.is_empty() || cells.len() > 4096 {
            return self.access.reads.push(cells);
        }
        self.access.reads.extend(
            cells
                .filter(|cell| !self.killed.contains(cell))
                .map(|cell| cell..cell + 1),
        );
    }

    fn read_at(&mut self, address: &Code, size: usize) {
        let mut found = Vec::new();
        Access::extent(address, size, &mut found);
        found.into_iter().for_each(|cells| self.read(cells));
    }

    fn kill(&mut self, cells: Range<usize>) {
        self.access
            .kills
            .extend(cells.filter(|&cell| self.killed.insert(cell)));
    }

    fn write_at(&mut self, address: &Code, size: usize, is_sure: bool) {
        self.access.writes_references |= !Access::extent(address, size, &mut self.access.writes);
        if let Some(first) = address.constant().filter(|_| is_sure) {
            self.kill(first as usize..first as usize + size);
        }
    }

    /// Code whose value is dropped.
    fn effect(&mut self, code: &Code) {
        match code {
            Code::Sequence(parts) => parts.iter().for_each(|part| self.effect(part)),
            Code::Store(store) if self.count(store).is_some() => {}
            _ => self.value(code),
        }
    }

    /// Walks a store that only counts on in a `meta` variable, such as `m++` or `m = m + 1`.
    fn count(&mut self, store: &Store) -> Option<()> {
        let change = match &store.value {
            change if store.operator.is_some() => change,
            Code::Binary(Operator::Add | Operator::Subtract, pair) => match &**pair {
                [Code::Cell(cell), change] if store.address.constant() == Some(*cell as i32) => {
                    change
                }
                _ => return None,
            },
            _ => return None,
        };
        let mut cells = Vec::new();
        let is_known = Access::extent(&store.address, 1, &mut cells);
        (is_known
            && cells
                .iter()
                .cloned()
                .flatten()
                .all(|cell| self.network.cells[cell].role == Role::Meta))
        .then(|| {
            [&store.address, change]
                .into_iter()
                .for_each(|code| self.value(code));
            self.access.counts.extend(cells);
            self.write_at(&store.address, 1, false);
        })
    }

    fn value(&mut self, code: &Code) {
        match code {
            Code::Constant(_) | Code::Guess => {}
            Code::Cell(cell) => self.read(*cell..cell + 1),
            Code::Load(address) => {
                self.value(address);
                self.read_at(address, 1);
            }
            Code::Element(element) => [&element.array, &element.index]
                .into_iter()
                .for_each(|part| self.value(part)),
            Code::Not(operand) => self.value(operand),
            Code::Binary(_, pair) => pair.iter().for_each(|part| self.value(part)),
            Code::Sequence(parts) => parts.iter().for_each(|part| self.value(part)),
            Code::All(parts) | Code::Any(parts) => {
                self.branch(|walk| parts.iter().for_each(|part| walk.value(part)))
            }
            Code::Choice(parts) => parts
                .iter()
                .for_each(|part| self.branch(|walk| walk.value(part))),
            Code::Store(store) => {
                self.value(&store.address);
                self.value(&store.value);
                if store.operator.is_some() {
                    self.read_at(&store.address, 1);
                }
                self.write_at(&store.address, 1, true);
            }
            Code::Copy(size, pair) | Code::Same(size, pair) => {
                pair.iter().for_each(|part| self.value(part));
                self.read_at(&pair[1], *size as usize);
                match code {
                    Code::Copy(..) => self.write_at(&pair[0], *size as usize, true),
                    _ => self.read_at(&pair[0], *size as usize),
                }
            }
            Code::Clear(..) => {}
            Code::Call(function, arguments) => self.call(*function as usize, arguments),
            Code::Quantified(_, parts) => self.branch(|walk| {
                walk.kill(parts.0..parts.0 + 1);
                walk.value(&parts.2);
            }),
        }
    }

    fn call(&mut self, function: usize, arguments: &[Code]) {
        let function = &self.network.functions[function];
        arguments.iter().for_each(|argument| self.value(argument));
        for (parameter, argument) in function.parameters.iter().zip(arguments) {
            if parameter.passing != Passing::Value {
                self.read_at(argument, parameter.size);
            }
            if parameter.passing == (Passing::Reference { is_const: false })
                && function.access.writes_references
            {
                self.write_at(argument, parameter.size, false);
            }
        }
        function
            .access
            .reads
            .iter()
            .for_each(|cells| self.read(cells.clone()));
        self.access
            .counts
            .extend(function.access.counts.iter().cloned());
        self.access
            .writes
            .extend(function.access.writes.iter().cloned());
        function
            .access
            .kills
            .iter()
            .for_each(|&cell| self.kill(cell..cell + 1));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Run(code, _) => self.effect(code),
            Statement::Assert(code, _) => self.value(code),
            Statement::Block(statements) => statements
                .iter()
                .for_each(|statement| self.statement(statement)),
            Statement::If(branches) => branches.iter().for_each(|(condition, _, body)| {
                self.branch(|walk| {
                    walk.value(condition);
                    walk.statement(body);
                });
            }),
            Statement::Loop {
                condition,
                step,
                body,
                ..
            } => {
                [condition, step]
                    .into_iter()
                    .for_each(|code| self.branch(|walk| walk.value(code)));
                self.branch(|walk| walk.statement(body));
            }
            Statement::Each(_, _, body) => self.branch(|walk| walk.statement(body)),
            Statement::Return => {
                self.before_return
                    .get_or_insert(self.outside_branches.unwrap_or(self.access.kills.len()));
            }
            Statement::Break | Statement::Continue => {}
        }
    }
}
