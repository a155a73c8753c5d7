//! Where a problem's files come from: the disk, or strings.

use crate::base::document::Value;
use crate::base::error::Result;
use crate::base::files::Source;
use std::path::{Path, PathBuf};

/// Where to read a [`Problem`](crate::Problem) from.
///
/// ```
/// use symsteer::{Inputs, Problem};
///
/// let model = "
///     kind = 'ode'
///     period = 0.5
///     constants.gain = 1
///     state.x = { range = [0, 4], cells = 16 }
///     input.u.values = [-1, 1]
///     dynamics.x = 'gain * u'";
/// let spec = "
///     formula = 'G F low & G F high'
///     predicates = { low = 'x < 1', high = 'x >= 3' }";
/// let problem = Problem::new(&Inputs::texts(model, spec).set("gain", "2"))?;
/// assert!(problem.states().eq(["x"]));
/// # Ok::<(), symsteer::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Inputs {
    pub(super) main: Main,
    pub(super) constants: Vec<(String, String)>,
    pub(super) query: Option<String>,
    pub(super) given: Vec<Source>,
}

#[derive(Clone, Debug)]
pub(super) enum Main {
    File(PathBuf),
    /// A file that has been read already.
    Source(Source),
    Texts {
        model: Source,
        spec: Option<Source>,
    },
}

impl Inputs {
    fn of(main: Main) -> Self {
        Self {
            main,
            constants: Vec::new(),
            query: None,
            given: Vec::new(),
        }
    }

    /// A specification file, which names its model. A UPPAAL model with a `control:` query, or a
    /// CIRCA model, needs none and may be named itself.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self::of(Main::File(path.as_ref().to_owned()))
    }

    /// The texts of a model and of its specification, whose `model` key is not needed. Errors
    /// call them `model` and `spec`.
    pub fn texts(model: &str, spec: &str) -> Self {
        Self::of(Main::Texts {
            model: Source::of_text("model", model),
            spec: Some(Source::of_text("spec", spec)),
        })
    }

    /// The text of a model that needs no specification.
    pub fn model_text(model: &str) -> Self {
        Self::of(Main::Texts {
            model: Source::of_text("model", model),
            spec: None,
        })
    }

    pub(crate) fn source(file: Source) -> Self {
        Self::of(Main::Source(file))
    }

    /// Gives the constant `name` the value of `expression`.
    #[must_use]
    pub fn set(mut self, name: &str, expression: &str) -> Self {
        self.constants
            .push((name.to_owned(), expression.to_owned()));
        self
    }

    /// Like [`set`](Self::set), for each pair.
    #[must_use]
    pub fn set_all(mut self, constants: &[(String, String)]) -> Self {
        self.constants.extend_from_slice(constants);
        self
    }

    /// States the goal for a UPPAAL model, such as `control: A[] not Train.crash`.
    #[must_use]
    pub fn query(mut self, text: &str) -> Self {
        self.query = Some(text.to_owned());
        self
    }

    /// Supplies a file that the specification names, such as its `automaton`. Any other is read
    /// from beside the specification's file, or from the working folder if that is a string.
    #[must_use]
    pub fn with_file(mut self, name: &str, text: &str) -> Self {
        self.given.push(Source::of_text(name, text));
        self
    }
}

/// Finds the files that one file names.
#[derive(Clone, Debug, Default)]
pub struct Links {
    pub(super) beside: PathBuf,
    pub(super) given: Vec<Source>,
}

impl Links {
    pub fn beside(file: &Path) -> Self {
        Self {
            beside: file.to_owned(),
            given: Vec::new(),
        }
    }

    pub fn read(&self, name: &Value) -> Result<Source> {
        let text = name.text()?;
        match self.given.iter().rfind(|file| file.name == text) {
            Some(file) => Ok(file.clone()),
            None => name.linked(&self.beside),
        }
    }
}
