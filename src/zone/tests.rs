//! Every operation against its definition, on sampled points.

use super::bound::{Bound, Constraint, Reset};
use super::dbm::Zone;
use super::extrapolation::{Extrapolation, LuBounds};
use super::federation::Federation;
use super::valuation::Valuation;
use fastrand::Rng;

const CLOCKS: usize = 3;
/// Points lie on quarters, which meets every region of three clocks. Delays need eighths.
const DELAYS: std::ops::Range<i32> = 0..80;

fn constraint(rng: &mut Rng) -> Constraint {
    let left = rng.usize(0..=CLOCKS);
    let right = (left + rng.usize(1..=CLOCKS)) % (CLOCKS + 1);
    let value = rng.i32(if right == 0 { 0..=4 } else { -3..=2 });
    let bound = if rng.bool() {
        Bound::below(value)
    } else {
        Bound::at_most(value)
    };
    Constraint::new(left, right, bound)
}

/// With the constraints that it was made from.
fn zone(rng: &mut Rng) -> (Zone, Vec<Constraint>) {
    loop {
        let constraints: Vec<_> = (0..rng.usize(0..6)).map(|_| constraint(rng)).collect();
        if let Some(zone) = Zone::everything(CLOCKS).with(&constraints) {
            return (zone, constraints);
        }
    }
}

fn federation(rng: &mut Rng) -> Federation {
    (0..rng.usize(0..5)).map(|_| zone(rng).0).collect()
}

fn point(rng: &mut Rng) -> Valuation {
    let values = (0..CLOCKS).map(|_| f64::from(rng.i32(0..20)) / 4.0);
    Valuation([0.0].into_iter().chain(values).collect())
}

fn meets(point: &Valuation, constraints: impl IntoIterator<Item = Constraint>) -> bool {
    constraints.into_iter().all(|constraint| {
        let difference = point.0[constraint.clocks().0] - point.0[constraint.clocks().1];
        let limit = f64::from(constraint.bound.value());
        if constraint.bound.is_strict() {
            difference < limit
        } else {
            difference <= limit
        }
    })
}

fn holds(set: &Federation, point: &Valuation) -> bool {
    set.zones()
        .iter()
        .any(|zone| meets(point, zone.constraints()))
}

fn later(point: &Valuation, eighths: i32) -> Valuation {
    let mut point = point.clone();
    point.wait(f64::from(eighths) / 8.0);
    point
}

#[track_caller]
fn assert_tight(zone: &Zone) {
    assert_eq!(
        Zone::everything(CLOCKS)
            .with(&zone.constraints().collect::<Vec<_>>())
            .as_ref(),
        Some(zone)
    );
}

/// A random zone, and what each operation makes of it.
struct Case {
    zone: Zone,
    /// What `zone` was made from, and so the definition that the results are held to.
    constraints: Vec<Constraint>,
    other: Zone,
    other_constraints: Vec<Constraint>,
    reset: Reset,
    future: Zone,
    past: Zone,
    after_reset: Zone,
    before_reset: Option<Zone>,
    extrapolated: Zone,
    intersection: Option<Zone>,
}

impl Case {
    fn random(rng: &mut Rng) -> Self {
        let (zone, constraints) = self::zone(rng);
        let (other, other_constraints) = self::zone(rng);
        let reset = Reset {
            clock: rng.u16(1..=3),
            value: rng.i32(0..3),
        };
        let bounds: Vec<_> = (0..=CLOCKS)
            .map(|_| LuBounds {
                lower: rng.i32(-1..3),
                upper: rng.i32(-1..3),
            })
            .collect();
        let extrapolation = if rng.bool() {
            Extrapolation::Lu
        } else {
            Extrapolation::LuPlus
        };
        let changed = |change: &dyn Fn(&mut Zone)| {
            let mut zone = zone.clone();
            change(&mut zone);
            zone
        };
        let mut before_reset = zone.clone();
        Self {
            future: changed(&Zone::future),
            past: changed(&Zone::past),
            after_reset: changed(&|zone| zone.reset(reset)),
            before_reset: before_reset.undo(&[reset]).then_some(before_reset),
            extrapolated: changed(&|zone| zone.extrapolate(&bounds, extrapolation)),
            intersection: zone.intersection(&other),
            zone,
            constraints,
            other,
            other_constraints,
            reset,
        }
    }

    fn has(&self, point: &Valuation) -> bool {
        meets(point, self.constraints.iter().copied())
    }

