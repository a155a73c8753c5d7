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

pub fn slow_edges(network: &Network, process: &Process) -> Vec<bool> {
    let awaits = |edge: &Edge| {
        let mut clocks = Vec::new();
        edge.guard
            .iter()
            .for_each(|(guard, _)| awaited(guard, &mut clocks));
        clocks
    };
    let resets = |edge: &Edge| {
        edge.update.as_ref().map_or(Vec::new(), |(update, _)| {
            Access::of_update(network, update).resets(network)
        })
    };
    let (awaits, resets): (Vec<_>, Vec<_>) = process
        .edges
        .iter()
        .map(|edge| (awaits(edge), resets(edge)))
        .unzip();
    let (clocks, mut is_slow) = (
        awaits.iter().flatten().collect::<BTreeSet<_>>(),
        always_passes(process, |_| false),
    );
    for clock in clocks.into_iter().take(if network.sets_clocks {
        0
    } else {
        MAX_WORK / (1 + process.edges.len())
    }) {
        let [waits, restarts] =
            [&awaits, &resets].map(|marks| always_passes(process, |at| marks[at].contains(clock)));
        (0..is_slow.len()).for_each(|at| is_slow[at] |= waits[at] && restarts[at]);
    }
    is_slow
}

/// Whether every transition of the controller's has a slow edge.
pub fn is_strongly_non_zeno(network: &Network) -> bool {
    let hasty = network.processes.iter().flat_map(|process| {
        process
            .edges
            .iter()
            .zip(slow_edges(network, process))
            .filter(|(edge, is_slow)| edge.is_controllable && !is_slow)
    });
    // A hasty sender needs a hasty receiver, unless it broadcasts.
    let mut channels = [BTreeSet::new(), BTreeSet::new()];
    for (edge, _) in hasty {
        match &edge.sync {
            Some(sync) if !sync.is_broadcast => {
                channels[usize::from(sync.sends)].extend([sync.channel.constant()])
            }
            Some(sync) if !sync.sends => {}
            _ => return false,
        }
    }
    let is_computed = channels.iter().any(|side| side.contains(&None));
    channels.iter().any(BTreeSet::is_empty) || !is_computed && channels[0].is_disjoint(&channels[1])
}
