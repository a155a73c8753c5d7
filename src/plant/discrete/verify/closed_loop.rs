//! The positions that the controller and its game can reach together, and what can go wrong in
//! them.

use super::decoded::{Rules, Strategy};
use super::images::Images;
use super::observer::Observer;
use crate::base::error::Result;
use crate::bdd::{Bdd, Manager};
use crate::ltl::{Colours, Standing};
use crate::plant::discrete::controller::DiscreteController;
use crate::plant::sampled::controller::SIMULATIONS;
use crate::plant::sampled::problem::SampledProblem;

const STOPS_EARLY: &str = "the controller stops before the formula is settled";

/// One way to go wrong, and where it happens, which may be nowhere.
struct Fault {
    place: Place,
    cause: String,
}

enum Place {
    States(Bdd),
    Moves(Bdd),
}

impl Fault {
    fn in_states(states: Bdd, cause: impl Into<String>) -> Self {
        Self {
            place: Place::States(states),
            cause: cause.into(),
        }
    }

    fn in_moves(moves: Bdd, cause: impl Into<String>) -> Self {
        Self {
            place: Place::Moves(moves),
            cause: cause.into(),
        }
    }
}

/// A position is a state, the controller's memory and the observer's mode.
pub struct ClosedLoop<'a> {
    controller: &'a DiscreteController,
    manager: &'a Manager,
    observer: Observer<'a>,
    images: Images<'a>,
    rules: Rules,
    strategy: Strategy,
    starts: Bdd,
    /// The steps between positions, for as long as the formula is open and the controller runs.
    relation: Bdd,
    pub reached: Bdd,
}

impl<'a> ClosedLoop<'a> {
    pub fn new(
        controller: &'a DiscreteController,
        manager: &'a Manager,
        observer: Observer<'a>,
        images: Images<'a>,
    ) -> Result<Self> {
        let policy = &controller.policy;
        let rules = Rules::new(controller, manager)?;
        let strategy = Strategy::new(policy, manager)?;
        let memory = &policy.fields[controller.problem.rules.variables.len()..];
        let starts = manager
            .all(memory.iter().map(|field| field.is(manager, 0)))?
            .and(&observer.is_initial()?)?
            .and(&strategy.winning)?
            .and(&rules.states)?;
        let relation = strategy
            .chosen
            .without(&strategy.finishing)?
            .and(&observer.enters(&[Standing::Pending, Standing::Holding])?)?
            .and(&observer.steps()?)?
            .and(&rules.answers)?;
        let reached = if policy.starts_done {
            manager.constant(false)
        } else {
            images.reached(starts.clone(), &relation)?
        };
        Ok(Self {
            controller,
            manager,
            observer,
            images,
            rules,
            strategy,
            starts,
            relation,
            reached,
        })
    }

    /// The first fault, which is the likeliest cause of any others.
    pub fn failure(&self) -> Result<Option<String>> {
        let checks = [
            Self::start_faults,
            Self::faults_of_never_moving,
            Self::safety_faults,
            Self::fair_cycles,
            Self::late_goals,
        ];
        for check in checks {
            let failure = check(self)?.iter().find_map(|fault| self.describe(fault));
            if failure.is_some() {
                return Ok(failure);
            }
        }
        Ok(None)
    }

    fn start_faults(&self) -> Result<Vec<Fault>> {
        Ok(vec![
            Fault::in_states(
                self.rules.initial.without(&self.strategy.winning)?,
                "the controller has no move, though the state is initial",
            ),
            Fault::in_states(
                self.manager.constant(self.starts.is(false)),
                "the controller has no move, here or in any state",
            ),
        ])
    }

    /// A controller that is done before the first sample leaves every state and every move open.
    /// That is right only if the formula asks for nothing, and no state is a dead end.
    fn faults_of_never_moving(&self) -> Result<Vec<Fault>> {
        if !self.controller.policy.starts_done {
            return Ok(Vec::new());
        }
        let standing = self.observer.monitor.standings()[0];
        if standing == Standing::AssumptionViolated {
            return Ok(Vec::new());
        }
        let usable = self
            .rules
            .legal
            .and(&self.strategy.in_range)?
            .and(&self.rules.answered)?;
        Ok(vec![
            Fault::in_states(
                self.manager.constant(standing != Standing::Done),
                STOPS_EARLY,
            ),
            Fault::in_states(
                self.rules.states.without(&self.images.sources(&usable)?)?,
                "there is no legal move that the environment can answer, and the controller does \
                 nothing to stay away from here",
            ),
        ])
    }

