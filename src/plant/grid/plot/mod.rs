//! A grid's winning set and runs, as pictures.

mod layers;
pub mod map;
pub mod panels;
mod projection;
pub mod promise;
pub mod slices;
mod view;
