//! The minimal deterministic monitor of a conjunction of safe and co-safe parts.
//!
//! A word satisfies the formula exactly if its run is, from some letter on, `Holding` or `Done`.

use super::dfa::{Dfa, Numbering};
use super::diagram::{Branch, Diagram, Diagrams, Memo};
use super::fine::{Reading, good_prefixes};
use super::formula::{Formula, Id};
use super::split::Halves;
use crate::error::Result;

/// What the letters so far say about the formula. A run only ever moves down this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Standing {
    /// A goal is still to be met.
    Pending,
    /// Every goal is met, and safety must go on holding.
    Holding,
    /// True whatever follows.
    Done,
    /// False whatever follows.
    Lost,
}

/// State 0 is initial.
#[derive(Clone, Debug)]
pub struct Monitor {
    pub(super) dfa: Dfa,
    standings: Vec<Standing>,
}

impl Monitor {
    /// The monitor over letters in which variable `i` is atom `i`.
    pub fn exact(formula: &Formula) -> Result<Self> {
        Self::new(formula, &known(formula))
    }

    pub fn new(formula: &Formula, readings: &[Reading]) -> Result<Self> {
        let mut formula = formula.clone();
        let halves = formula.split(formula.root)?;
        Self::join(&formula, halves, readings)
    }

    /// Like [`exact`](Self::exact), but a safe formula's deadlines are not goals, which can save states.
    pub(super) fn smallest(formula: &Formula) -> Result<Self> {
        if formula.is_safe(formula.root) {
            return Self::join(formula, Halves { safe: formula.root, goal: Id::TRUE }, &known(formula));
        }
        Self::exact(formula)
    }

    fn join(formula: &Formula, halves: Halves, readings: &[Reading]) -> Result<Self> {
        let (safety, violated) = good_prefixes(formula, !halves.safe, readings, true)?;
        let (goal, met) = good_prefixes(formula, halves.goal, readings, false)?;

        let mut work = Diagrams::default();
        let mut import = |dfa: &Dfa| -> Result<Vec<Diagram>> {
            let mut memo = Memo::default();
            dfa.next.iter().map(|&edges| work.import(&dfa.diagrams, edges, &mut memo, &mut |to| to)).collect()
        };
        let (safety_edges, goal_edges) = (import(&safety)?, import(&goal)?);
        let (mut pairs, mut memo, mut next) = (Numbering::starting_with((0, 0)), Memo::default(), Vec::new());
        while let Some(&(s, g)) = pairs.items.get(next.len()) {
            let mut pair = |s: usize, g| Ok(pairs.number((s, if violated[s] { 0 } else { g })));
            next.push(work.combine((safety_edges[s], goal_edges[g]), &mut memo, &mut pair)?);
            pairs.check_size()?;
        }
        let (product, pairs) = (Dfa { diagrams: work, next }, pairs.items);

        let at_risk = safety.can_reach(|state| violated[state]);
        let hopeful = product.can_reach(|state| !violated[pairs[state].0] && met[pairs[state].1]);
        let standing = |(&(s, g), hopeful): (&(usize, usize), bool)| match (hopeful, met[g], at_risk[s]) {
            (false, ..) => Standing::Lost,
            (_, false, _) => Standing::Pending,
            (_, _, true) => Standing::Holding,
            _ => Standing::Done,
        };
        let (dfa, standings) = product.minimize(&pairs.iter().zip(hopeful).map(standing).collect::<Vec<_>>())?;
        Ok(Self { dfa, standings })
    }

    pub fn standings(&self) -> &[Standing] {
        &self.standings
    }

    /// The function from letters to the successors of `state`.
    pub fn edges(&self, state: usize) -> Diagram {
        self.dfa.next[state]
    }

    pub fn branch(&self, diagram: Diagram) -> Branch {
        self.dfa.diagrams.branch(diagram)
    }

    /// The states that `diagram` can lead to.
    pub fn targets(&self, diagram: Diagram) -> Vec<usize> {
        self.dfa.diagrams.leaves(diagram)
    }

    pub fn step(&self, state: usize, letter: impl Fn(usize) -> bool) -> usize {
        self.dfa.diagrams.evaluate(self.edges(state), letter)
    }
}

fn known(formula: &Formula) -> Vec<Reading> {
    (0..formula.atoms.len()).map(Reading::Known).collect()
}
