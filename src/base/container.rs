//! What all `.ctl` files share: a version, a JSON header that names its `kind`, 64-bit words, and a
//! checksum. `docs/controllers.md` describes the format.

use super::error::{Error, Result};
use super::files::{self, cannot};
use super::progress;
use flate2::{Compression, CrcWriter, bufread::DeflateDecoder, write::DeflateEncoder};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Cursor, Read, Write};
use std::path::Path;

pub const MAGIC: &[u8; 8] = b"SYMSTEER";
const MAX_HEADER_BYTES: u64 = 1 << 28;
const WORDS_AT_ONCE: usize = 1 << 13;

/// A file is written in the oldest version that can hold it, so that older releases can open it.
#[derive(Clone, Copy)]
pub enum Version {
    One = 1,
    /// A grid may have holds, and cells and inputs that were chosen for it.
    Two = 2,
}

const NEWEST: u32 = Version::Two as u32;

#[derive(Serialize)]
struct Tagged<'a, H> {
    kind: &'a str,
    #[serde(flatten)]
    header: H,
}

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this controller file is damaged: {cause}"))
}

/// Writes a file whose header has `kind` and the keys of `header`.
pub fn encode(
    kind: &str,
    version: Version,
    header: &impl Serialize,
    tables: &[&[u64]],
    out: &mut dyn Write,
) -> io::Result<()> {
    let header = serde_json::to_vec(&Tagged { kind, header })?;
    if header.len() as u64 > MAX_HEADER_BYTES {
        return Err(io::Error::other(Error::limit(
            "the controller's description is past the limit of 256 MiB",
        )));
    }
    let mut out = CrcWriter::new(out);
    out.write_all(MAGIC)?;
    out.write_all(&(version as u32).to_le_bytes())?;
    let mut body = DeflateEncoder::new(&mut out, Compression::fast());
    body.write_all(&(header.len() as u64).to_le_bytes())?;
    body.write_all(&header)?;
    for words in tables.iter().flat_map(|table| table.chunks(WORDS_AT_ONCE)) {
        body.write_all(
            words
                .iter()
                .map(|word| word.to_le_bytes())
                .collect::<Vec<_>>()
                .as_flattened(),
        )?;
    }
    body.finish()?;
    let checksum = out.crc().sum();
    out.write_all(&checksum.to_le_bytes())
}

/// A file whose checksum and version are right, read up to its first word.
pub struct Stored {
    pub kind: String,
    header: Vec<u8>,
    body: DeflateDecoder<Cursor<Vec<u8>>>,
}

impl Stored {
    /// Runs `reader` on the file at `path`, and places any error there.
    pub fn open<T>(path: &Path, reader: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        let unreadable = |cause| cannot("read", path, cause);
        let mut file = File::open(path).map_err(unreadable)?;
        let mut bytes = Vec::new();
        (&mut file)
            .take(MAGIC.len() as u64)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
        if bytes == MAGIC {
            progress::reserve(files::size(path))?;
            file.read_to_end(&mut bytes).map_err(unreadable)?;
        }
        Self::decode(bytes)
            .and_then(reader)
            .map_err(|error| error.locate(&path.display().to_string(), ""))
    }

    pub fn decode(mut bytes: Vec<u8>) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            return Err(Error::input("this is not a controller file")
                .help("make one with `symsteer synth SPEC -o FILE.ctl`"));
        }
        let intact = |(content, checksum): &(&[u8], &[u8; 4])| {
            crc32fast::hash(content) == u32::from_le_bytes(**checksum)
        };
        let (content, _) = bytes
            .split_last_chunk()
            .filter(intact)
            .ok_or_else(|| damaged("its checksum is wrong"))?;
        let (version, body) = content
            .get(MAGIC.len()..)
            .and_then(<[u8]>::split_first_chunk)
            .ok_or_else(|| damaged("it is cut short"))?;
        let version = u32::from_le_bytes(*version);
        if !(1..=NEWEST).contains(&version) {
            let error = Error::input(format!(
                "this controller has format version {version}, and this symsteer reads versions \
                 1 to {NEWEST}"
            ));
            return Err(error.help("open it with a newer symsteer"));
        }
        let start = content.len() - body.len();
        let end = content.len();
        bytes.truncate(end);
        let mut cursor = Cursor::new(bytes);
        cursor.set_position(start as u64);
        let mut stored = Self {
            kind: String::new(),
            header: Vec::new(),
            body: DeflateDecoder::new(cursor),
        };
        let length = stored.words(1)?[0].min(MAX_HEADER_BYTES);
        (&mut stored.body)
            .take(length)
            .read_to_end(&mut stored.header)
            .map_err(damaged)?;

        #[derive(Deserialize)]
        struct Kind {
            kind: String,
        }
        stored.kind = stored.header::<Kind>()?.kind;
        Ok(stored)
    }

    pub fn header<H: DeserializeOwned>(&self) -> Result<H> {
        serde_json::from_slice(&self.header).map_err(damaged)
    }

    /// The next `count` words. Takes memory only as they arrive, whatever the header claims.
    pub fn words(&mut self, count: usize) -> Result<Vec<u64>> {
        let mut words = Vec::new();
        let mut buffer = vec![[0; 8]; count.min(WORDS_AT_ONCE)];
        while words.len() < count {
            let part = &mut buffer[..WORDS_AT_ONCE.min(count - words.len())];
            progress::tick(part.len() / 8)?;
            self.body
                .read_exact(part.as_flattened_mut())
                .map_err(damaged)?;
            words.extend(part.iter().copied().map(u64::from_le_bytes));
        }
        Ok(words)
    }

    /// Fails if a word is left.
    pub fn finish(mut self) -> Result<()> {
        match self.body.read(&mut [0]).map_err(damaged)? {
            0 => Ok(()),
            _ => Err(damaged("it goes on after its last table")),
        }
    }
}
