//! What every other part builds on: errors, files, budgets and the `.ctl` container.

pub mod container;
pub mod cycles;
pub mod document;
mod drafts;
pub mod error;
pub mod files;
pub mod progress;
pub mod syntax;
mod typos;
