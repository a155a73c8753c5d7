//! The automata against the semantics of LTL, evaluated directly on lasso words.

use super::{Lasso, Tree, accepts};
use crate::base::error::ErrorKind;
use crate::ltl::{Automaton, Family, Formula, Monitor, Reading, Requirement, Standing};
use fastrand::Rng;

const NAMES: [&str; 3] = ["a", "b", "c"];

fn parse(text: &str) -> Formula {
    Formula::parse(text, &|_| false).unwrap()
}

/// Each of the formula's atoms as a position in `NAMES`.
fn bits(formula: &Formula) -> Vec<usize> {
    formula
        .atoms()
        .iter()
        .map(|(name, _)| NAMES.iter().position(|known| known == name).unwrap())
        .collect()
}

fn random_monitors(seed: u64) -> impl Iterator<Item = (Tree, Formula, Monitor)> {
    let mut rng = Rng::with_seed(seed);
    std::iter::repeat_with(move || Tree::random(&mut rng, 4, 3)).filter_map(|tree| {
        let formula = parse(&tree.text(&NAMES));
        let monitor = Requirement::from(formula.clone()).exact_monitor().ok()?;
        Some((tree, formula, monitor))
    })
}

#[test]
fn monitors_agree_with_the_semantics_on_lassos() {
    let mut rng = Rng::with_seed(1);
    for (tree, formula, monitor) in random_monitors(2).take(3000) {
        let bits = bits(&formula);
        let smallest = Requirement::from(formula.clone())
            .smallest_monitor()
            .unwrap();
        for _ in 0..40 {
            let word = Lasso::random(&mut rng);
            for monitor in [&monitor, &smallest] {
                let accepted = accepts(monitor, &word, |at, atom| {
                    word.letters[at] >> bits[atom] & 1 == 1
                });
                assert_eq!(
                    accepted,
                    tree.truth(&word)[0],
                    "{} on {:?}",
                    tree.text(&NAMES),
                    word.letters
                );
            }
        }
    }
}

#[test]
fn every_combination_of_liveness_parts_agrees_with_the_semantics() {
    let mut rng = Rng::with_seed(7);
    let window = |operator, inner| Tree::Window(operator, 0, None, Box::new(inner));
    let join = |operator, a, b| Tree::Binary(operator, Box::new(a), Box::new(b));
    for _ in 0..400 {
        let part = |rng: &mut Rng| {
            let [a, b] = [0; 2].map(|_| match rng.u8(..3) {
                0 => Tree::Atom(rng.usize(..3)),
                1 => Tree::Not(Tree::Atom(rng.usize(..3)).into()),
                _ => join(
                    "&",
                    Tree::Atom(rng.usize(..3)),
                    Tree::Window('X', 1, Some(1), Tree::Atom(rng.usize(..3)).into()),
                ),
            });
            match rng.u8(..8) {
                0 => window('G', window('F', a)),
                1 => window('F', window('G', a)),
                2 => window('G', join("->", a, window('F', b))),
                3 => join("U", a, window('G', b)),
                4 => window('G', join("->", a, window('G', window('F', b)))),
                5 => Tree::Window(
                    'X',
                    2,
                    Some(2),
                    window('F', join("&", a, window('G', b))).into(),
                ),
                6 => window('G', a),
                _ => join("U", a, b),
            }
        };
        let tree = (0..rng.u8(..3)).fold(part(&mut rng), |tree, _| {
            join(
                rng.choice(["&", "&", "|", "->", "<->"]).unwrap(),
                tree,
                part(&mut rng),
            )
        });
        let text = tree.text(&NAMES);
        let formula = parse(&tree.text(&NAMES));
        let bits = bits(&formula);
        let monitor = Requirement::from(formula)
            .exact_monitor()
            .unwrap_or_else(|error| panic!("{text}: {error}"));
        for _ in 0..40 {
            let word = Lasso::random(&mut rng);
            let accepted = accepts(&monitor, &word, |at, atom| {
                word.letters[at] >> bits[atom] & 1 == 1
            });
            assert_eq!(
                accepted,
                tree.truth(&word)[0],
                "{text} on {:?} from {}",
                word.letters,
                word.loops_to
            );
        }
    }
}

