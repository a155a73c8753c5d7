//! A first hour: the tutorial, the starter, the help, and the report in a browser.

use crate::support::{Folder, LINE, finish, has_tool, shipped};
use std::path::Path;

#[test]
fn the_tutorials_commands_work() {
    let folder = Folder::new();
    let page = std::fs::read_to_string(shipped("docs/tutorial.md")).unwrap();
    folder.write_examples("docs/tutorial.md");
    let blocks = |language: &str| {
        page.split(&format!("```{language}\n"))
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap())
            .collect::<String>()
    };
    folder.write("main.c", blocks("c"));
    let path = format!(
        "{}:{}",
        Path::new(env!("CARGO_BIN_EXE_symsteer"))
            .parent()
            .unwrap()
            .display(),
        std::env::var("PATH").unwrap()
    );
    let output = finish(
        folder
            .command("sh")
            .args(["-ec", &blocks("sh")])
            .env("PATH", path),
    )
    .exits(0);
    assert!(
        output.stderr.is_empty() && output.stdout.ends_with("power 2\n"),
        "{}{}",
        output.stdout,
        output.stderr
    );
}

#[test]
fn the_starter_docks_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.line("new cart").exits(0);
    let report = folder.line("run cart/scenario.toml --json").exits(0).json();
    assert!(
        (8.5..9.5).contains(&report["final_state"][0].as_f64().unwrap())
            && report["warnings"] == serde_json::json!([]),
        "{report}"
    );
    std::fs::remove_file(folder.path("cart/model.toml")).unwrap();
    folder
        .line("new cart")
        .exits(2)
        .complains(&["spec.toml exists"]);
    assert!(!folder.path("cart/model.toml").exists());
}

#[test]
fn every_command_has_examples_and_completions() {
    let folder = Folder::new();
    let script = folder.line("completions bash").exits(0).stdout;
    for command in [
        "run",
        "synth",
        "sim",
        "verify",
        "export",
        "ltl",
        "query",
        "new",
        "completions",
    ] {
        assert!(
            folder
                .line(&format!("{command} --help"))
                .exits(0)
                .stdout
                .contains(&format!("\n  symsteer {command} ")),
            "{command}"
        );
        assert!(script.contains(&format!("{command})")), "{command}");
    }
}

/// The document after its scripts, and then `script`, have run for some seconds.
fn in_a_browser(folder: &Folder, script: &str) -> Option<String> {
    has_tool("chromium", &["--version"]).then(|| {
        folder.write("probe.html", folder.read("report.html") + script);
        let is_root = finish(folder.command("id").arg("-u")).stdout == "0\n";
        let flags = "--headless --disable-gpu --disable-quic --no-first-run \
                     --disable-background-networking --disable-component-update \
                     --disable-sync --user-data-dir=profile \
                     --virtual-time-budget=30000 --dump-dom";
        let page = format!("file://{}", folder.path("probe.html").display());
        finish(
            folder
                .command("chromium")
                .args(flags.split(' '))
                .args(is_root.then_some("--no-sandbox"))
                .arg(page),
        )
        .exits(0)
        .stdout
    })
}

#[test]
fn the_report_plays_the_run_and_slides_through_the_winning_set() {
    let folder = Folder::new();
    let report = folder
        .run(&["run", &shipped("sims/vehicle.toml"), "-o", ".", "--json"])
        .exits(0)
        .json();
    let page = folder.read("report.html");
    assert!(
        page.contains("!wall U target")
            && page.contains("at the samples")
            && !page.contains("src=")
            && !page.contains("href=")
    );
    let probe = "<script>setTimeout(() => {
        const [heading, time] = document.querySelectorAll('input');
        let total = 0;
        for (let cell = 0; cell <= heading.max; cell++) {
            heading.value = cell;
            heading.dispatchEvent(new Event('input'));
            total += parseInt(document.getElementById('count').textContent);
        }
        document.title = `${total} cells, played ${time.value == time.max}`;
    }, 20000)</script>";
    if let Some(document) = in_a_browser(&folder, probe) {
        assert!(
            document.contains(&format!(
                "<title>{} cells, played true",
                report["winning_cells"]
            )),
            "{}",
            &document[..400]
        );
    }
}

#[test]
fn names_stay_inert_in_the_report() {
    let name = "</script><script>document.title=`hit`</script><img src=x>";
    let folder = Folder::with(
        LINE,
        &format!(
            "model = 'model.toml'\nformula = 'F \"{name}\" & G(\"<b>\" | true)'\n\
             environment = ['<b>']\npredicates.'{name}' = 'x > 1'"
        ),
    );
    folder.write("run.toml", "spec = 'spec.toml'\nstart.x = 0.1");
    folder.line("run run.toml -o .").exits(0);
    let page = in_a_browser(&folder, "").unwrap_or(folder.read("report.html"));
    assert!(
        page.contains("<title>symsteer: spec") && !page.contains("<img") && !page.contains("<b>")
    );
}
