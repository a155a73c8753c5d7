//! An FMI 2.0 co-simulation FMU: the C header behind the standard's interface, as source and built
//! for this machine.

use super::controller::SampledController;
use super::problem::SampledProblem;
use crate::base::error::{Error, Result};
use crate::output::text::csv_header;
use crate::output::{Format, HeaderStyle};
use askama::Template;
use std::io::{self, Cursor, Write};
use std::process::Command;
use zip::{ZipWriter, write::SimpleFileOptions};

/// The standard's name for this machine's platform, and the extension of its libraries.
const PLATFORM: [&str; 2] = match (cfg!(windows), cfg!(target_os = "macos")) {
    (true, _) => ["win", "dll"],
    (_, true) => ["darwin", "dylib"],
    _ => ["linux", "so"],
};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Stands in for the standard's headers, which an importer supplies but this machine may lack.
const FMI_SUBSET: &str = include_str!("templates/fmi.h.in");

const COMPILER_FLAGS: [&str; 6] = [
    "-DWITHOUT_FMI_HEADERS",
    "-DFMI2_OVERRIDE_FUNCTION_PREFIX",
    "-O2",
    "-shared",
    "-fPIC",
    "-fvisibility=hidden",
];

#[derive(Template)]
#[template(path = "plant/sampled/templates/fmu.c.in", escape = "none")]
struct Source<'a> {
    name: &'a str,
    guid: &'a str,
}

#[derive(Template)]
#[template(path = "plant/sampled/templates/description.xml.in", escape = "xml")]
struct Description<'a> {
    name: &'a str,
    guid: &'a str,
    problem: &'a dyn SampledProblem,
    /// In the order of their value references, as `fmu.c.in` counts them.
    variables: Vec<Variable>,
}

struct Variable {
    name: String,
    role: Role,
}

/// What a variable is to the controller. So the plant's `Input` is an output of the FMU.
#[derive(Clone, Copy)]
enum Role {
    State,
    Signal,
    Input,
    Status,
}

impl Role {
    fn is_output(self) -> bool {
        matches!(self, Self::Input | Self::Status)
    }
}

fn variables(problem: &dyn SampledProblem) -> Vec<Variable> {
    let groups = [
        (Role::State, problem.state_names()),
        (Role::Signal, problem.signal_names()),
        (Role::Input, problem.input_names()),
    ];
    let mut variables = Vec::new();
    for (role, names) in groups {
        for name in names {
            let name = name.to_owned();
            variables.push(Variable { name, role });
        }
    }
    // Like a table's own column, the status gives way to a user's name.
    let taken: Vec<&str> = variables.iter().map(|variable| &*variable.name).collect();
    let status = csv_header([], &taken, ["status".to_owned()]).pop();
    variables.push(Variable {
        name: status.unwrap_or_default(),
        role: Role::Status,
    });
    variables
}

/// `compiler` is a program, with any arguments of its own.
fn compile(compiler: &str, header: &[u8], source: &str) -> io::Result<Vec<u8>> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("controller.h"), header)?;
    std::fs::write(folder.path().join("fmu.c"), source)?;
    std::fs::write(folder.path().join("fmi_subset.h"), FMI_SUBSET)?;
    let mut words = compiler.split_whitespace();
    let output = Command::new(words.next().unwrap_or("cc"))
        .args(words)
        .args(COMPILER_FLAGS)
        .args(["fmu.c", "-o", "fmu.library"])
        .current_dir(folder.path())
        .output()?;
    if !output.status.success() {
        return Err(io::Error::other(String::from_utf8_lossy(&output.stderr)));
    }
    std::fs::read(folder.path().join("fmu.library"))
}

/// Compiles with the program that `CC` names, or else `cc`.
fn library(header: &[u8], source: &str) -> Result<Vec<u8>> {
    let compiler = std::env::var("CC").unwrap_or("cc".to_owned());
    compile(&compiler, header, source).map_err(|cause| {
        Error::input(format!("cannot build the FMU with `{compiler}`: {cause}"))
            .help("install a C compiler, or name one in `CC`")
    })
}

pub fn write(
    controller: &dyn SampledController,
    name: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut header = Vec::new();
    controller.export(
        &Format::C("ctl".to_owned()),
        HeaderStyle::default(),
        &mut header,
    )?;
    let guid = format!("symsteer-{name}-{:08x}", crc32fast::hash(&header));
    let source = format!("{}\n", Source { name, guid: &guid });
    let problem = controller.problem();
    let description = Description {
        name,
        guid: &guid,
        problem,
        variables: variables(problem),
    };
    let [platform, extension] = PLATFORM;
    let files = [
        (
            "modelDescription.xml".to_owned(),
            format!("{description}\n").into_bytes(),
        ),
        (
            format!("binaries/{platform}{}/{name}.{extension}", usize::BITS),
            library(&header, &source)?,
        ),
        (format!("sources/{name}_fmu.c"), source.into_bytes()),
        ("sources/controller.h".to_owned(), header),
        ("sources/fmi_subset.h".to_owned(), FMI_SUBSET.into()),
    ];
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (path, content) in files {
        archive.start_file(path, SimpleFileOptions::default())?;
        archive.write_all(&content)?;
    }
    out.write_all(archive.finish()?.get_ref())
}
