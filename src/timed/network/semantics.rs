//! UPPAAL's transitions: synchronisation, committed locations, priorities, invariants and urgency.
//!
//! Nothing here knows of zones. A transition comes with what it asks of the clocks, so the symbolic
//! searches and the simulator share these rules.

use super::offers::{Admits, Offer, Offers};
use super::{Machine, Network, Part};
use crate::error::{Error, ErrorKind, Result};
use crate::timed::language::ast::Haste;
use crate::timed::zone::{Bound, Constraint, Reset};

const MAX_TRANSITIONS: usize = 1 << 20;
const MAX_GUESSES: u32 = 6;

/// What a transition does to the clocks. One that is enabled in a union of zones is several steps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Step {
    /// The sender first, then the receivers by process.
    pub parts: Vec<Part>,
    /// Where in its source's invariant it is enabled: the target's invariant and the priorities are in here too.
    pub guard: Vec<Constraint>,
    pub resets: Vec<Reset>,
    pub is_controllable: bool,
}

/// How time passes in a discrete state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mode {
    pub invariant: Vec<Constraint>,
    /// The process that each constraint is from.
    pub owners: Vec<u32>,
    /// The processes that forbid any delay, by their location or by an urgent channel.
    pub urgent: Vec<u32>,
}

impl Mode {
    pub fn can_delay(&self) -> bool {
        self.urgent.is_empty()
    }

