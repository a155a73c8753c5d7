//! Runs that show a verdict. Each follows a strategy in a game of one player, who makes all the moves.

use super::backward::{Arena, Set};
use super::predecessor::{Act, Rule, Terms, Timelock};
use super::{Solution, has_origin};
use crate::error::Result;
use crate::game::fixpoint::Bounds;
use crate::ltl::Acceptance;
use crate::timed::budget::Budget;
use crate::timed::explore::{Graph, LinkKind, NONE, Share};
use crate::timed::play::{Ending, Path, Play, with_trace};
use crate::timed::zone::{Delays, Federation, Reset, Valuation, Zone};
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether there is a run, and the run if it was asked for and can be timed in doubles.
pub type Witness = (bool, Option<Play>);

fn each(graph: &Graph, share: impl Fn(u32) -> Share) -> Set {
    graph.nodes().map(|node| if graph.is_expanded(node) { share(node) } else { Share::Nothing }).collect()
}

/// The part of each node that has all of `with` and none of `without`.
fn coloured(graph: &Graph, with: u64, without: u64) -> Set {
    each(graph, |node| {
        let classes = graph.vertex(node).classes.iter().filter(|class| class.0 & (with | without) == with);
        classes.fold(Share::Nothing, |all, class| all.combine(&class.1, true, || graph.space.zone(node)))
    })
}

fn solitaire(arena: &Arena, acceptance: &Acceptance, bounds: Bounds<Set>, ending: Ending) -> Result<Witness> {
    let end = bounds.lower.clone();
    let (won, rules) = arena.solve(acceptance, bounds)?;
    let exists = has_origin(arena.graph, &won);
    Ok((exists, (exists && arena.records).then(|| follow(arena.graph, &rules, &end, ending)).flatten()))
}

fn run_into(graph: &Graph, end: Set, within: Set, records: bool, budget: &Budget) -> Result<Witness> {
    let arena = Arena { graph, terms: Terms::SOLITAIRE, records, budget };
    solitaire(&arena, &Acceptance::NEVER, Bounds { lower: end, upper: within }, Ending::Reached)
}

/// `E<>` of the goal, on an explored graph.
pub fn run_to_goal(graph: &Graph, records: bool, budget: &Budget) -> Result<Witness> {
    run_into(
        graph,
        each(graph, |node| graph.vertex(node).goal.clone()),
        each(graph, |_| Share::Everything),
        records,
        budget,
    )
}

/// `E[]` of the safe predicate, on an explored graph.
pub fn endless_run(graph: &Graph, records: bool, budget: &Budget) -> Result<Witness> {
    let bounds =
        Bounds { lower: each(graph, |_| Share::Nothing), upper: each(graph, |node| graph.vertex(node).safe.clone()) };
    solitaire(&Arena { graph, terms: Terms::SOLITAIRE, records, budget }, &Acceptance::ALWAYS, bounds, Ending::Reached)
}

/// A run to where the first pair recurs, from which it persists for ever.
pub fn leads_to_violation(graph: &Graph, records: bool, budget: &Budget) -> Result<Witness> {
    use crate::game::fixpoint::Sets;
    let (arena, nothing) = (Arena { graph, terms: Terms::SOLITAIRE, records, budget }, each(graph, |_| Share::Nothing));
    let (endless, staying) =
        arena.solve(&Acceptance::ALWAYS, Bounds { lower: nothing.clone(), upper: coloured(graph, 0, 1) })?;
    let start = arena.intersection(&endless, &coloured(graph, 2, 0))?;
    let (won, going) =
        arena.solve(&Acceptance::NEVER, Bounds { lower: start.clone(), upper: each(graph, |_| Share::Everything) })?;
    let timed = |step| {
        let mut walk = Walk::new(graph, step);
        walk.follow(&going, &start, Ending::Reached)?;
        walk.follow(&staying, &nothing, Ending::Reached)?;
        walk.path.replay(&graph.task().network)
    };
    let exists = has_origin(graph, &won);
    Ok((exists, (exists && records).then(|| Path::STEPS.into_iter().find_map(timed)).flatten()))
}

/// A safe run to a state from which the controller wins. The solution must be whole.
pub fn cooperation(Solution { graph, won, .. }: &Solution, records: bool, budget: &Budget) -> Result<Witness> {
    run_into(graph, won[..].into(), each(graph, |node| graph.vertex(node).safe.clone()), records, budget)
}

