//! Reads a CIRCA model, and the goal of its specification.

use super::domain::{Assignment, Cube, Domain, Feature, Literal, Outcome, Transition, members};
use super::patterns::{Binding, Indices};
use crate::base::document::{Data, Entry, Value};
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::expr::scope::Scope;
use crate::zone::largest_constant;

const MAX_VALUES: usize = 64;
const MAX_FEATURES: usize = 1024;
const MAX_TRANSITIONS: usize = 500;
const MAX_INDEX: i32 = 1 << 20;
const MAX_INITIAL: usize = 1024;
/// For one table in a `post`.
const MAX_OUTCOMES: usize = 256;
const FAILURE: &str = "failure";

pub fn read(
    model: &Source,
    spec: Option<&Source>,
    settings: &[(String, String)],
) -> Result<Domain> {
    let mut reader = Reader::default();
    let mut domain = model.with_root(|root| reader.model(root, settings))?;
    if let Some(spec) = spec {
        domain.goal = spec.with_root(|root| {
            root.allow_only(&["model", "goal"])?;
            reader.cube(root.get("goal"), &Binding::default())
        })?;
    }
    Ok(domain)
}

/// The kinds of transition.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Action,
    Event,
    Temporal,
    Reliable,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Action, Self::Event, Self::Temporal, Self::Reliable];

    fn key(self) -> &'static str {
        match self {
            Self::Action => "action",
            Self::Event => "event",
            Self::Temporal => "temporal",
            Self::Reliable => "reliable",
        }
    }

    /// Actions share the executive's clock.
    fn has_own_clock(self) -> bool {
        matches!(self, Self::Temporal | Self::Reliable)
    }
}

/// A transition whose table has not been read yet.
struct Declared<'a> {
    name: String,
    kind: Kind,
    table: &'a Value,
    bound: Binding,
}

/// As in [`Domain`].
#[derive(Clone, Copy)]
struct Times {
    test_time: i32,
    horizon: i32,
}

#[derive(Default)]
struct Reader {
    scope: Scope,
    indices: Indices,
    features: Vec<Feature>,
}

impl Reader {
    fn model(&mut self, root: &Value, settings: &[(String, String)]) -> Result<Domain> {
        let mut keys = vec![
            "kind",
            "test_time",
            "constants",
            "indices",
            "features",
            "initial",
        ];
        keys.extend(Kind::ALL.map(Kind::key));
        root.allow_only(&keys)?;
        self.declare_constants(root.section("constants")?, settings)?;
        self.declare_indices(root.section("indices")?)?;
        self.declare_features(root.require("features")?)?;
        let declared = self.declared_transitions(root)?;

        // The number of clocks limits the delays, so those are read only now.
        let clocks = 1 + declared
            .iter()
            .filter(|each| each.kind.has_own_clock())
            .count();
        let horizon = largest_constant(clocks);
        let test_time = match root.get("test_time") {
            Some(value) => self.integer(value, 1, horizon / 1024)?,
            None => 1,
        };
        let mut actions = Vec::new();
        let mut processes = Vec::new();
        for each in declared {
            let transition = self.transition(&each, Times { test_time, horizon })?;
            match each.kind {
                Kind::Action => actions.push(transition),
                _ => processes.push(transition),
            }
        }
        Ok(Domain {
            features: self.features.clone(),
            actions,
            processes,
            initial: self.initial_worlds(root.require("initial")?)?,
            goal: Cube::new(),
            test_time,
            horizon,
        })
    }

    fn declare_constants(
        &mut self,
        entries: &[Entry],
        settings: &[(String, String)],
    ) -> Result<()> {
        self.scope.declare_constants(entries, settings)?;
        for (name, _) in settings {
            if self.scope.constants().all(|known| known != name) {
                let error = Error::input(format!("unknown constant `{name}`"));
                return Err(error.suggest(name, self.scope.constants()));
            }
        }
        Ok(())
    }

    fn declare_indices(&mut self, entries: &[Entry]) -> Result<()> {
        for entry in entries {
            let Ok([first, last]) = entry.value.list() else {
                return Err(entry.value.error("expected `[first, last]`"));
            };
            let first = self.integer(first, 0, MAX_INDEX)?;
            let last = self.integer(last, 0, MAX_INDEX)?;
            self.indices.declare(entry.name.clone(), first..=last);
        }
        Ok(())
    }

