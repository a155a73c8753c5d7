//! Finds a grid and input values that give a controller, the cheapest first.
//!
//! `regions`, `trim` and `scales` estimate how fine each axis must be beside the others.
//! `refinement` starts coarse and halves the cells of one axis after each loss, and `inputs` picks
//! the values to go with them. Every try goes on to holds.
//!
//! Nothing here bears on soundness: it only picks which problem to solve. What is tried depends on
//! counted effort and never on the clock, which can only cut the search short.
//!
//! A finer grid leaves the requirement as it is. Another period doesn't quite, since the formula is
//! about the samples. So that comes last, only with `--auto`, with a warning, and never if the
//! requirement counts samples.

mod inputs;
mod refinement;
mod regions;
mod scales;
mod trim;

use super::game::{Attempt, Method, without_holds};
use super::holds::{self, Patience};
use super::pipeline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::{Budget, CORE_SECOND, Stage, Watch, during};
use crate::plant::common::Options;
use crate::plant::grid::explain::impossible;
use crate::plant::grid::problem::{GridProblem, Model};
use crate::plant::sampled::found::Found;
use crate::plant::sampled::spec::{Sources, Tuning};
use refinement::Refinement;
use std::sync::Arc;
use std::time::Duration;

const DEFAULT_TIME: Duration = Duration::from_secs(60);
/// The effort that is planned for each second of the search: about what two cores manage.
const EFFORT_PER_SECOND: f64 = 1.6 * CORE_SECOND as f64;
/// The shares of it for the model's own grid, for the holds on that, and for other periods.
const AS_WRITTEN: f64 = 0.25;
const HOLDS_AS_WRITTEN: f64 = 0.1;
const FOR_OTHER_PERIODS: f64 = 0.2;
/// A try's holds may take this many times the effort of the game without them.
const TIMES_THE_FIRST_GAME: u64 = 60;
/// After a win: the share for finer grids, their most cells, and the least gain that is worth one.
const FOR_POLISHING: f64 = 0.05;
const SMALL_GRID: f64 = 2e4;
const WORTHWHILE_GAIN: f64 = 1.03;
const OTHER_PERIODS: [f64; 8] = [2.0, 0.5, 4.0, 0.25, 8.0, 0.125, 16.0, 64.0];

struct Search<'a> {
    written: &'a Arc<GridProblem>,
    options: &'a Options,
    /// The effort for the whole search.
    effort: u64,
    /// The settings that were solved to the end.
    tried: usize,
    /// The attempt to explain if all fail: the model's own, or else the one that wins most.
    fallback: Option<Attempt>,
    /// The limit that the first of the failed tries met.
    refusal: Option<Error>,
    has_skipped_written: bool,
}

/// How a try ended.
enum Tried {
    Won(Box<Attempt>),
    /// With the share of the cells that win.
    Lost(f64),
    TooLarge,
}

pub fn search(written: &Arc<GridProblem>, options: &Options, watch: &Watch) -> Result<Found> {
    let method = Method::of(options);
    // The rest of the time is for saying that nothing was found.
    let time = watch
        .budget()
        .timeout()
        .map_or(DEFAULT_TIME, |time| time.mul_f64(0.9));
    let mut search = Search {
        written,
        options,
        effort: (time.as_secs_f64() * EFFORT_PER_SECOND) as u64,
        tried: 0,
        fallback: None,
        refusal: None,
        has_skipped_written: false,
    };
    let time_left = watch
        .budget()
        .time_left()
        .map_or(time, |left| left.mul_f64(0.9));
    let timed = Watch::new(options.observer.clone(), Budget::new(None, Some(time_left)));
    if let Some(won) = timed.budget().run(|| search.find(&timed))? {
        let found = pipeline::conclude(won, method, watch)?;
        return Ok(with_settings(found, &written.model));
    }
    let remarks = search.remarks();
    let mut found = match (search.fallback.take(), search.refusal) {
        _ if search.has_skipped_written => pipeline::synthesize(written, options, watch)?,
        (Some(attempt), _) => {
            with_settings(pipeline::conclude(attempt, method, watch)?, &written.model)
        }
        (None, Some(error)) => return Err(error),
        (None, None) => {
            return Err(Error::limit(
                "no grid can be solved within the limit of time",
            ));
        }
    };
    if !found.is_impossible && (found.controller.is_none() || !found.reasons.is_empty()) {
        found.reasons.extend(remarks);
    }
    Ok(found)
}

