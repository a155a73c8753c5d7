//! The ways in which the format lets one automaton be written.

use crate::ltl::{Automaton, Requirement};
use fastrand::Rng;

const PLAIN: &str = r#"HOA: v1 States: 2 Start: 1 AP: 2 "a" "b\"\\" Acceptance: 2 Fin(0) & Inf(1)
    --BODY-- State: 1 [0 & !1] 1 {0} [1] 0 State: 0 {1} [0] 0 [!0] 1 --END--"#;

/// The same body, as tokens. It needs the aliases.
const BODY: &str = r#"--BODY-- State: 1 "/*" [ @0-x ] 1 & 1 { 0 } [ @t ] 0 { } [ f ] 1
    State: 0 "--END--" { 1 1 } 1 0 1 0 --END--"#;

/// The minimal automaton, as text.
fn read(text: &str) -> Result<String, String> {
    let requirement = Requirement::of_automaton(text).map_err(|error| error.to_string())?;
    Ok(Automaton::of("", &requirement).unwrap().to_hoa().unwrap())
}

fn shuffled_header(rng: &mut Rng) -> String {
    let mut items = vec![
        "Start: 1",
        r#"AP: 2 "\a" "b\"\\""#,
        "Acceptance: 2 ( Fin ( 0 ) & Inf ( 1 ) )",
        "ALIAS",
        "ALIAS",
    ];
    let optional = [
        "States: 2",
        "Start: 1 & 1",
        "acc-name: Rabin 1",
        r#"name: "--ABORT--""#,
        r#"tool: "x" "State:""#,
        "properties: deterministic",
        "properties: ! complete",
        "properties:",
        "controllable-AP: 1",
        r#"t: f 3 "x" foo--ABORT--"#,
        "_spot.highlight.edges: 1 2",
    ];
    items.extend(optional.into_iter().filter(|_| rng.bool()));
    rng.shuffle(&mut items);
    // An alias must come after those that it uses.
    format!("HOA: v1 {}", items.join(" "))
        .replacen("ALIAS", "Alias: @t 1", 1)
        .replacen("ALIAS", "Alias: @0-x 0 & ! @t", 1)
}

/// Puts comments and white space between the tokens, or nothing where they can't run together.
fn respaced(text: &str, rng: &mut Rng) -> String {
    let mut spaced = String::new();
    for token in text.split_whitespace() {
        let gaps = [" ", "\r\n", "\t", "/**/", "/*/ \" /* --END-- **/*/", ""];
        let may_touch = token.ends_with([':', '"', ')', ']', '}', '&']) || token.starts_with("--");
        spaced += token;
        spaced += gaps[rng.usize(..gaps.len() - usize::from(!may_touch))];
    }
    spaced
}

#[test]
fn the_headers_order_comments_and_spacing_change_nothing() {
    let expected = read(PLAIN).unwrap();
    let mut rng = Rng::with_seed(1);
    for _ in 0..300 {
        let text = respaced(&format!("{} {BODY}", shuffled_header(&mut rng)), &mut rng);
        assert_eq!(read(&text).as_ref(), Ok(&expected), "{text}");
    }
}

#[test]
fn an_aborted_automaton_is_discarded() {
    let expected = read(PLAIN).unwrap();
    let aborted = r#"HOA: v1 AP: 1 "c" Acceptance: 1 Inf( --ABORT--"#;
    for text in [format!("{aborted}{PLAIN}"), format!("{PLAIN}{aborted}")] {
        assert_eq!(read(&text).as_ref(), Ok(&expected), "{text}");
    }
    for text in [aborted.to_owned(), format!("{PLAIN} --ABORT--")] {
        assert!(read(&text).unwrap_err().contains("gave up"), "{text}");
    }
}

#[test]
fn an_item_is_checked_against_those_after_it() {
    let cases = [
        ("Alias: @c 2", "no proposition 2"),
        ("Alias: @c @d Alias: @d 0", "known alias"),
        ("Alias: @c 0 Alias: @c 0", "a new alias"),
        ("Alias: @c 0 1", "a header"),
        ("Start: 2", "no state 2"),
        ("Start: 0", "several starts"),
        ("State: 0", "`--BODY--`"),
    ];
    for (items, cause) in cases {
        let message = read(&PLAIN.replace("v1", &format!("v1 {items}"))).unwrap_err();
        assert!(message.contains(cause), "{items}: {message}");
    }
}
