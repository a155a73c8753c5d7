//! Winning conditions, as Boolean formulas over the colours that a run sees infinitely often.
//!
//! These are Emerson–Lei conditions. Büchi, co-Büchi, Rabin, parity and GR(1) are special cases.

/// A set of colours, a bit for each.
pub type Colours = u64;

pub const MAX_COLOURS: usize = Colours::BITS as usize;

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
            Self::All(parts) | Self::Any(parts) => parts.iter().fold(0, |all, part| all | part.colours()),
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

    /// The largest subsets of `colours` that it accepts, or `None` if the search visits over `budget` sets.
    pub fn largest_accepted(&self, colours: Colours, budget: &mut usize) -> Option<Vec<Colours>> {
        *budget = budget.checked_sub(1)?;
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
            // An accepted subset satisfies the part that fails, so it lies in one of that part's largest.
            Self::All(parts) => {
                for subset in parts.iter().find(|part| !part.accepts(colours))?.largest_accepted(colours, budget)? {
                    found.extend(self.largest_accepted(subset, budget)?);
                }
            }
        }
        let is_covered = |at: usize| {
            let covers = |(other, &set): (usize, &Colours)| found[at] & !set == 0 && (set != found[at] || other < at);
            found.iter().enumerate().any(covers)
        };
        *budget = budget.checked_sub(found.len())?;
        Some((0..found.len()).filter(|&at| !is_covered(at)).map(|at| found[at]).collect())
    }
}
