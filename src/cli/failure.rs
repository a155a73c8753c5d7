//! Why a command has no answer, and its exit code then.

use std::fmt;
use std::io::{self, Write};
use symsteer::ErrorKind;

const BAD_INPUT: u8 = 2;
pub const LIMIT: u8 = 3;

pub enum Failure {
    Library(symsteer::Error),
    Usage(String),
    Limit(String),
    Output(io::Error),
}

impl From<symsteer::Error> for Failure {
    fn from(error: symsteer::Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        error.downcast().map_or_else(Self::Output, Self::Library)
    }
}

/// Yes or no.
pub type Answer = Result<bool, Failure>;

impl Failure {
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Library(error) if error.kind() == ErrorKind::Limit => LIMIT,
            Self::Limit(_) => LIMIT,
            _ => BAD_INPUT,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Library(error) => error.fmt(f),
            Self::Usage(message) | Self::Limit(message) => f.write_str(message),
            Self::Output(error) => write!(f, "cannot write to standard output: {error}"),
        }
    }
}

pub fn complain(message: &str) {
    // If even this can't be written, the exit code still tells.
    let _ = writeln!(io::stderr(), "error: {message}");
}
