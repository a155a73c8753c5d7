//! The product of a plant and a monitor, and its controllable predecessor.
//!
//! A set of positions reads the mode and the state. A set of moves also reads the signals, the input,
//! the next mode and the next turn.

use super::field::{Field, Order, cube};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Manager, Renaming};
use crate::game::fixpoint::{Bounds, Fixpoint, Game, Sets, Target};
use crate::game::{Objective, Winning};
use crate::ltl::{Branch, Colours, Diagram, Standing};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

/// What a controller remembers. These come first in the order of the variables.
pub struct Memory {
    pub mode: Field,
    pub turn: Field,
}

impl Memory {
    pub fn new(objective: &Objective, order: &mut Order) -> Self {
        Self {
            mode: order.field(objective.modes.len()),
            turn: order.field(objective.turns),
        }
    }
}

pub struct Plant {
    pub manager: Manager,
    pub state: Vec<Field>,
    pub signals: Vec<Field>,
    /// For a discrete game, these are next values of fields of the state.
    pub inputs: Vec<Field>,
    /// The inputs that the controller may pick in each state.
    pub legal: Bdd,
    /// Those of them whose successors are all known.
    pub usable: Bdd,
    /// Whether the environment acts by picking the successor, as in a discrete game, and not by signals.
    pub picks_successors: bool,
    /// The transition relation is the conjunction of these. Each has the next values that no later one reads.
    pub parts: Vec<[Bdd; 2]>,
    /// For each variable of the monitor's letters, where it is true.
    pub letters: Vec<Bdd>,
}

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

#[derive(Clone)]
struct Product<'a> {
    plant: &'a Plant,
    memory: &'a Memory,
    objective: &'a Objective,
    watch: &'a Watch,
    to_next: &'a Renaming,
    signals: Bdd,
    /// The states, inputs and next modes that a move may have.
    usable: Bdd,
    /// The inputs that no letter reads; and the others, with the next mode.
    choices: [Bdd; 2],
    /// The monitor's steps into open modes, by their colours.
    steps: Vec<Bdd>,
    open_steps: Bdd,
    /// The positions and signals at which some input settles the monitor.
    finishing: Bdd,
    /// The moves into the latest targets, which outer fixpoints ask for again and again.
    recent: RefCell<FxHashMap<Bdd, [Bdd; 2]>>,
    rounds: Cell<u64>,
    /// The last round of the latest fixpoint in which the initial mode changed.
    last_change: Cell<usize>,
}

/// The condition on modes and letters under which `leaf` holds for the state that the monitor enters.
pub fn entering(
    plant: &Plant,
    memory: &Memory,
    objective: &Objective,
    leaf: &dyn Fn(usize) -> Result<Bdd>,
) -> Result<Bdd> {
    fn convert(
        edges: Diagram,
        context: (&Plant, &Objective, &dyn Fn(usize) -> Result<Bdd>),
        memo: &mut FxHashMap<Diagram, Bdd>,
    ) -> Result<Bdd> {
        if let Some(known) = memo.get(&edges) {
            return Ok(known.clone());
        }
        let (plant, objective, leaf) = context;
        let result = match objective.monitor.branch(edges) {
            Branch::Leaf(state) => leaf(state)?,
            Branch::Test(variable, [low, high]) => plant.letters[variable].choose(
                &convert(high, context, memo)?,
                &convert(low, context, memo)?,
            )?,
        };
        memo.insert(edges, result.clone());
        Ok(result)
    }
    let manager = &plant.manager;
    let mut memo = FxHashMap::default();
    let open = objective
        .modes
        .iter()
        .enumerate()
        .filter(|(_, mode)| mode.standing.is_open());
    manager.any(open.map(|(at, mode)| {
        memory
            .mode
            .is(manager, at)?
            .and(&convert(mode.edges, (plant, objective, leaf), &mut memo)?)
    }))
}

