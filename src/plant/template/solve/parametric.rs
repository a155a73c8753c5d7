//! A template composed with its plant, with the edges of all its instances at once.
//!
//! A set of instances is a BDD over the parameters' bits, each parameter less its lowest value. The
//! controller is the last process. It has a *probe* for each location and event: a loop that no
//! instance has, which shows where the plant can send that event.

use crate::base::error::{Error, Result};
use crate::bdd::{Bdd, Manager, bits_for};
use crate::plant::template::problem::automaton::{self, Automaton, Parameter};
use crate::plant::template::problem::compose::compose;
use crate::plant::template::problem::interface::Interface;
use crate::plant::template::problem::template::Template;
use crate::plant::timed::problem::task::{Endless, Task};
use crate::uppaal::language::ast::Urgency;
use crate::uppaal::network::{Condition, Edge, Network, Process};
use std::sync::Arc;

pub struct Parametric {
    /// Its goal is the unsafe states. Its last clock is spare: no edge tests or resets it.
    pub task: Task,
    /// For each edge of the controller, the instances that have it. A probe has `None`.
    pub switches: Vec<Option<Bdd>>,
    pub all: Bdd,
    /// For each channel.
    pub is_command: Vec<bool>,
    /// For each parameter.
    fields: Vec<Field>,
}

/// The variables of the diagrams that hold one parameter.
struct Field {
    low: i32,
    count: usize,
    /// The highest comes first.
    bits: Vec<usize>,
}

impl Parametric {
    pub fn new(template: &Template, automaton: &Automaton, max_bytes: u64) -> Result<Self> {
        let interface = &template.interface;
        let probed = with_probes(automaton, &interface.events);
        let mut task = compose(&template.plant, &probed, &template.safe)?
            .question()?
            .task;
        task.network.clocks.push("#spare".to_owned());

        let fields = lay_out(&automaton.parameters);
        let bits: usize = fields.iter().map(|field| field.bits.len()).sum();
        let manager = Manager::new(bits.max(1), max_bytes, 1 << (10 + bits / 2).min(20))?;
        let in_range = |field: &Field| manager.below(&field.bits, field.count as u64);
        let all = manager.all(fields.iter().rev().map(in_range))?;
        let channels = task.network.channels.iter();
        let is_command = channels
            .map(|channel| interface.commands.contains(&channel.name))
            .collect();
        let mut this = Self {
            task,
            switches: Vec::new(),
            all,
            is_command,
            fields,
        };
        let edges = this.controller().edges.iter();
        this.switches = edges
            .map(|edge| this.switch(edge, automaton, interface))
            .collect::<Result<_>>()?;
        Ok(this)
    }

    /// The instances that have a compiled edge. The probes come after the edges of `automaton`.
    fn switch(
        &self,
        edge: &Edge,
        automaton: &Automaton,
        interface: &Interface,
    ) -> Result<Option<Bdd>> {
        let Some(written) = automaton.edges.get(edge.origin.index) else {
            return Ok(None);
        };
        check_channel(interface, &self.task.network, edge)?;
        let selected = edge.origin.selected.iter().copied();
        let mentioned = written.mentions.iter().copied().zip(selected);
        self.having(mentioned.chain(written.switch.iter().copied()))
            .map(Some)
    }

    pub fn controller(&self) -> &Process {
        &self.task.network.processes[self.task.network.processes.len() - 1]
    }

    /// The instances in which these parameters have these values.
    pub fn having(&self, values: impl IntoIterator<Item = (usize, i32)>) -> Result<Bdd> {
        let manager = self.all.manager();
        let equal = |(parameter, value): (usize, i32)| {
            let field = &self.fields[parameter];
            manager.spelling(&field.bits, value.abs_diff(field.low).into())
        };
        manager.all(values.into_iter().map(equal))
    }

    /// The first of `instances`, with the lowest values.
    pub fn pick(&self, instances: &Bdd) -> Option<Vec<i32>> {
        let path = instances.path(|_| false)?;
        let value = |field: &Field| {
            let digits = field
                .bits
                .iter()
                .map(|&bit| i32::from(path.contains(&(bit, true))));
            field.low + digits.fold(0, |value, digit| 2 * value + digit)
        };
        Some(self.fields.iter().map(value).collect())
    }

    /// Tasks in which all processes but one make no move that they are free to leave out. Each run
    /// of one is a run of the whole, so an instance that fails in it fails for good.
    pub fn slices(&self) -> impl Iterator<Item = Task> {
        let processes = &self.task.network.processes;
        let has_optional_move = |&at: &usize| {
            let process = &processes[at];
            process.edges.iter().any(|edge| is_optional(process, edge))
        };
        let mut kept: Vec<usize> = (0..processes.len() - 1).filter(has_optional_move).collect();
        // The only slice would be the whole.
        if kept.len() < 2 {
            kept.clear();
        }
        kept.into_iter().map(|kept| self.slice(kept))
    }

    fn slice(&self, kept: usize) -> Task {
        let whole = &self.task.network;
        let mut processes = whole.processes.to_vec();
        for at in (0..processes.len() - 1).filter(|&at| at != kept) {
            for edge in &mut processes[at].edges {
                if is_optional(&whole.processes[at], edge) {
                    edge.guard = Some((Condition::constant(false), 0..0));
                }
            }
        }
        let network = Network {
            processes: Arc::new(processes),
            ..whole.clone()
        };
        Task::new(
            network,
            Condition::constant(true),
            self.task.goal.clone(),
            Endless::Lose,
        )
    }
}

fn with_probes(automaton: &Automaton, events: &[String]) -> Automaton {
    let mut probed = automaton.clone();
    for source in 0..automaton.locations.len() {
        for event in events {
            probed.edges.push(automaton::Edge {
                source,
                target: source,
                sync: Some(format!("{event}?")),
                ..automaton::Edge::default()
            });
        }
    }
    probed
}

fn lay_out(parameters: &[Parameter]) -> Vec<Field> {
    let mut fields = Vec::new();
    let mut first = 0;
    for parameter in parameters {
        let count = parameter.high.abs_diff(parameter.low) as usize + 1;
        let end = first + bits_for(count);
        fields.push(Field {
            low: parameter.low,
            count,
            bits: (first..end).collect(),
        });
        first = end;
    }
    fields
}

/// Whether nothing can make `process` take `edge`: no partner, no invariant and no urgency.
fn is_optional(process: &Process, edge: &Edge) -> bool {
    let source = &process.locations[edge.source];
    edge.sync.is_none() && source.invariant.is_none() && source.urgency == Urgency::Normal
}

/// An array may be listed in part, so only the compiled edge tells whether its channel is.
fn check_channel(interface: &Interface, network: &Network, edge: &Edge) -> Result<()> {
    let Some(sync) = &edge.sync else {
        return Ok(());
    };
    let listed = if sync.sends {
        &interface.commands
    } else {
        &interface.events
    };
    if let Some(channel) = sync.channel.constant()
        && listed.contains(&network.channels[channel as usize].name)
    {
        return Ok(());
    }
    let error = Error::input(format!(
        "this is not a channel of the interface, in the edge{}",
        edge.suffix
    ));
    Err(network.blame(network.processes.len() - 1, &sync.span, error))
}
