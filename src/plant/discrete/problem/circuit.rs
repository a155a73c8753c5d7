//! Integer expressions over a game's variables, as one shared graph. A condition is 0 or 1.
//!
//! Operands come before the gates that use them. Every gate has a range that holds its value in
//! every state, and all ranges fit in 63 bits, so evaluation never overflows or divides by zero.

use crate::base::error::{Error, Result};
use crate::plant::sampled::symbolic::field::Time;
use rustc_hash::FxHashMap;

const MAX_GATES: usize = 1 << 20;
const MAX_MAGNITUDE: i128 = 1 << 62;

/// A gate's position in its circuit.
pub type Wire = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Rounds down. The divisor is positive.
    Divide,
    Remainder,
    Less,
    Equal,
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Constant(i64),
    Variable(usize, Time),
    Not(Wire),
    Binary(Operator, Wire, Wire),
    If(Wire, Wire, Wire),
}

impl Operator {
    fn apply(self, a: i128, b: i128) -> i128 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a.div_euclid(b),
            Self::Remainder => a.rem_euclid(b),
            Self::Less => (a < b).into(),
            Self::Equal => (a == b).into(),
            Self::And => a & b,
            Self::Or => a | b,
        }
    }

    fn range(self, a: [i64; 2], b: [i64; 2]) -> [i128; 2] {
        let corners =
            [0, 1, 2, 3].map(|corner| self.apply(a[corner / 2].into(), b[corner % 2].into()));
        match self {
            _ if a[0] == a[1] && b[0] == b[1] => [corners[0]; 2],
            Self::Remainder => [0, i128::from(b[1]) - 1],
            Self::Equal => [0, (a[0] <= b[1] && b[0] <= a[1]).into()],
            _ => corners
                .into_iter()
                .fold([corners[0]; 2], |[lo, hi], value| {
                    [lo.min(value), hi.max(value)]
                }),
        }
    }
}

impl Gate {
    pub fn operands(self) -> Vec<Wire> {
        match self {
            Self::Constant(_) | Self::Variable(..) => Vec::new(),
            Self::Not(a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::If(condition, a, b) => vec![condition, a, b],
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Circuit {
    gates: Vec<Gate>,
    ranges: Vec<[i64; 2]>,
    index: FxHashMap<Gate, Wire>,
}

impl Circuit {
    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    pub fn range(&self, wire: Wire) -> [i64; 2] {
        self.ranges[wire]
    }

    pub fn value(&self, wire: Wire) -> Option<i64> {
        Some(self.ranges[wire][0]).filter(|&lo| lo == self.ranges[wire][1])
    }

    /// Adds a gate whose values lie in `range`. If there is only one, the gate is that constant.
    pub(super) fn add(&mut self, gate: Gate, range: [i128; 2]) -> Result<Wire> {
        if range.iter().any(|end| end.abs() > MAX_MAGNITUDE) {
            return Err(Error::limit(
                "this can be past the limit of 2^62 for a whole number",
            ));
        }
        if self.gates.len() >= MAX_GATES {
            return Err(Error::limit(format!(
                "the game is past the limit of {MAX_GATES} operations"
            )));
        }
        let range = range.map(|end| end as i64);
        let gate = if range[0] == range[1] {
            Gate::Constant(range[0])
        } else {
            gate
        };
        Ok(*self.index.entry(gate).or_insert_with(|| {
            self.gates.push(gate);
            self.ranges.push(range);
            self.gates.len() - 1
        }))
    }

    pub(super) fn constant(&mut self, value: i64) -> Result<Wire> {
        self.add(Gate::Constant(value), [value.into(); 2])
    }

    pub(super) fn not(&mut self, a: Wire) -> Result<Wire> {
        self.add(
            Gate::Not(a),
            [1 - self.ranges[a][1], 1 - self.ranges[a][0]].map(i128::from),
        )
    }

    pub(super) fn binary(&mut self, operator: Operator, a: Wire, b: Wire) -> Result<Wire> {
        match (operator, self.value(a), self.value(b)) {
            (Operator::Divide | Operator::Remainder, ..) if self.ranges[b][0] <= 0 => {
                Err(Error::input("a divisor must be positive in every state")
                    .help("raise it with `max(1, ...)`"))
            }
            (Operator::And, Some(1), _) | (Operator::Or | Operator::Add, Some(0), _) => Ok(b),
            (Operator::And, _, Some(1)) | (Operator::Or | Operator::Add, _, Some(0)) => Ok(a),
            _ => self.add(
                Gate::Binary(operator, a, b),
                operator.range(self.ranges[a], self.ranges[b]),
            ),
        }
    }

    pub(super) fn choose(&mut self, condition: Wire, yes: Wire, no: Wire) -> Result<Wire> {
        let a = self.ranges[yes];
        let b = self.ranges[no];
        match self.value(condition) {
            Some(value) => Ok(if value == 1 { yes } else { no }),
            None => self.add(
                Gate::If(condition, yes, no),
                [a[0].min(b[0]), a[1].max(b[1])].map(i128::from),
            ),
        }
    }

    /// Unlike [`choose`](Self::choose), this knows the range of a minimum.
    pub(super) fn min(&mut self, a: Wire, b: Wire) -> Result<Wire> {
        let is_less = self.binary(Operator::Less, a, b)?;
        let range = [0, 1].map(|end| self.ranges[a][end].min(self.ranges[b][end]).into());
        self.add(Gate::If(is_less, a, b), range)
    }

    pub(super) fn max(&mut self, a: Wire, b: Wire) -> Result<Wire> {
        let is_less = self.binary(Operator::Less, a, b)?;
        let range = [0, 1].map(|end| self.ranges[a][end].max(self.ranges[b][end]).into());
        self.add(Gate::If(is_less, b, a), range)
    }

    /// The conditions whose conjunction `wire` is, from left to right.
    pub fn conjuncts(&self, wire: Wire) -> Vec<Wire> {
        let mut found = Vec::new();
        let mut seen = vec![false; wire + 1];
        let mut stack = vec![wire];
        while let Some(wire) = stack.pop() {
            match self.gates[wire] {
                _ if std::mem::replace(&mut seen[wire], true) => {}
                Gate::Binary(Operator::And, a, b) => stack.extend([b, a]),
                _ => found.push(wire),
            }
        }
        found
    }

    /// For each gate, whether one of `wires` depends on it.
    pub fn needed(&self, wires: impl IntoIterator<Item = Wire>) -> Vec<bool> {
        let mut needed = vec![false; self.gates.len()];
        wires.into_iter().for_each(|wire| needed[wire] = true);
        for wire in (0..needed.len()).rev() {
            if needed[wire] {
                for operand in self.gates[wire].operands() {
                    needed[operand] = true;
                }
            }
        }
        needed
    }

    /// Every gate's value, given values within their ranges for the variables `now` and `next`.
    pub fn evaluate(&self, now: &[i64], next: &[i64]) -> Vec<i64> {
        let mut values: Vec<i64> = Vec::with_capacity(self.gates.len());
        for gate in &self.gates {
            values.push(match *gate {
                Gate::Constant(value) => value,
                Gate::Variable(index, Time::Now) => now[index],
                Gate::Variable(index, Time::Next) => next[index],
                Gate::Not(a) => 1 - values[a],
                Gate::Binary(operator, a, b) => {
                    operator.apply(values[a].into(), values[b].into()) as i64
                }
                Gate::If(condition, a, b) => values[if values[condition] == 1 { a } else { b }],
            });
        }
        values
    }
}
