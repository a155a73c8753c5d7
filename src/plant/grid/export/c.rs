//! A grid's C header: its constants, around the code of `templates/`.

use super::lookup::Finder;
use super::packed::{MAX_BYTES, Packed};
use super::{diagram, flat};
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::ltl::Hold;
use crate::output::initializer::{Initializer, braced};
use crate::output::{Footprint, HeaderStyle, Lookup, Table};
use crate::plant::grid::controller::{GridController, Move, Strategy};
use crate::plant::grid::problem::{MAX_TURNS, Model};
use crate::plant::grid::solve::Choice;
use crate::plant::sampled::header::{Definitions, Preamble};
use crate::plant::sampled::outcome::Outcome;
use askama::Template;
use std::fmt::Display;
use std::io::{self, Write};

pub fn write(
    controller: &GridController,
    name: &str,
    style: HeaderStyle,
    out: &mut dyn Write,
) -> io::Result<Footprint> {
    let header = Header::new(controller, name, style)?;
    writeln!(out, "{header}")?;
    Ok(header.footprint)
}

fn pack(controller: &GridController, table: Table) -> Result<Packed> {
    let diagram = match table {
        Table::Flat => None,
        _ => progress::in_pool(None, || diagram::pack(controller))?,
    };
    // A flat table is given up as soon as it is the larger.
    let max_bytes = diagram.as_ref().map_or(MAX_BYTES, Packed::bytes);
    let flat = match table {
        Table::Diagram => None,
        _ => flat::pack(controller, max_bytes),
    };
    Packed::smaller(flat, diagram).ok_or_else(|| {
        Error::limit("the C header's table is past the limit of 64 MiB")
            .help("a scenario can leave the header out with `header = false`")
    })
}

/// The tests of the signals that pick a table. The header numbers a node from 0 if it is a test,
/// and as `-1 - t` if it stands for table `t`.
struct SignalTests {
    /// Each is a signal, the node if it is false, and the node if it is true.
    tests: Vec<[i64; 3]>,
    /// The node of each of the strategy's choices.
    nodes: Vec<i64>,
    /// The most tests on one path.
    depth: usize,
}

impl SignalTests {
    fn new(strategy: &Strategy) -> Self {
        let mut tests = Vec::new();
        let mut nodes = Vec::new();
        let mut depths = Vec::<usize>::new();
        // A choice comes after those that it leads to.
        for choice in &strategy.choices {
            match *choice {
                Choice::Case(case) => {
                    nodes.push(-1 - case as i64);
                    depths.push(0);
                }
                Choice::Signal { signal, next } => {
                    let [if_false, if_true] = next;
                    nodes.push(tests.len() as i64);
                    depths.push(1 + depths[if_false].max(depths[if_true]));
                    tests.push([signal as i64, nodes[if_false], nodes[if_true]]);
                }
            }
        }
        let depth = depths.into_iter().max().unwrap_or(0);
        Self {
            tests,
            nodes,
            depth,
        }
    }
}

#[derive(Template)]
#[template(path = "plant/grid/export/templates/grid.h.in", escape = "none")]
struct Header<'a> {
    name: &'a str,
    model: &'a Model,
    strategy: &'a Strategy,
    preamble: Preamble<'a>,
    definitions: Definitions<'a>,
    finder: Finder,
    packed: Packed,
    signals: SignalTests,
    footprint: Footprint,
}

/// Each table's rows have the fields of its struct in the templates.
impl<'a> Header<'a> {
    fn new(controller: &'a GridController, name: &'a str, style: HeaderStyle) -> Result<Self> {
        let problem = &*controller.problem;
        let model = &problem.model;
        let strategy = &controller.strategy;
        let finder = Finder::new(&model.axes, style.lookup)?;
        let packed = pack(controller, style.table)?;
        let signals = SignalTests::new(strategy);
        let axis_bytes = finder.row_bytes * model.axes.len();
        let value_bytes = 8 * (strategy.actions.inputs * model.inputs.len()).max(1);
        let root_bytes = 4 * strategy.roots.len();
        let choice_bytes = 12 * signals.tests.len().max(1);
        let hold_bytes = 4 * packed.moves.len() * usize::from(strategy.actions.has_holds());
        let footprint = Footprint {
            table: packed.table,
            bytes: packed.bytes()
                + axis_bytes
                + value_bytes
                + root_bytes
                + choice_bytes
                + hold_bytes,
            steps: packed.steps + signals.depth,
        };
        Ok(Self {
            name,
            model,
            strategy,
            preamble: Preamble { name, problem },
            definitions: Definitions { name, problem },
            finder,
            packed,
            signals,
            footprint,
        })
    }

    /// Wrapping a state exactly takes much code, which other headers are spared.
    fn has_periodic_axis(&self) -> bool {
        self.model.axes.iter().any(|axis| axis.periodic)
    }

    fn has_holds(&self) -> bool {
        self.strategy.actions.has_holds()
    }

    fn axes(&self) -> impl Display {
        Initializer::new(self.finder.rows.iter())
    }

    fn values(&self) -> impl Display {
        let inputs = if self.model.inputs.is_empty() {
            0
        } else {
            self.strategy.actions.inputs
        };
        let rows = (0..inputs).map(|input| braced(self.model.input_vector(input)));
        Initializer::new(rows).or("{0.0}")
    }

    fn roots(&self) -> impl Display {
        let roots = self.strategy.roots.iter();
        Initializer::new(roots.map(|&root| self.signals.nodes[root]))
    }

    fn choices(&self) -> impl Display {
        Initializer::new(self.signals.tests.iter().map(braced)).or("{0, -1, -1}")
    }

    fn moves(&self) -> impl Display {
        let row = |&Move {
                       outcome,
                       input,
                       hold,
                   }: &Move| {
            let mut fields = match outcome {
                Outcome::Done | Outcome::AssumptionViolated => vec![-1, -1],
                Outcome::DoneWithInput => vec![-1, input as i64],
                Outcome::Next(next) => vec![next as i64, input as i64],
            };
            fields.extend(self.has_holds().then_some(match hold {
                Hold::For(samples) => samples as i64 - 1,
                Hold::Endless => -1,
            }));
            braced(fields)
        };
        Initializer::new(self.packed.moves.iter().map(row))
    }

    fn codes(&self) -> impl Display {
        Initializer::new(self.packed.codes.iter()).or("0")
    }

    fn flat_tables(&self) -> impl Display {
        Initializer::new(self.packed.tables.iter().map(braced))
    }

    fn levels(&self) -> impl Display {
        Initializer::new(self.packed.levels.iter().map(braced))
    }

    fn diagram_roots(&self) -> impl Display {
        Initializer::new(self.packed.tables.iter().flatten())
    }
}
