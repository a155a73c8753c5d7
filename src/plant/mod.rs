//! A folder for each kind of plant, behind the traits of [`common`].
//!
//! `grid` and `discrete` build on `sampled`. `template` and `circa` build on `timed`.

pub mod circa;
pub mod common;
pub mod discrete;
pub mod grid;
pub mod sampled;
pub mod template;
pub mod timed;