#[test]
fn quantifiers_spell_out_their_members() {
    let mut formula = Formula::new();
    let families = [Family {
        name: "p".into(),
        size: 2,
    }];
    let texts = [
        "forall(i in p: G F exists(j in p: a[i, j] & b[1]))",
        "GF(a[1,1] & b[1] | a[1,2] & b[1]) & GF(a[2,1] & b[1] | a[2,2] & b[1])",
    ];
    let [short, long] = texts.map(|text| formula.read(text, &|_| false, &families).unwrap().root());
    assert_eq!((short, formula.atoms().len()), (long, 5));
}

#[test]
fn hiding_an_atom_never_makes_a_false_word_accepted() {
    let mut rng = Rng::with_seed(3);
    let mut accepted = 0;
    for (tree, formula, _) in random_monitors(4).take(1500) {
        let bits = bits(&formula);
        let readings: Vec<Reading> = (0..bits.len())
            .map(|atom| Reading::Uncertain(2 * atom))
            .collect();
        let monitor = Requirement::from(formula).monitor(&readings).unwrap();
        for _ in 0..40 {
            let word = Lasso::random(&mut rng);
            let mask = if rng.bool() { rng.usize(..8) } else { 0 };
            let hidden: Vec<usize> = word.letters.iter().map(|_| rng.usize(..8) & mask).collect();
            let verdict = accepts(&monitor, &word, |at, variable| {
                let bit = bits[variable / 2];
                hidden[at] >> bit & 1 == 0 && word.letters[at] >> bit & 1 != variable % 2
            });
            let truth = tree.truth(&word)[0];
            assert!(
                if mask == 0 {
                    verdict == truth
                } else {
                    truth || !verdict
                },
                "{}",
                tree.text(&NAMES)
            );
            accepted += usize::from(verdict && mask != 0);
        }
    }
    assert!(accepted > 5000);
}

#[test]
fn monitors_are_minimal_and_decide_as_early_as_possible() {
    for (tree, _, monitor) in random_monitors(5).take(1000) {
        let standings = monitor.standings();
        let states = 0..standings.len();
        let step = |state, letter: usize| monitor.step(state, |atom| letter >> atom & 1 == 1);
        // Moore's algorithm, over every letter.
        let label =
            |state: usize| standings[state] as usize + 8 * monitor.colours()[state] as usize;
        let mut class: Vec<usize> = states.clone().map(label).collect();
        for _ in states.clone() {
            let rows: Vec<Vec<usize>> = states
                .clone()
                .map(|state| {
                    (0..8)
                        .map(|l| class[step(state, l)])
                        .chain([class[state]])
                        .collect()
                })
                .collect();
            class = rows
                .iter()
                .map(|row| rows.iter().position(|other| other == row).unwrap())
                .collect();
        }
        assert!(
            states.clone().all(|state| class[state] == state),
            "{}",
            tree.text(&NAMES)
        );
        for state in states
            .filter(|&state| matches!(standings[state], Standing::Pending | Standing::Holding))
        {
            for verdict in [Standing::Lost, Standing::Done] {
                assert!(
                    (0..8).any(|letter| standings[step(state, letter)] != verdict),
                    "{}",
                    tree.text(&NAMES)
                );
            }
        }
    }
}

#[test]
fn printed_edges_are_the_monitors() {
    for (tree, formula, _) in random_monitors(6).take(300) {
        let monitor = Requirement::from(formula.clone())
            .smallest_monitor()
            .unwrap();
        let hoa = Automaton::new(&tree.text(&NAMES))
            .unwrap()
            .to_hoa()
            .unwrap();
        for (state, edges) in hoa.split("State: ").skip(1).enumerate() {
            for letter in 0..8 {
                let literal = |text: &str| match text.strip_prefix('!') {
                    Some(atom) => letter >> atom.parse::<u8>().unwrap() & 1 == 0,
                    None => text == "t" || letter >> text.parse::<u8>().unwrap() & 1 == 1,
                };
                let edges = edges
                    .lines()
                    .filter_map(|line| line.strip_prefix('[')?.split_once("] "));
                let taken = edges.filter(|(label, _)| {
                    label
                        .split(" | ")
                        .any(|cube| cube.split(" & ").all(literal))
                });
                let targets: Vec<usize> =
                    taken.map(|(_, target)| target.parse().unwrap()).collect();
                assert_eq!(
                    targets,
                    [monitor.step(state, |atom| letter >> atom & 1 == 1)],
                    "{hoa}"
                );
            }
        }
    }
}

fn states(text: &str) -> usize {
    Automaton::new(text).unwrap().bad_prefix_states()
}

