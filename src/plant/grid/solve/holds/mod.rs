//! Goes on to holds when moves of one sample lose.
//!
//! At a device's own sampling rate a step is shorter than a cell, and rounding to cells at every
//! sample acts as a drift that no input can beat. A *hold* keeps its input for 2, 4, 8, … samples,
//! and is rounded only at its end. Each length adds a *level* of moves to the game, which is solved
//! again until it is won. Endless holds come last, since they never look at the plant again.

mod horizon;
mod inside;
#[cfg(test)]
mod tests;

use super::alphabet::{Alphabet, Doubt, Inside};
use super::game::{AbstractPlant, Attempt, Labelled, Method};
use super::memory;
use crate::base::error::Result;
use crate::base::progress::{CORE_SECOND, Watch, during};
use crate::ltl::{Hold, Standing};
use crate::output::grouped;
use crate::plant::grid::abstraction::Abstraction;
use crate::plant::grid::problem::MAX_HOLD;
use inside::Tracker;
use std::sync::Arc;

/// Past the horizon, holds are doubled only while that wins this many times as many cells.
const WORTHWHILE_GAIN: f64 = 1.05;
/// The effort that the traps of endless holds get, however much the others took.
const EFFORT_FOR_ENDLESS: u64 = 5 * CORE_SECOND;

/// With [`Patience::Brief`], a level that is not plainly needed is tried only while a checkpoint
/// takes at most this many times the effort of the first level, or if it all takes a trifle.
const TIMES_THE_FIRST_LEVEL: f64 = 1.5;
const TRIFLE: u64 = CORE_SECOND / 20;

/// How much the enclosures of the holds may take. The games are not held to this, since one that is
/// won takes far longer than one that is lost.
#[derive(Clone, Copy)]
pub enum Patience {
    /// There is nothing else to try, so they get this effort.
    Full(u64),
    /// The same at most, but a finer grid will be tried next. A long hold of a nonlinear plant
    /// costs more than that, and gains less.
    Brief(u64),
}

/// Why no longer hold was tried.
enum End {
    Won,
    NoGain,
    Effort,
    Memory,
}

/// Gives the first attempt that is useful, or else the one that wins most.
pub fn go_on(first: Attempt, patience: Patience, watch: &Watch) -> Result<Attempt> {
    let problem = first.plant.labelled.problem.clone();
    if problem.model.hold == Some(1) || !first.solved.arena.objective.standing(0).is_open() {
        return Ok(first);
    }
    let Some(mut ladder) = Ladder::new(&first.plant, watch)? else {
        return Ok(first);
    };
    let mut best = first;
    let end = ladder.climb(&mut best, patience, watch)?;
    let objective = &best.solved.arena.objective;
    let never_ends = objective.monitor.standings().contains(&Standing::Holding);
    if !best.is_useful()
        && never_ends
        && problem.model.hold.is_none()
        && let Some(attempt) = ladder.with_endless(watch)?
    {
        keep_better(&mut best, attempt);
    }
    best.remarks.extend(remark(end, ladder.longest_solved));
    Ok(best)
}

fn keep_better(best: &mut Attempt, other: Attempt) {
    if other.is_useful() || other.tally.winning > best.tally.winning {
        *best = other;
    }
}

fn remark(end: End, longest: usize) -> Option<String> {
    let tried = match longest {
        1 => "no hold was tried".to_owned(),
        _ => format!(
            "keeping each input for up to {} samples was not enough",
            grouped(longest as u64)
        ),
    };
    let next = 2 * longest;
    match end {
        End::Won => None,
        End::NoGain => (longest > 1).then_some(tried),
        End::Effort => Some(format!(
            "{tried}; holds of {next} would take long, and `hold = {next}` in the model asks for \
             them"
        )),
        End::Memory => Some(format!("{tried}; holds of {next} would not fit in memory")),
    }
}

/// The levels so far.
struct Ladder {
    /// Its alphabet has no holds.
    plant: AbstractPlant,
    holds: Vec<(Hold, Inside)>,
    tracker: Tracker,
    longest_solved: usize,
}

impl Ladder {
    /// `None` if there is no memory for holds.
    fn new(first: &AbstractPlant, watch: &Watch) -> Result<Option<Self>> {
        let Labelled {
            problem, layout, ..
        } = &first.labelled;
        let alphabet = during("labelling the cells", || {
            Alphabet::new(problem, layout, Doubt::InsideHolds, watch)
        })?;
        let mut plant = first.clone();
        if !has_room(&plant, 2.0 * Tracker::bytes(&alphabet, layout)) {
            return Ok(None);
        }
        plant.labelled.max_memory -= 2 * Tracker::bytes(&alphabet, layout) as u64;
        let tracker = Tracker::new(&alphabet, layout);
        plant.labelled.alphabet = alphabet.into();
        plant.labelled.method = Method::QUICKEST;
        // An input that is of no use for one sample may be the one to hold.
        if plant.abstraction().is_pruned {
            plant.levels[0] = enclose(&plant, Hold::ONE, watch)?.into();
        }
        Ok(Some(Self {
            plant,
            holds: Vec::new(),
            tracker,
            longest_solved: 1,
        }))
    }

