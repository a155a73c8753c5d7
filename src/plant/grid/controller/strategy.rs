//! A move for each state of the controller, valuation of the signals and cell.

use crate::ltl::{Hold, Standing};
use crate::plant::grid::abstraction::Layout;
use crate::plant::grid::solve::{Actions, Arena, Case, Choice, Solution, code_bits, outcome_bits};
use crate::plant::sampled::outcome::Outcome;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub outcome: Outcome,
    pub input: usize,
    /// After an endless one, the controller's state no longer matters.
    pub hold: Hold,
}

/// The moves of one case. Each word of the layout has a word for each bit of the cells' codes. A
/// code has the outcome, counted from 1, in its low bits and the action above them; 0 is no move.
#[derive(Clone, Debug)]
pub struct MoveTable {
    pub outcomes: Vec<Outcome>,
    /// Empty if no cell has a move.
    pub words: Vec<u64>,
}

#[derive(Clone, Debug)]
pub struct Strategy {
    pub layout: Layout,
    pub actions: Actions,
    /// Whether the formula is true before any letter. Otherwise runs start in state 0.
    pub starts_done: bool,
    /// Each state's node in `choices`. A state is a mode of the monitor and a turn.
    pub roots: Vec<usize>,
    pub choices: Vec<Choice>,
    pub tables: Vec<MoveTable>,
    /// If there is a goal to meet in bounded time: the last sample at which a run may meet it.
    pub steps: Option<usize>,
}

impl MoveTable {
    fn outcome_bits(&self) -> usize {
        outcome_bits(self.outcomes.len())
    }

    pub fn planes(&self, actions: usize) -> usize {
        code_bits(self.outcomes.len(), actions)
    }

    /// The planes of `word`, or none if the table is empty.
    fn word(&self, word: usize, actions: usize) -> &[u64] {
        let planes = self.planes(actions);
        self.words
            .get(word * planes..(word + 1) * planes)
            .unwrap_or(&[])
    }

    /// The cells of `word` that have a move.
    fn cells_with_move(&self, word: usize, actions: usize) -> u64 {
        let outcome = self.word(word, actions).iter().take(self.outcome_bits());
        outcome.fold(0, |any, plane| any | plane)
    }

    /// Whether every code names an outcome and an action that exist.
    pub fn is_in_range(&self, actions: usize) -> bool {
        self.words
            .chunks(self.planes(actions).max(1))
            .all(|planes| {
                let (outcome, action) = planes.split_at(self.outcome_bits());
                at_least(outcome, self.outcomes.len() + 1) | at_least(action, actions) == 0
            })
    }

    /// Whether some cell's move has one of the actions `wanted`.
    fn uses(&self, wanted: std::ops::Range<usize>, actions: usize) -> bool {
        self.words
            .chunks(self.planes(actions).max(1))
            .any(|planes| {
                let (outcome, action) = planes.split_at(self.outcome_bits());
                at_least(outcome, 1)
                    & at_least(action, wanted.start)
                    & !at_least(action, wanted.end)
                    != 0
            })
    }
}

/// The cells whose number is at least `least`, given a plane for each bit from the lowest up.
fn at_least(planes: &[u64], least: usize) -> u64 {
    if least >> planes.len() != 0 {
        return 0;
    }
    let planes = planes.iter().enumerate();
    planes.fold(u64::MAX, |so_far, (bit, plane)| match least >> bit & 1 {
        1 => plane & so_far,
        _ => plane | so_far,
    })
}

impl Strategy {
    pub fn new(layout: Layout, arena: &Arena, solution: Solution) -> Self {
        let table = |(case, words): (&Case, Vec<u64>)| MoveTable {
            outcomes: case.outcomes.clone(),
            words,
        };
        // Each turn has its own copy of the arena's choices and cases.
        let turns = 0..arena.objective.turns;
        let nodes = arena.choices.len();
        let copy = |turn: usize| {
            arena.choices.iter().map(move |choice| match *choice {
                Choice::Case(case) => Choice::Case(turn * arena.cases.len() + case),
                Choice::Signal { signal, next } => Choice::Signal {
                    signal,
                    next: next.map(|node| turn * nodes + node),
                },
            })
        };
        Self {
            layout,
            actions: arena.alphabet.actions.clone(),
            starts_done: arena.objective.standing(0) == Standing::Done,
            roots: arena
                .modes
                .iter()
                .flat_map(|mode| turns.clone().map(move |turn| turn * nodes + mode.root))
                .collect(),
            choices: turns.flat_map(copy).collect(),
            tables: arena
                .cases
                .iter()
                .cycle()
                .zip(solution.tables)
                .map(table)
                .collect(),
            steps: solution.steps,
        }
    }

