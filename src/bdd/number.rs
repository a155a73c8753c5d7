//! Integers whose bits are Boolean functions: adders, comparators, multipliers and dividers.

use super::{Bdd, Manager};
use crate::base::error::Result;

/// In two's complement, from the lowest bit. The last is the sign, and stands for all higher ones.
#[derive(Clone)]
pub struct Number(Vec<Bdd>);

impl Number {
    pub fn constant(manager: &Manager, value: i64) -> Self {
        Self(
            (0..i64::BITS)
                .map(|place| manager.constant(value >> place & 1 == 1))
                .collect(),
        )
        .trimmed()
    }

    /// The number that the variables `bits` spell, the highest first.
    pub fn spelt(manager: &Manager, bits: &[usize]) -> Result<Self> {
        let bits = bits
            .iter()
            .rev()
            .map(|&bit| manager.variable(bit))
            .chain([Ok(manager.constant(false))]);
        bits.collect::<Result<_>>().map(Self)
    }

    /// 1 where `condition` holds, and 0 elsewhere.
    pub fn of_condition(condition: Bdd) -> Self {
        let sign = condition.manager().constant(false);
        Self(vec![condition, sign])
    }

    pub fn bit(&self, place: usize) -> &Bdd {
        &self.0[place.min(self.0.len() - 1)]
    }

    fn zero(&self) -> Bdd {
        self.0[0].manager().constant(false)
    }

    fn trimmed(mut self) -> Self {
        while matches!(&self.0[..], [.., a, b] if a == b) {
            self.0.pop();
        }
        self
    }

    /// The number with only the bits that values from `lo` to `hi` need. Other values become
    /// arbitrary.
    pub fn within(mut self, [lo, hi]: [i64; 2]) -> Self {
        let bits = (i64::BITS - hi.max(!lo).leading_zeros()) as usize;
        let sign = if lo >= 0 {
            self.zero()
        } else {
            self.bit(bits).clone()
        };
        self.0 = (0..bits)
            .map(|place| self.bit(place).clone())
            .chain([sign])
            .collect();
        self.trimmed()
    }

    fn width_with(&self, other: &Self) -> usize {
        self.0.len().max(other.0.len())
    }

    /// Each bit negated, which is `-self - 1`.
    fn complement(&self) -> Self {
        Self(self.0.iter().map(|bit| !bit).collect())
    }

    /// `self + other + carry`. It can't overflow.
    fn add(&self, other: &Self, mut carry: Bdd) -> Result<Self> {
        let mut bits = Vec::new();
        for place in 0..=self.width_with(other) {
            let differ = self.bit(place).xor(other.bit(place))?;
            bits.push(differ.xor(&carry)?);
            carry = differ.choose(&carry, self.bit(place))?;
        }
        Ok(Self(bits).trimmed())
    }

    pub fn plus(&self, other: &Self) -> Result<Self> {
        self.add(other, self.zero())
    }

    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.add(&other.complement(), !&self.zero())
    }

    pub fn times(&self, other: &Self) -> Result<Self> {
        let zero = Self(vec![self.zero()]);
        let mut product = zero.clone();
        for (place, bit) in other.0.iter().enumerate() {
            let low_bits = std::iter::repeat_n(self.zero(), place);
            let shifted = Self(low_bits.chain(self.0.iter().cloned()).collect());
            let term = Self::choose(bit, &shifted, &zero)?;
            let is_sign = place + 1 == other.0.len();
            product = if is_sign {
                product.minus(&term)?
            } else {
                product.plus(&term)?
            };
        }
        Ok(product)
    }

    /// The quotient, rounded down, and the remainder. They mean nothing where `divisor` is not
    /// positive.
    pub fn divided(&self, divisor: &Self) -> Result<[Self; 2]> {
        // A negative number is the complement of a natural one, and so is its quotient.
        let is_negative = self.bit(usize::MAX);
        let mut quotient = vec![is_negative.clone()];
        let mut remainder = Self(vec![self.zero()]);
        for bit in self.0.iter().rev().skip(1) {
            remainder.0.insert(0, bit.xor(is_negative)?);
            let is_short = remainder.less(divisor)?;
            remainder = Self::choose(&is_short, &remainder, &remainder.minus(divisor)?)?;
            quotient.insert(0, (!&is_short).xor(is_negative)?);
        }
        let mirrored = divisor.plus(&remainder.complement())?;
        Ok([
            Self(quotient).trimmed(),
            Self::choose(is_negative, &mirrored, &remainder)?,
        ])
    }

    pub fn less(&self, other: &Self) -> Result<Bdd> {
        let sign = self.width_with(other) - 1;
        (0..=sign).try_fold(self.zero(), |lower, place| {
            let own = self.bit(place);
            let theirs = other.bit(place);
            own.xor(theirs)?
                .choose(if place == sign { own } else { theirs }, &lower)
        })
    }

    pub fn equals(&self, other: &Self) -> Result<Bdd> {
        let differences =
            (0..self.width_with(other)).map(|place| self.bit(place).xor(other.bit(place)));
        Ok(!&self.0[0].manager().any(differences)?)
    }

    pub fn choose(condition: &Bdd, yes: &Self, no: &Self) -> Result<Self> {
        let bits =
            (0..yes.width_with(no)).map(|place| condition.choose(yes.bit(place), no.bit(place)));
        Ok(Self(bits.collect::<Result<_>>()?).trimmed())
    }
}
