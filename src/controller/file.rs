//! The `.ctl` file, as `docs/controllers.md` describes it.

use super::{Controller, MoveTable, Strategy};
use crate::abstraction::Layout;
use crate::error::{Error, Result};
use crate::files::{cannot, write_file};
use crate::game::{Choice, Outcome};
use crate::problem::{Problem, Sources};
use flate2::{Compression, CrcWriter, bufread::DeflateDecoder, write::DeflateEncoder};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

const MAGIC: &[u8; 8] = b"SYMSTEER";
const VERSION: u32 = 1;
const MAX_HEADER_BYTES: u64 = 1 << 28;
const WORDS_AT_ONCE: usize = 1 << 13;

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Header {
    Grid(GridHeader),
}

#[derive(Serialize, Deserialize)]
struct GridHeader {
    sources: Sources,
    /// The sizes that the sources must give again.
    cells: Vec<usize>,
    inputs: usize,
    order: Vec<usize>,
    starts_done: bool,
    roots: Vec<usize>,
    choices: Vec<Choice>,
    tables: Vec<TableHeader>,
    steps: Option<usize>,
}

#[derive(Serialize, Deserialize)]
struct TableHeader {
    outcomes: Vec<Outcome>,
    words: usize,
}

impl Controller {
    /// Writes the controller to `path`, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path, |out| self.encode(out))
    }

    /// Reads a controller written by [`save`](Self::save).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        let read = File::open(path).and_then(|mut file| {
            (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC { file.read_to_end(&mut bytes) } else { Ok(0) }
        });
        read.map_err(|cause| cannot("read", path, cause))?;
        Self::decode(&bytes).map_err(|error| error.locate(&path.display().to_string(), ""))
    }

    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        let strategy = &self.strategy;
        let table = |table: &MoveTable| TableHeader { outcomes: table.outcomes.clone(), words: table.words.len() };
        let header = serde_json::to_vec(&Header::Grid(GridHeader {
            sources: self.problem.sources.clone(),
            cells: self.problem.model.axes.iter().map(|axis| axis.cells).collect(),
            inputs: strategy.inputs,
            order: strategy.layout.order.clone(),
            starts_done: strategy.starts_done,
            roots: strategy.roots.clone(),
            choices: strategy.choices.clone(),
            tables: strategy.tables.iter().map(table).collect(),
            steps: strategy.steps,
        }))?;
        let mut out = CrcWriter::new(out);
        out.write_all(MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;
        let mut body = DeflateEncoder::new(&mut out, Compression::fast());
        body.write_all(&(header.len() as u64).to_le_bytes())?;
        body.write_all(&header)?;
        for words in strategy.tables.iter().flat_map(|table| table.words.chunks(WORDS_AT_ONCE)) {
            body.write_all(words.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened())?;
        }
        body.finish()?;
        let checksum = out.crc().sum();
        out.write_all(&checksum.to_le_bytes())
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            return Err(
                Error::input("this is not a controller file").help("make one with `symsteer synth SPEC -o FILE.ctl`")
            );
        }
        let intact =
            |(content, checksum): &(&[u8], &[u8; 4])| crc32fast::hash(content) == u32::from_le_bytes(**checksum);
        let (content, _) = bytes.split_last_chunk().filter(intact).ok_or_else(|| damaged("its checksum is wrong"))?;
        let (version, body) =
            content.get(MAGIC.len()..).and_then(<[u8]>::split_first_chunk).ok_or_else(|| damaged("it is cut short"))?;
        let version = u32::from_le_bytes(*version);
        if version != VERSION {
            let error = Error::input(format!(
                "this controller has format version {version}, and this symsteer reads version {VERSION}"
            ));
            return Err(error.help("open it with a newer symsteer"));
        }
        let mut body = DeflateDecoder::new(body);
        let length = read_words(&mut body, 1)?[0].min(MAX_HEADER_BYTES);
        let mut text = Vec::new();
        (&mut body).take(length).read_to_end(&mut text).map_err(damaged)?;
        let Header::Grid(header) = serde_json::from_slice(&text).map_err(damaged)?;
        let problem = Problem::from_sources(header.sources.clone())?;
        if !header.fits(&problem) {
            return Err(damaged("its strategy doesn't fit its model"));
        }
        let GridHeader { inputs, order, starts_done, roots, choices, tables, steps, .. } = header;
        let layout = Layout::new(&problem.model, order);
        let table = |TableHeader { outcomes, words }| {
            let mut table = MoveTable { outcomes, words: Vec::new() };
            if words != 0 && words != layout.words() * table.planes(inputs) {
                return Err(damaged("a table has the wrong size"));
            }
            table.words = read_words(&mut body, words)?;
            if table.is_in_range(inputs) { Ok(table) } else { Err(damaged("a table names a move that doesn't exist")) }
        };
        let tables = tables.into_iter().map(table).collect::<Result<_>>()?;
        if body.read(&mut [0]).map_err(damaged)? != 0 {
            return Err(damaged("it goes on after its last table"));
        }
        Ok(Self { problem, strategy: Strategy { layout, inputs, starts_done, roots, choices, tables, steps } })
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this controller file is damaged: {cause}"))
}