    fn declare_features(&mut self, table: &Value) -> Result<()> {
        for entry in table.entries()? {
            for (name, bound) in self.names(entry, &Binding::default())? {
                let values = self.feature_values(&entry.value, &bound)?;
                if name == FAILURE || self.features.iter().any(|known| known.name == name) {
                    return Err(entry.error(format!("there is already a feature `{name}`")));
                }
                if self.features.len() == MAX_FEATURES {
                    let message = format!("a model may have at most {MAX_FEATURES} features");
                    return Err(entry.value.too_large(message));
                }
                self.features.push(Feature { name, values });
            }
        }
        if self.features.is_empty() {
            return Err(table.error("a model needs a feature"));
        }
        Ok(())
    }

    fn feature_values(&self, list: &Value, bound: &Binding) -> Result<Vec<String>> {
        // Elsewhere one value may stand for a list, but not here.
        list.list()?;
        let mut values = Vec::new();
        for (value, item) in self.values(list, bound)? {
            if values.contains(&value) {
                return Err(item.error(format!("`{value}` is listed twice")));
            }
            if values.len() == MAX_VALUES {
                let message = format!("a feature may have at most {MAX_VALUES} values");
                return Err(item.too_large(message));
            }
            values.push(value);
        }
        if values.is_empty() {
            return Err(list.error("a feature needs a value"));
        }
        Ok(values)
    }

