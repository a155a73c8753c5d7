//! Runs that show a verdict. Each follows a strategy in a game of one player, who makes all the moves.

use super::backward::{Arena, Set};
use super::predecessor::{Terms, Timelock};
use super::resistance::resist;
use super::walk::follow;
use super::{Solution, has_origin};
use crate::error::Result;
use crate::game::fixpoint::Bounds;
use crate::ltl::Acceptance;
use crate::timed::budget::Budget;
use crate::timed::explore::{Graph, Share};
use crate::timed::play::{Ending, Play, with_trace};
use crate::timed::zone::Federation;
use rustc_hash::FxHashMap;

/// Whether there is a run, and the run if it was asked for and can be timed in doubles.
pub type Witness = (bool, Option<Play>);

fn each(graph: &Graph, share: impl Fn(u32) -> Share) -> Set {
    graph
        .nodes()
        .map(|node| {
            if graph.is_expanded(node) {
                share(node)
            } else {
                Share::Nothing
            }
        })
        .collect()
}

/// The part of each node that has all of `with` and none of `without`.
fn coloured(graph: &Graph, with: u64, without: u64) -> Set {
    each(graph, |node| {
        let classes = graph
            .vertex(node)
            .classes
            .iter()
            .filter(|class| class.0 & (with | without) == with);
        classes.fold(Share::Nothing, |all, class| {
            all.combine(&class.1, true, || graph.space.zone(node))
        })
    })
}

fn solitaire(
    arena: &Arena,
    acceptance: &Acceptance,
    bounds: Bounds<Set>,
    ending: Ending,
) -> Result<Witness> {
    let end = bounds.lower.clone();
    let (won, rules) = arena.solve(acceptance, bounds)?;
    let exists = has_origin(arena.graph, &won);
    Ok((
        exists,
        (exists && arena.records)
            .then(|| follow(arena.graph, &[(&rules, &end, ending)]))
            .flatten(),
    ))
}

fn run_into(
    graph: &Graph,
    end: Set,
    within: Set,
    records: bool,
    budget: &Budget,
) -> Result<Witness> {
    let arena = Arena {
        graph,
        terms: Terms::SOLITAIRE,
        records,
        budget,
    };
    solitaire(
        &arena,
        &Acceptance::NEVER,
        Bounds {
            lower: end,
            upper: within,
        },
        Ending::Reached,
    )
}

/// `E<>` of the goal, on an explored graph.
pub fn run_to_goal(graph: &Graph, records: bool, budget: &Budget) -> Result<Witness> {
    run_into(
        graph,
        each(graph, |node| graph.vertex(node).goal.clone()),
        each(graph, |_| Share::Everything),
        records,
        budget,
    )
}

/// `E[]` of the safe predicate, on an explored graph.
pub fn endless_run(graph: &Graph, records: bool, budget: &Budget) -> Result<Witness> {
    let bounds = Bounds {
        lower: each(graph, |_| Share::Nothing),
        upper: each(graph, |node| graph.vertex(node).safe.clone()),
    };
    solitaire(
        &Arena {
            graph,
            terms: Terms::SOLITAIRE,
            records,
            budget,
        },
        &Acceptance::ALWAYS,
        bounds,
        Ending::Reached,
    )
}

/// A run to where the first pair recurs, from which it persists for ever.
pub fn leads_to_violation(graph: &Graph, records: bool, budget: &Budget) -> Result<Witness> {
    let (arena, nothing) = (
        Arena {
            graph,
            terms: Terms::SOLITAIRE,
            records,
            budget,
        },
        each(graph, |_| Share::Nothing),
    );
    let (endless, staying) = arena.solve(
        &Acceptance::ALWAYS,
        Bounds {
            lower: nothing.clone(),
            upper: coloured(graph, 0, 1),
        },
    )?;
    let start = arena.intersection(&endless, &coloured(graph, 2, 0))?;
    let (won, going) = arena.solve(
        &Acceptance::NEVER,
        Bounds {
            lower: start.clone(),
            upper: each(graph, |_| Share::Everything),
        },
    )?;
    let legs = [
        (&going[..], &start[..], Ending::Reached),
        (&staying[..], &nothing[..], Ending::Reached),
    ];
    let exists = has_origin(graph, &won);
    Ok((
        exists,
        (exists && records).then(|| follow(graph, &legs)).flatten(),
    ))
}

