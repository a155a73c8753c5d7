//! A plan with its world as a network of timed automata (section 3.3 of the paper on CIRCA's
//! synthesis module).
//!
//! It is made from the pairs' tests, and shares no code with the lazy verifier. Each change of the
//! world is followed at once by a broadcast, on which every process and the executive look at the
//! features again. A user's name always has a prefix, so that none is a keyword or one of ours.

use super::pair::Pair;
use crate::plant::circa::problem::domain::{Cube, Domain, Outcome, Transition};
use std::fmt::Write;

pub const SAFE: &str = "!failed";
pub const FEATURE_PREFIX: &str = "f_";
pub const PROCESS_PREFIX: &str = "P_";
pub const ACTION_PREFIX: &str = "do_";

/// Between the items of a `state` or `trans` list.
const NEXT_ITEM: &str = ",\n        ";

const HEADING: &str = "// A clockless plan with its world. It keeps `A[] !failed`.\n\n";

const PLANNED_START: &str = "\
// The pair whose test is true, or -1. It is -2 if several are, \
which the deadlines don't allow for.
int planned() {
    int found = -1;
";

const WORLD_START: &str = "
process World() {
    state start, changing, steady;
    commit start, changing;
    init start;
    trans
";

const WORLD_END: &str = "        \
        changing -u-> steady { guard !failed; sync changed!; assign failed = planned() == -2; },
        steady -> changing { sync moved?; };
}
";

/// `executive` is the body of the last process.
pub fn model(domain: &Domain, pairs: &[Pair], executive: &str) -> String {
    let mut out = HEADING.to_owned();
    out += &declarations(domain);
    out += &planned(domain, pairs);
    out += &world(domain);
    let mut names = String::new();
    for transition in &domain.processes {
        out += &process(domain, transition);
        let _ = write!(names, "{PROCESS_PREFIX}{}, ", transition.name);
    }
    let _ = writeln!(out, "\nprocess Executive() {{\n    {executive}\n}}");
    let _ = writeln!(out, "\nsystem World, {names}Executive;");
    out
}

fn declarations(domain: &Domain) -> String {
    let mut out = String::new();
    for (at, first) in domain.initial[0].iter().enumerate() {
        let values = &domain.features[at].values;
        let last = values.len() - 1;
        let name = variable(domain, at);
        let _ = writeln!(
            out,
            "int[0, {last}] {name} = {first};  // {}",
            values.join(", ")
        );
    }
    out + "bool failed;\nchan moved;\nbroadcast chan changed;\n\n"
}

/// The function that runs all tests.
fn planned(domain: &Domain, pairs: &[Pair]) -> String {
    let mut out = PLANNED_START.to_owned();
    for (at, pair) in pairs.iter().enumerate() {
        let bracketed = |cube| format!("({})", condition(domain, cube));
        let test = Vec::from_iter(pair.test.iter().map(bracketed)).join(" || ");
        let name = &domain.actions[pair.action].name;
        let _ = writeln!(
            out,
            "    if ({test}) found = found == -1 ? {at} : -2;  // {name}"
        );
    }
    out + "    return found;\n}\n"
}

/// The process that picks an initial world, and then broadcasts each change.
fn world(domain: &Domain) -> String {
    let mut out = WORLD_START.to_owned();
    for world in &domain.initial {
        let values = world.iter().copied().enumerate();
        let changes = values.filter(|&(at, value)| value != domain.initial[0][at]);
        let update = effect(domain, &Some(changes.collect()));
        let _ = writeln!(out, "        start -u-> changing {{ assign {update}; }},");
    }
    out + WORLD_END
}

fn process(domain: &Domain, transition: &Transition) -> String {
    let pre = condition(domain, &transition.pre);
    let firing = |target: &str, guard: &str| {
        let edge = |outcome| {
            let update = effect(domain, outcome);
            format!("on -u-> {target} {{ guard {guard}; sync moved!; assign {update}; }}")
        };
        Vec::from_iter(transition.outcomes.iter().map(edge))
    };
    let (head, edges) = if transition.is_timed() {
        let invariant = transition
            .latest
            .map_or(String::new(), |latest| format!(" {{ x <= {latest} }}"));
        let mut edges = vec![
            format!("off -> on {{ guard {pre}; sync changed?; assign x = 0; }}"),
            format!("on -> off {{ guard !({pre}); sync changed?; }}"),
        ];
        edges.extend(firing("off", &format!("x >= {}", transition.earliest)));
        (
            format!("clock x;\n    state off, on{invariant};\n    init off;"),
            edges,
        )
    } else {
        ("state on;\n    init on;".to_owned(), firing("on", &pre))
    };
    let name = &transition.name;
    let edges = edges.join(NEXT_ITEM);
    format!("\nprocess {PROCESS_PREFIX}{name}() {{\n    {head}\n    trans\n        {edges};\n}}\n")
}

/// Stands for every loop that meets the pairs' periods.
pub fn executive(domain: &Domain, pairs: &[Pair]) -> String {
    const TAKE_NOTE: &str = "sync changed?; assign wanted = planned(), x = 0;";
    let mut deadlines = String::new();
    for (at, pair) in pairs.iter().enumerate() {
        if let Some(period) = pair.period {
            let _ = write!(
                deadlines,
                "(wanted != {at} || x <= {}) && ",
                domain.time_of(period)
            );
        }
    }
    let mut states = vec!["idle".to_owned(), format!("due {{ {deadlines}true }}")];
    let mut edges = vec![
        format!("idle -> due {{ guard planned() >= 0; {TAKE_NOTE} }}"),
        format!("due -> due {{ guard planned() >= 0 && planned() != wanted; {TAKE_NOTE} }}"),
        "due -> idle { guard planned() < 0; sync changed?; }".to_owned(),
    ];
    for (at, pair) in pairs.iter().enumerate() {
        let action = &domain.actions[pair.action];
        let own = format!("{ACTION_PREFIX}{}", action.name);
        let (state, ends) = running(domain, action, &own, "idle");
        states.push(state);
        edges.push(format!(
            "due -> {own} {{ guard wanted == {at}; assign x = 0; }}"
        ));
        edges.extend(ends);
    }
    format!(
        "clock x;
    int[0, {count}] wanted;
    state
        {states};
    init idle;
    trans
        {edges};",
        count = pairs.len(),
        states = states.join(NEXT_ITEM),
        edges = edges.join(NEXT_ITEM),
    )
}

/// The executive's location `own` while an action is under way, and the edges that end it in
/// `next`.
pub fn running(
    domain: &Domain,
    action: &Transition,
    own: &str,
    next: &str,
) -> (String, Vec<String>) {
    let pre = condition(domain, &action.pre);
    let end = |guard: &str, outcome: &Outcome| {
        let update = effect(domain, outcome);
        format!("{own} -> {next} {{ guard {guard}; sync moved!; assign {update}, x = 0; }}")
    };
    let ends = action.outcomes.iter().map(|outcome| end(&pre, outcome));
    let race = end(&format!("!({pre})"), &None);
    let location = format!("{own} {{ x <= {} }}", action.latest.unwrap_or(0));
    (location, ends.chain([race]).collect())
}

fn variable(domain: &Domain, feature: usize) -> String {
    format!("{FEATURE_PREFIX}{}", domain.features[feature].name)
}

fn condition(domain: &Domain, cube: &Cube) -> String {
    Domain::expression(cube, |feature| variable(domain, feature))
}

fn effect(domain: &Domain, outcome: &Outcome) -> String {
    let set = |&(feature, value): &(usize, u8)| format!("{} = {value}", variable(domain, feature));
    match outcome {
        Some(values) if values.is_empty() => "failed = failed".to_owned(),
        Some(values) => values.iter().map(set).collect::<Vec<_>>().join(", "),
        None => "failed = true".to_owned(),
    }
}
