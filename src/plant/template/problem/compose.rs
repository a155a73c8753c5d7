//! Writes a controller into its plant's file, which otherwise stays as the user wrote it.

use super::automaton::Automaton;
use crate::base::error::{Error, Result};
use crate::output::text::escaped;
use crate::plant::timed::closed::ClosedLoop;
use crate::plant::timed::problem::model::Model;
use crate::uppaal::language::ast::{Declaration, Kind, Name, Variable};
use crate::uppaal::language::{Snippet, parse_model, parse_predicate};
use std::cmp::Reverse;
use std::ops::Range;

/// The controller is the last process. Constants that were set have their new values in the text.
pub fn compose(plant: &Model, automaton: &Automaton, safe: &str) -> Result<ClosedLoop> {
    let source = &plant.compiler.network.source;
    let declarations = parse_model(&source.text)?.declarations;
    let mut editor = Editor {
        plant,
        text: &source.text,
        taken: declarations
            .iter()
            .filter_map(declared)
            .map(|name| name.text.as_str())
            .collect(),
        edits: Vec::new(),
    };
    let name = editor.fresh("Controller".to_owned());
    for declaration in &declarations {
        match declaration {
            Declaration::System(listed) => {
                editor.insert(listed[listed.len() - 1].0.span.end, format!(", {name}"));
                if editor.is_xml() {
                    editor.add_template(&automaton.xml(&name))?;
                } else {
                    let process = automaton.xta(&name);
                    let at = editor.system_keyword(listed[0].0.span.start)?;
                    editor.insert(
                        at,
                        format!("// The controller keeps `A[] {safe}`.\n{process}\n"),
                    );
                }
            }
            Declaration::Variable(variable) if editor.is_set(variable) => {
                editor.write_setting(variable)?;
            }
            _ => {}
        }
    }
    editor.add_query(safe);
    let model = Model::parse(
        &format!("{} with its controller", source.name),
        &editor.finish(),
    )?;
    // A search for text could have found its place inside a comment.
    let last = model.compiler.network.processes.last();
    if last.is_none_or(|process| process.name != name) {
        return Err(no_room(plant));
    }
    Ok(ClosedLoop {
        model,
        safe: safe.to_owned(),
    })
}

/// Gathers changes to the plant's text, each by its place in the original.
struct Editor<'a> {
    plant: &'a Model,
    text: &'a str,
    /// The plant's global names.
    taken: Vec<&'a str>,
    edits: Vec<(Range<usize>, String)>,
}

impl Editor<'_> {
    fn is_xml(&self) -> bool {
        self.text.trim_start().starts_with('<')
    }

    fn fresh(&self, mut name: String) -> String {
        while self.taken.contains(&name.as_str()) {
            name.push('_');
        }
        name
    }

    fn insert(&mut self, at: usize, text: String) {
        self.edits.push((at..at, text));
    }

    fn add_template(&mut self, xml: &str) -> Result<()> {
        const END: &str = "</template>";
        let last = self.text.rfind(END).ok_or_else(|| no_room(self.plant))?;
        self.insert(last + END.len(), format!("\n{xml}"));
        Ok(())
    }

    /// Only comments stand between the keyword and the first name, and they may hold the word too.
    fn system_keyword(&self, first_name: usize) -> Result<usize> {
        let before = &self.text[..first_name];
        before
            .match_indices("system")
            .map(|(at, _)| at)
            .find(|&at| Snippet::new(&before[at..], 0).plain() == "system")
            .ok_or_else(|| no_room(self.plant))
    }

    fn is_set(&self, variable: &Variable) -> bool {
        self.plant
            .settings
            .iter()
            .any(|(name, _)| *name == variable.name.text)
    }

    fn write_setting(&mut self, constant: &Variable) -> Result<()> {
        let name = &constant.name.text;
        let expression = parse_predicate(&Snippet::new(name, 0), &mut self.plant.dialect())?;
        let value = self.plant.compiler.clone().constant(&expression)?;
        if let Some(initial) = &constant.initial
            && matches!(initial.kind, Kind::Number(_))
            && self.text[initial.span.clone()].parse::<i32>().is_ok()
        {
            self.edits.push((initial.span.clone(), value.to_string()));
        } else {
            // The old expression stays, under a name that nothing uses.
            let unused = self.fresh(format!("{name}_default"));
            self.insert(constant.name.span.end, format!(" = {value}, {unused}"));
        }
        Ok(())
    }

    /// Only an XML file can hold a query, and one that has its own keeps them.
    fn add_query(&mut self, safe: &str) {
        if self.is_xml()
            && !self.text.contains("<queries")
            && let Some(end) = self.text.rfind("</nta>")
        {
            let formula = format!("<formula>A[] {}</formula>", escaped(safe));
            self.insert(
                end,
                format!("<queries><query>{formula}</query></queries>\n"),
            );
        }
    }

    /// Applies the edits from the end, so that none moves the place of another.
    fn finish(mut self) -> String {
        self.edits.sort_by_key(|(span, _)| Reverse(span.start));
        let mut text = self.text.to_owned();
        for (span, new) in self.edits {
            text.replace_range(span, &new);
        }
        text
    }
}

fn declared(declaration: &Declaration) -> Option<&Name> {
    match declaration {
        Declaration::Variable(variable) | Declaration::Typedef(variable) => Some(&variable.name),
        Declaration::Function(function) => Some(&function.name),
        Declaration::Template(name, _) => Some(name),
        Declaration::Instantiation(instantiation) => Some(&instantiation.name),
        Declaration::Priorities(_) | Declaration::System(_) => None,
    }
}

fn no_room(plant: &Model) -> Error {
    Error::input("there is no place for a controller in this model")
        .locate(&plant.compiler.network.source.name, "")
}
