//! The controllable predecessor within one node (Cassez, David, Fleury, Larsen and Lime 2005).
//!
//! The controller wins from a valuation if a delay leads to a *good* one without touching a *bad*
//! one. Bad ones let the environment move outside the target. Good ones are won already, or let the
//! controller move into the target, or leave the environment no choice but to move.

use super::position::{Players, Position};
use super::rule::Act;
use crate::plant::timed::explore::{LinkKind, NONE, Side, Subset};
use crate::zone::{Bound, Constraint, Federation, Reset, Zone};

/// An act, and where it leads into the target.
pub struct GoodMove {
    pub act: Act,
    pub from: Federation,
}

/// The good and bad valuations of a position. Where they overlap, bad counts.
#[derive(Default)]
pub struct GoodAndBad {
    pub bad: Federation,
    /// Good without any move of the controller's.
    pub good_waiting: Federation,
    /// Those that are open to the controller.
    pub choices: Vec<GoodMove>,
    /// Those of the observer or a tick, which come before all others.
    pub jumps: Vec<GoodMove>,
}

impl GoodAndBad {
    pub fn zone_count(&self) -> usize {
        let moves = self.choices.iter().chain(&self.jumps);
        let sets = moves
            .map(|good| &good.from)
            .chain([&self.bad, &self.good_waiting]);
        sets.map(|set| set.zones().len()).sum()
    }
}

/// Where a jump or a tick happens, so that neither player can do anything else.
#[derive(Default)]
struct Preempted {
    all: Federation,
    /// Where it leads outside the target.
    bad: Federation,
}

/// The part of `enabled` that `resets` take to one side of `target`.
fn before(enabled: &Zone, resets: &[Reset], target: &Subset, side: Side) -> Federation {
    let Some(zones) = target.side(side) else {
        return enabled.clone().into();
    };
    let undone = |zone: &Zone| {
        let mut zone = zone.clone();
        (zone.undo(resets) && !zone.is_apart(enabled) && zone.intersect(enabled)).then_some(zone)
    };
    zones.iter().filter_map(undone).collect()
}

impl Position<'_> {
    /// The part of the position from which the controller wins, given its
    /// [`good_and_bad`](Self::good_and_bad).
    pub fn controllable_predecessor(&self, sets: &GoodAndBad) -> Federation {
        let moves = sets.choices.iter().chain(&sets.jumps);
        let good = moves
            .flat_map(|good| good.from.zones())
            .chain(sets.good_waiting.zones());
        self.timed_predecessor(good.cloned().collect(), &sets.bad)
    }

    /// From where a delay leads into `good` without touching `bad`.
    pub fn timed_predecessor(&self, good: Federation, bad: &Federation) -> Federation {
        self.class.clip(if self.mode().can_delay() {
            good.safe_past(bad, self.zone)
        } else {
            good.minus(bad)
        })
    }

    pub fn good_and_bad(&self) -> GoodAndBad {
        let mut sets = GoodAndBad::default();
        let mut preempted = Preempted::default();
        self.add_links(&mut sets, &mut preempted);
        if self.semantics.has_ticks {
            self.add_ticks(&mut sets, &mut preempted);
        }

        // The players move only where nothing preempts them, and all counts only in this class.
        let playable = |set: Federation| self.class.clip(set.minus(&preempted.all));
        for choice in &mut sets.choices {
            choice.from = playable(std::mem::take(&mut choice.from));
        }
        for jump in &mut sets.jumps {
            jump.from = self.class.clip(std::mem::take(&mut jump.from));
        }
        sets.bad = playable(sets.bad);
        sets.bad.extend(self.class.clip(preempted.bad));
        if self.semantics.players == Players::Two {
            sets.good_waiting = playable(self.forced());
        }

        // What is won or lost already stays so, whatever the moves.
        sets.bad = self.lower.remove_from(sets.bad);
        sets.bad.extend(self.upper.outside(self.zone));
        sets.good_waiting
            .extend(self.class.clip(self.lower.inside(self.zone)));

        // A delay into other colours is a move like any other.
        let target = &self.destination_of(Act::Wait).states[self.node as usize];
        if !self.class.is_everything() {
            let elsewhere = self.class.outside(self.zone);
            sets.bad.extend(target.remove_from(elsewhere.clone()));
            sets.good_waiting.extend(target.clip(elsewhere));
        }
        let staying = playable(self.won_by_staying(target, &sets.bad));
        sets.good_waiting.extend(staying);
        sets
    }

    /// Where a link leads to one side of its target.
    fn through(&self, at: usize, side: Side) -> Federation {
        let link = &self.graph.links[at];
        let target = &self.destination_of(Act::Take(at)).states[link.target as usize];
        if target.side(side).is_some_and(<[Zone]>::is_empty) {
            return Federation::default();
        }
        let step = self.graph.step(link);
        match self.zone.with(&step.guard) {
            Some(enabled) => before(&enabled, &step.resets, target, side),
            None => Federation::default(),
        }
    }

    /// Links that aren't open are neither a choice nor a threat. A prescribed one is both.
    fn add_links(&self, sets: &mut GoodAndBad, preempted: &mut Preempted) {
        let is_alone = self.semantics.players == Players::One;
        let good_move = |at: usize| GoodMove {
            act: Act::Take(at),
            from: self.through(at, Side::Inside),
        };
        for (at, link) in self.links().filter(|(_, link)| link.target != NONE) {
            if link.kind == LinkKind::Jump {
                sets.jumps.push(good_move(at));
                preempted.bad.extend(self.through(at, Side::Outside));
                preempted
                    .all
                    .extend(self.zone.with(&self.graph.step(link).guard));
                continue;
            }
            if is_alone || link.kind != LinkKind::Environment {
                sets.choices.push(good_move(at));
            }
            if !is_alone && link.kind != LinkKind::Controller {
                sets.bad.extend(self.through(at, Side::Outside));
            }
        }
    }

    /// A tick happens where its clock is at least 1, unless a jump or an earlier tick does.
    fn add_ticks(&self, sets: &mut GoodAndBad, preempted: &mut Preempted) {
        for (at, tick) in self.graph.task().ticks.iter().enumerate() {
            if tick.needs & !self.colours != 0 {
                continue;
            }
            let act = Act::Tick(at);
            let target = &self.destination_of(act).states[self.node as usize];
            let resets = [Reset {
                clock: tick.clock as u16,
                value: 0,
            }];
            let at_least_one = Constraint::new(0, tick.clock, Bound::at_most(-1));
            let due = Federation::from_iter(self.zone.with(&[at_least_one]));
            for piece in due.minus(&preempted.all) {
                let from = before(&piece, &resets, target, Side::Inside);
                sets.jumps.push(GoodMove { act, from });
                preempted
                    .bad
                    .extend(before(&piece, &resets, target, Side::Outside));
                preempted.all.add(piece);
            }
        }
    }
}
