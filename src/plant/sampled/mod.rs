//! What grids and discrete games share: their controller acts once a period, beside a monitor of
//! the formula.
//!
//! Each implements [`SampledProblem`](problem::SampledProblem) and
//! [`SampledController`](controller::SampledController), and [`adapter`] does the rest.

pub mod adapter;
pub mod assumption;
pub mod controller;
pub mod defeat;
pub mod explain;
pub mod feedback;
pub mod fmu;
pub mod found;
pub mod header;
pub mod hostile;
pub mod outcome;
pub mod panels;
pub mod problem;
pub mod record;
pub mod run;
pub mod sim;
pub mod spec;
pub mod staging;
pub mod symbolic;
pub mod tally;
pub mod trace;
pub mod world;