/// A safe run to a state from which the controller wins. The solution must be whole.
pub fn cooperation(
    Solution { graph, won, .. }: &Solution,
    records: bool,
    budget: &Budget,
) -> Result<Witness> {
    run_into(
        graph,
        won[..].into(),
        each(graph, |node| graph.vertex(node).safe.clone()),
        records,
        budget,
    )
}

/// Fails if an invalid evaluation that the graph has met can really happen.
pub fn check_faults(graph: &Graph, budget: &Budget) -> Result<()> {
    // A fault counts only before the play is won or lost.
    let open = |node| {
        graph
            .vertex(node)
            .safe
            .combine(&graph.vertex(node).goal.complement(), false, || {
                graph.space.zone(node)
            })
    };
    let mut range = 0..graph.faults.len();
    while !range.is_empty() {
        let mut zones = FxHashMap::<u32, Federation>::default();
        graph.faults[range.clone()]
            .iter()
            .for_each(|(node, zone, _)| zones.entry(*node).or_default().add(zone.clone()));
        let share = |node| {
            zones.get(&node).map_or(Share::Nothing, |zones| {
                Share::new(open(node).clip(zones.clone()), &graph.space.zone(node))
            })
        };
        // Halving finds one that is real, to be reported with its own trace.
        range = match run_into(
            graph,
            each(graph, share),
            each(graph, open),
            range.len() == 1,
            budget,
        )? {
            (true, play) if range.len() == 1 => {
                return Err(with_trace(
                    graph.faults[range.start].2.clone(),
                    play.as_ref(),
                ));
            }
            (true, _) => range.start..range.start + range.len() / 2,
            (false, _) => range.end..graph.faults.len(),
        };
    }
    Ok(())
}

/// The same, whenever the faults have doubled since `checked` of them were.
pub fn check_faults_now_and_then(
    graph: &Graph,
    checked: &mut usize,
    budget: &Budget,
) -> Result<()> {
    if graph.faults.len() <= 2 * *checked {
        return Ok(());
    }
    *checked = graph.faults.len();
    check_faults(graph, budget)
}

impl Solution<'_> {
    /// A play that the environment wins, and in which the controller never has a chance. The game must be
    /// lost, and have been solved with records.
    pub fn losing_play(&self, budget: &Budget) -> Result<Option<Play>> {
        let (graph, task) = (&self.graph, self.graph.task());
        if self.rules.is_none() {
            return Ok(resist(graph, &self.losses));
        }
        let timelock = if task.forbids_timelock {
            Timelock::Wins
        } else {
            Timelock::Repeats
        };
        let arena = Arena {
            graph,
            terms: Terms {
                is_solitaire: true,
                timelock,
                has_ticks: true,
            },
            records: true,
            budget,
        };
        let (lower, upper) = (
            each(graph, |node| graph.vertex(node).safe.complement()),
            each(graph, |node| self.won[node as usize].complement()),
        );
        let (_, losing) = arena.solve(
            &task.acceptance().negated(),
            Bounds {
                lower: lower.clone(),
                upper: upper.clone(),
            },
        )?;
        let last = (&losing[..], &lower[..], Ending::Violated);

        // The controller first gets as near to winning as it can, since a play in which it idles says little.
        let open =
            arena.intersection(&upper, &each(graph, |node| graph.vertex(node).safe.clone()))?;
        let wins = |node: u32| {
            self.won
                .get(node as usize)
                .is_some_and(|share| !share.is_nothing())
        };
        let is_near = |node: u32| {
            wins(node)
                || graph
                    .outgoing(node)
                    .any(|link| wins(graph.links[link].target))
        };
        let near = each(graph, |node| {
            if is_near(node) {
                open[node as usize].clone()
            } else {
                Share::Nothing
            }
        });
        let (approaches, going) = Arena {
            terms: Terms::SOLITAIRE,
            ..arena
        }
        .solve(
            &Acceptance::NEVER,
            Bounds {
                lower: near.clone(),
                upper: open,
            },
        )?;
        let legs = [(&going[..], &near[..], Ending::Reached), last];
        Ok(follow(
            graph,
            &legs[usize::from(!has_origin(graph, &approaches))..],
        ))
    }
}
