//! The discrete states of a parametric network, built on demand and kept from one focus to the next.
//!
//! A state's moves and harms are exact for all values of the clocks within its invariant. Each names the instances
//! that have it by a number in `sets`, in which 0 is all of them.

use super::parametric::Parametric;
use super::stall::hurried;
use crate::base::error::{Error, Result};
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{
    BoundsKind, ClockBounds, Encoding, Numbered, Table, initial_variable_bounds,
};
use crate::plant::timed::problem::task::Task;
use crate::uppaal::language::ast::Urgency;
use crate::uppaal::network::{Mode, Part, Stepper, Successor, Successors};
use crate::zone::{Constraint, Federation, Reset, Zone};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Why an instance won't do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Unsafe,
    Faults,
    Blocks,
    Refused,
    StopsTime,
    Spins,
}

impl Flaw {
    pub fn text(self) -> &'static str {
        match self {
            Self::Unsafe => "reaches an unsafe state",
            Self::Faults => "leads to an invalid evaluation, such as a value out of range",
            Self::Blocks => "blocks an event of the plant's",
            Self::Refused => {
                "makes a move that the plant, or an invariant, doesn't allow at that time"
            }
            Self::StopsTime => {
                "reaches a state from which time can't go on, unless the plant chooses to help"
            }
            Self::Spins => {
                "may stop time by a cycle of its own moves that waits for no event and no clock"
            }
        }
    }
}

pub struct Move {
    pub target: u32,
    pub guard: Vec<Constraint>,
    pub resets: Vec<Reset>,
    /// Whether the controller makes it, and doesn't only listen.
    pub is_own: bool,
    pub set: u32,
}

pub struct Harm {
    pub zone: Zone,
    pub set: u32,
    pub flaw: Flaw,
}

#[derive(Default)]
pub struct Exits {
    pub moves: Vec<Move>,
    pub harms: Vec<Harm>,
}

/// The moves and harms of one state while they are gathered. Moves that differ only in their instances become one.
#[derive(Default)]
struct Draft {
    moves: FxHashMap<(u32, Vec<Constraint>, Vec<Reset>, bool), Bdd>,
    harms: Vec<(Federation, Bdd, Flaw)>,
}

pub struct Product<'a> {
    pub parametric: &'a Parametric,
    task: &'a Task,
    stepper: Stepper<'a>,
    encoding: Encoding,
    ceilings: ClockBounds,
    keys: Table<u64>,
    modes: Numbered<Mode>,
    /// For each state, its mode, and its exits once they have been asked for. State 0 is the initial one.
    states: Vec<(u32, Option<Rc<Exits>>)>,
    pub sets: Numbered<Bdd>,
    pub bytes: usize,
    /// The first invalid evaluation that was met. Perhaps no instance reaches it.
    pub fault: Option<Error>,
}

/// What is left of `pieces`, each a zone with instances, if the instances of `switch` have an edge for `served`.
fn unserved(
    pieces: Vec<(Zone, Bdd)>,
    served: &Federation,
    switch: &Bdd,
) -> Result<Vec<(Zone, Bdd)>> {
    let mut left = Vec::new();
    for (piece, instances) in pieces {
        left.push((piece.clone(), instances.without(switch)?));
        for rest in Federation::from(piece).minus(served) {
            left.push((rest, instances.and(switch)?));
        }
    }
    left.retain(|piece| !piece.1.is(false));
    Ok(left)
}

impl<'a> Product<'a> {
    /// `task` is that of `parametric`, or a slice of it.
    pub fn new(parametric: &'a Parametric, task: &'a Task, kind: BoundsKind) -> Result<Self> {
        let (mut stepper, encoding) = (Stepper::new(&task.network), Encoding::new(task));
        let (mut keys, mut modes, mut sets) = (
            Table::new(encoding.width()),
            Numbered::default(),
            Numbered::default(),
        );
        keys.number(&encoding.pack(&task.network.initial));
        sets.number(&parametric.all.manager().constant(true));
        let states = vec![(modes.number(&stepper.initial_mode()?), None)];
        let ceilings = ClockBounds::new(task, &initial_variable_bounds(task), kind);
        Ok(Self {
            parametric,
            task,
            stepper,
            encoding,
            ceilings,
            keys,
            modes,
            states,
            sets,
            bytes: 0,
            fault: None,
        })
    }

    pub fn clocks(&self) -> usize {
        self.task.network.clocks.len()
    }

    pub fn mode(&self, state: u32) -> &Mode {
        &self.modes.items[self.states[state as usize].0 as usize]
    }

    pub fn set(&self, number: u32) -> &Bdd {
        &self.sets.items[number as usize]
    }

    /// Whether extrapolation has added only valuations that behave like some that were there.
    pub fn is_faithful(&self) -> bool {
        let mut bounds = self
            .stepper
            .machine
            .compared
            .iter()
            .zip(initial_variable_bounds(self.task))
            .skip(1);
        !self.ceilings.has_differences && bounds.all(|(&seen, allowed)| seen <= allowed)
    }

