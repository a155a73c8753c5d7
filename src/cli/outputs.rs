//! The files that a command writes.

use super::failure::Failure;
use super::printing::{Printer, warn};
use super::progress::during;
use std::io::{self, Write};
use std::path::Path;
use symsteer::{Controller, write_file};

pub fn write(
    path: &Path,
    printer: &mut Printer,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    during("writing", || write_file(path, fill))?;
    printer.wrote(path);
    Ok(())
}

pub fn write_text(path: &Path, printer: &mut Printer, text: &str) -> Result<(), Failure> {
    write(path, printer, |out| out.write_all(text.as_bytes()))
}

pub fn save(path: &Path, printer: &mut Printer, controller: &Controller) -> Result<(), Failure> {
    during("writing", || controller.save(path))?;
    printer.wrote(path);
    Ok(())
}

/// An output that this run won't write is kept, but may mislead.
pub fn warn_if_stale(path: &Path) {
    if path.is_file() {
        warn(&format!(
            "{} is from an earlier run, and was left as it was",
            path.display()
        ));
    }
}

/// Refuses, before any work, an output that is a folder, or the same file as an input or another
/// output.
pub fn check_outputs<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), Failure> {
    let inputs = Vec::from_iter(inputs);
    let outputs = Vec::from_iter(outputs);
    let resolved = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    for (at, output) in outputs.iter().enumerate() {
        let is_device = output.exists() && !output.is_file();
        let cause = if output.is_dir() {
            "it is a folder"
        } else if *output == Path::new("-") {
            "name a file, or /dev/stdout"
        } else if output.ancestors().skip(1).any(Path::is_file) {
            "one of its folders is a file"
        } else if !is_device
            && inputs
                .iter()
                .chain(&outputs[..at])
                .any(|other| resolved(other) == resolved(output))
        {
            "this command already reads or writes it"
        } else {
            continue;
        };
        return Err(Failure::Usage(format!(
            "cannot write {}: {cause}",
            output.display()
        )));
    }
    Ok(())
}
