//! The variables of the monitor's letters: signals first, then tests of the cell, then of the input.

use crate::base::error::Result;
use crate::base::progress::{self, Extent, Watch};
use crate::ltl::Reading;
use crate::plant::grid::abstraction::{Label, Layout, Mask, Paths};
use crate::plant::grid::problem::{Atom, GridProblem, Predicate};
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
    pub leaders: Vec<usize>,
    /// About predicates that the grid can't see.
    pub warnings: Vec<String>,
}

/// Numbers the inputs by `key`, and lists the first input with each number.
fn group<K: Eq + std::hash::Hash>(
    inputs: usize,
    key: impl Fn(usize) -> K,
) -> (Vec<usize>, Vec<usize>) {
    let mut index = FxHashMap::default();
    let mut firsts = Vec::new();
    let number = |input| {
        *index.entry(key(input)).or_insert_with(|| {
            firsts.push(input);
            firsts.len() - 1
        })
    };
    ((0..inputs).map(number).collect(), firsts)
}

/// The inputs grouped by the values that `predicate` reads.
fn cases(problem: &GridProblem, predicate: &Predicate) -> (Vec<usize>, Vec<usize>) {
    let model = &problem.model;
    let read = predicate.shape.reads() >> model.first_input();
    if read == 0 {
        return (Vec::new(), vec![0]);
    }
    group(model.input_count(), |input| {
        let values = model.input_vector(input).into_iter().enumerate();
        values
            .filter(|(at, _)| read >> at & 1 == 1)
            .map(|(_, value)| value.to_bits())
            .collect::<Vec<_>>()
    })
}

impl Alphabet {
    /// An upper bound on the bytes that [`new`](Self::new) takes.
    pub fn bytes(problem: &GridProblem, layout: &Layout) -> f64 {
        let bytes = |predicate: &Predicate| {
            let words = layout
                .projected(|position| predicate.shape.reads() >> layout.order[position] & 1 == 1)
                .words();
            cases(problem, predicate).1.len() as f64 * (24 * words + 2 * size_of::<Mask>()) as f64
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
        let model = &problem.model;
        let mut alphabet = Self {
            readings: vec![Reading::Known(0); problem.atoms.len()],
            ..Self::default()
        };
        for (atom, kind) in problem.atoms.iter().enumerate() {
            if let Atom::Signal(signal) = *kind {
                alphabet.readings[atom] = Reading::Known(alphabet.signals.len());
                alphabet.signals.push(signal);
            }
        }
        let polarities = problem.spec.requirement.polarities();
        let mut predicates: Vec<_> = problem.predicates().collect();
        predicates
            .sort_by_key(|(_, predicate)| predicate.shape.reads() >> model.first_input() != 0);
        let count = predicates.len();
        for (done, (atom, predicate)) in predicates.into_iter().enumerate() {
            watch.budget().reached(Extent::Predicates(done, count));
            let (by_input, firsts) = cases(problem, predicate);
            let labels: Vec<Label> = firsts
                .iter()
                .map(|&input| {
                    progress::tick(LABEL_WORK)?;
                    Ok(Label::new(
                        model,
                        layout,
                        &predicate.with_input(model, input),
                    ))
                })
                .collect::<Result<_>>()?;
            let [negated, plain] = polarities[atom];
            alphabet.warnings.extend_from_slice(&predicate.warnings);
            if labels
                .iter()
                .all(|label| label.fails.complement().is_empty())
            {
                alphabet.warnings.push(format!(
                    "the predicate `{}` holds nowhere on the grid",
                    predicate.name
                ));
            } else if plain && labels.iter().all(|label| label.holds.is_empty()) {
                alphabet.warnings.push(format!(
                    "the predicate `{}` contains no whole cell, so it never counts as true",
                    predicate.name
                ));
            }
            let variable = alphabet.signals.len() + alphabet.tests.len();
            let uncertain = plain && negated && labels.iter().any(Label::has_cut_cells);
            alphabet.readings[atom] = if uncertain {
                Reading::Uncertain(variable)
            } else {
                Reading::Known(variable)
            };
            let (holds, fails): (Vec<Mask>, Vec<Mask>) = labels
                .into_iter()
                .map(|label| (label.holds, label.fails))
                .unzip();
            // A predicate that only occurs negated is true, for the monitor, wherever it may be.
            let variables = match (uncertain, plain) {
                (true, _) => vec![holds, fails],
                (false, true) => vec![holds],
                (false, false) => vec![fails.iter().map(Mask::complement).collect()],
            };
            alphabet
                .tests
                .extend(variables.into_iter().map(|masks| Test {
                    masks,
                    by_input: by_input.clone(),
                }));
        }
        for (atom, kind) in problem.atoms.iter().enumerate() {
            let Atom::Throughout(predicate, positive) = kind else {
                continue;
            };
            let (by_input, firsts) = cases(problem, predicate);
            let paths = Paths::new(model, layout);
            let label =
                |&input: &usize| Label::new(model, layout, &predicate.with_input(model, input));
            let sets: Vec<Mask> = firsts
                .iter()
                .map(label)
                .map(|label| if *positive { label.holds } else { label.fails })
                .collect();
            let staying = |input: usize| {
                paths.staying_in(
                    &sets[by_input.get(input).copied().unwrap_or(0)],
                    input,
                    watch,
                )
            };
            let masks = (0..model.input_count())
                .into_par_iter()
                .map(staying)
                .collect::<Result<_>>()?;
            alphabet.readings[atom] = Reading::Known(alphabet.signals.len() + alphabet.tests.len());
            alphabet.tests.push(Test {
                masks,
                by_input: (0..model.input_count()).collect(),
            });
        }
        let letter = |input: usize| {
            alphabet
                .tests
                .iter()
                .map(|test| test.by_input.get(input).copied())
                .collect::<Vec<_>>()
        };
        let (classes, leaders) = group(model.input_count(), letter);
        Ok(Self {
            classes,
            leaders,
            ..alphabet
        })
    }

    /// The test behind a variable that is no signal.
    pub fn test(&self, variable: usize) -> &Test {
        &self.tests[variable - self.signals.len()]
    }
}