    /// All that a delay makes of `zone` in `state`, and what extrapolation adds.
    pub fn settle(&self, state: u32, mut zone: Zone) -> Option<Zone> {
        let (mode, key, mut ceilings) = (self.mode(state), self.keys.row(state), Vec::new());
        if mode.can_delay() {
            zone.future();
        }
        zone.constrain_all(&mode.invariant).then_some(())?;
        self.ceilings.fill(
            self.encoding
                .fields
                .iter()
                .map(|location| location.get(key) as usize),
            &mut ceilings,
        );
        zone.extrapolate(&ceilings, self.ceilings.extrapolation());
        zone.constrain_all(&mode.invariant).then_some(zone)
    }

    pub fn successor(&self, zone: &Zone, step: &Move) -> Option<Zone> {
        let mut zone = zone.with(&step.guard)?;
        step.resets.iter().for_each(|&reset| zone.reset(reset));
        self.settle(step.target, zone)
    }

    pub fn exits(&mut self, state: u32, budget: &Budget) -> Result<Rc<Exits>> {
        if let Some(exits) = &self.states[state as usize].1 {
            return Ok(exits.clone());
        }
        let (draft, mut exits) = (self.draft(state, budget)?, Exits::default());
        for ((target, guard, resets, is_own), instances) in draft.moves {
            exits.moves.push(Move {
                target,
                guard,
                resets,
                is_own,
                set: self.sets.number(&instances),
            });
        }
        exits.moves.sort_by_key(|step| step.target);
        for (zones, instances, flaw) in draft.harms {
            exits.harms.extend(zones.into_iter().map(|zone| Harm {
                zone,
                set: self.sets.number(&instances),
                flaw,
            }));
        }
        self.bytes += 200
            + 130 * exits.moves.len()
            + (50 + 4 * (self.clocks() + 1).pow(2)) * exits.harms.len();
        Ok(self.states[state as usize].1.insert(exits.into()).clone())
    }

    /// The controller's edge among `parts`.
    fn own(&self, parts: &[Part]) -> Option<usize> {
        let controller = self.task.network.processes.len() as u32 - 1;
        parts
            .iter()
            .find(|part| part.process == controller)
            .map(|part| part.edge as usize)
    }

    fn switch(&self, parts: &[Part]) -> Bdd {
        self.own(parts)
            .and_then(|edge| self.parametric.switches[edge].as_ref())
            .unwrap_or(self.set(0))
            .clone()
    }

    fn add(
        &mut self,
        draft: &mut Draft,
        state: u32,
        taken: &Successor,
        guard: Vec<Constraint>,
        set: Bdd,
    ) -> Result<()> {
        let mut key = self.keys.row(state).to_vec();
        self.encoding
            .update(&mut key, &taken.writes, &mut Vec::new());
        let target = self.keys.number(&key);
        if target as usize == self.states.len() {
            self.states.push((self.modes.number(&taken.mode), None));
        }
        let is_own = self.own(&taken.step.parts[..1]).is_some();
        let known = draft
            .moves
            .entry((target, guard, taken.step.resets.clone(), is_own))
            .or_insert_with(|| set.clone());
        *known = known.or(&set)?;
        Ok(())
    }

    /// Whether the plant is amid an atomic step, in which the controller can't act. One that awaits a command is none.
    fn is_held(&mut self) -> bool {
        let (machine, mut is_held) = (&mut self.stepper.machine, false);
        for process in self.task.network.processes.iter() {
            let location = &process.locations[machine.memory[process.cell] as usize];
            if location.urgency == Urgency::Committed {
                let mut syncs = location
                    .edges
                    .iter()
                    .flat_map(|&edge| &process.edges[edge as usize].sync);
                if syncs.any(|sync| {
                    machine
                        .read(&sync.channel)
                        .is_ok_and(|at| self.parametric.is_command[at as usize])
                }) {
                    return false;
                }
                is_held = true;
            }
        }
        is_held
    }

