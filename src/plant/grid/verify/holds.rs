//! All that the exact monitor can do inside a hold, where the controller doesn't look.
//!
//! Each sample may have any signals, and any value of an atom that is not the same throughout the
//! hold.

use crate::base::error::Result;
use crate::base::progress;
use crate::ltl::{Branch, Colours, Graph, Group, Hold, Monitor, Standing};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::rc::Rc;

/// For each of the monitor's variables, its value if it has only one.
pub type Letter = Vec<Option<bool>>;

/// A state of the monitor, and the colours seen since the move began.
pub type Arrival = (usize, Colours);

#[derive(Clone)]
pub enum Passage {
    /// Where the monitor may be at the end. An endless hold has no end.
    Ends(Rc<[Arrival]>),
    Violates,
    /// An endless hold may never meet the formula.
    Idles,
}

#[derive(Default)]
pub struct Passages(FxHashMap<(usize, Hold, Letter), Passage>);

impl Passages {
    /// The rest of a `hold` whose first sample took `monitor` to `state`.
    pub fn after(
        &mut self,
        monitor: &Monitor,
        state: usize,
        hold: Hold,
        letter: Letter,
    ) -> Result<Passage> {
        let key = (state, hold, letter);
        if let Some(known) = self.0.get(&key) {
            return Ok(known.clone());
        }
        let found = match hold {
            Hold::For(samples) => for_a_while(monitor, state, samples - 1, &key.2)?,
            Hold::Endless => for_ever(monitor, state, &key.2)?,
        };
        self.0.insert(key, found.clone());
        Ok(found)
    }
}

fn successors(monitor: &Monitor, state: usize, letter: &Letter) -> Vec<usize> {
    let mut found = Vec::new();
    let mut seen = FxHashSet::default();
    let mut stack = vec![monitor.edges(state)];
    while let Some(edges) = stack.pop() {
        match monitor.branch(edges) {
            _ if !seen.insert(edges) => {}
            Branch::Leaf(state) => found.push(state),
            Branch::Test(variable, sides) => match letter[variable] {
                Some(value) => stack.push(sides[usize::from(value)]),
                None => stack.extend(sides),
            },
        }
    }
    found
}

fn for_a_while(
    monitor: &Monitor,
    state: usize,
    letters: usize,
    letter: &Letter,
) -> Result<Passage> {
    let mut now = BTreeSet::from([(state, monitor.colours()[state])]);
    for _ in 0..letters {
        progress::tick(now.len())?;
        let mut next = BTreeSet::new();
        for &(state, colours) in &now {
            let entered = successors(monitor, state, letter).into_iter();
            next.extend(entered.map(|state| (state, colours | monitor.colours()[state])));
        }
        if next == now {
            break;
        }
        now = next;
    }
    // The monitor never leaves a lost state, so one that was met on the way is still here.
    Ok(
        match now
            .iter()
            .any(|&(state, _)| monitor.standings()[state] == Standing::Lost)
        {
            true => Passage::Violates,
            false => Passage::Ends(now.into_iter().collect()),
        },
    )
}

fn for_ever(monitor: &Monitor, state: usize, letter: &Letter) -> Result<Passage> {
    let mut edges = Vec::new();
    let mut seen = FxHashSet::from_iter([state]);
    let mut stack = vec![state];
    while let Some(state) = stack.pop() {
        match monitor.standings()[state] {
            Standing::Lost => return Ok(Passage::Violates),
            Standing::Done | Standing::AssumptionViolated => continue,
            Standing::Pending | Standing::Holding => {}
        }
        let entered = successors(monitor, state, letter);
        stack.extend(entered.iter().filter(|&&next| seen.insert(next)));
        edges.push(Group {
            states: vec![state],
            successors: entered,
        });
    }
    let is_rejected = Graph::new(monitor.standings().len(), edges)?
        .on_accepted_cycle(monitor.colours(), &monitor.acceptance().negated())?;
    Ok(match is_rejected.contains(&true) {
        true => Passage::Idles,
        false => Passage::Ends(Rc::new([])),
    })
}
