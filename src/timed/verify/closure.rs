//! The steps of the closed loop between the zones of a strategy's rules.

use crate::error::{Error, Result};
use crate::ltl::Colours;
use crate::timed::budget::Budget;
use crate::timed::explore::Numbered;
use crate::timed::network::{Condition, Mode, Step, Stepper, Successor, Successors};
use crate::timed::strategy::{Act, Strategy};
use crate::timed::task::Task;
use crate::timed::zone::{Bound, Constraint, Federation, Reset, Valuation, Zone};
use std::ops::Range;

/// On every arrow but a delay into another piece. Those alone make no endless play, since pieces are convex.
pub const PROGRESS: Colours = 1 << (Colours::BITS - 1);

/// The part of a rule's zone that lies in the invariant.
pub struct Piece {
    pub state: u32,
    pub zone: Zone,
    pub act: Act,
    colours: Colours,
    arrows: Range<usize>,
}

pub struct Arrow {
    pub target: u32,
    pub colours: Colours,
    /// Among the closure's steps. A delay has none.
    pub step: Option<u32>,
}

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

/// What holds in a discrete state, within the future of its rules.
struct Scene {
    mode: Mode,
    successors: Successors,
    /// Where it is no deadlock.
    live: Federation,
}

pub struct Closure<'a> {
    pub task: &'a Task,
    strategy: &'a Strategy,
    stepper: Stepper<'a>,
    modes: Numbered<Mode>,
    states: Vec<Option<State>>,
    /// Those of the initial state come first.
    pub pieces: Vec<Piece>,
    arrows: Vec<Arrow>,
    pub steps: Numbered<Step>,
    /// Where the model's own evaluation is invalid, by piece.
    pub faults: Vec<(usize, Zone, Error)>,
}

/// The valuations that come just after `zone`: every short enough way back in time leads into it.
fn just_after(zone: &Zone) -> Option<Zone> {
    let mut shifted = Vec::new();
    for (left, right) in
        (0..=zone.clocks()).flat_map(|left| (0..=zone.clocks()).map(move |right| (left, right)))
    {
        let bound = zone.get(left, right);
        if left != right && bound != Bound::NONE {
            let bound = match (left, right) {
                (0, _) => Bound::below(bound.value()),
                (_, 0) => Bound::at_most(bound.value()),
                _ => bound,
            };
            shifted.push(Constraint::new(left, right, bound));
        }
    }
    Zone::everything(zone.clocks()).with(&shifted)
}

impl<'a> Closure<'a> {
    pub fn new(task: &'a Task, strategy: &'a Strategy) -> Self {
        let (modes, pieces, arrows, steps, faults) = Default::default();
        let (stepper, states) = (Stepper::new(&task.network), vec![None; strategy.keys.len()]);
        Self {
            task,
            strategy,
            stepper,
            modes,
            states,
            pieces,
            arrows,
            steps,
            faults,
        }
    }

    pub fn arrows(&self, piece: usize) -> &[Arrow] {
        &self.arrows[self.pieces[piece].arrows.clone()]
    }

    pub fn can_delay(&self, piece: usize) -> bool {
        let state = self.states[self.pieces[piece].state as usize].as_ref();
        state.is_some_and(|state| self.modes.items[state.mode as usize].can_delay())
    }

    pub fn has_start(&self, piece: usize, zone: &Zone) -> bool {
        self.pieces[piece].state == self.pieces[0].state
            && Valuation::origin(zone.clocks()).is_in(zone)
    }

