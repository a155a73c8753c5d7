//! Safety and reachability, solved while exploring (Cassez, David, Fleury, Larsen and Lime 2005).
//!
//! The *attacker* wants the play to end: the controller for reachability, the environment for
//! safety. Its region grows from nothing, and holds only what is proved. All its links are opened.
//! One of the defender's is opened only when the attacker would otherwise gain where that link is
//! enabled, so a defender that wins never explores the moves that it doesn't need.

use super::backward::has_initial_state;
use super::extraction::Timing;
use super::faults::{FaultCheck, check_faults};
use super::position::Position;
use super::rule::{Recording, Rule};
use super::solution::{Evidence, Loss, Solution};
use super::work_list::WorkList;
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Graph, Link, LinkKind, NONE, Subset};
use crate::plant::timed::problem::task::Endless;
use crate::zone::{Federation, Zone};

/// The controller's objective. Its methods are given the controller's part of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Objective {
    Safety,
    Reachability,
}

impl Objective {
    fn defender(self) -> LinkKind {
        match self {
            Self::Safety => LinkKind::Controller,
            Self::Reachability => LinkKind::Environment,
        }
    }

    fn attacker_has_all(self, won: &Subset) -> bool {
        match self {
            Self::Safety => won.is_nothing(),
            Self::Reachability => won.is_everything(),
        }
    }

    fn defender_has_all(self, won: &Subset) -> bool {
        match self {
            Self::Safety => won.is_everything(),
            Self::Reachability => won.is_nothing(),
        }
    }
}

struct Solver<'a> {
    graph: Graph<'a>,
    objective: Objective,
    recording: Recording,
    /// The controller's region. A node that isn't expanded is the defender's.
    won: Vec<Subset>,
    /// What is recorded for reachability.
    rules: Vec<Rule>,
    /// What is recorded for safety.
    losses: Vec<Loss>,
    /// Nodes with a successor that has changed.
    stale: WorkList,
    /// The zones in `won`.
    won_zones: usize,
}

/// The predecessor on one node, with the links that are open so far.
struct Evaluation {
    won: Federation,
    /// What the attacker would gain by it.
    gain: Federation,
}

enum Finish {
    Decided,
    /// A clock was compared with more than extrapolation allowed for.
    MustRestart,
}

pub fn solve<'a>(
    mut graph: Graph<'a>,
    recording: Recording,
    budget: &Budget,
) -> Result<Solution<'a>> {
    loop {
        graph.start()?;
        let mut solver = Solver::new(graph, recording);
        match solver.run(budget)? {
            Finish::MustRestart => graph = solver.graph,
            Finish::Decided => {
                check_faults(&solver.graph, budget)?;
                return Ok(solver.into_solution());
            }
        }
    }
}

impl<'a> Solver<'a> {
    /// The graph has just been started.
    fn new(graph: Graph<'a>, recording: Recording) -> Self {
        let objective = match graph.task().endless {
            Endless::Win => Objective::Safety,
            _ => Objective::Reachability,
        };
        let mut solver = Self {
            graph,
            objective,
            recording,
            won: Vec::new(),
            rules: Vec::new(),
            losses: Vec::new(),
            stale: WorkList::default(),
            won_zones: 0,
        };
        solver.add_new_nodes();
        solver
    }

