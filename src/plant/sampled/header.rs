//! What the C headers of sampled controllers share.

use super::problem::SampledProblem;
use crate::output::text::inert;
use std::io::{self, Write};

const PREAMBLE: &str = "\
/* A controller synthesized by symsteer. Do not edit it: the proof is of these tables.
 *
@summary@ *
 *     @name@_t c;
 *     @name@_init(&c);
 *     int status = @name@_step(&c, x, env, u);    once every @NAME@_PERIOD
";

const DEFINITIONS: &str = "\
#define @NAME@_STATES @states@
#define @NAME@_INPUTS @inputs@
#define @NAME@_ENVS @signals@
#define @NAME@_PERIOD @period@

#define @NAME@_OK 0         /* u is set: hold it for one period */
#define @NAME@_DONE 1       /* the formula is true whatever follows; u is set if it matters */
#define @NAME@_OUTSIDE (-1) /* x is not a winning state, or the assumption is false; u and c are untouched */
";

fn summary(problem: &dyn SampledProblem) -> String {
    let mut lines = format!(
        " * formula: {}\n",
        inert(problem.spec().description.as_str())
    );
    let vectors: [(&str, Vec<&str>); 3] = [
        ("x", problem.state_names()),
        ("u", problem.input_names()),
        ("env", problem.signal_names()),
    ];
    for (vector, names) in vectors.iter().filter(|(_, names)| !names.is_empty()) {
        lines += &format!(
            " * {:8} {}\n",
            format!("{vector}:"),
            inert(&names.join(", "))
        );
    }
    lines
}

/// Writes `template`. Between `@` signs its parts alternate: text, then the name of a gap. `own` fills
/// the gaps that only this template has.
pub fn fill(
    template: &str,
    problem: &dyn SampledProblem,
    name: &str,
    out: &mut dyn Write,
    own: impl Fn(&str, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    for (at, part) in template
        .replace("@preamble@", PREAMBLE)
        .replace("@definitions@", DEFINITIONS)
        .split('@')
        .enumerate()
    {
        match part {
            _ if at % 2 == 0 => out.write_all(part.as_bytes()),
            "name" => write!(out, "{name}"),
            "NAME" => write!(out, "{}", name.to_uppercase()),
            "summary" => write!(out, "{}", summary(problem)),
            "states" => write!(out, "{}", problem.state_names().len()),
            "inputs" => write!(out, "{}", problem.input_names().len()),
            "signals" => write!(out, "{}", problem.signal_names().len()),
            "period" => write!(out, "{:?}", problem.period()),
            _ => own(part, out),
        }?;
    }
    Ok(())
}
