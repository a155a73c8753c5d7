//! An instance as a C header: a table of its edges, and their guards as code.

use super::controller::executable::Executable;
use crate::base::error::{Error, Result};
use crate::output::filters;
use crate::plant::timed::closed::OWN_STEP;
use crate::plant::timed::export::header::{Macros, Times};
use crate::uppaal::language::ast::{Operator, Span, Urgency};
use crate::uppaal::network::{Access, ClockTest, Code, Condition, Edge, Location, Role};
use askama::Template;
use std::collections::BTreeSet;

/// An edge's resets are the bits of a `uint32_t`.
const MAX_CLOCKS: usize = 32;

pub fn header(executable: &Executable, name: &str) -> Result<String> {
    let own_clocks = executable.own_clocks.len();
    if own_clocks > MAX_CLOCKS {
        let message = format!("a controller in C may have at most {MAX_CLOCKS} clocks");
        return Err(Error::limit(message));
    }
    let signature = &executable.signature;
    let macros =
        |kind, names: &[String]| Macros::new(name, kind, names.iter().cloned().enumerate());
    let edges = &executable.process().edges;
    let locations = &executable.process().locations;
    let translator = Translator { executable, name };
    let header = Header {
        name,
        safe: &executable.closed.safe,
        times: Times { name },
        macros: [
            macros("EVENT", &signature.events),
            macros("COMMAND", &signature.actions),
            macros("STATE", &signature.states),
            macros("CLOCK", &signature.clocks),
        ],
        own_clocks,
        locations,
        rows: edges
            .iter()
            .map(|edge| Row::new(executable, edge))
            .collect(),
        guards: translator.labels(edges.iter().map(|edge| &edge.guard))?,
        invariants: translator.labels(locations.iter().map(|location| &location.invariant))?,
        loads: translator.loads(edges)?,
    };
    Ok(format!("{header}\n"))
}

#[derive(Template)]
#[template(path = "plant/template/instance.h.in", escape = "none")]
struct Header<'a> {
    name: &'a str,
    safe: &'a str,
    times: Times<'a>,
    macros: [Macros; 4],
    own_clocks: usize,
    locations: &'a [Location],
    rows: Vec<Row>,
    guards: Vec<Case>,
    invariants: Vec<Case>,
    loads: Vec<Case>,
}

/// An edge in the header's table. No event, or no command, is -1.
struct Row {
    source: usize,
    target: usize,
    event: i64,
    command: i64,
    resets: u32,
}

impl Row {
    fn new(executable: &Executable, edge: &Edge) -> Self {
        let number = |index: Option<usize>| index.map_or(-1, |index| index as i64);
        let mut resets = 0;
        for clock in executable.resets(edge) {
            resets |= 1 << (clock - executable.own_clocks.start);
        }
        Self {
            source: edge.source,
            target: edge.target,
            event: number(executable.event(edge)),
            command: number(executable.command(edge)),
            resets,
        }
    }
}

/// One case of a `switch`, and what it returns.
struct Case {
    number: usize,
    expression: String,
}

fn refusal() -> Error {
    Error::input(
        "a guard in C can't have a power or a shift, compare whole arrays or structs, or pick a \
         clock by a variable",
    )
    .help("export it as `uppaal` or `dot`")
}

/// Makes C expressions of compiled code. They read `state`, `clocks` and the controller `c`.
struct Translator<'a> {
    executable: &'a Executable,
    name: &'a str,
}

