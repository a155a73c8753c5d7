//! The play of a lost safety game, in which the controller holds out as long as it can.
//!
//! The solver lists the zones that it found lost, in order. From each, the environment can force a
//! violation or a move into an earlier one, so a play that only ever moves into earlier ones ends.

use super::walk::Walk;
use crate::timed::explore::{Graph, LinkKind, NONE};
use crate::timed::play::{Ending, Play};
use crate::timed::runner::Path;
use crate::timed::zone::Zone;
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// The most moves spent on looking ahead. After that the controller moves only when it must.
const MAX_TRIAL_MOVES: usize = 20_000;

/// A delay, and then a link or the end of the play.
type Turn = (f64, Result<usize, Ending>);

struct Losses<'a> {
    zones: &'a [(u32, Zone)],
    /// Indices into `zones`.
    by_node: FxHashMap<u32, Vec<usize>>,
    trial_moves: Cell<usize>,
}

/// `None` if its times are too fine for doubles.
pub fn resist(graph: &Graph, zones: &[(u32, Zone)]) -> Option<Play> {
    let mut losses = Losses {
        zones,
        by_node: FxHashMap::default(),
        trial_moves: Cell::new(0),
    };
    zones
        .iter()
        .enumerate()
        .for_each(|(rank, loss)| losses.by_node.entry(loss.0).or_default().push(rank));
    let play = |step| {
        losses
            .play(Walk::new(graph, step), true)?
            .replay(&graph.task().network)
    };
    Path::STEPS.into_iter().find_map(play)
}

impl Losses<'_> {
    fn ranks(&self, node: u32) -> impl Iterator<Item = usize> {
        self.by_node.get(&node).into_iter().flatten().copied()
    }

    /// Where each link leads into each loss that is earlier than the present one, in the order of both.
    fn ways(&self, walk: &Walk, zone: &Zone) -> Option<Vec<(usize, usize, Zone)>> {
        let (graph, mut ways) = (walk.graph, Vec::new());
        let now = self
            .ranks(walk.node)
            .find(|&rank| walk.clocks.is_in(&self.zones[rank].1))?;
        for link in graph
            .outgoing(walk.node)
            .filter(|&link| graph.links[link].target != NONE)
        {
            let step = graph.step(&graph.links[link]);
            for earlier in self
                .ranks(graph.links[link].target)
                .take_while(|&earlier| earlier < now)
            {
                let mut from = self.zones[earlier].1.clone();
                if from.undo(&step.resets)
                    && from.constrain_all(&step.guard)
                    && from.intersect(zone)
                {
                    ways.push((link, earlier, from));
                }
            }
        }
        Some(ways)
    }

    /// What happens if the controller waits, and the first moment for each move that it can make before.
    fn turns(&self, walk: &Walk) -> Option<(Turn, Vec<Turn>)> {
        let (graph, zone) = (walk.graph, walk.graph.space.zone(walk.node));
        let (ways, harmful) = (
            self.ways(walk, &zone)?,
            graph.vertex(walk.node).safe.outside(&zone),
        );
        let (moments, mut own) = (
            walk.moments(ways.iter().map(|way| &way.2).chain(harmful.zones())),
            Vec::<Turn>::new(),
        );
        let mut obliged = None;
        for &delay in &moments {
            let clocks = walk.after(delay);
            let open = |kind| {
                ways.iter()
                    .filter(move |way| graph.links[way.0].kind == kind)
                    .filter(|way| clocks.is_in(&way.2))
            };
            if harmful.zones().iter().any(|zone| clocks.is_in(zone)) {
                return Some(((delay, Err(Ending::Violated)), own));
            } else if let Some(way) = open(LinkKind::Jump)
                .next()
                .or(open(LinkKind::Environment).min_by_key(|way| way.1))
            {
                return Some(((delay, Ok(way.0)), own));
            }
            obliged = open(LinkKind::Controller)
                .next()
                .map(|way| (delay, Ok(way.0)));
            for way in open(LinkKind::Controller) {
                if own.iter().all(|turn| turn.1 != Ok(way.0)) {
                    own.push((delay, Ok(way.0)));
                }
            }
        }
        let timelock = graph
            .task()
            .forbids_timelock
            .then(|| (moments[moments.len() - 1], Err(Ending::Timelock)));
        Some((obliged.or(timelock)?, own))
    }

    /// How long the play lasts after `turn`, if the controller then moves only when it must.
    fn survival(&self, walk: &Walk, (delay, link): Turn) -> f64 {
        let (Ok(link), mut trial) = (link, walk.branch()) else {
            return delay;
        };
        trial.wait(delay);
        trial.take(link);
        self.play(trial, false).map_or(0.0, |path| path.duration())
    }

    fn play(&self, mut walk: Walk, looks_ahead: bool) -> Option<Path> {
        loop {
            let (mut turn, own) = self.turns(&walk)?;
            self.trial_moves.set(self.trial_moves.get() + 1);
            if looks_ahead && !own.is_empty() {
                // A move that does as well as waiting is made, to show that it doesn't help.
                let turns = [turn]
                    .into_iter()
                    .chain(own)
                    .take_while(|_| self.trial_moves.get() < MAX_TRIAL_MOVES);
                turn = turns
                    .map(|turn| (self.survival(&walk, turn), turn))
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map_or(turn, |best| best.1);
            }
            walk.wait(turn.0);
            match turn.1 {
                Ok(link) => walk.take(link),
                Err(ending) => {
                    walk.path.ending = ending;
                    return Some(walk.path);
                }
            }
        }
    }
}
