//! The command line's grammar.

use super::formats::FormatName;
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;
use symsteer::Perturbation;
use symsteer::timed::Opponent;

const EXAMPLES: &str = "\
Examples:
  symsteer new cart && symsteer run cart/scenario.toml
  symsteer run sims/unicycle.toml
  symsteer synth specs/unicycle.toml -o robot.ctl
  symsteer sim robot.ctl --from x=0.55,y=0.55,theta=0 --plot robot.svg
  symsteer verify robot.ctl
  symsteer export robot.ctl --format c -o robot.h --name robot
  symsteer query models/train_gate.xml --query 'control: A[] not crash()'
  symsteer ltl 'G(fault -> XXX stop)' --hoa

Exit codes: 0 yes; 1 no controller, or a check failed; 2 bad input; 3 a resource limit.";

/// Synthesizes a controller that is proved to meet a temporal-logic requirement.
#[derive(Parser)]
#[command(name = "symsteer", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print only JSON on standard output
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Synthesize, simulate, and write the CSV, the plots, the C header and a report
    #[command(after_help = "Examples:\n  symsteer run sims/unicycle.toml\n\
        \x20 symsteer run sims/vehicle.toml -o results --set refine=2")]
    Run(Run),
    /// Solve a specification
    #[command(
        after_help = "Examples:\n  symsteer synth specs/patrol.toml -o robot.ctl\n\
        \x20 symsteer synth models/train_gate.xml --query 'control: A[] !crash()'"
    )]
    Synth(Synth),
    /// Simulate a controller in closed loop with the true plant
    #[command(
        after_help = "Examples:\n  symsteer sim robot.ctl --from x=0.55,y=0.55,theta=pi/2 --plot run.svg\n\
        \x20 symsteer sim robot.ctl --env faults.csv --disturbance extreme --csv run.csv"
    )]
    Sim(Sim),
    /// Check a controller independently of the solver
    #[command(after_help = "Examples:\n  symsteer verify robot.ctl")]
    Verify(Verify),
    /// Write a controller as C, an FMU, CSV, DOT or guards
    #[command(
        after_help = "Examples:\n  symsteer export robot.ctl -o robot.h --name robot --lookup float\n\
        \x20 symsteer export robot.ctl -o robot.fmu"
    )]
    Export(Export),
    /// Show a formula's automaton
    #[command(after_help = "Examples:\n  symsteer ltl 'G(request -> F grant)' --hoa")]
    Ltl(Ltl),
    /// Answer UPPAAL queries about a timed model
    #[command(after_help = "Examples:\n  symsteer query model.xml queries.q\n\
        \x20 symsteer query model.xml --query 'E<> deadlock'")]
    Query(Query),
    /// Write a commented example to start from
    #[command(after_help = "Examples:\n  symsteer new cart")]
    New {
        /// The folder for its three files
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Print a shell's completions
    #[command(
        after_help = "Examples:\n  symsteer completions bash > ~/.local/share/bash-completion/completions/symsteer"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// The limits on the command as a whole.
    pub fn limits(&self) -> Limits {
        match self {
            Self::Run(Run { solving, .. }) | Self::Synth(Synth { solving, .. }) => solving.limits,
            Self::Sim(Sim { limits, .. })
            | Self::Verify(Verify { limits, .. })
            | Self::Export(Export { limits, .. })
            | Self::Ltl(Ltl { limits, .. }) => *limits,
            Self::Query(query) => Limits {
                max_memory: query.max_memory,
                timeout: None,
            },
            Self::New { .. } | Self::Completions { .. } => Limits::default(),
        }
    }
}

#[derive(Args)]
pub struct Run {
    /// A scenario file
    pub scenario: PathBuf,
    /// The folder for the results [default: out/ and the scenario's name]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// The prefix of the names in the C header
    #[arg(long, default_value = "ctl")]
    pub name: String,
    #[command(flatten)]
    pub solving: Solving,
}

impl Run {
    pub fn folder(&self) -> PathBuf {
        self.output
            .clone()
            .unwrap_or_else(|| Path::new("out").join(self.scenario.file_stem().unwrap_or_default()))
    }
}

#[derive(Args)]
pub struct Synth {
    /// A specification file, or a UPPAAL model
    pub spec: PathBuf,
    /// The goal for a UPPAAL model, such as 'control: A[] not Train.crash' [default: the one in the
    /// model]
    #[arg(long, value_name = "TEXT")]
    pub query: Option<String>,
    /// Where to save the controller, if there is one
    #[arg(short, long, value_name = "FILE.ctl")]
    pub output: Option<PathBuf>,
    /// If a grid has none, draw the cells that do win and a play that loses
    #[arg(long, value_name = "OUT.svg", value_parser = drawing)]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct Solving {
    /// The game solver
    #[arg(long, value_enum, default_value_t = Engine::Auto)]
    pub engine: Engine,
    /// If the grid as written fails, search for cells and input values that work, and last for
    /// another period. It takes up to --timeout, or else a minute
    #[arg(long)]
    pub auto: bool,
    /// On a grid, choose among equally good inputs so that the C header gets small
    #[arg(long)]
    pub compact: bool,
    /// In a timed game, the controller may not win by stopping time
    #[arg(long)]
    pub non_zeno: bool,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Replace a constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args, Clone, Copy, Default)]
