//! Compiles a plan to test-action pairs with short tests.
//!
//! A test is exact on the worlds of the plan, and may say anything of the others, which are never
//! reached. No cube of it can lose a literal, and none can be left out.

use super::worlds::Choice;
use crate::base::error::Result;
use crate::plant::circa::controller::pair::Pair;
use crate::plant::circa::problem::domain::{Cube, Domain, Literal, holds, members};
use crate::plant::timed::budget::Budget;
use std::cmp::Reverse;

/// `plan` has distinct worlds, each with its choice.
pub fn compile(domain: &Domain, plan: &[(&[u8], Choice)], budget: &Budget) -> Result<Vec<Pair>> {
    let mut pairs = Vec::new();
    for action in 0..domain.actions.len() {
        let mut own = Vec::new();
        let mut others = Vec::new();
        for &(world, choice) in plan {
            if choice == Some(action) {
                own.push(world);
            } else {
                others.push(world);
            }
        }
        if !own.is_empty() {
            let test = cover(domain, &own, &others, budget)?;
            pairs.push(Pair {
                action,
                test,
                period: None,
            });
        }
    }
    Ok(pairs)
}

/// Cubes that together hold in all of `own`, and in none of `others`.
fn cover(domain: &Domain, own: &[&[u8]], others: &[&[u8]], budget: &Budget) -> Result<Vec<Cube>> {
    let mut test = Vec::new();
    let mut wanted = own.to_vec();
    while let Some(seed) = wanted.first() {
        budget.spend(8 * (own.len() + others.len()) * seed.len(), || (0, 0))?;
        let mut cube = separate(seed, &wanted, others);
        drop_needless_literals(&mut cube, others);
        widen(domain, &mut cube, &wanted, others);
        cube.sort_unstable();
        wanted.retain(|world| !holds(&cube, world));
        test.push(cube);
    }
    for at in (0..test.len()).rev() {
        let cube = test.remove(at);
        let needs_it =
            |world: &&[u8]| holds(&cube, world) && !test.iter().any(|other| holds(other, world));
        if own.iter().any(needs_it) {
            test.insert(at, cube);
        }
    }
    Ok(test)
}

/// A cube around `seed` that misses `others`. Its literals are picked greedily.
fn separate(seed: &[u8], wanted: &[&[u8]], others: &[&[u8]]) -> Cube {
    let agreeing = |worlds: &[&[u8]], feature: usize| {
        worlds
            .iter()
            .filter(|world| world[feature] == seed[feature])
            .count()
    };
    let mut cube = Cube::new();
    let mut left = others.to_vec();
    while !left.is_empty() {
        let merit = |&feature: &usize| {
            let kept = agreeing(wanted, feature);
            let dropped = left.len() - agreeing(&left, feature);
            (kept * dropped, Reverse(feature))
        };
        let feature = (0..seed.len())
            .max_by_key(merit)
            .expect("a model has a feature");
        cube.push(Literal::equal(feature, seed[feature]));
        left.retain(|world| world[feature] == seed[feature]);
    }
    cube
}

fn drop_needless_literals(cube: &mut Cube, others: &[&[u8]]) {
    for at in (0..cube.len()).rev() {
        let literal = cube.remove(at);
        if meets_any(cube, others) {
            cube.insert(at, literal);
        }
    }
}

/// Gives each literal the further values that take in some of `wanted`, and none of `others`.
fn widen(domain: &Domain, cube: &mut Cube, wanted: &[&[u8]], others: &[&[u8]]) {
    for at in 0..cube.len() {
        let Literal { feature, values } = cube[at];
        for value in members(domain.features[feature].all() & !values) {
            let mut added = cube.clone();
            added[at].values = 1 << value;
            if meets_any(&added, wanted) && !meets_any(&added, others) {
                cube[at].values |= 1 << value;
            }
        }
    }
}

fn meets_any(cube: &Cube, worlds: &[&[u8]]) -> bool {
    worlds.iter().any(|world| holds(cube, world))
}
