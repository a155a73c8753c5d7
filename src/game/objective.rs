//! What a monitor asks of a game: its modes, and the condition to meet in each phase.
//!
//! A *mode* is what a controller must remember of the monitor. States that differ only in their
//! colours share one, so colours act on the moves that enter them. Mode 0 is initial.

use super::fixpoint::{self, Bounds, Fixpoint, Game};
use super::tree::Node;
use crate::base::error::Result;
use crate::base::progress::Stage;
use crate::ltl::{Diagram, Monitor, Standing};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mode {
    pub standing: Standing,
    /// The function from letters to the next state of the monitor.
    pub edges: Diagram,
}

/// The part of a game that is played in the modes of one open standing.
#[derive(Debug)]
struct Phase {
    standing: Standing,
    /// The condition on runs that stay in it.
    tree: Node,
}

impl Phase {
    fn is_reachability(&self) -> bool {
        self.standing == Standing::Pending && !self.tree.wins && self.tree.children.is_empty()
    }
}

/// Where the controller wins, and how.
pub struct Winning<G: Game> {
    pub region: G::Set,
    /// The part of `region` that wins the strict game. The moves there are that game's.
    pub strict_region: G::Set,
    /// The moves for each turn.
    pub moves: Vec<G::Moves>,
}

#[derive(Debug)]
pub struct Objective {
    pub monitor: Monitor,
    pub modes: Vec<Mode>,
    /// The mode of each state of the monitor.
    pub mode_of: Vec<usize>,
    /// For each mode, the states of the monitor that it can enter.
    pub entered: Vec<Vec<usize>>,
    /// One for each open standing that occurs, the later first.
    phases: Vec<Phase>,
    /// The values of the strategy's own memory, which says whose turn it is among recurring goals.
    pub turns: usize,
}

impl Objective {
    pub fn new(monitor: Monitor) -> Result<Self> {
        let mut numbers = FxHashMap::default();
        let mut modes = Vec::new();
        let mut mode_of = Vec::new();
        for (state, &standing) in monitor.standings().iter().enumerate() {
            let edges = monitor.edges(state);
            let mode = Mode { standing, edges };
            mode_of.push(*numbers.entry(mode).or_insert_with(|| {
                modes.push(mode);
                modes.len() - 1
            }));
        }
        let mut phases = Vec::new();
        for standing in [Standing::Holding, Standing::Pending] {
            if monitor.standings().contains(&standing) {
                let acceptance = monitor.acceptance_while(standing);
                let tree = Node::root(&acceptance, acceptance.colours())?;
                phases.push(Phase { standing, tree });
            }
        }
        let memories = phases.iter().map(|phase| phase.tree.memory);
        let turns = memories.max().unwrap_or(1);
        let entered = modes
            .iter()
            .map(|mode| monitor.targets(mode.edges))
            .collect();
        Ok(Self {
            monitor,
            modes,
            mode_of,
            entered,
            phases,
            turns,
        })
    }

    pub fn standing(&self, mode: usize) -> Standing {
        self.modes[mode].standing
    }

    /// How deeply fixpoints nest: 1 for safety and reachability.
    pub fn nesting(&self) -> usize {
        let heights = self.phases.iter().map(|phase| phase.tree.height());
        heights.max().unwrap_or(1)
    }

    /// Whether runs start with a goal that they must meet in bounded time. Its fixpoint is the last
    /// one solved.
    pub fn has_deadline(&self) -> bool {
        self.phases.last().is_some_and(Phase::is_reachability) && !self.can_violate_assumption()
    }

    /// Whether a fixpoint with so many `targets` is the one whose rounds are the time to the goal.
    /// In any other, a move counts as one round however long it takes.
    pub fn is_timed(&self, fixpoint: Fixpoint, targets: usize) -> bool {
        fixpoint == Fixpoint::Least && targets == 1 && self.has_deadline()
    }

    /// What to call the work on one fixpoint.
    pub fn stage(&self, fixpoint: Fixpoint) -> Stage {
        match fixpoint {
            _ if self.nesting() > 1 => Stage::Liveness,
            Fixpoint::Greatest => Stage::Safety,
            Fixpoint::Least => Stage::Reachability,
        }
    }

    /// Whether a finite run can violate the assumption, which makes for a second game.
    pub fn can_violate_assumption(&self) -> bool {
        self.modes
            .iter()
            .any(|mode| mode.standing == Standing::AssumptionViolated)
    }

    /// `positions` gives all positions of the modes whose standing its argument accepts.
    ///
    /// In the `strict` game, a violated assumption wins for the controller only if the environment
    /// chose to violate it. In the `lenient` one it always does. The strict game is solved first,
    /// so that its moves are preferred.
    pub fn solve<G: Game>(
        &self,
        [strict, lenient]: [&G; 2],
        positions: impl Fn(&dyn Fn(Standing) -> bool) -> Result<G::Set>,
    ) -> Result<Winning<G>> {
        let mut moves = vec![G::Moves::default(); self.turns];
        let mut grow = |game: &G, mut region: G::Set| -> Result<G::Set> {
            for phase in &self.phases {
                let upper = game.union(&region, &positions(&|other| other == phase.standing)?)?;
                let bounds = Bounds {
                    lower: region,
                    upper,
                };
                let (larger, found) = fixpoint::solve(game, &phase.tree, bounds)?;
                fixpoint::adopt(game, &mut moves, found);
                region = larger;
            }
            Ok(region)
        };
        let strict_region = grow(strict, positions(&|_| false)?)?;
        let mut region = strict_region.clone();
        if self.can_violate_assumption() {
            region = grow(lenient, region)?;
        }
        Ok(Winning {
            region,
            strict_region,
            moves,
        })
    }
}
