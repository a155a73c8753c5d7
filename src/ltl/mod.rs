//! Requirements to deterministic monitors.
//!
//! `parse` reads a formula as `written`, `lower` makes it a `formula` in normal form, and `plan`
//! parts that. A part is `split` into a safe and a co-safe half, which `fine` turns each into a
//! `dfa`, or is a `recurrence`. `monitor` joins the parts. An automaton from `hoa` is read through
//! cut cells by `uncertain`. Edges are `diagram`s, so no step visits every letter. `holds` makes
//! a monitor read moves that last several samples.
//!
//! What `between_samples` means is written twice, on purpose: `throughout` is the synthesizer's
//! reading, and `checked` is that of `verify` and `sim`.

mod acceptance;
mod automaton;
mod checked;
mod cycles;
mod dfa;
mod diagram;
mod fine;
mod formula;
mod graph;
mod hoa;
mod holds;
mod label;
mod lower;
mod minimize;
mod monitor;
mod parse;
mod plan;
mod recurrence;
mod requirement;
mod safra;
mod signed;
mod spelling;
mod split;
mod stutter;
#[cfg(test)]
pub(crate) mod tests;
mod throughout;
mod uncertain;
mod written;

pub use acceptance::{Acceptance, Colours, MAX_COLOUR_SETS};
pub use automaton::{Automaton, Described};
pub use checked::{Checked, Invariant};
pub use diagram::{Branch, Diagram};
pub use fine::Reading;
#[cfg(test)]
pub use formula::Formula;
pub use formula::Polarity;
pub use graph::{Graph, Group};
pub use holds::{Hold, HoldLetters};
pub use monitor::{Monitor, Standing};
pub use parse::Family;
pub use requirement::{Requirement, Role};
pub use throughout::Literal;
