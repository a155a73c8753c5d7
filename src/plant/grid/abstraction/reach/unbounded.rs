//! The cells that reach to infinity, and the moves into them.
//!
//! The other methods take such a cell for one of the usual width. That is right for every axis that
//! the unbounded state doesn't drive, directly or through others. The driven axes are enclosed
//! here, over the whole infinite box, by differential inequalities of first order.

use super::offsets::Offsets;
use super::plant::Plant;
use super::region::{Block, Indices, Region};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::expr::{Interval, Tape, VariableSet};
use crate::ltl::Hold;
use crate::plant::grid::problem::{Axis, Model};

/// The numbers of steps to try for one move.
const STEPS: [usize; 3] = [8, 32, 256];
/// How often the room for one step is enlarged, by how much of its motion, and by how many cells.
const GUESSES: usize = 5;
const OVERSHOOT: f64 = 0.5;
const SKIN: f64 = 1e-6;
/// The effort of evaluating one node of the tape.
const NODE_EFFORT: usize = 20;

/// The reachable sets under one input.
pub struct Unbounded<'a> {
    /// The plant with finite cells, and the axes as they truly are.
    plant: &'a Plant<'a>,
    axes: &'a [Axis],
    /// Variable `v` of a block runs along `read[v]`. It has the unbounded axes, and the plant's
    /// own.
    read: &'a [usize],
    tape: Tape,
    hold: Hold,
}

impl<'a> Unbounded<'a> {
    pub fn new(
        plant: &'a Plant<'a>,
        axes: &'a [Axis],
        read: &'a [usize],
        input: usize,
        hold: Hold,
    ) -> Self {
        let model = plant.model;
        Self {
            plant,
            axes,
            read,
            tape: model.with_input(model.map.as_ref().unwrap_or(&model.dynamics), input),
            hold,
        }
    }

    /// The variables of a block that run along the plant's own axes.
    fn plant_variables(&self) -> impl Iterator<Item = usize> {
        (0..self.read.len()).filter(|&variable| self.plant.read.contains(&self.read[variable]))
    }

    pub fn projected(&self, block: &Block) -> Block {
        Block::new(
            self.plant_variables()
                .map(|variable| block.first[variable]..block.end[variable]),
        )
    }

    /// Fills `region` for `block`. `shared` has the sets of the [projected](Self::projected) block.
    pub fn enclose(
        &self,
        block: &Block,
        shared: &Region,
        region: &mut Region,
        watch: &Watch,
    ) -> Result<()> {
        region.reset(block, self.axes.len());
        let variables: Vec<usize> = self.plant_variables().collect();
        let mut cell = block.first;
        loop {
            let mut projected = Indices::default();
            for (index, &variable) in projected.iter_mut().zip(&variables) {
                *index = cell[variable];
            }
            let source = shared.index(&projected);
            let index = region.index(&cell);
            for axis in 0..self.axes.len() {
                region.set(axis, index, shared.get(axis, source));
            }
            if shared.is_barred(source) || self.correct(&cell, region).is_none() {
                region.bar(index);
            }
            match block.advance(&mut cell, 0) {
                Some(0) => {}
                Some(_) => self.plant.check(watch)?,
                None => return Ok(()),
            }
        }
    }

    /// Turns the set of a finite cell into that of `cell`. `None` if nothing is proved of it.
    fn correct(&self, cell: &Indices, region: &mut Region) -> Option<()> {
        let index = region.index(cell);
        let homes = || self.read.iter().copied().zip(cell.iter().copied());
        let mut infinite: VariableSet = 0;
        for (at, home) in homes() {
            let axis = &self.axes[at];
            let mut offsets = region.get(at, index);
            // But for a trap's, an offset so far may stand for a failure to enclose, which must
            // lose.
            let is_near = offsets.lo > -Offsets::FAR && offsets.hi < Offsets::FAR;
            if is_near || self.hold == Hold::Endless {
                offsets = offsets.saturated(axis, home);
            }
            if axis.is_infinite(home) {
                infinite |= 1 << at;
                offsets = offsets.hull(Offsets::default());
            }
            region.set(at, index, offsets);
        }
        if infinite & self.plant.model.dynamics.reads() == 0 {
            return Some(());
        }

        let samples = self.hold.samples()?;
        let mut start = vec![Interval::ZERO; self.axes.len()];
        for (at, home) in homes() {
            start[at] = self.axes[at].true_values(home, home + 1);
        }
        let end = match self.plant.model.map {
            Some(_) => self.iterated(start, samples),
            None => STEPS.iter().find_map(|&steps| self.flowed(&start, steps)),
        }?;
        let driven = self.plant.model.driven_by(infinite);
        for (at, axis) in self
            .axes
            .iter()
            .enumerate()
            .filter(|(at, _)| driven >> at & 1 == 1)
        {
            let offsets = match homes().find(|&(read, _)| read == at) {
                Some((_, home)) => Offsets::landing(axis, home, end[at]).saturated(axis, home),
                None => Offsets::moving(axis, end[at]),
            };
            region.set(at, index, offsets);
        }
        Some(())
    }

