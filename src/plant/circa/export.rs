//! A plan as C, for Graphviz, as text and as a UPPAAL model.

use super::controller::pair::Pair;
use super::controller::plan::Plan;
use super::problem::domain::{Cube, Domain, Transition};
use crate::output::Format;
use crate::plant::timed::export::header::{macros, substitute};
use std::fmt::Write;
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
        let (domain, mut out) = (
            &self.planning.domain,
            String::from("digraph plan {\n  node [shape=box];\n"),
        );
        for (slot, pair) in self.order.iter().map(|&pair| &self.pairs[pair]).enumerate() {
            let test = pair
                .test
                .iter()
                .map(|cube| domain.describe(cube))
                .collect::<Vec<_>>()
                .join("\\nor ");
            let (name, next) = (
                &domain.actions[pair.action].name,
                (slot + 1) % self.order.len(),
            );
            let _ = writeln!(
                out,
                "  {slot} [label=\"{name}\\nwhen {test}\"];\n  {slot} -> {next};"
            );
        }
        out + "}\n"
    }

    fn header(&self, name: &str) -> String {
        let (domain, upper) = (&self.planning.domain, name.to_uppercase());
        let cube = |cube: &Cube| {
            format!(
                "({})",
                Domain::expression(cube, |feature| format!("features[{feature}]"))
            )
        };
        let case = |(at, pair): (usize, &Pair)| {
            let test = pair
                .test
                .iter()
                .map(cube)
                .collect::<Vec<_>>()
                .join("\n            || ");
            format!(
                "    case {at}:\n        if ({test})\n            *action = {};\n        break;\n",
                pair.action
            )
        };
        let values = domain.features.iter().flat_map(|feature| {
            feature
                .values
                .iter()
                .enumerate()
                .map(|(at, value)| (format!("{}_{value}", feature.name), at))
        });
        let features = domain
            .features
            .iter()
            .enumerate()
            .map(|(at, feature)| (feature.name.clone(), at));
        let actions = domain
            .actions
            .iter()
            .enumerate()
            .map(|(at, action)| (action.name.clone(), at));
        let lists = [
            ("FEATURE", Vec::from_iter(features)),
            ("VALUE", values.collect()),
            ("ACTION", actions.collect()),
        ];
        let list = |numbers: Vec<usize>| {
            numbers
                .chunks(20)
                .map(|row| {
                    format!(
                        "\n    {}",
                        String::from_iter(row.iter().map(|number| format!("{number}, ")))
                            .trim_end()
                    )
                })
                .collect()
        };
        let delay = |action: &Transition| {
            action.latest.map_or(0, |latest| latest - domain.test_time) as usize
        };
        let gaps = [
            (
                "macros",
                lists
                    .into_iter()
                    .map(|(kind, names)| macros(&format!("{upper}_{kind}"), names))
                    .collect(),
            ),
            ("test_time", domain.test_time.to_string()),
            ("slots", self.order.len().to_string()),
            ("order", list(self.order.clone())),
            (
                "counts",
                list(
                    domain
                        .features
                        .iter()
                        .map(|feature| feature.values.len())
                        .collect(),
                ),
            ),
            ("delays", list(domain.actions.iter().map(delay).collect())),
            ("tests", self.pairs.iter().enumerate().map(case).collect()),
        ];
        substitute(include_str!("plan.h.in"), name, &gaps)
    }
}
