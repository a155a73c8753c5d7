//! Models, queries and games, from files to a [`task::Task`].

mod formula;
pub mod game;
pub mod model;
pub mod non_zeno;
mod objective;
pub mod question;
pub mod task;
