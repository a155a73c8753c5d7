//! Good controllers pass. One changed entry passes only if the plain game says that it is still
//! good.

use super::flow::Flow;
use crate::api::testing::{game, problem, read};
use crate::expr::Interval;
use crate::ltl::Hold;
use crate::plant::grid::controller::Move;
use crate::plant::sampled::outcome::Outcome;
use crate::{Controller, Options, Verdict, verify};
use crate::{Problem, synthesize};
use fastrand::Rng;

fn solved(problem: &Problem) -> Controller {
    synthesize(problem, &Options::default())
        .unwrap()
        .controller
        .expect("realizable")
}

fn verdict(controller: &Controller) -> Verdict {
    verify(controller, &Options::default()).unwrap()
}

#[test]
fn the_plain_enclosure_holds_known_solutions_and_tightens_with_the_square_of_the_step() {
    let model = "period = 1\nstate.x = { range = [-4, 4], cells = 80 }\n\
        state.y = { range = [-4, 4], cells = 8 }
        state.z = { range = [0, 4], cells = 40 }\n\
            dynamics = { x = '2 * y', y = '-2 * x', z = '-z^2' }";
    let model = problem(model, "formula = 'true'").to_grid().model;
    let exact = |[x, y, z]: [f64; 3]| {
        [
            x * 2.0_f64.cos() + y * 2.0_f64.sin(),
            y * 2.0_f64.cos() - x * 2.0_f64.sin(),
            z / (1.0 + z),
        ]
    };
    let mut flow = Flow::new(&model, &model.dynamics, 1);
    let mut rng = Rng::with_seed(1);
    for _ in 0..50 {
        let centre = [0; 3].map(|_| 0.5 + rng.f64());
        for radius in [0.0, 0.03] {
            let images = [64, 256].map(|steps| {
                flow.image(
                    &centre.map(|value| Interval::point(value).widen(radius)),
                    steps,
                )
                .unwrap()
            });
            for corner in 0..8 {
                let end = exact([0, 1, 2].map(|at| {
                    centre[at]
                        + if corner >> at & 1 == 0 {
                            radius
                        } else {
                            -radius
                        }
                }));
                for image in &images {
                    let holds_end = |at: usize| image.ends[at].widen(1e-14).contains(end[at]);
                    assert!((0..3).all(holds_end));
                }
            }
            assert!(
                radius > 0.0
                    || (0..3)
                        .all(|at| images[1].ends[at].radius() < images[0].ends[at].radius() / 10.0)
            );
        }
    }
}

const LINE: &str = "period = 1\nstate.x = { range = [0, 2], cells = 20 }\n\
    input.u.values = [0, -1, 1]\ndynamics.x = '0.25 * u'";

/// The cells to which an input takes a cell of `LINE`.
fn successors(cell: usize, input: usize) -> Vec<isize> {
    [&[0][..], &[-3, -2], &[2, 3]][input]
        .iter()
        .map(|by| cell as isize + by)
        .collect()
}

#[test]
fn every_change_of_one_input_is_judged_as_brute_force_does() {
    let goal = 15..20;
    let wall = 0..3;
    let good = solved(&problem(
        LINE,
        "formula = '!wall U goal'\npredicates = { goal = 'x >= 1.5', wall = 'x < 0.3' }",
    ));
    let mut rejected = 0;
    for (cell, input) in
        (wall.end..goal.start).flat_map(|cell| (0..3).map(move |input| (cell, input)))
    {
        let changed = good.with_strategy(|strategy| {
            strategy.replace(
                0,
                &[cell],
                Some(Move {
                    outcome: Outcome::Next(0),
                    input,
                    hold: Hold::ONE,
                }),
            );
        });
        let mut reaches: Vec<isize> = goal.clone().map(|cell| cell as isize).collect();
        for from in (0..20).flat_map(|_| wall.end..goal.start) {
            if successors(
                from,
                changed.as_grid().strategy.find(0, &[from]).unwrap().input,
            )
            .iter()
            .all(|to| reaches.contains(to))
            {
                reaches.push(from as isize);
            }
        }
        let found = verdict(&changed);
        assert_eq!(
            found.valid,
            (wall.end..20).all(|cell| reaches.contains(&(cell as isize))),
            "{cell} {input}: {found:?}"
        );
        assert!(
            found
                .failure
                .is_none_or(|failure| failure.contains("x=") && failure.contains("u="))
        );
        rejected += usize::from(!found.valid);
    }
    assert_eq!(rejected, 24);
}

#[test]
fn a_grids_bound_on_its_steps_must_hold_to_the_sample() {
    let spec = "formula = 'F goal & G !wall'\npredicates = { goal = 'x >= 1.5', wall = 'x < 0.3' }";
    let good = solved(&problem(LINE, spec));
    // From cell 3 to cell 15, by two cells at the least.
    assert_eq!(good.as_grid().strategy.steps, Some(6));
    for claimed in 0..9 {
        let changed = good.with_strategy(|strategy| {
            strategy.steps = Some(claimed);
        });
        let failure = verdict(&changed).failure;
        assert_eq!(failure.is_some(), claimed < 6);
        assert!(
            failure.is_none_or(|text| text.contains("take 6 steps") && text.contains("x=0.35"))
        );
    }
}

