//! Conditions on variables and clocks, with negations pushed to the leaves.

use super::code::{Code, Connective};
use crate::zone::Strictness;

/// `left − right` is below `value`, or at most that. The two sides give numbers of clocks.
#[derive(Clone, Debug)]
pub struct ClockTest {
    pub left: Code,
    pub right: Code,
    pub value: Code,
    pub strictness: Strictness,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Data(Code),
    Clock(Box<ClockTest>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// The first if the code is true, else the second.
    If(Code, Box<[Condition; 2]>),
    /// `deadlock` has this truth value. It holds where no transition is enabled, now or after any
    /// delay.
    Deadlock(bool),
}

impl Condition {
    pub fn constant(value: bool) -> Self {
        Self::Data(Code::Constant(value.into()))
    }

    /// Data in a disjunction chooses a branch, which keeps `on imply x <= 5` convex.
    pub fn any(parts: Vec<Self>) -> Self {
        let mut data = Vec::new();
        let mut rest = Vec::new();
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
        Self::choice(
            Code::junction(Connective::Or, data),
            Self::constant(true),
            rest,
        )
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
            Self::Clock(test) => Self::Clock(Box::new(ClockTest {
                left: test.right,
                right: test.left,
                value: test.value.opposite(),
                strictness: test.strictness.negated(),
            })),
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
        let of_each = |parts: &[Self]| -> Option<Vec<Vec<Self>>> {
            parts.iter().map(|part| part.alternatives(most)).collect()
        };
        let all = match self {
            Self::All(parts) => Self::distribute(&of_each(parts)?, most)?,
            Self::Any(parts) => of_each(parts)?.concat(),
            Self::If(code, branches) => {
                let tests = [code.clone(), code.clone().negated()];
                let mut all = Vec::new();
                for (test, parts) in tests.into_iter().zip(of_each(&branches[..])?) {
                    let guarded = |part| Self::All(vec![Self::Data(test.clone()), part]);
                    all.extend(parts.into_iter().map(guarded));
                }
                all
            }
            _ => vec![self.clone()],
        };
        (all.len() <= most).then_some(all)
    }

    /// Every conjunction of one alternative of each factor, with the first varying fastest.
    fn distribute(factors: &[Vec<Self>], most: usize) -> Option<Vec<Self>> {
        let mut count = 1;
        for factor in factors {
            count *= factor.len();
            if count > most {
                return None;
            }
        }
        let conjunction = |mut number: usize| {
            let mut parts = Vec::new();
            for factor in factors {
                parts.push(factor[number % factor.len()].clone());
                number /= factor.len();
            }
            Self::All(parts)
        };
        Some((0..count).map(conjunction).collect())
    }
}
