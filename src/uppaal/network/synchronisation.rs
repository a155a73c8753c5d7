//! Combines offers into transitions: an edge alone, a sender with one receiver, or a broadcast.
//!
//! Only the edges and their guards are known here. Updates and targets come later.

use super::automata::{Network, Part};
use super::machine::Machine;
use super::offers::{Admits, Offer, Offers};
use super::transition::{Fault, Priority, Step, Successors, check_count};
use crate::base::error::Result;
use crate::uppaal::language::ast::Urgency;
use crate::zone::Constraint;

/// Adds the combinations of edges that may move in the machine's state, with their guards.
pub fn synchronise(
    machine: &mut Machine,
    offers: &mut Offers,
    admits: &mut Admits,
    out: &mut Successors,
) -> Result<()> {
    let network = machine.network;
    let any_committed = network
        .processes
        .iter()
        .any(|process| process.location_in(&machine.memory).urgency == Urgency::Committed);
    // While some process is committed, every transition needs an edge that leaves such a location.
    let may_move = |process: usize, source: usize| {
        !any_committed || network.processes[process].locations[source].urgency == Urgency::Committed
    };
    offers.collect(machine, admits, |process, edge| {
        edge.sync.is_some() || may_move(process, edge.source)
    });
    out.faults.append(&mut offers.faults);
    Fault::check_limit(&out.faults)?;
    for initiator in &offers.initiators {
        let first = out.count;
        add_combinations(offers, initiator, admits, out)?;
        for at in (first..out.count).rev() {
            let entry = &mut out.entries[at];
            let Step { parts, guard, .. } = &entry.step;
            entry.priority = priority(network, initiator, parts);
            let is_allowed = parts
                .iter()
                .any(|&part| may_move(part.process as usize, network.edge(part).source));
            // Each guard is admitted alone, but they may exclude each other.
            let is_joint = guard.len() > offers.guard(initiator).len();
            if !is_allowed || is_joint && !admits(guard) {
                out.remove(at);
            }
        }
        check_count(out.count)?;
    }
    Ok(())
}

fn priority(network: &Network, initiator: &Offer, parts: &[Part]) -> Priority {
    let of_processes = parts
        .iter()
        .map(|part| network.processes[part.process as usize].priority);
    Priority {
        channel: initiator
            .channel
            .map_or(0, |at| network.channels[at].priority),
        process: of_processes.max().unwrap_or(0),
    }
}

fn add_combinations(
    offers: &Offers,
    initiator: &Offer,
    admits: &mut Admits,
    out: &mut Successors,
) -> Result<()> {
    let with_guard = |offer: &Offer| (offer.part, offers.guard(offer));
    if initiator.channel.is_none() {
        out.open([with_guard(initiator)]);
    } else if initiator.is_broadcast {
        for step in broadcasts(offers, initiator, admits)? {
            out.open([]).step = step;
        }
    } else {
        for partner in offers.partners(initiator) {
            out.open([initiator, partner].map(with_guard));
        }
    }
    Ok(())
}

/// Every process that can receive does so by one of its edges. It stays out where none is enabled.
fn broadcasts(offers: &Offers, sender: &Offer, admits: &mut Admits) -> Result<Vec<Step>> {
    let mut steps = vec![Step {
        parts: vec![sender.part],
        guard: offers.guard(sender).to_vec(),
        ..Step::default()
    }];
    let partners: Vec<&Offer> = offers.partners(sender).collect();
    for choices in partners.chunk_by(|a, b| a.part.process == b.part.process) {
        if let [only] = choices
            && offers.guard(only).is_empty()
        {
            steps.iter_mut().for_each(|step| step.parts.push(only.part));
            continue;
        }
        for step in std::mem::take(&mut steps) {
            let mut not_receiving = vec![step.guard.clone()];
            for choice in choices {
                let guard = [&step.guard[..], offers.guard(choice)].concat();
                if admits(&guard) {
                    steps.push(Step {
                        parts: [&step.parts[..], &[choice.part]].concat(),
                        guard,
                        ..Step::default()
                    });
                    not_receiving = outside(not_receiving, offers.guard(choice), admits);
                }
            }
            steps.extend(not_receiving.into_iter().map(|guard| Step {
                guard,
                ..step.clone()
            }));
            check_count(steps.len())?;
        }
    }
    Ok(steps)
}

/// The admitted pieces of `pieces` in which `other` fails. They don't overlap if `pieces` don't.
pub fn outside(
    pieces: Vec<Vec<Constraint>>,
    other: &[Constraint],
    admits: &mut Admits,
) -> Vec<Vec<Constraint>> {
    let mut left = Vec::new();
    for piece in pieces {
        if !admits(&[&piece[..], other].concat()) {
            left.push(piece);
            continue;
        }
        let cut = |at: usize| [&piece[..], &other[..at], &[other[at].negated()]].concat();
        left.extend((0..other.len()).map(cut).filter(|piece| admits(piece)));
    }
    left
}
