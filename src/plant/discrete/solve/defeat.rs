//! A play of a discrete game that the controller loses.
//!
//! Where the environment can force a violation, the controller holds out for as long as it can.
//! Elsewhere it stays safe and heads for what it needs, and the environment finds a cycle that the
//! monitor rejects.

use crate::base::error::{Error, Result};
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Renaming};
use crate::ltl::{Colours, Standing};
use crate::plant::sampled::symbolic::field::{Field, Time, all_valid, cube, least};
use crate::plant::sampled::symbolic::plant::{MonitorSteps, Plant};

/// A longer play would explain nothing.
const MAX_STEPS: usize = 2000;

#[derive(Default)]
pub struct Play {
    /// The codes of each state. The controller's move shows in the next.
    pub states: Vec<Vec<u64>>,
    /// The step that the last one repeats. Without it, the controller has no move left that keeps
    /// the formula.
    pub repeats: Option<usize>,
    /// Whether the controller has no usable move at all in the last state.
    pub is_dead_end: bool,
}

struct Players<'a> {
    plant: &'a Plant,
    watch: &'a Watch,
    /// The state, then the mode.
    fields: Vec<&'a Field>,
    to_next: Renaming,
    /// The inputs and the next mode.
    choices: Bdd,
    /// Where the play stands.
    position: Bdd,
    play: Play,
}

/// `won` has the positions that win. The play begins in a losing state of `starts`.
pub fn find(steps: MonitorSteps, won: &Bdd, starts: &Bdd, watch: &Watch) -> Result<Play> {
    let MonitorSteps { plant, memory, .. } = steps;
    let manager = &plant.manager;
    let mut players = Players::new(steps, watch)?;
    let lost = all_valid(manager, players.fields.iter().copied())?.without(won)?;
    let moves = plant
        .usable
        .and(&lost)?
        .and(&steps.entering(Standing::is_open)?)?;
    let first = starts.and(&memory.mode.is(manager, 0)?)?.and(&lost)?;
    players.enter(&first, Time::Now)?;

    // The environment's attractor to a violation, ring by ring.
    let cornered = |set: &Bdd| {
        let escapes = moves.without(&players.may_reach(set)?)?;
        lost.without(&escapes.exists(&players.choices)?)
    };
    let rings = players.rings(manager.constant(false), cornered)?;
    let attractor = &rings[rings.len() - 1];
    if players.position.and(attractor)?.is(false) {
        let safe = moves.without(&players.may_reach(attractor)?)?;
        players.play_rejected_cycle(steps, &safe, won)?;
    } else {
        players.hold_out(&moves, &rings)?;
    }
    Ok(players.play)
}

fn no_short_play() -> Error {
    Error::limit("no short play shows the loss")
}

impl<'a> Players<'a> {
    fn new(steps: MonitorSteps<'a>, watch: &'a Watch) -> Result<Self> {
        let MonitorSteps { plant, memory, .. } = steps;
        let manager = &plant.manager;
        let fields: Vec<&Field> = plant.state.iter().chain([&memory.mode]).collect();
        let bits = fields.iter().flat_map(|field| &field.now);
        Ok(Self {
            plant,
            watch,
            to_next: manager.renaming(bits.map(|&bit| (bit, bit + 1)))?,
            fields,
            choices: cube(manager, plant.inputs.iter().chain([&memory.mode.primed()]))?,
            position: manager.constant(false),
            play: Play::default(),
        })
    }

    /// Goes inwards through the `rings` of the environment's attractor, skipping none.
    fn hold_out(&mut self, moves: &Bdd, rings: &[Bdd]) -> Result<()> {
        let mut inner = &rings[..rings.len() - 1];
        while let [.., avoided, target] = inner {
            self.step(&moves.without(&self.may_reach(avoided)?)?, target)?;
            inner = &inner[..inner.len() - 1];
        }
        self.play.is_dead_end = self.position.and(&self.plant.usable)?.is(false);
        Ok(())
    }

    /// The controller keeps to `safe` moves, and heads for `won` and for colours that should recur.
    /// The environment leads it round a cycle that the monitor rejects.
    ///
    /// A controller that heads for any of several colours may serve one for ever, and lose by its
    /// own fault. So it first goes for each alone, in search of one that the environment denies it.
    fn play_rejected_cycle(&mut self, steps: MonitorSteps, safe: &Bdd, won: &Bdd) -> Result<()> {
        let terms = steps.objective.monitor.acceptance().terms()?.into_iter();
        let needed = terms.fold(0, |all, (_, recurring)| all | recurring);
        for colour in (0..Colours::BITS).map(|colour| 1 << colour) {
            if needed & colour != 0 && self.play_for(colour, colour, steps, safe, won)? {
                return Ok(());
            }
        }
        let has_played = self.play_for(needed, 0, steps, safe, won)?;
        has_played.then_some(()).ok_or_else(no_short_play)
    }

