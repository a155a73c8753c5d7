//! A CIRCA model, spelt out: features, and transitions between their values.
//!
//! A *world* is a value for each feature, by its index. A feature has at most 64 values, so a set
//! of them is a word.

use serde::{Deserialize, Serialize};

/// A feature has one of a set of values. It is stored as a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "(usize, u64)", into = "(usize, u64)")]
pub struct Literal {
    pub feature: usize,
    pub values: u64,
}

impl Literal {
    pub fn equal(feature: usize, value: u8) -> Self {
        Self {
            feature,
            values: 1 << value,
        }
    }

    pub fn holds(self, world: &[u8]) -> bool {
        self.values >> world[self.feature] & 1 == 1
    }
}

impl From<(usize, u64)> for Literal {
    fn from((feature, values): (usize, u64)) -> Self {
        Self { feature, values }
    }
}

impl From<Literal> for (usize, u64) {
    fn from(literal: Literal) -> Self {
        (literal.feature, literal.values)
    }
}

/// A conjunction, which names each feature at most once.
pub type Cube = Vec<Literal>;

pub fn holds(cube: &Cube, world: &[u8]) -> bool {
    cube.iter().all(|literal| literal.holds(world))
}

pub fn members(values: u64) -> impl Iterator<Item = usize> + Clone {
    (0..64).filter(move |value| values >> value & 1 == 1)
}

#[derive(Clone, Debug)]
pub struct Feature {
    pub name: String,
    pub values: Vec<String>,
}

impl Feature {
    pub fn all(&self) -> u64 {
        u64::MAX >> (64 - self.values.len())
    }
}

/// Values for some features, each after its feature.
pub type Assignment = Vec<(usize, u8)>;

/// New values for some features. `None` is failure.
pub type Outcome = Option<Assignment>;

#[derive(Clone, Debug)]
pub struct Transition {
    pub name: String,
    pub pre: Cube,
    /// There is at least one. The environment picks among them.
    pub outcomes: Vec<Outcome>,
    /// How long it must have been enabled before it can happen.
    pub earliest: i32,
    /// How long it can stay enabled without happening. For an action, how long it takes at most,
    /// with its test.
    pub latest: Option<i32>,
}

impl Transition {
    pub fn is_timed(&self) -> bool {
        self.earliest > 0 || self.latest.is_some()
    }

    /// Whether it must happen if it stays enabled. Every action is so.
    pub fn is_reliable(&self) -> bool {
        self.latest.is_some()
    }

    /// The worlds that it may lead to, with `None` for failure.
    pub fn results<'a>(&'a self, world: &'a [u8]) -> impl Iterator<Item = Option<Vec<u8>>> + 'a {
        self.outcomes.iter().map(move |outcome| {
            let mut next = world.to_vec();
            for &(feature, value) in outcome.as_ref()? {
                next[feature] = value;
            }
            Some(next)
        })
    }
}

#[derive(Clone, Debug)]
pub struct Domain {
    pub features: Vec<Feature>,
    pub actions: Vec<Transition>,
    /// The events, the temporals and the reliable temporals.
    pub processes: Vec<Transition>,
    /// Distinct, and at least one.
    pub initial: Vec<Vec<u8>>,
    pub goal: Cube,
    /// The most time that the loop takes to test one pair. It is at least 1.
    pub test_time: i32,
    /// The largest time that zones over all its clocks can hold.
    pub horizon: i32,
}

impl Domain {
    /// The most slots of the loop that zones can hold the time of.
    pub fn longest_period(&self) -> u32 {
        (self.horizon / self.test_time) as u32
    }

    /// The time that so many slots take, if none runs an action.
    pub fn time_of(&self, slots: u32) -> i32 {
        slots as i32 * self.test_time
    }

    /// The combinations of the features' values.
    pub fn worlds(&self) -> f64 {
        self.features
            .iter()
            .map(|feature| feature.values.len() as f64)
            .product()
    }

    /// The locations of the product of the world, an automaton for each process, and the executive.
    pub fn product_states(&self) -> f64 {
        self.worlds() * libm::exp2(self.processes.len() as f64) * (self.actions.len() + 1) as f64
    }

    pub fn describe(&self, cube: &Cube) -> String {
        let literal = |&Literal { feature, values }: &Literal| {
            let Feature {
                name,
                values: names,
            } = &self.features[feature];
            let listed: Vec<&str> = members(values).map(|value| names[value].as_str()).collect();
            if let [only] = listed[..] {
                format!("{name} = {only}")
            } else {
                format!("{name} in {{{}}}", listed.join(", "))
            }
        };
        if cube.is_empty() {
            "always".to_owned()
        } else {
            cube.iter().map(literal).collect::<Vec<_>>().join(" and ")
        }
    }

    /// `cube` in the syntax that C and UPPAAL share, with `name` for each feature's variable.
    pub fn expression(cube: &Cube, name: impl Fn(usize) -> String) -> String {
        let literal = |&Literal { feature, values }: &Literal| {
            let tests: Vec<String> = members(values)
                .map(|value| format!("{} == {value}", name(feature)))
                .collect();
            if let [only] = &tests[..] {
                only.clone()
            } else {
                format!("({})", tests.join(" || "))
            }
        };
        if cube.is_empty() {
            "1".to_owned()
        } else {
            cube.iter().map(literal).collect::<Vec<_>>().join(" && ")
        }
    }
}
