//! Finds a loop of slots in which each pair comes again within its period (Holte and others 1989).
//!
//! A state is, for each task, the slots since its last turn. There are finitely many, so a loop exists exactly if a
//! search from all zeros, the best state, finds a cycle.

use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashMap;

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

/// For each of `count` pairs, the most slots from one of its turns to the next. `None` if it has no turn.
pub fn gaps(order: &[usize], count: usize) -> Vec<Option<u32>> {
    let (mut last, mut widest) = (vec![None; count], vec![None; count]);
    for (slot, &pair) in order.iter().chain(order).enumerate() {
        widest[pair] = widest[pair].max(last[pair].replace(slot).map(|last| (slot - last) as u32));
    }
    widest
}

pub fn meets(order: &[usize], periods: &[Option<u32>]) -> bool {
    let is_met = |(gap, period): (Option<u32>, &Option<u32>)| {
        gap.is_some_and(|gap| period.is_none_or(|most| gap <= most))
    };
    gaps(order, periods.len())
        .into_iter()
        .zip(periods)
        .all(is_met)
}

pub fn arrange(periods: &[Option<u32>], budget: &Budget) -> Result<Loop> {
    let once: Vec<usize> = (0..periods.len()).collect();
    if meets(&once, periods) {
        return Ok(Loop::Found(once));
    }
    let (urgent, idle): (Vec<usize>, Vec<usize>) =
        once.iter().partition(|&&pair| periods[pair].is_some());
    let tasks: Vec<u32> = periods
        .iter()
        .flatten()
        .copied()
        .chain((!idle.is_empty()).then_some(IDLE_PERIOD))
        .collect();
    let cycle = match budget
        .attempt(WORK, |budget| cycle(&tasks, budget))?
        .or_else(|| harmonic(&tasks).map(Some))
    {
        Some(Some(cycle)) => cycle,
        Some(None) => return Ok(Loop::Impossible),
        None => return Ok(Loop::Unknown),
    };
    let (mut order, mut turns) = (Vec::new(), 0);
    while order.is_empty() || turns < idle.len() {
        for &task in &cycle {
            order.push(
                urgent
                    .get(task)
                    .copied()
                    .unwrap_or_else(|| idle[turns % idle.len()]),
            );
            turns += usize::from(task == urgent.len());
        }
    }
    Ok(Loop::Found(order))
}

/// Shortens the periods until each divides the next. Those fit whenever there are slots enough (Chan and Chin 1992).
fn harmonic(periods: &[u32]) -> Option<Vec<usize>> {
    let shortest = periods
        .iter()
        .fold(IDLE_PERIOD, |least, &period| least.min(period));
    (shortest / 2 + 1..=shortest).rev().find_map(|base| {
        let shortened = |&period: &u32| (base << (period.min(IDLE_PERIOD) / base).ilog2()) as usize;
        let mut tasks: Vec<(usize, usize)> = periods.iter().map(shortened).zip(0..).collect();
        tasks.sort_unstable();
        let mut slots = vec![None; tasks.last()?.0];
        for (period, task) in tasks {
            let first = slots.iter().position(Option::is_none)?;
            slots[first..]
                .iter_mut()
                .step_by(period)
                .for_each(|slot| *slot = Some(task));
        }
        Some(slots.into_iter().flatten().collect())
    })
}

fn cycle(periods: &[u32], budget: &Budget) -> Result<Option<Vec<usize>>> {
    if periods
        .iter()
        .map(|&period| 1.0 / f64::from(period))
        .sum::<f64>()
        > 1.0 + 1e-9
    {
        return Ok(None);
    }
    // The task that has waited longest is tried first, so it is last here.
    let turns = |ages: &[u32]| {
        let mut tasks: Vec<usize> = (0..periods.len()).collect();
        tasks.sort_by_key(|&task| (ages[task], std::cmp::Reverse((periods[task], task))));
        tasks
    };
    let (start, wanted) = (
        vec![0; periods.len()],
        Vec::from_iter(periods.iter().copied().map(Some)),
    );
    // For each state, its depth while it is on the path.
    let mut seen = FxHashMap::from_iter([(start.clone(), Some(0))]);
    let (mut path, mut order) = (vec![(turns(&start), start)], Vec::new());
    while let Some((untried, ages)) = path.last_mut() {
        let Some(task) = untried.pop() else {
            seen.insert(std::mem::take(ages), None);
            path.pop();
            order.pop();
            continue;
        };
        let next: Vec<u32> = ages
            .iter()
            .enumerate()
            .map(|(at, age)| if at == task { 0 } else { age + 1 })
            .collect();
        let mut left: Vec<u32> = periods
            .iter()
            .zip(&next)
            .map(|(period, age)| period.saturating_sub(*age))
            .collect();
        left.sort_unstable();
        let size = || (seen.len(), seen.len() * (50 + 4 * periods.len()));
        budget.spend(20 * periods.len(), size)?;
        if left
            .iter()
            .enumerate()
            .any(|(before, &left)| left as usize <= before)
            || seen.get(&next) == Some(&None)
        {
            continue;
        }
        order.push(task);
        if let Some(&Some(depth)) = seen.get(&next) {
            return Ok(Some(order.split_off(depth)));
        } else if order.len() <= IDLE_PERIOD as usize
            && next.iter().all(|&age| (age as usize) < order.len())
        {
            // Every task has had a turn, so the path may be a loop as it is.
            budget.spend(order.len(), size)?;
            if meets(&order, &wanted) {
                return Ok(Some(order));
            }
        }
        seen.insert(next.clone(), Some(order.len()));
        path.push((turns(&next), next));
    }
    Ok(None)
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
