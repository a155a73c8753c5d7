//! A timed controller's `.ctl` file, as `docs/timed-controllers.md` describes it.

use super::Controller;
use super::strategy::{Act, Rule, Strategy};
use crate::base::container::{Stored, damaged, encode};
use crate::base::error::{Error, Result};
use crate::base::files::write_file;
use crate::plant::timed::explore::{Encoding, Table};
use crate::plant::timed::problem::game::{Game, Sources};
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Network, Part, Role};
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
    /// The names of the clocks, of the encoding's fields and of the actions, which the sources must give again.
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
        let (strategy, network) = (&self.strategy, &self.task.network);
        let acts: Vec<Act> = strategy
            .rules
            .iter()
            .map(|rule| rule.act)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let rule = |rule: &Rule| {
            [
                u64::from(rule.zone) << 32 | acts.partition_point(|&act| act < rule.act) as u64,
                rule.rank.into(),
            ]
        };
        let rules: Vec<u64> = strategy.rules.iter().flat_map(rule).collect();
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
        let task = if header.has_ticks {
            game.task.with_ticks()
        } else {
            Task::clone(&game.task)
        };
        let task = Arc::new(Task {
            forbids_timelock: header.forbids_timelock,
            ..task
        });
        let misfit = || damaged("its strategy doesn't fit its model");
        if !header.fits(&task) {
            return Err(misfit());
        }
        let Header {
            encoding,
            zones,
            acts,
            actions,
            states,
            ..
        } = header;
        let (mut keys, mut starts) = (Table::new(encoding.width()), vec![0_u32]);
        for key in stored
            .words(states.checked_mul(encoding.width()).ok_or_else(misfit)?)?
            .chunks(encoding.width())
        {
            encoding
                .fields
                .iter()
                .all(|field| (field.low..=field.high).contains(&field.get(key)))
                .then(|| keys.number(key))
                .ok_or_else(misfit)?;
        }
        for count in stored.words(states)? {
            starts.push(
                u32::try_from(count)
                    .ok()
                    .and_then(|count| count.checked_add(starts[starts.len() - 1]))
                    .ok_or_else(misfit)?,
            );
        }
        if keys.len() != states || starts[states] as usize != header.rules {
            return Err(misfit());
        }
        let rule = |words: &[u64]| {
            let zone =
                Some((words[0] >> 32) as u32).filter(|&zone| (zone as usize) < zones.len())?;
            Some(Rule {
                zone,
                act: *acts.get(words[0] as u32 as usize)?,
                rank: words[1].try_into().ok()?,
            })
        };
        let rules = stored
            .words(2 * header.rules)?
            .chunks(2)
            .map(rule)
            .collect::<Option<_>>()
            .ok_or_else(misfit)?;
        stored.finish()?;
        let actions = actions.into_iter().map(|action| action.0).collect();
        Ok(Self {
            game,
            task,
            strategy: Strategy {
                encoding,
                keys,
                starts,
                rules,
                zones,
                actions,
            },
        })
    }
}

impl Header {
    /// Whether every size and index is one that lookups can trust. It finds the cells of the encoding.
    fn fits(&mut self, task: &Task) -> bool {
        let network: &Network = &task.network;
        let (clocks, monitor) = (network.clocks.len(), task.observer.as_ref());
        let variables = (0..network.cells.len())
            .filter(|&cell| matches!(network.cells[cell].role, Role::Variable | Role::Meta));
        let by_name: FxHashMap<&str, usize> = variables
            .map(|cell| (&*network.names[cell], cell))
            .collect();
        let locations = network.processes.iter().map(|process| Some(process.cell));
        let others = self
            .variables
            .iter()
            .skip(network.processes.len())
            .map(|name| by_name.get(name.as_str()).copied());
        let Some(cells) = locations.chain(others).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let exists = |part: &Part| {
            network
                .processes
                .get(part.process as usize)
                .is_some_and(|process| (part.edge as usize) < process.edges.len())
        };
        let is_sound = |constraint: &Constraint| {
            let ((left, right), most) = (constraint.clocks(), largest_constant(0).unsigned_abs());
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
            && monitor.is_none_or(|monitor| cells.last() == Some(&monitor.cell))
            && self.encoding.attach(network, &cells)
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
            a -> a { guard x >= 1; assign x = 0, n = (n + 1) % 3; }, a -u-> bad { guard x > 2 + n; }; } system P;";
        let game = Game::new(
            &Model::parse("model", text)?,
            &Query::new("control: A[] !P.bad"),
        )?;
        let (mut controller, mut bytes) = (
            game.solve(&Options::default())?.controller.unwrap(),
            Vec::new(),
        );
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