pub fn solve(
    plant: &Plant,
    memory: &Memory,
    objective: &Objective,
    watch: &Watch,
) -> Result<Solved> {
    let manager = &plant.manager;
    let monitor = &objective.monitor;
    let next_mode = memory.mode.primed();
    let inputs = cube(manager, &plant.inputs)?;
    let steps_to = |wanted: &dyn Fn(Standing) -> bool| {
        entering(
            plant,
            memory,
            objective,
            &|state| match wanted(monitor.standings()[state]) {
                true => next_mode.is(manager, objective.mode_of[state]),
                false => Ok(manager.constant(false)),
            },
        )
    };
    let valid =
        |fields: &[Field]| manager.all(fields.iter().rev().map(|field| field.is_valid(manager)));
    let states = valid(&plant.state)?;
    let no_input = !&valid(&plant.inputs)?;
    let [done, excused] = [Standing::Done, Standing::AssumptionViolated]
        .map(|sink| steps_to(&|standing| standing == sink));
    let done = done?;
    let excused = excused?;
    let settled = done.or(&excused)?.or(&no_input)?.forall(&inputs)?;
    // A grid may be left once the monitor is settled, but a game's move must have an answer.
    let last_move = if plant.picks_successors {
        &plant.usable
    } else {
        &plant.legal
    };
    let finishing = [done.and(last_move)?, excused.and(last_move)?];

    let read: Vec<_> = plant.letters.iter().map(Bdd::support).collect();
    let (read, unread): (Vec<usize>, Vec<usize>) = plant
        .inputs
        .iter()
        .flat_map(|field| &field.now)
        .partition(|bit| read.iter().any(|read| read.contains(bit)));
    let choices = [
        manager.cube(unread)?,
        manager.cube(read.into_iter().chain(memory.mode.next()))?,
    ];
    let any_choice = choices[0]
        .and(&choices[1])?
        .and(&cube(manager, [&memory.turn.primed()])?)?;
    let has = |colour: usize| {
        entering(plant, memory, objective, &|state| {
            Ok(manager.constant(monitor.colours()[state] >> colour & 1 == 1))
        })
    };
    let now = plant
        .state
        .iter()
        .chain([&memory.mode])
        .flat_map(|field| &field.now);
    let lenient = Product {
        plant,
        memory,
        objective,
        watch,
        to_next: &manager.renaming(now.map(|&bit| (bit, bit + 1)))?,
        signals: cube(manager, &plant.signals)?,
        usable: plant.usable.clone(),
        choices,
        steps: (0..monitor.acceptance().width())
            .map(has)
            .collect::<Result<_>>()?,
        open_steps: steps_to(&Standing::is_open)?,
        finishing: settled
            .or(&finishing[0])?
            .or(&finishing[1])?
            .exists(&any_choice)?,
        recent: RefCell::default(),
        rounds: Cell::new(0),
        last_change: Cell::new(0),
    };
    // An honest controller doesn't bring the game to where the environment can't keep the assumption.
    let mut product = Product {
        finishing: settled.or(&finishing[0])?.exists(&any_choice)?,
        ..lenient.clone()
    };
    let doomed = excused
        .and(&settled)?
        .exists(&any_choice)?
        .forall(&lenient.signals)?;
    if plant.picks_successors && objective.can_violate_assumption() {
        product.usable = plant.usable.without(&lenient.leading_into(&doomed)?[0])?;
    } else {
        product.finishing = product.finishing.without(&doomed)?;
    }
    let positions = |wanted: &dyn Fn(Standing) -> bool| {
        let modes = (0..objective.modes.len()).filter(|&mode| wanted(objective.standing(mode)));
        manager
            .any(modes.map(|mode| memory.mode.is(manager, mode)))?
            .and(&states)
    };
    let Winning {
        region: won,
        strict_region: honest,
        moves,
    } = objective.solve([&product, &lenient], positions)?;

    // Settling the formula comes first. After that a position keeps the first moves that it was given.
    let first_turn = memory.turn.primed().is(manager, 0)?;
    let last_moves = [
        finishing[0].and(&first_turn)?,
        finishing[1].and(&first_turn)?.without(&honest)?,
    ];
    let merge = |found: Vec<Bdd>| {
        let mut all = manager.constant(false);
        let mut open = won.without(&settled.exists(&any_choice)?)?;
        for moves in last_moves.iter().chain(&found) {
            let new = moves.and(&open)?;
            all = all.or(&new)?;
            open = open.without(&new.exists(&any_choice)?)?;
        }
        Ok(all)
    };
    let starts = |region: &Bdd| match objective.standing(0) {
        Standing::Done | Standing::AssumptionViolated => Ok(states.clone()),
        _ => region.and_exists(
            &memory.mode.is(manager, 0)?,
            &cube(manager, [&memory.mode])?,
        ),
    };
    Ok(Solved {
        winning: starts(&won)?,
        strictly_winning: starts(&honest)?,
        moves: moves.into_iter().map(merge).collect::<Result<_>>()?,
        settled: settled.and(&won)?,
        steps: product
            .last_change
            .get()
            .checked_sub(1)
            .filter(|_| objective.has_deadline()),
        won,
    })
}

