//! An instance as a C header: a table of its edges, and their guards as code.

use super::Instance;
use crate::base::error::{Error, Result};
use crate::output::text::inert;
use crate::plant::timed::closed::OWN_STEP;
use crate::plant::timed::export::header::{macros, substitute, times};
use crate::uppaal::language::ast::{Operator, Urgency};
use crate::uppaal::network::{Access, Code, Condition, Edge, Network, Role};
use std::collections::BTreeSet;

struct Writer<'a> {
    network: &'a Network,
    name: &'a str,
    /// The variables that the caller passes, and the numbers of the plant's clocks and of the controller's.
    variables: Vec<String>,
    seen: Vec<usize>,
    own: Vec<usize>,
}

fn refusal() -> Error {
    Error::input(
        "a guard in C can't have a power or a shift, compare whole arrays or structs, or pick a clock by a variable",
    )
    .help("export it as `uppaal` or `dot`")
}

impl Writer<'_> {
    fn cell(&self, cell: usize) -> Result<String> {
        if self.network.cells[cell].role == Role::Constant {
            return self.code(&Code::Constant(self.network.initial[cell]));
        }
        let at = self
            .variables
            .iter()
            .position(|own| **own == *self.network.names[cell]);
        Ok(format!("state[{}]", at.ok_or_else(refusal)?))
    }

    /// A case for each integer that a guard may read. The proof has shown that no index leaves its array.
    fn loads(&self, edges: &[Edge]) -> Result<String> {
        let guards = edges.iter().filter_map(|edge| edge.guard.as_ref());
        let mut cells: BTreeSet<usize> = guards
            .flat_map(|guard| Access::of_condition(self.network, &guard.0).reads)
            .flatten()
            .collect();
        cells.retain(|&cell| !matches!(self.network.cells[cell].role, Role::Clock | Role::Channel));
        cells
            .into_iter()
            .map(|cell| Ok(format!("    case {cell}: return {};\n", self.cell(cell)?)))
            .collect()
    }

    fn code(&self, code: &Code) -> Result<String> {
        let each = |parts: &[Code]| {
            parts
                .iter()
                .map(|part| self.code(part))
                .collect::<Result<Vec<_>>>()
        };
        Ok(match code {
            Code::Constant(value) => format!("({value})"),
            Code::Cell(cell) => self.cell(*cell)?,
            Code::Load(address) => format!("{}_load(state, {})", self.name, self.code(address)?),
            Code::Element(element) => {
                let (array, index) = (self.code(&element.array)?, self.code(&element.index)?);
                format!(
                    "({array} + ({index} - ({})) * {})",
                    element.indices.start(),
                    element.stride
                )
            }
            Code::Not(inner) => format!("(!{})", self.code(inner)?),
            Code::All(parts) => format!("(1 && {})", each(parts)?.join(" && ")),
            Code::Any(parts) => format!("(0 || {})", each(parts)?.join(" || ")),
            Code::Choice(parts) => format!(
                "({} ? {})",
                self.code(&parts[0])?,
                each(&parts[1..])?.join(" : ")
            ),
            Code::Binary(operator, pair) => {
                use Operator::*;
                let (a, b) = (self.code(&pair[0])?, self.code(&pair[1])?);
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
                format!("({a} {sign} {b})")
            }
            _ => return Err(refusal()),
        })
    }

    /// `None` for clock 0.
    fn clock(&self, code: &Code) -> Result<Option<String>> {
        let clock = code.constant().ok_or_else(refusal)? as usize;
        let among = |all: &[usize], array| {
            all.iter()
                .position(|&known| known == clock)
                .map(|at| format!("{array}[{at}]"))
        };
        let found = among(&self.own, "c->clocks").or_else(|| among(&self.seen, "clocks"));
        if found.is_some() || clock == 0 {
            Ok(found)
        } else {
            Err(refusal())
        }
    }

    /// An expression that narrows the window `w` to the delays after which `condition` holds.
    fn condition(&self, condition: &Condition) -> Result<String> {
        Ok(match condition {
            Condition::Data(code) => format!("({} != 0)", self.code(code)?),
            Condition::All(parts) => {
                let parts = parts
                    .iter()
                    .map(|part| Ok(format!(" && {}", self.condition(part)?)));
                format!("(1{})", parts.collect::<Result<String>>()?)
            }
            Condition::If(code, sides) => {
                format!(
                    "({} ? {} : {})",
                    self.code(code)?,
                    self.condition(&sides[0])?,
                    self.condition(&sides[1])?
                )
            }
            Condition::Clock(test) => {
                let (left, right) = (self.clock(&test.left)?, self.clock(&test.right)?);
                let slope = i32::from(left.is_some()) - i32::from(right.is_some());
                let [left, right] = [left, right].map(|side| side.unwrap_or("0.0".to_owned()));
                let (value, is_strict) = (
                    self.code(&test.value)?,
                    i32::from(test.strictness.is_strict()),
                );
                format!(
                    "{}_narrow(w, {slope}, {value} - ({left} - {right}), {is_strict})",
                    self.name
                )
            }
            Condition::Any(_) | Condition::Deadlock(_) => return Err(refusal()),
        })
    }

    fn cases<'a, T: 'a>(
        &self,
        labels: impl Iterator<Item = &'a Option<(Condition, T)>>,
    ) -> Result<String> {
        let present = labels
            .enumerate()
            .filter_map(|(at, label)| Some((at, &label.as_ref()?.0)));
        present
            .map(|(at, label)| {
                Ok(format!(
                    "    case {at}: return {};\n",
                    self.condition(label)?
                ))
            })
            .collect()
    }
}

