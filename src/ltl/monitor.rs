//! The deterministic monitor of a requirement: a complete automaton with colours on its states.
//!
//! A word satisfies the requirement exactly if the colours that recur in its run are accepted.

use super::acceptance::{Acceptance, Colours, MAX_COLOUR_SETS, check_colours};
use super::dfa::{Dfa, Numbering};
use super::diagram::{Branch, Diagram, Diagrams, Memo};
use super::fine::{Reading, good_prefixes};
use super::formula::{Formula, Id};
use super::plan::Plan;
use super::recurrence::always;
use super::split::Halves;
use crate::base::error::Result;
use crate::base::progress::{self, Extent};

/// What the letters so far say about the formula. A run only ever moves down this list, and stays
/// in any of the last three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Standing {
    /// A goal is still to be met.
    Pending,
    /// Every goal is met, and the rest of the formula must go on holding.
    Holding,
    /// True whatever follows.
    Done,
    /// The assumption is false whatever follows, so nothing more is owed.
    AssumptionViolated,
    /// False whatever follows.
    Lost,
}

impl Standing {
    pub fn is_open(self) -> bool {
        matches!(self, Self::Pending | Self::Holding)
    }
}

/// State 0 is initial.
#[derive(Clone, Debug)]
pub struct Monitor {
    pub(super) dfa: Dfa,
    standings: Vec<Standing>,
    colours: Vec<Colours>,
    acceptance: Acceptance,
}

/// A state of a product: one of each factor, or a sink.
type Pair = std::result::Result<(usize, usize), Standing>;

/// The product of two automata. `settle` may turn a pair of states into a sink.
fn product(a: &Dfa, b: &Dfa, settle: impl Fn(usize, usize) -> Pair) -> Result<(Dfa, Vec<Pair>)> {
    let mut work = Diagrams::default();
    let a = a.copy_into(&mut work)?;
    let b = b.copy_into(&mut work)?;
    let mut pairs = Numbering::starting_with(settle(0, 0));
    let mut memo = Memo::default();
    let mut next = Vec::new();
    while let Some(&pair) = pairs.items.get(next.len()) {
        progress::reached(Extent::States(pairs.items.len()));
        next.push(match pair {
            Ok((i, j)) => work.combine((a[i], b[j]), &mut memo, &mut |i, j| {
                Ok(pairs.number(settle(i, j)))
            })?,
            Err(_) => Diagram::leaf(next.len()),
        });
        pairs.check_size()?;
    }
    Ok((
        Dfa {
            diagrams: work,
            next,
        },
        pairs.items,
    ))
}

/// An automaton, the standing and colours of each of its states, and the conditions of its two
/// factors.
type Product = (Dfa, Vec<(Standing, Colours)>, Vec<Acceptance>);

impl Monitor {
    pub(super) fn new(formula: &Formula, plan: &Plan, readings: &[Reading]) -> Result<Self> {
        let recurring = |body: Id, negated: bool| {
            let (dfa, accepting) = always(formula, body, readings, negated)?;
            let acceptance = if negated {
                Acceptance::Fin(0)
            } else {
                Acceptance::Inf(0)
            };
            Self::without_goals(
                &dfa,
                accepting.into_iter().map(Colours::from).collect(),
                acceptance,
            )
        };
        let (parts, join): (_, fn(&Self, &Self) -> Result<Self>) = match plan {
            Plan::Halves(halves) => return Self::of_halves(formula, *halves, readings),
            Plan::Recurrence(body) => return recurring(*body, false),
            Plan::Persistence(body) => return recurring(!*body, true),
            Plan::All(parts) => (parts, Self::and),
            Plan::Any(parts) => (parts, Self::or),
        };
        let monitors = parts.iter().map(|part| Self::new(formula, part, readings));
        monitors
            .reduce(|a, b| join(&a?, &b?))
            .expect("a combination has parts")
    }

