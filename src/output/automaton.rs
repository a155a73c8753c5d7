//! The formula's automaton on the page: its states on a circle, and its edges in a table.

use super::text::escaped;
use crate::ltl::{Automaton, Described, Standing};
use std::f64::consts::TAU;

const MAX_STATES: usize = 24;
const STATE: f64 = 17.0;

fn look(standing: Standing) -> (&'static str, &'static str) {
    match standing {
        Standing::Pending => ("#fff", "a goal is open"),
        Standing::Holding => ("#c6def1", "must go on holding"),
        Standing::Done => ("#8fd5c0", "satisfied"),
        Standing::AssumptionViolated => ("#f3cf80", "the assumption is false"),
        Standing::Lost => ("#ccc", "violated"),
    }
}

pub fn html(automaton: &Automaton) -> String {
    let count = automaton.states();
    let summary = format!(
        "<p>It has {count} states, and starts in state 0. <code>symsteer export --format dot</code> writes it for Graphviz.</p>\n"
    );
    let Some(Ok(states)) = (count <= MAX_STATES).then(|| automaton.described()) else {
        return summary;
    };
    let radius = 50.0 + 9.0 * count as f64;
    let size = 2.0 * (radius + 3.5 * STATE);
    let place = |state: usize, out: f64, turn: f64| {
        let angle = TAU * (state as f64 / count as f64 + 0.5) + turn;
        [angle.cos(), angle.sin()].map(|share| size / 2.0 + (radius + out) * share)
    };
    let (mut drawing, mut rows) = (String::new(), String::new());
    for (
        state,
        Described {
            standing,
            sets,
            edges,
        },
    ) in states.iter().enumerate()
    {
        let ([x, y], (colour, meaning)) = (place(state, 0.0, 0.0), look(*standing));
        for &(target, _) in edges {
            let [to_x, to_y] = place(target, 0.0, 0.0);
            // An edge bends to its right, so that it stays apart from the edge back.
            let bends = match target == state {
                true => {
                    [-1.0, 1.0].map(|side| place(state, 3.6 * STATE, side * 1.5 * STATE / radius))
                }
                false => {
                    [[
                        (x + to_x) / 2.0 - 0.15 * (to_y - y),
                        (y + to_y) / 2.0 + 0.15 * (to_x - x),
                    ]; 2]
                }
            };
            let rim = |[x, y]: [f64; 2], [to_x, to_y]: [f64; 2]| {
                let share = STATE / (to_x - x).hypot(to_y - y);
                [x + share * (to_x - x), y + share * (to_y - y)]
            };
            let points = [
                rim([x, y], bends[0]),
                bends[0],
                bends[1],
                rim([to_x, to_y], bends[1]),
            ]
            .map(|[x, y]| format!("{x:.1},{y:.1}"));
            drawing += &format!(
                "<path d=\"M{} C{}\" fill=\"none\" stroke=\"#555\" marker-end=\"url(#tip)\"/>\n",
                points[0],
                points[1..].join(" ")
            );
        }
        drawing += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{STATE}\" fill=\"{colour}\" stroke=\"#222\"/><text x=\"{x:.1}\" y=\"{y:.1}\" dy=\"5\" text-anchor=\"middle\">{state}</text>\n"
        );
        let edges: Vec<String> = edges
            .iter()
            .map(|(target, label)| format!("to {target} if <code>{}</code>", escaped(label)))
            .collect();
        rows += &format!(
            "<tr><td>{state}</td><td>{meaning}{sets}</td><td>{}</td></tr>\n",
            edges.join("<br>")
        );
    }
    format!(
        "{summary}<svg width=\"{size}\" height=\"{size}\" viewBox=\"0 0 {size} {size}\">\n<marker id=\"tip\" viewBox=\"0 0 10 10\" refX=\"10\" refY=\"5\" \
         markerWidth=\"9\" markerHeight=\"9\" orient=\"auto\"><path d=\"M0,1 L10,5 L0,9\" fill=\"#555\"/></marker>\n{drawing}</svg>\n\
         <table>{rows}</table>\n<p>A run is accepted if the sets in braces that recur meet <code>{}</code>.</p>",
        escaped(&automaton.condition())
    )
}
