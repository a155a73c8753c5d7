//! What a specification on a grid asks between its samples.

use super::atom::Atom;
use super::model::Model;
use crate::base::document::Value;
use crate::base::error::Result;
use crate::ltl::{Checked, Literal, Requirement};
use crate::plant::sampled::spec::{NO_TIME_BETWEEN, between_samples};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct BetweenSamples {
    /// The requirement as `verify` and `sim` read it.
    pub checked: Arc<Checked>,
    /// Without the flag: the literals of invariants, which can change between the samples unseen.
    pub unguarded: Vec<Literal>,
    /// With the flag: a sentence for each part that is kept only at the samples all the same.
    pub exceptions: Vec<String>,
}

impl BetweenSamples {
    /// Reads the flag. If it is set, this strengthens `requirement` for the synthesizer, and adds
    /// to `atoms` what that needs.
    pub(super) fn read(
        root: &Value,
        model: &Model,
        requirement: &mut Requirement,
        atoms: &mut Vec<Atom>,
    ) -> Result<Self> {
        let varies = |atom: usize| match &atoms[atom] {
            Atom::Predicate(predicate) if model.map.is_none() => {
                predicate.shape.reads() & model.state_variables() != 0
            }
            _ => false,
        };
        let Some(flag) = between_samples(root)? else {
            return Ok(Self {
                checked: Checked::new(requirement, &|_| false).into(),
                unguarded: requirement.clone().hold_throughout(&varies).literals,
                exceptions: Vec::new(),
            });
        };
        if model.map.is_some() {
            return Err(flag.error(NO_TIME_BETWEEN));
        }
        if let Some(axis) = model.axes.iter().find(|axis| axis.is_unbounded()) {
            let message = format!(
                "`between_samples` can't be proved with an `unbounded` state, such as `{}`",
                axis.name
            );
            return Err(flag
                .error(message)
                .help("give the state a wider range instead"));
        }
        if root.get("formula").is_none() {
            return Err(flag
                .error("an automaton has no invariants to keep between the samples")
                .help("give them as a `formula` beside it"));
        }
        let checked = Checked::new(requirement, &varies).into();
        let kept = requirement.hold_throughout(&varies);
        let mut exceptions: Vec<String> = kept.at_samples_only.iter().map(exception).collect();
        if requirement.automaton_atoms().any(varies) {
            exceptions.push(
                "the automaton is kept only at the samples, despite `between_samples`: write what \
                 must hold at all times in `formula` too"
                    .to_owned(),
            );
        }
        for (atom, positive) in kept.literals {
            let Atom::Predicate(predicate) = atoms[atom].clone() else {
                unreachable!("only predicates vary")
            };
            atoms.push(Atom::Throughout(predicate, positive));
        }
        Ok(Self {
            checked,
            unguarded: Vec::new(),
            exceptions,
        })
    }
}

fn exception(part: &String) -> String {
    format!(
        "`{part}` is kept only at the samples, despite `between_samples`, because it has a \
         temporal operator: write what must hold at all times as a conjunct without one"
    )
}
