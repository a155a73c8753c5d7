//! A discrete game: variables that the controller or the environment owns, and a transition formula
//! for each.

use super::circuit::Wire;
use super::declarations::MAX_FAMILY;
use super::names::Names;
use super::variable::Variable;
use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::base::syntax::is_identifier;
use crate::bdd::bits_for;
use crate::expr::scope::Scope;
use crate::ltl::Family;
use crate::plant::sampled::symbolic::Field;

/// Keeps a count of states within a double.
const MAX_BITS: usize = 1000;
const PLAYERS: [&str; 2] = ["controller", "environment"];
const KEYS: [&str; 8] = [
    "kind",
    "period",
    "constants",
    "families",
    "controller",
    "environment",
    "definitions",
    "transitions",
];

#[derive(Clone, Debug)]
pub struct Rules {
    pub period: f64,
    pub variables: Vec<Variable>,
    /// The moves of the controller: a condition on the state and its own next values.
    pub controller: Wire,
    /// The moves of the environment: a condition on the state and all next values.
    pub environment: Wire,
}

impl Rules {
    /// `set` has the constants that were set from outside the files.
    pub(super) fn read(
        root: &Value,
        names: &mut Names,
        scope: &mut Scope,
        set: &[(String, String)],
    ) -> Result<Self> {
        root.allow_only(&KEYS)?;
        names.read_constants(root, scope, set)?;
        let period = root
            .get("period")
            .map_or(Ok(1.0), |period| scope.positive(period))?;
        read_families(root, names, scope)?;
        let variables = read_variables(root, names, scope)?;
        names.read_definitions(root.section("definitions")?)?;

        let transitions = root.get("transitions");
        if let Some(table) = transitions {
            table.allow_only(&PLAYERS)?;
        }
        let mut moves = |player: &str, check: &dyn Fn(&Names, Wire) -> Result<()>| match transitions
            .and_then(|table| table.get(player))
        {
            Some(value) => names.condition(value, check),
            None => names.circuit.constant(1),
        };
        let sees_no_answer =
            |names: &Names, wire| match names
                .next_read(wire, &variables, |variable| !variable.is_controlled)
            {
                Some(name) => Err(Error::input(format!(
                    "the controller can't see `{name}'`: the environment chooses it"
                ))),
                None => Ok(()),
            };
        Ok(Self {
            period,
            controller: moves("controller", &sees_no_answer)?,
            environment: moves("environment", &|_, _| Ok(()))?,
            variables,
        })
    }

    /// The controller's variables, each with its number.
    pub fn controlled(&self) -> impl Iterator<Item = (usize, &Variable)> + Clone {
        let numbered = self.variables.iter().enumerate();
        numbered.filter(|(_, variable)| variable.is_controlled)
    }

    /// The environment's variables, each with its number.
    pub fn uncontrolled(&self) -> impl Iterator<Item = (usize, &Variable)> + Clone {
        let numbered = self.variables.iter().enumerate();
        numbered.filter(|(_, variable)| !variable.is_controlled)
    }

    /// The state that `fields` spell on a path through a diagram.
    pub fn state_on(&self, fields: &[Field], path: &[(usize, bool)]) -> Vec<f64> {
        let variables = self.variables.iter().zip(fields);
        variables
            .map(|(variable, field)| variable.value(field.on_path(path)))
            .collect()
    }
}

fn read_families(root: &Value, names: &mut Names, scope: &mut Scope) -> Result<()> {
    for entry in root.section("families")? {
        if !is_identifier(&entry.name) {
            return Err(entry.error(format!("`{}` is not a name", entry.name)));
        }
        names.families.push(Family {
            name: entry.name.clone(),
            size: scope.count(&entry.value, MAX_FAMILY, "members")?,
        });
    }
    Ok(())
}

/// Both players' variables, in the file's order.
fn read_variables(root: &Value, names: &mut Names, scope: &mut Scope) -> Result<Vec<Variable>> {
    let mut variables = Vec::new();
    let mut bits = 0;
    let sections = root.entries()?.iter();
    for owner in sections.filter(|section| PLAYERS.contains(&&*section.name)) {
        for entry in owner.value.entries()? {
            for mut variable in names.read_variables(entry, scope, variables.len())? {
                variable.is_controlled = owner.name == "controller";
                bits += bits_for(variable.size as usize).max(1);
                variables.push(variable);
            }
            if bits > MAX_BITS {
                let message = format!("the game's state is past the limit of {MAX_BITS} bits");
                return Err(entry.value.too_large(message));
            }
        }
    }
    if variables.is_empty() {
        return Err(root.error("a game needs a variable, under [controller] or [environment]"));
    }
    Ok(variables)
}
