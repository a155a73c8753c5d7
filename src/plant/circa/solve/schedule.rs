//! Finds the pairs' deadlines together with a loop that meets them.
//!
//! While a world lasts, only its own pair's test is true, so every other slot takes at most one
//! test's time. A pair that comes every `n` slots therefore has a latency of `n` tests. Pairs may
//! share a margin, so no one set of deadlines is the loosest. An unsafe loop shows which pairs
//! might be the one that must come sooner, and each is tried.

use super::pinwheel::{Loop, arrange};
use super::planner::Effort;
use super::verifier::{AtHaven, Verdict, verify};
use super::worlds::{Choices, Worlds};
use crate::base::error::Result;
use crate::plant::circa::controller::pair::{Pair, Period, gaps};
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashSet;

/// The work of trying all deadlines for one plan.
const WORK: u64 = 1 << 29;

pub enum Schedule {
    /// With the verdict on the plan, under the periods that its pairs now have.
    Found { order: Vec<usize>, verdict: Verdict },
    /// Why there is none.
    Missing(String),
}

enum Arranged {
    Order(Vec<usize>),
    /// Periods that no loop was found for.
    Unmet(Vec<Period>),
}

/// A plan that is safe if every action starts within one test's time.
pub struct Scheduler<'a, 'b> {
    pub worlds: &'a mut Worlds<'b>,
    pub choices: &'a Choices,
    pub pairs: &'a mut [Pair],
    pub effort: &'a mut Effort,
    pub budget: &'a Budget<'a>,
}

impl Scheduler<'_, '_> {
    /// Looks for a loop, and gives the pairs their periods if it finds one.
    pub fn run(mut self) -> Result<Schedule> {
        let order = match self.guess()? {
            Arranged::Order(order) => order,
            Arranged::Unmet(even) => match self.search_within_limit()? {
                Some(Arranged::Order(order)) => order,
                Some(Arranged::Unmet(periods)) => return Ok(self.too_few_slots(&periods)),
                None => return Ok(self.gave_up(&even)),
            },
        };
        let mut periods = gaps(&order, self.pairs.len());
        self.relax(&mut periods)?;
        for (pair, &period) in self.pairs.iter_mut().zip(&periods) {
            pair.period = period;
        }
        let verdict = self
            .check(&periods)?
            .expect("shorter periods than safe ones are safe, and so are relaxed ones");
        Ok(Schedule::Found { order, verdict })
    }

    /// Tries a plain round of the pairs, and then deadlines that split their margins evenly.
    fn guess(&mut self) -> Result<Arranged> {
        let count = self.pairs.len();
        if self.is_safe(&vec![Some(count as u32); count])? {
            return Ok(Arranged::Order((0..count).collect()));
        }
        let mut even = vec![Some(1); count];
        self.relax(&mut even)?;
        Ok(match arrange(&even, self.budget)? {
            Loop::Found(order) => Arranged::Order(order),
            Loop::Impossible | Loop::Unknown => Arranged::Unmet(even),
        })
    }

    fn search_within_limit(&mut self) -> Result<Option<Arranged>> {
        let search = |budget: &Budget| {
            let mut limited = Scheduler {
                worlds: self.worlds,
                choices: self.choices,
                pairs: self.pairs,
                effort: self.effort,
                budget,
            };
            limited.search()
        };
        Ok(self.budget.attempt(WORK, search)?.flatten())
    }

    /// Tries all safe deadlines. `None` if some could not be decided.
    fn search(&mut self) -> Result<Option<Arranged>> {
        let mut open = vec![vec![None; self.pairs.len()]];
        let mut seen = FxHashSet::default();
        let mut first_unmet = None;
        let mut is_exhaustive = true;
        while let Some(periods) = open.pop() {
            let found = arrange(&periods, self.budget)?;
            is_exhaustive &= !matches!(found, Loop::Unknown);
            let Loop::Found(order) = found else {
                first_unmet.get_or_insert(periods);
                continue;
            };
            let actual = gaps(&order, periods.len());
            if self.is_safe(&actual)? {
                return Ok(Some(Arranged::Order(order)));
            }
            for (pair, most) in self.remedies(actual)? {
                let tighter = with_period(&periods, pair, most);
                if seen.insert(tighter.clone()) {
                    open.push(tighter);
                }
            }
        }
        Ok(is_exhaustive.then(|| Arranged::Unmet(first_unmet.unwrap_or_default())))
    }

