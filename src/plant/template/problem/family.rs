//! The built-in templates. Their instances are deterministic, have no clocks, and accept every event.
//!
//! Whether a location is urgent can't depend on a parameter, so each comes as a pair: `wait_i` listens,
//! and the urgent `send_i` gives a command. The urgent `at_start` picks the first of them.

use super::automaton::{Automaton, Edge, Location, Parameter};

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// Each location either gives one command or waits, and every move may lead to every location.
    Full,
    /// A ring, in which each location gives a command or none, and then waits for one event.
    Cyclic,
}

fn send(location: usize) -> usize {
    1 + 2 * location
}

fn wait(location: usize) -> usize {
    2 + 2 * location
}

impl Automaton {
    fn choice(&mut self, name: String, count: usize) -> usize {
        self.parameters.push(Parameter {
            name,
            low: 0,
            high: count as i32 - 1,
        });
        self.parameters.len() - 1
    }

    fn link(
        &mut self,
        [source, target]: [usize; 2],
        sync: Option<String>,
        switch: &[(usize, usize)],
    ) {
        let switch = switch
            .iter()
            .map(|&(parameter, value)| (parameter, value as i32))
            .collect();
        self.edges.push(Edge {
            source,
            target,
            sync,
            switch,
            ..Edge::default()
        });
    }
}

impl Family {
    /// There must be a command and an event.
    pub fn member(self, size: usize, commands: &[String], events: &[String]) -> Automaton {
        let pair = |at| [(format!("send_{at}"), true), (format!("wait_{at}"), false)];
        let names = [("at_start".to_owned(), true)]
            .into_iter()
            .chain((0..size).flat_map(pair));
        let locations = names
            .map(|(name, is_urgent)| Location {
                name,
                is_urgent,
                invariant: None,
            })
            .collect();
        let mut automaton = Automaton {
            locations,
            ..Automaton::default()
        };
        let commands: Vec<String> = commands.iter().map(|name| format!("{name}!")).collect();
        let events: Vec<String> = events.iter().map(|name| format!("{name}?")).collect();
        let (first, parameter, waits) = match self {
            Self::Full => full(&mut automaton, size, &commands, &events),
            Self::Cyclic => cyclic(&mut automaton, size, &commands, &events),
        };
        // An event may come at time 0, before the first location is picked.
        let early = |edge: &Edge| Edge {
            source: 0,
            switch: [&edge.switch[..], &[(parameter, waits as i32)]].concat(),
            ..edge.clone()
        };
        let early: Vec<Edge> = automaton
            .edges
            .iter()
            .filter(|edge| edge.source == first)
            .map(early)
            .collect();
        automaton.edges.extend(early);
        for event in &events {
            automaton.link([0; 2], Some(event.clone()), &[(parameter, 1 - waits)]);
            (0..size).for_each(|at| automaton.link([send(at); 2], Some(event.clone()), &[]));
        }
        automaton
    }
}

/// The location in which an instance may wait first, and the parameter and its value that make it do so.
type Opening = (usize, usize, usize);

fn cyclic(
    automaton: &mut Automaton,
    size: usize,
    commands: &[String],
    events: &[String],
) -> Opening {
    let waits_first = automaton.choice("waits_first".to_owned(), 2);
    automaton.link([0, send(0)], None, &[(waits_first, 0)]);
    automaton.link([0, wait(size - 1)], None, &[(waits_first, 1)]);
    for at in 0..size {
        let command = automaton.choice(format!("command_{at}"), commands.len() + 1);
        for value in 0..=commands.len() {
            automaton.link(
                [send(at), wait(at)],
                commands.get(value).cloned(),
                &[(command, value)],
            );
        }
        let awaited = automaton.choice(format!("event_{at}"), events.len());
        for (heard, event) in events.iter().enumerate() {
            for value in 0..events.len() {
                let target = if value == heard {
                    send((at + 1) % size)
                } else {
                    wait(at)
                };
                automaton.link([wait(at), target], Some(event.clone()), &[(awaited, value)]);
            }
        }
    }
    (wait(size - 1), waits_first, 1)
}

fn full(automaton: &mut Automaton, size: usize, commands: &[String], events: &[String]) -> Opening {
    let sends: Vec<usize> = (0..size)
        .map(|at| automaton.choice(format!("sends_{at}"), 2))
        .collect();
    let enter = |automaton: &mut Automaton,
                 source,
                 target: usize,
                 sync: Option<&String>,
                 switch: &[(usize, usize)]| {
        for (value, half) in [wait(target), send(target)].into_iter().enumerate() {
            automaton.link(
                [source, half],
                sync.cloned(),
                &[switch, &[(sends[target], value)]].concat(),
            );
        }
    };
    enter(automaton, 0, 0, None, &[]);
    for at in 0..size {
        let command = automaton.choice(format!("command_{at}"), commands.len());
        let next = automaton.choice(format!("next_{at}"), size);
        for (value, sync) in commands.iter().enumerate() {
            (0..size).for_each(|to| {
                enter(
                    automaton,
                    send(at),
                    to,
                    Some(sync),
                    &[(command, value), (next, to)],
                )
            });
        }
        for (heard, sync) in events.iter().enumerate() {
            let next = automaton.choice(format!("next_{at}_{heard}"), size);
            (0..size).for_each(|to| enter(automaton, wait(at), to, Some(sync), &[(next, to)]));
        }
    }
    (wait(0), sends[0], 0)
}
