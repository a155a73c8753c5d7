//! Models and queries, as the public API has them.

use super::question::Question;
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::uppaal::compile::Compiler;
use crate::uppaal::language::{Dialect, Snippet, parse_query, split_queries};
use std::path::Path;
use std::sync::Arc;

/// The text of one of UPPAAL's queries. It is parsed when it is asked of a model.
#[derive(Clone, Debug)]
pub struct Query {
    source: Arc<Source>,
    snippet: Snippet,
}

impl Query {
    /// Such as `E<> Train.crossing` or `control: A[] not Train.crash`.
    pub fn new(text: &str) -> Self {
        Self {
            source: Source {
                name: "the query".to_owned(),
                text: text.to_owned(),
            }
            .into(),
            snippet: Snippet::new(text, 0),
        }
    }

    /// A query that stands in another kind of file.
    pub(crate) fn within(source: &Source, snippet: Snippet) -> Self {
        Self {
            source: source.clone().into(),
            snippet,
        }
    }

    /// The queries of a `.q` file.
    pub fn load(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let source = Arc::new(Source::read(path.as_ref())?);
        Ok(split_queries(&source.text)
            .into_iter()
            .map(|snippet| Self {
                source: source.clone(),
                snippet,
            })
            .collect())
    }

    /// On one line, without comments.
    pub fn text(&self) -> String {
        self.snippet.plain()
    }
}

/// A network of timed automata in one of UPPAAL's formats, `.xml` or `.xta`.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) compiler: Compiler,
    pub(crate) settings: Vec<(String, String)>,
    queries: Vec<Snippet>,
}

impl Model {
    /// Reads a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &[])
    }

    /// Reads a file, with other values for some of its global constants: pairs of a name and an
    /// expression.
    pub fn load_with(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        Self::new(Source::read(path.as_ref())?, settings)
    }

    /// Reads `text`, which messages call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Self::new(
            Source {
                name: name.to_owned(),
                text: text.to_owned(),
            },
            &[],
        )
    }

    pub(crate) fn new(source: Source, settings: &[(String, String)]) -> Result<Self> {
        let (compiler, queries) = Compiler::model(source, settings)?;
        Ok(Self {
            compiler,
            settings: settings.to_vec(),
            queries,
        })
    }

    /// The queries that the file itself holds.
    pub fn queries(&self) -> Vec<Query> {
        self.queries
            .iter()
            .map(|snippet| Query {
                source: self.compiler.network.source.clone(),
                snippet: snippet.clone(),
            })
            .collect()
    }

    /// What the user should know of how the file was read.
    pub fn warnings(&self) -> Vec<String> {
        ambiguities(&self.compiler.dialect, &self.compiler.network.source)
    }

    /// The model's dialect, for reading more text.
    pub(crate) fn dialect(&self) -> Dialect {
        Dialect {
            ambiguities: Vec::new(),
            ..self.compiler.dialect
        }
    }

    /// With warnings about how the query was read.
    pub(crate) fn question(
        &self,
        Query { source, snippet }: &Query,
    ) -> Result<(Question, Vec<String>)> {
        let mut dialect = self.dialect();
        let question = parse_query(snippet, &mut dialect)
            .and_then(|parsed| Question::new(self.compiler.clone(), &parsed));
        Ok((
            question.map_err(|error| error.locate(&source.name, &source.text))?,
            ambiguities(&dialect, source),
        ))
    }
}

/// One warning, if `source` has expressions that versions of UPPAAL read differently.
pub(crate) fn ambiguities(dialect: &Dialect, source: &Source) -> Vec<String> {
    let Some((first, others)) = dialect.ambiguities.split_first() else {
        return Vec::new();
    };
    let reading = if dialect.has_loose_words {
        "more loosely than all else, as in UPPAAL 4.0, whose DOCTYPE the model has"
    } else {
        "like `!`, `&&` and `||`, as in UPPAAL 5"
    };
    let help = match others.len() {
        0 => "add brackets".to_owned(),
        more => format!("add brackets here and in {more} more places"),
    };
    let message = format!("`not`, `and`, `or` and `imply` bind {reading}; other versions differ");
    let warning = Error::input(message)
        .at(first.clone())
        .locate(&source.name, &source.text)
        .help(help);
    vec![warning.to_string()]
}
