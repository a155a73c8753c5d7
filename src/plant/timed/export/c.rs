//! The C header: names and tables, around the code of `timed.h.in`.

use super::header::{Define, Times, identifier};
use crate::base::error::Error;
use crate::output::filters;
use crate::output::initializer::Initializer;
use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::feedback::{MAX_CHANGES, STEP};
use crate::plant::timed::controller::strategy::{Act, Strategy};
use crate::plant::timed::explore::Numbered;
use askama::Template;
use rustc_hash::FxHashSet;
use std::fmt::Display;
use std::io::{self, Write};

/// About what a C compiler can digest.
const MAX_TABLE_BYTES: usize = 64 << 20;

pub fn write(controller: &Controller, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let strategy = &controller.strategy;
    let tables = Tables::new(strategy);
    if tables.bytes(strategy) > MAX_TABLE_BYTES {
        let error = Error::limit("the C header's tables are past the limit of 64 MiB")
            .help("a scenario can leave the header out with `header = false`");
        return Err(error.into());
    }
    let monitor = strategy.encoding.fields.get(controller.fields().len());
    let header = Header {
        name,
        controller,
        strategy,
        times: Times { name },
        tables,
        width: strategy.encoding.width(),
        dimension: controller.task.network.clocks.len() + 1,
        monitor_word: monitor.map_or(0, |field| field.word),
        monitor_shift: monitor.map_or(0, |field| field.shift as usize),
    };
    writeln!(out, "{header}")
}

/// A plan is the rules of a state, each as its zone and its act. Equal plans are stored once.
struct Tables {
    /// In the order of their keys, which the header bisects.
    states: Vec<u32>,
    /// For each of `states`.
    plan_of: Vec<u32>,
    plans: Vec<Vec<(u32, Act)>>,
}

impl Tables {
    fn new(strategy: &Strategy) -> Self {
        let mut states: Vec<u32> = (0..strategy.keys.len() as u32).collect();
        states.sort_by_key(|&state| strategy.keys.row(state));
        let mut plans = Numbered::default();
        let mut plan_of = Vec::new();
        for &state in &states {
            let rules = strategy.rules_of(state).iter();
            let plan: Vec<_> = rules.map(|rule| (rule.zone, rule.act)).collect();
            plan_of.push(plans.number(&plan));
        }
        Self {
            states,
            plan_of,
            plans: plans.items,
        }
    }

    /// The size in C of the keys with their plans, the rules and the bounds.
    fn bytes(&self, strategy: &Strategy) -> usize {
        let rules: usize = self.plans.iter().map(Vec::len).sum();
        let bounds: usize = strategy.zones.iter().map(Vec::len).sum();
        8 * (strategy.encoding.width() + 1) * self.states.len() + 16 * rules + 12 * bounds
    }
}

/// The macros for one kind of index that a caller needs.
struct Group {
    title: &'static str,
    /// Part of each macro's name, which keeps the model's names apart from C's.
    kind: &'static str,
    defines: Vec<Define>,
}

impl Group {
    /// A name whose identifier is taken gets the first free number, from 2.
    fn new(
        title: &'static str,
        kind: &'static str,
        values: impl Iterator<Item = (usize, String)>,
    ) -> Self {
        let mut taken = FxHashSet::default();
        let mut defines = Vec::new();
        for (value, name) in values {
            let plain = identifier(&name);
            let mut identifier = plain.clone();
            let mut count = 1;
            while !taken.insert(identifier.clone()) {
                count += 1;
                identifier = format!("{plain}_{count}");
            }
            defines.push(Define {
                identifier,
                value,
                name,
            });
        }
        Self {
            title,
            kind,
            defines,
        }
    }
}

#[derive(Template)]
#[template(path = "plant/timed/export/timed.h.in", escape = "none")]
struct Header<'a> {
    name: &'a str,
    controller: &'a Controller,
    strategy: &'a Strategy,
    times: Times<'a>,
    tables: Tables,
    /// The words of a key.
    width: usize,
    /// The clocks, with clock 0.
    dimension: usize,
    /// Where the monitor's state lies in a key.
    monitor_word: usize,
    monitor_shift: usize,
}

