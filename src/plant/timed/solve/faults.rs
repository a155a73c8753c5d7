//! Tells real invalid evaluations from those that only extrapolation made reachable.
//!
//! A fault is real if a run leads into its zone before the play is won or lost.

use super::backward::set_of;
use super::rule::Recording;
use super::witness::{Witness, run_into};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Graph, NodeFault, Subset};
use crate::plant::timed::sim::play::with_trace;
use crate::zone::Federation;
use rustc_hash::FxHashMap;

/// Fails if an invalid evaluation that the graph has met can really happen.
pub fn check_faults(graph: &Graph, budget: &Budget) -> Result<()> {
    // Halving finds one that is real, to be reported with its own trace. None before `range` is
    // real.
    let mut range = 0..graph.faults.len();
    while !range.is_empty() {
        let faults = &graph.faults[range.clone()];
        let witness = run_into_any(graph, faults, budget)?;
        range = match faults {
            _ if !witness.exists => range.end..graph.faults.len(),
            [only] => return Err(with_trace(only.error.clone(), witness.play.as_ref())),
            _ => range.start..range.start + range.len() / 2,
        };
    }
    Ok(())
}

/// The run itself is made only for a single fault.
fn run_into_any(graph: &Graph, faults: &[NodeFault], budget: &Budget) -> Result<Witness> {
    let mut by_node = FxHashMap::<u32, Federation>::default();
    for fault in faults {
        by_node
            .entry(fault.node)
            .or_default()
            .add(fault.zone.clone());
    }
    let undecided = set_of(graph, |node| {
        let labels = graph.labels(node);
        labels
            .safe
            .intersection(&labels.goal.complement(), || graph.space.zone(node))
    });
    let faulty = set_of(graph, |node| match by_node.get(&node) {
        Some(zones) => Subset::new(
            undecided[node as usize].clip(zones.clone()),
            &graph.space.zone(node),
        ),
        None => Subset::Nothing,
    });
    let recording = match faults {
        [_] => Recording::On,
        _ => Recording::Off,
    };
    run_into(graph, faulty, undecided, recording, budget)
}

/// Checks a growing graph whenever its faults have doubled, so that a real one ends the search
/// early.
#[derive(Default)]
pub struct FaultCheck {
    checked: usize,
}

impl FaultCheck {
    pub fn run_if_due(&mut self, graph: &Graph, budget: &Budget) -> Result<()> {
        if graph.faults.len() <= 2 * self.checked {
            return Ok(());
        }
        self.checked = graph.faults.len();
        check_faults(graph, budget)
    }
}
