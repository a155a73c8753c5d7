//! All that a specification demands: a formula, an automaton, or both, under an assumption.

use super::fine::Reading;
use super::formula::{Formula, Id};
use super::monitor::Monitor;
use super::parse::Family;
use super::plan::Plan;
use super::split::Halves;
use super::throughout::Literal;
use super::{hoa, uncertain};
use crate::error::Result;
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Requirement {
    /// Its root is the guarantee. Its first atoms are the automaton's.
    formula: Formula,
    /// The guarantee's conjuncts, as written.
    parts: Vec<(Id, String)>,
    /// The assumption's conjuncts.
    assumed: Vec<Id>,
    /// With the polarities of its atoms.
    automaton: Option<(Monitor, Vec<[bool; 2]>)>,
}

impl From<Formula> for Requirement {
    fn from(formula: Formula) -> Self {
        Self {
            formula,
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
            formula,
            parts: Vec::new(),
            assumed: Vec::new(),
            automaton: Some((monitor, polarities)),
        })
    }

    /// Adds the formula `text` to what is guaranteed or, with `is_assumed`, to what is assumed.
    pub fn add(
        &mut self,
        text: &str,
        is_assumed: bool,
        declared: &dyn Fn(&str) -> bool,
        families: &[Family],
    ) -> Result<()> {
        let id = self.formula.read(text, declared, families)?;
        self.formula.plan(if is_assumed { !id } else { id })?;
        if is_assumed {
            self.assumed.extend(self.formula.conjuncts(id));
        } else {
            self.formula.root = self.formula.and([self.formula.root, id]);
            for part in self.formula.conjuncts(id) {
                let written = self
                    .formula
                    .exact_span(part)
                    .map_or("...", |span| &text[span]);
                self.parts.push((
                    part,
                    written.split_whitespace().collect::<Vec<_>>().join(" "),
                ));
            }
        }
        Ok(())
    }

    /// Makes the formula's invariants hold between the samples too, where their atoms can change, which `varies`
    /// says. Returns the literal that each new atom claims for the whole of the coming period.
    pub fn hold_throughout(&mut self, varies: &dyn Fn(usize) -> bool) -> Result<Vec<Literal>> {
        self.formula.hold_throughout(&mut self.parts, varies)
    }

    /// Each atom's name and its place in the text that first had it. An atom is known by its position here.
    pub fn atoms(&self) -> &[(String, Range<usize>)] {
        self.formula.atoms()
    }

    /// For each atom, whether its being false can help to meet the requirement, and whether its being true can.
    pub fn polarities(&self) -> Vec<[bool; 2]> {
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
            *all = [all[0] | own[0], all[1] | own[1]];
        }
        found
    }

    /// Whether repeating a letter may change the verdict, so that the period is part of what it means.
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

    /// Stands in for the exact monitor of a guarantee that every word meets, as `G p` would if `p` were
    /// always true: only a false assumption ends a play.
    pub fn unsettled_monitor(&self) -> Result<Monitor> {
        let every_part: Vec<usize> = (0..self.assumed.len()).collect();
        Monitor::unsettled().unless(&self.falsifying(&every_part).exact_monitor()?)
    }

    /// Like [`exact_monitor`](Self::exact_monitor), but a safe formula's deadlines are not goals, which can
    /// save states.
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
        crate::progress::during("translating the formula", || self.translate(readings))
    }

    fn translate(&self, readings: &[Reading]) -> Result<Monitor> {
        let mut formula = self.formula.clone();
        let (root, excuse) = (formula.root, !formula.and(self.assumed.iter().copied()));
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
