//! A plan as C, for Graphviz, as text and as a UPPAAL model.

use super::controller::plan::Plan;
use super::problem::domain::{Cube, Domain, Transition};
use crate::output::Format;
use crate::plant::timed::export::header::Macros;
use askama::Template;
use std::io;

impl Plan {
    pub(crate) fn text(&self, format: &Format) -> io::Result<String> {
        match format {
            Format::C(name) => Ok(self.header(name)),
            Format::Dot => Ok(self.dot()),
            Format::Guards => Ok(self.to_string()),
            Format::Uppaal => Ok(self.closed.network().source.text.clone()),
            _ => Err(format.refusal("a clockless plan", "`c`, `dot`, `guards` or `uppaal`")),
        }
    }

    fn dot(&self) -> String {
        let domain = &self.planning.domain;
        let mut out = String::from("digraph plan {\n  node [shape=box];\n");
        for (slot, &pair) in self.order.iter().enumerate() {
            let pair = &self.pairs[pair];
            let action = &domain.actions[pair.action].name;
            let cubes: Vec<String> = pair.test.iter().map(|cube| domain.describe(cube)).collect();
            let test = cubes.join("\\nor ");
            let next = (slot + 1) % self.order.len();
            out += &format!("  {slot} [label=\"{action}\\nwhen {test}\"];\n  {slot} -> {next};\n");
        }
        out + "}\n"
    }

    fn header(&self, name: &str) -> String {
        let header = Header {
            name,
            plan: self,
            domain: &self.planning.domain,
        };
        format!("{header}\n")
    }
}

#[derive(Template)]
#[template(path = "plant/circa/plan.h.in", escape = "none")]
struct Header<'a> {
    name: &'a str,
    plan: &'a Plan,
    domain: &'a Domain,
}

impl Header<'_> {
    fn macros(&self) -> [Macros; 3] {
        let Domain {
            features, actions, ..
        } = self.domain;
        let mut values = Vec::new();
        for feature in features {
            let names = feature
                .values
                .iter()
                .map(|value| format!("{}_{value}", feature.name));
            values.extend(names.enumerate());
        }
        let features = features.iter().map(|feature| feature.name.clone());
        let actions = actions.iter().map(|action| action.name.clone());
        [
            Macros::new(self.name, "FEATURE", features.enumerate()),
            Macros::new(self.name, "VALUE", values),
            Macros::new(self.name, "ACTION", actions.enumerate()),
        ]
    }

    /// How many values each feature has.
    fn counts(&self) -> Vec<usize> {
        let features = self.domain.features.iter();
        features.map(|feature| feature.values.len()).collect()
    }

    /// How long each action may take, without its test.
    fn delays(&self) -> Vec<usize> {
        let test_time = self.domain.test_time;
        let delay = |action: &Transition| action.latest.map_or(0, |latest| latest - test_time);
        let actions = self.domain.actions.iter();
        actions.map(|action| delay(action) as usize).collect()
    }
}

fn test(cube: &Cube) -> String {
    Domain::expression(cube, |feature| format!("features[{feature}]"))
}

/// Items of an array, each with its comma, and 20 to a line.
fn rows(numbers: &[usize]) -> String {
    let line = |row: &[usize]| {
        let items: Vec<String> = row.iter().map(|number| format!("{number},")).collect();
        format!("\n    {}", items.join(" "))
    };
    numbers.chunks(20).map(line).collect()
}
