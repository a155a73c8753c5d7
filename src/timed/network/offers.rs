//! The edges whose guards hold in a state, before they are paired into transitions.

use super::{Edge, Fault, Machine, Part};
use crate::error::Result;
use crate::timed::zone::Constraint;
use std::ops::Range;

/// Whether the clocks at hand can meet these constraints.
pub type Admits<'a> = dyn FnMut(&[Constraint]) -> bool + 'a;

#[derive(Clone, Debug)]
pub struct Offer {
    pub part: Part,
    pub channel: Option<usize>,
    pub is_broadcast: bool,
    guard: Range<usize>,
}

/// Both lists are in the order of the processes. The buffers are reused from state to state.
#[derive(Default)]
pub struct Offers {
    /// Edges that send or have no channel.
    pub leaders: Vec<Offer>,
    /// Edges that receive on a channel that a leader may send on.
    pub receivers: Vec<Offer>,
    pub faults: Vec<Fault>,
    constraints: Vec<Constraint>,
    is_sent: Vec<bool>,
}

impl Offers {
    pub fn guard(&self, offer: &Offer) -> &[Constraint] {
        &self.constraints[offer.guard.clone()]
    }

    /// The receivers that could join `sender`.
    pub fn partners<'a>(&'a self, sender: &'a Offer) -> impl Iterator<Item = &'a Offer> {
        self.receivers.iter().filter(|other| {
            other.channel == sender.channel && other.part.process != sender.part.process
        })
    }

    /// Finds the offers among the edges that are `wanted`, given with their processes.
    pub fn collect(
        &mut self,
        machine: &mut Machine,
        admits: &mut Admits,
        wanted: impl Fn(usize, &Edge) -> bool,
    ) {
        self.is_sent.resize(machine.network.channels.len(), false);
        self.leaders
            .drain(..)
            .filter_map(|offer| offer.channel)
            .for_each(|channel| self.is_sent[channel] = false);
        self.receivers.clear();
        self.faults.clear();
        self.constraints.clear();
        for receives in [false, true] {
            for (index, process) in machine.network.processes.iter().enumerate() {
                for &at in &process.locations[machine.memory[process.cell] as usize].edges {
                    let edge = &process.edges[at as usize];
                    let is_due = match &edge.sync {
                        Some(sync) if !sync.sends => {
                            receives
                                && sync
                                    .channel
                                    .constant()
                                    .is_none_or(|at| self.is_sent[at as usize])
                        }
                        _ => !receives,
                    };
                    if is_due && wanted(index, edge) && Fault::check_limit(&self.faults).is_ok() {
                        self.consider(
                            machine,
                            admits,
                            Part {
                                process: index as u32,
                                edge: at,
                            },
                            receives,
                        );
                    }
                }
            }
            if self.leaders.iter().all(|offer| offer.channel.is_none()) {
                break;
            }
        }
    }

    fn consider(&mut self, machine: &mut Machine, admits: &mut Admits, part: Part, receives: bool) {
        let first = self.constraints.len();
        match self.evaluate(machine, admits, part) {
            Ok(Some(offer)) if receives => return self.receivers.push(offer),
            Ok(Some(offer)) => {
                offer
                    .channel
                    .inspect(|&channel| self.is_sent[channel] = true);
                return self.leaders.push(offer);
            }
            Err(error) if admits(&self.constraints[first..]) => {
                self.faults.push(Fault {
                    error,
                    parts: vec![part],
                    guard: self.constraints[first..].to_vec(),
                });
            }
            _ => {}
        }
        self.constraints.truncate(first);
    }

    fn evaluate(
        &mut self,
        machine: &mut Machine,
        admits: &mut Admits,
        part: Part,
    ) -> Result<Option<Offer>> {
        let (network, first) = (machine.network, self.constraints.len());
        let (edge, blame) = (network.edge(part), |span, error| {
            network.blame(part.process as usize, span, error)
        });
        if let Some((guard, span)) = &edge.guard {
            let holds = machine
                .conjoin(guard, &mut self.constraints)
                .map_err(|error| blame(span, error))?;
            if !holds || self.constraints.len() > first && !admits(&self.constraints[first..]) {
                return Ok(None);
            }
        }
        let channel = edge.sync.as_ref().map(|sync| {
            machine
                .read(&sync.channel)
                .map_err(|error| blame(&sync.span, error))
        });
        let channel = channel.transpose()?.map(|channel| channel as usize);
        let is_broadcast = edge.sync.as_ref().is_some_and(|sync| sync.is_broadcast);
        let part = Part {
            edge: part.edge - edge.alternative,
            ..part
        };
        Ok(Some(Offer {
            part,
            channel,
            is_broadcast,
            guard: first..self.constraints.len(),
        }))
    }
}
