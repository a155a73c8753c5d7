//! A discrete game over finite variables, solved on decision diagrams.

pub mod controller;
mod export;
mod kind;
mod plot;
pub mod problem;
mod sim;
pub mod solve;
mod verify;

pub use kind::Discrete;
