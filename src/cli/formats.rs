//! The formats of `export`, by the words and the file extensions that choose them.

use super::failure::Failure;
use clap::ValueEnum;
use clap::builder::PossibleValue;
use std::path::Path;
use symsteer::Format;

#[derive(Clone, Copy)]
pub struct FormatName {
    word: &'static str,
    extensions: &'static [&'static str],
    help: &'static str,
    /// Takes the value of `--name`.
    make: fn(String) -> Format,
}

const C: FormatName = FormatName {
    word: "c",
    extensions: &["h", "hpp", "c"],
    help: "A C99 header",
    make: Format::C,
};

const FORMATS: [FormatName; 6] = [
    FormatName {
        word: "fmu",
        extensions: &["fmu"],
        help: "An FMI 2.0 co-simulation FMU",
        make: Format::Fmu,
    },
    C,
    FormatName {
        word: "csv",
        extensions: &["csv"],
        help: "A row for each move",
        make: |_| Format::Csv,
    },
    FormatName {
        word: "dot",
        extensions: &["dot", "gv"],
        help: "The formula's automaton, for Graphviz",
        make: |_| Format::Dot,
    },
    FormatName {
        word: "guards",
        extensions: &["txt"],
        help: "A discrete or timed game's strategy, as conditions",
        make: |_| Format::Guards,
    },
    FormatName {
        word: "uppaal",
        extensions: &["xml", "xta"],
        help: "A template's instance or a clockless plan with its plant, as a UPPAAL model",
        make: |_| Format::Uppaal,
    },
];

impl FormatName {
    /// The one that the file's extension stands for. Without an extension it is C.
    pub fn of_file(output: Option<&Path>) -> Result<Self, Failure> {
        let Some(extension) = output.and_then(|path| path.extension()?.to_str()) else {
            return Ok(C);
        };
        let mut all = FORMATS.into_iter();
        all.find(|format| format.extensions.contains(&extension))
            .ok_or_else(|| {
                Failure::Usage(format!("`.{extension}` names no format: give `--format`"))
            })
    }

    pub fn with_name(self, name: &str) -> Format {
        (self.make)(name.to_owned())
    }
}

impl ValueEnum for FormatName {
    fn value_variants<'a>() -> &'a [Self] {
        &FORMATS
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.word).help(self.help))
    }
}
