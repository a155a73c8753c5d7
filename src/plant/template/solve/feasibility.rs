//! Whether one instance lets time pass. No harm at a single state can show that it doesn't.

use super::exact::{backward, harmed};
use super::focus::{Reached, reach};
use super::product::{Flaw, Product};
use crate::base::error::Result;
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::problem::pace::slow_edges;
use crate::uppaal::network::{Network, Process};
use crate::zone::{Bound, Constraint, Federation, Reset, Zone};
use petgraph::{algo::toposort, graph::DiGraph, visit::Dfs};

/// If the controller has a cycle of its own moves that need take no time, the instances that are sure to have it.
fn spinning(product: &Product, instance: &Bdd) -> Result<Option<Bdd>> {
    let (parametric, mut present) = (product.parametric, Vec::new());
    let (controller, network) = (parametric.controller(), &parametric.task.network);
    for (edge, switch) in controller.edges.iter().zip(&parametric.switches) {
        if let Some(switch) = switch
            && instance.implies(switch)?
        {
            present.push((edge, switch));
        }
    }
    let arcs = present
        .iter()
        .map(|(edge, _)| (edge.source as u32, edge.target as u32));
    let graph = DiGraph::<(), ()>::from_edges(arcs.chain([(0, 0)]));
    let mut search = Dfs::new(&graph, 0.into());
    while search.next(&graph).is_some() {}
    present.retain(|(edge, _)| search.discovered.contains(edge.source));
    let own = present
        .iter()
        .map(|entry| entry.0)
        .filter(|edge| edge.sync.as_ref().is_none_or(|sync| sync.sends));
    let alone = Process {
        edges: own.cloned().collect(),
        ..controller.clone()
    };
    // The controller's clocks are only ever set to 0, whatever the plant does with its own.
    if slow_edges(
        &Network {
            sets_clocks: false,
            ..network.clone()
        },
        &alone,
    )
    .into_iter()
    .all(|is_slow| is_slow)
    {
        return Ok(None);
    }
    instance
        .manager()
        .all(present.into_iter().map(|entry| Ok(entry.1.clone())))
        .map(Some)
}

/// Whether the instance reaches a state from which no run takes a unit of time. The spare clock measures that.
fn stops_time(product: &mut Product, within: (&Reached, &Bdd), budget: &Budget) -> Result<bool> {
    let ((reached, instance), spare) = (within, product.clocks());
    let always = instance.manager().constant(true);
    let late = Zone::everything(spare).with(&[Constraint::new(0, spare, Bound::at_most(-1))]);
    let targets = reached
        .zones
        .keys()
        .filter_map(|&state| Some((state, late.clone()?, always.clone())))
        .collect();
    let (lasting, mut stuck) = (
        backward(product, within, targets, false, budget)?.0,
        Vec::new(),
    );
    let from_zero = |zone: &Zone| {
        let mut zone = zone.clone();
        zone.undo(&[Reset {
            clock: spare as u16,
            value: 0,
        }])
        .then_some(zone)
    };
    for (&state, zones) in &reached.zones {
        let free: Federation = lasting.zones(state).filter_map(from_zero).collect();
        stuck.extend(
            zones
                .clone()
                .minus(&free)
                .into_iter()
                .map(|zone| (state, zone, always.clone())),
        );
    }
    Ok(!backward(product, within, stuck, true, budget)?.1.is(false))
}

/// What is wrong with an instance, if anything, and the instances that are sure to be flawed like it.
pub fn flaw(product: &mut Product, values: &[i32], budget: &Budget) -> Result<Option<(Flaw, Bdd)>> {
    let instance = product
        .parametric
        .having(values.iter().copied().enumerate())?;
    let reached = reach(product, &instance, usize::MAX, budget)?;
    if let Some(cyclic) = spinning(product, &instance)?
        && can_circle(product, (&reached, &instance), budget)?
    {
        return Ok(Some((
            Flaw::Spins,
            cyclic.and(&alike(product, (&reached, &instance), budget)?)?,
        )));
    }
    for flaw in [
        Flaw::Unsafe,
        Flaw::Faults,
        Flaw::Blocks,
        Flaw::Refused,
        Flaw::StopsTime,
    ] {
        if !harmed(
            product,
            (&reached, &instance),
            |harm| harm.flaw == flaw,
            budget,
        )?
        .is(false)
        {
            return Ok(Some((flaw, instance)));
        }
    }
    if !stops_time(product, (&reached, &instance), budget)? {
        return Ok(None);
    }
    Ok(Some((
        Flaw::StopsTime,
        alike(product, (&reached, &instance), budget)?,
    )))
}

/// The instances that have the same moves in every state that this one reaches.
fn alike(
    product: &mut Product,
    (reached, instance): (&Reached, &Bdd),
    budget: &Budget,
) -> Result<Bdd> {
    let mut alike = instance.manager().constant(true);
    for &state in reached.zones.keys() {
        for step in &product.exits(state, budget)?.moves {
            let set = product.set(step.set);
            alike = alike.and(&set.equal_to(instance.implies(set)?))?;
        }
    }
    Ok(alike)
}

/// Whether the controller's own moves lead round a cycle of the closed loop's discrete states. A cycle of the
/// controller alone may need the plant to change a variable on the way.
fn can_circle(
    product: &mut Product,
    (reached, instance): (&Reached, &Bdd),
    budget: &Budget,
) -> Result<bool> {
    let mut arcs = Vec::new();
    for (&state, zones) in &reached.zones {
        for step in product
            .exits(state, budget)?
            .moves
            .iter()
            .filter(|step| step.is_own)
        {
            if instance.implies(product.set(step.set))?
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
