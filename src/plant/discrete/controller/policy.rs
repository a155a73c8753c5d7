//! A discrete game's strategy as it is stored, and the check that a stored one is well formed.

use crate::bdd::{Frozen, Root, bits_for};
use crate::plant::discrete::problem::{DiscreteProblem, Variable};
use crate::plant::sampled::symbolic::Field;
use serde::{Deserialize, Serialize};

/// The most modes, and the most turns.
const MAX_MEMORY: u64 = 1 << 20;

/// A strategy as functions of the memory and the state. What they are outside their stated domain
/// is arbitrary.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Policy {
    /// One for each variable of the game, then the monitor's mode, then the turn.
    pub fields: Vec<Field>,
    pub diagrams: Frozen,
    /// Whether the formula is true before any letter. Otherwise runs start with mode and turn 0.
    pub starts_done: bool,
    /// The states from which a run may start.
    pub winning: Root,
    /// Where the formula becomes true whatever the move.
    pub done: Root,
    /// Where there is a move to make.
    pub moving: Root,
    /// Where that move makes the formula true whatever follows.
    pub finishing: Root,
    /// For each field, the bits of its next value in that move. The environment's have none.
    pub next: Vec<Vec<Root>>,
    /// With the controller's next values: all the moves that the strategy allows, and the legal
    /// ones that it doesn't.
    pub allowed: Root,
    pub forbidden: Root,
    /// If there is a goal to meet in bounded time: the last sample at which a run may meet it.
    pub steps: Option<usize>,
}

impl Policy {
    /// How many variables its diagrams may test.
    pub fn variables(&self) -> usize {
        self.fields.iter().map(|field| 2 * field.now.len()).sum()
    }

    /// The functions that a running controller evaluates.
    pub fn executed(&self) -> impl Iterator<Item = Root> {
        [self.done, self.moving, self.finishing]
            .into_iter()
            .chain(self.next.iter().flatten().copied())
    }

    /// Whether every size and index is one that lookups can trust.
    pub(super) fn fits(&self, game: &DiscreteProblem) -> bool {
        let variables = &game.rules.variables;
        let count = variables.len() + 2;
        self.fields.len() == count
            && self.next.len() == count
            && (0..count).all(|at| self.field_fits(at, variables.get(at)))
            && self.fields_share_out_the_variables()
            && self.diagrams_fit()
    }

    /// The fields of the memory have no `variable`.
    fn field_fits(&self, at: usize, variable: Option<&Variable>) -> bool {
        let field = &self.fields[at];
        let size_fits = match variable {
            Some(variable) => field.size == variable.size,
            None => (1..=MAX_MEMORY).contains(&field.size),
        };
        let is_chosen = variable.is_none_or(|variable| variable.is_controlled);
        let chosen_bits = if is_chosen { field.now.len() } else { 0 };
        size_fits
            && field.now.is_sorted()
            && field.now.len() == bits_for(field.size as usize)
            && self.next[at].len() == chosen_bits
    }

    /// Whether each even variable belongs to exactly one field.
    fn fields_share_out_the_variables(&self) -> bool {
        let bits = self.fields.iter().flat_map(|field| &field.now);
        let mut bits: Vec<usize> = bits.copied().collect();
        bits.sort_unstable();
        bits.into_iter().eq((0..self.variables()).step_by(2))
    }

    fn diagrams_fit(&self) -> bool {
        let of_positions = || self.executed().chain([self.winning]);
        let all = of_positions().chain([self.allowed, self.forbidden]);
        let is_known = |variable| variable < self.variables();
        if !self.diagrams.is_ordered(all) || !self.diagrams.variables().all(is_known) {
            return false;
        }
        // A function of the position reads no next value.
        let (nodes, _) = self.diagrams.part(of_positions());
        nodes.variables().all(|variable| variable % 2 == 0)
    }
}
