//! Reads a CIRCA model, and the goal of its specification.
//!
//! `{i}` in a name stands for each value of the index `i`. Inside a transition whose name has it, it is that value.

use super::domain::{Cube, Domain, Feature, Outcome, Transition, members};
use crate::base::document::{Data, Value};
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::expr::scope::Scope;
use crate::zone::largest_constant;
use std::ops::{Range, RangeInclusive};

const MAX_VALUES: usize = 64;
const MAX_FEATURES: usize = 1024;
const MAX_TRANSITIONS: usize = 500;
const MAX_NAMES: usize = 4096;
const MAX_INITIAL: usize = 1024;
const FAILURE: &str = "failure";

/// Indices by their place, with their values.
type Binding = Vec<(usize, i32)>;

#[derive(Default)]
struct Reader {
    scope: Scope,
    indices: Vec<(String, RangeInclusive<i32>)>,
    features: Vec<Feature>,
}

fn one_or_more(value: &Value) -> Result<&[Value]> {
    match &value.data {
        Data::List(items) if items.is_empty() => Err(value.error("this list is empty")),
        Data::List(items) => Ok(items),
        _ => Ok(std::slice::from_ref(value)),
    }
}

impl Reader {
    fn whole(&mut self, value: &Value, least: i32, most: i32) -> Result<i32> {
        match self.scope.number(value)? {
            number if number > most.into() => {
                Err(value.too_large(format!("this is past the limit of {most}")))
            }
            number if number.fract() == 0.0 && number >= least.into() => Ok(number as i32),
            _ => Err(value.error(format!("expected a whole number, {least} or more"))),
        }
    }

    /// The names that `pattern` stands for, each with `bound` and the indices that it adds.
    fn spell(
        &self,
        pattern: &str,
        bound: &Binding,
        span: &Range<usize>,
    ) -> Result<Vec<(String, Binding)>> {
        let mut all = vec![(pattern.to_owned(), bound.clone())];
        for (at, (name, range)) in self.indices.iter().enumerate() {
            let hole = format!("{{{name}}}");
            let values = bound
                .iter()
                .find(|known| known.0 == at)
                .map_or(range.clone(), |known| known.1..=known.1);
            if !pattern.contains(&hole) {
                continue;
            } else if all.len() * values.clone().count() > MAX_NAMES {
                return Err(
                    Error::limit(format!("this stands for more than {MAX_NAMES} names"))
                        .at(span.clone()),
                );
            }
            let fill = |(text, binding): &(String, Binding)| {
                let each = |value: i32| {
                    (
                        text.replace(&hole, &value.to_string()),
                        [&binding[..], &[(at, value)]].concat(),
                    )
                };
                values.clone().map(each).collect::<Vec<_>>()
            };
            all = all.iter().flat_map(fill).collect();
        }
        let is_name = |text: &str| {
            !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        match all.iter().find(|each| !is_name(&each.0)) {
            None => Ok(all),
            Some((text, _)) => Err(Error::input(format!(
                "`{}` is not a name",
                text.escape_debug()
            ))
            .at(span.clone())
            .help("use letters, digits, `_`, and `{i}` for an `i` of `[indices]`")),
        }
    }

    /// The values that a name or a list of names spells, each with the place where it is written.
    fn values<'a>(&self, value: &'a Value, bound: &Binding) -> Result<Vec<(String, &'a Value)>> {
        let mut all = Vec::new();
        for item in one_or_more(value)? {
            all.extend(
                self.spell(&item.expression()?, bound, &item.span)?
                    .into_iter()
                    .map(|(name, _)| (name, item)),
            );
        }
        Ok(all)
    }

