//! Winning conditions, as Boolean formulas over the colours that a run sees infinitely often.
//!
//! These are Emerson–Lei conditions. Büchi, co-Büchi, Rabin, parity and GR(1) are special cases.

use crate::base::error::{Error, Result};
use std::fmt;

/// A set of colours, a bit for each.
pub type Colours = u64;

pub const MAX_COLOURS: usize = Colours::BITS as usize;

/// How many sets of colours one analysis of a condition may visit.
pub const MAX_COLOUR_SETS: usize = 1 << 20;

const MAX_TERMS: usize = 4096;

/// One way to meet a condition: these colours stop, and those recur.
pub type Term = (Colours, Colours);

pub(super) fn check_colours(count: usize) -> Result<()> {
    if count > MAX_COLOURS {
        return Err(Error::limit(format!(
            "the winning condition is past the limit of {MAX_COLOURS} acceptance sets"
        )));
    }
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Acceptance {
    /// The colour recurs for ever.
    Inf(usize),
    /// The colour stops.
    Fin(usize),
    All(Vec<Acceptance>),
    Any(Vec<Acceptance>),
}

impl Acceptance {
    /// Every run that goes on is won: a safety game.
    pub const ALWAYS: Self = Self::All(Vec::new());
    /// Every run that goes on is lost: a reachability game.
    pub const NEVER: Self = Self::Any(Vec::new());

    /// Whether a run is won if exactly `recurring` recur.
    pub fn accepts(&self, recurring: Colours) -> bool {
        match self {
            Self::Inf(colour) => recurring >> colour & 1 == 1,
            Self::Fin(colour) => recurring >> colour & 1 == 0,
            Self::All(parts) => parts.iter().all(|part| part.accepts(recurring)),
            Self::Any(parts) => parts.iter().any(|part| part.accepts(recurring)),
        }
    }

    /// The colours that it mentions.
    pub fn colours(&self) -> Colours {
        match self {
            Self::Inf(colour) | Self::Fin(colour) => 1 << colour,
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().fold(0, |all, part| all | part.colours())
            }
        }
    }

    /// One more than its highest colour.
    pub fn width(&self) -> usize {
        MAX_COLOURS - self.colours().leading_zeros() as usize
    }

    /// The same condition, with every colour raised by `by`.
    pub fn shifted(&self, by: usize) -> Self {
        match self {
            Self::Inf(colour) => Self::Inf(colour + by),
            Self::Fin(colour) => Self::Fin(colour + by),
            Self::All(parts) => Self::All(parts.iter().map(|part| part.shifted(by)).collect()),
            Self::Any(parts) => Self::Any(parts.iter().map(|part| part.shifted(by)).collect()),
        }
    }

    /// The condition that is left for runs in which `always` recur, and nothing but `possible` can.
    pub fn given(&self, always: Colours, possible: Colours) -> Self {
        match self {
            Self::All(parts) => Self::joined_given(Self::All, parts, always, possible),
            Self::Any(parts) => Self::joined_given(Self::Any, parts, always, possible),
            _ if self.accepts(always) != self.accepts(possible) => self.clone(),
            _ if self.accepts(always) => Self::ALWAYS,
            _ => Self::NEVER,
        }
    }

    /// [`given`](Self::given) for `join(parts)`, without the parts that become constant.
    fn joined_given(
        join: fn(Vec<Self>) -> Self,
        parts: &[Self],
        always: Colours,
        possible: Colours,
    ) -> Self {
        let neutral = join(Vec::new());
        let absorbing = neutral.negated();
        let mut parts: Vec<Self> = parts
            .iter()
            .map(|part| part.given(always, possible))
            .filter(|part| *part != neutral)
            .collect();
        match parts.len() {
            _ if parts.contains(&absorbing) => absorbing,
            1 => parts.remove(0),
            _ => join(parts),
        }
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Inf(colour) => Self::Fin(*colour),
            Self::Fin(colour) => Self::Inf(*colour),
            Self::All(parts) => Self::Any(parts.iter().map(Self::negated).collect()),
            Self::Any(parts) => Self::All(parts.iter().map(Self::negated).collect()),
        }
    }

    /// The ways to meet it: its disjunctive normal form.
    pub fn terms(&self) -> Result<Vec<Term>> {
        let bounded = |terms: Vec<Term>| match terms.len() {
            0..=MAX_TERMS => Ok(terms),
            _ => Err(Error::limit(format!(
                "a run can be rejected in over {MAX_TERMS} ways, the limit"
            ))),
        };
        match self {
            Self::Fin(colour) => Ok(vec![(1 << colour, 0)]),
            Self::Inf(colour) => Ok(vec![(0, 1 << colour)]),
            Self::Any(parts) => {
                let each = parts.iter().map(Self::terms);
                bounded(each.collect::<Result<Vec<_>>>()?.concat())
            }
            Self::All(parts) => parts.iter().try_fold(vec![(0, 0)], |all: Vec<Term>, part| {
                let own = part.terms()?;
                let both = all
                    .iter()
                    .flat_map(|a| own.iter().map(|b| (a.0 | b.0, a.1 | b.1)));
                bounded(
                    both.filter(|(stop, recur)| stop & recur == 0)
                        .take(MAX_TERMS + 1)
                        .collect(),
                )
            }),
        }
    }

    /// The largest subsets of `colours` that it accepts. Each set visited is taken from `budget`.
    pub fn largest_accepted(&self, colours: Colours, budget: &mut usize) -> Result<Vec<Colours>> {
        let mut found = Vec::new();
        match self {
            _ if self.accepts(colours) => found.push(colours),
            Self::Inf(_) => {}
            Self::Fin(colour) => found.push(colours & !(1 << colour)),
            Self::Any(parts) => {
                for part in parts {
                    found.extend(part.largest_accepted(colours, budget)?);
                }
            }
            // An accepted subset satisfies the part that fails, so it lies in one of that part's
            // largest.
            Self::All(parts) => {
                for part in parts.iter().filter(|part| !part.accepts(colours)).take(1) {
                    for subset in part.largest_accepted(colours, budget)? {
                        found.extend(self.largest_accepted(subset, budget)?);
                    }
                }
            }
        }
        *budget = budget
            .checked_sub(1 + found.len() * found.len() / 64)
            .ok_or_else(|| {
                Error::limit("the winning condition alternates in too many ways")
                    .help("use fewer pairs or liveness parts")
            })?;
        let is_covered = |at: usize| {
            let covers = |(other, &set): (usize, &Colours)| {
                found[at] & !set == 0 && (set != found[at] || other < at)
            };
            found.iter().enumerate().any(covers)
        };
        Ok((0..found.len())
            .filter(|&at| !is_covered(at))
            .map(|at| found[at])
            .collect())
    }
}

/// As the HOA format writes it.
impl fmt::Display for Acceptance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (parts, empty, operator) = match self {
            Self::Inf(colour) => return write!(f, "Inf({colour})"),
            Self::Fin(colour) => return write!(f, "Fin({colour})"),
            Self::All(parts) => (parts, "t", " & "),
            Self::Any(parts) => (parts, "f", " | "),
        };
        let operand = |part: &Self| match part {
            Self::Inf(_) | Self::Fin(_) => part.to_string(),
            _ => format!("({part})"),
        };
        let parts: Vec<String> = parts.iter().map(operand).collect();
        if parts.is_empty() {
            f.write_str(empty)
        } else {
            f.write_str(&parts.join(operator))
        }
    }
}
