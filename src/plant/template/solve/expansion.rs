//! Finds the exits of one state of the product, for all instances at once.
//!
//! The network has the edges of every instance, so its transitions say what each edge can do. What
//! an instance does for lack of an edge is found by subtraction: start from all instances, and
//! take away those that have an edge for the purpose.

use super::exits::{Exits, Flaw, Move, Violation};
use super::product::Product;
use super::stall::controller_must_move;
use crate::base::error::Result;
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::uppaal::language::ast::Urgency;
use crate::uppaal::network::{Edge, Mode, Part, Successor, Successors};
use crate::zone::{Constraint, Federation, Reset, Zone};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Moves that differ only in their instances become one.
#[derive(PartialEq, Eq, Hash)]
struct MoveKey {
    target: u32,
    guard: Vec<Constraint>,
    resets: Vec<Reset>,
    is_own: bool,
}

/// A [`Violation`] whose instances have no number yet.
struct PendingViolation {
    zones: Federation,
    instances: Bdd,
    flaw: Flaw,
}

/// Some valuations, for some instances.
struct Piece {
    zone: Zone,
    instances: Bdd,
}

/// The network's transitions in which the controller takes part.
#[derive(Default)]
struct Transitions<'s> {
    /// By the controller's edge.
    by_edge: BTreeMap<usize, Vec<&'s Successor>>,
    /// Each with its probe.
    probed: Vec<(usize, &'s Successor)>,
}

/// An edge of the controller's whose guard holds somewhere in the state.
struct EnabledEdge<'a> {
    index: usize,
    edge: &'a Edge,
    zone: Zone,
    instances: &'a Bdd,
}

struct Expansion<'p, 'a> {
    product: &'p mut Product<'a>,
    budget: &'p Budget<'p>,
    state: u32,
    mode: Mode,
    invariant: Zone,
    moves: FxHashMap<MoveKey, Bdd>,
    violations: Vec<PendingViolation>,
}

impl Product<'_> {
    pub fn exits(&mut self, state: u32, budget: &Budget) -> Result<Rc<Exits>> {
        if let Some(exits) = &self.states[state as usize].exits {
            return Ok(exits.clone());
        }
        let exits = Rc::new(self.expand(state, budget)?);
        self.bytes += exits.bytes(self.clocks());
        self.states[state as usize].exits = Some(exits.clone());
        Ok(exits)
    }

    fn expand(&mut self, state: u32, budget: &Budget) -> Result<Exits> {
        let mode = self.mode(state).clone();
        let Some(invariant) = Zone::everything(self.clocks()).with(&mode.invariant) else {
            return Ok(Exits::default());
        };
        self.load(state);
        let mut expansion = Expansion {
            product: self,
            budget,
            state,
            mode,
            invariant,
            moves: FxHashMap::default(),
            violations: Vec::new(),
        };
        expansion.run()?;
        Ok(expansion.finish())
    }
}

