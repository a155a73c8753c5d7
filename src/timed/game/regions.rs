//! For tests: small random networks, and a solver on their region graphs that shares no code with the
//! product. The product reads the same networks as text.

use fastrand::Rng;
use std::collections::HashMap;
use std::fmt::Write;

/// The clocks `x` and `y`, in eighths.
pub type Point = [i32; 2];
pub type Set = Vec<bool>;
/// Processes with their edges.
type Parts = Vec<(usize, usize)>;

/// `x`, `y` or `x - y`, a relation, and a constant.
#[derive(Clone, Copy)]
pub struct Test(usize, &'static str, i32);

impl Test {
    fn random(rng: &mut Rng, kinds: usize) -> Self {
        let kind = rng.usize(0..kinds);
        Self(
            kind,
            ["<", "<=", "==", ">=", ">"][rng.usize(0..5)],
            rng.i32(if kind == 2 { -1..=2 } else { 0..=2 }),
        )
    }

    fn holds(self, [x, y]: Point) -> bool {
        let order = [x, y, x - y][self.0].cmp(&(8 * self.2));
        self.1.contains(if order.is_lt() {
            '<'
        } else if order.is_gt() {
            '>'
        } else {
            '='
        })
    }

    fn text(self) -> String {
        format!("{} {} {}", ["x", "y", "x - y"][self.0], self.1, self.2)
    }
}

struct Location {
    invariant: Option<Test>,
    /// Nothing, `urgent` or `commit`.
    urgency: &'static str,
}

struct Edge {
    ends: [usize; 2],
    is_controllable: bool,
    guard: Vec<Test>,
    /// Nothing, `!` or `?`.
    sync: &'static str,
    resets: Vec<(usize, i32)>,
}

pub struct Network {
    clocks: usize,
    kinds: usize,
    processes: Vec<(Vec<Location>, Vec<Edge>)>,
    is_broadcast: bool,
    has_priority: bool,
}

/// The first process is in one of some locations, and a clock test holds or fails.
#[derive(Clone, Copy)]
pub struct Predicate(u8, Option<(Test, bool)>);

impl Predicate {
    pub fn text(self) -> String {
        let places: Vec<_> = (0..4)
            .filter(|at| self.0 >> at & 1 == 1)
            .map(|at| format!("P0.l{at}"))
            .chain(["false".to_owned()])
            .collect();
        let test = self.1.map_or(String::new(), |(test, is_and)| {
            format!(" {} {}", if is_and { "&&" } else { "||" }, test.text())
        });
        format!("(({}){test})", places.join(" || "))
    }
}

impl Network {
    pub fn random(rng: &mut Rng, clocks: usize, is_game: bool) -> Self {
        let (kinds, count) = (
            if clocks == 2 && rng.u8(0..3) == 0 {
                3
            } else {
                clocks
            },
            rng.usize(1..=2),
        );
        let mut process = |size: usize| {
            let mut location = |at: usize| Location {
                invariant: rng.bool().then(|| {
                    Test(
                        rng.usize(0..clocks),
                        if is_game || rng.bool() { "<=" } else { "<" },
                        rng.i32(1..=2),
                    )
                }),
                urgency: if at > 0 && rng.u8(0..6) == 0 {
                    ["urgent", "commit"][rng.usize(0..2)]
                } else {
                    ""
                },
            };
            let locations = (0..size).map(&mut location).collect();
            let edge = |at: usize| Edge {
                ends: [
                    if at < size { at } else { rng.usize(0..size) },
                    rng.usize(0..size),
                ],
                is_controllable: rng.u8(0..5) < 3,
                guard: (0..rng.usize(0..3).min(rng.usize(1..3)))
                    .map(|_| Test::random(rng, kinds))
                    .collect(),
                sync: if count == 2 {
                    ["!", "?", "", "", ""][rng.usize(0..5)]
                } else {
                    ""
                },
                resets: (0..clocks)
                    .map(|clock| (clock, rng.i32(0..25)))
                    .filter(|drawn| drawn.1 < 10)
                    .map(|(clock, drawn)| (clock, drawn / 8))
                    .collect(),
            };
            (locations, (0..2 * size + size / 4).map(edge).collect())
        };
        let processes = [4, 2][..count].iter().map(|&size| process(size)).collect();
        Self {
            clocks,
            kinds,
            processes,
            is_broadcast: rng.bool(),
            has_priority: rng.u8(0..4) == 0,
        }
    }

    /// `share` in 4 locations are in it, on average.
    pub fn predicate(&self, rng: &mut Rng, share: u8) -> Predicate {
        let places = (0..4).map(|at| u8::from(rng.u8(0..4) < share) << at).sum();
        Predicate(
            places,
            (rng.u8(0..3) == 0).then(|| (Test::random(rng, self.kinds), share < 3 && rng.bool())),
        )
    }

    pub fn text(&self) -> String {
        let mut text = format!(
            "clock {};\n{}chan c;\n",
            ["x", "x, y"][self.clocks - 1],
            if self.is_broadcast { "broadcast " } else { "" }
        );
        let clause = |word: &str, parts: Vec<String>| {
            if parts.is_empty() {
                String::new()
            } else {
                format!("{word} {}; ", parts.join(", "))
            }
        };
        for (at, (locations, edges)) in self.processes.iter().enumerate() {
            let named = || {
                locations
                    .iter()
                    .enumerate()
                    .map(|(at, location)| (format!("l{at}"), location))
            };
            let states = named().map(|(name, location)| {
                name + &location
                    .invariant
                    .map_or(String::new(), |test| format!(" {{{}}}", test.text()))
            });
            let hasty = |word| {
                clause(
                    word,
                    named()
                        .filter(|entry| entry.1.urgency == word)
                        .map(|entry| entry.0)
                        .collect(),
                )
            };
            let edge = |Edge {
                            ends: [source, target],
                            is_controllable,
                            guard,
                            sync,
                            resets,
                        }: &Edge| {
                let guard = clause("guard", guard.iter().map(|test| test.text()).collect());
                let sync = clause(
                    "sync",
                    (!sync.is_empty())
                        .then(|| format!("c{sync}"))
                        .into_iter()
                        .collect(),
                );
                let resets = clause(
                    "assign",
                    resets
                        .iter()
                        .map(|(clock, value)| format!("{} = {value}", ["x", "y"][*clock]))
                        .collect(),
                );
                format!(
                    "\n  l{source} {} l{target} {{ {guard}{sync}{resets}}}",
                    if *is_controllable { "->" } else { "-u->" }
                )
            };
            let (states, edges) = (
                clause("state", states.collect()),
                clause("trans", edges.iter().map(edge).collect()),
            );
            writeln!(
                text,
                "process P{at}() {{ {states}{}{}init l0; {edges}}}",
                hasty("commit"),
                hasty("urgent")
            )
            .unwrap();
        }
        text + ["system P0;", "system P0, P1;", "system P0 < P1;"]
            [(self.processes.len() - 1) * (1 + usize::from(self.has_priority))]
    }

    fn locations(&self, places: [usize; 2]) -> impl Iterator<Item = &Location> {
        self.processes
            .iter()
            .zip(places)
            .map(|(process, at)| &process.0[at])
    }

    fn exists(&self, places: [usize; 2], point: Point) -> bool {
        self.locations(places)
            .all(|location| location.invariant.is_none_or(|test| test.holds(point)))
    }

    /// Each transition's processes and edges, with its target.
    fn transitions(&self, places: [usize; 2], point: Point) -> Vec<(Parts, [usize; 2], Point)> {
        let edge = |(process, at): (usize, usize)| &self.processes[process].1[at];
        let all = self
            .processes
            .iter()
            .enumerate()
            .flat_map(|(process, own)| (0..own.1.len()).map(move |at| (process, at)));
        let ready: Vec<_> = all
            .filter(|&part| {
                edge(part).ends[0] == places[part.0]
                    && edge(part).guard.iter().all(|test| test.holds(point))
            })
            .collect();
        let mut found = Vec::new();
        for &part in ready.iter().filter(|&&part| edge(part).sync != "?") {
            let partners: Vec<_> = ready
                .iter()
                .filter(|&&other| {
                    edge(part).sync == "!" && other.0 != part.0 && edge(other).sync == "?"
                })
                .collect();
            found.extend(partners.iter().map(|&&other| vec![part, other]));
            found.extend(
                (edge(part).sync.is_empty() || self.is_broadcast && partners.is_empty())
                    .then(|| vec![part]),
            );
        }
        let committed: Vec<bool> = self
            .locations(places)
            .map(|location| location.urgency == "commit")
            .collect();
        found.retain(|parts| {
            !committed.contains(&true) || parts.iter().any(|part| committed[part.0])
        });
        let take = |parts: Vec<(usize, usize)>| {
            let (mut places, mut point) = (places, point);
            for &part in &parts {
                places[part.0] = edge(part).ends[1];
                edge(part)
                    .resets
                    .iter()
                    .for_each(|&(clock, value)| point[clock] = 8 * value);
            }
            self.exists(places, point).then_some((parts, places, point))
        };
        let mut found: Vec<_> = found.into_iter().filter_map(take).collect();
        let is_high =
            |parts: &[(usize, usize)]| self.has_priority && parts.iter().any(|part| part.0 == 1);
        if found.iter().any(|found| is_high(&found.0)) {
            found.retain(|found| is_high(&found.0));
        }
        found
    }
}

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
    pub parts: Vec<(usize, usize)>,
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
    is_excused: bool,
    /// With `y` set to 0, if it is at least 1.
    pub tick: Option<usize>,
    /// Whether the controller may leave the moving to others.
    pub may_wait: bool,
}

