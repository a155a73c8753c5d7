//! A template composed with its plant, with the edges of all its instances at once.
//!
//! A set of instances is a BDD over the parameters' bits, each parameter less its lowest value. The controller is
//! the last process. It has a *probe* for each location and event: a loop that no instance has, which shows where
//! the plant can send that event.

use crate::base::error::{Error, Result};
use crate::bdd::{Bdd, Manager, bits_for};
use crate::plant::template::Template;
use crate::plant::template::problem::automaton::{Automaton, Edge};
use crate::plant::template::problem::compose::compose;
use crate::plant::timed::problem::model::Query;
use crate::plant::timed::problem::task::{Endless, Task};
use crate::uppaal::language::ast::Urgency;
use crate::uppaal::network;
use crate::uppaal::network::{Condition, Network, Process};
use std::sync::Arc;

pub struct Parametric {
    /// Its goal is the unsafe states. Its last clock is spare: no edge tests or resets it.
    pub task: Task,
    /// For each edge of the controller, the instances that have it. A probe has `None`.
    pub switches: Vec<Option<Bdd>>,
    pub all: Bdd,
    /// For each channel.
    pub is_command: Vec<bool>,
    /// For each parameter, its lowest value and its bits.
    fields: Vec<(i32, Vec<usize>)>,
}

impl Parametric {
    pub fn new(template: &Template, automaton: &Automaton, bytes: u64) -> Result<Self> {
        let mut probed = automaton.clone();
        for source in 0..automaton.locations.len() {
            let probe = |event| Edge {
                source,
                target: source,
                sync: Some(format!("{event}?")),
                ..Edge::default()
            };
            probed
                .edges
                .extend(template.interface.events.iter().map(probe));
        }
        let closed = compose(&template.plant, &probed, &template.safe)?;
        let mut task = closed
            .model
            .question(&Query::new(&format!("A[] ({})", template.safe)))?
            .0
            .task;
        task.network.clocks.push("#spare".to_owned());

        let (mut fields, mut used) = (Vec::new(), 0);
        let counts = automaton
            .parameters
            .iter()
            .map(|parameter| parameter.high.abs_diff(parameter.low) as usize + 1);
        for (parameter, count) in automaton.parameters.iter().zip(counts.clone()) {
            fields.push((parameter.low, Vec::from_iter(used..used + bits_for(count))));
            used += bits_for(count);
        }
        let manager = Manager::new(used.max(1), bytes, 1 << (10 + used / 2).min(20))?;
        let all = manager.all(
            fields
                .iter()
                .zip(counts)
                .rev()
                .map(|(field, count)| manager.below(&field.1, count as u64)),
        )?;
        let is_command = task
            .network
            .channels
            .iter()
            .map(|channel| template.interface.commands.contains(&channel.name))
            .collect();
        let mut this = Self {
            task,
            switches: Vec::new(),
            all,
            is_command,
            fields,
        };
        let switch = |edge: &network::Edge| {
            let Some(written) = automaton.edges.get(edge.origin.index) else {
                return Ok(None);
            };
            template.check_channel(&this.task.network, edge)?;
            let chosen = written
                .mentions
                .iter()
                .copied()
                .zip(edge.origin.selected.iter().copied());
            this.having(chosen.chain(written.switch.iter().copied()))
                .map(Some)
        };
        this.switches = this
            .controller()
            .edges
            .iter()
            .map(switch)
            .collect::<Result<_>>()?;
        Ok(this)
    }

    pub fn controller(&self) -> &Process {
        &self.task.network.processes[self.task.network.processes.len() - 1]
    }

    /// The instances in which these parameters have these values.
    pub fn having(&self, values: impl IntoIterator<Item = (usize, i32)>) -> Result<Bdd> {
        let manager = self.all.manager();
        let equal = |(at, value): (usize, i32)| {
            manager.spelling(&self.fields[at].1, value.abs_diff(self.fields[at].0).into())
        };
        manager.all(values.into_iter().map(equal))
    }

    /// The first of `instances`, with the lowest values.
    pub fn pick(&self, instances: &Bdd) -> Option<Vec<i32>> {
        let path = instances.path(|_| false)?;
        let value = |bits: &[usize]| {
            bits.iter().fold(0, |value, &bit| {
                2 * value + i32::from(path.contains(&(bit, true)))
            })
        };
        Some(
            self.fields
                .iter()
                .map(|(low, bits)| low + value(bits))
                .collect(),
        )
    }

    /// Tasks in which all processes but one make no move that they are free to leave out. Each run of one is a run
    /// of the whole, so an instance that fails in it fails for good.
    pub fn slices(&self) -> impl Iterator<Item = Task> {
        let is_optional = |process: &Process, edge: &network::Edge| {
            let source = &process.locations[edge.source];
            edge.sync.is_none() && source.invariant.is_none() && source.urgency == Urgency::Normal
        };
        let network = &self.task.network;
        let plant = &network.processes[..network.processes.len() - 1];
        let mut restless: Vec<usize> = (0..plant.len())
            .filter(|&at| {
                plant[at]
                    .edges
                    .iter()
                    .any(|edge| is_optional(&plant[at], edge))
            })
            .collect();
        if restless.len() < 2 {
            restless.clear();
        }
        restless.into_iter().map(move |kept| {
            let mut processes = network.processes.to_vec();
            for at in (0..plant.len()).filter(|&at| at != kept) {
                for edge in processes[at]
                    .edges
                    .iter_mut()
                    .filter(|edge| is_optional(&plant[at], edge))
                {
                    edge.guard = Some((Condition::constant(false), 0..0));
                }
            }
            let network = Network {
                processes: Arc::new(processes),
                ..network.clone()
            };
            Task::new(
                network,
                Condition::constant(true),
                self.task.goal.clone(),
                Endless::Lose,
            )
        })
    }
}

impl Template {
    /// An array may be listed in part, so only the compiled edge tells whether its channel is.
    fn check_channel(&self, network: &Network, edge: &network::Edge) -> Result<()> {
        let Some(sync) = &edge.sync else {
            return Ok(());
        };
        let listed = if sync.sends {
            &self.interface.commands
        } else {
            &self.interface.events
        };
        if sync
            .channel
            .constant()
            .is_some_and(|at| listed.contains(&network.channels[at as usize].name))
        {
            return Ok(());
        }
        let error = Error::input(format!(
            "this is not a channel of the interface, in the edge{}",
            edge.suffix
        ));
        Err(network.blame(network.processes.len() - 1, &sync.span, error))
    }
}
