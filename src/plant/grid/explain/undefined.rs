//! Finds the calls in a model that may be undefined at the grid's true states, and mends them.

use crate::expr::Interval;
use crate::expr::scope::Scope;
use crate::plant::grid::problem::{GridProblem, Model};

/// Each function, with what goes before and after an argument to keep it in the domain.
const GUARDS: [(&str, [&str; 2]); 4] = [
    ("sqrt", ["max(", ", 0)"]),
    ("log", ["max(", ", 1e-9)"]),
    ("asin", ["min(max(", ", -1), 1)"]),
    ("acos", ["min(max(", ", -1), 1)"]),
];
/// More calls than this are not looked at.
const MAX_CALLS: usize = 64;

pub struct UndefinedTerm {
    pub cause: String,
    pub change: String,
    /// The model's text with every such call guarded.
    pub mended_model: String,
}

/// `barred` pairs of a cell and an input have no enclosure.
pub fn find(problem: &GridProblem, barred: &str) -> Option<UndefinedTerm> {
    let mut checker = Checker {
        scope: problem.scope.clone(),
        variables: all_values(&problem.model),
    };
    let text = &problem.spec.sources.model.text;
    let mut mended_model = text.clone();
    let mut words = None;
    for (function, guard) in GUARDS {
        for argument in arguments(text, function).take(MAX_CALLS) {
            let call = format!("{function}({argument})");
            if checker.is_defined(&call) != Some(false) {
                continue;
            }
            let guarded = |part: &str| format!("{}{part}{}", guard[0], guard[1]);
            let mut mended = format!("{function}({})", guarded(argument));
            let mut pattern = String::new();
            // Guarding just the state is what people write, and it keeps the term simpler.
            for state in problem.model.state_names() {
                let candidate = format!(
                    "{function}({})",
                    replace_name(argument, state, &guarded(state))
                );
                if checker.is_defined(&candidate) == Some(true) {
                    let plainly = format!("{function}({})", guarded(state));
                    pattern = if plainly == candidate {
                        String::new()
                    } else {
                        format!(", after the pattern `{plainly}`")
                    };
                    mended = candidate;
                    break;
                }
            }
            mended_model = mended_model.replace(&call, &mended);
            words.get_or_insert([
                format!(
                    "`{call}` is undefined at some states on or next to the grid, which bars \
                     {barred} pairs of a cell and an input"
                ),
                format!("with `{mended}`{pattern}, and the like for any other such call"),
            ]);
        }
    }
    words.map(|[cause, change]| UndefinedTerm {
        cause,
        change,
        mended_model,
    })
}

struct Checker {
    scope: Scope,
    variables: Vec<Interval>,
}

impl Checker {
    /// `None` if `text` is no expression, as may be in a comment.
    fn is_defined(&mut self, text: &str) -> Option<bool> {
        let term = self.scope.compile(text).ok()?;
        let tape = self.scope.graph.tape([term.node]);
        let mut scratch = Vec::new();
        let mut values = tape.on_intervals_exactly(&self.variables, &mut scratch);
        Some(values.all(Interval::is_finite))
    }
}

/// An enclosure reaches a little past the true states of its cell.
fn all_values(model: &Model) -> Vec<Interval> {
    let states = model
        .axes
        .iter()
        .map(|axis| axis.near_values(0, axis.cells).widen(axis.width));
    let disturbances = model.disturbances.iter().map(|own| own.range);
    let inputs = model.inputs.iter().map(|input| input.allowed.ends());
    states
        .chain(disturbances)
        .chain(inputs.map(|[lo, hi]| Interval::new(lo, hi)))
        .collect()
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The texts between the brackets of each call of `function`.
fn arguments<'a>(text: &'a str, function: &'a str) -> impl Iterator<Item = &'a str> {
    text.match_indices(function).filter_map(move |(at, _)| {
        let rest = text[at + function.len()..].strip_prefix('(')?;
        let mut depth = 1;
        let end = rest.find(|character| {
            depth += i32::from(character == '(') - i32::from(character == ')');
            depth == 0
        })?;
        (!text[..at].ends_with(is_in_name)).then_some(&rest[..end])
    })
}

fn replace_name(text: &str, name: &str, replacement: &str) -> String {
    let pieces = text.split_inclusive(|character| !is_in_name(character));
    let replace = |piece: &str| match piece.strip_prefix(name) {
        Some(rest) if !rest.starts_with(is_in_name) => format!("{replacement}{rest}"),
        _ => piece.to_owned(),
    };
    pieces.map(replace).collect()
}