    /// The same for a controller that heads for the colours `needed`, on a cycle that lacks those
    /// that are `denied`. False if there is none.
    fn play_for(
        &mut self,
        needed: Colours,
        denied: Colours,
        steps: MonitorSteps,
        safe: &Bdd,
        won: &Bdd,
    ) -> Result<bool> {
        let acceptance = steps.objective.monitor.acceptance();
        let good = safe.and(&steps.coloured(needed)?.or(&self.may_reach(won)?)?)?;
        let chosen = least(
            &self.nearing(safe, good)?,
            &self.plant.inputs,
            &self.choices,
        )?;
        for (stopping, recurring) in acceptance.negated().terms()? {
            let allowed = chosen.without(&steps.coloured(stopping | denied)?)?;
            let mut musts = Vec::new();
            for colour in (0..Colours::BITS).filter(|colour| recurring >> colour & 1 == 1) {
                musts.push(allowed.and(&steps.coloured(1 << colour)?)?);
            }
            if musts.is_empty() {
                musts.push(allowed.clone());
            }
            let fair = self.fair(&allowed, &musts)?;
            if self.go(&chosen, &fair)? {
                self.circle(&allowed.and(&fair)?, &musts, &fair)?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The moves after which the environment can come to `set`.
    fn may_reach(&self, set: &Bdd) -> Result<Bdd> {
        self.watch.check()?;
        self.plant.may_reach(set.renamed(&self.to_next)?)
    }

    /// The positions from which one of `moves` may lead to `set`.
    fn before(&self, moves: &Bdd, set: &Bdd) -> Result<Bdd> {
        moves.and_exists(&self.may_reach(set)?, &self.choices)
    }

    /// `first` and what `grow` adds to it, round by round, until it has the position or is whole.
    fn rings(&self, first: Bdd, grow: impl Fn(&Bdd) -> Result<Bdd>) -> Result<Vec<Bdd>> {
        let mut rings = vec![first];
        while let Some(last) = rings.last().filter(|_| rings.len() < MAX_STEPS) {
            let next = grow(last)?.or(last)?;
            if next == *last || self.position.implies(last)? {
                return Ok(rings);
            }
            rings.push(next);
        }
        Err(no_short_play())
    }

    /// Of `moves`, those that may lead soonest to one of the `good` ones. Where none may, all stay.
    fn nearing(&self, moves: &Bdd, mut good: Bdd) -> Result<Bdd> {
        loop {
            let served = good.exists(&self.choices)?;
            let rest = moves.without(&served)?;
            let near = self.may_reach(&served)?;
            match rest.and(&near)? {
                more if more.is(false) => return good.or(&rest),
                more => good = good.or(&more)?,
            }
        }
    }

    /// The positions from which `moves` can go on for ever, with one of each of `musts` again and
    /// again.
    fn fair(&self, moves: &Bdd, musts: &[Bdd]) -> Result<Bdd> {
        let mut fair = moves.exists(&self.choices)?;
        loop {
            let old = fair.clone();
            for must in musts {
                let mut reached = self.before(must, &fair)?;
                let mut last = self.plant.manager.constant(false);
                while reached != last {
                    last = reached.clone();
                    reached = reached.or(&self.before(moves, &reached)?)?;
                }
                fair = fair.and(&reached)?;
            }
            if fair == old {
                return Ok(fair);
            }
        }
    }

    /// Goes to a member of `set`.
    fn enter(&mut self, set: &Bdd, time: Time) -> Result<()> {
        let path = set
            .path(|_| false)
            .filter(|_| self.play.states.len() < MAX_STEPS)
            .ok_or_else(no_short_play)?;
        let mut codes: Vec<u64> = self
            .fields
            .iter()
            .map(|field| field.at(time).on_path(&path))
            .collect();
        let manager = &self.plant.manager;
        self.position = manager.all(
            self.fields
                .iter()
                .zip(&codes)
                .map(|(field, &code)| manager.spelling(&field.now, code)),
        )?;
        // The mode is not shown.
        codes.pop();
        self.play.states.push(codes);
        Ok(())
    }

    fn step(&mut self, moves: &Bdd, target: &Bdd) -> Result<()> {
        let own = self
            .position
            .and(moves)?
            .and(&target.renamed(&self.to_next)?)?;
        self.enter(&self.plant.with_successors(own)?, Time::Next)
    }

    /// Takes a shortest way to `target`, if there is one.
    fn go(&mut self, moves: &Bdd, target: &Bdd) -> Result<bool> {
        let rings = self.rings(target.clone(), |set| self.before(moves, set))?;
        let (outermost, inner) = rings.split_last().expect("the target is a ring");
        if !self.position.implies(outermost)? {
            return Ok(false);
        }
        for ring in inner.iter().rev() {
            self.step(moves, ring)?;
        }
        Ok(true)
    }

    /// Makes one of each of `musts`, and returns. If there is no way back, it tries again from
    /// where it is.
    fn circle(&mut self, moves: &Bdd, musts: &[Bdd], fair: &Bdd) -> Result<()> {
        while self.play.repeats.is_none() {
            let anchor = self.position.clone();
            let step = self.play.states.len() - 1;
            for must in musts {
                self.go(moves, &self.before(must, fair)?.and(fair)?)?;
                self.step(must, fair)?;
            }
            self.play.repeats = self.go(moves, &anchor)?.then_some(step);
        }
        Ok(())
    }
}
