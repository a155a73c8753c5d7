//! Zones as difference bound matrices (Dill 1989).
//!
//! Entry `(i, j)` bounds `xᵢ − xⱼ`. A zone is never empty, and every entry is as tight as the
//! others imply, so inclusion is a comparison of entries. A method that returns `false` has found
//! its result empty, and leaves the matrix meaningless.

use super::bound::{Bound, Constraint, Reset};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Zone {
    /// One more than the clocks.
    size: usize,
    bounds: Box<[Bound]>,
}

impl Zone {
    /// Every clock is zero.
    pub fn origin(clocks: usize) -> Self {
        Self {
            size: clocks + 1,
            bounds: vec![Bound::ZERO; (clocks + 1).pow(2)].into(),
        }
    }

    pub fn everything(clocks: usize) -> Self {
        let mut zone = Self::origin(clocks);
        (1..=clocks).for_each(|clock| zone.free(clock));
        zone
    }

    pub fn clocks(&self) -> usize {
        self.size - 1
    }

    pub fn entries(&self) -> &[Bound] {
        &self.bounds
    }

    /// Becomes the zone over the same clocks that has `entries`.
    pub fn assign(&mut self, entries: &[Bound]) {
        self.bounds.copy_from_slice(entries);
    }

    #[inline(always)]
    pub fn get(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.size + right]
    }

    #[inline(always)]
    pub(super) fn set(&mut self, left: usize, right: usize, bound: Bound) {
        self.bounds[left * self.size + right] = bound;
    }

    /// Whether the zone with the entries `inner` lies in the one with `outer`.
    #[inline]
    pub fn is_within(inner: &[Bound], outer: &[Bound]) -> bool {
        // Whole chunks compare at once, and most failures come early.
        let within =
            |(a, b): (&[Bound], &[Bound])| a.iter().zip(b).fold(true, |all, (a, b)| all & (a <= b));
        inner.chunks(16).zip(outer.chunks(16)).all(within)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        Self::is_within(&self.bounds, &other.bounds)
    }

    /// Whether `constraint` holds in all of the zone.
    pub fn implies(&self, constraint: Constraint) -> bool {
        let (left, right) = constraint.clocks();
        self.get(left, right) <= constraint.bound
    }

    /// Whether `constraint` holds somewhere in the zone.
    pub fn admits(&self, constraint: Constraint) -> bool {
        !self.implies(constraint.negated())
    }

    /// Whether one pair of bounds parts the zones. They may be disjoint even if none does.
    pub fn is_apart(&self, other: &Self) -> bool {
        let parts = |i, j| {
            self.get(i, j) != Bound::NONE && self.get(i, j).plus(other.get(j, i)) < Bound::ZERO
        };
        (0..self.size).any(|i| (0..self.size).any(|j| parts(i, j)))
    }

    /// Tightens row `row` by the paths that reach `via` within the finite bound `first`.
    #[inline(always)]
    fn relax(&mut self, row: usize, first: Bound, via: usize) {
        let size = self.size;
        let rows = [row * size..(row + 1) * size, via * size..(via + 1) * size];
        // A row can't tighten itself.
        if let Ok([row, via]) = self.bounds.get_disjoint_mut(rows) {
            row[..size]
                .iter_mut()
                .zip(&via[..size])
                .for_each(|(old, &rest)| *old = (*old).min(first.plus(rest)));
        }
    }

    /// Keeps the matrix tight in quadratic time: only paths through the new bound can be shorter.
    #[must_use]
    pub fn constrain(&mut self, constraint: Constraint) -> bool {
        if self.implies(constraint) {
            return true;
        } else if !self.admits(constraint) {
            return false;
        }
        let (left, right) = constraint.clocks();
        for row in 0..self.size {
            let to_left = self.get(row, left);
            if to_left != Bound::NONE && to_left.plus(constraint.bound) < self.get(row, right) {
                self.relax(row, to_left.plus(constraint.bound), right);
            }
        }
        true
    }

    #[must_use]
    pub fn constrain_all(&mut self, constraints: &[Constraint]) -> bool {
        constraints
            .iter()
            .all(|&constraint| self.constrain(constraint))
    }

    /// The part in which all of `constraints` hold, unless it is empty.
    pub fn with(&self, constraints: &[Constraint]) -> Option<Self> {
        // Most empty results show here, before the matrix is copied.
        if !constraints
            .iter()
            .all(|&constraint| self.admits(constraint))
        {
            return None;
        }
        let mut zone = self.clone();
        zone.constrain_all(constraints).then_some(zone)
    }

    /// The finite entries, those on one clock first.
    pub fn constraints(&self) -> impl Iterator<Item = Constraint> + '_ {
        let clocks = 1..self.size;
        let single = clocks.clone().flat_map(|clock| [(0, clock), (clock, 0)]);
        let pairs = clocks.flat_map(|i| (1..i).flat_map(move |j| [(i, j), (j, i)]));
        single
            .chain(pairs)
            .map(|(i, j)| Constraint::new(i, j, self.get(i, j)))
            .filter(|c| c.bound != Bound::NONE)
    }

    /// Constraints that cut this zone out of `around`, of which none follows from the rest.
    pub fn minimal_constraints(&self, around: &Self) -> Vec<Constraint> {
        let mut so_far = around.clone();
        let mut kept: Vec<_> = self
            .constraints()
            .filter(|&c| !so_far.implies(c) && so_far.constrain(c))
            .collect();
        for at in (0..kept.len()).rev() {
            let constraint = kept.remove(at);
            if !around
                .with(&kept)
                .is_some_and(|rest| rest.implies(constraint))
            {
                kept.insert(at, constraint);
            }
        }
        kept
    }

    /// Constraints to show to a person. They are minimal given the differences of `around`, except
    /// that a clock with only one value is always said to have it.
    pub fn readable(&self, around: &Self) -> Vec<Constraint> {
        let mut fixed = Vec::new();
        for clock in 1..self.size {
            let upper = self.get(clock, 0);
            let lower = self.get(0, clock);
            if upper != Bound::NONE && upper.plus(lower) == Bound::ZERO {
                fixed.push(Constraint::new(clock, 0, upper));
                fixed.push(Constraint::new(0, clock, lower));
            }
        }
        let differences = around
            .constraints()
            .filter(|known| known.left != 0 && known.right != 0);
        let known: Vec<_> = differences.chain(fixed.clone()).collect();
        let rest = Self::everything(self.clocks())
            .with(&known)
            .map_or(Vec::new(), |around| self.minimal_constraints(&around));
        [fixed, rest].concat()
    }

    #[must_use]
    pub fn intersect(&mut self, other: &Self) -> bool {
        other
            .constraints()
            .all(|constraint| self.constrain(constraint))
    }

    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let mut zone = (!self.is_apart(other)).then(|| self.clone())?;
        zone.intersect(other).then_some(zone)
    }

    /// The smallest zone around both.
    pub fn hull(&self, other: &Self) -> Self {
        Self {
            size: self.size,
            bounds: self
                .bounds
                .iter()
                .zip(&other.bounds)
                .map(|(a, b)| *a.max(b))
                .collect(),
        }
    }

    /// Adds all that a delay leads to.
    pub fn future(&mut self) {
        (1..self.size).for_each(|clock| self.set(clock, 0, Bound::NONE));
    }

    /// Adds all that leads here by a delay.
    pub fn past(&mut self) {
        for clock in 1..self.size {
            let least = (1..self.size)
                .map(|other| self.get(other, clock))
                .fold(Bound::ZERO, Bound::min);
            self.set(0, clock, least);
        }
    }

    pub fn reset(&mut self, Reset { clock, value }: Reset) {
        let clock = usize::from(clock);
        for other in (0..self.size).filter(|&other| other != clock) {
            self.set(clock, other, Bound::at_most(value).plus(self.get(0, other)));
            self.set(
                other,
                clock,
                Bound::at_most(-value).plus(self.get(other, 0)),
            );
        }
    }

    /// Lets `clock` have any value.
    pub fn free(&mut self, clock: usize) {
        for other in (0..self.size).filter(|&other| other != clock) {
            self.set(clock, other, Bound::NONE);
            self.set(other, clock, self.get(other, 0));
        }
    }

    /// Becomes the valuations that `resets` take into this zone.
    #[must_use]
    pub fn undo(&mut self, resets: &[Reset]) -> bool {
        for &Reset { clock, value } in resets {
            let clock = usize::from(clock);
            let has_value = [
                Constraint::new(clock, 0, Bound::at_most(value)),
                Constraint::new(0, clock, Bound::at_most(-value)),
            ];
            if !self.constrain_all(&has_value) {
                return false;
            }
            self.free(clock);
        }
        true
    }

    /// Floyd and Warshall's algorithm, for a matrix that is known not to be empty.
    pub(super) fn close(&mut self) {
        for via in 0..self.size {
            // No path leads on from a clock that is unused.
            if (0..self.size).all(|other| other == via || self.get(via, other) == Bound::NONE) {
                continue;
            }
            for row in 0..self.size {
                let first = self.get(row, via);
                if first != Bound::NONE {
                    self.relax(row, first, via);
                }
            }
        }
    }
}
