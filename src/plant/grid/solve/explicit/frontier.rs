//! Where a winning region last changed, and which tiles that can affect.

use super::window::{Span, wrap};
use crate::plant::grid::abstraction::{Abstraction, Geometry, LANES, Offsets};

#[derive(Clone, Debug, Default)]
pub struct Frontier {
    /// For each tile, the lanes in which some cell changed.
    pub lanes: Vec<u64>,
    /// The tiles with any.
    pub tiles: Vec<usize>,
}

impl Frontier {
    pub fn new(tiles: usize) -> Self {
        Self {
            lanes: vec![0; tiles],
            tiles: Vec::new(),
        }
    }

    pub fn mark(&mut self, tile: usize, lanes: u64) {
        if self.lanes[tile] == 0 && lanes != 0 {
            self.tiles.push(tile);
        }
        self.lanes[tile] |= lanes;
    }

    pub fn clear(&mut self) {
        self.tiles.drain(..).for_each(|tile| self.lanes[tile] = 0);
    }

    /// Every tile that may have a successor in the frontier. `seen` is all false, before and after.
    pub fn upstream(&self, abstraction: &Abstraction, seen: &mut [bool]) -> Vec<usize> {
        let Geometry { layout, tiling, .. } = &abstraction.geometry;
        let mut tiles = self.tiles.clone();
        // Growing by a box is growing by each of its sides in turn.
        for position in 0..layout.rank() {
            let back = Offsets {
                lo: -abstraction.reach[position].hi,
                hi: -abstraction.reach[position].lo,
            };
            let shift = if position == 0 {
                LANES.ilog2()
            } else {
                tiling.shifts[position]
            };
            let stride = tiling.coarse.strides[position];
            let extent = tiling.coarse.extent(position);
            for tile in std::mem::take(&mut tiles) {
                let here = tile / stride % extent;
                let span = Span::grouped(layout, position, shift, here, back).unwrap_or_default();
                for step in 0..span.count {
                    let other = tile - here * stride + wrap(span.first + step, extent) * stride;
                    if !std::mem::replace(&mut seen[other], true) {
                        tiles.push(other);
                    }
                }
            }
            tiles.iter().for_each(|&tile| seen[tile] = false);
        }
        tiles
    }
}
