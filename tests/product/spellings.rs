//! Formulas are read as Spot reads them, but for the names that a specification declares.

use crate::support::{Folder, LINE, finish, has_tool};
use fastrand::Rng;
use symsteer::Automaton;

/// Each spelling, and the same formula written plainly.
const LISTED: [(&str, &str); 27] = [
    ("a W False", "G a"),
    ("a W fALSE", "G a"),
    ("TRUE U a", "F a"),
    ("a & XFalse", "a & X 0"),
    ("a Ub", "a U b"),
    ("(a)Wb", "a W b"),
    ("\"a\"R\"b\"", "a R b"),
    ("a U0", "a U 0"),
    ("p=0UFXq=1", "!p U F X q"),
    ("Ga =0", "G !a"),
    ("!a=0", "a"),
    ("a=1=>b=0", "a -> !b"),
    ("a\u{305} U b\u{304}", "!a U !b"),
    ("a.b U .c.", "\"a.b\" U \".c.\""),
    ("F.a", "F \".a\""),
    ("F1.a", "\"F1.a\""),
    ("aUb", "\"aUb\""),
    ("a ∩ b ∪ c", "(a & b) | c"),
    ("a ⟹ b", "a -> b"),
    ("Ⓧa", "X a"),
    ("a/* é \" /* U */ c */Ub", "a U b"),
    ("/*/ */a */* */ b", "a & b"),
    ("F[1:/* 5 */2]a", "X(a | X a)"),
    ("\"/*\" U \"*/\"", "(\"/*\") U (\"*/\")"),
    (r#""a\b" U ab"#, "ab"),
    (r#"F "a\"/*""#, r#"true U "a\"/*""#),
    ("\"False\" U F0", "\"False\" U \"F0\""),
];

/// The automaton in the HOA format.
fn translated(formula: &str) -> String {
    let automaton = Automaton::new(formula).unwrap_or_else(|error| panic!("{error}"));
    automaton.to_hoa().unwrap()
}

#[test]
fn listed_spellings_mean_what_their_plain_forms_do() {
    let unnamed = |formula| {
        translated(formula)
            .split_once("\nStates")
            .unwrap()
            .1
            .to_owned()
    };
    for (spelt, plain) in LISTED {
        assert_eq!(unnamed(spelt), unnamed(plain), "{spelt}");
    }
}

#[test]
fn what_is_no_spelling_is_named() {
    let cases = [
        ("a /* b", "never ends"),
        ("a U \"b", "closing quote"),
        ("x=0.5", "[predicates]"),
        ("x=10", "[predicates]"),
        ("x = 1", "[predicates]"),
        ("x==0", "[predicates]"),
        ("{a;b}[]->c", "regular expressions"),
    ];
    for (formula, cause) in cases {
        let message = Automaton::new(formula).unwrap_err().to_string();
        assert!(message.contains(cause), "{formula}: {message}");
    }
}

#[test]
fn a_declared_name_is_never_split_or_taken_for_a_constant() {
    let synth = |name: &str, formula: &str| {
        let predicates = format!("[predicates]\n'{name}' = {{ x = [0, 1] }}\nall = 'true'");
        let spec = format!("model = 'model.toml'\nformula = '{formula}'\n{predicates}");
        Folder::with(LINE, &spec).line("synth spec.toml --json")
    };
    let names = ["False", "TRUE", "Fall", "Wall", "G.all", "X", "U"];
    for name in names {
        for formula in [format!("G {name}"), format!("({name} W 0) & all W{name}")] {
            let report = synth(name, &formula).exits(0).json();
            assert_eq!(report["winning_cells"], 10, "{formula}");
        }
    }
    assert_eq!(
        synth(r"a\", r#"G "a\""#).exits(0).json()["winning_cells"],
        10
    );
    synth("Wall", "all Wall")
        .exits(2)
        .complains(&["expected an operator, found `Wall`"]);
}

/// Tokens with or without space between them, so that some run together, and some are no formula.
fn random_text(rng: &mut Rng, depth: usize) -> String {
    let pick = |rng: &mut Rng, choices: &str| {
        let choices: Vec<&str> = choices.split(' ').collect();
        let gap = rng.choice(["", "", " ", " ", " ", "\t", "\n", "/* x /* U */ */"]);
        format!("{}{}", rng.choice(choices).unwrap(), gap.unwrap())
    };
    let unary =
        "! ~ ¬ X F G () ○ ◯ <> ◇ ⋄ ♢ [] □ ⬜ ◻ Ⓧ X[2] X[!] F[1:2] G[0..1] F[1,$] G[1to2!] G[1:inf]";
    let boolean = r"& && /\ * ∧ ∩ | || \/ + ∨ ∪ ^ xor ⊕ -> --> => → ⟶ ⇒ ⟹ <-> <--> <=> ↔ ⇔";
    match rng.u8(..if depth == 0 { 4 } else { 20 }) {
        0 => pick(rng, "0 1 true false True False TRUE fAlSe"),
        1..=3 => {
            let name = pick(rng, r#"a b a b a.b _c .d F1 Ua aUb "a" "G\"""#);
            name + &pick(rng, "      =0 =1 \u{305} \u{304}")
        }
        4..=8 => pick(rng, unary) + &random_text(rng, depth - 1),
        9..=10 => pick(rng, "(") + &random_text(rng, depth - 1) + &pick(rng, ")"),
        kind => {
            let operator = pick(rng, if kind < 15 { "U W R V M" } else { boolean });
            random_text(rng, depth - 1) + &operator + &random_text(rng, depth - 1)
        }
    }
}

/// Says of each text that Spot reads, and can compare, whether our automaton has its language.
const COMPARE: &str = "
import json, spot
for text, ours in json.load(open('cases.json', encoding='utf-8')):
    parsed = spot.parse_infix_psl(text)
    if parsed.errors:
        continue
    try:
        is_same = ours.startswith('HOA') and spot.are_equivalent(spot.automaton(ours), parsed.f)
        print('same' if is_same else ascii((text, str(parsed.f), ours)))
    except RuntimeError as error:
        assert 'Too many acceptance sets' in str(error), error";

#[test]
fn random_spellings_are_read_as_spot_reads_them() {
    if !has_tool("python3", &["-c", "import spot"]) {
        return;
    }
    let mut rng = Rng::with_seed(1);
    let mut texts: Vec<String> = LISTED.iter().map(|case| case.0.to_owned()).collect();
    // Spot 2.13 takes this for a comment, and then uses up all memory.
    texts.retain(|text| !text.contains("\"/*"));
    texts.extend((0..3000).map(|_| random_text(&mut rng, 3)));
    let mut cases = Vec::new();
    for text in texts {
        match Automaton::new(&text).and_then(|automaton| automaton.to_hoa()) {
            Ok(ours) => cases.push((text, ours)),
            // It was read, but it lies outside the formulas that are translated.
            Err(error) if error.to_string().contains("automaton") => {}
            Err(error) => cases.push((text, error.to_string())),
        }
    }
    let folder = Folder::new();
    folder.write("cases.json", serde_json::to_string(&cases).unwrap());
    let verdicts = finish(folder.command("python3").args(["-c", COMPARE]))
        .exits(0)
        .stdout;
    let different: Vec<&str> = verdicts.lines().filter(|&line| line != "same").collect();
    assert_eq!(different, [""; 0]);
    assert!(
        verdicts.lines().count() > 1500,
        "{}",
        verdicts.lines().count()
    );
}