impl<'a> Expansion<'_, 'a> {
    fn run(&mut self) -> Result<()> {
        let unsafe_part = self.unsafe_part()?;
        let is_lost = unsafe_part.covers(&self.invariant);
        self.add_violation(unsafe_part, self.product.every_instance(), Flaw::Unsafe);
        if is_lost {
            return Ok(());
        }
        let successors = self.successors()?;
        self.add_faults(&successors);
        let transitions = self.add_moves(&successors)?;
        let (listening, own): (Vec<_>, Vec<_>) = self
            .enabled_edges(&transitions)
            .into_iter()
            .partition(|enabled| listens(enabled.edge));
        self.check_own_moves(&own, &transitions)?;
        for &(probe, sent) in &transitions.probed {
            self.check_event(probe, sent, &listening, &transitions)?;
        }
        Ok(())
    }

    fn unsafe_part(&mut self) -> Result<Federation> {
        let task = self.product.task;
        let source = &task.network.source;
        let machine = &mut self.product.stepper.machine;
        machine
            .restrict(&task.goal, &self.invariant, &Federation::default())
            .map_err(|error| {
                error
                    .context("in `safe`")
                    .locate(&source.name, &source.text)
            })
    }

    fn successors(&mut self) -> Result<Successors> {
        let mut successors = Successors::default();
        self.product.stepper.successors(
            &self.mode,
            &mut |guard| guard.is_empty() || self.invariant.with(guard).is_some(),
            &mut successors,
        )?;
        self.spend((1 + successors.all().len()) * (200 + self.invariant.entries().len()))?;
        Ok(successors)
    }

    fn add_faults(&mut self, successors: &Successors) {
        for fault in &successors.faults {
            let zones = self.invariant.with(&fault.guard).into_iter().collect();
            let instances = self.instances_with(&fault.parts);
            self.add_violation(zones, instances, Flaw::InvalidEvaluation);
            self.product
                .fault
                .get_or_insert_with(|| fault.error.clone());
        }
    }

    /// Every transition is a move, unless it takes a probe.
    fn add_moves<'s>(&mut self, successors: &'s Successors) -> Result<Transitions<'s>> {
        let mut transitions = Transitions::default();
        for successor in successors.all() {
            let step = &successor.step;
            if let Some(edge) = self.controller_edge(&step.parts) {
                if self.product.parametric.switches[edge].is_none() {
                    transitions.probed.push((edge, successor));
                    continue;
                }
                transitions.by_edge.entry(edge).or_default().push(successor);
            }
            self.add_move(
                successor,
                step.guard.clone(),
                self.instances_with(&step.parts),
            )?;
        }
        Ok(transitions)
    }

    fn add_move(
        &mut self,
        taken: &Successor,
        guard: Vec<Constraint>,
        instances: Bdd,
    ) -> Result<()> {
        let key = MoveKey {
            target: self.product.target(self.state, taken),
            guard,
            resets: taken.step.resets.clone(),
            is_own: self.controller_edge(&taken.step.parts[..1]).is_some(),
        };
        let known = self.moves.entry(key).or_insert_with(|| instances.clone());
        *known = known.or(&instances)?;
        Ok(())
    }

    fn add_violation(&mut self, zones: Federation, instances: Bdd, flaw: Flaw) {
        self.violations.push(PendingViolation {
            zones,
            instances,
            flaw,
        });
    }

    /// Leaves out probes, listeners if no event is on offer, and the controller's own moves while
    /// it can't act.
    fn enabled_edges(&mut self, transitions: &Transitions) -> Vec<EnabledEdge<'a>> {
        let parametric = self.product.parametric;
        let controller = parametric.controller();
        let may_act = !self.is_plant_committed();
        let may_listen = !transitions.probed.is_empty();
        let machine = &mut self.product.stepper.machine;
        let mut enabled = Vec::new();
        for &index in &controller.location_in(&machine.memory).edges {
            let index = index as usize;
            let edge = &controller.edges[index];
            let matters = if listens(edge) { may_listen } else { may_act };
            let Some(instances) = parametric.switches[index].as_ref().filter(|_| matters) else {
                continue;
            };
            // A guard that can't be evaluated is among the faults already.
            let mut guard = Vec::new();
            let holds = edge.guard.as_ref().is_none_or(|(condition, _)| {
                machine.conjoin(condition, &mut guard).unwrap_or(false)
            });
            if holds && let Some(zone) = self.invariant.with(&guard) {
                enabled.push(EnabledEdge {
                    index,
                    edge,
                    zone,
                    instances,
                });
            }
        }
        enabled
    }

    /// Whether the plant is amid an atomic step, in which the controller can't act. A committed
    /// location that awaits a command doesn't count.
    fn is_plant_committed(&mut self) -> bool {
        let is_command = &self.product.parametric.is_command;
        let machine = &mut self.product.stepper.machine;
        let mut is_committed = false;
        for process in self.product.task.network.processes.iter() {
            let location = process.location_in(&machine.memory);
            if location.urgency != Urgency::Committed {
                continue;
            }
            let edges = location
                .edges
                .iter()
                .map(|&edge| &process.edges[edge as usize]);
            let awaits_command = edges.flat_map(|edge| &edge.sync).any(|sync| {
                machine
                    .read(&sync.channel)
                    .is_ok_and(|channel| is_command[channel as usize])
            });
            if awaits_command {
                return false;
            }
            is_committed = true;
        }
        is_committed
    }

    /// The plant must accept each of the controller's own moves, and an instance needs one of them
    /// before its deadline.
    fn check_own_moves(&mut self, own: &[EnabledEdge], transitions: &Transitions) -> Result<()> {
        let due = controller_must_move(&self.mode, self.controller(), &self.invariant);
        let mut stalled: Vec<Piece> = due.into_iter().map(|zone| self.for_all(zone)).collect();
        for enabled in own {
            let mut in_time = Federation::from(enabled.zone.clone());
            if self.mode.can_delay() {
                in_time = in_time.past(&self.invariant);
            }
            stalled = subtract(stalled, &in_time, enabled.instances)?;
            self.spend(50 * stalled.len())?;
            let refused = self.not_covered(enabled.zone.clone(), transitions.taking(enabled));
            self.add_violation(refused, enabled.instances.clone(), Flaw::MoveRefused);
        }
        for Piece { zone, instances } in stalled {
            self.add_violation(zone.into(), instances, Flaw::Timelock);
        }
        Ok(())
    }

    /// The plant offers the event that `sent` takes with `probe`. An instance that listens must be
    /// able to follow it. One that doesn't listen blocks it, unless it is a broadcast.
    fn check_event(
        &mut self,
        probe: usize,
        sent: &Successor,
        listening: &[EnabledEdge],
        transitions: &Transitions,
    ) -> Result<()> {
        let Some(sync) = &self.product.parametric.controller().edges[probe].sync else {
            return Ok(());
        };
        let Some(offered) = self.invariant.with(&sent.step.guard) else {
            return Ok(());
        };
        let hears = |enabled: &&EnabledEdge| {
            let own = enabled.edge.sync.as_ref();
            own.is_some_and(|own| own.channel.constant() == sync.channel.constant())
        };
        let mut unheard = vec![self.for_all(offered.clone())];
        for listener in listening.iter().filter(hears) {
            let Some(heard) = offered.intersection(&listener.zone) else {
                continue;
            };
            let taken = transitions.taking(listener);
            let same_event = taken.filter(|other| plant_parts(other) == plant_parts(sent));
            let blocked = self.not_covered(heard, same_event);
            self.add_violation(blocked, listener.instances.clone(), Flaw::BlocksEvent);
            unheard = subtract(unheard, &listener.zone.clone().into(), listener.instances)?;
            self.spend(50 * unheard.len())?;
        }
        for Piece { zone, instances } in unheard {
            if sync.is_broadcast {
                self.add_move(sent, zone.minimal_constraints(&self.invariant), instances)?;
            } else {
                self.add_violation(zone.into(), instances, Flaw::BlocksEvent);
            }
        }
        Ok(())
    }

    /// The part of `zone` in which none of `transitions` is enabled.
    fn not_covered<'s>(
        &self,
        zone: Zone,
        transitions: impl Iterator<Item = &'s Successor>,
    ) -> Federation {
        let enabled = transitions.filter_map(|taken| self.invariant.with(&taken.step.guard));
        Federation::from(zone).minus(&enabled.collect())
    }

    fn finish(self) -> Exits {
        let sets = &mut self.product.sets;
        let mut exits = Exits::default();
        for (key, instances) in self.moves {
            exits.moves.push(Move {
                target: key.target,
                guard: key.guard,
                resets: key.resets,
                is_own: key.is_own,
                set: sets.number(&instances),
            });
        }
        exits.moves.sort_by_key(|step| step.target);
        for PendingViolation {
            zones,
            instances,
            flaw,
        } in self.violations
        {
            for zone in zones {
                let set = sets.number(&instances);
                exits.violations.push(Violation { zone, set, flaw });
            }
        }
        exits
    }

    /// The controller is the last process.
    fn controller(&self) -> u32 {
        self.product.task.network.processes.len() as u32 - 1
    }

    fn controller_edge(&self, parts: &[Part]) -> Option<usize> {
        let part = parts
            .iter()
            .find(|part| part.process == self.controller())?;
        Some(part.edge as usize)
    }

    fn instances_with(&self, parts: &[Part]) -> Bdd {
        self.controller_edge(parts)
            .and_then(|edge| self.product.parametric.switches[edge].clone())
            .unwrap_or_else(|| self.product.every_instance())
    }

    fn for_all(&self, zone: Zone) -> Piece {
        Piece {
            zone,
            instances: self.product.every_instance(),
        }
    }

    fn spend(&self, work: usize) -> Result<()> {
        self.budget
            .spend(work, || (self.product.states.len(), self.product.bytes))
    }
}

