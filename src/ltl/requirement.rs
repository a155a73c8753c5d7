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

/// A conjunct of the guarantee.
#[derive(Clone, Debug)]
struct Part {
    id: Id,
    text: String,
}

/// An automaton that the user gave.
#[derive(Clone, Debug)]
struct Given {
    monitor: Monitor,
    /// By atom.
    polarities: Vec<Polarity>,
}

#[derive(Clone, Debug)]
pub struct Requirement {
    /// Its root is the guarantee. Its first atoms are the automaton's.
    formula: Formula,
    /// The formulas that were added.
    written: Vec<(Role, Lowered)>,
    parts: Vec<Part>,
    /// The assumption's conjuncts.
    assumed: Vec<Id>,
    automaton: Option<Given>,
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
            automaton: Some(Given {
                monitor,
                polarities,
            }),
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
        let mut known: FxHashSet<Id> = self.parts.iter().map(|part| part.id).collect();
        known.insert(Id::TRUE);
        let new = parts.into_iter().filter(|&(id, _)| known.insert(id));
        self.parts.extend(new.map(|(id, text)| Part { id, text }));
        self.formula.root = self.formula.and(self.parts.iter().map(|part| part.id));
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
        let polarities = self.automaton.iter().flat_map(|given| &given.polarities);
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
            .zip(self.automaton.iter().flat_map(|given| &given.polarities))
        {
            all.negative |= own.negative;
            all.positive |= own.positive;
        }
        found
    }

    /// Whether the guarantee asks for anything to happen in the end.
    pub fn has_goals(&self) -> bool {
        !self.formula.is_safe(self.formula.root)
    }

    /// Whether repeating a letter may change the verdict, so that the period is part of what it
    /// means.
    pub fn counts_samples(&self) -> bool {
        let roots = self.assumed.iter().copied().chain([self.formula.root]);
        let automaton = self.automaton.as_ref();
        self.formula.counts_samples(roots)
            || automaton.is_some_and(|given| given.monitor.counts_samples())
    }

    /// The texts of the guarantee's conjuncts, unless an automaton is one of them.
    pub fn parts(&self) -> Vec<&str> {
        self.parts
            .iter()
            .filter(|_| self.automaton.is_none())
            .map(|part| part.text.as_str())
            .collect()
    }

    /// The requirement with only those conjuncts of the guarantee.
    pub fn only(&self, parts: &[usize]) -> Self {
        let mut fewer = self.clone();
        fewer.formula.root = fewer
            .formula
            .and(parts.iter().map(|&part| self.parts[part].id));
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
            let halves = Halves {
                safe,
                goal: Id::TRUE,
            };
            return Monitor::new(&self.formula, &Plan::Halves(halves), &self.known());
        }
        self.exact_monitor()
    }

    pub fn monitor(&self, readings: &[Reading]) -> Result<Monitor> {
        crate::base::progress::during("translating the formula", || self.translate(readings))
    }

    fn translate(&self, readings: &[Reading]) -> Result<Monitor> {
        let mut formula = self.formula.clone();
        let root = formula.root;
        let negated_assumption = !formula.and(self.assumed.iter().copied());
        let mut translate = |id| {
            formula
                .plan(id)
                .and_then(|plan| Monitor::new(&formula, &plan, readings))
        };
        let guarantee = match &self.automaton {
            Some(given) if root == Id::TRUE => uncertain::reread(&given.monitor, readings)?,
            Some(given) => translate(root)?.and(&uncertain::reread(&given.monitor, readings)?)?,
            None => translate(root)?,
        };
        if negated_assumption == Id::FALSE {
            Ok(guarantee)
        } else {
            guarantee.unless(&translate(negated_assumption)?)
        }
    }

    fn known(&self) -> Vec<Reading> {
        (0..self.formula.atoms.len()).map(Reading::Known).collect()
    }
}
