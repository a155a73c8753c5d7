//! What a monitor asks of a game: its modes, and the condition to meet in each stage.
//!
//! A *mode* is what a controller must remember of the monitor. States that differ only in their
//! colours share one, so colours act on the moves that enter them. Mode 0 is initial.

use super::fixpoint::{self, Bounds, Game, Solved};
use super::tree::Node;
use crate::base::error::Result;
use crate::base::progress::Stage;
use crate::ltl::{Diagram, Monitor, Standing};
use rustc_hash::FxHashMap;

#[derive(Debug)]
pub struct Objective {
    pub monitor: Monitor,
    /// Each mode's standing and edges.
    pub modes: Vec<(Standing, Diagram)>,
    /// The mode of each state of the monitor.
    pub mode_of: Vec<usize>,
    /// For each mode, the states of the monitor that it can enter.
    pub entered: Vec<Vec<usize>>,
    /// The open standings that occur, the later first, each with the condition on runs that stay in it.
    stages: Vec<(Standing, Node)>,
    /// The values of the strategy's own memory, which says whose turn it is among recurring goals.
    pub turns: usize,
}

impl Objective {
    pub fn new(monitor: Monitor) -> Result<Self> {
        let mut index = FxHashMap::default();
        let mut modes = Vec::new();
        let mut stages = Vec::new();
        let mode = |(state, &standing): (usize, &Standing)| {
            *index
                .entry((standing, monitor.edges(state)))
                .or_insert_with_key(|&mode| {
                    modes.push(mode);
                    modes.len() - 1
                })
        };
        let mode_of = monitor.standings().iter().enumerate().map(mode).collect();
        for standing in [Standing::Holding, Standing::Pending]
            .into_iter()
            .filter(|own| monitor.standings().contains(own))
        {
            let acceptance = monitor.acceptance_while(standing);
            stages.push((standing, Node::root(&acceptance, acceptance.colours())?));
        }
        let turns = stages
            .iter()
            .map(|(_, tree)| tree.memory)
            .max()
            .unwrap_or(1);
        let entered = modes.iter().map(|mode| monitor.targets(mode.1)).collect();
        Ok(Self {
            monitor,
            modes,
            mode_of,
            entered,
            stages,
            turns,
        })
    }

    pub fn standing(&self, mode: usize) -> Standing {
        self.modes[mode].0
    }

    /// How deeply fixpoints nest: 1 for safety and reachability.
    pub fn nesting(&self) -> usize {
        self.stages
            .iter()
            .map(|(_, tree)| tree.height())
            .max()
            .unwrap_or(1)
    }

    /// Whether runs start with a goal that they must meet in bounded time. Its fixpoint is the last one solved.
    pub fn has_deadline(&self) -> bool {
        let is_reachability = |(standing, tree): &(Standing, Node)| {
            *standing == Standing::Pending && !tree.wins && tree.children.is_empty()
        };
        self.stages.last().is_some_and(is_reachability) && !self.has_excuse()
    }

    /// What to call the work on one fixpoint.
    pub fn stage(&self, is_greatest: bool) -> Stage {
        match is_greatest {
            _ if self.nesting() > 1 => Stage::Liveness,
            true => Stage::Safety,
            false => Stage::Reachability,
        }
    }

    /// Whether an assumption can be found false, which makes for a second game.
    pub fn has_excuse(&self) -> bool {
        self.modes
            .iter()
            .any(|mode| mode.0 == Standing::AssumptionViolated)
    }

    /// Solves the stages in turn. `positions` gives all positions of the modes that its argument accepts.
    ///
    /// In the first of `games`, a false assumption excuses the controller only if the environment chose it.
    /// In the second it always does. Also gives the first one's region, in which the moves are that game's.
    pub fn solve<G: Game>(
        &self,
        games: [&G; 2],
        positions: impl Fn(&dyn Fn(Standing) -> bool) -> Result<G::Set>,
    ) -> Result<(Solved<G>, G::Set)> {
        let mut won = positions(&|_| false)?;
        let mut moves = vec![G::Moves::default(); self.turns];
        let mut honest = None;
        for &game in &games[..=usize::from(self.has_excuse())] {
            for (standing, tree) in &self.stages {
                let upper = game.union(&won, &positions(&|other| other == *standing)?)?;
                let found;
                (won, found) = fixpoint::solve(game, tree, Bounds { lower: won, upper })?;
                fixpoint::adopt(game, &mut moves, found);
            }
            honest.get_or_insert(won.clone());
        }
        Ok(((won, moves), honest.expect("there is a first game")))
    }
}
