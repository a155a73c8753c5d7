//! A small safe interface over a library of binary decision diagrams: OxiDD, or CUDD with the
//! `cudd` feature.
//!
//! Variables are tested in the order of their numbers, which never changes. Running out of memory
//! is an error like any other. Diagrams of different managers must not be mixed.

#[cfg(feature = "cudd")]
mod cudd;
mod frozen;
mod function;
mod number;
#[cfg(not(feature = "cudd"))]
mod oxidd;
#[cfg(test)]
mod tests;

pub use frozen::{Frozen, Root};
pub use function::{Bdd, LIBRARY, Manager, Renaming};
pub use number::Number;

/// The bits needed for the numbers below `count`.
pub fn bits_for(count: usize) -> usize {
    count.next_power_of_two().ilog2() as usize
}
