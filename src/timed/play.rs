//! Concrete runs of a network: timed moves, with the state after each.

use super::network::{Mode, Network, Part, Stepper, Successors};
use super::zone::{Constraint, Delays, Valuation};
use crate::error::{Error, Result};
use crate::export::csv_header;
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
    /// The strategy has nothing to say in the last state, which can happen only if its file was changed.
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
        self.locations.get(variable).map_or_else(|| value.to_string(), |names| names[value as usize].clone())
    }

    /// The number of moves.
    pub fn steps(&self) -> usize {
        self.events.iter().filter(|event| event.player.is_some()).count()
    }

    /// The time of the last event.
    pub fn duration(&self) -> f64 {
        self.events.last().map_or(0.0, |event| event.time)
    }

    /// Writes a row for each event.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let names: Vec<&str> = self.variables.iter().chain(&self.clocks).map(String::as_str).collect();
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(csv_header(["time", "player", "action"].map(str::to_owned), &names, []))?;
        for event in &self.events {
            let first = [
                event.time.to_string(),
                event.player.map_or(String::new(), |player| player.to_string()),
                event.action.clone(),
            ];
            let values = event.values.iter().enumerate().map(|(variable, &value)| self.text(variable, value));
            writer.write_record(first.into_iter().chain(values).chain(event.clocks.iter().map(f64::to_string)))?;
        }
        writer.flush()
    }

    /// What an event changes, other than locations.
    fn changes(&self, before: &Event, event: &Event) -> Vec<String> {
        let variables =
            (self.locations.len()..self.variables.len()).filter(|&at| event.values[at] != before.values[at]);
        let clocks =
            (0..self.clocks.len()).filter(|&at| event.clocks[at] != before.clocks[at] + (event.time - before.time));
        let variables = variables.map(|at| format!("{} = {}", self.variables[at], event.values[at]));
        variables.chain(clocks.map(|at| format!("{} = {}", self.clocks[at], event.clocks[at]))).collect()
    }
}

impl fmt::Display for Player {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Controller { "controller" } else { "environment" })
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
            Self::Outside => "outside the strategy",
        })
    }
}

/// A line for each move, then one for the last state.
impl fmt::Display for Play {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.events.iter().map(|event| event.time.to_string().len()).max().unwrap_or(0);
        let is_game = self.events.iter().any(|event| event.player == Some(Player::Environment));
        let hidden = MAX_SHOWN / 2..self.events.len().saturating_sub(MAX_SHOWN / 2);
        for (at, pair) in self.events.windows(2).enumerate() {
            let Some(player) = pair[1].player.filter(|_| !hidden.contains(&at)) else {
                if at == hidden.start && !hidden.is_empty() {
                    writeln!(f, "  … {} more moves", hidden.len())?;
                }
                continue;
            };
            let (player, changes) =
                (if is_game { format!("{player:<13}") } else { String::new() }, self.changes(&pair[0], &pair[1]));
            let changes = if changes.is_empty() { String::new() } else { format!("  {{{}}}", changes.join(", ")) };
            writeln!(f, "  at {:<width$}  {player}{}{changes}", pair[1].time, pair[1].action)?;
        }
        let Some(last) = self.events.last() else { return Ok(()) };
        let places = self
            .locations
            .iter()
            .enumerate()
            .map(|(at, names)| format!("{}.{}", self.variables[at], names[last.values[at] as usize]));
        let clocks = self.clocks.iter().zip(&last.clocks).map(|(name, value)| format!("{name} = {value}"));
        write!(
            f,
            "  at {:<width$}  {}: {}",
            last.time,
            self.ending,
            places.chain(clocks).collect::<Vec<_>>().join(", ")
        )
    }
}

/// Adds to an invalid evaluation the run that leads to it.
pub fn with_trace(error: Error, play: Option<&Play>) -> Error {
    match play {
        Some(play) => error.help(format!("it happens at the end of this run\n{play}")),
        None => error,
    }
}

/// A network in one concrete state, and the play that led there.
pub struct Runner<'a> {
    stepper: Stepper<'a>,
    mode: Mode,
    pub clocks: Valuation,
    time: f64,
    cells: Vec<usize>,
    pub successors: Successors,
    pub play: Play,
}

