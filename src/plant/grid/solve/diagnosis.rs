//! Establishes the causes of a "no" by test: it relaxes one thing at a time, solves again, and sees
//! whether more is won.

use super::game::{AbstractPlant, Attempt, Method, without_holds};
use super::holds::{self, Patience};
use crate::base::error::{ErrorKind, Result};
use crate::base::progress::{CORE_SECOND, Watch};
use crate::output::{counted, grouped};
use crate::plant::grid::explain::relaxations::{Relaxation, relaxations, too_short};
use crate::plant::grid::explain::{causes, undefined};
use crate::plant::grid::problem::GridProblem;
use crate::plant::sampled::tally::Tally;

/// The effort for all tests, and for any one.
const EFFORT: u64 = 12 * CORE_SECOND;
const EFFORT_OF_ONE: u64 = 3 * CORE_SECOND;

/// Adds to `reasons` as it goes. `tally` is that of the game that was lost, or that won only its
/// target.
pub fn diagnose(
    plant: &AbstractPlant,
    tally: &Tally,
    reasons: &mut Vec<String>,
    watch: &Watch,
) -> Result<()> {
    let lost = &plant.labelled.problem;
    let abstraction = plant.abstraction();
    let evidence = causes::evidence(lost, abstraction)?;
    reasons.extend_from_slice(&evidence.empty_targets);
    let barred = grouped(abstraction.barred);
    let undefined = undefined::find(lost, &barred).filter(|_| abstraction.barred > 0);

    // A plain `synth` takes a win of the target alone for an answer, and has not gone on to holds.
    if tally.is_realizable() && lost.model.hold.is_none() && !lost.model.is_chosen {
        let with_holds = solve((**lost).clone(), EFFORT_OF_ONE, watch)?;
        if let Some(gain) = with_holds.and_then(|attempt| Gain::of(&attempt, tally)) {
            let change = "with holds, which `--auto` or an `[initial]` set turns on";
            reasons.push(format!(
                "{}; {change}, {}",
                too_short(&evidence),
                gain.words
            ));
            return Ok(());
        }
    }

    let before = reasons.len();
    let changes = relaxations(lost, &evidence, undefined.as_ref())?;
    let untested = try_each(changes, tally, reasons, watch)?;
    if let Some(term) =
        undefined.filter(|term| !reasons.iter().any(|reason| reason.starts_with(&term.cause)))
    {
        reasons.push(format!("{}; try it {}", term.cause, term.change));
    }
    if reasons.len() == before && evidence.empty_targets.is_empty() {
        reasons.push(match untested {
            0 => "no one change won more, of those that were tried".to_owned(),
            _ => format!("no cause was established, but {untested} changes were too large to try"),
        });
    }
    Ok(())
}

/// Adds the causes whose relaxations win, or else those that win more. Gives the number of those
/// that were too large to try.
fn try_each(
    relaxations: Vec<Relaxation>,
    tally: &Tally,
    reasons: &mut Vec<String>,
    watch: &Watch,
) -> Result<usize> {
    let end = watch.effort().spent() + EFFORT;
    let mut partial = Vec::new();
    let mut untested = 0;
    let before = reasons.len();
    for Relaxation {
        problem,
        cause,
        change,
    } in relaxations
    {
        if reasons.iter().any(|reason| reason.starts_with(&cause)) {
            continue;
        }
        let effort = EFFORT_OF_ONE.min(end.saturating_sub(watch.effort().spent()));
        let Some(attempt) = solve(problem, effort, watch)? else {
            untested += 1;
            continue;
        };
        if let Some(Gain { words, is_whole }) = Gain::of(&attempt, tally) {
            let list = if is_whole {
                &mut *reasons
            } else {
                &mut partial
            };
            list.push(format!("{cause}; {change}, {words}"));
        }
    }
    if reasons.len() == before {
        reasons.extend(partial);
    }
    Ok(untested)
}

/// `None` if it takes more than `effort`, or more memory than there is.
fn solve(problem: GridProblem, effort: u64, watch: &Watch) -> Result<Option<Attempt>> {
    let attempt = watch.within_effort(effort, |watch| {
        let first = without_holds(&problem.into(), Method::QUICKEST, watch)?;
        match first.is_useful() {
            true => Ok(first),
            false => holds::go_on(first, Patience::Brief(watch.effort().left()), watch),
        }
    });
    match attempt {
        Err(error) if error.kind() == ErrorKind::Limit => watch.check().map(|()| None),
        other => other,
    }
}

/// What a relaxed problem wins that the lost one doesn't.
struct Gain {
    words: String,
    /// Whether it has a controller.
    is_whole: bool,
}

impl Gain {
    fn of(relaxed: &Attempt, lost: &Tally) -> Option<Self> {
        let is_whole = relaxed.is_useful();
        let words = match (relaxed.tally.initial, lost.initial) {
            (Some(_), _) if is_whole => "every initial cell wins".to_owned(),
            (None, _) if is_whole => format!("{} cells win", counted(relaxed.tally.winning)),
            (Some(now), Some(before))
                if now.losing / now.all < 0.9 * before.losing / before.all =>
            {
                format!(
                    "only {} of {} initial cells lose",
                    counted(now.losing),
                    counted(now.all)
                )
            }
            _ => return None,
        };
        Some(Self { words, is_whole })
    }
}
