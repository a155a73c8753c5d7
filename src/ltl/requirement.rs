//! All that a specification demands: a formula, an automaton, or both, under an assumption.

use super::fine::Reading;
use super::formula::{Formula, Id, Polarity};
use super::lower::Lowered;
use super::monitor::Monitor;
use super::parse::Family;
use super::plan::Plan;
use super::signed::Signed;
use super::split::Halves;
use super::throughout::{Kept, Strengthener};
use super::written::Written;
use super::{hoa, uncertain};
use crate::base::error::Result;
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::sync::Arc;

/// What a formula is to the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Guarantee,
    Assumption,
}

#[derive(Clone, Debug)]
pub struct Requirement {
    /// Its root is the guarantee. Its first atoms are the automaton's.
    formula: Formula,
    /// The formulas that were added.
    written: Vec<(Role, Lowered)>,
    /// The guarantee's conjuncts, each with its text.
    parts: Vec<(Id, String)>,
    /// The assumption's conjuncts.
    assumed: Vec<Id>,
    /// With the polarities of its atoms.
    automaton: Option<(Monitor, Vec<Polarity>)>,
}

impl From<Formula> for Requirement {
    fn from(formula: Formula) -> Self {
        Self {
            formula,
            written: Vec::new(),
            parts: Vec::new(),
            assumed: Vec::new(),
            automaton: None,
        }
    }
}

impl Default for Requirement {
    fn default() -> Self {
        Formula::new().into()
    }
}

impl Requirement {
    /// The language of a deterministic automaton in the HOA format.
    pub fn of_automaton(text: &str) -> Result<Self> {
        let mut formula = Formula::new();
        let monitor = hoa::read(text, &mut formula)?;
        let polarities = uncertain::polarities(&monitor, formula.atoms.len());
        Ok(Self {
            automaton: Some((monitor, polarities)),
            ..formula.into()
        })
    }

    /// Adds the formula `text` to what is guaranteed or assumed.
    pub fn add(
        &mut self,
        text: &str,
        role: Role,
        declared: &dyn Fn(&str) -> bool,
        families: &[Family],
    ) -> Result<()> {
        let lowered = self.formula.read(text, declared, families)?;
        let root = lowered.root();
        match role {
            Role::Assumption => {
                self.formula.plan(!root)?;
                self.assumed.extend(self.formula.conjuncts(root));
            }
            Role::Guarantee => {
                self.formula.plan(root)?;
                let written = &lowered.written;
                let parts = written.conjuncts(Signed::root(written)).into_iter();
                self.guarantee(parts.map(|part| (part.id(&lowered), part.text(written))));
            }
        }
        self.written.push((role, lowered));
        Ok(())
    }

    fn guarantee(&mut self, parts: impl IntoIterator<Item = (Id, String)>) {
        let mut known: FxHashSet<Id> = self.parts.iter().map(|part| part.0).collect();
        known.insert(Id::TRUE);
        let new = parts.into_iter().filter(|part| known.insert(part.0));
        self.parts.extend(new);
        self.formula.root = self.formula.and(self.parts.iter().map(|part| part.0));
    }

    /// Makes the guarantee's invariants hold between the samples too. `varies` says which atoms
    /// can change within a period.
    pub fn hold_throughout(&mut self, varies: &dyn Fn(usize) -> bool) -> Kept {
        let mut kept = Kept::default();
        let mut parts = Vec::new();
        for (role, lowered) in &self.written {
            if *role == Role::Guarantee {
                let strengthener = Strengthener::new(&mut self.formula, lowered, varies, &mut kept);
                parts.extend(strengthener.conjuncts());
            }
        }
        self.parts.clear();
        self.guarantee(parts);
        kept
    }

    /// The atoms on which the automaton's verdict depends.
    pub fn automaton_atoms(&self) -> impl Iterator<Item = usize> {
        let polarities = self.automaton.iter().flat_map(|automaton| &automaton.1);
        let numbered = polarities.enumerate();
        numbered.filter_map(|(atom, own)| (own.negative || own.positive).then_some(atom))
    }

    /// The formulas as the parser read them.
    pub(super) fn written(&self) -> impl Iterator<Item = (Role, &Arc<Written>)> {
        let written = self.written.iter();
        written.map(|(role, lowered)| (*role, &lowered.written))
    }

    /// The same automaton, with the root of `formula` as the guarantee, under `assumption`.
    pub(super) fn with_formulas(&self, formula: Formula, assumption: Id) -> Self {
        Self {
            assumed: formula.conjuncts(assumption),
            automaton: self.automaton.clone(),
            ..formula.into()
        }
    }

