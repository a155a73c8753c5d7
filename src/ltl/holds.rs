//! The monitor for a controller that may keep its input for several samples without looking.
//!
//! A move is then one letter of a larger alphabet. It has the variables of its first sample, the
//! length of its hold, and one more copy of each test for all the later samples *inside* the hold.
//! That copy has the test's helpful value only if every one of those samples has it, and signals
//! are taken at their worst. The monitor reads the first letter, and then the inside one again and
//! again. This word is no better than the true one at any sample, and a formula is monotone in its
//! literals, so if it is accepted then so is the true one.

use super::acceptance::Colours;
use super::dfa::{Dfa, Numbering};
use super::diagram::{Branch, Diagram, Diagrams, Memo};
use super::monitor::{Label, Monitor, Standing};
use crate::base::error::Result;
use crate::base::progress;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// For how many samples an input is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Hold {
    For(usize),
    Endless,
}

impl Hold {
    pub const ONE: Self = Self::For(1);

    pub fn samples(self) -> Option<usize> {
        match self {
            Self::For(samples) => Some(samples),
            Self::Endless => None,
        }
    }
}

/// The variables of a move, in their order:
///
/// 1. the signals and then the tests, at its first sample;
/// 2. for each of `holds` but the first, whether the move's is that one or a later one;
/// 3. whether the hold can be offered at all;
/// 4. the tests inside the hold.
pub struct HoldLetters<'a> {
    /// The value of each signal that can only harm the controller, if it has one.
    pub worst_signals: &'a [Option<bool>],
    pub tests: usize,
    /// The first is [`Hold::ONE`].
    pub holds: &'a [Hold],
}

impl HoldLetters<'_> {
    fn at_least(&self, hold: usize) -> usize {
        self.worst_signals.len() + self.tests + hold - 1
    }

    fn is_offered(&self) -> usize {
        self.at_least(self.holds.len())
    }

    fn inside(&self, test: usize) -> usize {
        self.is_offered() + 1 + test - self.worst_signals.len()
    }
}

/// Where some letters take the monitor, and all the colours on the way.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Arrival {
    state: usize,
    colours: Colours,
}

impl Arrival {
    /// `letters` has their effect from each state.
    fn then(self, letters: &[Self]) -> Self {
        let next = letters[self.state];
        Self {
            state: next.state,
            colours: self.colours | next.colours,
        }
    }
}

impl Monitor {
    /// A hold is refused, by a step to `Lost`, if the standing would change inside it, or if its
    /// effect depends on a signal that has no worst value. An endless hold leads to `Done` if it is
    /// accepted.
    pub fn with_holds(&self, letters: &HoldLetters) -> Result<Self> {
        let mut builder = Builder::new(self, letters);
        let inside = builder.without_signals()?;
        let repeated = builder.repeated(inside)?;
        let rests = (0..self.standings().len())
            .map(|state| builder.rest_of_move(state, &repeated))
            .collect::<Result<Vec<_>>>()?;
        let mut memo = Memo::default();
        let mut next = Vec::new();
        let mut labels = Vec::new();
        while let Some(&Arrival { state, colours }) = builder.arrivals.items.get(next.len()) {
            let standing = builder.standings[state];
            next.push(if standing.is_open() {
                builder.graft(self.edges(state), &rests, &mut memo)?
            } else {
                Diagram::leaf(next.len())
            });
            labels.push(Label { standing, colours });
        }
        let diagrams = builder.moves;
        Self::minimal(&Dfa { diagrams, next }, labels, self.acceptance().clone())
    }
}

struct Builder<'a> {
    monitor: &'a Monitor,
    letters: &'a HoldLetters<'a>,
    /// Those of the monitor's states, and then of the two sinks `refused` and `accepted`.
    standings: Vec<Standing>,
    colours: Vec<Colours>,
    refused: usize,
    accepted: usize,
    /// Functions of the tests at one sample, whose leaves are the monitor's states.
    samples: Diagrams,
    /// Functions of a move's variables, whose leaves are numbers of `arrivals`.
    moves: Diagrams,
    arrivals: Numbering<Arrival>,
    known: FxHashMap<Vec<Diagram>, Repeated>,
}

