//! The strategy for people to read: as rules under each state, and as CSV.

use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::strategy::Act;
use crate::plant::timed::explore::Field;
use crate::zone::{Constraint, Federation, Zone};
use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Write};

#[derive(Clone, Copy, PartialEq)]
struct Limit {
    value: i32,
    is_strict: bool,
}

impl Limit {
    /// What follows `<` or `>`.
    fn or_equal(self) -> &'static str {
        if self.is_strict { "" } else { "=" }
    }
}

/// The clock `plus`, less the clock `minus`, which is 0 or else the later of the two.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Difference {
    minus: usize,
    plus: usize,
}

#[derive(Default)]
struct Limits {
    low: Option<Limit>,
    high: Option<Limit>,
}

/// Such as `1 <= x < 3 && x - y == 2`, where `names` has the clocks from 1 on.
pub fn zone_text(constraints: &[Constraint], names: &[String]) -> String {
    let mut limits = BTreeMap::<Difference, Limits>::new();
    for constraint in constraints {
        let (left, right) = constraint.clocks();
        let value = constraint.bound.value();
        let is_strict = constraint.bound.is_strict();
        if right == 0 || left != 0 && left < right {
            let difference = Difference {
                plus: left,
                minus: right,
            };
            limits.entry(difference).or_default().high = Some(Limit { value, is_strict });
        } else {
            let difference = Difference {
                plus: right,
                minus: left,
            };
            let value = -value;
            limits.entry(difference).or_default().low = Some(Limit { value, is_strict });
        }
    }
    if limits.is_empty() {
        return "true".to_owned();
    }
    let parts = limits
        .iter()
        .map(|(difference, limits)| comparison(difference, limits, names));
    parts.collect::<Vec<_>>().join(" && ")
}

fn comparison(difference: &Difference, limits: &Limits, names: &[String]) -> String {
    let &Difference { plus, minus } = difference;
    let term = match minus {
        0 => names[plus - 1].clone(),
        _ => format!("{} - {}", names[plus - 1], names[minus - 1]),
    };
    match (limits.low, limits.high) {
        (Some(low), Some(high)) if low == high => format!("{term} == {}", low.value),
        (Some(low), Some(high)) => format!(
            "{} <{} {term} <{} {}",
            low.value,
            low.or_equal(),
            high.or_equal(),
            high.value
        ),
        (Some(low), None) => format!("{term} >{} {}", low.or_equal(), low.value),
        // No clock is negative.
        (None, Some(high)) if minus == 0 && high.value == 0 && !high.is_strict => {
            format!("{term} == 0")
        }
        (None, Some(high)) => format!("{term} <{} {}", high.or_equal(), high.value),
        (None, None) => String::new(),
    }
}

impl Controller {
    /// Such as `Train.near, Gate.up, queue = 1`, without the variables that don't matter there.
    pub(crate) fn state_text(&self, state: u32) -> String {
        let key = self.strategy.keys.row(state);
        let network = &self.task.network;
        // The processes' fields come first.
        let part = |(at, field): (usize, &Field)| {
            let value = field.get(key);
            match network.processes.get(at) {
                Some(process) => format!(
                    "{}.{}",
                    process.name, process.locations[value as usize].name
                ),
                None => format!("{} = {value}", network.names[field.cell]),
            }
        };
        let fields = self.strategy.encoding.live_fields(key).enumerate();
        fields.map(part).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn act_text(&self, act: Act) -> String {
        let network = &self.task.network;
        match act {
            Act::Take(action) => {
                let parts = &self.strategy.actions[action as usize];
                format!("take {}", network.describe(parts))
            }
            Act::Wait => "wait".to_owned(),
            Act::Done => "done".to_owned(),
            Act::Note(next) => format!("set #monitor = {next}"),
            Act::Restart(clock) => format!("set {} = 0", network.clocks[usize::from(clock) - 1]),
        }
    }

    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(["state", "zone", "action", "rank"])?;
        for state in 0..self.strategy.keys.len() as u32 {
            let text = self.state_text(state);
            for rule in self.strategy.rules_of(state) {
                let zone = zone_text(self.strategy.zone(rule), &self.task.network.clocks);
                // A spreadsheet would run a cell that starts with a minus sign.
                let zone = if zone.starts_with('-') {
                    format!("({zone})")
                } else {
                    zone
                };
                writer.write_record([
                    &text,
                    &zone,
                    &self.act_text(rule.act),
                    &rule.rank.to_string(),
                ])?;
            }
        }
        writer.flush()
    }

    /// Rules that differ only in rank are joined, and what always holds between the clocks in this
    /// state goes unsaid.
    fn write_rules(&self, state: u32, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = &self.task.network.clocks;
        let everything = Zone::everything(names.len());
        let mut by_act = BTreeMap::<Act, Federation>::new();
        for rule in self.strategy.rules_of(state) {
            let zone = everything.with(self.strategy.zone(rule));
            by_act.entry(rule.act).or_default().extend(zone);
        }
        let zones = by_act.values().flat_map(Federation::zones).cloned();
        let domain = zones.reduce(|a, b| a.hull(&b)).unwrap_or(everything);
        let waits = by_act.remove(&Act::Wait).is_some();
        for (&act, zones) in &by_act {
            writeln!(f, "  {}", self.act_text(act))?;
            for zone in zones.clone().merged() {
                writeln!(f, "    when {}", zone_text(&zone.readable(&domain), names))?;
            }
        }
        if waits {
            let otherwise = if by_act.is_empty() { "" } else { "otherwise " };
            writeln!(f, "  {otherwise}wait")?;
        }
        Ok(())
    }
}

impl fmt::Display for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for state in 0..self.strategy.keys.len() as u32 {
            writeln!(f, "in {}", self.state_text(state))?;
            self.write_rules(state, f)?;
        }
        Ok(())
    }
}
