//! A discrete game's controller as C, as CSV and as guards.

use super::controller::DiscreteController;
use super::controller::guards::Guards;
use super::problem::Variable;
use crate::base::error::{Error, Result};
use crate::base::progress::free_memory;
use crate::output::initializer::Initializer;
use crate::output::text::csv_header;
use crate::output::{HeaderStyle, Lookup, Table, filters};
use crate::plant::sampled::header::{Definitions, Preamble};
use crate::plant::sampled::outcome::Outcome;
use crate::plant::sampled::problem::SampledProblem;
use askama::Template;
use std::fmt::Display;
use std::io::{self, Write};

const MAX_ROWS: usize = 1 << 22;
const MAX_LINES: usize = 10_000;

pub fn check_style(style: HeaderStyle) -> Result<()> {
    if style.table == Table::Flat || style.lookup != Lookup::Double {
        return Err(Error::input(
            "a discrete game's header is a decision diagram over `double`s",
        ));
    }
    Ok(())
}

/// The header's first roots are not bits of a field: they say where the formula is settled, where
/// there is a move, and where that settles it.
const CONDITION_ROOTS: usize = 3;

/// The decision diagrams, around the code of `game.h.in`.
#[derive(Template)]
#[template(path = "plant/discrete/templates/game.h.in", escape = "none")]
struct Header<'a> {
    name: &'a str,
    controller: &'a DiscreteController,
    preamble: Preamble<'a>,
    definitions: Definitions<'a>,
    fields: Vec<String>,
    roots: &'a [u32],
    /// Each tests a variable of the diagrams, and has a child for false and one for true.
    nodes: &'a [[u32; 3]],
    /// For each variable of the diagrams.
    bits: Vec<FieldBit>,
}

/// One bit of a field's code.
#[derive(Clone, Copy, Default)]
struct FieldBit {
    field: usize,
    shift: usize,
}

impl Header<'_> {
    /// The name and the values of each enumeration. An array is listed once.
    fn enumerations(&self) -> impl Iterator<Item = (&str, &[String])> {
        let variables = self.controller.problem.rules.variables.iter();
        variables
            .filter(|variable| !variable.symbols.is_empty())
            .filter(|variable| variable.indices.iter().all(|&index| index == 1))
            .map(|variable| {
                let array = variable.name.split('[').next().unwrap_or("");
                (array, &variable.symbols[..])
            })
    }

    fn nodes(&self) -> impl Display {
        let rows = self.nodes.iter().map(|&[variable, if_false, if_true]| {
            let FieldBit { field, shift } = self.bits[variable as usize];
            format!("{{{if_false}, {if_true}, {field}, {shift}}}")
        });
        Initializer::new(rows).or("{0, 0, 0, 0}")
    }
}

fn field_bits(controller: &DiscreteController) -> Vec<FieldBit> {
    let policy = &controller.policy;
    let mut bits = vec![FieldBit::default(); policy.variables()];
    for (field, encoding) in policy.fields.iter().enumerate() {
        for (shift, &variable) in encoding.now.iter().rev().enumerate() {
            bits[variable] = FieldBit { field, shift };
        }
    }
    bits
}

/// A row for each of the game's variables, then for the monitor and the turn.
fn field_rows(controller: &DiscreteController) -> Vec<String> {
    let policy = &controller.policy;
    let variables = &controller.problem.rules.variables;
    let mut rows = Vec::new();
    let mut first_root = CONDITION_ROOTS;
    for (at, (field, next)) in policy.fields.iter().zip(&policy.next).enumerate() {
        let counter = Variable::counter("", field.size);
        let variable = variables.get(at).unwrap_or(&counter);
        let lo = variable.value(0);
        let hi = variable.value(field.size - 1);
        let bits = next.len();
        let is_input = u8::from(variable.is_controlled);
        rows.push(format!(
            "{{{lo:?}, {hi:?}, {first_root}, {bits}, {is_input}}}"
        ));
        first_root += bits;
    }
    rows
}

pub fn header(controller: &DiscreteController, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let problem = &*controller.problem;
    let policy = &controller.policy;
    let (diagrams, roots) = policy.diagrams.part(policy.executed());
    let header = Header {
        name,
        controller,
        preamble: Preamble { name, problem },
        definitions: Definitions { name, problem },
        fields: field_rows(controller),
        roots: &roots,
        nodes: &diagrams.nodes,
        bits: field_bits(controller),
    };
    writeln!(out, "{header}")
}

/// The state with this number, where the last variable varies fastest.
fn numbered_state(variables: &[Variable], mut number: u64) -> Vec<f64> {
    let mut state = vec![0.0; variables.len()];
    for (value, variable) in state.iter_mut().zip(variables).rev() {
        *value = variable.value(number % variable.size);
        number /= variable.size;
    }
    state
}

/// A row for each state of the controller and of the game that has a move.
pub fn table(controller: &DiscreteController, out: &mut dyn Write) -> io::Result<()> {
    let problem = &*controller.problem;
    let variables = &problem.rules.variables;
    let own_fields = &controller.policy.fields[variables.len()..];
    let memories = own_fields.iter().map(|field| field.size).product::<u64>() as usize;
    if problem.states() * memories as f64 > MAX_ROWS as f64 {
        let message = format!("the table could be past the limit of {MAX_ROWS} rows");
        let error = Error::limit(message).help("export C or guards, which list no states");
        return Err(error.into());
    }
    let mut writer = csv::Writer::from_writer(out);
    let names = [problem.state_names(), problem.input_names()].concat();
    let own_columns = ["monitor".into(), "next_monitor".into()];
    writer.write_record(csv_header([], &names, own_columns))?;
    for memory in 0..memories {
        for number in 0..problem.states() as u64 {
            let state = numbered_state(variables, number);
            let Some((outcome, input)) = controller.look_up(memory, &state) else {
                continue;
            };
            let values = state.iter().chain(&input).enumerate();
            let mut row: Vec<String> = values
                .map(|(at, &value)| problem.label(at, value))
                .collect();
            // Where the input doesn't matter, its columns stay empty.
            row.resize(names.len(), String::new());
            row.push(memory.to_string());
            row.push(match outcome {
                Outcome::Next(next) => next.to_string(),
                _ => "done".to_owned(),
            });
            writer.write_record(row)?;
        }
    }
    writer.flush()
}

pub fn guards(controller: &DiscreteController, out: &mut dyn Write) -> io::Result<()> {
    let lists = Guards::new(&controller.problem, &controller.policy, free_memory())
        .and_then(|guards| Ok([guards.losing(MAX_LINES)?, guards.moves(MAX_LINES)?]))
        .map_err(io::Error::other)?;
    if lists.iter().any(|list| !list.is_complete) {
        let message = format!("the guards are past the limit of {MAX_LINES} lines");
        return Err(Error::limit(message).into());
    }
    let titles = [
        "A state loses if it meets one of these.",
        "Elsewhere, a legal move is allowed if it meets all of these.",
    ];
    for (title, list) in titles.iter().zip(lists) {
        writeln!(out, "# {title}")?;
        for line in &list.lines {
            writeln!(out, "{line}")?;
        }
    }
    Ok(())
}