#[test]
fn each_kind_of_fault_is_named() {
    let spec = "formula = 'G !wall & GF a & GF b & G(f -> slow)'\nassume = 'GF !f'\n\
            environment = ['f']\ninitial.x = 1.05
        predicates = { a = 'x >= 1.5', b = 'x < 0.8', wall = 'x < 0.3', slow = 'u == 0' }";
    let good = solved(&problem(LINE, spec));
    assert!(verdict(&good).valid);
    let onward = |next, input| {
        Some(Move {
            outcome: Outcome::Next(next),
            input,
            hold: Hold::ONE,
        })
    };
    let changes = [
        (false, 10, None, "initial"),
        (false, 12, None, "can leave"),
        (
            true,
            12,
            onward(0, 2),
            "x=1.25 with u=1: the formula can be violated",
        ),
        (
            false,
            4,
            onward(0, 1),
            "x=0.45 with u=-1: the state can leave",
        ),
        (
            false,
            12,
            onward(0, 0),
            "x=1.25 with u=0: a run can come back",
        ),
    ];
    for (signal, cell, chosen, cause) in changes {
        let changed = good.with_strategy(|strategy| {
            strategy.replace(strategy.case(0, |_| signal), &[cell], chosen);
        });
        let failure = verdict(&changed).failure.expect(cause);
        assert!(failure.contains(cause), "{failure}");
    }
}

#[test]
fn a_controller_is_checked_against_the_plant_and_the_formula_that_it_carries() {
    let spec =
        "formula = '!wall U goal'\npredicates = { goal = 'x >= 1.5', wall = { x = [0.9, 1] } }";
    let jumper = LINE.replace("[0, -1, 1]", "[0, 0.6, 1, 2]");
    let good = solved(&problem(&jumper, spec)).as_grid().clone();
    let others = [
        (jumper.clone(), spec.to_owned(), true),
        (jumper.replace("0.25", "0.15"), spec.to_owned(), false),
        (
            jumper.clone(),
            format!("between_samples = true\n{spec}"),
            false,
        ),
    ];
    for (model, spec, is_valid) in others {
        let other = Controller::of_grid(
            problem(&model, &spec).to_grid().into(),
            good.strategy.clone(),
        );
        assert_eq!(verdict(&other).valid, is_valid, "{model}\n{spec}");
    }
}

#[test]
fn random_controllers_pass_almost_without_the_synthesizers_enclosures() {
    let mut rng = Rng::with_seed(1);
    let mut checked = 0;
    let mut borrowing = 0;
    for round in 0..100 {
        let (problem, context) =
            crate::plant::grid::solve::tests::liveness::random_problem(&mut rng, round % 17);
        let Some(controller) = synthesize(&problem, &Options::default())
            .unwrap()
            .controller
        else {
            continue;
        };
        let found = verdict(&controller);
        assert!(found.valid, "{context}\n{found:?}");
        (checked, borrowing) = (
            checked + 1,
            borrowing + usize::from(found.borrowed_enclosures > 0),
        );
    }
    assert!(
        checked > 25 && borrowing * 10 <= checked,
        "{borrowing} of {checked}"
    );
}

#[test]
fn stiff_and_sliding_plants_pass_and_say_what_was_borrowed() {
    for (kind, rate, borrows) in [
        ("ode", "1e5 * (1 + u - x)", true),
        ("ode", "u - 3 * sign(x - 1.05)", true),
        ("map", "x + u", false),
    ] {
        let model = format!(
            "period = 1\nstate.x = {{ range = [-4, 4], cells = 16 }}\n\
                input.u.values = [0, -1, 1]\ndynamics.x = '{rate}'"
        );
        let found = verdict(&solved(
            &read(
                kind,
                &model,
                "formula = 'F G p'\npredicates.p = { x = [0.5, 2] }",
                None,
            )
            .unwrap(),
        ));
        assert!(
            found.valid && (borrows || found.borrowed_enclosures == 0),
            "{rate}: {found:?}"
        );
    }
}

#[test]
fn a_games_bound_on_its_steps_must_hold_to_the_sample() {
    let model = "controller.x.range = [0, 5]\nenvironment.y = 'bool'\n\
        transitions.controller = \"x' <= x + 1\"";
    // From 0 the counter is at 5 in sample 5, and its next value is 5 a sample sooner.
    for (formula, bound) in [("F top", 5), ("F(top & X top) & G ok", 6), ("F topping", 4)] {
        let predicates = "{ top = 'x == 5', topping = \"x' == 5\", ok = 'true' }";
        let spec = format!("formula = '{formula}'\npredicates = {predicates}");
        let good = solved(&game(model, &spec));
        assert_eq!(good.as_game().policy.steps, Some(bound));
        for claimed in [0, bound - 1, bound, usize::MAX] {
            let changed = good.with_policy(|policy| policy.steps = Some(claimed));
            let failure = verdict(&changed).failure;
            let is_late = failure.map(|failure| failure.contains("worst_case_steps"));
            assert_eq!(is_late, (claimed < bound).then_some(true), "{formula}");
        }
    }
}

#[test]
fn a_games_changed_functions_are_rejected() {
    let model = "controller.x.range = [0, 5]\nenvironment.y = 'bool'\n\
        transitions.controller = \"abs(x' - x) <= 1 & (y -> x' == x)\"";
    let good = solved(&game(
        model,
        "formula = 'G !bad & GF low & GF high'\nassume = 'GF !y'\n\
            predicates = { bad = 'x == 0', low = 'x == 1', high = 'x == 4' }",
    ));
    assert!(verdict(&good).valid);
    type Change = fn(&mut crate::plant::discrete::controller::Policy);
    let changes: [(Change, &str); 5] = [
        (|policy| policy.next[0][2] = 0, "not legal"),
        (|policy| policy.next[3][0] = 0, "no ranking"),
        (|policy| policy.finishing = 1, "before the formula"),
        (|policy| policy.winning = 1, "x=0"),
        (|policy| policy.starts_done = true, "before the formula"),
    ];
    for (change, cause) in changes {
        let changed = good.with_policy(change);
        let failure = verdict(&changed).failure.expect(cause);
        assert!(failure.contains(cause), "{failure}");
    }
}
