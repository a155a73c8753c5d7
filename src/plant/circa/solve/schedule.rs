//! Finds the pairs' deadlines together with a loop that meets them.
//!
//! While a world lasts, only its own pair's test is true, so every other slot takes at most one test's time. A pair
//! that comes every `n` slots therefore has a latency of `n` tests. Pairs may share a margin, so no one set of
//! deadlines is the loosest. An unsafe loop shows which pairs might be the one that must come sooner, and each is tried.

use super::pinwheel::{Loop, arrange, gaps};
use super::planner::Effort;
use super::verifier::{Choices, Verdict, verify};
use super::worlds::Worlds;
use crate::base::error::Result;
use crate::plant::circa::controller::pair::Pair;
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashSet;

/// The work of trying all deadlines for one plan.
const WORK: u64 = 1 << 29;

/// A loop, or periods that none was found for.
type Arranged = std::result::Result<Vec<usize>, Vec<Option<u32>>>;

/// A plan that is safe if every action starts within one test's time.
pub struct Scheduler<'a, 'b> {
    pub worlds: &'a mut Worlds<'b>,
    pub choices: &'a Choices,
    pub pairs: &'a mut [Pair],
    pub effort: &'a mut Effort,
    pub budget: &'a Budget<'a>,
}

fn with(periods: &[Option<u32>], pair: usize, period: u32) -> Vec<Option<u32>> {
    let mut periods = periods.to_vec();
    periods[pair] = Some(period);
    periods
}

impl Scheduler<'_, '_> {
    /// The longest period that zones can hold.
    fn longest(&self) -> u32 {
        (self.worlds.domain.horizon / self.worlds.domain.test_time) as u32
    }

    /// `None` if the plan fails with these periods, or comes to a world that it has no choice for.
    fn check(&mut self, periods: &[Option<u32>]) -> Result<Option<Verdict>> {
        let mut latencies = vec![None; self.worlds.domain.actions.len()];
        for (pair, period) in self.pairs.iter().zip(periods) {
            let held = period.filter(|&period| period <= self.longest());
            latencies[pair.action] =
                held.map(|period| period as i32 * self.worlds.domain.test_time);
        }
        let verdict = verify(self.worlds, (self.choices, &latencies), true, self.budget)?;
        self.effort.verifications += 1;
        self.effort.zones += verdict.zones;
        Ok(Some(verdict).filter(|verdict| verdict.failure.is_none() && verdict.havens.is_empty()))
    }

    /// The largest number from `safe` on and below `failing` that `change` makes safe periods of.
    fn bisect(
        &mut self,
        [mut safe, mut failing]: [u32; 2],
        change: impl Fn(u32) -> Vec<Option<u32>>,
    ) -> Result<u32> {
        while safe + 1 < failing {
            let middle = ((safe + failing) / 2).min(4 * safe + 1);
            *if self.check(&change(middle))?.is_some() {
                &mut safe
            } else {
                &mut failing
            } = middle;
        }
        Ok(safe)
    }

    /// Lengthens safe periods until none can be longer. Those that need no bound lose theirs first, and the
    /// rest grow together before each grows alone, so that a margin that they share is split.
    fn relax(&mut self, periods: &mut [Option<u32>]) -> Result<()> {
        for pair in 0..periods.len() {
            let old = periods[pair].take();
            if self.check(periods)?.is_none() {
                periods[pair] = old;
            }
        }
        let (old, end) = (periods.to_vec(), self.longest() + 1);
        if let Some(&widest) = old.iter().flatten().max() {
            let longer = |more: u32| {
                Vec::from_iter(old.iter().map(|period| period.map(|period| period + more)))
            };
            periods.copy_from_slice(&longer(
                self.bisect([0, end.saturating_sub(widest)], longer)?,
            ));
        }
        for pair in 0..periods.len() {
            if let Some(safe) = periods[pair] {
                periods[pair] =
                    Some(self.bisect([safe, end], |period| with(periods, pair, period))?);
            }
        }
        Ok(())
    }

