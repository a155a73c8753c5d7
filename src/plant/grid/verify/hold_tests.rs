//! The check of holds, on controllers that are made wrong on purpose.

use crate::api::testing::problem;
use crate::ltl::Hold;
use crate::plant::grid::controller::Move;
use crate::{Controller, Options, synthesize, verify};

/// A point that moves by 0.3 cells in a sample.
const SLOW: &str = "period = 1
    state.x = { range = [0, 40], cells = 40 }
    input.u.values = [0, 1, -1]
    dynamics.x = '0.3 * u'";
const FORWARDS: usize = 1;

fn solved(model: &str, spec: &str) -> Controller {
    let found = synthesize(&problem(model, spec), &Options::default()).unwrap();
    let controller = found.controller.expect("realizable");
    assert_eq!(failure(&controller), None);
    controller
}

fn failure(controller: &Controller) -> Option<String> {
    verify(controller, &Options::default()).unwrap().failure
}

/// With the move of `cell` in the first table replaced.
fn changed(controller: &Controller, cell: usize, change: impl Fn(Move) -> Move) -> Controller {
    controller.with_strategy(|strategy| {
        let old = strategy.find(0, &[cell]).expect("the cell wins");
        strategy.replace(0, &[cell], Some(change(old)));
    })
}

#[test]
fn a_hold_that_passes_through_a_wall_is_rejected_though_it_ends_safely() {
    let jumping_with = |formula: &str| {
        let spec = format!(
            "formula = '{formula}'\ninitial.x = 8
            predicates = {{ low = 'x < 4', high = 'x >= 30', wall = {{ x = [10, 11] }} }}"
        );
        // A fourth level fits in the bits that three take.
        let longer = solved(SLOW, &spec)
            .with_strategy(|strategy| strategy.actions.holds.push(Hold::For(16)));
        // This goes from cell 8 to cells 12 and 13.
        let jump = |old| Move {
            input: FORWARDS,
            hold: Hold::For(16),
            ..old
        };
        failure(&changed(&longer, 8, jump))
    };
    assert_eq!(jumping_with("G F high"), None);
    let failure = jumping_with("(G F low | G F high) & G !wall").unwrap();
    assert!(
        failure.contains("violated while the input is kept"),
        "{failure}"
    );
}

#[test]
fn the_worst_case_counts_the_samples_of_each_hold() {
    let good = solved(
        SLOW,
        "formula = 'F goal'\npredicates.goal = 'x >= 30'\ninitial.x = 1",
    );
    // From cell 0, each of 30 holds of 4 samples is sure of only one cell.
    assert_eq!(good.as_grid().strategy.steps, Some(120));
    let boasting = good.with_strategy(|strategy| strategy.steps = Some(119));
    let failure = failure(&boasting).unwrap();
    assert!(failure.contains("can take 120 steps"), "{failure}");
}

#[test]
fn a_signal_inside_a_hold_is_not_overlooked() {
    let spec = "formula = 'G F goal & G(alarm -> stop)'\nenvironment = ['alarm']
        assume = 'G F !alarm'\npredicates = { goal = 'x >= 30', stop = 'u == 0' }";
    let from_afar = problem(SLOW, &format!("{spec}\ninitial.x = 1"));
    assert!(
        synthesize(&from_afar, &Options::default())
            .unwrap()
            .controller
            .is_none()
    );

    let good = solved(SLOW, &format!("{spec}\ninitial.x = 35"));
    let hasty = good.with_strategy(|strategy| {
        let calm = strategy.case(0, |_| false);
        let old = strategy.find(calm, &[35]).unwrap();
        strategy.replace(
            calm,
            &[35],
            Some(Move {
                input: FORWARDS,
                ..old
            }),
        );
    });
    assert_eq!(failure(&hasty), None);
    let held = hasty.with_strategy(|strategy| strategy.actions.holds[0] = Hold::For(2));
    let failure = failure(&held).unwrap();
    assert!(
        failure.contains("violated while the input is kept"),
        "{failure}"
    );
}

#[test]
fn an_endless_hold_needs_a_plant_that_comes_to_rest_where_the_formula_holds() {
    let model = SLOW.replace("cells = 40", "cells = 40, noise = 0.2");
    let model = model.replace("[0, 1, -1]", "[0, 1]");
    let good = solved(
        &model,
        "formula = 'G F ok'\npredicates.ok = { x = [10, 30] }\ninitial.x = 20",
    );
    let resting = good.as_grid().strategy.find(0, &[20]).unwrap();
    assert_eq!((resting.input, resting.hold), (0, Hold::Endless));

    let copy_to = |cell: usize, input: usize| {
        good.with_strategy(|strategy| {
            let outcome = crate::plant::sampled::outcome::Outcome::DoneWithInput;
            strategy.replace(
                0,
                &[cell],
                Some(Move {
                    outcome,
                    input,
                    ..resting
                }),
            );
        })
    };
    assert_eq!(failure(&copy_to(21, 0)), None);
    assert!(
        failure(&copy_to(21, FORWARDS))
            .unwrap()
            .contains("leave the grid")
    );
    assert!(
        failure(&copy_to(5, 0))
            .unwrap()
            .contains("never meet the formula")
    );
}
