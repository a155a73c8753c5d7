//! A template with a value for each parameter: its file, its check and its exports.
//!
//! The file holds only the sources and the values. All else is derived from them again when it
//! is read.

use super::executable::Executable;
use crate::base::container::{Stored, Version, damaged, encode};
use crate::base::error::Result;
use crate::base::files::Source;
use crate::output::Format;
use crate::plant::common::Setup;
use crate::plant::template::problem::automaton::Automaton;
use crate::plant::template::problem::compose::compose;
use crate::plant::template::solve::feasibility;
use crate::plant::template::solve::parametric::Parametric;
use crate::plant::template::solve::product::Product;
use crate::plant::template::{Template, export};
use crate::plant::timed::budget::Budget;
use crate::plant::timed::closed::ClosedLoop;
use crate::plant::timed::explore::BoundsKind;
use crate::plant::timed::sim::play::Play;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::io::{self, Write};

/// A controller that matches a [`Template`]. It prints as a process in UPPAAL's language.
#[derive(Clone, Debug)]
pub struct Instance {
    pub(in crate::plant::template) template: Template,
    size: usize,
    values: Vec<i32>,
    automaton: Automaton,
    pub(in crate::plant::template) closed: ClosedLoop,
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
    pub(crate) const KIND: &str = "template";

    pub(in crate::plant::template) fn new(
        template: Template,
        size: usize,
        values: Vec<i32>,
    ) -> Result<Self> {
        let misfit = || damaged("its values don't fit its template");
        if !template.sizes().contains(&size) {
            return Err(misfit());
        }
        let parametric = template.automaton(size);
        let mut pairs = parametric.parameters.iter().zip(&values);
        let in_range = pairs.all(|(own, value)| (own.low..=own.high).contains(value));
        if values.len() != parametric.parameters.len() || !in_range {
            return Err(misfit());
        }
        let automaton = parametric.instance(&values);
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
        let parameters = self.template.automaton(self.size).parameters;
        let names = parameters.into_iter().map(|parameter| parameter.name);
        names.zip(self.values.iter().copied())
    }

    pub(in crate::plant::template) fn executable(&self) -> Executable {
        Executable::new(&self.template, self.closed.clone())
    }

    pub(crate) fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        let Template { plant, spec, .. } = &self.template;
        let header = Header {
            model: (*plant.compiler.network.source).clone(),
            spec: spec.clone(),
            settings: plant.settings.clone(),
            locations: self.size,
            values: self.values.clone(),
        };
        encode(Self::KIND, Version::One, &header, &[], out)
    }

    pub(crate) fn decode(stored: Stored) -> Result<Self> {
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

    pub(crate) fn simulate(&self, setup: &Setup) -> Result<Play> {
        let controller = self.closed.network().processes.len() - 1;
        self.closed.simulate(setup, Some(controller))
    }

    /// Safety is the general verifier's to decide. No query can ask whether the controller hinders
    /// its plant. Returns what is wrong, if anything, and the zones that the verifier stored.
    pub(crate) fn verify(&self, budget: &Budget) -> Result<(Option<String>, usize)> {
        let (failure, zones) = self.closed.check(budget)?;
        if failure.is_some() {
            return Ok((failure, zones));
        }
        let alone = Parametric::new(&self.template, &self.automaton, budget.max_bytes())?;
        let mut product = Product::new(&alone, &alone.task, BoundsKind::LowerUpper)?;
        let flaw = feasibility::flaw(&mut product, &[], budget)?;
        Ok((
            flaw.map(|(flaw, _)| format!("the controller {}", flaw.text())),
            zones,
        ))
    }

    pub(crate) fn text(&self, format: &Format) -> io::Result<String> {
        match format {
            Format::C(name) => Ok(export::header(&self.executable(), name)?),
            Format::Dot => Ok(self.automaton.dot()),
            Format::Guards => Ok(self.to_string()),
            Format::Uppaal => Ok(self.closed.network().source.text.clone()),
            _ => Err(format.refusal(
                "an instance of a template",
                "`c`, `dot`, `guards` or `uppaal`",
            )),
        }
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.automaton.xta("Controller"))
    }
}