/// By hold but the first, then by state: where the samples inside the hold lead.
type Repeated = Rc<Vec<Vec<Diagram>>>;

impl<'a> Builder<'a> {
    fn new(monitor: &'a Monitor, letters: &'a HoldLetters<'a>) -> Self {
        let states = monitor.standings().len();
        Self {
            monitor,
            letters,
            standings: [monitor.standings(), &[Standing::Lost, Standing::Done]].concat(),
            colours: [monitor.colours(), &[0, 0]].concat(),
            refused: states,
            accepted: states + 1,
            samples: Diagrams::default(),
            moves: Diagrams::default(),
            arrivals: Numbering::starting_with(Arrival {
                state: 0,
                colours: monitor.colours()[0],
            }),
            known: FxHashMap::default(),
        }
    }

    fn entering(&self, state: usize) -> Arrival {
        let colours = self.colours[state];
        Arrival { state, colours }
    }

    fn leaf(&mut self, arrival: Arrival) -> Diagram {
        Diagram::leaf(self.arrivals.number(arrival))
    }

    /// Each state's successor inside a hold, where the signals are not read.
    fn without_signals(&mut self) -> Result<Vec<Diagram>> {
        let mut next = self.monitor.dfa.copy_into(&mut self.samples)?;
        let refused = self.refused;
        let mut if_equal = |a, b| Ok(if a == b { a } else { refused });
        let mut equal = Memo::default();
        for (signal, worst) in self.letters.worst_signals.iter().enumerate() {
            let mut memos = [Memo::default(), Memo::default()];
            for edges in &mut next {
                let mut side = |value: bool| {
                    let memo = &mut memos[usize::from(value)];
                    self.samples.restrict(*edges, (signal, value), memo)
                };
                *edges = match *worst {
                    Some(value) => side(value)?,
                    None => {
                        let sides = (side(false)?, side(true)?);
                        self.samples.combine(sides, &mut equal, &mut if_equal)?
                    }
                };
            }
        }
        next.extend([self.refused, self.accepted].map(Diagram::leaf));
        Ok(next)
    }

    /// The same letter is read at every sample, so each test is decided for all states at once.
    fn repeated(&mut self, next: Vec<Diagram>) -> Result<Repeated> {
        if let Some(known) = self.known.get(&next) {
            return Ok(known.clone());
        }
        progress::tick(next.len())?;
        let top = |&edges: &Diagram| match self.samples.branch(edges) {
            Branch::Test(test, _) => Some(test),
            Branch::Leaf(_) => None,
        };
        let found = Rc::new(match next.iter().filter_map(top).min() {
            Some(test) => self.by_cases(test, &next)?,
            None => self.under_one_letter(&next)?,
        });
        self.known.insert(next, found.clone());
        Ok(found)
    }

    fn by_cases(&mut self, test: usize, next: &[Diagram]) -> Result<Vec<Vec<Diagram>>> {
        let [if_false, if_true] = [0, 1].map(|value| {
            let side = |&edges: &Diagram| match self.samples.branch(edges) {
                Branch::Test(top, sides) if top == test => sides[value],
                _ => edges,
            };
            next.iter().map(side).collect()
        });
        let if_false = self.repeated(if_false)?;
        let if_true = self.repeated(if_true)?;
        let variable = self.letters.inside(test);
        let mut join = |(low, high): (&Vec<Diagram>, &Vec<Diagram>)| {
            let pairs = low.iter().zip(high);
            pairs
                .map(|(&low, &high)| self.moves.test(variable, [low, high]))
                .collect()
        };
        if_false.iter().zip(&*if_true).map(&mut join).collect()
    }

