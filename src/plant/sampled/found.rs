//! What solving a sampled problem finds, and the report on it.

use super::controller::SampledController;
use super::defeat::Defeat;
use super::problem::SampledProblem;
use super::tally::{InitialTally, Tally};
use crate::base::error::Result;
use crate::bdd::LIBRARY;
use crate::game::Objective;
use crate::ltl::Standing;
use crate::output::{Lines, counted, grouped};
use crate::plant::common::{Engine, Options, Report, Sizes};
use std::any::Any;
use std::sync::Arc;

pub trait Solvable: SampledProblem + Any {
    fn solve(self: Arc<Self>, options: &Options) -> Result<Found>;
}

pub struct Found {
    /// What was solved, which after a search is not quite what was asked.
    pub problem: Arc<dyn Solvable>,
    pub controller: Option<Arc<dyn SampledController>>,
    pub defeat: Option<Defeat>,
    /// The one that ran, so never `Auto`.
    pub engine: Engine,
    pub objective: Objective,
    pub tally: Tally,
    pub steps: Option<usize>,
    pub is_impossible: bool,
    pub sizes: Sizes,
    pub wording: Wording,
    /// What a search chose in place of the model's settings.
    pub settings: Option<String>,
    pub reasons: Vec<String>,
    pub warnings: Vec<String>,
}

/// How the printed summary speaks of one kind of plant.
pub struct Wording {
    /// What is counted, such as "cell".
    pub unit: &'static str,
    /// How many of them there are.
    pub total: f64,
    /// The verdict if there is no controller.
    pub no: &'static str,
    /// The kind's own lines.
    pub details: Lines,
}

impl Found {
    pub fn report(&self, seconds: f64) -> Report {
        let uses_bdd = self.engine == Engine::Bdd;
        let mut warnings = self.warnings.clone();
        warnings.extend(self.remark().map(str::to_owned));
        let mut report = Report {
            realizable: self.controller.is_some(),
            engine: if uses_bdd { "bdd" } else { "explicit" },
            bdd_library: uses_bdd.then_some(LIBRARY),
            seconds,
            sizes: self.sizes.clone(),
            monitor_states: self.objective.modes.len() as u64,
            worst_case_steps: self.steps.map(|steps| steps as u64),
            impossible: self.is_impossible,
            reasons: self.reasons.clone(),
            settings: self.settings.clone(),
            warnings,
            losing_play: self.defeat.as_ref().map(Defeat::lines),
            lines: Lines::default(),
        };
        report.lines = self.lines(&report);
        report
    }

    fn remark(&self) -> Option<&'static str> {
        match self.objective.standing(0) {
            Standing::Lost => Some("the formula is false whatever happens"),
            Standing::Done => Some("the formula is true whatever happens"),
            Standing::AssumptionViolated => {
                Some("the assumption is false whatever happens, so nothing is guaranteed")
            }
            _ if self.tally.is_vacuous && self.controller.is_some() => Some(
                "the controller can falsify the assumption by itself, and some runs win only that \
                 way: they may never meet the formula",
            ),
            _ => None,
        }
    }

    fn verdict(&self) -> String {
        let Wording { unit, no, .. } = self.wording;
        match self.tally.initial {
            _ if self.controller.is_some() => "yes".to_owned(),
            Some(InitialTally { all, losing }) => {
                format!(
                    "{no}: {} of {} initial {unit}s lose",
                    counted(losing),
                    counted(all)
                )
            }
            None => format!("{no}: no {unit} wins"),
        }
    }

    fn lines(&self, report: &Report) -> Lines {
        let Wording { unit, total, .. } = self.wording;
        let percent = 100.0 * (self.tally.winning / total);
        let winning = counted(self.tally.winning);
        let mut lines = Lines::default();
        lines.add("realizable", self.verdict());
        lines.add(
            "winning",
            format!("{winning} of {} {unit}s ({percent:.1}%)", counted(total)),
        );
        if let Some(steps) = report.worst_case_steps.map(grouped) {
            lines.add(
                "goal",
                format!("met within {steps} samples from every winning {unit}"),
            );
        }
        lines.append(self.wording.details.clone());
        let plural = if report.monitor_states == 1 { "" } else { "s" };
        lines.add(
            "monitor",
            format!("{} state{plural}", grouped(report.monitor_states)),
        );
        let library = report
            .bdd_library
            .map_or(String::new(), |name| format!(" ({name})"));
        lines.add(
            "engine",
            format!("{}{library}, {:.3} s", report.engine, report.seconds),
        );
        lines.list("settings", report.settings.as_slice());
        for reason in &report.reasons {
            lines.add("why", reason);
        }
        lines.list("play", report.losing_play.as_deref().unwrap_or_default());
        lines
    }
}
