//! Timed automata and timed games, read from UPPAAL's files.
//!
//! Load a [`Model`] and [`answer`](Model::answer) its queries. For a controller, the crate's
//! [`Problem`](crate::Problem) takes every timed plant too. The types here add each kind's own
//! figures, as when a [`Game`] is solved for a [`ZoneController`].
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

mod by_kind;

pub use crate::plant::circa::{Plan, Planned, Planning};
pub use crate::plant::common::{Decision, Opponent, Options, Setup};
pub use crate::plant::template::{Instance, Instantiation, Template};
pub use crate::plant::timed::controller::{Controller as ZoneController, Feedback};
pub use crate::plant::timed::problem::game::Game;
pub use crate::plant::timed::problem::model::{Model, Query};
pub use crate::plant::timed::sim::play::{Ending, Event, Play, Player};
pub use crate::plant::timed::solve::query::Answer;
pub use crate::plant::timed::solve::synthesis::Outcome;
pub use by_kind::{Controller, Problem, Scenario, is_timed};
