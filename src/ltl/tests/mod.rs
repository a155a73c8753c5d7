//! The semantics of LTL and of acceptance, evaluated directly, for tests to compare with.

mod automata;
mod formulas;

use super::{Acceptance, Colours, Monitor};
use fastrand::Rng;
use petgraph::graph::DiGraph;

/// A formula as a plain tree, which shares nothing with the parser or the normal form.
#[derive(Clone, Debug)]
pub enum Tree {
    Atom(usize),
    Not(Box<Tree>),
    /// `X`, `F` or `G`, over the samples from the first number to the second, if any.
    Window(char, usize, Option<usize>, Box<Tree>),
    Binary(&'static str, Box<Tree>, Box<Tree>),
}

/// Letters as bit masks. After the last, the word goes on at `loops_to`.
struct Lasso {
    letters: Vec<usize>,
    loops_to: usize,
}

impl Lasso {
    fn random(rng: &mut Rng) -> Self {
        // Biased letters keep invariants true for long enough to matter.
        let usual = rng.usize(..8);
        let letters: Vec<usize> = (0..rng.usize(1..8))
            .map(|_| if rng.bool() { usual } else { rng.usize(..8) })
            .collect();
        Self {
            loops_to: rng.usize(..letters.len()),
            letters,
        }
    }

    fn from(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(at), |&at| {
            Some(if at + 1 == self.letters.len() {
                self.loops_to
            } else {
                at + 1
            })
        })
    }
}

impl Tree {
    pub fn random(rng: &mut Rng, depth: u32, atoms: usize) -> Self {
        if depth == 0 {
            return Self::Atom(rng.usize(..atoms));
        }
        let [a, b] =
            [depth - 1, rng.u32(..depth)].map(|depth| Box::new(Self::random(rng, depth, atoms)));
        let first = rng.usize(..3);
        match rng.u32(..12) {
            0 | 1 => Self::Not(a),
            2 => Self::Window('X', first, Some(first), a),
            3 => Self::Window(
                rng.choice(['F', 'G']).unwrap(),
                first,
                Some(first + rng.usize(..3)),
                a,
            ),
            4 | 5 => Self::Window(rng.choice(['F', 'G']).unwrap(), first / 2, None, a),
            _ => Self::Binary(
                rng.choice(["&", "&", "|", "->", "<->", "xor", "U", "W", "R", "M"])
                    .unwrap(),
                b,
                a,
            ),
        }
    }

    pub fn text(&self, names: &[&str]) -> String {
        match self {
            Self::Atom(atom) => names[*atom].to_owned(),
            Self::Not(a) => format!("!{}", a.text(names)),
            Self::Window('X', first, _, a) => format!("X[{first}] {}", a.text(names)),
            Self::Window(operator, 0, None, a) => format!("{operator} {}", a.text(names)),
            Self::Window(operator, first, None, a) => {
                format!("{operator}[{first}:] {}", a.text(names))
            }
            Self::Window(operator, first, Some(last), a) => {
                format!("{operator}[{first}:{last}] {}", a.text(names))
            }
            Self::Binary(operator, a, b) => {
                format!("({} {operator} {})", a.text(names), b.text(names))
            }
        }
    }

    /// The truth of the formula at each position.
    fn truth(&self, word: &Lasso) -> Vec<bool> {
        let length = word.letters.len();
        let positions = 0..word.letters.len();
        match self {
            Self::Atom(atom) => word
                .letters
                .iter()
                .map(|letter| letter >> atom & 1 == 1)
                .collect(),
            Self::Not(a) => a.truth(word).iter().map(|holds| !holds).collect(),
            Self::Window(operator, first, last, a) => {
                let a = a.truth(word);
                let window = |at| {
                    word.from(at)
                        .skip(*first)
                        .take(last.map_or(length, |last| last - first + 1))
                };
                let holds = |at| {
                    if *operator == 'G' {
                        window(at).all(|k| a[k])
                    } else {
                        window(at).any(|k| a[k])
                    }
                };
                positions.map(holds).collect()
            }
            Self::Binary(operator, a, b) => {
                let a = a.truth(word);
                let b = b.truth(word);
                let settled = |at, by: &dyn Fn(usize) -> bool| {
                    word.from(at).take(length).find(|&k| by(k)).map(|k| b[k])
                };
                let holds = |at: usize| match *operator {
                    "&" => a[at] && b[at],
                    "|" => a[at] || b[at],
                    "->" => !a[at] || b[at],
                    "<->" => a[at] == b[at],
                    "xor" => a[at] != b[at],
                    "U" | "W" => settled(at, &|k| b[k] || !a[k]).unwrap_or(*operator == "W"),
                    _ => settled(at, &|k| a[k] || !b[k]).unwrap_or(*operator == "R"),
                };
                positions.map(holds).collect()
            }
        }
    }
}

/// Runs until the monitor must have entered its loop, and then once around it.
fn accepts(monitor: &Monitor, word: &Lasso, variable: impl Fn(usize, usize) -> bool) -> bool {
    let length = word.letters.len() * monitor.standings().len();
    let run = word.from(0).scan(0, |state, at| {
        *state = monitor.step(*state, |index| variable(at, index));
        Some(monitor.colours()[*state])
    });
    monitor.acceptance().accepts(
        run.skip(length)
            .take(length)
            .fold(0, |all, colours| all | colours),
    )
}

/// Whether some closed walk along `edges` has colours that are rejected. It tries every set of
/// colours.
pub fn has_rejected_cycle(edges: &[(usize, usize, Colours)], acceptance: &Acceptance) -> bool {
    let mentioned = acceptance.colours();
    (0..=mentioned)
        .filter(|&set| set & !mentioned == 0 && !acceptance.accepts(set))
        .any(|set| {
            let within = || edges.iter().filter(|edge| edge.2 & mentioned & !set == 0);
            let components = petgraph::algo::kosaraju_scc(&DiGraph::<(), (), usize>::from_edges(
                within().map(|edge| (edge.0, edge.1)),
            ));
            let numbered = components
                .iter()
                .enumerate()
                .flat_map(|(number, nodes)| nodes.iter().map(move |&node| (node.index(), number)));
            let component: rustc_hash::FxHashMap<_, _> = numbered.collect();
            let mut seen = vec![None; components.len()];
            for (from, _, colours) in
                within().filter(|edge| component[&edge.0] == component[&edge.1])
            {
                *seen[component[from]].get_or_insert(0) |= colours & mentioned;
            }
            seen.contains(&Some(set))
        })
}
