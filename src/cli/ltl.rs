//! `ltl`: a formula's automaton.

use super::arguments;
use super::failure::Answer;
use super::printing::Printer;
use super::progress::during;
use serde_json::json;
use symsteer::Automaton;

pub fn ltl(arguments: &arguments::Ltl, printer: &mut Printer) -> Answer {
    let automaton = during("translating the formula", || {
        Automaton::new(&arguments.formula)
    })?;
    let states = automaton.bad_prefix_states();
    let all_states = automaton.states();
    let edges = automaton.edges();
    let propositions = automaton.propositions();
    printer.keys(json!({
        "states": states,
        "automaton_states": all_states,
        "edges": edges,
        "propositions": propositions,
    }));
    let (key, text) = match (arguments.hoa, arguments.dot) {
        (true, _) => (
            "hoa",
            during("printing the automaton", || automaton.to_hoa())?,
        ),
        (_, true) => (
            "dot",
            during("printing the automaton", || automaton.to_dot())?,
        ),
        _ => {
            printer.line(
                "states",
                format!("{states} in the minimal DFA for the bad prefixes"),
            );
            printer.line("automaton", format!("{all_states} states, {edges} edges"));
            printer.line("reads", propositions.join(", "));
            return Ok(true);
        }
    };
    if printer.is_json() {
        printer.keys(json!({ key: text }));
    } else {
        printer.stream(|out| out.write_all(text.as_bytes()));
    }
    Ok(true)
}
