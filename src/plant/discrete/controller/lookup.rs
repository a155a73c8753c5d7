//! Running a discrete game's policy.

use super::policy::Policy;
use crate::base::error::Result;
use crate::bdd::Root;
use crate::ltl::{Monitor, Standing};
use crate::plant::common::WinningSet;
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::sampled::outcome::Outcome;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct DiscreteController {
    pub problem: Arc<DiscreteProblem>,
    pub policy: Policy,
}

impl DiscreteController {
    pub fn winning_states(&self) -> Result<WinningSet> {
        let policy = &self.policy;
        let variables = &self.problem.rules.variables;
        let shape = variables
            .iter()
            .map(|variable| variable.size as usize)
            .collect();
        let mut bits = vec![false; policy.variables()];
        WinningSet::tabulate(shape, |codes| {
            for (field, &code) in policy.fields.iter().zip(codes) {
                field.write(code as u64, &mut bits);
            }
            policy.diagrams.evaluate(policy.winning, |bit| bits[bit])
        })
    }

    /// The exact monitor of what it plays for. If the formula asks for nothing and yet it moves, it
    /// plays to keep a legal move for ever.
    pub fn exact_monitor(&self) -> Result<Monitor> {
        let requirement = &self.problem.spec.requirement;
        let monitor = requirement.exact_monitor()?;
        if monitor.standings()[0] == Standing::Done && !self.policy.starts_done {
            return requirement.unsettled_monitor();
        }
        Ok(monitor)
    }

    /// The outcome and the input for `state`, when the loop's own state is `memory`.
    pub fn look_up(&self, memory: usize, state: &[f64]) -> Option<(Outcome, Vec<f64>)> {
        let policy = &self.policy;
        let rules = &self.problem.rules;
        let mode = rules.variables.len();
        let turn = mode + 1;
        let turns = policy.fields[turn].size;
        let mut bits = vec![false; policy.variables()];
        for ((variable, field), &value) in rules.variables.iter().zip(&policy.fields).zip(state) {
            field.write(variable.code(value)?, &mut bits);
        }
        policy.fields[mode].write(memory as u64 / turns, &mut bits);
        policy.fields[turn].write(memory as u64 % turns, &mut bits);

        let holds = |root: Root| policy.diagrams.evaluate(root, |bit| bits[bit]);
        if !holds(policy.moving) {
            return holds(policy.done).then_some((Outcome::Done, Vec::new()));
        }
        let next = |at: usize| {
            let code = policy.next[at]
                .iter()
                .fold(0, |code, &bit| code << 1 | u64::from(holds(bit)));
            (code < policy.fields[at].size).then_some(code)
        };
        let input = rules
            .controlled()
            .map(|(at, variable)| Some(variable.value(next(at)?)))
            .collect::<Option<_>>()?;
        let next_memory = next(mode)? * turns + next(turn)?;
        let outcome = if holds(policy.finishing) {
            Outcome::DoneWithInput
        } else {
            Outcome::Next(next_memory as usize)
        };
        Some((outcome, input))
    }
}
