//! The variables of a diagram that hold one number, now and after a move.

use crate::base::error::Result;
use crate::bdd::{Bdd, Manager, bits_for};
use serde::{Deserialize, Serialize};

/// A number below `size`. The highest bit comes first, and each bit's next value comes right after
/// it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Field {
    pub size: u64,
    pub now: Vec<usize>,
}

/// Which of a variable's two values is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Time {
    Now,
    /// After the move.
    Next,
}

/// Hands out the variables of a manager in order.
#[derive(Default)]
pub struct Order {
    pub variables: usize,
}

impl Order {
    pub fn field(&mut self, size: usize) -> Field {
        self.interleaved(&[size as u64]).remove(0)
    }

    /// Fields whose bits alternate, with bits of equal weight together, so that adding or comparing
    /// them is cheap.
    pub fn interleaved(&mut self, sizes: &[u64]) -> Vec<Field> {
        let mut fields: Vec<Field> = sizes
            .iter()
            .map(|&size| Field {
                size,
                now: Vec::new(),
            })
            .collect();
        for place in (0..u64::BITS as usize).rev() {
            for field in fields
                .iter_mut()
                .filter(|field| place < bits_for(field.size as usize))
            {
                field.now.push(self.variables);
                self.variables += 2;
            }
        }
        fields
    }
}

impl Field {
    pub fn next(&self) -> Vec<usize> {
        self.now.iter().map(|bit| bit + 1).collect()
    }

    /// The field of the next value.
    pub fn primed(&self) -> Self {
        Self {
            size: self.size,
            now: self.next(),
        }
    }

    pub fn at(&self, time: Time) -> Self {
        match time {
            Time::Now => self.clone(),
            Time::Next => self.primed(),
        }
    }

    pub fn is(&self, manager: &Manager, value: usize) -> Result<Bdd> {
        manager.spelling(&self.now, value as u64)
    }

    /// That the bits spell one of its values, and no unused code.
    pub fn is_valid(&self, manager: &Manager) -> Result<Bdd> {
        manager.below(&self.now, self.size)
    }

    /// Its value, given each variable's.
    pub fn read(&self, value: impl Fn(usize) -> bool) -> u64 {
        self.now
            .iter()
            .fold(0, |code, &bit| code << 1 | u64::from(value(bit)))
    }

    /// Its value on a path through a diagram. Variables that the path doesn't test are false.
    pub fn on_path(&self, path: &[(usize, bool)]) -> u64 {
        self.read(|bit| path.contains(&(bit, true)))
    }

    /// Sets its variables in `values` to spell `code`.
    pub fn write(&self, code: u64, values: &mut [bool]) {
        for (place, &bit) in self.now.iter().rev().enumerate() {
            values[bit] = code >> place & 1 == 1;
        }
    }
}

/// That each of `fields` spells one of its values. Starting with the last keeps the steps small.
pub fn all_valid<'a>(
    manager: &Manager,
    fields: impl IntoIterator<Item = &'a Field, IntoIter: DoubleEndedIterator>,
) -> Result<Bdd> {
    let fields = fields.into_iter().rev();
    manager.all(fields.map(|field| field.is_valid(manager)))
}

/// The variables of `fields`, as the quantifiers take them.
pub fn cube<'a>(manager: &Manager, fields: impl IntoIterator<Item = &'a Field>) -> Result<Bdd> {
    manager.cube(
        fields
            .into_iter()
            .flat_map(|field| field.now.iter().copied()),
    )
}

/// Narrows `moves` to those with the least value of each of `fields` in turn. `choices` has all of
/// a move's variables.
pub fn least(moves: &Bdd, fields: &[Field], choices: &Bdd) -> Result<Bdd> {
    let mut moves = moves.clone();
    for &bit in fields.iter().flat_map(|field| &field.now) {
        let is_set = moves.manager().variable(bit)?;
        let can_be_clear = moves.and_exists(&!&is_set, choices)?;
        moves = moves.without(&can_be_clear.and(&is_set)?)?;
    }
    Ok(moves)
}
