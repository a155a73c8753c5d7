//! An instance as it runs beside its plant: what it reads, and what each edge does.
//!
//! The C header and the feedback loop are both made from this, so they number all things alike.

use crate::plant::common::Signature;
use crate::plant::template::problem::template::Template;
use crate::plant::timed::closed::ClosedLoop;
use crate::uppaal::network::{Access, Edge, Network, Process, Role};
use std::ops::Range;

#[derive(Debug)]
pub struct Executable {
    /// The plant with the controller, whose cells and clocks the guards refer to.
    pub closed: ClosedLoop,
    pub signature: Signature,
    /// The cell of each of the signature's states. A constant has none: it keeps its value.
    pub state_cells: Vec<Option<usize>>,
    /// The number of each of the signature's clocks.
    pub plant_clocks: Vec<usize>,
    /// The numbers of the controller's own clocks.
    pub own_clocks: Range<usize>,
}

impl Executable {
    pub fn new(template: &Template, closed: ClosedLoop) -> Self {
        let plant = &template.plant.compiler.network;
        let network = closed.network();
        let interface = &template.interface;
        let mut signature = Signature {
            events: interface.events.clone(),
            actions: interface.commands.clone(),
            ..Signature::default()
        };
        let mut state_cells = Vec::new();
        let mut plant_clocks = Vec::new();
        // The plant's clocks have the same numbers with and without the controller, but its cells
        // may not.
        for &cell in &interface.seen {
            let name = &*plant.names[cell];
            if plant.cells[cell].role == Role::Clock {
                signature.clocks.push(name.to_owned());
                plant_clocks.push(plant.initial[cell] as usize);
            } else {
                signature.states.push(name.to_owned());
                state_cells.push(variable(network, name));
            }
        }
        let own_clocks = plant.clocks.len() + 1..network.clocks.len() + 1;
        Self {
            closed,
            signature,
            state_cells,
            plant_clocks,
            own_clocks,
        }
    }

    pub fn network(&self) -> &Network {
        self.closed.network()
    }

    /// The controller's own, which starts in its first location.
    pub fn process(&self) -> &Process {
        let processes = &self.network().processes;
        &processes[processes.len() - 1]
    }

    /// Which of the signature's events `edge` waits for.
    pub fn event(&self, edge: &Edge) -> Option<usize> {
        let sync = edge.sync.as_ref().filter(|sync| !sync.sends)?;
        self.position(sync.channel.constant()?, &self.signature.events)
    }

    /// Which of the signature's actions `edge` commands.
    pub fn command(&self, edge: &Edge) -> Option<usize> {
        let sync = edge.sync.as_ref().filter(|sync| sync.sends)?;
        self.position(sync.channel.constant()?, &self.signature.actions)
    }

    fn position(&self, channel: i32, names: &[String]) -> Option<usize> {
        let channel = &self.network().channels[channel as usize];
        names.iter().position(|name| *name == channel.name)
    }

    /// The clocks that `edge` sets to 0, which are all the controller's own.
    pub fn resets(&self, edge: &Edge) -> Vec<usize> {
        let Some((update, _)) = &edge.update else {
            return Vec::new();
        };
        Access::of_update(self.network(), update).resets(self.network())
    }
}

/// The cell of the variable with this name.
fn variable(network: &Network, name: &str) -> Option<usize> {
    let mut cells = network.cells.iter().zip(&network.names);
    cells.position(|(cell, own)| cell.role.is_state() && **own == *name)
}
