//! Writes a controller into its plant's file, which otherwise stays as the user wrote it.

use super::automaton::Automaton;
use crate::base::error::{Error, Result};
use crate::output::text::escaped;
use crate::plant::timed::closed::ClosedLoop;
use crate::plant::timed::problem::model::Model;
use crate::uppaal::language::ast::{Declaration, Kind, Name};
use crate::uppaal::language::{Snippet, parse_model, parse_predicate};

fn declared(declaration: &Declaration) -> Option<&Name> {
    match declaration {
        Declaration::Variable(variable) | Declaration::Typedef(variable) => Some(&variable.name),
        Declaration::Function(function) => Some(&function.name),
        Declaration::Template(name, _) => Some(name),
        Declaration::Instantiation(instantiation) => Some(&instantiation.name),
        Declaration::Priorities(_) | Declaration::System(_) => None,
    }
}

/// The controller is the last process. Constants that were set have their new values in the text.
pub fn compose(plant: &Model, automaton: &Automaton, safe: &str) -> Result<ClosedLoop> {
    let source = &plant.compiler.network.source;
    let (text, mut edits) = (&source.text, Vec::new());
    let declarations = parse_model(text)?.declarations;
    let taken: Vec<String> = declarations
        .iter()
        .filter_map(declared)
        .map(|name| name.text.clone())
        .collect();
    let fresh = |mut name: String| {
        while taken.contains(&name) {
            name.push('_');
        }
        name
    };
    let (name, is_xml) = (
        fresh("Controller".to_owned()),
        text.trim_start().starts_with('<'),
    );
    let no_room = || {
        Error::input("there is no place for a controller in this model").locate(&source.name, "")
    };
    for declaration in declarations {
        match declaration {
            Declaration::System(listed) => {
                let (first, end) = (listed[0].0.span.start, listed[listed.len() - 1].0.span.end);
                edits.push((end..end, format!(", {name}")));
                if is_xml {
                    let at = text.rfind("</template>").ok_or_else(no_room)? + "</template>".len();
                    edits.push((at..at, format!("\n{}", automaton.xml(&name))));
                } else {
                    // Only comments stand between the keyword and the first name, and they may hold the word too.
                    let is_keyword =
                        |&at: &usize| Snippet::new(&text[at..first], 0).plain() == "system";
                    let mut places = text[..first].match_indices("system").map(|found| found.0);
                    let at = places.find(is_keyword).ok_or_else(no_room)?;
                    edits.push((
                        at..at,
                        format!(
                            "// The controller keeps `A[] {safe}`.\n{}\n",
                            automaton.xta(&name)
                        ),
                    ));
                }
            }
            Declaration::Variable(variable)
                if plant.settings.iter().any(|set| set.0 == variable.name.text) =>
            {
                let (constant, end) = (&variable.name.text, variable.name.span.end);
                let expression = parse_predicate(&Snippet::new(constant, 0), &mut plant.dialect())?;
                let value = plant.compiler.clone().constant(&expression)?;
                edits.push(
                    match variable
                        .initial
                        .filter(|initial| matches!(initial.kind, Kind::Number(_)))
                    {
                        Some(initial) if text[initial.span.clone()].parse::<i32>().is_ok() => {
                            (initial.span, value.to_string())
                        }
                        // The old expression stays, under a name that nothing uses.
                        _ => (
                            end..end,
                            format!(" = {value}, {}", fresh(format!("{constant}_default"))),
                        ),
                    },
                );
            }
            _ => {}
        }
    }
    if let Some(at) = text
        .rfind("</nta>")
        .filter(|_| is_xml && !text.contains("<queries"))
    {
        edits.push((
            at..at,
            format!(
                "<queries><query><formula>A[] {}</formula></query></queries>\n",
                escaped(safe)
            ),
        ));
    }
    edits.sort_by_key(|edit| std::cmp::Reverse(edit.0.start));
    let mut composed = text.clone();
    edits
        .into_iter()
        .for_each(|(span, new)| composed.replace_range(span, &new));
    let model = Model::parse(&format!("{} with its controller", source.name), &composed)?;
    // A search for text could have found its place inside a comment.
    let is_there = model
        .compiler
        .network
        .processes
        .last()
        .is_some_and(|process| process.name == name);
    is_there
        .then(|| ClosedLoop {
            model,
            safe: safe.to_owned(),
        })
        .ok_or_else(no_room)
}
