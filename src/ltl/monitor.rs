//! The deterministic monitor of a requirement: a complete automaton with colours on its states.
//!
//! A word satisfies the requirement exactly if the colours that recur in its run are accepted.

use super::acceptance::{Acceptance, Colours, MAX_COLOUR_SETS, check_colours};
use super::dfa::{Dfa, Numbering};
use super::diagram::{Branch, Diagram, Diagrams, Memo};
use super::fine::{Reading, Sense, good_prefixes};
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

/// What a monitor knows in one state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Label {
    pub standing: Standing,
    pub colours: Colours,
}

/// A state of a product.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Pair {
    /// A state of each factor.
    Open(usize, usize),
    Sink(Standing),
}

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
            Pair::Open(i, j) => work.combine((a[i], b[j]), &mut memo, &mut |i, j| {
                Ok(pairs.number(settle(i, j)))
            })?,
            Pair::Sink(_) => Diagram::leaf(next.len()),
        });
        pairs.check_size()?;
    }
    let dfa = Dfa {
        diagrams: work,
        next,
    };
    Ok((dfa, pairs.items))
}

/// Two monitors run side by side.
struct Product {
    dfa: Dfa,
    labels: Vec<Label>,
    /// The conditions of the two, on colours that don't overlap.
    conditions: Vec<Acceptance>,
}

