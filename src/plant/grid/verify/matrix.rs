//! Small dense matrices of intervals, in which an exact zero stays exact.

use crate::expr::Interval;

pub type Vector = Vec<Interval>;

/// By rows.
#[derive(Clone)]
pub struct Matrix {
    pub columns: usize,
    pub entries: Vector,
}

impl Matrix {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Interval) -> Self {
        Self {
            columns,
            entries: (0..rows * columns)
                .map(|at| entry(at / columns, at % columns))
                .collect(),
        }
    }

    pub fn identity(size: usize) -> Self {
        Self::new(size, size, |i, j| Interval::point(f64::from(i == j)))
    }

    pub fn at(&self, row: usize, column: usize) -> Interval {
        self.entries[row * self.columns + column]
    }

    /// The product of one row and the vector `other`.
    pub fn dot(&self, row: usize, other: impl Fn(usize) -> Interval) -> Interval {
        let terms = (0..self.columns).map(|k| (self.at(row, k), other(k)));
        terms
            .filter(|&(a, b)| a != Interval::ZERO && b != Interval::ZERO)
            .map(|(a, b)| a * b)
            .reduce(|a, b| a + b)
            .unwrap_or(Interval::ZERO)
    }

    /// This matrix must be square.
    pub fn times(&self, other: &Self) -> Self {
        Self::new(self.columns, other.columns, |i, j| {
            self.dot(i, |k| other.at(k, j))
        })
    }
}
