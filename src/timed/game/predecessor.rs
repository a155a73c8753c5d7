//! The controllable predecessor within one node (Cassez, David, Fleury, Larsen and Lime 2005).
//!
//! The controller wins from a valuation if a delay leads to a *good* one without touching a *bad* one.
//! Bad ones let the environment move outside the target. Good ones are won already, or let the
//! controller move into the target, or leave the environment no choice but to move.

use crate::ltl::Colours;
use crate::timed::explore::{Graph, Link, LinkKind, NONE, Share};
use crate::timed::task::Task;
use crate::timed::zone::{Bound, Constraint, Federation, Reset, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Act {
    Done,
    Wait,
    /// By its index in the graph's links.
    Take(usize),
    /// By its index in the task's ticks.
    Tick(usize),
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub node: u32,
    pub zone: Zone,
    pub act: Act,
    pub colours: Colours,
    /// The player's memory after the act, or after waiting until the colours change.
    pub memory: usize,
}

/// How a play counts that ends where neither a delay nor a move is possible.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timelock {
    /// As if it stayed there for ever.
    Repeats,
    Loses,
    Wins,
}

#[derive(Clone, Copy)]
pub struct Terms {
    /// One player makes all the moves.
    pub is_solitaire: bool,
    pub timelock: Timelock,
    /// Whether the task's ticks happen. They don't matter to safety.
    pub has_ticks: bool,
}

impl Terms {
    pub const SOLITAIRE: Self = Self {
        is_solitaire: true,
        timelock: Timelock::Repeats,
        has_ticks: false,
    };

    pub fn game(task: &Task) -> Self {
        Self {
            is_solitaire: false,
            timelock: if task.forbids_timelock {
                Timelock::Loses
            } else {
                Timelock::Repeats
            },
            has_ticks: true,
        }
    }
}

/// The part of a node that has one set of colours, and what is asked of it.
pub struct Position<'a> {
    pub graph: &'a Graph<'a>,
    pub terms: Terms,
    pub node: u32,
    pub zone: &'a Zone,
    pub colours: Colours,
    pub class: &'a Share,
    /// What counts as won, and what may be.
    pub lower: &'a Share,
    pub upper: &'a Share,
    /// Where a move with these colours must lead, for each node, and the memory after it.
    pub target: &'a dyn Fn(Colours) -> (&'a [Share], usize),
}

/// The good and bad valuations of a position.
#[derive(Default)]
pub struct Outlook {
    bad: Federation,
    /// Good without any move of the controller's.
    restful: Federation,
    /// Good moves that are open to the controller.
    choices: Vec<(Act, Federation)>,
    /// Good moves of the observer or a tick, which come before all others.
    jumps: Vec<(Act, Federation)>,
}

impl Outlook {
    pub fn zone_count(&self) -> usize {
        let moves = self.choices.iter().chain(&self.jumps).map(|found| &found.1);
        moves
            .chain([&self.bad, &self.restful])
            .map(|set| set.zones().len())
            .sum()
    }
}

/// The part of `enabled` that `resets` take to one side of `target`.
fn before(enabled: &Zone, resets: &[Reset], target: &Share, is_inside: bool) -> Federation {
    let Some(zones) = target.side(is_inside) else {
        return enabled.clone().into();
    };
    let undone = |zone: &Zone| {
        let mut zone = zone.clone();
        (zone.undo(resets) && !zone.is_apart(enabled) && zone.intersect(enabled)).then_some(zone)
    };
    zones.iter().filter_map(undone).collect()
}

