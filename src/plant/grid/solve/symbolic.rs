//! A game on a grid, solved with decision diagrams. The result is the explicit engine's kind of tables.
//!
//! The order of the variables is memory, signals, input, the axes that the dynamics read, and the
//! others. Below a value of the first four, a move is then a plain shift of the rest.

use super::relation::{Fields, Splitter};
use super::{Arena, Choice, Solution, outcome_bits};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Frozen, Manager, Root};
use crate::ltl::Standing;
use crate::plant::grid::abstraction::{Abstraction, Block, Layout, Mask};
use crate::plant::grid::problem::Model;
use crate::plant::sampled::outcome::Outcome;
use crate::plant::sampled::symbolic::field::{Field, Order, cube, least};
use crate::plant::sampled::symbolic::product::{self, Memory, Plant, Solved};

/// The diagrams may take about `bytes`.
pub fn solve(
    model: &Model,
    abstraction: &Abstraction,
    arena: &Arena,
    bytes: u64,
    watch: &Watch,
) -> Result<Solution> {
    let mut order = Order::default();
    let alphabet = &arena.alphabet;
    let memory = Memory::new(&arena.objective, &mut order);
    let signals: Vec<Field> = alphabet.signals.iter().map(|_| order.field(2)).collect();
    let input = order.field(abstraction.inputs);
    let mut axes = Vec::new();
    let (read, unread): (Vec<usize>, Vec<usize>) =
        (0..model.axes.len()).partition(|axis| model.dynamics.reads() >> axis & 1 == 1);
    for group in [&read[..]].into_iter().chain(unread.chunks(1)) {
        let sizes: Vec<u64> = group
            .iter()
            .map(|&axis| model.axes[axis].cells as u64)
            .collect();
        axes.extend(group.iter().copied().zip(order.interleaved(&sizes)));
    }
    axes.sort_by_key(|axis| axis.0);
    let range =
        order.field((abstraction.geometry.distinct_cells() * abstraction.inputs).min(1 << 32));
    let fields = Fields {
        input,
        axes: axes.into_iter().map(|axis| axis.1).collect(),
        range,
    };

    let manager = Manager::new(order.variables, bytes, model.cells())?;
    let (usable, parts) = fields.relation(&manager, model, abstraction, watch)?;
    let mut letters: Vec<Bdd> = signals
        .iter()
        .map(|signal| signal.is(&manager, 1))
        .collect::<Result<_>>()?;
    for test in &alphabet.tests {
        let masks: Vec<Bdd> = test
            .masks()
            .iter()
            .map(|mask| encode(&manager, &fields.axes, mask))
            .collect::<Result<_>>()?;
        let by_input = Splitter::new([test.reads_input().then_some(&fields.input)].into_iter());
        letters.push(by_input.function(
            &manager,
            &mut |input| Ok(Some(test.case(input[0]))),
            &mut |at| Ok(masks[at].clone()),
        )?);
    }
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
    };
    let solved = product::solve(&plant, &memory, &arena.objective, watch)?;
    Reader {
        plant: &plant,
        memory: &memory,
        arena,
        layout: &abstraction.geometry.layout,
    }
    .solution(&solved, watch)
}

