//! The game of a monitor alone, in which the controller sets every atom that is no signal.

use super::field::{Field, Order};
use super::product::{self, Memory, Plant};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::Manager;
use crate::game::Objective;

/// If not, no plant has a controller. Variable `i` of the monitor's letters is a signal if `is_signal[i]`.
pub fn can_win_with_any_plant(
    objective: &Objective,
    is_signal: &[bool],
    bytes: u64,
    watch: &Watch,
) -> Result<bool> {
    let mut order = Order::default();
    let memory = Memory::new(objective, &mut order);
    let atoms: Vec<Field> = is_signal.iter().map(|_| order.field(2)).collect();
    let manager = Manager::new(order.variables, bytes, 0)?;
    let letters = atoms
        .iter()
        .map(|atom| atom.is(&manager, 1))
        .collect::<Result<_>>()?;
    let [signals, inputs] = [true, false].map(|kind| {
        atoms
            .iter()
            .zip(is_signal)
            .filter(|own| *own.1 == kind)
            .map(|own| own.0.clone())
            .collect()
    });
    let legal = manager.constant(true);
    let state = Vec::new();
    let parts = Vec::new();
    let plant = Plant {
        manager,
        state,
        signals,
        inputs,
        usable: legal.clone(),
        legal,
        picks_successors: false,
        parts,
        letters,
    };
    Ok(product::solve(&plant, &memory, objective, watch)?
        .winning
        .is(true))
}