    fn check_matrices(&self) {
        [
            &self.future,
            &self.past,
            &self.after_reset,
            &self.extrapolated,
        ]
        .into_iter()
        .chain(&self.before_reset)
        .chain(&self.intersection)
        .for_each(assert_tight);
        assert!(self.zone.is_subset(&self.extrapolated));
        let everything = Zone::everything(CLOCKS);
        let rebuilt = everything.with(&self.zone.minimal_constraints(&everything));
        assert_eq!(rebuilt.as_ref(), Some(&self.zone));
    }

    fn check_sets(&self, point: &Valuation) {
        assert_eq!(point.is_in(&self.zone), self.has(point));
        assert_eq!(
            self.intersection.iter().any(|zone| point.is_in(zone)),
            self.has(point) && meets(point, self.other_constraints.iter().copied())
        );
        assert!(!self.zone.is_subset(&self.other) || !self.has(point) || point.is_in(&self.other));
    }

    fn check_resets(&self, point: &Valuation) {
        let with_value = |value: f64| {
            let mut point = point.clone();
            point.0[usize::from(self.reset.clock)] = value;
            point
        };
        let after = with_value(self.reset.value.into());
        assert_eq!(
            self.before_reset.iter().any(|zone| point.is_in(zone)),
            self.has(&after)
        );
        let was_in = (0..128).any(|eighths| self.has(&with_value(f64::from(eighths) / 8.0)));
        assert_eq!(point.is_in(&self.after_reset), was_in && *point == after);
    }

    fn check_delays(&self, point: &Valuation) {
        assert_eq!(
            point.is_in(&self.past),
            DELAYS.clone().any(|delay| self.has(&later(point, delay)))
        );
        let mut earlier = DELAYS
            .map(|delay| later(point, -delay))
            .filter(|point| point.0.iter().all(|&value| value >= 0.0));
        assert_eq!(
            point.is_in(&self.future),
            earlier.any(|point| self.has(&point))
        );
        let delays = point.delays(self.zone.constraints());
        for delay in DELAYS {
            assert_eq!(
                delays.is_some_and(|delays| delays.contains(f64::from(delay) / 8.0)),
                self.has(&later(point, delay))
            );
        }
        assert!(delays.is_none_or(|delays| delays.contains(delays.early(0.5))));
    }
}

#[test]
fn zones_agree_with_sampled_points() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1500 {
        let case = Case::random(&mut rng);
        case.check_matrices();
        for _ in 0..30 {
            let point = point(&mut rng);
            case.check_sets(&point);
            case.check_resets(&point);
            case.check_delays(&point);
        }
    }
}

#[test]
fn federations_agree_with_sampled_points() {
    let mut rng = Rng::with_seed(2);
    let everything = Zone::everything(CLOCKS);
    let mut merges = 0;
    for _ in 0..1000 {
        let good = federation(&mut rng);
        let bad = federation(&mut rng);
        let difference = good.clone().minus(&bad);
        let both = good.intersection(&bad);
        let merged = difference.clone().merged();
        let safe = good.clone().safe_past(&bad, &everything);
        merges += difference.zones().len() - merged.zones().len();
        let rejoined: Federation = difference.clone().into_iter().chain(both.clone()).collect();
        assert!(good.zones().iter().all(|zone| rejoined.covers(zone)));
        for _ in 0..40 {
            let point = point(&mut rng);
            let is_good = holds(&good, &point);
            let is_bad = holds(&bad, &point);
            assert_eq!(
                [&difference, &merged, &both].map(|set| holds(set, &point)),
                [is_good && !is_bad, is_good && !is_bad, is_good && is_bad]
            );
            assert_eq!(
                holds(&good.just_before(&everything), &point),
                holds(&good, &later(&point, 1))
            );
            let mut unharmed = DELAYS
                .map(|delay| later(&point, delay))
                .take_while(|point| !holds(&bad, point));
            assert_eq!(
                holds(&safe, &point),
                unharmed.any(|point| holds(&good, &point))
            );
        }
    }
    assert!(merges > 50, "{merges}");
}

#[test]
fn the_pieces_of_a_zone_merge_into_it() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..500 {
        let zone = zone(&mut rng).0;
        let cut = constraint(&mut rng);
        let pieces: Federation = [cut, cut.negated()]
            .into_iter()
            .filter_map(|side| zone.with(&[side]))
            .collect();
        assert_eq!(pieces.merged().zones(), [zone]);
    }
}
