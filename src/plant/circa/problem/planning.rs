//! A CIRCA world with its goal, and the files that it was read from.

use super::domain::Domain;
use super::read;
use crate::base::error::Result;
use crate::base::files::Source;
use crate::plant::common::{Files, Inputs};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sources {
    pub model: Source,
    pub spec: Option<Source>,
    pub settings: Vec<(String, String)>,
}

/// A world of features and timed transitions, in which failure must be preempted.
#[derive(Clone, Debug)]
pub struct Planning {
    pub(crate) sources: Sources,
    pub(crate) domain: Arc<Domain>,
}

impl Planning {
    /// Reads a CIRCA model, or a specification that names one. `settings` has other values for some
    /// constants.
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        Self::of_files(&Files::locate(&Inputs::file(path).set_all(settings))?)
    }

    pub(crate) fn of_files(files: &Files) -> Result<Self> {
        Self::new(Sources {
            model: files.model.clone(),
            spec: files.spec.clone(),
            settings: files.constants.clone(),
        })
    }

    pub(crate) fn new(sources: Sources) -> Result<Self> {
        let domain = read::read(&sources.model, sources.spec.as_ref(), &sources.settings)?.into();
        Ok(Self { sources, domain })
    }

    /// The model's file, and the specification's if there is one.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.sources.model]
            .into_iter()
            .chain(&self.sources.spec)
            .map(|source| Path::new(&source.name))
    }
}
