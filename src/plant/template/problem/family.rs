//! The built-in templates. Their instances are deterministic, have no clocks, and accept every
//! event.
//!
//! Whether a location is urgent can't depend on a parameter, so each comes as a pair: `wait_i`
//! listens, and the urgent `send_i` gives a command. The urgent `at_start` picks the first of them.

use super::automaton::{Automaton, Edge, Location, Parameter};

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// Each location either gives one command or waits, and every move may lead to every location.
    Full,
    /// A ring, in which each location gives a command or none, and then waits for one event.
    Cyclic,
}

impl Family {
    /// There must be a command and an event.
    pub fn member(self, size: usize, commands: &[String], events: &[String]) -> Automaton {
        let commands: Vec<String> = commands.iter().map(|name| format!("{name}!")).collect();
        let events: Vec<String> = events.iter().map(|name| format!("{name}?")).collect();
        let mut builder = Builder::new(size);
        let opening = match self {
            Self::Full => builder.full(&commands, &events),
            Self::Cyclic => builder.cyclic(&commands, &events),
        };
        builder.listen_while_urgent(&opening, &events);
        builder.automaton
    }
}

const START: usize = 0;

fn send(location: usize) -> usize {
    1 + 2 * location
}

fn wait(location: usize) -> usize {
    2 + 2 * location
}

/// A parameter, and a value of it.
type Setting = (usize, usize);

/// An instance waits first, in `location`, exactly if the Boolean `parameter` has `value`.
struct Opening {
    location: usize,
    parameter: usize,
    value: usize,
}

struct Builder {
    automaton: Automaton,
    size: usize,
}

impl Builder {
    fn new(size: usize) -> Self {
        let plain = |name| Location {
            name,
            ..Location::default()
        };
        let urgent = |name| Location {
            is_urgent: true,
            ..plain(name)
        };
        let mut automaton = Automaton::default();
        automaton.locations.push(urgent("at_start".to_owned()));
        for at in 0..size {
            automaton.locations.push(urgent(format!("send_{at}")));
            automaton.locations.push(plain(format!("wait_{at}")));
        }
        Self { automaton, size }
    }

    fn cyclic(&mut self, commands: &[String], events: &[String]) -> Opening {
        let last = wait(self.size - 1);
        let waits_first = self.parameter("waits_first".to_owned(), 2);
        self.edge(START, send(0), None, &[(waits_first, 0)]);
        self.edge(START, last, None, &[(waits_first, 1)]);
        for at in 0..self.size {
            // The last value stands for no command.
            let command = self.parameter(format!("command_{at}"), commands.len() + 1);
            for value in 0..=commands.len() {
                self.edge(send(at), wait(at), commands.get(value), &[(command, value)]);
            }
            let awaited = self.parameter(format!("event_{at}"), events.len());
            let next = send((at + 1) % self.size);
            for (heard, event) in events.iter().enumerate() {
                for value in 0..events.len() {
                    let target = if value == heard { next } else { wait(at) };
                    self.edge(wait(at), target, Some(event), &[(awaited, value)]);
                }
            }
        }
        Opening {
            location: last,
            parameter: waits_first,
            value: 1,
        }
    }

    fn full(&mut self, commands: &[String], events: &[String]) -> Opening {
        let size = self.size;
        let sends: Vec<usize> = (0..size)
            .map(|at| self.parameter(format!("sends_{at}"), 2))
            .collect();
        // An edge to each half of the pair `to`, of which `sends` switches one on.
        let enter =
            |this: &mut Self, source, to: usize, sync: Option<&String>, switch: &[Setting]| {
                for (value, half) in [wait(to), send(to)].into_iter().enumerate() {
                    this.edge(
                        source,
                        half,
                        sync,
                        &[switch, &[(sends[to], value)]].concat(),
                    );
                }
            };
        enter(self, START, 0, None, &[]);
        for at in 0..size {
            let command = self.parameter(format!("command_{at}"), commands.len());
            let next = self.parameter(format!("next_{at}"), size);
            for (value, sync) in commands.iter().enumerate() {
                for to in 0..size {
                    enter(
                        self,
                        send(at),
                        to,
                        Some(sync),
                        &[(command, value), (next, to)],
                    );
                }
            }
            for (heard, sync) in events.iter().enumerate() {
                let next = self.parameter(format!("next_{at}_{heard}"), size);
                for to in 0..size {
                    enter(self, wait(at), to, Some(sync), &[(next, to)]);
                }
            }
        }
        Opening {
            location: wait(0),
            parameter: sends[0],
            value: 0,
        }
    }

    /// An event may come at time 0, before the first location is picked. An instance that waits
    /// first then hears it as it would there. Any other ignores it, and so does each `send_i`.
    fn listen_while_urgent(&mut self, opening: &Opening, events: &[String]) {
        let edges = &mut self.automaton.edges;
        let mut early: Vec<Edge> = edges
            .iter()
            .filter(|edge| edge.source == opening.location)
            .cloned()
            .collect();
        for edge in &mut early {
            edge.source = START;
            edge.switch.push((opening.parameter, opening.value as i32));
        }
        edges.extend(early);
        for event in events {
            self.edge(
                START,
                START,
                Some(event),
                &[(opening.parameter, 1 - opening.value)],
            );
            for at in 0..self.size {
                self.edge(send(at), send(at), Some(event), &[]);
            }
        }
    }

    /// Adds one with the values `0..count`, and returns its index.
    fn parameter(&mut self, name: String, count: usize) -> usize {
        let parameters = &mut self.automaton.parameters;
        parameters.push(Parameter {
            name,
            low: 0,
            high: count as i32 - 1,
        });
        parameters.len() - 1
    }

    fn edge(&mut self, source: usize, target: usize, sync: Option<&String>, switch: &[Setting]) {
        self.automaton.edges.push(Edge {
            source,
            target,
            sync: sync.cloned(),
            switch: switch
                .iter()
                .map(|&(parameter, value)| (parameter, value as i32))
                .collect(),
            ..Edge::default()
        });
    }
}