/// Fails if an invalid evaluation that the graph has met can really happen.
pub fn check_faults(graph: &Graph, budget: &Budget) -> Result<()> {
    // A fault counts only before the play is won or lost.
    let open =
        |node| graph.vertex(node).safe.combine(&graph.vertex(node).goal.complement(), false, || graph.space.zone(node));
    let mut range = 0..graph.faults.len();
    while !range.is_empty() {
        let mut zones = FxHashMap::<u32, Federation>::default();
        graph.faults[range.clone()]
            .iter()
            .for_each(|(node, zone, _)| zones.entry(*node).or_default().add(zone.clone()));
        let share = |node| {
            zones
                .get(&node)
                .map_or(Share::Nothing, |zones| Share::new(open(node).clip(zones.clone()), &graph.space.zone(node)))
        };
        // Halving finds one that is real, to be reported with its own trace.
        range = match run_into(graph, each(graph, share), each(graph, open), range.len() == 1, budget)? {
            (true, play) if range.len() == 1 => {
                return Err(with_trace(graph.faults[range.start].2.clone(), play.as_ref()));
            }
            (true, _) => range.start..range.start + range.len() / 2,
            (false, _) => range.end..graph.faults.len(),
        };
    }
    Ok(())
}

/// The same, whenever the faults have doubled since `checked` of them were.
pub fn check_faults_now_and_then(graph: &Graph, checked: &mut usize, budget: &Budget) -> Result<()> {
    if graph.faults.len() <= 2 * *checked {
        return Ok(());
    }
    *checked = graph.faults.len();
    check_faults(graph, budget)
}

impl Solution<'_> {
    /// A play that the environment wins, and in which the controller never has a chance. The game must be
    /// lost, and have been solved with records.
    pub fn losing_play(&self, budget: &Budget) -> Result<Option<Play>> {
        let (graph, task) = (&self.graph, self.graph.task());
        if self.rules.is_none() {
            return Ok(Path::STEPS.into_iter().find_map(|step| Walk::new(graph, step).resist(&self.losses)));
        }
        let timelock = if task.ticks.is_empty() { Timelock::Repeats } else { Timelock::Wins };
        let arena =
            Arena { graph, terms: Terms { is_solitaire: true, timelock, has_ticks: true }, records: true, budget };
        let (lower, upper) = (
            each(graph, |node| graph.vertex(node).safe.complement()),
            each(graph, |node| self.won[node as usize].complement()),
        );
        Ok(solitaire(&arena, &task.acceptance().negated(), Bounds { lower, upper }, Ending::Violated)?.1)
    }
}

fn follow(graph: &Graph, rules: &[Vec<Rule>], end: &[Share], ending: Ending) -> Option<Play> {
    Path::STEPS.into_iter().find_map(|step| {
        let mut walk = Walk::new(graph, step);
        walk.follow(rules, end, ending)?;
        walk.path.replay(&graph.task().network)
    })
}

/// One state that moves through the graph.
struct Walk<'a> {
    graph: &'a Graph<'a>,
    node: u32,
    clocks: Valuation,
    path: Path,
    /// How long after a strict bound to act, at most.
    step: f64,
}

impl<'a> Walk<'a> {
    fn new(graph: &'a Graph<'a>, step: f64) -> Self {
        let clocks = Valuation::origin(graph.task().network.clocks.len());
        Self { graph, node: graph.root, clocks, path: Path::new(Ending::Reached), step }
    }

    fn after(&self, delay: f64) -> Valuation {
        let mut clocks = self.clocks.clone();
        clocks.wait(delay);
        clocks
    }

    fn wait(&mut self, delay: f64) {
        self.clocks.wait(delay);
        self.path.wait(delay);
    }

    fn take(&mut self, link: usize) {
        let (link, step) = (&self.graph.links[link], self.graph.step(&self.graph.links[link]));
        self.clocks.reset(&step.resets);
        self.node = link.target;
        if link.kind != LinkKind::Jump {
            self.path.take(&step.parts);
        }
    }

