//! Test-action pairs in a loop: their file, their check, their simulation and their exports.

use super::domain::{Cube, Domain, Transition};
use super::pairs::Pair;
use super::pinwheel::meets;
use super::{Planning, Sources, uppaal};
use crate::container::{Stored, damaged, encode};
use crate::error::{Error, Result};
use crate::export::Format;
use crate::files::write_file;
use crate::timed::budget::Budget;
use crate::timed::closed::ClosedLoop;
use crate::timed::header::{macros, substitute};
use crate::timed::{Ending, Model, Play, Player, Setup};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Write};
use std::path::Path;

/// A controller without clocks or memory: a loop of tests, each with an action. It prints as such.
#[derive(Clone, Debug)]
pub struct Plan {
    planning: Planning,
    pairs: Vec<Pair>,
    /// The pair of each slot.
    order: Vec<usize>,
    pub(super) closed: ClosedLoop,
}

#[derive(Serialize, Deserialize)]
struct Header {
    sources: Sources,
    pairs: Vec<Pair>,
    order: Vec<usize>,
}

pub(super) fn describe(domain: &Domain, pairs: &[Pair]) -> String {
    let mut out = String::new();
    for (at, pair) in pairs.iter().enumerate() {
        let within = pair.period.map_or(String::new(), |period| {
            format!(", tested within {}", period as i32 * domain.test_time)
        });
        let test: Vec<String> = pair.test.iter().map(|cube| domain.describe(cube)).collect();
        let name = &domain.actions[pair.action].name;
        let _ = writeln!(
            out,
            "pair {}: {name}{within}\n  when {}",
            at + 1,
            test.join("\n    or ")
        );
    }
    out
}

impl Plan {
    pub(in crate::timed) const KIND: &str = "plan";

    pub(super) fn new(planning: Planning, pairs: Vec<Pair>, order: Vec<usize>) -> Result<Self> {
        let domain = &*planning.domain;
        let is_literal = |&(feature, values): &(usize, u64)| {
            domain
                .features
                .get(feature)
                .is_some_and(|own| values != 0 && values & !own.all() == 0)
        };
        let fits = |pair: &Pair| {
            pair.action < domain.actions.len()
                && !pair.test.is_empty()
                && pair.test.iter().flatten().all(is_literal)
                && pair.period.is_none_or(|period| {
                    (1..=(domain.horizon / domain.test_time) as u32).contains(&period)
                })
        };
        if !pairs.iter().all(fits)
            || !pairs.is_sorted_by(|a, b| a.action < b.action)
            || order.iter().any(|&pair| pair >= pairs.len())
        {
            return Err(damaged("its pairs don't fit its model"));
        }
        let text = uppaal::model(domain, &pairs, &uppaal::executive(domain, &pairs));
        let closed = ClosedLoop {
            model: Model::parse("the plan with its world", &text)?,
            safe: uppaal::SAFE.to_owned(),
        };
        Ok(Self {
            planning,
            pairs,
            order,
            closed,
        })
    }

    /// The numbers of its pairs and of the slots of its loop.
    pub fn size(&self) -> (usize, usize) {
        (self.pairs.len(), self.order.len())
    }

    #[cfg(test)]
    pub(super) fn parts(&self) -> (&[Pair], &[usize]) {
        (&self.pairs, &self.order)
    }

    pub(in crate::timed) fn save(&self, path: &Path) -> Result<()> {
        let header = Header {
            sources: self.planning.sources.clone(),
            pairs: self.pairs.clone(),
            order: self.order.clone(),
        };
        write_file(path, |out| encode(Self::KIND, &header, &[], out))
    }

    pub(in crate::timed) fn decode(stored: Stored) -> Result<Self> {
        let Header {
            sources,
            pairs,
            order,
        } = stored.header()?;
        stored.finish()?;
        Self::new(Planning::new(sources)?, pairs, order)
    }

    /// What is wrong, if anything, and the zones that the general verifier stored.
    pub(in crate::timed) fn verify(&self, budget: &Budget) -> Result<(Option<String>, usize)> {
        if !meets(
            &self.order,
            &Vec::from_iter(self.pairs.iter().map(|pair| pair.period)),
        ) {
            return Ok((
                Some("the loop doesn't test every pair within its deadline".to_owned()),
                0,
            ));
        }
        self.closed.check(budget)
    }

