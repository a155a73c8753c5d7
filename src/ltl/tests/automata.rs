//! Automata from files, against their tables, with letters that are known and letters that are not.

use super::{Lasso, accepts, has_rejected_cycle};
use crate::ltl::{Acceptance, Automaton, Colours, Reading, Requirement};
use fastrand::Rng;

const ATOMS: usize = 2;
const SETS: usize = 4;

/// For each state and letter, the successor and the colours, if there is an edge.
struct Table {
    edges: Vec<[Option<(usize, Colours)>; 1 << ATOMS]>,
    acceptance: Acceptance,
}

fn random_acceptance(rng: &mut Rng, depth: usize) -> Acceptance {
    let colour = rng.usize(..SETS);
    let mut parts = rng.fork();
    let mut parts = || {
        vec![
            random_acceptance(&mut parts, depth - 1),
            random_acceptance(&mut parts, depth - 1),
        ]
    };
    match rng.u8(..if depth == 0 { 2 } else { 6 }) {
        0 => Acceptance::Inf(colour),
        1 => Acceptance::Fin(colour),
        2 | 3 => Acceptance::All(parts()),
        _ => Acceptance::Any(parts()),
    }
}

impl Table {
    fn random(rng: &mut Rng, most_states: usize) -> Self {
        let states = rng.usize(1..=most_states);
        let is_complete = rng.bool();
        let mut edge = || {
            (is_complete || rng.u8(..9) > 0)
                .then(|| (rng.usize(..states), rng.u64(..1 << SETS) & rng.u64(..)))
        };
        let edges = (0..states)
            .map(|_| [0; 1 << ATOMS].map(|_| edge()))
            .collect();
        Self {
            edges,
            acceptance: random_acceptance(rng, 2),
        }
    }

    fn text(&self, rng: &mut Rng) -> String {
        let mut text = format!(
            "HOA: v1 /* a /* nested */ comment */\ntool: \"test\" \"1\"\nStates: {}\n\
             Start: 0\nAP: 2 \"a\" \"b\"\n\
             Alias: @b !(!1 | f)\nAcceptance: {SETS} {}\nproperties: trans-acc\n--BODY--\n",
            self.edges.len(),
            self.acceptance
        );
        let sets = |colours: Colours| {
            (0..SETS)
                .filter(|set| colours >> set & 1 == 1)
                .map(|set| format!("{set} "))
                .collect::<String>()
        };
        for (state, edges) in self.edges.iter().enumerate().rev() {
            let shared = edges
                .iter()
                .flatten()
                .fold(Colours::MAX, |all, edge| all & edge.1);
            let is_implicit = !edges.contains(&None) && rng.bool();
            text += &format!("State: {state} \"a \\\"name\\\"\" {{{}}}\n", sets(shared));
            for (label, edge) in ["[!0&!@b]", "[0 & !1]", "[!(0 | !@b)]", "[t&0&1]"]
                .iter()
                .zip(edges)
            {
                let label = if is_implicit { "" } else { label };
                text.extend(edge.map(|(to, colours)| {
                    format!("{label} {to} {{{}}}\n", sets(colours & !shared))
                }));
            }
        }
        text + "--END--\n"
    }

    /// Whether it accepts every word that agrees with `word` but for the atoms `hidden` at each
    /// position.
    fn accepts_all(&self, word: &Lasso, hidden: &[usize]) -> bool {
        let mut edges = Vec::new();
        let mut reached = vec![(0, 0)];
        let mut visited = 0;
        while let Some(&(at, state)) = reached.get(visited) {
            for letter in
                (0..1 << ATOMS).filter(|letter| (letter ^ word.letters[at]) & !hidden[at] & 3 == 0)
            {
                let Some((to, colours)) = self.edges[state][letter] else {
                    return false;
                };
                let next = (word.from(at).nth(1).unwrap(), to);
                reached.extend(Some(next).filter(|next| !reached.contains(next)));
                edges.push((
                    visited,
                    reached.iter().position(|&known| known == next).unwrap(),
                    colours,
                ));
            }
            visited += 1;
        }
        !has_rejected_cycle(&edges, &self.acceptance)
    }
}

