//! Every objective's fixpoint and strategy, written once over sets with a predecessor operator.
//!
//! Moves have colours, and the fixpoints nest as the condition's Zielonka tree does: a greatest one
//! for each winning node, a least one for each losing node (Hausmann, Lehaut and Piterman 2024).
//! That gives `νX. π(X)` for safety, `μX. π(X)` for reachability, `νμ` for Büchi, `μν` for
//! co-Büchi, `νμν` for GR(1), and a branch for each order of the pairs for Rabin.

use super::tree::Node;
use crate::base::error::Result;
use crate::ltl::Colours;

/// Where some moves must lead. In a list of targets, each has fewer colours than the one before,
/// and a move answers to the last that has all of its colours. Colours that the first lacks don't
/// count.
#[derive(Clone, Debug)]
pub struct Target<S> {
    pub colours: Colours,
    pub states: S,
    /// The controller's memory after such a move.
    pub memory: usize,
}

/// The index of the target that a move with `colours` answers to.
pub fn answers_to<S>(targets: &[Target<S>], colours: Colours) -> usize {
    targets
        .iter()
        .rposition(|target| colours & targets[0].colours & !target.colours == 0)
        .unwrap_or(0)
}

/// Sets of states. They are cloned often, so a clone should share its contents.
pub trait Sets {
    type Set: Clone;

    fn union(&self, a: &Self::Set, b: &Self::Set) -> Result<Self::Set>;
    fn is_subset(&self, a: &Self::Set, b: &Self::Set) -> Result<bool>;
}

/// The states that count as won already, and those that may be.
#[derive(Clone, Debug)]
pub struct Bounds<S> {
    pub lower: S,
    pub upper: S,
}

/// Which solution of a fixpoint equation is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixpoint {
    /// `μ`: grown from the lower bound.
    Least,
    /// `ν`: shrunk from the upper bound.
    Greatest,
}

impl<S> Bounds<S> {
    /// The set from which the iteration starts.
    pub fn start(&self, fixpoint: Fixpoint) -> &S {
        match fixpoint {
            Fixpoint::Least => &self.lower,
            Fixpoint::Greatest => &self.upper,
        }
    }
}

/// A game that can solve one fixpoint. Each engine iterates its controllable predecessor in the way
/// that suits its sets: a state is in it if the controller can force a move into its target, or win
/// outright.
pub trait Game: Sets {
    /// Moves for some of the states.
    type Moves: Clone + Default;

    /// The greatest or least set within `bounds` that is its own predecessor, when it stands in the
    /// last target. Its states beyond `bounds.lower` get moves; in a least one, moves that near the
    /// goal.
    fn innermost(
        &self,
        targets: &[Target<Self::Set>],
        fixpoint: Fixpoint,
        bounds: &Bounds<Self::Set>,
    ) -> Result<(Self::Set, Self::Moves)>;

    /// Adds the moves of `later` for the states that have none.
    fn extend(&self, moves: &mut Self::Moves, later: Self::Moves);
}

/// The winning region, and the moves for each value of the memory. A run may start with any value.
pub type Solved<G> = (<G as Sets>::Set, Vec<<G as Game>::Moves>);

/// Solves `game` for the condition whose tree is `root`. States in `bounds.lower` get no moves.
pub fn solve<G: Game>(game: &G, root: &Node, bounds: Bounds<G::Set>) -> Result<Solved<G>> {
    let mut solver = Solver {
        game,
        targets: Vec::new(),
    };
    solver.node(root, 0, bounds)
}

struct Solver<'a, G: Game> {
    game: &'a G,
    /// One for each ancestor of the node being solved.
    targets: Vec<Target<G::Set>>,
}

impl<G: Game> Solver<'_, G> {
    /// The node's values of memory start at `first`.
    fn node(&mut self, node: &Node, first: usize, bounds: Bounds<G::Set>) -> Result<Solved<G>> {
        self.targets.push(Target {
            colours: node.colours,
            states: bounds.lower.clone(),
            memory: first,
        });
        let solved = match (node.children.is_empty(), node.wins) {
            (true, true) => self.leaf(Fixpoint::Greatest, &bounds),
            (true, false) => self.leaf(Fixpoint::Least, &bounds),
            (false, true) => self.greatest(node, first, bounds),
            (false, false) => self.least(node, first, bounds),
        };
        self.targets.pop();
        solved
    }

    fn leaf(&self, fixpoint: Fixpoint, bounds: &Bounds<G::Set>) -> Result<Solved<G>> {
        let (states, moves) = self.game.innermost(&self.targets, fixpoint, bounds)?;
        Ok((states, vec![moves]))
    }

    /// The controller must win each child's game, and passes to the next on a colour that the child
    /// lacks. If it passes on for ever, no child has all the recurring colours, so they win.
    fn greatest(
        &mut self,
        node: &Node,
        first: usize,
        mut bounds: Bounds<G::Set>,
    ) -> Result<Solved<G>> {
        let depth = self.targets.len() - 1;
        let count = node.children.len();
        let mut moves = vec![Vec::new(); count];
        let mut unchanged = 0;
        let mut offset = 0;
        for (at, child) in node.children.iter().enumerate().cycle() {
            let next = (offset + child.memory) % node.memory;
            self.targets[depth] = Target {
                colours: node.colours,
                states: bounds.upper.clone(),
                memory: first + next,
            };
            moves[at].clear();
            let states;
            (states, moves[at]) = self.node(child, first + offset, bounds.clone())?;
            unchanged = if self.game.is_subset(&bounds.upper, &states)? {
                unchanged + 1
            } else {
                0
            };
            bounds.upper = states;
            offset = next;
            if unchanged == count {
                break;
            }
        }
        Ok((bounds.upper, moves.into_iter().flatten().collect()))
    }

    /// The region grows by pieces. In each the controller wins one child's game, and a colour that
    /// the child lacks leads to an earlier piece, which happens only finitely often. Forcing the
    /// way to an earlier piece is preferred, and then the first children.
    fn least(
        &mut self,
        node: &Node,
        first: usize,
        mut bounds: Bounds<G::Set>,
    ) -> Result<Solved<G>> {
        let depth = self.targets.len() - 1;
        let mut moves = vec![G::Moves::default(); node.memory];
        'grow: loop {
            let (states, forced) = self
                .game
                .innermost(&self.targets, Fixpoint::Least, &bounds)?;
            adopt(self.game, &mut moves, vec![forced]);
            self.targets[depth].states = states.clone();
            bounds.lower = states;
            for child in &node.children {
                let (states, found) = self.node(child, first, bounds.clone())?;
                if !self.game.is_subset(&states, &bounds.lower)? {
                    adopt(self.game, &mut moves, found);
                    bounds.lower = states;
                    continue 'grow;
                }
            }
            return Ok((bounds.lower, moves));
        }
    }
}

/// Adds the moves of a later `piece` of the winning region. Values of memory that it has no use for
/// behave as its first.
pub fn adopt<G: Game>(game: &G, moves: &mut [G::Moves], piece: Vec<G::Moves>) {
    for unused in &mut moves[piece.len()..] {
        game.extend(unused, piece[0].clone());
    }
    for (earlier, later) in moves.iter_mut().zip(piece) {
        game.extend(earlier, later);
    }
}
