//! Decides deterministically that every run of an automaton is accepted.
//!
//! A Büchi automaton guesses a rejected run: when it settles, and which way of being rejected it
//! takes. Safra's construction, with Piterman's names by age (2007), makes that a parity automaton,
//! whose complement is the answer.

use super::acceptance::{Acceptance, Colours, check_colours};
use super::dfa::Dfa;
use super::diagram::{Diagram, Diagrams};
use super::monitor::Monitor;
use crate::base::error::{Error, Result};
use std::collections::BTreeSet;

/// The size of all the trees that are made.
const MAX_GUESSES: usize = 1 << 23;
const ALIGN: &str = "cut cells make the automaton's state uncertain: put the predicates' sides on \
                     grid lines, or give a `formula`";

/// A state of the guessing automaton.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Guess {
    state: usize,
    settled: Option<Settled>,
}

/// The way of being rejected that a guess has settled on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Settled {
    rejection: usize,
    /// The colours that it still awaits, lowest first. The step that sees the last of them accepts.
    awaited: Colours,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    /// The root is its own parent.
    parent: usize,
    guesses: BTreeSet<Guess>,
}

/// A state of the parity automaton.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Tree {
    /// From the oldest on.
    nodes: Vec<Node>,
    /// That of the step which led here: `2k + 1` if node `k` has seen all its runs accept again, or
    /// `2k` if it has lost them all, whichever is least.
    priority: Option<usize>,
}

impl Tree {
    fn initial() -> Self {
        let guesses = BTreeSet::from([Guess {
            state: 0,
            settled: None,
        }]);
        Self {
            nodes: vec![Node { parent: 0, guesses }],
            priority: None,
        }
    }

    /// The states that the automaton may be in, in order. The root never empties, since the run
    /// that has not settled yet goes on.
    fn states(&self) -> impl Iterator<Item = usize> {
        let guesses = self.nodes[0].guesses.iter();
        guesses
            .filter(|guess| guess.settled.is_none())
            .map(|guess| guess.state)
    }

    fn size(&self) -> usize {
        self.nodes.iter().map(|node| 4 + node.guesses.len()).sum()
    }

    /// Safra's two merges, on `nodes` of which the first `old` were in the tree before.
    fn merged(mut nodes: Vec<Node>, old: usize) -> Self {
        // A run belongs to the oldest child that has it. `own` is what no child has taken.
        let mut own: Vec<BTreeSet<Guess>> = Vec::new();
        for (at, node) in nodes.iter_mut().enumerate() {
            if at > 0 {
                node.guesses.retain(|guess| own[node.parent].remove(guess));
            }
            own.push(node.guesses.clone());
        }
        // An empty node goes, and so do the descendants of one whose children have all its runs.
        let mut tree = Self {
            nodes: Vec::new(),
            priority: None,
        };
        let mut new_places = Vec::<Option<usize>>::new();
        for (at, Node { parent, guesses }) in nodes.into_iter().enumerate() {
            let parent = match at {
                _ if guesses.is_empty() => None,
                0 => Some(0),
                _ => new_places[parent].filter(|_| !own[parent].is_empty()),
            };
            if at < old && (parent.is_none() || own[at].is_empty()) {
                tree.priority
                    .get_or_insert(2 * at + usize::from(parent.is_some()));
            }
            new_places.push(parent.map(|_| tree.nodes.len()));
            if let Some(parent) = parent {
                tree.nodes.push(Node { parent, guesses });
            }
        }
        tree
    }
}

/// One way for a run to be rejected.
struct Rejection {
    recurring: Colours,
    /// For each state, whether it is on a cycle that is rejected in this way.
    on_cycle: Vec<bool>,
}

struct Guesser<'a> {
    colours: &'a [Colours],
    /// For each state, the first with the same edges. A guess has used its state's colours already.
    leaders: Vec<usize>,
    rejections: Vec<Rejection>,
}

impl<'a> Guesser<'a> {
    fn new(automaton: &'a Monitor) -> Result<Self> {
        let graph = automaton.dfa.graph()?;
        let colours = automaton.colours();
        let mut leaders = vec![0; colours.len()];
        for group in &graph.groups {
            for &state in &group.states {
                leaders[state] = group.states[0];
            }
        }
        let terms = automaton.acceptance().negated().terms();
        let each =
            |set: Colours| (0..Colours::BITS as usize).filter(move |colour| set >> colour & 1 == 1);
        let mut rejections = Vec::new();
        for (stopping, recurring) in terms.map_err(|error| error.help(ALIGN))? {
            let stops = each(stopping).map(Acceptance::Fin);
            let recurs = each(recurring).map(Acceptance::Inf);
            let term = Acceptance::All(stops.chain(recurs).collect());
            let on_cycle = graph.on_accepted_cycle(colours, &term)?;
            rejections.push(Rejection {
                recurring,
                on_cycle,
            });
        }
        Ok(Self {
            colours,
            leaders,
            rejections,
        })
    }

