//! What the C headers of the timed controllers share.

use crate::output::text::inert;
use crate::zone::Delays;
use rustc_hash::FxHashMap;

/// Defines `PREFIXS` as the number of `names`, and `PREFIX_NAME` as the value of each.
pub fn macros(prefix: &str, names: Vec<(String, usize)>) -> String {
    let plain = |name: &str| {
        let words = name
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty());
        words.collect::<Vec<_>>().join("_").to_uppercase()
    };
    let (mut out, mut uses) = (
        format!("#define {prefix}S {}\n", names.len()),
        FxHashMap::<String, usize>::default(),
    );
    names
        .iter()
        .for_each(|(name, _)| *uses.entry(plain(name)).or_default() += 1);
    for (number, (name, at)) in names.iter().enumerate() {
        // No plain name has two underscores in a row, and one that could mean two things stays undefined.
        let own = if uses[&plain(name)] == 1 {
            plain(name)
        } else {
            format!("{}__{number}", plain(name))
        };
        out += &format!("#define {prefix}_{own} {at} /* {} */\n", inert(name));
    }
    out
}

/// The C form of [`Delays`]. It needs `<float.h>`.
pub fn times(name: &str) -> String {
    substitute(
        include_str!("times.h.in"),
        name,
        &[("rounding", format!("{:e}", Delays::ROUNDING))],
    )
}

/// Between `@` signs the parts of `template` alternate: text, then the name of a gap.
pub fn substitute(template: &str, name: &str, gaps: &[(&str, String)]) -> String {
    let fill = |(at, part): (usize, &str)| match part {
        _ if at % 2 == 0 => part.to_owned(),
        "name" => name.to_owned(),
        "NAME" => name.to_uppercase(),
        _ => gaps
            .iter()
            .find(|gap| gap.0 == part)
            .expect("every gap has its text")
            .1
            .clone(),
    };
    template.split('@').enumerate().map(fill).collect()
}
