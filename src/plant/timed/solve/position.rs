//! One question to the controllable predecessor: a part of a node, and where its moves must lead.

use super::rule::Act;
use crate::ltl::Colours;
use crate::plant::timed::explore::{Graph, Link, LinkKind, Subset};
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::Mode;
use crate::zone::{Federation, Zone};

/// How a play counts that ends where neither a delay nor a move is possible.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timelock {
    /// As if it stayed there for ever.
    Repeats,
    Loses,
    Wins,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Players {
    /// The controller makes the environment's moves too, so it wins if there is any good run.
    One,
    Two,
}

/// The variant of the game that is played on a graph.
#[derive(Clone, Copy)]
pub struct Semantics {
    pub players: Players,
    pub timelock: Timelock,
    /// Whether the task's ticks happen. They don't matter to safety.
    pub has_ticks: bool,
}

impl Semantics {
    pub const ONE_PLAYER: Self = Self {
        players: Players::One,
        timelock: Timelock::Repeats,
        has_ticks: false,
    };

    pub fn game(task: &Task) -> Self {
        let timelock = if task.forbids_timelock {
            Timelock::Loses
        } else {
            Timelock::Repeats
        };
        Self {
            players: Players::Two,
            timelock,
            has_ticks: true,
        }
    }
}

/// Where a move must lead.
pub struct Destination<'a> {
    /// For each node.
    pub states: &'a [Subset],
    /// The player's memory after the move.
    pub memory: usize,
}

/// The part of a node that has one set of colours, and what is asked of it.
pub struct Position<'a> {
    pub graph: &'a Graph<'a>,
    pub semantics: Semantics,
    pub node: u32,
    /// The node's whole zone.
    pub zone: &'a Zone,
    pub colours: Colours,
    /// The part that has those colours.
    pub class: &'a Subset,
    /// What counts as won already.
    pub lower: &'a Subset,
    /// What may be won. The rest is lost at once.
    pub upper: &'a Subset,
    /// For a move with the given colours.
    pub destination: &'a dyn Fn(Colours) -> Destination<'a>,
}

impl<'a> Position<'a> {
    /// Calls `look` on a whole node, in a game without colours where every move must lead into
    /// `won`.
    pub fn with_colourless<T>(
        graph: &Graph,
        node: u32,
        zone: &Zone,
        won: &[Subset],
        look: impl FnOnce(&Position) -> T,
    ) -> T {
        let labels = graph.labels(node);
        look(&Position {
            graph,
            semantics: Semantics {
                has_ticks: false,
                ..Semantics::game(graph.task())
            },
            node,
            zone,
            colours: 0,
            class: &Subset::Everything,
            lower: &labels.goal,
            upper: &labels.safe,
            destination: &|_| Destination {
                states: won,
                memory: 0,
            },
        })
    }

    pub fn mode(&self) -> &'a Mode {
        self.graph.space.mode(self.node)
    }

    /// The node's links, with their indices in the graph.
    pub fn links(&self) -> impl Iterator<Item = (usize, &Link)> {
        self.graph
            .outgoing(self.node)
            .map(|at| (at, &self.graph.links[at]))
    }

    /// Where some `wanted` link is enabled, whether it is open or not.
    pub fn enabled(&self, wanted: impl Fn(&Link) -> bool) -> Federation {
        self.links()
            .filter(|(_, link)| wanted(link))
            .filter_map(|(_, link)| self.zone.with(&self.graph.step(link).guard))
            .collect()
    }

    /// An act has the position's colours, and one more if it is a tick or the controller's move.
    pub fn destination_of(&self, act: Act) -> Destination<'a> {
        let task = self.graph.task();
        let own = match act {
            Act::Take(link) => match self.graph.links[link].kind {
                LinkKind::Controller | LinkKind::Prescribed => task.blame(),
                LinkKind::Environment | LinkKind::Jump => 0,
            },
            Act::Tick(tick) => task.ticks[tick].colour,
            Act::Done | Act::Wait => 0,
        };
        (self.destination)(self.colours | own)
    }
}
