//! A damaged or forged `.ctl` file is refused.

use super::Controller;
use super::testing::{game, problem};
use crate::base::container::MAGIC;
use crate::base::error::Result;
use crate::plant::discrete::controller::Policy;
use crate::plant::grid::controller::Strategy;
use crate::plant::grid::solve::Choice;
use crate::plant::sampled::outcome::Outcome;

fn controller() -> Controller {
    let model = "period = 1\nstate.x = { range = [0, 9], cells = 9 }\n\
        input.u = { values = [-1.5, 0, 1.5] }\ndynamics.x = 'u'";
    let spec = "formula = 'G(f -> X slow)'\nenvironment = ['f']\npredicates.slow = 'u == 0'";
    crate::synthesize(&problem(model, spec), &crate::Options::default())
        .unwrap()
        .controller
        .unwrap()
}

fn decoded(bytes: &[u8]) -> Result<Controller> {
    Controller::from_bytes(bytes)
}

fn encoded(controller: &Controller) -> Vec<u8> {
    controller.to_bytes().unwrap()
}

#[test]
fn every_changed_or_missing_byte_is_noticed() {
    let bytes = encoded(&controller());
    assert_eq!(encoded(&decoded(&bytes).unwrap()), bytes);
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(
            decoded(&changed).is_err() && decoded(&bytes[..at]).is_err(),
            "byte {at}"
        );
    }
}

#[test]
fn a_correct_checksum_does_not_excuse_a_wrong_index() {
    let changes: [fn(&mut Strategy); 6] = [
        |strategy| strategy.roots[0] = 99,
        |strategy| {
            strategy.choices[0] = Choice::Signal {
                signal: 0,
                next: [0, 0],
            }
        },
        |strategy| strategy.tables[0].outcomes[0] = Outcome::Next(99),
        |strategy| strategy.tables[0].words.fill(1),
        |strategy| strategy.tables[0].words.push(0),
        |strategy| strategy.layout.order[0] = 1,
    ];
    for change in changes {
        let controller = controller().with_strategy(change);
        assert!(
            decoded(&encoded(&controller))
                .unwrap_err()
                .to_string()
                .contains("damaged")
        );
    }
}

#[test]
fn a_games_policy_must_fit_its_variables() {
    let changes: [fn(&mut Policy); 7] = [
        |policy| policy.moving = 999,
        |policy| policy.fields[0].size = 5,
        |policy| policy.fields[0].now[0] = 98,
        |policy| policy.next[0].push(0),
        |policy| policy.moving = policy.allowed,
        |policy| policy.diagrams.nodes[0][1] = 2,
        |policy| drop(policy.fields.pop()),
    ];
    let model = "controller.x = { range = [0, 2] }\nenvironment.y = 'bool'";
    let problem = game(model, "formula = 'G(y -> X p)'\npredicates.p = 'x == 1'");
    let good = crate::synthesize(&problem, &crate::Options::default())
        .unwrap()
        .controller
        .unwrap();
    assert_eq!(encoded(&decoded(&encoded(&good)).unwrap()), encoded(&good));
    for change in changes {
        let controller = good.with_policy(change);
        assert!(
            decoded(&encoded(&controller))
                .unwrap_err()
                .to_string()
                .contains("damaged")
        );
    }
}

#[test]
fn a_later_version_is_named() {
    let mut bytes = encoded(&controller());
    bytes[MAGIC.len()] = 7;
    let (content, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(content).to_le_bytes();
    assert!(
        decoded(&bytes)
            .unwrap_err()
            .to_string()
            .contains("format version 7")
    );
}
