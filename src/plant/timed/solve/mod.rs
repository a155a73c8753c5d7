//! Timed games, under the rules of UPPAAL-Tiga, and the liveness queries that are games of one
//! player.
//!
//! `predecessor` is the one operator. `on_the_fly` iterates it while exploring, for safety and
//! reachability, and `backward` hands it to the general fixpoint for the other objectives. `method`
//! chooses between them. `extraction` turns a winning region into rules, and `walk` rules into a
//! run.

mod backward;
pub mod coarse;
mod exploration;
mod extraction;
mod faults;
mod forcing;
mod losing_play;
mod method;
mod on_the_fly;
mod position;
mod predecessor;
#[cfg(test)]
mod random_networks;
#[cfg(test)]
mod regions;
mod resistance;
mod rule;
mod solution;
#[cfg(test)]
mod tests;
mod walk;
mod witness;
mod work_list;
pub mod zeno;

pub use exploration::find_run;
pub use rule::{Act, Recording};
pub use solution::Solution;
pub use witness::{Witness, cooperation, endless_run, leads_to_violation, run_to_goal};
