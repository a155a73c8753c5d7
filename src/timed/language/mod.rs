//! UPPAAL's files, from text to syntax trees. Nothing here looks a name up.
//!
//! Every span is a range of bytes of the file as it was saved, entities and all.

pub mod ast;
mod declaration;
mod expression;
mod lexer;
mod parser;
mod queries;
mod xml;
mod xta;

pub use lexer::Snippet;
pub use parser::Dialect;
pub use queries::{parse_predicate, parse_query, split_queries};

use crate::error::{Error, Result};

/// Reads a model in the XML format or the textual one.
pub fn parse_model(text: &str) -> Result<ast::Document> {
    if text.trim_start().starts_with('<') {
        xml::parse(text)
    } else {
        xta::parse(text)
    }
}

/// The refusal of a feature of UPPAAL's.
pub fn unsupported(feature: &str) -> Error {
    Error::input(format!("{feature} are not supported"))
}