impl Search<'_> {
    fn share(&self, share: f64) -> u64 {
        (self.effort as f64 * share) as u64
    }

    fn may_change_period(&self) -> bool {
        let GridProblem { model, spec, .. } = &**self.written;
        self.options.search && model.map.is_none() && !spec.requirement.counts_samples()
    }

    fn find(&mut self, watch: &Watch) -> Result<Option<Attempt>> {
        if !self.written.model.leaves_choices() {
            match self.as_written(watch)? {
                Tried::Won(attempt) => return Ok(Some(*attempt)),
                Tried::Lost(_) => {}
                Tried::TooLarge => self.has_skipped_written = self.refusal.is_none(),
            }
        }
        let start = during("sizing the grid", || {
            Refinement::new(self.written, self.options)
        })?;
        let for_periods = self.share(FOR_OTHER_PERIODS) * u64::from(self.may_change_period());
        let effort = (self.effort - for_periods).saturating_sub(watch.effort().spent());
        let found = self.refine(start.clone(), &[1.0], effort, watch)?;
        if found.is_some() || !self.may_change_period() || self.has_skipped_written {
            return Ok(found);
        }
        let effort = self.effort.saturating_sub(watch.effort().spent());
        self.refine(start, &OTHER_PERIODS, effort, watch)
    }

    fn as_written(&mut self, watch: &Watch) -> Result<Tried> {
        let for_holds = self.share(HOLDS_AS_WRITTEN);
        let written = self.written;
        let method = Method::of(self.options);
        self.try_within(self.share(AS_WRITTEN), watch, |watch| {
            let attempt = without_holds(written, method, watch)?;
            match attempt.is_useful() {
                true => Ok(attempt),
                false => holds::go_on(attempt, Patience::Brief(for_holds), watch),
            }
        })
    }

    /// Tries ever finer grids, each with every one of the `factors` of the period.
    fn refine(
        &mut self,
        mut grid: Refinement,
        factors: &[f64],
        effort: u64,
        watch: &Watch,
    ) -> Result<Option<Attempt>> {
        let end = watch.effort().spent() + effort;
        while !self.is_hopeless(watch)? {
            let mut best = 0.0_f64;
            for factor in factors {
                let tuning = grid.tuning(self.written.model.period * factor);
                let left = end.saturating_sub(watch.effort().spent());
                let written = self.written;
                let tried =
                    self.try_within(left, watch, |watch| solve_tuned(written, tuning, watch))?;
                match tried {
                    Tried::Won(attempt) => return self.polish(*attempt, grid, watch).map(Some),
                    Tried::Lost(share) => best = best.max(share),
                    Tried::TooLarge => return Ok(None),
                }
            }
            if !grid.refine(best) {
                break;
            }
        }
        Ok(None)
    }

    /// The first grid that wins may be so coarse that its controller is slow, seldom looks at the
    /// plant, and wins little beyond its starts. So finer ones are tried while they are small.
    fn polish(
        &mut self,
        mut best: Attempt,
        mut grid: Refinement,
        watch: &Watch,
    ) -> Result<Attempt> {
        let end = watch.effort().spent() + self.share(FOR_POLISHING).min(2 * CORE_SECOND);
        let period = best.plant.labelled.problem.model.period;
        let written = self.written;
        while grid.refine(0.0) {
            let tuning = grid.tuning(period);
            if tuning
                .cells
                .iter()
                .map(|&cells| cells as f64)
                .product::<f64>()
                > SMALL_GRID
            {
                break;
            }
            let left = end.saturating_sub(watch.effort().spent());
            match watch.within_effort(left, |watch| solve_tuned(written, tuning, watch))? {
                Some(finer) if finer.is_useful() && is_better(&finer, &best) => best = finer,
                Some(_) => {}
                None => break,
            }
        }
        Ok(best)
    }

    /// Whether no grid can help. It is asked only once, when there is a first loss to show for it.
    fn is_hopeless(&self, watch: &Watch) -> Result<bool> {
        if self.tried != 1 {
            return Ok(false);
        }
        let bytes = watch.budget().max_memory();
        let proof = watch.optional("sizing the grid", |watch| {
            impossible::proof(self.written, bytes, watch)
        })?;
        Ok(proof.flatten().is_some())
    }

    fn try_within(
        &mut self,
        effort: u64,
        watch: &Watch,
        solve: impl FnOnce(&Watch) -> Result<Attempt>,
    ) -> Result<Tried> {
        let number = self.tried as u64 + 1;
        let outcome = watch
            .report(Stage::Search, number, None)
            .and_then(|()| watch.within_effort(effort, solve));
        let attempt = match outcome {
            Ok(Some(attempt)) if attempt.is_useful() => return Ok(Tried::Won(attempt.into())),
            Ok(Some(attempt)) => attempt,
            Ok(None) => return Ok(Tried::TooLarge),
            Err(error) if error.kind() == ErrorKind::Limit => {
                self.refusal.get_or_insert(error);
                return Ok(Tried::TooLarge);
            }
            Err(error) => return Err(error),
        };
        self.tried += 1;
        let share = winning_share(&attempt);
        let wins_more = |kept: &Attempt| {
            let problem = &kept.plant.labelled.problem;
            !Arc::ptr_eq(problem, self.written) && share > winning_share(kept)
        };
        let keeps_period = attempt.plant.labelled.problem.model.period == self.written.model.period;
        if keeps_period && self.fallback.as_ref().is_none_or(wins_more) {
            self.fallback = Some(attempt);
        }
        Ok(Tried::Lost(share))
    }

    /// What to say if nothing was found.
    fn remarks(&self) -> Vec<String> {
        let varied = if self.may_change_period() {
            "the grid and the period"
        } else {
            "the grid"
        };
        let mut remarks = vec![format!(
            "none of {} settings of {varied} did better, within the limits of time and memory",
            self.tried
        )];
        if self.options.search && self.written.model.map.is_none() && !self.may_change_period() {
            remarks.push(
                "no other period was tried, since the requirement counts samples and would mean \
                 something else"
                    .to_owned(),
            );
        }
        remarks
    }
}