impl Product<'_> {
    /// The states, inputs and next modes whose successors are all in `positions`; and the same for some
    /// value of the inputs that no letter reads.
    fn leading_into(&self, positions: &Bdd) -> Result<[Bdd; 2]> {
        if let Some(known) = self.recent.borrow().get(positions) {
            return Ok(known.clone());
        }
        let outside = !&positions.renamed(self.to_next)?;
        let may_leave = self
            .plant
            .parts
            .iter()
            .try_fold(outside, |rest, [part, last_read]| {
                part.and_exists(&rest, last_read)
            })?;
        let found = [
            !&may_leave,
            self.usable.and_exists(&!&may_leave, &self.choices[0])?,
        ];
        self.recent
            .borrow_mut()
            .insert(positions.clone(), found.clone());
        Ok(found)
    }

    /// For each of `targets`, the monitor's steps that answer to it.
    fn steps_by_target(&self, targets: &[Target<Bdd>]) -> Result<Vec<Bdd>> {
        let mut rest = self.open_steps.clone();
        let mut found = Vec::new();
        for target in &targets[1..] {
            let lacking: Colours = targets[0].colours & !target.colours;
            let others = self
                .steps
                .iter()
                .enumerate()
                .filter(|(colour, _)| lacking >> colour & 1 == 1);
            let stops_here = self
                .plant
                .manager
                .any(others.map(|(_, steps)| Ok(steps.clone())))?;
            found.push(rest.and(&stops_here)?);
            rest = rest.without(&stops_here)?;
        }
        found.push(rest);
        Ok(found)
    }

    /// The positions and signals at which some move meets its target.
    fn answerable(&self, targets: &[Target<Bdd>], steps: &[Bdd]) -> Result<Bdd> {
        let each = |(target, steps): (&Target<Bdd>, &Bdd)| {
            steps.and_exists(&self.leading_into(&target.states)?[1], &self.choices[1])
        };
        let found = self.plant.manager.any(
            targets
                .iter()
                .zip(steps)
                .filter(|pair| !pair.1.is(false))
                .map(each),
        )?;
        // Dropping the old ones only now keeps the nodes that the new ones share with them.
        self.recent
            .borrow_mut()
            .retain(|known, _| targets.iter().any(|target| target.states == *known));
        found.or(&self.finishing)
    }

    /// The moves from `sources` that meet their target.
    fn moves(&self, targets: &[Target<Bdd>], steps: &[Bdd], sources: &Bdd) -> Result<Bdd> {
        let each = |(target, steps): (&Target<Bdd>, &Bdd)| {
            let turn = self
                .memory
                .turn
                .primed()
                .is(&self.plant.manager, target.memory)?;
            steps
                .and(sources)?
                .and(&turn)?
                .and(&self.leading_into(&target.states)?[0])?
                .and(&self.usable)
        };
        self.plant.manager.any(
            targets
                .iter()
                .zip(steps)
                .filter(|pair| !pair.1.is(false))
                .map(each),
        )
    }
}

impl Sets for Product<'_> {
    type Set = Bdd;

    fn union(&self, a: &Bdd, b: &Bdd) -> Result<Bdd> {
        a.or(b)
    }

    fn is_subset(&self, a: &Bdd, b: &Bdd) -> Result<bool> {
        a.implies(b)
    }
}

impl Game for Product<'_> {
    /// Sets of moves, the preferred first.
    type Moves = Vec<Bdd>;

    /// Moves are read off in the round that finds them, which costs far less than finding them again.
    fn innermost(
        &self,
        targets: &[Target<Bdd>],
        fixpoint: Fixpoint,
        bounds: &Bounds<Bdd>,
    ) -> Result<(Bdd, Vec<Bdd>)> {
        let manager = &self.plant.manager;
        let is_greatest = fixpoint == Fixpoint::Greatest;
        let steps = self.steps_by_target(targets)?;
        let mut targets = targets.to_vec();
        let last = targets.len() - 1;
        let initial = self.memory.mode.is(manager, 0)?;
        targets[last].states = bounds.start(fixpoint).clone();
        // The positions and signals that have no move yet.
        let mut open = bounds.upper.without(&bounds.lower)?;
        let mut moves = manager.constant(false);
        self.last_change.set(0);
        for round in 1.. {
            self.rounds.set(self.rounds.get() + 1);
            self.watch
                .report(self.objective.stage(fixpoint), self.rounds.get(), None)?;
            let answerable = self.answerable(&targets, &steps)?;
            let states = answerable
                .forall(&self.signals)?
                .and(&bounds.upper)?
                .or(&bounds.lower)?;
            let change = states.xor(&targets[last].states)?;
            if !is_greatest || change.is(false) {
                let found = open.and(if is_greatest { &states } else { &answerable })?;
                moves = moves.or(&self.moves(&targets, &steps, &found)?)?;
                open = open.without(&found)?;
            }
            if change.is(false) {
                break;
            }
            if !change.and(&initial)?.is(false) {
                self.last_change.set(round);
            }
            targets[last].states = states;
        }
        let states = targets.swap_remove(last).states;
        Ok((states.clone(), vec![moves.and(&states)?]))
    }

    fn extend(&self, moves: &mut Vec<Bdd>, later: Vec<Bdd>) {
        moves.extend(later.into_iter().filter(|moves| !moves.is(false)));
    }
}
