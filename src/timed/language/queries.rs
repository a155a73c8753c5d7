//! Queries, and the `.q` files that list them.

use super::Snippet;
use super::ast::{Agent, Expression, Property, Query};
use super::lexer::filler;
use super::parser::{Dialect, Parser};
use crate::error::Result;

/// A query a line. A backslash continues a line, and comments may span lines.
pub fn split_queries(text: &str) -> Vec<Snippet> {
    let (mut queries, mut start, mut at) = (Vec::new(), 0, 0);
    while let Some(next) = text[at..].chars().next() {
        at += filler(&text[at..])
            .unwrap_or(text.len() - at)
            .max(next.len_utf8());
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
    fn other_kind(&self) -> Option<&'static str> {
        let is_leads_to = self.tokens.iter().any(|token| token.text == "-->");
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
        if let Some(kind) = self.other_kind() {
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
        let is_until = self.sees(&["A", "["]) && self.token(2).text != "]";
        let property = if is_until && self.tokens.iter().all(|token| token.text != "-->") {
            self.at += 2;
            let (safe, is_weak) = (self.expression()?, self.peek() == "W");
            if !is_weak && self.peek() != "U" {
                return Err(self.expected("`U` or `W`"));
            }
            Property::Until {
                safe,
                is_weak,
                goal: self.between([self.peek(), "]"], Self::expression)?,
            }
        } else {
            let first = self.expression()?;
            if self.take("-->") {
                Property::LeadsTo(first, self.expression()?)
            } else {
                Property::Temporal(first)
            }
        };
        if self.peek() == "under" {
            return Err(self.refuse("queries `under` a strategy"));
        }
        Ok(Query {
            agent,
            property,
            span: self.since(start),
        })
    }
}
