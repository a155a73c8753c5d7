//! Following a hint about an expression must not change the plant.

use crate::support::{Folder, LINE, REACH};

/// The help for the model's mistake.
fn help(model: &str, spec: &str) -> String {
    let output = Folder::with(model, spec).line("synth spec.toml").exits(2);
    output.stderr.split("help: ").nth(1).unwrap().to_owned()
}

#[test]
fn a_hint_means_the_same_or_lists_what_there_is() {
    let functions = "the functions are sin, cos";
    let names = "expected one of";
    let cases = [
        ("sgn(x)", "`sign(x)`"),
        ("clip(x, 0, 1)", "`min(max(x, low), high)`"),
        ("log10(x)", "`log(x) / log(10)`"),
        ("LOG(x)", "natural"),
        ("sind(x)", "`sin(x * pi / 180)`"),
        ("ln(x)", "`log(x)`"),
        ("asinh(x)", "`log(x + sqrt(x^2 + 1))`"),
        ("arctan2(x, u)", "did you mean `atan2`"),
        ("Sin(x)", "did you mean `sin`"),
        ("sqtr(x)", "did you mean `sqrt`"),
        ("sinc(x)", functions),
        ("sqr(x)", functions),
        ("mix(x, u)", functions),
        ("erf(x)", functions),
        ("x²", "`x^2`"),
        ("speed¹²", "`speed^12`"),
        ("π", "did you mean `pi`"),
        ("Speed", "did you mean `speed`"),
        ("spead", "did you mean `speed`"),
        ("xu", names),
        ("x2", names),
        ("X", names),
        ("phi", names),
        ("dspeed", names),
        ("speed2", names),
        ("speed_x", names),
        ("v_min", names),
        ("v_y_max", names),
    ];
    let model = LINE.replace("[constants]", "[constants]\nv_max = 1\nv_x_max = 1");
    for (text, expected) in cases {
        let found = help(&model.replace("speed * u", text), REACH);
        assert!(found.contains(expected), "{text}: {found}");
    }
}

#[test]
fn a_discrete_games_hints_are_in_its_own_language() {
    let spec = "model = 'model.toml'\nformula = 'true'";
    let cases = [
        ("sgn(n)", "`(x > 0) - (x < 0)`"),
        ("mod(n, 2)", "`x % y`"),
        ("sin(n)", "the functions are if, min"),
        ("n²", "`n * n`"),
    ];
    let model = |text| {
        format!(
            "kind = 'discrete'\ncontroller.n.range = [0, 3]\ntransitions.controller = '{text} < 2'"
        )
    };
    for (text, expected) in cases {
        let found = help(&model(text), spec);
        assert!(found.contains(expected), "{text}: {found}");
    }
    let followed = Folder::with(&model("(n - 2 > 0) - (n - 2 < 0) + n % 2 + 1"), spec);
    let report = followed.line("synth spec.toml --json").exits(0).json();
    assert_eq!(report["winning_states"], 3);
}
