//! A given automaton, read through cells that a predicate's boundary may cut.
//!
//! In a cut cell the controller can't tell the letter, and so loses track of the automaton's state.
//! If the language is monotone in the atom, reading it as the worse value is sound and loses
//! nothing. Otherwise the automaton must accept every word that the cells allow, which `safra`
//! decides.

use super::acceptance::{Acceptance, MAX_COLOURS};
use super::dfa::{Dfa, Numbering};
use super::diagram::{Branch, Diagram, Diagrams, Memo};
use super::fine::Reading;
use super::formula::Polarity;
use super::graph::{Graph, Group};
use super::monitor::Monitor;
use super::safra;
use crate::base::error::Result;

/// For each of `atoms`, whether its being false can turn a rejected word into an accepted one, and
/// whether its being true can. Where that is too costly to tell, it may.
pub(super) fn polarities(automaton: &Monitor, atoms: usize) -> Vec<Polarity> {
    let is_small = automaton.acceptance().width() <= MAX_COLOURS / 2;
    let may_help = |atom, value| !is_small || can_help(automaton, atom, value).unwrap_or(true);
    (0..atoms)
        .map(|atom| Polarity {
            negative: may_help(atom, false),
            positive: may_help(atom, true),
        })
        .collect()
}

/// Runs the automaton on two words that differ only where the first has `value` for `atom`, and
/// looks for a cycle on which it accepts the first and rejects the second.
fn can_help(automaton: &Monitor, atom: usize, value: bool) -> Result<bool> {
    let Dfa { mut diagrams, next } = automaton.dfa.clone();
    let mut fixed = |value: bool| -> Result<Vec<Diagram>> {
        let mut memo = Memo::default();
        next.iter()
            .map(|&edges| diagrams.restrict(edges, (atom, value), &mut memo))
            .collect()
    };
    let with = fixed(value)?;
    let without = fixed(!value)?;
    let mut pairs = Numbering::starting_with((0, 0));
    let mut memo = Memo::default();
    let mut groups = Vec::new();
    while let Some(&(a, b)) = pairs.items.get(groups.len()) {
        let mut targets = Vec::new();
        for both in [(next[a], next[b]), (with[a], without[b])] {
            let joint = diagrams.combine(both, &mut memo, &mut |a, b| Ok(pairs.number((a, b))))?;
            targets.extend(diagrams.leaves(joint));
        }
        crate::base::progress::tick(targets.len())?;
        groups.push(Group {
            states: vec![groups.len()],
            successors: targets,
        });
        pairs.check_size()?;
    }
    let acceptance = automaton.acceptance();
    let own = automaton.colours();
    let colours: Vec<_> = pairs
        .items
        .iter()
        .map(|&(a, b)| own[a] | own[b] << acceptance.width())
        .collect();
    let differ = Acceptance::All(vec![
        acceptance.clone(),
        acceptance.negated().shifted(acceptance.width()),
    ]);
    Ok(Graph::new(groups.len(), groups)?
        .on_accepted_cycle(&colours, &differ)?
        .contains(&true))
}

/// Functions from letters to the sets of states that the automaton may move to.
struct Rereader<'a> {
    source: &'a Diagrams,
    readings: &'a [Reading],
    diagrams: Diagrams,
    /// Set 0 is empty.
    sets: Numbering<Vec<usize>>,
    done: Memo<Diagram>,
    unions: Memo<(Diagram, Diagram)>,
    masks: Memo<(Diagram, Diagram)>,
}

impl Rereader<'_> {
    fn reread(&mut self, edges: Diagram) -> Result<Diagram> {
        let (atom, [low, high]) = match self.source.branch(edges) {
            Branch::Leaf(state) => return Ok(Diagram::leaf(self.sets.number(vec![state]))),
            Branch::Test(..) if self.done.contains_key(&edges) => return Ok(self.done[&edges]),
            Branch::Test(atom, sides) => (atom, sides),
        };
        let [no, yes] = [0, 1].map(Diagram::leaf);
        let (Reading::Known(variable) | Reading::Uncertain(variable)) = self.readings[atom];
        let may_fail = self.diagrams.test(variable, [yes, no])?;
        let unless_it_fails = match self.readings[atom] {
            Reading::Known(_) => no,
            Reading::Uncertain(_) => self.diagrams.test(variable + 1, [yes, no])?,
        };
        let may_hold = self.diagrams.test(variable, [unless_it_fails, yes])?;
        let mut masked = |mask, side| {
            let side = self.reread(side)?;
            self.diagrams
                .combine((mask, side), &mut self.masks, &mut |mask, set| {
                    Ok(mask * set)
                })
        };
        let sides = (masked(may_fail, low)?, masked(may_hold, high)?);
        let result = self
            .diagrams
            .combine(sides, &mut self.unions, &mut |a, b| {
                let mut union = [&self.sets.items[a][..], &self.sets.items[b]].concat();
                union.sort_unstable();
                union.dedup();
                self.sets.check_size()?;
                Ok(self.sets.number(union))
            })?;
        self.done.insert(edges, result);
        Ok(result)
    }
}

/// The monitor that accepts a sequence of letters if `automaton` accepts every word that it may
/// stand for.
pub(super) fn reread(automaton: &Monitor, readings: &[Reading]) -> Result<Monitor> {
    let mut reader = Rereader {
        source: &automaton.dfa.diagrams,
        readings,
        diagrams: Diagrams::default(),
        sets: Numbering::starting_with(Vec::new()),
        done: Memo::default(),
        unions: Memo::default(),
        masks: Memo::default(),
    };
    let edges: Vec<Diagram> = automaton
        .dfa
        .next
        .iter()
        .map(|&edges| reader.reread(edges))
        .collect::<Result<_>>()?;
    let mut diagrams = reader.diagrams;
    let sets = reader.sets.items;
    if sets.iter().any(|set| set.len() > 1) {
        return safra::every_run_accepted(automaton, &mut diagrams, &edges, &sets);
    }
    let (dfa, states) = Dfa::explore(
        0,
        &mut diagrams,
        |&state| vec![edges[state]],
        |_, set| Ok(sets[set[0]][0]),
    )?;
    let colours = states
        .into_iter()
        .map(|state| automaton.colours()[state])
        .collect();
    Monitor::without_goals(&dfa, colours, automaton.acceptance().clone())
}
