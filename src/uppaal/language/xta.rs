//! The textual format. The XML format holds its declarations and labels in the same words.

use super::ast::{
    Declaration, Dialect, Document, Edge, Instantiation, Kind, Location, Sync, Template, Urgency,
    Variable,
};
use super::errors::in_template;
use super::lexer::Snippet;
use super::lexer::Span;
use super::parser::Parser;
use crate::base::error::{Error, Result};

pub fn parse(text: &str) -> Result<Document> {
    let mut dialect = Dialect::default();
    let snippet = Snippet::new(text, 0);
    let mut queries = Vec::new();
    let declarations = Parser::whole(&snippet, &mut dialect, |parser| {
        let declarations = parser.globals()?;
        while parser.take("query") {
            let inside = parser.skip_braces()?;
            queries.push(Snippet::new(&text[inside.clone()], inside.start));
        }
        Ok(declarations)
    })?;
    Ok(Document {
        declarations,
        queries,
        dialect,
    })
}

impl Parser<'_> {
    /// Whatever may stand outside a template.
    pub fn globals(&mut self) -> Result<Vec<Declaration>> {
        let mut all = Vec::new();
        while !self.is_done() && !self.sees(&["query", "{"]) {
            match (self.peek(), self.token(1).text) {
                (";", _) => self.at += 1,
                // These steer a search or a chart, and have no bearing on what the model does.
                ("progress" | "gantt", "{") => {
                    self.at += 1;
                    self.skip_braces()?;
                }
                ("before_update" | "after_update", "{") => {
                    return Err(self.refuse("`before_update` and `after_update`"));
                }
                ("import", "\"") => return Err(self.refuse("external functions")),
                ("dynamic", _) if self.token(2).text == "(" => {
                    return Err(self.refuse("dynamic processes"));
                }
                ("IO", _) if self.token(2).text == "{" => {
                    return Err(self.refuse("ECDAR's `IO` declarations"));
                }
                ("chan", "priority") => {
                    self.at += 2;
                    let channel = |parser: &mut Self| {
                        (!parser.take("default"))
                            .then(|| parser.postfixed())
                            .transpose()
                    };
                    all.push(Declaration::Priorities(self.levels(channel)?));
                }
                ("system", _) => {
                    self.at += 1;
                    all.push(Declaration::System(self.levels(Self::name)?));
                }
                ("process", _) if self.is_name(1) => {
                    self.at += 1;
                    let name = self.name()?;
                    let template = self
                        .template()
                        .map_err(|error| in_template(&name.text, error))?;
                    all.push(Declaration::Template(name, Ok(template)));
                }
                (_, "=" | ":=" | "(") => {
                    all.push(Declaration::Instantiation(self.instantiation()?))
                }
                _ => all.extend(self.declaration()?),
            }
        }
        Ok(all)
    }

    /// The declarations of a template.
    pub fn locals(&mut self) -> Result<Vec<Declaration>> {
        let mut all = Vec::new();
        while !matches!(self.peek(), "" | "}" | "state") {
            if !self.take(";") {
                all.extend(self.declaration()?);
            }
        }
        Ok(all)
    }

    pub fn sync(&mut self) -> Result<Sync> {
        let channel = self.postfixed()?;
        let sends = self.take("!");
        if sends || self.take("?") {
            Ok(Sync { channel, sends })
        } else {
            Err(self.expected("`!` or `?` after the channel"))
        }
    }

    /// Returns the span between the braces.
    fn skip_braces(&mut self) -> Result<Span> {
        self.require("{")?;
        let start = self.start();
        let mut open = 1;
        while open > 1 || !matches!(self.peek(), "}") {
            match self.peek() {
                "" => return Err(self.expected("`}`")),
                "{" => open += 1,
                "}" => open -= 1,
                _ => {}
            }
            self.at += 1;
        }
        let inside = self.since(start);
        self.require("}").map(|()| inside)
    }

    /// Items between `,` and `<`, each with the number of `<` before it.
    fn levels<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<(T, i32)>> {
        let mut items = vec![(item(self)?, 0)];
        let mut level = 0;
        while !self.take(";") {
            if self.take("<") {
                level += 1;
            } else if !self.take(",") {
                return Err(self.expected("`,`, `<` or `;`"));
            }
            items.push((item(self)?, level));
        }
        Ok(items)
    }

    fn optional_parameters(&mut self) -> Result<Vec<Variable>> {
        if self.peek() == "(" {
            self.between(["(", ")"], Self::parameters)
        } else {
            Ok(Vec::new())
        }
    }

    fn instantiation(&mut self) -> Result<Instantiation> {
        let name = self.name()?;
        let parameters = self.optional_parameters()?;
        if !self.take(":=") {
            self.require("=")?;
        }
        let template = self.name()?;
        let arguments = self.arguments()?;
        self.require(";").map(|()| Instantiation {
            name,
            parameters,
            template,
            arguments,
        })
    }

    fn location(&mut self) -> Result<Location> {
        let name = self.name()?;
        let mut invariant = None;
        if self.take("{") {
            invariant = (!matches!(self.peek(), ";" | "}"))
                .then(|| self.expressions(Kind::All))
                .transpose()?;
            if self.peek() == ";" {
                return Err(self.refuse("stochastic features (exponential rates)"));
            }
            self.require("}")?;
        }
        Ok(Location {
            name,
            invariant,
            urgency: Urgency::Normal,
        })
    }

    fn location_index(&mut self, locations: &[Location]) -> Result<usize> {
        let name = self.name()?;
        let names = locations.iter().map(|location| location.name.text.as_str());
        let unknown = || {
            Error::input(format!("unknown location `{}`", name.text))
                .suggest(&name.text, names.clone())
        };
        names
            .clone()
            .position(|known| known == name.text)
            .ok_or_else(|| unknown().at(name.span.clone()))
    }

    /// `word`, what `read` takes, and a semicolon.
    fn clause<T>(
        &mut self,
        word: &str,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        (self.peek() == word)
            .then(|| self.between([word, ";"], read))
            .transpose()
    }

    fn template(&mut self) -> Result<Template> {
        let parameters = self.optional_parameters()?;
        self.require("{")?;
        let declarations = self.locals()?;
        let mut locations = self.between(["state", ";"], |parser| parser.list(Self::location))?;
        while let word @ ("commit" | "urgent") = self.peek() {
            let urgency = match word {
                "commit" => Urgency::Committed,
                _ => Urgency::Urgent,
            };
            let listed = self.between([word, ";"], |parser| {
                parser.list(|parser| parser.location_index(&locations))
            })?;
            for at in listed {
                locations[at].urgency = urgency;
            }
        }
        if self.peek() == "branchpoint" {
            return Err(self.refuse("stochastic features (branch points)"));
        }
        let initial = self.between(["init", ";"], |parser| parser.location_index(&locations))?;
        let mut source = None;
        let edges = self.clause("trans", |parser| {
            parser.list(|parser| parser.edge(&locations, &mut source))
        })?;
        self.require("}")?;
        Ok(Template {
            parameters,
            declarations,
            locations,
            initial,
            edges: edges.unwrap_or_default(),
        })
    }

    /// An edge that names no source has the last one's.
    fn edge(&mut self, locations: &[Location], last_source: &mut Option<usize>) -> Result<Edge> {
        let start = self.start();
        let source = match *last_source {
            Some(source) if !self.is_name(0) => source,
            _ => *last_source.insert(self.location_index(locations)?),
        };
        let is_controllable = !self.take("-u->");
        if is_controllable {
            self.require("->")?;
        }
        let target = self.location_index(locations)?;
        let span = self.since(start);
        self.require("{")?;
        let select = self
            .clause("select", |parser| parser.list(Self::binder))?
            .unwrap_or_default();
        let guard = self.clause("guard", |parser| parser.expressions(Kind::All))?;
        let sync = self.clause("sync", Self::sync)?;
        let update = self.clause("assign", |parser| parser.expressions(Kind::Sequence))?;
        if self.peek() == "probability" {
            return Err(self.refuse("stochastic features (probability weights)"));
        }
        self.require("}").map(|()| Edge {
            source,
            target,
            is_controllable,
            select,
            guard,
            sync,
            update,
            span,
        })
    }
}
