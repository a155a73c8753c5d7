//! Turns a game solved with decision diagrams back into the words of a [`Solution`].

use super::relation::{Bit, Splitter};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::{Bdd, Frozen, Root};
use crate::ltl::Standing;
use crate::plant::grid::abstraction::{Block, Layout};
use crate::plant::grid::solve::{Arena, Choice, Solution, outcome_bits};
use crate::plant::sampled::outcome::Outcome;
use crate::plant::sampled::symbolic::field::{cube, least};
use crate::plant::sampled::symbolic::plant::{Memory, Plant};
use crate::plant::sampled::symbolic::product::Solved;

/// A node of a frozen diagram, with the cells that lead to it by the bits before `level`.
struct Subtree {
    root: Root,
    level: usize,
    block: Block,
}

pub struct Reader<'a> {
    pub plant: &'a Plant,
    pub memory: &'a Memory,
    pub arena: &'a Arena,
    pub layout: &'a Layout,
}

impl Reader<'_> {
    pub fn solution(&self, solved: &Solved, watch: &Watch) -> Result<Solution> {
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
        let strictly_winning = arena
            .objective
            .can_violate_assumption()
            .then(|| words(&solved.strictly_winning));
        let known = cube(manager, signals.iter().chain([&self.memory.mode]))?;
        let mut tables = Vec::new();
        for allowed in &solved.moves {
            let moves = least(allowed, inputs, &self.choices()?)?;
            for mode in 0..arena.modes.len() {
                for (case, values) in arena.cases_of(mode).zip(self.example_signals(mode)) {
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
            strictly_winning,
            tables,
            steps: solved.steps,
        })
    }

    /// The variables that the controller sets.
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

    /// For each case of `mode`, values of the signals that lead to it.
    fn example_signals(&self, mode: usize) -> Vec<Vec<bool>> {
        let signals = &self.arena.alphabet.signals;
        let root = self.arena.modes[mode].root;
        let cases = self.arena.cases_of(mode);
        let mut found = vec![Vec::new(); cases.len()];
        let mut seen = rustc_hash::FxHashSet::default();
        let mut stack = vec![(root, vec![false; signals.len()])];
        while let Some((node, values)) = stack.pop() {
            match self.arena.choices[node] {
                _ if !seen.insert(node) => {}
                Choice::Case(case) => found[case - cases.start] = values,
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

    /// The table of one case. `settled` has the cells that need no input, `moves` the one move of
    /// each other cell, and `allowed` all its moves, if they are to be listed.
    fn table(
        &self,
        case: usize,
        settled: &Bdd,
        moves: &Bdd,
        allowed: Option<Bdd>,
    ) -> Result<Vec<u64>> {
        let manager = &self.plant.manager;
        let input = &self.plant.inputs[0];
        if settled.is(false) && moves.is(false) {
            return Ok(Vec::new());
        }
        let choices = self.choices()?;
        let outcomes = &self.arena.cases[case].outcomes;
        let mut planes = vec![manager.constant(false); outcome_bits(outcomes.len())];
        for (code, &outcome) in (1_usize..).zip(outcomes) {
            let source = match outcome {
                Outcome::Done | Outcome::AssumptionViolated => settled,
                Outcome::DoneWithInput | Outcome::Next(_) => moves,
            };
            let cells = source.and_exists(&self.next_memory(outcome)?, &choices)?;
            for (bit, plane) in planes.iter_mut().enumerate() {
                if code >> bit & 1 == 1 {
                    *plane = plane.or(&cells)?;
                }
            }
        }
        for &bit in input.now.iter().rev() {
            planes.push(moves.and_exists(&manager.variable(bit)?, &choices)?);
        }
        if let Some(allowed) = allowed {
            let same_outcome = allowed.and(&moves.exists(&cube(manager, [input])?)?)?;
            for value in 0..input.size as usize {
                planes.push(same_outcome.and_exists(&input.is(manager, value)?, &choices)?);
            }
        }
        let count = planes.len();
        let mut words = vec![0; self.layout.words() * count];
        for (bit, plane) in planes.iter().enumerate() {
            self.each_word(plane, &mut |word, cells| words[word * count + bit] |= cells);
        }
        Ok(words)
    }

    /// The values of the memory after a move with `outcome`.
    fn next_memory(&self, outcome: Outcome) -> Result<Bdd> {
        let manager = &self.plant.manager;
        let objective = &self.arena.objective;
        let next_mode = self.memory.mode.primed();
        let next_turn = self.memory.turn.primed();
        let entering = |sink| {
            let modes = (0..objective.modes.len()).filter(|&mode| objective.standing(mode) == sink);
            manager.any(modes.map(|mode| next_mode.is(manager, mode)))
        };
        match outcome {
            Outcome::Done | Outcome::DoneWithInput => entering(Standing::Done),
            Outcome::AssumptionViolated => entering(Standing::AssumptionViolated),
            Outcome::Next(next) => next_mode
                .is(manager, next / objective.turns)?
                .and(&next_turn.is(manager, next % objective.turns)?),
        }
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
        let block = Block::new(splitter.sizes.iter().map(|&cells| 0..cells));
        let mut stack = vec![Subtree {
            root,
            level: 0,
            block,
        }];
        while let Some(Subtree { root, level, block }) = stack.pop() {
            let Some((tested, sides)) = frozen.branch(root) else {
                if root == 1 {
                    layout.each_word(&block, &mut *visit);
                }
                continue;
            };
            let Bit {
                variable,
                field,
                weight,
            } = splitter.bits[level];
            let sides = if tested == variable { sides } else { [root; 2] };
            let middle = block.first[field] + weight;
            let mut low = block.clone();
            let mut high = block;
            low.end[field] = middle.min(low.end[field]);
            high.first[field] = middle;
            for (root, block) in sides.into_iter().zip([low, high]) {
                if root != 0 && block.first[field] < block.end[field] {
                    let level = level + 1;
                    stack.push(Subtree { root, level, block });
                }
            }
        }
    }
}
