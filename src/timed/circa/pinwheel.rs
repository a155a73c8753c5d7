//! Finds a loop of slots in which each pair comes again within its period (Holte and others 1989).
//!
//! A state is, for each task, the slots since its last turn. There are finitely many, so a loop exists exactly if a
//! search from all zeros, the best state, finds a cycle.

use crate::error::{Error, Result};
use crate::timed::budget::Budget;
use rustc_hash::FxHashMap;

/// The pairs that have no period share one task, which has this one.
const IDLE_PERIOD: u32 = 1024;
/// The most ages in the states of one search.
const MAX_AGES: usize = 1 << 23;

/// For each of `count` pairs, the most slots from one of its turns to the next. `None` if it has no turn.
pub fn gaps(order: &[usize], count: usize) -> Vec<Option<u32>> {
    let (mut last, mut widest) = (vec![None; count], vec![None; count]);
    for (slot, &pair) in order.iter().chain(order).enumerate() {
        widest[pair] = widest[pair].max(last[pair].replace(slot).map(|last| (slot - last) as u32));
    }
    widest
}

pub fn meets(order: &[usize], periods: &[Option<u32>]) -> bool {
    let is_met =
        |(gap, period): (Option<u32>, &Option<u32>)| gap.is_some_and(|gap| period.is_none_or(|most| gap <= most));
    gaps(order, periods.len()).into_iter().zip(periods).all(is_met)
}

/// `None` if there is no loop.
pub fn arrange(periods: &[Option<u32>], budget: &Budget) -> Result<Option<Vec<usize>>> {
    let once: Vec<usize> = (0..periods.len()).collect();
    if meets(&once, periods) {
        return Ok(Some(once));
    }
    let (urgent, idle): (Vec<usize>, Vec<usize>) = once.iter().partition(|&&pair| periods[pair].is_some());
    let tasks: Vec<u32> = periods.iter().flatten().copied().chain((!idle.is_empty()).then_some(IDLE_PERIOD)).collect();
    let Some(cycle) = cycle(&tasks, budget)? else { return Ok(None) };
    let (mut order, mut turns) = (Vec::new(), 0);
    while order.is_empty() || turns < idle.len() {
        for &task in &cycle {
            order.push(urgent.get(task).copied().unwrap_or_else(|| idle[turns % idle.len()]));
            turns += usize::from(task == urgent.len());
        }
    }
    Ok(Some(order))
}

fn cycle(periods: &[u32], budget: &Budget) -> Result<Option<Vec<usize>>> {
    if periods.iter().map(|&period| 1.0 / f64::from(period)).sum::<f64>() > 1.0 + 1e-9 {
        return Ok(None);
    }
    // The task that has waited longest is tried first, so it is last here.
    let turns = |ages: &[u32]| {
        let mut tasks: Vec<usize> = (0..periods.len()).collect();
        tasks.sort_by_key(|&task| (ages[task], std::cmp::Reverse((periods[task], task))));
        tasks
    };
    let (start, wanted) = (vec![0; periods.len()], Vec::from_iter(periods.iter().copied().map(Some)));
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
        let next: Vec<u32> = ages.iter().enumerate().map(|(at, age)| if at == task { 0 } else { age + 1 }).collect();
        let mut left: Vec<u32> = periods.iter().zip(&next).map(|(period, age)| period.saturating_sub(*age)).collect();
        left.sort_unstable();
        budget.spend(20 * periods.len() + order.len(), || (seen.len(), seen.len() * (50 + 4 * periods.len())))?;
        if left.iter().enumerate().any(|(before, &left)| left as usize <= before) || seen.get(&next) == Some(&None) {
            continue;
        }
        order.push(task);
        if let Some(&Some(depth)) = seen.get(&next) {
            return Ok(Some(order.split_off(depth)));
        } else if order.len() <= IDLE_PERIOD as usize && meets(&order, &wanted) {
            return Ok(Some(order));
        } else if seen.len() * periods.len() > MAX_AGES {
            let error = Error::limit("the search for a loop that meets the deadlines is past its limit");
            return Err(error.help("a shorter `test_time` leaves it more room"));
        }
        seen.insert(next.clone(), Some(order.len()));
        path.push((turns(&next), next));
    }
    Ok(None)
}
