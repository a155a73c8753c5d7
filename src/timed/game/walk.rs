//! One concrete state that moves through the graph, to turn a solution into a run.

use super::predecessor::{Act, Rule};
use crate::timed::explore::{Graph, LinkKind, Share};
use crate::timed::play::{Ending, Play};
use crate::timed::runner::Path;
use crate::timed::zone::{Delays, Reset, Valuation, Zone};
use rustc_hash::{FxHashMap, FxHashSet};

/// Rules for each value of the memory, where they lead, and how the run ends if it gets there.
pub type Leg<'a> = (&'a [Vec<Rule>], &'a [Share], Ending);

/// The run that follows each leg in turn. `None` if its times are too fine for doubles.
pub fn follow(graph: &Graph, legs: &[Leg]) -> Option<Play> {
    Path::STEPS.into_iter().find_map(|step| {
        let mut walk = Walk::new(graph, step);
        legs.iter()
            .try_for_each(|&(rules, end, ending)| walk.follow(rules, end, ending))?;
        walk.path.replay(&graph.task().network)
    })
}

pub struct Walk<'a> {
    pub graph: &'a Graph<'a>,
    pub node: u32,
    pub clocks: Valuation,
    pub path: Path,
    /// How long after a strict bound to act, at most.
    step: f64,
}

impl<'a> Walk<'a> {
    pub fn new(graph: &'a Graph<'a>, step: f64) -> Self {
        let clocks = Valuation::origin(graph.task().network.clocks.len());
        Self {
            graph,
            node: graph.root,
            clocks,
            path: Path::new(Ending::Reached),
            step,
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
        let (link, step) = (
            &self.graph.links[link],
            self.graph.step(&self.graph.links[link]),
        );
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
            Delays {
                first: pair[0],
                last: pair[1],
                excludes_first: true,
                excludes_last: true,
            }
            .early(self.step)
        };
        let all = borders.windows(2).flat_map(|pair| [between(pair), pair[1]]);
        [0.0]
            .into_iter()
            .chain(all)
            .filter(|&delay| allowed.contains(delay))
            .collect()
    }

    /// How the play ends if nothing more is done.
    fn rest(&mut self, moments: &[f64]) {
        let mode = self.graph.space.mode(self.node);
        let is_endless = mode.can_diverge();
        self.wait(if is_endless {
            0.0
        } else {
            moments[moments.len() - 1]
        });
        self.path.ending = if is_endless {
            Ending::Idle
        } else {
            Ending::Timelock
        };
    }

    /// Goes by `rules` until it is in `end`, rests, or repeats a move. `None` if times got too fine.
    fn follow(&mut self, rules: &[Vec<Rule>], end: &[Share], ending: Ending) -> Option<()> {
        let (mut by_node, mut taken, mut memory) = (
            FxHashMap::<_, Vec<&Rule>>::default(),
            FxHashSet::default(),
            0,
        );
        for (memory, rule) in rules
            .iter()
            .enumerate()
            .flat_map(|(memory, rules)| rules.iter().map(move |rule| (memory, rule)))
        {
            by_node.entry((memory, rule.node)).or_default().push(rule);
        }
        'moves: loop {
            let (own, goal) = (
                by_node
                    .get(&(memory, self.node))
                    .map_or(&[][..], Vec::as_slice),
                end[self.node as usize].inside(&self.graph.space.zone(self.node)),
            );
            let (moments, mut last) = (
                self.moments(own.iter().map(|rule| &rule.zone).chain(goal.zones())),
                None::<&Rule>,
            );
            for &delay in &moments {
                let clocks = self.after(delay);
                if goal.zones().iter().any(|zone| clocks.is_in(zone)) {
                    self.wait(delay);
                    self.path.ending = ending;
                    return Some(());
                }
                let rule = *own.iter().find(|rule| clocks.is_in(&rule.zone))?;
                if let Some(left) = last
                    .replace(rule)
                    .filter(|left| left.colours != rule.colours && left.memory != memory)
                {
                    self.wait(delay);
                    memory = left.memory;
                    continue 'moves;
                } else if rule.act == Act::Wait {
                    continue;
                }
                self.wait(delay);
                if !taken.insert(std::ptr::from_ref(rule)) {
                    self.path.ending = Ending::Cycle;
                    return Some(());
                }
                match rule.act {
                    Act::Take(link) => self.take(link),
                    Act::Tick(tick) => self.clocks.reset(&[Reset {
                        clock: self.graph.task().ticks[tick].clock as u16,
                        value: 0,
                    }]),
                    Act::Done | Act::Wait => {}
                }
                memory = rule.memory;
                continue 'moves;
            }
            self.rest(&moments);
            return Some(());
        }
    }
}
