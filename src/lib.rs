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

mod abstraction;
mod bdd;
mod container;
mod controller;
mod error;
mod export;
mod expr;
mod files;
mod game;
mod ltl;
mod plot;
mod problem;
mod progress;
mod report;
mod sim;
mod syntax;
mod synthesis;
pub mod timed;
mod verify;

pub use controller::{Controller, Feedback, Step};
pub use error::{Error, ErrorKind, Result};
pub use export::{Footprint, Format, Lookup, Table};
pub use files::write_file;
pub use ltl::Automaton;
pub use plot::Figure;
pub use problem::{Perturbation, Problem, Scenario, Setup};
pub use progress::{Budget, Observer, Stage};
pub use sim::{Run, Sample, Stop, simulate};
pub use synthesis::{Defeat, Engine, Options, Report, Sizes, Synthesis, synthesize};
pub use verify::{Verdict, verify};
