//! Every operation against its definition, on sampled points.

use super::*;
use fastrand::Rng;

const CLOCKS: usize = 3;
/// Points lie on quarters, which meets every region of three clocks. Delays need eighths.
const DELAYS: std::ops::Range<i32> = 0..80;

fn constraint(rng: &mut Rng) -> Constraint {
    let left = rng.usize(0..=CLOCKS);
    let right = (left + rng.usize(1..=CLOCKS)) % (CLOCKS + 1);
    Constraint::new(
        left,
        right,
        Bound::new(rng.i32(if right == 0 { 0..=4 } else { -3..=2 }), rng.bool()),
    )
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
    Valuation(
        (0..=CLOCKS)
            .map(|clock| {
                if clock == 0 {
                    0.0
                } else {
                    f64::from(rng.i32(0..20)) / 4.0
                }
            })
            .collect(),
    )
}

fn meets(point: &Valuation, constraints: impl IntoIterator<Item = Constraint>) -> bool {
    constraints.into_iter().all(|constraint| {
        let (difference, limit) = (
            point.0[constraint.clocks().0] - point.0[constraint.clocks().1],
            f64::from(constraint.bound.value()),
        );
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

#[test]
fn zones_agree_with_sampled_points() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1500 {
        let ((zone, constraints), (other, others)) = (zone(&mut rng), zone(&mut rng));
        let reset = Reset {
            clock: rng.u16(1..=3),
            value: rng.i32(0..3),
        };
        let [mut future, mut past, mut after, mut before, mut wider] =
            [(); 5].map(|()| zone.clone());
        future.future();
        past.past();
        after.reset(reset);
        let before = before.undo(&[reset]).then_some(before);
        let ceilings: Vec<_> = (0..=CLOCKS)
            .map(|_| Ceiling {
                lower: rng.i32(-1..3),
                upper: rng.i32(-1..3),
            })
            .collect();
        wider.extrapolate(&ceilings, rng.bool());
        let both = zone.intersection(&other);
        [&future, &past, &after, &wider]
            .into_iter()
            .chain(&before)
            .chain(&both)
            .for_each(assert_tight);
        assert!(zone.is_subset(&wider));
        assert_eq!(
            Zone::everything(CLOCKS).with(&zone.essentials(&Zone::everything(CLOCKS))),
            Some(zone.clone())
        );
        for _ in 0..30 {
            let (point, is_in) = (point(&mut rng), |point: &Valuation| {
                meets(point, constraints.iter().copied())
            });
            let is_either =
                |zone: &Option<Zone>| zone.as_ref().is_some_and(|zone| point.is_in(zone));
            let with_value = |value: f64| {
                let mut point = point.clone();
                point.0[usize::from(reset.clock)] = value;
                point
            };
            assert_eq!(point.is_in(&zone), is_in(&point));
            assert_eq!(
                is_either(&both),
                is_in(&point) && meets(&point, others.iter().copied())
            );
            assert_eq!(
                point.is_in(&past),
                DELAYS.clone().any(|delay| is_in(&later(&point, delay)))
            );
            let earlier = DELAYS
                .map(|delay| later(&point, -delay))
                .filter(|point| point.0.iter().all(|&value| value >= 0.0));
            assert_eq!(
                point.is_in(&future),
                earlier.into_iter().any(|point| is_in(&point))
            );
            assert_eq!(is_either(&before), is_in(&with_value(reset.value.into())));
            let was_in = (0..128).any(|eighths| is_in(&with_value(f64::from(eighths) / 8.0)));
            assert_eq!(
                point.is_in(&after),
                was_in && point == with_value(reset.value.into())
            );
            assert!(!zone.is_subset(&other) || !is_in(&point) || point.is_in(&other));
            let delays = point.delays(zone.constraints());
            for delay in DELAYS {
                assert_eq!(
                    delays.is_some_and(|delays| delays.contains(f64::from(delay) / 8.0)),
                    is_in(&later(&point, delay))
                );
            }
            assert!(delays.is_none_or(|delays| delays.contains(delays.early(0.5))));
        }
    }
}

#[test]
fn federations_agree_with_sampled_points() {
    let (mut rng, everything, mut merges) = (Rng::with_seed(2), Zone::everything(CLOCKS), 0);
    for _ in 0..1000 {
        let (good, bad) = (federation(&mut rng), federation(&mut rng));
        let (difference, both) = (good.clone().minus(&bad), good.intersection(&bad));
        let (merged, safe) = (
            difference.clone().merged(),
            good.clone().safe_past(&bad, &everything),
        );
        merges += difference.zones().len() - merged.zones().len();
        let rejoined: Federation = difference.clone().into_iter().chain(both.clone()).collect();
        assert!(good.zones().iter().all(|zone| rejoined.covers(zone)));
        for _ in 0..40 {
            let point = point(&mut rng);
            let (is_good, is_bad) = (holds(&good, &point), holds(&bad, &point));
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
        let (zone, cut) = (zone(&mut rng).0, constraint(&mut rng));
        let pieces: Federation = [cut, cut.negated()]
            .into_iter()
            .filter_map(|side| zone.with(&[side]))
            .collect();
        assert_eq!(pieces.merged().zones(), [zone]);
    }
}
