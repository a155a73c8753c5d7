//! The synthesizer's reading of `between_samples`: a stronger formula about the samples.
//!
//! With negations pushed inwards, `G`, `U`, `W`, `R` and `M` each have an operand that must last.
//! Its conjuncts without temporal operators are the *invariants*. Each literal of an invariant gets
//! a new atom, which says that the literal holds throughout the coming period. New atoms occur only
//! plain, so it is sound to read one as false wherever it isn't proved.

use super::formula::{FOREVER, Formula, Horizon, Id, View};
use super::lower::Lowered;
use super::signed::{Form, Signed};
use super::written::Node;
use crate::base::syntax::is_identifier;
use rustc_hash::FxHashMap;

/// An atom, and whether it is plain or else negated.
pub type Literal = (usize, bool);

/// What strengthening a formula did.
#[derive(Debug, Default)]
pub struct Kept {
    /// The literal behind each new atom, in their order.
    pub literals: Vec<Literal>,
    /// The texts of the conjuncts that must last, and can change within a period, but are no
    /// invariants.
    pub at_samples_only: Vec<String>,
    lasting: FxHashMap<Id, Id>,
}

pub(super) struct Strengthener<'a> {
    formula: &'a mut Formula,
    lowered: &'a Lowered,
    /// Whether an atom can change within a period.
    varies: &'a dyn Fn(usize) -> bool,
    kept: &'a mut Kept,
    /// By node.
    is_temporal: Vec<bool>,
    has_varying_atom: Vec<bool>,
    strengthened: FxHashMap<Signed, Id>,
    lapsing: FxHashMap<Signed, bool>,
}

impl<'a> Strengthener<'a> {
    pub fn new(
        formula: &'a mut Formula,
        lowered: &'a Lowered,
        varies: &'a dyn Fn(usize) -> bool,
        kept: &'a mut Kept,
    ) -> Self {
        let written = &lowered.written;
        Self {
            formula,
            lowered,
            varies,
            kept,
            is_temporal: written.containing(Node::is_temporal),
            has_varying_atom: written
                .containing(|node| matches!(*node, Node::Atom(atom) if varies(atom))),
            strengthened: FxHashMap::default(),
            lapsing: FxHashMap::default(),
        }
    }

    /// Each conjunct of the whole formula, strengthened, with its text.
    pub fn conjuncts(mut self) -> Vec<(Id, String)> {
        let written = &self.lowered.written;
        let parts = written.conjuncts(Signed::root(written)).into_iter();
        parts
            .map(|part| (self.strengthen(part), part.text(written)))
            .collect()
    }

    fn strengthen(&mut self, signed: Signed) -> Id {
        if !self.is_temporal[signed.node.index()] {
            return signed.id(self.lowered);
        }
        if let Some(&known) = self.strengthened.get(&signed) {
            return known;
        }
        let result = match self.lowered.written.form(signed) {
            Form::Leaf => signed.id(self.lowered),
            Form::All(parts) => self.all(&parts),
            Form::Any(parts) => self.any(&parts),
            Form::Same(a, b) => {
                let both_ways = [self.any(&[!a, b]), self.any(&[a, !b])];
                self.formula.and(both_ways)
            }
            Form::Different(a, b) => {
                let either_way = [self.all(&[a, !b]), self.all(&[!a, b])];
                self.formula.or(either_way)
            }
            Form::Next(count, a) => {
                let a = self.strengthen(a);
                self.formula.next(count, a)
            }
            Form::Eventually(horizon, a) => {
                let a = self.strengthen(a);
                self.formula.until(horizon, Id::TRUE, a)
            }
            Form::Always(horizon, a) => self.always(horizon, a),
            // With equal operands, each of the four is settled at the first sample.
            Form::Until(a, b)
            | Form::WeakUntil(a, b)
            | Form::Release(a, b)
            | Form::StrongRelease(a, b)
                if self.strengthen(a) == self.strengthen(b) =>
            {
                self.strengthen(b)
            }
            Form::Until(a, b) => {
                let waiting = self.for_a_period(a);
                let end = self.strengthen(b);
                self.formula.until(FOREVER, waiting, end)
            }
            Form::WeakUntil(a, b) => {
                let waiting = self.for_a_period(a);
                let end = self.strengthen(b);
                self.formula.weak_until(waiting, end)
            }
            // The period after the sample that releases is free.
            Form::Release(a, b) => {
                let end = self.strengthen(a);
                let between = [end, self.invariants(b)];
                let each_sample = [self.strengthen(b), self.formula.or(between)];
                let each_sample = self.formula.and(each_sample);
                self.formula.release(FOREVER, end, each_sample)
            }
            Form::StrongRelease(a, b) => {
                let waiting = self.for_a_period(b);
                let end = self.all(&[a, b]);
                self.formula.until(FOREVER, waiting, end)
            }
        };
        self.strengthened.insert(signed, result);
        result
    }

