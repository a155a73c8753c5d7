//! Unions of zones as a home for the general fixpoint, on a graph that is explored already.
//!
//! A set has a subset of each node. The innermost fixpoint is iterated in place, from a work list:
//! a node is looked at again only when one of its successors has changed.

use super::extraction::Timing;
use super::position::{Destination, Position, Semantics};
use super::predecessor::GoodAndBad;
use super::rule::{Recording, Rule};
use super::work_list::WorkList;
use crate::base::error::Result;
use crate::game::fixpoint::{self, Bounds, Fixpoint, Game, Sets, Target, answers_to};
use crate::game::tree::Node;
use crate::ltl::{Acceptance, Colours};
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{ColourClass, Graph, Side, Subset};
use crate::zone::{Valuation, Zone};
use std::rc::Rc;

pub type Set = Rc<[Subset]>;

/// The set that has `subset` of each expanded node, and nothing of the others.
pub fn set_of(graph: &Graph, subset: impl Fn(u32) -> Subset) -> Set {
    let of_node = |node| {
        if graph.is_expanded(node) {
            subset(node)
        } else {
            Subset::Nothing
        }
    };
    graph.nodes().map(of_node).collect()
}

pub fn safe_states(graph: &Graph) -> Set {
    set_of(graph, |node| graph.labels(node).safe.clone())
}

pub fn goal_states(graph: &Graph) -> Set {
    set_of(graph, |node| graph.labels(node).goal.clone())
}

pub fn has_initial_state(graph: &Graph, set: &[Subset]) -> bool {
    let origin = Valuation::origin(graph.task().network.clocks.len());
    set[graph.root as usize]
        .side(Side::Inside)
        .is_none_or(|zones| zones.iter().any(|zone| origin.is_in(zone)))
}

pub struct Arena<'a> {
    pub graph: &'a Graph<'a>,
    pub semantics: Semantics,
    pub recording: Recording,
    pub budget: &'a Budget<'a>,
}

impl<'a> Arena<'a> {
    pub fn one_player(graph: &'a Graph<'a>, recording: Recording, budget: &'a Budget<'a>) -> Self {
        Self {
            graph,
            semantics: Semantics::ONE_PLAYER,
            recording,
            budget,
        }
    }

    /// The winning set, and for each value of the player's memory its rules in the order of rank.
    pub fn solve(
        &self,
        acceptance: &Acceptance,
        bounds: Bounds<Set>,
    ) -> Result<(Set, Vec<Vec<Rule>>)> {
        // A colour that no move has would only add levels to the fixpoint.
        let colours = self.colours_in_use() & acceptance.colours();
        fixpoint::solve(self, &Node::root(acceptance, colours)?, bounds)
    }

    fn colours_in_use(&self) -> Colours {
        let graph = self.graph;
        let classes = graph.nodes().flat_map(|node| &graph.labels(node).classes);
        let of_states = classes.map(|class| class.colours);
        let of_ticks = graph.task().ticks.iter().map(|tick| tick.colour);
        of_states
            .chain(of_ticks)
            .fold(graph.task().blame(), |all, more| all | more)
    }

    pub fn intersection(&self, a: &Set, b: &Set) -> Set {
        let of_node = |node: u32| {
            a[node as usize].intersection(&b[node as usize], || self.graph.space.zone(node))
        };
        self.graph.nodes().map(of_node).collect()
    }
}

impl Sets for Arena<'_> {
    type Set = Set;

    fn union(&self, a: &Set, b: &Set) -> Result<Set> {
        let of_node =
            |node: u32| a[node as usize].union(&b[node as usize], || self.graph.space.zone(node));
        Ok(self.graph.nodes().map(of_node).collect())
    }

    fn is_subset(&self, a: &Set, b: &Set) -> Result<bool> {
        Ok(a.iter().zip(b.iter()).all(|(a, b)| a.is_subset(b)))
    }
}

impl Game for Arena<'_> {
    type Moves = Vec<Rule>;

    fn innermost(
        &self,
        targets: &[Target<Set>],
        fixpoint: Fixpoint,
        bounds: &Bounds<Set>,
    ) -> Result<(Set, Vec<Rule>)> {
        let start = bounds.start(fixpoint);
        let is_undecided = |node: u32| {
            self.graph.is_expanded(node)
                && !bounds.upper[node as usize].is_subset(&bounds.lower[node as usize])
        };
        let mut iteration = Iteration {
            arena: self,
            targets,
            bounds,
            is_undecided: self.graph.nodes().map(is_undecided).collect(),
            current: start.to_vec(),
        };
        let mut rules = Vec::new();
        if fixpoint == Fixpoint::Greatest {
            iteration.run(Iteration::shrink, &mut rules)?;
            if self.recording == Recording::On {
                iteration.add_staying_rules(&mut rules)?;
            }
        } else {
            iteration.run(Iteration::grow, &mut rules)?;
        }
        Ok((iteration.current.into(), rules))
    }

    fn extend(&self, moves: &mut Vec<Rule>, later: Vec<Rule>) {
        moves.extend(later);
    }
}

/// One innermost fixpoint.
struct Iteration<'a> {
    arena: &'a Arena<'a>,
    targets: &'a [Target<Set>],
    bounds: &'a Bounds<Set>,
    /// For each node, whether it is expanded and the bounds leave room for change.
    is_undecided: Vec<bool>,
    /// The approximation so far, which stands in the last target.
    current: Vec<Subset>,
}