#[test]
fn automata_accept_what_their_tables_do_and_survive_printing() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..400 {
        let table = Table::random(&mut rng, 4);
        let text = table.text(&mut rng);
        let read =
            Requirement::of_automaton(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let again = Requirement::of_automaton(&Automaton::of("", &read).unwrap().to_hoa().unwrap())
            .unwrap();
        for monitor in [read, again].map(|requirement| requirement.exact_monitor().unwrap()) {
            for _ in 0..20 {
                let word = Lasso::random(&mut rng);
                let verdict = accepts(&monitor, &word, |at, atom| {
                    word.letters[at] >> atom & 1 == 1
                });
                assert_eq!(verdict, table.accepts_all(&word, &[0; 8]), "{text}");
            }
        }
    }
}

#[test]
fn through_cut_cells_an_automaton_accepts_exactly_if_it_accepts_every_possible_word() {
    let mut rng = Rng::with_seed(2);
    let mut accepted = 0;
    let mut one_sided = 0;
    for _ in 0..300 {
        let table = Table::random(&mut rng, 2);
        let text = table.text(&mut rng);
        let requirement = Requirement::of_automaton(&text).unwrap();
        // As on a grid, an atom of one polarity is read as its worse value. Only `a` is ever
        // hidden.
        let polarity = requirement.polarities()[0];
        let first = if polarity.negative && polarity.positive {
            Reading::Uncertain(1)
        } else {
            Reading::Known(1)
        };
        let monitor = requirement
            .monitor(&[first, Reading::Known(0)])
            .unwrap_or_else(|error| panic!("{error}\n{text}"));
        one_sided += usize::from(polarity.negative != polarity.positive);
        for _ in 0..30 {
            let word = Lasso::random(&mut rng);
            let hidden: Vec<usize> = word
                .letters
                .iter()
                .map(|_| usize::from(rng.u8(..3) == 0))
                .collect();
            let verdict = accepts(&monitor, &word, |at, variable| {
                match (variable, hidden[at]) {
                    (0, _) => word.letters[at] & 2 == 2,
                    (_, 1) => !polarity.positive,
                    _ => word.letters[at] & 1 == variable % 2,
                }
            });
            assert_eq!(
                verdict,
                table.accepts_all(&word, &hidden),
                "{text}\n{:?} {hidden:?} {}",
                word.letters,
                word.loops_to
            );
            accepted += usize::from(
                verdict
                    && polarity.negative
                    && polarity.positive
                    && hidden[word.loops_to..].contains(&1),
            );
        }
    }
    assert!(accepted > 300 && one_sided > 20, "{accepted} {one_sided}");
}

#[test]
fn a_complemented_set_counts_the_edges_outside_it() {
    let text = "HOA: v1 Start: 0 AP: 1 \"a\" Acceptance: 1 Fin(!0) --BODY-- \
                State: 0 [0] 0 {0} [!0] 0 --END--";
    let monitor = Requirement::of_automaton(text)
        .unwrap()
        .exact_monitor()
        .unwrap();
    let verdict = |loops_to| {
        accepts(
            &monitor,
            &Lasso {
                letters: vec![0, 1],
                loops_to,
            },
            |at, _| at == 1,
        )
    };
    assert_eq!([verdict(0), verdict(1)], [false, true]);
}

#[test]
fn automata_that_are_malformed_or_not_deterministic_are_refused() {
    let good = "HOA: v1 States: 2 Start: 0 AP: 1 \"a\" Acceptance: 1 Inf(0) --BODY-- \
                State: 0 [0] 0 {0} [!0] 1 State: 1 [t] 0 --END--";
    assert!(Requirement::of_automaton(good).is_ok());
    let changes = [
        ("[!0] 1", "[t] 1", "not deterministic"),
        ("[!0] 1", "[!0] 1&0", "alternating"),
        ("Start: 0", "Start: 0 Start: 1", "several starts"),
        ("Start: 0", "Start: 2", "no state 2"),
        ("[t] 0", "[1] 0", "no proposition 1"),
        ("[t] 0", "[@x] 0", "known alias"),
        ("[t] 0", "0", "an edge for each letter"),
        ("{0}", "{1}", "no acceptance set 1"),
        ("State: 1", "State: 0", "defined twice"),
        ("AP: 1 \"a\"", "AP: 2 \"a\" \"a\"", "listed twice"),
        ("States: 2", "Weights: 2", "not supported"),
        ("Acceptance: 1 Inf(0)", "", "`Acceptance:`"),
        ("--END--", "--ABORT--", "gave up"),
        ("--END--", "--END-- HOA: v1", "one automaton"),
        ("--END--", "/* ", "never ends"),
        ("v1", "v2", "version"),
    ];
    for (old, new, cause) in changes {
        let message = Requirement::of_automaton(&good.replace(old, new))
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{new}: {message}");
    }
}
