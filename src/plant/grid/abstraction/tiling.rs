//! Tiles: small boxes of words, one column wide. They are the unit of work and of change.

use super::layout::Layout;
use super::reach::Indices;
use crate::plant::grid::problem::MAX_STATES;

pub const MAX_TILE_WORDS: usize = 16;

/// A word for each word of a tile.
pub type TileWords = [u64; MAX_TILE_WORDS];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TileShape {
    /// Along position 1 only.
    Strip,
    /// As near to a cube as the grid allows.
    Box,
}

#[derive(Clone, Debug)]
pub struct Tiling {
    /// A tile is `1 << shifts[position]` words long.
    pub shifts: [u32; MAX_STATES],
    /// One word for each tile, with the same lane.
    pub coarse: Layout,
    /// The coordinates of each word within a tile.
    pub members: Vec<Indices>,
}

impl Tiling {
    pub fn new(layout: &Layout, shape: TileShape) -> Self {
        let mut shifts = [0; MAX_STATES];
        if shape == TileShape::Strip {
            shifts[1] = MAX_TILE_WORDS.ilog2();
        }
        let doublings = match layout.rank() {
            0 | 1 => 0,
            2 => 3,
            _ => MAX_TILE_WORDS.ilog2(),
        };
        for _ in shifts[1]..doublings {
            let growing = (1..layout.rank())
                .filter(|&position| 1 << shifts[position] < layout.cells[position]);
            if let Some(position) = growing.min_by_key(|&position| shifts[position]) {
                shifts[position] += 1;
            }
        }
        let member = |mut index: usize| {
            shifts.map(|shift| {
                let coordinate = index % (1 << shift);
                index >>= shift;
                coordinate
            })
        };
        Self {
            shifts,
            coarse: layout.resized(std::array::from_fn(|position| {
                layout.cells[position].div_ceil(1 << shifts[position])
            })),
            members: (0..1 << shifts.iter().sum::<u32>()).map(member).collect(),
        }
    }

    pub fn tiles(&self) -> usize {
        self.coarse.words()
    }

    /// The coordinates of the first word of the tile at `coordinates`.
    pub fn origin(&self, coordinates: &Indices) -> Indices {
        std::array::from_fn(|position| coordinates[position] << self.shifts[position])
    }

    /// The coordinates of a tile's word, unless it overhangs the grid.
    #[inline]
    pub fn member(&self, layout: &Layout, origin: &Indices, member: usize) -> Option<Indices> {
        let coordinates: Indices =
            std::array::from_fn(|position| origin[position] + self.members[member][position]);
        (1..layout.rank())
            .all(|position| coordinates[position] < layout.cells[position])
            .then_some(coordinates)
    }
}
