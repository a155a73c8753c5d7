//! Turns a part of a position that is won into rules, whose zones don't overlap.
//!
//! The acts are tried in order, and each takes what is left of the region where it is good. What no
//! move takes is won by waiting, until a delay leads into another rule.

use super::position::Position;
use super::predecessor::GoodAndBad;
use super::rule::{Act, Rule};
use crate::plant::timed::explore::{Graph, Subset};
use crate::zone::{Bound, Constraint, Federation};

/// When the controller makes a good move.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// As soon as it is good, which makes progress towards a goal.
    Eager,
    /// Not at all if waiting wins, and else as late as it can. That is enough to stay safe.
    Lazy,
}

/// The rules of a node in a safety game whose winning region is `won`.
pub fn safety_rules(graph: &Graph, node: u32, won: &[Subset]) -> Vec<Rule> {
    let zone = graph.space.zone(node);
    let region = graph
        .labels(node)
        .goal
        .remove_from(won[node as usize].inside(&zone));
    let mut rules = Vec::new();
    Position::with_colourless(graph, node, &zone, won, |position| {
        position.add_rules(&position.good_and_bad(), region, Timing::Lazy, &mut rules)
    });
    rules
}

impl Position<'_> {
    /// Adds rules for `region`, which is won.
    pub fn add_rules(
        &self,
        sets: &GoodAndBad,
        region: Federation,
        timing: Timing,
        rules: &mut Vec<Rule>,
    ) {
        let mut rest = self.class.clip(region);
        for jump in &sets.jumps {
            rest = self.assign(jump.act, &jump.from, rest, rules);
        }
        let mut can_put_off = None;
        if timing == Timing::Lazy {
            rest = self.assign(Act::Wait, &self.won_by_waiting(sets), rest, rules);
            if self.mode().can_delay() && !rest.is_empty() {
                can_put_off = Some(self.controllable_predecessor(sets).just_before(self.zone));
            }
        }
        for choice in &sets.choices {
            if rest.is_empty() {
                break;
            }
            let mut good = choice.from.clone().minus(&sets.bad).merged();
            if let Some(can_put_off) = &can_put_off {
                good = last_moments(&good, can_put_off);
            }
            rest = self.assign(choice.act, &good, rest, rules);
        }
        self.assign(Act::Wait, &self.zone.clone().into(), rest, rules);
    }

    /// Where the controller wins without a move of its own, and without a tick.
    fn won_by_waiting(&self, sets: &GoodAndBad) -> Federation {
        let observed = sets
            .jumps
            .iter()
            .filter(|jump| matches!(jump.act, Act::Take(_)));
        let good = observed
            .flat_map(|jump| jump.from.zones())
            .chain(sets.good_waiting.zones());
        self.timed_predecessor(good.cloned().collect(), &sets.bad)
    }

    /// Gives `act` the part of `rest` that lies in `set`, and returns what is left.
    fn assign(
        &self,
        act: Act,
        set: &Federation,
        rest: Federation,
        rules: &mut Vec<Rule>,
    ) -> Federation {
        let memory = self.destination_of(act).memory;
        for zone in rest.intersection(set).merged() {
            rules.push(Rule {
                node: self.node,
                zone,
                act,
                colours: self.colours,
                memory,
            });
        }
        rest.minus(set)
    }
}

/// Where to make a move that is good in `set`, if it is put off for as long as the play stays won:
/// at the last instant, unless the controller `can_put_off` acting even there, or in the last unit
/// before a strict bound. A zone that has no end is taken whole.
fn last_moments(set: &Federation, can_put_off: &Federation) -> Federation {
    let mut late = Federation::default();
    for zone in set.zones() {
        let mut has_end = false;
        for clock in 1..=zone.clocks() {
            let bound = zone.get(clock, 0);
            if bound == Bound::NONE {
                continue;
            }
            has_end = true;
            let from = |least: Bound| zone.with(&[Constraint::new(0, clock, least)]);
            if bound.is_strict() {
                late.extend(from(Bound::below(1 - bound.value())));
            } else {
                let last_instant = Federation::from_iter(from(Bound::at_most(-bound.value())));
                late.extend(last_instant.minus(can_put_off));
            }
        }
        if !has_end {
            late.add(zone.clone());
        }
    }
    late
}