impl Iteration<'_> {
    fn undecided(&self) -> impl DoubleEndedIterator<Item = u32> {
        self.arena
            .graph
            .nodes()
            .filter(|&node| self.is_undecided[node as usize])
    }

    /// Applies `revise`, which gives a node's new subset if it changes, until none does.
    fn run(
        &mut self,
        revise: impl Fn(&Self, u32, &mut Vec<Rule>) -> Result<Option<Subset>>,
        rules: &mut Vec<Rule>,
    ) -> Result<()> {
        let graph = self.arena.graph;
        let mut stale = WorkList::default();
        stale.resize(graph.vertices.len());
        // Changes flow backwards, so the nodes found last go first.
        self.undecided().rev().for_each(|node| stale.push(node));
        let mut held: usize = self.current.iter().map(Subset::zone_count).sum();
        while let Some(node) = stale.pop() {
            let Some(new) = revise(self, node, rules)? else {
                continue;
            };
            let work = (1 + new.zone_count()).pow(2);
            held = held + new.zone_count() - self.current[node as usize].zone_count();
            self.current[node as usize] = new;
            graph.spend(
                self.arena.budget,
                work,
                self.targets.len() * held + rules.len(),
            )?;
            // A delay into other colours, or a tick, leads from a node to itself.
            let is_own_source =
                graph.labels(node).classes.len() > 1 || !graph.task().ticks.is_empty();
            for source in graph.sources(node).chain(is_own_source.then_some(node)) {
                if self.is_undecided[source as usize] {
                    stale.push(source);
                }
            }
        }
        Ok(())
    }

    /// A step of a least fixpoint. What is gained gets its rules now, so that they come in the
    /// order of rank.
    fn grow(&self, node: u32, rules: &mut Vec<Rule>) -> Result<Option<Subset>> {
        let old = &self.current[node as usize];
        if old.is_everything() {
            return Ok(None);
        }
        let zone = self.arena.graph.space.zone(node);
        let mut won = self.bounds.lower[node as usize].inside(&zone);
        self.each_position(node, &zone, |position, sets| {
            let found = position.controllable_predecessor(sets);
            if self.arena.recording == Recording::On {
                position.add_rules(sets, old.remove_from(found.clone()), Timing::Eager, rules);
            }
            won.extend(found);
        })?;
        let is_changed = !old.remove_from(won.clone()).is_empty();
        Ok(is_changed.then(|| old.union(&Subset::new(won, &zone), || zone.clone())))
    }

    /// A step of a greatest fixpoint. It makes no rules, since what is kept now may yet be lost.
    fn shrink(&self, node: u32, _: &mut Vec<Rule>) -> Result<Option<Subset>> {
        let old = &self.current[node as usize];
        if old.is_nothing() {
            return Ok(None);
        }
        let zone = self.arena.graph.space.zone(node);
        let mut won = self.bounds.lower[node as usize].inside(&zone);
        self.each_position(node, &zone, |position, sets| {
            won.extend(position.controllable_predecessor(sets))
        })?;
        let is_changed = !old.inside(&zone).minus(&won).is_empty();
        Ok(is_changed.then(|| old.intersection(&Subset::new(won, &zone), || zone.clone())))
    }

    /// The rules that keep a play in a greatest fixpoint, once it is reached.
    fn add_staying_rules(&self, rules: &mut Vec<Rule>) -> Result<()> {
        for node in self.undecided() {
            let zone = self.arena.graph.space.zone(node);
            let won = self.current[node as usize].inside(&zone);
            let region = self.bounds.lower[node as usize].remove_from(won);
            if !region.is_empty() {
                self.each_position(node, &zone, |position, sets| {
                    position.add_rules(sets, region.clone(), Timing::Lazy, rules)
                })?;
            }
        }
        Ok(())
    }

    fn destination(&self, colours: Colours) -> Destination<'_> {
        let at = answers_to(self.targets, colours & self.targets[0].colours);
        let target = &self.targets[at];
        let is_last = at + 1 == self.targets.len();
        Destination {
            states: if is_last {
                &self.current
            } else {
                &target.states
            },
            memory: target.memory,
        }
    }

    /// Looks at each colour class of a node.
    fn each_position(
        &self,
        node: u32,
        zone: &Zone,
        mut look: impl FnMut(&Position, &GoodAndBad),
    ) -> Result<()> {
        let graph = self.arena.graph;
        let whole = [ColourClass {
            colours: 0,
            part: Subset::Everything,
        }];
        let classes = &graph.labels(node).classes[..];
        let destination = |colours| self.destination(colours);
        for class in if classes.is_empty() { &whole } else { classes } {
            let position = Position {
                graph,
                semantics: self.arena.semantics,
                node,
                zone,
                colours: class.colours,
                class: &class.part,
                lower: &self.bounds.lower[node as usize],
                upper: &self.bounds.upper[node as usize],
                destination: &destination,
            };
            let sets = position.good_and_bad();
            look(&position, &sets);
            graph.spend(self.arena.budget, (2 + sets.zone_count()).pow(2), 0)?;
        }
        Ok(())
    }
}
