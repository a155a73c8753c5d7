//! Boolean functions and their manager, over whichever library is built in.

#[cfg(feature = "cudd")]
use super::cudd as library;
#[cfg(not(feature = "cudd"))]
use super::oxidd as library;
use crate::base::error::{Error, Result};
use crate::base::progress::{self, Budget};
use rustc_hash::FxHashMap;
use std::ops::Not;
use std::rc::Rc;

pub use library::{NAME as LIBRARY, Renaming};

/// What an operation counts as, towards the next check of the budget. Few are so small, and some
/// are far larger.
const OPERATION_WORK: usize = 256;

fn out_of_memory() -> Error {
    Budget::new(None, None).out_of_memory()
}

#[derive(Clone)]
pub struct Manager(Rc<library::Manager>);

/// A Boolean function. Equal functions are equal values.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bdd(library::Node);

impl Manager {
    /// The diagrams may take about `bytes`, or what is left of the budget if that is less. The
    /// cache of results is sized for `size` nodes in use.
    pub fn new(variables: usize, bytes: u64, size: usize) -> Result<Self> {
        let bytes = bytes.min(progress::free_memory());
        let cache = size
            .clamp(1 << 12, 1 << 22)
            .min((bytes / 256).max(256) as usize)
            .next_power_of_two();
        library::Manager::new(variables, bytes, cache)
            .map(Self)
            .ok_or_else(out_of_memory)
    }

    pub fn constant(&self, value: bool) -> Bdd {
        let one = Bdd(self.0.one());
        if value { one } else { !&one }
    }

    pub fn variable(&self, index: usize) -> Result<Bdd> {
        Bdd::checked(self.0.variable(index))
    }

    pub fn all(&self, parts: impl IntoIterator<Item = Result<Bdd>>) -> Result<Bdd> {
        parts
            .into_iter()
            .try_fold(self.constant(true), |all, part| all.and(&part?))
    }

    pub fn any(&self, parts: impl IntoIterator<Item = Result<Bdd>>) -> Result<Bdd> {
        parts
            .into_iter()
            .try_fold(self.constant(false), |any, part| any.or(&part?))
    }

    /// A set of variables, in the form that the quantifiers take.
    pub fn cube(&self, variables: impl IntoIterator<Item = usize>) -> Result<Bdd> {
        let mut variables: Vec<usize> = variables.into_iter().collect();
        variables.sort_unstable();
        self.all(
            variables
                .into_iter()
                .rev()
                .map(|index| self.variable(index)),
        )
    }

    /// That `bits`, the highest first, spell `value`.
    pub fn spelling(&self, bits: &[usize], value: u64) -> Result<Bdd> {
        let literal = |(place, &bit): (usize, &usize)| {
            Ok(self.variable(bit)?.equal_to(value >> place & 1 == 1))
        };
        self.all(bits.iter().rev().enumerate().map(literal))
    }

    /// That `bits`, the highest first, spell a number below `count`.
    pub fn below(&self, bits: &[usize], count: u64) -> Result<Bdd> {
        let step = |rest: Bdd, (place, &bit): (usize, &usize)| {
            let is_clear = !&self.variable(bit)?;
            if count >> place & 1 == 1 {
                is_clear.or(&rest)
            } else {
                is_clear.and(&rest)
            }
        };
        if count >> bits.len() > 0 {
            Ok(self.constant(true))
        } else {
            bits.iter()
                .rev()
                .enumerate()
                .try_fold(self.constant(false), step)
        }
    }

    /// Replaces the first variable of each pair with the second.
    pub fn renaming(&self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Result<Renaming> {
        self.0
            .renaming(&pairs.into_iter().collect::<Vec<_>>())
            .ok_or_else(out_of_memory)
    }
}

impl Not for &Bdd {
    type Output = Bdd;

    fn not(self) -> Bdd {
        Bdd(self.0.not())
    }
}

impl Bdd {
    fn checked(node: Option<library::Node>) -> Result<Self> {
        progress::tick(OPERATION_WORK)?;
        node.map(Self).ok_or_else(out_of_memory)
    }

