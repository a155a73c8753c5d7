//! Timed games, under the rules of UPPAAL-Tiga, and the liveness queries that are games of one
//! player.
//!
//! `predecessor` is the one operator. `on_the_fly` iterates it while exploring, for safety and
//! reachability, and `backward` hands it to the general fixpoint for the other objectives. `method`
//! chooses between them. `extraction` turns a winning region into rules, and `walk` rules into a
//! run. `query` and `synthesis` are the ways in: one answers a query, and one makes a controller.

mod backward;
mod coarse;
mod exploration;
mod extraction;
mod faults;
mod forcing;
mod losing_play;
mod method;
mod on_the_fly;
mod position;
mod predecessor;
pub mod query;
#[cfg(test)]
mod random_networks;
#[cfg(test)]
mod regions;
mod resistance;
mod rule;
mod solution;
pub mod synthesis;
#[cfg(test)]
mod tests;
mod walk;
mod witness;
mod work_list;
pub mod zeno;

pub use rule::{Act, Recording, Rule};
pub use solution::Solution;