    /// Given unsafe periods, pairs with bounds of which every safe loop meets at least one.
    fn remedies(&mut self, mut periods: Vec<Period>) -> Result<Vec<(usize, u32)>> {
        let mut remedies = Vec::new();
        for pair in 0..periods.len() {
            let failing = periods[pair].replace(1).expect("a loop has every pair");
            if self.is_safe(&periods)? {
                let safe = self.bisect(1, failing, |period| with_period(&periods, pair, period))?;
                periods[pair] = Some(safe + 1);
                remedies.push((pair, safe));
            }
        }
        Ok(remedies)
    }

    /// Lengthens safe periods until none can be longer. Those that need no bound lose theirs first,
    /// and the rest grow together before each grows alone, so that a margin that they share is
    /// split.
    fn relax(&mut self, periods: &mut [Period]) -> Result<()> {
        for pair in 0..periods.len() {
            let old = periods[pair].take();
            if !self.is_safe(periods)? {
                periods[pair] = old;
            }
        }
        let too_long = self.worlds.domain.longest_period() + 1;
        if let Some(&widest) = periods.iter().flatten().max() {
            let room = too_long.saturating_sub(widest);
            let more = self.bisect(0, room, |more| all_longer(periods, more))?;
            periods.copy_from_slice(&all_longer(periods, more));
        }
        for pair in 0..periods.len() {
            if let Some(safe) = periods[pair] {
                let with = |period| with_period(periods, pair, period);
                periods[pair] = Some(self.bisect(safe, too_long, with)?);
            }
        }
        Ok(())
    }

    /// The largest number from `safe` on and below `failing` that `periods_for` makes safe periods
    /// of.
    fn bisect(
        &mut self,
        mut safe: u32,
        mut failing: u32,
        periods_for: impl Fn(u32) -> Vec<Period>,
    ) -> Result<u32> {
        while safe + 1 < failing {
            // The answer is usually far below `failing`, so the guesses grow from `safe`.
            let middle = ((safe + failing) / 2).min(4 * safe + 1);
            if self.is_safe(&periods_for(middle))? {
                safe = middle;
            } else {
                failing = middle;
            }
        }
        Ok(safe)
    }

    fn is_safe(&mut self, periods: &[Period]) -> Result<bool> {
        Ok(self.check(periods)?.is_some())
    }

    /// `None` if the plan fails with these periods, or comes to a world that it has no choice for.
    fn check(&mut self, periods: &[Period]) -> Result<Option<Verdict>> {
        let domain = self.worlds.domain;
        let mut latencies = vec![None; domain.actions.len()];
        for (pair, period) in self.pairs.iter().zip(periods) {
            latencies[pair.action] = period
                .filter(|&period| period <= domain.longest_period())
                .map(|period| domain.time_of(period));
        }
        let verdict = verify(
            self.worlds,
            self.choices,
            &latencies,
            AtHaven::Stop,
            self.budget,
        )?;
        self.effort.count(&verdict);
        let is_safe = verdict.failure.is_none() && verdict.havens.is_empty();
        Ok(is_safe.then_some(verdict))
    }

    fn too_few_slots(&self, periods: &[Period]) -> Schedule {
        let count = self.pairs.len();
        let time = self.worlds.domain.test_time;
        let demands = self.demands(periods);
        Schedule::Missing(format!(
            "a loop of {count} pairs, with tests that take {time}, has too few slots to test \
             {demands}, and no other deadlines that are safe fit"
        ))
    }

    fn gave_up(&self, periods: &[Period]) -> Schedule {
        let demands = self.demands(periods);
        Schedule::Missing(format!(
            "the search gave up before it found a loop, such as one that tests {demands}"
        ))
    }

    fn demands(&self, periods: &[Period]) -> String {
        let mut demands = Vec::new();
        for (pair, period) in self.pairs.iter().zip(periods) {
            if let Some(period) = period {
                let name = &self.worlds.domain.actions[pair.action].name;
                demands.push(format!("`{name}` in one of every {period}"));
            }
        }
        demands.join(" and ")
    }
}

fn with_period(periods: &[Period], pair: usize, period: u32) -> Vec<Period> {
    let mut periods = periods.to_vec();
    periods[pair] = Some(period);
    periods
}

fn all_longer(periods: &[Period], more: u32) -> Vec<Period> {
    periods
        .iter()
        .map(|period| period.map(|period| period + more))
        .collect()
}
