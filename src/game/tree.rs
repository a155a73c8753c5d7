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
    /// The values of memory that a strategy needs (Dziembowski, Jurdziński and Walukiewicz 1997).
    /// It takes the children of a winning node in turn, while the state picks the child of a losing
    /// one.
    pub memory: usize,
}

impl Node {
    /// The tree for a game whose moves have at most `colours`.
    pub fn root(acceptance: &Acceptance, colours: Colours) -> Result<Self> {
        let mut budget = MAX_COLOUR_SETS;
        Self::new(acceptance, &acceptance.negated(), colours, &mut budget)
    }

    /// `rejection` is the negation of `acceptance`.
    fn new(
        acceptance: &Acceptance,
        rejection: &Acceptance,
        colours: Colours,
        budget: &mut usize,
    ) -> Result<Self> {
        let wins = acceptance.accepts(colours);
        let opposite = if wins { rejection } else { acceptance };
        let subsets = opposite.largest_accepted(colours, budget)?;
        let children: Vec<Self> = subsets
            .into_iter()
            .map(|subset| Self::new(acceptance, rejection, subset, budget))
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
