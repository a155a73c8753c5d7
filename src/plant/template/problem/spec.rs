//! Reads a specification with a `[template]`, and checks that the template touches only what it may.

use super::automaton::{Automaton, Edge, Location, Parameter};
use super::family::Family;
use super::template::{Shape, Template};
use crate::base::document::{Data, Value};
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::base::syntax::is_identifier;
use crate::plant::template::solve::search::Method;
use crate::plant::timed::problem::model::Model;
use crate::uppaal::compile::Compiler;
use crate::uppaal::language::ast::{Expression, Kind};
use crate::uppaal::language::{Snippet, parse_predicate};
use crate::uppaal::network::{Access, Code, Network, Role};

const MAX_LOCATIONS: i32 = 64;

/// The channels between a plant and its controller, and what else the controller sees.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub commands: Vec<String>,
    pub events: Vec<String>,
    /// The cells of variables and of clocks.
    pub seen: Vec<usize>,
}

/// The cells of a global name: one, or all the parts of an array or a struct.
fn cells<'a>(network: &'a Network, name: &'a str) -> impl Iterator<Item = usize> + 'a {
    let is_local = network
        .processes
        .iter()
        .any(|process| name.split('.').next() == Some(&process.name));
    (0..network.cells.len()).filter(move |&cell| {
        let rest = network.names[cell].strip_prefix(name);
        !is_local
            && network.cells[cell].role != Role::Local
            && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
    })
}

/// Whether some edge of the plant may use the channel in `cell` in a way that `test` names.
fn is_used(
    network: &Network,
    cell: usize,
    test: impl Fn(&crate::uppaal::network::Sync) -> bool,
) -> bool {
    let syncs = network
        .processes
        .iter()
        .flat_map(|process| &process.edges)
        .flat_map(|edge| &edge.sync);
    syncs
        .filter(|sync| test(sync))
        .any(|sync| match &sync.channel {
            Code::Constant(channel) => *channel == network.initial[cell],
            Code::Load(address) => {
                let mut found = Vec::new();
                !Access::extent(address, 1, &mut found)
                    || found.iter().any(|cells| cells.contains(&cell))
            }
            _ => true,
        })
}

impl Interface {
    fn read(network: &Network, template: &Value) -> Result<Self> {
        let mut interface = Self::default();
        for (key, is_controlled) in [("controls", true), ("observes", false)] {
            for item in template.require(key)?.list()? {
                let name = item.text()?;
                let found: Vec<usize> = cells(network, name).collect();
                if found.is_empty() {
                    let globals = network
                        .names
                        .iter()
                        .map(|name| name.split('[').next().unwrap_or(name));
                    let error = item.error(format!("the plant has no global `{name}`"));
                    return Err(error.suggest(name, globals.filter(|name| !name.contains('.'))));
                }
                for cell in found {
                    interface
                        .add(network, cell, is_controlled)
                        .map_err(|error| error.at(item.span.clone()))?;
                }
            }
        }
        Ok(interface)
    }

    fn add(&mut self, network: &Network, cell: usize, is_controlled: bool) -> Result<()> {
        let (name, is_channel) = (
            network.names[cell].to_string(),
            network.cells[cell].role == Role::Channel,
        );
        let cause = match is_controlled {
            _ if self.commands.contains(&name)
                || self.events.contains(&name)
                || self.seen.contains(&cell) =>
            {
                "is listed twice"
            }
            true if !is_channel => {
                "is not a channel, and a controller acts only by sending on channels"
            }
            true if is_used(network, cell, |sync| sync.sends) => {
                "can't be a command, since the plant sends on it"
            }
            true if is_used(network, cell, |sync| sync.is_urgent) => {
                "is urgent: send from an urgent location instead"
            }
            false
                if is_channel
                    && is_used(network, cell, |sync| !sync.sends && !sync.is_broadcast) =>
            {
                "is received in the plant, which a listener would block: make it a broadcast channel"
            }
            _ => {
                match (is_controlled, is_channel) {
                    (true, _) => self.commands.push(name),
                    (_, true) => self.events.push(name),
                    _ => self.seen.push(cell),
                }
                return Ok(());
            }
        };
        Err(Error::input(format!("`{name}` {cause}")))
    }
}

struct Reader<'a> {
    plant: &'a Model,
    compiler: Compiler,
    interface: &'a Interface,
    automaton: Automaton,
}

/// Where an expression stands, which decides the names that it may use.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Guard,
    Invariant,
    Channel { sends: bool },
}

