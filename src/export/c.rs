//! A grid's C header: the monitor and a packed lookup table, around the code of `header.h.in`.

use super::each_cell;
use super::text::{array, fill};
use crate::bdd::bits_for;
use crate::controller::{GridController, Move};
use crate::error::Error;
use crate::game::{Choice, Outcome};
use crate::problem::{Axis, MAX_TURNS, Problem};
use rustc_hash::FxHashMap;
use std::io::{self, Write};

const TEMPLATE: &str = include_str!("header.h.in");

/// About what a C compiler can digest. It also keeps every bit's position within 32 bits.
const MAX_TABLE_BYTES: usize = 64 << 20;

/// Each table's codes, with the moves that they stand for.
#[derive(Default)]
struct Packed {
    /// The first byte, the move before the first, and the bits of a code.
    tables: Vec<[usize; 3]>,
    moves: Vec<Move>,
    codes: Vec<u8>,
}

impl Packed {
    fn new(controller: &GridController) -> io::Result<Self> {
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

fn axis_row(axis: &Axis) -> String {
    let numbers = [axis.lo, axis.hi, axis.width, axis.ruler.start, axis.ruler.step, axis.ruler.divisor];
    format!("{{{}, {}, {}}}", numbers.map(|x| format!("{x:?}")).join(", "), axis.cells, u8::from(axis.periodic))
}

fn write_tables(controller: &GridController, packed: &Packed, name: &str, out: &mut dyn Write) -> io::Result<()> {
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
        Outcome::Done | Outcome::Excused => "{-1, -1}".to_owned(),
        Outcome::DoneWithInput => format!("{{-1, {input}}}"),
        Outcome::Next(next) => format!("{{{next}, {input}}}"),
    });
    array(out, &format!("{name}_move_s {name}_moves[]"), "", moves)?;
    array(out, &format!("uint8_t {name}_codes[]"), "0", packed.codes.iter().map(u8::to_string))
}

pub fn write(controller: &GridController, problem: &Problem, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let (strategy, packed) = (&controller.strategy, Packed::new(controller)?);
    fill(TEMPLATE, problem, name, out, |gap, out| match gap {
        "turns" => write!(out, "{MAX_TURNS:?}"),
        "start" => write!(out, "{}", if strategy.starts_done { -1 } else { 0 }),
        "monitor_states" => write!(out, "{}", strategy.roots.len()),
        _ => write_tables(controller, &packed, name, out),
    })
}
