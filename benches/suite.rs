//! Times the whole `symsteer` process on the shipped problems, and a peer's beside it.
//!
//! `cargo bench -- --help` lists the options, and `docs/performance.md` has the results.

use clap::{Parser, ValueEnum};
use serde_json::Value;
use std::error::Error;
use std::io::Read;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;
use wait4::Wait4;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Parser)]
struct Arguments {
    /// The groups to run
    #[arg(value_enum, default_values = ["standard", "formulas"])]
    groups: Vec<Group>,
    /// A command to time beside the four problems that peers know; `{}` stands for the problem's
    /// name
    #[arg(long, value_name = "COMMAND")]
    peer: Option<String>,
    /// Another build of symsteer to time in `engines`, such as one with the other BDD library
    #[arg(long, value_name = "PROGRAM")]
    other: Option<PathBuf>,
    /// Run each problem this often, or until a minute is spent on it, and report the median
    #[arg(long, default_value_t = 7)]
    runs: usize,
    /// Passed by Cargo, unless it only tests that this builds
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    /// The field's benchmarks, and the robot
    Standard,
    /// The automata of the PessoaLTL paper's figure 8
    Formulas,
    /// The vehicle and the pendulum on finer grids
    Scaling,
    /// The 4-D and 5-D plants
    Large,
    /// The BDD engine beside the explicit one, and the scheduler family
    Engines,
    /// The sizes of C headers, and the time that `verify` takes
    Headers,
    /// Devices as they were first written: with `--auto`, and with no grid at all
    Field,
}

const KNOWN_TO_PEERS: [&str; 4] = ["vehicle", "aircraft", "dcdc", "pendulum"];

/// Each problem's group, specification and constants.
const PROBLEMS: [(Group, &str, &[&str]); 18] = [
    (Group::Standard, "vehicle", &[]),
    (Group::Standard, "aircraft", &[]),
    (Group::Standard, "dcdc", &[]),
    (Group::Standard, "pendulum", &[]),
    (
        Group::Standard,
        "aircraft",
        &["speeds=362", "angles=66", "heights=334"],
    ),
    (Group::Standard, "unicycle", &[]),
    (Group::Standard, "faults", &[]),
    (Group::Standard, "patrol", &[]),
    (Group::Standard, "dispatch", &[]),
    (Group::Standard, "faults_fair", &[]),
    (Group::Scaling, "vehicle", &["refine=2"]),
    (Group::Scaling, "vehicle", &["refine=4"]),
    (Group::Scaling, "vehicle", &["refine=9"]),
    (Group::Scaling, "pendulum", &["refine=1"]),
    (Group::Scaling, "pendulum", &["refine=3"]),
    (Group::Scaling, "pendulum", &["refine=10"]),
    (Group::Large, "cartpole", &[]),
    (Group::Large, "truck", &[]),
];

struct Measure {
    seconds: f64,
    mebibytes: f64,
    /// What it printed, if that was JSON.
    report: Value,
}

fn measure(command: &mut Command) -> Result<Measure> {
    let start = Instant::now();
    let mut text = String::new();
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    child
        .stdout
        .take()
        .ok_or("no output")?
        .read_to_string(&mut text)?;
    let usage = child.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    if !usage.status.success() {
        return Err(format!("{command:?} failed: {}", usage.status).into());
    }
    let mebibytes = usage.rusage.maxrss as f64 / f64::from(1 << 20);
    Ok(Measure {
        seconds,
        mebibytes,
        report: serde_json::from_str(&text).unwrap_or_default(),
    })
}

/// The median run of each command. They take turns, so that a drift in the machine's speed hits all
/// alike.
fn compare(commands: &mut [Command], runs: usize) -> Result<Vec<Measure>> {
    let start = Instant::now();
    let mut all: Vec<Vec<Measure>> = commands.iter().map(|_| Vec::new()).collect();
    while all[0].is_empty() || (all[0].len() < runs && start.elapsed().as_secs() < 60) {
        for (command, measures) in commands.iter_mut().zip(&mut all) {
            measures.push(measure(command)?);
        }
    }
    let median = |mut measures: Vec<Measure>| {
        measures.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        measures.swap_remove(measures.len() / 2)
    };
    Ok(all.into_iter().map(median).collect())
}

fn symsteer(arguments: &[&str]) -> Command {
    build(env!("CARGO_BIN_EXE_symsteer").into(), arguments)
}

