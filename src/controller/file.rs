//! The `.ctl` files of sampled plants, as `docs/controllers.md` describes them.

use super::{Controller, GridController, Kind, MoveTable, Strategy};
use crate::abstraction::Layout;
use crate::container::{self, Stored, damaged};
use crate::error::{Error, Result};
use crate::files::write_file;
use crate::game::symbolic::discrete::Policy;
use crate::game::{Choice, Outcome};
use crate::problem::{self, GridProblem, Problem, Sources};
use serde::{Deserialize, Serialize};
use std::io::{self, Write};
use std::path::Path;

#[derive(Serialize, Deserialize)]
struct DiscreteHeader<P> {
    sources: Sources,
    policy: P,
}

#[derive(Serialize, Deserialize)]
struct GridHeader {
    sources: Sources,
    /// The sizes that the sources must give again.
    cells: Vec<usize>,
    inputs: usize,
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

impl Controller {
    /// Writes the controller to `path`, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path, |out| self.encode(out))
    }

    /// Reads a controller written by [`save`](Self::save).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Stored::open(path.as_ref(), Self::decode)
    }

    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        let sources = self.problem.spec().sources.clone();
        let GridController { problem, strategy } = match &self.kind {
            Kind::Grid(grid) => &**grid,
            Kind::Discrete(game) => {
                return container::encode(
                    "discrete",
                    &DiscreteHeader {
                        sources,
                        policy: &game.policy,
                    },
                    &[],
                    out,
                );
            }
        };
        let table = |table: &MoveTable| TableHeader {
            outcomes: table.outcomes.clone(),
            words: table.words.len(),
        };
        let header = GridHeader {
            sources,
            cells: problem.model.axes.iter().map(|axis| axis.cells).collect(),
            inputs: strategy.inputs,
            order: strategy.layout.order.clone(),
            starts_done: strategy.starts_done,
            roots: strategy.roots.clone(),
            choices: strategy.choices.clone(),
            tables: strategy.tables.iter().map(table).collect(),
            steps: strategy.steps,
        };
        container::encode(
            "grid",
            &header,
            &strategy
                .tables
                .iter()
                .map(|table| &table.words[..])
                .collect::<Vec<_>>(),
            out,
        )
    }

    fn decode(mut stored: Stored) -> Result<Self> {
        let unfit = || damaged("its strategy doesn't fit its model");
        let controller = match stored.kind.as_str() {
            "grid" => {
                let header: GridHeader = stored.header()?;
                match Problem::from_sources(&header.sources)?.0 {
                    problem::Kind::Grid(problem) if header.fits(&problem) => {
                        let strategy = header.strategy(&problem, &mut stored)?;
                        Self::of_grid(problem, strategy)
                    }
                    _ => return Err(unfit()),
                }
            }
            "discrete" => {
                let DiscreteHeader::<Policy> { sources, policy } = stored.header()?;
                match Problem::from_sources(&sources)?.0 {
                    problem::Kind::Discrete(game) if policy.fits(&game) => {
                        Self::of_game(game, policy)
                    }
                    _ => return Err(unfit()),
                }
            }
            other => {
                return Err(Error::input(format!(
                    "expected a sampled plant's controller, but this one's kind is `{other}`"
                )));
            }
        };
        stored.finish().map(|()| controller)
    }
}

impl GridHeader {
    /// Reads the tables that follow a header that fits `problem`.
    fn strategy(self, problem: &GridProblem, stored: &mut Stored) -> Result<Strategy> {
        let Self {
            inputs,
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
            if words != 0 && words != layout.words() * table.planes(inputs) {
                return Err(damaged("a table has the wrong size"));
            }
            table.words = stored.words(words)?;
            if table.is_in_range(inputs) {
                Ok(table)
            } else {
                Err(damaged("a table names a move that doesn't exist"))
            }
        };
        let tables = tables.into_iter().map(table).collect::<Result<_>>()?;
        Ok(Strategy {
            layout,
            inputs,
            starts_done,
            roots,
            choices,
            tables,
            steps,
        })
    }

