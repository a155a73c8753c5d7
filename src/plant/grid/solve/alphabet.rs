//! The variables of the monitor's letters: signals first, then tests of the cell, then of the
//! input. With holds, those of [`HoldLetters`] follow.

use super::Actions;
use crate::base::error::Result;
use crate::base::progress::{self, Extent, Watch};
use crate::ltl::{Hold, HoldLetters, Polarity, Reading};
use crate::plant::grid::abstraction::{Label, Layout, Mask, Paths};
use crate::plant::grid::problem::{Atom, GridProblem, Model, Predicate};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What labelling the cells for one predicate counts as, towards the next check of the budget.
const LABEL_WORK: usize = 512;

/// The cells in which a variable is true, which may depend on the action.
#[derive(Clone, Debug)]
pub struct Test {
    masks: Vec<Arc<Mask>>,
    /// Empty if there is one mask for all actions.
    by_action: Vec<usize>,
    /// The value that can only help the controller.
    pub helpful: bool,
}

impl Test {
    fn new(masks: Vec<Mask>, by_action: Vec<usize>) -> Self {
        Self {
            masks: masks.into_iter().map(Arc::new).collect(),
            by_action,
            helpful: true,
        }
    }

    pub fn masks(&self) -> &[Arc<Mask>] {
        &self.masks
    }

    /// The position of an action's mask.
    pub fn case(&self, action: usize) -> usize {
        self.by_action.get(action).copied().unwrap_or(0)
    }

    pub fn mask(&self, action: usize) -> &Mask {
        &self.masks[self.case(action)]
    }

    pub fn reads_input(&self) -> bool {
        !self.by_action.is_empty()
    }

    pub fn helpful_cells(&self, action: usize) -> Mask {
        match self.helpful {
            true => self.mask(action).clone(),
            false => self.mask(action).complement(),
        }
    }
}

/// When a predicate may have an unknown value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    InCutCells,
    /// Also inside a hold, where it may change from one sample to the next.
    InsideHolds,
}

/// The cells from which all the samples inside one hold are where they should be, by input.
#[derive(Clone)]
pub struct Inside {
    pub on_grid: Vec<Arc<Mask>>,
    /// Then by test: where it has its helpful value.
    pub helpful: Vec<Vec<Arc<Mask>>>,
}

#[derive(Clone, Debug)]
pub struct Alphabet {
    pub actions: Actions,
    /// The signal behind each of the first variables.
    pub signals: Vec<usize>,
    /// The value of each that can only harm the controller, if it has one.
    worst_signals: Vec<Option<bool>>,
    /// The variables after those.
    pub tests: Vec<Test>,
    /// How many of them are about the first sample of a move.
    tests_at_sample: usize,
    /// For each atom of the formula.
    pub readings: Vec<Reading>,
    /// Actions of one class make the same letter in every cell.
    pub classes: Vec<usize>,
    /// The first action of each class.
    pub representatives: Vec<usize>,
    /// About predicates that the grid can't see.
    pub warnings: Vec<String>,
}

/// A partition of the inputs.
struct Groups {
    /// The group of each input. It may be empty if there is only one group.
    by_input: Vec<usize>,
    /// The first input of each group.
    firsts: Vec<usize>,
}

impl Groups {
    fn by_key<K: Eq + std::hash::Hash>(inputs: usize, key: impl Fn(usize) -> K) -> Self {
        let mut index = FxHashMap::default();
        let mut firsts = Vec::new();
        let number = |input| {
            *index.entry(key(input)).or_insert_with(|| {
                firsts.push(input);
                firsts.len() - 1
            })
        };
        let by_input = (0..inputs).map(number).collect();
        Self { by_input, firsts }
    }

    /// The inputs grouped by the values that `predicate` reads.
    fn seen_by(model: &Model, predicate: &Predicate) -> Self {
        let read = predicate.shape.reads() >> model.first_input();
        if read == 0 {
            return Self {
                by_input: Vec::new(),
                firsts: vec![0],
            };
        }
        Self::by_key(model.input_count(), |input| {
            let values = model.input_vector(input).into_iter().enumerate();
            values
                .filter(|(at, _)| read >> at & 1 == 1)
                .map(|(_, value)| value.to_bits())
                .collect::<Vec<_>>()
        })
    }
}

