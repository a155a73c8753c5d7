//! A timed controller's `.ctl` file, as `docs/timed-controllers.md` describes it.

use super::Controller;
use super::strategy::{Act, Rule, Strategy};
use crate::base::container::{Stored, Version, damaged, encode};
use crate::base::error::{Error, Result};
use crate::base::files::write_file;
use crate::plant::timed::explore::{Encoding, Field, Table};
use crate::plant::timed::problem::game::{Game, Sources};
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Part, Role};
use crate::zone::{Constraint, largest_constant};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
struct Header {
    sources: Sources,
    /// Whether the strategy has clocks of its own, after the model's.
    has_ticks: bool,
    /// Whether it was made never to stop time.
    forbids_timelock: bool,
    /// The names of the clocks, of the encoding's fields and of the actions, which the sources must
    /// give again.
    clocks: Vec<String>,
    variables: Vec<String>,
    actions: Vec<(Vec<Part>, String)>,
    encoding: Encoding,
    zones: Vec<Vec<Constraint>>,
    acts: Vec<Act>,
    states: usize,
    rules: usize,
}

impl Controller {
    pub(crate) const KIND: &str = "timed";

    /// Writes the controller to `path`, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path, |out| self.encode(out))
    }

    /// Reads a controller written by [`save`](Self::save).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Stored::open(path.as_ref(), Self::decode)
    }

    pub(crate) fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        let strategy = &self.strategy;
        let network = &self.task.network;
        let acts: BTreeSet<Act> = strategy.rules.iter().map(|rule| rule.act).collect();
        let acts = Vec::from_iter(acts);
        let rules: Vec<u64> = strategy
            .rules
            .iter()
            .flat_map(|rule| pack_rule(rule, &acts))
            .collect();
        let counts: Vec<u64> = strategy
            .starts
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).into())
            .collect();
        let header = Header {
            sources: self.game.sources.clone(),
            has_ticks: !self.task.ticks.is_empty(),
            forbids_timelock: self.task.forbids_timelock,
            clocks: network.clocks.clone(),
            variables: strategy
                .encoding
                .fields
                .iter()
                .map(|field| network.names[field.cell].to_string())
                .collect(),
            actions: strategy
                .actions
                .iter()
                .cloned()
                .zip(self.actions())
                .collect(),
            encoding: strategy.encoding.clone(),
            zones: strategy.zones.clone(),
            acts,
            states: strategy.keys.len(),
            rules: strategy.rules.len(),
        };
        encode(
            Self::KIND,
            Version::One,
            &header,
            &[strategy.keys.items(), &counts, &rules],
            out,
        )
    }

    pub(crate) fn decode(mut stored: Stored) -> Result<Self> {
        if stored.kind != Self::KIND {
            return Err(Error::input("this is not a controller of a timed game"));
        }
        let mut header: Header = stored.header()?;
        let game = Game::from_sources(header.sources.clone())?;
        let task = Arc::new(header.task(&game));
        if !header.fits(&task) || !header.attach_encoding(&task) {
            return Err(misfit());
        }
        let keys = header.read_keys(&mut stored)?;
        let starts = header.read_starts(&mut stored)?;
        if keys.len() != header.states || starts[header.states] as usize != header.rules {
            return Err(misfit());
        }
        let rules = header.read_rules(&mut stored)?;
        stored.finish()?;
        let strategy = Strategy {
            encoding: header.encoding,
            keys,
            starts,
            rules,
            zones: header.zones,
            actions: header.actions.into_iter().map(|(parts, _)| parts).collect(),
        };
        Ok(Self {
            game,
            task,
            strategy,
        })
    }
}

fn misfit() -> Error {
    damaged("its strategy doesn't fit its model")
}

/// The first word has the zone in its upper half, and the index in `acts` in its lower.
fn pack_rule(rule: &Rule, acts: &[Act]) -> [u64; 2] {
    let act = acts.partition_point(|&act| act < rule.act);
    [u64::from(rule.zone) << 32 | act as u64, rule.rank.into()]
}

impl Header {
    /// The task that the strategy was made for.
    fn task(&self, game: &Game) -> Task {
        let mut task = if self.has_ticks {
            game.task.with_ticks()
        } else {
            Task::clone(&game.task)
        };
        task.forbids_timelock = self.forbids_timelock;
        task
    }

    fn read_keys(&self, stored: &mut Stored) -> Result<Table<u64>> {
        let width = self.encoding.width();
        let words = stored.words(self.states.checked_mul(width).ok_or_else(misfit)?)?;
        let mut keys = Table::new(width);
        for key in words.chunks(width) {
            let is_in_range = |field: &Field| (field.low..=field.high).contains(&field.get(key));
            if !self.encoding.fields.iter().all(is_in_range) {
                return Err(misfit());
            }
            keys.number(key);
        }
        Ok(keys)
    }

    /// The file has the number of rules of each state.
    fn read_starts(&self, stored: &mut Stored) -> Result<Vec<u32>> {
        let mut starts = vec![0];
        let mut end = 0_u32;
        for count in stored.words(self.states)? {
            let count = u32::try_from(count).map_err(|_| misfit())?;
            end = end.checked_add(count).ok_or_else(misfit)?;
            starts.push(end);
        }
        Ok(starts)
    }

