//! What a search or a game is about: a network with its predicates.

use super::non_zeno::is_strongly_non_zeno;
use crate::ltl::{Acceptance, Colours};
use crate::uppaal::network::{Condition, Network};
use std::sync::OnceLock;

/// Each pair may need a clock of its own, and has three colours.
pub const MAX_PAIRS: usize = 8;

/// A play meets this if `persists` holds from some time on, and `recurs` holds again and again.
#[derive(Clone, Debug)]
pub struct Pair {
    pub persists: Condition,
    pub recurs: Condition,
}

/// Which plays win that stay safe and never reach the goal.
#[derive(Clone, Debug)]
pub enum Endless {
    Lose,
    Win,
    /// Those that meet some pair. Pair `i` has colour `2i` where it doesn't persist, and `2i + 1`
    /// where it recurs.
    Rabin(Vec<Pair>),
}

/// An automaton that watches the predicates. It moves as soon as it can, before either player.
#[derive(Clone, Debug)]
pub struct Observer {
    /// Holds its state.
    pub cell: usize,
    /// For each state, conditions that exclude each other, with the other states that they lead to.
    pub jumps: Vec<Vec<(Condition, usize)>>,
}

/// A clock that goes back to 0 whenever it is at least 1 and the state has `needs`. It does so
/// infinitely often exactly if time diverges and `needs` recurs.
#[derive(Clone, Copy, Debug)]
pub struct Tick {
    pub clock: usize,
    pub needs: Colours,
    pub colour: Colours,
}

#[derive(Clone, Debug)]
pub struct Task {
    pub network: Network,
    /// A play is lost as soon as this fails.
    pub safe: Condition,
    /// A play is won as soon as this holds, if it is safe.
    pub goal: Condition,
    pub endless: Endless,
    pub observer: Option<Observer>,
    /// Whether a play loses that ends with time stopped.
    pub forbids_timelock: bool,
    /// The network's last clocks. With any, the controller may not win by endless moves in finite
    /// time.
    pub ticks: Vec<Tick>,
    /// What [`coarse`](Self::coarse) has found.
    pub coarse: OnceLock<Option<Box<Task>>>,
}

impl Task {
    pub fn new(network: Network, safe: Condition, goal: Condition, endless: Endless) -> Self {
        Self {
            network,
            safe,
            goal,
            endless,
            observer: None,
            forbids_timelock: false,
            ticks: Vec::new(),
            coarse: OnceLock::new(),
        }
    }

    pub fn pairs(&self) -> &[Pair] {
        if let Endless::Rabin(pairs) = &self.endless {
            pairs
        } else {
            &[]
        }
    }

    pub fn predicates(&self) -> impl Iterator<Item = &Condition> {
        let pairs = self
            .pairs()
            .iter()
            .flat_map(|pair| [&pair.persists, &pair.recurs]);
        let jumps = self
            .observer
            .iter()
            .flat_map(|observer| &observer.jumps)
            .flatten();
        [&self.safe, &self.goal]
            .into_iter()
            .chain(pairs)
            .chain(jumps.map(|(condition, _)| condition))
    }

    /// A copy that is to be changed, so it forgets its coarse game.
    fn variant(&self) -> Self {
        Self {
            coarse: OnceLock::new(),
            ..self.clone()
        }
    }

    /// The same game, in which an endless play wins only if time diverges or the controller stops
    /// moving (de Alfaro, Faella, Henzinger, Majumdar and Stoelinga 2003), and a timelock loses.
    pub fn without_zeno(&self) -> Self {
        let task = if is_strongly_non_zeno(&self.network) {
            self.variant()
        } else {
            self.with_ticks()
        };
        Self {
            forbids_timelock: !matches!(self.endless, Endless::Lose),
            ..task
        }
    }

    /// Adds a [`Tick`] for each way in which an endless play can win. Their colours come after the
    /// pairs' and [`blame`](Self::blame).
    pub fn with_ticks(&self) -> Self {
        let mut task = self.variant();
        let pairs = self.pairs().len();
        let needs: Vec<Colours> = match self.endless {
            Endless::Lose => Vec::new(),
            Endless::Win => vec![0],
            Endless::Rabin(_) => (0..pairs).map(|pair| 2 << (2 * pair)).collect(),
        };
        for (at, &each) in needs.iter().enumerate() {
            task.network.clocks.push(if needs.len() == 1 {
                "#tick".to_owned()
            } else {
                format!("#tick{}", at + 1)
            });
            task.ticks.push(Tick {
                clock: task.network.clocks.len(),
                needs: each,
                colour: 2 << (2 * pairs + at),
            });
        }
        task
    }

    /// The clocks of the model itself.
    pub fn plant_clocks(&self) -> usize {
        self.network.clocks.len() - self.ticks.len()
    }

    /// The colour of the controller's moves, if they need one.
    pub fn blame(&self) -> Colours {
        Colours::from(!self.ticks.is_empty()) << (2 * self.pairs().len())
    }

    /// It is a Rabin condition, so the controller needs no memory.
    pub fn acceptance(&self) -> Acceptance {
        use Acceptance::{All, Any, Fin, Inf};
        let with_time = |at: usize, recurs: Acceptance| match self.ticks.get(at) {
            Some(tick) => Any(vec![
                Inf(tick.colour.ilog2() as usize),
                All(vec![recurs, Fin(self.blame().ilog2() as usize)]),
            ]),
            None => recurs,
        };
        match &self.endless {
            Endless::Lose => Acceptance::NEVER,
            Endless::Win => with_time(0, Acceptance::ALWAYS),
            Endless::Rabin(pairs) => Any((0..pairs.len())
                .map(|at| All(vec![Fin(2 * at), with_time(at, Inf(2 * at + 1))]))
                .collect()),
        }
    }
}
