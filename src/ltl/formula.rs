//! Formulas as a shared graph in negation normal form.
//!
//! A subformula and its negation are one stored node and differ in the low bit of their [`Id`].
//! [`Formula::view`] pushes that bit one level down, so readers see negation only on atoms.

use crate::base::error::{Error, Result};
use rustc_hash::FxHashMap;
use std::ops::{Not, Range};

const MAX_ATOMS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Id(u32);

impl Id {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    fn node(self) -> usize {
        self.0 as usize / 2
    }

    fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Id {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// The last sample, counted from now, that a temporal operator looks at.
pub(super) type Horizon = u32;
pub(super) const FOREVER: Horizon = Horizon::MAX;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum View {
    Constant(bool),
    Literal(usize, bool),
    And(Vec<Id>),
    Or(Vec<Id>),
    /// `X` applied this many times.
    Next(u32, Id),
    Until(Horizon, Id, Id),
    Release(Horizon, Id, Id),
}

impl View {
    pub fn operands(&self) -> Vec<Id> {
        match *self {
            Self::Constant(_) | Self::Literal(..) => Vec::new(),
            Self::And(ref parts) | Self::Or(ref parts) => parts.clone(),
            Self::Next(_, a) => vec![a],
            Self::Until(_, a, b) | Self::Release(_, a, b) => vec![a, b],
        }
    }
}

/// Which values of an atom can help to meet a requirement. In a normal form, these are the signs
/// with which it occurs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Polarity {
    /// Its being false can.
    pub negative: bool,
    /// Its being true can.
    pub positive: bool,
}

/// Which kinds of temporal operator occur in a subformula's normal form.
#[derive(Clone, Copy, Debug, Default)]
struct Untils {
    any: bool,
    unbounded: bool,
}

/// A parsed formula of linear temporal logic.
#[derive(Clone, Debug)]
pub struct Formula {
    /// Only the positive kinds: never `Or`, `Release` or a negative literal.
    nodes: Vec<View>,
    index: FxHashMap<View, Id>,
    /// By `Id`.
    untils: Vec<Untils>,
    spans: FxHashMap<Id, Range<usize>>,
    pub(super) atoms: Vec<(String, Range<usize>)>,
    pub(super) root: Id,
}

impl Formula {
    pub(super) fn new() -> Self {
        Self {
            nodes: vec![View::Constant(true)],
            index: FxHashMap::default(),
            untils: vec![Untils::default(); 2],
            spans: FxHashMap::default(),
            atoms: Vec::new(),
            root: Id::TRUE,
        }
    }

    /// Each atom's name and first place in the text. An atom is known by its position here.
    pub fn atoms(&self) -> &[(String, Range<usize>)] {
        &self.atoms
    }

    /// The number of the atom `name`, which is added if it is new.
    pub(super) fn name_atom(&mut self, name: &str, span: Range<usize>) -> Result<usize> {
        if let Some(index) = self.atoms.iter().position(|(known, _)| known == name) {
            return Ok(index);
        }
        if self.atoms.len() >= MAX_ATOMS {
            let message = format!("the formula is past the limit of {MAX_ATOMS} propositions");
            return Err(Error::limit(message).at(span));
        }
        Ok(self.fresh_atom(name.to_owned(), span))
    }

    /// Adds an atom that differs from all others, whatever its name.
    pub(super) fn fresh_atom(&mut self, name: String, span: Range<usize>) -> usize {
        self.atoms.push((name, span));
        self.atoms.len() - 1
    }

    /// Each atom's signs in the normal forms of `roots`.
    pub(super) fn polarities(&self, roots: &[Id]) -> Vec<Polarity> {
        let mut found = vec![Polarity::default(); self.atoms.len()];
        let mut seen = vec![false; self.untils.len()];
        let mut stack = roots.to_vec();
        while let Some(id) = stack.pop() {
            if !std::mem::replace(&mut seen[id.0 as usize], true) {
                match self.view(id) {
                    View::Literal(atom, true) => found[atom].positive = true,
                    View::Literal(atom, false) => found[atom].negative = true,
                    view => stack.extend(view.operands()),
                }
            }
        }
        found
    }