    /// A run of the network, told in the model's own names and without the moves that only pass news on.
    pub(in crate::timed) fn simulate(&self, setup: &Setup) -> Result<Play> {
        let (domain, steps) = (&self.planning.domain, setup.steps_or(200)?);
        let inner = Setup {
            steps: Some((2 * steps + 2).min(crate::timed::controller::MAX_STEPS)),
            ..setup.clone()
        };
        let mut play = self.closed.simulate(&inner, None)?;
        let column = |name: &str| {
            play.variables
                .iter()
                .position(|known| known.strip_prefix("f_") == Some(name))
        };
        let columns: Vec<Option<usize>> = domain
            .features
            .iter()
            .map(|feature| column(&feature.name))
            .collect();
        let mut events = Vec::new();
        for mut event in std::mem::take(&mut play.events).into_iter().skip(1) {
            let mut words = event
                .action
                .trim_start_matches("moved! ")
                .split([':', ' ', ','])
                .filter(|word| !word.is_empty());
            (event.player, event.action) = match [words.next(), words.next(), words.nth(1)] {
                [Some("World"), ..] | [None, ..] => (None, String::new()),
                [Some("Executive"), Some("due"), Some(action)] => {
                    (Some(Player::Controller), format!("start {}", &action[3..]))
                }
                [Some("Executive"), Some(action), _] => {
                    (Some(Player::Controller), format!("end {}", &action[3..]))
                }
                [Some(process), ..] if process.starts_with("P_") => {
                    (Some(Player::Environment), process[2..].to_owned())
                }
                _ => continue,
            };
            let value = |(column, &fixed): (&Option<usize>, &u8)| {
                column.map_or(fixed.into(), |at| event.values[at])
            };
            (event.values, event.clocks) = (
                columns.iter().zip(&domain.initial[0]).map(value).collect(),
                Vec::new(),
            );
            events.push(event);
        }
        let ending = if events.len() > steps + 1 && play.ending != Ending::Violated {
            Ending::OutOfSteps
        } else {
            play.ending
        };
        events.truncate(if ending == Ending::Violated {
            usize::MAX
        } else {
            steps + 1
        });
        let (variables, locations) = domain
            .features
            .iter()
            .map(|feature| (feature.name.clone(), feature.values.clone()))
            .unzip();
        Ok(Play {
            variables,
            locations,
            clocks: Vec::new(),
            events,
            ending,
        })
    }

    pub(in crate::timed) fn export(&self, format: &Format) -> Result<String> {
        match format {
            Format::C(name) => Ok(self.header(name)),
            Format::Dot => Ok(self.dot()),
            Format::Guards => Ok(self.to_string()),
            Format::Uppaal => Ok(self.closed.network().source.text.clone()),
            _ => Err(Error::input("a clockless plan has no such form")
                .help("export it as `c`, `dot`, `guards` or `uppaal`")),
        }
    }

    fn dot(&self) -> String {
        let (domain, mut out) = (
            &self.planning.domain,
            String::from("digraph plan {\n  node [shape=box];\n"),
        );
        for (slot, pair) in self.order.iter().map(|&pair| &self.pairs[pair]).enumerate() {
            let test = pair
                .test
                .iter()
                .map(|cube| domain.describe(cube))
                .collect::<Vec<_>>()
                .join("\\nor ");
            let (name, next) = (
                &domain.actions[pair.action].name,
                (slot + 1) % self.order.len(),
            );
            let _ = writeln!(
                out,
                "  {slot} [label=\"{name}\\nwhen {test}\"];\n  {slot} -> {next};"
            );
        }
        out + "}\n"
    }

    fn header(&self, name: &str) -> String {
        let (domain, upper) = (&self.planning.domain, name.to_uppercase());
        let cube = |cube: &Cube| {
            format!(
                "({})",
                Domain::expression(cube, |feature| format!("features[{feature}]"))
            )
        };
        let case = |(at, pair): (usize, &Pair)| {
            let test = pair
                .test
                .iter()
                .map(cube)
                .collect::<Vec<_>>()
                .join("\n            || ");
            format!(
                "    case {at}:\n        if ({test})\n            *action = {};\n        break;\n",
                pair.action
            )
        };
        let values = domain.features.iter().flat_map(|feature| {
            feature
                .values
                .iter()
                .enumerate()
                .map(|(at, value)| (format!("{}_{value}", feature.name), at))
        });
        let features = domain
            .features
            .iter()
            .enumerate()
            .map(|(at, feature)| (feature.name.clone(), at));
        let actions = domain
            .actions
            .iter()
            .enumerate()
            .map(|(at, action)| (action.name.clone(), at));
        let lists = [
            ("FEATURE", Vec::from_iter(features)),
            ("VALUE", values.collect()),
            ("ACTION", actions.collect()),
        ];
        let list = |numbers: Vec<usize>| {
            numbers
                .chunks(20)
                .map(|row| {
                    format!(
                        "\n    {}",
                        String::from_iter(row.iter().map(|number| format!("{number}, ")))
                            .trim_end()
                    )
                })
                .collect()
        };
        let delay = |action: &Transition| {
            action.latest.map_or(0, |latest| latest - domain.test_time) as usize
        };
        let gaps = [
            (
                "macros",
                lists
                    .into_iter()
                    .map(|(kind, names)| macros(&format!("{upper}_{kind}"), names))
                    .collect(),
            ),
            ("test_time", domain.test_time.to_string()),
            ("slots", self.order.len().to_string()),
            ("order", list(self.order.clone())),
            (
                "counts",
                list(
                    domain
                        .features
                        .iter()
                        .map(|feature| feature.values.len())
                        .collect(),
                ),
            ),
            ("delays", list(domain.actions.iter().map(delay).collect())),
            ("tests", self.pairs.iter().enumerate().map(case).collect()),
        ];
        substitute(include_str!("plan.h.in"), name, &gaps)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order: String = self
            .order
            .iter()
            .map(|pair| format!(" {}", pair + 1))
            .collect();
        writeln!(
            f,
            "{}loop:{}",
            describe(&self.planning.domain, &self.pairs),
            if order.is_empty() { " empty" } else { &order }
        )
    }
}
