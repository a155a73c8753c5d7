//! A discrete game, solved without enumerating its states. Its predecessor operator is
//! `∃X'. T_X ∧ ∀Y'. (T_Y → P')`, where a move that leaves the environment no answer is barred.

use super::dead_ends::{Plays, dead_ends};
use super::defeat;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Frozen, Manager};
use crate::game::Objective;
use crate::ltl::Standing;
use crate::plant::discrete::controller::Policy;
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::discrete::problem::encoding;
use crate::plant::sampled::symbolic::field::{Field, Order, all_valid, cube, least};
use crate::plant::sampled::symbolic::plant::{Memory, MonitorSteps, Plant, preimage};
use crate::plant::sampled::symbolic::product::{self, Solved};
use crate::plant::sampled::tally::{InitialTally, Tally};

/// Parts of the environment's formula are joined while their diagram stays this small.
const CLUSTER_NODES: usize = 5000;

/// A solved game. Counts are exact up to 2^53.
pub struct Solution {
    plant: Plant,
    memory: Memory,
    solved: Solved,
    /// The initial states, or else all.
    starts: Bdd,
    pub tally: Tally,
    /// A state in which the environment has no answer to some legal move.
    pub stuck: Option<Vec<f64>>,
    /// An initial state that loses.
    pub losing: Option<Vec<f64>>,
}

/// The diagrams may take about `bytes`.
pub fn solve(
    game: &DiscreteProblem,
    objective: &Objective,
    bytes: u64,
    watch: &Watch,
) -> Result<Solution> {
    let mut order = Order::default();
    let memory = Memory::new(objective, &mut order);
    let state = encoding::fields(game, &mut order);
    let manager = Manager::new(order.variables, bytes, 1 << (order.variables / 4).min(30))?;
    let (plant, initial) = encode(game, manager, state)?;
    let states = plant.states()?;
    let stuck = example(
        game,
        &plant.state,
        &states.and(&plant.legal)?.without(&plant.usable)?,
    );

    let solved = product::solve(&plant, &memory, objective, watch)?;
    let bits = plant.state.iter().map(|field| field.now.len()).sum();
    let starts = match &initial {
        Some(initial) => initial.and(&states)?,
        None => states,
    };
    let mut tally = Tally {
        winning: solved.winning.count(bits),
        initial: None,
        is_vacuous: !starts
            .and(&solved.winning)?
            .implies(&solved.strictly_winning)?,
    };
    let mut losing = None;
    if initial.is_some() {
        let lost = starts.without(&solved.winning)?;
        tally.initial = Some(InitialTally {
            all: starts.count(bits),
            losing: lost.count(bits),
        });
        losing = example(game, &plant.state, &lost);
    }
    Ok(Solution {
        plant,
        memory,
        solved,
        starts,
        tally,
        stuck,
        losing,
    })
}

/// The game over the fields `state`, and its initial condition if it has one.
fn encode(
    game: &DiscreteProblem,
    manager: Manager,
    state: Vec<Field>,
) -> Result<(Plant, Option<Bdd>)> {
    let next_value = |(index, _): (usize, _)| state[index].primed();
    let inputs: Vec<Field> = game.rules.controlled().map(next_value).collect();
    let answers: Vec<Field> = game.rules.uncontrolled().map(next_value).collect();

    // One pass over the circuit shares the gates that these have in common.
    let mut wires = game.atoms.clone();
    wires.push(game.rules.controller);
    wires.extend(game.initial);
    let mut letters = encoding::conditions(game, &manager, &state, &wires)?;
    let mut others = letters.split_off(game.atoms.len()).into_iter();
    let moves = others.next().expect("the controller's formula is listed");
    let initial = others.next();

    let legal = moves.and(&all_valid(&manager, &inputs)?)?;
    let conjuncts = encoding::environment(game, &manager, &state)?;
    let parts = schedule(&manager, conjuncts, &answers)?;
    let answered = preimage(&parts, manager.constant(true))?;
    let plant = Plant {
        usable: legal.and(&answered)?,
        manager,
        state,
        signals: Vec::new(),
        inputs,
        legal,
        picks_successors: true,
        durations: Vec::new(),
        parts,
        letters,
    };
    Ok((plant, initial))
}

/// The values of one state of `set`.
fn example(game: &DiscreteProblem, state: &[Field], set: &Bdd) -> Option<Vec<f64>> {
    let path = set.path(|_| false)?;
    Some(game.rules.state_on(state, &path))
}

/// Joins small `conjuncts`, and gives each of the results the variables of `answers` that no later
/// one reads.
fn schedule(manager: &Manager, conjuncts: Vec<Bdd>, answers: &[Field]) -> Result<Vec<[Bdd; 2]>> {
    let mut clusters = vec![manager.constant(true)];
    for conjunct in conjuncts {
        let last = clusters.last_mut().expect("there is a first cluster");
        match last.and(&conjunct)? {
            joined if joined.nodes() <= CLUSTER_NODES.max(last.nodes() + conjunct.nodes()) => {
                *last = joined
            }
            _ => clusters.push(conjunct),
        }
    }
    let read: Vec<_> = clusters.iter().map(Bdd::support).collect();
    let last_reader = |bit: &usize| {
        read.iter()
            .rposition(|read| read.contains(bit))
            .unwrap_or(0)
    };
    let bits = answers.iter().flat_map(|field| &field.now).copied();
    let mut parts = Vec::new();
    for (at, cluster) in clusters.into_iter().enumerate() {
        let last_read = manager.cube(bits.clone().filter(|bit| last_reader(bit) == at))?;
        parts.push([cluster, last_read]);
    }
    Ok(parts)
}

