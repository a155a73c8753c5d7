//! A CIRCA model with its goal, and how it is read.

pub mod domain;
mod patterns;
pub mod planning;
mod read;
