//! An FMI 2.0 co-simulation FMU: the C header behind the standard's interface, as source and built for this machine.

use super::controller::SampledController;
use super::problem::SampledProblem;
use crate::base::error::{Error, Result};
use crate::output::Format;
use crate::output::HeaderStyle;
use crate::output::text::csv_header;
use crate::output::text::escaped;
use std::io::{self, Cursor, Write};
use std::process::Command;
use zip::{ZipWriter, write::SimpleFileOptions};

/// The standard's name for this machine's platform, and the extension of its libraries.
const PLATFORM: [&str; 2] = match (cfg!(windows), cfg!(target_os = "macos")) {
    (true, _) => ["win", "dll"],
    (_, true) => ["darwin", "dylib"],
    _ => ["linux", "so"],
};

/// Stands in for the standard's headers, which an importer supplies but this machine may lack.
const FMI_SUBSET: &str = include_str!("templates/fmi.h.in");

fn description(problem: &dyn SampledProblem, name: &str, guid: &str) -> String {
    let names: Vec<&str> = problem
        .state_names()
        .into_iter()
        .chain(problem.signal_names())
        .chain(problem.input_names())
        .collect();
    let status = csv_header([], &names, ["status".to_owned()])
        .pop()
        .unwrap_or_default();
    let (states, first_output) = (
        problem.state_names().len(),
        names.len() - problem.input_names().len(),
    );
    let variable = |(at, own): (usize, &str)| {
        let (causality, kind) = match at {
            _ if at < states => ("input", "Real start=\"0\""),
            _ if at < first_output => ("input", "Boolean start=\"false\""),
            _ if at < names.len() => ("output", "Real"),
            _ => ("output", "Integer"),
        };
        let (own, variability) = (
            escaped(own),
            if at < states {
                "continuous"
            } else {
                "discrete"
            },
        );
        format!(
            "    <ScalarVariable name=\"{own}\" valueReference=\"{at}\" causality=\"{causality}\" variability=\"{variability}\"><{kind}/></ScalarVariable>\n"
        )
    };
    let variables: String = names
        .iter()
        .copied()
        .chain([&*status])
        .enumerate()
        .map(variable)
        .collect();
    let outputs: String = (first_output..=names.len())
        .map(|at| format!("      <Unknown index=\"{}\"/>\n", at + 1))
        .collect();
    let (formula, period, version) = (
        escaped(&problem.spec().description),
        problem.period(),
        env!("CARGO_PKG_VERSION"),
    );
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="{name}" guid="{guid}" description="{formula}" generationTool="symsteer {version}">
  <CoSimulation modelIdentifier="{name}" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true" canNotUseMemoryManagementFunctions="true">
    <SourceFiles><File name="{name}_fmu.c"/></SourceFiles>
  </CoSimulation>
  <LogCategories><Category name="logStatusError"/></LogCategories>
  <DefaultExperiment startTime="0" stepSize="{period:?}"/>
  <ModelVariables>
{variables}  </ModelVariables>
  <ModelStructure>
    <Outputs>
{outputs}    </Outputs>
    <InitialUnknowns>
{outputs}    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
"#
    )
}

/// Compiles with the program that `CC` names, or else `cc`.
fn library(header: &[u8], source: &str) -> Result<Vec<u8>> {
    let compiler = std::env::var("CC").unwrap_or("cc".to_owned());
    let build = || -> io::Result<Vec<u8>> {
        let (folder, mut words) = (tempfile::tempdir()?, compiler.split_whitespace());
        std::fs::write(folder.path().join("controller.h"), header)?;
        std::fs::write(folder.path().join("fmu.c"), source)?;
        std::fs::write(folder.path().join("fmi_subset.h"), FMI_SUBSET)?;
        let flags = [
            "-DWITHOUT_FMI_HEADERS",
            "-DFMI2_OVERRIDE_FUNCTION_PREFIX",
            "-O2",
            "-shared",
            "-fPIC",
            "-fvisibility=hidden",
            "fmu.c",
            "-o",
            "fmu.library",
        ];
        let output = Command::new(words.next().unwrap_or("cc"))
            .args(words)
            .args(flags)
            .current_dir(folder.path())
            .output()?;
        match output.status.success() {
            true => std::fs::read(folder.path().join("fmu.library")),
            false => Err(io::Error::other(String::from_utf8_lossy(&output.stderr))),
        }
    };
    build().map_err(|cause| {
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
    let source = include_str!("templates/fmu.c.in")
        .replace("@guid@", &guid)
        .replace("@name@", name);
    let [platform, extension] = PLATFORM;
    let files = [
        (
            "modelDescription.xml".to_owned(),
            description(controller.problem(), name, &guid).into_bytes(),
        ),
        (
            format!("binaries/{platform}{}/{name}.{extension}", usize::BITS),
            library(&header, &source).map_err(io::Error::other)?,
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
