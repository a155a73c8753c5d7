//! One concrete state that moves through the graph, to turn a solution into a run.
//!
//! A delay matters only by the zones that it leads into, so a few *moments* stand for all delays. A
//! run is tried with ever smaller margins after strict bounds, until the network itself can replay
//! it.

use super::rule::{Act, Rule};
use crate::plant::timed::explore::{Graph, LinkKind, Subset};
use crate::plant::timed::sim::play::{Ending, Play};
use crate::plant::timed::sim::runner::Path;
use crate::zone::{Delays, Reset, Valuation, Zone};
use rustc_hash::{FxHashMap, FxHashSet};

/// A part of a run that follows one strategy.
pub struct Leg<'a> {
    /// For each value of the memory.
    pub rules: &'a [Vec<Rule>],
    /// Where they lead, for each node.
    pub end: &'a [Subset],
    /// How the run ends if it gets there.
    pub ending: Ending,
}

/// What waiting under a strategy's rules comes to.
enum Event<'r> {
    /// The end of the leg.
    Arrives,
    /// The colours have changed, which gives the memory this value.
    Remembers(usize),
    Acts(&'r Rule),
    /// No rule asks for anything, however long the wait.
    Rests,
}

/// The run that follows each leg in turn. `None` if its times are too fine for doubles.
pub fn follow(graph: &Graph, legs: &[Leg]) -> Option<Play> {
    Path::STEPS.into_iter().find_map(|margin| {
        let mut walk = Walk::new(graph, margin);
        for leg in legs {
            walk.follow(leg)?;
        }
        walk.path.replay(&graph.task().network)
    })
}

pub struct Walk<'a> {
    pub graph: &'a Graph<'a>,
    pub node: u32,
    pub clocks: Valuation,
    pub path: Path,
    /// How long after a strict bound to act, at most.
    margin: f64,
}

impl<'a> Walk<'a> {
    pub fn new(graph: &'a Graph<'a>, margin: f64) -> Self {
        let clocks = Valuation::origin(graph.task().network.clocks.len());
        Self {
            graph,
            node: graph.root,
            clocks,
            path: Path::new(Ending::Reached),
            margin,
        }
    }

    pub fn after(&self, delay: f64) -> Valuation {
        let mut clocks = self.clocks.clone();
        clocks.wait(delay);
        clocks
    }

    pub fn wait(&mut self, delay: f64) {
        self.clocks.wait(delay);
        self.path.wait(delay);
    }

    pub fn take(&mut self, link: usize) {
        let link = &self.graph.links[link];
        let step = self.graph.step(link);
        self.clocks.reset(&step.resets);
        self.node = link.target;
        if link.kind != LinkKind::Jump {
            self.path.take(&step.parts);
        }
    }

    /// The same state, with an empty path.
    pub fn branch(&self) -> Self {
        Self {
            clocks: self.clocks.clone(),
            path: Path::new(Ending::Reached),
            ..*self
        }
    }

    /// The possible delays, in order: one at each border of `zones`, and one just after it.
    pub fn moments<'z>(&self, zones: impl Iterator<Item = &'z Zone>) -> Vec<f64> {
        let mode = self.graph.space.mode(self.node);
        let Some(allowed) = self
            .clocks
            .delays(mode.invariant.iter().copied())
            .filter(|_| mode.can_delay())
        else {
            return vec![0.0];
        };
        let spans = zones
            .filter_map(|zone| self.clocks.delays(zone.constraints()))
            .chain([allowed]);
        let mut borders: Vec<f64> = spans
            .flat_map(|delays| [delays.first, delays.last])
            .collect();
        borders.sort_by(f64::total_cmp);
        borders.dedup();
        let between = |pair: &[f64]| {
            let open = Delays {
                first: pair[0],
                last: pair[1],
                excludes_first: true,
                excludes_last: true,
            };
            open.early(self.margin)
        };
        let all = borders.windows(2).flat_map(|pair| [between(pair), pair[1]]);
        [0.0]
            .into_iter()
            .chain(all)
            .filter(|&delay| allowed.contains(delay))
            .collect()
    }

    /// Ends the play with nothing more done. Time passes for ever, or stops after `longest`.
    fn rest(&mut self, longest: f64) {
        if self.graph.space.mode(self.node).can_diverge() {
            self.wait(0.0);
            self.path.ending = Ending::Idle;
        } else {
            self.wait(longest);
            self.path.ending = Ending::Timelock;
        }
    }

    /// The first thing that happens under the node's `rules`, and its delay. `None` if a moment has
    /// no rule.
    fn next_event<'r>(
        &self,
        rules: &[&'r Rule],
        end: &Subset,
        memory: usize,
    ) -> Option<(f64, Event<'r>)> {
        let end = end.inside(&self.graph.space.zone(self.node));
        let moments = self.moments(rules.iter().map(|rule| &rule.zone).chain(end.zones()));
        let mut previous: Option<&Rule> = None;
        for &delay in &moments {
            let clocks = self.after(delay);
            if end.zones().iter().any(|zone| clocks.is_in(zone)) {
                return Some((delay, Event::Arrives));
            }
            let rule = *rules.iter().find(|rule| clocks.is_in(&rule.zone))?;
            if let Some(left) = previous
                && left.colours != rule.colours
                && left.memory != memory
            {
                return Some((delay, Event::Remembers(left.memory)));
            } else if rule.act != Act::Wait {
                return Some((delay, Event::Acts(rule)));
            }
            previous = Some(rule);
        }
        Some((moments[moments.len() - 1], Event::Rests))
    }

    fn act(&mut self, act: Act) {
        match act {
            Act::Take(link) => self.take(link),
            Act::Tick(tick) => {
                let clock = self.graph.task().ticks[tick].clock as u16;
                self.clocks.reset(&[Reset { clock, value: 0 }]);
            }
            Act::Done | Act::Wait => {}
        }
    }

    /// Goes by the leg's rules until it is at its end, rests, or repeats a move. `None` if times
    /// got too fine.
    fn follow(&mut self, leg: &Leg) -> Option<()> {
        let mut by_place = FxHashMap::<(usize, u32), Vec<&Rule>>::default();
        for (memory, rules) in leg.rules.iter().enumerate() {
            for rule in rules {
                by_place.entry((memory, rule.node)).or_default().push(rule);
            }
        }
        let mut taken = FxHashSet::default();
        let mut memory = 0;
        loop {
            let rules = by_place
                .get(&(memory, self.node))
                .map_or(&[][..], Vec::as_slice);
            let (delay, event) = self.next_event(rules, &leg.end[self.node as usize], memory)?;
            match event {
                Event::Rests => {
                    self.rest(delay);
                    return Some(());
                }
                Event::Arrives => {
                    self.wait(delay);
                    self.path.ending = leg.ending;
                    return Some(());
                }
                Event::Remembers(next) => {
                    self.wait(delay);
                    memory = next;
                }
                Event::Acts(rule) => {
                    self.wait(delay);
                    if !taken.insert(std::ptr::from_ref(rule)) {
                        self.path.ending = Ending::Cycle;
                        return Some(());
                    }
                    self.act(rule.act);
                    memory = rule.memory;
                }
            }
        }
    }
}
