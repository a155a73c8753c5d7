//! Reading text however it was saved, and writing a file whole or not at all.

use super::drafts::drafts;
use super::error::{Error, Result};
use super::progress;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;
use tempfile::NamedTempFile;

const MAX_TEXT_BYTES: u64 = 64 << 20;

/// A file's name, for messages, and its text.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    /// Text that came as a string, read as it would be from a file.
    pub fn of_text(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            text: with_plain_newlines(text.trim_start_matches('\u{FEFF}')),
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self {
            name: path.display().to_string(),
            text: read_text(path)?,
        })
    }
}

pub(crate) fn cannot(verb: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot {verb} {}: {cause}", path.display()))
}

/// The size of the file, or 0 for a pipe or a file that isn't there.
pub(crate) fn size(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |found| found.len())
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    // The bytes, and a copy for each step of decoding them.
    progress::reserve(4 * size(path).min(MAX_TEXT_BYTES))?;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| cannot("read", path, cause))?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err(Error::limit(format!(
            "{} is past the limit of 64 MiB for a text file",
            path.display()
        )));
    }
    Ok(with_plain_newlines(&decode(&bytes)))
}

fn with_plain_newlines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// UTF-8 or UTF-16. Any other byte becomes U+FFFD, which no name may contain, so an unknown code
/// page is harmless in a comment and an error anywhere else.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes
            .chunks(2)
            .map(|pair| pair.try_into().map_or(0xFFFD, unit))
            .collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => String::from_utf8_lossy(rest).into_owned(),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

/// Writes a file through `fill`, so that `path` holds either its old content or all of the new.
///
/// Missing folders are made, and a symbolic link is followed. A device or a pipe is written in
/// place.
pub fn write_file(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    replace(path, fill).map_err(|cause| match cause.downcast::<Error>() {
        Ok(error) => error,
        Err(cause) => cannot("write", path, cause),
    })
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let write = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        progress::metered(&mut out, fill)?;
        out.flush()
    };
    let existing = fs::metadata(path).ok();
    if let Some(stream) = open_in_place(path, existing.as_ref())? {
        return write(&stream);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    let complete = |file: &File| {
        existing.map_or(Ok(()), |found| file.set_permissions(found.permissions()))?;
        write(file)?;
        file.sync_data()
    };
    let mut draft = tempfile::Builder::new();
    draft.prefix(".symsteer-");
    #[cfg(target_os = "linux")]
    if let Some(file) = open_nameless(folder) {
        complete(&file)?;
        return give_name(&file, &draft, folder, &path);
    }
    let named = listed_draft(&draft, folder)?;
    let name = named.path().to_owned();
    let result = complete(named.as_file()).and_then(|()| persist(named, &path));
    drafts().retain(|other| *other != name);
    result
}

/// Opens what can't be replaced: a device, a pipe or an open descriptor. `None` for anything else.
fn open_in_place(path: &Path, existing: Option<&fs::Metadata>) -> io::Result<Option<File>> {
    // Opened anew, a redirected output would have a position of its own, and later lines would
    // overwrite these.
    #[cfg(unix)]
    if ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"]
        .map(Path::new)
        .contains(&path)
    {
        let output = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
        return Ok(Some(output.into()));
    }
    // A name for an open descriptor may lead to an ordinary file, which others are writing too.
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|name| path.starts_with(name));
    if is_descriptor || existing.is_some_and(|found| !found.is_file()) {
        return File::options().append(true).open(path).map(Some);
    }
    Ok(None)
}

/// A file with no name until it is complete leaves nothing behind, however the process ends.
#[cfg(target_os = "linux")]
fn open_nameless(folder: &Path) -> Option<File> {
    use rustix::fs::{Mode, OFlags, open};
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let file = open(folder, flags, Mode::from_raw_mode(0o666)).ok()?;
    // It can be named only through its descriptor.
    Path::new("/proc/self/fd").is_dir().then(|| file.into())
}

/// Links the nameless `file` into `folder` as a `draft`, and renames that to `path`.
#[cfg(target_os = "linux")]
fn give_name(file: &File, draft: &tempfile::Builder, folder: &Path, path: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;
    let handle = format!("/proc/self/fd/{}", file.as_raw_fd());
    // It has a temporary name only while the lock keeps the process from being abandoned.
    let _drafts = drafts();
    let named = draft.make_in(folder, |name| {
        Ok(linkat(CWD, &handle, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    })?;
    persist(named, path)
}

fn persist<F>(draft: NamedTempFile<F>, path: &Path) -> io::Result<()> {
    draft
        .persist(path)
        .map(drop)
        .map_err(|failure| failure.error)
}

fn listed_draft(draft: &tempfile::Builder, folder: &Path) -> io::Result<NamedTempFile> {
    let mut drafts = drafts();
    // Made as an ordinary file, since a temporary file's own permissions shut everyone else out.
    let named = draft.make_in(folder, |name| File::create_new(name))?;
    drafts.push(named.path().to_owned());
    Ok(named)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("kept");
        write_file(&path, |out| out.write_all(b"old")).unwrap();
        let failed = write_file(&path, |out| {
            out.write_all(&[0; 1 << 20])?;
            // This is what a process killed here would leave.
            assert_eq!(fs::read(&path)?, b"old");
            assert!(!cfg!(target_os = "linux") || fs::read_dir(folder.path())?.count() == 1);
            Err(io::Error::other("disk full"))
        });
        assert!(failed.unwrap_err().to_string().contains("disk full"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn every_unicode_encoding_reads_alike() {
        let text = "a = \"θ\"";
        for marked in [text.to_owned(), format!("\u{FEFF}{text}")] {
            assert_eq!(decode(marked.as_bytes()), text);
            for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(
                    decode(&marked.encode_utf16().flat_map(bytes).collect::<Vec<_>>()),
                    text
                );
            }
        }
    }
}