    fn declare(&mut self, table: &Value) -> Result<()> {
        for entry in table.entries()? {
            for (name, bound) in self.spell(&entry.name, &Vec::new(), &entry.key)? {
                let mut values = Vec::new();
                entry.value.list()?;
                for (value, item) in self.values(&entry.value, &bound)? {
                    if values.contains(&value) {
                        return Err(item.error(format!("`{value}` is listed twice")));
                    } else if values.len() == MAX_VALUES {
                        return Err(item
                            .too_large(format!("a feature may have at most {MAX_VALUES} values")));
                    }
                    values.push(value);
                }
                if values.is_empty() {
                    return Err(entry.value.error("a feature needs a value"));
                } else if name == FAILURE || self.features.iter().any(|known| known.name == name) {
                    return Err(entry.error(format!("there is already a feature `{name}`")));
                } else if self.features.len() == MAX_FEATURES {
                    return Err(entry
                        .value
                        .too_large(format!("a model may have at most {MAX_FEATURES} features")));
                }
                self.features.push(Feature { name, values });
            }
        }
        if self.features.is_empty() {
            Err(table.error("a model needs a feature"))
        } else {
            Ok(())
        }
    }

    fn cube(&self, table: Option<&Value>, bound: &Binding) -> Result<Cube> {
        let (mut cube, names) = (
            Cube::new(),
            self.features.iter().map(|feature| feature.name.as_str()),
        );
        for entry in table.map_or(Ok(&[][..]), Value::entries)? {
            for (name, bound) in self.spell(&entry.name, bound, &entry.key)? {
                let unknown = || {
                    entry
                        .error(format!("unknown feature `{name}`"))
                        .suggest(&name, names.clone())
                };
                let (feature, mut set) = (
                    names
                        .clone()
                        .position(|known| known == name)
                        .ok_or_else(unknown)?,
                    0,
                );
                for (value, item) in self.values(&entry.value, &bound)? {
                    let known = self.features[feature].values.iter().map(String::as_str);
                    let unknown = || {
                        item.error(format!("`{name}` has no value `{value}`"))
                            .suggest(&value, known.clone())
                    };
                    set |= 1
                        << known
                            .clone()
                            .position(|own| own == value)
                            .ok_or_else(unknown)?;
                }
                if set == 0 || cube.iter().any(|literal| literal.0 == feature) {
                    return Err(
                        entry.error(format!("`{name}` must be given once, with some value"))
                    );
                }
                cube.push((feature, set));
            }
        }
        Ok(cube)
    }

    /// Each choice of one value for every feature of `cube`, of which there may be `most`.
    fn choices(cube: &Cube, most: usize, place: &Value) -> Result<Vec<Vec<(usize, u8)>>> {
        cube.iter()
            .try_fold(vec![Vec::new()], |all, &(feature, values)| {
                if all.len() * values.count_ones() as usize > most {
                    return Err(place.too_large(format!(
                        "this leaves more than the limit of {most} choices open"
                    )));
                }
                let longer = |start: &Vec<_>| {
                    Vec::from_iter(
                        members(values)
                            .map(|value| [&start[..], &[(feature, value as u8)]].concat()),
                    )
                };
                Ok(all.iter().flat_map(longer).collect())
            })
    }

