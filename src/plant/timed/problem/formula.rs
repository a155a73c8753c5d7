//! A formula of LTL as an observer of a timed model.
//!
//! The formula reads a letter whenever the truth of a predicate may have changed, by a move or by a
//! delay. Dense time has no next step, so the formula must not be able to count repeats of a letter.

use super::task::{Endless, Observer, Pair, Task};
use crate::base::error::{Error, Result};
use crate::ltl::{Branch, Diagram, Monitor, Standing};
use crate::uppaal::language::ast::Operator;
use crate::uppaal::network::{Cell, Code, Condition, Connective, Network, Role};
use rustc_hash::FxHashSet;

/// The most tests of predicates, over all edges of the monitor.
const MAX_TESTS: usize = 1 << 16;

/// Whether every letter that `first` takes to `state` is taken there by `second` too.
fn is_repeatable(
    monitor: &Monitor,
    state: usize,
    pair: [Diagram; 2],
    seen: &mut FxHashSet<[Diagram; 2]>,
) -> bool {
    let branches = pair.map(|diagram| monitor.branch(diagram));
    let variable = |branch| {
        if let Branch::Test(variable, _) = branch {
            variable
        } else {
            usize::MAX
        }
    };
    let top = variable(branches[0]).min(variable(branches[1]));
    let side = |value: usize| {
        [0, 1].map(|at| match branches[at] {
            Branch::Test(variable, sides) if variable == top => sides[value],
            _ => pair[at],
        })
    };
    match branches {
        [Branch::Leaf(first), Branch::Leaf(second)] => first != state || second == state,
        _ => {
            !seen.insert(pair)
                || (0..2).all(|value| is_repeatable(monitor, state, side(value), seen))
        }
    }
}

/// The letters that `diagram` takes to `target`.
fn letters(
    monitor: &Monitor,
    diagram: Diagram,
    target: usize,
    atoms: &[Condition],
    tests: &mut usize,
) -> Result<Condition> {
    let (atom, sides) = match monitor.branch(diagram) {
        Branch::Test(atom, sides) if monitor.targets(diagram).contains(&target) => {
            (&atoms[atom], sides)
        }
        branch => {
            return Ok(Condition::constant(
                matches!(branch, Branch::Leaf(found) if found == target),
            ));
        }
    };
    *tests += 1;
    if *tests > MAX_TESTS {
        return Err(Error::limit(format!(
            "the formula's monitor is past the limit of {MAX_TESTS} tests for a timed model"
        )));
    }
    let (no, yes) = (
        letters(monitor, sides[0], target, atoms, tests)?,
        letters(monitor, sides[1], target, atoms, tests)?,
    );
    Ok(match atom {
        Condition::Data(code) => Condition::choice(code.clone(), yes, no),
        _ => Condition::Any(vec![
            Condition::All(vec![yes, atom.clone()]),
            Condition::All(vec![no, atom.clone().negated()]),
        ]),
    })
}

/// The game for the formula of `monitor`, whose atoms are `atoms`.
pub fn task(mut network: Network, monitor: &Monitor, atoms: &[Condition]) -> Result<Task> {
    let (standings, mut jumps, mut tests) = (monitor.standings(), Vec::new(), 0);
    let has = |standing| standings.contains(&standing);
    let is_all = |standing, wins| {
        (0..standings.len()).all(|at| {
            standings[at] != standing || monitor.acceptance().accepts(monitor.colours()[at]) == wins
        })
    };
    if !is_all(Standing::Holding, true)
        || !is_all(Standing::Pending, false)
        || monitor.acceptance_while(Standing::Holding).colours() != 0 && has(Standing::Holding)
    {
        return Err(Error::input(
            "for a timed model, a formula must be a conjunction of safe and co-safe parts",
        )
        .help("give goals that recur or persist as a `query`, such as `control: A[] A<> q`"));
    }
    for state in 0..standings.len() {
        let (edges, mut own) = (monitor.edges(state), Vec::new());
        for target in monitor
            .targets(edges)
            .into_iter()
            .filter(|&target| target != state)
        {
            if !is_repeatable(
                monitor,
                target,
                [edges, monitor.edges(target)],
                &mut FxHashSet::default(),
            ) {
                return Err(Error::input("this formula counts steps, which dense time doesn't have")
                    .help("leave out `X` and bounds such as `F[0:5]`, and test a clock in a predicate instead"));
            }
            own.push((letters(monitor, edges, target, atoms, &mut tests)?, target));
        }
        jumps.push(own);
    }
    let cell = network.add_cell(
        "#monitor",
        Cell {
            low: 0,
            high: standings.len() as i32 - 1,
            role: Role::Variable,
            is_bool: false,
        },
        0,
    );
    let is = |standing| {
        let states = (0..standings.len()).filter(|&at| standings[at] == standing);
        Condition::Data(Code::junction(
            Connective::Or,
            states
                .map(|at| Code::binary(Operator::Equal, Code::Cell(cell), Code::address(at)))
                .collect(),
        ))
    };
    let endless = match (has(Standing::Pending), has(Standing::Holding)) {
        (true, true) => Endless::Rabin(vec![Pair {
            persists: Condition::constant(true),
            recurs: is(Standing::Holding),
        }]),
        (true, false) => Endless::Lose,
        (false, _) => Endless::Win,
    };
    Ok(Task {
        observer: Some(Observer { cell, jumps }),
        ..Task::new(
            network,
            is(Standing::Lost).negated(),
            is(Standing::Done),
            endless,
        )
    })
}
