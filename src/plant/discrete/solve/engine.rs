//! A discrete game, solved without enumerating its states. Its predecessor operator is
//! `∃X'. T_X ∧ ∀Y'. (T_Y → P')`, where a move that leaves the environment no answer is barred.

use super::dead_ends::{Plays, dead_ends};
use super::defeat;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Frozen, Manager, Root};
use crate::game::Objective;
use crate::ltl::Standing;
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::discrete::problem::encoding as rules;
use crate::plant::sampled::symbolic::field::{Field, Order, cube, least};
use crate::plant::sampled::symbolic::product::{self, Memory, Plant, Solved};
use serde::{Deserialize, Serialize};

/// Parts of the environment's formula are joined while their diagram stays this small.
const CLUSTER_NODES: usize = 5000;

/// A strategy as functions of the memory and the state. What they are outside their stated domain is arbitrary.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Policy {
    /// One for each variable of the game, then the monitor's mode, then the turn.
    pub fields: Vec<Field>,
    pub diagrams: Frozen,
    /// Whether the formula is true before any letter. Otherwise runs start with mode and turn 0.
    pub starts_done: bool,
    /// The states from which a run may start.
    pub winning: Root,
    /// Where the formula becomes true whatever the move.
    pub done: Root,
    /// Where there is a move to make.
    pub moving: Root,
    /// Where that move makes the formula true whatever follows.
    pub finishing: Root,
    /// For each field, the bits of its next value in that move. The environment's have none.
    pub next: Vec<Vec<Root>>,
    /// With the controller's next values: all the moves that the strategy allows, and the legal ones that it doesn't.
    pub allowed: Root,
    pub forbidden: Root,
    /// If there is a goal to meet in bounded time: the last sample at which a run may meet it.
    pub steps: Option<usize>,
}

impl Policy {
    /// How many variables its diagrams may test.
    pub fn variables(&self) -> usize {
        2 * self
            .fields
            .iter()
            .map(|field| field.now.len())
            .sum::<usize>()
    }
}

/// A solved game. Counts are exact up to 2^53.
pub struct Solution {
    plant: Plant,
    memory: Memory,
    solved: Solved,
    /// The initial states, or else all.
    starts: Bdd,
    pub winning_states: f64,
    /// The initial states, if any are given, and those of them that lose.
    pub initial_states: Option<[f64; 2]>,
    /// Whether a start wins only by a false assumption that the environment didn't choose.
    pub is_vacuous: bool,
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
    let state = rules::fields(game, &mut order);
    let manager = Manager::new(order.variables, bytes, 1 << (order.variables / 4).min(30))?;
    let primed = |by_controller| {
        game.rules
            .owned(by_controller)
            .map(|(index, _)| state[index].primed())
            .collect::<Vec<_>>()
    };
    let inputs = primed(true);
    let answers = primed(false);
    let valid =
        |fields: &[Field]| manager.all(fields.iter().rev().map(|field| field.is_valid(&manager)));

    let wires: Vec<_> = game
        .atoms
        .iter()
        .copied()
        .chain([game.rules.controller])
        .chain(game.initial)
        .collect();
    let mut letters = rules::conditions(game, &manager, &state, &wires)?;
    let others = letters.split_off(game.atoms.len());
    let states = valid(&state)?;
    let legal = others[0].and(&valid(&inputs)?)?;
    let parts = schedule(
        &manager,
        rules::environment(game, &manager, &state)?,
        &answers,
    )?;
    let answered = parts
        .iter()
        .try_fold(manager.constant(true), |rest, [part, last_read]| {
            part.and_exists(&rest, last_read)
        })?;
    let stuck = example(game, &state, &states.and(&legal)?.without(&answered)?);

    let plant = Plant {
        usable: legal.and(&answered)?,
        manager,
        state,
        signals: Vec::new(),
        inputs,
        legal,
        picks_successors: true,
        parts,
        letters,
    };
    let solved = product::solve(&plant, &memory, objective, watch)?;
    let count = |set: &Bdd| set.count(plant.state.iter().map(|field| field.now.len()).sum());
    let initial = others
        .get(1)
        .map(|initial| initial.and(&states))
        .transpose()?;
    let starts = initial.clone().unwrap_or(states);
    let is_vacuous = !starts
        .and(&solved.winning)?
        .implies(&solved.strictly_winning)?;
    let losing = initial
        .as_ref()
        .map(|all| all.without(&solved.winning))
        .transpose()?;
    let initial_states = initial
        .zip(losing.as_ref())
        .map(|(all, losing)| [count(&all), count(losing)]);
    let losing = losing.and_then(|losing| example(game, &plant.state, &losing));
    Ok(Solution {
        winning_states: count(&solved.winning),
        initial_states,
        is_vacuous,
        stuck,
        losing,
        plant,
        memory,
        solved,
        starts,
    })
}

/// The values of one state of `set`.
fn example(game: &DiscreteProblem, state: &[Field], set: &Bdd) -> Option<Vec<f64>> {
    let path = set.path(|_| false)?;
    let each = game.rules.variables.iter().zip(state);
    let values =
        each.map(|(variable, field)| variable.value(field.read(|bit| path.contains(&(bit, true)))));
    Some(values.collect())
}

/// Joins small `conjuncts`, and gives each of the results the variables of `answers` that no later one reads.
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
    let own = |at: usize| {
        manager.cube(
            answers
                .iter()
                .flat_map(|field| &field.now)
                .filter(|bit| last_reader(bit) == at)
                .copied(),
        )
    };
    clusters
        .into_iter()
        .enumerate()
        .map(|(at, cluster)| Ok([cluster, own(at)?]))
        .collect()
}

impl Solution {
    pub fn steps(&self) -> Option<usize> {
        self.solved.steps
    }

    /// For a game that is lost. It fails if the play would be long.
    pub fn defeat(&self, objective: &Objective, watch: &Watch) -> Result<defeat::Play> {
        defeat::find(
            &self.plant,
            &self.memory,
            objective,
            [&self.solved.won, &self.starts],
            watch,
        )
    }

    /// A state in which the controller has no legal move that the environment can answer.
    pub fn dead_end(&self, game: &DiscreteProblem) -> Result<Option<Vec<f64>>> {
        Ok(example(game, &self.plant.state, &dead_ends(&self.plant)?))
    }

    /// A state in which the policy settles the formula, though the environment can go on to force a dead end.
    /// It fails if the search would be long.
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
            inputs,
            legal,
            ..
        } = &self.plant;
        let Memory { mode, turn } = &self.memory;
        let fields: Vec<Field> = self
            .plant
            .state
            .iter()
            .chain([mode, turn])
            .cloned()
            .collect();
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
        let is_chosen = |at: usize| {
            game.rules
                .variables
                .get(at)
                .is_none_or(|variable| variable.is_controlled)
        };
        let bits = |(at, field): (usize, &Field)| {
            if is_chosen(at) {
                field.next()
            } else {
                Vec::new()
            }
        };
        let bits: Vec<Vec<usize>> = fields.iter().enumerate().map(bits).collect();
        for &bit in bits.iter().flatten() {
            functions.push(when(&manager.variable(bit)?)?);
        }
        let mut diagrams = Frozen::default();
        let mut roots = diagrams.add(&functions).into_iter();
        let [winning, done, finishing, forbidden, allowed, moving] =
            [0; 6].map(|_| roots.next().expect("listed above"));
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
