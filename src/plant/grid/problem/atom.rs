//! The atoms of a formula about a plant on a grid.

use super::predicate::Predicate;

/// What a name in the formula stands for.
#[derive(Clone, Debug)]
pub enum Atom {
    /// A position in the list of environment signals.
    Signal(usize),
    Predicate(Predicate),
    /// That the predicate has this value throughout the coming period.
    Throughout(Predicate, bool),
}

impl Atom {
    /// Its truth at a point; `None` where it is undefined. What must hold throughout a period is
    /// read at its start.
    pub fn holds(&self, variables: &[f64], signal: impl Fn(usize) -> bool) -> Option<bool> {
        match self {
            Self::Signal(at) => Some(signal(*at)),
            Self::Predicate(predicate) => predicate.holds(variables),
            Self::Throughout(predicate, positive) => Some(predicate.holds(variables)? == *positive),
        }
    }
}
