//! `verify` on every kind of timed controller, and the options that none of them takes.

use crate::support::{Folder, shipped};
use serde_json::{Value, json};
use std::io::{Read, Write};

fn synthesized(name: &str) -> Folder {
    let folder = Folder::new();
    folder
        .run(&[
            "synth",
            &shipped(&format!("specs/{name}.toml")),
            "-o",
            "a.ctl",
        ])
        .exits(0);
    folder
}

#[test]
fn every_shipped_timed_controller_is_valid() {
    for name in [
        "scheduler_timed",
        "production_cell",
        "train_gate",
        "juggler",
        "dam",
        "saturn_orbit",
    ] {
        let folder = synthesized(name);
        let verdict = folder.line("verify a.ctl --json").exits(0).json();
        assert!(
            verdict["valid"] == true && verdict["positions"].as_f64().unwrap() > 1.0,
            "{name}: {verdict}"
        );
        folder.line("export a.ctl --table flat").exits(2);
        folder.line("export a.ctl --lookup float").exits(2);
        folder.line("export a.ctl -o a.fmu").exits(2);
        for option in [&["--auto"][..], &["--engine", "bdd"]] {
            folder
                .run(&[&["synth", &shipped(&format!("specs/{name}.toml"))], option].concat())
                .exits(2);
        }
    }
}

/// Writes `b.ctl`, which is `a.ctl` with `value` at `pointer` in its header, and a right checksum.
fn tamper(folder: &Folder, pointer: &str, value: Value) {
    let bytes = std::fs::read(folder.path("a.ctl")).unwrap();
    let mut body = Vec::new();
    flate2::read::DeflateDecoder::new(&bytes[12..])
        .read_to_end(&mut body)
        .unwrap();
    let mut header: Value = serde_json::from_slice(&body[8..]).unwrap();
    *header.pointer_mut(pointer).unwrap() = value;
    let header = header.to_string();
    let mut out = flate2::write::DeflateEncoder::new(bytes[..12].to_vec(), Default::default());
    out.write_all(&[&(header.len() as u64).to_le_bytes(), header.as_bytes()].concat())
        .unwrap();
    let bytes = out.finish().unwrap();
    folder.write(
        "b.ctl",
        [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat(),
    );
}

#[test]
fn a_timed_run_has_a_report_or_a_losing_play() {
    let folder = Folder::new();
    for (name, shown) in [
        ("train_gate", "take "),
        ("dam", "level &lt;= brim"),
        ("saturn_orbit", "loop:"),
    ] {
        folder
            .run(&["run", &shipped(&format!("sims/{name}.toml")), "-o", "."])
            .exits(0);
        let page = folder.read("report.html");
        assert!(
            [shown, "<svg", "stored zones"]
                .iter()
                .all(|part| page.contains(part)),
            "{name}"
        );
    }
    assert!(
        folder.read("report.html").contains(">346030080<"),
        "a count is not rounded"
    );
    folder
        .write("m.xta", "process P() { clock x; state a, bad; init a; trans a -u-> bad { guard x > 2; }; } system P;");
    folder.write(
        "spec.toml",
        "model = 'm.xta'\nquery = 'control: A[] !P.bad'",
    );
    folder.write("run.toml", "spec = 'spec.toml'");
    folder.line("run run.toml -o .").exits(1);
    assert!(
        folder
            .read("losing.csv")
            .lines()
            .last()
            .unwrap()
            .contains("a -> bad")
    );
    folder.line("synth spec.toml --plot no.svg").exits(1);
    assert_eq!(folder.read("no.svg"), folder.read("losing.svg"));
    folder
        .run(&["synth", &shipped("specs/dam.toml"), "--plot", "a.svg"])
        .exits(2);
}

#[test]
fn a_changed_instance_or_plan_is_found_wrong_or_damaged() {
    let wrong = [
        ("dam", "/values/1", json!(2), "fails in this run"),
        ("juggler", "/values/3", json!(0), "fallen"),
        ("saturn_orbit", "/order", json!([0, 1, 2]), "deadline"),
        (
            "saturn_orbit",
            "/pairs/5/period",
            json!(600),
            "drift_out_of_control",
        ),
        ("saturn_orbit", "/pairs/0/test", json!([[]]), "fails"),
    ];
    for (name, pointer, value, cause) in wrong {
        let folder = synthesized(name);
        tamper(&folder, pointer, value);
        let verdict = folder.line("verify b.ctl --json").exits(1).json();
        assert!(
            verdict["failure"].as_str().unwrap().contains(cause),
            "{verdict}"
        );
    }
    let damaged = [
        ("dam", "/values/1", json!(3)),
        ("juggler", "/locations", json!(0)),
        ("saturn_orbit", "/order/0", json!(99)),
        ("saturn_orbit", "/pairs/0/test", json!([[[99, 1]]])),
    ];
    for (name, pointer, value) in damaged {
        let folder = synthesized(name);
        tamper(&folder, pointer, value);
        folder.line("verify b.ctl").exits(2).complains(&["damaged"]);
    }
}
