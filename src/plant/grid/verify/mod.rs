//! Checks a stored controller without the solver.
//!
//! The closed loop is followed from every start, beside the formula's exact monitor. It must stay
//! where the controller has a move, never violate the formula, and have no cycle that the monitor
//! rejects, which is to say that a ranking falls. The readers, the expressions and the monitor are
//! trusted.

#[cfg(test)]
mod between_tests;
mod borrowed;
mod check;
mod closed_loop;
mod flow;
mod held_map;
#[cfg(test)]
mod hold_tests;
mod holds;
mod image;
mod images;
mod inclusion;
mod labels;
mod letters;
mod matrix;
mod moves;
mod successors;
#[cfg(test)]
mod tests;
mod trap;
mod unbounded;

pub use check::check;
