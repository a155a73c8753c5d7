//! What the C headers of the small controllers share.

use crate::export::text::inert;
use rustc_hash::FxHashSet;

/// Defines `PREFIXS` as the number of `names`, and `PREFIX_NAME` as the value of each.
pub fn macros(prefix: &str, names: Vec<(String, usize)>) -> String {
    let (mut out, mut taken) = (format!("#define {prefix}S {}\n", names.len()), FxHashSet::default());
    for (name, at) in &names {
        let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut own = words.collect::<Vec<_>>().join("_").to_uppercase();
        while !taken.insert(own.clone()) {
            own += &format!("_{at}");
        }
        out += &format!("#define {prefix}_{own} {at} /* {} */\n", inert(name));
    }
    out
}

/// Between `@` signs the parts of `template` alternate: text, then the name of a gap.
pub fn substitute(template: &str, name: &str, gaps: &[(&str, String)]) -> String {
    let fill = |(at, part): (usize, &str)| match part {
        _ if at % 2 == 0 => part.to_owned(),
        "name" => name.to_owned(),
        "NAME" => name.to_uppercase(),
        _ => gaps.iter().find(|gap| gap.0 == part).expect("every gap has its text").1.clone(),
    };
    template.split('@').enumerate().map(fill).collect()
}
