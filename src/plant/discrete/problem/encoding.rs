//! A discrete game's circuit as decision diagrams.

use super::{DiscreteProblem, Gate, Operator, Wire};
use crate::base::error::Result;
use crate::bdd::{Bdd, Manager, Number};
use crate::plant::sampled::symbolic::field::{Field, Order};
use petgraph::unionfind::UnionFind;

/// Adding or comparing variables with more values than this is costly unless their bits alternate.
const NARROW: u64 = 32;

/// A field for each variable. Members of families with the same indices stay together, since they
/// mostly read each other, and wide variables that meet in arithmetic are interleaved.
pub fn fields(game: &DiscreteProblem, order: &mut Order) -> Vec<Field> {
    let variables = &game.rules.variables;
    let groups = arithmetic_groups(game);
    let mut sequence: Vec<usize> = (0..variables.len()).collect();
    sequence.sort_by_key(|&index| &variables[index].indices);
    let mut fields = vec![None; variables.len()];
    for &first in &sequence {
        let is_due = |&other: &usize| fields[other].is_none() && groups.equiv(first, other);
        let group: Vec<usize> = sequence.iter().copied().filter(is_due).collect();
        let sizes: Vec<u64> = group.iter().map(|&index| variables[index].size).collect();
        for (index, field) in group.into_iter().zip(order.interleaved(&sizes)) {
            fields[index] = Some(field);
        }
    }
    fields.into_iter().flatten().collect()
}

/// Joins the wide variables that are added to, compared with or chosen against each other.
fn arithmetic_groups(game: &DiscreteProblem) -> UnionFind<usize> {
    let variables = &game.rules.variables;
    let mut groups = UnionFind::new(variables.len());
    // For each gate, a wide variable that its value is made of.
    let mut wide = Vec::<Option<usize>>::new();
    for gate in game.circuit().gates() {
        wide.push(match *gate {
            Gate::Variable(index, _) if variables[index].size > NARROW => Some(index),
            Gate::Binary(_, a, b) | Gate::If(_, a, b) => {
                if let (Some(a), Some(b)) = (wide[a], wide[b]) {
                    groups.union(a, b);
                }
                let compares = matches!(gate, Gate::Binary(Operator::Less | Operator::Equal, ..));
                if compares { None } else { wide[a].or(wide[b]) }
            }
            _ => None,
        });
    }
    groups
}

/// The diagram of each of the conditions `wires`. What they are at unused codes is arbitrary.
pub fn conditions(
    game: &DiscreteProblem,
    manager: &Manager,
    fields: &[Field],
    wires: &[Wire],
) -> Result<Vec<Bdd>> {
    let circuit = game.circuit();
    let needed = circuit.needed(wires.iter().copied());
    let gates = circuit.gates().iter().copied().enumerate();
    let gates = gates.filter(|&(wire, _)| needed[wire]);
    // A gate's diagrams are dropped after their last use, so that their nodes can be collected.
    let mut last_use = vec![0; needed.len()];
    for (wire, gate) in gates.clone() {
        for operand in gate.operands() {
            last_use[operand] = wire;
        }
    }
    for &wire in wires {
        last_use[wire] = usize::MAX;
    }
    let mut numbers: Vec<Option<Number>> = vec![None; needed.len()];
    for (wire, gate) in gates {
        let number = |operand: Wire| numbers[operand].as_ref().expect("operands come first");
        let value = match gate {
            Gate::Constant(value) => Number::constant(manager, value),
            Gate::Variable(index, time) => {
                let code = Number::spelt(manager, &fields[index].at(time).now)?;
                code.plus(&Number::constant(manager, game.rules.variables[index].lo))?
            }
            Gate::Not(a) => Number::of_condition(!number(a).bit(0)),
            Gate::If(condition, a, b) => {
                Number::choose(number(condition).bit(0), number(a), number(b))?
            }
            Gate::Binary(operator, a, b) => apply(operator, number(a), number(b))?,
        };
        numbers[wire] = Some(value.within(circuit.range(wire)));
        for operand in gate.operands() {
            if last_use[operand] == wire {
                numbers[operand] = None;
            }
        }
    }
    let results = wires.iter().flat_map(|&wire| &numbers[wire]);
    Ok(results.map(|number| number.bit(0).clone()).collect())
}

fn apply(operator: Operator, a: &Number, b: &Number) -> Result<Number> {
    match operator {
        Operator::Add => a.plus(b),
        Operator::Subtract => a.minus(b),
        Operator::Multiply => a.times(b),
        Operator::Divide => a.divided(b).map(|[quotient, _]| quotient),
        Operator::Remainder => a.divided(b).map(|[_, remainder]| remainder),
        Operator::Less => a.less(b).map(Number::of_condition),
        Operator::Equal => a.equals(b).map(Number::of_condition),
        Operator::And => a.bit(0).and(b.bit(0)).map(Number::of_condition),
        Operator::Or => a.bit(0).or(b.bit(0)).map(Number::of_condition),
    }
}

/// The conditions whose conjunction is the environment's transition formula, on valid codes only.
pub fn environment(
    game: &DiscreteProblem,
    manager: &Manager,
    fields: &[Field],
) -> Result<Vec<Bdd>> {
    let conjuncts = game.circuit().conjuncts(game.rules.environment);
    let mut parts = conditions(game, manager, fields, &conjuncts)?;
    for (index, _) in game.rules.uncontrolled() {
        parts.push(fields[index].primed().is_valid(manager)?);
    }
    // From the last variables up, each conjunction costs only the size of the new part.
    parts.sort_by_key(|part| std::cmp::Reverse(part.branch().map(|top| top.0)));
    Ok(parts)
}