/// State 0 is initial.
pub struct Regions(pub Vec<State>);

impl Regions {
    pub fn new(network: &Network) -> Self {
        let (mut numbers, mut all) = (HashMap::new(), Vec::new());
        for places in
            (0..4).flat_map(|first| (0..network.processes.len()).map(move |second| [first, second]))
        {
            for point in (0..30)
                .flat_map(|x| (0..30).map(move |y| [2 * x, 2 * y]))
                .filter(|&point| network.exists(places, point))
            {
                numbers.entry((places, region(point))).or_insert_with(|| {
                    all.push((places, point));
                    all.len() - 1
                });
            }
        }
        let state = |&(places, point): &([usize; 2], Point)| {
            let number = |places, point| numbers[&(places, region(point))];
            let next = (1..64)
                .map(|delay| point.map(|value| value + delay))
                .find(|&next| region(next) != region(point))
                .unwrap_or(point);
            let stops = |location: &Location| {
                !location.urgency.is_empty()
                    || location.invariant.is_some_and(|test| !test.holds(next))
            };
            let stoppers: Vec<usize> = network
                .locations(places)
                .enumerate()
                .filter(|entry| stops(entry.1))
                .map(|entry| entry.0)
                .collect();
            let to_move = |(parts, places, point): (Vec<(usize, usize)>, _, _)| Move {
                is_controllable: parts
                    .iter()
                    .all(|part| network.processes[part.0].1[part.1].is_controllable),
                parts,
                target: number(places, point),
            };
            let moves: Vec<Move> = network
                .transitions(places, point)
                .into_iter()
                .map(to_move)
                .collect();
            let has = |is_controllable, process| {
                moves.iter().any(|step| {
                    step.is_controllable == is_controllable
                        && step.parts.iter().any(|part| part.0 == process)
                })
            };
            State {
                places,
                point,
                next: stoppers.is_empty().then(|| number(places, next)),
                is_forced: stoppers
                    .iter()
                    .any(|&process| has(false, process) && !has(true, process)),
                is_excused: !stoppers.is_empty()
                    && stoppers.iter().all(|&process| !has(true, process)),
                tick: (network.clocks == 1 && point[1] >= 8).then(|| number(places, [point[0], 0])),
                may_wait: true,
                moves,
            }
        };
        Self(all.iter().map(state).collect())
    }

