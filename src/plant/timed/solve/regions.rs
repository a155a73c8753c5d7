//! For tests: a solver on the region graphs of small networks, which shares no code with the
//! product.
//!
//! A state is a pair of locations and a region, for which one point stands. A set has a flag for
//! each.

use super::random_networks::{Location, Network, Part, Point, Predicate};
use std::collections::HashMap;

pub type Set = Vec<bool>;

/// Constants go up to 2, and a clock set to 1 turns a difference of 2 into a value of 3.
fn region([x, y]: Point) -> [i32; 3] {
    let class = |value: i32, most: i32| {
        (value.div_euclid(8) + (value + 7).div_euclid(8)).clamp(-2 * most - 1, 2 * most + 1)
    };
    [
        class(x, 3),
        class(y, 3),
        class(x - y, if x.max(y) > 24 { 2 } else { 3 }),
    ]
}

pub struct Move {
    pub parts: Vec<Part>,
    pub is_controllable: bool,
    pub target: usize,
}

pub struct State {
    pub places: [usize; 2],
    pub point: Point,
    pub moves: Vec<Move>,
    /// The next region, which is this one if it is the last.
    pub next: Option<usize>,
    /// The environment must move.
    is_forced: bool,
    /// Time has stopped, and the controller needn't move.
    may_timelock: bool,
    /// With `y` set to 0, if it is at least 1.
    pub tick: Option<usize>,
    /// Whether the controller may leave the moving to others.
    pub may_wait: bool,
}

impl State {
    /// `number` gives the index of the state that has some locations and a point.
    fn new(
        network: &Network,
        places: [usize; 2],
        point: Point,
        number: impl Fn([usize; 2], Point) -> usize,
    ) -> Self {
        let next = (1..64)
            .map(|delay| point.map(|value| value + delay))
            .find(|&next| region(next) != region(point))
            .unwrap_or(point);
        let stops = |location: &Location| {
            !location.urgency.is_empty() || location.invariant.is_some_and(|test| !test.holds(next))
        };
        let locations = network.locations(places).enumerate();
        let stoppers: Vec<usize> = locations
            .filter_map(|(process, location)| stops(location).then_some(process))
            .collect();
        let mut moves = Vec::new();
        for transition in network.transitions(places, point) {
            moves.push(Move {
                is_controllable: network.is_controllable(&transition.parts),
                parts: transition.parts,
                target: number(transition.places, transition.point),
            });
        }
        let moves_of = |process: usize| {
            let takes_part =
                move |step: &&Move| step.parts.iter().any(|part| part.process == process);
            moves.iter().filter(takes_part)
        };
        let obliges = |&process: &usize| moves_of(process).any(|step| step.is_controllable);
        let forces = |process: &usize| moves_of(*process).next().is_some() && !obliges(process);
        Self {
            places,
            point,
            next: stoppers.is_empty().then(|| number(places, next)),
            is_forced: stoppers.iter().any(forces),
            may_timelock: !stoppers.is_empty() && !stoppers.iter().any(obliges),
            tick: (network.clocks == 1 && point[1] >= 8).then(|| number(places, [point[0], 0])),
            may_wait: true,
            moves,
        }
    }
}

/// State 0 is initial.
pub struct Regions(pub Vec<State>);

impl Regions {
    pub fn new(network: &Network) -> Self {
        let mut numbers = HashMap::new();
        let mut all = Vec::new();
        for places in network.all_places() {
            let points = (0..30).flat_map(|x| (0..30).map(move |y| [2 * x, 2 * y]));
            for point in points.filter(|&point| network.exists(places, point)) {
                numbers.entry((places, region(point))).or_insert_with(|| {
                    all.push((places, point));
                    all.len() - 1
                });
            }
        }
        let number = |places, point| numbers[&(places, region(point))];
        let state = |(places, point)| State::new(network, places, point, number);
        Self(all.into_iter().map(state).collect())
    }

    pub fn set(&self, has: impl Fn(usize) -> bool) -> Set {
        (0..self.0.len()).map(has).collect()
    }

    pub fn of(&self, predicate: Predicate) -> Set {
        self.set(|at| predicate.holds(self.0[at].places, self.0[at].point))
    }

    fn least(&self, step: impl Fn(&Set) -> Set) -> Set {
        iterate(self.set(|_| false), step)
    }

