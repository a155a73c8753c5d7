//! Checks a plan, whole or partial, by building only the reachable part of its timed automaton
//! (section 4 of the paper on CIRCA's synthesis module).
//!
//! A state is a world, and the action that is under way, if any. Its zone has clock 1 for the
//! executive, and then a clock only for each timed process that the world enables. No guard
//! compares two clocks, so extrapolation is exact.
//!
//! An idle executive starts the planned action within that action's latency. Then nothing stops the
//! action: it ends within its delay, and if the world has by then left its precondition, the plan
//! has lost a race.

use super::trace::{End, Step, Trace};
use super::worlds::{Choice, Choices, Exits, Worlds};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::zone::{Bound, Constraint, Extrapolation, LuBounds, Zone};
use rustc_hash::{FxHashMap, FxHashSet};

/// The reference clock, which is always 0.
const ZERO: usize = 0;
const EXECUTIVE_CLOCK: usize = 1;
const FIRST_PROCESS_CLOCK: usize = 2;
/// In [`LuBounds`], for a clock that no guard or invariant bounds on that side.
const NO_BOUND: i32 = -1;

/// What the search does on reaching a *safe haven*: a world that has no choice yet, and is taken to
/// be safe.
#[derive(Clone, Copy, PartialEq)]
pub enum AtHaven {
    GoOn,
    Stop,
}

#[derive(Default)]
pub struct Verdict {
    pub failure: Option<Trace>,
    /// The worlds with a choice that were reached, in that order.
    pub planned: Vec<u32>,
    /// The same for those without.
    pub havens: Vec<u32>,
    pub states: usize,
    pub zones: usize,
}

/// `latencies` has for each action the longest that an idle executive can take to start it, or
/// `None` for no bound.
pub fn verify(
    worlds: &mut Worlds,
    choices: &Choices,
    latencies: &[Option<i32>],
    at_haven: AtHaven,
    budget: &Budget,
) -> Result<Verdict> {
    let verifier = Verifier {
        worlds,
        choices,
        latencies,
        nodes: Vec::new(),
        stored: FxHashMap::default(),
        seen: FxHashSet::default(),
        verdict: Verdict::default(),
    };
    verifier.run(at_haven, budget)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    world: u32,
    running: Choice,
}

struct Node {
    state: State,
    zone: Zone,
    /// The node and the step that it was reached by.
    origin: Option<(usize, Step)>,
    is_covered: bool,
}

struct Verifier<'a, 'b> {
    worlds: &'a mut Worlds<'b>,
    choices: &'a Choices,
    latencies: &'a [Option<i32>],
    /// In the order in which they are expanded.
    nodes: Vec<Node>,
    /// For each state, the nodes that no other covers.
    stored: FxHashMap<State, Vec<usize>>,
    seen: FxHashSet<u32>,
    verdict: Verdict,
}

impl Verifier<'_, '_> {
    fn run(mut self, at_haven: AtHaven, budget: &Budget) -> Result<Verdict> {
        for world in self.worlds.initial() {
            let clocks = 1 + self.worlds.exits(world).timed.len();
            self.arrive(
                State {
                    world,
                    running: None,
                },
                Zone::origin(clocks),
                None,
            );
        }
        let mut next = 0;
        let mut bytes = 0;
        while next < self.nodes.len()
            && self.verdict.failure.is_none()
            && (self.verdict.havens.is_empty() || at_haven == AtHaven::GoOn)
        {
            let size = self.nodes[next].zone.entries().len();
            let before = self.nodes.len();
            if !self.nodes[next].is_covered {
                self.verdict.failure = self.expand(next);
            }
            next += 1;
            bytes += (self.nodes.len() - before) * (150 + 4 * size);
            budget.spend(200 + 20 * size, || {
                (self.nodes.len(), bytes + self.worlds.bytes())
            })?;
        }
        Ok(Verdict {
            states: self.stored.len(),
            zones: self.stored.values().map(Vec::len).sum(),
            ..self.verdict
        })
    }

    /// Follows every step from a node, unless one fails.
    fn expand(&mut self, node: usize) -> Option<Trace> {
        let State { world, running } = self.nodes[node].state;
        let zone = self.nodes[node].zone.clone();
        let exits = self.worlds.exits(world);
        let stay = [Some(world)];
        let own = match (running, self.choices[&world]) {
            (Some(action), _) => match exits.results(action) {
                Some(results) => Some((Step::Finish(action), results)),
                None => return Some(self.trace(node, Step::Finish(action), End::Race)),
            },
            (None, Some(action)) => Some((Step::Start(action), &stay[..])),
            (None, None) => None,
        };
        for enabled in &exits.processes {
            let earliest = self.worlds.domain.processes[enabled.index].earliest;
            let guard = clock_of(&exits, enabled.index)
                .map(|clock| Constraint::new(ZERO, clock, Bound::at_most(-earliest)));
            let step = Step::Process(enabled.index);
            if let Some(zone) = zone.with(guard.as_slice())
                && let Some(trace) = self.take(node, &exits, &zone, step, &enabled.results)
            {
                return Some(trace);
            }
        }
        let (step, results) = own?;
        self.take(node, &exits, &zone, step, results)
    }