/// Takes memory only as the words arrive, whatever the header claims.
fn read_words(body: &mut impl Read, count: usize) -> Result<Vec<u64>> {
    let (mut words, mut buffer) = (Vec::new(), vec![[0; 8]; count.min(WORDS_AT_ONCE)]);
    while words.len() < count {
        let part = &mut buffer[..WORDS_AT_ONCE.min(count - words.len())];
        body.read_exact(part.as_flattened_mut()).map_err(damaged)?;
        words.extend(part.iter().copied().map(u64::from_le_bytes));
    }
    Ok(words)
}

impl GridHeader {
    /// Whether every size and index is one that lookups can trust.
    fn fits(&self, problem: &Problem) -> bool {
        let model = &problem.model;
        let choice_fits = |(at, choice): (usize, &Choice)| match *choice {
            Choice::Case(case) => case < self.tables.len(),
            Choice::Signal { signal, next } => signal < problem.signals.len() && next.iter().all(|&next| next < at),
        };
        let outcome_fits = |outcome: &Outcome| !matches!(*outcome, Outcome::Next(state) if state >= self.roots.len());
        self.cells.iter().copied().eq(model.axes.iter().map(|axis| axis.cells))
            && self.inputs == model.input_count()
            && self.order.len() == model.axes.len()
            && (0..model.axes.len()).all(|axis| self.order.contains(&axis))
            && !self.roots.is_empty()
            && self.roots.iter().all(|&root| root < self.choices.len())
            && self.choices.iter().enumerate().all(choice_fits)
            && self.tables.iter().flat_map(|table| &table.outcomes).all(outcome_fits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::tests::problem;

    fn controller() -> Controller {
        let model = "period = 1\nstate.x = { range = [0, 9], cells = 9 }\ninput.u = { values = [-1.5, 0, 1.5] }\ndynamics.x = 'u'";
        let spec = "formula = 'G(f -> X slow)'\nenvironment = ['f']\npredicates.slow = 'u == 0'";
        crate::synthesize(&problem(model, spec), &crate::Options::default()).unwrap().controller.unwrap()
    }

    fn encoded(controller: &Controller) -> Vec<u8> {
        let mut bytes = Vec::new();
        controller.encode(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn every_changed_or_missing_byte_is_noticed() {
        let bytes = encoded(&controller());
        assert_eq!(encoded(&Controller::decode(&bytes).unwrap()), bytes);
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 1 << (at % 8);
            assert!(Controller::decode(&changed).is_err() && Controller::decode(&bytes[..at]).is_err(), "byte {at}");
        }
    }

    #[test]
    fn a_correct_checksum_does_not_excuse_a_wrong_index() {
        let changes: [fn(&mut Strategy); 6] = [
            |strategy| strategy.roots[0] = 99,
            |strategy| strategy.choices[0] = Choice::Signal { signal: 0, next: [0, 0] },
            |strategy| strategy.tables[0].outcomes[0] = Outcome::Next(99),
            |strategy| strategy.tables[0].words.fill(1),
            |strategy| strategy.tables[0].words.push(0),
            |strategy| strategy.layout.order[0] = 1,
        ];
        for change in changes {
            let mut controller = controller();
            change(&mut controller.strategy);
            assert!(Controller::decode(&encoded(&controller)).unwrap_err().to_string().contains("damaged"));
        }
    }

    #[test]
    fn a_later_version_is_named() {
        let mut bytes = encoded(&controller());
        bytes[MAGIC.len()] = 7;
        let (content, checksum) = bytes.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(content).to_le_bytes();
        assert!(Controller::decode(&bytes).unwrap_err().to_string().contains("format version 7"));
    }
}