    fn into_solution(self) -> Solution<'a> {
        let evidence = match self.objective {
            Objective::Safety => Evidence::Losses(self.losses),
            Objective::Reachability => Evidence::Rules(self.rules),
        };
        Solution {
            graph: self.graph,
            winning_region: self.won,
            evidence,
        }
    }

    fn attacker_has_won(&self) -> bool {
        let is_controllers = has_initial_state(&self.graph, &self.won);
        match self.objective {
            Objective::Safety => !is_controllers,
            Objective::Reachability => is_controllers,
        }
    }

    /// Goes forward to new nodes and back to stale ones, until the attacker has won or neither is
    /// left.
    fn run(&mut self, budget: &Budget) -> Result<Finish> {
        // Going back pays at once if the attacker wins, and is mostly repeated work if it doesn't.
        // So each step forward earns two steps back.
        let mut credit = 0_usize;
        let mut faults = FaultCheck::default();
        while !self.attacker_has_won() {
            let goes_forward = credit == 0 || self.stale.is_empty();
            if goes_forward && let Some(node) = self.next_needed() {
                self.graph.expand(node)?;
                if self.graph.space.exceeds_bounds() {
                    return Ok(Finish::MustRestart);
                }
                faults.run_if_due(&self.graph, budget)?;
                self.enter(node, budget)?;
                credit += 2;
            } else if let Some(node) = self.stale.pop() {
                self.update(node, &self.graph.space.zone(node), budget)?;
                credit = credit.saturating_sub(1);
            } else {
                break;
            }
        }
        Ok(Finish::Decided)
    }

    /// A node isn't needed while it follows only nodes that the attacker has already.
    fn next_needed(&mut self) -> Option<u32> {
        self.graph
            .next(|source| !self.objective.attacker_has_all(&self.won[source as usize]))
    }

    /// Gives the defender the nodes that the graph has gained.
    fn add_new_nodes(&mut self) {
        let defenders = match self.objective {
            Objective::Safety => Subset::Everything,
            Objective::Reachability => Subset::Nothing,
        };
        self.won.resize(self.graph.vertices.len(), defenders);
        self.stale.resize(self.graph.vertices.len());
    }

    fn open(&mut self, link: usize, zone: &Zone) {
        let source = self.graph.links[link].source;
        // A node from which something has been proved stays, as the reason for it.
        let may_go =
            |old: u32| old != source && self.objective.defender_has_all(&self.won[old as usize]);
        self.graph.open(link, zone, may_go);
        self.add_new_nodes();
    }

    fn spend(&self, budget: &Budget, zones: usize) -> Result<()> {
        let held = self.won_zones + self.rules.len() + self.losses.len();
        self.graph.spend(budget, zones, held)
    }

    /// The controller's part of an expanded node by the predicates alone.
    fn won_by_labels(&self, node: u32) -> &Subset {
        let labels = self.graph.labels(node);
        match self.objective {
            Objective::Safety => &labels.safe,
            Objective::Reachability => &labels.goal,
        }
    }

    /// Takes in a node that has just been expanded.
    fn enter(&mut self, node: u32, budget: &Budget) -> Result<()> {
        let zone = self.graph.space.zone(node);
        let won = self.won_by_labels(node).clone();
        if !self.objective.defender_has_all(&won) {
            self.note_loss(node, won.outside(&zone));
            self.set(node, won);
        }
        for link in self.graph.outgoing(node) {
            if self.graph.links[link].kind != self.objective.defender() {
                self.open(link, &zone);
            }
        }
        if self.objective == Objective::Safety
            && self.controller_must_move(node)
            && let Some(link) = self.most_promising(self.graph.outgoing(node))
        {
            self.open(link, &zone);
        }
        self.spend(budget, 1 + self.graph.outgoing(node).len())?;
        self.update(node, &zone, budget)
    }

    /// A controller that alone can move, and must do so at once, is sure to need a move.
    fn controller_must_move(&self, node: u32) -> bool {
        let links = &self.graph.links[self.graph.outgoing(node)];
        links.iter().all(|link| link.kind == LinkKind::Controller)
            && !self.graph.space.mode(node).can_delay()
    }

    /// One good move is enough to stay safe, and one to a known state keeps the graph small.
    fn most_promising(&self, links: impl Iterator<Item = usize>) -> Option<usize> {
        links.min_by_key(|&link| !self.graph.space.is_visited(self.graph.links[link].state))
    }

    fn note_loss(&mut self, node: u32, lost: Federation) {
        if self.objective == Objective::Safety && self.recording == Recording::On {
            self.losses
                .extend(lost.into_iter().map(|zone| Loss { node, zone }));
        }
    }

    fn set(&mut self, node: u32, won: Subset) {
        self.won_zones = self.won_zones + won.zone_count() - self.won[node as usize].zone_count();
        self.won[node as usize] = won;
        for source in self.graph.sources(node) {
            self.stale.push(source);
        }
    }

    /// Whether the attacker plainly gains nothing, which is so for most nodes and takes no work on
    /// zones.
    fn is_plainly_defended(&self, node: u32, zone: &Zone) -> bool {
        let graph = &self.graph;
        let links = &graph.links[graph.outgoing(node)];
        let is_defence = |link: &&Link| link.kind == self.objective.defender();
        let is_harmless = |link: &Link| {
            link.target != NONE
                && self
                    .objective
                    .defender_has_all(&self.won[link.target as usize])
        };
        let is_always_enabled = |link: &Link| {
            let guard = &graph.step(link).guard;
            guard.iter().all(|&constraint| zone.implies(constraint))
        };
        let mut attacks = links.iter().filter(|link| !is_defence(link));
        if graph.task().forbids_timelock
            || !attacks.all(is_harmless)
            || !self.objective.defender_has_all(self.won_by_labels(node))
        {
            return false;
        }
        // The defender may be made to move. It then needs a move that is sure, and that no jump
        // preempts.
        let mut defences = links.iter().filter(is_defence).peekable();
        defences.peek().is_none()
            || defences.any(|link| is_harmless(link) && is_always_enabled(link))
                && links.iter().all(|link| link.kind != LinkKind::Jump)
    }

    /// Gives the attacker what it can force in a node, once the defender has tried every move
    /// against it.
    fn update(&mut self, node: u32, zone: &Zone, budget: &Budget) -> Result<()> {
        while self.graph.is_expanded(node)
            && !self.objective.attacker_has_all(&self.won[node as usize])
            && !self.is_plainly_defended(node, zone)
        {
            let first_rule = self.rules.len();
            let evaluation = self.evaluate(node, zone, budget)?;
            if evaluation.gain.is_empty() {
                break;
            }
            let defences = self.untried_defences(node, &evaluation.gain);
            if defences.is_empty() {
                self.accept(node, zone, evaluation);
                break;
            }
            // The gain isn't proved yet, so neither are its rules.
            self.rules.truncate(first_rule);
            for link in defences {
                self.open(link, zone);
            }
        }
        Ok(())
    }

    /// Also records the rules for what the controller gains.
    fn evaluate(&mut self, node: u32, zone: &Zone, budget: &Budget) -> Result<Evaluation> {
        let old = &self.won[node as usize];
        let mut zones = old.zone_count();
        let evaluation =
            Position::with_colourless(&self.graph, node, zone, &self.won, |position| {
                let sets = position.good_and_bad();
                zones += sets.zone_count();
                let won = position.controllable_predecessor(&sets);
                let gain = match self.objective {
                    Objective::Safety => old.inside(zone).minus(&won),
                    Objective::Reachability => old.remove_from(won.clone()),
                };
                if self.objective == Objective::Reachability && self.recording == Recording::On {
                    position.add_rules(&sets, gain.clone(), Timing::Eager, &mut self.rules);
                }
                Evaluation { won, gain }
            });
        self.spend(budget, (2 + zones).pow(2))?;
        Ok(evaluation)
    }

    /// The links to open next against `gain`. The controller needs only one that works, but it must
    /// reach its goal against all of the environment's.
    fn untried_defences(&self, node: u32, gain: &Federation) -> Vec<usize> {
        let graph = &self.graph;
        let may_help = |&link: &usize| {
            let link = &graph.links[link];
            let is_enabled_in = |zone: &Zone| zone.with(&graph.step(link).guard).is_some();
            link.target == NONE && gain.zones().iter().any(is_enabled_in)
        };
        let closed = graph.outgoing(node).filter(may_help);
        match self.objective {
            Objective::Safety => self.most_promising(closed).into_iter().collect(),
            Objective::Reachability => closed.collect(),
        }
    }

    fn accept(&mut self, node: u32, zone: &Zone, evaluation: Evaluation) {
        let old = &self.won[node as usize];
        let new = Subset::new(evaluation.won, zone);
        let won = match self.objective {
            Objective::Safety => old.intersection(&new, || zone.clone()),
            Objective::Reachability => old.union(&new, || zone.clone()),
        };
        self.note_loss(node, evaluation.gain);
        self.set(node, won);
    }
}
