//! A game on a grid, solved with decision diagrams. The result is the explicit engine's kind of
//! tables.
//!
//! The order of the variables is memory, signals, input, the axes that the dynamics read, and the
//! others. Below a value of the first four, a move is then a plain shift of the rest.

mod reader;
mod relation;

use super::{Actions, Alphabet, Arena, Levels, Solution};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Manager};
use crate::plant::grid::abstraction::Mask;
use crate::plant::grid::problem::Model;
use crate::plant::sampled::symbolic::field::{Field, Order};
use crate::plant::sampled::symbolic::plant::{Memory, Plant};
use crate::plant::sampled::symbolic::product;
use reader::Reader;
use relation::{Fields, Splitter};

/// The diagrams may take about `bytes`.
pub fn solve(
    model: &Model,
    levels: &Levels,
    arena: &Arena,
    bytes: u64,
    watch: &Watch,
) -> Result<Solution> {
    let geometry = &levels[0].geometry;
    let actions = &arena.alphabet.actions;
    let mut order = Order::default();
    let alphabet = &arena.alphabet;
    let memory = Memory::new(&arena.objective, &mut order);
    let signals: Vec<Field> = alphabet.signals.iter().map(|_| order.field(2)).collect();
    let input = order.field(actions.count());
    let axes = axis_fields(model, &mut order);
    let reachable_sets = geometry.distinct_cells() * actions.count();
    let range = order.field(reachable_sets.min(1 << 32));
    let fields = Fields { input, axes, range };

    let manager = Manager::new(order.variables, bytes, model.cells())?;
    let (usable, parts) = fields.relation(&manager, model, levels, watch)?;
    let letters = letters(&manager, alphabet, &signals, &fields)?;
    let durations = durations(&manager, actions, &fields.input)?;
    let legal = fields.input.is_valid(&manager)?;
    let Fields {
        input, axes: state, ..
    } = fields;
    let plant = Plant {
        manager,
        state,
        signals,
        inputs: vec![input],
        legal,
        usable,
        picks_successors: false,
        parts,
        letters,
        durations,
    };
    let solved = product::solve(&plant, &memory, &arena.objective, watch)?;
    let reader = Reader {
        plant: &plant,
        memory: &memory,
        arena,
        layout: &geometry.layout,
    };
    reader.solution(&solved, watch)
}

/// The samples of each hold that ends, with its actions. Without holds there are none.
fn durations(manager: &Manager, actions: &Actions, field: &Field) -> Result<Vec<(usize, Bdd)>> {
    let finite = actions.holds.iter().filter_map(|hold| hold.samples());
    let with_actions = |(level, samples): (usize, usize)| {
        let numbers = level * actions.inputs..(level + 1) * actions.inputs;
        Ok((
            samples,
            manager.any(numbers.map(|action| field.is(manager, action)))?,
        ))
    };
    let levels = finite.enumerate().filter(|_| actions.has_holds());
    levels.map(with_actions).collect()
}

/// A field for each axis. Those that the dynamics read come first in `order`, interleaved.
fn axis_fields(model: &Model, order: &mut Order) -> Vec<Field> {
    let (read, unread): (Vec<usize>, Vec<usize>) =
        (0..model.axes.len()).partition(|axis| model.read_axes() >> axis & 1 == 1);
    let mut fields = Vec::new();
    for group in [&read[..]].into_iter().chain(unread.chunks(1)) {
        let sizes: Vec<u64> = group
            .iter()
            .map(|&axis| model.axes[axis].cells as u64)
            .collect();
        fields.extend(group.iter().copied().zip(order.interleaved(&sizes)));
    }
    fields.sort_by_key(|&(axis, _)| axis);
    fields.into_iter().map(|(_, field)| field).collect()
}

/// Where each variable of the monitor's letters is true.
fn letters(
    manager: &Manager,
    alphabet: &Alphabet,
    signals: &[Field],
    fields: &Fields,
) -> Result<Vec<Bdd>> {
    let mut letters = Vec::new();
    for signal in signals {
        letters.push(signal.is(manager, 1)?);
    }
    for test in &alphabet.tests {
        let masks: Vec<Bdd> = test
            .masks()
            .iter()
            .map(|mask| encode(manager, &fields.axes, mask))
            .collect::<Result<_>>()?;
        let by_input = Splitter::new([test.reads_input().then_some(&fields.input)].into_iter());
        letters.push(by_input.function(
            manager,
            &mut |input| Ok(Some(test.case(input[0]))),
            &mut |case| Ok(masks[case].clone()),
        )?);
    }
    Ok(letters)
}

fn encode(manager: &Manager, axes: &[Field], mask: &Mask) -> Result<Bdd> {
    let varies = |axis: usize| {
        let mut strides = mask.layout.order.iter().zip(mask.layout.strides);
        strides.any(|(&own, stride)| own == axis && stride > 0)
    };
    let splitter = Splitter::new(
        axes.iter()
            .enumerate()
            .map(|(axis, field)| varies(axis).then_some(field)),
    );
    splitter.function(
        manager,
        &mut |cell| Ok(mask.contains(cell).then_some(0)),
        &mut |_| Ok(manager.constant(true)),
    )
}
