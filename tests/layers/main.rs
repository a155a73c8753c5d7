//! The source's imports follow the layers of `docs/architecture.md`.

mod sources;

use sources::Crate;
use std::path::Path;

const LANGUAGES: [&str; 5] = ["expr", "ltl", "bdd", "zone", "uppaal"];

/// The folders that `folder` stands on. It may import those, and whatever they may import.
fn foundations(folder: &str) -> Vec<&'static str> {
    match folder {
        "base" => vec![],
        "uppaal" => vec!["zone"],
        _ if LANGUAGES.contains(&folder) => vec!["base"],
        "game" | "output" => vec!["ltl"],
        "plant/common" => vec!["output"],
        "plant/timed" => vec!["plant/common", "game", "uppaal"],
        "plant/template" => vec!["plant/timed", "bdd"],
        "plant/circa" => vec!["plant/timed", "expr"],
        "plant/sampled" => vec!["plant/common", "game", "expr", "bdd"],
        // Any other kind of plant may build on what is shared, but on no other kind.
        _ if folder.starts_with("plant/") => [&["plant/sampled"][..], &LANGUAGES].concat(),
        _ => panic!("`{folder}` is in no layer"),
    }
}

fn may_import(folder: &str, other: &str) -> bool {
    match folder {
        _ if folder == other => true,
        "lib.rs" | "api" => other != "lib.rs",
        _ => foundations(folder)
            .iter()
            .any(|below| may_import(below, other)),
    }
}

fn folder(file: &Path) -> String {
    let depth = if file.starts_with("plant") { 2 } else { 1 };
    let parts = file.iter().take(depth).map(|part| part.to_str().unwrap());
    parts.collect::<Vec<_>>().join("/")
}

fn source(root: &str) -> Crate {
    Crate::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), root)
}

fn against_the_layers(source: &Crate) -> Vec<String> {
    let all = source.imports().into_iter().chain(source.reexports());
    all.filter(|(file, other)| !may_import(&folder(file), &folder(other)))
        .map(|(file, other)| format!("{} imports {}", file.display(), other.display()))
        .collect()
}

fn mutual(source: &Crate) -> Vec<String> {
    let imports = source.imports();
    let is_mutual =
        |&&(file, other): &&(&Path, &Path)| file < other && imports.contains(&(other, file));
    let pairs = imports.iter().filter(is_mutual);
    pairs
        .map(|(file, other)| format!("{} and {}", file.display(), other.display()))
        .collect()
}

/// The command is a crate of its own, so the compiler keeps it to the public API.
#[test]
fn imports_follow_the_layers() {
    let wrong = against_the_layers(&source("lib.rs"));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn no_two_files_import_each_other() {
    let wrong = [mutual(&source("lib.rs")), mutual(&source("main.rs"))].concat();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn imports_are_seen_through_reexports_and_inside_functions() {
    let folder = tempfile::tempdir().unwrap();
    for (file, text) in [
        ("lib.rs", "mod base; mod ltl;"),
        ("base/mod.rs", "mod error; pub use error::Error;"),
        (
            "base/error.rs",
            "pub struct Error; fn f() { crate::ltl::parse(); }",
        ),
        (
            "ltl/mod.rs",
            "mod reader; pub use reader::parse; #[cfg(test)] mod tests;",
        ),
        (
            "ltl/reader.rs",
            "use crate::base::{self}; pub fn parse() -> base::Error { todo!() }",
        ),
    ] {
        let path = folder.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let source = Crate::read(folder.path(), "lib.rs");
    assert_eq!(
        against_the_layers(&source),
        ["base/error.rs imports ltl/reader.rs"]
    );
    assert_eq!(mutual(&source), ["base/error.rs and ltl/reader.rs"]);
}
