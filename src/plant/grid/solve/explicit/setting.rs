//! What all the fixpoints of one game share.

use super::cells::Cells;
use crate::base::error::Result;
use crate::base::progress::{Stage, Watch};
use crate::plant::grid::abstraction::Layout;
use crate::plant::grid::solve::{Arena, Levels};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// When a violated assumption wins the game for the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rules {
    /// Only if the environment's signals violated it.
    Strict,
    /// Whoever violated it.
    Lenient,
}

pub struct Setting<'a> {
    pub levels: &'a Levels,
    pub arena: &'a Arena,
    pub watch: &'a Watch,
    pub rules: Rules,
    /// All cells, made only if a fixpoint reads them.
    everything: OnceLock<Vec<u64>>,
    /// The rounds so far, over all fixpoints.
    rounds: AtomicUsize,
}

impl<'a> Setting<'a> {
    pub fn new(levels: &'a Levels, arena: &'a Arena, watch: &'a Watch, rules: Rules) -> Self {
        Self {
            levels,
            arena,
            watch,
            rules,
            everything: OnceLock::new(),
            rounds: 0.into(),
        }
    }

    pub fn layout(&self) -> &'a Layout {
        &self.levels[0].geometry.layout
    }

    /// The words of `cells`, or none if it has no cell.
    pub fn words(&'a self, cells: &'a Cells) -> &'a [u64] {
        match cells {
            Cells::None => &[],
            Cells::All => self.everything.get_or_init(|| self.layout().everything()),
            Cells::Some(words) => words,
        }
    }

    pub fn report_round(&self, stage: Stage) -> Result<()> {
        let round = self.rounds.fetch_add(1, Relaxed) + 1;
        self.watch.report(stage, round as u64, None)
    }
}
