//! For tests: small random networks, with their semantics on single points. The product reads the
//! same networks as text, and shares no code with this.
//!
//! There are at most two clocks, one channel and two processes, of four and two locations.

use fastrand::Rng;
use std::cmp::Ordering;

/// The clocks `x` and `y`, in eighths.
pub type Point = [i32; 2];

/// What a test can compare. A network uses the first few.
const OPERANDS: [&str; 3] = ["x", "y", "x - y"];

#[derive(Clone, Copy)]
pub struct Test {
    /// An index into `OPERANDS`.
    operand: usize,
    relation: &'static str,
    constant: i32,
}

impl Test {
    fn random(rng: &mut Rng, operands: usize) -> Self {
        let operand = rng.usize(0..operands);
        Self {
            operand,
            relation: ["<", "<=", "==", ">=", ">"][rng.usize(0..5)],
            constant: rng.i32(if operand == 2 { -1..=2 } else { 0..=2 }),
        }
    }

    pub fn holds(self, [x, y]: Point) -> bool {
        let value = [x, y, x - y][self.operand];
        self.relation
            .contains(match value.cmp(&(8 * self.constant)) {
                Ordering::Less => '<',
                Ordering::Equal => '=',
                Ordering::Greater => '>',
            })
    }

    fn text(self) -> String {
        format!(
            "{} {} {}",
            OPERANDS[self.operand], self.relation, self.constant
        )
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Invariants {
    /// Only `<=`, as games demand.
    Weak,
    Any,
}

pub struct Location {
    pub invariant: Option<Test>,
    /// Nothing, `urgent` or `commit`.
    pub urgency: &'static str,
}

impl Location {
    fn random(rng: &mut Rng, index: usize, clocks: usize, invariants: Invariants) -> Self {
        let invariant = rng.bool().then(|| Test {
            operand: rng.usize(0..clocks),
            relation: if invariants == Invariants::Weak || rng.bool() {
                "<="
            } else {
                "<"
            },
            constant: rng.i32(1..=2),
        });
        let urgency = if index > 0 && rng.u8(0..6) == 0 {
            ["urgent", "commit"][rng.usize(0..2)]
        } else {
            ""
        };
        Self { invariant, urgency }
    }
}

struct Edge {
    source: usize,
    target: usize,
    is_controllable: bool,
    guard: Vec<Test>,
    /// Nothing, `!` or `?`.
    sync: &'static str,
    /// Clocks with their new values.
    resets: Vec<(usize, i32)>,
}

impl Edge {
    fn text(&self) -> String {
        let arrow = if self.is_controllable { "->" } else { "-u->" };
        let guard = clause("guard", self.guard.iter().map(|test| test.text()));
        let sync = clause(
            "sync",
            (!self.sync.is_empty()).then(|| format!("c{}", self.sync)),
        );
        let reset = |&(clock, value): &(usize, i32)| format!("{} = {value}", OPERANDS[clock]);
        let resets = clause("assign", self.resets.iter().map(reset));
        format!(
            "\n  l{} {arrow} l{} {{ {guard}{sync}{resets}}}",
            self.source, self.target
        )
    }
}

/// Such as `guard a, b; `, or nothing if there are no parts.
fn clause(word: &str, parts: impl IntoIterator<Item = String>) -> String {
    let parts = Vec::from_iter(parts);
    if parts.is_empty() {
        String::new()
    } else {
        format!("{word} {}; ", parts.join(", "))
    }
}

struct Process {
    locations: Vec<Location>,
    edges: Vec<Edge>,
}

impl Process {
    fn text(&self, index: usize) -> String {
        let locations = || self.locations.iter().enumerate();
        let declared = locations().map(|(at, location)| match location.invariant {
            Some(test) => format!("l{at} {{{}}}", test.text()),
            None => format!("l{at}"),
        });
        let states = clause("state", declared);
        let [committed, urgent] = ["commit", "urgent"].map(|word| {
            let marked = locations().filter(|(_, location)| location.urgency == word);
            clause(word, marked.map(|(at, _)| format!("l{at}")))
        });
        let edges = clause("trans", self.edges.iter().map(Edge::text));
        format!("process P{index}() {{ {states}{committed}{urgent}init l0; {edges}}}\n")
    }
}

/// One process's edge in a transition.
#[derive(Clone, Copy, PartialEq)]
pub struct Part {
    pub process: usize,
    pub edge: usize,
}

/// Some edges, and the locations and the point that they lead to.
pub struct Transition {
    pub parts: Vec<Part>,
    pub places: [usize; 2],
    pub point: Point,
}

/// The first process is in one of some locations, perhaps joined with a clock test.
#[derive(Clone, Copy)]
pub struct Predicate {
    /// A bit for each location.
    places: u8,
    /// With `&&` or `||`.
    test: Option<(Test, &'static str)>,
}

impl Predicate {
    pub fn holds(self, places: [usize; 2], point: Point) -> bool {
        let is_there = self.places >> places[0] & 1 == 1;
        match self.test {
            Some((test, "&&")) => is_there && test.holds(point),
            Some((test, _)) => is_there || test.holds(point),
            None => is_there,
        }
    }

    pub fn text(self) -> String {
        let places: Vec<_> = (0..4)
            .filter(|at| self.places >> at & 1 == 1)
            .map(|at| format!("P0.l{at}"))
            .chain(["false".to_owned()])
            .collect();
        let test = self.test.map_or(String::new(), |(test, connective)| {
            format!(" {connective} {}", test.text())
        });
        format!("(({}){test})", places.join(" || "))
    }
}

#[derive(Default)]
pub struct Network {
    pub clocks: usize,
    /// How many of `OPERANDS` its tests use.
    operands: usize,
    processes: Vec<Process>,
    is_broadcast: bool,
    /// Whether the second process comes before the first.
    has_priority: bool,
}

impl Network {
    pub fn random(rng: &mut Rng, clocks: usize, invariants: Invariants) -> Self {
        let operands = if clocks == 2 && rng.u8(0..3) == 0 {
            3
        } else {
            clocks
        };
        let sizes = &[4, 2][..rng.usize(1..=2)];
        let mut network = Self {
            clocks,
            operands,
            ..Self::default()
        };
        for &size in sizes {
            let locations = (0..size)
                .map(|at| Location::random(rng, at, clocks, invariants))
                .collect();
            let edges = (0..2 * size + size / 4)
                .map(|at| network.random_edge(rng, at, size, sizes.len()))
                .collect();
            network.processes.push(Process { locations, edges });
        }
        network.is_broadcast = rng.bool();
        network.has_priority = rng.u8(0..4) == 0;
        network
    }

    /// The first edges leave each location in turn, so that every location has one.
    fn random_edge(&self, rng: &mut Rng, index: usize, locations: usize, processes: usize) -> Edge {
        let source = if index < locations {
            index
        } else {
            rng.usize(0..locations)
        };
        let target = rng.usize(0..locations);
        let is_controllable = rng.u8(0..5) < 3;
        let tests = rng.usize(0..3).min(rng.usize(1..3));
        let guard = (0..tests)
            .map(|_| Test::random(rng, self.operands))
            .collect();
        let sync = match processes {
            2 => ["!", "?", "", "", ""][rng.usize(0..5)],
            _ => "",
        };
        let mut resets = Vec::new();
        for clock in 0..self.clocks {
            match rng.i32(0..25) {
                0..8 => resets.push((clock, 0)),
                8..10 => resets.push((clock, 1)),
                _ => {}
            }
        }
        Edge {
            source,
            target,
            is_controllable,
            guard,
            sync,
            resets,
        }
    }

    /// `share` in 4 locations are in it, on average.
    pub fn predicate(&self, rng: &mut Rng, share: u8) -> Predicate {
        let places = (0..4).map(|at| u8::from(rng.u8(0..4) < share) << at).sum();
        let test = (rng.u8(0..3) == 0).then(|| {
            let test = Test::random(rng, self.operands);
            (test, if share < 3 && rng.bool() { "&&" } else { "||" })
        });
        Predicate { places, test }
    }

    pub fn text(&self) -> String {
        let clocks = OPERANDS[..self.clocks].join(", ");
        let broadcast = if self.is_broadcast { "broadcast " } else { "" };
        let mut text = format!("clock {clocks};\n{broadcast}chan c;\n");
        for (index, process) in self.processes.iter().enumerate() {
            text += &process.text(index);
        }
        text + match self.processes.len() {
            1 => "system P0;",
            _ if self.has_priority => "system P0 < P1;",
            _ => "system P0, P1;",
        }
    }

    /// Every pair of locations, from the initial one. A missing second process is at 0.
    pub fn all_places(&self) -> impl Iterator<Item = [usize; 2]> {
        let seconds = self
            .processes
            .get(1)
            .map_or(1, |second| second.locations.len());
        (0..4).flat_map(move |first| (0..seconds).map(move |second| [first, second]))
    }

    pub fn locations(&self, places: [usize; 2]) -> impl Iterator<Item = &Location> {
        let processes = self.processes.iter().zip(places);
        processes.map(|(process, at)| &process.locations[at])
    }

    pub fn exists(&self, places: [usize; 2], point: Point) -> bool {
        self.locations(places)
            .all(|location| location.invariant.is_none_or(|test| test.holds(point)))
    }

    fn edge(&self, part: Part) -> &Edge {
        &self.processes[part.process].edges[part.edge]
    }

    pub fn is_controllable(&self, parts: &[Part]) -> bool {
        parts.iter().all(|&part| self.edge(part).is_controllable)
    }

    fn enabled_edges(&self, places: [usize; 2], point: Point) -> Vec<Part> {
        let mut enabled = Vec::new();
        for (process, own) in self.processes.iter().enumerate() {
            for (at, edge) in own.edges.iter().enumerate() {
                if edge.source == places[process] && edge.guard.iter().all(|test| test.holds(point))
                {
                    enabled.push(Part { process, edge: at });
                }
            }
        }
        enabled
    }

    fn combinations(&self, enabled: &[Part]) -> Vec<Vec<Part>> {
        let mut found = Vec::new();
        for &part in enabled {
            let receives =
                |other: &&Part| other.process != part.process && self.edge(**other).sync == "?";
            let partners: Vec<&Part> = enabled.iter().filter(receives).collect();
            match self.edge(part).sync {
                "" => found.push(vec![part]),
                "!" if self.is_broadcast && partners.is_empty() => found.push(vec![part]),
                "!" => found.extend(partners.into_iter().map(|&other| vec![part, other])),
                _ => {}
            }
        }
        found
    }

    /// `None` if an invariant fails afterwards.
    fn take(
        &self,
        parts: Vec<Part>,
        mut places: [usize; 2],
        mut point: Point,
    ) -> Option<Transition> {
        for &part in &parts {
            places[part.process] = self.edge(part).target;
            for &(clock, value) in &self.edge(part).resets {
                point[clock] = 8 * value;
            }
        }
        self.exists(places, point).then_some(Transition {
            parts,
            places,
            point,
        })
    }

    pub fn transitions(&self, places: [usize; 2], point: Point) -> Vec<Transition> {
        let mut combinations = self.combinations(&self.enabled_edges(places, point));
        let committed: Vec<bool> = self
            .locations(places)
            .map(|location| location.urgency == "commit")
            .collect();
        if committed.contains(&true) {
            combinations.retain(|parts| parts.iter().any(|part| committed[part.process]));
        }
        let taken = combinations
            .into_iter()
            .filter_map(|parts| self.take(parts, places, point));
        let mut found: Vec<Transition> = taken.collect();
        let is_high = |found: &Transition| found.parts.iter().any(|part| part.process == 1);
        if self.has_priority && found.iter().any(is_high) {
            found.retain(is_high);
        }
        found
    }
}
