//! A formula of LTL as an observer of a timed model.
//!
//! The formula reads a letter whenever the truth of a predicate may have changed, by a move or by a
//! delay. Dense time has no next step, so the formula must not be able to count repeats of a
//! letter.

use super::task::{Endless, Observer, Pair, Task};
use crate::base::error::{Error, Result};
use crate::ltl::{Branch, Diagram, Monitor, Standing};
use crate::uppaal::language::ast::Operator;
use crate::uppaal::network::{Cell, Code, Condition, Connective, Network, Role};
use rustc_hash::FxHashSet;

/// The most tests of predicates, over all edges of the monitor.
const MAX_TESTS: usize = 1 << 16;

/// Whether every letter that the first of `pair` takes to `state` is taken there by the second too.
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
    let no = letters(monitor, sides[0], target, atoms, tests)?;
    let yes = letters(monitor, sides[1], target, atoms, tests)?;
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
    check_safe_and_co_safe(monitor)?;
    let jumps = jumps(monitor, atoms)?;
    let standings = monitor.standings();
    let state = Cell {
        low: 0,
        high: standings.len() as i32 - 1,
        role: Role::Variable,
        is_bool: false,
    };
    let cell = network.add_cell("#monitor", state, 0);
    let has = |standing| standings.contains(&standing);
    let is = |standing| {
        let states = (0..standings.len()).filter(|&at| standings[at] == standing);
        let tests =
            states.map(|at| Code::binary(Operator::Equal, Code::Cell(cell), Code::address(at)));
        Condition::Data(Code::junction(Connective::Or, tests.collect()))
    };
    let endless = match (has(Standing::Pending), has(Standing::Holding)) {
        (true, true) => Endless::Rabin(vec![Pair {
            persists: Condition::constant(true),
            recurs: is(Standing::Holding),
        }]),
        (true, false) => Endless::Lose,
        (false, _) => Endless::Win,
    };
    let safe = is(Standing::Lost).negated();
    let mut task = Task::new(network, safe, is(Standing::Done), endless);
    task.observer = Some(Observer { cell, jumps });
    Ok(task)
}

/// A state's standing alone must tell whether a play that stays there wins.
fn check_safe_and_co_safe(monitor: &Monitor) -> Result<()> {
    let standings = monitor.standings();
    let accepts = |state: usize| monitor.acceptance().accepts(monitor.colours()[state]);
    let states = |standing| {
        (0..standings.len())
            .filter(|&at| standings[at] == standing)
            .collect::<Vec<_>>()
    };
    let holding = states(Standing::Holding);
    let needs_colours = monitor.acceptance_while(Standing::Holding).colours() != 0;
    if !holding.iter().copied().all(accepts)
        || states(Standing::Pending).into_iter().any(accepts)
        || needs_colours && !holding.is_empty()
    {
        return Err(Error::input(
            "for a timed model, a formula must be a conjunction of safe and co-safe parts",
        )
        .help("give goals that recur or persist as a `query`, such as `control: A[] A<> q`"));
    }
    Ok(())
}

/// The monitor's edges, as [`Observer::jumps`].
fn jumps(monitor: &Monitor, atoms: &[Condition]) -> Result<Vec<Vec<(Condition, usize)>>> {
    let mut jumps = Vec::new();
    let mut tests = 0;
    for state in 0..monitor.standings().len() {
        let edges = monitor.edges(state);
        let mut own = Vec::new();
        for target in monitor.targets(edges) {
            if target != state {
                check_stuttering(monitor, edges, target)?;
                own.push((letters(monitor, edges, target, atoms, &mut tests)?, target));
            }
        }
        jumps.push(own);
    }
    Ok(jumps)
}

/// A letter that `edges` take to `target` must leave the monitor there when it is read again.
fn check_stuttering(monitor: &Monitor, edges: Diagram, target: usize) -> Result<()> {
    let pair = [edges, monitor.edges(target)];
    if is_repeatable(monitor, target, pair, &mut FxHashSet::default()) {
        return Ok(());
    }
    let help = "leave out `X` and bounds such as `F[0:5]`, and test a clock in a predicate instead";
    Err(Error::input("this formula counts steps, which dense time doesn't have").help(help))
}