    /// Each atom's name and its place in the text that first had it. An atom is known by its
    /// position here.
    pub fn atoms(&self) -> &[(String, Range<usize>)] {
        self.formula.atoms()
    }

    /// For each atom, whether its being false can help to meet the requirement, and whether its
    /// being true can.
    pub fn polarities(&self) -> Vec<Polarity> {
        let roots: Vec<Id> = self
            .assumed
            .iter()
            .map(|&part| !part)
            .chain([self.formula.root])
            .collect();
        let mut found = self.formula.polarities(&roots);
        for (all, own) in found
            .iter_mut()
            .zip(self.automaton.iter().flat_map(|automaton| &automaton.1))
        {
            all.negative |= own.negative;
            all.positive |= own.positive;
        }
        found
    }

    /// Whether repeating a letter may change the verdict, so that the period is part of what it
    /// means.
    pub fn counts_samples(&self) -> bool {
        let roots = self.assumed.iter().copied().chain([self.formula.root]);
        let automaton = self.automaton.as_ref();
        self.formula.counts_samples(roots)
            || automaton.is_some_and(|(monitor, _)| monitor.counts_samples())
    }

    /// The texts of the guarantee's conjuncts, unless an automaton is one of them.
    pub fn parts(&self) -> Vec<&str> {
        self.parts
            .iter()
            .filter(|_| self.automaton.is_none())
            .map(|part| part.1.as_str())
            .collect()
    }

    /// The requirement with only those conjuncts of the guarantee.
    pub fn only(&self, parts: &[usize]) -> Self {
        let mut fewer = self.clone();
        fewer.formula.root = fewer
            .formula
            .and(parts.iter().map(|&part| self.parts[part].0));
        fewer
    }

    /// The numbers of the assumption's conjuncts: the safe ones, and the others.
    pub fn assumptions(&self) -> [Vec<usize>; 2] {
        (0..self.assumed.len())
            .partition(|&part| self.formula.is_safe(self.assumed[part]))
            .into()
    }

    /// The requirement under only those conjuncts of the assumption.
    pub fn assuming(&self, parts: &[usize]) -> Self {
        Self {
            assumed: parts.iter().map(|&part| self.assumed[part]).collect(),
            ..self.clone()
        }
    }

    /// The requirement that one of those conjuncts of the assumption be false.
    pub fn falsifying(&self, parts: &[usize]) -> Self {
        let mut formula = self.formula.clone();
        formula.root = formula.or(parts.iter().map(|&part| !self.assumed[part]));
        formula.into()
    }

    /// The monitor over letters in which variable `i` is atom `i`.
    pub fn exact_monitor(&self) -> Result<Monitor> {
        self.monitor(&self.known())
    }

    /// Stands in for the exact monitor of a guarantee that every word meets, as `G p` would if `p`
    /// were always true: only a false assumption ends a play.
    pub fn unsettled_monitor(&self) -> Result<Monitor> {
        let every_part: Vec<usize> = (0..self.assumed.len()).collect();
        Monitor::unsettled().unless(&self.falsifying(&every_part).exact_monitor()?)
    }

    /// Like [`exact_monitor`](Self::exact_monitor), but a safe formula's deadlines are not goals,
    /// which can save states.
    pub(super) fn smallest_monitor(&self) -> Result<Monitor> {
        let safe = self.formula.root;
        if self.formula.is_safe(safe) && self.assumed.is_empty() && self.automaton.is_none() {
            return Monitor::new(
                &self.formula,
                &Plan::Halves(Halves {
                    safe,
                    goal: Id::TRUE,
                }),
                &self.known(),
            );
        }
        self.exact_monitor()
    }

    pub fn monitor(&self, readings: &[Reading]) -> Result<Monitor> {
        crate::base::progress::during("translating the formula", || self.translate(readings))
    }

    fn translate(&self, readings: &[Reading]) -> Result<Monitor> {
        let mut formula = self.formula.clone();
        let root = formula.root;
        let excuse = !formula.and(self.assumed.iter().copied());
        let mut translate = |id| {
            formula
                .plan(id)
                .and_then(|plan| Monitor::new(&formula, &plan, readings))
        };
        let guarantee = match &self.automaton {
            Some((automaton, _)) if root == Id::TRUE => uncertain::reread(automaton, readings)?,
            Some((automaton, _)) => {
                translate(root)?.and(&uncertain::reread(automaton, readings)?)?
            }
            None => translate(root)?,
        };
        if excuse == Id::FALSE {
            Ok(guarantee)
        } else {
            guarantee.unless(&translate(excuse)?)
        }
    }

    fn known(&self) -> Vec<Reading> {
        (0..self.formula.atoms.len()).map(Reading::Known).collect()
    }
}