impl Alphabet {
    /// An upper bound on the bytes that [`new`](Self::new) takes.
    pub fn bytes(problem: &GridProblem, layout: &Layout) -> f64 {
        let bytes = |predicate: &Predicate| {
            let words = layout
                .projected(|position| predicate.shape.reads() >> layout.order[position] & 1 == 1)
                .words();
            let groups = Groups::seen_by(&problem.model, predicate);
            groups.firsts.len() as f64 * (24 * words + 2 * size_of::<Mask>()) as f64
        };
        let paths = problem
            .atoms
            .iter()
            .filter(|atom| matches!(atom, Atom::Throughout(..)))
            .count()
            * problem.model.input_count();
        problem
            .predicates()
            .map(|(_, predicate)| bytes(predicate))
            .sum::<f64>()
            + paths as f64 * 8.0 * layout.words() as f64
    }

    pub fn new(
        problem: &GridProblem,
        layout: &Layout,
        doubt: Doubt,
        watch: &Watch,
    ) -> Result<Self> {
        let mut alphabet = Self {
            actions: Actions::without_holds(problem.model.input_count()),
            signals: Vec::new(),
            worst_signals: Vec::new(),
            tests: Vec::new(),
            tests_at_sample: 0,
            readings: vec![Reading::Known(0); problem.atoms.len()],
            classes: Vec::new(),
            representatives: Vec::new(),
            warnings: Vec::new(),
        };
        alphabet.add_signals(problem);
        alphabet.add_predicates(problem, layout, doubt, watch)?;
        alphabet.add_path_tests(problem, layout, watch)?;
        alphabet.tests_at_sample = alphabet.tests.len();
        alphabet.classify_actions();
        Ok(alphabet)
    }

    /// Adds `holds` to an alphabet that has none, and was made with [`Doubt::InsideHolds`].
    pub fn with_holds(&self, holds: &[(Hold, Inside)], layout: &Layout) -> Self {
        let mut all = self.clone();
        all.actions.holds.extend(holds.iter().map(|(hold, _)| hold));
        let actions = all.actions.clone();
        for test in &mut all.tests {
            test.by_action = test.by_action.repeat(actions.holds.len());
        }
        let nowhere = Mask {
            layout: layout.projected(|_| false),
            words: vec![0],
        };
        for level in 1..actions.holds.len() {
            let is_as_long = |action| usize::from(actions.level(action) >= level);
            let masks = vec![nowhere.clone(), nowhere.complement()];
            all.tests.push(Test::new(
                masks,
                (0..actions.count()).map(is_as_long).collect(),
            ));
        }
        // A move of one sample has no inside, and the monitor doesn't read these tests for it.
        let mut add_inside = |mask_of: &dyn Fn(&Inside, usize) -> Arc<Mask>| {
            let mut test = Test::new(vec![nowhere.clone()], vec![0; actions.inputs]);
            for (_, inside) in holds {
                for input in 0..actions.inputs {
                    test.by_action.push(test.masks.len());
                    test.masks.push(mask_of(inside, input));
                }
            }
            all.tests.push(test);
        };
        add_inside(&|inside, input| inside.on_grid[input].clone());
        for (at, test) in self.tests.iter().enumerate() {
            add_inside(&|inside, input| match test.helpful {
                true => inside.helpful[input][at].clone(),
                false => inside.helpful[input][at].complement().into(),
            });
        }
        all.classify_actions();
        all
    }