impl Position<'_> {
    fn links(&self) -> impl Iterator<Item = (usize, &Link)> {
        self.graph
            .outgoing(self.node)
            .map(|at| (at, &self.graph.links[at]))
    }

    fn enabled(&self, wanted: impl Fn(&Link) -> bool) -> Federation {
        self.links()
            .filter(|(_, link)| wanted(link))
            .filter_map(|(_, link)| self.zone.with(&self.graph.step(link).guard))
            .collect()
    }

    fn colours_of(&self, act: Act) -> Colours {
        let task = self.graph.task();
        self.colours
            | match act {
                Act::Take(link)
                    if matches!(
                        self.graph.links[link].kind,
                        LinkKind::Controller | LinkKind::Ordered
                    ) =>
                {
                    task.blame()
                }
                Act::Tick(tick) => task.ticks[tick].colour,
                _ => 0,
            }
    }

    /// Where a link leads to one side of its target.
    fn through(&self, at: usize, is_inside: bool) -> Federation {
        let (link, step) = (
            &self.graph.links[at],
            self.graph.step(&self.graph.links[at]),
        );
        let target = &(self.target)(self.colours_of(Act::Take(at))).0[link.target as usize];
        if target.side(is_inside).is_some_and(<[Zone]>::is_empty) {
            return Federation::default();
        }
        self.zone
            .with(&step.guard)
            .map_or_else(Federation::default, |enabled| {
                before(&enabled, &step.resets, target, is_inside)
            })
    }

    /// Links that aren't open are neither a choice nor a threat.
    pub fn outlook(&self) -> Outlook {
        let (mut outlook, zone) = (Outlook::default(), self.zone);
        let (mut jumping, mut bad_jumps) = (Federation::default(), Federation::default());
        for (at, link) in self.links().filter(|(_, link)| link.target != NONE) {
            if link.kind == LinkKind::Jump {
                outlook.jumps.push((Act::Take(at), self.through(at, true)));
                bad_jumps.extend(self.through(at, false));
                jumping.extend(zone.with(&self.graph.step(link).guard));
                continue;
            }
            if self.terms.is_solitaire || link.kind != LinkKind::Environment {
                outlook
                    .choices
                    .push((Act::Take(at), self.through(at, true)));
            }
            if !self.terms.is_solitaire && link.kind != LinkKind::Controller {
                outlook.bad.extend(self.through(at, false));
            }
        }
        for (at, tick) in self
            .graph
            .task()
            .ticks
            .iter()
            .enumerate()
            .filter(|(_, tick)| self.terms.has_ticks && tick.needs & !self.colours == 0)
        {
            let due: Federation = zone
                .with(&[Constraint::new(0, tick.clock, Bound::at_most(-1))])
                .into_iter()
                .collect();
            let (resets, target) = (
                [Reset {
                    clock: tick.clock as u16,
                    value: 0,
                }],
                (self.target)(self.colours_of(Act::Tick(at))).0,
            );
            for piece in due.minus(&jumping) {
                outlook.jumps.push((
                    Act::Tick(at),
                    before(&piece, &resets, &target[self.node as usize], true),
                ));
                bad_jumps.extend(before(&piece, &resets, &target[self.node as usize], false));
                jumping.add(piece);
            }
        }
        let own = |set: Federation| self.class.clip(set.minus(&jumping));
        outlook
            .choices
            .iter_mut()
            .for_each(|(_, set)| *set = own(std::mem::take(set)));
        outlook
            .jumps
            .iter_mut()
            .for_each(|(_, set)| *set = self.class.clip(std::mem::take(set)));
        outlook.bad = own(outlook.bad);
        outlook.bad.extend(self.class.clip(bad_jumps));
        outlook.bad = self.lower.remove_from(outlook.bad);
        outlook.bad.extend(self.upper.outside(zone));
        if !self.terms.is_solitaire {
            outlook.restful = own(self.forced());
        }
        outlook
            .restful
            .extend(self.class.clip(self.lower.inside(zone)));

        // A delay into other colours is a move like any other.
        let target = &(self.target)(self.colours).0[self.node as usize];
        if !self.class.is_everything() {
            let elsewhere = self.class.outside(zone);
            outlook.bad.extend(target.remove_from(elsewhere.clone()));
            outlook.restful.extend(target.clip(elsewhere));
        }
        outlook
            .restful
            .extend(own(self.endless(target, &outlook.bad)));
        outlook
    }

    /// Where time can't pass because of `process`, or of any process.
    fn deadline(&self, process: Option<u32>) -> Federation {
        let (mode, counts) = (self.graph.space.mode(self.node), |owner: u32| {
            process.is_none_or(|process| process == owner)
        });
        if mode.urgent.iter().any(|&owner| counts(owner)) {
            return self.zone.clone().into();
        }
        let at_bound = |Constraint { left, bound, .. }| Constraint {
            left: 0,
            right: left,
            bound: Bound::at_most(-bound.value()),
        };
        mode.deadlines()
            .filter(|deadline| counts(deadline.0))
            .filter_map(|deadline| self.zone.with(&[at_bound(deadline.1)]))
            .collect()
    }

    /// The processes that may stop time.
    fn hasty(&self) -> Vec<u32> {
        let mode = self.graph.space.mode(self.node);
        let mut all: Vec<u32> = mode
            .urgent
            .iter()
            .copied()
            .chain(mode.deadlines().map(|deadline| deadline.0))
            .collect();
        all.dedup();
        all
    }

    /// Where one player has a move that `process` takes part in.
    fn moves(&self, kind: LinkKind, process: u32) -> Federation {
        self.enabled(|link| {
            link.kind == kind
                && self
                    .graph
                    .step(link)
                    .parts
                    .iter()
                    .any(|part| part.process == process)
        })
    }

    /// Where the environment must move: a process stops the time, and takes part in its moves alone.
    fn forced(&self) -> Federation {
        let mut forced = Federation::default();
        if !self
            .links()
            .any(|(_, link)| link.kind == LinkKind::Environment)
        {
            return forced;
        }
        for process in self.hasty() {
            let mut due = self.deadline(Some(process));
            if !due.is_empty() {
                due = due.intersection(&self.moves(LinkKind::Environment, process));
                forced.extend(if due.is_empty() {
                    due
                } else {
                    due.minus(&self.moves(LinkKind::Controller, process))
                });
            }
        }
        forced
    }

    /// Where time can't pass, and the controller has no move in a process that stops it.
    fn excused(&self) -> Federation {
        let obliged = |process| {
            self.deadline(Some(process))
                .intersection(&self.moves(LinkKind::Controller, process))
        };
        self.hasty()
            .into_iter()
            .fold(self.deadline(None), |rest, process| {
                if rest.is_empty() {
                    rest
                } else {
                    rest.minus(&obliged(process))
                }
            })
    }

    /// Where the play can go on for ever without a move, or end in a timelock, and win by that.
    fn endless(&self, target: &Share, bad: &Federation) -> Federation {
        let (mode, zone) = (self.graph.space.mode(self.node), self.zone);
        let is_bounded = !mode.can_delay() || mode.deadlines().next().is_some();
        let target = match self.terms.timelock {
            Timelock::Loses if is_bounded => &Share::Nothing,
            Timelock::Wins if is_bounded => &Share::Everything,
            _ => target,
        };
        if target.is_nothing() {
            return Federation::default();
        } else if is_bounded && self.graph.is_game {
            let excused = self.excused();
            return target.clip(if self.terms.is_solitaire {
                excused.minus(&self.forced())
            } else {
                excused
            });
        }
        // Outside games an invariant may be strict, and a run then ends once no move is left.
        let mut spoilers = if is_bounded {
            self.enabled(|_| true)
        } else {
            Federation::default()
        };
        spoilers.extend(
            target
                .outside(zone)
                .into_iter()
                .chain(self.class.outside(zone))
                .chain(bad.clone()),
        );
        Federation::from(zone.clone()).minus(&if mode.can_delay() {
            spoilers.past(zone)
        } else {
            spoilers
        })
    }

    /// From where a delay leads safely into `good`.
    fn leading_to(&self, good: Federation, outlook: &Outlook) -> Federation {
        let can_delay = self.graph.space.mode(self.node).can_delay();
        self.class.clip(if can_delay {
            good.safe_past(&outlook.bad, self.zone)
        } else {
            good.minus(&outlook.bad)
        })
    }

    pub fn won(&self, outlook: &Outlook) -> Federation {
        let moves = outlook
            .choices
            .iter()
            .chain(&outlook.jumps)
            .flat_map(|found| found.1.zones());
        self.leading_to(
            moves.chain(outlook.restful.zones()).cloned().collect(),
            outlook,
        )
    }

    /// Adds disjoint rules for `region`, which is won. To make progress a move is made as soon as it is
    /// good. Otherwise the controller `is_lazy`: it waits if that wins, or else for as long as it can.
    pub fn rules(
        &self,
        outlook: &Outlook,
        region: Federation,
        is_lazy: bool,
        rules: &mut Vec<Rule>,
    ) {
        let mut rest = self.class.clip(region);
        let mut assign = |act: Act, set: &Federation, rest: &mut Federation| {
            let (colours, memory) = (self.colours, (self.target)(self.colours_of(act)).1);
            let zones = rest.intersection(set).merged().into_iter();
            rules.extend(zones.map(|zone| Rule {
                node: self.node,
                zone,
                act,
                colours,
                memory,
            }));
            *rest = std::mem::take(rest).minus(set);
        };
        outlook
            .jumps
            .iter()
            .for_each(|(act, set)| assign(*act, set, &mut rest));
        if is_lazy {
            let good = outlook
                .jumps
                .iter()
                .filter(|jump| matches!(jump.0, Act::Take(_)))
                .flat_map(|jump| jump.1.zones());
            assign(
                Act::Wait,
                &self.leading_to(
                    good.chain(outlook.restful.zones()).cloned().collect(),
                    outlook,
                ),
                &mut rest,
            );
        }
        let can_delay = self.graph.space.mode(self.node).can_delay();
        let unhurried = (is_lazy && can_delay && !rest.is_empty())
            .then(|| self.won(outlook).just_before(self.zone));
        for (act, set) in &outlook.choices {
            if !rest.is_empty() {
                let set = set.clone().minus(&outlook.bad).merged();
                let late = unhurried
                    .as_ref()
                    .map(|unhurried| last_moments(&set, unhurried));
                assign(*act, &late.unwrap_or(set), &mut rest);
            }
        }
        assign(Act::Wait, &self.zone.clone().into(), &mut rest);
    }
}

/// Where to make a move that is good in `set`, if it is put off for as long as the play stays won: at the
/// last instant, unless that is `unhurried`, or in the last unit before a strict bound.
fn last_moments(set: &Federation, unhurried: &Federation) -> Federation {
    let mut late = Federation::default();
    for zone in set.zones() {
        let mut bounds = (1..=zone.clocks())
            .map(|clock| (clock, zone.get(clock, 0)))
            .filter(|found| found.1 != Bound::NONE)
            .peekable();
        late.extend(bounds.peek().is_none().then(|| zone.clone()));
        for (clock, bound) in bounds {
            let from = if bound.is_strict() {
                Bound::below(1 - bound.value())
            } else {
                Bound::at_most(-bound.value())
            };
            let end: Federation = zone
                .with(&[Constraint::new(0, clock, from)])
                .into_iter()
                .collect();
            late.extend(if bound.is_strict() {
                end
            } else {
                end.minus(unhurried)
            });
        }
    }
    late
}