    fn all(&mut self, parts: &[Signed]) -> Id {
        let parts: Vec<Id> = parts.iter().map(|&part| self.strengthen(part)).collect();
        self.formula.and(parts)
    }

    fn any(&mut self, parts: &[Signed]) -> Id {
        let parts: Vec<Id> = parts.iter().map(|&part| self.strengthen(part)).collect();
        self.formula.or(parts)
    }

    /// The period after a window's last sample is free.
    fn always(&mut self, horizon: Horizon, body: Signed) -> Id {
        if horizon == FOREVER {
            let body = self.for_a_period(body);
            return self.formula.release(FOREVER, Id::FALSE, body);
        }
        let at_samples = self.strengthen(body);
        let between = self.invariants(body);
        let both = [
            self.formula.release(horizon, Id::FALSE, at_samples),
            self.formula.release(horizon - 1, Id::FALSE, between),
        ];
        self.formula.and(both)
    }

    /// That `operand` holds at this sample, and its invariants until the next.
    fn for_a_period(&mut self, operand: Signed) -> Id {
        let both = [self.strengthen(operand), self.invariants(operand)];
        self.formula.and(both)
    }

    /// That the invariants of `operand` hold throughout the coming period. Notes its other
    /// conjuncts.
    fn invariants(&mut self, operand: Signed) -> Id {
        let written = &self.lowered.written;
        let mut parts = Vec::new();
        for part in written.conjuncts(operand) {
            if !self.is_temporal[part.node.index()] {
                parts.push(self.lasting(part.id(self.lowered)));
            } else if self.can_lapse(part) {
                let text = part.text(written);
                if !self.kept.at_samples_only.contains(&text) {
                    self.kept.at_samples_only.push(text);
                }
            }
        }
        self.formula.and(parts)
    }

    /// Whether `signed` can hold at two samples in a row, and not at a time between them. `G`
    /// keeps its own operand, and what happens after the next sample is still ahead for `F`.
    fn can_lapse(&mut self, signed: Signed) -> bool {
        if let Some(&known) = self.lapsing.get(&signed) {
            return known;
        }
        let operands = match self.lowered.written.form(signed) {
            Form::Leaf => return self.has_varying_atom[signed.node.index()],
            Form::Always(..) | Form::Eventually(FOREVER, _) => Vec::new(),
            Form::All(parts) | Form::Any(parts) => parts,
            Form::Same(a, b) | Form::Different(a, b) => vec![a, !a, b, !b],
            Form::Next(_, a) | Form::Eventually(_, a) => vec![a],
            Form::Until(a, b)
            | Form::WeakUntil(a, b)
            | Form::Release(a, b)
            | Form::StrongRelease(a, b) => vec![a, b],
        };
        let result = operands.into_iter().any(|operand| self.can_lapse(operand));
        self.lapsing.insert(signed, result);
        result
    }

    /// What makes `id`, which has no temporal operator, true throughout the coming period.
    fn lasting(&mut self, id: Id) -> Id {
        if let Some(&known) = self.kept.lasting.get(&id) {
            return known;
        }
        let result = match self.formula.view(id) {
            View::Literal(atom, positive) if (self.varies)(atom) => self.new_atom((atom, positive)),
            View::And(parts) => {
                let parts: Vec<Id> = parts.into_iter().map(|part| self.lasting(part)).collect();
                self.formula.and(parts)
            }
            View::Or(parts) => {
                let parts: Vec<Id> = parts.into_iter().map(|part| self.lasting(part)).collect();
                self.formula.or(parts)
            }
            _ => id,
        };
        self.kept.lasting.insert(id, result);
        result
    }

    /// The name is only shown, in drawings of the automaton. It never identifies the atom.
    fn new_atom(&mut self, (atom, positive): Literal) -> Id {
        let (name, span) = self.formula.atoms[atom].clone();
        let sign = if positive { "" } else { "!" };
        let shown = if is_identifier(&name) {
            format!("\"{sign}{name}\" throughout")
        } else {
            format!("\"{sign}({name})\" throughout")
        };
        self.kept.literals.push((atom, positive));
        let index = self.formula.fresh_atom(shown, span);
        self.formula.atom(index)
    }
}
