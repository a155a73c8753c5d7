//! The game of a monitor alone, in which the controller sets every atom that is no signal.

use super::field::{Field, Order};
use super::plant::{Memory, Plant};
use super::product;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::bdd::Manager;
use crate::game::Objective;

/// If not, no plant has a controller. Variable `i` of the monitor's letters is a signal if
/// `is_signal[i]`.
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
    let mut signals = Vec::new();
    let mut inputs = Vec::new();
    for (atom, &is_signal) in atoms.into_iter().zip(is_signal) {
        if is_signal {
            signals.push(atom);
        } else {
            inputs.push(atom);
        }
    }
    let legal = manager.constant(true);
    let plant = Plant {
        manager,
        state: Vec::new(),
        signals,
        inputs,
        usable: legal.clone(),
        legal,
        picks_successors: false,
        durations: Vec::new(),
        parts: Vec::new(),
        letters,
    };
    let solved = product::solve(&plant, &memory, objective, watch)?;
    Ok(solved.winning.is(true))
}