    fn greatest(&self, step: impl Fn(&Set) -> Set) -> Set {
        iterate(self.set(|_| true), step)
    }

    /// The controller's own moves must lead into `own`, and all else into `target`. A timelock wins
    /// in `locked`.
    fn forces(&self, at: usize, own: &Set, target: &Set, locked: &Set) -> bool {
        let state = &self.0[at];
        let is_safe = |step: &Move| step.is_controllable || target[step.target];
        let is_good = |step: &Move| step.is_controllable && own[step.target];
        let waiting_wins = state.next.is_some_and(|next| target[next])
            || state.is_forced
            || state.may_timelock && locked[at];
        state.moves.iter().all(is_safe)
            && (state.may_wait && waiting_wins || state.moves.iter().any(is_good))
    }

    fn controls(&self, at: usize, target: &Set) -> bool {
        self.forces(at, target, target, target)
    }

    pub fn until(&self, safe: &Set, goal: &Set) -> Set {
        self.least(|won| self.set(|at| safe[at] && (goal[at] || self.controls(at, won))))
    }

    pub fn weak_until(&self, safe: &Set, goal: &Set) -> Set {
        self.greatest(|won| self.set(|at| safe[at] && (goal[at] || self.controls(at, won))))
    }

    /// Each pair is what persists and what recurs. The formula is Piterman and Pnueli's (2006).
    pub fn rabin(&self, safe: &Set, pairs: &[(Set, Set)]) -> Set {
        self.least(|won| {
            self.some_pair(
                &pairs.iter().collect::<Vec<_>>(),
                safe,
                &self.set(|at| safe[at] && self.controls(at, won)),
            )
        })
    }

    fn some_pair(&self, pairs: &[&(Set, Set)], within: &Set, won: &Set) -> Set {
        let by_pair = |chosen: usize| {
            let (persists, recurs) = pairs[chosen];
            let rest = [&pairs[..chosen], &pairs[chosen + 1..]].concat();
            let within = self.set(|at| within[at] && persists[at]);
            self.greatest(|outer| {
                self.least(|inner| {
                    let progress = |at| {
                        within[at]
                            && (recurs[at] && self.controls(at, outer) || self.controls(at, inner))
                    };
                    self.some_pair(&rest, &within, &self.set(|at| won[at] || progress(at)))
                })
            })
        };
        (0..pairs.len())
            .map(by_pair)
            .fold(won.clone(), |all, more| self.set(|at| all[at] || more[at]))
    }

    /// Büchi for `recurs`, where time must diverge unless the controller stops moving. `y` counts
    /// the time.
    pub fn without_zeno(&self, safe: &Set, recurs: &Set) -> Set {
        let nowhere = self.set(|_| false);
        let step = |[ticked, moved, seen, rest]: [&Set; 4]| {
            self.set(|at| {
                let target = if recurs[at] { seen } else { rest };
                safe[at]
                    && match self.0[at].tick {
                        Some(after) if recurs[at] => ticked[after],
                        _ => self.forces(at, moved, target, &nowhere),
                    }
            })
        };
        self.greatest(|ticked| {
            self.least(|moved| {
                self.greatest(|seen| self.least(|rest| step([ticked, moved, seen, rest])))
            })
        })
    }

    fn leads_into(&self, at: usize, target: &Set) -> bool {
        self.0[at]
            .moves
            .iter()
            .map(|step| step.target)
            .chain(self.0[at].next)
            .any(|next| target[next])
    }

    pub fn possibly(&self, goal: &Set) -> Set {
        self.least(|found| self.set(|at| goal[at] || self.leads_into(at, found)))
    }

    pub fn potentially_always(&self, safe: &Set) -> Set {
        let is_last = |at: usize| self.0[at].moves.is_empty() && self.0[at].next.is_none();
        self.greatest(|found| {
            self.set(|at| safe[at] && (is_last(at) || self.leads_into(at, found)))
        })
    }

    pub fn deadlock(&self) -> Set {
        self.greatest(|dead| {
            self.set(|at| {
                self.0[at].moves.is_empty() && self.0[at].next.is_none_or(|next| dead[next])
            })
        })
    }
}

fn iterate(mut set: Set, step: impl Fn(&Set) -> Set) -> Set {
    loop {
        let next = step(&set);
        if next == set {
            return set;
        }
        set = next;
    }
}
