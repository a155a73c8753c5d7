//! Safety and reachability, solved while exploring (Cassez, David, Fleury, Larsen and Lime 2005).
//!
//! The *attacker* wants the play to end: the controller for reachability, the environment for safety.
//! Its region grows from nothing, and holds only what is proved. All its links are opened. One of the
//! defender's is opened only when the attacker would otherwise gain where that link is enabled, so a
//! defender that wins never explores the moves that it doesn't need.

use super::predecessor::{Outlook, Position, Rule, Terms};
use super::{Solution, has_origin, witness};
use crate::error::Result;
use crate::timed::budget::Budget;
use crate::timed::explore::{Graph, LinkKind, NONE, Share};
use crate::timed::task::Endless;
use crate::timed::zone::{Federation, Zone};
use std::collections::VecDeque;

struct Solver<'a> {
    graph: Graph<'a>,
    is_safety: bool,
    records: bool,
    /// The controller's region. A node that isn't expanded is the defender's.
    won: Vec<Share>,
    rules: Vec<Rule>,
    losses: Vec<(u32, Zone)>,
    /// Nodes with a successor that has changed.
    stale: VecDeque<u32>,
    is_stale: Vec<bool>,
    /// The zones in `won`.
    held: usize,
}

pub fn solve<'a>(graph: Graph<'a>, records: bool, budget: &Budget) -> Result<Solution<'a>> {
    let is_safety = matches!(graph.task().endless, Endless::Win);
    let (won, rules, losses, stale, is_stale) = Default::default();
    let mut solver = Solver {
        graph,
        is_safety,
        records,
        won,
        rules,
        losses,
        stale,
        is_stale,
        held: 0,
    };
    while !solver.run(budget)? {}
    witness::check_faults(&solver.graph, budget)?;
    Ok(Solution {
        graph: solver.graph,
        won: solver.won,
        rules: (!is_safety).then_some(solver.rules),
        losses: solver.losses,
    })
}

fn examine<T>(
    graph: &Graph,
    node: u32,
    zone: &Zone,
    won: &[Share],
    look: impl FnOnce(&Position, &Outlook) -> T,
) -> T {
    let (vertex, terms) = (
        graph.vertex(node),
        Terms {
            has_ticks: false,
            ..Terms::game(graph.task())
        },
    );
    let (class, lower, upper) = (&Share::Everything, &vertex.goal, &vertex.safe);
    let position = Position {
        graph,
        terms,
        node,
        zone,
        colours: 0,
        class,
        lower,
        upper,
        target: &|_| (won, 0),
    };
    look(&position, &position.outlook())
}

/// The rules of a node in a safety game that is won.
pub fn safety_rules(graph: &Graph, node: u32, won: &[Share]) -> Vec<Rule> {
    let (zone, mut rules) = (graph.space.zone(node), Vec::new());
    let region = graph
        .vertex(node)
        .goal
        .remove_from(won[node as usize].inside(&zone));
    examine(graph, node, &zone, won, |position, outlook| {
        position.rules(outlook, region, true, &mut rules)
    });
    rules
}

