//! The variables of the monitor's letters: signals first, then tests of the cell, then of the
//! input.

use crate::base::error::Result;
use crate::base::progress::{self, Extent, Watch};
use crate::ltl::{Polarity, Reading};
use crate::plant::grid::abstraction::{Label, Layout, Mask, Paths};
use crate::plant::grid::problem::{Atom, GridProblem, Model, Predicate};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// What labelling the cells for one predicate counts as, towards the next check of the budget.
const LABEL_WORK: usize = 512;

/// The cells in which a variable is true, which may depend on the input.
#[derive(Debug)]
pub struct Test {
    masks: Vec<Mask>,
    /// Empty if there is one mask for all inputs.
    by_input: Vec<usize>,
}

impl Test {
    pub fn masks(&self) -> &[Mask] {
        &self.masks
    }

    /// The position of an input's mask.
    pub fn case(&self, input: usize) -> usize {
        self.by_input.get(input).copied().unwrap_or(0)
    }

    pub fn mask(&self, input: usize) -> &Mask {
        &self.masks[self.case(input)]
    }

    pub fn reads_input(&self) -> bool {
        !self.by_input.is_empty()
    }
}

#[derive(Debug, Default)]
pub struct Alphabet {
    /// The signal behind each of the first variables.
    pub signals: Vec<usize>,
    /// The variables after those.
    pub tests: Vec<Test>,
    /// For each atom of the formula.
    pub readings: Vec<Reading>,
    /// Inputs of one class make the same letter in every cell.
    pub classes: Vec<usize>,
    /// The first input of each class.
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

    pub fn new(problem: &GridProblem, layout: &Layout, watch: &Watch) -> Result<Self> {
        let mut alphabet = Self {
            readings: vec![Reading::Known(0); problem.atoms.len()],
            ..Self::default()
        };
        alphabet.add_signals(problem);
        alphabet.add_predicates(problem, layout, watch)?;
        alphabet.add_path_tests(problem, layout, watch)?;
        alphabet.classify_inputs(problem.model.input_count());
        Ok(alphabet)
    }

    fn next_variable(&self) -> usize {
        self.signals.len() + self.tests.len()
    }

    fn add_signals(&mut self, problem: &GridProblem) {
        for (atom, kind) in problem.atoms.iter().enumerate() {
            if let Atom::Signal(signal) = *kind {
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
            self.readings[atom] = self.add_tests(labels, &groups, polarity);
        }
        Ok(())
    }

    /// Adds the variables for one predicate, which has a label for each of `groups`. A cell that
    /// the predicate cuts must count against the controller. If the predicate occurs both plain
    /// and negated, that takes two variables: surely true, and surely false.
    fn add_tests(&mut self, labels: Vec<Label>, groups: &Groups, polarity: Polarity) -> Reading {
        let variable = self.next_variable();
        let is_uncertain =
            polarity.positive && polarity.negative && labels.iter().any(Label::has_cut_cells);
        let (holds, fails): (Vec<Mask>, Vec<Mask>) = labels
            .into_iter()
            .map(|label| (label.holds, label.fails))
            .unzip();
        let test = |masks| Test {
            masks,
            by_input: groups.by_input.clone(),
        };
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
        self.tests.push(test(masks));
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
            self.tests.push(Test {
                masks,
                by_input: (0..model.input_count()).collect(),
            });
        }
        Ok(())
    }

    fn classify_inputs(&mut self, inputs: usize) {
        let groups = Groups::by_key(inputs, |input| {
            let masks = self
                .tests
                .iter()
                .map(|test| test.by_input.get(input).copied());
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
