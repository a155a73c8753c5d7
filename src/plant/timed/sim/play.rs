//! Concrete runs of a network: timed moves, with the state after each.

use crate::base::error::Error;
use crate::output::text::csv_header;
use serde::Serialize;
use std::fmt;
use std::io::{self, Write};

/// A longer run is shown by its two ends.
const MAX_SHOWN: usize = 200;

/// Who makes a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Player {
    /// All its edges are controllable.
    Controller,
    /// One of its edges has `controllable="false"`.
    Environment,
}

/// Why a [`Play`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// It has come to the state that was sought, or to the goal.
    Reached,
    /// The last state is not safe.
    Violated,
    /// Time passes for ever, and nobody moves.
    Idle,
    /// Time can't pass, and nobody can move.
    Timelock,
    /// It goes on for ever, through moves that it has already made.
    Cycle,
    /// The simulation has made all the moves that were asked for.
    OutOfSteps,
    /// The next move needs a time finer than 2⁻²⁵, as when the window for a move shrinks in every
    /// round.
    TooFine,
    /// The strategy has nothing to say in the last state, which can happen only if its file was
    /// changed.
    Outside,
}

/// A moment of a [`Play`], with the state just after it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// Since the start.
    pub time: f64,
    /// Who moves, if anyone. The first event has no move, nor has one that ends a final delay.
    pub player: Option<Player>,
    /// The edges taken, such as `Train: near -> crossing`.
    pub action: String,
    /// One for each of [`Play::variables`].
    pub values: Vec<i32>,
    /// One for each of [`Play::clocks`].
    pub clocks: Vec<f64>,
}

/// A run of a timed model. Times are exact.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Play {
    /// The processes, whose values are locations, and then the variables that can change.
    pub variables: Vec<String>,
    /// For each process, the names of its locations.
    pub locations: Vec<Vec<String>>,
    /// The clocks' names.
    pub clocks: Vec<String>,
    /// There is at least one.
    pub events: Vec<Event>,
    /// What follows the last event.
    pub ending: Ending,
}

impl Play {
    fn text(&self, variable: usize, value: i32) -> String {
        self.locations
            .get(variable)
            .map_or_else(|| value.to_string(), |names| names[value as usize].clone())
    }

    /// The number of moves.
    pub fn steps(&self) -> usize {
        self.events
            .iter()
            .filter(|event| event.player.is_some())
            .count()
    }

    /// The time of the last event.
    pub fn duration(&self) -> f64 {
        self.events.last().map_or(0.0, |event| event.time)
    }

    /// Its length and its ending, for a play that was simulated.
    pub fn summary(&self) -> String {
        let ending = if self.ending == Ending::Reached {
            "the goal is reached".to_owned()
        } else {
            self.ending.to_string()
        };
        format!(
            "{} moves in {} units of time: {ending}",
            self.steps(),
            self.duration()
        )
    }

    /// Writes a row for each event.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let names: Vec<&str> = self
            .variables
            .iter()
            .chain(&self.clocks)
            .map(String::as_str)
            .collect();
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(csv_header(
            ["time", "player", "action"].map(str::to_owned),
            &names,
            [],
        ))?;
        for event in &self.events {
            let first = [
                event.time.to_string(),
                event
                    .player
                    .map_or(String::new(), |player| player.to_string()),
                event.action.clone(),
            ];
            let values = event
                .values
                .iter()
                .enumerate()
                .map(|(variable, &value)| self.text(variable, value));
            writer.write_record(
                first
                    .into_iter()
                    .chain(values)
                    .chain(event.clocks.iter().map(f64::to_string)),
            )?;
        }
        writer.flush()
    }

    /// What an event changes other than locations, such as `  {n = 1, x = 0}`. It may be empty.
    fn changes(&self, before: &Event, event: &Event) -> String {
        let mut changes = Vec::new();
        for at in self.locations.len()..self.variables.len() {
            if event.values[at] != before.values[at] {
                changes.push(format!("{} = {}", self.variables[at], event.values[at]));
            }
        }
        let delay = event.time - before.time;
        for (at, name) in self.clocks.iter().enumerate() {
            if event.clocks[at] != before.clocks[at] + delay {
                changes.push(format!("{name} = {}", event.clocks[at]));
            }
        }
        if changes.is_empty() {
            String::new()
        } else {
            format!("  {{{}}}", changes.join(", "))
        }
    }

    /// The locations and the clocks after an event.
    fn state(&self, event: &Event) -> String {
        let location =
            |at: usize| format!("{}.{}", self.variables[at], self.text(at, event.values[at]));
        let locations = (0..self.locations.len()).map(location);
        let clocks = self
            .clocks
            .iter()
            .zip(&event.clocks)
            .map(|(name, value)| format!("{name} = {value}"));
        locations.chain(clocks).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Player {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Controller {
            "controller"
        } else {
            "environment"
        })
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reached => "reached",
            Self::Violated => "unsafe",
            Self::Idle => "nobody moves again, and time passes for ever",
            Self::Timelock => "time stops, and nobody can move",
            Self::Cycle => "and so on for ever, by moves already made",
            Self::OutOfSteps => "still playing",
            Self::TooFine => "the times have grown too fine to follow",
            Self::Outside => "outside the strategy",
        })
    }
}

/// A line for each move, then one for the last state.
impl fmt::Display for Play {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self
            .events
            .iter()
            .map(|event| event.time.to_string().len())
            .max()
            .unwrap_or(0);
        let is_game = self
            .events
            .iter()
            .any(|event| event.player == Some(Player::Environment));
        let hidden = MAX_SHOWN / 2..self.events.len().saturating_sub(MAX_SHOWN / 2);
        for (at, (before, event)) in self
            .events
            .iter()
            .zip(self.events.iter().skip(1))
            .enumerate()
        {
            if hidden.contains(&at) {
                if at == hidden.start {
                    writeln!(f, "  … {} more moves", hidden.len())?;
                }
            } else if let Some(player) = event.player {
                write!(f, "  at {:<width$}  ", event.time)?;
                if is_game {
                    write!(f, "{player:<13}")?;
                }
                writeln!(f, "{}{}", event.action, self.changes(before, event))?;
            }
        }
        let Some(last) = self.events.last() else {
            return Ok(());
        };
        let state = self.state(last);
        write!(f, "  at {:<width$}  {}: {state}", last.time, self.ending)
    }
}

/// Adds to an invalid evaluation the run that leads to it.
pub fn with_trace(error: Error, play: Option<&Play>) -> Error {
    match play {
        Some(play) if !error.is_overrun() => {
            error.help(format!("it happens at the end of this run\n{play}"))
        }
        _ => error,
    }
}
