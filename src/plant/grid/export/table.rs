//! The strategy as CSV: a row for each monitor state, case of the signals and cell that has a move.

use super::cells::each_cell;
use crate::ltl::Hold;
use crate::output::text::csv_header;
use crate::plant::grid::controller::{GridController, Move};
use crate::plant::grid::problem::Model;
use crate::plant::grid::solve::Choice;
use crate::plant::sampled::outcome::Outcome;
use crate::plant::sampled::problem::SampledProblem;
use std::io::{self, Write};

pub fn write(controller: &GridController, out: &mut dyn Write) -> io::Result<()> {
    let GridController { problem, strategy } = controller;
    let names = [
        problem.state_names(),
        problem.signal_names(),
        problem.input_names(),
    ]
    .concat();
    let own_columns = ["monitor".into(), "next_monitor".into()];
    let has_holds = strategy.actions.has_holds();
    let own_columns = own_columns
        .into_iter()
        .chain(has_holds.then(|| "hold".into()));
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(csv_header([], &names, own_columns))?;
    let model = &problem.model;
    for (monitor, &root) in strategy.roots.iter().enumerate() {
        // Each path through the choices fixes some signals. The others are left empty: any value.
        let mut paths = vec![(root, vec![""; problem.signals.len()])];
        while let Some((node, signals)) = paths.pop() {
            match strategy.choices[node] {
                Choice::Signal { signal, next } => {
                    let [if_false, if_true] = next;
                    for (node, value) in [(if_true, "1"), (if_false, "0")] {
                        let mut fixed = signals.clone();
                        fixed[signal] = value;
                        paths.push((node, fixed));
                    }
                }
                Choice::Case(case) if strategy.tables[case].words.is_empty() => {}
                Choice::Case(case) => each_cell(model, |cell| match strategy.find(case, cell) {
                    Some(chosen) => {
                        let mut row = row(model, cell, &signals, monitor, chosen);
                        row.extend(has_holds.then(|| match chosen.hold {
                            Hold::For(samples) => samples.to_string(),
                            Hold::Endless => "inf".to_owned(),
                        }));
                        writer.write_record(row)
                    }
                    None => Ok(()),
                })?,
            }
        }
    }
    writer.flush()
}

fn row(
    model: &Model,
    cell: &[usize],
    signals: &[&str],
    monitor: usize,
    chosen: Move,
) -> Vec<String> {
    let mut row = Vec::new();
    for (axis, &index) in model.axes.iter().zip(cell) {
        row.push(axis.centre(index).to_string());
    }
    row.extend(signals.iter().map(|&value| value.to_owned()));
    for value in model.input_vector(chosen.input) {
        row.push(match chosen.outcome {
            Outcome::Done => String::new(),
            _ => value.to_string(),
        });
    }
    row.push(monitor.to_string());
    row.push(match chosen.outcome {
        Outcome::Next(next) => next.to_string(),
        _ => "done".to_owned(),
    });
    row
}
