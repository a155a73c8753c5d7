//! The names in a written template: which it may declare, and which a label may use.

use super::automaton::Automaton;
use super::interface::{Interface, List, global_cells};
use crate::base::error::{Error, Result};
use crate::base::syntax::is_identifier;
use crate::plant::timed::problem::model::Model;
use crate::uppaal::language::ast::{Expression, Kind};
use crate::uppaal::language::{Snippet, parse_predicate};
use crate::uppaal::network::{Network, Role};

/// Where an expression stands, which decides the names that it may use.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Guard,
    Invariant,
    Channel(List),
}

pub struct Scope<'a> {
    pub plant: &'a Model,
    /// The plant's, with whatever compiling the specification has added.
    pub network: &'a Network,
    pub interface: &'a Interface,
    /// As far as it has been read.
    pub automaton: &'a Automaton,
}

impl Scope<'_> {
    /// Checks a name for something of the controller's.
    pub fn new_name(&self, name: &str) -> Result<String> {
        if !is_identifier(name) || self.is_keyword(name) {
            Err(Error::input(format!("`{name}` can't be a name"))
                .help("use a letter or `_`, then letters, digits and `_`"))
        } else if !global_cells(self.network, name).is_empty() {
            Err(Error::input(format!("the plant already has a `{name}`")))
        } else if self.parameter(name).is_some() || self.is_own_clock(name) {
            Err(Error::input(format!("`{name}` is declared twice")))
        } else {
            Ok(name.to_owned())
        }
    }

    /// Checks each name in a label, and adds the parameters among them to `mentions`.
    pub fn check(
        &self,
        expression: &Expression,
        place: Place,
        mentions: &mut Vec<usize>,
    ) -> Result<()> {
        let objection = match &expression.kind {
            Kind::Name(name) => match self.parameter(name) {
                Some(_) if place == Place::Invariant => {
                    Some("parameters switch edges, and can't be in an invariant".to_owned())
                }
                Some(parameter) => {
                    if !mentions.contains(&parameter) {
                        mentions.push(parameter);
                    }
                    None
                }
                None => self.objection(name, place),
            },
            Kind::Call(_)
            | Kind::Assign(..)
            | Kind::Postfix(..)
            | Kind::Quantified(..)
            | Kind::Deadlock => {
                Some("a template's label can't call, assign or quantify".to_owned())
            }
            other => {
                for operand in other.operands().iter() {
                    self.check(operand, place, mentions)?;
                }
                None
            }
        };
        match objection {
            Some(message) => Err(Error::input(message).at(expression.span.clone())),
            None => Ok(()),
        }
    }

    /// Why `name`, which is no parameter, can't stand in `place`, if it can't.
    fn objection(&self, name: &str, place: Place) -> Option<String> {
        let network = self.network;
        let cells = global_cells(network, name);
        let is_constant = !cells.is_empty()
            && cells
                .iter()
                .all(|&cell| network.cells[cell].role == Role::Constant);
        let is_own_clock = self.is_own_clock(name);
        let is_in = |list: List| {
            let listed = self.interface.channels(list);
            cells
                .iter()
                .any(|&cell| listed.iter().any(|known| **known == *network.names[cell]))
        };
        match place {
            _ if is_constant => None,
            _ if cells.is_empty() && !is_own_clock => Some(format!("unknown name `{name}`")),
            Place::Channel(list) if is_in(list) => None,
            Place::Channel(list) => Some(format!(
                "`{name}` is neither a constant, nor a parameter, nor a channel in `{}`",
                list.key()
            )),
            _ if is_own_clock => None,
            Place::Invariant => Some(format!(
                "`{name}` is the plant's: an invariant on it could block the plant"
            )),
            Place::Guard if cells.iter().all(|cell| self.interface.seen.contains(cell)) => None,
            Place::Guard => Some(format!(
                "the controller doesn't see `{name}`: `observes` must list all of it"
            )),
        }
    }

    fn parameter(&self, name: &str) -> Option<usize> {
        self.automaton
            .parameters
            .iter()
            .position(|parameter| parameter.name == name)
    }

    fn is_own_clock(&self, name: &str) -> bool {
        self.automaton.clocks.iter().any(|clock| clock == name)
    }

    fn is_keyword(&self, word: &str) -> bool {
        let parsed = parse_predicate(&Snippet::new(word, 0), &mut self.plant.dialect());
        !parsed.is_ok_and(|parsed| parsed.kind == Kind::Name(word.to_owned()))
    }
}
