//! Seeded mutations of good files. Every reader must answer with a result or an error, never a
//! panic.
//!
//! `SYMSTEER_TEST_SCALE=100` tries a hundred times as many.

use crate::support::{Folder, shipped};
use fastrand::Rng;
use std::io::{Read, Write};
use std::time::Duration;
use symsteer::{
    Automaton, Controller, Format, Options, Problem, Setup, simulate, synthesize, timed, verify,
};

const ODD: &str = "0 1 -1 2 63 64 65 255 65536 2147483647 -2147483648 4294967296 18446744073709551615 1e308 1e-320 nan inf \
                   θ \u{FFFD} ( ) [ ] { } , ; : . ' \" \\ ^ / * - ! & | < = -> null true X U G F if";

/// Changes a few tokens, mostly to others of their kind, so that many mutants get past the grammar.
fn mutant(text: &str, rng: &mut Rng) -> String {
    let characters: Vec<char> = text.chars().collect();
    let words = characters.chunk_by(|a, b| a.is_alphanumeric() && b.is_alphanumeric());
    let mut tokens: Vec<String> = words.map(String::from_iter).collect();
    let kind = |token: &str| {
        token
            .chars()
            .next()
            .map(|c| (c.is_alphabetic(), c.is_numeric(), c.is_whitespace()))
    };
    for _ in 0..[1, 1, 2, 3][rng.usize(..4)] {
        let at = std::iter::repeat_with(|| rng.usize(..tokens.len()))
            .take(99)
            .find(|&at| !tokens[at].trim().is_empty());
        let Some(at) = at else { break };
        let alike = |token: &&str| kind(token.trim_start_matches('-')) == kind(&tokens[at]);
        let other = match rng.u8(..10) {
            0..4 => rng.choice(
                tokens
                    .iter()
                    .map(String::as_str)
                    .filter(alike)
                    .collect::<Vec<_>>(),
            ),
            4..7 => rng.choice(ODD.split(' ').filter(alike).collect::<Vec<_>>()),
            7..9 => rng.choice(ODD.split(' ').collect::<Vec<_>>()),
            _ => None,
        };
        tokens[at] = other.unwrap_or_default().to_owned();
    }
    tokens.concat()
}

/// `read` says whether it accepted a mutant. Some must pass and some not, or the test would show
/// little.
fn fuzz(samples: &[String], rounds: u64, read: impl Fn(&str, &mut Rng) -> bool) {
    let rounds =
        rounds * std::env::var("SYMSTEER_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..rounds {
        let mut rng = Rng::with_seed(seed);
        let text = mutant(&samples[seed as usize % samples.len()], &mut rng);
        let shown = on_panic(|| eprintln!("seed {seed}:\n{text}"));
        accepted += u64::from(read(&text, &mut rng));
        drop(shown);
    }
    assert!(
        accepted > rounds / 50 && accepted < rounds,
        "{accepted} of {rounds}"
    );
}

fn on_panic(report: impl Fn()) -> impl Drop {
    struct OnPanic<F: Fn()>(F);
    impl<F: Fn()> Drop for OnPanic<F> {
        fn drop(&mut self) {
            std::thread::panicking().then(&self.0);
        }
    }
    OnPanic(report)
}

fn uncommented(path: &str) -> String {
    let text = std::fs::read_to_string(shipped(path)).unwrap();
    text.lines()
        .filter(|line| !line.starts_with(['#', '/']))
        .map(|line| format!("{line}\n"))
        .collect()
}

fn limits() -> (Options, timed::Options) {
    let mut options = Options::default();
    let mut timed = timed::Options::default();
    (options.timeout, options.max_memory, options.threads) = (
        Some(Duration::from_millis(200)),
        Some(1 << 26),
        std::num::NonZero::new(1),
    );
    (timed.timeout, timed.max_memory, timed.trace) = (options.timeout, options.max_memory, true);
    (options, timed)
}

fn solves(folder: &Folder) -> bool {
    Problem::load(folder.path("spec.toml"))
        .map(|problem| synthesize(&problem, &limits().0))
        .is_ok()
}

#[test]
fn formulas() {
    let samples = [
        "G(a -> F[1:3] b) & (!c U (a & X b))",
        "G F a & F G (b | c) | G(a -> F b)",
        "(a W b) <-> G[0:2] (\"c d\" R !a)",
    ];
    fuzz(&samples.map(str::to_owned), 600, |text, _| {
        Automaton::new(text)
            .map(|found| (found.to_hoa(), found.to_dot()))
            .is_ok()
    });
}

