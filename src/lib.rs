//! Synthesizes controllers that are proved to meet a temporal-logic requirement.
//!
//! Load a [`Problem`], [`synthesize`] a [`Controller`], then run its [`Feedback`] loop,
//! [`simulate`] it, or [export](Controller::export) it as C.
//!
//! ```
//! use symsteer::{Options, Problem, Setup, Step, Stop, simulate, synthesize};
//!
//! let problem = Problem::load("specs/unicycle.toml")?;
//! let controller = synthesize(&problem, &Options::default())?.controller.expect("realizable");
//!
//! let start = vec![0.55, 0.55, 0.0];
//! assert!(matches!(controller.feedback().step(&start, &[]), Step::Apply(_)));
//! assert_eq!(simulate(&controller, &Setup::new(start))?.stop, Stop::Done);
//! # Ok::<(), symsteer::Error>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs)]

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

mod api;
mod base;
mod bdd;
mod expr;
mod game;
mod ltl;
mod output;
mod plant;
mod uppaal;
mod zone;

pub use api::{
    Controller, Feedback, Figure, Problem, Record, Scenario, Synthesis, simulate, synthesize,
    timed, verify,
};
pub use base::error::{Error, ErrorKind, Result};
pub use base::files::write_file;
pub use base::progress::{Budget, Observer, Stage};
pub use ltl::Automaton;
pub use output::{Footprint, Format, Lookup, Table};
pub use plant::common::{
    Decision, Engine, Figures, GridAxis, Inputs, Observation, Opponent, Options, Perturbation,
    Report, Setup, Signature, Sizes, Step, Verdict, WinningSet,
};
pub use plant::sampled::defeat::Defeat;
pub use plant::sampled::run::{Run, Sample, Stop};
