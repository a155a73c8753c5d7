//! A grid controller's `.ctl` file, as `docs/controllers.md` describes it.

use super::lookup::GridController;
use super::strategy::{MoveTable, Strategy};
use crate::base::container::{self, Stored, Version, damaged};
use crate::base::error::Result;
use crate::ltl::Hold;
use crate::plant::grid::abstraction::Layout;
use crate::plant::grid::problem::{GridProblem, MAX_HOLD, Model};
use crate::plant::grid::solve::{Actions, Choice};
use crate::plant::sampled::outcome::Outcome;
use crate::plant::sampled::spec::Sources;
use serde::{Deserialize, Serialize};
use std::io::{self, Write};

pub const KIND: &str = "grid";

#[derive(Serialize, Deserialize)]
struct Header {
    sources: Sources,
    /// The sizes that the sources must give again.
    cells: Vec<usize>,
    inputs: usize,
    /// The holds after that of one sample. `None` is an endless one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    holds: Vec<Option<usize>>,
    order: Vec<usize>,
    starts_done: bool,
    roots: Vec<usize>,
    choices: Vec<Choice>,
    tables: Vec<TableHeader>,
    steps: Option<usize>,
}

#[derive(Serialize, Deserialize)]
struct TableHeader {
    outcomes: Vec<Outcome>,
    words: usize,
}

pub fn encode(controller: &GridController, out: &mut dyn Write) -> io::Result<()> {
    let GridController { problem, strategy } = controller;
    let table = |table: &MoveTable| TableHeader {
        outcomes: table.outcomes.clone(),
        words: table.words.len(),
    };
    let header = Header {
        sources: problem.spec.sources.clone(),
        cells: problem.model.axes.iter().map(|axis| axis.cells).collect(),
        inputs: strategy.actions.inputs,
        holds: strategy.actions.holds[1..]
            .iter()
            .map(|hold| hold.samples())
            .collect(),
        order: strategy.layout.order.clone(),
        starts_done: strategy.starts_done,
        roots: strategy.roots.clone(),
        choices: strategy.choices.clone(),
        tables: strategy.tables.iter().map(table).collect(),
        steps: strategy.steps,
    };
    let tables: Vec<&[u64]> = strategy
        .tables
        .iter()
        .map(|table| &table.words[..])
        .collect();
    let model = &problem.model;
    let is_new = strategy.actions.has_holds() || model.is_chosen || model.unbounded_axes() != 0;
    let version = match is_new {
        true => Version::Two,
        false => Version::One,
    };
    container::encode(KIND, version, &header, &tables, out)
}

pub fn decode(mut stored: Stored) -> Result<GridController> {
    let header: Header = stored.header()?;
    let problem = GridProblem::new(&header.sources)?;
    if !header.fits(&problem) {
        return Err(damaged("its strategy doesn't fit its model"));
    }
    let strategy = header.strategy(&problem, &mut stored)?;
    stored.finish()?;
    Ok(GridController {
        problem: problem.into(),
        strategy,
    })
}

impl Header {
    fn actions(&self) -> Actions {
        let mut actions = Actions::without_holds(self.inputs);
        let holds = self.holds.iter();
        actions
            .holds
            .extend(holds.map(|samples| samples.map_or(Hold::Endless, Hold::For)));
        actions
    }

    /// Reads the tables that follow a header that fits `problem`.
    fn strategy(self, problem: &GridProblem, stored: &mut Stored) -> Result<Strategy> {
        let actions = self.actions();
        let Self {
            order,
            starts_done,
            roots,
            choices,
            tables,
            steps,
            ..
        } = self;
        let layout = Layout::new(&problem.model, order);
        let table = |TableHeader { outcomes, words }| {
            let mut table = MoveTable {
                outcomes,
                words: Vec::new(),
            };
            if words != 0 && words != layout.words() * table.planes(actions.count()) {
                return Err(damaged("a table has the wrong size"));
            }
            table.words = stored.words(words)?;
            if table.is_in_range(actions.count()) {
                Ok(table)
            } else {
                Err(damaged("a table names a move that doesn't exist"))
            }
        };
        let tables = tables.into_iter().map(table).collect::<Result<_>>()?;
        Ok(Strategy {
            layout,
            actions,
            starts_done,
            roots,
            choices,
            tables,
            steps,
        })
    }

    /// Whether every size and index is one that lookups can trust.
    fn fits(&self, problem: &GridProblem) -> bool {
        self.grid_fits(&problem.model)
            && self.choices_fit(problem.signals.len())
            && self.outcomes_fit()
    }

    fn grid_fits(&self, model: &Model) -> bool {
        let cells = model.axes.iter().map(|axis| &axis.cells);
        self.cells.iter().eq(cells)
            && self.inputs == model.input_count()
            && self
                .actions()
                .holds
                .is_sorted_by(|shorter, longer| shorter < longer)
            && self
                .holds
                .iter()
                .flatten()
                .all(|&samples| samples.is_power_of_two() && samples <= MAX_HOLD)
            && self.order.len() == model.axes.len()
            && (0..model.axes.len()).all(|axis| self.order.contains(&axis))
    }

    /// A node may lead only to earlier ones, so that every lookup ends.
    fn choices_fit(&self, signals: usize) -> bool {
        let fits = |(at, choice): (usize, &Choice)| match *choice {
            Choice::Case(case) => case < self.tables.len(),
            Choice::Signal { signal, next } => {
                signal < signals && next.iter().all(|&next| next < at)
            }
        };
        !self.roots.is_empty()
            && self.roots.iter().all(|&root| root < self.choices.len())
            && self.choices.iter().enumerate().all(fits)
    }

    fn outcomes_fit(&self) -> bool {
        let mut outcomes = self.tables.iter().flat_map(|table| &table.outcomes);
        outcomes.all(|outcome| match *outcome {
            Outcome::Next(state) => state < self.roots.len(),
            _ => true,
        })
    }
}
