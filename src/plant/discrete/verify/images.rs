//! Images and fixpoints under a relation. Even variables are the values now, and odd ones the next.

use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Manager, Renaming};

pub struct Images<'a> {
    now: Bdd,
    next: Bdd,
    to_next: Renaming,
    to_now: Renaming,
    watch: &'a Watch,
}

impl<'a> Images<'a> {
    pub fn new(manager: &Manager, variables: usize, watch: &'a Watch) -> Result<Self> {
        let now = (0..variables).step_by(2);
        let next = (1..variables).step_by(2);
        Ok(Self {
            now: manager.cube(now.clone())?,
            next: manager.cube(next.clone())?,
            to_next: manager.renaming(now.clone().zip(next.clone()))?,
            to_now: manager.renaming(next.zip(now))?,
            watch,
        })
    }

    /// The states that have one of `steps`.
    pub fn sources(&self, steps: &Bdd) -> Result<Bdd> {
        steps.exists(&self.next)
    }

    fn after(&self, states: &Bdd, relation: &Bdd) -> Result<Bdd> {
        self.watch.check()?;
        relation
            .and_exists(states, &self.now)?
            .renamed(&self.to_now)
    }

    pub fn before(&self, states: &Bdd, relation: &Bdd) -> Result<Bdd> {
        self.watch.check()?;
        relation.and_exists(&states.renamed(&self.to_next)?, &self.next)
    }

    pub fn reached(&self, starts: Bdd, relation: &Bdd) -> Result<Bdd> {
        closure(starts, |states| self.after(states, relation))
    }

    /// The states of `within` from which a path in it takes more than `count` steps along
    /// `relation`.
    pub fn lasting(&self, mut within: Bdd, relation: &Bdd, count: usize) -> Result<Bdd> {
        for _ in 0..=count {
            let longer = within.and(&self.before(&within, relation)?)?;
            if longer == within {
                break;
            }
            within = longer;
        }
        Ok(within)
    }

    /// The states of `within` from which a path along `relation` takes steps of each of `fair` for
    /// ever.
    pub fn fair_states(&self, mut within: Bdd, relation: &Bdd, fair: &[Bdd]) -> Result<Bdd> {
        loop {
            let before = within.clone();
            within = within.and(&self.before(&within, relation)?)?;
            for steps in fair {
                let first = within.and(&self.before(&within, &relation.and(steps)?)?)?;
                within = closure(first, |states| within.and(&self.before(states, relation)?))?;
            }
            if within == before {
                return Ok(within);
            }
        }
    }
}

fn closure(mut all: Bdd, step: impl Fn(&Bdd) -> Result<Bdd>) -> Result<Bdd> {
    let mut new = all.clone();
    while !new.is(false) {
        new = step(&new)?.without(&all)?;
        all = all.or(&new)?;
    }
    Ok(all)
}
