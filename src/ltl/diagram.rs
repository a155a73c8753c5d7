//! Reduced ordered decision diagrams with integer leaves: functions from letters to numbers.
//!
//! Smaller variables are tested first. Within one [`Diagrams`], equal functions are equal handles.

use crate::base::error::{Error, Result};
use crate::base::progress;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_NODES: usize = 4_000_000;
const LEAF: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Diagram(u32);

impl Diagram {
    pub(super) const fn leaf(value: usize) -> Self {
        Self(value as u32 | LEAF)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Branch {
    Leaf(usize),
    /// The variable tested, then the functions where it is false and where it is true.
    Test(usize, [Diagram; 2]),
}

/// Two functions, each split on the first variable that either tests.
pub(super) struct Cofactors {
    pub variable: usize,
    /// The first where the variable is false, and where it is true.
    pub a: [Diagram; 2],
    pub b: [Diagram; 2],
}

pub(super) type Memo<K> = FxHashMap<K, Diagram>;

#[derive(Clone, Debug, Default)]
pub(super) struct Diagrams {
    nodes: Vec<(u32, [Diagram; 2])>,
    index: Memo<(u32, [Diagram; 2])>,
}

pub(super) fn too_intricate() -> Error {
    Error::limit(format!(
        "the formula's automaton is past the limit of {MAX_NODES} nodes in its edge conditions"
    ))
}

/// Goes before adding to `memo`. A full table is copied to one of twice the size in a single step,
/// which must not carry the work past its budget.
fn make_room<K>(memo: &Memo<K>) -> Result<()> {
    const LARGE: usize = 1 << 14;
    if memo.len() >= LARGE && memo.len() == memo.capacity() {
        // Seven eighths of the buckets are used, and each has a byte of its own.
        let buckets = 2 * memo.len() * 8 / 7;
        progress::reserve((buckets * (size_of::<(K, Diagram)>() + 1)) as u64)?;
    }
    progress::tick(1)
}

impl Diagrams {
    pub fn branch(&self, diagram: Diagram) -> Branch {
        match self.nodes.get(diagram.0 as usize) {
            Some(&(variable, sides)) => Branch::Test(variable as usize, sides),
            None => Branch::Leaf((diagram.0 & !LEAF) as usize),
        }
    }

    /// `variable` must come before every variable of `sides`.
    pub fn test(&mut self, variable: usize, sides: [Diagram; 2]) -> Result<Diagram> {
        if sides[0] == sides[1] {
            return Ok(sides[0]);
        }
        if self.nodes.len() >= MAX_NODES {
            return Err(too_intricate());
        }
        make_room(&self.index)?;
        let node = (variable as u32, sides);
        Ok(*self.index.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Diagram(self.nodes.len() as u32 - 1)
        }))
    }

    /// `None` for two leaves.
    pub fn cofactors(&self, a: Diagram, b: Diagram) -> Option<Cofactors> {
        let [top_a, top_b] = [a, b].map(|diagram| self.nodes.get(diagram.0 as usize));
        let variable = top_a.into_iter().chain(top_b).map(|node| node.0).min()?;
        let sides = |top: Option<&(u32, _)>, whole| {
            top.filter(|node| node.0 == variable)
                .map_or([whole; 2], |node| node.1)
        };
        Some(Cofactors {
            variable: variable as usize,
            a: sides(top_a, a),
            b: sides(top_b, b),
        })
    }

    /// The pointwise combination of two functions. `memo` must serve this `leaves` only.
    pub fn combine(
        &mut self,
        (a, b): (Diagram, Diagram),
        memo: &mut Memo<(Diagram, Diagram)>,
        leaves: &mut impl FnMut(usize, usize) -> Result<usize>,
    ) -> Result<Diagram> {
        if let Some(&known) = memo.get(&(a, b)) {
            return Ok(known);
        }
        if memo.len() >= MAX_NODES {
            return Err(too_intricate());
        }
        let result = match self.cofactors(a, b) {
            Some(Cofactors { variable, a, b }) => {
                let sides = [
                    self.combine((a[0], b[0]), memo, leaves)?,
                    self.combine((a[1], b[1]), memo, leaves)?,
                ];
                self.test(variable, sides)?
            }
            None => Diagram::leaf(leaves((a.0 & !LEAF) as usize, (b.0 & !LEAF) as usize)?),
        };
        make_room(memo)?;
        memo.insert((a, b), result);
        Ok(result)
    }

    /// The function that `diagram` is where `variable` has `value`. `memo` must serve these two
    /// only.
    pub fn restrict(
        &mut self,
        diagram: Diagram,
        (variable, value): (usize, bool),
        memo: &mut Memo<Diagram>,
    ) -> Result<Diagram> {
        match self.branch(diagram) {
            Branch::Test(top, sides) if top == variable => Ok(sides[usize::from(value)]),
            Branch::Test(..) if memo.contains_key(&diagram) => Ok(memo[&diagram]),
            Branch::Test(top, [low, high]) if top < variable => {
                let sides = [
                    self.restrict(low, (variable, value), memo)?,
                    self.restrict(high, (variable, value), memo)?,
                ];
                let result = self.test(top, sides)?;
                make_room(memo)?;
                memo.insert(diagram, result);
                Ok(result)
            }
            _ => Ok(diagram),
        }
    }

    /// A copy of a function of `source`, with its leaves renamed.
    pub fn import(
        &mut self,
        source: &Self,
        diagram: Diagram,
        memo: &mut Memo<Diagram>,
        rename: &mut impl FnMut(usize) -> usize,
    ) -> Result<Diagram> {
        match source.branch(diagram) {
            Branch::Leaf(value) => Ok(Diagram::leaf(rename(value))),
            Branch::Test(..) if memo.contains_key(&diagram) => Ok(memo[&diagram]),
            Branch::Test(variable, [low, high]) => {
                let sides = [
                    self.import(source, low, memo, rename)?,
                    self.import(source, high, memo, rename)?,
                ];
                let result = self.test(variable, sides)?;
                make_room(memo)?;
                memo.insert(diagram, result);
                Ok(result)
            }
        }
    }

    /// The values that a function takes, each once.
    pub fn leaves(&self, diagram: Diagram) -> Vec<usize> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut stack = vec![diagram];
        while let Some(diagram) = stack.pop() {
            if seen.insert(diagram) {
                match self.branch(diagram) {
                    Branch::Leaf(value) => found.push(value),
                    Branch::Test(_, [low, high]) => stack.extend([high, low]),
                }
            }
        }
        found
    }

    pub fn evaluate(&self, mut diagram: Diagram, letter: impl Fn(usize) -> bool) -> usize {
        loop {
            match self.branch(diagram) {
                Branch::Leaf(value) => return value,
                Branch::Test(variable, sides) => diagram = sides[usize::from(letter(variable))],
            }
        }
    }
}