pub fn header(instance: &Instance, name: &str) -> Result<String> {
    let (network, interface, plant) = (
        instance.closed.network(),
        &instance.template.interface,
        &instance.template.plant.compiler.network,
    );
    let controller = &network.processes[network.processes.len() - 1];
    // The plant's clocks have the same numbers with and without the controller, but its cells may not.
    let (clocks, variables): (Vec<usize>, Vec<usize>) = interface
        .seen
        .iter()
        .partition(|&&cell| plant.cells[cell].role == Role::Clock);
    let names = |cells: &[usize]| {
        cells
            .iter()
            .map(|&cell| plant.names[cell].to_string())
            .collect::<Vec<_>>()
    };
    let variables = names(&variables);
    let seen = clocks
        .iter()
        .map(|&cell| plant.initial[cell] as usize)
        .collect();
    let own = (plant.clocks.len() + 1..=network.clocks.len()).collect();
    let writer = Writer {
        network,
        name,
        variables,
        seen,
        own,
    };
    if writer.own.len() > 32 {
        return Err(Error::limit("a controller in C may have at most 32 clocks"));
    }
    let row = |edge: &Edge| {
        let channel = |sends: bool, listed: &[String]| {
            let channel = edge
                .sync
                .as_ref()
                .filter(|sync| sync.sends == sends)?
                .channel
                .constant()?;
            listed
                .iter()
                .position(|known| *known == writer.network.channels[channel as usize].name)
        };
        let [event, command] = [
            channel(false, &interface.events),
            channel(true, &interface.commands),
        ]
        .map(|at| at.map_or(-1, |at| at as i64));
        let resets = edge
            .update
            .iter()
            .flat_map(|update| Access::of_update(network, &update.0).resets(network));
        let resets = resets.fold(0_u32, |mask, clock| {
            mask | 1 << (clock - plant.clocks.len() - 1)
        });
        format!(
            "    {{{}, {}, {event}, {command}, {resets}u}},\n",
            edge.source, edge.target
        )
    };
    let upper = name.to_uppercase();
    let lists = [
        ("EVENT", interface.events.clone()),
        ("COMMAND", interface.commands.clone()),
        ("STATE", writer.variables.clone()),
        ("CLOCK", names(&clocks)),
    ];
    let urgent = controller.locations.iter().map(|location| {
        if location.urgency == Urgency::Normal {
            "0, "
        } else {
            "1, "
        }
    });
    let gaps = [
        ("safe", inert(&instance.template.safe)),
        (
            "macros",
            lists
                .into_iter()
                .map(|(kind, names)| {
                    macros(
                        &format!("{upper}_{kind}"),
                        names.into_iter().zip(0..).collect(),
                    )
                })
                .collect(),
        ),
        ("own", writer.own.len().to_string()),
        ("edges", controller.edges.len().to_string()),
        ("rows", controller.edges.iter().map(row).collect()),
        ("urgent", urgent.collect()),
        (
            "guards",
            writer.cases(controller.edges.iter().map(|edge| &edge.guard))?,
        ),
        (
            "invariants",
            writer.cases(
                controller
                    .locations
                    .iter()
                    .map(|location| &location.invariant),
            )?,
        ),
        ("loads", writer.loads(&controller.edges)?),
        ("times", times(name)),
        ("step", format!("{OWN_STEP:e}")),
    ];
    Ok(substitute(include_str!("instance.h.in"), name, &gaps))
}
