//! The steps of the pipeline that games, templates and plans have in common.

use super::budget::Budget;
use crate::base::document::{Data, Value};
use crate::base::error::{Error, Result};
use crate::output::Lines;
use crate::output::page::{Promise, Section, preformatted};
use crate::plant::common::{
    Engine, Figures, MAX_STEPS, Options, Report, Setup, Sizes, Staging, Verdict,
};

pub const EXACT_TIMES: &str =
    "Times are taken to be exact, so the platform's latency must be in the model.";

pub fn stage(scenario: &Value) -> Result<Staging> {
    scenario.allow_only(&Staging::KEYS)?;
    let mut setup = Setup::default();
    if let Some(steps) = scenario.get("steps") {
        setup.steps = Some(whole(steps, MAX_STEPS as u64)? as usize);
    }
    if let Some(seed) = scenario.get("seed") {
        setup.seed = whole(seed, u64::MAX)?;
    }
    if let Some(opponent) = scenario.get("environment") {
        setup.opponent = opponent
            .text()?
            .parse()
            .map_err(|error| opponent.embed(error))?;
    }
    Ok(Staging {
        setup,
        ..Staging::default()
    })
}

fn whole(value: &Value, most: u64) -> Result<u64> {
    match value.data {
        Data::Integer(number) if number >= 0 && number as u64 > most => {
            Err(value.too_large(format!("this is past the limit of {most}")))
        }
        Data::Integer(number) if number >= 0 => Ok(number as u64),
        _ => Err(value.error("expected a whole number, 0 or more")),
    }
}

/// Refuses the options of sampled plants.
pub fn check_options(options: &Options) -> Result<()> {
    let for_a_grid = |flag| format!("`{flag}` is for a grid, and a timed problem has none");
    let refusal = if options.engine != Engine::Auto {
        "a timed game is solved on zones: leave out `--engine`".to_owned()
    } else if options.search {
        for_a_grid("--auto")
    } else if options.compact {
        for_a_grid("--compact")
    } else {
        return Ok(());
    };
    Err(Error::input(refusal))
}

/// Refuses the settings of sampled plants.
pub fn check_setup(setup: &Setup) -> Result<()> {
    if !setup.start.is_empty() || !setup.environment.is_empty() {
        return Err(no_start_or_trace());
    }
    if setup.changes_perturbations() {
        let error =
            Error::input("a timed play is exact, and takes no `--noise` or `--disturbance`");
        return Err(error.help("`--opponent hostile` makes its environment play hard"));
    }
    Ok(())
}

pub fn no_start_or_trace() -> Error {
    Error::input(
        "a timed play starts in the model's initial state, and takes no `--from` or `--env`",
    )
}

/// What the solver of a timed problem has to say.
pub struct Findings {
    pub engine: &'static str,
    pub realizable: bool,
    pub seconds: f64,
    pub reason: Option<String>,
    pub warnings: Vec<String>,
    /// They may repeat the fields above.
    pub figures: Figures,
    pub lines: Lines,
}

impl Findings {
    pub fn report(mut self) -> Report {
        for key in ["realizable", "seconds", "warnings"] {
            self.figures.remove(key);
        }
        Report {
            realizable: self.realizable,
            engine: self.engine,
            bdd_library: None,
            seconds: self.seconds,
            sizes: Sizes::Other(self.figures),
            monitor_states: 0,
            worst_case_steps: None,
            impossible: false,
            reasons: Vec::from_iter(self.reason),
            settings: None,
            warnings: self.warnings,
            losing_play: None,
            lines: self.lines,
        }
    }
}

/// The verdict of `check`, which returns what is wrong, if anything, and the zones that it stored.
pub fn verdict(
    options: &Options,
    check: impl FnOnce(&Budget) -> Result<(Option<String>, usize)>,
) -> Result<Verdict> {
    let ((failure, zones), seconds) = options.timed(check)?;
    Ok(Verdict {
        valid: failure.is_none(),
        failure,
        positions: zones as f64,
        seconds,
        ..Verdict::default()
    })
}

/// `listing` is the controller as text, unless that is too long to read.
pub fn promise(formula: &str, conditions: &[&str], listing: Option<String>) -> Promise {
    let html = match listing {
        Some(text) => preformatted(&text),
        None => {
            "<p><code>symsteer export --format guards</code> prints its many rules.</p>".to_owned()
        }
    };
    Promise {
        formula: formula.to_owned(),
        conditions: conditions.iter().map(|&line| line.to_owned()).collect(),
        section: Section::new("The controller", html),
    }
}
