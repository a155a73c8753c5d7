//! The play of a lost safety game, in which the controller holds out as long as it can.
//!
//! The solver lists the zones that it found lost, in order. From each, the environment can force a
//! violation or a move into an earlier one, so a play that only ever moves into earlier ones ends.

use super::solution::Loss;
use super::walk::Walk;
use crate::plant::timed::explore::{Graph, LinkKind, NONE};
use crate::plant::timed::sim::play::{Ending, Play};
use crate::plant::timed::sim::runner::Path;
use crate::zone::Zone;
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// The most moves spent on looking ahead. After that the controller moves only when it must.
const MAX_TRIAL_MOVES: usize = 20_000;

#[derive(Clone, Copy, PartialEq)]
enum Next {
    Take(usize),
    End(Ending),
}

#[derive(Clone, Copy)]
struct Turn {
    delay: f64,
    next: Next,
}

/// What can happen next in a state.
struct Turns {
    /// If the controller moves only when it must.
    passive: Turn,
    /// The first moment for each move that it can make before that.
    active: Vec<Turn>,
}

/// A link, and where it leads into the loss of a lower rank than the present one.
struct Descent {
    link: usize,
    rank: usize,
    from: Zone,
}

struct Resistance<'a> {
    /// A loss's rank is its index.
    losses: &'a [Loss],
    ranks_by_node: FxHashMap<u32, Vec<usize>>,
    trial_moves: Cell<usize>,
}

/// `None` if its times are too fine for doubles.
pub fn resist(graph: &Graph, losses: &[Loss]) -> Option<Play> {
    let mut ranks_by_node = FxHashMap::<u32, Vec<usize>>::default();
    for (rank, loss) in losses.iter().enumerate() {
        ranks_by_node.entry(loss.node).or_default().push(rank);
    }
    let resistance = Resistance {
        losses,
        ranks_by_node,
        trial_moves: Cell::new(0),
    };
    Path::STEPS.into_iter().find_map(|margin| {
        let path = resistance.play(Walk::new(graph, margin), |walk, turns| {
            resistance.longest_lasting(walk, turns)
        })?;
        path.replay(&graph.task().network)
    })
}

impl Resistance<'_> {
    fn ranks(&self, node: u32) -> impl Iterator<Item = usize> {
        self.ranks_by_node.get(&node).into_iter().flatten().copied()
    }

    /// In the order of the links, and then of rank. `None` if the walk is in no loss.
    fn descents(&self, walk: &Walk, zone: &Zone) -> Option<Vec<Descent>> {
        let graph = walk.graph;
        let present = self
            .ranks(walk.node)
            .find(|&rank| walk.clocks.is_in(&self.losses[rank].zone))?;
        let mut descents = Vec::new();
        for link in graph.outgoing(walk.node) {
            let target = graph.links[link].target;
            if target == NONE {
                continue;
            }
            let step = graph.step(&graph.links[link]);
            for rank in self.ranks(target).take_while(|&rank| rank < present) {
                let mut from = self.losses[rank].zone.clone();
                if from.undo(&step.resets)
                    && from.constrain_all(&step.guard)
                    && from.intersect(zone)
                {
                    descents.push(Descent { link, rank, from });
                }
            }
        }
        Some(descents)
    }

    /// Lets time pass until the state is unsafe, or the observer or the environment can descend.
    fn turns(&self, walk: &Walk) -> Option<Turns> {
        let graph = walk.graph;
        let zone = graph.space.zone(walk.node);
        let descents = self.descents(walk, &zone)?;
        let violating = graph.labels(walk.node).safe.outside(&zone);
        let zones = descents.iter().map(|descent| &descent.from);
        let moments = walk.moments(zones.chain(violating.zones()));
        let mut active = Vec::<Turn>::new();
        let mut last_chance = None;
        for &delay in &moments {
            let clocks = walk.after(delay);
            let enabled = |kind| {
                let own = descents
                    .iter()
                    .filter(move |descent| graph.links[descent.link].kind == kind);
                own.filter(|descent| clocks.is_in(&descent.from))
            };
            let taking = |descent: &Descent| Turn {
                delay,
                next: Next::Take(descent.link),
            };
            if violating.zones().iter().any(|zone| clocks.is_in(zone)) {
                let next = Next::End(Ending::Violated);
                let passive = Turn { delay, next };
                return Some(Turns { passive, active });
            }
            let steepest = || enabled(LinkKind::Environment).min_by_key(|descent| descent.rank);
            if let Some(descent) = enabled(LinkKind::Jump).next().or_else(steepest) {
                let passive = taking(descent);
                return Some(Turns { passive, active });
            }
            last_chance = enabled(LinkKind::Controller).next().map(taking);
            for turn in enabled(LinkKind::Controller).map(taking) {
                if active.iter().all(|earlier| earlier.next != turn.next) {
                    active.push(turn);
                }
            }
        }
        // Time has stopped, so the controller must move if it can.
        let timelock = Turn {
            delay: moments[moments.len() - 1],
            next: Next::End(Ending::Timelock),
        };
        let passive = last_chance.or(graph.task().forbids_timelock.then_some(timelock))?;
        Some(Turns { passive, active })
    }

    /// How long the play lasts after `turn`, if the controller then moves only when it must.
    fn survival(&self, walk: &Walk, turn: Turn) -> f64 {
        let Next::Take(link) = turn.next else {
            return turn.delay;
        };
        let mut trial = walk.branch();
        trial.wait(turn.delay);
        trial.take(link);
        self.play(trial, |_, turns| turns.passive)
            .map_or(0.0, |path| path.duration())
    }

    /// A move that does as well as waiting is made, to show that it doesn't help.
    fn longest_lasting(&self, walk: &Walk, turns: Turns) -> Turn {
        if turns.active.is_empty() {
            return turns.passive;
        }
        std::iter::once(turns.passive)
            .chain(turns.active)
            .take_while(|_| self.trial_moves.get() < MAX_TRIAL_MOVES)
            .map(|turn| (self.survival(walk, turn), turn))
            .max_by(|(a, _), (b, _)| a.total_cmp(b))
            .map_or(turns.passive, |(_, turn)| turn)
    }

    fn play(&self, mut walk: Walk, choose: impl Fn(&Walk, Turns) -> Turn) -> Option<Path> {
        loop {
            let turns = self.turns(&walk)?;
            self.trial_moves.set(self.trial_moves.get() + 1);
            let turn = choose(&walk, turns);
            walk.wait(turn.delay);
            match turn.next {
                Next::Take(link) => walk.take(link),
                Next::End(ending) => {
                    walk.path.ending = ending;
                    return Some(walk.path);
                }
            }
        }
    }
}