#[test]
fn the_papers_automata_have_their_sizes() {
    assert_eq!(
        states("G((f & X f | X f & XX f | f & XX f) -> XXX stop)"),
        10
    );
    for (n, size) in [(3, 10), (4, 15), (5, 21), (6, 28)] {
        let only = |k| {
            (0..n)
                .map(|i| format!("X[{i}] {}f", if i == k { "" } else { "!" }))
                .collect::<Vec<_>>()
                .join(" & ")
        };
        let exactly_one = (0..n).map(only).collect::<Vec<_>>().join(" | ");
        assert_eq!(states(&format!("G(({exactly_one}) -> X[{n}] stop)")), size);
        assert_eq!(states(&format!("G(F[0:{}] f -> X[{n}] stop)", n - 1)), size);
    }
    let scenario = |s: &str, g: &str| format!("({s} -> ({s} & !{g}) W (({s} & {g}) W !{s}))");
    assert_eq!(
        states(&format!(
            "G({} & {})",
            scenario("s", "g1"),
            scenario("!s", "g2")
        )),
        4
    );
}

#[test]
fn sizes_count_bad_prefixes_only() {
    let cases = [
        ("true", 1),
        ("false", 1),
        ("F a", 1),
        ("G a", 2),
        ("a U b", 3),
        ("G !a & F a", 1),
        ("X a & X !a", 1),
    ];
    for (text, size) in cases {
        assert_eq!(states(text), size, "{text}");
    }
}

#[test]
fn wide_and_long_formulas_stay_small() {
    let clauses: Vec<String> = (0..60).map(|i| format!("(a{i} | b{i})")).collect();
    let wide = Automaton::new(&format!("G({})", clauses.join(" & "))).unwrap();
    assert_eq!(wide.bad_prefix_states(), 2);
    assert!(wide.to_hoa().unwrap().len() < 5000);
    assert_eq!(states("G(a -> F[0:500] b)"), 502);
    assert_eq!(states("G(a -> G[0:500] b)"), 502);
    assert_eq!(states("X[20000] a"), 20003);
}

#[test]
fn spellings_and_precedence_are_spots() {
    let cases = [
        ("[] (a -> <> b) && ~c || 0", "(G(!a | F b)) & !c"),
        ("□(¬a ∧ ○b ∨ c → ◇a)", "G(((!a & X b) | c) -> F a)"),
        ("XXXa & GFb", "X[3] a & G F b"),
        ("a U b U c", "a U (b U c)"),
        ("a -> b -> c", "a -> (b -> c)"),
        ("a -> b <-> c", "a -> (b <-> c)"),
        ("a | b & c U a", "a | (b & (c U a))"),
        ("a | b xor c", "a | (b xor c)"),
        ("a xor b & c", "a xor (b & c)"),
        ("!a U G b R c", "(!a) U ((G b) R c)"),
        ("F[2..4] a & G[1:] \"b\"", "XX F[0:2] a & X G b"),
    ];
    for (text, bracketed) in cases {
        let both = parse(&format!("({text}) & ({bracketed})"));
        let alone = parse(&format!("({text}) & ({text})"));
        assert_eq!(both.root, alone.root, "{text}");
    }
    assert_eq!(
        parse("F1 & Goal")
            .atoms()
            .iter()
            .map(|atom| &*atom.0)
            .collect::<Vec<_>>(),
        ["F1", "oal"]
    );
    assert_eq!(
        Formula::parse("FGoal", &|name| name == "Goal")
            .unwrap()
            .atoms()[0]
            .0,
        "Goal"
    );
}

#[test]
fn refusals_point_at_the_cause() {
    let message = Automaton::new("G a & G(b U G c) & F d")
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("formula:1:7") && message.contains("|       ^^^^^^^^^^\n"),
        "{message}"
    );
    for text in [
        "a U G F b U c",
        "F(a & G(b -> F c))",
        "forall(i in p: a)",
        "a U",
        "a b",
        "F[3:1] a",
        "x > 1",
        "",
    ] {
        assert_eq!(
            Automaton::new(text).unwrap_err().kind(),
            ErrorKind::Input,
            "{text}"
        );
    }
    for text in [
        "G(a -> X[40] b)".into(),
        "X[99999999999] a".into(),
        "(".repeat(9999),
        "a U ".repeat(9999),
    ] {
        assert_eq!(Automaton::new(&text).unwrap_err().kind(), ErrorKind::Limit);
    }
}