impl Reader<'_> {
    /// `text` is the start of the string `value`. Also returns it without comments.
    fn parse(&self, value: &Value, text: &str) -> Result<(Expression, String)> {
        let snippet = Snippet::new(text, value.start());
        Ok((
            parse_predicate(&snippet, &mut self.plant.dialect())?,
            snippet.plain(),
        ))
    }

    fn integer(&mut self, value: &Value) -> Result<i32> {
        let (expression, _) = self.parse(value, &value.expression()?)?;
        self.compiler.constant(&expression)
    }

    fn range(&mut self, value: &Value) -> Result<[i32; 2]> {
        let [low, high] = value.list()? else {
            return Err(value.error("expected `[lowest, highest]`"));
        };
        let range = [self.integer(low)?, self.integer(high)?];
        if range[0] <= range[1] {
            Ok(range)
        } else {
            Err(value.error("this range is empty"))
        }
    }

    /// A name for something of the controller's.
    fn own(&self, name: &str) -> Result<String> {
        let Automaton {
            parameters, clocks, ..
        } = &self.automaton;
        if !is_identifier(name)
            || parse_predicate(&Snippet::new(name, 0), &mut self.plant.dialect())
                .ok()
                .map(|parsed| parsed.kind)
                != Some(Kind::Name(name.to_owned()))
        {
            Err(Error::input(format!("`{name}` can't be a name"))
                .help("use a letter or `_`, then letters, digits and `_`"))
        } else if cells(&self.compiler.network, name).next().is_some() {
            Err(Error::input(format!("the plant already has a `{name}`")))
        } else if parameters
            .iter()
            .map(|parameter| &parameter.name)
            .chain(clocks)
            .any(|known| known == name)
        {
            Err(Error::input(format!("`{name}` is declared twice")))
        } else {
            Ok(name.to_owned())
        }
    }

    /// Checks each name, and adds the parameters among them to `mentions`.
    fn admit(
        &self,
        expression: &Expression,
        place: Place,
        mentions: &mut Vec<usize>,
    ) -> Result<()> {
        let refuse = |message: String| Err(Error::input(message).at(expression.span.clone()));
        let name = match &expression.kind {
            Kind::Name(name) => name,
            Kind::Call(_)
            | Kind::Assign(..)
            | Kind::Postfix(..)
            | Kind::Quantified(..)
            | Kind::Deadlock => {
                return refuse("a template's label can't call, assign or quantify".to_owned());
            }
            other => {
                return other
                    .operands()
                    .iter()
                    .try_for_each(|part| self.admit(part, place, mentions));
            }
        };
        let (
            network,
            Interface {
                commands,
                events,
                seen,
            },
        ) = (&self.compiler.network, self.interface);
        if let Some(at) = self
            .automaton
            .parameters
            .iter()
            .position(|parameter| parameter.name == *name)
        {
            mentions.extend((!mentions.contains(&at)).then_some(at));
            return match place {
                Place::Invariant => {
                    refuse("parameters switch edges, and can't be in an invariant".to_owned())
                }
                _ => Ok(()),
            };
        }
        let found: Vec<usize> = cells(network, name).collect();
        let is_constant = !found.is_empty()
            && found
                .iter()
                .all(|&cell| network.cells[cell].role == Role::Constant);
        let is_own_clock = self.automaton.clocks.contains(name);
        match place {
            _ if is_constant => Ok(()),
            _ if found.is_empty() && !is_own_clock => refuse(format!("unknown name `{name}`")),
            Place::Channel { sends } => {
                let (listed, key) = if sends {
                    (commands, "controls")
                } else {
                    (events, "observes")
                };
                if found
                    .iter()
                    .any(|&cell| listed.iter().any(|known| **known == *network.names[cell]))
                {
                    return Ok(());
                }
                refuse(format!(
                    "`{name}` is neither a constant, nor a parameter, nor a channel in `{key}`"
                ))
            }
            _ if is_own_clock => Ok(()),
            Place::Invariant => refuse(format!(
                "`{name}` is the plant's: an invariant on it could block the plant"
            )),
            Place::Guard if found.iter().all(|cell| seen.contains(cell)) => Ok(()),
            Place::Guard => refuse(format!(
                "the controller doesn't see `{name}`: `observes` must list all of it"
            )),
        }
    }

    fn label(
        &self,
        value: &Value,
        text: &str,
        place: Place,
        mentions: &mut Vec<usize>,
    ) -> Result<String> {
        let (expression, plain) = self.parse(value, text)?;
        self.admit(&expression, place, mentions).map(|()| plain)
    }

    fn edge(&self, value: &Value) -> Result<Edge> {
        value.allow_only(&["from", "to", "guard", "sync", "reset"])?;
        let names = self
            .automaton
            .locations
            .iter()
            .map(|location| location.name.as_str());
        let end = |key| {
            let (value, name) = (value.require(key)?, value.require(key)?.text()?);
            let unknown = || {
                value
                    .error(format!("unknown location `{name}`"))
                    .suggest(name, names.clone())
            };
            names
                .clone()
                .position(|known| known == name)
                .ok_or_else(unknown)
        };
        let mut edge = Edge {
            source: end("from")?,
            target: end("to")?,
            ..Edge::default()
        };
        if let Some(guard) = value.get("guard") {
            edge.guard =
                Some(self.label(guard, guard.text()?, Place::Guard, &mut edge.mentions)?);
        }
        if let Some(sync) = value.get("sync") {
            let text = sync.text()?.trim_end();
            let channel = text
                .strip_suffix(['!', '?'])
                .ok_or_else(|| sync.error("expected `!` or `?` at the end"))?;
            let place = Place::Channel {
                sends: text.ends_with('!'),
            };
            edge.sync = Some(
                self.label(sync, channel, place, &mut edge.mentions)? + &text[channel.len()..],
            );
        }
        for clock in value.get("reset").map_or(Ok(&[][..]), Value::list)? {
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

    fn written(mut self, template: &Value) -> Result<Shape> {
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
            let name = self
                .own(&entry.name)
                .map_err(|error| error.at(entry.key.clone()))?;
            let is_flag = entry.value.text().is_ok_and(|text| text == "bool");
            let [low, high] = if is_flag {
                [0, 1]
            } else {
                self.range(&entry.value)?
            };
            if high.abs_diff(low) >= 1 << 16 {
                return Err(entry
                    .value
                    .too_large("a parameter may have at most 65,536 values"));
            }
            self.automaton
                .parameters
                .push(Parameter { name, low, high });
        }
        for clock in template.get("clocks").map_or(Ok(&[][..]), Value::list)? {
            let name = self
                .own(clock.text()?)
                .map_err(|error| error.at(clock.span.clone()))?;
            self.automaton.clocks.push(name);
        }
        for entry in template.require("locations")?.entries()? {
            entry.value.allow_only(&["urgent", "invariant"])?;
            let invariant =
                |value: &Value| self.label(value, value.text()?, Place::Invariant, &mut Vec::new());
            let location = Location {
                name: self
                    .own(&entry.name)
                    .map_err(|error| error.at(entry.key.clone()))?,
                invariant: entry.value.get("invariant").map(invariant).transpose()?,
                is_urgent: entry.value.get("urgent").map_or(Ok(false), Value::flag)?,
            };
            self.automaton.locations.push(location);
        }
        if self.automaton.locations.is_empty() {
            return Err(template
                .require("locations")?
                .error("a template needs a location"));
        }
        let edges = template
            .require("edges")?
            .list()?
            .iter()
            .map(|edge| self.edge(edge))
            .collect::<Result<_>>()?;
        Ok(Shape::Written(Automaton {
            edges,
            ..self.automaton
        }))
    }

    fn family(mut self, template: &Value, name: &Value) -> Result<Shape> {
        template.allow_only(&["controls", "observes", "method", "family", "locations"])?;
        let family = one_of(name, [("full", Family::Full), ("cyclic", Family::Cyclic)])?;
        let Interface {
            commands,
            events,
            seen,
        } = self.interface;
        if commands.is_empty() || events.is_empty() || !seen.is_empty() {
            let error = name.error(
                "a built-in family needs a command and an event, and observes only channels",
            );
            return Err(error.help(
                "to read variables or clocks, write the template's `locations` and `edges`",
            ));
        }
        let Some(sizes) = template.get("locations") else {
            return Ok(Shape::Family(family, 1..=8));
        };
        let [least, most] = if let Data::List(_) = sizes.data {
            self.range(sizes)?
        } else {
            [self.integer(sizes)?; 2]
        };
        if least < 1 {
            return Err(sizes.error("a template needs a location"));
        } else if most > MAX_LOCATIONS {
            return Err(sizes.too_large(format!(
                "a family may have at most {MAX_LOCATIONS} locations"
            )));
        }
        Ok(Shape::Family(family, least as usize..=most as usize))
    }
}

