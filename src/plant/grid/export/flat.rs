//! A grid's moves as a flat table, with a code for each cell. `flat.h.in` reads it.

use super::cells::each_cell;
use super::packed::Packed;
use crate::bdd::bits_for;
use crate::output::Table;
use crate::plant::grid::controller::{GridController, Move};
use rustc_hash::FxHashMap;
use std::convert::Infallible;

/// `None` if its codes take over `max_bytes`.
pub fn pack(controller: &GridController, max_bytes: usize) -> Option<Packed> {
    let mut packed = Packed::new(Table::Flat);
    for case in 0..controller.strategy.tables.len() {
        append(&mut packed, controller, case, max_bytes)?;
    }
    Some(packed)
}

/// Each table starts at a whole byte, and numbers its own moves from 1.
fn append(
    packed: &mut Packed,
    controller: &GridController,
    case: usize,
    max_bytes: usize,
) -> Option<()> {
    let GridController { problem, strategy } = controller;
    let model = &problem.model;
    let first_byte = packed.codes.len();
    let first_move = packed.moves.len() - 1;
    let mut codes = FxHashMap::<Move, usize>::default();
    let mut width = bits_for(1);
    if !strategy.tables[case].words.is_empty() {
        let number_move = |cell: &[usize]| {
            if let Some(chosen) = strategy.find(case, cell)
                && !codes.contains_key(&chosen)
            {
                packed.moves.push(chosen);
                codes.insert(chosen, codes.len() + 1);
                width = bits_for(codes.len() + 1);
                if first_byte + (model.cells() * width).div_ceil(8) > max_bytes {
                    return Err(());
                }
            }
            Ok(())
        };
        each_cell(model, number_move).ok()?;
        packed.bits = 8 * first_byte;
        let Ok(()) = each_cell::<Infallible>(model, |cell| {
            let code = strategy.find(case, cell).map_or(0, |chosen| codes[&chosen]);
            packed.push(code, width);
            Ok(())
        });
    }
    packed.tables.push(vec![first_byte, first_move, width]);
    Some(())
}
