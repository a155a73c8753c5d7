//! UPPAAL's transitions: updates, invariants, urgency and priorities.
//!
//! Each combination of edges is tried on the machine, its writes and its target's mode are noted,
//! and it is taken back. The caller says through [`Admits`] which guards its clocks can meet. An
//! update whose guard isn't admitted never runs, so it can't fail.

use super::automata::{Edge, Network};
use super::machine::{Guesses, Machine};
use super::offers::{Admits, Offers};
use super::synchronisation::{outside, synchronise};
use super::transition::{Fault, Mode, Successor, Successors, check_count};
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Urgency;
use crate::zone::{Bound, Constraint};

/// Every combination of the guesses in one transition is tried.
const MAX_GUESSES: u32 = 6;

/// Computes transitions from the state that its machine holds.
pub struct Stepper<'a> {
    pub machine: Machine<'a>,
    offers: Offers,
    /// Of the state whose transitions are being computed.
    invariant: Vec<Constraint>,
    has_urgent_channels: bool,
    has_priorities: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(network: &'a Network) -> Self {
        let mut syncs = network
            .processes
            .iter()
            .flat_map(|process| &process.edges)
            .flat_map(|edge| &edge.sync);
        Self {
            machine: Machine::new(network, network.initial.clone()),
            offers: Offers::default(),
            invariant: Vec::new(),
            has_urgent_channels: syncs.any(|sync| sync.is_urgent),
            has_priorities: network.has_priorities(),
        }
    }

    /// The mode of the first state, in which the machine must be.
    pub fn initial_mode(&mut self) -> Result<Mode> {
        let mut mode = Mode::default();
        let holds_at_zero = |constraint: &Constraint| constraint.bound >= Bound::ZERO;
        if self.mode(&mut mode)? && mode.invariant.iter().all(holds_at_zero) {
            return Ok(mode);
        }
        Err(Error::input("the initial state violates an invariant")
            .locate(&self.machine.network.source.name, ""))
    }

    /// Returns false if an invariant's condition on data fails, so that there is no such state.
    fn mode(&mut self, mode: &mut Mode) -> Result<bool> {
        let network = self.machine.network;
        mode.invariant.clear();
        mode.owners.clear();
        mode.urgent.clear();
        let mut is_committed = false;
        for (index, process) in network.processes.iter().enumerate() {
            let location = process.location_in(&self.machine.memory);
            if let Some((invariant, span)) = &location.invariant {
                let holds = self
                    .machine
                    .conjoin(invariant, &mut mode.invariant)
                    .map_err(|error| network.blame(index, span, error))?;
                if !holds {
                    return Ok(false);
                }
                mode.owners.resize(mode.invariant.len(), index as u32);
            }
            if location.urgency != Urgency::Normal {
                mode.urgent.push(index as u32);
                is_committed |= location.urgency == Urgency::Committed;
            }
        }
        if self.has_urgent_channels && !is_committed {
            self.add_urgent_synchronisations(&mut mode.urgent)?;
        }
        Ok(true)
    }

    /// Adds the processes that can synchronise on an urgent channel. Such edges test no clocks.
    fn add_urgent_synchronisations(&mut self, urgent: &mut Vec<u32>) -> Result<()> {
        let offers = &mut self.offers;
        let is_urgent = |_, edge: &Edge| edge.sync.as_ref().is_some_and(|sync| sync.is_urgent);
        offers.collect(&mut self.machine, &mut |_| true, is_urgent);
        if let Some(fault) = offers.faults.pop() {
            return Err(fault.error);
        }
        for sender in &offers.initiators {
            if sender.is_broadcast || offers.partners(sender).next().is_some() {
                urgent.push(sender.part.process);
                urgent.extend(offers.partners(sender).map(|offer| offer.part.process));
            }
        }
        urgent.sort_unstable();
        urgent.dedup();
        Ok(())
    }

    /// Fills `out` with the transitions whose guards are admitted, from a state in `mode`. The
    /// machine is left as it was.
    pub fn successors(
        &mut self,
        mode: &Mode,
        admits: &mut Admits,
        out: &mut Successors,
    ) -> Result<()> {
        self.invariant.clone_from(&mode.invariant);
        out.count = 0;
        out.faults.clear();
        synchronise(&mut self.machine, &mut self.offers, admits, out)?;
        if self.has_priorities {
            self.take_by_priority(admits, out)
        } else {
            self.take_all(admits, out)
        }
    }

    /// Completes each entry, and keeps those whose targets exist.
    fn take_all(&mut self, admits: &mut Admits, out: &mut Successors) -> Result<()> {
        let mut kept = 0;
        let mut variants = Vec::new();
        for at in 0..out.count {
            let entry = &mut out.entries[at];
            let own_guard = entry.step.guard.len();
            self.machine.guesses = Guesses::default();
            let exists = self.take(admits, entry, &mut out.faults);
            Fault::check_limit(&out.faults)?;
            if self.machine.guesses.asked > 0 {
                let first = exists.then_some(&*entry);
                variants.extend(self.guess_again(admits, first, own_guard, &mut out.faults)?);
            }
            if exists {
                out.entries.swap(kept, at);
                kept += 1;
            }
        }
        out.count = kept;
        for variant in variants {
            out.push(variant);
        }
        Ok(())
    }

    /// The other outcomes of a transition whose guesses were all 0. Its edges gave it `own_guard`
    /// constraints. Guesses may change only where the environment's move leads, or they could force
    /// a move that isn't.
    fn guess_again(
        &mut self,
        admits: &mut Admits,
        first: Option<&Successor>,
        own_guard: usize,
        faults: &mut Vec<Fault>,
    ) -> Result<Vec<Successor>> {
        let refusal = || Error::limit("the coarse game can't stand for this transition");
        let first = first
            .filter(|first| !first.step.is_controllable)
            .ok_or_else(refusal)?;
        let mut variants = Vec::new();
        let mut most_asked = self.machine.guesses.asked;
        let mut answers = 1;
        while most_asked <= MAX_GUESSES && answers < 1 << most_asked {
            let mut variant = first.clone();
            variant.step.guard.truncate(own_guard);
            self.machine.guesses = Guesses { answers, asked: 0 };
            if !self.take(admits, &mut variant, faults) || variant.step.guard != first.step.guard {
                return Err(refusal());
            }
            most_asked = most_asked.max(self.machine.guesses.asked);
            variants.push(variant);
            answers += 1;
        }
        if most_asked <= MAX_GUESSES {
            Ok(variants)
        } else {
            Err(refusal())
        }
    }

    /// Completes a successor by running its updates. Returns whether its target exists.
    fn take(
        &mut self,
        admits: &mut Admits,
        successor: &mut Successor,
        faults: &mut Vec<Fault>,
    ) -> bool {
        let exists = self.update(successor);
        self.machine.undo();
        let Successor { step, mode, .. } = successor;
        match exists {
            Ok(true) => {
                let own = step.guard.len();
                let needed = mode
                    .invariant
                    .iter()
                    .map(|constraint| constraint.before(&step.resets));
                // Most of the target's invariant holds already.
                let missing = needed
                    .filter(|needed| !self.invariant.contains(needed) && !needed.is_trivial());
                step.guard.extend(missing);
                step.guard.len() == own || admits(&step.guard)
            }
            Ok(false) => false,
            Err(error) => {
                faults.push(Fault {
                    error,
                    parts: step.parts.clone(),
                    guard: step.guard.clone(),
                });
                false
            }
        }
    }

    /// Moves the machine to the target, and notes what that took. Returns whether the data meets
    /// its invariants.
    fn update(&mut self, successor: &mut Successor) -> Result<bool> {
        let Successor {
            step, writes, mode, ..
        } = successor;
        let network = self.machine.network;
        for &part in &step.parts {
            let edge = network.edge(part);
            let process = part.process as usize;
            if let Some((update, span)) = &edge.update {
                self.machine
                    .run(update)
                    .map_err(|error| network.blame(process, span, error))?;
            }
            self.machine
                .set(network.processes[process].cell, edge.target as i32);
        }
        step.is_controllable = step
            .parts
            .iter()
            .all(|&part| network.edge(part).is_controllable);
        step.resets.clone_from(&self.machine.resets);
        writes.clear();
        let Machine { log, memory, .. } = &self.machine;
        writes.extend(log.iter().map(|&(cell, _)| (cell, memory[cell])));
        self.mode(mode)
    }

    /// A transition is left only where none of a higher priority is enabled.
    fn take_by_priority(&mut self, admits: &mut Admits, out: &mut Successors) -> Result<()> {
        let mut waiting = out.all().to_vec();
        waiting.sort_by_key(|successor| std::cmp::Reverse(successor.priority));
        out.count = 0;
        for successor in waiting {
            let mut guards = vec![successor.step.guard.clone()];
            for other in out.all() {
                if other.priority > successor.priority {
                    guards = outside(guards, &other.step.guard, admits);
                }
            }
            for guard in guards {
                let mut piece = successor.clone();
                piece.step.guard = guard;
                if self.take(admits, &mut piece, &mut out.faults) {
                    out.push(piece);
                }
                Fault::check_limit(&out.faults)?;
            }
            check_count(out.count)?;
        }
        Ok(())
    }
}
