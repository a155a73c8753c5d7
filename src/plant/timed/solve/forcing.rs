//! What happens where time stops, by the rules of UPPAAL-Tiga.
//!
//! A process stops time by its invariant or by urgency. If the controller has a move in that
//! process, it can't wait there. If only the environment has one, that is *forced* to move. If no
//! process obliges the controller, it may do nothing, and the play may end in a *timelock*.

use super::position::{Players, Position, Timelock};
use crate::plant::timed::explore::{Link, LinkKind, Purpose, Subset};
use crate::zone::{Bound, Constraint, Federation};

impl Position<'_> {
    /// Where time can't pass because of a process that `counts`.
    fn stopped_by(&self, counts: impl Fn(u32) -> bool) -> Federation {
        let mode = self.mode();
        if mode.urgent.iter().any(|&owner| counts(owner)) {
            return self.zone.clone().into();
        }
        let at_bound = |deadline: Constraint| {
            let reached = Bound::at_most(-deadline.bound.value());
            self.zone
                .with(&[Constraint::new(0, deadline.left.into(), reached)])
        };
        mode.deadlines()
            .filter(|&(owner, _)| counts(owner))
            .filter_map(|(_, deadline)| at_bound(deadline))
            .collect()
    }

    /// The processes that may stop time.
    fn time_stoppers(&self) -> Vec<u32> {
        let mode = self.mode();
        let mut all = mode.urgent.clone();
        all.extend(mode.deadlines().map(|(owner, _)| owner));
        all.dedup();
        all
    }

    /// Where one player has a move that `process` takes part in.
    fn moves(&self, kind: LinkKind, process: u32) -> Federation {
        let takes_part = |link: &Link| {
            let parts = &self.graph.step(link).parts;
            parts.iter().any(|part| part.process == process)
        };
        self.enabled(|link| link.kind == kind && takes_part(link))
    }

    /// Where the environment must move: a process stops the time, and takes part in its moves
    /// alone.
    pub fn forced(&self) -> Federation {
        let mut forced = Federation::default();
        if self
            .links()
            .all(|(_, link)| link.kind != LinkKind::Environment)
        {
            return forced;
        }
        for process in self.time_stoppers() {
            let stopped = self.stopped_by(|owner| owner == process);
            if stopped.is_empty() {
                continue;
            }
            let due = stopped.intersection(&self.moves(LinkKind::Environment, process));
            if !due.is_empty() {
                forced.extend(due.minus(&self.moves(LinkKind::Controller, process)));
            }
        }
        forced
    }

    /// Where time can't pass, and the controller has no move in a process that stops it.
    fn stopped_without_obligation(&self) -> Federation {
        let mut rest = self.stopped_by(|_| true);
        for process in self.time_stoppers() {
            if rest.is_empty() {
                break;
            }
            let stopped = self.stopped_by(|owner| owner == process);
            let obliged = stopped.intersection(&self.moves(LinkKind::Controller, process));
            rest = rest.minus(&obliged);
        }
        rest
    }

    /// Where the play can go on for ever without a move, or end in a timelock, and win by that.
    /// Staying counts as a move into `target`.
    pub fn won_by_staying(&self, target: &Subset, bad: &Federation) -> Federation {
        let mode = self.mode();
        let is_bounded = !mode.can_diverge();
        let target = match self.semantics.timelock {
            Timelock::Loses if is_bounded => &Subset::Nothing,
            Timelock::Wins if is_bounded => &Subset::Everything,
            _ => target,
        };
        if target.is_nothing() {
            return Federation::default();
        } else if is_bounded && self.graph.purpose == Purpose::Game {
            let stopped = self.stopped_without_obligation();
            return target.clip(match self.semantics.players {
                Players::One => stopped.minus(&self.forced()),
                Players::Two => stopped,
            });
        }
        // Outside games an invariant may be strict, and a run then ends once no move is left.
        let mut obstacles = if is_bounded {
            self.enabled(|_| true)
        } else {
            Federation::default()
        };
        obstacles.extend(target.outside(self.zone));
        obstacles.extend(self.class.outside(self.zone));
        obstacles.extend(bad.clone());
        if mode.can_delay() {
            obstacles = obstacles.past(self.zone);
        }
        Federation::from(self.zone.clone()).minus(&obstacles)
    }
}
