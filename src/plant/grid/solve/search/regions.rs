//! How large the requirement's regions are, and where their sides lie.

use crate::base::error::Result;
use crate::base::progress;
use crate::expr::{Interval, Tape};
use crate::plant::grid::problem::{Axis, GridProblem, Model, Shape, Sides};
use std::collections::VecDeque;

/// The boxes that are looked at in search of one inside a condition.
const MAX_BOXES: usize = 20_000;
/// A chord is followed in steps of this share of the range, and its end is then bisected.
const STRIDE: f64 = 1.0 / 512.0;

pub struct Regions {
    /// By axis: the narrowest of the regions that the plant should be in.
    pub extents: Vec<f64>,
    /// The smallest such region, cut down by the others that meet it.
    pub target: Vec<Interval>,
    /// By axis: the values that are best put on grid lines.
    pub sides: Vec<Vec<f64>>,
    /// By input: values on which a box depends.
    pub input_sides: Vec<Vec<f64>>,
}

impl Regions {
    pub fn new(problem: &GridProblem) -> Result<Self> {
        let model = &problem.model;
        let whole: Vec<Interval> = model
            .axes
            .iter()
            .map(|axis| Interval::new(axis.lo, axis.hi))
            .collect();
        let mut regions = Self {
            extents: model.axes.iter().map(Axis::span).collect(),
            target: whole.clone(),
            // Much comes to rest at 0.
            sides: vec![vec![0.0]; whole.len()],
            input_sides: vec![Vec::new(); model.inputs.len()],
        };
        let polarities = problem.spec.requirement.polarities();
        let mut wanted = Vec::new();
        for (atom, predicate) in problem.predicates() {
            let polarity = polarities[atom];
            if let Shape::Boxes(boxes) = &predicate.shape {
                boxes
                    .iter()
                    .for_each(|sides| regions.add_sides(model, sides));
                let clipped = boxes.iter().filter_map(|sides| clipped(sides, &whole));
                // Of a union, the plant needs only one box.
                let largest = clipped.max_by(|a, b| volume(a).total_cmp(&volume(b)));
                wanted.extend(largest.filter(|_| polarity.positive));
            } else if let Shape::Condition(tape) =
                predicate.with_input(model, model.input_count() / 2)
            {
                let values = [(true, polarity.positive), (false, polarity.negative)];
                for (value, _) in values.into_iter().filter(|&(_, helps)| helps) {
                    let Some(chords) = chords(&tape, value, &whole)? else {
                        continue;
                    };
                    for (sides, chord) in regions.sides.iter_mut().zip(&chords) {
                        sides.extend([chord.lo, chord.hi]);
                    }
                    wanted.push(chords);
                }
            }
        }
        wanted.sort_by(|a, b| volume(a).total_cmp(&volume(b)));
        wanted.iter().for_each(|region| regions.add_wanted(region));
        Ok(regions)
    }

    fn add_sides(&mut self, model: &Model, sides: &Sides) {
        for &(variable, [low, high]) in sides {
            match variable.checked_sub(model.first_input()) {
                Some(input) => self.input_sides[input].extend([low, high.next_down()]),
                None => self.sides[variable].extend([low, high]),
            }
        }
    }

    fn add_wanted(&mut self, region: &[Interval]) {
        for (extent, side) in self.extents.iter_mut().zip(region) {
            *extent = extent.min(side.hi - side.lo);
        }
        let common: Vec<Interval> = self
            .target
            .iter()
            .zip(region)
            .map(|(a, b)| a.meet(*b))
            .collect();
        if common.iter().all(|side| side.lo < side.hi) {
            self.target = common;
        }
    }
}

fn volume(sides: &[Interval]) -> f64 {
    sides.iter().map(|side| side.hi - side.lo).product()
}

/// `None` if the box has no room on the grid.
fn clipped(sides: &Sides, whole: &[Interval]) -> Option<Vec<Interval>> {
    let mut found = whole.to_vec();
    for &(variable, [low, high]) in sides.iter().filter(|side| side.0 < whole.len()) {
        let range = whole[variable];
        let side = Interval::new(low.max(range.lo), high.min(range.hi));
        (side.hi - side.lo > 1e-7 * (range.hi - range.lo)).then_some(())?;
        found[variable] = side;
    }
    Some(found)
}

/// Through some point well inside the set where `condition` has `value`: how far the set reaches
/// along each axis.
fn chords(condition: &Tape, value: bool, whole: &[Interval]) -> Result<Option<Vec<Interval>>> {
    let wanted = f64::from(value);
    let Some(centre) = inner_point(condition, wanted, whole)? else {
        return Ok(None);
    };
    let mut scratch = Vec::new();
    let mut end = |axis: usize, limit: f64| {
        let mut holds = |x: f64| {
            let mut point = centre.clone();
            point[axis] = x;
            condition.on_numbers(&point, &mut scratch).next() == Some(wanted)
        };
        let at = |step: usize| centre[axis] + (limit - centre[axis]) * STRIDE * step as f64;
        let Some(first_outside) = (1..(1.0 / STRIDE) as usize).find(|&step| !holds(at(step)))
        else {
            return limit;
        };
        let [mut inside, mut outside] = [at(first_outside - 1), at(first_outside)];
        for _ in 0..50 {
            let middle = 0.5 * (inside + outside);
            *(if holds(middle) {
                &mut inside
            } else {
                &mut outside
            }) = middle;
        }
        inside
    };
    let chord = |(axis, range): (usize, &Interval)| match condition.reads() >> axis & 1 {
        1 => Interval::new(end(axis, range.lo), end(axis, range.hi)),
        _ => *range,
    };
    Ok(Some(whole.iter().enumerate().map(chord).collect()))
}

/// The centre of the first box, of ever smaller ones, in which `condition` is surely `wanted`.
fn inner_point(condition: &Tape, wanted: f64, whole: &[Interval]) -> Result<Option<Vec<f64>>> {
    let read: Vec<usize> = (0..whole.len())
        .filter(|axis| condition.reads() >> axis & 1 == 1)
        .collect();
    let mut queue = VecDeque::from([(whole.to_vec(), 0)]);
    let mut scratch = Vec::new();
    for _ in 0..MAX_BOXES {
        progress::tick(condition.nodes().len())?;
        let Some((sides, depth)) = queue.pop_front() else {
            break;
        };
        match condition.decide(&sides, &mut scratch) {
            Some(value) if value == wanted => {
                return Ok(Some(sides.iter().map(|side| side.mid()).collect()));
            }
            None if !read.is_empty() && depth < 20 * read.len() => {
                let axis = read[depth % read.len()];
                let side = sides[axis];
                for half in [
                    Interval::new(side.lo, side.mid()),
                    Interval::new(side.mid(), side.hi),
                ] {
                    let mut part = sides.clone();
                    part[axis] = half;
                    queue.push_back((part, depth + 1));
                }
            }
            _ => {}
        }
    }
    Ok(None)
}
