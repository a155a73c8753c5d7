use super::axis::AxisSpec;
use super::*;
use crate::api::testing::problem;
use fastrand::Rng;
use std::f64::consts::PI;

fn axis(range: [f64; 2], cells: usize, periodic: bool) -> Axis {
    Axis::new(AxisSpec {
        name: "x".into(),
        range,
        cells,
        periodic,
        noise: 0.0,
    })
}

#[test]
fn cells_are_half_open_at_every_edge() {
    let mut rng = Rng::with_seed(1);
    for round in 0..600 {
        let ends = [rng.f64() * 20.0 - 10.0, rng.f64() * 20.0 + 11.0];
        let range = ends.map(|end| [end, (end * 100.0).round() / 100.0, end.round()][round % 3]);
        let axis = axis(
            range,
            if round % 2 == 0 {
                rng.usize(1..300)
            } else {
                64
            },
            false,
        );
        for k in 0..=axis.cells {
            assert_eq!(axis.cell(axis.edge(k)), (k < axis.cells).then_some(k));
            assert_eq!(axis.cell(axis.edge(k).next_down()), k.checked_sub(1));
            let stray = (k as f64).mul_add(axis.width, axis.lo) - axis.edge(k);
            assert!(stray.abs() <= axis.slack * axis.width);
        }
    }
}

#[test]
fn decimal_edges_are_the_numbers_that_people_type() {
    let axis = axis([-0.1, 10.1], 51, false);
    for k in 0..=51 {
        assert_eq!(
            axis.edge(k),
            format!("{}e-1", 2 * k as i32 - 1).parse::<f64>().unwrap()
        );
    }
    let model = "period = 1\nstate.x = { range = [0, 1], step = 0.3 }\n\
        input.u = { range = [0, 0.6], count = 4 }";
    let model = problem(&format!("{model}\ndynamics.x = 'u'"), "formula = 'true'")
        .to_grid()
        .model;
    assert_eq!(
        (model.cells(), &model.inputs[0].values[..]),
        (4, &[0.0, 0.2, 0.4, 0.6][..])
    );
}

#[test]
fn a_step_that_divides_a_range_far_from_zero_is_kept() {
    for start in (0..40).map(|k| 101_325.0 + f64::from(k) / 10.0) {
        let state = format!(
            "state.p = {{ range = [{start:.1}, {:.1}], step = 0.1 }}",
            start + 0.3
        );
        assert_eq!(
            problem(
                &format!("period = 1\n{state}\ndynamics.p = 0"),
                "formula = 'true'"
            )
            .to_grid()
            .model
            .cells(),
            3,
            "{state}"
        );
    }
}

#[test]
fn periodic_values_wrap() {
    let axis = axis([-PI, PI], 60, true);
    assert_eq!(
        [0.0, PI, 3.2, -3.2, 0.05 + 2000.0 * PI].map(|x| axis.cell(x)),
        [30, 0, 0, 59, 30].map(Some)
    );
    assert_eq!(
        [f64::NAN, f64::INFINITY, 1e300].map(|x| axis.cell(x)),
        [None; 3]
    );
}

#[test]
fn a_periodic_value_is_in_the_cell_of_its_exact_remainder() {
    // Every number here is a whole multiple of 2^-90, so integers compute the remainder exactly.
    let whole = |x: f64| libm::scalbn(x, 90) as i128;
    let mut rng = Rng::with_seed(1);
    let ranges = [
        [0.0, 8.0],
        [-3.0, 9.0],
        [-PI, PI],
        [0.0, 0.2],
        [100.1, 103.3],
        [-7.7, -4.1],
    ];
    for range in ranges {
        let axis = axis(range, 12, true);
        assert_eq!(whole(axis.span()), whole(axis.hi) - whole(axis.lo));
        for _ in 0..20_000 {
            let turns = f64::from(rng.i32(-7..8) << rng.choice([0, 0, 7, 20]).unwrap());
            let near = axis.edge(rng.usize(..=12)) + turns * axis.span();
            let beside = [near, near.next_up(), near.next_down(), -(2.0_f64.powi(-80))];
            let x = rng.choice(beside).unwrap();
            if x.is_subnormal() {
                continue;
            }
            let offset = whole(x) - whole(axis.lo);
            let exact = whole(axis.lo) + offset.rem_euclid(whole(axis.span()));
            let wrapped = axis.wrap(x).unwrap();
            assert!(
                whole(wrapped) == exact
                    || (whole(wrapped)..whole(wrapped.next_up())).contains(&exact),
                "{x:?} in {range:?}"
            );
            let cell = (1..12).filter(|&k| whole(axis.edge(k)) <= exact).count();
            assert_eq!(axis.cell(x), Some(cell), "{x:?} in {range:?}");
            let turns = offset.div_euclid(whole(axis.span())) as i64;
            assert_eq!(axis.index(x), 12 * turns + cell as i64);
        }
    }
}

#[test]
fn box_sides_are_closed_off_a_grid_line_and_wrap() {
    let model = "period = 1\nepsilon = 0.05\nstate.x = { range = [0, 1] }\n\
            state.a = { range = [0, 4], periodic = true }
        input.u = { values = [1, 2] }\ndynamics = { x = 0, a = 'u' }";
    let spec = "formula = 'p & q'\npredicates.p = { x = [0.25, '0.1 * 7'] }\n\
        predicates.q = { a = [-1, 0.55], u = 2 }";
    let problem = problem(model, spec).to_grid();
    let [Atom::Predicate(p), Atom::Predicate(q)] = &problem.atoms[..] else {
        panic!("two predicates")
    };
    assert_eq!(problem.model.cells(), 400);
    assert_eq!(
        [0.24, 0.25, 0.69, 0.7].map(|x| p.holds(&[x, 0.0, 1.0])),
        [false, true, true, false].map(Some)
    );
    assert_eq!(
        [2.9, 3.0, 0.55, 0.56].map(|a| q.holds(&[0.0, a, 2.0])),
        [false, true, true, false].map(Some)
    );
    assert_eq!(q.holds(&[0.0, 0.0, 1.0]), Some(false));
}

#[test]
fn initial_cells_are_those_that_the_set_meets() {
    let model =
        "period = 1\nstate.x = { range = [0, 1], cells = 10, periodic = true }\ndynamics.x = 0";
    let cases = [
        ("0.3", 3, 1),
        ("[0.5, 0.7]", 5, 2),
        ("[0.55, 0.75]", 5, 3),
        ("[-0.1, 0.1]", 9, 2),
        ("1", 0, 1),
    ];
    for (side, first, count) in cases {
        let problem = problem(model, &format!("formula = 'true'\ninitial.x = {side}")).to_grid();
        assert_eq!(
            problem.initial.unwrap().cells,
            [CellRange { first, count }],
            "{side}"
        );
    }
}
