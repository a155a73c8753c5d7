//! A subset of a node's zone. Most are nothing or all of it, and those take no memory.

use crate::timed::zone::{Federation, Zone};
use std::rc::Rc;

#[derive(Clone, Debug, Default)]
pub enum Share {
    #[default]
    Nothing,
    Everything,
    /// The subset and the rest of the zone, of which neither is empty.
    Some(Rc<[Federation; 2]>),
}

impl Share {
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
            Self::Some([inside, outside].into())
        }
    }

    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Nothing)
    }

    pub fn is_everything(&self) -> bool {
        matches!(self, Self::Everything)
    }

    /// The zones of the subset, or with `is_inside` false those of the rest. `None` stands for the whole zone.
    pub fn side(&self, is_inside: bool) -> Option<&[Zone]> {
        match self {
            Self::Some(sides) => Some(sides[usize::from(!is_inside)].zones()),
            _ if self.is_everything() == is_inside => None,
            _ => Some(&[]),
        }
    }

    pub fn inside(&self, zone: &Zone) -> Federation {
        match self {
            Self::Nothing => Federation::default(),
            Self::Everything => zone.clone().into(),
            Self::Some(sides) => sides[0].clone(),
        }
    }

    pub fn outside(&self, zone: &Zone) -> Federation {
        if let Self::Some(sides) = self {
            sides[1].clone()
        } else {
            self.complement().inside(zone)
        }
    }

    pub fn complement(&self) -> Self {
        match self {
            Self::Nothing => Self::Everything,
            Self::Everything => Self::Nothing,
            Self::Some(sides) => Self::Some([sides[1].clone(), sides[0].clone()].into()),
        }
    }

    /// The part of `set` that lies in this.
    pub fn clip(&self, set: Federation) -> Federation {
        match self {
            Self::Nothing => Federation::default(),
            Self::Everything => set,
            Self::Some(sides) => set.intersection(&sides[0]),
        }
    }

    /// The part of `set` that lies outside this.
    pub fn remove_from(&self, set: Federation) -> Federation {
        match self {
            Self::Nothing => set,
            Self::Everything => Federation::default(),
            Self::Some(sides) => set.minus(&sides[0]),
        }
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nothing, _) | (_, Self::Everything) => true,
            (Self::Some(a), Self::Some(b)) => {
                Rc::ptr_eq(a, b) || !a[0].zones().iter().any(|zone| b[1].meets(zone))
            }
            _ => false,
        }
    }

    /// The union or the intersection.
    pub fn combine(&self, other: &Self, is_union: bool, zone: impl FnOnce() -> Zone) -> Self {
        match (self, other) {
            _ if self.is_subset(other) => if is_union { other } else { self }.clone(),
            (Self::Some(a), Self::Some(b)) if !other.is_subset(self) => {
                let both = if is_union {
                    a[0].clone().into_iter().chain(b[0].clone()).collect()
                } else {
                    a[0].intersection(&b[0])
                };
                Self::new(both, &zone())
            }
            _ => if is_union { self } else { other }.clone(),
        }
    }

    pub fn zone_count(&self) -> usize {
        if let Self::Some(sides) = self {
            sides[0].zones().len() + sides[1].zones().len()
        } else {
            0
        }
    }
}
