//! Federations: finite unions of zones, which unlike zones are closed under complement.
//!
//! The zones may overlap, but none lies inside another. A set has many such forms, so there is no
//! `==`.

use super::bound::{Bound, Constraint};
use super::dbm::Zone;

#[derive(Clone, Debug, Default)]
pub struct Federation(Vec<Zone>);

impl Zone {
    /// Adds to `pieces` disjoint zones that make up what `other` leaves of this one.
    fn subtract(self, other: &Self, pieces: &mut Vec<Self>) {
        if self.is_subset(other) {
            return;
        }
        let mut rest = self.clone();
        let first = pieces.len();
        for constraint in other.constraints() {
            pieces.extend(rest.with(&[constraint.negated()]));
            if !rest.constrain(constraint) {
                // The zones don't meet after all, so this one stays whole.
                pieces.truncate(first);
                return pieces.push(self);
            }
        }
    }

    /// The union, if it is a zone: if no point of the hull breaks both a bound of this zone and one
    /// of the other (Bagnara, Hill and Zaffanella 2010).
    fn merged(&self, other: &Self) -> Option<Self> {
        let hull = |left: u16, right: u16| {
            self.get(left.into(), right.into())
                .max(other.get(left.into(), right.into()))
        };
        let exclude = |a: Constraint, b: Constraint| {
            // Both are broken at once unless they close a negative cycle with two bounds of the
            // hull.
            let across = [hull(a.left, b.right), hull(b.left, a.right)];
            if across.contains(&Bound::NONE) {
                return false;
            }
            let there = a.negated().bound.plus(across[0]);
            let back = b.negated().bound.plus(across[1]);
            there.plus(back) < Bound::ZERO
        };
        let is_convex = self
            .tighter_than(other)
            .all(|a| other.tighter_than(self).all(|b| exclude(a, b)));
        is_convex.then(|| self.hull(other))
    }

    fn tighter_than(&self, other: &Self) -> impl Iterator<Item = Constraint> {
        let size = self.clocks() + 1;
        let pairs = self.entries().iter().zip(other.entries()).enumerate();
        pairs
            .filter(|(_, (own, theirs))| own < theirs)
            .map(move |(at, (&own, _))| Constraint::new(at / size, at % size, own))
    }
}

impl Federation {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn zones(&self) -> &[Zone] {
        &self.0
    }

    pub fn add(&mut self, zone: Zone) {
        if !self.0.iter().any(|old| zone.is_subset(old)) {
            self.0.retain(|old| !old.is_subset(&zone));
            self.0.push(zone);
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.0
            .iter()
            .flat_map(|a| other.0.iter().filter_map(|b| a.intersection(b)))
            .collect()
    }

    pub fn within(&self, zone: &Zone) -> Self {
        self.0
            .iter()
            .filter_map(|own| own.intersection(zone))
            .collect()
    }

    pub fn meets(&self, zone: &Zone) -> bool {
        self.0.iter().any(|own| own.intersection(zone).is_some())
    }

    fn minus_zone(mut self, zone: &Zone) -> Self {
        let mut pieces = Vec::new();
        self.0
            .extract_if(.., |own| !own.is_apart(zone))
            .for_each(|own| own.subtract(zone, &mut pieces));
        self.extend(pieces);
        self
    }

    pub fn minus(mut self, other: &Self) -> Self {
        self.0
            .retain(|own| !other.0.iter().any(|zone| own.is_subset(zone)));
        let mut merged_at = self.0.len().max(8);
        for zone in &other.0 {
            if self.is_empty() {
                break;
            }
            self = self.minus_zone(zone);
            // Fragments multiply unless they are put together again now and then.
            if self.0.len() > 3 * merged_at {
                self = self.merged();
                merged_at = self.0.len().max(8);
            }
        }
        self
    }

    pub fn covers(&self, zone: &Zone) -> bool {
        self.0.iter().any(|own| zone.is_subset(own))
            || Self::from(zone.clone()).minus(self).is_empty()
    }

    /// The same set, in which no two zones have a zone for their union.
    pub fn merged(self) -> Self {
        let mut done = Self::default();
        for mut zone in self.0 {
            while let Some((at, union)) = done.first_convex_union(&zone) {
                done.0.swap_remove(at);
                zone = union;
            }
            done.add(zone);
        }
        done
    }

    /// The index of the first zone whose union with `zone` is a zone, and that union.
    fn first_convex_union(&self, zone: &Zone) -> Option<(usize, Zone)> {
        let mut zones = self.0.iter().enumerate();
        zones.find_map(|(at, own)| Some((at, own.merged(zone)?)))
    }

    /// The valuations of `within` from which a delay leads into this set.
    pub fn past(&self, within: &Zone) -> Self {
        let past = |mut zone: Zone| {
            zone.past();
            zone.intersect(within).then_some(zone)
        };
        self.0.iter().cloned().filter_map(past).collect()
    }

    /// The valuations of `within` from which every short enough delay leads into this set.
    pub fn just_before(&self, within: &Zone) -> Self {
        let shift = |constraint: Constraint| match constraint.clocks() {
            (0, _) => Constraint {
                bound: Bound::at_most(constraint.bound.value()),
                ..constraint
            },
            (_, 0) => Constraint {
                bound: Bound::below(constraint.bound.value()),
                ..constraint
            },
            _ => constraint,
        };
        self.0
            .iter()
            .filter_map(|zone| within.with(&zone.constraints().map(shift).collect::<Vec<_>>()))
            .collect()
    }

    /// The safe timed predecessor: the valuations of `within` from which a delay leads into this
    /// set without touching `bad`, at either end or between.
    pub fn safe_past(self, bad: &Self, within: &Zone) -> Self {
        let mut safe = Self::default();
        for mut zone in self.minus(bad).merged().0 {
            zone.past();
            if zone.intersect(within) {
                // The good zone is convex and misses `bad`, so a bad point in its past lies before
                // it.
                let blocked = bad.within(&zone).past(&zone);
                safe.extend(Self::from(zone).minus(&blocked));
            }
        }
        safe
    }
}

impl From<Zone> for Federation {
    fn from(zone: Zone) -> Self {
        Self(vec![zone])
    }
}

impl Extend<Zone> for Federation {
    fn extend<I: IntoIterator<Item = Zone>>(&mut self, zones: I) {
        zones.into_iter().for_each(|zone| self.add(zone));
    }
}

impl FromIterator<Zone> for Federation {
    fn from_iter<I: IntoIterator<Item = Zone>>(zones: I) -> Self {
        let mut all = Self::default();
        all.extend(zones);
        all
    }
}

impl IntoIterator for Federation {
    type Item = Zone;
    type IntoIter = std::vec::IntoIter<Zone>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
