//! Solves the product of a plant and a monitor, and reads off its starts and its moves.

use super::field::{all_valid, cube};
use super::plant::{Memory, MonitorSteps, Plant};
use super::predecessor::{Choices, Product};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::Bdd;
use crate::game::{Objective, Winning};
use crate::ltl::Standing;

/// What the solver finds.
pub struct Solved {
    /// The positions that win.
    pub won: Bdd,
    /// The states from which a run may start.
    pub winning: Bdd,
    /// Those of them that need no assumption to be false, unless the environment makes it so.
    pub strictly_winning: Bdd,
    /// The positions, signals and next modes at which the monitor settles whatever the input.
    pub settled: Bdd,
    /// For each turn, the moves that may be made elsewhere.
    pub moves: Vec<Bdd>,
    pub steps: Option<usize>,
}

/// The ways in which one step settles the monitor in the controller's favour.
struct Settling {
    /// The positions, signals and next modes at which it does so whatever the input.
    whatever_the_input: Bdd,
    /// The moves that make the formula true.
    done: Bdd,
    /// The moves that violate the assumption.
    violating: Bdd,
    /// The positions at which the assumption is violated whatever either player does.
    unavoidable_violation: Bdd,
}

impl Settling {
    fn new(steps: MonitorSteps, choices: &Choices) -> Result<Self> {
        let plant = steps.plant;
        let manager = &plant.manager;
        let done = steps.entering(|standing| standing == Standing::Done)?;
        let violating = steps.entering(|standing| standing == Standing::AssumptionViolated)?;
        let no_input = !&all_valid(manager, &plant.inputs)?;
        let whatever_the_input = done
            .or(&violating)?
            .or(&no_input)?
            .forall(&cube(manager, &plant.inputs)?)?;
        let unavoidable_violation = violating
            .and(&whatever_the_input)?
            .exists(&choices.all)?
            .forall(&cube(manager, &plant.signals)?)?;
        // A grid may be left once the monitor is settled, but a game's move must have an answer.
        let last_move = if plant.picks_successors {
            &plant.usable
        } else {
            &plant.legal
        };
        Ok(Self {
            whatever_the_input,
            done: done.and(last_move)?,
            violating: violating.and(last_move)?,
            unavoidable_violation,
        })
    }
}

pub fn solve(
    plant: &Plant,
    memory: &Memory,
    objective: &Objective,
    watch: &Watch,
) -> Result<Solved> {
    let manager = &plant.manager;
    let steps = MonitorSteps {
        plant,
        memory,
        objective,
    };
    let states = plant.states()?;
    let choices = Choices::new(plant, memory)?;
    let settling = Settling::new(steps, &choices)?;
    let position = plant.state.iter().chain([&memory.mode]);
    let position_bits = position.flat_map(|field| &field.now);
    let to_next = manager.renaming(position_bits.map(|&bit| (bit, bit + 1)))?;

    let finishing = settling.whatever_the_input.or(&settling.done)?;
    let finishing_leniently = finishing.or(&settling.violating)?.exists(&choices.all)?;
    let lenient = Product::new(steps, &choices, &to_next, finishing_leniently, watch)?;
    // In the strict game the controller neither violates the assumption, nor brings the play to
    // where the environment can't keep it.
    let mut strict = lenient.clone();
    strict.finishing = finishing.exists(&choices.all)?;
    if plant.picks_successors && objective.can_violate_assumption() {
        let forcing = lenient.moves_into(&settling.unavoidable_violation)?;
        strict.usable = plant.usable.without(&forcing)?;
    } else {
        strict.finishing = strict.finishing.without(&settling.unavoidable_violation)?;
    }

    let positions = |wanted: &dyn Fn(Standing) -> bool| {
        let modes = (0..objective.modes.len()).filter(|&mode| wanted(objective.standing(mode)));
        manager
            .any(modes.map(|mode| memory.mode.is(manager, mode)))?
            .and(&states)
    };
    let winning = objective.solve([&strict, &lenient], positions)?;
    let starts = |region: &Bdd| match objective.standing(0) {
        Standing::Done | Standing::AssumptionViolated => Ok(states.clone()),
        _ => region.and_exists(
            &memory.mode.is(manager, 0)?,
            &cube(manager, [&memory.mode])?,
        ),
    };
    let last_sample = strict.last_change.get().checked_sub(1);
    Ok(Solved {
        won: winning.region.clone(),
        winning: starts(&winning.region)?,
        strictly_winning: starts(&winning.strict_region)?,
        settled: settling.whatever_the_input.and(&winning.region)?,
        moves: preferred_moves(winning, &settling, memory, &choices)?,
        steps: last_sample.filter(|_| objective.has_deadline()),
    })
}

/// The moves of each turn. Settling the formula comes first. After that a position keeps the first
/// moves that it was given.
fn preferred_moves(
    winning: Winning<Product>,
    settling: &Settling,
    memory: &Memory,
    choices: &Choices,
) -> Result<Vec<Bdd>> {
    let manager = winning.region.manager();
    let first_turn = memory.turn.primed().is(&manager, 0)?;
    let last_moves = [
        settling.done.and(&first_turn)?,
        settling
            .violating
            .and(&first_turn)?
            .without(&winning.strict_region)?,
    ];
    let needs_no_move = settling.whatever_the_input.exists(&choices.all)?;
    let merge = |found: Vec<Bdd>| {
        let mut all = manager.constant(false);
        let mut open = winning.region.without(&needs_no_move)?;
        for moves in last_moves.iter().chain(&found) {
            let new = moves.and(&open)?;
            all = all.or(&new)?;
            open = open.without(&new.exists(&choices.all)?)?;
        }
        Ok(all)
    };
    winning.moves.into_iter().map(merge).collect()
}
