//! Parses and classifies the content of a table's cells.
//!
//! `numbers`, `angles` and `units` read a cell's text, and `kinds` classifies it. `pair` splits a cell that holds both
//! coordinates, `marks` finds the decimal mark that many cells share, and `labels` is about ids and names.

pub(super) mod angles;
pub(super) mod kinds;
pub(super) mod labels;
pub(super) mod marks;
pub(super) mod numbers;
pub(super) mod pair;
pub(super) mod units;
mod value;

pub(super) use value::Cell;
