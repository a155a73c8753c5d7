//! What each piece must meet: it is safe, its act is allowed, and all that can follow has a rule.
//!
//! Checking a piece adds its arrows, and with them the pieces that are checked later.

use super::closure::{Behaviour, Closure, Flaw, Piece, PieceFault};
use crate::base::error::Result;
use crate::ltl::Colours;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::controller::strategy::Act;
use crate::plant::timed::problem::task::Observer;
use crate::uppaal::network::{Step, Successor};
use crate::zone::{Bound, Constraint, Federation, Reset, Zone};

/// What is wrong with a piece, if anything.
type Objection = Option<String>;

fn object(cause: &str) -> Result<Objection> {
    Ok(Some(cause.to_owned()))
}

impl Closure<'_> {
    /// Follows the strategy from the initial state, up to the first flaw.
    pub fn explore(&mut self, budget: &Budget) -> Result<Option<Flaw>> {
        let mode = self.stepper.initial_mode()?;
        let key = self.strategy.encoding.pack(&self.task.network.initial);
        let mut initial = self.visit(&key, &mode)?;
        if !initial.any(|piece| self.has_start(piece, &self.pieces[piece].zone)) {
            let cause = "the strategy has no rule for the initial state".to_owned();
            return Ok(Some(Flaw { piece: None, cause }));
        }
        let piece_bytes = size_of::<Piece>() + size_of_val(self.pieces[0].zone.entries());
        let mut next = 0;
        while next < self.pieces.len() {
            let behaviour = self.behaviour(self.pieces[next].state, self.mode(next).clone())?;
            let pieces = self.siblings(next);
            next = pieces.end;
            for piece in pieces {
                let first = self.arrows.len();
                if let Some(cause) = self.check(piece, &behaviour)? {
                    return Ok(Some(Flaw::at(piece, cause)));
                }
                self.pieces[piece].arrows = first..self.arrows.len();
                let work = piece_bytes * (1 + self.arrows.len() - first);
                let bytes = piece_bytes * self.pieces.len() + size_of_val(&self.arrows[..]);
                budget.spend(work, || (self.pieces.len(), bytes))?;
            }
        }
        Ok(None)
    }

    fn check(&mut self, piece: usize, behaviour: &Behaviour) -> Result<Objection> {
        const WRONG_JUMP: &str = "the formula's monitor moves otherwise";
        let task = self.task;
        let Piece { state, act, .. } = self.pieces[piece];
        let zone = self.pieces[piece].zone.clone();
        let live = &behaviour.live;
        self.load(state);
        if !self.holds(&task.safe, &zone, live)? {
            return object("the state is not safe");
        } else if act == Act::Done {
            let is_reached = self.holds(&task.goal, &zone, live)?;
            return Ok((!is_reached).then(|| "the goal is not reached".to_owned()));
        }
        if let Some(observer) = &task.observer
            && !self.agrees_with(observer, act, &zone, live)?
        {
            return object(WRONG_JUMP);
        }
        match (act, &task.observer) {
            (Act::Note(next), Some(observer)) => {
                let writes = vec![(observer.cell, next as i32)];
                let jump = Successor::of(Step::default(), writes, behaviour.mode.clone());
                self.check_own_step(piece, &jump, 0)
            }
            (Act::Note(_), None) => object(WRONG_JUMP),
            (Act::Restart(clock), _) => self.check_tick(piece, clock, behaviour),
            _ => self.check_moves(piece, behaviour),
        }
    }

    /// Whether `act` notes the jump that the observer makes in all of `zone`, or it makes none
    /// there.
    fn agrees_with(
        &mut self,
        observer: &Observer,
        act: Act,
        zone: &Zone,
        live: &Federation,
    ) -> Result<bool> {
        let machine = &mut self.stepper.machine;
        let mut is_noted_jump_due = false;
        for (condition, next) in &observer.jumps[machine.memory[observer.cell] as usize] {
            let due = machine.restrict(condition, zone, live)?;
            if act == Act::Note(*next as u32) {
                is_noted_jump_due = due.covers(zone);
            } else if !due.is_empty() {
                return Ok(false);
            }
        }
        Ok(is_noted_jump_due || !matches!(act, Act::Note(_)))
    }

    fn check_tick(&mut self, piece: usize, clock: u16, behaviour: &Behaviour) -> Result<Objection> {
        let Piece { zone, colours, .. } = &self.pieces[piece];
        let mut ticks = self.task.ticks.iter();
        let Some(tick) =
            ticks.find(|tick| tick.clock == usize::from(clock) && tick.needs & !colours == 0)
        else {
            return object("the clock that measures progress restarts where there is none");
        };
        if !zone.implies(Constraint::new(0, tick.clock, Bound::at_most(-1))) {
            return object("the clock that measures progress restarts too early");
        }
        let step = Step {
            resets: vec![Reset { clock, value: 0 }],
            ..Step::default()
        };
        let restart = Successor::of(step, Vec::new(), behaviour.mode.clone());
        self.check_own_step(piece, &restart, tick.colour)
    }

    /// A step of the controller's own memory, which comes before any move of the plant.
    fn check_own_step(
        &mut self,
        piece: usize,
        step: &Successor,
        colours: Colours,
    ) -> Result<Objection> {
        if self.follow(piece, step, colours)? {
            Ok(None)
        } else {
            object("no rule follows")
        }
    }

    /// The environment may move whether the rule is to move or to wait.
    fn check_moves(&mut self, piece: usize, behaviour: &Behaviour) -> Result<Objection> {
        let zone = self.pieces[piece].zone.clone();
        let action = match self.pieces[piece].act {
            Act::Take(at) => Some(&self.strategy.actions[at as usize]),
            _ => None,
        };
        let mut enabled = Federation::default();
        for successor in behaviour.successors.all() {
            let step = &successor.step;
            let mut colours = 0;
            if step.is_controllable {
                if action != Some(&step.parts) {
                    continue;
                }
                enabled.extend(zone.with(&step.guard));
                colours = self.task.blame();
            }
            if !self.follow(piece, successor, colours)? {
                let text = self.task.network.describe(&step.parts);
                return object(&format!("no rule follows the move `{text}`"));
            }
        }
        for fault in &behaviour.successors.faults {
            if let Some(zone) = zone.with(&fault.guard) {
                let error = fault.error.clone();
                self.faults.push(PieceFault { piece, zone, error });
            }
        }
        match action {
            Some(_) if enabled.covers(&zone) => Ok(None),
            Some(_) => object("the move is not open to the controller"),
            None => Ok(self.check_wait(piece, behaviour).map(str::to_owned)),
        }
    }
}
