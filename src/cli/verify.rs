//! `verify`: the independent check of a stored controller.

use super::arguments::Verify;
use super::failure::Answer;
use super::printing::{Printer, warn};
use super::progress::during;
use serde_json::json;
use symsteer::{Controller, Options};

pub fn verify(arguments: &Verify, printer: &mut Printer) -> Answer {
    let controller = Controller::load(&arguments.controller)?;
    let mut options = Options::default();
    options.threads = arguments.threads;
    let verdict = during("checking the controller", || {
        symsteer::verify(&controller, &options)
    })?;
    printer.keys(json!(verdict));
    printer.text(&verdict);
    if verdict.borrowed_enclosures > 0 {
        warn(&format!(
            "{} enclosures are the synthesizer's, since the checker's own were too loose",
            verdict.borrowed_enclosures
        ));
    }
    Ok(verdict.valid)
}
