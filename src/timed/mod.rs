//! Timed automata and timed games, read from UPPAAL's files.
//!
//! Load a [`Model`] and [`answer`](Model::answer) its queries, or make a [`Game`] of it and
//! [`solve`](Game::solve) that for a [`ZoneController`].
//!
//! ```
//! use symsteer::timed::{Model, Options, Query};
//!
//! let model = Model::parse("lamp.xta", "
//!     process Lamp() { clock x; state on { x <= 5 }, off, burnt; init on;
//!         trans on -> off { guard x >= 2; }, on -u-> burnt { guard x > 3; }; }
//!     system Lamp;")?;
//! let answer = |text| model.answer(&Query::new(text), &Options::default());
//! assert!(answer("E<> Lamp.burnt")?.satisfied);
//! assert!(answer("control: A<> Lamp.off")?.satisfied);
//! # Ok::<(), symsteer::Error>(())
//! ```

mod any;
mod budget;
mod circa;
mod closed;
mod coarse;
mod compile;
mod controller;
mod explore;
mod formula;
mod game;
mod header;
mod language;
mod model;
mod network;
mod pace;
mod play;
mod problem;
mod question;
mod runner;
mod scenario;
mod strategy;
mod task;
mod template;
mod verify;
mod zeno;
mod zone;

pub use any::{Controller, Problem, is_timed};
pub use circa::{Plan, Planned, Planning};
pub use controller::{Controller as ZoneController, Decision, Feedback, Opponent, Setup};
pub use model::{Answer, Model, Options, Query};
pub use play::{Ending, Event, Play, Player};
pub use problem::{Game, Outcome};
pub use scenario::Scenario;
pub use template::{Instance, Instantiation, Template};
