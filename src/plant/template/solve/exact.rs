//! Exact fixpoints on triples of a state, a zone and a set of instances (Finkbeiner and Peter 2012,
//! section 4.1). An instance is *lost* if it reaches a violation.

use super::exits::{EVERY_INSTANCE, Exits, Violation};
use super::focus::{Reached, Share, Shares};
use super::product::{INITIAL_STATE, Product};
use super::triples::{Triple, Triples};
use crate::base::error::{Error, Result};
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::zone::Valuation;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The lost instances of `focus`. The product must extrapolate by maximal constants.
pub fn lost_forward(product: &mut Product, focus: &Bdd, budget: &Budget) -> Result<Bdd> {
    let mut triples = Triples::default();
    let mut lost = focus.manager().constant(false);
    if let Some(zone) = product.initial_zone() {
        let initial = Triple {
            state: INITIAL_STATE,
            zone,
            instances: focus.clone(),
        };
        triples.add(initial, 0, budget)?;
    }
    while let Some(Triple {
        state,
        zone,
        instances,
    }) = triples.pop()
    {
        let exits = product.exits(state, budget)?;
        for violation in &exits.violations {
            if violation.zone.intersection(&zone).is_some() {
                lost = lost.or(&instances.and(product.set(violation.set))?)?;
            }
        }
        let instances = instances.without(&lost)?;
        for step in &exits.moves {
            if let Some(zone) = product.successor(&zone, step) {
                let instances = instances.and(product.set(step.set))?;
                let next = Triple {
                    state: step.target,
                    zone,
                    instances,
                };
                triples.add(next, product.bytes, budget)?;
            }
        }
    }
    if !product.is_extrapolation_exact() {
        let error = Error::input(
            "the forward method is not exact where clocks are compared with each other or with \
             growing bounds",
        );
        return Err(error.help("use the method `focus` or `backward`"));
    }
    Ok(lost)
}

/// The instances of the focus that have a run within `reached` to a violation that `counts`.
pub fn violating(
    product: &mut Product,
    reached: &Reached,
    counts: impl Fn(&Violation) -> bool,
    budget: &Budget,
) -> Result<Bdd> {
    let mut targets = Vec::new();
    let mut shares = Shares::default();
    for (&state, zones) in &reached.zones {
        for violation in &product.exits(state, budget)?.violations {
            if !counts(violation) || !zones.meets(&violation.zone) {
                continue;
            }
            let set = match shares.of(violation.set, product, &reached.focus)? {
                Share::None => continue,
                Share::Some => violation.set,
                Share::All => EVERY_INSTANCE,
            };
            targets.push(Triple {
                state,
                zone: violation.zone.clone(),
                instances: product.set(set).clone(),
            });
        }
    }
    instances_reaching(product, reached, targets, budget)
}

/// The instances of the focus that have a run within `reached` from the start to one of `targets`.
pub fn instances_reaching(
    product: &mut Product,
    reached: &Reached,
    targets: Vec<Triple>,
    budget: &Budget,
) -> Result<Bdd> {
    let mut search = Backward::new(product, reached, targets, budget)?;
    let origin = Valuation::origin(search.product.clocks());
    let mut found = reached.focus.manager().constant(false);
    while let Some(mut triple) = search.triples.pop() {
        if triple.state == INITIAL_STATE && origin.is_in(&triple.zone) {
            found = found.or(&triple.instances)?;
        }
        triple.instances = triple.instances.without(&found)?;
        search.add_predecessors(&triple)?;
    }
    found.and(&reached.focus)
}

/// The triples from which a run within `reached` leads to one of `targets`.
pub fn triples_reaching(
    product: &mut Product,
    reached: &Reached,
    targets: Vec<Triple>,
    budget: &Budget,
) -> Result<Triples> {
    let mut search = Backward::new(product, reached, targets, budget)?;
    while let Some(triple) = search.triples.pop() {
        search.add_predecessors(&triple)?;
    }
    Ok(search.triples)
}

/// A move that some instance of the focus has, as seen from its target.
struct Incoming {
    source: u32,
    exits: Rc<Exits>,
    /// Among the moves of `exits`.
    index: usize,
    share: Share,
}

/// The triples' sets mean something only within the focus. Leaving it out of them keeps their
/// diagrams small.
struct Backward<'s, 'a> {
    product: &'s Product<'a>,
    reached: &'s Reached,
    budget: &'s Budget<'s>,
    incoming: FxHashMap<u32, Vec<Incoming>>,
    triples: Triples,
}

impl<'s, 'a> Backward<'s, 'a> {
    fn new(
        product: &'s mut Product<'a>,
        reached: &'s Reached,
        targets: Vec<Triple>,
        budget: &'s Budget,
    ) -> Result<Self> {
        let incoming = if targets.is_empty() {
            FxHashMap::default()
        } else {
            incoming_moves(product, reached, budget)?
        };
        let mut triples = Triples::default();
        for target in targets {
            if let Some(triple) = with_past(product, reached, target) {
                triples.add(triple, product.bytes, budget)?;
            }
        }
        Ok(Self {
            product,
            reached,
            budget,
            incoming,
            triples,
        })
    }

    fn add_predecessors(&mut self, triple: &Triple) -> Result<()> {
        if triple.instances.is(false) {
            return Ok(());
        }
        for incoming in self.incoming.get(&triple.state).into_iter().flatten() {
            let step = &incoming.exits.moves[incoming.index];
            let mut zone = triple.zone.clone();
            if !zone.undo(&step.resets) || !zone.constrain_all(&step.guard) {
                continue;
            }
            let instances = if incoming.share == Share::All {
                triple.instances.clone()
            } else {
                triple.instances.and(self.product.set(step.set))?
            };
            let before = Triple {
                state: incoming.source,
                zone,
                instances,
            };
            if let Some(before) = with_past(self.product, self.reached, before) {
                self.triples.add(before, self.product.bytes, self.budget)?;
            }
        }
        Ok(())
    }
}

fn incoming_moves(
    product: &mut Product,
    reached: &Reached,
    budget: &Budget,
) -> Result<FxHashMap<u32, Vec<Incoming>>> {
    let mut incoming = FxHashMap::<u32, Vec<Incoming>>::default();
    let mut shares = Shares::default();
    for &source in reached.zones.keys() {
        let exits = product.exits(source, budget)?;
        for (index, step) in exits.moves.iter().enumerate() {
            let share = shares.of(step.set, product, &reached.focus)?;
            if share != Share::None {
                let exits = exits.clone();
                incoming.entry(step.target).or_default().push(Incoming {
                    source,
                    exits,
                    index,
                    share,
                });
            }
        }
    }
    Ok(incoming)
}

/// Adds the valuations from which a delay leads into `triple`. The zone is not cut down to
/// `reached`, so that it covers more, but it is dropped if no run comes near it.
fn with_past(product: &Product, reached: &Reached, mut triple: Triple) -> Option<Triple> {
    let mode = product.mode(triple.state);
    let zone = &mut triple.zone;
    if !zone.constrain_all(&mode.invariant) {
        return None;
    }
    if mode.can_delay() {
        zone.past();
    }
    let is_near = zone.constrain_all(&mode.invariant)
        && reached.zones[&triple.state]
            .zones()
            .iter()
            .any(|own| !own.is_apart(zone));
    is_near.then_some(triple)
}
