//! A TOML file as a tree in which every key and value knows its place.

use super::error::{Error, Result};
use super::files::Source;
use std::ops::Range;
use std::path::Path;

impl Source {
    /// Runs `reader` on the file's top table, and places any error in this file.
    pub fn with_root<T>(&self, reader: impl FnOnce(&Value) -> Result<T>) -> Result<T> {
        let root = match toml_edit::Document::parse(self.text.as_str()) {
            Ok(document) => Ok(self.item(document.as_item(), 0..0)),
            Err(cause) => Err(syntax_error(&cause)),
        };
        root.and_then(|root| reader(&root))
            .map_err(|error| error.locate(&self.name, &self.text))
    }

    /// `key` is the place to blame for a table that is only implied.
    fn item(&self, item: &toml_edit::Item, key: Range<usize>) -> Value {
        match item {
            toml_edit::Item::Value(value) => self.value(value, key),
            toml_edit::Item::ArrayOfTables(tables) => {
                let tables = tables
                    .iter()
                    .map(|table| self.table(table, table.span().unwrap_or(key.clone())));
                Value {
                    data: Data::List(tables.collect()),
                    span: key,
                }
            }
            toml_edit::Item::Table(table) => self.table(table, key),
            toml_edit::Item::None => Value {
                data: Data::Table(Vec::new()),
                span: key,
            },
        }
    }

    fn table(&self, table: &dyn toml_edit::TableLike, span: Range<usize>) -> Value {
        let entry = |(name, item): (&str, _)| {
            let key = table
                .key(name)
                .and_then(toml_edit::Key::span)
                .unwrap_or(span.clone());
            Entry {
                name: name.to_owned(),
                value: self.item(item, key.clone()),
                key,
            }
        };
        Value {
            data: Data::Table(table.iter().map(entry).collect()),
            span,
        }
    }

    fn value(&self, value: &toml_edit::Value, key: Range<usize>) -> Value {
        use toml_edit::Value as Toml;
        let span = value.span().unwrap_or(key);
        let data = match value {
            Toml::String(text) => {
                let start = self.text[span.clone()]
                    .find(text.value().as_str())
                    .map(|at| span.start + at);
                Data::Text(text.value().clone(), start)
            }
            Toml::Integer(number) => Data::Integer(*number.value()),
            Toml::Float(number) => Data::Float(*number.value()),
            Toml::Boolean(flag) => Data::Flag(*flag.value()),
            Toml::Datetime(_) => Data::Date,
            Toml::Array(items) => Data::List(
                items
                    .iter()
                    .map(|item| self.value(item, span.clone()))
                    .collect(),
            ),
            Toml::InlineTable(table) => return self.table(table, span),
        };
        Value { data, span }
    }
}

fn syntax_error(cause: &toml_edit::TomlError) -> Error {
    // The parser tells its limit on recursion from other errors only by the message.
    let error = if cause.message().contains("recurs") {
        Error::limit("tables and lists nest past the limit of 80 levels")
    } else {
        Error::input(format!("not valid TOML: {}", cause.message()))
    };
    error.at(cause.span().unwrap_or(0..0))
}

#[derive(Debug)]
pub enum Data {
    /// With the position of its first byte in the file, unless escapes blur it.
    Text(String, Option<usize>),
    Integer(i64),
    Float(f64),
    Flag(bool),
    Date,
    List(Vec<Value>),
    Table(Vec<Entry>),
}

#[derive(Debug)]
pub struct Value {
    pub data: Data,
    pub span: Range<usize>,
}

#[derive(Debug)]
pub struct Entry {
    pub name: String,
    pub key: Range<usize>,
    pub value: Value,
}

impl Entry {
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.key.clone())
    }

    /// The position of this entry's name among `names`, each of which is a `what`.
    pub fn position<'a>(
        &self,
        what: &str,
        names: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<usize> {
        let unknown = || {
            self.error(format!("unknown {what} `{}`", self.name))
                .suggest(&self.name, names.clone())
        };
        names
            .clone()
            .position(|name| name == self.name)
            .ok_or_else(unknown)
    }
}

