//! A play of a discrete game that the controller loses.
//!
//! Where the environment can force a violation, the controller holds out for as long as it can. Elsewhere it
//! stays safe and heads for what it needs, and the environment finds a cycle that the monitor rejects.

use crate::base::error::{Error, Result};
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Renaming};
use crate::game::Objective;
use crate::plant::sampled::symbolic::field::{Field, cube, least};
use crate::plant::sampled::symbolic::product::{Memory, Plant, entering};

/// A longer play would explain nothing.
const MAX_STEPS: usize = 2000;

#[derive(Default)]
pub struct Play {
    /// The codes of each state. The controller's move shows in the next.
    pub states: Vec<Vec<u64>>,
    /// The step that the last one repeats. Without it, the controller has no move left that keeps the formula.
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
    position: Bdd,
    play: Play,
}

/// `won` has the positions that win. The play begins in a losing state of `starts`.
pub fn find(
    plant: &Plant,
    memory: &Memory,
    objective: &Objective,
    [won, starts]: [&Bdd; 2],
    watch: &Watch,
) -> Result<Play> {
    let manager = &plant.manager;
    let monitor = &objective.monitor;
    let next_mode = memory.mode.primed();
    let fields: Vec<&Field> = plant.state.iter().chain([&memory.mode]).collect();
    let to_next = manager.renaming(
        fields
            .iter()
            .flat_map(|field| &field.now)
            .map(|&bit| (bit, bit + 1)),
    )?;
    let choices = cube(manager, plant.inputs.iter().chain([&next_mode]))?;
    let lost = manager
        .all(fields.iter().rev().map(|field| field.is_valid(manager)))?
        .without(won)?;
    let moves = plant
        .usable
        .and(&lost)?
        .and(&entering(plant, memory, objective, &|state| {
            if monitor.standings()[state].is_open() {
                next_mode.is(manager, objective.mode_of[state])
            } else {
                Ok(manager.constant(false))
            }
        })?)?;
    let mut players = Players {
        plant,
        watch,
        fields,
        to_next,
        choices,
        position: manager.constant(false),
        play: Play::default(),
    };
    players.enter(&starts.and(&memory.mode.is(manager, 0)?)?.and(&lost)?, 0)?;

    let cornered = |set: &Bdd| {
        lost.without(
            &moves
                .without(&players.may_reach(set)?)?
                .exists(&players.choices)?,
        )
    };
    let mut doomed = players.rings(manager.constant(false), cornered)?;
    if !players.position.and(&doomed[doomed.len() - 1])?.is(false) {
        doomed.pop();
        while let [.., avoided, target] = &doomed[..] {
            players.step(&moves.without(&players.may_reach(avoided)?)?, target)?;
            doomed.pop();
        }
        players.play.is_dead_end = players.position.and(&plant.usable)?.is(false);
        return Ok(players.play);
    }

    let coloured = |colours: u64| {
        entering(plant, memory, objective, &|state| {
            Ok(manager.constant(monitor.colours()[state] & colours != 0))
        })
    };
    let safe = moves.without(&players.may_reach(&doomed[doomed.len() - 1])?)?;
    let needed = monitor
        .acceptance()
        .terms()?
        .iter()
        .fold(0, |all, term| all | term.1);
    let good = safe.and(&coloured(needed)?.or(&players.may_reach(won)?)?)?;
    let chosen = least(
        &players.nearing(&safe, good)?,
        &plant.inputs,
        &players.choices,
    )?;
    for (stop, recur) in monitor.acceptance().negated().terms()? {
        let allowed = chosen.without(&coloured(stop)?)?;
        let each = (0..u64::BITS)
            .filter(|colour| recur >> colour & 1 == 1)
            .map(|colour| allowed.and(&coloured(1 << colour)?));
        let musts = each
            .chain((recur == 0).then(|| Ok(allowed.clone())))
            .collect::<Result<Vec<_>>>()?;
        let fair = players.fair(&allowed, &musts)?;
        if players.go(&chosen, &fair)? {
            players.circle(&allowed.and(&fair)?, &musts, &fair)?;
            return Ok(players.play);
        }
    }
    Err(none())
}

fn none() -> Error {
    Error::limit("no short play shows the loss")
}

impl Players<'_> {
    /// The moves after which the environment can come to `set`.
    fn may_reach(&self, set: &Bdd) -> Result<Bdd> {
        self.watch.check()?;
        self.plant
            .parts
            .iter()
            .try_fold(set.renamed(&self.to_next)?, |rest, [part, last_read]| {
                part.and_exists(&rest, last_read)
            })
    }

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
        Err(none())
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

    /// The positions from which `moves` can go on for ever, with one of each of `musts` again and again.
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

    /// Goes to a member of `set`, which is read `shift` variables on.
    fn enter(&mut self, set: &Bdd, shift: usize) -> Result<()> {
        let path = set
            .path(|_| false)
            .filter(|_| self.play.states.len() < MAX_STEPS)
            .ok_or_else(none)?;
        let mut codes: Vec<u64> = self
            .fields
            .iter()
            .map(|field| field.read(|bit| path.contains(&(bit + shift, true))))
            .collect();
        let manager = &self.plant.manager;
        self.position = manager.all(
            self.fields
                .iter()
                .zip(&codes)
                .map(|(field, &code)| manager.spelling(&field.now, code)),
        )?;
        codes.pop();
        self.play.states.push(codes);
        Ok(())
    }

    fn step(&mut self, moves: &Bdd, target: &Bdd) -> Result<()> {
        let own = self
            .position
            .and(moves)?
            .and(&target.renamed(&self.to_next)?)?;
        self.enter(
            &self
                .plant
                .parts
                .iter()
                .try_fold(own, |all, [part, _]| all.and(part))?,
            1,
        )
    }

    /// Takes a shortest way to `target`, if there is one.
    fn go(&mut self, moves: &Bdd, target: &Bdd) -> Result<bool> {
        let mut rings = self.rings(target.clone(), |set| self.before(moves, set))?;
        let is_reached = rings
            .pop()
            .map_or(Ok(false), |last| self.position.implies(&last))?;
        rings
            .iter()
            .rev()
            .filter(|_| is_reached)
            .try_for_each(|ring| self.step(moves, ring))?;
        Ok(is_reached)
    }

    /// Makes one of each of `musts`, and returns. If there is no way back, it tries again from where it is.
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
