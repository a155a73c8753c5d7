//! Expands a node of the graph: evaluates the task's predicates on it, and lists its links.
//!
//! A node in which every play is won or lost at once gets no links. Where the observer jumps, it
//! does so before either player.

use super::graph::{ColourClass, Graph, Labels, LinkKind, NodeFault, Purpose};
use super::subset::Subset;
use crate::base::error::Result;
use crate::ltl::Colours;
use crate::uppaal::language::unsupported;
use crate::uppaal::network::{Condition, Step, Successors};
use crate::zone::{Federation, Zone};

impl Graph<'_> {
    /// Its links are left closed.
    pub fn expand(&mut self, node: u32) -> Result<()> {
        let task = self.task();
        let zone = self.space.zone(node);
        let first_link = self.links.len();
        let mut successors = std::mem::take(&mut self.successors);
        self.space.load(node);
        if self.purpose == Purpose::Game {
            self.refuse_strict_invariant(node)?;
        }
        // The transitions come before the predicates only if one of those may ask for `deadlock`.
        let may_test_deadlock =
            task.observer.is_some() || task.predicates().any(Condition::has_deadlock);
        let mut live = Federation::default();
        if may_test_deadlock {
            self.space.successors(node, &zone, &mut successors)?;
            live = self.space.live(node, &zone, &successors);
        }
        let labels = self.label(&zone, &live)?;
        let is_decided = labels.safe.is_subset(&labels.goal);
        if !is_decided && !self.add_jumps(node, &zone, &live)? {
            if !may_test_deadlock {
                self.space.successors(node, &zone, &mut successors)?;
            }
            self.add_transitions(node, &zone, &mut successors);
        }
        self.successors = successors;
        self.finish(node, labels, first_link);
        Ok(())
    }

    fn refuse_strict_invariant(&self, node: u32) -> Result<()> {
        let mut deadlines = self.space.mode(node).deadlines();
        let Some((process, _)) = deadlines.find(|(_, deadline)| deadline.bound.is_strict()) else {
            return Ok(());
        };
        let network = &self.task().network;
        let memory = &self.space.stepper.machine.memory;
        let location = network.processes[process as usize].location_in(memory);
        let span = location
            .invariant
            .as_ref()
            .map_or(&(0..0), |(_, span)| span);
        let error = unsupported("strict invariants in games")
            .help("write `<=`: before a strict bound there is no last moment to move");
        Err(network.blame(process as usize, span, error))
    }

    /// The labels of the loaded node.
    fn label(&mut self, zone: &Zone, live: &Federation) -> Result<Labels> {
        let task = self.task();
        let mut holds = |predicate| -> Result<Subset> {
            let part = self.space.restrict(predicate, zone, live)?;
            Ok(Subset::new(part, zone))
        };
        let safe = holds(&task.safe)?;
        let goal = if safe.is_nothing() {
            Subset::Nothing
        } else {
            holds(&task.goal)?.intersection(&safe, || zone.clone())
        };
        let mut classes = Vec::new();
        if !task.pairs().is_empty() {
            classes.push(ColourClass {
                colours: 0,
                part: Subset::Everything,
            });
        }
        for (at, pair) in task.pairs().iter().enumerate() {
            let lapses = holds(&pair.persists)?.complement();
            let recurs = holds(&pair.recurs)?;
            classes = refine(classes, 1 << (2 * at), &lapses, zone);
            classes = refine(classes, 2 << (2 * at), &recurs, zone);
        }
        Ok(Labels {
            safe,
            goal,
            classes: classes.into(),
        })
    }

    /// Returns whether the observer moves from the whole zone, so that no player can.
    fn add_jumps(&mut self, node: u32, zone: &Zone, live: &Federation) -> Result<bool> {
        let Some(observer) = &self.task().observer else {
            return Ok(false);
        };
        let mut jumping = Federation::default();
        let current = self.space.stepper.machine.memory[observer.cell] as usize;
        for (condition, next) in &observer.jumps[current] {
            for piece in self.space.restrict(condition, zone, live)?.merged() {
                let state = self
                    .space
                    .target(node, &[(observer.cell, *next as i32)], None);
                let step = Step {
                    guard: piece.minimal_constraints(zone),
                    ..Step::default()
                };
                self.add_link(LinkKind::Jump, node, &step, state);
                jumping.add(piece);
            }
        }
        Ok(jumping.covers(zone))
    }

    fn add_transitions(&mut self, node: u32, zone: &Zone, successors: &mut Successors) {
        for fault in successors.faults.drain(..) {
            if let Some(zone) = zone.with(&fault.guard) {
                let error = fault.error;
                self.faults.push(NodeFault { node, zone, error });
            }
        }
        for successor in successors.all() {
            let step = &successor.step;
            let state = self
                .space
                .target(node, &successor.writes, Some(&successor.mode));
            let kind = if step.is_controllable {
                LinkKind::Controller
            } else {
                LinkKind::Environment
            };
            self.add_link(kind, node, step, state);
            self.add_prescribed(node, zone, step, state);
        }
    }

    /// A copy of `step` for each zone in which the fixed strategy takes it.
    fn add_prescribed(&mut self, node: u32, zone: &Zone, step: &Step, state: u32) {
        let Some(strategy) = self.fixed_strategy else {
            return;
        };
        for constraints in strategy(self.space.key(node), &step.parts) {
            let mut step = step.clone();
            step.guard.extend(constraints);
            if zone.with(&step.guard).is_some() {
                self.add_link(LinkKind::Prescribed, node, &step, state);
            }
        }
    }
}

/// Splits each class into the part in `coloured`, which gains `colour`, and the rest.
fn refine(
    classes: Vec<ColourClass>,
    colour: Colours,
    coloured: &Subset,
    zone: &Zone,
) -> Vec<ColourClass> {
    let rest = coloured.complement();
    let mut refined = Vec::new();
    for class in classes {
        for (colours, side) in [(class.colours | colour, coloured), (class.colours, &rest)] {
            let part = class.part.intersection(side, || zone.clone());
            if !part.is_nothing() {
                refined.push(ColourClass { colours, part });
            }
        }
    }
    refined
}
