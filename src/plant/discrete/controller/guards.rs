//! A policy in the game's own words: the states that lose, and the moves that it forbids elsewhere.
//!
//! Each line is a box, with a set of values for some variables. It starts as one point that no line
//! has yet, and grows while it stays clear of the opposite set. Lines that others make redundant
//! go.

use super::policy::Policy;
use crate::base::container::damaged;
use crate::base::error::Result;
use crate::bdd::{Bdd, Manager};
use crate::plant::discrete::problem::{DiscreteProblem, Variable};
use crate::plant::sampled::symbolic::field::{Field, Time};

/// What guards call the fields of the controller's memory. Their slots come first.
const MEMORY: [&str; 2] = ["monitor", "turn"];

/// Conditions as lines of text. They are complete unless the limit was reached.
pub struct Lines {
    pub lines: Vec<String>,
    pub is_complete: bool,
}

/// A variable, or a next value, that a line may mention.
struct Slot {
    variable: Variable,
    field: Field,
    time: Time,
}

/// The codes that a box allows, as ranges with both ends included.
type Side = Vec<[u64; 2]>;

pub struct Guards<'a> {
    policy: &'a Policy,
    manager: Manager,
    functions: Vec<Bdd>,
    slots: Vec<Slot>,
}

impl Slot {
    fn within(&self, manager: &Manager, side: &Side) -> Result<Bdd> {
        manager.any(side.iter().map(|&[lo, hi]| {
            manager
                .below(&self.field.now, hi + 1)?
                .without(&manager.below(&self.field.now, lo)?)
        }))
    }

    /// The lowest of `codes` from `lo` to `hi`: the first path that prefers low bits.
    fn lowest(&self, codes: &Bdd, lo: u64, hi: u64) -> Result<Option<u64>> {
        let range = self.within(&codes.manager(), &vec![[lo, hi]])?;
        let path = codes.and(&range)?.path(|_| false);
        Ok(path.map(|path| self.field.on_path(&path)))
    }

    /// The highest: the first path that prefers high bits, with the untested ones set.
    fn highest(&self, codes: &Bdd, lo: u64, hi: u64) -> Result<Option<u64>> {
        let range = self.within(&codes.manager(), &vec![[lo, hi]])?;
        let path = codes.and(&range)?.path(|_| true);
        Ok(path.map(|path| self.field.read(|bit| !path.contains(&(bit, false)))))
    }

    /// The widest side around `code` that has no code of `barred`, a set of this slot's codes.
    fn widest(&self, code: u64, barred: &Bdd) -> Result<Side> {
        let last = self.field.size - 1;
        if code > last || self.lowest(barred, code, code)?.is_some() {
            return Err(damaged("its strategy allows a move that can't be made"));
        }
        if self.variable.symbols.is_empty() {
            let lo = self.highest(barred, 0, code)?.map_or(0, |below| below + 1);
            let hi = self
                .lowest(barred, code, last)?
                .map_or(last, |above| above - 1);
            return Ok(vec![[lo, hi]]);
        }
        // An enumeration has no order, so any set of its values will do.
        let mut side = Side::new();
        for code in 0..=last {
            if self.lowest(barred, code, code)?.is_none() {
                side.push([code, code]);
            }
        }
        Ok(side)
    }

    /// The condition that a value of the state is in `side`, or that a next value is not.
    fn text(&self, side: &Side) -> String {
        let holds = self.time == Time::Now;
        let prime = if holds { "" } else { "'" };
        let name = format!("{}{prime}", self.variable.name);
        let label = |code: u64| self.variable.label(self.variable.value(code));
        let last = self.field.size - 1;
        if !self.variable.symbols.is_empty() {
            let (inside, outside): (Vec<u64>, Vec<u64>) =
                (0..=last).partition(|&code| side.contains(&[code; 2]) == holds);
            return match (&inside[..], &outside[..]) {
                (&[only], _) => format!("{name} == {}", label(only)),
                (_, &[only]) => format!("{name} != {}", label(only)),
                _ => format!(
                    "{name} in {{{}}}",
                    inside.into_iter().map(label).collect::<Vec<_>>().join(", ")
                ),
            };
        }
        let sign = |yes: &'static str, no: &'static str| if holds { yes } else { no };
        match side[0] {
            [code, _] if self.variable.is_boolean => {
                format!("{}{name}", if (code == 1) == holds { "" } else { "!" })
            }
            [lo, hi] if lo == hi => format!("{name} {} {}", sign("==", "!="), label(lo)),
            [0, hi] => format!("{name} {} {}", sign("<=", ">"), label(hi)),
            [lo, hi] if hi == last => format!("{name} {} {}", sign(">=", "<"), label(lo)),
            [lo, hi] => format!(
                "{}{} <= {name} <= {}{}",
                sign("", "!("),
                label(lo),
                label(hi),
                sign("", ")")
            ),
        }
    }
}

