//! From syntax to a network: names resolved, types checked, constants folded, templates
//! instantiated.
//!
//! Each process gets its own copy of its template's code, with its parameters folded in.

mod clocks;
mod compiler;
mod declare;
mod expression;
mod function;
mod logic;
mod place;
mod process;
mod resolve;
mod statement;
mod symbol;
mod system;
mod term;
mod types;

pub use compiler::Compiler;
