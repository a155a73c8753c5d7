//! The strategy as CSV: a row for each monitor state, case of the signals and cell that has a move.

use super::cells::each_cell;
use crate::output::text::csv_header;
use crate::plant::grid::controller::GridController;
use crate::plant::grid::solve::Choice;
use crate::plant::sampled::outcome::Outcome;
use crate::plant::sampled::problem::SampledProblem;
use std::io::{self, Write};

pub fn write(controller: &GridController, out: &mut dyn Write) -> io::Result<()> {
    let GridController { problem, strategy } = controller;
    let names: Vec<&str> = problem
        .state_names()
        .into_iter()
        .chain(problem.signal_names())
        .chain(problem.input_names())
        .collect();
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(csv_header(
        [],
        &names,
        ["monitor".into(), "next_monitor".into()],
    ))?;
    let model = &problem.model;
    for (state, &root) in strategy.roots.iter().enumerate() {
        // Each path through the choices fixes some signals. The others are left empty: any value.
        let mut paths = vec![(root, vec![""; problem.signals.len()])];
        while let Some((node, signals)) = paths.pop() {
            let case = match strategy.choices[node] {
                Choice::Case(case) if strategy.tables[case].words.is_empty() => continue,
                Choice::Case(case) => case,
                Choice::Signal { signal, next } => {
                    for (node, value) in [(next[1], "1"), (next[0], "0")] {
                        paths.push((
                            node,
                            [&signals[..signal], &[value], &signals[signal + 1..]].concat(),
                        ));
                    }
                    continue;
                }
            };
            each_cell(model, |cell| {
                let Some(chosen) = strategy.find(case, cell) else {
                    return Ok(());
                };
                let mut row: Vec<String> = model
                    .axes
                    .iter()
                    .zip(cell)
                    .map(|(axis, &index)| axis.centre(index).to_string())
                    .collect();
                row.extend(signals.iter().map(|&value| value.to_owned()));
                let value = |value: f64| {
                    if chosen.outcome == Outcome::Done {
                        String::new()
                    } else {
                        value.to_string()
                    }
                };
                row.extend(model.input_vector(chosen.input).into_iter().map(value));
                row.push(state.to_string());
                row.push(if let Outcome::Next(next) = chosen.outcome {
                    next.to_string()
                } else {
                    "done".to_owned()
                });
                Ok(writer.write_record(row)?)
            })?;
        }
    }
    writer.flush()
}
