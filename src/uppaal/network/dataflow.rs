//! Finds the [`Access`] of a piece of code, by one walk over it in the order in which it runs.
//!
//! A cell that is written on every path so far is *killed*, and reading it then is no read of its
//! old value. What is reached through a reference is charged to the call that passes it.

use super::access::Access;
use super::automata::{Network, Role};
use super::code::{Code, Passing, Statement, Store};
use super::condition::Condition;
use crate::uppaal::language::ast::Operator;
use rustc_hash::FxHashSet;
use std::ops::Range;

/// A longer read is recorded whole, without looking for killed cells in it.
const MAX_SIFTED_CELLS: usize = 4096;

impl Network {
    /// The cells that some transition may change: the locations, then variables in the order
    /// declared.
    pub fn changing_cells(&self) -> Vec<usize> {
        let mut is_written = vec![false; self.cells.len()];
        let edges = self.processes.iter().flat_map(|process| &process.edges);
        for (update, _) in edges.flat_map(|edge| &edge.update) {
            for cells in Access::of_update(self, update).writes {
                is_written[cells].fill(true);
            }
        }
        let locations = self.processes.iter().map(|process| process.cell);
        let variables = (0..self.cells.len())
            .filter(|&cell| is_written[cell] && self.cells[cell].role.is_state());
        locations.chain(variables).collect()
    }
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
            for cells in ranges.iter_mut() {
                cells.end = cells.end.min(first);
            }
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

    /// Adds the cells that `size` cells at `address` may be. Returns false if it may be a
    /// reference.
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

/// Sorts the ranges, and joins those that touch.
fn merge(ranges: &mut Vec<Range<usize>>) {
    ranges.sort_by_key(|cells| cells.start);
    ranges.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
}

/// The `1` of `m++`, `m += 1` or `m = m + 1`.
fn increment(store: &Store) -> Option<&Code> {
    match &store.value {
        change if store.operator.is_some() => Some(change),
        Code::Binary(Operator::Add | Operator::Subtract, pair) => match &**pair {
            [Code::Cell(cell), change] if store.address.constant() == Some(*cell as i32) => {
                Some(change)
            }
            _ => None,
        },
        _ => None,
    }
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
        let mut this = Self {
            network,
            access: Access::default(),
            killed: FxHashSet::default(),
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
        let sure = self.access.kills.len();
        let outer = self.outside_branches;
        self.outside_branches.get_or_insert(sure);
        walk(self);
        self.outside_branches = outer;
        for cell in self.access.kills.drain(sure..) {
            self.killed.remove(&cell);
        }
    }

    fn read(&mut self, cells: Range<usize>) {
        if self.killed.is_empty() || cells.len() > MAX_SIFTED_CELLS {
            return self.access.reads.push(cells);
        }
        let unwritten = cells.filter(|cell| !self.killed.contains(cell));
        self.access
            .reads
            .extend(unwritten.map(|cell| cell..cell + 1));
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

    fn may_write_at(&mut self, address: &Code, size: usize) {
        let is_known = Access::extent(address, size, &mut self.access.writes);
        self.access.writes_references |= !is_known;
    }

    /// A write that surely happens. It kills only if it is known where.
    fn write_at(&mut self, address: &Code, size: usize) {
        self.may_write_at(address, size);
        if let Some(first) = address.constant() {
            self.kill(first as usize..first as usize + size);
        }
    }

    /// Code whose value is dropped.
    fn effect(&mut self, code: &Code) {
        match code {
            Code::Sequence(parts) => parts.iter().for_each(|part| self.effect(part)),
            Code::Store(store) if self.try_counter(store) => {}
            _ => self.value(code),
        }
    }

    /// Walks a store if it only counts on in a `meta` variable, and returns whether it does.
    fn try_counter(&mut self, store: &Store) -> bool {
        let Some(change) = increment(store) else {
            return false;
        };
        let mut cells = Vec::new();
        let is_known = Access::extent(&store.address, 1, &mut cells);
        let is_meta = |cell: usize| self.network.cells[cell].role == Role::Meta;
        if !is_known || !cells.iter().cloned().flatten().all(is_meta) {
            return false;
        }
        self.value(&store.address);
        self.value(change);
        self.access.counts.extend(cells);
        self.may_write_at(&store.address, 1);
        true
    }

    fn value(&mut self, code: &Code) {
        match code {
            Code::Constant(_) | Code::Guess => {}
            Code::Cell(cell) => self.read(*cell..cell + 1),
            Code::Load(address) => {
                self.value(address);
                self.read_at(address, 1);
            }
            Code::Element(element) => {
                self.value(&element.array);
                self.value(&element.index);
            }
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
                self.write_at(&store.address, 1);
            }
            Code::Copy(size, pair) | Code::Same(size, pair) => {
                pair.iter().for_each(|part| self.value(part));
                self.read_at(&pair[1], *size as usize);
                match code {
                    Code::Copy(..) => self.write_at(&pair[0], *size as usize),
                    _ => self.read_at(&pair[0], *size as usize),
                }
            }
            Code::Clear(..) => {}
            Code::Call(function, arguments) => self.call(*function as usize, arguments),
            Code::Quantified(quantified) => self.branch(|walk| {
                walk.kill(quantified.cell..quantified.cell + 1);
                walk.value(&quantified.body);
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
                self.may_write_at(argument, parameter.size);
            }
        }
        let callee = &function.access;
        for cells in &callee.reads {
            self.read(cells.clone());
        }
        self.access.counts.extend_from_slice(&callee.counts);
        self.access.writes.extend_from_slice(&callee.writes);
        for &cell in &callee.kills {
            self.kill(cell..cell + 1);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Run(code, _) => self.effect(code),
            Statement::Assert(code, _) => self.value(code),
            Statement::Block(statements) => statements
                .iter()
                .for_each(|statement| self.statement(statement)),
            Statement::If(branches) => {
                for branch in branches {
                    self.branch(|walk| {
                        walk.value(&branch.condition);
                        walk.statement(&branch.body);
                    });
                }
            }
            Statement::Loop {
                condition,
                step,
                body,
                ..
            } => {
                self.branch(|walk| walk.value(condition));
                self.branch(|walk| walk.value(step));
                self.branch(|walk| walk.statement(body));
            }
            Statement::Each { body, .. } => self.branch(|walk| walk.statement(body)),
            Statement::Return => {
                let sure = self.outside_branches.unwrap_or(self.access.kills.len());
                self.before_return.get_or_insert(sure);
            }
            Statement::Break | Statement::Continue => {}
        }
    }
}
