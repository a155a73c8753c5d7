//! Requirements to deterministic monitors.
//!
//! `parse` builds a `formula`, and `plan` parts it. A part is `split` into a safe and a co-safe half,
//! which `fine` turns each into a `dfa`, or is a `recurrence`. `monitor` joins the parts. An automaton
//! from `hoa` is read through cut cells by `uncertain`. Edges are `diagram`s, so no step visits every letter.

mod acceptance;
mod automaton;
mod cycles;
mod dfa;
mod diagram;
mod fine;
mod formula;
mod hoa;
mod label;
mod monitor;
mod parse;
mod plan;
mod recurrence;
mod requirement;
mod safra;
mod split;
mod stutter;
#[cfg(test)]
pub(crate) mod tests;
mod throughout;
mod uncertain;

pub use acceptance::{Acceptance, Colours, MAX_COLOUR_SETS};
pub use automaton::Automaton;
pub use dfa::Graph;
pub use diagram::{Branch, Diagram};
pub use fine::Reading;
#[cfg(test)]
pub use formula::Formula;
pub use monitor::{Monitor, Standing};
pub use parse::Family;
pub use requirement::Requirement;
pub use throughout::Literal;
