//! Conditions on variables and clocks, with negations pushed to the leaves.

use super::{Code, Machine};
use crate::error::{Error, Result};
use crate::timed::language::ast::Operator;
use crate::timed::zone::{Bound, Constraint, Federation, Zone};

/// `left − right` is below `value`, or at most that. The two sides give numbers of clocks.
#[derive(Clone, Debug)]
pub struct ClockTest {
    pub left: Code,
    pub right: Code,
    pub value: Code,
    pub is_strict: bool,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Data(Code),
    Clock(Box<ClockTest>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// The first if the code is true, else the second.
    If(Code, Box<[Condition; 2]>),
    /// Whether no transition is enabled, now or after any delay, is as given.
    Deadlock(bool),
}

impl Condition {
    pub fn constant(value: bool) -> Self {
        Self::Data(Code::Constant(value.into()))
    }

    /// Data in a disjunction chooses a branch, which keeps `on imply x <= 5` convex.
    pub fn any(parts: Vec<Self>) -> Self {
        let (mut data, mut rest) = (Vec::new(), Vec::new());
        for part in parts {
            if let Self::Data(code) = part {
                data.push(code)
            } else {
                rest.push(part)
            }
        }
        let rest = if rest.len() == 1 {
            rest.remove(0)
        } else {
            Self::Any(rest)
        };
        Self::choice(Code::junction(false, data), Self::constant(true), rest)
    }

    pub fn choice(condition: Code, yes: Self, no: Self) -> Self {
        match condition.constant() {
            Some(0) => no,
            Some(_) => yes,
            None => Self::If(condition, [yes, no].into()),
        }
    }

    pub fn negated(self) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::negated).collect();
        match self {
            Self::Data(code) => Self::Data(code.negated()),
            Self::Clock(test) => {
                let value = Code::binary(Operator::Subtract, Code::Constant(0), test.value);
                Self::Clock(
                    ClockTest {
                        left: test.right,
                        right: test.left,
                        value,
                        is_strict: !test.is_strict,
                    }
                    .into(),
                )
            }
            Self::All(parts) => Self::any(each(parts)),
            Self::Any(parts) => Self::All(each(parts)),
            Self::If(code, branches) => Self::If(code, branches.map(Self::negated).into()),
            Self::Deadlock(value) => Self::Deadlock(!value),
        }
    }

    /// Visits this and every condition in it.
    pub fn visit(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.visit(visit)),
            Self::If(_, branches) => branches.iter().for_each(|part| part.visit(visit)),
            _ => {}
        }
    }

    pub fn visit_code(&self, visit: &mut impl FnMut(&Code)) {
        self.visit(&mut |part| match part {
            Self::Data(code) | Self::If(code, _) => visit(code),
            Self::Clock(test) => [&test.left, &test.right, &test.value]
                .into_iter()
                .for_each(&mut *visit),
            _ => {}
        });
    }

    pub fn has(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |part| found |= test(part));
        found
    }

    pub fn has_clocks(&self) -> bool {
        self.has(|part| matches!(part, Self::Clock(_) | Self::Deadlock(_)))
    }

    pub fn has_deadlock(&self) -> bool {
        self.has(|part| matches!(part, Self::Deadlock(_)))
    }

    /// Conditions without `Any` whose union this is, or `None` if there are more than `most`.
    pub fn alternatives(&self, most: usize) -> Option<Vec<Self>> {
        if !self.has(|part| matches!(part, Self::Any(_))) {
            return Some(vec![self.clone()]);
        }
        let each = |parts: &[Self]| {
            parts
                .iter()
                .map(|part| part.alternatives(most))
                .collect::<Option<Vec<_>>>()
        };
        let all = match self {
            Self::All(parts) => {
                let parts = each(parts)?;
                let count = parts.iter().try_fold(1, |count, part| {
                    Some(count * part.len()).filter(|&count| count <= most)
                })?;
                let pick = |mut number: usize| {
                    let digit = |part: &Vec<Self>| {
                        let chosen = part[number % part.len()].clone();
                        number /= part.len();
                        chosen
                    };
                    parts.iter().map(digit).collect()
                };
                (0..count).map(|number| Self::All(pick(number))).collect()
            }
            Self::If(code, branches) => {
                let sides = [code.clone(), code.clone().negated()]
                    .into_iter()
                    .zip(each(&branches[..])?);
                let guarded = |(code, side): (Code, Vec<Self>)| {
                    side.into_iter()
                        .map(move |part| Self::All(vec![Self::Data(code.clone()), part]))
                };
                sides.flat_map(guarded).collect()
            }
            Self::Any(parts) => each(parts)?.concat(),
            _ => vec![self.clone()],
        };
        (all.len() <= most).then_some(all)
    }
}

impl Machine<'_> {
    fn constraint(&mut self, test: &ClockTest) -> Result<Constraint> {
        let (left, right) = (
            self.read(&test.left)? as usize,
            self.read(&test.right)? as usize,
        );
        let value = self
            .read(&test.value)
            .and_then(|value| self.clock_constant(value))?;
        if test.value.constant().is_none() {
            [left, right]
                .into_iter()
                .for_each(|clock| self.compared[clock] = self.compared[clock].max(value.abs()));
        }
        Ok(Constraint::new(
            left,
            right,
            Bound::new(value, test.is_strict),
        ))
    }

    /// Whether the data allows a condition without `Any`. If so, `constraints` gains what it asks of the clocks.
    pub fn conjoin(
        &mut self,
        condition: &Condition,
        constraints: &mut Vec<Constraint>,
    ) -> Result<bool> {
        match condition {
            Condition::Data(code) => return Ok(self.read(code)? != 0),
            Condition::Clock(test) => constraints.push(self.constraint(test)?),
            Condition::All(parts) => {
                for part in parts {
                    if !self.conjoin(part, constraints)? {
                        return Ok(false);
                    }
                }
            }
            Condition::If(code, branches) => {
                let branch = &branches[usize::from(self.read(code)? == 0)];
                return self.conjoin(branch, constraints);
            }
            Condition::Any(_) | Condition::Deadlock(_) => {
                return Err(Error::input("this condition is not convex"));
            }
        }
        Ok(true)
    }

    /// The part of `zone` where `condition` holds. `live` is where the state is no deadlock.
    pub fn restrict(
        &mut self,
        condition: &Condition,
        zone: &Zone,
        live: &Federation,
    ) -> Result<Federation> {
        let whole = || Federation::from(zone.clone());
        Ok(match condition {
            Condition::Data(code) if self.read(code)? != 0 => whole(),
            Condition::Data(_) => Federation::default(),
            Condition::Clock(test) => zone.with(&[self.constraint(test)?]).into_iter().collect(),
            Condition::If(code, branches) => {
                let branch = &branches[usize::from(self.read(code)? == 0)];
                self.restrict(branch, zone, live)?
            }
            Condition::Deadlock(true) => whole().minus(live),
            Condition::Deadlock(false) => live.within(zone),
            Condition::All(parts) => {
                let mut all = whole();
                for part in parts {
                    for piece in std::mem::take(&mut all) {
                        all.extend(self.restrict(part, &piece, live)?);
                    }
                }
                all
            }
            Condition::Any(parts) => {
                let mut any = Federation::default();
                for part in parts {
                    if !any.zones().contains(zone) {
                        any.extend(self.restrict(part, zone, live)?);
                    }
                }
                any
            }
        })
    }
}
