//! A controller as an automaton whose labels are text in UPPAAL's language, and its written forms.
//!
//! Names are identifiers, and each label has been parsed as one expression, so neither can escape its place.
//! The controller has clocks but no variables: its edges can reset only those clocks.

use crate::output::text::escaped;
use std::fmt::Write;

/// An integer that is chosen once, before the controller runs.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub low: i32,
    pub high: i32,
}

#[derive(Clone, Debug, Default)]
pub struct Location {
    pub name: String,
    pub invariant: Option<String>,
    pub is_urgent: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    /// The edge exists only if these parameters have these values.
    pub switch: Vec<(usize, i32)>,
    /// The parameters that its labels mention. It stands for one edge for each choice of their values.
    pub mentions: Vec<usize>,
    pub guard: Option<String>,
    /// With its `!` or `?`.
    pub sync: Option<String>,
    pub resets: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Automaton {
    pub parameters: Vec<Parameter>,
    /// The parameters that have been given a value.
    pub constants: Vec<(String, i32)>,
    pub clocks: Vec<String>,
    /// It starts in the first.
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

impl Automaton {
    /// The edges that `values` switch on, and the locations that those lead to.
    pub fn instance(&self, values: &[i32]) -> Self {
        let is_on = |edge: &&Edge| {
            edge.switch
                .iter()
                .all(|&(parameter, value)| values[parameter] == value)
        };
        let (mut order, mut edges, mut done) = (vec![0], Vec::new(), 0);
        while let Some(&location) = order.get(done) {
            for edge in self
                .edges
                .iter()
                .filter(|edge| edge.source == location)
                .filter(is_on)
            {
                let target = order
                    .iter()
                    .position(|&known| known == edge.target)
                    .unwrap_or(order.len());
                order.extend((target == order.len()).then_some(edge.target));
                edges.push(Edge {
                    source: done,
                    target,
                    switch: Vec::new(),
                    mentions: Vec::new(),
                    ..edge.clone()
                });
            }
            done += 1;
        }
        let mentioned =
            (0..values.len()).filter(|at| self.edges.iter().any(|edge| edge.mentions.contains(at)));
        Self {
            parameters: Vec::new(),
            constants: mentioned
                .map(|at| (self.parameters[at].name.clone(), values[at]))
                .collect(),
            clocks: self.clocks.clone(),
            locations: order
                .into_iter()
                .map(|at| self.locations[at].clone())
                .collect(),
            edges,
        }
    }

    fn declarations(&self) -> Vec<String> {
        let constants = self
            .constants
            .iter()
            .map(|(name, value)| format!("const int {name} = {value};"));
        constants
            .chain(self.clocks.iter().map(|name| format!("clock {name};")))
            .collect()
    }

    /// Each with its keyword in `.xta` and its kind in XML.
    fn labels(&self, edge: &Edge) -> impl Iterator<Item = ([&'static str; 2], String)> + use<> {
        let binder = |&at: &usize| {
            let Parameter { name, low, high } = &self.parameters[at];
            format!("{name} : int[{low}, {high}]")
        };
        let labels = [
            (
                ["select", "select"],
                edge.mentions
                    .iter()
                    .map(binder)
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
            (["guard", "guard"], edge.guard.clone().unwrap_or_default()),
            (
                ["sync", "synchronisation"],
                edge.sync.clone().unwrap_or_default(),
            ),
            (
                ["assign", "assignment"],
                Vec::from_iter(edge.resets.iter().map(|clock| format!("{clock} = 0"))).join(", "),
            ),
        ];
        labels.into_iter().filter(|label| !label.1.is_empty())
    }

    pub fn xta(&self, name: &str) -> String {
        let state = |Location {
                         name, invariant, ..
                     }: &Location| {
            invariant.as_ref().map_or(name.clone(), |invariant| {
                format!("{name} {{ {invariant} }}")
            })
        };
        let edge = |edge: &Edge| {
            let labels: String = self
                .labels(edge)
                .map(|([word, _], text)| format!("{word} {text}; "))
                .collect();
            format!(
                "\n        {} -> {} {{ {labels}}}",
                self.locations[edge.source].name, self.locations[edge.target].name
            )
        };
        let urgent = self.locations.iter().filter(|location| location.is_urgent);
        let clauses = [
            (
                "state ",
                self.locations
                    .iter()
                    .map(state)
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
            (
                "urgent ",
                urgent
                    .map(|location| location.name.as_str())
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
            ("init ", self.locations[0].name.clone()),
            (
                "trans",
                self.edges.iter().map(edge).collect::<Vec<_>>().join(","),
            ),
        ];
        let clauses = clauses
            .iter()
            .filter(|clause| !clause.1.is_empty())
            .map(|(word, text)| format!("{word}{text};"));
        let lines: Vec<String> = self.declarations().into_iter().chain(clauses).collect();
        format!("process {name}() {{\n    {}\n}}\n", lines.join("\n    "))
    }

    pub fn xml(&self, name: &str) -> String {
        let label =
            |kind: &str, text: &str| format!("<label kind=\"{kind}\">{}</label>", escaped(text));
        let mut out = format!(
            "<template><name>{name}</name>\n<declaration>{}</declaration>\n",
            self.declarations().join("\n")
        );
        for (at, location) in self.locations.iter().enumerate() {
            let invariant = location
                .invariant
                .as_ref()
                .map_or(String::new(), |text| label("invariant", text));
            let (x, y, urgent) = (
                at % 4 * 240,
                at / 4 * 180,
                if location.is_urgent { "<urgent/>" } else { "" },
            );
            let inside = format!("<name>{}</name>{invariant}{urgent}", location.name);
            let _ = writeln!(
                out,
                "<location id=\"{name}{at}\" x=\"{x}\" y=\"{y}\">{inside}</location>"
            );
        }
        let _ = writeln!(out, "<init ref=\"{name}0\"/>");
        for edge in &self.edges {
            let labels: String = self
                .labels(edge)
                .map(|([_, kind], text)| label(kind, &text))
                .collect();
            let ends = format!(
                "<source ref=\"{name}{}\"/><target ref=\"{name}{}\"/>",
                edge.source, edge.target
            );
            let _ = writeln!(out, "<transition>{ends}{labels}</transition>");
        }
        out + "</template>"
    }

    pub fn dot(&self) -> String {
        let quoted = |lines: Vec<String>| {
            Vec::from_iter(
                lines
                    .iter()
                    .map(|line| line.replace('\\', "\\\\").replace('"', "\\\"")),
            )
            .join("\\n")
        };
        let mut out = format!(
            "digraph controller {{\n  label=\"{}\";\n",
            quoted(self.declarations())
        );
        out += "  start [shape=point];\n  start -> 0;\n";
        for (at, location) in self.locations.iter().enumerate() {
            let label = quoted(
                [location.name.clone()]
                    .into_iter()
                    .chain(location.invariant.clone())
                    .collect(),
            );
            let _ = writeln!(
                out,
                "  {at} [label=\"{label}\"{}];",
                if location.is_urgent {
                    ", shape=box"
                } else {
                    ""
                }
            );
        }
        for edge in &self.edges {
            let label = quoted(self.labels(edge).map(|label| label.1).collect());
            let _ = writeln!(
                out,
                "  {} -> {} [label=\"{label}\"];",
                edge.source, edge.target
            );
        }
        out + "}\n"
    }
}
