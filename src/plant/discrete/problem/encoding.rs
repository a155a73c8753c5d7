//! A discrete game's circuit as decision diagrams.

use super::DiscreteProblem;
use super::{Gate, Operator, Wire};
use crate::base::error::Result;
use crate::bdd::{Bdd, Manager, Number};
use crate::plant::sampled::symbolic::field::{Field, Order};
use petgraph::unionfind::UnionFind;

/// Adding or comparing variables with more values than this is costly unless their bits alternate.
const NARROW: u64 = 32;

/// A field for each variable. Members of families with the same indices stay together, since they mostly
/// read each other, and wide variables that meet in arithmetic are interleaved.
pub fn fields(game: &DiscreteProblem, order: &mut Order) -> Vec<Field> {
    let variables = &game.rules.variables;
    let mut groups = UnionFind::<usize>::new(variables.len());
    let mut wide = Vec::<Option<usize>>::new();
    for gate in game.circuit().gates() {
        wide.push(match *gate {
            Gate::Variable(index, _) if variables[index].size > NARROW => Some(index),
            Gate::Binary(_, a, b) | Gate::If(_, a, b) => {
                wide[a].zip(wide[b]).map(|(a, b)| groups.union(a, b));
                wide[a]
                    .or(wide[b])
                    .filter(|_| !matches!(gate, Gate::Binary(Operator::Less | Operator::Equal, ..)))
            }
            _ => None,
        });
    }
    let mut sequence: Vec<usize> = (0..variables.len()).collect();
    sequence.sort_by_key(|&index| &variables[index].indices);
    let mut fields = vec![None; variables.len()];
    for &first in &sequence {
        let group: Vec<usize> = sequence
            .iter()
            .copied()
            .filter(|&other| fields[other].is_none() && groups.equiv(first, other))
            .collect();
        let made = order.interleaved(
            &group
                .iter()
                .map(|&index| variables[index].size)
                .collect::<Vec<_>>(),
        );
        group
            .into_iter()
            .zip(made)
            .for_each(|(index, field)| fields[index] = Some(field));
    }
    fields.into_iter().flatten().collect()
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
    let mut last_use = vec![0; needed.len()];
    for wire in (0..needed.len()).filter(|&wire| needed[wire]) {
        circuit.gates()[wire]
            .operands()
            .into_iter()
            .for_each(|operand| last_use[operand] = wire);
    }
    wires.iter().for_each(|&wire| last_use[wire] = usize::MAX);
    let mut numbers: Vec<Option<Number>> = vec![None; needed.len()];
    for (wire, &gate) in circuit
        .gates()
        .iter()
        .enumerate()
        .filter(|found| needed[found.0])
    {
        let number = |operand: Wire| numbers[operand].as_ref().expect("operands come first");
        let truth = |operand: Wire| number(operand).bit(0);
        let value = match gate {
            Gate::Constant(value) => Number::constant(manager, value),
            Gate::Variable(index, is_next) => {
                let code = Number::spelt(
                    manager,
                    &if is_next {
                        fields[index].next()
                    } else {
                        fields[index].now.clone()
                    },
                )?;
                code.plus(&Number::constant(manager, game.rules.variables[index].lo))?
            }
            Gate::Not(a) => Number::of_condition(!truth(a)),
            Gate::If(condition, a, b) => Number::choose(truth(condition), number(a), number(b))?,
            Gate::Binary(operator, a, b) => match operator {
                Operator::Add => number(a).plus(number(b))?,
                Operator::Subtract => number(a).minus(number(b))?,
                Operator::Multiply => number(a).times(number(b))?,
                Operator::Divide => number(a).divided(number(b))?[0].clone(),
                Operator::Remainder => number(a).divided(number(b))?[1].clone(),
                Operator::Less => Number::of_condition(number(a).less(number(b))?),
                Operator::Equal => Number::of_condition(number(a).equals(number(b))?),
                Operator::And => Number::of_condition(truth(a).and(truth(b))?),
                Operator::Or => Number::of_condition(truth(a).or(truth(b))?),
            },
        };
        numbers[wire] = Some(value.within(circuit.range(wire)));
        gate.operands()
            .into_iter()
            .filter(|&operand| last_use[operand] == wire)
            .for_each(|operand| numbers[operand] = None);
    }
    Ok(wires
        .iter()
        .flat_map(|&wire| &numbers[wire])
        .map(|number| number.bit(0).clone())
        .collect())
}

/// The conditions whose conjunction is the environment's transition formula, on valid codes only.
pub fn environment(
    game: &DiscreteProblem,
    manager: &Manager,
    fields: &[Field],
) -> Result<Vec<Bdd>> {
    let mut parts = conditions(
        game,
        manager,
        fields,
        &game.circuit().conjuncts(game.rules.environment),
    )?;
    for (index, _) in game.rules.owned(false) {
        parts.push(fields[index].primed().is_valid(manager)?);
    }
    // From the last variables up, each conjunction costs only the size of the new part.
    parts.sort_by_key(|part| std::cmp::Reverse(part.branch().map(|top| top.0)));
    Ok(parts)
}
