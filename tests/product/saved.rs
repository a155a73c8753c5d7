//! Files as editors and spreadsheets save them, and names that mean something in another language.

use crate::support::{Folder, LINE, REACH, shipped};

/// `comment` opens and closes one, and goes at the end.
fn savings(text: &str, comment: [&str; 2]) -> Vec<Vec<u8>> {
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let latin = [
        text.as_bytes(),
        comment[0].as_bytes(),
        b" 5 \xB0C ",
        comment[1].as_bytes(),
    ]
    .concat();
    vec![
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows.into_bytes(),
        latin,
    ]
}

#[test]
fn a_model_reads_alike_however_it_was_saved() {
    let winning = |folder: &Folder| {
        folder.line("synth spec.toml --json").exits(0).json()["winning_cells"].clone()
    };
    let folder = Folder::with(LINE, REACH);
    let clean = winning(&folder);
    folder.write("spec.toml", REACH.replace("x =", "'θ' ="));
    for bytes in savings(&LINE.replace("x =", "'θ' ="), ["#", ""]) {
        folder.write("model.toml", bytes);
        assert_eq!(winning(&folder), clean);
    }
}

#[test]
fn a_uppaal_file_reads_alike_however_it_was_saved() {
    let folder = Folder::new();
    let text = std::fs::read_to_string(shipped("models/train_gate.xml")).unwrap();
    let answer = |bytes: &[u8]| {
        folder.write("m.xml", bytes);
        let found = folder
            .run(&[
                "query",
                "m.xml",
                "--query",
                "control: A[] !crash()",
                "--json",
            ])
            .exits(0)
            .json();
        (found["satisfied"].clone(), found["stored_zones"].clone())
    };
    let clean = answer(text.as_bytes());
    for bytes in savings(&text.replace("near", "θ"), ["<!--", "-->"]) {
        assert_eq!(answer(&bytes), clean);
    }
}

#[test]
fn a_character_that_only_looks_right_is_named() {
    let cases = [
        (
            LINE.replace("period =", "period\u{A0}=").into_bytes(),
            "U+00A0 is a special space",
        ),
        (LINE.replace("\"ode\"", "“ode”").into_bytes(), "curly quote"),
        (LINE.replace("-1", "−1").into_bytes(), "minus sign"),
        (
            LINE.replace("speed * u", "speed * \0")
                .bytes()
                .map(|byte| if byte == 0 { 0xB5 } else { byte })
                .collect(),
            "save the file as UTF-8",
        ),
    ];
    for (bytes, cause) in cases {
        let folder = Folder::with("", REACH);
        folder.write("model.toml", bytes);
        folder.line("synth spec.toml").exits(2).complains(&[cause]);
    }
}

#[test]
fn a_trace_reads_alike_from_a_spreadsheet_or_says_what_is_unclear() {
    let folder = Folder::with(
        LINE,
        "model = 'model.toml'\nformula = 'G(θ <-> go)'\nenvironment = ['θ']\n\
         predicates.go = 'u != 0'",
    );
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let run = |trace: &[u8]| {
        folder.write("trace.csv", trace);
        folder.line("sim c.ctl --from x=1 --env trace.csv --csv run.csv")
    };
    let traces = [
        "θ\n0\n1\n1\n0",
        "Run 7, Monday\n\ntime;Θ\n0,0;0,0\n0,5;1,0\n;\n1,0;TRUE\n1,5;False\n\n",
        "sep=\t\nθ\tnote\n0\ta\n1\t\n1\n0\n",
    ];
    for bytes in traces.into_iter().flat_map(|trace| {
        savings(trace, ["", ""])
            .into_iter()
            .take(3)
            .chain([trace.into()])
    }) {
        run(&bytes).exits(0);
        assert_eq!(folder.columns("run.csv")["θ"], [0.0, 1.0, 1.0, 0.0]);
    }
    for (trace, cause) in [
        ("θ\n0\n\"\"\n1", "trace.csv:3"),
        ("θ\n0,5", "2 fields"),
        ("θ,θ\n0,1", "twice"),
        ("θ\nn/a", "not `n/a`"),
    ] {
        run(trace.as_bytes()).exits(2).complains(&[cause]);
    }
}

#[test]
fn names_stay_inert_in_csv_dot_and_the_fmu() {
    let spec = r#"model = 'model.toml'
        formula = 'G("=cmd" | "<a>&" -> "]; x [\")'
        environment = ['=cmd', '<a>&']
        predicates.']; x [\' = 'int < 1.5'"#;
    let folder = Folder::with(&LINE.replace("x =", "int ="), spec);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    for line in [
        "export c.ctl -o t.csv",
        "export c.ctl -o a.dot",
        "export c.ctl -o c.fmu",
        "sim c.ctl --from int=1 --csv r.csv",
    ] {
        folder.line(line).exits(0);
    }
    for file in ["t.csv", "r.csv"] {
        let header = csv::Reader::from_path(folder.path(file))
            .unwrap()
            .headers()
            .unwrap()
            .clone();
        assert!(
            header.iter().any(|name| name.ends_with("=cmd"))
                && !header.iter().any(|name| name.starts_with('='))
        );
    }
    let outside_strings: String = folder
        .read("a.dot")
        .replace("\\\\", "")
        .replace("\\\"", "")
        .split('"')
        .step_by(2)
        .collect();
    assert!(
        folder.read("a.dot").contains("x [")
            && !outside_strings.contains("x [")
            && outside_strings.trim_end().ends_with('}')
    );
    let mut fmu = zip::ZipArchive::new(std::fs::File::open(folder.path("c.fmu")).unwrap()).unwrap();
    let description =
        std::io::read_to_string(fmu.by_name("modelDescription.xml").unwrap()).unwrap();
    let description = roxmltree::Document::parse(&description).unwrap();
    assert!(
        description
            .descendants()
            .any(|node| node.attribute("name") == Some("<a>&"))
    );
}