    pub fn manager(&self) -> Manager {
        Manager(self.0.manager().clone())
    }

    pub fn is(&self, value: bool) -> bool {
        *self == self.manager().constant(value)
    }

    /// The function itself, or for `false` its negation.
    pub fn equal_to(&self, value: bool) -> Self {
        if value { self.clone() } else { !self }
    }

    pub fn and(&self, other: &Self) -> Result<Self> {
        Self::checked(self.0.and(&other.0))
    }

    pub fn or(&self, other: &Self) -> Result<Self> {
        Ok(!&(!self).without(other)?)
    }

    pub fn without(&self, other: &Self) -> Result<Self> {
        self.and(&!other)
    }

    pub fn xor(&self, other: &Self) -> Result<Self> {
        self.choose(&!other, other)
    }

    /// If `self` then `yes`, else `no`.
    pub fn choose(&self, yes: &Self, no: &Self) -> Result<Self> {
        Self::checked(self.0.choose(&yes.0, &no.0))
    }

    /// The conjunction with `other`, for some values of the variables of `cube`.
    pub fn and_exists(&self, other: &Self, cube: &Self) -> Result<Self> {
        Self::checked(self.0.and_exists(&other.0, &cube.0))
    }

    pub fn exists(&self, cube: &Self) -> Result<Self> {
        self.and_exists(&self.manager().constant(true), cube)
    }

    pub fn forall(&self, cube: &Self) -> Result<Self> {
        Ok(!&(!self).exists(cube)?)
    }

    pub fn implies(&self, other: &Self) -> Result<bool> {
        Ok(self.without(other)?.is(false))
    }

    pub fn renamed(&self, renaming: &Renaming) -> Result<Self> {
        Self::checked(self.0.renamed(renaming))
    }

    /// The first variable that it tests, and the functions where that is false and where it is
    /// true.
    pub fn branch(&self) -> Option<(usize, [Self; 2])> {
        self.0
            .branch()
            .map(|(variable, sides)| (variable, sides.map(Self)))
    }

    pub fn nodes(&self) -> usize {
        self.0.nodes()
    }

    /// A path to `true`, as variables with their values, taking the side that `prefer` names
    /// wherever it may.
    pub fn path(&self, mut prefer: impl FnMut(usize) -> bool) -> Option<Vec<(usize, bool)>> {
        let mut rest = self.clone();
        let mut path = Vec::new();
        while let Some((variable, sides)) = rest.branch() {
            let wanted = prefer(variable);
            let value = wanted != sides[usize::from(wanted)].is(false);
            path.push((variable, value));
            rest = sides[usize::from(value)].clone();
        }
        rest.is(true).then_some(path)
    }

    /// A function that agrees with this one on `care`, and is usually smaller (Coudert and Madre
    /// 1990).
    pub fn simplified(&self, care: &Self) -> Result<Self> {
        self.simplify(care, &mut FxHashMap::default())
    }

    fn simplify(&self, care: &Self, memo: &mut FxHashMap<(Self, Self), Self>) -> Result<Self> {
        let (Some((variable, sides)), Some((top, cared))) = (self.branch(), care.branch()) else {
            return Ok(self.clone());
        };
        let key = (self.clone(), care.clone());
        if let Some(known) = memo.get(&key) {
            return Ok(known.clone());
        }
        // If `care` doesn't test this variable, both of its sides are all of it.
        let cared = if top > variable {
            [care.clone(), care.clone()]
        } else {
            cared
        };
        let result = match cared {
            [low, high] if top < variable => self.simplify(&low.or(&high)?, memo)?,
            [low, high] if low.is(false) => sides[1].simplify(&high, memo)?,
            [low, high] if high.is(false) => sides[0].simplify(&low, memo)?,
            [low, high] => {
                let low = sides[0].simplify(&low, memo)?;
                let high = sides[1].simplify(&high, memo)?;
                self.manager().variable(variable)?.choose(&high, &low)?
            }
        };
        memo.insert(key, result.clone());
        Ok(result)
    }
}