fn build(program: PathBuf, arguments: &[&str]) -> Command {
    let mut command = Command::new(program);
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments)
        .arg("--json");
    command
}

fn peer(arguments: &Arguments, name: &str) -> Option<Command> {
    let mut command = Command::new("sh");
    command.args(["-c", &arguments.peer.as_ref()?.replace("{}", name)]);
    KNOWN_TO_PEERS.contains(&name).then_some(command)
}

/// The model with no state's `cells` or `step`.
fn without_grid(model: &str) -> String {
    let (states, rest) = model.split_at(model.find("[input]").unwrap_or(model.len()));
    let mut states = states.to_owned();
    while let Some(at) = states.find(", step = ").or(states.find(", cells = ")) {
        let length = states[at + 1..].find([',', '}']).unwrap_or(0) + 1;
        states.replace_range(at..at + length, "");
    }
    states + rest
}

fn field(runs: usize) -> Result<()> {
    println!("\n| device | grid | cells × inputs | longest hold | seconds | MiB |");
    println!("|---|---|--:|--:|--:|--:|");
    let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/field"))?;
    let mut folders = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    folders.sort();
    for folder in folders {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let written = std::fs::read_to_string(folder.join("model.toml"))?;
        let open = without_grid(&written);
        let hinted = (open != written).then_some(("`--auto`", &written, Some("--auto")));
        for (grid, model, flag) in hinted.into_iter().chain([("none", &open, None)]) {
            let scratch = tempfile::tempdir()?;
            std::fs::write(scratch.path().join("model.toml"), model)?;
            std::fs::copy(folder.join("spec.toml"), scratch.path().join("spec.toml"))?;
            let mut command = symsteer(&["synth", "spec.toml"]);
            command.args(flag).current_dir(scratch.path());
            let Ok(mut measures) = compare(&mut [command], runs) else {
                println!("| {name} | {grid} | not solved | | | |");
                continue;
            };
            let Measure {
                seconds,
                mebibytes,
                report,
            } = measures.remove(0);
            let endless = if report["endless_holds"] == true {
                ", endless"
            } else {
                ""
            };
            println!(
                "| {name} | {grid} | {} × {} | {}{endless} | {seconds:.2} | {mebibytes:.0} |",
                report["cells"], report["inputs"], report["longest_hold"]
            );
        }
    }
    Ok(())
}

fn engines(arguments: &Arguments) -> Result<()> {
    println!("\n| problem | solver | winning | seconds | MiB |\n|---|---|--:|--:|--:|");
    let grids = ["vehicle", "dcdc", "unicycle", "patrol"].map(|name| (name, None));
    let games = [
        ("scheduler_discrete", Some("n=8")),
        ("scheduler_discrete", Some("n=9")),
        ("arbiter", Some("n=6")),
    ];
    for (name, constant) in grids.into_iter().chain(games) {
        let spec = format!("specs/{name}.toml");
        let line: Vec<&str> = ["synth", &spec]
            .into_iter()
            .chain(constant.into_iter().flat_map(|set| ["--set", set]))
            .collect();
        let with_bdd = [&line[..], &["--engine", "bdd"]].concat();
        let mut commands = vec![symsteer(&with_bdd)];
        commands.extend(arguments.other.clone().map(|other| build(other, &with_bdd)));
        commands.extend(
            constant
                .is_none()
                .then(|| symsteer(&line))
                .into_iter()
                .chain(peer(arguments, name)),
        );
        for Measure {
            seconds,
            mebibytes,
            report,
        } in compare(&mut commands, arguments.runs)?
        {
            let solver = report["bdd_library"]
                .as_str()
                .or(report["engine"].as_str())
                .unwrap_or("peer");
            let winning = report
                .get("winning_cells")
                .unwrap_or(&report["winning_states"]);
            println!(
                "| {name} {} | {solver} | {winning} | {seconds:.2} | {mebibytes:.0} |",
                constant.unwrap_or("")
            );
        }
    }
    Ok(())
}

