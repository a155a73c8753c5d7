//! A plan with its world as a network of timed automata (section 3.3 of the paper on CIRCA's synthesis module).
//!
//! It is made from the pairs' tests, and shares no code with the lazy verifier. Each change of the world is followed
//! at once by a broadcast, on which every process and the executive look at the features again. A user's name always
//! has a prefix, so that none is a keyword or one of ours.

use super::pair::Pair;
use crate::plant::circa::problem::domain::{Cube, Domain, Outcome, Transition};
use std::fmt::Write;

pub const SAFE: &str = "!failed";

fn condition(domain: &Domain, cube: &Cube) -> String {
    Domain::expression(cube, |feature| {
        format!("f_{}", domain.features[feature].name)
    })
}

fn effect(domain: &Domain, outcome: &Outcome) -> String {
    let set =
        |&(feature, value): &(usize, u8)| format!("f_{} = {value}", domain.features[feature].name);
    match outcome {
        Some(values) if values.is_empty() => "failed = failed".to_owned(),
        Some(values) => values.iter().map(set).collect::<Vec<_>>().join(", "),
        None => "failed = true".to_owned(),
    }
}

/// The features, and the environment's first move, which picks an initial world.
fn world(domain: &Domain, pairs: &[Pair]) -> String {
    let mut out = String::from("// A clockless plan with its world. It keeps `A[] !failed`.\n\n");
    for (feature, first) in domain.features.iter().zip(&domain.initial[0]) {
        let (last, names) = (feature.values.len() - 1, feature.values.join(", "));
        let _ = writeln!(
            out,
            "int[0, {last}] f_{} = {first};  // {names}",
            feature.name
        );
    }
    out += "bool failed;\nchan moved;\nbroadcast chan changed;\n\n";
    out += "// The pair whose test is true, or -1. It is -2 if several are, which the deadlines don't allow for.\n";
    out += "int planned() {\n    int found = -1;\n";
    for (at, pair) in pairs.iter().enumerate() {
        let test: Vec<String> = pair
            .test
            .iter()
            .map(|cube| format!("({})", condition(domain, cube)))
            .collect();
        let name = &domain.actions[pair.action].name;
        let _ = writeln!(
            out,
            "    if ({}) found = found == -1 ? {at} : -2;  // {name}",
            test.join(" || ")
        );
    }
    out += "    return found;\n}\n\nprocess World() {\n    state start, changing, steady;\n    commit start, changing;\n    init start;\n    trans\n";
    for world in &domain.initial {
        let changes = world
            .iter()
            .copied()
            .enumerate()
            .filter(|&(at, value)| value != domain.initial[0][at])
            .collect();
        let _ = writeln!(
            out,
            "        start -u-> changing {{ assign {}; }},",
            effect(domain, &Some(changes))
        );
    }
    out + "        changing -u-> steady { guard !failed; sync changed!; assign failed = planned() == -2; },\n        steady -> changing { sync moved?; };\n}\n"
}

fn process(domain: &Domain, transition: &Transition) -> String {
    let (
        Transition {
            name,
            earliest,
            latest,
            ..
        },
        pre,
    ) = (transition, condition(domain, &transition.pre));
    let (mut edges, mut head) = (Vec::new(), "state on;\n    init on;".to_owned());
    let (mut guard, mut target) = (pre.clone(), "on");
    if transition.is_timed() {
        let invariant = latest.map_or(String::new(), |latest| format!(" {{ x <= {latest} }}"));
        head = format!("clock x;\n    state off, on{invariant};\n    init off;");
        edges.push(format!(
            "off -> on {{ guard {pre}; sync changed?; assign x = 0; }}"
        ));
        edges.push(format!("on -> off {{ guard !({pre}); sync changed?; }}"));
        (guard, target) = (format!("x >= {earliest}"), "off");
    }
    let fire = |outcome| {
        format!(
            "on -u-> {target} {{ guard {guard}; sync moved!; assign {}; }}",
            effect(domain, outcome)
        )
    };
    edges.extend(transition.outcomes.iter().map(fire));
    format!(
        "\nprocess P_{name}() {{\n    {head}\n    trans\n        {};\n}}\n",
        edges.join(",\n        ")
    )
}

/// The executive's location while an action is under way, and the edges that end it in `next`.
pub fn running(
    domain: &Domain,
    action: &Transition,
    [own, next]: [&str; 2],
) -> (String, Vec<String>) {
    let pre = condition(domain, &action.pre);
    let end = |guard: &str, effect: String| {
        format!("{own} -> {next} {{ guard {guard}; sync moved!; assign {effect}, x = 0; }}")
    };
    let ends = action
        .outcomes
        .iter()
        .map(|outcome| end(&pre, effect(domain, outcome)));
    let race = end(&format!("!({pre})"), effect(domain, &None));
    (
        format!("{own} {{ x <= {} }}", action.latest.unwrap_or(0)),
        ends.chain([race]).collect(),
    )
}

/// Stands for every loop that meets the pairs' periods.
pub fn executive(domain: &Domain, pairs: &[Pair]) -> String {
    let bound = |(at, pair): (usize, &Pair)| {
        Some(format!(
            "(wanted != {at} || x <= {})",
            pair.period? as i32 * domain.test_time
        ))
    };
    let bounds: Vec<String> = pairs
        .iter()
        .enumerate()
        .filter_map(bound)
        .chain(["true".to_owned()])
        .collect();
    let mut states = vec![
        "idle".to_owned(),
        format!("due {{ {} }}", bounds.join(" && ")),
    ];
    let mut edges = vec![
        "idle -> due { guard planned() >= 0; sync changed?; assign wanted = planned(), x = 0; }".to_owned(),
        "due -> due { guard planned() >= 0 && planned() != wanted; sync changed?; assign wanted = planned(), x = 0; }"
            .to_owned(),
        "due -> idle { guard planned() < 0; sync changed?; }".to_owned(),
    ];
    for (at, pair) in pairs.iter().enumerate() {
        let own = format!("do_{}", domain.actions[pair.action].name);
        let (state, ends) = running(domain, &domain.actions[pair.action], [&own, "idle"]);
        edges.push(format!(
            "due -> {own} {{ guard wanted == {at}; assign x = 0; }}"
        ));
        states.push(state);
        edges.extend(ends);
    }
    let (states, edges) = (states.join(",\n        "), edges.join(",\n        "));
    format!(
        "clock x;\n    int[0, {}] wanted;\n    state\n        {states};\n    init idle;\n    trans\n        {edges};",
        pairs.len()
    )
}

/// `executive` is the body of the last process.
pub fn model(domain: &Domain, pairs: &[Pair], executive: &str) -> String {
    let processes: String = domain
        .processes
        .iter()
        .map(|transition| process(domain, transition))
        .collect();
    let names: String = domain
        .processes
        .iter()
        .map(|transition| format!("P_{}, ", transition.name))
        .collect();
    format!(
        "{}{processes}\nprocess Executive() {{\n    {executive}\n}}\n\nsystem World, {names}Executive;\n",
        world(domain, pairs)
    )
}