    /// `None` without holds.
    pub fn hold_letters(&self) -> Option<HoldLetters<'_>> {
        self.actions.has_holds().then_some(HoldLetters {
            worst_signals: &self.worst_signals,
            tests: self.tests_at_sample,
            holds: &self.actions.holds,
        })
    }

    fn next_variable(&self) -> usize {
        self.signals.len() + self.tests.len()
    }

    fn add_signals(&mut self, problem: &GridProblem) {
        let polarities = problem.spec.requirement.polarities();
        for (atom, kind) in problem.atoms.iter().enumerate() {
            if let Atom::Signal(signal) = *kind {
                let Polarity { negative, positive } = polarities[atom];
                self.worst_signals
                    .push((!(negative && positive)).then_some(negative));
                self.readings[atom] = Reading::Known(self.next_variable());
                self.signals.push(signal);
            }
        }
    }

    /// Adds the predicates that are read at the samples, with those that read the input last.
    fn add_predicates(
        &mut self,
        problem: &GridProblem,
        layout: &Layout,
        doubt: Doubt,
        watch: &Watch,
    ) -> Result<()> {
        let model = &problem.model;
        let polarities = problem.spec.requirement.polarities();
        let mut predicates: Vec<_> = problem.predicates().collect();
        predicates
            .sort_by_key(|(_, predicate)| predicate.shape.reads() >> model.first_input() != 0);
        let count = predicates.len();
        for (done, (atom, predicate)) in predicates.into_iter().enumerate() {
            watch.budget().reached(Extent::Predicates(done, count));
            let groups = Groups::seen_by(model, predicate);
            let mut labels = Vec::new();
            for &input in &groups.firsts {
                progress::tick(LABEL_WORK)?;
                labels.push(Label::new(
                    model,
                    layout,
                    &predicate.with_input(model, input),
                ));
            }
            let polarity = polarities[atom];
            self.warnings.extend_from_slice(&predicate.warnings);
            self.warnings
                .extend(emptiness_warning(&predicate.name, &labels, polarity));
            self.readings[atom] = self.add_tests(labels, &groups, polarity, doubt);
        }
        Ok(())
    }

    /// Adds the variables for one predicate, which has a label for each of `groups`. A cell that
    /// the predicate cuts must count against the controller. If the predicate occurs both plain
    /// and negated, that takes two variables: surely true, and surely false.
    fn add_tests(
        &mut self,
        labels: Vec<Label>,
        groups: &Groups,
        polarity: Polarity,
        doubt: Doubt,
    ) -> Reading {
        let variable = self.next_variable();
        let may_be_unknown = doubt == Doubt::InsideHolds || labels.iter().any(Label::has_cut_cells);
        let is_uncertain = polarity.positive && polarity.negative && may_be_unknown;
        let (holds, fails): (Vec<Mask>, Vec<Mask>) = labels
            .into_iter()
            .map(|label| (label.holds, label.fails))
            .unzip();
        let test = |masks| Test::new(masks, groups.by_input.clone());
        if is_uncertain {
            self.tests.extend([test(holds), test(fails)]);
            return Reading::Uncertain(variable);
        }
        let masks = if polarity.positive {
            holds
        } else {
            // A predicate that only occurs negated is true, for the monitor, wherever it may be.
            fails.iter().map(Mask::complement).collect()
        };
        self.tests.push(Test {
            helpful: polarity.positive,
            ..test(masks)
        });
        Reading::Known(variable)
    }

    /// Adds the atoms that speak of the whole path to the next sample. Each depends on the input.
    fn add_path_tests(
        &mut self,
        problem: &GridProblem,
        layout: &Layout,
        watch: &Watch,
    ) -> Result<()> {
        let model = &problem.model;
        for (atom, kind) in problem.atoms.iter().enumerate() {
            let Atom::Throughout(predicate, positive) = kind else {
                continue;
            };
            let groups = Groups::seen_by(model, predicate);
            let paths = Paths::new(model, layout);
            let allowed_cells = |&input: &usize| {
                let label = Label::new(model, layout, &predicate.with_input(model, input));
                if *positive { label.holds } else { label.fails }
            };
            let allowed: Vec<Mask> = groups.firsts.iter().map(allowed_cells).collect();
            let staying = |input: usize| {
                let group = groups.by_input.get(input).copied().unwrap_or(0);
                paths.staying_in(&allowed[group], input, watch)
            };
            let masks = (0..model.input_count())
                .into_par_iter()
                .map(staying)
                .collect::<Result<_>>()?;
            self.readings[atom] = Reading::Known(self.next_variable());
            self.tests
                .push(Test::new(masks, (0..model.input_count()).collect()));
        }
        Ok(())
    }

    fn classify_actions(&mut self) {
        let groups = Groups::by_key(self.actions.count(), |action| {
            let masks = self
                .tests
                .iter()
                .map(|test| test.by_action.get(action).copied());
            masks.collect::<Vec<_>>()
        });
        self.classes = groups.by_input;
        self.representatives = groups.firsts;
    }

    /// The test behind a variable that is no signal.
    pub fn test(&self, variable: usize) -> &Test {
        &self.tests[variable - self.signals.len()]
    }
}

fn emptiness_warning(name: &str, labels: &[Label], polarity: Polarity) -> Option<String> {
    let fails_everywhere = |label: &Label| label.fails.complement().is_empty();
    if labels.iter().all(fails_everywhere) {
        Some(format!("the predicate `{name}` holds nowhere on the grid"))
    } else if polarity.positive && labels.iter().all(|label| label.holds.is_empty()) {
        Some(format!(
            "the predicate `{name}` contains no whole cell, so it never counts as true"
        ))
    } else {
        None
    }
}
