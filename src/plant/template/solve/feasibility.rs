//! Whether one instance is feasible. Besides reaching no violation it must let time pass, which no
//! single state can show.
//!
//! The focus of each [`Reached`] here is that one instance.

use super::exact::{instances_reaching, triples_reaching, violating};
use super::exits::Flaw;
use super::focus::{Reached, reach};
use super::parametric::Parametric;
use super::product::Product;
use super::triples::Triple;
use crate::base::error::Result;
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::problem::non_zeno::slow_edges;
use crate::uppaal::network::{Edge, Network, Process};
use crate::zone::{Bound, Constraint, Federation, Reset, Zone};
use petgraph::{algo::toposort, graph::DiGraph, visit::Dfs};

/// The flaws that a violation can show, in the order in which they are reported.
const LOCAL_FLAWS: [Flaw; 5] = [
    Flaw::Unsafe,
    Flaw::InvalidEvaluation,
    Flaw::BlocksEvent,
    Flaw::MoveRefused,
    Flaw::Timelock,
];

/// What is wrong with an instance, if anything, and the instances that are sure to share the flaw.
pub fn flaw(product: &mut Product, values: &[i32], budget: &Budget) -> Result<Option<(Flaw, Bdd)>> {
    let instance = product
        .parametric
        .having(values.iter().copied().enumerate())?;
    let reached = reach(product, &instance, usize::MAX, budget)?;
    if let Some(cyclic) = instant_cycle(product.parametric, &instance)?
        && closed_loop_cycles(product, &reached, budget)?
    {
        let alike = with_same_moves(product, &reached, budget)?;
        return Ok(Some((Flaw::ZenoCycle, cyclic.and(&alike)?)));
    }
    for flaw in LOCAL_FLAWS {
        let lost = violating(
            product,
            &reached,
            |violation| violation.flaw == flaw,
            budget,
        )?;
        if !lost.is(false) {
            return Ok(Some((flaw, instance)));
        }
    }
    if reaches_timelock(product, &reached, budget)? {
        let alike = with_same_moves(product, &reached, budget)?;
        return Ok(Some((Flaw::Timelock, alike)));
    }
    Ok(None)
}

/// If the controller has a cycle of its own moves that need take no time, the instances that are
/// sure to have it.
fn instant_cycle(parametric: &Parametric, instance: &Bdd) -> Result<Option<Bdd>> {
    let edges = reachable_edges(parametric, instance)?;
    let is_own = |edge: &&Edge| edge.sync.as_ref().is_none_or(|sync| sync.sends);
    let own_moves = Process {
        edges: edges
            .iter()
            .map(|&(edge, _)| edge)
            .filter(is_own)
            .cloned()
            .collect(),
        ..parametric.controller().clone()
    };
    // The controller's clocks are only ever set to 0, whatever the plant does with its own.
    let network = Network {
        sets_clocks: false,
        ..parametric.task.network.clone()
    };
    if !slow_edges(&network, &own_moves).contains(&false) {
        return Ok(None);
    }
    let switches = edges.into_iter().map(|(_, switch)| Ok(switch.clone()));
    instance.manager().all(switches).map(Some)
}

/// The instance's edges that a path from its first location comes to, each with its switch.
fn reachable_edges<'a>(
    parametric: &'a Parametric,
    instance: &Bdd,
) -> Result<Vec<(&'a Edge, &'a Bdd)>> {
    let mut edges = Vec::new();
    for (edge, switch) in parametric
        .controller()
        .edges
        .iter()
        .zip(&parametric.switches)
    {
        if let Some(switch) = switch
            && instance.implies(switch)?
        {
            edges.push((edge, switch));
        }
    }
    let arcs = edges
        .iter()
        .map(|(edge, _)| (edge.source as u32, edge.target as u32));
    let graph = DiGraph::<(), ()>::from_edges(arcs.chain([(0, 0)]));
    let mut search = Dfs::new(&graph, 0.into());
    while search.next(&graph).is_some() {}
    edges.retain(|(edge, _)| search.discovered.contains(edge.source));
    Ok(edges)
}

/// Whether the controller's own moves lead round a cycle of the closed loop's discrete states. A
/// cycle of the controller alone may need the plant to change a variable on the way.
fn closed_loop_cycles(product: &mut Product, reached: &Reached, budget: &Budget) -> Result<bool> {
    let mut arcs = Vec::new();
    for (&state, zones) in &reached.zones {
        for step in &product.exits(state, budget)?.moves {
            if step.is_own
                && reached.focus.implies(product.set(step.set))?
                && zones
                    .zones()
                    .iter()
                    .any(|zone| zone.with(&step.guard).is_some())
            {
                arcs.push((state, step.target));
            }
        }
    }
    Ok(toposort(&DiGraph::<(), ()>::from_edges(arcs), None).is_err())
}

/// Whether the instance reaches a state from which no run takes a unit of time. The spare clock
/// measures that.
fn reaches_timelock(product: &mut Product, reached: &Reached, budget: &Budget) -> Result<bool> {
    let spare = product.clocks();
    let every_instance = product.every_instance();
    let triple = |state, zone| Triple {
        state,
        zone,
        instances: every_instance.clone(),
    };
    let late = Zone::everything(spare).with(&[Constraint::new(0, spare, Bound::at_most(-1))]);
    let states = reached.zones.keys();
    let targets = states
        .filter_map(|&state| Some(triple(state, late.clone()?)))
        .collect();
    let lasting = triples_reaching(product, reached, targets, budget)?;

    let restart = Reset {
        clock: spare as u16,
        value: 0,
    };
    let before_restart = |zone: &Zone| {
        let mut zone = zone.clone();
        zone.undo(&[restart]).then_some(zone)
    };
    let mut stuck = Vec::new();
    for (&state, zones) in &reached.zones {
        let free: Federation = lasting.zones(state).filter_map(before_restart).collect();
        stuck.extend(
            zones
                .clone()
                .minus(&free)
                .into_iter()
                .map(|zone| triple(state, zone)),
        );
    }
    Ok(!instances_reaching(product, reached, stuck, budget)?.is(false))
}

/// The instances that have the same moves in every state that this one reaches.
fn with_same_moves(product: &mut Product, reached: &Reached, budget: &Budget) -> Result<Bdd> {
    let mut alike = product.every_instance();
    for &state in reached.zones.keys() {
        for step in &product.exits(state, budget)?.moves {
            let set = product.set(step.set);
            alike = alike.and(&set.equal_to(reached.focus.implies(set)?))?;
        }
    }
    Ok(alike)
}
