//! Compiles a plan to test-action pairs with short tests.
//!
//! A test is exact on the worlds of the plan, and may say anything of the others, which are never reached. No cube
//! of it can lose a literal, and none can be left out.

use crate::base::error::Result;
use crate::plant::circa::controller::pair::Pair;
use crate::plant::circa::problem::domain::{Cube, Domain, holds, members};
use crate::plant::timed::budget::Budget;

/// A cube around `seed` that misses `others`, and takes in as much of `wanted` as wider literals can.
fn grow(domain: &Domain, seed: &[u8], wanted: &[&[u8]], others: &[&[u8]]) -> Cube {
    let (mut cube, mut left) = (Cube::new(), others.to_vec());
    while !left.is_empty() {
        let agreeing = |worlds: &[&[u8]], at: usize| {
            worlds.iter().filter(|world| world[at] == seed[at]).count()
        };
        // The share of the wanted worlds that a literal keeps, times the number of others that it drops.
        let merit = |&at: &usize| {
            (
                agreeing(wanted, at) * (left.len() - agreeing(&left, at)),
                std::cmp::Reverse(at),
            )
        };
        let feature = (0..seed.len())
            .max_by_key(merit)
            .expect("a model has a feature");
        cube.push((feature, 1 << seed[feature]));
        left.retain(|world| world[feature] == seed[feature]);
    }
    let misses = |cube: &Cube| !others.iter().any(|world| holds(cube, world));
    for at in (0..cube.len()).rev() {
        let literal = cube.remove(at);
        if !misses(&cube) {
            cube.insert(at, literal);
        }
    }
    for at in 0..cube.len() {
        let (feature, own) = cube[at];
        for value in members(domain.features[feature].all() & !own) {
            let mut added = cube.clone();
            added[at].1 = 1 << value;
            if wanted.iter().any(|world| holds(&added, world)) && misses(&added) {
                cube[at].1 |= 1 << value;
            }
        }
    }
    cube.sort_unstable();
    cube
}

/// `plan` has distinct worlds, each with its action or none.
pub fn compile(
    domain: &Domain,
    plan: &[(&[u8], Option<usize>)],
    budget: &Budget,
) -> Result<Vec<Pair>> {
    let mut pairs = Vec::new();
    for action in 0..domain.actions.len() {
        let side = |wanted: bool| {
            Vec::from_iter(
                plan.iter()
                    .filter(|own| (own.1 == Some(action)) == wanted)
                    .map(|own| own.0),
            )
        };
        let (own, others, mut test) = (side(true), side(false), Vec::new());
        let mut wanted = own.clone();
        while let Some(seed) = wanted.first() {
            budget.spend(8 * plan.len() * seed.len(), || (0, 0))?;
            let cube = grow(domain, seed, &wanted, &others);
            wanted.retain(|world| !holds(&cube, world));
            test.push(cube);
        }
        for at in (0..test.len()).rev() {
            let cube = test.remove(at);
            if own
                .iter()
                .any(|world| holds(&cube, world) && !test.iter().any(|other| holds(other, world)))
            {
                test.insert(at, cube);
            }
        }
        pairs.extend((!test.is_empty()).then_some(Pair {
            action,
            test,
            period: None,
        }));
    }
    Ok(pairs)
}
