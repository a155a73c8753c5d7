//! The braces and items of C's arrays and structs.

use std::fmt::{self, Debug, Display};

/// A line of items ends near this column.
const WIDTH: usize = 110;

/// The initializer of an array, over as many lines as it takes. A table may be large, so the items
/// are made only as they are written.
pub struct Initializer<I> {
    items: I,
    filler: &'static str,
}

impl<I> Initializer<I> {
    pub fn new(items: I) -> Self {
        Self { items, filler: "" }
    }

    /// C has no empty arrays, so `filler` stands in if there are no items.
    pub fn or(self, filler: &'static str) -> Self {
        Self { filler, ..self }
    }
}

impl<I: Iterator<Item: Display> + Clone> Display for Initializer<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut items = self.items.clone().map(|item| item.to_string()).peekable();
        let filler = items.peek().is_none().then(|| self.filler.to_owned());
        // Past the width, so that the first item starts a line.
        let mut column = WIDTH + 1;
        f.write_str("{")?;
        for item in items.chain(filler) {
            if column + item.len() > WIDTH {
                f.write_str("\n    ")?;
                column = 4;
            }
            write!(f, "{item},")?;
            column += item.len() + 1;
        }
        f.write_str("\n}")
    }
}

/// Numbers in braces, on one line. `Debug` keeps the point of a whole `f64`.
pub fn braced(numbers: impl IntoIterator<Item: Debug>) -> String {
    let each = numbers.into_iter().map(|number| format!("{number:?}"));
    format!("{{{}}}", each.collect::<Vec<_>>().join(", "))
}
