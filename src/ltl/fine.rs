//! The fine automaton of Kupferman and Vardi (Model Checking of Safety Properties, 2001), and its
//! subset construction.
//!
//! The automaton reads a co-safe formula: a goal, or the negation of a safe formula. Its states are
//! sets of obligations, subformulas that the rest of the word must satisfy, and it accepts at the
//! empty set. Every word that satisfies the formula has a prefix that it accepts. It is built
//! forwards, as the subset construction asks for its states.

use super::dfa::{Dfa, Numbering};
use super::diagram::{Diagram, Diagrams, Memo, too_intricate};
use super::formula::{FOREVER, Formula, Id, View};
use crate::base::error::Result;
use crate::base::progress::{self, Extent};
use rustc_hash::FxHashMap;

/// How many pairs of obligations may be compared.
const MAX_COMPARISONS: u64 = 200_000_000;

/// How an atom is read off the variables of a letter.
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    /// The atom is this variable.
    Known(usize),
    /// This variable says that the atom surely holds, and the next that it surely fails. Where
    /// neither does, the atom and its negation are both false.
    Uncertain(usize),
}

/// What a co-safe formula stands for. That decides whom an uncertain literal counts for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sense {
    /// The controller must make it true, so such a literal is false.
    Goal,
    /// The controller must keep it false, so such a literal is true.
    Violation,
}

/// Subsets, which are the leaves of the diagrams: none at all, and the accepting state alone.
const REJECT: Diagram = Diagram::leaf(0);
const ACCEPT: Diagram = Diagram::leaf(1);

/// The minimal DFA for the prefixes after which every word satisfies `goal`, and its accepting
/// states.
pub(super) fn good_prefixes(
    formula: &Formula,
    goal: Id,
    readings: &[Reading],
    sense: Sense,
) -> Result<(Dfa, Vec<bool>)> {
    let mut builder = Builder {
        sets: Sets {
            formula: formula.clone(),
            states: Numbering::starting_with(Vec::new()),
            subsets: Numbering::starting_with(Vec::new()),
            implications: FxHashMap::default(),
            comparisons: 0,
        },
        readings,
        sense,
        diagrams: Diagrams::default(),
        expansions: Memo::default(),
        unions: Memo::default(),
        products: Memo::default(),
    };
    let accepting = builder.sets.subsets.number(vec![0]);
    let mut order = Numbering::starting_with(builder.sets.demanding(goal));
    let mut dfa = Dfa::default();
    let mut memo = Memo::default();
    while let Some(&subset) = order.items.get(dfa.next.len()) {
        progress::reached(Extent::States(order.items.len()));
        let mut edges = REJECT;
        for state in builder.sets.subsets.items[subset].clone() {
            let own = builder.expand_all(builder.sets.states.items[state].clone())?;
            edges = builder.or(edges, own)?;
        }
        let mut number = |subset| order.number(subset);
        let edges = dfa
            .diagrams
            .import(&builder.diagrams, edges, &mut memo, &mut number)?;
        dfa.next.push(edges);
        order.check_size()?;
    }
    // The fine automaton may accept late. A state that can't avoid acceptance accepts already.
    let graph = dfa.graph()?;
    dfa.minimize(&graph.must_reach(|state| order.items[state] == accepting))
}

/// The fine automaton's states, and sets of them. Both are kept free of redundant members.
struct Sets {
    formula: Formula,
    states: Numbering<Vec<Id>>,
    subsets: Numbering<Vec<usize>>,
    implications: FxHashMap<(Id, Id), bool>,
    comparisons: u64,
}

/// Adds `item` to an antichain, unless a member `covers` it, dropping the members that it covers.
fn insert<T: Copy>(members: &mut Vec<T>, item: T, mut covers: impl FnMut(T, T) -> bool) {
    if !members.iter().any(|&member| covers(member, item)) {
        members.retain(|&member| !covers(item, member));
        members.push(item);
    }
}

impl Sets {
    /// The subset whose one state demands `id`.
    fn demanding(&mut self, id: Id) -> usize {
        let state = self.states.number(self.formula.conjuncts(id));
        self.subsets.number(if id == Id::FALSE {
            Vec::new()
        } else {
            vec![state]
        })
    }

    /// A sufficient test by syntax. It keeps a deadline of `n` samples at `n` states, not `2^n`.
    fn implies(&mut self, a: Id, b: Id) -> bool {
        self.comparisons += 1;
        if a == b || a == Id::FALSE || b == Id::TRUE {
            return true;
        }
        if let Some(&known) = self.implications.get(&(a, b)) {
            return known;
        }
        // Remembering a pair costs far more than looking one up.
        self.comparisons += 40;
        let result = match (self.formula.view(a), self.formula.view(b)) {
            (_, View::And(parts)) => parts.into_iter().all(|part| self.implies(a, part)),
            (View::Or(parts), _) => parts.into_iter().all(|part| self.implies(part, b)),
            (View::And(parts), _) => parts.into_iter().any(|part| self.implies(part, b)),
            (_, View::Or(parts)) => parts.into_iter().any(|part| self.implies(a, part)),
            (View::Next(m, a), View::Next(n, b)) => m == n && self.implies(a, b),
            (View::Until(m, a1, a2), View::Until(n, b1, b2))
            | (View::Release(n, a1, a2), View::Release(m, b1, b2))
                if m <= n && self.implies(a1, b1) && self.implies(a2, b2) =>
            {
                true
            }
            (_, View::Until(_, _, goal)) => self.implies(a, goal),
            (View::Release(_, _, invariant), _) => self.implies(invariant, b),
            _ => false,
        };
        self.implications.insert((a, b), result);
        result
    }

