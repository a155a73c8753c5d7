//! A plant on a grid with its specification.

use super::atom::Atom;
use super::between::BetweenSamples;
use super::initial::Initial;
use super::model::Model;
use super::predicate::Predicate;
use super::read_model::read_model;
use crate::base::document::Value;
use crate::base::error::Result;
use crate::expr::scope::Scope;
use crate::plant::sampled::spec::{Sources, Spec};

const MAX_SIGNALS: usize = 64;

#[derive(Clone, Debug)]
pub struct GridProblem {
    pub spec: Spec,
    pub scope: Scope,
    pub model: Model,
    /// One for each of the requirement's atoms.
    pub atoms: Vec<Atom>,
    pub signals: Vec<String>,
    pub initial: Option<Initial>,
    pub between: BetweenSamples,
}

impl GridProblem {
    pub fn new(sources: &Sources) -> Result<Self> {
        let mut scope = Scope::default();
        let model = sources
            .model
            .with_root(|root| read_model(root, &mut scope, sources))?;
        sources
            .spec
            .with_root(|root| Self::read(root, model, scope, sources))
    }

    fn read(root: &Value, model: Model, mut scope: Scope, sources: &Sources) -> Result<Self> {
        scope.declare_constants(root.section("constants")?, &sources.constants)?;
        let signals = root
            .get("environment")
            .map_or(Ok(Vec::new()), |list| read_signals(list, &model))?;
        let mut names = signals.clone();
        let mut declared: Vec<Atom> = (0..signals.len()).map(Atom::Signal).collect();
        for entry in root.section("predicates")? {
            if signals.contains(&entry.name) {
                return Err(entry.error(format!(
                    "`{}` is both a predicate and an environment signal",
                    entry.name
                )));
            }
            names.push(entry.name.clone());
            declared.push(Atom::Predicate(Predicate::read(entry, &model, &mut scope)?));
        }
        let find = |name: &str| {
            names
                .iter()
                .position(|known| known == name)
                .map(|at| Ok(declared[at].clone()))
        };
        let (mut spec, mut atoms) = Spec::read(
            root,
            sources,
            &names,
            "a predicate nor an environment signal",
            &[],
            find,
        )?;
        let initial = root
            .get("initial")
            .map(|table| Initial::read(table.entries()?, &model, &mut scope))
            .transpose()?;
        let between = BetweenSamples::read(root, &model, &mut spec.requirement, &mut atoms)?;
        Ok(Self {
            spec,
            scope,
            model,
            atoms,
            signals,
            initial,
            between,
        })
    }

    /// The predicates that the formula uses, each with its atom.
    pub fn predicates(&self) -> impl Iterator<Item = (usize, &Predicate)> {
        self.atoms
            .iter()
            .enumerate()
            .filter_map(|(atom, kind)| match kind {
                Atom::Predicate(predicate) => Some((atom, predicate)),
                _ => None,
            })
    }
}

fn read_signals(list: &Value, model: &Model) -> Result<Vec<String>> {
    let mut signals: Vec<String> = Vec::new();
    for item in list.list()? {
        let name = item.text()?;
        if signals.len() == MAX_SIGNALS {
            return Err(item.too_large(format!(
                "the environment is past the limit of {MAX_SIGNALS} signals"
            )));
        }
        if name.is_empty() || name.trim() != name {
            return Err(item.error("a signal's name can't be empty, or start or end with a space"));
        }
        let taken = model
            .state_names()
            .chain(model.input_names())
            .chain(model.disturbance_names());
        if taken
            .chain(signals.iter().map(String::as_str))
            .any(|known| known == name)
        {
            return Err(item.error(format!("`{name}` is declared twice")));
        }
        signals.push(name.to_owned());
    }
    Ok(signals)
}
