//! Strengthens a formula so that its invariants hold between the samples too.
//!
//! An invariant is a conjunct without temporal operators under `G`, or on the left of `U` or `W`. Each
//! of its literals gets a new atom, which says that the literal holds throughout the coming period.

use super::formula::{FOREVER, Formula, Id, View};
use crate::error::Result;
use rustc_hash::FxHashMap;

/// An atom, and whether it is plain or else negated.
pub type Literal = (usize, bool);

struct Lifter<'a> {
    formula: &'a mut Formula,
    /// Whether an atom can change within a period.
    varies: &'a dyn Fn(usize) -> bool,
    literals: Vec<Literal>,
    lifted: FxHashMap<Id, Id>,
    lasting: FxHashMap<Id, Id>,
}

impl Formula {
    /// Strengthens the root, and `parts` alike. Returns the literal behind each atom that this adds.
    pub(super) fn hold_throughout(
        &mut self,
        parts: &mut [(Id, String)],
        varies: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<Literal>> {
        let root = self.root;
        let mut lifter = Lifter {
            formula: self,
            varies,
            literals: Vec::new(),
            lifted: FxHashMap::default(),
            lasting: FxHashMap::default(),
        };
        lifter.formula.root = lifter.lift(root)?;
        for (part, _) in parts {
            *part = lifter.lift(*part)?;
        }
        Ok(lifter.literals)
    }
}

impl Lifter<'_> {
    /// What makes `id`, which has no temporal operator, true throughout the period.
    fn lasting(&mut self, id: Id) -> Result<Id> {
        if let Some(&known) = self.lasting.get(&id) {
            return Ok(known);
        }
        let view = self.formula.view(id);
        let result = match view {
            View::Literal(atom, positive) if (self.varies)(atom) => {
                let (name, span) = self.formula.atoms[atom].clone();
                // No name in a formula has a double quote, so this one is new.
                let name = format!("\"{}{name}\" throughout", if positive { "" } else { "!" });
                let index = self.formula.name_atom(&name, span)?;
                self.literals.push((atom, positive));
                self.formula.atom(index)
            }
            View::And(ref parts) | View::Or(ref parts) => {
                let parts: Vec<Id> = parts
                    .iter()
                    .map(|&part| self.lasting(part))
                    .collect::<Result<_>>()?;
                if matches!(view, View::And(_)) {
                    self.formula.and(parts)
                } else {
                    self.formula.or(parts)
                }
            }
            _ => id,
        };
        self.lasting.insert(id, result);
        Ok(result)
    }

    fn invariant(&mut self, id: Id) -> Result<Id> {
        let mut parts = Vec::new();
        for part in self
            .formula
            .conjuncts(id)
            .into_iter()
            .filter(|&part| self.formula.is_propositional(part))
            .collect::<Vec<_>>()
        {
            parts.push(self.lasting(part)?);
        }
        Ok(self.formula.and(parts))
    }

    fn lift(&mut self, id: Id) -> Result<Id> {
        if let Some(&known) = self.lifted.get(&id) {
            return Ok(known);
        }
        let view = self.formula.view(id);
        let parts: Vec<Id> = view
            .operands()
            .into_iter()
            .map(|operand| self.lift(operand))
            .collect::<Result<_>>()?;
        let result = match view {
            View::Constant(_) | View::Literal(..) => id,
            View::And(_) => self.formula.and(parts),
            View::Or(_) => self.formula.or(parts),
            View::Next(count, _) => self.formula.next(count, parts[0]),
            View::Until(horizon, a, _) => {
                let left = [parts[0], self.invariant(a)?];
                let left = self.formula.and(left);
                self.formula.until(horizon, left, parts[1])
            }
            // The period after the last sample, or after the one that releases, is free.
            View::Release(horizon, _, b) => {
                let between = [parts[0], self.invariant(b)?];
                let between = self.formula.or(between);
                if horizon == FOREVER {
                    let both = self.formula.and([parts[1], between]);
                    self.formula.release(FOREVER, parts[0], both)
                } else {
                    let both = [(horizon, parts[1]), (horizon - 1, between)]
                        .map(|(horizon, b)| self.formula.release(horizon, parts[0], b));
                    self.formula.and(both)
                }
            }
        };
        self.lifted.insert(id, result);
        Ok(result)
    }
}