impl<'a> Runner<'a> {
    pub fn new(network: &'a Network) -> Result<Self> {
        let (mut stepper, cells) = (Stepper::new(network), network.changing_cells());
        let names = |process: &super::network::Process| {
            process.locations.iter().map(|location| location.name.clone()).collect()
        };
        // The clocks that a task adds have names that no model can use.
        let clocks: Vec<String> = network.clocks.iter().filter(|name| !name.starts_with('#')).cloned().collect();
        let mut runner = Self {
            mode: stepper.initial_mode()?,
            stepper,
            clocks: Valuation::origin(clocks.len()),
            time: 0.0,
            successors: Successors::default(),
            play: Play {
                variables: cells.iter().map(|&cell| network.names[cell].to_string()).collect(),
                locations: network.processes.iter().map(names).collect(),
                clocks,
                events: Vec::new(),
                ending: Ending::OutOfSteps,
            },
            cells,
        };
        runner.record(None, String::new());
        Ok(runner)
    }

    pub fn memory(&self) -> &[i32] {
        &self.stepper.machine.memory
    }

    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    fn record(&mut self, player: Option<Player>, action: String) {
        let values = self.cells.iter().map(|&cell| self.memory()[cell]).collect();
        self.play.events.push(Event { time: self.time, player, action, values, clocks: self.clocks.0[1..].to_vec() });
    }

    /// The delays that the state allows, after which `guard` holds.
    pub fn delays(&self, guard: &[Constraint]) -> Option<Delays> {
        delays(&self.clocks, &self.mode, guard)
    }

    /// Fills `successors` with the transitions that are enabled now or after some delay.
    pub fn look_ahead(&mut self) -> Result<()> {
        self.stepper.successors(
            &self.mode,
            &mut |guard| delays(&self.clocks, &self.mode, guard).is_some(),
            &mut self.successors,
        )
    }

    pub fn wait(&mut self, delay: f64) {
        self.clocks.wait(delay);
        self.time += delay;
    }

    pub fn is_now(&self, guard: &[Constraint]) -> bool {
        self.delays(guard).is_some_and(|delays| delays.contains(0.0))
    }

    /// The successor with `parts` that is enabled now.
    pub fn find(&self, parts: &[Part]) -> Option<usize> {
        self.successors
            .all()
            .iter()
            .position(|successor| successor.step.parts == parts && self.is_now(&successor.step.guard))
    }

    pub fn take(&mut self, successor: usize) {
        let (successor, machine) = (&self.successors.all()[successor], &mut self.stepper.machine);
        successor.writes.iter().for_each(|&(cell, value)| machine.memory[cell] = value);
        self.clocks.reset(&successor.step.resets);
        self.mode.clone_from(&successor.mode);
        let player = if successor.step.is_controllable { Player::Controller } else { Player::Environment };
        let action = machine.network.describe(&successor.step.parts);
        self.record(Some(player), action);
    }

    pub fn finish(mut self, ending: Ending) -> Play {
        if self.time > self.play.duration() {
            self.record(None, String::new());
        }
        Play { ending, ..self.play }
    }
}

fn delays(clocks: &Valuation, mode: &Mode, guard: &[Constraint]) -> Option<Delays> {
    let delays = clocks.delays(mode.invariant.iter().chain(guard).copied())?;
    if mode.can_delay() { Some(delays) } else { delays.until(0.0) }
}

/// Delays and moves that a search has picked.
pub struct Path {
    /// Each delay, with the move after it. The last has none.
    steps: Vec<(f64, Vec<Part>)>,
    pub ending: Ending,
}

impl Path {
    /// How long after a strict bound to move. The first reads best, and later ones leave more room.
    pub const STEPS: [f64; 3] = [0.5, 1.0 / 4096.0, Delays::GRAIN];

    pub fn new(ending: Ending) -> Self {
        Self { steps: vec![(0.0, Vec::new())], ending }
    }

    pub fn wait(&mut self, delay: f64) {
        self.steps.last_mut().into_iter().for_each(|step| step.0 += delay);
    }

    pub fn take(&mut self, parts: &[Part]) {
        self.steps.last_mut().into_iter().for_each(|step| step.1 = parts.to_vec());
        self.steps.push((0.0, Vec::new()));
    }

    /// The play, with the variables that the search forgot. `None` if the network's rules don't allow it.
    pub fn replay(&self, network: &Network) -> Option<Play> {
        let mut runner = Runner::new(network).ok()?;
        for (delay, parts) in &self.steps {
            runner.delays(&[]).filter(|delays| delays.contains(*delay))?;
            runner.wait(*delay);
            if !parts.is_empty() {
                runner.look_ahead().ok()?;
                runner.take(runner.find(parts)?);
            }
        }
        Some(runner.finish(self.ending))
    }
}
