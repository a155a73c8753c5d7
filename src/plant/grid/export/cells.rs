//! The order in which exports list the cells.

use crate::plant::grid::abstraction::Block;
use crate::plant::grid::problem::Model;

/// Visits every cell, with the first axis varying fastest, until `visit` fails.
pub fn each_cell<E>(
    model: &Model,
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    let grid = Block::new(model.axes.iter().map(|axis| 0..axis.cells));
    let mut cell = grid.first;
    loop {
        visit(&cell[..grid.rank])?;
        if grid.advance(&mut cell, 0).is_none() {
            return Ok(());
        }
    }
}
