//! A run of a plan's network, told in the model's own names and without the moves that only pass
//! news on.

use super::controller::network::{ACTION_PREFIX, FEATURE_PREFIX, PROCESS_PREFIX};
use super::controller::plan::Plan;
use super::problem::domain::Domain;
use crate::base::error::Result;
use crate::plant::common::{MAX_STEPS, Setup};
use crate::plant::timed::sim::play::{Ending, Event, Play, Player};

impl Plan {
    pub(crate) fn simulate(&self, setup: &Setup) -> Result<Play> {
        let domain = &self.planning.domain;
        let steps = setup.steps_or(200)?;
        // Each move of the model is followed by a broadcast, and two moves pick the initial world.
        let inner = Setup {
            steps: Some((2 * steps + 2).min(MAX_STEPS)),
            ..setup.clone()
        };
        let run = self.closed.simulate(&inner, None)?;
        let mut events = retell(domain, &run);
        let mut ending = run.ending;
        if events.len() > steps + 1 && ending != Ending::Violated {
            events.truncate(steps + 1);
            ending = Ending::OutOfSteps;
        }
        let features = &domain.features;
        Ok(Play {
            variables: features
                .iter()
                .map(|feature| feature.name.clone())
                .collect(),
            locations: features
                .iter()
                .map(|feature| feature.values.clone())
                .collect(),
            clocks: Vec::new(),
            events,
            ending,
        })
    }
}

/// The first event of `run` is left out, since it comes before the initial world is picked.
fn retell(domain: &Domain, run: &Play) -> Vec<Event> {
    let column = |name: &str| {
        let mut variables = run.variables.iter();
        variables.position(|known| known.strip_prefix(FEATURE_PREFIX) == Some(name))
    };
    // A feature that never changes has no column.
    let columns: Vec<Option<usize>> = domain
        .features
        .iter()
        .map(|feature| column(&feature.name))
        .collect();
    let retold = |event: &Event| {
        let (player, action) = model_move(&event.action)?;
        let values = columns
            .iter()
            .zip(&domain.initial[0])
            .map(|(column, &fixed)| column.map_or(fixed.into(), |at| event.values[at]));
        Some(Event {
            time: event.time,
            player,
            action,
            values: values.collect(),
            clocks: Vec::new(),
        })
    };
    run.events.iter().skip(1).filter_map(retold).collect()
}

/// Who moves and how, given the network's words for it, such as `Executive: due -> do_stop`. `None`
/// for a broadcast.
fn model_move(edges: &str) -> Option<(Option<Player>, String)> {
    let mut words = edges
        .trim_start_matches("moved! ")
        .split([':', ' ', ','])
        .filter(|word| !word.is_empty());
    let process = words.next();
    let source = words.next();
    let target = words.nth(1);
    let by_controller = |verb: &str, location: &str| {
        let action = &location[ACTION_PREFIX.len()..];
        (Some(Player::Controller), format!("{verb} {action}"))
    };
    Some(match (process, source, target) {
        (Some("World") | None, ..) => (None, String::new()),
        (Some("Executive"), Some("due"), Some(target)) => by_controller("start", target),
        (Some("Executive"), Some(source), _) => by_controller("end", source),
        (Some(process), ..) => {
            let name = process.strip_prefix(PROCESS_PREFIX)?;
            (Some(Player::Environment), name.to_owned())
        }
    })
}
