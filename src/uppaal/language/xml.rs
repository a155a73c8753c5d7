//! The XML format, of UPPAAL 3 to 5. Its DOCTYPE is never fetched.
//!
//! The elements give the structure, and each label is parsed as in the textual format. Layout and
//! comments are passed over. Any other element that isn't understood is refused, since it might
//! change what the model does.

use super::ast::{Declaration, Dialect, Document, Edge, Kind, Location, Name, Template, Urgency};
use super::errors::{in_template, unsupported};
use super::lexer::Snippet;
use super::lexer::Span;
use super::parser::Parser;
use crate::base::error::{Error, Result};
use roxmltree::Node;
use rustc_hash::FxHashMap;

/// Real files nest five deep, and the XML parser recurses.
const MAX_DEPTH: usize = 64;

pub fn parse(text: &str) -> Result<Document> {
    check_depth(text)?;
    // An editor may leave a blank line before the XML declaration.
    let shift = text.len() - text.trim_start().len();
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let tree =
        roxmltree::Document::parse_with_options(&text[shift..], options).map_err(|cause| {
            let at = shift + byte_at(&text[shift..], cause.pos());
            Error::input(format!("not valid XML: {cause}")).at(at..at)
        })?;
    let root = tree.root_element();
    let prologue = &text[..shift + root.range().start];
    let dialect = Dialect {
        has_loose_words: prologue.contains("flat-1_0.dtd") || prologue.contains("flat-1_1.dtd"),
        ..Dialect::default()
    };
    let reader = Reader {
        text,
        shift,
        dialect,
    };
    reader.document(root)
}

/// Rows and columns count from 1, and columns count characters.
fn byte_at(text: &str, position: roxmltree::TextPos) -> usize {
    let earlier_rows = text.split_inclusive('\n').take(position.row as usize - 1);
    let row_start: usize = earlier_rows.map(str::len).sum();
    let column = text[row_start..]
        .char_indices()
        .nth(position.col as usize - 1);
    column.map_or(text.len(), |(at, _)| row_start + at)
}

/// Counts open tags, erring high.
fn check_depth(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    let mut at = 0;
    while let Some(found) = text[at..].find('<') {
        let start = at + found;
        let rest = &text[start..];
        let skip_to = |end: &str| rest.find(end).unwrap_or(rest.len());
        at = if rest.starts_with("<!--") {
            start + skip_to("-->")
        } else if rest.starts_with("<![CDATA[") {
            start + skip_to("]]>")
        } else {
            start + 1
        };
        let tag = rest[1..].split(['<', '>']).next().unwrap_or("");
        let is_closed = tag.ends_with('/') && tag.matches(['"', '\'']).count().is_multiple_of(2);
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with(['!', '?']) && !is_closed {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return Err(Error::limit(format!(
                "elements nest past the limit of {MAX_DEPTH} levels"
            ))
            .at(start..start));
        }
    }
    Ok(())
}

fn elements<'a, 'b>(node: Node<'a, 'b>) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(Node::is_element)
}

struct Reader<'a> {
    text: &'a str,
    /// The bytes of `text` before the document.
    shift: usize,
    dialect: Dialect,
}

