//! Finds a feasible instance: by refining a focus (Finkbeiner and Peter 2012, algorithm 1), or from
//! all of them.

use super::exact::{lost_forward, violating};
use super::exits::Flaw;
use super::feasibility::flaw;
use super::focus::reach;
use super::parametric::Parametric;
use super::product::Product;
use crate::base::error::Result;
use crate::bdd::Bdd;
use crate::plant::template::problem::template::Method;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::BoundsKind;

/// The zones that the first focus may store beyond those that all its instances reach.
pub const ALLOWANCE: usize = 1 << 11;
/// The work that one slice is worth.
const SLICE_WORK: u64 = 1 << 30;

pub struct Search<'a> {
    pub product: Product<'a>,
    /// Every instance outside it is known to be infeasible.
    viable: Bdd,
    /// The foci that were looked at.
    pub foci: usize,
    /// The zones that were stored, all told.
    pub zones: usize,
    /// Why the first instance that was safe was turned down.
    pub first_rejection: Option<Flaw>,
}

/// The instances of `focus` that reach a violation, found by exact predecessors, and the zones that
/// were stored.
pub fn lost_backward(product: &mut Product, focus: &Bdd, budget: &Budget) -> Result<(Bdd, usize)> {
    let reached = reach(product, focus, usize::MAX, budget)?;
    let lost = violating(product, &reached, |_| true, budget)?;
    Ok((lost, reached.count))
}

impl<'a> Search<'a> {
    pub fn new(parametric: &'a Parametric, method: Method) -> Result<Self> {
        let bounds = match method {
            Method::Forward => BoundsKind::Maximum,
            Method::Focus | Method::Backward => BoundsKind::LowerUpper,
        };
        Ok(Self {
            product: Product::new(parametric, &parametric.task, bounds)?,
            viable: parametric.all.clone(),
            foci: 0,
            zones: 0,
            first_rejection: None,
        })
    }

    /// The values of a feasible instance. `None` proves that there is none.
    pub fn run(
        &mut self,
        method: Method,
        allowance: usize,
        budget: &Budget,
    ) -> Result<Option<Vec<i32>>> {
        let lost = match method {
            Method::Focus => {
                self.prune_by_slices(budget)?;
                return self.refine(allowance, budget);
            }
            Method::Forward => lost_forward(&mut self.product, &self.viable, budget)?,
            Method::Backward => {
                let (lost, zones) = lost_backward(&mut self.product, &self.viable, budget)?;
                self.zones += zones;
                lost
            }
        };
        self.choose(self.viable.without(&lost)?, budget)
    }

    /// Rules out the instances that fail in a slice, until one slice takes too much work.
    fn prune_by_slices(&mut self, budget: &Budget) -> Result<()> {
        let parametric = self.product.parametric;
        for slice in parametric.slices() {
            let prune = |budget: &Budget| {
                let mut product = Product::new(parametric, &slice, BoundsKind::LowerUpper)?;
                lost_backward(&mut product, &parametric.all, budget)
            };
            let Some((lost, zones)) = budget.attempt(SLICE_WORK, prune)? else {
                break;
            };
            self.viable = self.viable.without(&lost)?;
            self.zones += zones;
            if self.viable.is(false) {
                break;
            }
        }
        Ok(())
    }

    fn refine(&mut self, mut allowance: usize, budget: &Budget) -> Result<Option<Vec<i32>>> {
        let mut foci = vec![self.viable.clone()];
        while let Some(focus) = foci.pop() {
            let focus = focus.and(&self.viable)?;
            if focus.is(false) {
                continue;
            }
            let reached = reach(&mut self.product, &focus, allowance, budget)?;
            self.foci += 1;
            self.zones += reached.count;
            // The paper keeps the states that lose for the whole focus. Keeping for each state the
            // instances for which it loses includes those, and also rules out part of a focus.
            let lost = violating(&mut self.product, &reached, |_| true, budget)?;
            self.viable = self.viable.without(&lost)?;
            if let Some(split) = reached.split {
                foci.extend([focus.without(&split)?, focus.and(&split)?]);
                // A long series of splits costs more than one wide search would.
                allowance = allowance.saturating_add(allowance / 8);
            } else if let Some(values) = self.choose(focus.without(&lost)?, budget)? {
                return Ok(Some(values));
            }
        }
        Ok(None)
    }

    /// The first of the instances `safe`, which reach no violation, that lets time pass.
    fn choose(&mut self, mut safe: Bdd, budget: &Budget) -> Result<Option<Vec<i32>>> {
        while let Some(values) = self.product.parametric.pick(&safe) {
            let Some((flaw, alike)) = flaw(&mut self.product, &values, budget)? else {
                return Ok(Some(values));
            };
            self.first_rejection.get_or_insert(flaw);
            safe = safe.without(&alike)?;
            self.viable = self.viable.without(&alike)?;
            budget.spend(100 * self.product.parametric.switches.len(), || {
                (self.zones, self.product.bytes)
            })?;
        }
        Ok(None)
    }
}
