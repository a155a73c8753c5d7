//! Times the timed solver: `cargo bench --bench timed [-- MODEL.xml FILE.q ...]`.
//!
//! Without arguments it runs the shipped models. A model is asked the queries of the next `.q` file
//! among the arguments, or else its own.

use symsteer::timed::{Game, Model, Options, Query};

fn row(name: &str, verdict: bool, zones: usize, seconds: f64) {
    println!("| {name:<48} | {:<7} | {zones:>9} | {seconds:>7.3} |", if verdict { "yes" } else { "no" });
}

fn ask(name: &str, model: &Model, queries: &[Query]) -> symsteer::Result<()> {
    for query in queries {
        let answer = model.answer(query, &Options::default())?;
        row(name, answer.satisfied, answer.stored_zones, answer.seconds);
    }
    Ok(())
}

fn shipped() -> symsteer::Result<()> {
    let path = |file: &str| format!("{}/{file}", env!("CARGO_MANIFEST_DIR"));
    let setting = |name: &str, value: usize| [(name.to_owned(), value.to_string())];
    for count in [9, 10] {
        let model = Model::load_with(path("models/fischer.xta"), &setting("N", count))?;
        ask(&format!("fischer, N = {count}"), &model, &model.queries())?;
    }
    for (name, constant, value) in [
        ("scheduler_timed", "UNIT", 2),
        ("train_gate", "TRACKS", 2),
        ("train_gate", "TRACKS", 3),
        ("production_cell", "PARTS", 4),
    ] {
        let outcome =
            Game::load(path(&format!("specs/{name}.toml")), &setting(constant, value))?.solve(&Options::default())?;
        row(&format!("{name}, {constant} = {value}"), outcome.realizable, outcome.stored_zones, outcome.seconds);
    }
    Ok(())
}

fn main() -> symsteer::Result<()> {
    let files: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    // `cargo bench -- WORD` passes the other benchmark's words to this one too.
    if files.iter().any(|file| ![".xml", ".xta", ".q"].iter().any(|extension| file.ends_with(extension))) {
        return Ok(());
    }
    println!("| {:<48} | verdict | {:>9} | seconds |\n|---|---|--:|--:|", "model", "zones");
    for (at, file) in files.iter().enumerate().filter(|(_, file)| !file.ends_with(".q")) {
        let model = Model::load(file)?;
        let queries = files[at..].iter().find(|file| file.ends_with(".q")).map_or(Ok(model.queries()), Query::load)?;
        ask(file.rsplit('/').next().unwrap_or(file), &model, &queries)?;
    }
    if files.is_empty() { shipped() } else { Ok(()) }
}