    /// The guesses after a step to `to`, each with whether that step accepts.
    fn moved(&self, guess: Guess, to: usize) -> impl Iterator<Item = (Guess, bool)> {
        let state = self.leaders[to];
        let choices = match guess.settled {
            Some(Settled { rejection, .. }) => rejection..rejection + 1,
            None => 0..self.rejections.len(),
        };
        let settle = move |rejection: usize| {
            let recurring = self.rejections[rejection].recurring;
            let awaited = guess.settled.map_or(recurring, |own| own.awaited);
            let missing = awaited & !self.colours[to];
            let awaited = match missing {
                0 => recurring,
                _ => awaited >> missing.trailing_zeros() << missing.trailing_zeros(),
            };
            let settled = Some(Settled { rejection, awaited });
            (Guess { state, settled }, missing == 0)
        };
        let unsettled = Guess {
            state,
            settled: None,
        };
        choices
            .filter(move |&rejection| self.rejections[rejection].on_cycle[to])
            .map(settle)
            .chain(guess.settled.is_none().then_some((unsettled, false)))
    }

    /// Moves each node's guesses on, and gives it a new child with those that have just accepted.
    fn step<'s>(&self, tree: &Tree, successors: impl Fn(usize) -> &'s [usize]) -> Tree {
        let mut nodes = Vec::new();
        let mut children = Vec::new();
        for (at, node) in tree.nodes.iter().enumerate() {
            let mut steps = Vec::new();
            for &guess in &node.guesses {
                for &to in successors(guess.state) {
                    steps.extend(self.moved(guess, to));
                }
            }
            let accepting = steps.iter().filter(|(_, accepts)| *accepts);
            children.push(Node {
                parent: at,
                guesses: accepting.map(|&(guess, _)| guess).collect(),
            });
            nodes.push(Node {
                parent: node.parent,
                guesses: steps.into_iter().map(|(guess, _)| guess).collect(),
            });
        }
        nodes.append(&mut children);
        Tree::merged(nodes, tree.nodes.len())
    }
}

/// `edges` gives each state of `automaton` a function, in `diagrams`, from letters to `sets` of
/// successors.
pub(super) fn every_run_accepted(
    automaton: &Monitor,
    diagrams: &mut Diagrams,
    edges: &[Diagram],
    sets: &[Vec<usize>],
) -> Result<Monitor> {
    let guesser = Guesser::new(automaton)?;
    let reads = |tree: &Tree| tree.states().map(|state| edges[state]).collect();
    let mut size = 0;
    let step = |tree: &Tree, chosen: &[usize]| {
        size += tree.size();
        if size > MAX_GUESSES {
            return Err(Error::limit(format!(
                "tracking all the automaton's runs is past the limit of {MAX_GUESSES} steps"
            )));
        }
        let states: Vec<usize> = tree.states().collect();
        let place = |state| states.partition_point(|&other| other < state);
        Ok(guesser.step(tree, |state| &sets[chosen[place(state)]]))
    };
    let advise = |error: Error| {
        if error.is_overrun() {
            error
        } else {
            error.help(ALIGN)
        }
    };
    let (dfa, trees) = Dfa::explore(Tree::initial(), diagrams, reads, step).map_err(advise)?;
    let (colours, acceptance) = complemented_parity(&trees)?;
    Monitor::without_goals(&dfa, colours, acceptance)
}

/// Colours for `trees`, and the condition that the least priority that recurs is even, so that no
/// run is rejected. Neighbouring priorities of one parity share a colour.
fn complemented_parity(trees: &[Tree]) -> Result<(Vec<Colours>, Acceptance)> {
    let priorities: BTreeSet<usize> = trees.iter().filter_map(|tree| tree.priority).collect();
    let priorities = Vec::from_iter(priorities);
    let classes: Vec<&[usize]> = priorities.chunk_by(|a, b| a % 2 == b % 2).collect();
    check_colours(classes.len())?;
    let mut acceptance = Acceptance::ALWAYS;
    for (colour, class) in classes.iter().enumerate().rev() {
        acceptance = match class[0] % 2 {
            0 => Acceptance::Any(vec![Acceptance::Inf(colour), acceptance]),
            _ => Acceptance::All(vec![Acceptance::Fin(colour), acceptance]),
        };
    }
    let colour = |priority| classes.iter().position(|class| class.contains(&priority));
    let colours = |tree: &Tree| {
        tree.priority
            .and_then(colour)
            .map_or(0, |colour| 1 << colour)
    };
    Ok((trees.iter().map(colours).collect(), acceptance))
}
