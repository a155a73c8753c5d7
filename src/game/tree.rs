//! The Zielonka tree of a winning condition, which gives its fixpoint its shape (Zielonka 1998).
//!
//! A node is a set of colours. Its children are its largest subsets with the opposite verdict.

use crate::base::error::Result;
use crate::ltl::{Acceptance, Colours, MAX_COLOUR_SETS};

#[derive(Clone, Debug)]
pub struct Node {
    pub colours: Colours,
    /// Whether the controller wins a run in which exactly these recur.
    pub wins: bool,
    pub children: Vec<Node>,
    /// The values of memory that a strategy needs (Dziembowski, Jurdziński and Walukiewicz 1997). It
    /// takes the children of a winning node in turn, while the state picks the child of a losing one.
    pub memory: usize,
}

impl Node {
    /// The tree for a game whose moves have at most `colours`.
    pub fn root(acceptance: &Acceptance, colours: Colours) -> Result<Self> {
        let opposite = [acceptance.clone(), acceptance.negated()];
        Self::new(&opposite, colours, &mut { MAX_COLOUR_SETS })
    }

    /// `opposite` has the condition for the children of a losing node, then of a winning one.
    fn new(opposite: &[Acceptance; 2], colours: Colours, budget: &mut usize) -> Result<Self> {
        let wins = opposite[0].accepts(colours);
        let subsets = opposite[usize::from(wins)].largest_accepted(colours, budget)?;
        let children: Vec<Self> = subsets
            .into_iter()
            .map(|subset| Self::new(opposite, subset, budget))
            .collect::<Result<_>>()?;
        let memories = children.iter().map(|child| child.memory);
        let memory = if wins {
            memories.sum()
        } else {
            memories.max().unwrap_or(0)
        };
        Ok(Self {
            colours,
            wins,
            children,
            memory: memory.max(1),
        })
    }

    /// The nodes on the longest branch.
    pub fn height(&self) -> usize {
        1 + self.children.iter().map(Self::height).max().unwrap_or(0)
    }
}