    /// Takes `step` from the part `zone` of a node to each of its results, unless one fails.
    fn take(
        &mut self,
        node: usize,
        exits: &Exits,
        zone: &Zone,
        step: Step,
        results: &[Option<u32>],
    ) -> Option<Trace> {
        for &result in results {
            match result {
                None => return Some(self.trace(node, step, End::Failure)),
                Some(_) if self.worlds.is_lost(result) => {
                    return Some(self.trace(node, step, End::Lost));
                }
                Some(next) => self.follow(node, exits, zone, step, next),
            }
        }
        None
    }

    fn follow(&mut self, node: usize, exits: &Exits, zone: &Zone, step: Step, next: u32) {
        let before = self.nodes[node].state;
        let running = match step {
            Step::Process(_) => before.running,
            Step::Start(action) => Some(action),
            Step::Finish(_) => None,
        };
        let keeps_executive_clock = matches!(step, Step::Process(_))
            && (running.is_some() || self.choices.get(&before.world) == self.choices.get(&next));
        let executive = if keeps_executive_clock {
            EXECUTIVE_CLOCK
        } else {
            ZERO
        };
        // A process that stays enabled keeps its clock, however many worlds it runs across.
        let source = |&process: &usize| {
            clock_of(exits, process)
                .filter(|_| step != Step::Process(process))
                .unwrap_or(ZERO)
        };
        let timed = &self.worlds.exits(next).timed;
        let sources: Vec<usize> = [ZERO, executive]
            .into_iter()
            .chain(timed.iter().map(source))
            .collect();
        let state = State {
            world: next,
            running,
        };
        self.arrive(state, renumbered(zone, &sources), Some((node, step)));
    }

    fn arrive(&mut self, state: State, mut zone: Zone, origin: Option<(usize, Step)>) {
        let is_new = self.seen.insert(state.world);
        let Some(&choice) = self.choices.get(&state.world) else {
            if is_new {
                self.verdict.havens.push(state.world);
            }
            return;
        };
        if is_new {
            self.verdict.planned.push(state.world);
        }
        delay_and_extrapolate(&mut zone, &self.clock_bounds(state, choice));
        self.store(Node {
            state,
            zone,
            origin,
            is_covered: false,
        });
    }

    /// For each clock. The upper bounds are also the state's invariant.
    fn clock_bounds(&mut self, state: State, choice: Choice) -> Vec<LuBounds> {
        let domain = self.worlds.domain;
        let deadline = match state.running {
            Some(action) => domain.actions[action].latest,
            None => choice.and_then(|action| self.latencies[action]),
        };
        let bounds = |earliest: i32, latest: Option<i32>| LuBounds {
            lower: if earliest > 0 { earliest } else { NO_BOUND },
            upper: latest.unwrap_or(NO_BOUND),
        };
        let exits = self.worlds.exits(state.world);
        let processes = exits.timed.iter().map(|&at| &domain.processes[at]);
        [bounds(0, None), bounds(0, deadline)]
            .into_iter()
            .chain(processes.map(|process| bounds(process.earliest, process.latest)))
            .collect()
    }

    /// Keeps `node` unless another covers it, and marks those that it covers.
    fn store(&mut self, node: Node) {
        let known = self.stored.entry(node.state).or_default();
        if known
            .iter()
            .any(|&old| node.zone.is_subset(&self.nodes[old].zone))
        {
            return;
        }
        known.retain(|&old| {
            let old = &mut self.nodes[old];
            old.is_covered = old.zone.is_subset(&node.zone);
            !old.is_covered
        });
        known.push(self.nodes.len());
        self.nodes.push(node);
    }

    fn trace(&self, node: usize, last: Step, end: End) -> Trace {
        let back = std::iter::successors(Some((node, last)), |&(node, _)| self.nodes[node].origin);
        let mut steps: Vec<_> = back
            .map(|(node, step)| (self.nodes[node].state.world, step))
            .collect();
        steps.reverse();
        Trace { steps, end }
    }
}

/// The clock of `process` in a world with `exits`, if it has one there.
fn clock_of(exits: &Exits, process: usize) -> Option<usize> {
    let place = exits.timed.binary_search(&process).ok()?;
    Some(FIRST_PROCESS_CLOCK + place)
}

fn delay_and_extrapolate(zone: &mut Zone, bounds: &[LuBounds]) {
    let invariant: Vec<Constraint> = (0..bounds.len())
        .filter(|&clock| bounds[clock].upper != NO_BOUND)
        .map(|clock| Constraint::new(clock, ZERO, Bound::at_most(bounds[clock].upper)))
        .collect();
    zone.future();
    let exists = zone.constrain_all(&invariant) && {
        zone.extrapolate(bounds, Extrapolation::LuPlus);
        zone.constrain_all(&invariant)
    };
    assert!(exists, "a clock either starts now or keeps its bound");
}

/// The zone whose clock `i` is `sources[i]` of `zone`. A source of [`ZERO`] makes a clock that
/// starts now.
fn renumbered(zone: &Zone, sources: &[usize]) -> Zone {
    let entries: Vec<Bound> = sources
        .iter()
        .flat_map(|&i| sources.iter().map(move |&j| zone.get(i, j)))
        .collect();
    let mut next = Zone::origin(sources.len() - 1);
    next.assign(&entries);
    next
}
