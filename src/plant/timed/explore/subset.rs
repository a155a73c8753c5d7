//! A subset of a node's zone.
//!
//! Most are nothing or all of it, and those take no memory. The zone isn't stored, so the methods
//! that need it are given it. A proper subset keeps its complement too, since games ask for both.

use crate::zone::{Federation, Zone};
use std::rc::Rc;

#[derive(Clone, Debug, Default)]
pub enum Subset {
    #[default]
    Nothing,
    Everything,
    Proper(Rc<Partition>),
}

/// Two parts that make up a zone. Neither is empty.
#[derive(Debug)]
pub struct Partition {
    inside: Federation,
    outside: Federation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Inside,
    Outside,
}

impl Subset {
    /// `inside` must lie in `zone`.
    pub fn new(inside: Federation, zone: &Zone) -> Self {
        if inside.is_empty() {
            return Self::Nothing;
        } else if inside.zones().contains(zone) {
            return Self::Everything;
        }
        let inside = inside.merged();
        let outside = Federation::from(zone.clone()).minus(&inside).merged();
        if outside.is_empty() {
            Self::Everything
        } else {
            Self::Proper(Rc::new(Partition { inside, outside }))
        }
    }

    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Nothing)
    }

    pub fn is_everything(&self) -> bool {
        matches!(self, Self::Everything)
    }

    /// The zones on one side, without a copy. `None` stands for the whole zone.
    pub fn side(&self, side: Side) -> Option<&[Zone]> {
        match (self, side) {
            (Self::Proper(parts), Side::Inside) => Some(parts.inside.zones()),
            (Self::Proper(parts), Side::Outside) => Some(parts.outside.zones()),
            (Self::Everything, Side::Inside) | (Self::Nothing, Side::Outside) => None,
            (Self::Everything, Side::Outside) | (Self::Nothing, Side::Inside) => Some(&[]),
        }
    }

    pub fn inside(&self, zone: &Zone) -> Federation {
        match self {
            Self::Nothing => Federation::default(),
            Self::Everything => zone.clone().into(),
            Self::Proper(parts) => parts.inside.clone(),
        }
    }

    pub fn outside(&self, zone: &Zone) -> Federation {
        match self {
            Self::Nothing => zone.clone().into(),
            Self::Everything => Federation::default(),
            Self::Proper(parts) => parts.outside.clone(),
        }
    }

    pub fn complement(&self) -> Self {
        match self {
            Self::Nothing => Self::Everything,
            Self::Everything => Self::Nothing,
            Self::Proper(parts) => Self::Proper(Rc::new(Partition {
                inside: parts.outside.clone(),
                outside: parts.inside.clone(),
            })),
        }
    }

    /// The part of `set` that lies in this.
    pub fn clip(&self, set: Federation) -> Federation {
        match self {
            Self::Nothing => Federation::default(),
            Self::Everything => set,
            Self::Proper(parts) => set.intersection(&parts.inside),
        }
    }

    /// The part of `set` that lies outside this.
    pub fn remove_from(&self, set: Federation) -> Federation {
        match self {
            Self::Nothing => set,
            Self::Everything => Federation::default(),
            Self::Proper(parts) => set.minus(&parts.inside),
        }
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nothing, _) | (_, Self::Everything) => true,
            (Self::Proper(a), Self::Proper(b)) => {
                Rc::ptr_eq(a, b) || !a.inside.zones().iter().any(|zone| b.outside.meets(zone))
            }
            _ => false,
        }
    }

    /// `zone` is asked for only if neither lies in the other.
    pub fn union(&self, other: &Self, zone: impl FnOnce() -> Zone) -> Self {
        match (self, other) {
            _ if self.is_subset(other) => other.clone(),
            (Self::Proper(a), Self::Proper(b)) if !other.is_subset(self) => {
                let zones = a.inside.zones().iter().chain(b.inside.zones());
                Self::new(zones.cloned().collect(), &zone())
            }
            _ => self.clone(),
        }
    }

    /// `zone` is asked for only if neither lies in the other.
    pub fn intersection(&self, other: &Self, zone: impl FnOnce() -> Zone) -> Self {
        match (self, other) {
            _ if self.is_subset(other) => self.clone(),
            (Self::Proper(a), Self::Proper(b)) if !other.is_subset(self) => {
                Self::new(a.inside.intersection(&b.inside), &zone())
            }
            _ => other.clone(),
        }
    }

    /// The zones that it stores.
    pub fn zone_count(&self) -> usize {
        match self {
            Self::Proper(parts) => parts.inside.zones().len() + parts.outside.zones().len(),
            _ => 0,
        }
    }
}
