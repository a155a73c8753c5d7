//! The sequence of grids that the search tries.
//!
//! It starts with a few cells for each of the [`Scales`], and after each loss narrows the cells of
//! one axis. That is the axis that is coarsest beside its scale. Once some cells win, each try is
//! also a test of that choice: an axis whose refinement won much more is refined sooner, and one
//! whose refinement won nothing is refined later.

use super::inputs::{Picker, Spacing};
use super::regions::Regions;
use super::scales::Scales;
use super::trim::Trim;
use crate::base::error::Result;
use crate::plant::common::Options;
use crate::plant::grid::problem::{Axis, GridProblem};
use crate::plant::sampled::spec::Tuning;
use std::f64::consts::SQRT_2;

/// The first grid has this many cells in each scale, and at least `FEWEST_CELLS` on an axis.
const CELLS_IN_SCALE: f64 = 2.0;
const FEWEST_CELLS: f64 = 8.0;
/// The first grid is made coarser until it has no more cells than this.
const FIRST_CELLS: f64 = 1e5;
/// The most cells in a scale, and on an axis.
const FINEST: f64 = 256.0;
const MOST_CELLS: f64 = (1 << 22) as f64;
/// An axis may get this many times the cells that it should, to put sides on its lines.
const LEEWAY: f64 = 1.3;
/// A smaller share of winning cells says more about how the target is cut than about the axes.
const TELLING_SHARE: f64 = 0.005;
/// The gains in winning cells that mark an axis as not to blame, and as to blame.
const NO_GAIN: f64 = 1.01;
const GREAT_GAIN: f64 = 1.3;

#[derive(Clone)]
struct Dimension {
    axis: Axis,
    /// Whether the search may size it.
    is_free: bool,
    /// Its share of the range.
    scale: f64,
    cells: f64,
    sides: Vec<f64>,
    /// What the tries so far say of it: how many times finer than its scale it should be.
    blame: f64,
}

#[derive(Clone)]
pub struct Refinement {
    dimensions: Vec<Dimension>,
    picker: Picker,
    input_steps: Vec<f64>,
    refinements: u32,
    /// The axis that was refined last, and the share of the cells that won before.
    last: Option<(usize, f64)>,
}

impl Refinement {
    pub fn new(problem: &GridProblem, options: &Options) -> Result<Self> {
        let mut problem = problem.clone();
        for axis in &mut problem.model.axes {
            *axis = axis.opened([false; 2]);
        }
        let model = &problem.model;
        let regions = Regions::new(&problem)?;
        let trim = Trim::new(model, &regions.target);
        let scales = Scales::new(model, &regions, &trim);
        let dimension = |(at, axis): (usize, &Axis)| {
            let is_free = options.search || model.unsized_axes >> at & 1 == 1;
            let scale = scales.widths[at].max(1.0 / MOST_CELLS);
            let is_inner = |side: &f64| axis.lo < *side && *side < axis.hi;
            Dimension {
                axis: axis.clone(),
                is_free,
                scale,
                cells: if is_free {
                    (CELLS_IN_SCALE / scale).max(FEWEST_CELLS)
                } else {
                    axis.cells as f64
                },
                sides: regions.sides[at].iter().copied().filter(is_inner).collect(),
                blame: 1.0,
            }
        };
        let may_thin = options.search || model.unsized_axes != 0;
        let mut refinement = Self {
            dimensions: model.axes.iter().enumerate().map(dimension).collect(),
            picker: Picker::new(model, &regions, &trim, may_thin),
            input_steps: scales.input_steps,
            refinements: 0,
            last: None,
        };
        refinement.coarsen();
        Ok(refinement)
    }