fn encode(manager: &Manager, axes: &[Field], mask: &Mask) -> Result<Bdd> {
    let varies = |axis: usize| {
        mask.layout
            .order
            .iter()
            .zip(mask.layout.strides)
            .any(|found| *found.0 == axis && found.1 > 0)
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

/// Turns diagrams back into words.
struct Reader<'a> {
    plant: &'a Plant,
    memory: &'a Memory,
    arena: &'a Arena,
    layout: &'a Layout,
}

impl Reader<'_> {
    fn solution(&self, solved: &Solved, watch: &Watch) -> Result<Solution> {
        let Plant {
            manager,
            signals,
            inputs,
            ..
        } = self.plant;
        let arena = self.arena;
        let words = |set: &Bdd| {
            let mut words = vec![0; self.layout.words()];
            self.each_word(set, &mut |word, cells| words[word] |= cells);
            words
        };
        let winning = words(&solved.winning);
        let honest = arena.objective.has_excuse().then(|| words(&solved.honest));
        let known = cube(manager, signals.iter().chain([&self.memory.mode]))?;
        let mut tables = Vec::new();
        for allowed in &solved.moves {
            let moves = least(allowed, inputs, &self.choices()?)?;
            for (mode, (root, cases)) in arena.modes.iter().enumerate() {
                for (case, values) in
                    cases
                        .clone()
                        .zip(self.examples(*root, cases.start, cases.len()))
                {
                    watch.check()?;
                    let values = signals
                        .iter()
                        .zip(values)
                        .map(|(signal, value)| signal.is(manager, value.into()));
                    let here = manager
                        .all(values)?
                        .and(&self.memory.mode.is(manager, mode)?)?;
                    let within = |set: &Bdd| set.and_exists(&here, &known);
                    let allowed = arena.lists_inputs.then(|| within(allowed)).transpose()?;
                    tables.push(self.table(
                        case,
                        &within(&solved.settled)?,
                        &within(&moves)?,
                        allowed,
                    )?);
                }
            }
        }
        Ok(Solution {
            winning,
            honest,
            tables,
            steps: solved.steps,
        })
    }

    fn choices(&self) -> Result<Bdd> {
        cube(
            &self.plant.manager,
            [
                &self.plant.inputs[0],
                &self.memory.mode.primed(),
                &self.memory.turn.primed(),
            ],
        )
    }

    /// For each of the `count` cases from `first` on, which are those under `root`, signals that lead to it.
    fn examples(&self, root: usize, first: usize, count: usize) -> Vec<Vec<bool>> {
        let signals = &self.arena.alphabet.signals;
        let mut found = vec![Vec::new(); count];
        let mut seen = rustc_hash::FxHashSet::default();
        let mut stack = vec![(root, vec![false; signals.len()])];
        while let Some((node, values)) = stack.pop() {
            match self.arena.choices[node] {
                _ if !seen.insert(node) => {}
                Choice::Case(case) => found[case - first] = values,
                Choice::Signal { signal, next } => {
                    let raised = values
                        .iter()
                        .zip(signals)
                        .map(|(&value, &own)| value || own == signal)
                        .collect();
                    stack.extend([(next[0], values), (next[1], raised)]);
                }
            }
        }
        found
    }

    fn table(
        &self,
        case: usize,
        settled: &Bdd,
        moves: &Bdd,
        allowed: Option<Bdd>,
    ) -> Result<Vec<u64>> {
        let manager = &self.plant.manager;
        let input = &self.plant.inputs[0];
        let objective = &self.arena.objective;
        let outcomes = &self.arena.cases[case].outcomes;
        let mode = self.memory.mode.primed();
        let turn = self.memory.turn.primed();
        if settled.is(false) && moves.is(false) {
            return Ok(Vec::new());
        }
        let choices = self.choices()?;
        let sink = |standing| {
            manager.any(
                (0..objective.modes.len())
                    .filter(|&at| objective.standing(at) == standing)
                    .map(|at| mode.is(manager, at)),
            )
        };
        let mut planes = vec![manager.constant(false); outcome_bits(outcomes.len())];
        for (at, outcome) in outcomes.iter().enumerate() {
            let (source, condition) = match *outcome {
                Outcome::Done => (settled, sink(Standing::Done)?),
                Outcome::AssumptionViolated => (settled, sink(Standing::AssumptionViolated)?),
                Outcome::DoneWithInput => (moves, sink(Standing::Done)?),
                Outcome::Next(next) => (
                    moves,
                    mode.is(manager, next / objective.turns)?
                        .and(&turn.is(manager, next % objective.turns)?)?,
                ),
            };
            let cells = source.and_exists(&condition, &choices)?;
            for (_, plane) in planes
                .iter_mut()
                .enumerate()
                .filter(|(bit, _)| (at + 1) >> bit & 1 == 1)
            {
                *plane = plane.or(&cells)?;
            }
        }
        for &bit in input.now.iter().rev() {
            planes.push(moves.and_exists(&manager.variable(bit)?, &choices)?);
        }
        if let Some(allowed) = allowed {
            let alike = allowed.and(&moves.exists(&cube(manager, [input])?)?)?;
            for value in 0..input.size as usize {
                planes.push(alike.and_exists(&input.is(manager, value)?, &choices)?);
            }
        }
        let count = planes.len();
        let mut words = vec![0; self.layout.words() * count];
        for (bit, plane) in planes.iter().enumerate() {
            self.each_word(plane, &mut |word, cells| words[word * count + bit] |= cells);
        }
        Ok(words)
    }

    /// Visits words with cells of `set`, a word perhaps many times, until it has given them all.
    fn each_word(&self, set: &Bdd, visit: &mut impl FnMut(usize, u64)) {
        let layout = self.layout;
        let mut frozen = Frozen::default();
        let root = frozen.add([set])[0];
        let splitter = Splitter::new(
            layout
                .order
                .iter()
                .map(|&axis| Some(&self.plant.state[axis])),
        );
        // Each axis is split from its highest bit down, so each node stands for a block of cells.
        let mut stack: Vec<(Root, usize, Block)> = vec![(
            root,
            0,
            Block::new(splitter.sizes.iter().map(|&cells| 0..cells)),
        )];
        while let Some((root, level, block)) = stack.pop() {
            let Some((tested, sides)) = frozen.branch(root) else {
                if root == 1 {
                    layout.each_word(&block, &mut *visit);
                }
                continue;
            };
            let (variable, position, weight) = splitter.bits[level];
            let sides = if tested == variable { sides } else { [root; 2] };
            let middle = block.first[position] + weight;
            let mut low = block.clone();
            let mut high = block;
            (low.end[position], high.first[position]) = (middle.min(low.end[position]), middle);
            let halves = sides
                .into_iter()
                .zip([low, high])
                .filter(|(side, half)| *side != 0 && half.first[position] < half.end[position]);
            stack.extend(halves.map(|(side, half)| (side, level + 1, half)));
        }
    }
}
