//! The graph of the closed loop, as far as it has been followed.
//!
//! Its vertices are *pieces*, one for each rule of a discrete state that is reached. An *arrow*
//! says that a move or a delay leads from somewhere in one piece into another. The pieces of a
//! state are consecutive, and so are the arrows of a piece.

use crate::base::error::{Error, Result};
use crate::ltl::Colours;
use crate::plant::timed::controller::strategy::{Act, Strategy};
use crate::plant::timed::explore::Numbered;
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Condition, Mode, Step, Stepper, Successor, Successors};
use crate::zone::{Federation, Valuation, Zone};
use std::ops::Range;

/// On every arrow but a delay into another piece. Those alone make no endless play, since pieces
/// are convex.
pub const PROGRESS: Colours = 1 << (Colours::BITS - 1);

/// The part of a rule's zone that lies in the invariant.
pub struct Piece {
    pub state: u32,
    pub zone: Zone,
    pub act: Act,
    pub colours: Colours,
    pub arrows: Range<usize>,
}

pub struct Arrow {
    pub target: u32,
    pub colours: Colours,
    /// Among the closure's steps. A delay has none.
    pub step: Option<u32>,
}

/// Where in a piece the model's own evaluation is invalid.
pub struct PieceFault {
    pub piece: usize,
    pub zone: Zone,
    pub error: Error,
}

/// Why a strategy is refused.
pub struct Flaw {
    pub piece: Option<usize>,
    pub cause: String,
}

impl Flaw {
    pub fn at(piece: usize, cause: impl Into<String>) -> Self {
        Self {
            piece: Some(piece),
            cause: cause.into(),
        }
    }
}

/// A discrete state of the strategy that has been reached.
#[derive(Clone)]
struct State {
    mode: u32,
    pieces: Range<usize>,
}

/// What the model allows in a discrete state, within the future of its rules.
pub struct Behaviour {
    pub mode: Mode,
    pub successors: Successors,
    /// Where it is no deadlock. It is found only if some predicate asks.
    pub live: Federation,
}

pub struct Closure<'a> {
    pub task: &'a Task,
    pub strategy: &'a Strategy,
    pub stepper: Stepper<'a>,
    modes: Numbered<Mode>,
    /// For each of the strategy's keys, once it is reached.
    states: Vec<Option<State>>,
    /// Those of the initial state come first.
    pub pieces: Vec<Piece>,
    pub arrows: Vec<Arrow>,
    pub steps: Numbered<Step>,
    pub faults: Vec<PieceFault>,
}

impl<'a> Closure<'a> {
    pub fn new(task: &'a Task, strategy: &'a Strategy) -> Self {
        Self {
            task,
            strategy,
            stepper: Stepper::new(&task.network),
            modes: Numbered::default(),
            states: vec![None; strategy.keys.len()],
            pieces: Vec::new(),
            arrows: Vec::new(),
            steps: Numbered::default(),
            faults: Vec::new(),
        }
    }

    pub fn arrows(&self, piece: usize) -> &[Arrow] {
        &self.arrows[self.pieces[piece].arrows.clone()]
    }

    fn state_of(&self, piece: usize) -> &State {
        let state = &self.states[self.pieces[piece].state as usize];
        state.as_ref().expect("a state is stored with its pieces")
    }

    /// All pieces of the same discrete state, this one too.
    pub fn siblings(&self, piece: usize) -> Range<usize> {
        self.state_of(piece).pieces.clone()
    }

    pub fn mode(&self, piece: usize) -> &Mode {
        &self.modes.items[self.state_of(piece).mode as usize]
    }

    pub fn can_delay(&self, piece: usize) -> bool {
        self.mode(piece).can_delay()
    }

    /// Whether `zone`, in the discrete state of `piece`, holds the initial state.
    pub fn has_start(&self, piece: usize, zone: &Zone) -> bool {
        self.pieces[piece].state == self.pieces[0].state
            && Valuation::origin(zone.clocks()).is_in(zone)
    }

    fn rule_zones(&self, state: u32, mode: &Mode) -> Vec<(Act, Zone)> {
        let allowed = Zone::everything(self.task.network.clocks.len()).with(&mode.invariant);
        let rules = self.strategy.rules_of(state).iter();
        rules
            .filter_map(|rule| Some((rule.act, allowed.as_ref()?.with(self.strategy.zone(rule))?)))
            .collect()
    }

