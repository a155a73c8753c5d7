//! A network in one concrete state, stepped by its own rules. Every trace and simulation passes
//! through here.

use super::play::{Ending, Event, Play, Player};
use crate::base::error::Result;
use crate::base::progress::{self, Extent};
use crate::uppaal::network::{Mode, Network, Part, Process, Stepper, Successors};
use crate::zone::{Constraint, Delays, Valuation, Zone};

/// A simulation ends here, while sums of times are still exact.
pub const MAX_TIME: f64 = 1e8;

/// A transition, by its index among the runner's successors, and the delay before it.
#[derive(Clone, Copy)]
pub struct Move {
    pub successor: usize,
    pub delay: f64,
}

/// The state, and the play that led there.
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
        let mut stepper = Stepper::new(network);
        let cells = network.changing_cells();
        let names = |process: &Process| {
            process
                .locations
                .iter()
                .map(|location| location.name.clone())
                .collect()
        };
        // The clocks that a task adds have names that no model can use.
        let clocks: Vec<String> = network
            .clocks
            .iter()
            .filter(|name| !name.starts_with('#'))
            .cloned()
            .collect();
        let mut runner = Self {
            mode: stepper.initial_mode()?,
            stepper,
            clocks: Valuation::origin(clocks.len()),
            time: 0.0,
            successors: Successors::default(),
            play: Play {
                variables: cells
                    .iter()
                    .map(|&cell| network.names[cell].to_string())
                    .collect(),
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
        self.play.events.push(Event {
            time: self.time,
            player,
            action,
            values,
            clocks: self.clocks.0[1..].to_vec(),
        });
    }

    /// The delays that the state allows, after which `guard` holds.
    pub fn delays(&self, guard: &[Constraint]) -> Option<Delays> {
        delays(&self.clocks, &self.mode, guard)
    }

    /// The same for a zone.
    pub fn delays_into(&self, zone: &Zone) -> Option<Delays> {
        self.delays(&zone.constraints().collect::<Vec<_>>())
    }

    /// All delays that the state allows.
    pub fn allowed_delays(&self) -> Delays {
        self.delays(&[]).unwrap_or(Delays::ANY)
    }

    /// Fills `successors` with the transitions that are enabled now or after some delay.
    pub fn look_ahead(&mut self) -> Result<()> {
        progress::reached(Extent::Step(self.play.events.len() - 1));
        progress::tick(256)?;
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
        self.delays(guard)
            .is_some_and(|delays| delays.contains(0.0))
    }

    /// The successor with `parts` that is enabled now.
    pub fn find(&self, parts: &[Part]) -> Option<usize> {
        self.successors.all().iter().position(|successor| {
            successor.step.parts == parts && self.is_now(&successor.step.guard)
        })
    }

    pub fn take(&mut self, successor: usize) {
        let successor = &self.successors.all()[successor];
        let machine = &mut self.stepper.machine;
        for &(cell, value) in &successor.writes {
            machine.memory[cell] = value;
        }
        self.clocks.reset(&successor.step.resets);
        self.mode.clone_from(&successor.mode);
        let player = if successor.step.is_controllable {
            Player::Controller
        } else {
            Player::Environment
        };
        let action = machine.network.describe(&successor.step.parts);
        self.record(Some(player), action);
    }

    pub fn finish(mut self, ending: Ending) -> Play {
        if self.time > self.play.duration() {
            self.record(None, String::new());
        }
        Play {
            ending,
            ..self.play
        }
    }
}

fn delays(clocks: &Valuation, mode: &Mode, guard: &[Constraint]) -> Option<Delays> {
    let delays = clocks.delays(mode.invariant.iter().chain(guard).copied())?;
    if mode.can_delay() {
        Some(delays)
    } else {
        delays.until(0.0)
    }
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
        Self {
            steps: vec![(0.0, Vec::new())],
            ending,
        }
    }

    pub fn wait(&mut self, delay: f64) {
        if let Some((last, _)) = self.steps.last_mut() {
            *last += delay;
        }
    }

    pub fn duration(&self) -> f64 {
        self.steps.iter().map(|(delay, _)| delay).sum()
    }

    pub fn take(&mut self, parts: &[Part]) {
        if let Some((_, last)) = self.steps.last_mut() {
            *last = parts.to_vec();
        }
        self.steps.push((0.0, Vec::new()));
    }

    /// The play, with the variables that the search forgot. `None` if the network's rules don't
    /// allow it.
    pub fn replay(&self, network: &Network) -> Option<Play> {
        let mut runner = Runner::new(network).ok()?;
        for (delay, parts) in &self.steps {
            runner
                .delays(&[])
                .filter(|delays| delays.contains(*delay))?;
            runner.wait(*delay);
            if !parts.is_empty() {
                runner.look_ahead().ok()?;
                runner.take(runner.find(parts)?);
            }
        }
        Some(runner.finish(self.ending))
    }
}
