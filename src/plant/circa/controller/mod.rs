//! A plan: its test-action pairs, its file, its feedback loop, and its network of timed automata.

pub mod feedback;
pub mod network;
pub mod pair;
pub mod plan;
