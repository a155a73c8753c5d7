//! A timed game on a network of UPPAAL's automata, solved on zones, and the queries of one player.
//!
//! Templates and plans build on its `explore`, its `closed` loop and its `pipeline`.

pub mod budget;
pub mod closed;
pub mod controller;
pub mod explore;
pub mod export;
mod kind;
pub mod pipeline;
pub mod problem;
pub mod sim;
pub mod solve;
mod verify;

pub use kind::Timed;
