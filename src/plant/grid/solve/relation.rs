//! The transition relation of a grid, from the reachable sets that its cells share.
//!
//! For each axis a table gives the number of a cell's and input's range of offsets. It reads only the
//! axes that the dynamics read. Adders and comparators then say what each range means, and the number
//! is quantified away.

use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Manager, Number};
use crate::plant::grid::abstraction::{Abstraction, Indices, Offsets};
use crate::plant::grid::problem::Model;
use crate::plant::sampled::symbolic::field::{Field, cube};
use rustc_hash::FxHashMap;

/// The numbers of a function's argument, to be split on their bits in the order of the variables.
pub struct Splitter {
    /// Each variable, with the position of its field and its weight.
    pub bits: Vec<(usize, usize, usize)>,
    pub sizes: Vec<usize>,
}

/// A part of a function. A value stays a plain number until it meets a different one.
#[derive(PartialEq)]
enum Part {
    Value(Option<usize>),
    Mixed(Bdd),
}

impl Splitter {
    /// Splits on the fields that are given. The others are always 0.
    pub fn new<'a>(fields: impl Iterator<Item = Option<&'a Field>>) -> Self {
        let mut bits = Vec::new();
        let mut sizes = Vec::new();
        for field in fields {
            let own = field
                .iter()
                .flat_map(|field| field.now.iter().rev())
                .enumerate();
            bits.extend(own.map(|(place, &variable)| (variable, sizes.len(), 1 << place)));
            sizes.push(field.map_or(1, |field| field.size as usize));
        }
        bits.sort_unstable();
        Self { bits, sizes }
    }

    /// The function that is `leaf` of `value` of the numbers. It is false where there is no value, and at unused codes.
    pub fn function(
        &self,
        manager: &Manager,
        value: &mut impl FnMut(&[usize]) -> Result<Option<usize>>,
        leaf: &mut impl FnMut(usize) -> Result<Bdd>,
    ) -> Result<Bdd> {
        let mut whole = |part| match part {
            Part::Value(value) => value.map_or(Ok(manager.constant(false)), &mut *leaf),
            Part::Mixed(function) => Ok(function),
        };
        let part = self.split(
            manager,
            0,
            &mut vec![0; self.sizes.len()],
            value,
            &mut whole,
        )?;
        whole(part)
    }

    fn split(
        &self,
        manager: &Manager,
        level: usize,
        numbers: &mut [usize],
        value: &mut impl FnMut(&[usize]) -> Result<Option<usize>>,
        whole: &mut impl FnMut(Part) -> Result<Bdd>,
    ) -> Result<Part> {
        let Some(&(variable, field, weight)) = self.bits.get(level) else {
            return value(numbers).map(Part::Value);
        };
        let low = self.split(manager, level + 1, numbers, value, whole)?;
        numbers[field] += weight;
        let is_used = numbers[field] < self.sizes[field];
        let high = if is_used {
            self.split(manager, level + 1, numbers, value, whole)?
        } else {
            Part::Value(None)
        };
        numbers[field] -= weight;
        if low == high {
            Ok(low)
        } else {
            manager
                .variable(variable)?
                .choose(&whole(high)?, &whole(low)?)
                .map(Part::Mixed)
        }
    }
}

/// The fields of a grid.
pub struct Fields {
    pub input: Field,
    /// By axis of the model.
    pub axes: Vec<Field>,
    /// Holds the number of a range of offsets. It comes last.
    pub range: Field,
}