    fn read_rules(&self, stored: &mut Stored) -> Result<Vec<Rule>> {
        let words = stored.words(2 * self.rules)?;
        words
            .chunks(2)
            .map(|words| self.unpack_rule(words).ok_or_else(misfit))
            .collect()
    }

    fn unpack_rule(&self, words: &[u64]) -> Option<Rule> {
        let zone = (words[0] >> 32) as u32;
        let act = *self.acts.get(words[0] as u32 as usize)?;
        let rank = words[1].try_into().ok()?;
        ((zone as usize) < self.zones.len()).then_some(Rule { zone, act, rank })
    }

    /// Finds the cell of each field of the encoding by its name. False if they don't fit `task`.
    fn attach_encoding(&mut self, task: &Task) -> bool {
        let network = &task.network;
        let by_name: FxHashMap<&str, usize> = (0..network.cells.len())
            .filter(|&cell| matches!(network.cells[cell].role, Role::Variable | Role::Meta))
            .map(|cell| (&*network.names[cell], cell))
            .collect();
        let mut cells: Vec<usize> = network
            .processes
            .iter()
            .map(|process| process.cell)
            .collect();
        for name in self.variables.iter().skip(network.processes.len()) {
            let Some(&cell) = by_name.get(name.as_str()) else {
                return false;
            };
            cells.push(cell);
        }
        let monitor = task.observer.as_ref();
        monitor.is_none_or(|monitor| cells.last() == Some(&monitor.cell))
            && self.encoding.attach(network, &cells)
    }

    /// Whether the clocks, actions, zones and acts have only indices that lookups can trust.
    fn fits(&self, task: &Task) -> bool {
        let network = &task.network;
        let clocks = network.clocks.len();
        let monitor = task.observer.as_ref();
        let exists = |part: &Part| {
            network
                .processes
                .get(part.process as usize)
                .is_some_and(|process| (part.edge as usize) < process.edges.len())
        };
        let is_sound = |constraint: &Constraint| {
            let (left, right) = constraint.clocks();
            let most = largest_constant(0).unsigned_abs();
            left != right
                && left.max(right) <= clocks
                && constraint.bound.value().unsigned_abs() <= most
        };
        let is_known = |act: &Act| match *act {
            Act::Take(action) => (action as usize) < self.actions.len(),
            Act::Note(next) => monitor.is_some_and(|monitor| (next as usize) < monitor.jumps.len()),
            Act::Restart(clock) => task
                .ticks
                .iter()
                .any(|tick| tick.clock == usize::from(clock)),
            Act::Wait | Act::Done => true,
        };
        self.clocks == network.clocks
            && self
                .actions
                .iter()
                .all(|(parts, text)| parts.iter().all(exists) && network.describe(parts) == *text)
            && self.zones.iter().flatten().all(is_sound)
            && self.acts.iter().all(is_known)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plant::common::{Options, Setup};
    use crate::plant::timed::problem::model::{Model, Query};
    use crate::plant::timed::sim::play::Ending;

    fn changed(change: fn(&mut Strategy)) -> Result<Controller> {
        let text = "int[0, 2] n; process P() { clock x; state a, bad; init a; trans
            a -> a { guard x >= 1; assign x = 0, n = (n + 1) % 3; },
            a -u-> bad { guard x > 2 + n; }; } system P;";
        let game = Game::new(
            &Model::parse("model", text)?,
            &Query::new("control: A[] !P.bad"),
        )?;
        let mut controller = game.solve(&Options::default())?.controller.unwrap();
        let mut bytes = Vec::new();
        change(&mut controller.strategy);
        controller.encode(&mut bytes).unwrap();
        Controller::decode(Stored::decode(bytes)?)
    }

    #[test]
    fn a_correct_checksum_does_not_excuse_a_wrong_index() {
        let changes: [fn(&mut Strategy); 8] = [
            |strategy| strategy.rules[0].zone = 99,
            |strategy| strategy.rules[0].act = Act::Take(9),
            |strategy| strategy.rules[0].act = Act::Note(0),
            |strategy| strategy.rules[0].act = Act::Restart(1),
            |strategy| strategy.zones[0][0].left = 9,
            |strategy| strategy.encoding.fields[1].word = 1,
            |strategy| strategy.encoding.live[0] = vec![0],
            |strategy| strategy.rules.truncate(1),
        ];
        for change in changes {
            assert!(changed(change).unwrap_err().to_string().contains("damaged"));
        }
    }

    #[test]
    fn the_simulator_catches_a_strategy_that_is_wrong() {
        let ending = |change| {
            changed(change)
                .unwrap()
                .simulate(&Setup::default())
                .unwrap()
                .ending
        };
        assert_eq!(ending(|_| {}), Ending::OutOfSteps);
        assert_eq!(
            ending(|strategy| strategy
                .rules
                .iter_mut()
                .for_each(|rule| rule.act = Act::Wait)),
            Ending::Violated
        );
    }
}
