//! UPPAAL's models: their `language`, and how to `compile` it to a `network` that can be stepped.

pub mod compile;
pub mod language;
pub mod network;