    fn draft(&mut self, state: u32, budget: &Budget) -> Result<Draft> {
        let (mut draft, mode, network) = (
            Draft::default(),
            self.mode(state).clone(),
            &self.task.network,
        );
        let Some(whole) = Zone::everything(self.clocks()).with(&mode.invariant) else {
            return Ok(draft);
        };
        self.encoding
            .unpack(self.keys.row(state), &mut self.stepper.machine.memory);
        let harmful =
            self.stepper
                .machine
                .restrict(&self.task.goal, &whole, &Federation::default());
        let harmful = harmful.map_err(|error| {
            error
                .context("in `safe`")
                .locate(&network.source.name, &network.source.text)
        })?;
        let is_lost = harmful.covers(&whole);
        draft
            .harms
            .push((harmful, self.set(0).clone(), Flaw::Unsafe));
        if is_lost {
            return Ok(draft);
        }
        let mut successors = Successors::default();
        self.stepper.successors(
            &mode,
            &mut |guard| guard.is_empty() || whole.with(guard).is_some(),
            &mut successors,
        )?;
        budget.spend(
            (1 + successors.all().len()) * (200 + whole.entries().len()),
            || (self.states.len(), self.bytes),
        )?;
        for fault in &successors.faults {
            draft.harms.push((
                whole.with(&fault.guard).into_iter().collect(),
                self.switch(&fault.parts),
                Flaw::Faults,
            ));
            self.fault.get_or_insert_with(|| fault.error.clone());
        }
        let (mut probes, mut by_edge) = (Vec::new(), BTreeMap::<usize, Vec<&Successor>>::new());
        for successor in successors.all() {
            match self.own(&successor.step.parts) {
                Some(edge) if self.parametric.switches[edge].is_none() => {
                    probes.push((edge, successor))
                }
                own => {
                    own.inspect(|&edge| by_edge.entry(edge).or_default().push(successor));
                    self.add(
                        &mut draft,
                        state,
                        successor,
                        successor.step.guard.clone(),
                        self.switch(&successor.step.parts),
                    )?;
                }
            }
        }
        // Where an edge is meant to be taken, but no transition that `fits` takes it.
        let untaken = |edge: usize, meant: Zone, fits: &dyn Fn(&Successor) -> bool| {
            let named = edge - self.parametric.controller().edges[edge].alternative as usize;
            let taken = by_edge
                .get(&named)
                .into_iter()
                .flatten()
                .filter(|successor| fits(successor));
            Federation::from(meant).minus(
                &taken
                    .filter_map(|successor| whole.with(&successor.step.guard))
                    .collect(),
            )
        };
        let (controller, is_held) = (self.parametric.controller(), self.is_held());
        let hurry = hurried(&mode, network.processes.len() as u32 - 1, &whole);
        let mut stalled: Vec<_> = hurry
            .into_iter()
            .map(|zone| (zone, self.set(0).clone()))
            .collect();
        let mut listening = Vec::new();
        for &at in
            &controller.locations[self.stepper.machine.memory[controller.cell] as usize].edges
        {
            let (at, edge, mut guard) = (at as usize, &controller.edges[at as usize], Vec::new());
            let heard = edge
                .sync
                .as_ref()
                .filter(|sync| !sync.sends)
                .map(|sync| sync.channel.constant());
            let is_due = if heard.is_some() {
                !probes.is_empty()
            } else {
                !is_held
            };
            let Some(switch) = self.parametric.switches[at].as_ref().filter(|_| is_due) else {
                continue;
            };
            // A guard that can't be evaluated is among the faults already.
            let holds = edge.guard.as_ref().is_none_or(|label| {
                self.stepper
                    .machine
                    .conjoin(&label.0, &mut guard)
                    .unwrap_or(false)
            });
            match (holds.then(|| whole.with(&guard)).flatten(), heard) {
                (Some(zone), Some(channel)) => listening.push((at, channel, zone, switch)),
                (Some(zone), None) => {
                    let now = Federation::from(zone.clone());
                    stalled = unserved(
                        stalled,
                        &if mode.can_delay() {
                            now.past(&whole)
                        } else {
                            now
                        },
                        switch,
                    )?;
                    budget.spend(50 * stalled.len(), || (self.states.len(), self.bytes))?;
                    draft
                        .harms
                        .push((untaken(at, zone, &|_| true), switch.clone(), Flaw::Refused));
                }
                (None, _) => {}
            }
        }
        draft.harms.extend(
            stalled
                .into_iter()
                .map(|(zone, instances)| (zone.into(), instances, Flaw::StopsTime)),
        );
        for (probe, sent) in probes {
            let (Some(sync), Some(offered)) =
                (&controller.edges[probe].sync, whole.with(&sent.step.guard))
            else {
                continue;
            };
            // The controller is the last receiver.
            let senders = &sent.step.parts[..sent.step.parts.len() - 1];
            let mut deaf = vec![(offered.clone(), self.set(0).clone())];
            for (edge, _, zone, switch) in listening
                .iter()
                .filter(|entry| entry.1 == sync.channel.constant())
            {
                let Some(meant) = offered.intersection(zone) else {
                    continue;
                };
                let fits = |other: &Successor| {
                    other
                        .step
                        .parts
                        .split_last()
                        .is_some_and(|split| split.1 == senders)
                };
                draft.harms.push((
                    untaken(*edge, meant, &fits),
                    (*switch).clone(),
                    Flaw::Blocks,
                ));
                deaf = unserved(deaf, &zone.clone().into(), switch)?;
                budget.spend(50 * deaf.len(), || (self.states.len(), self.bytes))?;
            }
            for (zone, instances) in deaf {
                if sync.is_broadcast {
                    self.add(
                        &mut draft,
                        state,
                        sent,
                        zone.minimal_constraints(&whole),
                        instances,
                    )?;
                } else {
                    draft.harms.push((zone.into(), instances, Flaw::Blocks));
                }
            }
        }
        Ok(draft)
    }
}
