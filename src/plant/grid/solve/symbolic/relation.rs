//! The transition relation of a grid, from the reachable sets that its cells share.
//!
//! For each axis a table gives the number of a cell's and input's range of offsets. It reads only
//! the axes that the dynamics read. Adders and comparators then say what each range means, and the
//! number is quantified away.

use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Manager, Number};
use crate::plant::grid::abstraction::{Indices, Offsets};
use crate::plant::grid::problem::{Axis, Model};
use crate::plant::grid::solve::actions::{self, Levels};
use crate::plant::sampled::symbolic::field::{Field, cube};
use rustc_hash::FxHashMap;

/// The numbers of a function's argument, to be split on their bits in the order of the variables.
pub struct Splitter {
    /// In the order of the variables.
    pub bits: Vec<Bit>,
    /// How many values each field has.
    pub sizes: Vec<usize>,
}

/// A variable, as a binary digit of one of the numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bit {
    pub variable: usize,
    pub field: usize,
    pub weight: usize,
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
            bits.extend(own.map(|(place, &variable)| Bit {
                variable,
                field: sizes.len(),
                weight: 1 << place,
            }));
            sizes.push(field.map_or(1, |field| field.size as usize));
        }
        bits.sort_unstable();
        Self { bits, sizes }
    }

    /// The function that is `leaf` of `value` of the numbers. It is false where there is no value,
    /// and at unused codes.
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
        let Some(&Bit {
            variable,
            field,
            weight,
        }) = self.bits.get(level)
        else {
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

/// What the moves do along one axis.
struct AxisRelation {
    /// Where the successors are all on the grid.
    stays: Bdd,
    /// Relates a cell's index to those of its successors.
    steps: Bdd,
}

/// For one axis, the function from a cell and an input to the number of their range of offsets.
struct RangeTable {
    table: Bdd,
    /// The number of each range, from its lowest offset to its highest.
    numbers: FxHashMap<[i32; 2], usize>,
}

impl Fields {
    /// The pairs of a cell and an input that stay on the grid, and the parts of the relation: one
    /// for all the axes that are read, and one for each of the others. A part comes with the cube
    /// of the next state's variables that it constrains.
    pub fn relation(
        &self,
        manager: &Manager,
        model: &Model,
        levels: &Levels,
        watch: &Watch,
    ) -> Result<(Bdd, Vec<[Bdd; 2]>)> {
        let is_read = |axis: usize| model.read_axes() >> axis & 1 == 1;
        let read = self
            .axes
            .iter()
            .enumerate()
            .map(|(axis, field)| is_read(axis).then_some(field));
        let splitter = Splitter::new(read.chain([Some(&self.input)]));
        let range_cube = cube(manager, [&self.range])?;
        let mut usable = manager.constant(true);
        let mut parts = vec![[manager.constant(true), manager.constant(true)]];
        for (axis, field) in self.axes.iter().enumerate().rev() {
            let RangeTable { table, numbers } =
                self.range_table(manager, &splitter, levels, axis, watch)?;
            let shifter = Shifter::new(manager, field, &model.axes[axis])?;
            let by_number = self.meaning_of_ranges(&shifter, numbers)?;
            usable = usable.and(&table.and_exists(&by_number.stays, &range_cube)?)?;
            let steps = table.and_exists(&by_number.steps, &range_cube)?;
            let next_cube = cube(manager, [&field.primed()])?;
            if is_read(axis) {
                let [read_steps, read_cube] = &parts[0];
                parts[0] = [read_steps.and(&steps)?, read_cube.and(&next_cube)?];
            } else {
                parts.push([steps, next_cube]);
            }
        }
        Ok((usable, parts))
    }

    fn range_table(
        &self,
        manager: &Manager,
        splitter: &Splitter,
        levels: &Levels,
        axis: usize,
        watch: &Watch,
    ) -> Result<RangeTable> {
        let mut numbers = FxHashMap::default();
        let mut calls = 0_u16;
        let mut number_at = |values: &[usize]| {
            calls = calls.wrapping_add(1);
            if calls == 0 {
                watch.check()?;
            }
            let (input, cell) = values.split_last().expect("the input is a field");
            let cell: Indices = std::array::from_fn(|axis| cell.get(axis).copied().unwrap_or(0));
            let Some(reach) = actions::offsets(levels, &cell, *input) else {
                return Ok(None);
            };
            let Offsets { lo, hi } = reach[axis];
            let unused = numbers.len();
            Ok(Some(*numbers.entry([lo, hi]).or_insert(unused)))
        };
        let mut leaves = Vec::new();
        let mut leaf = |number: usize| {
            while leaves.len() <= number {
                leaves.push(self.range.is(manager, leaves.len())?);
            }
            Ok(leaves[number].clone())
        };
        let table = splitter.function(manager, &mut number_at, &mut leaf)?;
        Ok(RangeTable { table, numbers })
    }

    /// The relation along an axis, as a function of the number in the field `range`.
    fn meaning_of_ranges(
        &self,
        shifter: &Shifter,
        numbers: FxHashMap<[i32; 2], usize>,
    ) -> Result<AxisRelation> {
        let manager = shifter.manager;
        let mut stays = manager.constant(false);
        let mut steps = manager.constant(false);
        for ([lo, hi], number) in numbers {
            let has_number = self.range.is(manager, number)?;
            let own = shifter.by(Offsets { lo, hi })?;
            stays = has_number.choose(&own.stays, &stays)?;
            steps = has_number.choose(&own.steps, &steps)?;
        }
        Ok(AxisRelation { stays, steps })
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
    fn new(manager: &'a Manager, field: &Field, axis: &Axis) -> Result<Self> {
        let now = Number::spelt(manager, &field.now)?;
        let step = Number::spelt(manager, &field.next())?.minus(&now)?;
        let is_valid = field
            .is_valid(manager)?
            .and(&field.primed().is_valid(manager)?)?;
        Ok(Self {
            manager,
            cells: field.size as i64,
            is_periodic: axis.periodic,
            now,
            step,
            is_valid,
        })
    }

    fn between(&self, number: &Number, lo: i64, hi: i64) -> Result<Bdd> {
        let below = |bound| number.less(&Number::constant(self.manager, bound));
        below(hi + 1)?.without(&below(lo)?)
    }

    fn by(&self, offsets: Offsets) -> Result<AxisRelation> {
        let lo = i64::from(offsets.lo);
        let hi = i64::from(offsets.hi);
        if !self.is_periodic {
            return Ok(AxisRelation {
                stays: self.between(&self.now, -lo, self.cells - 1 - hi)?,
                steps: self.between(&self.step, lo, hi)?.and(&self.is_valid)?,
            });
        }
        // A step across the seam is short of its offset by whole turns.
        let first = lo.rem_euclid(self.cells);
        let turns = [0, 1, 2].map(|turns| first - turns * self.cells);
        let steps = self
            .manager
            .any(turns.map(|first| self.between(&self.step, first, first + hi - lo)))?;
        Ok(AxisRelation {
            stays: self.manager.constant(true),
            steps: steps.and(&self.is_valid)?,
        })
    }
}
