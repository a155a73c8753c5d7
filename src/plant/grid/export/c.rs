//! A grid's C header: its constants, around the code of `templates/`.

use super::lookup::Finder;
use super::packed::Packed;
use crate::base::error::Error;
use crate::output::text::array;
use crate::output::{Footprint, HeaderStyle, Table};
use crate::plant::grid::controller::{GridController, Move, Strategy};
use crate::plant::grid::problem::MAX_TURNS;
use crate::plant::grid::solve::Choice;
use crate::plant::sampled::header::fill;
use crate::plant::sampled::outcome::Outcome;
use std::fmt::Debug;
use std::io::{self, Write};

fn braced<T: Debug>(items: impl IntoIterator<Item = T>) -> String {
    format!(
        "{{{}}}",
        items
            .into_iter()
            .map(|item| format!("{item:?}"))
            .collect::<Vec<_>>()
            .join(", ")
    )
}

/// The tests of the signals, each node as the header numbers it, and the most tests on one path.
fn choices(strategy: &Strategy) -> (Vec<[i64; 3]>, Vec<i64>, usize) {
    let (mut tests, mut nodes, mut depths) = (Vec::new(), Vec::new(), Vec::<usize>::new());
    for choice in &strategy.choices {
        let (node, depth) = match *choice {
            Choice::Case(case) => (-1 - case as i64, 0),
            Choice::Signal { signal, next } => {
                tests.push([signal as i64, nodes[next[0]], nodes[next[1]]]);
                (
                    tests.len() as i64 - 1,
                    1 + depths[next[0]].max(depths[next[1]]),
                )
            }
        };
        nodes.push(node);
        depths.push(depth);
    }
    (tests, nodes, depths.into_iter().max().unwrap_or(0))
}

pub fn write(
    controller: &GridController,
    name: &str,
    HeaderStyle { table, lookup }: HeaderStyle,
    out: &mut dyn Write,
) -> io::Result<Footprint> {
    let problem = &*controller.problem;
    let model = &problem.model;
    let strategy = &controller.strategy;
    let finder = Finder::new(&model.axes, lookup).map_err(io::Error::other)?;
    let packed = Packed::of(controller, table)
        .map_err(io::Error::other)?
        .ok_or_else(|| {
            let error = Error::limit("the C header's table is past the limit of 64 MiB");
            io::Error::other(
                error.help("a scenario can leave the header out with `header = false`"),
            )
        })?;
    let (tests, nodes, depth) = choices(strategy);
    let others = finder.row_bytes * model.axes.len()
        + 8 * (strategy.inputs * model.inputs.len()).max(1)
        + 4 * strategy.roots.len()
        + 12 * tests.len().max(1);
    let footprint = Footprint {
        table: packed.table,
        bytes: packed.bytes() + others,
        steps: packed.steps + depth,
    };

    let is_flat = packed.table == Table::Flat;
    let find = if is_flat {
        include_str!("templates/flat.h.in")
    } else {
        include_str!("templates/diagram.h.in")
    };
    let template = include_str!("templates/grid.h.in")
        .replace("@lookup@", finder.template)
        .replace("@find@", find);
    fill(&template, problem, name, out, |gap, out| match gap {
        "footprint" => write!(out, "Its constants take {footprint}."),
        "scalar" => write!(out, "{}", finder.scalar),
        "noises" => write!(out, "{}", braced(&finder.noises)),
        "scales" => write!(out, "{}", braced(&finder.scales)),
        "turns" => write!(out, "{MAX_TURNS:?}"),
        "start" => write!(out, "{}", if strategy.starts_done { -1 } else { 0 }),
        "monitor_states" => write!(out, "{}", strategy.roots.len()),
        "axes" => array(
            out,
            &format!("{name}_axis_s {name}_axes[]"),
            "",
            finder.rows.iter().cloned(),
        ),
        "table" if is_flat => array(
            out,
            &format!("{name}_table_s {name}_tables[]"),
            "",
            packed.tables.iter().map(braced),
        ),
        "table" => {
            array(
                out,
                &format!("{name}_level_s {name}_levels[]"),
                "",
                packed.levels.iter().map(braced),
            )?;
            array(
                out,
                &format!("uint32_t {name}_tables[]"),
                "",
                packed.tables.iter().flatten().map(usize::to_string),
            )
        }
        _ => {
            let rows = (0..strategy.inputs)
                .filter(|_| !model.inputs.is_empty())
                .map(|input| braced(model.input_vector(input)));
            array(
                out,
                &format!("double {name}_values[][{}]", model.inputs.len().max(1)),
                "{0.0}",
                rows,
            )?;
            array(
                out,
                &format!("int32_t {name}_roots[]"),
                "",
                strategy.roots.iter().map(|&root| nodes[root].to_string()),
            )?;
            array(
                out,
                &format!("{name}_choice_s {name}_choices[]"),
                "{0, -1, -1}",
                tests.iter().map(braced),
            )?;
            let moves = packed
                .moves
                .iter()
                .map(|Move { outcome, input }| match outcome {
                    Outcome::Done | Outcome::AssumptionViolated => "{-1, -1}".to_owned(),
                    Outcome::DoneWithInput => format!("{{-1, {input}}}"),
                    Outcome::Next(next) => format!("{{{next}, {input}}}"),
                });
            array(out, &format!("{name}_move_s {name}_moves[]"), "", moves)?;
            array(
                out,
                &format!("uint8_t {name}_codes[]"),
                "0",
                packed.codes.iter().map(u8::to_string),
            )
        }
    })?;
    Ok(footprint)
}
