//! Against Spot, through its Python package `spottl`. Outside CI these are skipped if it is
//! missing.

use crate::support::{Folder, LINE, finish, has_tool};

const FORMULAS: [&str; 12] = [
    "!a U b",
    "GF a & GF b",
    "FG a",
    "G(a -> F b) & G(c -> F a)",
    "FG a & GF c | FG b & GF !c",
    "(GF c -> GF a) & (GF !c -> GF b)",
    "!a U G b",
    "G(c -> X(!a U b))",
    "F a & FG b",
    "G(c -> X !a) & GF a & GF !a",
    "GF a <-> FG b",
    "G !a | F(b & X G b)",
];

/// Runs `script` in `folder` with the formulas as its arguments, if Spot is there.
fn with_spot(folder: &Folder, script: &str) -> Option<String> {
    has_tool("python3", &["-c", "import spot"]).then(|| {
        finish(
            folder
                .command("python3")
                .args(["-c", script])
                .args(FORMULAS),
        )
        .exits(0)
        .stdout
    })
}

#[test]
fn spot_finds_our_automata_equivalent_to_their_formulas() {
    let folder = Folder::new();
    for (at, formula) in FORMULAS.iter().enumerate() {
        folder.write(
            &format!("{at}.hoa"),
            folder.run(&["ltl", formula, "--hoa"]).exits(0).stdout,
        );
    }
    let script = "
import spot, sys
for at, formula in enumerate(sys.argv[1:]):
    ours = spot.automaton(f'{at}.hoa')
    print(spot.is_deterministic(ours) and spot.are_equivalent(ours, spot.formula(formula)), formula)";
    if let Some(verdicts) = with_spot(&folder, script) {
        assert_eq!(
            verdicts.matches("True").count(),
            FORMULAS.len(),
            "{verdicts}"
        );
    }
}

#[test]
fn spots_automata_win_the_cells_that_their_formulas_do() {
    let script = "
import spot, sys
for at, formula in enumerate(sys.argv[1:]):
    parity = spot.translate(formula, 'parity', 'deterministic')
    generic = spot.translate(formula, 'generic', 'deterministic', 'complete')
    rabin = spot.to_generalized_rabin(generic)
    odd = spot.translate(formula, 'colored', 'parity max odd', 'deterministic', 'sbacc')
    for form, text in enumerate([parity.to_str('hoa'), generic.to_str('hoa', 'i'), rabin.to_str('hoa', 'b'), odd.to_str('hoa', '1.1')]):
        open(f'{at}_{form}.hoa', 'w').write(text)";
    let folder = Folder::with(LINE, "");
    if with_spot(&folder, script).is_none() {
        return;
    }
    for (at, formula) in FORMULAS.iter().enumerate() {
        let winning = |demand: &str| {
            let predicates = "predicates = { a = 'x > 0.35 & x < 0.85', b = 'x > 1.45' }";
            folder.write(
                "spec.toml",
                format!("model = 'model.toml'\nenvironment = ['c']\n{demand}\n{predicates}"),
            );
            folder.line("synth spec.toml --json").json()["winning_cells"]
                .as_u64()
                .unwrap()
        };
        let expected = winning(&format!("formula = '{formula}'"));
        for form in 0..4 {
            assert_eq!(
                winning(&format!("automaton = '{at}_{form}.hoa'")),
                expected,
                "{formula}, form {form}"
            );
        }
    }
}
