//! A discrete game's controller as C, as CSV and as guards.

use super::controller::DiscreteController;
use super::controller::guards::Guards;
use super::problem::Variable;
use crate::base::error::{Error, Result};
use crate::base::progress::free_memory;
use crate::output::text::csv_header;
use crate::output::text::{array, inert};
use crate::output::{HeaderStyle, Lookup, Table};
use crate::plant::sampled::header::fill;
use crate::plant::sampled::outcome::Outcome;
use crate::plant::sampled::problem::SampledProblem;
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

/// The decision diagrams, around the code of `game.h.in`.
pub fn header(controller: &DiscreteController, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let problem = &*controller.problem;
    let (policy, variables) = (&controller.policy, &controller.problem.rules.variables);
    let (diagrams, roots) = policy.diagrams.part(policy.executed());
    let (mut places, mut fields, mut first) = (vec![[0; 2]; policy.variables()], Vec::new(), 3);
    for (at, (field, bits)) in policy.fields.iter().zip(&policy.next).enumerate() {
        field
            .now
            .iter()
            .rev()
            .enumerate()
            .for_each(|(shift, &bit)| places[bit] = [at, shift]);
        let variable = variables
            .get(at)
            .cloned()
            .unwrap_or(Variable::counter("", field.size));
        let (lo, hi, is_input) = (
            variable.value(0),
            variable.value(field.size - 1),
            u8::from(variable.is_controlled),
        );
        fields.push(format!(
            "{{{lo:?}, {hi:?}, {first}, {}, {is_input}}}",
            bits.len()
        ));
        first += bits.len();
    }
    let node = |&[bit, low, high]: &[u32; 3]| {
        format!(
            "{{{low}, {high}, {}, {}}}",
            places[bit as usize][0], places[bit as usize][1]
        )
    };
    fill(
        include_str!("templates/game.h.in"),
        problem,
        name,
        out,
        |gap, out| match gap {
            "start" => write!(out, "{}", if policy.starts_done { -1 } else { 0 }),
            "enumerations" => {
                let firsts = variables.iter().filter(|own| {
                    !own.symbols.is_empty() && own.indices.iter().all(|&index| index == 1)
                });
                firsts.into_iter().try_for_each(|own| {
                    writeln!(
                        out,
                        " *     {}: {}",
                        inert(own.name.split('[').next().unwrap_or("")),
                        inert(&own.symbols.join(", "))
                    )
                })
            }
            _ => {
                array(
                    out,
                    &format!("{name}_field_s {name}_fields[]"),
                    "",
                    fields.iter().cloned(),
                )?;
                array(
                    out,
                    &format!("uint32_t {name}_roots[]"),
                    "",
                    roots.iter().map(u32::to_string),
                )?;
                array(
                    out,
                    &format!("{name}_node_s {name}_nodes[]"),
                    "{0, 0, 0, 0}",
                    diagrams.nodes.iter().map(node),
                )
            }
        },
    )
}

/// A row for each state of the controller and of the game that has a move.
pub fn table(controller: &DiscreteController, out: &mut dyn Write) -> io::Result<()> {
    let problem = &*controller.problem;
    let (game, fields) = (&controller.problem, &controller.policy.fields);
    let (variables, memories) = (
        &game.rules.variables,
        fields[game.rules.variables.len()..]
            .iter()
            .map(|field| field.size),
    );
    let memories = memories.product::<u64>() as usize;
    if game.states() * memories as f64 > MAX_ROWS as f64 {
        let error = Error::limit(format!(
            "the table could be past the limit of {MAX_ROWS} rows"
        ));
        return Err(io::Error::other(
            error.help("export C or guards, which list no states"),
        ));
    }
    let mut writer = csv::Writer::from_writer(out);
    let names: Vec<&str> = problem
        .state_names()
        .into_iter()
        .chain(problem.input_names())
        .collect();
    writer.write_record(csv_header(
        [],
        &names,
        ["monitor".into(), "next_monitor".into()],
    ))?;
    for (memory, mut number) in (0..memories)
        .flat_map(|memory| (0..game.states() as u64).map(move |number| (memory, number)))
    {
        let mut state = vec![0.0; variables.len()];
        for (value, variable) in state.iter_mut().zip(variables).rev() {
            (*value, number) = (
                variable.value(number % variable.size),
                number / variable.size,
            );
        }
        let Some((outcome, input)) = controller.look_up(memory, &state) else {
            continue;
        };
        let values = state
            .iter()
            .chain(&input)
            .enumerate()
            .map(|(at, &value)| problem.label(at, value));
        let mut row: Vec<String> = values
            .chain(std::iter::repeat(String::new()))
            .take(names.len())
            .collect();
        row.extend([
            memory.to_string(),
            if let Outcome::Next(next) = outcome {
                next.to_string()
            } else {
                "done".to_owned()
            },
        ]);
        writer.write_record(row)?;
    }
    writer.flush()
}

pub fn guards(controller: &DiscreteController, out: &mut dyn Write) -> io::Result<()> {
    let lists = Guards::new(&controller.problem, &controller.policy, free_memory())
        .and_then(|guards| Ok([guards.losing(MAX_LINES)?, guards.moves(MAX_LINES)?]))
        .map_err(io::Error::other)?;
    if lists.iter().any(|list| !list.is_complete) {
        return Err(io::Error::other(Error::limit(format!(
            "the guards are past the limit of {MAX_LINES} lines"
        ))));
    }
    let titles = [
        "A state loses if it meets one of these.",
        "Elsewhere, a legal move is allowed if it meets all of these.",
    ];
    for (title, list) in titles.iter().zip(lists) {
        writeln!(out, "# {title}")?;
        list.lines
            .iter()
            .try_for_each(|line| writeln!(out, "{line}"))?;
    }
    Ok(())
}
