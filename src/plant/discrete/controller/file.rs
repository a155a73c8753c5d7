//! A discrete controller's `.ctl` file, as `docs/controllers.md` describes it.

use super::lookup::DiscreteController;
use super::policy::Policy;
use crate::base::container::{self, Stored, damaged};
use crate::base::error::Result;
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::sampled::spec::Sources;
use serde::{Deserialize, Serialize};
use std::io::{self, Write};

pub const KIND: &str = "discrete";

#[derive(Serialize, Deserialize)]
struct Header<P> {
    sources: Sources,
    policy: P,
}

pub fn encode(controller: &DiscreteController, out: &mut dyn Write) -> io::Result<()> {
    let header = Header {
        sources: controller.problem.spec.sources.clone(),
        policy: &controller.policy,
    };
    container::encode(KIND, container::Version::One, &header, &[], out)
}

pub fn decode(stored: Stored) -> Result<DiscreteController> {
    let Header::<Policy> { sources, policy } = stored.header()?;
    let problem = DiscreteProblem::new(&sources)?;
    if !policy.fits(&problem) {
        return Err(damaged("its strategy doesn't fit its model"));
    }
    stored.finish()?;
    Ok(DiscreteController {
        problem: problem.into(),
        policy,
    })
}
