//! The list of the kinds of plant, and the choice of one for a problem or a stored controller.

use crate::base::container::Stored;
use crate::base::error::{Error, Result};
use crate::plant::circa::Circa;
use crate::plant::common::{Files, Kind, PlantController, PlantProblem};
use crate::plant::discrete::Discrete;
use crate::plant::grid::Grid;
use crate::plant::template::Templates;
use crate::plant::timed::Timed;
use std::sync::Arc;

/// A new kind of plant is registered here, and nowhere else.
const KINDS: [&dyn Kind; 5] = [&Grid, &Discrete, &Timed, &Templates, &Circa];

pub fn read(files: &Files) -> Result<Arc<dyn PlantProblem>> {
    match KINDS.iter().find(|kind| kind.claims(files)) {
        Some(kind) => kind.read(files),
        None => files.model.with_root(|root| {
            let kind = root.require("kind")?;
            let name = kind.text()?;
            let known = KINDS.iter().flat_map(|kind| kind.model_kinds()).copied();
            Err(kind
                .error(format!("unknown kind `{name}`"))
                .suggest(name, known))
        }),
    }
}

pub fn decode(stored: Stored) -> Result<Arc<dyn PlantController>> {
    match KINDS.iter().find(|kind| kind.stored_as() == stored.kind) {
        Some(kind) => kind.decode(stored),
        None => {
            let error = Error::input(format!(
                "this controller is of the unknown kind `{}`",
                stored.kind
            ));
            Err(error.help("open it with a newer symsteer"))
        }
    }
}
