//! Finds a loop of slots in which each pair comes again within its period (Holte and others 1989).
//!
//! A state is, for each task, the slots since its last turn. There are finitely many, so a loop
//! exists exactly if a search from all zeros, the best state, finds a cycle.

use crate::base::error::Result;
use crate::plant::circa::controller::pair::{Period, meets};
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// The pairs that have no period share one task, which has this one.
const IDLE_PERIOD: u32 = 1024;
/// The work of one search.
const WORK: u64 = 1 << 25;

pub enum Loop {
    Found(Vec<usize>),
    Impossible,
    /// The search gave up.
    Unknown,
}

pub fn arrange(periods: &[Period], budget: &Budget) -> Result<Loop> {
    let once: Vec<usize> = (0..periods.len()).collect();
    if meets(&once, periods) {
        return Ok(Loop::Found(once));
    }
    let (bounded, idle): (Vec<usize>, Vec<usize>) =
        once.iter().partition(|&&pair| periods[pair].is_some());
    let mut tasks: Vec<u32> = periods.iter().flatten().copied().collect();
    if !idle.is_empty() {
        tasks.push(IDLE_PERIOD);
    }
    let cycle = match budget.attempt(WORK, |budget| cycle(&tasks, budget))? {
        Some(Some(cycle)) => cycle,
        Some(None) => return Ok(Loop::Impossible),
        None => match harmonic(&tasks) {
            Some(cycle) => cycle,
            None => return Ok(Loop::Unknown),
        },
    };
    Ok(Loop::Found(unroll(&cycle, &bounded, &idle)))
}

/// Turns tasks into pairs. The `idle` pairs take the turns of the last task in rotation, and the
/// cycle is repeated until each has had one.
fn unroll(cycle: &[usize], bounded: &[usize], idle: &[usize]) -> Vec<usize> {
    let mut order = Vec::new();
    let mut idle_turns = 0;
    while order.is_empty() || idle_turns < idle.len() {
        for &task in cycle {
            if let Some(&pair) = bounded.get(task) {
                order.push(pair);
            } else {
                order.push(idle[idle_turns % idle.len()]);
                idle_turns += 1;
            }
        }
    }
    order
}

/// Shortens the periods until each divides the next. Those fit whenever there are slots enough
/// (Chan and Chin 1992).
fn harmonic(periods: &[u32]) -> Option<Vec<usize>> {
    let shortest = periods.iter().copied().fold(IDLE_PERIOD, u32::min);
    (shortest / 2 + 1..=shortest)
        .rev()
        .find_map(|base| harmonic_from(base, periods))
}

/// Rounds each period down to `base` times a power of two, and fills the slots from the shortest
/// on.
fn harmonic_from(base: u32, periods: &[u32]) -> Option<Vec<usize>> {
    let shortened = |&period: &u32| (base << (period.min(IDLE_PERIOD) / base).ilog2()) as usize;
    let mut tasks: Vec<(usize, usize)> = periods.iter().map(shortened).zip(0..).collect();
    tasks.sort_unstable();
    let &(longest, _) = tasks.last()?;
    let mut slots = vec![None; longest];
    for (period, task) in tasks {
        let first = slots.iter().position(Option::is_none)?;
        for slot in slots[first..].iter_mut().step_by(period) {
            *slot = Some(task);
        }
    }
    Some(slots.into_iter().flatten().collect())
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    /// After so many slots.
    OnPath(usize),
    DeadEnd,
}

/// A state on the path of the search.
struct Frame {
    ages: Vec<u32>,
    /// The task that has waited longest is tried first, so it is last here.
    untried: Vec<usize>,
}

impl Frame {
    fn new(ages: Vec<u32>, periods: &[u32]) -> Self {
        let mut untried: Vec<usize> = (0..periods.len()).collect();
        untried.sort_by_key(|&task| (ages[task], Reverse((periods[task], task))));
        Self { ages, untried }
    }

    fn after_turn_of(&self, task: usize) -> Vec<u32> {
        let mut ages: Vec<u32> = self.ages.iter().map(|age| age + 1).collect();
        ages[task] = 0;
        ages
    }
}

/// A depth-first search. `None` proves that there is no loop.
fn cycle(periods: &[u32], budget: &Budget) -> Result<Option<Vec<usize>>> {
    let density: f64 = periods.iter().map(|&period| 1.0 / f64::from(period)).sum();
    if density > 1.0 + 1e-9 {
        return Ok(None);
    }
    let wanted: Vec<Period> = periods.iter().copied().map(Some).collect();
    let start = vec![0; periods.len()];
    let mut seen = FxHashMap::from_iter([(start.clone(), Visit::OnPath(0))]);
    let mut path = vec![Frame::new(start, periods)];
    let mut order = Vec::new();
    while let Some(frame) = path.last_mut() {
        let Some(task) = frame.untried.pop() else {
            seen.insert(std::mem::take(&mut frame.ages), Visit::DeadEnd);
            path.pop();
            order.pop();
            continue;
        };
        let ages = frame.after_turn_of(task);
        let size = || (seen.len(), seen.len() * (50 + 4 * periods.len()));
        budget.spend(20 * periods.len(), size)?;
        if misses_a_deadline(&ages, periods) || seen.get(&ages) == Some(&Visit::DeadEnd) {
            continue;
        }
        order.push(task);
        if let Some(&Visit::OnPath(depth)) = seen.get(&ages) {
            return Ok(Some(order.split_off(depth)));
        }
        // Once every task has had a turn, the path may be a loop as it is.
        let all_had_turns = ages.iter().all(|&age| (age as usize) < order.len());
        if all_had_turns && order.len() <= IDLE_PERIOD as usize {
            budget.spend(order.len(), size)?;
            if meets(&order, &wanted) {
                return Ok(Some(order));
            }
        }
        seen.insert(ages.clone(), Visit::OnPath(order.len()));
        path.push(Frame::new(ages, periods));
    }
    Ok(None)
}

/// Whether some task is late even if the next turns go by the earliest deadline.
fn misses_a_deadline(ages: &[u32], periods: &[u32]) -> bool {
    let both = periods.iter().zip(ages);
    let mut slots_left: Vec<u32> = both
        .map(|(period, &age)| period.saturating_sub(age))
        .collect();
    slots_left.sort_unstable();
    (0..)
        .zip(slots_left)
        .any(|(tasks_before, left)| left <= tasks_before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn harmonic_loops_meet_their_periods_and_exist_up_to_half_the_slots() {
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..500 {
            let periods: Vec<u32> = (0..rng.usize(1..30))
                .map(|_| rng.u32(2..60) << rng.u32(..3).pow(3))
                .collect();
            match harmonic(&periods) {
                Some(order) => {
                    assert!(
                        meets(&order, &Vec::from_iter(periods.iter().copied().map(Some))),
                        "{periods:?}"
                    )
                }
                None => {
                    assert!(
                        periods
                            .iter()
                            .map(|&period| 1.0 / f64::from(period.min(IDLE_PERIOD)))
                            .sum::<f64>()
                            > 0.5
                    )
                }
            }
        }
    }
}
