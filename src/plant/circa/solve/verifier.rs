//! Checks a plan, whole or partial, by building only the reachable part of its timed automaton (section 4 of the
//! paper on CIRCA's synthesis module).
//!
//! A state is a world, and the action that is under way, if any. Its zone has clock 1 for the executive, and then a
//! clock only for each timed process that the world enables. No guard compares two clocks, so extrapolation is exact.
//!
//! An idle executive starts the planned action within that action's latency. Then nothing stops the action: it ends
//! within its delay, and if the world has by then left its precondition, the plan has lost a race.

use super::worlds::{Exits, Worlds};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::zone::{Bound, Constraint, Extrapolation, LuBounds, Zone};
use rustc_hash::{FxHashMap, FxHashSet};

/// An action, or `None` to do nothing.
pub type Choice = Option<usize>;
pub type Choices = FxHashMap<u32, Choice>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Process(usize),
    Start(usize),
    Finish(usize),
}

/// A run to failure.
#[derive(Clone, Debug)]
pub struct Trace {
    /// Each step with the world in which it is taken.
    pub steps: Vec<(u32, Step)>,
    pub end: End,
}

/// What the last step of a trace is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Failure,
    /// The end of an action whose precondition is false.
    Race,
    /// One into a world that is known to be lost.
    Lost,
}

#[derive(Default)]
pub struct Verdict {
    pub failure: Option<Trace>,
    /// The worlds that were reached, in that order. Those without a choice were taken as safe havens.
    pub planned: Vec<u32>,
    pub havens: Vec<u32>,
    pub states: usize,
    pub zones: usize,
}

struct Node {
    world: u32,
    running: Choice,
    zone: Zone,
    origin: Option<(usize, Step)>,
    is_covered: bool,
}

struct Verifier<'a, 'b> {
    worlds: &'a mut Worlds<'b>,
    choices: &'a Choices,
    latencies: &'a [Option<i32>],
    nodes: Vec<Node>,
    /// For each state, the nodes that no other covers.
    stored: FxHashMap<(u32, Choice), Vec<usize>>,
    seen: FxHashSet<u32>,
    verdict: Verdict,
}

/// `latencies` has for each action the longest that an idle executive can take to start it, or `None` for no bound.
/// With `stops_at_havens`, the search ends at the first world without a choice.
pub fn verify(
    worlds: &mut Worlds,
    (choices, latencies): (&Choices, &[Option<i32>]),
    stops_at_havens: bool,
    budget: &Budget,
) -> Result<Verdict> {
    let (nodes, stored, seen, verdict) = Default::default();
    let mut this = Verifier {
        worlds,
        choices,
        latencies,
        nodes,
        stored,
        seen,
        verdict,
    };
    for world in 0..this.worlds.domain.initial.len() as u32 {
        let clocks = 1 + this.worlds.exits(world).timed.len();
        this.arrive(world, None, Zone::origin(clocks), None);
    }
    let (mut next, mut bytes) = (0, 0);
    while next < this.nodes.len()
        && this.verdict.failure.is_none()
        && (this.verdict.havens.is_empty() || !stops_at_havens)
    {
        let (size, before) = (this.nodes[next].zone.entries().len(), this.nodes.len());
        if !this.nodes[next].is_covered {
            this.verdict.failure = this.expand(next);
        }
        (next, bytes) = (
            next + 1,
            bytes + (this.nodes.len() - before) * (150 + 4 * size),
        );
        budget.spend(200 + 20 * size, || {
            (this.nodes.len(), bytes + this.worlds.bytes())
        })?;
    }
    Ok(Verdict {
        states: this.stored.len(),
        zones: this.stored.values().map(Vec::len).sum(),
        ..this.verdict
    })
}

/// The zone whose clock `i` is `sources[i]` of `zone`. A source of 0 makes a clock that starts now.
fn renumbered(zone: &Zone, sources: &[usize]) -> Zone {
    let entries: Vec<Bound> = sources
        .iter()
        .flat_map(|&i| sources.iter().map(move |&j| zone.get(i, j)))
        .collect();
    let mut next = Zone::origin(sources.len() - 1);
    next.assign(&entries);
    next
}

