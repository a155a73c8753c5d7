//! Formulas to fine automata to minimal deterministic monitors.
//!
//! `parse` builds a `formula`, `split` parts it into a safe and a co-safe half, `fine` turns each
//! into a `dfa`, and `monitor` joins the two. Edges are `diagram`s, so no step visits every letter.

mod acceptance;
mod automaton;
mod dfa;
mod diagram;
mod fine;
mod formula;
mod label;
mod monitor;
mod parse;
mod split;
#[cfg(test)]
pub(crate) mod tests;

pub use acceptance::{Acceptance, Colours, MAX_COLOURS};
pub use automaton::Automaton;
pub use diagram::{Branch, Diagram};
pub use fine::Reading;
pub use formula::Formula;
pub use monitor::{Monitor, Standing};