#[test]
fn expressions() {
    let folder = Folder::with(
        "",
        "model = 'model.toml'\nformula = 'F high'\npredicates.high = 'x > 1'",
    );
    let samples = [
        "u - 0.1 * sin(x)^2 / (2 + cos(w * x))",
        "if(x < 1, sqrt(abs(x)) * u, max(-1, exp(-x) + atan2(w, 2)))",
    ];
    fuzz(&samples.map(str::to_owned), 300, |text, rng| {
        let kind = if rng.bool() {
            "kind = 'ode'\nperiod = 0.5"
        } else {
            "kind = 'map'"
        };
        let parts = "state.x = { range = [0, 2], cells = 8 }\ninput.u.values = [-1, 1]\n\
            disturbance.w.range = [0, 0.1]";
        folder.write(
            "model.toml",
            format!("{kind}\n{parts}\ndynamics.x = '''{text}'''"),
        );
        solves(&folder)
    });
}

#[test]
fn models_and_specifications() {
    let folder = Folder::new();
    let sample = |name: &str| {
        let spec = uncommented(&format!("specs/{name}.toml"))
            .replace(&format!("../models/{name}"), "model");
        format!("{}\0{spec}", uncommented(&format!("models/{name}.toml")))
    };
    fuzz(
        &["stock", "scheduler_discrete", "arbiter"].map(sample),
        400,
        |text, _| {
            let (model, spec) = text.split_once('\0').unwrap_or_default();
            folder.write("model.toml", model);
            folder.write("spec.toml", spec);
            solves(&folder)
        },
    );
}

#[test]
fn automata() {
    let predicates = "predicates = { west = 'x < 0.5', east = 'x > 1.55', wall = 'x > 1.9' }";
    let folder = Folder::with(
        crate::support::LINE,
        &format!("model = 'model.toml'\nautomaton = 'a.hoa'\n{predicates}"),
    );
    fuzz(&[uncommented("specs/errand.hoa")], 600, |text, _| {
        folder.write("a.hoa", text);
        solves(&folder)
    });
}

#[test]
fn uppaal_models() {
    let samples = [
        "train_gate.xml",
        "production_cell.xta",
        "scheduler_timed.xta",
    ]
    .map(|name| uncommented(&format!("models/{name}")));
    fuzz(&samples, 600, |text, rng| {
        let query = rng
            .choice([
                "A[] not deadlock",
                "control: A[] not deadlock",
                "E[] true",
                "control: A[] A<> deadlock",
            ])
            .unwrap();
        timed::Model::parse("model", text)
            .map(|model| model.answer(&timed::Query::new(query), &limits().1))
            .is_ok()
    });
}

/// A controller file's JSON header and its tables.
fn unpacked(path: &str) -> (String, Vec<u8>) {
    let bytes = std::fs::read(path).unwrap();
    let mut body = Vec::new();
    flate2::read::DeflateDecoder::new(&bytes[12..])
        .read_to_end(&mut body)
        .unwrap();
    let (length, rest) = body.split_first_chunk().unwrap();
    let (header, tables) = rest.split_at(u64::from_le_bytes(*length) as usize);
    (String::from_utf8(header.to_vec()).unwrap(), tables.to_vec())
}

fn packed(header: &str, tables: &[u8]) -> Vec<u8> {
    let mut body = flate2::write::DeflateEncoder::new(
        b"SYMSTEER\x01\0\0\0".to_vec(),
        flate2::Compression::fast(),
    );
    body.write_all(
        &[
            &(header.len() as u64).to_le_bytes(),
            header.as_bytes(),
            tables,
        ]
        .concat(),
    )
    .unwrap();
    let bytes = body.finish().unwrap();
    [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
}

#[test]
fn controller_files_with_a_correct_checksum() {
    let folder = Folder::new();
    let formats = [
        Format::C("ctl".to_owned()),
        Format::Csv,
        Format::Dot,
        Format::Guards,
    ];
    for entry in std::fs::read_dir(shipped("tests/stored")).unwrap() {
        let (header, tables) = unpacked(entry.unwrap().path().to_str().unwrap());
        fuzz(std::slice::from_ref(&header), 80, |mutant, rng| {
            let mut tables = tables.clone();
            let path = folder.path("c.ctl");
            let is_header = tables.is_empty() || rng.u8(..3) > 0;
            if !is_header {
                let at = rng.usize(..tables.len());
                tables[at] ^= 1 << rng.u8(..8);
            }
            folder.write(
                "c.ctl",
                packed(if is_header { mutant } else { &header }, &tables),
            );
            let sampled = Controller::load(&path).map(|controller| {
                formats
                    .iter()
                    .for_each(|format| drop(controller.export(format, &mut std::io::sink())));
                let mut setup = Setup::new(vec![1.0; controller.problem().states().len()]);
                setup.steps = Some(20);
                (
                    simulate(&controller, &setup),
                    verify(&controller, &limits().0),
                )
            });
            let timed = timed::Controller::load(&path).map(|controller| {
                formats
                    .iter()
                    .for_each(|format| drop(controller.export(format, &mut std::io::sink())));
                let mut setup = timed::Setup::default();
                setup.steps = Some(20);
                (controller.simulate(&setup), controller.verify(&limits().1))
            });
            sampled.is_ok() || timed.is_ok()
        });
    }
}