pub struct Limits {
    /// Give up rather than take more, such as 512MiB or 8GiB [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
    /// Give up after this long, such as 30, 500ms or 10min
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    pub timeout: Option<Duration>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Engine {
    /// The best engine for the problem
    Auto,
    /// Sets of bits on the grid
    Explicit,
    /// Binary decision diagrams
    Bdd,
}

#[derive(Args)]
pub struct Sim {
    /// A controller file
    pub controller: PathBuf,
    /// The start; states left out take the middle of [initial]
    #[arg(long, value_name = "x=1,y=2")]
    pub from: Vec<String>,
    /// The most periods, or moves of a timed game, to simulate [default: the trace's length or 200,
    /// and enough to meet the goal]
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,
    /// Seeds the disturbances, the noise, and the signals if there is no trace
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The environment's signals or variables: a column for each, a row for each sample
    #[arg(long, value_name = "TRACE.csv")]
    pub env: Option<PathBuf>,
    /// How disturbances are drawn: none, random or extreme
    #[arg(long, value_name = "MODE", default_value = "random")]
    pub disturbance: Perturbation,
    /// How measurement errors are drawn: none, random or extreme
    #[arg(long, value_name = "MODE", default_value = "none")]
    pub noise: Perturbation,
    /// How the environment of a timed game plays: random or hostile [default: random]
    #[arg(long, value_name = "MODE")]
    pub opponent: Option<Opponent>,
    /// Write a row for each sample
    #[arg(long, value_name = "OUT")]
    pub csv: Option<PathBuf>,
    /// Draw the map and the timeline
    #[arg(long, value_name = "OUT.svg", value_parser = drawing)]
    pub plot: Option<PathBuf>,
    /// The two states of the map [default: the first two]
    #[arg(long, value_name = "x,y", requires = "plot", value_parser = pair)]
    pub map: Option<[String; 2]>,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Verify {
    /// A controller file
    pub controller: PathBuf,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Export {
    /// A controller file
    pub controller: PathBuf,
    /// What to write [default: by the output's extension, or else c]
    #[arg(long, value_enum)]
    pub format: Option<FormatName>,
    /// Where to write it [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// The prefix of the names in the C header
    #[arg(long, default_value = "ctl")]
    pub name: String,
    /// How a grid's header stores its moves [default: the smaller]
    #[arg(long, value_enum)]
    pub table: Option<Table>,
    /// The type in which a grid's header takes the state; the last two need `noise` in the model
    #[arg(long, value_enum, default_value_t = Lookup::Double)]
    pub lookup: Lookup,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Table {
    Flat,
    Diagram,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Lookup {
    Double,
    Float,
    Integer,
}

#[derive(Args)]
pub struct Ltl {
    /// A formula in Spot's syntax
    pub formula: String,
    /// Print the automaton in the HOA format
    #[arg(long)]
    pub hoa: bool,
    /// Print the automaton for Graphviz
    #[arg(long, conflicts_with = "hoa")]
    pub dot: bool,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Query {
    /// A UPPAAL model, .xml or .xta
    pub model: PathBuf,
    /// A file of queries [default: those in the model]
    #[arg(value_name = "FILE.q")]
    pub file: Option<PathBuf>,
    /// A query, such as 'control: A[] not Train.crash'; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub query: Vec<String>,
    /// A controller may not win by stopping time
    #[arg(long)]
    pub non_zeno: bool,
    /// Leave out the runs that show the verdicts
    #[arg(long)]
    pub no_trace: bool,
    /// Replace a global constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Give up a query that needs more, such as 512MiB or 8GiB [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
    /// Give up a query after this long, such as 30, 500ms or 10min
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    pub timeout: Option<Duration>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
        .ok_or("expected NAME=VALUE")
}

fn drawing(text: &str) -> Result<PathBuf, &'static str> {
    let is_other = [".png", ".pdf", ".jpg", ".jpeg", ".eps"]
        .iter()
        .any(|extension| text.to_lowercase().ends_with(extension));
    if is_other {
        Err("plots are SVG")
    } else {
        Ok(text.into())
    }
}

fn pair(text: &str) -> Result<[String; 2], &'static str> {
    text.split_once(',')
        .map(|(a, b)| [a, b].map(|name| name.trim().to_owned()))
        .ok_or("expected two states, such as x,y")
}

/// A positive number, and its unit in lower case.
fn quantity(text: &str) -> Option<(f64, String)> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let value = number
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|value| *value > 0.0)?;
    Some((value, text.trim()[number.len()..].to_lowercase()))
}

fn size(text: &str) -> Result<u64, &'static str> {
    let bytes = |(value, unit): (f64, String)| {
        let prefix = unit
            .strip_suffix("ib")
            .or(unit.strip_suffix('b'))
            .unwrap_or(&unit);
        let power = ["", "k", "m", "g", "t"]
            .iter()
            .position(|known| *known == prefix)?;
        let base: f64 = if unit.len() == 2 { 1000.0 } else { 1024.0 };
        Some((value * base.powi(power as i32)) as u64)
    };
    quantity(text)
        .and_then(bytes)
        .ok_or("expected a size, such as 512MiB or 8GiB")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = |(value, unit): (f64, String)| {
        let units = [
            ("", 1.0),
            ("s", 1.0),
            ("ms", 1e-3),
            ("m", 60.0),
            ("min", 60.0),
            ("h", 3600.0),
        ];
        Duration::try_from_secs_f64(value * units.iter().find(|known| known.0 == unit)?.1).ok()
    };
    quantity(text)
        .and_then(seconds)
        .ok_or("expected a time, such as 30, 500ms or 10min")
}

/// The states of a map, as the library takes them.
pub fn axes(pair: &Option<[String; 2]>) -> Option<[&str; 2]> {
    pair.as_ref()
        .map(|pair| pair.each_ref().map(String::as_str))
}
