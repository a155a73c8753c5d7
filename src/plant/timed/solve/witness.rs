//! Runs that show a verdict. Each follows a strategy in a game of one player, who makes all the
//! moves.
//!
//! The graph may be explored only in part. A run that is found is real, since predecessors are
//! exact.

use super::backward::{Arena, Set, goal_states, has_initial_state, safe_states, set_of};
use super::rule::Recording;
use super::solution::Solution;
use super::walk::{Leg, follow};
use crate::base::error::Result;
use crate::game::fixpoint::Bounds;
use crate::ltl::{Acceptance, Colours};
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Graph, Subset};
use crate::plant::timed::sim::play::{Ending, Play};

/// The colours of the first Rabin pair: where it doesn't persist, and where it recurs.
const LAPSES: Colours = 1;
const RECURS: Colours = 2;

pub struct Witness {
    /// Whether there is a run.
    pub exists: bool,
    /// The run, if it was asked for and can be timed in doubles.
    pub play: Option<Play>,
}

impl Witness {
    pub const NONE: Self = Self {
        exists: false,
        play: None,
    };

    /// The run along `legs`, if the initial state is in `won`.
    fn along(arena: &Arena, won: &Set, legs: &[Leg]) -> Self {
        let exists = has_initial_state(arena.graph, won);
        let play = if exists && arena.recording == Recording::On {
            follow(arena.graph, legs)
        } else {
            None
        };
        Self { exists, play }
    }
}

/// The part of each node whose colours pass `test`.
fn coloured(graph: &Graph, test: impl Fn(Colours) -> bool) -> Set {
    set_of(graph, |node| {
        let classes = graph.labels(node).classes.iter();
        classes
            .filter(|class| test(class.colours))
            .fold(Subset::Nothing, |all, class| {
                all.union(&class.part, || graph.space.zone(node))
            })
    })
}

/// A run within `bounds.upper` that ends in `bounds.lower` or meets `acceptance`.
fn winning_run(arena: &Arena, acceptance: &Acceptance, bounds: Bounds<Set>) -> Result<Witness> {
    let end = bounds.lower.clone();
    let (won, rules) = arena.solve(acceptance, bounds)?;
    let leg = Leg {
        rules: &rules,
        end: &end,
        ending: Ending::Reached,
    };
    Ok(Witness::along(arena, &won, &[leg]))
}

/// A run into `end` that doesn't leave `within` before.
pub fn run_into(
    graph: &Graph,
    end: Set,
    within: Set,
    recording: Recording,
    budget: &Budget,
) -> Result<Witness> {
    let arena = Arena::one_player(graph, recording, budget);
    let bounds = Bounds {
        lower: end,
        upper: within,
    };
    winning_run(&arena, &Acceptance::NEVER, bounds)
}

/// `E<>` of the goal.
pub fn run_to_goal(graph: &Graph, recording: Recording, budget: &Budget) -> Result<Witness> {
    let everything = set_of(graph, |_| Subset::Everything);
    run_into(graph, goal_states(graph), everything, recording, budget)
}

/// `E[]` of the safe predicate.
pub fn endless_run(graph: &Graph, recording: Recording, budget: &Budget) -> Result<Witness> {
    let arena = Arena::one_player(graph, recording, budget);
    let bounds = Bounds {
        lower: set_of(graph, |_| Subset::Nothing),
        upper: safe_states(graph),
    };
    winning_run(&arena, &Acceptance::ALWAYS, bounds)
}

/// A run to where the first pair recurs, from which it persists for ever. With `p` recurring and
/// `not q` persisting, that refutes `p --> q`.
pub fn leads_to_violation(graph: &Graph, recording: Recording, budget: &Budget) -> Result<Witness> {
    let arena = Arena::one_player(graph, recording, budget);
    let nothing = set_of(graph, |_| Subset::Nothing);
    let persisting = Bounds {
        lower: nothing.clone(),
        upper: coloured(graph, |colours| colours & LAPSES == 0),
    };
    let (endless, staying) = arena.solve(&Acceptance::ALWAYS, persisting)?;
    let start = arena.intersection(&endless, &coloured(graph, |colours| colours & RECURS != 0));
    let reaching = Bounds {
        lower: start.clone(),
        upper: set_of(graph, |_| Subset::Everything),
    };
    let (won, going) = arena.solve(&Acceptance::NEVER, reaching)?;
    let legs = [
        Leg {
            rules: &going,
            end: &start,
            ending: Ending::Reached,
        },
        Leg {
            rules: &staying,
            end: &nothing,
            ending: Ending::Reached,
        },
    ];
    Ok(Witness::along(&arena, &won, &legs))
}

/// A safe run to a state from which the controller wins. The solution must be whole.
pub fn cooperation(solution: &Solution, recording: Recording, budget: &Budget) -> Result<Witness> {
    let graph = &solution.graph;
    let won = solution.winning_region[..].into();
    run_into(graph, won, safe_states(graph), recording, budget)
}
