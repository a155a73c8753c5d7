//! Cycles and longest paths in a graph whose edges are made on demand.

use super::error::Result;
use super::progress::Watch;

const NONE: u32 = u32::MAX;

/// The height of a node from which a cycle can be reached.
pub const ENDLESS: u32 = u32::MAX;

/// For each node, the number of its strongly connected component (Tarjan 1972).
/// `successors` appends a node's to a list.
pub fn components(
    nodes: usize,
    watch: &Watch,
    successors: impl Fn(usize, &mut Vec<u32>),
) -> Result<Vec<u32>> {
    /// A node on the search's path, whose unvisited successors start at `first` in `pending`.
    struct Frame {
        node: u32,
        /// The `order` of the earliest open node that it reaches.
        earliest: u32,
        first: usize,
    }
    let mut component = vec![NONE; nodes];
    // When each node was first visited.
    let mut order = vec![NONE; nodes];
    let mut frames = Vec::<Frame>::new();
    let mut pending = Vec::new();
    // The visited nodes that have no component yet.
    let mut open = Vec::<u32>::new();
    let mut count = 0;
    for root in 0..nodes as u32 {
        pending.push(root);
        while !(pending.is_empty() && frames.is_empty()) {
            if let Some(done) = frames.pop_if(|frame| frame.first == pending.len()) {
                if done.earliest == order[done.node as usize] {
                    let is_member = |node: &mut u32| order[*node as usize] >= done.earliest;
                    while let Some(member) = open.pop_if(is_member) {
                        component[member as usize] = done.node;
                    }
                }
                if let Some(parent) = frames.last_mut() {
                    parent.earliest = parent.earliest.min(done.earliest);
                }
                continue;
            }
            let next = pending.pop().expect("the top frame has a successor left") as usize;
            if order[next] == NONE {
                order[next] = count;
                count += 1;
                open.push(next as u32);
                frames.push(Frame {
                    node: next as u32,
                    earliest: order[next],
                    first: pending.len(),
                });
                successors(next, &mut pending);
                if count % 4096 == 0 {
                    watch.check()?;
                }
            } else if let Some(frame) = frames.last_mut().filter(|_| component[next] == NONE) {
                frame.earliest = frame.earliest.min(order[next]);
            }
        }
    }
    Ok(component)
}

/// For each node, the edges on the longest path from it. `successors` appends a node's to a list.
pub fn heights(
    nodes: usize,
    watch: &Watch,
    successors: impl Fn(usize, &mut Vec<u32>),
) -> Result<Vec<u32>> {
    /// A node on the search's path, whose unvisited successors start at `first` in `pending`.
    struct Frame {
        node: usize,
        first: usize,
        height: u32,
    }
    // A node stays `ENDLESS` while it is on the path, so that an edge back to it makes a cycle.
    let mut heights = vec![ENDLESS; nodes];
    let mut is_seen = vec![false; nodes];
    let mut frames: Vec<Frame> = Vec::new();
    let mut pending: Vec<u32> = (0..nodes as u32).collect();
    let mut count = 0_usize;
    loop {
        let finished = match frames.pop_if(|frame| frame.first == pending.len()) {
            Some(frame) => {
                heights[frame.node] = frame.height;
                frame.node
            }
            None => match pending.pop().map(|node| node as usize) {
                None => return Ok(heights),
                Some(node) if is_seen[node] => node,
                Some(node) => {
                    is_seen[node] = true;
                    frames.push(Frame {
                        node,
                        first: pending.len(),
                        height: 0,
                    });
                    successors(node, &mut pending);
                    count += 1;
                    if count.is_multiple_of(4096) {
                        watch.check()?;
                    }
                    continue;
                }
            },
        };
        if let Some(parent) = frames.last_mut() {
            parent.height = parent.height.max(heights[finished].saturating_add(1));
        }
    }
}
