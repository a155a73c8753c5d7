//! `verify` on the shipped controllers, and on files that were changed and given a correct checksum.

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
    let (file, mut body) = (std::fs::read(folder.path("c.ctl")).unwrap(), Vec::new());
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
