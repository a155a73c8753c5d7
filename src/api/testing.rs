//! For the tests of the kinds: problems from short texts, and the insides of their controllers.

use super::{Controller, Problem};
use crate::base::error::Result;
use crate::plant::common::Inputs;
use crate::plant::discrete::controller::DiscreteController;
use crate::plant::discrete::controller::Policy;
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::grid::controller::{GridController, Strategy};
use crate::plant::grid::problem::GridProblem;
use crate::plant::sampled::adapter::{ControllerAdapter, ProblemAdapter};
use std::any::Any;
use std::sync::Arc;

/// A problem from the texts of its files, less `kind` and `model`. `automaton` is the text of the
/// file that the specification names.
pub fn read(kind: &str, model: &str, spec: &str, automaton: Option<&str>) -> Result<Problem> {
    let inputs = Inputs::texts(&format!("kind = '{kind}'\n{model}"), spec);
    Problem::new(&match automaton {
        Some(text) => inputs.with_file("automaton", text),
        None => inputs,
    })
}

pub fn problem(model: &str, spec: &str) -> Problem {
    read("ode", model, spec, None).unwrap_or_else(|error| panic!("{error}"))
}

pub fn game(model: &str, spec: &str) -> Problem {
    read("discrete", model, spec, None).unwrap_or_else(|error| panic!("{error}"))
}

impl Problem {
    fn inside<P: Any + Clone>(&self) -> P {
        let inside: &dyn Any = &*self.downcast::<ProblemAdapter>().unwrap().0;
        inside.downcast_ref::<P>().unwrap().clone()
    }

    pub(crate) fn to_grid(&self) -> GridProblem {
        self.inside()
    }

    pub(crate) fn to_game(&self) -> DiscreteProblem {
        self.inside()
    }
}

impl Controller {
    pub(crate) fn of_grid(problem: Arc<GridProblem>, strategy: Strategy) -> Self {
        let controller = GridController { problem, strategy };
        Self::new(ControllerAdapter::shared(
            controller.problem.clone(),
            Arc::new(controller),
        ))
    }

    pub(crate) fn with_strategy(&self, change: impl FnOnce(&mut Strategy)) -> Self {
        let mut grid = self.as_grid().clone();
        change(&mut grid.strategy);
        Self::of_grid(grid.problem, grid.strategy)
    }

    pub(crate) fn with_policy(&self, change: impl FnOnce(&mut Policy)) -> Self {
        let mut game = self.as_game().clone();
        change(&mut game.policy);
        Self::new(ControllerAdapter::shared(
            game.problem.clone(),
            Arc::new(game),
        ))
    }

    fn inside<C: Any>(&self) -> &C {
        let inside: &dyn Any = &**self.sampled().unwrap();
        inside.downcast_ref().unwrap()
    }

    pub(crate) fn as_grid(&self) -> &GridController {
        self.inside()
    }

    pub(crate) fn as_game(&self) -> &DiscreteController {
        self.inside()
    }
}
