//! The C header: names and tables, around the code of `timed.h.in`.

use super::header::times;
use crate::base::error::Error;
use crate::output::text::{array, inert};
use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::feedback::{MAX_CHANGES, STEP};
use crate::plant::timed::controller::strategy::Act;
use crate::plant::timed::explore::Numbered;
use rustc_hash::FxHashSet;
use std::io::{self, Write};

const TEMPLATE: &str = include_str!("timed.h.in");

/// About what a C compiler can digest.
const MAX_TABLE_BYTES: usize = 64 << 20;

/// The states in the order of their keys. Those with the same rules share them.
struct Tables {
    order: Vec<u32>,
    plans: Numbered<Vec<(u32, Act)>>,
    plan_of: Vec<u32>,
}

/// Where each of some lists starts, if they are laid end to end.
fn starts(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    lengths
        .scan(0, |next, length| {
            Some(std::mem::replace(next, *next + length))
        })
        .collect()
}

pub fn write(controller: &Controller, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let (strategy, task, mut plans) = (&controller.strategy, &controller.task, Numbered::default());
    let mut order: Vec<u32> = (0..strategy.keys.len() as u32).collect();
    order.sort_by_key(|&state| strategy.keys.row(state));
    let plan = |&state: &u32| {
        plans.number(
            &strategy
                .rules_of(state)
                .iter()
                .map(|rule| (rule.zone, rule.act))
                .collect(),
        )
    };
    let tables = Tables {
        plan_of: order.iter().map(plan).collect(),
        order,
        plans,
    };
    let (width, rules) = (
        strategy.encoding.width(),
        tables.plans.items.iter().map(Vec::len).sum::<usize>(),
    );
    if 8 * (width + 1) * tables.order.len()
        + 16 * rules
        + 12 * strategy.zones.iter().map(Vec::len).sum::<usize>()
        > MAX_TABLE_BYTES
    {
        let error = Error::limit("the C header's tables are past the limit of 64 MiB");
        return Err(io::Error::other(
            error.help("a scenario can leave the header out with `header = false`"),
        ));
    }
    let monitor = strategy.encoding.fields.get(controller.fields().len());
    for (at, part) in TEMPLATE.split('@').enumerate() {
        match part {
            _ if at % 2 == 0 => out.write_all(part.as_bytes()),
            "name" => write!(out, "{name}"),
            "NAME" => write!(out, "{}", name.to_uppercase()),
            "summary" => writeln!(out, " * goal: {}", inert(controller.game.goal())),
            "states" => write!(out, "{}", controller.fields().len()),
            "clocks" => write!(out, "{}", task.plant_clocks()),
            "actions" => write!(out, "{}", strategy.actions.len()),
            "width" => write!(out, "{width}"),
            "dimension" => write!(out, "{}", task.network.clocks.len() + 1),
            "keys" => write!(out, "{}", tables.order.len()),
            "monitor_word" => write!(out, "{}", monitor.map_or(0, |field| field.word)),
            "monitor_shift" => write!(out, "{}", monitor.map_or(0, |field| field.shift)),
            "times" => write!(out, "{}", times(name)),
            "step" => write!(out, "{STEP}"),
            "changes" => write!(out, "{MAX_CHANGES}"),
            "names" => write_names(controller, &name.to_uppercase(), out),
            _ => write_tables(controller, &tables, name, out),
        }?;
    }
    Ok(())
}

