//! The edges whose guards hold in a state, before they are paired into transitions.
//!
//! Such an edge is an *offer*. One that sends or has no channel is an *initiator*. Those are found
//! first, so that a receiver's guard is evaluated only if something may be sent to it.

use super::automata::{Edge, Part};
use super::machine::Machine;
use super::transition::Fault;
use crate::base::error::Result;
use crate::zone::Constraint;
use std::ops::Range;

/// Whether the clocks at hand can meet these constraints.
pub type Admits<'a> = dyn FnMut(&[Constraint]) -> bool + 'a;

#[derive(Clone, Debug)]
pub struct Offer {
    pub part: Part,
    pub channel: Option<usize>,
    pub is_broadcast: bool,
    /// Among the constraints of all offers.
    guard: Range<usize>,
}

/// Both lists are in the order of the processes. The buffers are reused from state to state.
#[derive(Default)]
pub struct Offers {
    /// Edges that send or have no channel.
    pub initiators: Vec<Offer>,
    /// Edges that receive on a channel that a initiator may send on.
    pub receivers: Vec<Offer>,
    pub faults: Vec<Fault>,
    constraints: Vec<Constraint>,
    /// For each channel, whether an initiator sends on it.
    is_sent: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Initiators,
    Receivers,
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
        self.clear(machine.network.channels.len());
        for pass in [Pass::Initiators, Pass::Receivers] {
            for (index, process) in machine.network.processes.iter().enumerate() {
                for &at in &process.location_in(&machine.memory).edges {
                    let edge = &process.edges[at as usize];
                    if self.is_due(edge, pass)
                        && wanted(index, edge)
                        && Fault::check_limit(&self.faults).is_ok()
                    {
                        let part = Part {
                            process: index as u32,
                            edge: at,
                        };
                        self.consider(machine, admits, part, pass);
                    }
                }
            }
            if self.initiators.iter().all(|offer| offer.channel.is_none()) {
                break;
            }
        }
    }

    /// Touches only the channels that were sent on, since a model may have thousands.
    #[inline]
    fn clear(&mut self, channels: usize) {
        self.is_sent.resize(channels, false);
        for channel in self.initiators.drain(..).filter_map(|offer| offer.channel) {
            self.is_sent[channel] = false;
        }
        self.receivers.clear();
        self.faults.clear();
        self.constraints.clear();
    }

    #[inline]
    fn is_due(&self, edge: &Edge, pass: Pass) -> bool {
        match &edge.sync {
            Some(sync) if !sync.sends => {
                pass == Pass::Receivers
                    && sync
                        .channel
                        .constant()
                        .is_none_or(|at| self.is_sent[at as usize])
            }
            _ => pass == Pass::Initiators,
        }
    }

    fn consider(&mut self, machine: &mut Machine, admits: &mut Admits, part: Part, pass: Pass) {
        let first = self.constraints.len();
        match self.evaluate(machine, admits, part) {
            Ok(Some(offer)) if pass == Pass::Receivers => return self.receivers.push(offer),
            Ok(Some(offer)) => {
                if let Some(channel) = offer.channel {
                    self.is_sent[channel] = true;
                }
                return self.initiators.push(offer);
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
        let network = machine.network;
        let first = self.constraints.len();
        let edge = network.edge(part);
        let blame = |span, error| network.blame(part.process as usize, span, error);
        if let Some((guard, span)) = &edge.guard {
            let holds = machine
                .conjoin(guard, &mut self.constraints)
                .map_err(|error| blame(span, error))?;
            if !holds || self.constraints.len() > first && !admits(&self.constraints[first..]) {
                return Ok(None);
            }
        }
        let mut channel = None;
        if let Some(sync) = &edge.sync {
            let number = machine
                .read(&sync.channel)
                .map_err(|error| blame(&sync.span, error))?;
            channel = Some(number as usize);
        }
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
