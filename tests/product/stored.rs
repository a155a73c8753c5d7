//! Controller files of each kind in format version 1, and of a grid in version 2. Every later
//! version must open them as they are.

use crate::support::{Folder, shipped};

#[test]
fn stored_controllers_still_verify_run_and_export() {
    let folder = Folder::new();
    let files = std::fs::read_dir(shipped("tests/stored")).unwrap();
    let cases = [
        ("discrete", "--steps 30", "out_of_steps"),
        ("grid", "--from x=0.25", "done"),
        ("grid_version_2", "--steps 300", "out_of_steps"),
        ("map", "--steps 30", "out_of_steps"),
        ("plan", "--steps 30", "out_of_steps"),
        ("template", "--steps 30", "out_of_steps"),
        ("timed", "--opponent hostile", "reached"),
    ];
    assert_eq!(files.count(), cases.len());
    for (kind, options, stop) in cases {
        std::fs::copy(
            shipped(&format!("tests/stored/{kind}.ctl")),
            folder.path("c.ctl"),
        )
        .unwrap();
        assert_eq!(
            folder.line("verify c.ctl --json").exits(0).json()["valid"],
            true,
            "{kind}"
        );
        assert_eq!(
            folder
                .line(&format!("sim c.ctl {options} --json"))
                .exits(0)
                .json()["stop"],
            stop,
            "{kind}"
        );
        folder.line("export c.ctl -o c.h").exits(0);
        assert!(folder.read("c.h").contains("ctl_step"), "{kind}");
    }
}
