//! Telling slips of the hand, and characters that look like others.

/// Whether `typed` differs from `meant` only in case, or within a word of four letters or more: by
/// two swapped letters, a doubled or dropped one inside it, or a wrong vowel.
pub fn is_slip(typed: &str, meant: &str) -> bool {
    let [typed, meant] = [typed, meant].map(|name| name.to_lowercase().chars().collect::<Vec<_>>());
    if typed == meant {
        // `m` and `M` are two masses.
        return meant.len() > 1;
    }
    let at = typed.iter().zip(&meant).take_while(|(a, b)| a == b).count();
    let letters_before = meant[..at]
        .iter()
        .rev()
        .take_while(|c| c.is_alphabetic())
        .count();
    let letters_from = meant[at..].iter().take_while(|c| c.is_alphabetic()).count();
    let is_inside = letters_before > 0 && letters_from > 1;
    let is_vowel = |c: &char| "aeiou".contains(*c);
    let is_one_slip = match (&typed[at..], &meant[at..]) {
        // Swapped.
        ([a, b, rest @ ..], [c, d, others @ ..]) if (a, b, rest) == (d, c, others) => {
            letters_from > 1
        }
        // Replaced.
        ([a, rest @ ..], [b, others @ ..]) if rest == others => {
            is_inside && is_vowel(a) && is_vowel(b)
        }
        // Doubled.
        ([extra, rest @ ..], others) if rest == others => {
            letters_before > 0 && *extra == meant[at - 1]
        }
        // Dropped.
        (rest, [_, others @ ..]) if rest == others => is_inside,
        _ => false,
    };
    is_one_slip && letters_before + letters_from >= 4
}

/// Names a character that an editor or a code page has put in place of another.
pub fn lookalike(found: char) -> Option<String> {
    let advice = match found {
        '\u{FFFD}' => return Some("this byte is not UTF-8: save the file as UTF-8".to_owned()),
        '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{3000}' => {
            "is a special space: type a plain one"
        }
        '\u{200B}'..='\u{200F}' | '\u{FEFF}' => "is invisible: delete it",
        '\u{2018}'..='\u{201F}' => "is a curly quote: type a straight one",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "is not the keyboard's minus sign: type `-`",
        _ => return None,
    };
    Some(format!("U+{:04X} {advice}", u32::from(found)))
}