    /// The table for a state under `signal`.
    pub fn case(&self, state: usize, signal: impl Fn(usize) -> bool) -> usize {
        let mut node = self.roots[state];
        loop {
            match self.choices[node] {
                Choice::Case(case) => return case,
                Choice::Signal {
                    signal: index,
                    next,
                } => node = next[usize::from(signal(index))],
            }
        }
    }

    /// The move of a cell, given by its index along each axis. There is none once the assumption is
    /// false.
    pub fn find(&self, case: usize, cell: &[usize]) -> Option<Move> {
        let (word, lane) = self.layout.locate(cell);
        let table = &self.tables[case];
        let code = table
            .word(word, self.actions.count())
            .iter()
            .rev()
            .fold(0, |code, plane| code << 1 | (plane >> lane & 1) as usize);
        let outcome = (code % (1 << table.outcome_bits())).checked_sub(1)?;
        let action = code >> table.outcome_bits();
        let (outcome, hold) = match (table.outcomes[outcome], self.actions.hold(action)) {
            (Outcome::AssumptionViolated, _) => return None,
            // The game ends with an endless hold, but the controller goes on.
            (Outcome::DoneWithInput, Hold::Endless) => (Outcome::Next(0), Hold::Endless),
            (next @ Outcome::Next(_), hold) => (next, hold),
            (done, _) => (done, Hold::ONE),
        };
        let input = self.actions.input(action);
        Some(Move {
            outcome,
            input,
            hold,
        })
    }

    /// The holds that some move has, in ascending order.
    pub fn holds_in_use(&self) -> Vec<Hold> {
        let Actions { inputs, holds } = &self.actions;
        let is_used = |&level: &usize| {
            let wanted = level * inputs..(level + 1) * inputs;
            let uses = |table: &MoveTable| table.uses(wanted.clone(), self.actions.count());
            level == 0 || self.tables.iter().any(uses)
        };
        (0..holds.len())
            .filter(is_used)
            .map(|level| holds[level])
            .collect()
    }

    /// Whether `cell` wins in `state`.
    pub fn has_move(&self, state: usize, cell: &[usize]) -> bool {
        let (word, lane) = self.layout.locate(cell);
        self.any_table(state)
            .cells_with_move(word, self.actions.count())
            >> lane
            & 1
            == 1
    }

    /// All the cases of a state have moves in the same cells, so any one tells which those are.
    fn any_table(&self, state: usize) -> &MoveTable {
        &self.tables[self.case(state, |_| false)]
    }

    /// Changes the move of a cell, in a table that has some.
    #[cfg(test)]
    pub fn replace(&mut self, case: usize, cell: &[usize], chosen: Option<Move>) {
        let (word, lane) = self.layout.locate(cell);
        let table = &mut self.tables[case];
        let outcome = |chosen: Move| {
            table
                .outcomes
                .iter()
                .position(|&own| own == chosen.outcome)
                .unwrap()
                + 1
        };
        let code = chosen.map_or(0, |chosen| {
            outcome(chosen) | self.actions.number(chosen.input, chosen.hold) << table.outcome_bits()
        });
        let planes = table.planes(self.actions.count());
        for (bit, plane) in table.words[word * planes..][..planes]
            .iter_mut()
            .enumerate()
        {
            *plane = *plane & !(1 << lane) | ((code >> bit & 1) as u64) << lane;
        }
    }

    /// The cells from which a run may start.
    pub fn winning(&self) -> Vec<u64> {
        let mut winning = self.layout.everything();
        if !self.starts_done {
            let table = self.any_table(0);
            for (word, cells) in winning.iter_mut().enumerate() {
                *cells &= table.cells_with_move(word, self.actions.count());
            }
        }
        winning
    }
}