impl<'s> Transitions<'s> {
    /// A guard with several alternatives makes several edges, and transitions name the first.
    fn taking(&self, enabled: &EnabledEdge) -> impl Iterator<Item = &'s Successor> {
        let first = enabled.index - enabled.edge.alternative as usize;
        self.by_edge.get(&first).into_iter().flatten().copied()
    }
}

fn listens(edge: &Edge) -> bool {
    edge.sync.as_ref().is_some_and(|sync| !sync.sends)
}

/// For a transition in which the controller listens, and so is the last receiver.
fn plant_parts(successor: &Successor) -> &[Part] {
    let parts = &successor.step.parts;
    &parts[..parts.len() - 1]
}

/// Removes `zones` from `pieces`, for the instances in `from` only.
fn subtract(pieces: Vec<Piece>, zones: &Federation, from: &Bdd) -> Result<Vec<Piece>> {
    let mut left = Vec::new();
    for Piece { zone, instances } in pieces {
        left.push(Piece {
            zone: zone.clone(),
            instances: instances.without(from)?,
        });
        for zone in Federation::from(zone).minus(zones) {
            left.push(Piece {
                zone,
                instances: instances.and(from)?,
            });
        }
    }
    left.retain(|piece| !piece.instances.is(false));
    Ok(left)
}