    /// Whether `weak` accepts every word that `strong` does.
    fn simulates(&mut self, weak: usize, strong: usize) -> bool {
        let count = |sets: &Self, state: usize| sets.states.items[state].len();
        (0..count(self, weak)).all(|i| {
            (0..count(self, strong))
                .any(|j| self.implies(self.states.items[strong][j], self.states.items[weak][i]))
        })
    }

    /// Adds `states` to the antichain `members`, and numbers the result.
    fn subset(&mut self, mut members: Vec<usize>, states: Vec<usize>) -> Result<usize> {
        for state in states {
            insert(&mut members, state, |weak, strong| {
                self.simulates(weak, strong)
            });
            self.check_effort()?;
        }
        members.sort_unstable();
        Ok(self.subsets.number(members))
    }

    fn union(&mut self, a: usize, b: usize) -> Result<usize> {
        self.subset(self.subsets.items[a].clone(), self.subsets.items[b].clone())
    }

    fn product(&mut self, a: usize, b: usize) -> Result<usize> {
        let mut states = Vec::new();
        for left in self.subsets.items[a].clone() {
            for right in self.subsets.items[b].clone() {
                let mut obligations = self.states.items[left].clone();
                for id in self.states.items[right].clone() {
                    insert(&mut obligations, id, |strong, weak| {
                        self.implies(strong, weak)
                    });
                }
                obligations.sort_unstable();
                states.push(self.states.number(obligations));
                self.check_effort()?;
            }
        }
        self.subset(Vec::new(), states)
    }

    fn check_effort(&self) -> Result<()> {
        self.states.check_size()?;
        if self.comparisons > MAX_COMPARISONS {
            Err(too_intricate())
        } else {
            Ok(())
        }
    }
}

/// Transition functions, from letters to subsets.
struct Builder<'a> {
    sets: Sets,
    readings: &'a [Reading],
    sense: Sense,
    diagrams: Diagrams,
    expansions: Memo<Id>,
    unions: Memo<(Diagram, Diagram)>,
    products: Memo<(Diagram, Diagram)>,
}

impl Builder<'_> {
    fn or(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        self.diagrams
            .combine((a, b), &mut self.unions, &mut |a, b| self.sets.union(a, b))
    }

    fn and(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        self.diagrams
            .combine((a, b), &mut self.products, &mut |a, b| {
                self.sets.product(a, b)
            })
    }

    fn expand_all(&mut self, parts: Vec<Id>) -> Result<Diagram> {
        parts.into_iter().rev().try_fold(ACCEPT, |all, part| {
            let part = self.expand(part)?;
            self.and(all, part)
        })
    }

    /// What is left of `id` after one letter.
    fn expand(&mut self, id: Id) -> Result<Diagram> {
        if let Some(&known) = self.expansions.get(&id) {
            return Ok(known);
        }
        let sooner = |horizon| {
            if horizon == FOREVER {
                FOREVER
            } else {
                horizon - 1
            }
        };
        let result = match self.sets.formula.view(id) {
            View::Constant(value) => [REJECT, ACCEPT][usize::from(value)],
            View::Literal(atom, positive) => self.literal(atom, positive)?,
            View::And(parts) => self.expand_all(parts)?,
            View::Or(parts) => parts.into_iter().rev().try_fold(REJECT, |any, part| {
                let part = self.expand(part)?;
                self.or(any, part)
            })?,
            View::Next(count, a) => {
                let later = self.sets.formula.next(count - 1, a);
                Diagram::leaf(self.sets.demanding(later))
            }
            View::Until(horizon, a, b) => {
                let later = self.sets.formula.until(sooner(horizon), a, b);
                let a = self.expand(a)?;
                let b = self.expand(b)?;
                let later = self.sets.demanding(later);
                let wait = self.and(a, Diagram::leaf(later))?;
                self.or(b, wait)?
            }
            View::Release(horizon, a, b) => {
                let later = self.sets.formula.release(sooner(horizon), a, b);
                let a = self.expand(a)?;
                let b = self.expand(b)?;
                let later = self.sets.demanding(later);
                let wait = self.or(a, Diagram::leaf(later))?;
                self.and(b, wait)?
            }
        };
        self.expansions.insert(id, result);
        Ok(result)
    }

    fn literal(&mut self, atom: usize, positive: bool) -> Result<Diagram> {
        // A literal of a violation holds wherever the requirement's literal is not sure to.
        let (unsure, sure, is_plain) = match self.sense {
            Sense::Goal => (REJECT, ACCEPT, positive),
            Sense::Violation => (ACCEPT, REJECT, !positive),
        };
        match (self.readings[atom], is_plain) {
            (Reading::Known(variable) | Reading::Uncertain(variable), true) => {
                self.diagrams.test(variable, [unsure, sure])
            }
            (Reading::Known(variable), false) => self.diagrams.test(variable, [sure, unsure]),
            (Reading::Uncertain(variable), false) => {
                let fails = self.diagrams.test(variable + 1, [unsure, sure])?;
                self.diagrams.test(variable, [fails, unsure])
            }
        }
    }
}
