//! Reads a specification with a `[template]`.

use super::automaton::{Automaton, Edge, Location, Parameter};
use super::family::Family;
use super::interface::{Interface, List};
use super::labels::{Place, Scope};
use super::template::{Method, Shape, Template};
use crate::base::document::{Data, Entry, Value};
use crate::base::error::Result;
use crate::base::files::Source;
use crate::plant::common::{Files, Inputs};
use crate::plant::timed::problem::model::Model;
use crate::uppaal::compile::Compiler;
use crate::uppaal::language::ast::Expression;
use crate::uppaal::language::{Snippet, parse_predicate};
use std::ops::RangeInclusive;
use std::path::Path;

const MAX_LOCATIONS: i32 = 64;
/// The sizes of a family that are tried unless `locations` gives others.
const DEFAULT_SIZES: RangeInclusive<usize> = 1..=8;
const METHODS: [(&str, Method); 3] = [
    ("focus", Method::Focus),
    ("forward", Method::Forward),
    ("backward", Method::Backward),
];
const FAMILIES: [(&str, Family); 2] = [("full", Family::Full), ("cyclic", Family::Cyclic)];

impl Template {
    /// Reads a specification that has a `[template]`. `settings` is as in [`Model::load_with`].
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        Self::of_files(&Files::locate(&Inputs::file(path).set_all(settings))?)
    }

    pub(crate) fn of_files(files: &Files) -> Result<Self> {
        Self::new(files.model.clone(), files.require_spec()?, &files.constants)
    }

    pub(crate) fn new(plant: Source, spec: &Source, settings: &[(String, String)]) -> Result<Self> {
        let plant = Model::new(plant, settings)?;
        spec.with_root(|root| read(plant, spec, root))
    }
}

fn read(plant: Model, spec: &Source, root: &Value) -> Result<Template> {
    root.allow_only(&["model", "safe", "template"])?;
    let template = root.require("template")?;
    let network = &plant.compiler.network;
    if network.has_priorities() {
        let model = root.require("model")?;
        return Err(model.error("the plant of a template can't have priorities"));
    }
    let interface = Interface::read(network, template)?;
    let mut reader = Reader {
        plant: &plant,
        compiler: plant.compiler.clone(),
        interface: &interface,
        automaton: Automaton::default(),
    };
    let safe = reader.safe(root.require("safe")?)?;
    let method = match template.get("method") {
        Some(method) => one_of(method, METHODS)?,
        None => Method::Focus,
    };
    let shape = match template.get("family") {
        Some(name) => reader.family(template, name)?,
        None => Shape::Written(reader.written(template)?),
    };
    Ok(Template {
        plant,
        spec: spec.clone(),
        safe,
        interface,
        shape,
        method,
    })
}

struct Reader<'a> {
    plant: &'a Model,
    compiler: Compiler,
    interface: &'a Interface,
    automaton: Automaton,
}