impl Solver<'_> {
    /// Whether the attacker has all of a share, or with `is_all` false none of it.
    fn attacker_has(is_safety: bool, share: &Share, is_all: bool) -> bool {
        if is_safety == is_all {
            share.is_nothing()
        } else {
            share.is_everything()
        }
    }

    /// Returns false to start again.
    fn run(&mut self, budget: &Budget) -> Result<bool> {
        self.graph.start()?;
        (
            self.won,
            self.rules,
            self.losses,
            self.stale,
            self.is_stale,
            self.held,
        ) = Default::default();
        self.grow();
        // Going back pays at once if the attacker wins, and is mostly repeated work if it doesn't.
        let (mut credit, mut checked) = (0_usize, 0);
        while has_origin(&self.graph, &self.won) == self.is_safety {
            let (won, is_safety) = (&self.won, self.is_safety);
            let is_needed =
                |source: u32| !Self::attacker_has(is_safety, &won[source as usize], true);
            let forward = if credit == 0 || self.stale.is_empty() {
                self.graph.next(is_needed)
            } else {
                None
            };
            if let Some(node) = forward {
                self.graph.expand(node)?;
                if self.graph.space.is_outgrown() {
                    return Ok(false);
                }
                witness::check_faults_now_and_then(&self.graph, &mut checked, budget)?;
                self.enter(node, budget)?;
                credit += 2;
            } else if let Some(node) = self.stale.pop_front() {
                self.is_stale[node as usize] = false;
                self.update(node, &self.graph.space.zone(node), budget)?;
                credit = credit.saturating_sub(1);
            } else {
                break;
            }
        }
        Ok(true)
    }

    fn grow(&mut self) {
        self.won.resize(
            self.graph.vertices.len(),
            if self.is_safety {
                Share::Everything
            } else {
                Share::Nothing
            },
        );
        self.is_stale.resize(self.graph.vertices.len(), false);
    }

    fn defender(&self) -> LinkKind {
        if self.is_safety {
            LinkKind::Controller
        } else {
            LinkKind::Environment
        }
    }

    fn open(&mut self, link: usize, zone: &Zone) {
        // A node from which something has been proved stays, as the reason for it.
        let (won, is_safety, source) = (&self.won, self.is_safety, self.graph.links[link].source);
        self.graph.open(link, zone, |old| {
            old != source && Self::attacker_has(is_safety, &won[old as usize], false)
        });
        self.grow();
    }

    /// Takes in a node that has just been expanded.
    fn enter(&mut self, node: u32, budget: &Budget) -> Result<()> {
        let (zone, vertex) = (self.graph.space.zone(node), self.graph.vertex(node));
        let settled = if self.is_safety {
            &vertex.safe
        } else {
            &vertex.goal
        }
        .clone();
        if !Self::attacker_has(self.is_safety, &settled, false) {
            self.note_loss(node, settled.outside(&zone));
            self.set(node, settled);
        }
        for link in self.graph.outgoing(node) {
            if self.graph.links[link].kind != self.defender() {
                self.open(link, &zone);
            }
        }
        // A controller that alone can move, and must do so at once, is sure to need a move.
        let links = self.graph.outgoing(node);
        let is_its_turn = self.graph.links[links.clone()]
            .iter()
            .all(|link| link.kind == LinkKind::Controller);
        if self.is_safety && is_its_turn && !self.graph.space.mode(node).can_delay() {
            self.likeliest(links)
                .into_iter()
                .for_each(|link| self.open(link, &zone));
        }
        self.graph.spend(
            budget,
            1 + self.graph.outgoing(node).len(),
            self.held + self.rules.len() + self.losses.len(),
        )?;
        self.update(node, &zone, budget)
    }

    /// One good move is enough to stay safe, and one to a known state keeps the graph small.
    fn likeliest(&self, links: impl Iterator<Item = usize>) -> Option<usize> {
        links.min_by_key(|&link| !self.graph.space.is_visited(self.graph.links[link].state))
    }

    fn note_loss(&mut self, node: u32, lost: Federation) {
        if self.is_safety && self.records {
            self.losses
                .extend(lost.into_iter().map(|zone| (node, zone)));
        }
    }

    fn set(&mut self, node: u32, share: Share) {
        self.held = self.held + share.zone_count() - self.won[node as usize].zone_count();
        self.won[node as usize] = share;
        for source in self.graph.sources(node) {
            if !std::mem::replace(&mut self.is_stale[source as usize], true) {
                self.stale.push_back(source);
            }
        }
    }

    /// Whether the attacker plainly gains nothing, which is so for most nodes and takes no work on zones.
    fn is_quiet(&self, node: u32, zone: &Zone) -> bool {
        let (graph, vertex) = (&self.graph, self.graph.vertex(node));
        let links = &graph.links[graph.outgoing(node)];
        let is_untouched =
            |target: u32| Self::attacker_has(self.is_safety, &self.won[target as usize], false);
        if graph.task().forbids_timelock
            || links
                .iter()
                .any(|link| link.kind != self.defender() && !is_untouched(link.target))
        {
            return false;
        }
        let mut defences = links
            .iter()
            .filter(|link| link.kind == self.defender())
            .peekable();
        let is_sure = |link: &crate::timed::explore::Link| {
            link.target != NONE
                && is_untouched(link.target)
                && graph
                    .step(link)
                    .guard
                    .iter()
                    .all(|&constraint| zone.implies(constraint))
        };
        let is_plain = if self.is_safety {
            vertex.safe.is_everything()
        } else {
            vertex.goal.is_nothing()
        };
        is_plain
            && (defences.peek().is_none()
                || defences.any(is_sure) && links.iter().all(|link| link.kind != LinkKind::Jump))
    }

    fn update(&mut self, node: u32, zone: &Zone, budget: &Budget) -> Result<()> {
        while self.graph.is_expanded(node)
            && !Self::attacker_has(self.is_safety, &self.won[node as usize], true)
            && !self.is_quiet(node, zone)
        {
            let (old, first_rule) = (&self.won[node as usize], self.rules.len());
            let (won, gain, work) =
                examine(&self.graph, node, zone, &self.won, |position, outlook| {
                    let won = position.won(outlook);
                    let gain = if self.is_safety {
                        old.inside(zone).minus(&won)
                    } else {
                        old.remove_from(won.clone())
                    };
                    if self.records && !self.is_safety {
                        position.rules(outlook, gain.clone(), false, &mut self.rules);
                    }
                    (won, gain, outlook.zone_count() + old.zone_count())
                });
            self.graph.spend(
                budget,
                (2 + work).pow(2),
                self.held + self.rules.len() + self.losses.len(),
            )?;
            if gain.is_empty() {
                break;
            }
            let graph = &self.graph;
            let may_help = |&link: &usize| {
                let link = &graph.links[link];
                link.target == NONE
                    && gain
                        .zones()
                        .iter()
                        .any(|zone| zone.with(&graph.step(link).guard).is_some())
            };
            let mut closed: Vec<usize> = graph.outgoing(node).filter(may_help).collect();
            if closed.is_empty() {
                let share = old.combine(&Share::new(won, zone), !self.is_safety, || zone.clone());
                self.note_loss(node, gain);
                self.set(node, share);
                break;
            } else if self.is_safety {
                closed = self.likeliest(closed.into_iter()).into_iter().collect();
            }
            self.rules.truncate(first_rule);
            closed.into_iter().for_each(|link| self.open(link, zone));
        }
        Ok(())
    }
}
