//! The discrete states of a parametric network, built on demand and kept from one focus to the
//! next. `expansion` finds their exits.

use super::exits::{EVERY_INSTANCE, Exits, Move};
use super::parametric::Parametric;
use crate::base::error::{Error, Result};
use crate::bdd::Bdd;
use crate::plant::timed::explore::{
    BoundsKind, ClockBounds, Encoding, Numbered, Table, initial_variable_bounds,
};
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Mode, Stepper, Successor};
use crate::zone::Zone;
use std::rc::Rc;

pub const INITIAL_STATE: u32 = 0;

pub(super) struct State {
    /// Its number in `modes`.
    mode: u32,
    /// `None` until they have been asked for.
    pub exits: Option<Rc<Exits>>,
}

pub struct Product<'a> {
    pub parametric: &'a Parametric,
    pub(super) task: &'a Task,
    pub(super) stepper: Stepper<'a>,
    encoding: Encoding,
    clock_bounds: ClockBounds,
    /// The locations and variables of each state, packed.
    keys: Table<u64>,
    modes: Numbered<Mode>,
    pub(super) states: Vec<State>,
    /// The sets of instances that exits name.
    pub sets: Numbered<Bdd>,
    pub bytes: usize,
    /// The first invalid evaluation that was met. Perhaps no instance reaches it.
    pub fault: Option<Error>,
}

impl<'a> Product<'a> {
    /// `task` is that of `parametric`, or a slice of it.
    pub fn new(parametric: &'a Parametric, task: &'a Task, kind: BoundsKind) -> Result<Self> {
        let mut stepper = Stepper::new(&task.network);
        let encoding = Encoding::new(task);
        let mut keys = Table::new(encoding.width());
        keys.number(&encoding.pack(&task.network.initial));
        let mut sets = Numbered::default();
        sets.number(&parametric.all.manager().constant(true));
        let mut modes = Numbered::default();
        let initial = State {
            mode: modes.number(&stepper.initial_mode()?),
            exits: None,
        };
        Ok(Self {
            parametric,
            task,
            stepper,
            encoding,
            clock_bounds: ClockBounds::new(task, &initial_variable_bounds(task), kind),
            keys,
            modes,
            states: vec![initial],
            sets,
            bytes: 0,
            fault: None,
        })
    }

    pub fn clocks(&self) -> usize {
        self.task.network.clocks.len()
    }

    pub fn mode(&self, state: u32) -> &Mode {
        &self.modes.items[self.states[state as usize].mode as usize]
    }

    pub fn set(&self, number: u32) -> &Bdd {
        &self.sets.items[number as usize]
    }

    pub fn every_instance(&self) -> Bdd {
        self.set(EVERY_INSTANCE).clone()
    }

    /// Whether extrapolation has added only valuations that behave like some that were there.
    pub fn is_extrapolation_exact(&self) -> bool {
        let compared = self.stepper.machine.compared.iter();
        let mut bounds = compared.zip(initial_variable_bounds(self.task)).skip(1);
        !self.clock_bounds.has_differences && bounds.all(|(&seen, allowed)| seen <= allowed)
    }

    pub fn initial_zone(&self) -> Option<Zone> {
        self.delay_and_extrapolate(INITIAL_STATE, Zone::origin(self.clocks()))
    }

    pub fn successor(&self, zone: &Zone, step: &Move) -> Option<Zone> {
        let mut zone = zone.with(&step.guard)?;
        for &reset in &step.resets {
            zone.reset(reset);
        }
        self.delay_and_extrapolate(step.target, zone)
    }

    fn delay_and_extrapolate(&self, state: u32, mut zone: Zone) -> Option<Zone> {
        let mode = self.mode(state);
        if mode.can_delay() {
            zone.future();
        }
        if !zone.constrain_all(&mode.invariant) {
            return None;
        }
        let key = self.keys.row(state);
        let locations = self
            .encoding
            .fields
            .iter()
            .map(|field| field.get(key) as usize);
        let mut bounds = Vec::new();
        self.clock_bounds.fill(locations, &mut bounds);
        zone.extrapolate(&bounds, self.clock_bounds.extrapolation());
        zone.constrain_all(&mode.invariant).then_some(zone)
    }

    /// Puts the locations and variables of `state` in the stepper's memory.
    pub(super) fn load(&mut self, state: u32) {
        self.encoding
            .unpack(self.keys.row(state), &mut self.stepper.machine.memory);
    }

    /// The state that `taken` leads to from `source`. It is added if it is new.
    pub(super) fn target(&mut self, source: u32, taken: &Successor) -> u32 {
        let mut key = self.keys.row(source).to_vec();
        self.encoding
            .update(&mut key, &taken.writes, &mut Vec::new());
        let target = self.keys.number(&key);
        if target as usize == self.states.len() {
            self.states.push(State {
                mode: self.modes.number(&taken.mode),
                exits: None,
            });
        }
        target
    }
}
