//! A winning strategy with its game: its file, its feedback loop, its simulation and its exports.

mod c;
mod feedback;
mod file;
mod sim;
mod text;
mod trial;

pub use feedback::{Decision, Feedback};
pub use sim::{MAX_STEPS, Opponent, Setup};
pub use text::zone_text;

use super::explore::Field;
use super::problem::Game;
use super::strategy::Strategy;
use super::task::Task;
use crate::error::Error;
use crate::export::Format;
use std::io::{self, Write};
use std::sync::Arc;

/// A strategy that wins a timed [`Game`]. It prints as rules that say when to wait and when to move.
#[derive(Clone, Debug)]
pub struct Controller {
    pub(super) game: Game,
    /// The game's, with clocks of the controller's own if it needs them to let time pass.
    pub(super) task: Arc<Task>,
    pub(super) strategy: Strategy,
}

impl Controller {
    /// The game that it wins.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The cells that the plant reports. The monitor's state is the controller's own.
    fn fields(&self) -> &[Field] {
        let fields = &self.strategy.encoding.fields;
        &fields[..fields.len() - usize::from(self.task.observer.is_some())]
    }

    /// What it reads of the discrete state: each process's location by its index, then the variables that matter.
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

    /// The moves that it makes, such as `Gate: up -> lowering`. A [`Decision`] gives an index among these.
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

    /// Writes the controller as C, as a row for each rule, or as the text that it prints. A refusal is an
    /// [`Error`] inside the `io::Error`, and comes before any output.
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        format.check().map_err(io::Error::other)?;
        match format {
            Format::C(name) => c::write(self, name, out),
            Format::Csv => self.write_csv(out),
            Format::Guards => write!(out, "{self}"),
            Format::Dot | Format::Fmu(_) | Format::Uppaal => Err(io::Error::other(
                Error::input(
                    "a strategy on zones is not an automaton, and has no period for an FMU",
                )
                .help("export it as `c`, `csv` or `guards`"),
            )),
        }
    }
}
