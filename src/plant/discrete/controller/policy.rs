//! Running a discrete game's policy.

use crate::base::error::Result;
use crate::bdd::{Root, bits_for};
use crate::ltl::{Monitor, Standing};
use crate::plant::common::WinningSet;
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::discrete::solve::engine::Policy;
use crate::plant::sampled::outcome::Outcome;
use std::sync::Arc;

const MAX_MEMORY: u64 = 1 << 20;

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

    /// The exact monitor of what it plays for. If the formula asks for nothing and yet it moves, it plays
    /// to keep a legal move for ever.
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
        let Self { policy, .. } = self;
        let variables = &self.problem.rules.variables;
        let turns = policy.fields[variables.len() + 1].size;
        let mut values = vec![false; policy.variables()];
        let codes = variables
            .iter()
            .zip(state)
            .map(|(variable, &value)| variable.code(value));
        for (field, code) in policy
            .fields
            .iter()
            .zip(codes.chain([memory as u64 / turns, memory as u64 % turns].map(Some)))
        {
            field.write(code?, &mut values);
        }
        let holds = |root: Root| policy.diagrams.evaluate(root, |variable| values[variable]);
        if !holds(policy.moving) {
            return holds(policy.done).then_some((Outcome::Done, Vec::new()));
        }
        let next = |at: usize| {
            let code = policy.next[at]
                .iter()
                .fold(0, |code, &bit| code << 1 | u64::from(holds(bit)));
            (code < policy.fields[at].size).then_some(code)
        };
        let input = self
            .problem
            .rules
            .owned(true)
            .map(|(at, variable)| Some(variable.value(next(at)?)))
            .collect::<Option<_>>()?;
        let memory = next(variables.len())? * turns + next(variables.len() + 1)?;
        Some((
            if holds(policy.finishing) {
                Outcome::DoneWithInput
            } else {
                Outcome::Next(memory as usize)
            },
            input,
        ))
    }
}

impl Policy {
    /// The functions that a running controller evaluates.
    pub fn executed(&self) -> impl Iterator<Item = Root> {
        [self.done, self.moving, self.finishing]
            .into_iter()
            .chain(self.next.iter().flatten().copied())
    }

    /// Whether every size and index is one that lookups can trust.
    pub(super) fn fits(&self, game: &DiscreteProblem) -> bool {
        let variables = &game.rules.variables;
        let mut bits: Vec<usize> = self
            .fields
            .iter()
            .flat_map(|field| field.now.iter().copied())
            .collect();
        bits.sort_unstable();
        let field_fits = |(at, field): (usize, &crate::plant::sampled::symbolic::Field)| {
            let (size_fits, is_chosen) = match variables.get(at) {
                Some(variable) => (field.size == variable.size, variable.is_controlled),
                None => ((1..=MAX_MEMORY).contains(&field.size), true),
            };
            size_fits
                && field.now.is_sorted()
                && field.now.len() == bits_for(field.size as usize)
                && self.next[at].len() == if is_chosen { field.now.len() } else { 0 }
        };
        [self.fields.len(), self.next.len()] == [variables.len() + 2; 2]
            && self.fields.iter().enumerate().all(field_fits)
            && bits.into_iter().eq((0..self.variables()).step_by(2))
            && self.diagrams.is_ordered(self.executed().chain([
                self.winning,
                self.allowed,
                self.forbidden,
            ]))
            && self
                .diagrams
                .variables()
                .all(|variable| variable < self.variables())
            && self
                .diagrams
                .part(self.executed().chain([self.winning]))
                .0
                .variables()
                .all(|variable| variable % 2 == 0)
    }
}