    pub(super) fn view(&self, id: Id) -> View {
        match self.nodes[id.node()].clone() {
            view if !id.is_negated() => view,
            View::Constant(value) => View::Constant(!value),
            View::Literal(atom, positive) => View::Literal(atom, !positive),
            View::And(parts) => View::Or(parts.into_iter().map(Id::not).collect()),
            View::Next(count, a) => View::Next(count, !a),
            View::Until(horizon, a, b) => View::Release(horizon, !a, !b),
            View::Or(_) | View::Release(..) => unreachable!("stored only as negations"),
        }
    }

    pub(super) fn is_safe(&self, id: Id) -> bool {
        !self.untils[id.0 as usize].unbounded
    }

    pub(super) fn is_co_safe(&self, id: Id) -> bool {
        self.is_safe(!id)
    }

    /// Whether it asks for something to happen, even by a deadline.
    pub(super) fn has_goal(&self, id: Id) -> bool {
        self.untils[id.0 as usize].any
    }

    /// Where `id` was written, or else its negation.
    pub(super) fn span(&self, id: Id) -> Option<Range<usize>> {
        self.spans.get(&id).or(self.spans.get(&!id)).cloned()
    }

    pub(super) fn forget_spans(&mut self) {
        self.spans.clear();
    }

    /// Records where `id` was written, unless it was written before.
    pub(super) fn written_at(&mut self, id: Id, span: Range<usize>) {
        self.spans.entry(id).or_insert(span);
    }

    fn intern(&mut self, view: View) -> Id {
        if let Some(&id) = self.index.get(&view) {
            return id;
        }
        let id = Id(self.untils.len() as u32);
        self.nodes.push(view.clone());
        self.index.insert(view, id);
        for view in [self.view(id), self.view(!id)] {
            let own = match view {
                View::Until(horizon, ..) => Untils {
                    any: true,
                    unbounded: horizon == FOREVER,
                },
                _ => Untils::default(),
            };
            let inner = view
                .operands()
                .into_iter()
                .map(|operand| self.untils[operand.0 as usize]);
            let all = inner.fold(own, |a, b| Untils {
                any: a.any | b.any,
                unbounded: a.unbounded | b.unbounded,
            });
            self.untils.push(all);
        }
        id
    }

    pub(super) fn atom(&mut self, index: usize) -> Id {
        self.intern(View::Literal(index, true))
    }

    /// The conjuncts of `id`: none for `true`.
    pub(super) fn conjuncts(&self, id: Id) -> Vec<Id> {
        match self.view(id) {
            View::And(parts) => parts,
            View::Constant(true) => Vec::new(),
            _ => vec![id],
        }
    }

    pub(super) fn and(&mut self, parts: impl IntoIterator<Item = Id>) -> Id {
        let mut parts: Vec<Id> = parts
            .into_iter()
            .flat_map(|part| self.conjuncts(part))
            .collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Id::TRUE,
            [only] | [only @ Id::FALSE, ..] => only,
            _ => self.intern(View::And(parts)),
        }
    }

    pub(super) fn or(&mut self, parts: impl IntoIterator<Item = Id>) -> Id {
        !self.and(parts.into_iter().map(Id::not))
    }

    pub(super) fn next(&mut self, count: u32, a: Id) -> Id {
        match self.view(a) {
            _ if count == 0 => a,
            View::Constant(_) => a,
            View::Next(more, inner) if count.checked_add(more).is_some() => {
                self.next(count + more, inner)
            }
            _ if a.is_negated() => !self.intern(View::Next(count, !a)),
            _ => self.intern(View::Next(count, a)),
        }
    }

    pub(super) fn until(&mut self, horizon: Horizon, a: Id, b: Id) -> Id {
        let repeats = matches!(self.view(b), View::Until(FOREVER, left, _) if left == a);
        if horizon == 0 || a == Id::FALSE || a == b || b.node() == 0 || repeats {
            return b;
        }
        self.intern(View::Until(horizon, a, b))
    }

    pub(super) fn release(&mut self, horizon: Horizon, a: Id, b: Id) -> Id {
        !self.until(horizon, !a, !b)
    }
}
