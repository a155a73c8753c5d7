//! The regions of a fixpoint as they were after some round, and how a round's findings change them.

use super::frontier::Frontier;

/// The unit of work: one tile in one mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub mode: usize,
    pub tile: usize,
}

/// The cells of one word that enter a least fixpoint, or leave a greatest one.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub word: usize,
    pub cells: u64,
}

/// What one thread found in one round.
#[derive(Default)]
pub struct Findings {
    /// Each site that changed, with the end of its part of `changes`.
    pub sites: Vec<(Site, usize)>,
    pub changes: Vec<Change>,
    pub effort: usize,
}

impl Findings {
    pub fn by_site(&self) -> impl Iterator<Item = (Site, &[Change])> {
        let mut next = 0;
        self.sites.iter().map(move |&(site, end)| {
            let first = std::mem::replace(&mut next, end);
            (site, &self.changes[first..end])
        })
    }
}

#[derive(Clone)]
pub struct Regions {
    /// By mode. It is empty if the mode's bounds agree, which leaves nothing to solve.
    pub winning: Vec<Vec<u64>>,
    /// By mode: the last change.
    pub frontiers: Vec<Frontier>,
    /// The modes that have a frontier.
    pub changed: Vec<usize>,
}

impl Regions {
    pub fn new(winning: Vec<Vec<u64>>, tiles: usize) -> Self {
        let frontier = |words: &Vec<u64>| Frontier::new(if words.is_empty() { 0 } else { tiles });
        Self {
            frontiers: winning.iter().map(frontier).collect(),
            winning,
            changed: Vec::new(),
        }
    }

    /// The findings of a round change the regions, and become the frontiers.
    pub fn apply(&mut self, findings: &[Findings]) {
        for mode in self.changed.drain(..) {
            self.frontiers[mode].clear();
        }
        for (Site { mode, tile }, changes) in findings.iter().flat_map(Findings::by_site) {
            if self.frontiers[mode].tiles.is_empty() {
                self.changed.push(mode);
            }
            for change in changes {
                self.winning[mode][change.word] ^= change.cells;
                self.frontiers[mode].mark(tile, change.cells);
            }
        }
    }
}