    /// Follows the strategy from the initial state, up to the first flaw.
    pub fn explore(&mut self, budget: &Budget) -> Result<Option<Flaw>> {
        let (mode, key) = (
            self.stepper.initial_mode()?,
            self.strategy.encoding.pack(&self.task.network.initial),
        );
        if !self
            .visit(&key, &mode)?
            .any(|piece| self.has_start(piece, &self.pieces[piece].zone))
        {
            return Ok(Some(Flaw {
                piece: None,
                cause: "the strategy has no rule for the initial state".to_owned(),
            }));
        }
        let mut next = 0;
        while let Some(&Piece {
            state, ref zone, ..
        }) = self.pieces.get(next)
        {
            let size = size_of::<Piece>() + size_of_val(zone.entries());
            let Some(State { mode, pieces }) = self.states[state as usize].clone() else {
                break;
            };
            let scene = self.scene(state, self.modes.items[mode as usize].clone())?;
            for piece in pieces.clone() {
                let first = self.arrows.len();
                if let Some(cause) = self.check(piece, &scene)? {
                    return Ok(Some(Flaw::at(piece, cause)));
                }
                self.pieces[piece].arrows = first..self.arrows.len();
                let bytes = size * self.pieces.len() + size_of_val(&self.arrows[..]);
                budget.spend(size * (1 + self.arrows.len() - first), || {
                    (self.pieces.len(), bytes)
                })?;
            }
            next = pieces.end;
        }
        Ok(None)
    }

    fn rule_zones(&self, state: u32, mode: &Mode) -> Vec<(Act, Zone)> {
        let allowed = Zone::everything(self.task.network.clocks.len()).with(&mode.invariant);
        let rules = self.strategy.rules_of(state).iter();
        rules
            .filter_map(|rule| Some((rule.act, allowed.as_ref()?.with(self.strategy.zone(rule))?)))
            .collect()
    }

    fn scene(&mut self, state: u32, mode: Mode) -> Result<Scene> {
        let (mut successors, mut live) = (Successors::default(), Federation::default());
        let hull = self
            .rule_zones(state, &mode)
            .into_iter()
            .map(|rule| rule.1)
            .reduce(|a, b| a.hull(&b));
        if let Some(mut around) = hull {
            if mode.can_delay() {
                around.future();
                let exists = around.constrain_all(&mode.invariant);
                assert!(exists, "the rules' zones were cut to the invariant");
            }
            self.load(state);
            self.stepper.successors(
                &mode,
                &mut |guard| around.with(guard).is_some(),
                &mut successors,
            )?;
            if self.task.predicates().any(Condition::has_deadlock) {
                live.extend(
                    successors
                        .all()
                        .iter()
                        .filter_map(|successor| around.with(&successor.step.guard)),
                );
                live = if mode.can_delay() {
                    live.past(&around)
                } else {
                    live
                };
            }
        }
        Ok(Scene {
            mode,
            successors,
            live,
        })
    }

    fn load(&mut self, state: u32) {
        self.strategy.encoding.unpack(
            self.strategy.keys.row(state),
            &mut self.stepper.machine.memory,
        );
    }