    fn climb(&mut self, best: &mut Attempt, patience: Patience, watch: &Watch) -> Result<End> {
        let model = &self.plant.labelled.problem.model;
        let longest = model.hold.unwrap_or(MAX_HOLD);
        let horizon = horizon::horizon(model);
        let useful = match patience {
            Patience::Full(_) => model.hold.unwrap_or(horizon.useful),
            Patience::Brief(_) => horizon.useful,
        };
        let (Patience::Full(mut effort_left) | Patience::Brief(mut effort_left)) = patience;
        let mut is_gaining = false;
        loop {
            let samples = 2 * self.longest_solved;
            if samples > longest || (samples > useful && !is_gaining) {
                return Ok(End::NoGain);
            }
            let effort = self.forecast(samples);
            let [first, last] =
                [0, self.holds.len()].map(|level| self.plant.levels[level].effort as f64);
            let is_cheap = effort <= TRIFLE || last <= TIMES_THE_FIRST_LEVEL * first;
            let is_spared =
                matches!(patience, Patience::Brief(_)) && samples > horizon.needed && !is_cheap;
            if is_spared || effort > effort_left {
                return Ok(End::Effort);
            }
            if !has_room(&self.plant, 2.0 * self.level_bytes()) {
                return Ok(End::Memory);
            }
            let before = watch.effort().spent();
            match watch.within_effort(effort_left, |watch| self.add_level(samples, watch))? {
                Some(true) => effort_left -= watch.effort().spent() - before,
                Some(false) => return Ok(End::NoGain),
                None => return Ok(End::Effort),
            }
            let attempt = self.solve(&self.holds, watch)?;
            self.longest_solved = samples;
            is_gaining = attempt.tally.winning > WORTHWHILE_GAIN * best.tally.winning;
            keep_better(best, attempt);
            if best.is_useful() {
                return Ok(End::Won);
            }
        }
    }

    /// The least effort for the level of so many `samples`: no checkpoint is cheaper than the last
    /// level.
    fn forecast(&self, samples: usize) -> u64 {
        let last = self.plant.levels.last().expect("there is a first level");
        self.tracker.checkpoints_until(samples) as u64 * last.effort
    }

    /// About the memory that another level takes.
    fn level_bytes(&self) -> f64 {
        let Labelled {
            alphabet, layout, ..
        } = &self.plant.labelled;
        let last = self.plant.levels.last().expect("there is a first level");
        last.bytes() as f64 + Tracker::bytes(alphabet, layout)
    }

    /// False if every hold of so many `samples` may leave the grid.
    fn add_level(&mut self, samples: usize, watch: &Watch) -> Result<bool> {
        let half = self.plant.levels.last().expect("there is a first level");
        self.tracker.pass(half, watch)?;
        while self.tracker.samples() < samples {
            let checkpoint = enclose(&self.plant, Hold::For(self.tracker.samples()), watch)?;
            self.tracker.pass(&checkpoint, watch)?;
        }
        let inside = self.tracker.inside();
        if inside.on_grid.iter().all(|cells| cells.is_empty()) {
            return Ok(false);
        }
        let level = enclose(&self.plant, Hold::For(samples), watch)?;
        self.plant.levels.push(level.into());
        self.holds.push((Hold::For(samples), inside));
        let bytes = self.level_bytes() as u64;
        let max_memory = &mut self.plant.labelled.max_memory;
        *max_memory = max_memory.saturating_sub(bytes);
        Ok(true)
    }

    /// `None` if the plant never comes to rest.
    fn with_endless(&self, watch: &Watch) -> Result<Option<Attempt>> {
        let Labelled {
            alphabet, layout, ..
        } = &self.plant.labelled;
        if !has_room(&self.plant, self.level_bytes()) {
            return Ok(None);
        }
        let traps = watch.within_effort(EFFORT_FOR_ENDLESS, |watch| {
            enclose(&self.plant, Hold::Endless, watch)
        })?;
        let Some(traps) = traps.filter(|traps| !traps.is_empty()) else {
            return Ok(None);
        };
        let mut tracker = Tracker::new(alphabet, layout);
        tracker.pass(&traps, watch)?;
        let endless = [(Hold::Endless, tracker.inside())];
        // The other holds may have been of no help, and a controller without them looks more often.
        let alone = self.solve(&endless, watch)?;
        if alone.is_useful() || self.holds.is_empty() {
            return Ok(Some(alone));
        }
        self.solve(&[&self.holds[..], &endless].concat(), watch)
            .map(Some)
    }

    fn solve(&self, holds: &[(Hold, Inside)], watch: &Watch) -> Result<Attempt> {
        let mut plant = self.plant.clone();
        let finite = holds.iter().filter(|(hold, _)| *hold != Hold::Endless);
        plant.levels.truncate(1 + finite.count());
        let Labelled {
            alphabet, layout, ..
        } = &mut plant.labelled;
        *alphabet = Arc::new(alphabet.with_holds(holds, layout));
        plant.solve(watch)
    }
}

fn enclose(plant: &AbstractPlant, hold: Hold, watch: &Watch) -> Result<Abstraction> {
    let model = &plant.labelled.problem.model;
    let geometry = plant.abstraction().geometry.clone();
    during("enclosing the holds", || {
        Abstraction::after(hold, model, geometry, watch)
    })
}

/// Whether `bytes` more leave room for two games: the best so far, and the next.
fn has_room(plant: &AbstractPlant, bytes: f64) -> bool {
    let Labelled {
        problem,
        layout,
        max_memory,
        ..
    } = &plant.labelled;
    1.5 * memory::estimate(problem, layout, None) + bytes <= *max_memory as f64
}