/// A macro for each index that a caller needs. The prefixes keep the model's names apart from C's.
fn write_names(controller: &Controller, prefix: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut used = FxHashSet::default();
    let mut group = |title: &str, kind: &str, entries: Vec<(usize, String)>| {
        writeln!(out, "/* {title} */")?;
        for (value, text) in entries {
            let words: Vec<&str> = text
                .split(|c: char| !c.is_ascii_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect();
            let plain = format!("{prefix}_{kind}_{}", words.join("_"));
            let unique = (1..)
                .map(|count| {
                    if count == 1 {
                        plain.clone()
                    } else {
                        format!("{plain}_{count}")
                    }
                })
                .find(|name| used.insert(name.clone()));
            writeln!(
                out,
                "#define {} {value} /* {} */",
                unique.unwrap_or(plain),
                inert(&text)
            )?;
        }
        writeln!(out)
    };
    let processes = controller.task.network.processes.iter();
    let locations = processes.flat_map(|process| {
        process
            .locations
            .iter()
            .map(|location| format!("{}.{}", process.name, location.name))
            .enumerate()
    });
    group(
        "Indices into `state`.",
        "STATE",
        controller
            .variables()
            .map(str::to_owned)
            .enumerate()
            .collect(),
    )?;
    group(
        "The values of a process in `state`.",
        "AT",
        locations.collect(),
    )?;
    group(
        "Indices into `clocks`.",
        "CLOCK",
        controller.clocks().map(str::to_owned).enumerate().collect(),
    )?;
    group(
        "The values of `action`.",
        "ACTION",
        controller.actions().enumerate().collect(),
    )
}

fn write_tables(
    controller: &Controller,
    tables: &Tables,
    name: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (strategy, encoding, plans) = (
        &controller.strategy,
        &controller.strategy.encoding,
        &tables.plans.items,
    );
    let (hex, masks) = (
        |word: &u64| format!("{word:#x}u"),
        starts(encoding.live.iter().map(Vec::len)),
    );
    let fields = controller.fields().iter().enumerate().map(|(at, field)| {
        let live = encoding
            .live
            .get(at)
            .filter(|live| !live.is_empty())
            .map_or(-1, |_| masks[at] as i64);
        let low = if field.low == i32::MIN {
            "INT32_MIN".to_owned()
        } else {
            field.low.to_string()
        };
        format!(
            "{{{low},{},{},{},{live}}}",
            field.high, field.word, field.shift
        )
    });
    array(
        out,
        &format!("{name}_field_s {name}_fields[]"),
        "{0,0,0,0,0}",
        fields,
    )?;
    array(
        out,
        &format!("uint64_t {name}_always[]"),
        "0",
        encoding.always.iter().map(hex),
    )?;
    array(
        out,
        &format!("uint64_t {name}_live[]"),
        "0",
        encoding.live.iter().flatten().map(hex),
    )?;
    let keys = tables.order.iter().map(|&state| {
        format!(
            "{{{}}}",
            strategy
                .keys
                .row(state)
                .iter()
                .map(hex)
                .collect::<Vec<_>>()
                .join(",")
        )
    });
    array(
        out,
        &format!("uint64_t {name}_keys[][{}]", encoding.width()),
        "{0}",
        keys,
    )?;
    let (first_rules, first_bounds) = (
        starts(plans.iter().map(Vec::len)),
        starts(strategy.zones.iter().map(Vec::len)),
    );
    let by_state = tables.plan_of.iter().map(|&plan| {
        format!(
            "{{{},{}}}",
            first_rules[plan as usize],
            plans[plan as usize].len()
        )
    });
    array(
        out,
        &format!("{name}_plan_s {name}_plans[]"),
        "{0,0}",
        by_state,
    )?;
    let rules = plans.iter().flatten().map(|&(zone, act)| {
        let (kind, operand) = match act {
            Act::Wait => (0, 0),
            Act::Take(action) => (1, action),
            Act::Done => (2, 0),
            Act::Note(next) => (3, next),
            Act::Restart(clock) => (4, clock.into()),
        };
        format!(
            "{{{},{},{kind},{operand}}}",
            first_bounds[zone as usize],
            strategy.zones[zone as usize].len()
        )
    });
    array(
        out,
        &format!("{name}_rule_s {name}_rules[]"),
        "{0,0,0,0}",
        rules,
    )?;
    let bounds = strategy.zones.iter().flatten().map(|c| {
        format!(
            "{{{},{},{},{}}}",
            c.left,
            c.right,
            c.bound.value(),
            u8::from(c.bound.is_strict())
        )
    });
    array(
        out,
        &format!("{name}_bound_s {name}_bounds[]"),
        "{0,0,0,0}",
        bounds,
    )
}