impl Solution {
    pub fn steps(&self) -> Option<usize> {
        self.solved.steps
    }

    /// For a game that is lost. It fails if the play would be long.
    pub fn defeat(&self, objective: &Objective, watch: &Watch) -> Result<defeat::Play> {
        let steps = MonitorSteps {
            plant: &self.plant,
            memory: &self.memory,
            objective,
        };
        defeat::find(steps, &self.solved.won, &self.starts, watch)
    }

    /// A state in which the controller has no legal move that the environment can answer.
    pub fn dead_end(&self, game: &DiscreteProblem) -> Result<Option<Vec<f64>>> {
        Ok(example(game, &self.plant.state, &dead_ends(&self.plant)?))
    }

    /// A state in which the policy settles the formula, though the environment can go on to force a
    /// dead end. It fails if the search would be long.
    pub fn settling_before_a_dead_end(
        &self,
        game: &DiscreteProblem,
        objective: &Objective,
        watch: &Watch,
    ) -> Result<Option<Vec<f64>>> {
        let plant = &self.plant;
        let choices = cube(&plant.manager, &plant.inputs)?.and(&self.next_memory()?)?;
        let moves = least(&self.moves()?, &plant.inputs, &choices)?;
        let finishes = self.finishes(objective)?;
        let plays = Plays {
            plant,
            memory: &self.memory,
            starts: self.starts.and(&self.solved.winning)?,
            finishing: moves.and(&finishes)?,
            moves,
            done: self.solved.settled.and_exists(&finishes, &choices)?,
            watch,
        };
        Ok(example(
            game,
            &plant.state,
            &plays.settling_before_dead_ends()?,
        ))
    }

    fn next_memory(&self) -> Result<Bdd> {
        let Memory { mode, turn } = &self.memory;
        cube(&self.plant.manager, [&mode.primed(), &turn.primed()])
    }

    /// The moves that the strategy allows, in every turn.
    fn moves(&self) -> Result<Bdd> {
        let manager = &self.plant.manager;
        let each_turn = self.solved.moves.iter().enumerate();
        manager.any(each_turn.map(|(at, moves)| self.memory.turn.is(manager, at)?.and(moves)))
    }

    /// That the formula is settled in the next mode.
    fn finishes(&self, objective: &Objective) -> Result<Bdd> {
        let manager = &self.plant.manager;
        let done =
            (0..objective.modes.len()).filter(|&at| objective.standing(at) == Standing::Done);
        manager.any(done.map(|at| self.memory.mode.primed().is(manager, at)))
    }

    /// Among the allowed moves, the policy gives each variable in turn its first value that it can.
    pub fn policy(&self, game: &DiscreteProblem, objective: &Objective) -> Result<Policy> {
        let Plant {
            manager,
            state,
            inputs,
            legal,
            ..
        } = &self.plant;
        let Memory { mode, turn } = &self.memory;
        let fields: Vec<Field> = state.iter().chain([mode, turn]).cloned().collect();
        let next_memory = self.next_memory()?;
        let choices = cube(manager, inputs)?.and(&next_memory)?;
        let moves = self.moves()?;
        let finishes = self.finishes(objective)?;
        let chosen = least(&moves, inputs, &choices)?;
        let moving = moves.exists(&choices)?;
        let allowed = moves.exists(&next_memory)?;
        let when = |condition: &Bdd| chosen.and_exists(condition, &choices)?.simplified(&moving);
        let mut functions = vec![
            self.solved.winning.clone(),
            self.solved.settled.and_exists(&finishes, &choices)?,
            when(&finishes)?,
            moving.and(legal)?.without(&allowed)?,
            allowed,
            moving.clone(),
        ];
        let bits = chosen_bits(game, &fields);
        for &bit in bits.iter().flatten() {
            functions.push(when(&manager.variable(bit)?)?);
        }
        let mut diagrams = Frozen::default();
        let mut roots = diagrams.add(&functions).into_iter();
        let [winning, done, finishing, forbidden, allowed, moving] =
            std::array::from_fn(|_| roots.next().expect("listed above"));
        let next = bits
            .iter()
            .map(|bits| roots.by_ref().take(bits.len()).collect())
            .collect();
        let starts_done = objective.standing(0) == Standing::Done;
        Ok(Policy {
            fields,
            diagrams,
            starts_done,
            winning,
            done,
            moving,
            finishing,
            next,
            allowed,
            forbidden,
            steps: self.solved.steps,
        })
    }
}

/// For each of `fields`, the variables of its next value if the controller sets that.
fn chosen_bits(game: &DiscreteProblem, fields: &[Field]) -> Vec<Vec<usize>> {
    let mut bits: Vec<Vec<usize>> = fields.iter().map(Field::next).collect();
    for (index, _) in game.rules.uncontrolled() {
        bits[index].clear();
    }
    bits
}
