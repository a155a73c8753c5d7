//! A test on the automata alone that the controller can't move infinitely often in finite time.
//!
//! An edge is *slow* if every cycle of its process through it sets some clock to 0, and every one
//! waits for that clock to reach 1 (Tripakis 1999). The papers assume this of their games.

use crate::uppaal::network::{Access, Condition, Edge, Network, Process};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use std::collections::BTreeSet;

/// The most pairs of a clock and an edge to look at in one process.
const MAX_WORK: usize = 1 << 22;

/// Adds the clocks that are at least 1 whenever `guard` holds.
fn awaited(guard: &Condition, clocks: &mut Vec<usize>) {
    match guard {
        Condition::All(parts) => parts.iter().for_each(|part| awaited(part, clocks)),
        Condition::Clock(test) => {
            if let [Some(0), Some(clock @ 1..), Some(..0)] =
                [&test.left, &test.right, &test.value].map(|code| code.constant())
            {
                clocks.push(clock as usize);
            }
        }
        _ => {}
    }
}

/// For each edge, whether every cycle through it has an edge that `is_marked`.
fn always_passes(process: &Process, is_marked: impl Fn(usize) -> bool) -> Vec<bool> {
    let unmarked = process
        .edges
        .iter()
        .enumerate()
        .filter(|(at, _)| !is_marked(*at));
    let graph = DiGraph::<(), ()>::from_edges(
        unmarked.map(|(_, edge)| (edge.source as u32, edge.target as u32)),
    );
    let mut component = vec![0; process.locations.len()];
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        members
            .into_iter()
            .for_each(|member| component[member.index()] = number);
    }
    let passes = |(at, edge): (usize, &Edge)| {
        is_marked(at) || component[edge.source] != component[edge.target]
    };
    process.edges.iter().enumerate().map(passes).collect()
}

/// For each edge of `process`, whether it is slow. It errs towards no.
pub fn slow_edges(network: &Network, process: &Process) -> Vec<bool> {
    // An edge that is on no cycle is slow with no clock at all.
    let mut is_slow = always_passes(process, |_| false);
    if network.sets_clocks {
        return is_slow;
    }
    let awaits = |edge: &Edge| {
        let mut clocks = Vec::new();
        if let Some((guard, _)) = &edge.guard {
            awaited(guard, &mut clocks);
        }
        clocks
    };
    let resets = |edge: &Edge| match &edge.update {
        Some((update, _)) => Access::of_update(network, update).resets(network),
        None => Vec::new(),
    };
    let awaits: Vec<_> = process.edges.iter().map(awaits).collect();
    let resets: Vec<_> = process.edges.iter().map(resets).collect();
    let clocks: BTreeSet<_> = awaits.iter().flatten().collect();
    for clock in clocks
        .into_iter()
        .take(MAX_WORK / (1 + process.edges.len()))
    {
        let waits = always_passes(process, |edge| awaits[edge].contains(clock));
        let restarts = always_passes(process, |edge| resets[edge].contains(clock));
        for (edge, is_slow) in is_slow.iter_mut().enumerate() {
            *is_slow |= waits[edge] && restarts[edge];
        }
    }
    is_slow
}

/// Whether every transition of the controller's has a slow edge.
pub fn is_strongly_non_zeno(network: &Network) -> bool {
    // The binary channels of its edges that are not slow, with `None` for one that is computed.
    let mut sent = BTreeSet::new();
    let mut received = BTreeSet::new();
    for process in network.processes.iter() {
        for (edge, is_slow) in process.edges.iter().zip(slow_edges(network, process)) {
            if is_slow || !edge.is_controllable {
                continue;
            }
            let Some(sync) = &edge.sync else { return false };
            match (sync.is_broadcast, sync.sends) {
                // A broadcast needs no receiver.
                (true, true) => return false,
                (true, false) => {}
                (false, true) => _ = sent.insert(sync.channel.constant()),
                (false, false) => _ = received.insert(sync.channel.constant()),
            }
        }
    }
    let is_computed = sent.contains(&None) || received.contains(&None);
    sent.is_empty() || received.is_empty() || !is_computed && sent.is_disjoint(&received)
}
