//! Copies of a tape that are simpler, or defined in more places, given what is known of its
//! variables.

use super::{Binary, Graph, Interval, Node, Tape, Unary, VariableSet};

impl Tape {
    /// The tape with the variables from `first` on fixed to `values`, and simplified.
    pub fn bind(&self, first: usize, values: &[f64]) -> Self {
        self.rebuild(|graph, _, node| match node {
            Node::Variable(index) if index >= first => graph.number(values[index - first]).node,
            _ => graph.add(node),
        })
    }

    /// The tape with the arguments of roots and powers raised to zero, where that changes nothing
    /// within the box `domain`. Both tapes agree wherever this one is defined. Also gives the
    /// variables that those arguments read.
    pub fn continued(&self, domain: &[Interval]) -> (Self, VariableSet) {
        let mut ranges = Vec::new();
        let mut anywhere = Vec::new();
        let mut reads = 0;
        drop(self.on_intervals(&vec![Interval::WHOLE; domain.len()], &mut anywhere));
        drop(self.on_intervals(domain, &mut ranges));
        let tape = self.rebuild(|graph, original, node| {
            let argument = match original {
                Node::Unary(Unary::Sqrt, a) => Some(a),
                Node::Binary(Binary::Pow, a, b) if ranges[b].as_point().is_some() => Some(a),
                _ => None,
            };
            let is_needed = |&a: &usize| {
                ranges[a].lo >= 0.0 && !Interval::new(0.0, f64::INFINITY).covers(anywhere[a])
            };
            let (Some(argument), Some(copy)) = (argument.filter(is_needed), node.operands().next())
            else {
                return graph.add(node);
            };
            reads |= self.node_reads(argument);
            let zero = graph.number(0.0).node;
            let raised = graph.add(Node::Binary(Binary::Max, copy, zero));
            graph.add(node.map_operands(|operand| if operand == copy { raised } else { operand }))
        });
        (tape, reads)
    }

    /// Copies the tape through `add`, which gets each node before and after its operands are
    /// renumbered.
    fn rebuild(&self, mut add: impl FnMut(&mut Graph, Node, Node) -> usize) -> Self {
        let mut graph = Graph::rigorous();
        let mut position = Vec::<usize>::new();
        for &node in self.nodes() {
            let copy = node.map_operands(|operand| position[operand]);
            position.push(add(&mut graph, node, copy));
        }
        graph.tape(self.outputs().iter().map(|&node| position[node]))
    }
}