    /// Whether every size and index is one that lookups can trust.
    fn fits(&self, problem: &GridProblem) -> bool {
        let model = &problem.model;
        let choice_fits = |(at, choice): (usize, &Choice)| match *choice {
            Choice::Case(case) => case < self.tables.len(),
            Choice::Signal { signal, next } => {
                signal < problem.signals.len() && next.iter().all(|&next| next < at)
            }
        };
        let outcome_fits = |outcome: &Outcome| !matches!(*outcome, Outcome::Next(state) if state >= self.roots.len());
        self.cells
            .iter()
            .copied()
            .eq(model.axes.iter().map(|axis| axis.cells))
            && self.inputs == model.input_count()
            && self.order.len() == model.axes.len()
            && (0..model.axes.len()).all(|axis| self.order.contains(&axis))
            && !self.roots.is_empty()
            && self.roots.iter().all(|&root| root < self.choices.len())
            && self.choices.iter().enumerate().all(choice_fits)
            && self
                .tables
                .iter()
                .flat_map(|table| &table.outcomes)
                .all(outcome_fits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::container::MAGIC;
    use crate::problem::tests::{game, problem};

    fn controller() -> Controller {
        let model = "period = 1\nstate.x = { range = [0, 9], cells = 9 }\ninput.u = { values = [-1.5, 0, 1.5] }\ndynamics.x = 'u'";
        let spec = "formula = 'G(f -> X slow)'\nenvironment = ['f']\npredicates.slow = 'u == 0'";
        crate::synthesize(&problem(model, spec), &crate::Options::default())
            .unwrap()
            .controller
            .unwrap()
    }

    fn decoded(bytes: &[u8]) -> Result<Controller> {
        Stored::decode(bytes.to_vec()).and_then(Controller::decode)
    }

    fn encoded(controller: &Controller) -> Vec<u8> {
        let mut bytes = Vec::new();
        controller.encode(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn every_changed_or_missing_byte_is_noticed() {
        let bytes = encoded(&controller());
        assert_eq!(encoded(&decoded(&bytes).unwrap()), bytes);
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 1 << (at % 8);
            assert!(
                decoded(&changed).is_err() && decoded(&bytes[..at]).is_err(),
                "byte {at}"
            );
        }
    }

    #[test]
    fn a_correct_checksum_does_not_excuse_a_wrong_index() {
        let changes: [fn(&mut Strategy); 6] = [
            |strategy| strategy.roots[0] = 99,
            |strategy| {
                strategy.choices[0] = Choice::Signal {
                    signal: 0,
                    next: [0, 0],
                }
            },
            |strategy| strategy.tables[0].outcomes[0] = Outcome::Next(99),
            |strategy| strategy.tables[0].words.fill(1),
            |strategy| strategy.tables[0].words.push(0),
            |strategy| strategy.layout.order[0] = 1,
        ];
        for change in changes {
            let mut controller = controller();
            let Kind::Grid(grid) = &mut controller.kind else {
                panic!("a grid")
            };
            change(&mut grid.strategy);
            assert!(
                decoded(&encoded(&controller))
                    .unwrap_err()
                    .to_string()
                    .contains("damaged")
            );
        }
    }

    #[test]
    fn a_games_policy_must_fit_its_variables() {
        let changes: [fn(&mut Policy); 7] = [
            |policy| policy.moving = 999,
            |policy| policy.fields[0].size = 5,
            |policy| policy.fields[0].now[0] = 98,
            |policy| policy.next[0].push(0),
            |policy| policy.moving = policy.allowed,
            |policy| policy.diagrams.nodes[0][1] = 2,
            |policy| drop(policy.fields.pop()),
        ];
        let model = "controller.x = { range = [0, 2] }\nenvironment.y = 'bool'";
        let problem = game(model, "formula = 'G(y -> X p)'\npredicates.p = 'x == 1'");
        let good = crate::synthesize(&problem, &crate::Options::default())
            .unwrap()
            .controller
            .unwrap();
        assert_eq!(encoded(&decoded(&encoded(&good)).unwrap()), encoded(&good));
        for change in changes {
            let mut controller = good.clone();
            let Kind::Discrete(game) = &mut controller.kind else {
                panic!("a game")
            };
            change(&mut game.policy);
            assert!(
                decoded(&encoded(&controller))
                    .unwrap_err()
                    .to_string()
                    .contains("damaged")
            );
        }
    }

    #[test]
    fn a_later_version_is_named() {
        let mut bytes = encoded(&controller());
        bytes[MAGIC.len()] = 7;
        let (content, checksum) = bytes.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(content).to_le_bytes();
        assert!(
            decoded(&bytes)
                .unwrap_err()
                .to_string()
                .contains("format version 7")
        );
    }
}
