//! A queue of nodes to look at again, first in first out, in which none stands twice.

use std::collections::VecDeque;

#[derive(Default)]
pub struct WorkList {
    queue: VecDeque<u32>,
    /// For each node.
    is_queued: Vec<bool>,
}

impl WorkList {
    /// Makes room for a graph of this many nodes.
    pub fn resize(&mut self, nodes: usize) {
        self.is_queued.resize(nodes, false);
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn push(&mut self, node: u32) {
        if !self.is_queued[node as usize] {
            self.is_queued[node as usize] = true;
            self.queue.push_back(node);
        }
    }

    pub fn pop(&mut self) -> Option<u32> {
        let node = self.queue.pop_front()?;
        self.is_queued[node as usize] = false;
        Some(node)
    }
}
