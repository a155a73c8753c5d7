//! Test-action pairs in a loop: their file, their check, their simulation and their exports.

use super::network;
use super::pair::Pair;
use crate::base::container::{Stored, damaged, encode};
use crate::base::error::Result;
use crate::plant::circa::problem::domain::Domain;
use crate::plant::circa::problem::planning::{Planning, Sources};
use crate::plant::circa::solve::pinwheel::meets;
use crate::plant::common::Setup;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::closed::ClosedLoop;
use crate::plant::timed::problem::model::Model;
use crate::plant::timed::sim::play::{Ending, Play, Player};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Write};
use std::io;

/// A controller without clocks or memory: a loop of tests, each with an action. It prints as such.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) planning: Planning,
    pub(crate) pairs: Vec<Pair>,
    /// The pair of each slot.
    pub(crate) order: Vec<usize>,
    pub(crate) closed: ClosedLoop,
}

#[derive(Serialize, Deserialize)]
struct Header {
    sources: Sources,
    pairs: Vec<Pair>,
    order: Vec<usize>,
}

pub(crate) fn describe(domain: &Domain, pairs: &[Pair]) -> String {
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
    pub(crate) const KIND: &str = "plan";

    pub(crate) fn new(planning: Planning, pairs: Vec<Pair>, order: Vec<usize>) -> Result<Self> {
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
        let text = network::model(domain, &pairs, &network::executive(domain, &pairs));
        let closed = ClosedLoop {
            model: Model::parse("the plan with its world", &text)?,
            safe: network::SAFE.to_owned(),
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
    pub(crate) fn parts(&self) -> (&[Pair], &[usize]) {
        (&self.pairs, &self.order)
    }

    pub(crate) fn encode(&self, out: &mut dyn io::Write) -> io::Result<()> {
        let header = Header {
            sources: self.planning.sources.clone(),
            pairs: self.pairs.clone(),
            order: self.order.clone(),
        };
        encode(Self::KIND, &header, &[], out)
    }

    pub(crate) fn decode(stored: Stored) -> Result<Self> {
        let Header {
            sources,
            pairs,
            order,
        } = stored.header()?;
        stored.finish()?;
        Self::new(Planning::new(sources)?, pairs, order)
    }

    /// What is wrong, if anything, and the zones that the general verifier stored.
    pub(crate) fn verify(&self, budget: &Budget) -> Result<(Option<String>, usize)> {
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
    pub(crate) fn simulate(&self, setup: &Setup) -> Result<Play> {
        let (domain, steps) = (&self.planning.domain, setup.steps_or(200)?);
        let inner = Setup {
            steps: Some((2 * steps + 2).min(crate::plant::common::MAX_STEPS)),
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