    /// Accepts every word, but never says that it is done.
    pub(super) fn unsettled() -> Self {
        Self {
            dfa: Dfa {
                diagrams: Diagrams::default(),
                next: vec![Diagram::leaf(0)],
            },
            standings: vec![Standing::Holding],
            colours: vec![0],
            acceptance: Acceptance::ALWAYS,
        }
    }

    /// The minimal monitor of a safe formula and a goal. Its one colour says that the goal is met.
    fn of_halves(formula: &Formula, halves: Halves, readings: &[Reading]) -> Result<Self> {
        let (safety, violated) = good_prefixes(formula, !halves.safe, readings, true)?;
        let (goal, met) = good_prefixes(formula, halves.goal, readings, false)?;
        let (dfa, pairs) = product(&safety, &goal, |s, g| {
            if violated[s] {
                Err(Standing::Lost)
            } else {
                Ok((s, g))
            }
        })?;
        let at_risk = safety.graph()?.can_reach(|state| violated[state]);
        let hopeful = dfa
            .graph()?
            .can_reach(|state| pairs[state].is_ok_and(|(_, g)| met[g]));
        let standing = |(pair, hopeful): (&Pair, bool)| match *pair {
            Ok((_, g)) if hopeful && !met[g] => (Standing::Pending, 0),
            Ok((s, _)) if hopeful => (
                if at_risk[s] {
                    Standing::Holding
                } else {
                    Standing::Done
                },
                1,
            ),
            _ => (Standing::Lost, 0),
        };
        Self::minimal(
            &dfa,
            pairs.iter().zip(hopeful).map(standing).collect(),
            Acceptance::Inf(0),
        )
    }

    pub(super) fn without_goals(
        dfa: &Dfa,
        colours: Vec<Colours>,
        acceptance: Acceptance,
    ) -> Result<Self> {
        Self::settled(
            dfa,
            colours
                .into_iter()
                .map(|colours| (Standing::Holding, colours))
                .collect(),
            acceptance,
        )
    }

    /// Finds the states that are `Done` or `Lost`.
    fn settled(
        dfa: &Dfa,
        mut labels: Vec<(Standing, Colours)>,
        acceptance: Acceptance,
    ) -> Result<Self> {
        let (graph, colours): (_, Vec<Colours>) =
            (dfa.graph()?, labels.iter().map(|label| label.1).collect());
        for (standing, other) in [
            (Standing::Lost, acceptance.clone()),
            (Standing::Done, acceptance.negated()),
        ] {
            let cyclic = graph.on_accepted_cycle(&colours, &other)?;
            let can_differ = graph.can_reach(|state| cyclic[state]);
            labels
                .iter_mut()
                .zip(can_differ)
                .filter(|found| !found.1)
                .for_each(|(label, _)| label.0 = standing);
        }
        Self::minimal(dfa, labels, acceptance)
    }

    /// Gives each sink colours that say its verdict, and merges the states that behave alike.
    fn minimal(
        dfa: &Dfa,
        mut labels: Vec<(Standing, Colours)>,
        mut acceptance: Acceptance,
    ) -> Result<Self> {
        let example = |acceptance: &Acceptance| {
            let found = acceptance.largest_accepted(acceptance.colours(), &mut { MAX_COLOUR_SETS });
            found.map(|sets| sets.first().copied())
        };
        let has = |standing| labels.iter().any(|label| label.0 == standing);
        let mut rejected = example(&acceptance.negated())?;
        if rejected.is_none() && has(Standing::Lost) {
            let spare = acceptance.width();
            check_colours(spare + 1)?;
            acceptance = Acceptance::All(vec![acceptance, Acceptance::Fin(spare)]);
            rejected = Some(1 << spare);
        }
        let accepted = example(&acceptance)?;
        for (standing, colours) in labels.iter_mut().filter(|label| !label.0.is_open()) {
            *colours = if *standing == Standing::Lost {
                rejected
            } else {
                accepted
            }
            .unwrap_or(0);
        }
        let (dfa, labels) = dfa.minimize(&labels)?;
        let (standings, colours) = labels.into_iter().unzip();
        Ok(Self {
            dfa,
            standings,
            colours,
            acceptance,
        })
    }

