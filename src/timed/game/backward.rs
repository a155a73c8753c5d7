//! Unions of zones as a home for the general fixpoint. A set has a share of each node.

use super::predecessor::{Outlook, Position, Rule, Terms};
use crate::error::Result;
use crate::game::fixpoint::{self, Bounds, Game, Sets, Target, answers_to};
use crate::game::tree::Node;
use crate::ltl::{Acceptance, Colours};
use crate::timed::budget::Budget;
use crate::timed::explore::{Graph, Share};
use crate::timed::zone::{Federation, Zone};
use std::collections::VecDeque;
use std::rc::Rc;

pub type Set = Rc<[Share]>;

pub struct Arena<'a> {
    pub graph: &'a Graph<'a>,
    pub terms: Terms,
    /// Whether to make rules.
    pub records: bool,
    pub budget: &'a Budget<'a>,
}

impl Arena<'_> {
    /// The winning set, and for each value of the player's memory its rules in the order of rank.
    pub fn solve(
        &self,
        acceptance: &Acceptance,
        bounds: Bounds<Set>,
    ) -> Result<(Set, Vec<Vec<Rule>>)> {
        // A colour that no move has would only add levels to the fixpoint.
        let task = self.graph.task();
        let seen = self
            .graph
            .vertices
            .iter()
            .flat_map(|vertex| &vertex.classes)
            .map(|class| class.0);
        let colours = seen
            .chain(task.ticks.iter().map(|tick| tick.colour))
            .fold(task.blame(), |all, more| all | more);
        fixpoint::solve(
            self,
            &Node::root(acceptance, colours & acceptance.colours())?,
            bounds,
        )
    }

    pub fn intersection(&self, a: &Set, b: &Set) -> Result<Set> {
        Ok(self.combine(a, b, false))
    }

    fn combine(&self, a: &Set, b: &Set, is_union: bool) -> Set {
        self.graph
            .nodes()
            .map(|node| {
                a[node as usize]
                    .combine(&b[node as usize], is_union, || self.graph.space.zone(node))
            })
            .collect()
    }

    /// Looks at each class of a node, while `current` stands in the last target.
    fn examine(
        &self,
        node: u32,
        zone: &Zone,
        round: &Round,
        mut look: impl FnMut(&Position, &Outlook),
    ) -> Result<()> {
        let Round {
            targets,
            bounds,
            current,
        } = round;
        let target = |colours: Colours| match answers_to(targets, colours & targets[0].colours) {
            at if at + 1 == targets.len() => (&current[..], targets[at].memory),
            at => (&targets[at].states[..], targets[at].memory),
        };
        let (whole, classes) = (
            [(0, Share::Everything)],
            &self.graph.vertex(node).classes[..],
        );
        let (lower, upper) = (&bounds.lower[node as usize], &bounds.upper[node as usize]);
        for (colours, class) in if classes.is_empty() { &whole } else { classes } {
            let position = Position {
                graph: self.graph,
                terms: self.terms,
                node,
                zone,
                colours: *colours,
                class,
                lower,
                upper,
                target: &target,
            };
            let outlook = position.outlook();
            look(&position, &outlook);
            self.graph
                .spend(self.budget, (2 + outlook.zone_count()).pow(2), 0)?;
        }
        Ok(())
    }
}

struct Round<'a> {
    targets: &'a [Target<Set>],
    bounds: &'a Bounds<Set>,
    current: Vec<Share>,
}

impl Sets for Arena<'_> {
    type Set = Set;

    fn union(&self, a: &Set, b: &Set) -> Result<Set> {
        Ok(self.combine(a, b, true))
    }

    fn is_subset(&self, a: &Set, b: &Set) -> Result<bool> {
        Ok(a.iter().zip(b.iter()).all(|(a, b)| a.is_subset(b)))
    }
}

impl Game for Arena<'_> {
    type Moves = Vec<Rule>;

    /// Looks again only at the nodes with a successor that has changed.
    fn innermost(
        &self,
        targets: &[Target<Set>],
        is_greatest: bool,
        bounds: &Bounds<Set>,
    ) -> Result<(Set, Vec<Rule>)> {
        let (graph, mut rules) = (self.graph, Vec::new());
        let mut round = Round {
            targets,
            bounds,
            current: if is_greatest {
                &bounds.upper
            } else {
                &bounds.lower
            }
            .to_vec(),
        };
        let is_open = |node: u32| {
            graph.is_expanded(node)
                && !bounds.upper[node as usize].is_subset(&bounds.lower[node as usize])
        };
        let open: Vec<bool> = graph.nodes().map(is_open).collect();
        let mut stale: VecDeque<u32> = graph
            .nodes()
            .rev()
            .filter(|&node| open[node as usize])
            .collect();
        let (mut is_stale, mut held) = (
            open.clone(),
            round.current.iter().map(Share::zone_count).sum::<usize>(),
        );
        while let Some(node) = stale.pop_front() {
            is_stale[node as usize] = false;
            let (zone, old) = (graph.space.zone(node), &round.current[node as usize]);
            if if is_greatest {
                old.is_nothing()
            } else {
                old.is_everything()
            } {
                continue;
            }
            let mut won = bounds.lower[node as usize].inside(&zone);
            self.examine(node, &zone, &round, |position, outlook| {
                let found = position.won(outlook);
                if self.records && !is_greatest {
                    position.rules(outlook, old.remove_from(found.clone()), false, &mut rules);
                }
                won.extend(found);
            })?;
            let change: Federation = if is_greatest {
                old.inside(&zone).minus(&won)
            } else {
                old.remove_from(won.clone())
            };
            if change.is_empty() {
                continue;
            }
            let new = old.combine(&Share::new(won, &zone), !is_greatest, || zone.clone());
            let work = (1 + new.zone_count()).pow(2);
            held = held + new.zone_count() - old.zone_count();
            round.current[node as usize] = new;
            graph.spend(self.budget, work, targets.len() * held + rules.len())?;
            // A delay into other colours, or a tick, leads from a node to itself.
            let is_own_source =
                graph.vertex(node).classes.len() > 1 || !graph.task().ticks.is_empty();
            for source in graph.sources(node).chain(is_own_source.then_some(node)) {
                if open[source as usize] && !std::mem::replace(&mut is_stale[source as usize], true)
                {
                    stale.push_back(source);
                }
            }
        }
        for node in graph
            .nodes()
            .filter(|&node| self.records && is_greatest && open[node as usize])
        {
            let zone = graph.space.zone(node);
            let region =
                bounds.lower[node as usize].remove_from(round.current[node as usize].inside(&zone));
            if !region.is_empty() {
                self.examine(node, &zone, &round, |position, outlook| {
                    position.rules(outlook, region.clone(), true, &mut rules)
                })?;
            }
        }
        Ok((round.current.into(), rules))
    }

    fn extend(&self, moves: &mut Vec<Rule>, later: Vec<Rule>) {
        moves.extend(later);
    }
}
