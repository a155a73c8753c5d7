//! UPPAAL's files, from text to syntax trees. Nothing here looks a name up.
//!
//! Every span is a range of bytes of the file as it was saved, entities and all.

pub mod ast;
mod declaration;
mod errors;
mod expression;
mod lexer;
mod parser;
mod queries;
mod statement;
mod xml;
mod xta;

pub use ast::Dialect;
pub use errors::{declared_twice, in_template, unsupported};
pub use lexer::Snippet;
pub use queries::{parse_predicate, parse_query, split_queries};

use crate::base::error::Result;

/// Reads a model in the XML format or the textual one.
pub fn parse_model(text: &str) -> Result<ast::Document> {
    if text.trim_start().starts_with('<') {
        xml::parse(text)
    } else {
        xta::parse(text)
    }
}