impl Verifier<'_, '_> {
    fn arrive(
        &mut self,
        world: u32,
        running: Choice,
        mut zone: Zone,
        origin: Option<(usize, Step)>,
    ) {
        let (choice, domain) = (self.choices.get(&world), self.worlds.domain);
        if self.seen.insert(world) {
            if choice.is_some() {
                &mut self.verdict.planned
            } else {
                &mut self.verdict.havens
            }
            .push(world);
        }
        let Some(&choice) = choice else { return };
        let own = running.map_or_else(
            || self.latencies[choice?],
            |action| domain.actions[action].latest,
        );
        let exits = self.worlds.exits(world);
        let bounds = exits
            .timed
            .iter()
            .map(|&at| (domain.processes[at].earliest, domain.processes[at].latest));
        let ceiling = |(least, most): (i32, Option<i32>)| LuBounds {
            lower: if least > 0 { least } else { -1 },
            upper: most.unwrap_or(-1),
        };
        let ceilings: Vec<LuBounds> = [(0, None), (0, own)]
            .into_iter()
            .chain(bounds)
            .map(ceiling)
            .collect();
        let bounded = ceilings
            .iter()
            .enumerate()
            .filter(|(_, ceiling)| ceiling.upper >= 0);
        let invariant: Vec<_> = bounded
            .map(|(clock, own)| Constraint::new(clock, 0, Bound::at_most(own.upper)))
            .collect();
        zone.future();
        let exists = zone.constrain_all(&invariant) && {
            zone.extrapolate(&ceilings, Extrapolation::LuPlus);
            zone.constrain_all(&invariant)
        };
        assert!(exists, "a clock either starts now or keeps its bound");
        let known = self.stored.entry((world, running)).or_default();
        if known
            .iter()
            .any(|&old| zone.is_subset(&self.nodes[old].zone))
        {
            return;
        }
        known.retain(|&old| {
            self.nodes[old].is_covered = self.nodes[old].zone.is_subset(&zone);
            !self.nodes[old].is_covered
        });
        known.push(self.nodes.len());
        self.nodes.push(Node {
            world,
            running,
            zone,
            origin,
            is_covered: false,
        });
    }

    /// Takes `step` from the part `zone` of a node to the world `next`.
    fn follow(&mut self, node: usize, (exits, zone): (&Exits, &Zone), step: Step, next: u32) {
        let Node { world, running, .. } = self.nodes[node];
        let (running, keeps_clock) = match step {
            Step::Process(_) => (
                running,
                running.is_some() || self.choices.get(&world) == self.choices.get(&next),
            ),
            Step::Start(action) => (Some(action), false),
            Step::Finish(_) => (None, false),
        };
        // A process that stays enabled keeps its clock, however many worlds it runs across.
        let source = |&process: &usize| {
            exits
                .timed
                .binary_search(&process)
                .ok()
                .filter(|_| step != Step::Process(process))
                .map_or(0, |at| at + 2)
        };
        let sources: Vec<usize> = [0, usize::from(keeps_clock)]
            .into_iter()
            .chain(self.worlds.exits(next).timed.iter().map(source))
            .collect();
        self.arrive(
            next,
            running,
            renumbered(zone, &sources),
            Some((node, step)),
        );
    }

    fn expand(&mut self, node: usize) -> Option<Trace> {
        let (&Node { world, running, .. }, zone) =
            (&self.nodes[node], self.nodes[node].zone.clone());
        let (exits, stay) = (self.worlds.exits(world), [Some(world)]);
        let mut steps = Vec::new();
        for (process, results) in &exits.processes {
            let least = Bound::at_most(-self.worlds.domain.processes[*process].earliest);
            let guard = exits
                .timed
                .binary_search(process)
                .ok()
                .map(|at| Constraint::new(0, at + 2, least));
            steps.extend(
                zone.with(guard.as_slice())
                    .map(|zone| (Step::Process(*process), zone, &results[..])),
            );
        }
        match (running, self.choices[&world]) {
            (Some(action), _) => match exits.results(action) {
                Some(results) => steps.push((Step::Finish(action), zone, results)),
                None => return Some(self.trace(node, Step::Finish(action), End::Race)),
            },
            (None, Some(action)) => steps.push((Step::Start(action), zone, &stay)),
            (None, None) => {}
        }
        for (step, zone, results) in steps {
            for next in results {
                let Some(next) = *next else {
                    return Some(self.trace(node, step, End::Failure));
                };
                if self.worlds.is_lost(Some(next)) {
                    return Some(self.trace(node, step, End::Lost));
                }
                self.follow(node, (&exits, &zone), step, next);
            }
        }
        None
    }

    fn trace(&self, node: usize, last: Step, end: End) -> Trace {
        let back = std::iter::successors(Some((node, last)), |&(node, _)| self.nodes[node].origin);
        let mut steps: Vec<_> = back
            .map(|(node, step)| (self.nodes[node].world, step))
            .collect();
        steps.reverse();
        Trace { steps, end }
    }
}

impl Trace {
    pub fn describe(&self, worlds: &Worlds) -> String {
        let domain = worlds.domain;
        let name = |step: Step| match step {
            Step::Process(at) => domain.processes[at].name.clone(),
            Step::Start(at) => format!("{} starts", domain.actions[at].name),
            Step::Finish(at) => format!("{} ends", domain.actions[at].name),
        };
        let start = worlds
            .get(self.steps[0].0)
            .iter()
            .enumerate()
            .map(|(at, &value)| (at, 1 << value))
            .collect();
        let steps: Vec<String> = self.steps.iter().map(|step| name(step.1)).collect();
        let end = match self.end {
            End::Failure => "a failure",
            End::Race => "a race, since its precondition no longer holds",
            End::Lost => "a step to where failure can't be preempted",
        };
        format!(
            "from {}: {}, which is {end}",
            domain.describe(&start),
            steps.join(", ")
        )
    }
}
