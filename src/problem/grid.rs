//! A plant on a grid with its specification.

use super::document::Value;
use super::initial::Initial;
use super::model::Model;
use super::predicate::Predicate;
use super::scope::Scope;
use super::spec::{NO_TIME_BETWEEN, Sources, Spec, between_samples};
use crate::error::Result;
use crate::ltl::Literal;

const MAX_SIGNALS: usize = 64;

/// What a name in the formula stands for.
#[derive(Clone, Debug)]
pub enum Atom {
    /// A position in the list of environment signals.
    Signal(usize),
    Predicate(Predicate),
    /// That the predicate has this value throughout the coming period.
    Throughout(Predicate, bool),
}

impl Atom {
    /// Its truth at a point; `None` where it is undefined. What must hold throughout a period is read at its start.
    pub fn holds(&self, variables: &[f64], signal: impl Fn(usize) -> bool) -> Option<bool> {
        match self {
            Self::Signal(at) => Some(signal(*at)),
            Self::Predicate(predicate) => predicate.holds(variables),
            Self::Throughout(predicate, positive) => Some(predicate.holds(variables)? == *positive),
        }
    }
}

#[derive(Clone, Debug)]
pub struct GridProblem {
    pub spec: Spec,
    pub scope: Scope,
    pub model: Model,
    /// One for each of the requirement's atoms.
    pub atoms: Vec<Atom>,
    pub signals: Vec<String>,
    pub initial: Option<Initial>,
    /// The literals of invariants that hold only at the samples, though they can change between them.
    pub unguarded: Vec<Literal>,
}

impl GridProblem {
    pub(super) fn new(sources: &Sources) -> Result<Self> {
        let mut scope = Scope::default();
        let model = sources
            .model
            .with_root(|root| Model::read(root, &mut scope, sources))?;
        sources
            .spec
            .with_root(|root| Self::read(root, model, scope, sources))
    }

    fn read(root: &Value, model: Model, mut scope: Scope, sources: &Sources) -> Result<Self> {
        scope.declare_constants(root.section("constants")?, &sources.constants)?;
        let signals = root
            .get("environment")
            .map_or(Ok(Vec::new()), |list| read_signals(list, &model))?;
        let (mut names, mut declared): (_, Vec<Atom>) = (
            signals.clone(),
            (0..signals.len()).map(Atom::Signal).collect(),
        );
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
        let varies = |atom: usize| matches!(&atoms[atom], Atom::Predicate(own) if model.map.is_none() && own.shape.reads() & model.state_variables() != 0);
        let mut unguarded = Vec::new();
        match between_samples(root)? {
            Some(flag) if model.map.is_some() => return Err(flag.error(NO_TIME_BETWEEN)),
            Some(flag) if root.get("formula").is_none() => {
                return Err(flag
                    .error("an automaton has no invariants to keep between the samples")
                    .help("give them as a `formula` beside it"));
            }
            Some(_) => {
                for (atom, positive) in spec.requirement.hold_throughout(&varies)? {
                    let Atom::Predicate(predicate) = atoms[atom].clone() else {
                        unreachable!("only predicates vary")
                    };
                    atoms.push(Atom::Throughout(predicate, positive));
                }
            }
            None => {
                unguarded = spec
                    .requirement
                    .clone()
                    .hold_throughout(&varies)
                    .unwrap_or_default()
            }
        }
        Ok(Self {
            spec,
            scope,
            model,
            atoms,
            signals,
            initial,
            unguarded,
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
