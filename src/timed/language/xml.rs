//! The XML format, of UPPAAL 3 to 5. Its DOCTYPE is never fetched.

use super::ast::*;
use super::parser::{Dialect, Parser};
use super::{Snippet, unsupported};
use crate::error::{Error, Result};
use roxmltree::Node;
use rustc_hash::FxHashMap;

/// Real files nest five deep, and the XML parser recurses.
const MAX_DEPTH: usize = 64;

/// Says which template an error is in.
pub fn within(template: &str, error: Error) -> Error {
    error.context(&format!("in template `{template}`"))
}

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
            let rows = text[shift..]
                .split_inclusive('\n')
                .take(cause.pos().row as usize - 1);
            let line = shift + rows.map(str::len).sum::<usize>();
            let at = text[line..]
                .char_indices()
                .nth(cause.pos().col as usize - 1)
                .map_or(text.len(), |(at, _)| line + at);
            Error::input(format!("not valid XML: {cause}")).at(at..at)
        })?;
    let root = tree.root_element();
    let prologue = &text[..shift + root.range().start];
    let has_loose_words = prologue.contains("flat-1_0.dtd") || prologue.contains("flat-1_1.dtd");
    let mut reader = Reader {
        text,
        shift,
        dialect: Dialect {
            has_loose_words,
            ..Dialect::default()
        },
    };
    if !root.has_tag_name("nta") {
        return Err(reader.error(root, "this is not a UPPAAL model: its root is not `<nta>`"));
    }
    let (mut declarations, mut queries) = (Vec::new(), Vec::new());
    for node in elements(root) {
        match node.tag_name().name() {
            "declaration" | "instantiation" | "system" => {
                declarations.extend(
                    reader
                        .read(node, |parser| parser.globals())?
                        .unwrap_or_default(),
                );
            }
            "template" => {
                let name = reader
                    .name(node)?
                    .ok_or_else(|| reader.error(node, "this template has no name"))?;
                let template = reader
                    .template(node)
                    .map_err(|error| within(&name.text, error));
                declarations.push(Declaration::Template(name, template));
            }
            "lsc" => {
                let refusal = Err(unsupported("live sequence charts").at(reader.span(node)));
                declarations.extend(
                    reader
                        .name(node)?
                        .map(|name| Declaration::Template(name, refusal)),
                );
            }
            "queries" => {
                let formulas = node
                    .descendants()
                    .filter(|node| node.has_tag_name("formula"));
                queries.extend(
                    formulas
                        .map(|node| reader.snippet(node))
                        .filter(|query| !query.plain().is_empty()),
                );
            }
            "imports" if reader.snippet(node).plain().is_empty() => {}
            _ => return Err(reader.unknown(node)),
        }
    }
    Ok(Document {
        declarations,
        queries,
        dialect: reader.dialect,
    })
}

/// Counts open tags, erring high.
fn check_depth(text: &str) -> Result<()> {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(found) = text[at..].find('<') {
        let (start, rest) = (at + found, &text[at + found..]);
        let end = [("<!--", "-->"), ("<![CDATA[", "]]>")]
            .iter()
            .find(|pair| rest.starts_with(pair.0));
        at = start + end.map_or(1, |pair| rest.find(pair.1).unwrap_or(rest.len()));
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

    /// The text of an element, aligned with the file across entities.
    fn snippet(&self, node: Node) -> Snippet {
        let mut snippet = Snippet::new("", self.span(node).start);
        for part in node.children().filter(Node::is_text) {
            let (mut at, mut is_escaped) = (self.shift + part.range().start, true);
            snippet.anchors.push((snippet.text.len(), at));
            for c in part.text().unwrap_or("").chars() {
                let marker = if is_escaped { "<![CDATA[" } else { "]]>" };
                if self
                    .text
                    .get(at..)
                    .is_some_and(|raw| raw.starts_with(marker))
                {
                    (at, is_escaped) = (at + marker.len(), !is_escaped);
                    snippet.anchors.push((snippet.text.len(), at));
                }
                snippet.text.push(c);
                let entity = self
                    .text
                    .get(at..)
                    .filter(|raw| is_escaped && raw.starts_with('&'))
                    .and_then(|raw| raw.find(';'));
                at += entity.map_or(c.len_utf8(), |end| end + 1);
                snippet
                    .anchors
                    .extend(entity.map(|_| (snippet.text.len(), at)));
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
        let (mut template, mut ids, mut initial) =
            (Template::default(), FxHashMap::default(), None);
        for child in elements(node) {
            match child.tag_name().name() {
                "parameter" => template.parameters.extend(
                    self.read(child, |parser| parser.parameters())?
                        .unwrap_or_default(),
                ),
                "declaration" => template.declarations.extend(
                    self.read(child, |parser| parser.locals())?
                        .unwrap_or_default(),
                ),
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
        template.initial = self.reference(
            initial.ok_or_else(|| self.error(node, "there is no initial location"))?,
            &ids,
        )?;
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
            haste: Haste::None,
        };
        for child in elements(node) {
            match (child.tag_name().name(), child.attribute("kind")) {
                ("label", Some("invariant")) => {
                    self.label(child, &mut location.invariant, |parser| {
                        parser.expressions(Kind::All)
                    })?
                }
                ("urgent", _) if location.haste == Haste::Committed => {}
                ("urgent", _) => location.haste = Haste::Urgent,
                ("committed", _) => location.haste = Haste::Committed,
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
        let (mut source, mut target, mut select) = (None, None, None);
        for child in elements(node) {
            match (
                child.tag_name().name(),
                child.attribute("kind").unwrap_or(""),
            ) {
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