    /// The product with `other`, whose colours come after these. `settle` gives a pair its
    /// standing.
    fn beside(
        &self,
        other: &Self,
        settle: impl Fn(Standing, Standing) -> Standing,
    ) -> Result<Product> {
        let shift = self.acceptance.width();
        check_colours(shift + other.acceptance.width().max(1))?;
        let standing = |i: usize, j: usize| settle(self.standings[i], other.standings[j]);
        let pair = |i, j| {
            if standing(i, j).is_open() {
                Ok((i, j))
            } else {
                Err(standing(i, j))
            }
        };
        let (dfa, pairs) = product(&self.dfa, &other.dfa, pair)?;
        let joint =
            |(i, j): (usize, usize)| (standing(i, j), self.colours[i] | other.colours[j] << shift);
        // A sink takes the colours of some pair that settles so.
        let with = |monitor: &Self, standing| {
            monitor
                .standings
                .iter()
                .position(|&own| own == standing)
                .unwrap_or(0)
        };
        let label = |pair: Pair| match pair {
            Ok(pair) => joint(pair),
            Err(sink) => (sink, joint((with(self, sink), with(other, sink))).1),
        };
        Ok((
            dfa,
            pairs.into_iter().map(label).collect(),
            vec![self.acceptance.clone(), other.acceptance.shifted(shift)],
        ))
    }

    pub(super) fn and(&self, other: &Self) -> Result<Self> {
        let (dfa, labels, parts) = self.beside(other, |a, b| match (a, b) {
            (Standing::Lost, _) | (_, Standing::Lost) => Standing::Lost,
            (Standing::Pending, _) | (_, Standing::Pending) => Standing::Pending,
            _ => Standing::Holding,
        })?;
        Self::settled(&dfa, labels, Acceptance::All(parts))
    }

    fn or(&self, other: &Self) -> Result<Self> {
        let settle = |a, b| {
            if [a, b].contains(&Standing::Done) {
                Standing::Done
            } else {
                Standing::Holding
            }
        };
        let (dfa, labels, parts) = self.beside(other, settle)?;
        Self::settled(&dfa, labels, Acceptance::Any(parts))
    }

    /// This monitor, or else `excuse`. A violation that comes before the excuse is certain still
    /// loses, so a controller can't give up safety now for an assumption that fails later.
    pub(super) fn unless(&self, excuse: &Self) -> Result<Self> {
        let settle = |own, other| {
            if own != Standing::Done && other == Standing::Done {
                Standing::AssumptionViolated
            } else {
                own
            }
        };
        let (dfa, labels, parts) = self.beside(excuse, settle)?;
        Self::minimal(&dfa, labels, Acceptance::Any(parts))
    }

    pub fn standings(&self) -> &[Standing] {
        &self.standings
    }

    pub fn colours(&self) -> &[Colours] {
        &self.colours
    }

    pub fn acceptance(&self) -> &Acceptance {
        &self.acceptance
    }

    /// The condition on runs that stay in states of one `standing`.
    pub fn acceptance_while(&self, standing: Standing) -> Acceptance {
        let colours = self
            .standings
            .iter()
            .zip(&self.colours)
            .filter(|state| *state.0 == standing);
        let (always, possible) = colours.fold((Colours::MAX, 0), |(all, any), (_, own)| {
            (all & own, any | own)
        });
        self.acceptance.given(always & possible, possible)
    }

    /// The function from letters to the successors of `state`.
    pub fn edges(&self, state: usize) -> Diagram {
        self.dfa.next[state]
    }

    pub fn branch(&self, diagram: Diagram) -> Branch {
        self.dfa.diagrams.branch(diagram)
    }

    /// The states that `diagram` can lead to.
    pub fn targets(&self, diagram: Diagram) -> Vec<usize> {
        self.dfa.diagrams.leaves(diagram)
    }

    pub fn step(&self, state: usize, letter: impl Fn(usize) -> bool) -> usize {
        self.dfa.diagrams.evaluate(self.edges(state), letter)
    }
}
