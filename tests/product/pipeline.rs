//! Every kind of plant goes through the same commands, with the same options and keys.

use crate::circa::FIRE;
use crate::support::{Folder, LINE, REACH, finish, shipped};

const STORED: [(&str, &str); 6] = [
    ("discrete", ""),
    ("grid", "--from x=0.25"),
    ("map", ""),
    ("plan", ""),
    ("template", ""),
    ("timed", ""),
];

fn stored(kind: &str) -> String {
    shipped(&format!("tests/stored/{kind}.ctl"))
}

/// Runs the command with `file` on a pipe, which can be read only once.
fn piped(folder: &Folder, file: &str, arguments: &str) -> crate::support::Output {
    let script = format!("cat \"$1\" | \"$0\" {arguments}");
    let binary = env!("CARGO_BIN_EXE_symsteer");
    finish(folder.command("sh").args(["-c", &script, binary, file]))
}

#[test]
fn every_controller_is_read_from_a_pipe() {
    let folder = Folder::new();
    for (kind, start) in STORED {
        let file = stored(kind);
        piped(&folder, &file, "verify /dev/stdin").exits(0);
        piped(&folder, &file, &format!("sim /dev/stdin --steps 5 {start}")).exits(0);
        let header = piped(&folder, &file, "export /dev/stdin").exits(0).stdout;
        assert_eq!(header, folder.run(&["export", &file]).stdout, "{kind}");
    }
}

#[test]
fn a_timed_model_is_read_from_a_pipe() {
    let folder = Folder::new();
    let lamp = "process Lamp() { state on, off; init on; trans on -> off {}; } system Lamp;";
    folder.write("lamp", lamp);
    let arguments = "synth /dev/stdin --json --query 'control: A<> Lamp.off'";
    let found = piped(&folder, "lamp", arguments).exits(0).json();
    assert_eq!(found["engine"], "zones");
}

#[test]
fn a_misspelt_kind_is_blamed_on_the_model() {
    for (typed, meant) in [("circaa", "circa"), ("discret", "discrete"), ("od", "ode")] {
        let spec = "model = 'model.toml'\n[goal]\norbit = 'captured'";
        let folder = Folder::with(&format!("kind = '{typed}'"), spec);
        folder.line("synth spec.toml").exits(2).complains(&[
            &format!("unknown kind `{typed}`"),
            "model.toml:1:",
            &format!("`{meant}`"),
        ]);
    }
}

#[test]
fn no_option_of_sim_is_ignored_silently() {
    let folder = Folder::new();
    for option in ["--noise", "--disturbance"] {
        for kind in ["timed", "template", "plan"] {
            let output = folder.run(&["sim", &stored(kind), option, "extreme"]);
            output.exits(2).complains(&["noise"]);
        }
        let output = folder.run(&["sim", &stored("discrete"), option, "extreme"]);
        output.exits(0).complains(&["warning", "noise"]);
    }
}

#[test]
fn too_many_threads_are_refused_for_every_kind() {
    let folder = Folder::new();
    for name in ["stock", "arbiter", "train_gate", "juggler", "saturn_orbit"] {
        let spec = shipped(&format!("specs/{name}.toml"));
        let output = folder.run(&["synth", &spec, "--threads", "999"]);
        output.exits(3).complains(&["256"]);
    }
    for (kind, _) in STORED {
        let output = folder.run(&["verify", &stored(kind), "--threads", "999"]);
        output.exits(3).complains(&["256"]);
    }
}

#[test]
fn every_no_has_reasons() {
    let folder = Folder::with(LINE, REACH);
    folder.write(
        "game.toml",
        "kind = 'discrete'\ncontroller.a = 'bool'\nenvironment.b = 'bool'",
    );
    folder.write("lost.toml", "model = 'game.toml'\nformula = 'G a & G b'");
    let juggler = shipped("specs/juggler.toml");
    folder.write("late.toml", FIRE.replace("27", "24"));
    let gate = shipped("models/train_gate.xml");
    let cases: [(&[&str], bool); 5] = [
        (&["spec.toml", "--set", "speed=0"], false),
        (&["lost.toml"], false),
        (&[&gate, "--query", "control: A<> crash()"], false),
        (&[&juggler, "--set", "patience=0"], true),
        (&["late.toml"], true),
    ];
    for (arguments, has_old_key) in cases {
        let found = folder.run(&[&["synth", "--json"], arguments].concat());
        let found = found.json();
        let reasons = found["reasons"].as_array().unwrap();
        assert!(!reasons.is_empty(), "{found}");
        if has_old_key {
            assert_eq!(found["reason"], reasons[0]);
        }
    }
}

#[test]
fn a_refused_format_names_only_what_is_true() {
    let folder = Folder::new();
    for (kind, _) in STORED {
        let output = folder.run(&["export", &stored(kind), "--format", "guards"]);
        if ["grid", "map"].contains(&kind) {
            output
                .exits(2)
                .complains(&["a grid has no guards", "`csv`"]);
        } else {
            assert!(!output.exits(0).stdout.is_empty(), "{kind}");
        }
    }
}