    /// An estimate may be far too fine, and a coarse try costs next to nothing.
    fn coarsen(&mut self) {
        while self.dimensions.iter().map(|own| own.cells).product::<f64>() > FIRST_CELLS {
            let free = self
                .dimensions
                .iter_mut()
                .filter(|own| own.is_free && own.cells >= 2.0 * FEWEST_CELLS);
            match free.max_by(|a, b| a.fineness().total_cmp(&b.fineness())) {
                Some(finest) => finest.cells /= 2.0,
                None => break,
            }
        }
    }

    pub fn tuning(&self, period: f64) -> Tuning {
        let free = self.dimensions.iter().filter(|own| own.is_free);
        let fineness = free.map(Dimension::fineness).reduce(f64::min);
        let fineness = fineness.unwrap_or(CELLS_IN_SCALE * f64::from(1 << self.refinements));
        let spacing = Spacing {
            finest: self
                .input_steps
                .iter()
                .map(|step| 2.0 * step / fineness)
                .collect(),
            growth: (8.0 / fineness).clamp(0.5, 2.0),
            most: (4.0 * fineness).clamp(16.0, 128.0) as usize,
        };
        Tuning {
            period,
            cells: self
                .dimensions
                .iter()
                .map(Dimension::aligned_cells)
                .collect(),
            keeps_sides: true,
            inputs: Some(self.picker.pick(&spacing)),
        }
    }

    /// Goes on after a loss in which `share` of the cells won. False if there is nothing finer.
    pub fn refine(&mut self, share: f64) -> bool {
        if let Some((axis, before)) = self.last
            && before > TELLING_SHARE
        {
            let blame = &mut self.dimensions[axis].blame;
            if share < NO_GAIN * before {
                *blame = (*blame / 2.0).max(0.25);
            } else if share > GREAT_GAIN * before {
                *blame = (*blame * 1.5).min(4.0);
            }
        }
        self.refinements += 1;
        // With many axes, the first grid that wins takes most of the time, and must not be too
        // fine.
        let factor = if self.dimensions.len() < 4 {
            2.0
        } else {
            SQRT_2
        };
        let free = self.dimensions.iter_mut().enumerate();
        let free = free.filter(|(_, own)| own.is_free && own.cells < own.most_cells());
        match free.min_by(|a, b| a.1.priority().total_cmp(&b.1.priority())) {
            Some((axis, coarsest)) => {
                coarsest.cells *= factor;
                self.last = Some((axis, share));
                true
            }
            // Only the inputs are left to choose.
            None => self.refinements < 6,
        }
    }
}

impl Dimension {
    /// The cells in its scale.
    fn fineness(&self) -> f64 {
        self.cells * self.scale
    }

    /// Past this, the cells are not what is wrong.
    fn most_cells(&self) -> f64 {
        (FINEST / self.scale)
            .max(8.0 * self.axis.cells as f64)
            .min(MOST_CELLS)
    }

    /// The least is refined first. Cells that are narrow beside the noise gain little.
    fn priority(&self) -> f64 {
        let noise_in_cells = 2.0 * self.axis.noise * self.cells / self.axis.span();
        self.fineness() / self.blame * (noise_in_cells / 2.0).max(1.0)
    }

    /// About `cells`, such that the regions' sides cut as little as they can.
    fn aligned_cells(&self) -> usize {
        if !self.is_free {
            return self.axis.cells;
        }
        let least = self.cells.round() as usize;
        let most = ((self.cells * LEEWAY) as usize).min(least + 4096);
        let cost = |cells: &usize| {
            let cut: f64 = self
                .sides
                .iter()
                .map(|&side| self.cells_cut(side, *cells))
                .sum();
            *cells as f64 * (1.0 + cut / self.sides.len().max(1) as f64)
        };
        (least..=most)
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(least)
    }

    /// How many of `cells` may be measured on either side of `side`.
    fn cells_cut(&self, side: f64, cells: usize) -> f64 {
        let position = |x: f64| (x - self.axis.lo) / self.axis.span() * cells as f64;
        let noise = self.axis.noise;
        (position(side + noise) - 1e-6).ceil() - (position(side - noise) + 1e-6).floor()
    }
}