fn one_of<T: Copy, const N: usize>(value: &Value, choices: [(&str, T); N]) -> Result<T> {
    let text = value.text()?;
    let unknown = || {
        value
            .error(format!("unknown choice `{text}`"))
            .suggest(text, choices.map(|choice| choice.0))
    };
    choices
        .iter()
        .find(|choice| choice.0 == text)
        .map(|choice| choice.1)
        .ok_or_else(unknown)
}

pub fn read(plant: Model, spec: &Source, root: &Value) -> Result<Template> {
    root.allow_only(&["model", "safe", "template"])?;
    let (template, network) = (root.require("template")?, &plant.compiler.network);
    if network.has_priorities() {
        return Err(root
            .require("model")?
            .error("the plant of a template can't have priorities"));
    }
    let interface = Interface::read(network, template)?;
    let mut reader = Reader {
        plant: &plant,
        compiler: plant.compiler.clone(),
        interface: &interface,
        automaton: Automaton::default(),
    };
    let written = root.require("safe")?;
    let (expression, safe) = reader.parse(written, written.text()?)?;
    if reader.compiler.predicate(&expression)?.has_deadlock() {
        return Err(written
            .error("`safe` can't test `deadlock`")
            .help("instances that stop time are ruled out anyway"));
    }
    let methods = [
        ("focus", Method::Focus),
        ("forward", Method::Forward),
        ("backward", Method::Backward),
    ];
    let method = template
        .get("method")
        .map_or(Ok(Method::Focus), |method| one_of(method, methods))?;
    let shape = match template.get("family") {
        Some(name) => reader.family(template, name)?,
        None => reader.written(template)?,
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
