//! What a name can stand for.

use super::types::{Shape, Type};
use crate::base::error::Error;
use crate::uppaal::language::ast::Prefixes;
use crate::uppaal::network::Code;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Something in memory: a variable, or a part of one.
#[derive(Clone, Debug)]
pub struct Place {
    pub kind: Type,
    /// Gives its first cell.
    pub address: Code,
    pub is_const: bool,
}

/// What a call needs to know of a function.
#[derive(Debug)]
pub struct Signature {
    /// Among the network's functions.
    pub index: usize,
    pub parameters: Vec<Type>,
    pub result: Type,
    /// The most levels of code that a call puts on the machine's stack.
    pub height: usize,
}

#[derive(Clone, Debug)]
pub enum Symbol {
    /// An integer constant, which is folded into the code that names it.
    Value(i32),
    Place(Place),
    Type(Type, Prefixes),
    Function(Arc<Signature>),
    /// A process is in this location when its `cell` holds `index`.
    Location {
        cell: usize,
        index: usize,
    },
}

pub type Scope = FxHashMap<String, Symbol>;

/// The names that UPPAAL 5 declares itself.
pub fn predefined() -> Scope {
    let ranges = [
        ("int8", -128, 127),
        ("uint8", 0, 255),
        ("int16", -32768, 32767),
        ("uint16", 0, 65535),
        ("int32", i32::MIN, i32::MAX),
    ];
    let mut scope = Scope::default();
    for (name, low, high) in ranges {
        let kind = Type::simple(Shape::Int(Some(low..=high)));
        scope.insert(format!("{name}_t"), Symbol::Type(kind, Prefixes::default()));
        scope.insert(format!("{}_MIN", name.to_uppercase()), Symbol::Value(low));
        scope.insert(format!("{}_MAX", name.to_uppercase()), Symbol::Value(high));
    }
    scope
}

/// The name of a process that the `system` line makes of a template with these arguments.
pub fn process_name(name: &str, values: &[i32]) -> String {
    let values: Vec<String> = values.iter().map(i32::to_string).collect();
    if values.is_empty() {
        name.to_owned()
    } else {
        format!("{name}({})", values.join(","))
    }
}

/// The names are sorted, so that the suggestion doesn't depend on the order of a hash map.
pub fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a String>) -> Error {
    let mut known: Vec<&str> = known.map(String::as_str).collect();
    known.sort_unstable();
    Error::input(format!("unknown {what} `{name}`")).suggest_if_slip(name, known)
}
