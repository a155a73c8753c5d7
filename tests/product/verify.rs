//! `verify` on the shipped controllers, and on files that were changed and given a correct
//! checksum.

use crate::support::{Folder, LINE, REACH, shipped};
use flate2::{Compression, read::DeflateDecoder, read::DeflateEncoder};
use std::io::Read;

#[test]
fn the_shipped_controllers_are_valid() {
    let folder = Folder::new();
    for name in [
        "unicycle",
        "vehicle",
        "dcdc",
        "patrol",
        "errand",
        "stock",
        "scheduler_discrete",
        "arbiter",
    ] {
        folder
            .run(&[
                "synth",
                &shipped(&format!("specs/{name}.toml")),
                "-o",
                "c.ctl",
            ])
            .exits(0);
        let verdict = folder.line("verify c.ctl --json").exits(0).json();
        assert!(
            verdict["valid"] == true && verdict["simulations"].as_u64() > Some(1),
            "{name}: {verdict}"
        );
    }
}

#[test]
fn a_changed_bit_of_a_table_is_rejected_with_its_state_and_input() {
    let folder = Folder::with(LINE, REACH);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let file = std::fs::read(folder.path("c.ctl")).unwrap();
    let mut body = Vec::new();
    DeflateDecoder::new(&file[12..])
        .read_to_end(&mut body)
        .unwrap();
    // The last word is the high bit of each cell's input. Clearing it makes cell 7 stand still.
    let last = body.len() - 8;
    body[last] ^= 1 << 7;
    let mut changed = file[..12].to_vec();
    DeflateEncoder::new(&body[..], Compression::fast())
        .read_to_end(&mut changed)
        .unwrap();
    changed.extend(crc32fast::hash(&changed).to_le_bytes());
    folder.write("changed.ctl", changed);
    let verdict = folder.line("verify changed.ctl --json").exits(1).json();
    assert!(
        verdict["valid"] == false
            && verdict["failure"]
                .as_str()
                .unwrap()
                .contains("x=0.75 with u=0"),
        "{verdict}"
    );
    folder
        .line("verify spec.toml")
        .exits(2)
        .complains(&["not a controller"]);
    folder
        .line("verify c.ctl --max-memory 1KiB")
        .exits(3)
        .complains(&["memory"]);
}

/// A controller file with `from` replaced by `to`, of the same length, in the model that it
/// carries.
fn with_other_model(file: &[u8], from: &str, to: &str) -> Vec<u8> {
    let mut body = Vec::new();
    DeflateDecoder::new(&file[12..])
        .read_to_end(&mut body)
        .unwrap();
    let mut windows = body.windows(from.len());
    let at = windows.position(|text| text == from.as_bytes()).unwrap();
    body[at..at + from.len()].copy_from_slice(to.as_bytes());
    let mut changed = file[..12].to_vec();
    DeflateEncoder::new(&body[..], Compression::fast())
        .read_to_end(&mut changed)
        .unwrap();
    changed.extend(crc32fast::hash(&changed).to_le_bytes());
    changed
}

#[test]
fn a_real_violation_fails_however_small_and_sim_repeats_it() {
    // Only the last double of a cell leaves it under the map, and only its first under the slow
    // drift.
    let cases = [
        ("map", "x + 0e-16", "x + 3e-16", "x < 2"),
        ("ode", "-0e-12", "-1e-12", "x >= 1"),
        ("ode", "0 * w", "1 * w", "x >= 1"),
        (
            "ode",
            "-sqrt(max(x - 1.0000, 0))",
            "-sqrt(max(x - 0.9999, 0))",
            "x >= 1",
        ),
    ];
    for (kind, good, bad, ok) in cases {
        let model = format!(
            "kind = '{kind}'\nperiod = 1\nstate.x = {{ range = [0, 4], cells = 32 }}
            state.y = {{ range = [0, 1], cells = 4 }}
            disturbance.w.range = [-0.1, 0.1]\ndynamics = {{ x = '{good}', y = '0' }}"
        );
        let spec = format!("model = 'model.toml'\nformula = 'G ok'\npredicates.ok = '{ok}'");
        let folder = Folder::with(&model, &spec);
        folder.line("synth spec.toml -o c.ctl").exits(0);
        let file = std::fs::read(folder.path("c.ctl")).unwrap();
        folder.write("bad.ctl", with_other_model(&file, good, bad));
        let verdict = folder.line("verify bad.ctl --json").exits(1).json();
        let failure = verdict["failure"].as_str().unwrap();
        let [_, arguments, outcome] = failure.split('`').collect::<Vec<_>>()[..] else {
            panic!("no arguments in {failure}");
        };
        let repeated = folder.line(&format!("sim bad.ctl {arguments}")).exits(1);
        assert!(repeated.stdout.contains(outcome.trim()), "{failure}");
        folder.line(&format!("sim c.ctl {arguments}")).exits(0);
    }
}

#[test]
fn an_assumption_that_breaks_as_the_goal_is_met_is_no_fault_of_the_controller() {
    let spec =
        "model = 'model.toml'\nformula = 'F goal & G F (low | !low)'\nassume = 'G(goal -> !f)'\nenvironment = ['f']
        predicates = { goal = { x = [1.5, 2] }, low = 'x < 0.77' }";
    let folder = Folder::with(crate::support::LINE, spec);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    folder.line("verify c.ctl").exits(0);
    folder.write("f.csv", "f\n1");
    assert_eq!(
        folder
            .line("sim c.ctl --from x=1.35 --env f.csv --steps 5 --json")
            .exits(0)
            .json()["stop"],
        "done"
    );
}
