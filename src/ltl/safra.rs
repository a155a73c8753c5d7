//! Decides deterministically that every run of an automaton is accepted.
//!
//! A Büchi automaton guesses a rejected run: when it settles, and which way of being rejected it
//! takes. Safra's construction, with Piterman's names by age (2007), makes that a parity automaton,
//! whose complement is the answer.

use super::acceptance::{Acceptance, Colours, Term, check_colours};
use super::dfa::Dfa;
use super::diagram::{Diagram, Diagrams};
use super::monitor::Monitor;
use crate::base::error::{Error, Result};
use std::collections::BTreeSet;

/// The size of all the trees that are made.
const MAX_GUESSES: usize = 1 << 23;
const ALIGN: &str = "cut cells make the automaton's state uncertain: put the predicates' sides on grid lines, or give a `formula`";

/// A state of the guessing automaton. Once it has settled on a term, it has the colours that the
/// term still awaits, lowest first. The step that sees the last of them accepts.
type Guess = (usize, Option<(usize, Colours)>);

/// Nodes from the oldest on, each with its parent, which the root is to itself.
type Tree = Vec<(usize, BTreeSet<Guess>)>;

struct Guesser<'a> {
    colours: &'a [Colours],
    /// For each state, the first with the same edges. A guess has used its state's colours already.
    leaders: Vec<usize>,
    /// Each term, with the states on a cycle that meets it.
    terms: Vec<(Term, Vec<bool>)>,
}

impl Guesser<'_> {
    /// The guesses after a step to `to`, each with whether that step accepts.
    fn moved(&self, (_, settled): Guess, to: usize) -> impl Iterator<Item = (Guess, bool)> {
        let choices = settled.map_or(0..self.terms.len(), |(term, _)| term..term + 1);
        let settle = move |term: usize| {
            let ((_, recur), is_possible) = &self.terms[term];
            let awaited = settled.map_or(*recur, |own| own.1);
            let left = awaited & !self.colours[to];
            let first_missing = (awaited & !self.colours[to]).trailing_zeros();
            let awaited = if left == 0 {
                *recur
            } else {
                awaited >> first_missing << first_missing
            };
            is_possible[to].then_some(((self.leaders[to], Some((term, awaited))), left == 0))
        };
        choices.filter_map(settle).chain(
            settled
                .is_none()
                .then_some(((self.leaders[to], None), false)),
        )
    }

    /// The next tree, and the priority of the step: `2k + 1` if node `k` has seen all its runs
    /// accept again, or `2k` if it has lost them all, whichever is least.
    fn step<'s>(
        &self,
        tree: &Tree,
        successors: impl Fn(usize) -> &'s [usize],
    ) -> (Tree, Option<usize>) {
        let image = |guesses: &BTreeSet<Guess>, must_accept: bool| -> BTreeSet<Guess> {
            let steps = guesses.iter().flat_map(|&guess| {
                successors(guess.0)
                    .iter()
                    .flat_map(move |&to| self.moved(guess, to))
            });
            steps
                .filter(|&(_, accepts)| accepts || !must_accept)
                .map(|(guess, _)| guess)
                .collect()
        };
        let children = tree
            .iter()
            .enumerate()
            .map(|(parent, (_, guesses))| (parent, image(guesses, true)));
        let mut nodes: Tree = tree
            .iter()
            .map(|(parent, guesses)| (*parent, image(guesses, false)))
            .chain(children)
            .collect();
        // A run belongs to the oldest child that has it. `own` is what no child has taken.
        let mut own: Vec<BTreeSet<Guess>> = Vec::new();
        for (at, (parent, guesses)) in nodes.iter_mut().enumerate() {
            if at > 0 {
                guesses.retain(|guess| own[*parent].remove(guess));
            }
            own.push(guesses.clone());
        }
        let mut next = Tree::new();
        let mut names = Vec::<Option<usize>>::new();
        let mut priority = None;
        for (at, (parent, guesses)) in nodes.into_iter().enumerate() {
            let parent = if at == 0 {
                Some(0)
            } else {
                names[parent].filter(|_| !own[parent].is_empty())
            };
            let parent = parent.filter(|_| !guesses.is_empty());
            if at < tree.len() && (parent.is_none() || own[at].is_empty()) {
                priority.get_or_insert(2 * at + usize::from(parent.is_some()));
            }
            names.push(parent.map(|_| next.len()));
            next.extend(parent.map(|parent| (parent, guesses)));
        }
        (next, priority)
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
    let graph = automaton.dfa.graph()?;
    let colours = automaton.colours();
    let mut guesser = Guesser {
        colours,
        leaders: vec![0; colours.len()],
        terms: Vec::new(),
    };
    for [members, _] in &graph.groups {
        members
            .iter()
            .for_each(|&state| guesser.leaders[state] = members[0]);
    }
    for (stop, recur) in automaton
        .acceptance()
        .negated()
        .terms()
        .map_err(|error| error.help(ALIGN))?
    {
        let each =
            |set: Colours| (0..Colours::BITS as usize).filter(move |colour| set >> colour & 1 == 1);
        let term = Acceptance::All(
            each(stop)
                .map(Acceptance::Fin)
                .chain(each(recur).map(Acceptance::Inf))
                .collect(),
        );
        guesser
            .terms
            .push(((stop, recur), graph.on_accepted_cycle(colours, &term)?));
    }
    // The root never empties, since the run that has not settled yet goes on.
    let present = |tree: &Tree| {
        tree[0]
            .1
            .iter()
            .filter(|guess| guess.1.is_none())
            .map(|guess| guess.0)
            .collect()
    };
    let reads = |(tree, _): &(Tree, _)| {
        Vec::into_iter(present(tree))
            .map(|state| edges[state])
            .collect()
    };
    let mut size = 0;
    let step = |(tree, _): &(Tree, _), chosen: &[usize]| {
        let states: Vec<usize> = present(tree);
        size += tree.iter().map(|node| 4 + node.1.len()).sum::<usize>();
        if size > MAX_GUESSES {
            return Err(Error::limit(format!(
                "tracking all the automaton's runs is past the limit of {MAX_GUESSES} steps"
            )));
        }
        Ok(guesser.step(tree, |state| {
            &sets[chosen[states.partition_point(|&other| other < state)]]
        }))
    };
    let (dfa, states) = Dfa::explore(
        (vec![(0, BTreeSet::from([(0, None)]))], None),
        diagrams,
        reads,
        step,
    )
    .map_err(|error| {
        if error.is_overrun() {
            error
        } else {
            error.help(ALIGN)
        }
    })?;

    // Neighbouring priorities of one parity share a colour. No run is rejected if the least that
    // recurs is even.
    let priorities: Vec<usize> = states
        .iter()
        .filter_map(|state| state.1)
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect();
    let classes: Vec<&[usize]> = priorities.chunk_by(|a, b| a % 2 == b % 2).collect();
    check_colours(classes.len())?;
    let acceptance =
        classes
            .iter()
            .enumerate()
            .rfold(Acceptance::ALWAYS, |rest, (colour, class)| {
                match class[0] % 2 {
                    0 => Acceptance::Any(vec![Acceptance::Inf(colour), rest]),
                    _ => Acceptance::All(vec![Acceptance::Fin(colour), rest]),
                }
            });
    let colour = |priority| {
        classes
            .iter()
            .position(|class| class.contains(&priority))
            .map(|colour| 1 << colour)
    };
    Monitor::without_goals(
        &dfa,
        states
            .iter()
            .map(|state| state.1.and_then(colour).unwrap_or(0))
            .collect(),
        acceptance,
    )
}
