//! Errors that the readers of both formats and the compiler word alike.

use super::ast::Name;
use crate::base::error::Error;

/// The refusal of a feature of UPPAAL's.
pub fn unsupported(feature: &str) -> Error {
    Error::input(format!("{feature} are not supported"))
}

/// Says which template an error is in.
pub fn in_template(template: &str, error: Error) -> Error {
    error.context(&format!("in template `{template}`"))
}

pub fn declared_twice(name: &Name) -> Error {
    Error::input(format!("`{}` is declared twice", name.text)).at(name.span.clone())
}
