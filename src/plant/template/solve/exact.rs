//! Exact fixpoints on triples of a state, a zone and a set of instances (Finkbeiner and Peter 2012, section 4.1).

use super::focus::{Reached, Share, Shares};
use super::product::{Harm, Product};
use crate::base::error::{Error, Result};
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::zone::{Valuation, Zone};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// A growing set of triples, with the parts whose neighbours haven't been added yet.
#[derive(Default)]
pub struct Triples {
    /// For each state, distinct zones, each with its instances and with those of them that are new.
    known: FxHashMap<u32, Vec<(Zone, Bdd, Option<Bdd>)>>,
    waiting: VecDeque<(u32, usize)>,
    count: usize,
}

impl Triples {
    fn add(
        &mut self,
        state: u32,
        zone: Zone,
        mut instances: Bdd,
        bytes: usize,
        budget: &Budget,
    ) -> Result<()> {
        let (known, size) = (self.known.entry(state).or_default(), zone.entries().len());
        budget.spend((2 + known.len()) * (20 + size), || {
            (self.count, bytes + self.count * (100 + 4 * size))
        })?;
        for (_, old, _) in known.iter().filter(|old| zone.is_subset(&old.0)) {
            instances = instances.without(old)?;
            if instances.is(false) {
                break;
            }
        }
        if instances.is(false) {
            return Ok(());
        }
        let at = known
            .iter()
            .position(|old| old.0 == zone)
            .unwrap_or(known.len());
        if at == known.len() {
            known.push((zone, instances.clone(), None));
            self.count += 1;
        }
        let (_, all, new) = &mut known[at];
        *all = all.or(&instances)?;
        self.waiting.extend(new.is_none().then_some((state, at)));
        *new = Some(
            new.as_ref()
                .map_or(Ok(instances.clone()), |new| new.or(&instances))?,
        );
        Ok(())
    }

    fn pop(&mut self) -> Option<(u32, Zone, Bdd)> {
        let (state, at) = self.waiting.pop_front()?;
        let (zone, _, new) = &mut self.known.get_mut(&state)?[at];
        Some((state, zone.clone(), new.take()?))
    }

    pub fn zones(&self, state: u32) -> impl Iterator<Item = &Zone> {
        self.known
            .get(&state)
            .into_iter()
            .flatten()
            .map(|entry| &entry.0)
    }
}

/// The instances of `focus` that reach a harm. The product's ceilings must be symmetric.
pub fn forward(product: &mut Product, focus: &Bdd, budget: &Budget) -> Result<Bdd> {
    let (mut triples, mut lost) = (Triples::default(), focus.manager().constant(false));
    if let Some(zone) = product.settle(0, Zone::origin(product.clocks())) {
        triples.add(0, zone, focus.clone(), 0, budget)?;
    }
    while let Some((state, zone, instances)) = triples.pop() {
        let exits = product.exits(state, budget)?;
        for harm in exits
            .harms
            .iter()
            .filter(|harm| harm.zone.intersection(&zone).is_some())
        {
            lost = lost.or(&instances.and(product.set(harm.set))?)?;
        }
        let instances = instances.without(&lost)?;
        for step in &exits.moves {
            if let Some(next) = product.successor(&zone, step) {
                triples.add(
                    step.target,
                    next,
                    instances.and(product.set(step.set))?,
                    product.bytes,
                    budget,
                )?;
            }
        }
    }
    let message = "the forward method is not exact where clocks are compared with each other or with growing bounds";
    if product.is_faithful() {
        Ok(lost)
    } else {
        Err(Error::input(message).help("use the method `focus` or `backward`"))
    }
}

/// The triples of `focus` from which a run within `reached` leads to one of `targets`. With `drops_lost` an instance
/// is not followed further once the initial state is among them. Also returns the instances for which it is.
///
/// The triples' sets mean something only within the focus. Leaving it out of them keeps their diagrams small.
pub fn backward(
    product: &mut Product,
    (reached, focus): (&Reached, &Bdd),
    targets: Vec<(u32, Zone, Bdd)>,
    drops_lost: bool,
    budget: &Budget,
) -> Result<(Triples, Bdd)> {
    let (mut triples, mut lost) = (Triples::default(), focus.manager().constant(false));
    let (mut entries, mut shares) = (FxHashMap::<u32, Vec<_>>::default(), Shares::default());
    for &state in reached.zones.keys().filter(|_| !targets.is_empty()) {
        let exits = product.exits(state, budget)?;
        for (at, step) in exits.moves.iter().enumerate() {
            let share = shares.of(step.set, product, focus)?;
            if share != Share::None {
                entries
                    .entry(step.target)
                    .or_default()
                    .push((state, exits.clone(), at, share));
            }
        }
    }
    let add = |triples: &mut Triples, state: u32, mut zone: Zone, instances: Bdd| {
        let mode = product.mode(state);
        if !zone.constrain_all(&mode.invariant) {
            return Ok(());
        } else if mode.can_delay() {
            zone.past();
        }
        // A zone is kept whole, so that it covers more, unless no run comes near it.
        if zone.constrain_all(&mode.invariant)
            && reached.zones[&state]
                .zones()
                .iter()
                .any(|own| !own.is_apart(&zone))
        {
            triples.add(state, zone, instances, product.bytes, budget)?;
        }
        Ok::<(), Error>(())
    };
    targets
        .into_iter()
        .try_for_each(|(state, zone, instances)| add(&mut triples, state, zone, instances))?;
    let origin = Valuation::origin(product.clocks());
    while let Some((state, zone, mut instances)) = triples.pop() {
        if state == 0 && origin.is_in(&zone) {
            lost = lost.or(&instances)?;
        }
        if drops_lost {
            instances = instances.without(&lost)?;
        }
        for (source, exits, at, share) in entries
            .get(&state)
            .into_iter()
            .flatten()
            .filter(|_| !instances.is(false))
        {
            let (step, mut before) = (&exits.moves[*at], zone.clone());
            if before.undo(&step.resets) && before.constrain_all(&step.guard) {
                let having = if *share == Share::All {
                    instances.clone()
                } else {
                    instances.and(product.set(step.set))?
                };
                add(&mut triples, *source, before, having)?;
            }
        }
    }
    Ok((triples, lost.and(focus)?))
}

/// The instances of `focus` that have a run within `reached` to a harm that `counts`.
pub fn harmed(
    product: &mut Product,
    (reached, focus): (&Reached, &Bdd),
    counts: impl Fn(&Harm) -> bool,
    budget: &Budget,
) -> Result<Bdd> {
    let (mut targets, mut shares) = (Vec::new(), Shares::default());
    for (&state, zones) in &reached.zones {
        for harm in product
            .exits(state, budget)?
            .harms
            .iter()
            .filter(|harm| counts(harm) && zones.meets(&harm.zone))
        {
            let set = match shares.of(harm.set, product, focus)? {
                Share::None => continue,
                Share::Some => harm.set,
                Share::All => 0,
            };
            targets.push((state, harm.zone.clone(), product.set(set).clone()));
        }
    }
    Ok(backward(product, (reached, focus), targets, true, budget)?.1)
}
