//! `new`: a commented example to start from.

use super::failure::{Answer, Failure};
use super::outputs::write;
use super::printing::Printer;
use std::path::Path;

const FILES: [(&str, &str); 3] = [
    ("model.toml", include_str!("starter/model.toml")),
    ("spec.toml", include_str!("starter/spec.toml")),
    ("scenario.toml", include_str!("starter/scenario.toml")),
];

pub fn new(folder: &Path, printer: &mut Printer) -> Answer {
    if let Some(taken) = FILES
        .iter()
        .map(|file| folder.join(file.0))
        .find(|path| path.symlink_metadata().is_ok())
    {
        return Err(Failure::Usage(format!(
            "{} exists already, so nothing was written",
            taken.display()
        )));
    }
    for (name, text) in FILES {
        write(&folder.join(name), printer, |out| {
            out.write_all(text.as_bytes())
        })?;
    }
    printer.line(
        "next",
        format!("symsteer run {}", folder.join("scenario.toml").display()),
    );
    Ok(true)
}