    pub fn set(&self, has: impl Fn(usize) -> bool) -> Set {
        (0..self.0.len()).map(has).collect()
    }

    pub fn of(&self, Predicate(places, test): Predicate) -> Set {
        self.set(|at| match (places >> self.0[at].places[0] & 1 == 1, test) {
            (is_in, Some((test, is_and))) if is_in == is_and => test.holds(self.0[at].point),
            (is_in, _) => is_in,
        })
    }

    pub fn fixpoint(&self, is_greatest: bool, step: impl Fn(&Set) -> Set) -> Set {
        let mut set = self.set(|_| is_greatest);
        loop {
            let next = step(&set);
            if std::mem::replace(&mut set, next) == set {
                return set;
            }
        }
    }

    /// The controller's own moves must lead into `own`, and all else into `target`.
    fn forces(&self, at: usize, own: &Set, target: &Set, may_lock: bool) -> bool {
        let state = &self.0[at];
        let rests = state.next.is_some_and(|next| target[next])
            || state.is_forced
            || may_lock && state.is_excused && target[at];
        state
            .moves
            .iter()
            .all(|step| step.is_controllable || target[step.target])
            && (state.may_wait && rests
                || state
                    .moves
                    .iter()
                    .any(|step| step.is_controllable && own[step.target]))
    }