    fn outcomes(&self, post: &Value, bound: &Binding) -> Result<Vec<Outcome>> {
        let mut all = Vec::new();
        for item in one_or_more(post)? {
            match &item.data {
                Data::Text(text, _) if text == FAILURE => all.push(None),
                Data::Table(_) if item.get(FAILURE).is_none() => {
                    all.extend(
                        Self::choices(&self.cube(Some(item), bound)?, 256, item)?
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
        Ok(all)
    }

    fn delay(
        &mut self,
        kind: &str,
        table: &Value,
        test_time: i32,
        horizon: i32,
    ) -> Result<(i32, Option<i32>)> {
        table.allow_only(&["pre", "post", "delay"][..if kind == "event" { 2 } else { 3 }])?;
        Ok(match kind {
            "event" => (0, None),
            "action" => (
                0,
                Some(test_time + self.whole(table.require("delay")?, 0, horizon - test_time)?),
            ),
            "temporal" => (self.whole(table.require("delay")?, 0, horizon)?, None),
            _ => {
                let delay = table.require("delay")?;
                let Ok([least, most]) = delay.list() else {
                    return Err(delay.error("expected `[least, most]`"));
                };
                // A process that must happen at once could stop time, and so make any plan look safe.
                let least = self.whole(least, 0, horizon)?;
                (least, Some(self.whole(most, least.max(1), horizon)?))
            }
        })
    }

    fn model(&mut self, root: &Value, settings: &[(String, String)]) -> Result<Domain> {
        const KINDS: [&str; 4] = ["action", "event", "temporal", "reliable"];
        root.allow_only(
            &[
                &[
                    "kind",
                    "test_time",
                    "constants",
                    "indices",
                    "features",
                    "initial",
                ],
                &KINDS[..],
            ]
            .concat(),
        )?;
        self.scope
            .declare_constants(root.section("constants")?, settings)?;
        if let Some((name, _)) = settings
            .iter()
            .find(|set| self.scope.constants().all(|known| known != set.0))
        {
            return Err(Error::input(format!("unknown constant `{name}`"))
                .suggest(name, self.scope.constants()));
        }
        for entry in root.section("indices")? {
            let Ok([first, last]) = entry.value.list() else {
                return Err(entry.value.error("expected `[first, last]`"));
            };
            let range = self.whole(first, 0, 1 << 20)?..=self.whole(last, 0, 1 << 20)?;
            self.indices.push((entry.name.clone(), range));
        }
        self.declare(root.require("features")?)?;
        let mut written = Vec::<(String, _, _, _)>::new();
        for kind in KINDS {
            for entry in root.section(kind)? {
                for (name, bound) in self.spell(&entry.name, &Vec::new(), &entry.key)? {
                    if written.iter().any(|known| known.0 == name) {
                        return Err(entry.error(format!("there is already a transition `{name}`")));
                    } else if written.len() == MAX_TRANSITIONS {
                        return Err(entry.value.too_large(format!(
                            "a model may have at most {MAX_TRANSITIONS} transitions"
                        )));
                    }
                    written.push((name, kind, &entry.value, bound));
                }
            }
        }
        let horizon = largest_constant(
            1 + written
                .iter()
                .filter(|each| KINDS[2..].contains(&each.1))
                .count(),
        );
        let test_time = root
            .get("test_time")
            .map_or(Ok(1), |value| self.whole(value, 1, horizon / 1024))?;
        let (mut actions, mut processes) = (Vec::new(), Vec::new());
        for (name, kind, table, bound) in written {
            let (earliest, latest) = self.delay(kind, table, test_time, horizon)?;
            let (pre, outcomes) = (
                self.cube(table.get("pre"), &bound)?,
                self.outcomes(table.require("post")?, &bound)?,
            );
            if kind == "action" {
                &mut actions
            } else {
                &mut processes
            }
            .push(Transition {
                name,
                pre,
                outcomes,
                earliest,
                latest,
            });
        }
        let mut initial = Vec::new();
        for table in one_or_more(root.require("initial")?)? {
            let given = self.cube(Some(table), &Vec::new())?;
            let side = |(at, feature): (usize, &Feature)| {
                *given
                    .iter()
                    .find(|own| own.0 == at)
                    .unwrap_or(&(at, feature.all()))
            };
            let whole = self.features.iter().enumerate().map(side).collect();
            for choice in Self::choices(&whole, MAX_INITIAL.saturating_sub(initial.len()), table)? {
                initial.push(
                    choice
                        .into_iter()
                        .map(|(_, value)| value)
                        .collect::<Vec<u8>>(),
                );
            }
        }
        initial.sort();
        initial.dedup();
        Ok(Domain {
            features: self.features.clone(),
            actions,
            processes,
            initial,
            goal: Cube::new(),
            test_time,
            horizon,
        })
    }
}

pub fn read(
    model: &Source,
    spec: Option<&Source>,
    settings: &[(String, String)],
) -> Result<Domain> {
    let mut reader = Reader::default();
    let domain = model.with_root(|root| reader.model(root, settings))?;
    let goal = |root: &Value| {
        root.allow_only(&["model", "goal"])
            .and_then(|()| reader.cube(root.get("goal"), &Vec::new()))
    };
    Ok(Domain {
        goal: spec.map_or(Ok(Cube::new()), |spec| spec.with_root(goal))?,
        ..domain
    })
}
