//! The true plant, which shares no integrator with the abstraction.

mod fence;
mod map;
mod path;
mod plant;
mod stiff;
mod tolerance;
pub mod world;
