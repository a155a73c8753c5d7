//! The written forms of an automaton: UPPAAL's `.xta` and XML, and Graphviz.

use super::automaton::{Automaton, Edge, Location, Parameter};
use crate::output::text::escaped;
use std::fmt::Write;

struct Label {
    xta_keyword: &'static str,
    xml_kind: &'static str,
    text: String,
}

impl Automaton {
    pub fn xta(&self, name: &str) -> String {
        let state = |location: &Location| match &location.invariant {
            Some(invariant) => format!("{} {{ {invariant} }}", location.name),
            None => location.name.clone(),
        };
        let urgent = self.locations.iter().filter(|location| location.is_urgent);
        let clauses = [
            ("state ", join(self.locations.iter().map(state), ", ")),
            (
                "urgent ",
                join(urgent.map(|location| location.name.clone()), ", "),
            ),
            ("init ", self.locations[0].name.clone()),
            (
                "trans",
                join(self.edges.iter().map(|edge| self.xta_edge(edge)), ","),
            ),
        ];
        let mut lines = self.declarations();
        for (keyword, text) in clauses {
            if !text.is_empty() {
                lines.push(format!("{keyword}{text};"));
            }
        }
        format!("process {name}() {{\n    {}\n}}\n", lines.join("\n    "))
    }

    fn xta_edge(&self, edge: &Edge) -> String {
        let source = &self.locations[edge.source].name;
        let target = &self.locations[edge.target].name;
        let labels: String = self
            .labels(edge)
            .map(|label| format!("{} {}; ", label.xta_keyword, label.text))
            .collect();
        format!("\n        {source} -> {target} {{ {labels}}}")
    }

    pub fn xml(&self, name: &str) -> String {
        let declarations = self.declarations().join("\n");
        let mut out =
            format!("<template><name>{name}</name>\n<declaration>{declarations}</declaration>\n");
        for (at, location) in self.locations.iter().enumerate() {
            let mut inside = format!("<name>{}</name>", location.name);
            if let Some(invariant) = &location.invariant {
                inside += &xml_label("invariant", invariant);
            }
            if location.is_urgent {
                inside += "<urgent/>";
            }
            // The editor shows them in rows of four.
            let x = at % 4 * 240;
            let y = at / 4 * 180;
            let _ = writeln!(
                out,
                "<location id=\"{name}{at}\" x=\"{x}\" y=\"{y}\">{inside}</location>"
            );
        }
        let _ = writeln!(out, "<init ref=\"{name}0\"/>");
        for edge in &self.edges {
            let source = format!("<source ref=\"{name}{}\"/>", edge.source);
            let target = format!("<target ref=\"{name}{}\"/>", edge.target);
            let labels: String = self
                .labels(edge)
                .map(|label| xml_label(label.xml_kind, &label.text))
                .collect();
            let _ = writeln!(out, "<transition>{source}{target}{labels}</transition>");
        }
        out + "</template>"
    }

    pub fn dot(&self) -> String {
        let title = dot_label(self.declarations());
        let mut out = format!("digraph controller {{\n  label=\"{title}\";\n");
        out += "  start [shape=point];\n  start -> 0;\n";
        for (at, location) in self.locations.iter().enumerate() {
            let label = dot_label(
                [location.name.clone()]
                    .into_iter()
                    .chain(location.invariant.clone()),
            );
            let shape = if location.is_urgent {
                ", shape=box"
            } else {
                ""
            };
            let _ = writeln!(out, "  {at} [label=\"{label}\"{shape}];");
        }
        for edge in &self.edges {
            let Edge { source, target, .. } = edge;
            let label = dot_label(self.labels(edge).map(|label| label.text));
            let _ = writeln!(out, "  {source} -> {target} [label=\"{label}\"];");
        }
        out + "}\n"
    }

    fn declarations(&self) -> Vec<String> {
        let constants = self
            .constants
            .iter()
            .map(|(name, value)| format!("const int {name} = {value};"));
        let clocks = self.clocks.iter().map(|name| format!("clock {name};"));
        constants.chain(clocks).collect()
    }

    /// Those that are not empty.
    fn labels(&self, edge: &Edge) -> impl Iterator<Item = Label> + use<> {
        let binders = edge.mentions.iter().map(|&parameter| {
            let Parameter { name, low, high } = &self.parameters[parameter];
            format!("{name} : int[{low}, {high}]")
        });
        let resets = edge.resets.iter().map(|clock| format!("{clock} = 0"));
        let label = |xta_keyword, xml_kind, text| Label {
            xta_keyword,
            xml_kind,
            text,
        };
        let labels = [
            label("select", "select", join(binders, ", ")),
            label("guard", "guard", edge.guard.clone().unwrap_or_default()),
            label(
                "sync",
                "synchronisation",
                edge.sync.clone().unwrap_or_default(),
            ),
            label("assign", "assignment", join(resets, ", ")),
        ];
        labels.into_iter().filter(|label| !label.text.is_empty())
    }
}

fn join(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}

fn xml_label(kind: &str, text: &str) -> String {
    format!("<label kind=\"{kind}\">{}</label>", escaped(text))
}

fn dot_label(lines: impl IntoIterator<Item = String>) -> String {
    let quoted = |line: String| line.replace('\\', "\\\\").replace('"', "\\\"");
    join(lines.into_iter().map(quoted), "\\n")
}
