//! The game and the stored strategy, as diagrams in the checker's own manager.

use crate::base::error::Result;
use crate::bdd::{Bdd, Manager};
use crate::plant::discrete::controller::{DiscreteController, Policy};
use crate::plant::discrete::problem::encoding;
use crate::plant::sampled::symbolic::Field;

/// The game, over the policy's variables.
pub struct Rules {
    /// The codes that spell a state.
    pub states: Bdd,
    /// None, if the specification names none.
    pub initial: Bdd,
    pub legal: Bdd,
    /// The environment's transition relation.
    pub answers: Bdd,
    /// The moves that have an answer.
    pub answered: Bdd,
}

impl Rules {
    pub fn new(controller: &DiscreteController, manager: &Manager) -> Result<Self> {
        let game = &controller.problem;
        let fields = &controller.policy.fields;
        let condition = |wire| {
            encoding::conditions(game, manager, fields, &[wire]).map(|mut one| one.remove(0))
        };
        let state = &fields[..game.rules.variables.len()];
        let states = manager.all(state.iter().rev().map(|field| field.is_valid(manager)))?;
        let initial = match game.initial {
            Some(wire) => condition(wire)?.and(&states)?,
            None => manager.constant(false),
        };
        let answers = manager.all(
            encoding::environment(game, manager, fields)?
                .into_iter()
                .map(Ok),
        )?;
        let answering = game
            .rules
            .uncontrolled()
            .flat_map(|(at, _)| fields[at].next());
        Ok(Self {
            states,
            initial,
            legal: condition(game.rules.controller)?,
            answered: answers.exists(&manager.cube(answering)?)?,
            answers,
        })
    }
}

/// The stored functions. [`Policy`] says what the first four are.
pub struct Strategy {
    pub winning: Bdd,
    pub done: Bdd,
    pub moving: Bdd,
    pub finishing: Bdd,
    /// The positions that have a move, each with the next values that it sets.
    pub chosen: Bdd,
    /// That those values are no unused codes.
    pub in_range: Bdd,
}

impl Strategy {
    pub fn new(policy: &Policy, manager: &Manager) -> Result<Self> {
        let (nodes, roots) = policy
            .diagrams
            .part([policy.winning].into_iter().chain(policy.executed()));
        let thawed = nodes.thaw(manager)?;
        let mut functions = roots.into_iter().map(|root| thawed[root as usize].clone());
        let [winning, done, moving, finishing] =
            std::array::from_fn(|_| functions.next().expect("a policy has these four"));
        let set: Vec<Field> = policy
            .fields
            .iter()
            .zip(&policy.next)
            .filter(|(_, bits)| !bits.is_empty())
            .map(|(field, _)| field.primed())
            .collect();
        let mut chosen = moving.clone();
        for (&bit, function) in set.iter().flat_map(|field| &field.now).zip(functions) {
            chosen = chosen.without(&manager.variable(bit)?.xor(&function)?)?;
        }
        let in_range = manager.all(set.iter().map(|field| field.is_valid(manager)))?;
        Ok(Self {
            winning,
            done,
            moving,
            finishing,
            chosen,
            in_range,
        })
    }
}