    /// The tape's outputs over the box `states`, if they are all defined.
    fn outputs(&self, states: &[Interval]) -> Option<Vec<Interval>> {
        self.plant.count_work(NODE_EFFORT * self.tape.nodes().len());
        let variables = self.plant.variables(states.iter().copied());
        let outputs = self.tape.on_intervals_guarded(&variables);
        outputs
            .iter()
            .all(|range| range.is_defined())
            .then_some(outputs)
    }

    fn iterated(&self, start: Vec<Interval>, samples: usize) -> Option<Vec<Interval>> {
        (0..samples).try_fold(start, |now, _| {
            Some(self.outputs(&now)?.split_off(now.len()))
        })
    }

    fn flowed(&self, start: &[Interval], steps: usize) -> Option<Vec<Interval>> {
        let time = Interval::point(self.plant.model.period) / steps as f64;
        (0..steps).try_fold(start.to_vec(), |now, _| self.step(&now, time))
    }

    /// Guesses a box that the solutions can't reach the sides of within `time`.
    fn step(&self, now: &[Interval], time: Interval) -> Option<Vec<Interval>> {
        let mut room = now.to_vec();
        for _ in 0..GUESSES {
            let swept: Vec<Interval> = (0..now.len())
                .map(|at| self.swept(at, now[at], &room, time))
                .collect::<Option<_>>()?;
            if room.iter().zip(&swept).all(is_strictly_around) {
                let rates = self
                    .outputs(&room)
                    .filter(|rates| self.lasts(&room, rates))?;
                let end = |at: usize| swept[at].meet(now[at] + rates[at] * time);
                let ends: Vec<Interval> = (0..now.len()).map(end).collect();
                return ends.iter().all(|end| end.is_defined()).then_some(ends);
            }
            for (at, side) in room.iter_mut().enumerate() {
                *side = side.hull(enlarged(now[at], swept[at], SKIN * self.axes[at].width));
            }
        }
        None
    }

    /// The values that axis `at` takes within `time`, while the states are in `room`. To pass an
    /// end of `now`, a solution must move outwards beyond it, so only the rates there count.
    fn swept(
        &self,
        at: usize,
        now: Interval,
        room: &[Interval],
        time: Interval,
    ) -> Option<Interval> {
        let rate_on = |strip: Interval| {
            let mut states = room.to_vec();
            states[at] = strip;
            Some(self.outputs(&states)?[at])
        };
        let mut outwards = Interval::ZERO;
        if now.lo.is_finite() {
            outwards.lo = rate_on(Interval::new(room[at].lo, now.lo))?.lo.min(0.0);
        }
        if now.hi.is_finite() {
            outwards.hi = rate_on(Interval::new(now.hi, room[at].hi))?.hi.max(0.0);
        }
        Some(now + outwards * time).filter(|swept| swept.is_defined())
    }

    /// Whether no solution in `room` reaches infinity in a finite time: each rate is bounded
    /// towards its infinite sides, or grows at most linearly.
    fn lasts(&self, room: &[Interval], rates: &[Interval]) -> bool {
        let is_bounded = |at: usize| {
            (room[at].lo.is_finite() || rates[at].lo.is_finite())
                && (room[at].hi.is_finite() || rates[at].hi.is_finite())
        };
        let variables = self.plant.variables(room.iter().copied());
        let is_linear = self.tape.grows_linearly(&variables);
        (0..room.len()).all(|at| is_bounded(at) || is_linear[at])
    }
}

fn is_strictly_around((outer, inner): (&Interval, &Interval)) -> bool {
    (outer.lo < inner.lo || outer.lo == f64::NEG_INFINITY)
        && (inner.hi < outer.hi || outer.hi == f64::INFINITY)
}

/// `swept`, with more room on each side where it has moved further from `now`.
fn enlarged(now: Interval, swept: Interval, skin: f64) -> Interval {
    let margin = |from: f64, to: f64| match to.is_finite() {
        true => OVERSHOOT * (to - from).abs() + skin,
        false => 0.0,
    };
    Interval::new(
        (swept.lo - margin(now.lo, swept.lo)).next_down(),
        (swept.hi + margin(now.hi, swept.hi)).next_up(),
    )
}

/// The same model with cells of the usual width in place of its infinite ones.
pub fn with_finite_cells(model: &Model) -> Model {
    Model {
        axes: model.axes.iter().map(Axis::with_finite_cells).collect(),
        ..model.clone()
    }
}
