//! The strategy for people to read: as rules under each state, and as CSV.

use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::strategy::Act;
use crate::zone::{Constraint, Federation, Zone};
use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Write};

/// A lower and an upper limit, each with whether it is strict.
type Limits = [Option<(i32, bool)>; 2];

/// Such as `1 <= x < 3 && x - y == 2`, where `names` has the clocks from 1 on.
pub fn zone_text(constraints: &[Constraint], names: &[String]) -> String {
    let mut sides = BTreeMap::<_, Limits>::new();
    for constraint in constraints {
        let ((left, right), (value, is_strict)) = (
            constraint.clocks(),
            (constraint.bound.value(), constraint.bound.is_strict()),
        );
        let is_upper = right == 0 || left != 0 && left < right;
        let (pair, value) = if is_upper {
            ((right, left), value)
        } else {
            ((left, right), -value)
        };
        sides.entry(pair).or_default()[usize::from(is_upper)] = Some((value, is_strict));
    }
    let part = |((minus, plus), sides): ((usize, usize), Limits)| {
        let term = if minus == 0 {
            names[plus - 1].clone()
        } else {
            format!("{} - {}", names[plus - 1], names[minus - 1])
        };
        let or_equal = |is_strict| if is_strict { "" } else { "=" };
        match sides {
            [Some(low), Some(high)] if low == high => format!("{term} == {}", low.0),
            [None, Some((0, false))] if minus == 0 => format!("{term} == 0"),
            [Some(low), Some(high)] => {
                format!(
                    "{} <{} {term} <{} {}",
                    low.0,
                    or_equal(low.1),
                    or_equal(high.1),
                    high.0
                )
            }
            [Some(low), None] => format!("{term} >{} {}", or_equal(low.1), low.0),
            [None, high] => high.map_or(String::new(), |high| {
                format!("{term} <{} {}", or_equal(high.1), high.0)
            }),
        }
    };
    if sides.is_empty() {
        "true".to_owned()
    } else {
        sides.into_iter().map(part).collect::<Vec<_>>().join(" && ")
    }
}

impl Controller {
    /// Such as `Train.near, Gate.up, queue = 1`, without the variables that don't matter there.
    pub(crate) fn state_text(&self, state: u32) -> String {
        let (key, network) = (self.strategy.keys.row(state), &self.task.network);
        let part = |(at, field): (usize, &crate::plant::timed::explore::Field)| match network
            .processes
            .get(at)
        {
            Some(process) => format!(
                "{}.{}",
                process.name,
                process.locations[field.get(key) as usize].name
            ),
            None => format!("{} = {}", network.names[field.cell], field.get(key)),
        };
        self.strategy
            .encoding
            .live_fields(key)
            .enumerate()
            .map(part)
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub(crate) fn act_text(&self, act: Act) -> String {
        match act {
            Act::Take(action) => {
                format!(
                    "take {}",
                    self.task
                        .network
                        .describe(&self.strategy.actions[action as usize])
                )
            }
            Act::Wait => "wait".to_owned(),
            Act::Done => "done".to_owned(),
            Act::Note(next) => format!("set #monitor = {next}"),
            Act::Restart(clock) => format!(
                "set {} = 0",
                self.task.network.clocks[usize::from(clock) - 1]
            ),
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
}

/// Rules that differ only in rank are joined, and what always holds between the clocks in a state goes unsaid.
impl fmt::Display for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (strategy, names) = (&self.strategy, &self.task.network.clocks);
        let everything = Zone::everything(names.len());
        for state in 0..strategy.keys.len() as u32 {
            writeln!(f, "in {}", self.state_text(state))?;
            let mut by_act = BTreeMap::<Act, Federation>::new();
            strategy.rules_of(state).iter().for_each(|rule| {
                by_act
                    .entry(rule.act)
                    .or_default()
                    .extend(everything.with(strategy.zone(rule)))
            });
            let domain = by_act
                .values()
                .flat_map(Federation::zones)
                .cloned()
                .reduce(|a, b| a.hull(&b));
            let (waits, domain) = (
                by_act.remove(&Act::Wait).is_some(),
                domain.unwrap_or_else(|| everything.clone()),
            );
            for (&act, zones) in &by_act {
                writeln!(f, "  {}", self.act_text(act))?;
                for zone in zones.clone().merged() {
                    writeln!(f, "    when {}", zone_text(&zone.readable(&domain), names))?;
                }
            }
            if waits {
                writeln!(
                    f,
                    "  {}wait",
                    if by_act.is_empty() { "" } else { "otherwise " }
                )?;
            }
        }
        Ok(())
    }
}
