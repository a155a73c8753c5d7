//! Test-action pairs in a loop, and their file.

use super::network;
use super::pair::{Pair, describe};
use crate::base::container::{Stored, Version, damaged, encode};
use crate::base::error::Result;
use crate::plant::circa::problem::planning::{Planning, Sources};
use crate::plant::timed::closed::ClosedLoop;
use crate::plant::timed::problem::model::Model;
use serde::{Deserialize, Serialize};
use std::{fmt, io};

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

impl Plan {
    pub(crate) const KIND: &str = "plan";

    pub(crate) fn new(planning: Planning, pairs: Vec<Pair>, order: Vec<usize>) -> Result<Self> {
        let domain = &*planning.domain;
        if !pairs.iter().all(|pair| pair.fits(domain))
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

    pub(crate) fn encode(&self, out: &mut dyn io::Write) -> io::Result<()> {
        let header = Header {
            sources: self.planning.sources.clone(),
            pairs: self.pairs.clone(),
            order: self.order.clone(),
        };
        encode(Self::KIND, Version::One, &header, &[], out)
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
