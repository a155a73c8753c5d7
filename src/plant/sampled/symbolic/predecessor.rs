//! The controllable predecessor of the product of a plant and a monitor, and its fixpoints.
//!
//! A set of positions reads the mode and the state. A set of moves also reads the signals, the
//! input, the next mode and the next turn.

use super::field::cube;
use super::plant::{Memory, MonitorSteps, Plant};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Renaming};
use crate::game::Objective;
use crate::game::delays::Delays;
use crate::game::fixpoint::{Bounds, Fixpoint, Game, Sets, Target};
use crate::ltl::Standing;
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

/// The variables that the controller chooses, as the quantifiers take them.
pub struct Choices {
    /// The inputs that no letter reads. They can be quantified before the monitor's step is known.
    unread: Bdd,
    /// The other inputs, and the next mode.
    read: Bdd,
    /// Both, and the next turn.
    pub all: Bdd,
}

impl Choices {
    pub fn new(plant: &Plant, memory: &Memory) -> Result<Self> {
        let manager = &plant.manager;
        let supports: Vec<_> = plant.letters.iter().map(Bdd::support).collect();
        let input_bits = plant.inputs.iter().flat_map(|field| &field.now);
        let (read, unread): (Vec<usize>, Vec<usize>) =
            input_bits.partition(|bit| supports.iter().any(|support| support.contains(bit)));
        let unread = manager.cube(unread)?;
        let read = manager.cube(read.into_iter().chain(memory.mode.next()))?;
        let next_turn = cube(manager, [&memory.turn.primed()])?;
        let all = unread.and(&read)?.and(&next_turn)?;
        Ok(Self { unread, read, all })
    }
}

/// The moves whose successors all lie in one set of positions.
#[derive(Clone)]
struct Leading {
    /// States, inputs and next modes. They need not be usable.
    moves: Bdd,
    /// The usable ones, with the inputs that no letter reads quantified.
    for_some_input: Bdd,
}

#[derive(Clone)]
pub struct Product<'a> {
    plant: &'a Plant,
    memory: &'a Memory,
    objective: &'a Objective,
    choices: &'a Choices,
    to_next: &'a Renaming,
    watch: &'a Watch,
    signals: Bdd,
    /// The states and inputs that a move may have.
    pub usable: Bdd,
    /// The positions and signals at which some input wins by settling the monitor.
    pub finishing: Bdd,
    /// For each colour, the monitor's steps that have it.
    coloured_steps: Vec<Bdd>,
    /// The monitor's steps into open modes.
    open_steps: Bdd,
    /// The moves into the latest targets, which outer fixpoints ask for again and again.
    recent: RefCell<FxHashMap<Bdd, Leading>>,
    rounds: Cell<u64>,
    /// The last round of the latest fixpoint in which the initial mode changed.
    pub last_change: Cell<usize>,
}

impl<'a> Product<'a> {
    /// `to_next` renames the state and the mode to their next values.
    pub fn new(
        steps: MonitorSteps<'a>,
        choices: &'a Choices,
        to_next: &'a Renaming,
        finishing: Bdd,
        watch: &'a Watch,
    ) -> Result<Self> {
        let MonitorSteps {
            plant,
            memory,
            objective,
        } = steps;
        let colours = 0..objective.monitor.acceptance().width();
        let coloured_steps = colours.map(|colour| steps.coloured(1 << colour));
        Ok(Self {
            plant,
            memory,
            objective,
            choices,
            to_next,
            watch,
            signals: cube(&plant.manager, &plant.signals)?,
            usable: plant.usable.clone(),
            finishing,
            coloured_steps: coloured_steps.collect::<Result<_>>()?,
            open_steps: steps.entering(Standing::is_open)?,
            recent: RefCell::default(),
            rounds: Cell::new(0),
            last_change: Cell::new(0),
        })
    }

    /// The states, inputs and next modes whose successors are all in `positions`.
    pub fn moves_into(&self, positions: &Bdd) -> Result<Bdd> {
        Ok(self.leading_into(positions)?.moves)
    }

    fn leading_into(&self, positions: &Bdd) -> Result<Leading> {
        if let Some(known) = self.recent.borrow().get(positions) {
            return Ok(known.clone());
        }
        let outside = !&positions.renamed(self.to_next)?;
        let moves = !&self.plant.may_reach(outside)?;
        let for_some_input = self.usable.and_exists(&moves, &self.choices.unread)?;
        let found = Leading {
            moves,
            for_some_input,
        };
        self.recent
            .borrow_mut()
            .insert(positions.clone(), found.clone());
        Ok(found)
    }

    /// For each of `targets`, the monitor's steps that answer to it.
    fn steps_by_target(&self, targets: &[Target<Bdd>]) -> Result<Vec<Bdd>> {
        let mut rest = self.open_steps.clone();
        let mut found = Vec::new();
        for next in &targets[1..] {
            // A step with a colour that the next target lacks answers to the one before.
            let lacking = targets[0].colours & !next.colours;
            let coloured = self.coloured_steps.iter().enumerate();
            let too_coloured = coloured
                .filter(|(colour, _)| lacking >> colour & 1 == 1)
                .map(|(_, steps)| Ok(steps.clone()));
            let stops_here = self.plant.manager.any(too_coloured)?;
            found.push(rest.and(&stops_here)?);
            rest = rest.without(&stops_here)?;
        }
        found.push(rest);
        Ok(found)
    }