    /// The pieces of the state with `key`, which are made when it is first reached.
    fn visit(&mut self, key: &[u64], mode: &Mode) -> Result<Range<usize>> {
        let Some(state) = self.strategy.keys.find(key) else {
            return Ok(0..0);
        };
        if let Some(known) = &self.states[state as usize] {
            return Ok(known.pieces.clone());
        }
        let (first, pairs) = (self.pieces.len(), self.task.pairs());
        let live = if pairs.is_empty() {
            Federation::default()
        } else {
            self.scene(state, mode.clone())?.live
        };
        for (act, zone) in self.rule_zones(state, mode) {
            // Across a predicate's edge, which no rule of the solver's is, the worse colour counts.
            let mut colours = 0;
            for (at, pair) in pairs.iter().enumerate() {
                let mut holds = |predicate| {
                    self.stepper
                        .machine
                        .restrict(predicate, &zone, &live)
                        .map(|part| part.covers(&zone))
                };
                colours |= (Colours::from(!holds(&pair.persists)?)
                    | Colours::from(holds(&pair.recurs)?) << 1)
                    << (2 * at);
            }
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

    /// Adds a piece's arrows, or says what is wrong with it.
    fn check(&mut self, piece: usize, scene: &Scene) -> Result<Option<String>> {
        let (
            task,
            Piece {
                state,
                act,
                colours,
                ..
            },
        ) = (self.task, &self.pieces[piece]);
        let (state, act, colours, zone) = (*state, *act, *colours, self.pieces[piece].zone.clone());
        let fail = |cause: &str| Ok(Some(cause.to_owned()));
        self.load(state);
        let monitor = task
            .observer
            .as_ref()
            .map(|observer| (observer, self.stepper.machine.memory[observer.cell]));
        let mut part = |predicate| self.stepper.machine.restrict(predicate, &zone, &scene.live);
        if !part(&task.safe)?.covers(&zone) {
            return fail("the state is not safe");
        } else if act == Act::Done {
            return if part(&task.goal)?.covers(&zone) {
                Ok(None)
            } else {
                fail("the goal is not reached")
            };
        }
        let mut is_due = false;
        for (condition, next) in monitor
            .iter()
            .flat_map(|(observer, at)| &observer.jumps[*at as usize])
        {
            match (part(condition)?, act == Act::Note(*next as u32)) {
                (due, true) => is_due = due.covers(&zone),
                (due, false) if !due.is_empty() => {
                    return fail("the formula's monitor moves otherwise");
                }
                _ => {}
            }
        }
        let own = |resets: Vec<Reset>, writes| {
            Successor::of(
                Step {
                    resets,
                    ..Step::default()
                },
                writes,
                scene.mode.clone(),
            )
        };
        let is_covered = match (act, monitor) {
            (Act::Note(next), Some((observer, _))) if is_due => self.follow(
                piece,
                &own(Vec::new(), vec![(observer.cell, next as i32)]),
                0,
            )?,
            (Act::Note(_), _) => return fail("the formula's monitor moves otherwise"),
            (Act::Restart(clock), _) => {
                let Some(tick) = task
                    .ticks
                    .iter()
                    .find(|tick| tick.clock == usize::from(clock) && tick.needs & !colours == 0)
                else {
                    return fail("the clock that measures progress restarts where there is none");
                };
                if !zone.implies(Constraint::new(0, tick.clock, Bound::at_most(-1))) {
                    return fail("the clock that measures progress restarts too early");
                }
                self.follow(
                    piece,
                    &own(vec![Reset { clock, value: 0 }], Vec::new()),
                    tick.colour,
                )?
            }
            _ => return self.check_moves(piece, scene),
        };
        if is_covered {
            Ok(None)
        } else {
            fail("no rule follows")
        }
    }

    fn check_moves(&mut self, piece: usize, scene: &Scene) -> Result<Option<String>> {
        let (zone, mut enabled) = (self.pieces[piece].zone.clone(), Federation::default());
        let action = if let Act::Take(at) = self.pieces[piece].act {
            Some(&self.strategy.actions[at as usize])
        } else {
            None
        };
        for successor @ Successor { step, .. } in scene.successors.all() {
            let is_chosen = step.is_controllable && action == Some(&step.parts);
            enabled.extend(is_chosen.then(|| zone.with(&step.guard)).flatten());
            let blame = if is_chosen { self.task.blame() } else { 0 };
            if (is_chosen || !step.is_controllable) && !self.follow(piece, successor, blame)? {
                return Ok(Some(format!(
                    "no rule follows the move `{}`",
                    self.task.network.describe(&step.parts)
                )));
            }
        }
        let faults = scene.successors.faults.iter();
        self.faults.extend(
            faults.filter_map(|fault| Some((piece, zone.with(&fault.guard)?, fault.error.clone()))),
        );
        Ok(match action {
            Some(_) => (!enabled.covers(&zone)).then_some("the move is not open to the controller"),
            None => self.check_wait(piece, scene),
        }
        .map(str::to_owned))
    }

    /// Adds the arrows of a transition. Returns whether all that it leads to has a rule.
    fn follow(&mut self, piece: usize, successor: &Successor, colours: Colours) -> Result<bool> {
        let Some(mut image) = self.pieces[piece].zone.with(&successor.step.guard) else {
            return Ok(true);
        };
        successor
            .step
            .resets
            .iter()
            .for_each(|&reset| image.reset(reset));
        let mut key = self.strategy.keys.row(self.pieces[piece].state).to_vec();
        self.strategy
            .encoding
            .update(&mut key, &successor.writes, &mut Vec::new());
        let (targets, step) = (
            self.visit(&key, &successor.mode)?,
            Some(self.steps.number(&successor.step)),
        );
        Ok(self.cover(
            &image,
            targets,
            self.pieces[piece].colours | colours | PROGRESS,
            step,
            |zone| Some(zone.clone()),
        ))
    }

    /// Adds an arrow to each of `targets` whose `entry` meets `image`. Returns whether those cover it.
    fn cover(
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

    fn check_wait(
        &mut self,
        piece: usize,
        Scene {
            mode, successors, ..
        }: &Scene,
    ) -> Option<&'static str> {
        let Piece { state, colours, .. } = self.pieces[piece];
        let (zone, mut stops) = (self.pieces[piece].zone.clone(), Vec::new());
        stops.extend(mode.urgent.iter().map(|&process| (process, zone.clone())));
        for (process, deadline) in mode.deadlines() {
            if deadline.bound.is_strict() {
                return Some("a game can't have a strict invariant");
            }
            let at_bound = Constraint::new(
                0,
                deadline.left.into(),
                Bound::at_most(-deadline.bound.value()),
            );
            stops.extend(zone.with(&[at_bound]).map(|stop| (process, stop)));
        }
        let moves = |is_controllable: bool, process: u32, within: &Zone| -> Federation {
            let steps = successors.all().iter().map(|successor| &successor.step);
            let own = steps.filter(|step| {
                step.is_controllable == is_controllable
                    && step.parts.iter().any(|part| part.process == process)
            });
            own.filter_map(|step| within.with(&step.guard)).collect()
        };
        let (mut stopped, mut forced, mut obliged) =
            <(Federation, Federation, Federation)>::default();
        for (process, stop) in &stops {
            let own = moves(true, *process, stop);
            forced.extend(moves(false, *process, stop).minus(&own));
            obliged.extend(own);
            stopped.add(stop.clone());
        }
        let is_timelock = !stopped.clone().minus(&forced).is_empty();
        if !obliged.minus(&forced).is_empty() {
            return Some("time stops, and the controller must move");
        } else if is_timelock && self.task.forbids_timelock {
            return Some("time stops for good");
        }
        let is_endless =
            mode.can_delay() && (1..=zone.clocks()).all(|clock| zone.get(clock, 0) == Bound::NONE);
        if is_timelock || is_endless {
            self.arrows.push(Arrow {
                target: piece as u32,
                colours: colours | PROGRESS,
                step: None,
            });
        }
        if !mode.can_delay() {
            return None;
        }
        // A delay leaves by a strict bound, at a first point outside, or by a weak one, from a last point inside.
        let siblings = self.states[state as usize]
            .as_ref()
            .map_or(0..0, |state| state.pieces.clone());
        let (whole, before) = (Federation::from(zone.clone()), |own: &Zone| {
            Federation::from(own.clone()).just_before(&zone)
        });
        let firsts = just_after(&zone)
            .into_iter()
            .collect::<Federation>()
            .minus(&whole);
        let lasts = whole.minus(&stopped).minus(&before(&zone));
        let is_covered = firsts.zones().iter().all(|first| {
            self.cover(first, siblings.clone(), colours, None, |own| {
                Some(own.clone())
            })
        }) && lasts.zones().iter().all(|last| {
            self.cover(last, siblings.clone(), colours, None, |own| {
                before(own).into_iter().next()
            })
        });
        (!is_covered).then_some("waiting leads to where there is no rule")
    }
}
