//! An ODE or a map, solved on a grid (Tabuada 2009; Reissig, Weber and Rungger 2017).
//!
//! `abstraction` encloses each cell's successors, `solve` plays the game on those, and `explain`
//! says why one is lost.

pub mod abstraction;
pub mod controller;
mod explain;
mod export;
mod kind;
mod plot;
pub mod problem;
mod sim;
pub mod solve;
mod verify;

pub use kind::Grid;