impl Reader<'_> {
    fn safe(&mut self, value: &Value) -> Result<String> {
        let (expression, plain) = self.parse(value, value.text()?)?;
        if self.compiler.predicate(&expression)?.has_deadlock() {
            return Err(value
                .error("`safe` can't test `deadlock`")
                .help("instances that stop time are ruled out anyway"));
        }
        Ok(plain)
    }

    fn family(mut self, template: &Value, name: &Value) -> Result<Shape> {
        template.allow_only(&["controls", "observes", "method", "family", "locations"])?;
        let family = one_of(name, FAMILIES)?;
        let interface = self.interface;
        if interface.commands.is_empty()
            || interface.events.is_empty()
            || !interface.seen.is_empty()
        {
            return Err(name
                .error("a built-in family needs a command and an event, and observes only channels")
                .help(
                    "to read variables or clocks, write the template's `locations` and `edges`",
                ));
        }
        let sizes = match template.get("locations") {
            Some(sizes) => self.sizes(sizes)?,
            None => DEFAULT_SIZES,
        };
        Ok(Shape::Family(family, sizes))
    }

    fn sizes(&mut self, value: &Value) -> Result<RangeInclusive<usize>> {
        let [least, most] = match value.data {
            Data::List(_) => self.range(value)?,
            _ => [self.integer(value)?; 2],
        };
        if least < 1 {
            Err(value.error("a template needs a location"))
        } else if most > MAX_LOCATIONS {
            Err(value.too_large(format!(
                "a family may have at most {MAX_LOCATIONS} locations"
            )))
        } else {
            Ok(least as usize..=most as usize)
        }
    }

    fn written(mut self, template: &Value) -> Result<Automaton> {
        template.allow_only(&[
            "controls",
            "observes",
            "method",
            "parameters",
            "clocks",
            "locations",
            "edges",
        ])?;
        for entry in template.section("parameters")? {
            let parameter = self.parameter(entry)?;
            self.automaton.parameters.push(parameter);
        }
        for clock in optional_list(template, "clocks")? {
            let name = self.scope().new_name(clock.text()?);
            self.automaton
                .clocks
                .push(name.map_err(|error| error.at(clock.span.clone()))?);
        }
        let locations = template.require("locations")?;
        for entry in locations.entries()? {
            let location = self.location(entry)?;
            self.automaton.locations.push(location);
        }
        if self.automaton.locations.is_empty() {
            return Err(locations.error("a template needs a location"));
        }
        for value in template.require("edges")?.list()? {
            let edge = self.edge(value)?;
            self.automaton.edges.push(edge);
        }
        Ok(self.automaton)
    }

    fn parameter(&mut self, entry: &Entry) -> Result<Parameter> {
        let name = self.declared_name(entry)?;
        let values = &entry.value;
        let [low, high] = match values.text() {
            Ok("bool") => [0, 1],
            _ => self.range(values)?,
        };
        if high.abs_diff(low) >= 1 << 16 {
            return Err(values.too_large("a parameter may have at most 65,536 values"));
        }
        Ok(Parameter { name, low, high })
    }

    fn location(&self, entry: &Entry) -> Result<Location> {
        let table = &entry.value;
        table.allow_only(&["urgent", "invariant"])?;
        let invariant =
            |value: &Value| self.label(value, value.text()?, Place::Invariant, &mut Vec::new());
        Ok(Location {
            name: self.declared_name(entry)?,
            invariant: table.get("invariant").map(invariant).transpose()?,
            is_urgent: table.get("urgent").map_or(Ok(false), Value::flag)?,
        })
    }

    fn edge(&self, table: &Value) -> Result<Edge> {
        table.allow_only(&["from", "to", "guard", "sync", "reset"])?;
        let mut edge = Edge {
            source: self.location_index(table.require("from")?)?,
            target: self.location_index(table.require("to")?)?,
            ..Edge::default()
        };
        if let Some(guard) = table.get("guard") {
            edge.guard =
                Some(self.label(guard, guard.text()?, Place::Guard, &mut edge.mentions)?);
        }
        if let Some(sync) = table.get("sync") {
            edge.sync = Some(self.sync(sync, &mut edge.mentions)?);
        }
        for clock in optional_list(table, "reset")? {
            let name = clock.text()?.to_owned();
            if !self.automaton.clocks.contains(&name) {
                return Err(clock.error(format!(
                    "a controller may reset only its own `clocks`, and `{name}` isn't one"
                )));
            }
            edge.resets.push(name);
        }
        Ok(edge)
    }

    fn location_index(&self, value: &Value) -> Result<usize> {
        let name = value.text()?;
        let names = self
            .automaton
            .locations
            .iter()
            .map(|location| location.name.as_str());
        let index = names.clone().position(|known| known == name);
        index.ok_or_else(|| {
            value
                .error(format!("unknown location `{name}`"))
                .suggest(name, names)
        })
    }

    fn sync(&self, value: &Value, mentions: &mut Vec<usize>) -> Result<String> {
        let text = value.text()?.trim_end();
        let Some(channel) = text.strip_suffix(['!', '?']) else {
            return Err(value.error("expected `!` or `?` at the end"));
        };
        let mark = &text[channel.len()..];
        let list = if mark == "!" {
            List::Controls
        } else {
            List::Observes
        };
        Ok(self.label(value, channel, Place::Channel(list), mentions)? + mark)
    }

    /// Checks a label, and adds its parameters to `mentions`.
    fn label(
        &self,
        value: &Value,
        text: &str,
        place: Place,
        mentions: &mut Vec<usize>,
    ) -> Result<String> {
        let (expression, plain) = self.parse(value, text)?;
        self.scope().check(&expression, place, mentions)?;
        Ok(plain)
    }

    fn declared_name(&self, entry: &Entry) -> Result<String> {
        self.scope()
            .new_name(&entry.name)
            .map_err(|error| error.at(entry.key.clone()))
    }

    fn scope(&self) -> Scope<'_> {
        Scope {
            plant: self.plant,
            network: &self.compiler.network,
            interface: self.interface,
            automaton: &self.automaton,
        }
    }

    fn range(&mut self, value: &Value) -> Result<[i32; 2]> {
        let [low, high] = value.list()? else {
            return Err(value.error("expected `[lowest, highest]`"));
        };
        let low = self.integer(low)?;
        let high = self.integer(high)?;
        if low > high {
            return Err(value.error("this range is empty"));
        }
        Ok([low, high])
    }

    fn integer(&mut self, value: &Value) -> Result<i32> {
        let (expression, _) = self.parse(value, &value.expression()?)?;
        self.compiler.constant(&expression)
    }

    /// `text` is the start of the string `value`. Also returns it without comments.
    fn parse(&self, value: &Value, text: &str) -> Result<(Expression, String)> {
        let snippet = Snippet::new(text, value.start());
        let expression = parse_predicate(&snippet, &mut self.plant.dialect())?;
        Ok((expression, snippet.plain()))
    }
}

fn optional_list<'a>(table: &'a Value, key: &str) -> Result<&'a [Value]> {
    table.get(key).map_or(Ok(&[]), Value::list)
}

fn one_of<T: Copy, const N: usize>(value: &Value, choices: [(&str, T); N]) -> Result<T> {
    let text = value.text()?;
    match choices.iter().find(|(name, _)| *name == text) {
        Some(&(_, choice)) => Ok(choice),
        None => Err(value
            .error(format!("unknown choice `{text}`"))
            .suggest(text, choices.map(|(name, _)| name))),
    }
}