impl Monitor {
    pub(super) fn new(formula: &Formula, plan: &Plan, readings: &[Reading]) -> Result<Self> {
        let of_always = |body: Id, sense: Sense| {
            let (dfa, accepting) = always(formula, body, readings, sense)?;
            let acceptance = match sense {
                Sense::Goal => Acceptance::Inf(0),
                Sense::Violation => Acceptance::Fin(0),
            };
            let colours = accepting.into_iter().map(Colours::from).collect();
            Self::without_goals(&dfa, colours, acceptance)
        };
        let (parts, join): (_, fn(&Self, &Self) -> Result<Self>) = match plan {
            Plan::Halves(halves) => return Self::of_halves(formula, *halves, readings),
            Plan::Recurrence(body) => return of_always(*body, Sense::Goal),
            Plan::Persistence(body) => return of_always(!*body, Sense::Violation),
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
        let (safety, violated) = good_prefixes(formula, !halves.safe, readings, Sense::Violation)?;
        let (goal, met) = good_prefixes(formula, halves.goal, readings, Sense::Goal)?;
        let (dfa, pairs) = product(&safety, &goal, |in_safety, in_goal| {
            if violated[in_safety] {
                Pair::Sink(Standing::Lost)
            } else {
                Pair::Open(in_safety, in_goal)
            }
        })?;
        let at_risk = safety.graph()?.can_reach(|state| violated[state]);
        let is_met = |state: usize| matches!(pairs[state], Pair::Open(_, in_goal) if met[in_goal]);
        let can_be_met = dfa.graph()?.can_reach(is_met);
        let label = |state: usize| {
            let standing = match pairs[state] {
                _ if !can_be_met[state] => Standing::Lost,
                _ if !is_met(state) => Standing::Pending,
                Pair::Open(in_safety, _) if at_risk[in_safety] => Standing::Holding,
                _ => Standing::Done,
            };
            Label {
                standing,
                colours: is_met(state).into(),
            }
        };
        let labels = (0..pairs.len()).map(label).collect();
        Self::minimal(&dfa, labels, Acceptance::Inf(0))
    }

    pub(super) fn without_goals(
        dfa: &Dfa,
        colours: Vec<Colours>,
        acceptance: Acceptance,
    ) -> Result<Self> {
        let holding = |colours| Label {
            standing: Standing::Holding,
            colours,
        };
        Self::settled(dfa, colours.into_iter().map(holding).collect(), acceptance)
    }

    /// Finds the states that are `Lost`, from which no accepted cycle can be reached, and those
    /// that are `Done`, from which no rejected one can.
    fn settled(dfa: &Dfa, mut labels: Vec<Label>, acceptance: Acceptance) -> Result<Self> {
        let graph = dfa.graph()?;
        let colours: Vec<Colours> = labels.iter().map(|label| label.colours).collect();
        for (verdict, opposite) in [
            (Standing::Lost, acceptance.clone()),
            (Standing::Done, acceptance.negated()),
        ] {
            let on_cycle = graph.on_accepted_cycle(&colours, &opposite)?;
            let can_differ = graph.can_reach(|state| on_cycle[state]);
            for (label, can_differ) in labels.iter_mut().zip(can_differ) {
                if !can_differ {
                    label.standing = verdict;
                }
            }
        }
        Self::minimal(dfa, labels, acceptance)
    }

    /// Gives each sink colours that say its verdict, and merges the states that behave alike.
    pub(super) fn minimal(
        dfa: &Dfa,
        mut labels: Vec<Label>,
        mut acceptance: Acceptance,
    ) -> Result<Self> {
        let example = |acceptance: &Acceptance| {
            let mut budget = MAX_COLOUR_SETS;
            let found = acceptance.largest_accepted(acceptance.colours(), &mut budget);
            found.map(|sets| sets.first().copied())
        };
        let mut rejected = example(&acceptance.negated())?;
        if rejected.is_none() && labels.iter().any(|label| label.standing == Standing::Lost) {
            let spare = acceptance.width();
            check_colours(spare + 1)?;
            acceptance = Acceptance::All(vec![acceptance, Acceptance::Fin(spare)]);
            rejected = Some(1 << spare);
        }
        let accepted = example(&acceptance)?;
        for label in &mut labels {
            match label.standing {
                Standing::Pending | Standing::Holding => {}
                Standing::Done | Standing::AssumptionViolated => {
                    label.colours = accepted.unwrap_or(0)
                }
                Standing::Lost => label.colours = rejected.unwrap_or(0),
            }
        }
        let (dfa, labels) = dfa.minimize(&labels)?;
        Ok(Self {
            dfa,
            standings: labels.iter().map(|label| label.standing).collect(),
            colours: labels.iter().map(|label| label.colours).collect(),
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
        let colours = |i: usize, j: usize| self.colours[i] | other.colours[j] << shift;
        let (dfa, pairs) = product(&self.dfa, &other.dfa, |i, j| match standing(i, j) {
            open if open.is_open() => Pair::Open(i, j),
            sink => Pair::Sink(sink),
        })?;
        let label = |pair: Pair| match pair {
            Pair::Open(i, j) => Label {
                standing: standing(i, j),
                colours: colours(i, j),
            },
            // A sink takes the colours of some pair that settles so.
            Pair::Sink(sink) => Label {
                standing: sink,
                colours: colours(self.first_with(sink), other.first_with(sink)),
            },
        };
        Ok(Product {
            dfa,
            labels: pairs.into_iter().map(label).collect(),
            conditions: vec![self.acceptance.clone(), other.acceptance.shifted(shift)],
        })
    }

    /// The first state with `standing`, or else the initial one.
    fn first_with(&self, standing: Standing) -> usize {
        let found = self.standings.iter().position(|&own| own == standing);
        found.unwrap_or(0)
    }

    pub(super) fn and(&self, other: &Self) -> Result<Self> {
        let both = self.beside(other, |a, b| match (a, b) {
            (Standing::Lost, _) | (_, Standing::Lost) => Standing::Lost,
            (Standing::Pending, _) | (_, Standing::Pending) => Standing::Pending,
            _ => Standing::Holding,
        })?;
        Self::settled(&both.dfa, both.labels, Acceptance::All(both.conditions))
    }

    fn or(&self, other: &Self) -> Result<Self> {
        let both = self.beside(other, |a, b| match (a, b) {
            (Standing::Done, _) | (_, Standing::Done) => Standing::Done,
            _ => Standing::Holding,
        })?;
        Self::settled(&both.dfa, both.labels, Acceptance::Any(both.conditions))
    }

    /// This monitor, or else `negated_assumption`. A run that is lost before the assumption is
    /// certainly violated stays lost, so a controller can't give up safety now for an assumption
    /// that fails later.
    pub(super) fn unless(&self, negated_assumption: &Self) -> Result<Self> {
        let both = self.beside(negated_assumption, |own, other| match (own, other) {
            (Standing::Done, _) => Standing::Done,
            (_, Standing::Done) => Standing::AssumptionViolated,
            _ => own,
        })?;
        Self::minimal(&both.dfa, both.labels, Acceptance::Any(both.conditions))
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
        let mut always = Colours::MAX;
        let mut possible = 0;
        for (&own, colours) in self.standings.iter().zip(&self.colours) {
            if own == standing {
                always &= colours;
                possible |= colours;
            }
        }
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
