//! One self-contained HTML page about a synthesis and a run.

mod automaton;
mod page;
mod slices;
mod timed;

use crate::controller::Kind;
use crate::error::Result;
use crate::plot::Figure;
use crate::problem::{Atom, GridProblem};
use crate::synthesis::Report;
use page::Page;

fn grid_guarantee(problem: &GridProblem) -> Vec<String> {
    let model = &problem.model;
    let mut lines = vec![format!(
        "It holds for the true state, from every state measured in a winning cell, if the plant obeys its model and the input is set \
         every {} units of time, with no delay.",
        model.period
    )];
    let lasting = problem
        .atoms
        .iter()
        .any(|atom| matches!(atom, Atom::Throughout(..)));
    lines.extend(model.map.is_none().then(|| match lasting {
        true => {
            "Its invariants hold between the samples too. The rest is about the samples.".to_owned()
        }
        false => "It holds at the samples. Nothing is promised between them.".to_owned(),
    }));
    let exceptions = problem.between.exceptions.iter();
    lines.extend(exceptions.map(|exception| format!("Note that {exception}.")));
    lines.extend(model.disturbances.iter().map(|own| {
        format!(
            "{} may take any value from {} to {}, at any time.",
            own.name, own.range.lo, own.range.hi
        )
    }));
    lines.extend(model.axes.iter().map(|axis| match axis.noise {
        0.0 => format!("{} must be measured exactly.", axis.name),
        noise => format!(
            "{} may be measured with an error of up to {noise}.",
            axis.name
        ),
    }));
    lines.extend(
        problem.signals.iter().map(|name| {
            format!("The environment may set {name} as it likes, within any assumption.")
        }),
    );
    lines
}

impl Figure<'_> {
    /// A page that needs no other file: the verdict, what is guaranteed, the figures of `report`, slices of
    /// the winning set with the run playing over them, and the automaton.
    pub fn page(&self, report: &Report) -> Result<String> {
        let problem = self.controller.problem();
        let (mut guarantee, slices) = match &self.controller.kind {
            Kind::Grid(grid) => (grid_guarantee(&grid.problem), Some(slices::section(grid, self.run, self.plane))),
            Kind::Discrete(_) => (
                vec![
                    "It holds from every winning state, whatever the environment does within its transition formula."
                        .to_owned(),
                ],
                None,
            ),
        };
        guarantee.extend(
            report
                .worst_case_steps
                .map(|steps| format!("Its goals are met within {steps} samples.")),
        );
        let title = problem
            .files()
            .next()
            .and_then(|path| path.file_stem())
            .unwrap_or_default()
            .to_string_lossy();
        let others = [
            ("The run", self.both()?),
            ("The automaton", automaton::section(problem)?),
        ];
        let sections = slices
            .map(|html| ("The winning set", html))
            .into_iter()
            .chain(others)
            .collect();
        let (run, figures) = (self.run.to_string(), serde_json::json!(report));
        Ok(Page {
            title: &title,
            run,
            formula: problem.formula(),
            guarantee,
            figures,
            sections,
        }
        .html())
    }
}
