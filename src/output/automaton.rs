//! The formula's automaton on the page: its states on a circle, and its edges in a table.

use crate::ltl::{Automaton, Described, Standing};
use askama::Template;
use std::f64::consts::TAU;

/// A larger automaton is only mentioned.
const MAX_STATES: usize = 24;
const STATE_RADIUS: f64 = 17.0;

pub fn html(automaton: &Automaton) -> String {
    let count = automaton.states();
    let section = Section {
        automaton,
        count,
        ring: Ring { count },
        states: states(automaton),
    };
    section.to_string()
}

#[derive(Template)]
#[template(path = "output/automaton.html.in", escape = "html")]
struct Section<'a> {
    automaton: &'a Automaton,
    count: usize,
    ring: Ring,
    states: Option<Vec<State>>,
}

struct State {
    number: usize,
    colour: &'static str,
    meaning: &'static str,
    /// Its acceptance sets.
    sets: String,
    edges: Vec<Edge>,
}

struct Edge {
    target: usize,
    condition: String,
}

/// `None` if there is too much to show.
fn states(automaton: &Automaton) -> Option<Vec<State>> {
    if automaton.states() > MAX_STATES {
        return None;
    }
    let mut states = Vec::new();
    for described in automaton.described().ok()? {
        let Described {
            standing,
            sets,
            edges,
        } = described;
        let (colour, meaning) = match standing {
            Standing::Pending => ("#fff", "a goal is open"),
            Standing::Holding => ("#c6def1", "must go on holding"),
            Standing::Done => ("#8fd5c0", "satisfied"),
            Standing::AssumptionViolated => ("#f3cf80", "the assumption is false"),
            Standing::Lost => ("#ccc", "violated"),
        };
        let edge = |(target, condition)| Edge { target, condition };
        states.push(State {
            number: states.len(),
            colour,
            meaning,
            sets,
            edges: edges.into_iter().map(edge).collect(),
        });
    }
    Some(states)
}

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    y: f64,
}

impl Point {
    /// Where the line to `other` leaves the state that is drawn here.
    fn rim_towards(self, other: Self) -> Self {
        let share = STATE_RADIUS / (other.x - self.x).hypot(other.y - self.y);
        Self {
            x: self.x + share * (other.x - self.x),
            y: self.y + share * (other.y - self.y),
        }
    }
}

/// The circle that the states lie on, clockwise from the left.
struct Ring {
    count: usize,
}

impl Ring {
    fn radius(&self) -> f64 {
        50.0 + 9.0 * self.count as f64
    }

    /// The side of the picture, with room for the loops.
    fn size(&self) -> f64 {
        2.0 * (self.radius() + 3.5 * STATE_RADIUS)
    }

    /// The point that is `outwards` further from the middle than `state`, and `turn` radians on.
    fn near(&self, state: usize, outwards: f64, turn: f64) -> Point {
        let angle = TAU * (state as f64 / self.count as f64 + 0.5) + turn;
        let distance = self.radius() + outwards;
        Point {
            x: self.size() / 2.0 + distance * angle.cos(),
            y: self.size() / 2.0 + distance * angle.sin(),
        }
    }

    fn centre(&self, state: &State) -> Point {
        self.near(state.number, 0.0, 0.0)
    }

    /// An edge as SVG's path of a cubic Bézier curve.
    fn arrow(&self, source: &State, edge: &Edge) -> String {
        let from = self.centre(source);
        let to = self.near(edge.target, 0.0, 0.0);
        let [first, second] = if edge.target == source.number {
            let spread = 1.5 * STATE_RADIUS / self.radius();
            [-spread, spread].map(|turn| self.near(source.number, 3.6 * STATE_RADIUS, turn))
        } else {
            // An edge bends to its right, so that it stays apart from the edge back.
            let bend = Point {
                x: (from.x + to.x) / 2.0 - 0.15 * (to.y - from.y),
                y: (from.y + to.y) / 2.0 + 0.15 * (to.x - from.x),
            };
            [bend, bend]
        };
        let points = [
            from.rim_towards(first),
            first,
            second,
            to.rim_towards(second),
        ];
        let [start, rest @ ..] = points.map(|Point { x, y }| format!("{x:.1},{y:.1}"));
        format!("M{start} C{}", rest.join(" "))
    }
}