    /// `next` has only leaves.
    fn under_one_letter(&mut self, next: &[Diagram]) -> Result<Vec<Vec<Diagram>>> {
        let successor = |&edges| self.entering(self.samples.evaluate(edges, |_| false));
        let mut powers = Powers(vec![next.iter().map(successor).collect()]);
        let mut found = Vec::new();
        for &hold in &self.letters.holds[1..] {
            let mut ends = Vec::new();
            for state in 0..next.len() {
                let end = self.end_of_hold(state, hold, &mut powers);
                ends.push(self.leaf(end.unwrap_or(self.entering(self.refused))));
            }
            self.arrivals.check_size()?;
            found.push(ends);
        }
        Ok(found)
    }

    /// Where a hold ends whose first sample led to `state`. Standings never come back, so one that
    /// is the same at the end was so all along.
    fn end_of_hold(&self, state: usize, hold: Hold, powers: &mut Powers) -> Option<Arrival> {
        let start = self.entering(state);
        if let Hold::For(samples) = hold {
            let end = powers.repeat(start, samples - 1);
            return (self.standings[end.state] == self.standings[state]).then_some(end);
        }
        // As many letters as there are states lead into a cycle, and as many again go round it.
        let letters = self.standings.len();
        let state_on_cycle = powers.repeat(start, letters).state;
        let cycle = powers.repeat(self.entering(state_on_cycle), letters);
        let is_accepted = match self.standings[state_on_cycle] {
            Standing::Holding => self.monitor.acceptance().accepts(cycle.colours),
            other => other == Standing::Done,
        };
        let has_met_goals = self.standings[state] == Standing::Holding;
        (has_met_goals && is_accepted).then(|| self.entering(self.accepted))
    }

    /// Where a move ends whose first sample led to `state`, as a function of its other variables.
    fn rest_of_move(&mut self, state: usize, repeated: &Repeated) -> Result<Diagram> {
        let at_once = self.leaf(self.entering(state));
        if !self.standings[state].is_open() {
            return Ok(at_once);
        }
        let refused = self.leaf(self.entering(self.refused));
        let is_offered = self.letters.is_offered();
        let mut by_hold = vec![at_once];
        for ends in repeated.iter() {
            by_hold.push(self.moves.test(is_offered, [refused, ends[state]])?);
        }
        let mut longer = by_hold.pop().expect("there is a first hold");
        while let Some(shorter) = by_hold.pop() {
            let variable = self.letters.at_least(by_hold.len() + 1);
            longer = self.moves.test(variable, [shorter, longer])?;
        }
        Ok(longer)
    }

    /// `edges` of the monitor, with each leaf replaced by its entry of `rests`.
    fn graft(
        &mut self,
        edges: Diagram,
        rests: &[Diagram],
        memo: &mut Memo<Diagram>,
    ) -> Result<Diagram> {
        match self.monitor.branch(edges) {
            Branch::Leaf(state) => Ok(rests[state]),
            Branch::Test(..) if memo.contains_key(&edges) => Ok(memo[&edges]),
            Branch::Test(variable, [low, high]) => {
                let sides = [
                    self.graft(low, rests, memo)?,
                    self.graft(high, rests, memo)?,
                ];
                let grafted = self.moves.test(variable, sides)?;
                memo.insert(edges, grafted);
                Ok(grafted)
            }
        }
    }
}

/// The effect from each state of reading one letter 1, 2, 4, … times.
struct Powers(Vec<Vec<Arrival>>);

impl Powers {
    fn repeat(&mut self, mut arrival: Arrival, times: usize) -> Arrival {
        for bit in (0..usize::BITS as usize).take_while(|&bit| times >> bit != 0) {
            if bit == self.0.len() {
                let half = &self.0[bit - 1];
                let whole = half.iter().map(|first| first.then(half)).collect();
                self.0.push(whole);
            }
            if times >> bit & 1 == 1 {
                arrival = arrival.then(&self.0[bit]);
            }
        }
        arrival
    }
}
