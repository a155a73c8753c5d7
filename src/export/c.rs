//! The C header: the monitor and a packed lookup table, around the code of `header.h.in`.

use super::each_cell;
use crate::controller::{Controller, Move};
use crate::error::{Error, Result};
use crate::game::explicit::bits_for;
use crate::game::{Choice, Outcome};
use crate::problem::{Axis, MAX_TURNS, Problem};
use rustc_hash::FxHashMap;
use std::io::{self, Write};

const TEMPLATE: &str = include_str!("header.h.in");

/// About what a C compiler can digest. It also keeps every bit's position within 32 bits.
const MAX_TABLE_BYTES: usize = 64 << 20;

pub fn check_name(name: &str) -> Result<()> {
    let is_identifier = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    // The header declares `NAME_t`, which for these is a standard type.
    let family = name.trim_start_matches('u').trim_end_matches(|c: char| c.is_ascii_digit());
    let is_taken = (matches!(family, "int" | "int_fast" | "int_least" | "char")
        && name.ends_with(|c: char| c.is_ascii_digit()))
        || matches!(family, "intptr" | "intmax")
        || ["size", "ssize", "ptrdiff", "wchar", "time", "clock", "div", "float", "double", "pid", "mode", "key", "id"]
            .contains(&name);
    match (is_identifier, is_taken) {
        (false, _) => {
            Err(Error::input(format!("`{name}` can't start a C name"))
                .help("use a letter, then letters, digits and `_`"))
        }
        (_, true) => Err(Error::input(format!("the name `{name}` would clash with the standard type `{name}_t`"))),
        _ => Ok(()),
    }
}

/// Text that can't end a comment, open one, or form a trigraph or a line continuation.
fn inert(text: &str) -> String {
    let plain = |c: char| if c.is_control() || c == '\\' || ('\u{2000}'..='\u{206F}').contains(&c) { ' ' } else { c };
    text.chars().map(plain).collect::<String>().replace("*/", "* /").replace("/*", "/ *").replace("??", "? ? ")
}

fn summary(problem: &Problem) -> String {
    let mut lines = format!(" * formula: {}\n", inert(problem.formula()));
    let vectors: [(&str, Vec<&str>); 3] =
        [("x", problem.states().collect()), ("u", problem.inputs().collect()), ("env", problem.signals().collect())];
    for (vector, names) in vectors.iter().filter(|(_, names)| !names.is_empty()) {
        lines += &format!(" * {:8} {}\n", format!("{vector}:"), inert(&names.join(", ")));
    }
    lines
}

/// Each table's codes, with the moves that they stand for.
#[derive(Default)]
struct Packed {
    /// The first byte, the move before the first, and the bits of a code.
    tables: Vec<[usize; 3]>,
    moves: Vec<Move>,
    codes: Vec<u8>,
}

impl Packed {
    fn new(controller: &Controller) -> io::Result<Self> {
        let (model, strategy) = (&controller.problem.model, &controller.strategy);
        let mut packed = Self { moves: vec![Move { outcome: Outcome::Done, input: 0 }], ..Self::default() };
        for (case, table) in strategy.tables.iter().enumerate() {
            let (first_byte, first_move, mut codes) =
                (packed.codes.len(), packed.moves.len() - 1, FxHashMap::default());
            let fits = |bits: usize| match first_byte + (model.cells() * bits).div_ceil(8) {
                bytes if bytes <= MAX_TABLE_BYTES => Ok(bytes),
                _ => Err(io::Error::other(
                    Error::limit("the C header's table is past the limit of 64 MiB")
                        .help("a scenario can leave the header out with `header = false`"),
                )),
            };
            if table.words.is_empty() {
                packed.tables.push([0; 3]);
                continue;
            }
            each_cell(model, |cell| {
                if let Some(chosen) = strategy.find(case, cell).filter(|chosen| !codes.contains_key(chosen)) {
                    packed.moves.push(chosen);
                    codes.insert(chosen, codes.len() + 1);
                    fits(bits_for(codes.len() + 1))?;
                }
                Ok(())
            })?;
            let (bits, mut at) = (bits_for(codes.len() + 1), 8 * first_byte);
            packed.codes.resize(fits(bits)?, 0);
            each_cell(model, |cell| {
                let code = strategy.find(case, cell).map_or(0, |chosen| codes[&chosen]);
                for bit in 0..bits {
                    packed.codes[at / 8] |= ((code >> bit & 1) as u8) << (at % 8);
                    at += 1;
                }
                Ok(())
            })?;
            packed.tables.push([first_byte, first_move, bits]);
        }
        Ok(packed)
    }
}