impl Reader<'_> {
    fn document(mut self, root: Node) -> Result<Document> {
        if !root.has_tag_name("nta") {
            return Err(self.error(root, "this is not a UPPAAL model: its root is not `<nta>`"));
        }
        let mut declarations = Vec::new();
        let mut queries = Vec::new();
        for node in elements(root) {
            match node.tag_name().name() {
                "declaration" | "instantiation" | "system" => {
                    let globals = self.read(node, |parser| parser.globals())?;
                    declarations.extend(globals.unwrap_or_default());
                }
                "template" => {
                    let Some(name) = self.name(node)? else {
                        return Err(self.error(node, "this template has no name"));
                    };
                    let template = self
                        .template(node)
                        .map_err(|error| in_template(&name.text, error));
                    declarations.push(Declaration::Template(name, template));
                }
                "lsc" => {
                    if let Some(name) = self.name(node)? {
                        let refusal = unsupported("live sequence charts").at(self.span(node));
                        declarations.push(Declaration::Template(name, Err(refusal)));
                    }
                }
                "queries" => queries.extend(self.queries(node)),
                "imports" if self.snippet(node).plain().is_empty() => {}
                _ => return Err(self.unknown(node)),
            }
        }
        Ok(Document {
            declarations,
            queries,
            dialect: self.dialect,
        })
    }

    fn queries(&self, node: Node) -> Vec<Snippet> {
        node.descendants()
            .filter(|node| node.has_tag_name("formula"))
            .map(|node| self.snippet(node))
            .filter(|query| !query.plain().is_empty())
            .collect()
    }

    /// The start of an element's opening tag.
    fn span(&self, node: Node) -> Span {
        let start = self.shift + node.range().start;
        start..start + node.tag_name().name().len() + 1
    }

    fn error(&self, node: Node, message: impl Into<String>) -> Error {
        Error::input(message).at(self.span(node))
    }

    fn unknown(&self, node: Node) -> Error {
        let feature = match node.attribute("kind").unwrap_or(node.tag_name().name()) {
            "branchpoint" => "stochastic features (branch points)".to_owned(),
            "exponentialrate" => "stochastic features (exponential rates)".to_owned(),
            "probability" => "stochastic features (probability weights)".to_owned(),
            other => format!("elements of the kind `{}` here", other.escape_debug()),
        };
        unsupported(&feature).at(self.span(node))
    }

    /// The text of an element, aligned with the file across entities and CDATA sections.
    fn snippet(&self, node: Node) -> Snippet {
        let mut snippet = Snippet::new("", self.span(node).start);
        let raw = |at: usize| self.text.get(at..).unwrap_or("");
        for part in node.children().filter(Node::is_text) {
            let mut at = self.shift + part.range().start;
            let mut is_in_cdata = false;
            snippet.anchor_end(at);
            for c in part.text().unwrap_or("").chars() {
                let marker = if is_in_cdata { "]]>" } else { "<![CDATA[" };
                if raw(at).starts_with(marker) {
                    at += marker.len();
                    is_in_cdata = !is_in_cdata;
                    snippet.anchor_end(at);
                }
                snippet.text.push(c);
                if !is_in_cdata
                    && raw(at).starts_with('&')
                    && let Some(end) = raw(at).find(';')
                {
                    at += end + 1;
                    snippet.anchor_end(at);
                } else {
                    at += c.len_utf8();
                }
            }
        }
        snippet
    }

    /// `None` if the element has nothing but comments.
    fn read<T>(
        &mut self,
        node: Node,
        read: impl FnOnce(&mut Parser) -> Result<T>,
    ) -> Result<Option<T>> {
        Parser::whole(&self.snippet(node), &mut self.dialect, |parser| {
            (!parser.is_done()).then(|| read(parser)).transpose()
        })
    }

    fn name(&mut self, node: Node) -> Result<Option<Name>> {
        let Some(name) = elements(node).find(|child| child.has_tag_name("name")) else {
            return Ok(None);
        };
        self.read(name, |parser| parser.name())
    }

    /// Reads a label of which there may be only one.
    fn label<T>(
        &mut self,
        node: Node,
        slot: &mut Option<T>,
        read: impl FnOnce(&mut Parser) -> Result<T>,
    ) -> Result<()> {
        match self.read(node, read)? {
            Some(_) if slot.is_some() => {
                return Err(self.error(node, "this is the second label of its kind"));
            }
            Some(value) => *slot = Some(value),
            None => {}
        }
        Ok(())
    }

    /// Passes over what has no meaning, and refuses the rest.
    fn skip(&self, node: Node) -> Result<()> {
        let kind = node.attribute("kind").unwrap_or(node.tag_name().name());
        let is_blank = node.has_tag_name("label") && self.snippet(node).plain().is_empty();
        let is_remark = matches!(kind, "name" | "nail" | "comment" | "comments")
            || kind.starts_with("testcode");
        if is_blank || is_remark {
            Ok(())
        } else {
            Err(self.unknown(node))
        }
    }

    fn template(&mut self, node: Node) -> Result<Template> {
        let mut template = Template::default();
        let mut ids = FxHashMap::default();
        let mut initial = None;
        for child in elements(node) {
            match child.tag_name().name() {
                "parameter" => {
                    let parameters = self.read(child, |parser| parser.parameters())?;
                    template.parameters.extend(parameters.unwrap_or_default());
                }
                "declaration" => {
                    let locals = self.read(child, |parser| parser.locals())?;
                    template.declarations.extend(locals.unwrap_or_default());
                }
                "location" => {
                    let id = child
                        .attribute("id")
                        .ok_or_else(|| self.error(child, "this location has no `id`"))?;
                    if ids.insert(id, template.locations.len()).is_some() {
                        return Err(self.error(child, "an earlier location has the same `id`"));
                    }
                    template.locations.push(self.location(child, id)?);
                }
                "init" => initial = Some(child),
                "transition" => {}
                _ => self.skip(child)?,
            }
        }
        let initial = initial.ok_or_else(|| self.error(node, "there is no initial location"))?;
        template.initial = self.reference(initial, &ids)?;
        for child in elements(node).filter(|child| child.has_tag_name("transition")) {
            template.edges.push(self.edge(child, &ids)?);
        }
        Ok(template)
    }

    fn reference(&self, node: Node, ids: &FxHashMap<&str, usize>) -> Result<usize> {
        let found = node.attribute("ref").and_then(|id| ids.get(id));
        found
            .copied()
            .ok_or_else(|| self.error(node, "this refers to no location of the template"))
    }

    fn location(&mut self, node: Node, id: &str) -> Result<Location> {
        let unnamed = Name {
            text: format!("_{}", id.replace(|c: char| !c.is_alphanumeric(), "_")),
            span: self.span(node),
        };
        let mut location = Location {
            name: self.name(node)?.unwrap_or(unnamed),
            invariant: None,
            urgency: Urgency::Normal,
        };
        for child in elements(node) {
            match (child.tag_name().name(), child.attribute("kind")) {
                ("label", Some("invariant")) => {
                    self.label(child, &mut location.invariant, |parser| {
                        parser.expressions(Kind::All)
                    })?
                }
                ("urgent", _) if location.urgency == Urgency::Committed => {}
                ("urgent", _) => location.urgency = Urgency::Urgent,
                ("committed", _) => location.urgency = Urgency::Committed,
                _ => self.skip(child)?,
            }
        }
        Ok(location)
    }

    fn edge(&mut self, node: Node, ids: &FxHashMap<&str, usize>) -> Result<Edge> {
        let is_controllable = match node.attribute("controllable").map(str::trim) {
            None | Some("true") => true,
            Some("false") => false,
            Some(_) => return Err(self.error(node, "`controllable` must be `true` or `false`")),
        };
        let mut edge = Edge {
            is_controllable,
            span: self.span(node),
            ..Edge::default()
        };
        let mut source = None;
        let mut target = None;
        let mut select = None;
        for child in elements(node) {
            let kind = child.attribute("kind").unwrap_or("");
            match (child.tag_name().name(), kind) {
                ("source", _) => source = Some(self.reference(child, ids)?),
                ("target", _) => target = Some(self.reference(child, ids)?),
                ("label", "select") => {
                    self.label(child, &mut select, |parser| parser.list(Parser::binder))?
                }
                ("label", "guard") => self.label(child, &mut edge.guard, |parser| {
                    parser.expressions(Kind::All)
                })?,
                ("label", "synchronisation") => {
                    self.label(child, &mut edge.sync, |parser| parser.sync())?
                }
                ("label", "assignment") => self.label(child, &mut edge.update, |parser| {
                    parser.expressions(Kind::Sequence)
                })?,
                _ => self.skip(child)?,
            }
        }
        let (source, target) = source
            .zip(target)
            .ok_or_else(|| self.error(node, "this edge lacks its source or its target"))?;
        Ok(Edge {
            source,
            target,
            select: select.unwrap_or_default(),
            ..edge
        })
    }
}