    fn declared_transitions<'a>(&self, root: &'a Value) -> Result<Vec<Declared<'a>>> {
        let mut declared = Vec::<Declared>::new();
        for kind in Kind::ALL {
            for entry in root.section(kind.key())? {
                let table = &entry.value;
                for (name, bound) in self.names(entry, &Binding::default())? {
                    if declared.iter().any(|known| known.name == name) {
                        return Err(entry.error(format!("there is already a transition `{name}`")));
                    }
                    if declared.len() == MAX_TRANSITIONS {
                        return Err(table.too_large(format!(
                            "a model may have at most {MAX_TRANSITIONS} transitions"
                        )));
                    }
                    declared.push(Declared {
                        name,
                        kind,
                        table,
                        bound,
                    });
                }
            }
        }
        Ok(declared)
    }

    fn transition(&mut self, declared: &Declared, times: Times) -> Result<Transition> {
        let Declared {
            name,
            kind,
            table,
            bound,
        } = declared;
        table.allow_only(match kind {
            Kind::Event => &["pre", "post"],
            _ => &["pre", "post", "delay"],
        })?;
        let (earliest, latest) = self.delay(*kind, table, times)?;
        Ok(Transition {
            name: name.clone(),
            pre: self.cube(table.get("pre"), bound)?,
            outcomes: self.outcomes(table.require("post")?, bound)?,
            earliest,
            latest,
        })
    }

    /// The earliest and the latest time of a transition.
    fn delay(&mut self, kind: Kind, table: &Value, times: Times) -> Result<(i32, Option<i32>)> {
        let Times { test_time, horizon } = times;
        Ok(match kind {
            Kind::Event => (0, None),
            Kind::Action => {
                let delay = self.integer(table.require("delay")?, 0, horizon - test_time)?;
                (0, Some(test_time + delay))
            }
            Kind::Temporal => (self.integer(table.require("delay")?, 0, horizon)?, None),
            Kind::Reliable => {
                let delay = table.require("delay")?;
                let Ok([least, most]) = delay.list() else {
                    return Err(delay.error("expected `[least, most]`"));
                };
                let least = self.integer(least, 0, horizon)?;
                // A process that must happen at once could stop time, and so make any plan look
                // safe.
                let most = self.integer(most, least.max(1), horizon)?;
                (least, Some(most))
            }
        })
    }

    fn outcomes(&self, post: &Value, bound: &Binding) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::new();
        for item in one_or_more(post)? {
            match &item.data {
                Data::Text(text, _) if text == FAILURE => outcomes.push(None),
                Data::Table(_) if item.get(FAILURE).is_none() => {
                    let cube = self.cube(Some(item), bound)?;
                    outcomes.extend(
                        assignments(&cube, MAX_OUTCOMES, item)?
                            .into_iter()
                            .map(Some),
                    );
                }
                _ => {
                    return Err(item.error(
                        "expected new values for some features, or the string \"failure\"",
                    ));
                }
            }
        }
        Ok(outcomes)
    }

    /// A feature that a table leaves out may start with any value.
    fn initial_worlds(&self, tables: &Value) -> Result<Vec<Vec<u8>>> {
        let mut worlds: Vec<Vec<u8>> = Vec::new();
        for table in one_or_more(tables)? {
            let any_value = |(feature, own): (usize, &Feature)| Literal {
                feature,
                values: own.all(),
            };
            let mut cube: Cube = self.features.iter().enumerate().map(any_value).collect();
            for given in self.cube(Some(table), &Binding::default())? {
                cube[given.feature] = given;
            }
            let room = MAX_INITIAL.saturating_sub(worlds.len());
            for assignment in assignments(&cube, room, table)? {
                worlds.push(assignment.into_iter().map(|(_, value)| value).collect());
            }
        }
        worlds.sort();
        worlds.dedup();
        Ok(worlds)
    }

    fn cube(&self, table: Option<&Value>, bound: &Binding) -> Result<Cube> {
        let mut cube = Cube::new();
        for entry in table.map_or(Ok(&[][..]), Value::entries)? {
            for (name, bound) in self.names(entry, bound)? {
                let literal = self.literal(&name, entry, &bound)?;
                let is_repeated = cube.iter().any(|known| known.feature == literal.feature);
                if literal.values == 0 || is_repeated {
                    return Err(
                        entry.error(format!("`{name}` must be given once, with some value"))
                    );
                }
                cube.push(literal);
            }
        }
        Ok(cube)
    }

    /// `name` is one of those that the key of `entry` stands for.
    fn literal(&self, name: &str, entry: &Entry, bound: &Binding) -> Result<Literal> {
        let names = self.features.iter().map(|feature| feature.name.as_str());
        let Some(feature) = names.clone().position(|known| known == name) else {
            return Err(entry
                .error(format!("unknown feature `{name}`"))
                .suggest(name, names));
        };
        let mut values = 0;
        for (value, item) in self.values(&entry.value, bound)? {
            let known = self.features[feature].values.iter().map(String::as_str);
            let Some(at) = known.clone().position(|own| own == value) else {
                let error = item.error(format!("`{name}` has no value `{value}`"));
                return Err(error.suggest(&value, known));
            };
            values |= 1 << at;
        }
        Ok(Literal { feature, values })
    }

    /// The names that the key of `entry` stands for.
    fn names(&self, entry: &Entry, bound: &Binding) -> Result<Vec<(String, Binding)>> {
        self.indices.expand(&entry.name, bound, &entry.key)
    }

    /// The values that a name or a list of names stands for, each with where it is written.
    fn values<'a>(&self, value: &'a Value, bound: &Binding) -> Result<Vec<(String, &'a Value)>> {
        let mut values = Vec::new();
        for item in one_or_more(value)? {
            for (name, _) in self
                .indices
                .expand(&item.expression()?, bound, &item.span)?
            {
                values.push((name, item));
            }
        }
        Ok(values)
    }

    fn integer(&mut self, value: &Value, least: i32, most: i32) -> Result<i32> {
        match self.scope.number(value)? {
            number if number > most.into() => {
                Err(value.too_large(format!("this is past the limit of {most}")))
            }
            number if number.fract() == 0.0 && number >= least.into() => Ok(number as i32),
            _ => Err(value.error(format!("expected a whole number, {least} or more"))),
        }
    }
}

fn one_or_more(value: &Value) -> Result<&[Value]> {
    match &value.data {
        Data::List(items) if items.is_empty() => Err(value.error("this list is empty")),
        Data::List(items) => Ok(items),
        _ => Ok(std::slice::from_ref(value)),
    }
}

/// Each choice of one value for every feature of `cube`, of which there may be `most`.
fn assignments(cube: &Cube, most: usize, place: &Value) -> Result<Vec<Assignment>> {
    let mut all = vec![Assignment::new()];
    for literal in cube {
        if all.len() * literal.values.count_ones() as usize > most {
            let message = format!("this leaves more than the limit of {most} choices open");
            return Err(place.too_large(message));
        }
        for start in std::mem::take(&mut all) {
            for value in members(literal.values) {
                all.push([&start[..], &[(literal.feature, value as u8)]].concat());
            }
        }
    }
    Ok(all)
}