/// Writes a constant array. C has no empty arrays, so `filler` stands in for no items.
fn array(out: &mut dyn Write, declaration: &str, filler: &str, items: impl Iterator<Item = String>) -> io::Result<()> {
    write!(out, "static const {declaration} = {{")?;
    let (mut items, mut column) = (items.peekable(), usize::MAX / 2);
    let filler = items.peek().is_none().then(|| filler.to_owned());
    for item in items.chain(filler) {
        if column + item.len() > 110 {
            out.write_all(b"\n    ")?;
            column = 4;
        }
        write!(out, "{item},")?;
        column += item.len() + 1;
    }
    out.write_all(b"\n};\n")
}

fn axis_row(axis: &Axis) -> String {
    let numbers = [axis.lo, axis.hi, axis.width, axis.ruler.start, axis.ruler.step, axis.ruler.divisor];
    format!("{{{}, {}, {}}}", numbers.map(|x| format!("{x:?}")).join(", "), axis.cells, u8::from(axis.periodic))
}

fn write_tables(controller: &Controller, packed: &Packed, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let (model, strategy) = (&controller.problem.model, &controller.strategy);
    array(out, &format!("{name}_axis_s {name}_axes[]"), "", model.axes.iter().map(axis_row))?;

    let values = |input| model.input_vector(input).iter().map(|x| format!("{x:?}")).collect::<Vec<_>>().join(", ");
    let rows = (0..strategy.inputs).filter(|_| !model.inputs.is_empty()).map(|input| format!("{{{}}}", values(input)));
    array(out, &format!("double {name}_values[][{}]", model.inputs.len().max(1)), "{0.0}", rows)?;

    let (mut nodes, mut choices) = (Vec::new(), Vec::new());
    for choice in &strategy.choices {
        nodes.push(match *choice {
            Choice::Case(case) => -1 - case as i64,
            Choice::Signal { signal, next } => {
                choices.push(format!("{{{signal}, {}, {}}}", nodes[next[0]], nodes[next[1]]));
                choices.len() as i64 - 1
            }
        });
    }
    array(out, &format!("int32_t {name}_roots[]"), "", strategy.roots.iter().map(|&root| nodes[root].to_string()))?;
    array(out, &format!("{name}_choice_s {name}_choices[]"), "{0, -1, -1}", choices.into_iter())?;

    let tables = packed.tables.iter().map(|[byte, first, bits]| format!("{{{byte}, {first}, {bits}}}"));
    array(out, &format!("{name}_table_s {name}_tables[]"), "", tables)?;
    let moves = packed.moves.iter().map(|Move { outcome, input }| match outcome {
        Outcome::Done => "{-1, -1}".to_owned(),
        Outcome::DoneWithInput => format!("{{-1, {input}}}"),
        Outcome::Next(next) => format!("{{{next}, {input}}}"),
    });
    array(out, &format!("{name}_move_s {name}_moves[]"), "", moves)?;
    array(out, &format!("uint8_t {name}_codes[]"), "0", packed.codes.iter().map(u8::to_string))
}

pub fn write(controller: &Controller, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let (Controller { problem, strategy }, packed) = (controller, Packed::new(controller)?);
    // Between `@` signs, the template's parts alternate: text, then the name of a gap.
    for (at, part) in TEMPLATE.split('@').enumerate() {
        match part {
            _ if at % 2 == 0 => out.write_all(part.as_bytes()),
            "name" => write!(out, "{name}"),
            "NAME" => write!(out, "{}", name.to_uppercase()),
            "summary" => write!(out, "{}", summary(problem)),
            "states" => write!(out, "{}", problem.model.axes.len()),
            "inputs" => write!(out, "{}", problem.model.inputs.len()),
            "signals" => write!(out, "{}", problem.signals.len()),
            "period" => write!(out, "{:?}", problem.model.period),
            "turns" => write!(out, "{MAX_TURNS:?}"),
            "start" => write!(out, "{}", if strategy.starts_done { -1 } else { 0 }),
            "monitor_states" => write!(out, "{}", strategy.roots.len()),
            "tables" => write_tables(controller, &packed, name, out),
            _ => unreachable!("the template has no gap `{part}`"),
        }?;
    }
    Ok(())
}