impl Translator<'_> {
    /// A case for each of the guards or invariants that is there.
    fn labels<'a>(
        &self,
        labels: impl Iterator<Item = &'a Option<(Condition, Span)>>,
    ) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        for (number, label) in labels.enumerate() {
            if let Some((condition, _)) = label {
                let expression = self.condition(condition)?;
                cases.push(Case { number, expression });
            }
        }
        Ok(cases)
    }

    /// A case for each integer that a guard may read. The proof has shown that no index leaves its
    /// array.
    fn loads(&self, edges: &[Edge]) -> Result<Vec<Case>> {
        let network = self.executable.network();
        let guards = edges.iter().filter_map(|edge| edge.guard.as_ref());
        let cells: BTreeSet<usize> = guards
            .flat_map(|(guard, _)| Access::of_condition(network, guard).reads)
            .flatten()
            .filter(|&cell| !matches!(network.cells[cell].role, Role::Clock | Role::Channel))
            .collect();
        let case = |number| {
            let expression = self.cell(number)?;
            Ok(Case { number, expression })
        };
        cells.into_iter().map(case).collect()
    }

    /// An expression that narrows the window `w` to the delays after which `condition` holds.
    fn condition(&self, condition: &Condition) -> Result<String> {
        Ok(match condition {
            Condition::Data(code) => format!("({} != 0)", self.code(code)?),
            Condition::Clock(test) => self.clock_test(test)?,
            Condition::All(parts) => {
                let mut all = String::from("1");
                for part in parts {
                    all += &format!(" && {}", self.condition(part)?);
                }
                format!("({all})")
            }
            Condition::If(code, branches) => {
                let test = self.code(code)?;
                let yes = self.condition(&branches[0])?;
                let no = self.condition(&branches[1])?;
                format!("({test} ? {yes} : {no})")
            }
            Condition::Any(_) | Condition::Deadlock(_) => return Err(refusal()),
        })
    }

    fn clock_test(&self, test: &ClockTest) -> Result<String> {
        let name = self.name;
        let left = self.clock(&test.left)?;
        let right = self.clock(&test.right)?;
        let slope = i32::from(left.is_some()) - i32::from(right.is_some());
        let [left, right] = [left, right].map(|side| side.unwrap_or("0.0".to_owned()));
        let bound = self.code(&test.value)?;
        let is_strict = i32::from(test.strictness.is_strict());
        Ok(format!(
            "{name}_narrow(w, {slope}, {bound} - ({left} - {right}), {is_strict})"
        ))
    }

    /// `None` for clock 0.
    fn clock(&self, code: &Code) -> Result<Option<String>> {
        let Executable {
            own_clocks,
            plant_clocks,
            ..
        } = self.executable;
        let clock = code.constant().ok_or_else(refusal)? as usize;
        if clock == 0 {
            return Ok(None);
        }
        if own_clocks.contains(&clock) {
            return Ok(Some(format!("c->clocks[{}]", clock - own_clocks.start)));
        }
        let at = plant_clocks.iter().position(|&seen| seen == clock);
        Ok(Some(format!("clocks[{}]", at.ok_or_else(refusal)?)))
    }

    fn cell(&self, cell: usize) -> Result<String> {
        let network = self.executable.network();
        if network.cells[cell].role == Role::Constant {
            return self.code(&Code::Constant(network.initial[cell]));
        }
        let state_cells = &self.executable.state_cells;
        let at = state_cells.iter().position(|&seen| seen == Some(cell));
        Ok(format!("state[{}]", at.ok_or_else(refusal)?))
    }

    fn each(&self, parts: &[Code]) -> Result<Vec<String>> {
        parts.iter().map(|part| self.code(part)).collect()
    }

    fn code(&self, code: &Code) -> Result<String> {
        Ok(match code {
            Code::Constant(value) => format!("({value})"),
            Code::Cell(cell) => self.cell(*cell)?,
            Code::Load(address) => format!("{}_load(state, {})", self.name, self.code(address)?),
            Code::Element(element) => {
                let array = self.code(&element.array)?;
                let index = self.code(&element.index)?;
                let first = element.indices.start();
                format!("({array} + ({index} - ({first})) * {})", element.stride)
            }
            Code::Not(inner) => format!("(!{})", self.code(inner)?),
            Code::All(parts) => format!("(1 && {})", self.each(parts)?.join(" && ")),
            Code::Any(parts) => format!("(0 || {})", self.each(parts)?.join(" || ")),
            Code::Choice(parts) => {
                let [test, yes, no] = parts.each_ref().map(|part| self.code(part));
                format!("({} ? {} : {})", test?, yes?, no?)
            }
            Code::Binary(operator, pair) => {
                self.binary(*operator, &self.code(&pair[0])?, &self.code(&pair[1])?)?
            }
            _ => return Err(refusal()),
        })
    }

    fn binary(&self, operator: Operator, a: &str, b: &str) -> Result<String> {
        use Operator::*;
        let sign = match operator {
            Min => return Ok(format!("{}_least({a}, {b})", self.name)),
            Max => return Ok(format!("{}_most({a}, {b})", self.name)),
            Power | ShiftLeft | ShiftRight => return Err(refusal()),
            Add => "+",
            Subtract => "-",
            Multiply => "*",
            Divide => "/",
            Remainder => "%",
            BitAnd => "&",
            BitOr => "|",
            BitXor => "^",
            Less => "<",
            AtMost => "<=",
            Equal => "==",
            Unequal => "!=",
            AtLeast => ">=",
            Greater => ">",
        };
        Ok(format!("({a} {sign} {b})"))
    }
}
