//! The states of a discrete game in which the controller has no usable move, and whether a play
//! that has settled its formula may still come to one.

use crate::base::error::{Error, Result};
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Renaming};
use crate::plant::sampled::symbolic::field::cube;
use crate::plant::sampled::symbolic::plant::{Memory, Plant};

/// These fixpoints serve only a warning, and a wide counter could keep them going for hours.
const MAX_ROUNDS: usize = 1000;

pub fn dead_ends(plant: &Plant) -> Result<Bdd> {
    without_any(plant, &plant.usable)
}

/// The states that have none of `moves`.
fn without_any(plant: &Plant, moves: &Bdd) -> Result<Bdd> {
    let inputs = cube(&plant.manager, &plant.inputs)?;
    plant.states()?.without(&moves.exists(&inputs)?)
}

/// A controller's plays, up to where they settle the formula.
pub struct Plays<'a> {
    pub plant: &'a Plant,
    pub memory: &'a Memory,
    /// The states in which they start.
    pub starts: Bdd,
    /// The move in each position that has one.
    pub moves: Bdd,
    /// Those of the moves that settle the formula.
    pub finishing: Bdd,
    /// The positions that settle it with no move.
    pub done: Bdd,
    pub watch: &'a Watch,
}

impl Plays<'_> {
    /// The positions at which a play settles the formula though the environment can go on to force
    /// a dead end.
    pub fn settling_before_dead_ends(&self) -> Result<Bdd> {
        let to_next = self.renaming(|bit| (bit, bit + 1))?;
        let attractor = self.least_fixpoint(dead_ends(self.plant)?, |attractor| {
            let risky = self.may_reach(attractor, &to_next)?;
            without_any(self.plant, &self.plant.usable.without(&risky)?)
        })?;
        let risky = self.finishing.and(&self.may_reach(&attractor, &to_next)?)?;
        let found = self.done.and(&attractor)?.or(&risky)?;
        if found.is(false) {
            return Ok(found);
        }
        found.and(&self.reached()?)
    }

    /// The variables of a position.
    fn bits(&self) -> impl Iterator<Item = usize> {
        let fields = self.plant.state.iter();
        let fields = fields.chain([&self.memory.mode, &self.memory.turn]);
        fields.flat_map(|field| field.now.iter().copied())
    }

    fn renaming(&self, pair: fn(usize) -> (usize, usize)) -> Result<Renaming> {
        self.plant.manager.renaming(self.bits().map(pair))
    }

    /// The moves that the environment can answer with one of `states`.
    fn may_reach(&self, states: &Bdd, to_next: &Renaming) -> Result<Bdd> {
        self.plant.may_reach(states.renamed(to_next)?)
    }

    fn reached(&self) -> Result<Bdd> {
        let manager = &self.plant.manager;
        let now = manager.cube(self.bits())?;
        let to_now = self.renaming(|bit| (bit + 1, bit))?;
        let first = self
            .starts
            .and(&self.memory.mode.is(manager, 0)?)?
            .and(&self.memory.turn.is(manager, 0)?)?;
        self.least_fixpoint(first, |positions| {
            let steps = self.plant.with_successors(positions.and(&self.moves)?)?;
            steps.exists(&now)?.renamed(&to_now)
        })
    }

    fn least_fixpoint(&self, mut set: Bdd, grow: impl Fn(&Bdd) -> Result<Bdd>) -> Result<Bdd> {
        for _ in 0..MAX_ROUNDS {
            self.watch.check()?;
            let more = grow(&set)?;
            if more.implies(&set)? {
                return Ok(set);
            }
            set = set.or(&more)?;
        }
        Err(Error::limit("the search for dead ends takes too long"))
    }
}