    /// Replaces the last target by one for each duration of a move, the shortest first, and shares
    /// its `steps` out among them.
    fn split_by_duration(
        &self,
        targets: &mut Vec<Target<Bdd>>,
        steps: &mut Vec<Bdd>,
    ) -> Result<Delays<Bdd>> {
        let durations = &self.plant.durations;
        if durations.is_empty() {
            return Ok(Delays::new([1].into_iter()));
        }
        let target = targets.pop().expect("a fixpoint has a target");
        let all_steps = steps.pop().expect("each target has its steps");
        for (_, inputs) in durations {
            targets.push(target.clone());
            steps.push(all_steps.and(inputs)?);
        }
        Ok(Delays::new(durations.iter().map(|&(samples, _)| samples)))
    }

    /// The union of `each` over the targets that some of `steps` answer to.
    fn for_any_target(
        &self,
        targets: &[Target<Bdd>],
        steps: &[Bdd],
        each: impl Fn(&Target<Bdd>, &Bdd) -> Result<Bdd>,
    ) -> Result<Bdd> {
        let in_use = targets
            .iter()
            .zip(steps)
            .filter(|(_, steps)| !steps.is(false));
        self.plant
            .manager
            .any(in_use.map(|(target, steps)| each(target, steps)))
    }

    /// The positions and signals at which some move meets its target.
    fn answerable(&self, targets: &[Target<Bdd>], steps: &[Bdd]) -> Result<Bdd> {
        let found = self.for_any_target(targets, steps, |target, steps| {
            let leading = self.leading_into(&target.states)?;
            steps.and_exists(&leading.for_some_input, &self.choices.read)
        })?;
        // Dropping the old ones only now keeps the nodes that the new ones share with them.
        self.recent
            .borrow_mut()
            .retain(|known, _| targets.iter().any(|target| target.states == *known));
        found.or(&self.finishing)
    }

    /// The moves from `sources` that meet their target.
    fn moves(&self, targets: &[Target<Bdd>], steps: &[Bdd], sources: &Bdd) -> Result<Bdd> {
        let next_turn = self.memory.turn.primed();
        self.for_any_target(targets, steps, |target, steps| {
            steps
                .and(sources)?
                .and(&next_turn.is(&self.plant.manager, target.memory)?)?
                .and(&self.moves_into(&target.states)?)?
                .and(&self.usable)
        })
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

    /// Moves are read off in the round that finds them, which costs far less than finding them
    /// again.
    fn innermost(
        &self,
        targets: &[Target<Bdd>],
        fixpoint: Fixpoint,
        bounds: &Bounds<Bdd>,
    ) -> Result<(Bdd, Vec<Bdd>)> {
        let manager = &self.plant.manager;
        let mut steps = self.steps_by_target(targets)?;
        let mut targets = targets.to_vec();
        let last = targets.len() - 1;
        let initial = self.memory.mode.is(manager, 0)?;
        targets[last].states = bounds.start(fixpoint).clone();
        let mut delays = match self.objective.is_timed(fixpoint, targets.len()) {
            true => self.split_by_duration(&mut targets, &mut steps)?,
            false => Delays::new([1].into_iter()),
        };
        // The positions and signals that have no move yet.
        let mut open = bounds.upper.without(&bounds.lower)?;
        let mut moves = manager.constant(false);
        let mut round = Some(1);
        self.last_change.set(0);
        while let Some(now) = round {
            self.rounds.set(self.rounds.get() + 1);
            self.watch
                .report(self.objective.stage(fixpoint), self.rounds.get(), None)?;
            let answerable = self.answerable(&targets, &steps)?;
            let states = answerable
                .forall(&self.signals)?
                .and(&bounds.upper)?
                .or(&bounds.lower)?;
            let change = states.xor(&targets[last].states)?;
            // A greatest fixpoint's moves are known to be safe only once it is reached.
            let winning = match fixpoint {
                Fixpoint::Least => Some(&answerable),
                Fixpoint::Greatest => change.is(false).then_some(&states),
            };
            if let Some(winning) = winning {
                let found = open.and(winning)?;
                moves = moves.or(&self.moves(&targets, &steps, &found)?)?;
                open = open.without(&found)?;
            }
            if !change.and(&initial)?.is(false) {
                self.last_change.set(now);
            }
            if !change.is(false) {
                delays.push(now, states);
            }
            round = delays.advance(|duration, states| {
                if let Some(states) = states {
                    targets[last + duration].states = states.clone();
                }
            });
        }
        let states = targets.swap_remove(last).states;
        Ok((states.clone(), vec![moves.and(&states)?]))
    }

    fn extend(&self, moves: &mut Vec<Bdd>, later: Vec<Bdd>) {
        moves.extend(later.into_iter().filter(|moves| !moves.is(false)));
    }
}