/// Whether `finer` is worth its larger table.
fn is_better(finer: &Attempt, coarser: &Attempt) -> bool {
    let longest = |attempt: &Attempt| attempt.solved.arena.alphabet.actions.holds.last().copied();
    let steps = |attempt: &Attempt| attempt.solved.solution.steps.unwrap_or(0) as f64;
    winning_share(finer) > WORTHWHILE_GAIN * winning_share(coarser)
        || longest(finer) < longest(coarser)
        || WORTHWHILE_GAIN * steps(finer) < steps(coarser)
}

fn winning_share(attempt: &Attempt) -> f64 {
    attempt.tally.winning / attempt.plant.labelled.problem.model.cells() as f64
}

fn solve_tuned(written: &GridProblem, tuning: Tuning, watch: &Watch) -> Result<Attempt> {
    let tuned = GridProblem::new(&Sources {
        tuning: Some(tuning),
        ..written.spec.sources.clone()
    })?;
    let first = without_holds(&tuned.into(), Method::QUICKEST, watch)?;
    if first.is_useful() {
        return Ok(first);
    }
    let wanted = (TIMES_THE_FIRST_GAME * watch.effort().spent()).max(CORE_SECOND);
    holds::go_on(
        first,
        Patience::Brief(wanted.min(watch.effort().left())),
        watch,
    )
}

/// Says what the search chose, in a form to copy into the model.
fn with_settings(mut found: Found, written: &Model) -> Found {
    let Some(tuning) = &found.problem.spec().sources.tuning else {
        return found;
    };
    let mut settings = vec![format!("period = {}", tuning.period)];
    for (name, cells) in written.state_names().zip(&tuning.cells) {
        settings.push(format!("{name}.cells = {cells}"));
    }
    for (input, values) in written.inputs.iter().zip(tuning.inputs.iter().flatten()) {
        if written.has_bare_inputs || *values != input.values {
            let values: Vec<String> = values.iter().map(f64::to_string).collect();
            settings.push(format!("{}.values = [{}]", input.name, values.join(", ")));
        }
    }
    if tuning.period != written.period {
        found.warnings.push(format!(
            "the period was changed from {} to {}: the controller must be called at the new \
             period, and the formula is about those samples",
            written.period, tuning.period
        ));
    }
    found.settings = Some(settings.join(", "));
    found
}
