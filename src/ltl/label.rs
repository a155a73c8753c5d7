//! Edge conditions as text: irredundant sums of products, by the method of Minato and Morreale.

use super::diagram::{Cofactors, Diagram, Diagrams, Memo};
use crate::base::error::{Error, Result};

const MAX_TERMS: usize = 4096;
const NO: Diagram = Diagram::leaf(0);
const YES: Diagram = Diagram::leaf(1);

/// A conjunction of literals, each a variable and its value.
type Cube = Vec<(usize, bool)>;

/// Boolean functions, with leaves 0 and 1.
#[derive(Default)]
struct Conditions {
    diagrams: Diagrams,
    differences: Memo<(Diagram, Diagram)>,
}

impl Conditions {
    fn and_not(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        self.diagrams
            .combine((a, b), &mut self.differences, &mut |a, b| Ok(a & !b))
    }

    fn and(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        let not_b = self.and_not(YES, b)?;
        self.and_not(a, not_b)
    }

    fn or(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        let not_a = self.and_not(YES, a)?;
        let neither = self.and_not(not_a, b)?;
        self.and_not(YES, neither)
    }

    /// Appends cubes that extend `prefix` and cover a function between `lower` and `upper`, and
    /// returns it.
    fn cover(
        &mut self,
        lower: Diagram,
        upper: Diagram,
        prefix: &mut Cube,
        cubes: &mut Vec<Cube>,
    ) -> Result<Diagram> {
        crate::base::progress::tick(1)?;
        if lower == NO {
            return Ok(NO);
        }
        let split = self
            .diagrams
            .cofactors(lower, upper)
            .filter(|_| upper != YES);
        let Some(Cofactors {
            variable,
            a: lower,
            b: upper,
        }) = split
        else {
            cubes.push(prefix.clone());
            if cubes.len() > MAX_TERMS {
                return Err(Error::limit(format!(
                    "an edge's condition is past the limit of {MAX_TERMS} printed terms"
                )));
            }
            return Ok(YES);
        };
        let mut covered = [NO; 2];
        let mut left = [NO; 2];
        for side in [1, 0] {
            let only_here = self.and_not(lower[side], upper[1 - side])?;
            prefix.push((variable, side == 1));
            covered[side] = self.cover(only_here, upper[side], prefix, cubes)?;
            prefix.pop();
            left[side] = self.and_not(lower[side], covered[side])?;
        }
        let lower = self.or(left[0], left[1])?;
        let upper = self.and(upper[0], upper[1])?;
        let shared = self.cover(lower, upper, prefix, cubes)?;
        let sides = [self.or(covered[0], shared)?, self.or(covered[1], shared)?];
        self.diagrams.test(variable, sides)
    }
}

/// The condition under which `edges` leads to `target`, or `None` if it always does.
pub(super) fn condition(
    source: &Diagrams,
    edges: Diagram,
    target: usize,
    names: &[String],
) -> Result<Option<String>> {
    let cubes = |negated: bool| -> Result<Vec<Cube>> {
        let mut conditions = Conditions::default();
        let mut cubes = Vec::new();
        let mut truth = |to| usize::from((to == target) != negated);
        let function =
            conditions
                .diagrams
                .import(source, edges, &mut Memo::default(), &mut truth)?;
        conditions.cover(function, function, &mut Vec::new(), &mut cubes)?;
        Ok(cubes)
    };
    let sum = |cubes: Vec<Cube>| {
        let literal = |&(variable, value): &(usize, bool)| {
            format!("{}{}", if value { "" } else { "!" }, names[variable])
        };
        let products: Vec<String> = cubes
            .iter()
            .map(|cube| cube.iter().map(literal).collect::<Vec<_>>().join(" & "))
            .collect();
        products.join(" | ")
    };
    match cubes(false) {
        Ok(cubes) => Ok(Some(sum(cubes)).filter(|text| !text.is_empty())),
        Err(error) if error.is_overrun() => Err(error),
        // A product of many sums has a short complement.
        Err(_) => Ok(Some(format!("!({})", sum(cubes(true)?)))),
    }
}
