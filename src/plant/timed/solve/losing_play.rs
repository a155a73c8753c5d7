//! A play that shows why a game is lost.
//!
//! It never enters the winning region, so the controller has no chance at any point of it. Within
//! that, both players' moves are chosen to make it telling.

use super::backward::{Arena, Set, has_initial_state, safe_states, set_of};
use super::position::{Players, Semantics, Timelock};
use super::resistance::resist;
use super::rule::Recording;
use super::solution::{Evidence, Solution};
use super::walk::{Leg, follow};
use crate::base::error::Result;
use crate::game::fixpoint::Bounds;
use crate::ltl::Acceptance;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::Subset;
use crate::plant::timed::sim::play::{Ending, Play};

impl Solution<'_> {
    /// A losing play, unless a limit cuts the search for it short.
    pub fn explain_loss(&self, budget: &Budget) -> Result<Option<Play>> {
        let play = budget.optional("finding a losing play", |budget| self.losing_play(budget))?;
        Ok(play.flatten())
    }

    /// The game must be lost, and have been solved with recording. `None` if the play's times are
    /// too fine for doubles.
    pub fn losing_play(&self, budget: &Budget) -> Result<Option<Play>> {
        let graph = &self.graph;
        let task = graph.task();
        if let Evidence::Losses(losses) = &self.evidence {
            return Ok(resist(graph, losses));
        }
        let lost = set_of(graph, |node| {
            self.winning_region[node as usize].complement()
        });
        let violating = set_of(graph, |node| graph.labels(node).safe.complement());
        let arena = Arena::one_player(graph, Recording::On, budget);

        // The one player is now after the controller's loss, so a forbidden timelock is its win.
        let timelock = if task.forbids_timelock {
            Timelock::Wins
        } else {
            Timelock::Repeats
        };
        let semantics = Semantics {
            players: Players::One,
            timelock,
            has_ticks: true,
        };
        let reversed = Arena { semantics, ..arena };
        let bounds = Bounds {
            lower: violating.clone(),
            upper: lost.clone(),
        };
        let (_, losing) = reversed.solve(&task.acceptance().negated(), bounds)?;

        // The controller first gets as near to winning as it can, since a play in which it idles
        // says little.
        let lost_but_safe = arena.intersection(&lost, &safe_states(graph));
        let near = self.near_winning(&lost_but_safe);
        let bounds = Bounds {
            lower: near.clone(),
            upper: lost_but_safe,
        };
        let (can_approach, approaching) = arena.solve(&Acceptance::NEVER, bounds)?;

        let mut legs = Vec::new();
        if has_initial_state(graph, &can_approach) {
            legs.push(Leg {
                rules: &approaching,
                end: &near,
                ending: Ending::Reached,
            });
        }
        legs.push(Leg {
            rules: &losing,
            end: &violating,
            ending: Ending::Violated,
        });
        Ok(follow(graph, &legs))
    }

    /// The part of `set` in nodes that are partly won, or have a link to one that is.
    fn near_winning(&self, set: &Set) -> Set {
        let graph = &self.graph;
        let is_partly_won = |node: u32| {
            let won = self.winning_region.get(node as usize);
            won.is_some_and(|won| !won.is_nothing())
        };
        set_of(graph, |node| {
            let mut targets = graph.outgoing(node).map(|link| graph.links[link].target);
            if is_partly_won(node) || targets.any(is_partly_won) {
                set[node as usize].clone()
            } else {
                Subset::Nothing
            }
        })
    }
}
