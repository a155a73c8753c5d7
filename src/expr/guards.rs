//! Interval evaluation that reads each branch of an `if` in the light of its condition.
//!
//! A saturation is often written `if(x <= 0 & a < 0, 0, a)`. Where `x <= 0` that is never negative,
//! though the hull of its branches is.

use super::{Binary, Interval, Node, Tape, Unary};

/// The parts of one condition that are looked at.
const MAX_FACTS: usize = 32;

impl Tape {
    /// Like [`on_intervals_exactly`](Self::on_intervals_exactly), and tighter where a condition
    /// compares one of its own branches.
    pub fn on_intervals_guarded(&self, variables: &[Interval]) -> Vec<Interval> {
        let mut ranges: Vec<Interval> = Vec::with_capacity(self.nodes().len());
        for &node in self.nodes() {
            ranges.push(match node {
                Node::If(condition, a, b) if ranges[condition] == Interval::new(0.0, 1.0) => {
                    let if_true = self.branch(a, (condition, true), &ranges);
                    if_true.hull(self.branch(b, (condition, false), &ranges))
                }
                _ => node.on_intervals_exactly(variables, |operand| ranges[operand]),
            });
        }
        self.outputs().iter().map(|&node| ranges[node]).collect()
    }

    /// The values of the node `branch` wherever a condition has the value that `fact` gives it.
    fn branch(&self, branch: usize, fact: (usize, bool), ranges: &[Interval]) -> Interval {
        let mut range = ranges[branch];
        let mut facts = vec![fact];
        for _ in 0..MAX_FACTS {
            let Some((condition, holds)) = facts.pop().filter(|_| range.is_defined()) else {
                break;
            };
            match (self.nodes()[condition], holds) {
                (Node::Unary(Unary::Not, a), _) => facts.push((a, !holds)),
                (Node::Binary(Binary::And, a, b), true)
                | (Node::Binary(Binary::Or, a, b), false) => {
                    facts.extend([(a, holds), (b, holds)]);
                }
                // If one operand surely has the other value, the fact is due to the second.
                (Node::Binary(Binary::And | Binary::Or, a, b), _) => {
                    let opposite = Interval::point(f64::from(!holds));
                    facts.extend((ranges[a] == opposite).then_some((b, holds)));
                    facts.extend((ranges[b] == opposite).then_some((a, holds)));
                }
                (Node::Binary(Binary::Less | Binary::LessOrEqual, a, b), _) => {
                    let (small, large) = if holds { (a, b) } else { (b, a) };
                    if branch == small {
                        range.hi = range.hi.min(ranges[large].hi).max(range.lo);
                    } else if branch == large {
                        range.lo = range.lo.max(ranges[small].lo).min(range.hi);
                    }
                }
                _ => {}
            }
        }
        range
    }
}
