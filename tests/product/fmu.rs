//! The FMU against FMI 2.0: how masters keep time, and the names of its functions.

use crate::support::{Folder, finish, has_tool};

const FLIP: &str = r#"kind = "discrete"
period = 0.1
controller.bit = "bool"
transitions.controller = "bit' != bit"
"#;

const STRICT: [&str; 4] = ["-Wall", "-Wextra", "-pedantic", "-Werror"];

/// A folder with `flip.fmu`, and its content unpacked.
fn unpacked() -> Folder {
    let spec = "model = 'model.toml'\nformula = 'GF bit'";
    let folder = Folder::with(FLIP, spec);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    folder.line("export c.ctl -o flip.fmu --name flip").exits(0);
    let file = std::fs::File::open(folder.path("flip.fmu")).unwrap();
    let mut archive = zip::ZipArchive::new(file).unwrap();
    archive.extract(folder.path("")).unwrap();
    folder
}

#[test]
fn no_sample_is_skipped_or_doubled_however_the_master_keeps_time() {
    let folder = unpacked();
    let description = folder.read("modelDescription.xml");
    let description = roxmltree::Document::parse(&description).unwrap();
    let guid = description.root_element().attribute("guid").unwrap();
    folder.write("master.c", include_str!("master.c"));
    let mut compiler = folder.command("cc");
    compiler
        .args(["-std=c99", "-O1", "-Isources", "master.c", "-o", "master"])
        .arg(format!("-DGUID=\"{guid}\""))
        .args(STRICT);
    finish(&mut compiler).exits(0);
    let mut runs = vec![
        ["add", "0", "1", "3000000"],
        ["add", "1.7e9", "10000", "30"],
    ];
    for style in [
        "add",
        "multiply",
        "resync",
        "add,subtract",
        "multiply,subtract",
    ] {
        for start in ["0", "-1000.3", "1.7e9"] {
            runs.push([style, start, "1", "300000"]);
            runs.push([style, start, "3", "30000"]);
            runs.push([style, start, "100", "1500"]);
        }
    }
    for run in runs {
        let output = finish(folder.command(folder.path("master")).args(run));
        assert_eq!(output.code, 0, "{run:?}: {}", output.stdout);
    }
}

/// The names of FMI functions that `file` defines for others.
fn exports(folder: &Folder, file: &str) -> Vec<String> {
    let listed = finish(folder.command("nm").args(["-g", file])).exits(0);
    let names = listed.stdout.split_whitespace();
    let names = names.filter(|name| name.contains("fmi2"));
    names
        .map(|name| name.trim_start_matches('_').to_owned())
        .collect()
}

/// Compiles the source with `flags`, and asserts that all 34 functions start with `prefix`.
#[track_caller]
fn assert_prefix(folder: &Folder, flags: &[&str], prefix: &str) {
    let mut compiler = folder.command("cc");
    compiler
        .args(["-std=c99", "-c", "sources/flip_fmu.c", "-o", "flip.o"])
        .args(STRICT)
        .args(flags);
    finish(&mut compiler).exits(0);
    let names = exports(folder, "flip.o");
    assert_eq!(names.len(), 34);
    assert!(
        names.iter().all(|name| name.starts_with(prefix)),
        "{names:?}"
    );
}

#[test]
fn the_source_has_the_models_prefix_and_the_binary_has_none() {
    let folder = unpacked();
    assert_prefix(&folder, &[], "flip_fmi2");
    assert_prefix(&folder, &["-DFMI2_FUNCTION_PREFIX=own_"], "own_fmi2");
    assert_prefix(&folder, &["-DFMI2_OVERRIDE_FUNCTION_PREFIX"], "fmi2");
    let only_entry = |path| {
        let mut entries = std::fs::read_dir(path).unwrap();
        entries.next().unwrap().unwrap().path()
    };
    let binary = only_entry(only_entry(folder.path("binaries")));
    assert_eq!(
        exports(&folder, binary.to_str().unwrap()),
        exports(&folder, "flip.o")
    );
}

/// FMPy's header declares every function with the standard's type, and drops the prefix.
#[test]
fn the_source_compiles_against_an_importers_headers() {
    if !has_tool("python3", &["-c", "import fmpy"]) {
        return;
    }
    let folder = unpacked();
    let script = "import fmpy; print(fmpy.__path__[0])";
    let package = finish(folder.command("python3").args(["-c", script])).exits(0);
    let include = format!("-I{}/c-code", package.stdout.trim());
    assert_prefix(&folder, &[&include], "fmi2");
}
