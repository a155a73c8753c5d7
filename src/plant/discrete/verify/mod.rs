//! The closed loop of a discrete game, by symbolic model checking: forward reachability, and the
//! search for fair cycles of Emerson and Lei. No game is solved. The monitor and the encoding of
//! the rules are the solver's.

mod closed_loop;
mod decoded;
mod images;
mod observer;

use super::controller::DiscreteController;
use super::problem::encoding;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::Manager;
use crate::plant::common::Verdict;
use crate::plant::sampled::controller::Checked;
use closed_loop::ClosedLoop;
use images::Images;
use observer::{Modes, Observer};

pub fn check(controller: &DiscreteController, bytes: u64, watch: &Watch) -> Result<Checked> {
    let game = &controller.problem;
    let policy = &controller.policy;
    let monitor = controller.exact_monitor()?;
    let modes = Modes::new(&monitor, policy.variables());
    let variables = policy.variables() + modes.variables();
    let manager = &Manager::new(variables, bytes, 16 * policy.diagrams.nodes.len())?;
    let letters = encoding::conditions(game, manager, &policy.fields, &game.atoms)?;
    let observer = Observer::new(&monitor, modes, manager, letters);
    let images = Images::new(manager, variables, watch)?;
    let closed_loop = ClosedLoop::new(controller, manager, observer, images)?;
    let verdict = Verdict {
        failure: closed_loop.failure()?,
        positions: closed_loop.reached.count(variables / 2),
        ..Verdict::default()
    };
    Ok(Checked {
        verdict,
        starts: closed_loop.some_starts(),
    })
}
