//! Queries, and the `.q` files that list them.

use super::ast::{Agent, Dialect, Expression, Property, Query};
use super::lexer::{Snippet, filler};
use super::parser::Parser;
use crate::base::error::Result;

/// A query a line. A backslash continues a line, and comments may span lines.
pub fn split_queries(text: &str) -> Vec<Snippet> {
    let mut queries = Vec::new();
    let mut start = 0;
    let mut at = 0;
    while let Some(next) = text[at..].chars().next() {
        let skipped = filler(&text[at..]).unwrap_or(text.len() - at);
        at += skipped.max(next.len_utf8());
        if next == '\n' || at == text.len() {
            queries.push(Snippet::new(&text[start..at], start));
            start = at;
        }
    }
    queries.retain(|query| !query.plain().is_empty());
    queries
}

pub fn parse_query(snippet: &Snippet, dialect: &mut Dialect) -> Result<Query> {
    Parser::whole(snippet, dialect, |parser| parser.query())
}

/// A condition on states.
pub fn parse_predicate(snippet: &Snippet, dialect: &mut Dialect) -> Result<Expression> {
    Parser::whole(snippet, dialect, |parser| parser.expression())
}

impl Parser<'_> {
    fn is_leads_to(&self) -> bool {
        self.tokens.iter().any(|token| token.text == "-->")
    }

    /// The name of this kind of query, if UPPAAL has it and this crate doesn't.
    fn unsupported_kind(&self) -> Option<&'static str> {
        // `p --> q` may start with a variable of any name.
        let is_leads_to = self.is_leads_to();
        Some(match (self.peek(), self.token(1).text) {
            ("sup" | "inf" | "bounds", ":" | "{") => "`sup`, `inf` and `bounds` queries",
            ("control_t", _) => "time-optimal games (`control_t*`)",
            ("{", _) => "partially observable games and simulation checks",
            (
                "simulation" | "refinement" | "consistency" | "specification" | "implementation"
                | "sat",
                ":",
            ) => "simulation, refinement and scenario checks",
            ("Pr" | "Pmax" | "simulate", _) if !is_leads_to => "statistical queries",
            ("E", "[") if self.token(2).text != "]" && !is_leads_to => "statistical queries",
            ("minE" | "maxE" | "minPr" | "maxPr" | "acontrol", _) => {
                "learning and approximate queries"
            }
            ("saveStrategy" | "loadStrategy", _) => "`saveStrategy` and `loadStrategy`",
            _ => return None,
        })
    }

    fn query(&mut self) -> Result<Query> {
        self.is_query = true;
        // The name matters only to later queries `under` it.
        if self.peek() == "strategy" && self.token(2).text == "=" {
            self.at += 3;
        }
        if let Some(kind) = self.unsupported_kind() {
            return Err(self.refuse(kind));
        }
        let start = self.start();
        let agent = if self.take_all(&["control", ":"]) {
            Agent::Controller
        } else if self.take_all(&["E", "<", ">", "control", ":"]) {
            Agent::HelpedController
        } else {
            Agent::Nobody
        };
        let property = self.property()?;
        if self.peek() == "under" {
            return Err(self.refuse("queries `under` a strategy"));
        }
        Ok(Query {
            agent,
            property,
            span: self.since(start),
        })
    }

    fn property(&mut self) -> Result<Property> {
        if self.sees(&["A", "["]) && self.token(2).text != "]" && !self.is_leads_to() {
            return self.until();
        }
        let first = self.expression()?;
        if self.take("-->") {
            Ok(Property::LeadsTo(first, self.expression()?))
        } else {
            Ok(Property::Temporal(first))
        }
    }

    /// `A[safe U goal]`, or with `W`.
    fn until(&mut self) -> Result<Property> {
        self.at += 2;
        let safe = self.expression()?;
        let operator = self.peek();
        if !matches!(operator, "U" | "W") {
            return Err(self.expected("`U` or `W`"));
        }
        let goal = self.between([operator, "]"], Self::expression)?;
        Ok(Property::Until {
            safe,
            goal,
            is_weak: operator == "W",
        })
    }
}
