//! The cases that random games don't have. Those are in the solver's tests, beside the region
//! graph.

use crate::plant::common::Options;
use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::strategy::Act;
use crate::plant::timed::problem::game::Game;
use crate::plant::timed::problem::model::{Model, Query};

fn solved(text: &str, query: &str) -> Controller {
    let game = Game::new(&Model::parse("model", text).unwrap(), &Query::new(query)).unwrap();
    game.solve(&Options::default()).unwrap().controller.unwrap()
}

fn failure(controller: &Controller) -> String {
    controller
        .verify(&Options::default())
        .unwrap()
        .failure
        .unwrap_or_default()
}

#[test]
fn a_failure_names_the_state_and_the_act() {
    let text = "int[0, 2] n; process P() { clock x; state a, bad; init a; trans
        a -> a { guard x >= 1; assign x = 0, n = (n + 1) % 3; },
        a -u-> bad { guard x > 2 + n; }; } system P;";
    let mut controller = solved(text, "control: A[] !P.bad");
    assert_eq!(failure(&controller), "");
    controller
        .strategy
        .rules
        .iter_mut()
        .for_each(|rule| rule.act = Act::Take(0));
    let found = failure(&controller);
    assert!(
        ["in P.a, n = 0, when P.x", "`take P: a -> a`", "not open"]
            .iter()
            .all(|part| found.contains(part)),
        "{found}"
    );
}

#[test]
fn an_overflow_counts_only_if_a_play_can_meet_it() {
    let model = |least: i32| {
        format!(
            "int[0, 1] n; clock x, y; process P() {{ state a, b; init a; trans
             a -u-> b {{ guard x >= 1; assign y = 0; }},
             b -u-> b {{ guard y >= 1 && x <= {least}; assign n = 2; }}; }} system P;"
        )
    };
    let mut controller = solved(&model(1), "control: A[] n == 0");
    controller.strategy.zones.iter_mut().for_each(Vec::clear);
    assert_eq!(failure(&controller), "");
    let game = Game::new(
        &Model::parse("model", &model(2)).unwrap(),
        &Query::new("control: A[] n == 0"),
    )
    .unwrap();
    controller.task = game.task.clone();
    controller.game = game;
    assert!(
        failure(&controller).starts_with("in P.b")
            && failure(&controller).contains("outside the range")
    );
}

#[test]
fn a_wrong_move_of_the_monitor_is_found() {
    let game = Game::load(
        concat!(env!("CARGO_MANIFEST_DIR"), "/specs/production_cell.toml"),
        &[],
    )
    .unwrap();
    let good = game.solve(&Options::default()).unwrap().controller.unwrap();
    let notes = (0..good.strategy.rules.len())
        .filter(|&at| matches!(good.strategy.rules[at].act, Act::Note(_)));
    let failures: Vec<String> = notes
        .take(5)
        .map(|at| {
            let mut bad = good.clone();
            bad.strategy.rules[at].act = Act::Wait;
            failure(&bad)
        })
        .collect();
    assert!(
        !failures.is_empty() && failures.iter().all(|found| found.contains("monitor")),
        "{failures:?}"
    );
}