    /// The possible delays, in order: one at each border of `zones`, and one just after it.
    fn moments<'z>(&self, zones: impl Iterator<Item = &'z Zone>) -> Vec<f64> {
        let mode = self.graph.space.mode(self.node);
        let Some(allowed) = self.clocks.delays(mode.invariant.iter().copied()).filter(|_| mode.can_delay()) else {
            return vec![0.0];
        };
        let spans = zones.filter_map(|zone| self.clocks.delays(zone.constraints())).chain([allowed]);
        let mut borders: Vec<f64> = spans.flat_map(|delays| [delays.first, delays.last]).collect();
        borders.sort_by(f64::total_cmp);
        borders.dedup();
        let between = |pair: &[f64]| {
            Delays { first: pair[0], last: pair[1], lacks_first: true, lacks_last: true }.early(self.step)
        };
        let all = borders.windows(2).flat_map(|pair| [between(pair), pair[1]]);
        [0.0].into_iter().chain(all).filter(|&delay| allowed.contains(delay)).collect()
    }

    /// How the play ends if nothing more is done.
    fn rest(&mut self, moments: &[f64]) {
        let mode = self.graph.space.mode(self.node);
        let is_endless = mode.can_delay() && mode.deadlines().next().is_none();
        self.wait(if is_endless { 0.0 } else { moments[moments.len() - 1] });
        self.path.ending = if is_endless { Ending::Idle } else { Ending::Timelock };
    }

    /// Goes by `rules` until it is in `end`, rests, or repeats a move. `None` if times got too fine.
    fn follow(&mut self, rules: &[Vec<Rule>], end: &[Share], ending: Ending) -> Option<()> {
        let (mut by_node, mut taken, mut memory) = (FxHashMap::<_, Vec<&Rule>>::default(), FxHashSet::default(), 0);
        for (memory, rule) in
            rules.iter().enumerate().flat_map(|(memory, rules)| rules.iter().map(move |rule| (memory, rule)))
        {
            by_node.entry((memory, rule.node)).or_default().push(rule);
        }
        'moves: loop {
            let (own, goal) = (
                by_node.get(&(memory, self.node)).map_or(&[][..], Vec::as_slice),
                end[self.node as usize].inside(&self.graph.space.zone(self.node)),
            );
            let (moments, mut last) =
                (self.moments(own.iter().map(|rule| &rule.zone).chain(goal.zones())), None::<&Rule>);
            for &delay in &moments {
                let clocks = self.after(delay);
                if goal.zones().iter().any(|zone| clocks.is_in(zone)) {
                    self.wait(delay);
                    self.path.ending = ending;
                    return Some(());
                }
                let rule = *own.iter().find(|rule| clocks.is_in(&rule.zone))?;
                if let Some(left) =
                    last.replace(rule).filter(|left| left.colours != rule.colours && left.memory != memory)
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
                    Act::Tick(tick) => {
                        self.clocks.reset(&[Reset { clock: self.graph.task().ticks[tick].clock as u16, value: 0 }])
                    }
                    Act::Done | Act::Wait => {}
                }
                memory = rule.memory;
                continue 'moves;
            }
            self.rest(&moments);
            return Some(());
        }
    }

    /// A lost safety game, in which the controller holds out as well as it can. `losses` are in the order
    /// in which they were proved, and every move leads to an earlier one.
    fn resist(mut self, losses: &[(u32, Zone)]) -> Option<Play> {
        let (graph, mut by_node) = (self.graph, FxHashMap::<u32, Vec<usize>>::default());
        losses.iter().enumerate().for_each(|(rank, loss)| by_node.entry(loss.0).or_default().push(rank));
        let ranks = |node: u32| by_node.get(&node).map_or(&[][..], Vec::as_slice).iter().copied();
        let rank = |node: u32, clocks: &Valuation| ranks(node).find(|&rank| clocks.is_in(&losses[rank].1));
        loop {
            let (zone, now) = (graph.space.zone(self.node), rank(self.node, &self.clocks)?);
            // Where each link leads into each earlier loss.
            let mut ways = Vec::new();
            for link in graph.outgoing(self.node).filter(|&link| graph.links[link].target != NONE) {
                let step = graph.step(&graph.links[link]);
                for earlier in ranks(graph.links[link].target).take_while(|&earlier| earlier < now) {
                    let mut from = losses[earlier].1.clone();
                    ways.extend(
                        (from.undo(&step.resets) && from.constrain_all(&step.guard) && from.intersect(&zone))
                            .then_some((link, earlier, from)),
                    );
                }
            }
            let unsafe_part = graph.vertex(self.node).safe.outside(&zone);
            let moments = self.moments(ways.iter().map(|way| &way.2).chain(unsafe_part.zones()));
            // The controller takes its best move before the environment strikes, unless waiting does as well.
            let (mut own, mut strike) = (None::<(usize, f64, Option<usize>)>, None);
            for &delay in &moments {
                let clocks = self.after(delay);
                let mut open: Vec<_> = ways.iter().filter(|way| clocks.is_in(&way.2)).collect();
                open.dedup_by_key(|way| way.0);
                let of = |kind| {
                    open.iter()
                        .filter(move |way| graph.links[way.0].kind == kind)
                        .map(|way| (way.1 + 1, delay, Some(way.0)))
                };
                let is_unsafe = unsafe_part.zones().iter().any(|zone| clocks.is_in(zone));
                strike = is_unsafe
                    .then_some((0, delay, None))
                    .or(of(LinkKind::Jump).next())
                    .or(of(LinkKind::Environment).min_by_key(|way| way.0));
                if strike.is_some() {
                    break;
                }
                own = of(LinkKind::Controller).chain(own).max_by_key(|way| way.0);
            }
            let choice = own.into_iter().chain(strike).max_by_key(|way| way.0).map(|way| (way.1, way.2));
            match choice {
                Some((delay, Some(link))) => {
                    self.wait(delay);
                    self.take(link);
                    continue;
                }
                Some((delay, None)) => {
                    self.wait(delay);
                    self.path.ending = Ending::Violated;
                }
                None if graph.task().ticks.is_empty() => return None,
                None => self.rest(&moments),
            }
            return self.path.replay(&graph.task().network);
        }
    }
}
