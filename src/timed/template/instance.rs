//! A template with a value for each parameter: its file, its check and its exports.
//!
//! The file holds only the sources and the values. All else is derived from them again when it is read.

use super::automaton::Automaton;
use super::compose::compose;
use super::parametric::Parametric;
use super::product::Product;
use super::{Template, c, conduct};
use crate::container::{Stored, damaged, encode};
use crate::error::{Error, Result};
use crate::export::Format;
use crate::files::write_file;
use crate::problem::Source;
use crate::timed::budget::Budget;
use crate::timed::closed::ClosedLoop;
use crate::timed::{Play, Setup};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::Path;

/// A controller that matches a [`Template`]. It prints as a process in UPPAAL's language.
#[derive(Clone, Debug)]
pub struct Instance {
    pub(super) template: Template,
    size: usize,
    values: Vec<i32>,
    automaton: Automaton,
    pub(super) closed: ClosedLoop,
}

#[derive(Serialize, Deserialize)]
struct Header {
    model: Source,
    spec: Source,
    settings: Vec<(String, String)>,
    locations: usize,
    values: Vec<i32>,
}

impl Instance {
    pub(in crate::timed) const KIND: &str = "template";

    pub(super) fn new(template: Template, size: usize, values: Vec<i32>) -> Result<Self> {
        let misfit = || damaged("its values don't fit its template");
        let whole = template
            .sizes()
            .contains(&size)
            .then(|| template.automaton(size))
            .ok_or_else(misfit)?;
        let mut pairs = whole.parameters.iter().zip(&values);
        if values.len() != whole.parameters.len()
            || !pairs.all(|(own, value)| (own.low..=own.high).contains(value))
        {
            return Err(misfit());
        }
        let automaton = whole.instance(&values);
        let closed = compose(&template.plant, &automaton, &template.safe)?;
        Ok(Self {
            template,
            size,
            values,
            automaton,
            closed,
        })
    }

    pub(crate) fn safe(&self) -> &str {
        &self.closed.safe
    }

    /// The template's parameters, with their values.
    pub fn parameters(&self) -> impl Iterator<Item = (String, i32)> {
        let names = self
            .template
            .automaton(self.size)
            .parameters
            .into_iter()
            .map(|parameter| parameter.name);
        names.zip(self.values.iter().copied())
    }

    pub(in crate::timed) fn save(&self, path: &Path) -> Result<()> {
        let Template { plant, spec, .. } = &self.template;
        let header = Header {
            model: (*plant.compiler.network.source).clone(),
            spec: spec.clone(),
            settings: plant.settings.clone(),
            locations: self.size,
            values: self.values.clone(),
        };
        write_file(path, |out| encode(Self::KIND, &header, &[], out))
    }

    pub(in crate::timed) fn decode(stored: Stored) -> Result<Self> {
        let Header {
            model,
            spec,
            settings,
            locations,
            values,
        } = stored.header()?;
        stored.finish()?;
        Self::new(Template::new(model, &spec, &settings)?, locations, values)
    }

    pub(in crate::timed) fn simulate(&self, setup: &Setup) -> Result<Play> {
        self.closed
            .simulate(setup, Some(self.closed.network().processes.len() - 1))
    }

    /// Safety is the general verifier's to decide. No query can ask whether the controller hinders its plant.
    /// Returns what is wrong, if anything, and the zones that the verifier stored.
    pub(in crate::timed) fn verify(&self, budget: &Budget) -> Result<(Option<String>, usize)> {
        let (failure, zones) = self.closed.check(budget)?;
        if failure.is_some() {
            return Ok((failure, zones));
        }
        let alone = Parametric::new(&self.template, &self.automaton, budget.max_bytes())?;
        let flaw = conduct::flaw(&mut Product::new(&alone, &alone.task, false)?, &[], budget)?;
        Ok((
            flaw.map(|(flaw, _)| format!("the controller {}", flaw.text())),
            zones,
        ))
    }

    pub(in crate::timed) fn export(&self, format: &Format) -> Result<String> {
        match format {
            Format::C(name) => c::header(self, name),
            Format::Dot => Ok(self.automaton.dot()),
            Format::Guards => Ok(self.to_string()),
            Format::Uppaal => Ok(self.closed.network().source.text.clone()),
            _ => Err(Error::input("an instance of a template has no such form")
                .help("export it as `c`, `dot`, `guards` or `uppaal`")),
        }
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.automaton.xta("Controller"))
    }
}