    /// Given unsafe periods, pairs with bounds of which every safe loop meets at least one.
    fn remedies(&mut self, mut periods: Vec<Option<u32>>) -> Result<Vec<(usize, u32)>> {
        let mut remedies = Vec::new();
        for pair in 0..periods.len() {
            let failing = periods[pair].replace(1).expect("a loop has every pair");
            if self.check(&periods)?.is_some() {
                let safe = self.bisect([1, failing], |period| with(&periods, pair, period))?;
                periods[pair] = Some(safe + 1);
                remedies.push((pair, safe));
            }
        }
        Ok(remedies)
    }

    /// A plain round of the pairs, or else a loop for deadlines that split their margins evenly; or else those deadlines.
    fn guess(&mut self) -> Result<Arranged> {
        let (count, mut even) = (self.pairs.len(), vec![Some(1); self.pairs.len()]);
        if self.check(&vec![Some(count as u32); count])?.is_some() {
            return Ok(Ok((0..count).collect()));
        }
        self.relax(&mut even)?;
        Ok(if let Loop::Found(order) = arrange(&even, self.budget)? {
            Ok(order)
        } else {
            Err(even)
        })
    }

    /// Tries all safe deadlines. `None` if some could not be decided.
    fn search(&mut self) -> Result<Option<Arranged>> {
        let (mut open, mut seen, mut impossible) = (
            vec![vec![None; self.pairs.len()]],
            FxHashSet::default(),
            None,
        );
        let mut is_whole = true;
        while let Some(periods) = open.pop() {
            let found = arrange(&periods, self.budget)?;
            is_whole &= !matches!(found, Loop::Unknown);
            let Loop::Found(order) = found else {
                impossible.get_or_insert(periods);
                continue;
            };
            let actual = gaps(&order, periods.len());
            if self.check(&actual)?.is_some() {
                return Ok(Some(Ok(order)));
            }
            for (pair, most) in self.remedies(actual)? {
                let tighter = with(&periods, pair, most);
                open.extend(seen.insert(tighter.clone()).then_some(tighter));
            }
        }
        Ok(is_whole.then(|| Err(impossible.unwrap_or_default())))
    }

    /// The loop, and the verdict on the plan with the periods that the pairs then have. Or else why there is none.
    pub fn run(mut self) -> Result<std::result::Result<(Vec<usize>, Verdict), String>> {
        let order = match self.guess()? {
            Ok(order) => order,
            Err(even) => {
                let (worlds, pairs, effort) =
                    (&mut *self.worlds, &mut *self.pairs, &mut *self.effort);
                let search = |budget: &Budget| {
                    Scheduler {
                        worlds,
                        choices: self.choices,
                        pairs,
                        effort,
                        budget,
                    }
                    .search()
                };
                match self.budget.attempt(WORK, search)?.flatten() {
                    Some(Ok(order)) => order,
                    Some(Err(periods)) => {
                        let (count, time, demands) = (
                            self.pairs.len(),
                            self.worlds.domain.test_time,
                            self.demands(&periods),
                        );
                        return Ok(Err(format!(
                            "a loop of {count} pairs, with tests that take {time}, has too few slots to test {demands}, \
                             and no other deadlines that are safe fit"
                        )));
                    }
                    None => {
                        let demands = self.demands(&even);
                        return Ok(Err(format!(
                            "the search gave up before it found a loop, such as one that tests {demands}"
                        )));
                    }
                }
            }
        };
        let mut periods = gaps(&order, self.pairs.len());
        self.relax(&mut periods)?;
        self.pairs
            .iter_mut()
            .zip(&periods)
            .for_each(|(pair, period)| pair.period = *period);
        Ok(Ok((
            order,
            self.check(&periods)?
                .expect("shorter periods than safe ones are safe, and so are relaxed ones"),
        )))
    }

    fn demands(&self, periods: &[Option<u32>]) -> String {
        let demand = |(pair, period): (&Pair, &Option<u32>)| {
            Some(format!(
                "`{}` in one of every {}",
                self.worlds.domain.actions[pair.action].name,
                (*period)?
            ))
        };
        self.pairs
            .iter()
            .zip(periods)
            .filter_map(demand)
            .collect::<Vec<_>>()
            .join(" and ")
    }
}
