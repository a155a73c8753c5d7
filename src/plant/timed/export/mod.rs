//! A strategy as C, as CSV and as text.

mod c;
mod formats;
pub mod header;
pub mod text;