/// Each table's rows have the fields of its struct in `timed.h.in`.
impl Header<'_> {
    fn groups(&self) -> [Group; 4] {
        let controller = self.controller;
        let variables = controller.variables().map(str::to_owned).enumerate();
        let locations = controller
            .task
            .network
            .processes
            .iter()
            .flat_map(|process| {
                let locations = process.locations.iter();
                locations
                    .map(|location| format!("{}.{}", process.name, location.name))
                    .enumerate()
            });
        let clocks = controller.clocks().map(str::to_owned).enumerate();
        let actions = controller.actions().enumerate();
        [
            Group::new("Indices into `state`.", "STATE", variables),
            Group::new("The values of a process in `state`.", "AT", locations),
            Group::new("Indices into `clocks`.", "CLOCK", clocks),
            Group::new("The values of `action`.", "ACTION", actions),
        ]
    }

    fn fields(&self) -> impl Display {
        let masks = &self.strategy.encoding.live;
        let first_masks = starts(masks);
        let fields = self.controller.fields().iter().enumerate();
        let rows = fields.map(move |(at, field)| {
            let has_masks = masks.get(at).is_some_and(|own| !own.is_empty());
            let live = if has_masks {
                first_masks[at] as i64
            } else {
                -1
            };
            // C would read the least value as the negation of one that doesn't fit.
            let low = match field.low {
                i32::MIN => "INT32_MIN".to_owned(),
                low => low.to_string(),
            };
            format!(
                "{{{low},{},{},{},{live}}}",
                field.high, field.word, field.shift
            )
        });
        Initializer::new(rows).or("{0,0,0,0,0}")
    }

    fn always(&self) -> impl Display {
        Initializer::new(self.strategy.encoding.always.iter().map(hex)).or("0")
    }

    fn live(&self) -> impl Display {
        Initializer::new(self.strategy.encoding.live.iter().flatten().map(hex)).or("0")
    }

    fn keys(&self) -> impl Display {
        let rows = self.tables.states.iter().map(|&state| {
            let words: Vec<String> = self.strategy.keys.row(state).iter().map(hex).collect();
            format!("{{{}}}", words.join(","))
        });
        Initializer::new(rows).or("{0}")
    }

    fn plans(&self) -> impl Display {
        let plans = &self.tables.plans;
        let first_rules = starts(plans);
        let rows = self.tables.plan_of.iter().map(move |&plan| {
            let first_rule = first_rules[plan as usize];
            let rules = plans[plan as usize].len();
            format!("{{{first_rule},{rules}}}")
        });
        Initializer::new(rows).or("{0,0}")
    }

    fn rules(&self) -> impl Display {
        let zones = &self.strategy.zones;
        let first_bounds = starts(zones);
        let rows = self.tables.plans.iter().flatten().map(move |&(zone, act)| {
            let first_bound = first_bounds[zone as usize];
            let bounds = zones[zone as usize].len();
            let (kind, operand) = match act {
                Act::Wait => (0, 0),
                Act::Take(action) => (1, action),
                Act::Done => (2, 0),
                Act::Note(next) => (3, next),
                Act::Restart(clock) => (4, clock.into()),
            };
            format!("{{{first_bound},{bounds},{kind},{operand}}}")
        });
        Initializer::new(rows).or("{0,0,0,0}")
    }

    fn bounds(&self) -> impl Display {
        let rows = self.strategy.zones.iter().flatten().map(|constraint| {
            let (left, right) = constraint.clocks();
            let value = constraint.bound.value();
            let is_strict = u8::from(constraint.bound.is_strict());
            format!("{{{left},{right},{value},{is_strict}}}")
        });
        Initializer::new(rows).or("{0,0,0,0}")
    }
}

fn hex(word: &u64) -> String {
    format!("{word:#x}u")
}

/// Where each of `lists` starts, if they are laid end to end.
fn starts<T>(lists: &[Vec<T>]) -> Vec<usize> {
    let mut starts = Vec::new();
    let mut next = 0;
    for list in lists {
        starts.push(next);
        next += list.len();
    }
    starts
}
