//! A plant and a monitor as diagrams: what a symbolic game is made of.

use super::field::{Field, Order, all_valid};
use crate::base::error::Result;
use crate::bdd::{Bdd, Manager};
use crate::game::Objective;
use crate::ltl::{Branch, Colours, Diagram, Standing};
use rustc_hash::FxHashMap;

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
    /// Whether the environment acts by picking the successor, as in a discrete game, and not by
    /// signals.
    pub picks_successors: bool,
    /// The transition relation is the conjunction of these. Each has the next values that no later
    /// one reads.
    pub parts: Vec<[Bdd; 2]>,
    /// For each variable of the monitor's letters, where it is true.
    pub letters: Vec<Bdd>,
    /// If moves differ in how many samples they take: each number, with the inputs that take so
    /// many. Those read only bits that some letter reads.
    pub durations: Vec<(usize, Bdd)>,
}

impl Plant {
    /// The codes that spell a state.
    pub fn states(&self) -> Result<Bdd> {
        all_valid(&self.manager, &self.state)
    }

    /// The moves that may have a successor in `next`, a set over the next values.
    pub fn may_reach(&self, next: Bdd) -> Result<Bdd> {
        preimage(&self.parts, next)
    }

    /// `moves`, each with its successors in the next values.
    pub fn with_successors(&self, moves: Bdd) -> Result<Bdd> {
        self.parts
            .iter()
            .try_fold(moves, |steps, [part, _]| steps.and(part))
    }
}

/// The preimage of `next` under a relation in [`Plant::parts`]. Each variable is quantified as
/// early as it can be, so the whole relation is never built.
pub fn preimage(parts: &[[Bdd; 2]], next: Bdd) -> Result<Bdd> {
    parts.iter().try_fold(next, |rest, [part, last_read]| {
        part.and_exists(&rest, last_read)
    })
}

/// Makes conditions on the mode and the letter, by the state that the monitor enters.
#[derive(Clone, Copy)]
pub struct MonitorSteps<'a> {
    pub plant: &'a Plant,
    pub memory: &'a Memory,
    pub objective: &'a Objective,
}

impl MonitorSteps<'_> {
    /// The steps into states whose standing is `wanted`, each with its next mode.
    pub fn entering(&self, wanted: impl Fn(Standing) -> bool) -> Result<Bdd> {
        let manager = &self.plant.manager;
        let next_mode = self.memory.mode.primed();
        self.such_that(&|state| {
            if wanted(self.objective.monitor.standings()[state]) {
                next_mode.is(manager, self.objective.mode_of[state])
            } else {
                Ok(manager.constant(false))
            }
        })
    }

    /// The steps into states that have one of `colours`.
    pub fn coloured(&self, colours: Colours) -> Result<Bdd> {
        let of_state = self.objective.monitor.colours();
        self.such_that(&|state| Ok(self.plant.manager.constant(of_state[state] & colours != 0)))
    }

    /// The steps from open modes for which `leaf` of the state entered holds.
    fn such_that(&self, leaf: &dyn Fn(usize) -> Result<Bdd>) -> Result<Bdd> {
        let manager = &self.plant.manager;
        let mut memo = FxHashMap::default();
        let modes = self.objective.modes.iter().enumerate();
        let open = modes.filter(|(_, mode)| mode.standing.is_open());
        manager.any(open.map(|(number, mode)| {
            let in_mode = self.memory.mode.is(manager, number)?;
            in_mode.and(&self.convert(mode.edges, leaf, &mut memo)?)
        }))
    }

    fn convert(
        &self,
        edges: Diagram,
        leaf: &dyn Fn(usize) -> Result<Bdd>,
        memo: &mut FxHashMap<Diagram, Bdd>,
    ) -> Result<Bdd> {
        if let Some(known) = memo.get(&edges) {
            return Ok(known.clone());
        }
        let result = match self.objective.monitor.branch(edges) {
            Branch::Leaf(state) => leaf(state)?,
            Branch::Test(variable, [low, high]) => {
                let if_true = self.convert(high, leaf, memo)?;
                let if_false = self.convert(low, leaf, memo)?;
                self.plant.letters[variable].choose(&if_true, &if_false)?
            }
        };
        memo.insert(edges, result.clone());
        Ok(result)
    }
}