impl Fields {
    /// The pairs of a cell and an input that stay on the grid, and the parts of the relation: one for all
    /// the axes that are read, and one for each of the others.
    pub fn relation(
        &self,
        manager: &Manager,
        model: &Model,
        abstraction: &Abstraction,
        watch: &Watch,
    ) -> Result<(Bdd, Vec<[Bdd; 2]>)> {
        let is_read = |axis: usize| model.dynamics.reads() >> axis & 1 == 1;
        let read = self
            .axes
            .iter()
            .enumerate()
            .map(|(axis, field)| is_read(axis).then_some(field));
        let splitter = Splitter::new(read.chain([Some(&self.input)]));
        let numbers = cube(manager, [&self.range])?;
        let mut usable = manager.constant(true);
        let mut parts = vec![[manager.constant(true), manager.constant(true)]];
        for (axis, field) in self.axes.iter().enumerate().rev() {
            let mut ranges = FxHashMap::<[i32; 2], usize>::default();
            let mut leaves = Vec::new();
            let mut calls = 0_u16;
            let mut value = |numbers: &[usize]| {
                calls = calls.wrapping_add(1);
                if calls == 0 {
                    watch.check()?;
                }
                let (input, cell) = numbers.split_last().expect("the input is a field");
                let cell: Indices =
                    std::array::from_fn(|axis| cell.get(axis).copied().unwrap_or(0));
                let count = ranges.len();
                Ok(abstraction.offsets(&cell, *input).map(|reach| {
                    *ranges
                        .entry([reach[axis].lo, reach[axis].hi])
                        .or_insert(count)
                }))
            };
            let mut leaf = |number: usize| {
                while leaves.len() <= number {
                    leaves.push(self.range.is(manager, leaves.len())?);
                }
                Ok(leaves[number].clone())
            };
            let table = splitter.function(manager, &mut value, &mut leaf)?;
            let mut stays = manager.constant(false);
            let mut moves = manager.constant(false);
            let shifter = Shifter::new(manager, field, model.axes[axis].periodic)?;
            for ([lo, hi], number) in ranges {
                let is_it = self.range.is(manager, number)?;
                let [own_stays, own_moves] = shifter.by(Offsets { lo, hi })?;
                (stays, moves) = (
                    is_it.choose(&own_stays, &stays)?,
                    is_it.choose(&own_moves, &moves)?,
                );
            }
            usable = usable.and(&table.and_exists(&stays, &numbers)?)?;
            let part = [
                table.and_exists(&moves, &numbers)?,
                cube(manager, [&field.primed()])?,
            ];
            match is_read(axis) {
                true => parts[0] = [parts[0][0].and(&part[0])?, parts[0][1].and(&part[1])?],
                false => parts.push(part),
            }
        }
        Ok((usable, parts))
    }
}

/// The arithmetic of one axis.
struct Shifter<'a> {
    manager: &'a Manager,
    cells: i64,
    is_periodic: bool,
    now: Number,
    /// The next cell less this one.
    step: Number,
    /// That neither is an unused code.
    is_valid: Bdd,
}

impl<'a> Shifter<'a> {
    fn new(manager: &'a Manager, field: &Field, is_periodic: bool) -> Result<Self> {
        let now = Number::spelt(manager, &field.now)?;
        let step = Number::spelt(manager, &field.next())?.minus(&now)?;
        let is_valid = field
            .is_valid(manager)?
            .and(&field.primed().is_valid(manager)?)?;
        Ok(Self {
            manager,
            cells: field.size as i64,
            is_periodic,
            now,
            step,
            is_valid,
        })
    }

    fn between(&self, number: &Number, lo: i64, hi: i64) -> Result<Bdd> {
        let below = |bound| number.less(&Number::constant(self.manager, bound));
        below(hi + 1)?.without(&below(lo)?)
    }

    /// The cells from which `offsets` stay on the grid, and the steps that they allow.
    fn by(&self, offsets: Offsets) -> Result<[Bdd; 2]> {
        let lo = i64::from(offsets.lo);
        let hi = i64::from(offsets.hi);
        if !self.is_periodic {
            return Ok([
                self.between(&self.now, -lo, self.cells - 1 - hi)?,
                self.between(&self.step, lo, hi)?.and(&self.is_valid)?,
            ]);
        }
        let first = lo.rem_euclid(self.cells);
        let turns = [0, 1, 2].map(|turns| first - turns * self.cells);
        let steps = self
            .manager
            .any(turns.map(|first| self.between(&self.step, first, first + hi - lo)))?;
        Ok([self.manager.constant(true), steps.and(&self.is_valid)?])
    }
}
