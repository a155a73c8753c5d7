//! A template with its plant: how it is read, and how an automaton joins the plant.

pub mod automaton;
pub mod compose;
mod family;
pub mod interface;
mod labels;
mod notation;
mod spec;
pub mod template;