impl Value {
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.span.clone())
    }

    pub fn too_large(&self, message: impl Into<String>) -> Error {
        Error::limit(message).at(self.span.clone())
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match self.data {
            Data::Text(..) => "a string",
            Data::Integer(_) | Data::Float(_) => "a number",
            Data::Flag(_) => "a Boolean",
            Data::Date => "a date",
            Data::List(_) => "a list",
            Data::Table(_) => "a table",
        };
        self.error(format!("expected {what}, found {found}"))
    }

    pub fn text(&self) -> Result<&str> {
        match &self.data {
            Data::Text(text, _) => Ok(text),
            _ => Err(self.expected("a string")),
        }
    }

    /// Where this string's content starts in the file, or nearly so if it has escapes.
    pub fn start(&self) -> usize {
        if let Data::Text(_, Some(start)) = self.data {
            start
        } else {
            self.span.start
        }
    }

    /// Moves an error about this string's content to its place in the file.
    pub fn embed(&self, error: Error) -> Error {
        error.map_span(|inner| match (inner, &self.data) {
            (Some(inner), Data::Text(_, Some(start))) => start + inner.start..start + inner.end,
            _ => self.span.clone(),
        })
    }

    /// The file that this string names, relative to the file at `path`.
    pub fn linked(&self, path: &Path) -> Result<Source> {
        Source::read(&path.with_file_name("").join(self.text()?))
            .map_err(|error| error.at(self.span.clone()))
    }

    /// A number, a Boolean or a string, as the text of an expression.
    pub fn expression(&self) -> Result<String> {
        match &self.data {
            Data::Integer(number) => Ok(number.to_string()),
            Data::Float(number) if !number.is_finite() => {
                Err(self.error("this must be a finite number"))
            }
            Data::Float(number) => Ok(number.to_string()),
            Data::Flag(flag) => Ok(flag.to_string()),
            _ => self.text().map(str::to_owned),
        }
    }

    pub fn flag(&self) -> Result<bool> {
        match self.data {
            Data::Flag(flag) => Ok(flag),
            _ => Err(self.expected("`true` or `false`")),
        }
    }

    pub fn list(&self) -> Result<&[Value]> {
        match &self.data {
            Data::List(items) => Ok(items),
            _ => Err(self.expected("a list")),
        }
    }

    pub fn entries(&self) -> Result<&[Entry]> {
        match &self.data {
            Data::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table")),
        }
    }

    /// Checks that this is a table with no key but `allowed`.
    pub fn allow_only(&self, allowed: &[&str]) -> Result<()> {
        self.entries()?
            .iter()
            .try_for_each(|entry| entry.position("key", allowed.iter().copied()).map(drop))
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.entries()
            .ok()?
            .iter()
            .find(|entry| entry.name == key)
            .map(|entry| &entry.value)
    }

    pub fn require(&self, key: &str) -> Result<&Value> {
        self.get(key)
            .ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    /// Like [`require`](Self::require), for a key that is needed before the others can be judged.
    /// If it is missing, a key that is spelt nearly so is blamed.
    pub fn require_first(&self, key: &str) -> Result<&Value> {
        let is_near = |entry: &&Entry| strsim::osa_distance(&entry.name.to_lowercase(), key) <= 2;
        self.require(key).map_err(|missing| {
            match self.entries().unwrap_or_default().iter().find(is_near) {
                Some(entry) => entry
                    .error(format!("unknown key `{}`", entry.name))
                    .help(format!("did you mean `{key}`?")),
                None => missing,
            }
        })
    }

    /// The entries of the table under `key`, which may be absent.
    pub fn section(&self, key: &str) -> Result<&[Entry]> {
        self.get(key).map_or(Ok(&[]), Value::entries)
    }
}