    /// The transitions are found once for all rules of the state, in the hull of their zones.
    pub fn behaviour(&mut self, state: u32, mode: Mode) -> Result<Behaviour> {
        let mut behaviour = Behaviour {
            mode,
            successors: Successors::default(),
            live: Federation::default(),
        };
        let Behaviour {
            mode,
            successors,
            live,
        } = &mut behaviour;
        let zones = self
            .rule_zones(state, mode)
            .into_iter()
            .map(|(_, zone)| zone);
        let Some(mut around) = zones.reduce(|a, b| a.hull(&b)) else {
            return Ok(behaviour);
        };
        if mode.can_delay() {
            around.future();
            let exists = around.constrain_all(&mode.invariant);
            assert!(exists, "the rules' zones were cut to the invariant");
        }
        self.load(state);
        self.stepper
            .successors(mode, &mut |guard| around.with(guard).is_some(), successors)?;
        if self.task.predicates().any(Condition::has_deadlock) {
            for successor in successors.all() {
                live.extend(around.with(&successor.step.guard));
            }
            if mode.can_delay() {
                *live = live.past(&around);
            }
        }
        Ok(behaviour)
    }

    /// Puts the machine in a discrete state.
    pub fn load(&mut self, state: u32) {
        let key = self.strategy.keys.row(state);
        self.strategy
            .encoding
            .unpack(key, &mut self.stepper.machine.memory);
    }

    /// Whether `predicate` holds in all of `zone`, in the loaded state.
    pub fn holds(&mut self, predicate: &Condition, zone: &Zone, live: &Federation) -> Result<bool> {
        let part = self.stepper.machine.restrict(predicate, zone, live)?;
        Ok(part.covers(zone))
    }

    /// Across a predicate's edge, which no rule of the solver's is, the worse colour counts.
    fn colours(&mut self, zone: &Zone, live: &Federation) -> Result<Colours> {
        let mut colours = 0;
        for (at, pair) in self.task.pairs().iter().enumerate() {
            if !self.holds(&pair.persists, zone, live)? {
                colours |= 1 << (2 * at);
            }
            if self.holds(&pair.recurs, zone, live)? {
                colours |= 2 << (2 * at);
            }
        }
        Ok(colours)
    }

    /// The pieces of the state with `key`, which are made when it is first reached.
    pub fn visit(&mut self, key: &[u64], mode: &Mode) -> Result<Range<usize>> {
        let Some(state) = self.strategy.keys.find(key) else {
            return Ok(0..0);
        };
        if let Some(known) = &self.states[state as usize] {
            return Ok(known.pieces.clone());
        }
        let first = self.pieces.len();
        let live = if self.task.pairs().is_empty() {
            Federation::default()
        } else {
            // This also loads the state, which the colours need.
            self.behaviour(state, mode.clone())?.live
        };
        for (act, zone) in self.rule_zones(state, mode) {
            let colours = self.colours(&zone, &live)?;
            self.pieces.push(Piece {
                state,
                zone,
                act,
                colours,
                arrows: 0..0,
            });
        }
        self.states[state as usize] = Some(State {
            mode: self.modes.number(mode),
            pieces: first..self.pieces.len(),
        });
        Ok(first..self.pieces.len())
    }

    /// Adds the arrows of a transition. Returns whether all that it leads to has a rule.
    pub fn follow(
        &mut self,
        piece: usize,
        successor: &Successor,
        colours: Colours,
    ) -> Result<bool> {
        let Some(mut image) = self.pieces[piece].zone.with(&successor.step.guard) else {
            return Ok(true);
        };
        for &reset in &successor.step.resets {
            image.reset(reset);
        }
        let mut key = self.strategy.keys.row(self.pieces[piece].state).to_vec();
        self.strategy
            .encoding
            .update(&mut key, &successor.writes, &mut Vec::new());
        let targets = self.visit(&key, &successor.mode)?;
        let step = Some(self.steps.number(&successor.step));
        let colours = self.pieces[piece].colours | colours | PROGRESS;
        Ok(self.cover(&image, targets, colours, step, |zone| Some(zone.clone())))
    }

    /// Adds an arrow to each of `targets` whose `entry` meets `image`. Returns whether those cover
    /// it.
    pub fn cover(
        &mut self,
        image: &Zone,
        targets: Range<usize>,
        colours: Colours,
        step: Option<u32>,
        entry: impl Fn(&Zone) -> Option<Zone>,
    ) -> bool {
        let mut met = Federation::default();
        for target in targets {
            if let Some(common) =
                entry(&self.pieces[target].zone).and_then(|entry| entry.intersection(image))
            {
                self.arrows.push(Arrow {
                    target: target as u32,
                    colours,
                    step,
                });
                met.add(common);
            }
        }
        met.covers(image)
    }
}
