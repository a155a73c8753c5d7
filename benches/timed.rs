//! Times the timed solver: `cargo bench --bench timed [-- MODEL.xml FILE.q ...]`.
//!
//! Without arguments it runs the shipped models. A model is asked the queries of the next `.q` file
//! among the arguments, or else its own. `-- small` runs the templates and the clockless plans, and
//! `-- juggler=12 dam=900 saturn_orbit=20` runs them at other sizes.

use std::time::Duration;
use symsteer::ErrorKind;
use symsteer::timed::{Game, Model, Options, Planning, Query, Template};

fn row(name: &str, verdict: bool, zones: usize, seconds: f64) {
    println!(
        "| {name:<48} | {:<7} | {zones:>9} | {seconds:>7.3} |",
        if verdict { "yes" } else { "no" }
    );
}

fn ask(name: &str, model: &Model, queries: &[Query]) -> symsteer::Result<()> {
    for query in queries {
        let answer = model.answer(query, &Options::default())?;
        row(name, answer.satisfied, answer.stored_zones, answer.seconds);
    }
    Ok(())
}

fn path(file: &str) -> String {
    format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))
}

fn setting(name: &str, value: usize) -> [(String, String); 1] {
    [(name.to_owned(), value.to_string())]
}

/// Prints what `solve` says, or that it needs more than a minute or 3 GiB.
fn within_a_minute(
    name: &str,
    solve: impl FnOnce(&Options) -> symsteer::Result<String>,
) -> symsteer::Result<()> {
    let mut options = Options::default();
    (options.timeout, options.max_memory) = (Some(Duration::from_secs(60)), Some(3 << 30));
    match solve(&options) {
        Ok(text) => println!("{name}: {text}"),
        Err(error) if error.kind() == ErrorKind::Limit => println!("{name}: {error}"),
        Err(error) => return Err(error),
    }
    Ok(())
}

/// A template's plant as a game: a further process may give any command at any time, and hears
/// every event.
fn as_game(name: &str, constant: &str, size: usize) -> symsteer::Result<Game> {
    let (edges, safe) = match name {
        "juggler" => (
            "s -> s { select i : plate_t; sync spin[i]!; }, s -u-> s { sync done?; }",
            "forall (i : plate_t) !Plate(i).fallen",
        ),
        _ => (
            "s -> s { select i : int[0, 2]; sync inflow[i]!; }",
            "level <= brim && !Dam.late",
        ),
    };
    let plant =
        std::fs::read_to_string(path(&format!("models/{name}.xta"))).expect("the model is shipped");
    let text = plant.replace(
        "\nsystem ",
        &format!("\nprocess Any() {{ state s; init s; trans {edges}; }}\nsystem Any, "),
    );
    let text = text.replace(
        &format!("const int {constant} = "),
        &format!("const int {constant} = {size}, unused = "),
    );
    Game::new(
        &Model::parse(name, &text)?,
        &Query::new(&format!("control: A[] {safe}")),
    )
}

/// `name` is a shipped specification, or for a template's plant as a game, that with `_game`.
fn small(name: &str, size: usize) -> symsteer::Result<()> {
    let plant = name.trim_end_matches("_game");
    let label = format!("{name} {size}");
    let spec = path(&format!("specs/{plant}.toml"));
    let constant = if plant == "juggler" {
        "plates"
    } else {
        "precision"
    };
    within_a_minute(&label, |options| {
        Ok(if plant == "saturn_orbit" {
            let found = Planning::load(spec, &setting("units", size))?.solve(options)?;
            format!("{:.3} s, {}", found.seconds, serde_json::json!(found))
        } else if plant == name {
            let found = Template::load(spec, &setting(constant, size))?.solve(options)?;
            format!("{:.3} s, {}", found.seconds, serde_json::json!(found))
        } else {
            let found = as_game(plant, constant, size)?.solve(options)?;
            format!(
                "{:.3} s, realizable {}, {} zones",
                found.seconds, found.realizable, found.stored_zones
            )
        })
    })
}

fn shipped() -> symsteer::Result<()> {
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
        let outcome = Game::load(
            path(&format!("specs/{name}.toml")),
            &setting(constant, value),
        )?
        .solve(&Options::default())?;
        row(
            &format!("{name}, {constant} = {value}"),
            outcome.realizable,
            outcome.stored_zones,
            outcome.seconds,
        );
    }
    Ok(())
}

fn main() -> symsteer::Result<()> {
    let files: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with("--"))
        .collect();
    const SMALL: [(&str, usize); 5] = [
        ("juggler", 7),
        ("juggler_game", 4),
        ("dam", 200),
        ("dam_game", 200),
        ("saturn_orbit", 7),
    ];
    for word in &files {
        let asked = word
            .split_once('=')
            .and_then(|(name, size)| Some((name, size.parse().ok()?)));
        let asked = asked.filter(|asked| SMALL.iter().any(|known| known.0 == asked.0));
        SMALL
            .into_iter()
            .filter(|_| word == "small")
            .chain(asked)
            .try_for_each(|(name, size)| small(name, size))?;
    }
    // `cargo bench -- WORD` passes the other benchmark's words to this one too.
    if files.iter().any(|file| {
        ![".xml", ".xta", ".q"]
            .iter()
            .any(|extension| file.ends_with(extension))
    }) {
        return Ok(());
    }
    println!(
        "| {:<48} | verdict | {:>9} | seconds |\n|---|---|--:|--:|",
        "model", "zones"
    );
    for (at, file) in files
        .iter()
        .enumerate()
        .filter(|(_, file)| !file.ends_with(".q"))
    {
        let model = Model::load(file)?;
        let queries = files[at..]
            .iter()
            .find(|file| file.ends_with(".q"))
            .map_or(Ok(model.queries()), Query::load)?;
        ask(file.rsplit('/').next().unwrap_or(file), &model, &queries)?;
    }
    if files.is_empty() { shipped() } else { Ok(()) }
}
