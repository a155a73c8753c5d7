//! A winning strategy with its game, and the names that it reads.

use super::strategy::Strategy;
use crate::plant::timed::explore::Field;
use crate::plant::timed::problem::game::Game;
use crate::plant::timed::problem::task::Task;
use std::sync::Arc;

/// A strategy that wins a timed [`Game`]. It prints as rules that say when to wait and when to
/// move.
#[derive(Clone, Debug)]
pub struct Controller {
    pub(crate) game: Game,
    /// The game's, with clocks of the controller's own if it needs them to let time pass.
    pub(crate) task: Arc<Task>,
    pub(crate) strategy: Strategy,
}

impl Controller {
    /// The game that it wins.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The cells that the plant reports. The monitor's state is the controller's own.
    pub(crate) fn fields(&self) -> &[Field] {
        let fields = &self.strategy.encoding.fields;
        &fields[..fields.len() - usize::from(self.task.observer.is_some())]
    }

    /// What it reads of the discrete state: each process's location by its index, then the
    /// variables that matter.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = &str> {
        self.fields()
            .iter()
            .map(|field| &*self.task.network.names[field.cell])
    }

    /// The model's clocks.
    pub fn clocks(&self) -> impl ExactSizeIterator<Item = &str> {
        self.task.network.clocks[..self.task.plant_clocks()]
            .iter()
            .map(String::as_str)
    }

    /// The moves that it makes, such as `Gate: up -> lowering`. A
    /// [`Decision`](crate::timed::Decision) gives an index among these.
    pub fn actions(&self) -> impl ExactSizeIterator<Item = String> {
        self.strategy
            .actions
            .iter()
            .map(|parts| self.task.network.describe(parts))
    }

    /// The numbers of its discrete states and of its rules.
    pub fn size(&self) -> (usize, usize) {
        (self.strategy.keys.len(), self.strategy.rules.len())
    }
}
