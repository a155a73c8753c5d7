//! A smaller game, without the Boolean logic that only feeds other Booleans.
//!
//! A model generated from a circuit has many latches that reach the rest of it through a few wires.
//! Here the latches are dropped, and the environment sets those wires as it likes. It can then do
//! all that it could before, so a controller that wins this game wins the real one. A loss says
//! nothing.

use crate::plant::timed::problem::task::Task;
use crate::uppaal::language::ast::Operator;
use crate::uppaal::network::{Access, Code, Function, Network, Role, Statement, Store};
use std::sync::Arc;

/// With fewer variables to drop, the real game is hardly larger.
const LEAST_HIDDEN: usize = 8;

/// Whether code has no effect, can't fail, and reads only fixed cells, each of which is `allowed`.
fn is_logic(code: &Code, allowed: &impl Fn(usize) -> bool) -> bool {
    use Operator::*;
    match code {
        Code::Constant(_) => true,
        Code::Cell(cell) => allowed(*cell),
        Code::Not(operand) => is_logic(operand, allowed),
        Code::All(parts) | Code::Any(parts) => parts.iter().all(|part| is_logic(part, allowed)),
        Code::Binary(BitAnd | BitOr | BitXor | Equal | Unequal, pair) => {
            pair.iter().all(|part| is_logic(part, allowed))
        }
        _ => false,
    }
}

fn is_flag(network: &Network, cell: usize) -> bool {
    network.cells[cell].is_bool && matches!(network.cells[cell].role, Role::Variable | Role::Meta)
}

/// Replaces each *gate*: a statement that sets a Boolean variable to logic.
struct Rewriter<'a> {
    network: &'a Network,
    /// Given a gate's cell and its logic, the value to store instead, or `None` to drop the gate.
    replace: &'a dyn Fn(usize, &Code) -> Option<Code>,
}

impl Rewriter<'_> {
    fn effect(&self, code: &mut Code) {
        match code {
            Code::Sequence(parts) => parts.iter_mut().for_each(|part| self.effect(part)),
            Code::Store(store) => {
                if let Store {
                    address: Code::Constant(cell),
                    operator: None,
                    value,
                    ..
                } = &**store
                    && is_flag(self.network, *cell as usize)
                    && is_logic(value, &|_| true)
                {
                    *code = (self.replace)(*cell as usize, value)
                        .map_or(Code::Constant(0), |value| {
                            Code::store(Code::Constant(*cell), value)
                        });
                }
            }
            _ => {}
        }
    }

    fn statement(&self, statement: &mut Statement) {
        match statement {
            Statement::Run(code, _) => self.effect(code),
            Statement::Block(all) => {
                all.iter_mut()
                    .for_each(|statement| self.statement(statement));
                all.retain(|statement| !matches!(statement, Statement::Run(Code::Constant(_), _)));
            }
            Statement::If(branches) => branches
                .iter_mut()
                .for_each(|branch| self.statement(&mut branch.body)),
            Statement::Loop { body, .. } | Statement::Each { body, .. } => self.statement(body),
            _ => {}
        }
    }

    fn network(&self) -> Network {
        let mut network = self.network.clone();
        for at in 0..network.functions.len() {
            let mut function = Function::clone(&network.functions[at]);
            self.statement(&mut function.body);
            function.access = Access::of_function(&network, &function.body, function.first_cell);
            network.functions[at] = function.into();
        }
        let edges = Arc::make_mut(&mut network.processes)
            .iter_mut()
            .flat_map(|process| &mut process.edges);
        edges
            .flat_map(|edge| &mut edge.update)
            .for_each(|(update, _)| self.effect(update));
        network
    }
}

impl Task {
    /// A smaller game in which a win is a win of this one, if there is one worth trying.
    pub fn coarse(&self) -> Option<&Self> {
        self.coarse
            .get_or_init(|| coarsen(self).map(Box::new))
            .as_deref()
    }
}

fn coarsen(task: &Task) -> Option<Task> {
    let is_hidden = hidden_cells(task)?;
    let replace = |cell: usize, logic: &Code| {
        if is_hidden[cell] {
            None
        } else if is_logic(logic, &|read| !is_hidden[read]) {
            Some(logic.clone())
        } else {
            Some(Code::Guess)
        }
    };
    let rewriter = Rewriter {
        network: &task.network,
        replace: &replace,
    };
    Some(Task {
        network: rewriter.network(),
        coarse: None.into(),
        ..task.clone()
    })
}

/// For each cell, whether it is a Boolean that only gates use. `None` if hiding those is not worth
/// it.
fn hidden_cells(task: &Task) -> Option<Vec<bool>> {
    let network = &task.network;
    let is_worthwhile =
        |is_hidden: &[bool]| is_hidden.iter().filter(|&&is| is).count() >= LEAST_HIDDEN;
    let mut is_hidden = vec![false; network.cells.len()];
    for cell in network.changing_cells() {
        is_hidden[cell] = is_flag(network, cell);
    }
    if !is_worthwhile(&is_hidden) || network.has_priorities() {
        return None;
    }
    let without_gates = Rewriter {
        network,
        replace: &|_, _| None,
    };
    for access in accesses(task, &without_gates.network()) {
        for cells in access.reads.into_iter().chain(access.writes) {
            is_hidden[cells].fill(false);
        }
    }
    is_worthwhile(&is_hidden).then_some(is_hidden)
}

/// What each predicate of `task` and each label of `network` touches.
fn accesses<'a>(task: &'a Task, network: &'a Network) -> impl Iterator<Item = Access> {
    let locations = network
        .processes
        .iter()
        .flat_map(|process| &process.locations);
    let edges = network.processes.iter().flat_map(|process| &process.edges);
    let invariants = locations.flat_map(|location| &location.invariant);
    let guards = edges.clone().flat_map(|edge| &edge.guard);
    let channels = edges
        .clone()
        .flat_map(|edge| &edge.sync)
        .map(|sync| &sync.channel);
    let updates = edges
        .flat_map(|edge| &edge.update)
        .map(|(update, _)| update);
    let labels = invariants.chain(guards).map(|(condition, _)| condition);
    let conditions = task.predicates().chain(labels);
    conditions
        .map(|condition| Access::of_condition(network, condition))
        .chain(
            channels
                .chain(updates)
                .map(|code| Access::of_value(network, code)),
        )
}