    fn safety_faults(&self) -> Result<Vec<Fault>> {
        let strategy = &self.strategy;
        let settles = self
            .observer
            .enters(&[Standing::Done, Standing::AssumptionViolated])?;
        let made = self.reached.and(&strategy.chosen)?;
        // Where the controller sets nothing, any next values may follow.
        let idle = self
            .reached
            .without(&strategy.moving)?
            .and(&strategy.in_range)?;
        let stranded = idle
            .without(&strategy.done)?
            .without(&self.observer.enters(&[Standing::AssumptionViolated])?)?;
        let stranding = self
            .images
            .before(&self.images.sources(&stranded)?, &self.relation)?;
        Ok(vec![
            Fault::in_moves(
                made.without(&self.rules.legal.and(&strategy.in_range)?)?,
                "the move is not legal",
            ),
            Fault::in_moves(
                made.and(&self.observer.enters(&[Standing::Lost])?)?,
                "the formula is violated",
            ),
            Fault::in_moves(
                made.and(&strategy.finishing)?.without(&settles)?,
                STOPS_EARLY,
            ),
            Fault::in_states(idle.and(&strategy.done)?.without(&settles)?, STOPS_EARLY),
            Fault::in_moves(
                made.without(&self.rules.answered)?,
                "the environment has no answer",
            ),
            Fault::in_moves(
                made.and(&stranding)?,
                "the state can leave those where the controller wins",
            ),
            Fault::in_states(stranded, "the controller has no move"),
        ])
    }

    /// A fault for each way in which the monitor can reject an endless run.
    fn fair_cycles(&self) -> Result<Vec<Fault>> {
        let monitor = self.observer.monitor;
        let showing = |colours: Colours| {
            self.observer
                .enters_where(|state| monitor.colours()[state] & colours != 0)
        };
        let mut faults = Vec::new();
        for (stopping, recurring) in monitor.acceptance().negated().terms()? {
            let allowed = self.relation.without(&showing(stopping)?)?;
            let fair = (0..Colours::BITS)
                .map(|colour| 1 << colour)
                .filter(|colour| recurring & colour != 0)
                .map(showing)
                .collect::<Result<Vec<_>>>()?;
            let endless = self
                .images
                .fair_states(self.reached.clone(), &allowed, &fair)?;
            faults.push(Fault::in_moves(
                endless.and(&self.strategy.chosen)?,
                "from here a run can go on for ever and never meet the formula, so no \
                 ranking falls",
            ));
        }
        Ok(faults)
    }

    /// Checks the stored bound. Step `k` reads the letter of sample `k`, from 0 on, so a run is
    /// late if a goal is pending after `bound + 1` steps.
    fn late_goals(&self) -> Result<Vec<Fault>> {
        let Some(bound) = self.controller.policy.steps else {
            return Ok(Vec::new());
        };
        let pending = self
            .relation
            .and(&self.observer.enters(&[Standing::Pending])?)?;
        let late = self.images.lasting(self.reached.clone(), &pending, bound)?;
        let cause = format!(
            "a run from here can meet its goal later than sample {bound}, the controller's \
             `worst_case_steps`"
        );
        Ok(vec![Fault::in_states(late.and(&self.starts)?, cause)])
    }

    /// Names one place of `fault`, if it has any.
    fn describe(&self, fault: &Fault) -> Option<String> {
        let (Place::States(set) | Place::Moves(set)) = &fault.place;
        let path = set.path(|_| false)?;
        let input = matches!(fault.place, Place::Moves(_)).then(|| self.input_on(&path));
        let problem = &self.controller.problem;
        let place = problem.describe(&self.state_on(&path), input.as_deref());
        Some(format!("at {place}: {}", fault.cause))
    }

    fn state_on(&self, path: &[(usize, bool)]) -> Vec<f64> {
        let rules = &self.controller.problem.rules;
        rules.state_on(&self.controller.policy.fields, path)
    }

    fn input_on(&self, path: &[(usize, bool)]) -> Vec<f64> {
        let fields = &self.controller.policy.fields;
        let variables = self.controller.problem.rules.controlled();
        variables
            .map(|(at, variable)| variable.value(fields[at].primed().on_path(path)))
            .collect()
    }

    pub fn some_starts(&self) -> Vec<Vec<f64>> {
        let mut rng = fastrand::Rng::with_seed(0);
        (0..SIMULATIONS / 16)
            .filter_map(|_| self.starts.path(|_| rng.bool()))
            .map(|path| self.state_on(&path))
            .collect()
    }
}