fn problems(arguments: &Arguments) -> Result<()> {
    let folder = tempfile::tempdir()?;
    for (row, (_, name, constants)) in PROBLEMS
        .iter()
        .filter(|problem| arguments.groups.contains(&problem.0))
        .enumerate()
    {
        if row == 0 {
            println!(
                "| problem | cells | winning | steps | seconds | MiB | peer: winning | seconds | \
                 MiB | speed-up |"
            );
            println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
        }
        let mut own = symsteer(&["synth", &format!("specs/{name}.toml")]);
        own.args(constants.iter().flat_map(|constant| ["--set", constant]))
            .arg("-o")
            .arg(folder.path().join("c.ctl"));
        let mut commands = vec![own];
        commands.extend(peer(arguments, name).filter(|_| constants.is_empty()));
        let measures = compare(&mut commands, arguments.runs)?;
        let figure = |measure: &Measure, key: &str| {
            measure.report[key]
                .as_u64()
                .map_or(String::new(), |number| number.to_string())
        };
        let own = &measures[0];
        let beside = measures.get(1).map_or(" | | |".to_owned(), |peer| {
            let winning = figure(peer, "winning_cells");
            let ratio = peer.seconds / own.seconds;
            format!(
                "{winning} | {:.2} | {:.0} | {ratio:.0}",
                peer.seconds, peer.mebibytes
            )
        });
        let [cells, winning, steps] =
            ["cells", "winning_cells", "worst_case_steps"].map(|key| figure(own, key));
        let title = [&[*name][..], constants].concat().join(" ");
        println!(
            "| {title} | {cells} | {winning} | {steps} | {:.3} | {:.0} | {beside} |",
            own.seconds, own.mebibytes
        );
    }
    Ok(())
}

fn headers() -> Result<()> {
    println!(
        "\n| problem | flat: bytes | diagram: bytes | tests | compact: bytes | seconds | verify: \
         seconds | MiB | borrowed |\n|---|{}",
        "--:|".repeat(8)
    );
    let folder = tempfile::tempdir()?;
    let [stored, header] =
        ["c.ctl", "c.h"].map(|name| folder.path().join(name).display().to_string());
    for name in KNOWN_TO_PEERS
        .into_iter()
        .chain(["unicycle", "faults_fair"])
    {
        let synth = || symsteer(&["synth", &format!("specs/{name}.toml"), "-o", &stored]);
        let export = |table| {
            measure(&mut symsteer(&[
                "export", &stored, "-o", &header, "--table", table,
            ]))
        };
        let choosing = measure(synth().arg("--compact"))?.seconds;
        let compact = format!("{} | {choosing:.2}", export("diagram")?.report["bytes"]);
        measure(&mut synth())?;
        let flat = export("flat")?.report;
        let diagram = export("diagram")?.report;
        let Measure {
            seconds,
            mebibytes,
            report,
        } = measure(&mut symsteer(&["verify", &stored]))?;
        let sizes = format!(
            "{} | {} | {}",
            flat["bytes"], diagram["bytes"], diagram["lookup_steps"]
        );
        println!(
            "| {name} | {sizes} | {compact} | {seconds:.1} | {mebibytes:.0} | {} |",
            report["borrowed_enclosures"]
        );
    }
    Ok(())
}

/// "`faults` or more of `window` samples fail", spelt out with `X` as the paper does.
fn failures(window: u32, faults: u32) -> String {
    let together = |set: u32| {
        (0..window)
            .filter(|at| set >> at & 1 == 1)
            .map(|at| "X".repeat(at as usize) + " f")
            .collect::<Vec<_>>()
            .join(" & ")
    };
    (0..1_u32 << window)
        .filter(|set| set.count_ones() == faults)
        .map(together)
        .collect::<Vec<_>>()
        .join(" | ")
}

fn formulas(runs: usize) -> Result<()> {
    println!("\n| window | faults | states | milliseconds |\n|--:|--:|--:|--:|");
    for (window, faults) in [(3, 2), (3, 1), (4, 1), (5, 1), (6, 1)] {
        let formula = format!("G(({}) -> X[{window}] stop)", failures(window, faults));
        let measure = compare(&mut [symsteer(&["ltl", &formula])], runs)?.remove(0);
        println!(
            "| {window} | {faults} | {} | {:.1} |",
            measure.report["states"],
            measure.seconds * 1e3
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let arguments = Arguments::parse();
    problems(&arguments)?;
    if arguments.groups.contains(&Group::Engines) {
        engines(&arguments)?;
    }
    if arguments.groups.contains(&Group::Field) {
        field(arguments.runs)?;
    }
    if arguments.groups.contains(&Group::Headers) {
        headers()?;
    }
    if arguments.groups.contains(&Group::Formulas) {
        formulas(arguments.runs)
    } else {
        Ok(())
    }
}