    fn controls(&self, at: usize, target: &Set) -> bool {
        self.forces(at, target, target, true)
    }

    pub fn until(&self, safe: &Set, goal: &Set, is_weak: bool) -> Set {
        self.fixpoint(is_weak, |won| {
            self.set(|at| safe[at] && (goal[at] || self.controls(at, won)))
        })
    }

    /// Each pair is what persists and what recurs. The formula is Piterman and Pnueli's (2006).
    pub fn rabin(&self, safe: &Set, pairs: &[(Set, Set)]) -> Set {
        self.fixpoint(false, |won| {
            self.some_pair(
                &pairs.iter().collect::<Vec<_>>(),
                safe,
                &self.set(|at| safe[at] && self.controls(at, won)),
            )
        })
    }

    fn some_pair(&self, pairs: &[&(Set, Set)], within: &Set, won: &Set) -> Set {
        let by_pair = |chosen: usize| {
            let ((persists, recurs), rest) = (
                pairs[chosen],
                [&pairs[..chosen], &pairs[chosen + 1..]].concat(),
            );
            let within = self.set(|at| within[at] && persists[at]);
            self.fixpoint(true, |outer| {
                self.fixpoint(false, |inner| {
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

    /// Büchi for `recurs`, where time must diverge unless the controller stops moving. `y` counts the time.
    pub fn without_zeno(&self, safe: &Set, recurs: &Set) -> Set {
        self.fixpoint(true, |ticked| {
            self.fixpoint(false, |moved| {
                self.fixpoint(true, |seen| {
                    self.fixpoint(false, |rest| {
                        self.set(|at| match self.0[at].tick.filter(|_| recurs[at]) {
                            Some(after) => safe[at] && ticked[after],
                            None => {
                                safe[at]
                                    && self.forces(
                                        at,
                                        moved,
                                        if recurs[at] { seen } else { rest },
                                        false,
                                    )
                            }
                        })
                    })
                })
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
        self.fixpoint(false, |found| {
            self.set(|at| goal[at] || self.leads_into(at, found))
        })
    }

    pub fn potentially_always(&self, safe: &Set) -> Set {
        let is_last = |at: usize| self.0[at].moves.is_empty() && self.0[at].next.is_none();
        self.fixpoint(true, |found| {
            self.set(|at| safe[at] && (is_last(at) || self.leads_into(at, found)))
        })
    }

    pub fn deadlock(&self) -> Set {
        self.fixpoint(true, |dead| {
            self.set(|at| {
                self.0[at].moves.is_empty() && self.0[at].next.is_none_or(|next| dead[next])
            })
        })
    }
}
