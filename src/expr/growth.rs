//! How fast an expression can grow over a box that reaches to infinity.

use super::{Binary, Interval, Node, Tape, Unary};

impl Tape {
    /// For each output, whether it is proved to stay within `a + b * |variables|` over the box.
    pub fn grows_linearly(&self, variables: &[Interval]) -> Vec<bool> {
        let mut ranges = Vec::new();
        drop(self.on_intervals(variables, &mut ranges));
        // The power of the variables' size that bounds each node.
        let mut powers: Vec<f64> = Vec::with_capacity(ranges.len());
        for (&node, range) in self.nodes().iter().zip(&ranges) {
            powers.push(match node {
                _ if range.is_finite() => 0.0,
                _ if !range.is_defined() => f64::INFINITY,
                Node::Variable(_) => 1.0,
                Node::Unary(Unary::Neg | Unary::Abs | Unary::Floor | Unary::Ceil, a) => powers[a],
                // A logarithm or a quotient is defined only where it keeps away from its pole.
                Node::Unary(Unary::Sqrt | Unary::Log, a) => powers[a] / 2.0,
                Node::Binary(Binary::Div, a, _) => powers[a],
                Node::Unary(Unary::Powi(exponent @ 1..), a) => powers[a] * f64::from(exponent),
                Node::Binary(Binary::Add | Binary::Sub | Binary::Min | Binary::Max, a, b)
                | Node::If(_, a, b) => powers[a].max(powers[b]),
                Node::Binary(Binary::Mul, a, b) => powers[a] + powers[b],
                _ => f64::INFINITY,
            });
        }
        let outputs = self.outputs().iter();
        outputs.map(|&node| powers[node] <= 1.0).collect()
    }
}
