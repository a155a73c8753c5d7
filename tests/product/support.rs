//! Runs the real binary in a scratch folder.

use serde_json::Value;
use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use symsteer::{Controller, Options, Problem, synthesize};

/// A point on a line, which each input moves by 2.5 cells or not at all.
pub const LINE: &str = r#"kind = "ode"
period = 1

[constants]
speed = 0.25

[state]
x = { range = [0, 2], cells = 20 }

[input]
u = { values = [0, -1, 1] }

[dynamics]
x = "speed * u"
"#;

pub const REACH: &str = r#"model = "model.toml"
formula = "F goal"

[predicates]
goal = { x = [1.5, 2] }
"#;

pub fn shipped(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn controller(spec: impl AsRef<Path>) -> Controller {
    synthesize(&Problem::load(spec).unwrap(), &Options::default())
        .unwrap()
        .controller
        .expect("realizable")
}

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}{}", self.stdout, self.stderr))
    }

    #[track_caller]
    pub fn complains(self, parts: &[&str]) {
        for part in parts {
            assert!(
                self.stderr.contains(part),
                "no `{part}` in:\n{}",
                self.stderr
            );
        }
    }
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `model.toml` and `spec.toml`.
    pub fn with(model: &str, spec: &str) -> Self {
        let folder = Self::new();
        folder.write("model.toml", model);
        folder.write("spec.toml", spec);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Writes each TOML example of a page of the manual that starts with its name in a comment.
    pub fn write_examples(&self, page: &str) {
        for example in std::fs::read_to_string(shipped(page))
            .unwrap()
            .split("```toml\n# ")
            .skip(1)
        {
            let (name, rest) = example.split_once('\n').unwrap();
            self.write(name, rest.split("```").next().unwrap());
        }
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The columns of a CSV file of numbers. An empty field is NaN.
    pub fn columns(&self, name: &str) -> HashMap<String, Vec<f64>> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        let header = reader.headers().unwrap().clone();
        let rows: Vec<csv::StringRecord> = reader.records().map(Result::unwrap).collect();
        let number = |field: &str| {
            if field.is_empty() {
                f64::NAN
            } else {
                field.parse().unwrap()
            }
        };
        header
            .iter()
            .enumerate()
            .map(|(at, name)| {
                (
                    name.to_owned(),
                    rows.iter().map(|row| number(&row[at])).collect(),
                )
            })
            .collect()
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        finish(self.command(env!("CARGO_BIN_EXE_symsteer")).args(arguments))
    }

    /// Runs a command line that has no quoted spaces.
    pub fn line(&self, arguments: &str) -> Output {
        self.run(&arguments.split(' ').collect::<Vec<_>>())
    }
}

/// Whether a tool that only some tests need is there, by running it. If not, it says
/// that the test is skipped. CI must have them all.
pub fn has_tool(program: &str, arguments: &[&str]) -> bool {
    let is_there = Command::new(program)
        .args(arguments)
        .output()
        .is_ok_and(|output| output.status.success());
    assert!(
        is_there || std::env::var_os("CI").is_none(),
        "CI needs {program} {arguments:?}"
    );
    if !is_there {
        let thread = std::thread::current();
        let notice = format!(
            "SKIPPED in {}: what needs `{program} {}`, which fails here. See docs/building.md\n",
            thread.name().unwrap_or("a test"),
            arguments.join(" ")
        );
        // The harness hides what a passing test gives to `eprintln!`, but not this.
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
    }
    is_there
}

pub fn finish(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Output {
        code: output.status.code().expect("no signal"),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}