    /// The invariant's bounds on delay, each with its process.
    pub fn deadlines(&self) -> impl Iterator<Item = (u32, Constraint)> {
        let all = self
            .owners
            .iter()
            .copied()
            .zip(self.invariant.iter().copied());
        all.filter(|(_, constraint)| constraint.left != 0 && constraint.right == 0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Successor {
    pub step: Step,
    /// The cells that it writes, with their new values.
    pub writes: Vec<(usize, i32)>,
    /// The target's.
    pub mode: Mode,
    /// Of its channel, then of its processes.
    priority: (i32, i32),
}

impl Successor {
    pub fn of(step: Step, writes: Vec<(usize, i32)>, mode: Mode) -> Self {
        Self {
            step,
            writes,
            mode,
            priority: (0, 0),
        }
    }
}

/// An invalid evaluation, which happens if the clocks meet `guard`.
#[derive(Clone, Debug)]
pub struct Fault {
    pub error: Error,
    /// The edges that it comes from.
    pub parts: Vec<Part>,
    pub guard: Vec<Constraint>,
}

impl Fault {
    /// A limit ends the search at once, since meeting it on every edge would take as long as a hang.
    pub(super) fn check_limit(faults: &[Self]) -> Result<()> {
        faults
            .last()
            .filter(|fault| fault.error.kind() == ErrorKind::Limit)
            .map_or(Ok(()), |fault| Err(fault.error.clone()))
    }
}

/// The transitions of one state. Entries past `count` are spare buffers.
#[derive(Default)]
pub struct Successors {
    entries: Vec<Successor>,
    count: usize,
    pub faults: Vec<Fault>,
}

impl Successors {
    pub fn all(&self) -> &[Successor] {
        &self.entries[..self.count]
    }

    /// A new entry, with the parts and guards of `offers`.
    fn open<'a>(
        &mut self,
        offers: impl IntoIterator<Item = (Part, &'a [Constraint])>,
    ) -> &mut Successor {
        if self.count == self.entries.len() {
            self.entries.push(Successor::default());
        }
        let entry = &mut self.entries[self.count];
        self.count += 1;
        entry.step.parts.clear();
        entry.step.guard.clear();
        for (part, guard) in offers {
            entry.step.parts.push(part);
            entry.step.guard.extend_from_slice(guard);
        }
        entry
    }
}

/// The admitted pieces of `pieces` in which `other` fails. They don't overlap if `pieces` don't.
fn outside(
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

fn too_many() -> Error {
    Error::limit(format!(
        "a state has more than the limit of {MAX_TRANSITIONS} transitions"
    ))
}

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
        if self.mode(&mut mode)?
            && mode
                .invariant
                .iter()
                .all(|constraint| constraint.bound >= Bound::ZERO)
        {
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
            let location = &process.locations[self.machine.memory[process.cell] as usize];
            if let Some((invariant, span)) = &location.invariant {
                if !self
                    .machine
                    .conjoin(invariant, &mut mode.invariant)
                    .map_err(|error| network.blame(index, span, error))?
                {
                    return Ok(false);
                }
                mode.owners.resize(mode.invariant.len(), index as u32);
            }
            if location.haste != Haste::None {
                mode.urgent.push(index as u32);
                is_committed |= location.haste == Haste::Committed;
            }
        }
        if self.has_urgent_channels && !is_committed {
            let offers = &mut self.offers;
            offers.collect(&mut self.machine, &mut |_| true, |_, edge| {
                edge.sync.as_ref().is_some_and(|sync| sync.is_urgent)
            });
            if let Some(fault) = offers.faults.pop() {
                return Err(fault.error);
            }
            for sender in offers
                .leaders
                .iter()
                .filter(|sender| sender.is_broadcast || offers.partners(sender).next().is_some())
            {
                mode.urgent.extend(
                    [sender]
                        .into_iter()
                        .chain(offers.partners(sender))
                        .map(|offer| offer.part.process),
                );
            }
            mode.urgent.sort_unstable();
            mode.urgent.dedup();
        }
        Ok(true)
    }

    /// Fills `out` with the transitions whose guards are admitted, from a state in `mode`. The machine is left as it was.
    pub fn successors(
        &mut self,
        mode: &Mode,
        admits: &mut Admits,
        out: &mut Successors,
    ) -> Result<()> {
        self.invariant.clone_from(&mode.invariant);
        out.count = 0;
        out.faults.clear();
        self.pair(admits, out)?;
        if self.has_priorities {
            return self.take_by_priority(admits, out);
        }
        let (mut kept, mut variants) = (0, Vec::new());
        for at in 0..out.count {
            let (guard, faults) = (out.entries[at].step.guard.len(), &mut out.faults);
            self.machine.guesses = (0, 0);
            let exists = self.take(admits, &mut out.entries[at], faults);
            Fault::check_limit(faults)?;
            if self.machine.guesses.1 > 0 {
                variants.extend(self.guess_again(
                    admits,
                    exists.then_some(&out.entries[at]),
                    guard,
                    faults,
                )?);
            }
            if exists {
                out.entries.swap(kept, at);
                kept += 1;
            }
        }
        out.count = kept;
        variants
            .into_iter()
            .for_each(|variant| *out.open([]) = variant);
        Ok(())
    }

    /// The other outcomes of a transition whose guesses were all 0. Its own guard has `guard` constraints.
    /// Guesses may change only where the environment's move leads, or they could force a move that isn't.
    fn guess_again(
        &mut self,
        admits: &mut Admits,
        first: Option<&Successor>,
        guard: usize,
        faults: &mut Vec<Fault>,
    ) -> Result<Vec<Successor>> {
        let refusal = || Error::limit("the coarse game can't stand for this transition");
        let first = first
            .filter(|first| !first.step.is_controllable)
            .ok_or_else(refusal)?;
        let (mut variants, mut most) = (Vec::new(), self.machine.guesses.1);
        while most <= MAX_GUESSES && (variants.len() as u64 + 1) >> most == 0 {
            let mut variant = first.clone();
            variant.step.guard.truncate(guard);
            self.machine.guesses = (variants.len() as u64 + 1, 0);
            if !self.take(admits, &mut variant, faults) || variant.step.guard != first.step.guard {
                return Err(refusal());
            }
            most = most.max(self.machine.guesses.1);
            variants.push(variant);
        }
        if most <= MAX_GUESSES {
            Ok(variants)
        } else {
            Err(refusal())
        }
    }

    /// Lists the combinations of edges, with their guards.
    fn pair(&mut self, admits: &mut Admits, out: &mut Successors) -> Result<()> {
        let (network, memory) = (self.machine.network, &self.machine.memory);
        let haste =
            |process: &super::Process| process.locations[memory[process.cell] as usize].haste;
        let any_committed = network
            .processes
            .iter()
            .any(|process| haste(process) == Haste::Committed);
        let may_lead = |process: usize, source: usize| {
            !any_committed || network.processes[process].locations[source].haste == Haste::Committed
        };
        self.offers
            .collect(&mut self.machine, admits, |process, edge| {
                edge.sync.is_some() || may_lead(process, edge.source)
            });
        out.faults.append(&mut self.offers.faults);
        Fault::check_limit(&out.faults)?;
        let offers = &self.offers;
        let with_guard = |offer: &Offer| (offer.part, offers.guard(offer));
        for leader in &offers.leaders {
            let first = out.count;
            if leader.channel.is_none() {
                out.open([with_guard(leader)]);
            } else if leader.is_broadcast {
                for step in broadcasts(offers, leader, admits)? {
                    out.open([]).step = step;
                }
            } else {
                for partner in offers.partners(leader) {
                    out.open([leader, partner].map(with_guard));
                }
            }
            for at in (first..out.count).rev() {
                let entry = &mut out.entries[at];
                let Step { parts, guard, .. } = &entry.step;
                let processes = parts
                    .iter()
                    .map(|part| network.processes[part.process as usize].priority);
                entry.priority = (
                    leader.channel.map_or(0, |at| network.channels[at].priority),
                    processes.max().unwrap_or(0),
                );
                let is_joint = guard.len() > offers.guard(leader).len();
                if !parts
                    .iter()
                    .any(|&part| may_lead(part.process as usize, network.edge(part).source))
                    || is_joint && !admits(guard)
                {
                    out.entries[at..out.count].rotate_left(1);
                    out.count -= 1;
                }
            }
            if out.count > MAX_TRANSITIONS {
                return Err(too_many());
            }
        }
        Ok(())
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
                step.guard.extend(
                    needed
                        .filter(|needed| !self.invariant.contains(needed))
                        .filter(|needed| !needed.is_trivial()),
                );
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

    fn update(
        &mut self,
        Successor {
            step, writes, mode, ..
        }: &mut Successor,
    ) -> Result<bool> {
        let network = self.machine.network;
        for &part in &step.parts {
            let (edge, process) = (network.edge(part), part.process as usize);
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
        writes.extend(
            self.machine
                .log
                .iter()
                .map(|&(cell, _)| (cell, self.machine.memory[cell])),
        );
        self.mode(mode)
    }

    /// A transition is left only where none of a higher priority is enabled.
    fn take_by_priority(&mut self, admits: &mut Admits, out: &mut Successors) -> Result<()> {
        let mut waiting = out.all().to_vec();
        waiting.sort_by_key(|successor| std::cmp::Reverse(successor.priority));
        out.count = 0;
        for successor in waiting {
            let higher = out
                .all()
                .iter()
                .filter(|other| other.priority > successor.priority);
            for guard in higher.fold(vec![successor.step.guard.clone()], |left, other| {
                outside(left, &other.step.guard, admits)
            }) {
                let mut piece = Successor {
                    step: Step {
                        guard,
                        ..successor.step.clone()
                    },
                    ..successor.clone()
                };
                if self.take(admits, &mut piece, &mut out.faults) {
                    *out.open([]) = piece;
                }
                Fault::check_limit(&out.faults)?;
            }
            if out.count > MAX_TRANSITIONS {
                return Err(too_many());
            }
        }
        Ok(())
    }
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
            let mut deaf = vec![step.guard.clone()];
            for choice in choices {
                let guard = [&step.guard[..], offers.guard(choice)].concat();
                if admits(&guard) {
                    steps.push(Step {
                        parts: [&step.parts[..], &[choice.part]].concat(),
                        guard,
                        ..Step::default()
                    });
                    deaf = outside(deaf, offers.guard(choice), admits);
                }
            }
            steps.extend(deaf.into_iter().map(|guard| Step {
                guard,
                ..step.clone()
            }));
            if steps.len() > MAX_TRANSITIONS {
                return Err(too_many());
            }
        }
    }
    Ok(steps)
}