impl<'a> Guards<'a> {
    pub fn new(game: &DiscreteProblem, policy: &'a Policy, bytes: u64) -> Result<Self> {
        let manager = Manager::new(policy.variables(), bytes, 4 * policy.diagrams.nodes.len())?;
        let variables = &game.rules.variables;
        let mut slots = Vec::new();
        for (name, field) in MEMORY.into_iter().zip(&policy.fields[variables.len()..]) {
            let mut variable = Variable::counter(name, field.size);
            while variables.iter().any(|other| other.name == variable.name) {
                variable.name.push('_');
            }
            slots.push(Slot {
                variable,
                field: field.clone(),
                time: Time::Now,
            });
        }
        let slot = |index: usize, time: Time| Slot {
            variable: variables[index].clone(),
            field: policy.fields[index].at(time),
            time,
        };
        let mut order: Vec<usize> = (0..variables.len()).collect();
        order.sort_by_key(|&index| &variables[index].indices);
        slots.extend(order.into_iter().map(|index| slot(index, Time::Now)));
        slots.extend(
            game.rules
                .controlled()
                .map(|(index, _)| slot(index, Time::Next)),
        );
        Ok(Self {
            policy,
            functions: policy.diagrams.thaw(&manager)?,
            manager,
            slots,
        })
    }

    /// Conditions on the state, of which every losing state meets one, and no winning state any.
    pub fn losing(&self, limit: usize) -> Result<Lines> {
        let winning = &self.functions[self.policy.winning as usize];
        let state = self.slots[MEMORY.len()..]
            .iter()
            .filter(|slot| slot.time == Time::Now);
        let states = self
            .manager
            .all(state.map(|slot| slot.field.is_valid(&self.manager)))?;
        self.cover(&states.without(winning)?, winning, limit, |sides| {
            self.join(sides, Time::Now).unwrap_or("true".to_owned())
        })
    }

    /// Implications, all of which a legal move from a winning position meets exactly if the policy
    /// allows it.
    pub fn moves(&self, limit: usize) -> Result<Lines> {
        let [forbidden, allowed] =
            [self.policy.forbidden, self.policy.allowed].map(|root| &self.functions[root as usize]);
        self.cover(forbidden, allowed, limit, |sides| {
            let demand = self.join(sides, Time::Next).unwrap_or("false".to_owned());
            self.join(sides, Time::Now)
                .map_or(demand.clone(), |state| format!("{state} -> {demand}"))
        })
    }

    /// That the state is in the box, or that the next values are not. `None` if the box has no side
    /// at that `time`.
    fn join(&self, sides: &[Option<Side>], time: Time) -> Option<String> {
        let slots = self.slots.iter().zip(sides);
        let parts: Vec<String> = slots
            .filter(|(slot, _)| slot.time == time)
            .filter_map(|(slot, side)| Some(slot.text(side.as_ref()?)))
            .collect();
        let operator = match time {
            Time::Now => " & ",
            Time::Next => " | ",
        };
        (!parts.is_empty()).then(|| parts.join(operator))
    }

    fn region(&self, sides: &[Option<Side>]) -> Result<Bdd> {
        self.manager.all(
            self.slots
                .iter()
                .zip(sides)
                .rev()
                .filter_map(|(slot, side)| Some(slot.within(&self.manager, side.as_ref()?))),
        )
    }

    /// At most `limit` boxes that cover `wanted` and avoid `barred`.
    fn cover(
        &self,
        wanted: &Bdd,
        barred: &Bdd,
        limit: usize,
        text: impl Fn(&[Option<Side>]) -> String,
    ) -> Result<Lines> {
        let mut left = wanted.clone();
        let mut boxes = Vec::new();
        while let Some(path) = left.path(|_| false).filter(|_| boxes.len() < limit) {
            let sides = self.grown(&path, barred)?;
            let region = self.region(&sides)?;
            left = left.without(&region)?;
            boxes.push((sides, region));
        }
        // What the boxes after each one cover, and then what the kept ones before it do.
        let mut later = vec![self.manager.constant(false)];
        for (_, region) in boxes.iter().rev() {
            later.push(region.or(&later[later.len() - 1])?);
        }
        let mut left_over = wanted.clone();
        let mut lines = Vec::new();
        for ((sides, region), later) in boxes.iter().zip(later.iter().rev().skip(1)) {
            if !left_over.and(region)?.implies(later)? {
                left_over = left_over.without(region)?;
                lines.push((sides.iter().flatten().count(), text(sides)));
            }
        }
        // Those with the fewest sides come first.
        lines.sort();
        Ok(Lines {
            lines: lines.into_iter().map(|(_, text)| text).collect(),
            is_complete: left.is(false),
        })
    }

    /// A box around the point `path` that can't grow without meeting `barred`.
    fn grown(&self, path: &[(usize, bool)], barred: &Bdd) -> Result<Vec<Option<Side>>> {
        let code = |slot: &Slot| slot.field.on_path(path);
        let mut sides: Vec<Option<Side>> = self
            .slots
            .iter()
            .map(|slot| Some(vec![[code(slot); 2]]))
            .collect();
        // Drop the sides that aren't needed, and then widen the others.
        for at in 0..sides.len() {
            let side = sides[at].take();
            if !barred.and(&self.region(&sides)?)?.is(false) {
                sides[at] = side;
            }
        }
        for (at, slot) in self.slots.iter().enumerate() {
            if sides[at].take().is_some() {
                let bits = 0..self.policy.variables();
                let others = self
                    .manager
                    .cube(bits.filter(|bit| !slot.field.now.contains(bit)))?;
                let barred_codes = barred.and_exists(&self.region(&sides)?, &others)?;
                sides[at] = Some(slot.widest(code(slot), &barred_codes)?);
            }
        }
        Ok(sides)
    }
}
