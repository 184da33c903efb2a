//! What kind of thing a cell's text is: a number, a quantity with a unit, a word that forbids an edge, or a gap.
//! A gap is a cell that is empty, or says that its value is not known.

use super::{angles::is_angle, numbers, units};

/// Whether a cell is a number or an angle, under either decimal mark.
pub(crate) fn is_numeric(cell: &str) -> bool {
    cell.bytes().any(|byte| byte.is_ascii_digit())
        && ['.', ','].into_iter().any(|mark| numbers::number(cell, mark).is_some() || is_angle(cell, mark))
}

/// Whether a cell is one of the `words`, in any letter case.
pub(crate) fn is_any(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell says that there is no edge.
pub(crate) fn is_forbidden(cell: &str) -> bool {
    is_any(cell, &["inf", "+inf", "infinity", "∞", "null", "none"])
}

/// Whether a cell is a dash, or a word such as `NA`, that stands for a missing value.
fn is_missing(cell: &str) -> bool {
    is_any(cell, &["-", "--", "–", "—", "nan", "na", "n/a"])
}

/// Whether a cell is a word such as `inf` or `NA`, which stands in the place of a cost and so is never part of a name.
pub(crate) fn is_marker(cell: &str) -> bool {
    is_forbidden(cell) || is_missing(cell)
}

/// Whether a cell is empty, or says that its value is not known.
pub(crate) fn is_gap(cell: &str) -> bool {
    is_missing(cell) || is_any(cell, &["", "x", "*", ".", "?", "---", "#n/a", "<na>", "nat"])
}

/// Whether a cell is a number, with or without a unit.
pub(crate) fn is_amount(cell: &str) -> bool {
    is_numeric(cell) || amount(cell).is_some()
}

/// A cell's value under whichever decimal mark fits. This is good enough to weigh evidence, but not to read costs.
pub(crate) fn amount(cell: &str) -> Option<f64> {
    let value = |mark| numbers::number(cell, mark).or_else(|| Some(units::quantity(cell, mark)?.0));
    cell.bytes().any(|byte| byte.is_ascii_digit()).then(|| value('.').or_else(|| value(',')))?
}

/// Whether a cell could be an entry of a matrix of costs: an amount, a word that forbids an edge, or a gap.
pub(crate) fn is_cost(cell: &str) -> bool {
    is_amount(cell) || is_forbidden(cell) || is_gap(cell)
}

/// Whether a cell is zero, empty or a mark for an unknown value, as the cells of a matrix's diagonal usually are.
pub(crate) fn is_nothing(cell: &str) -> bool {
    is_gap(cell) || amount(cell) == Some(0.0)
}

/// Whether a cell holds words, and nothing that could stand among costs.
pub(crate) fn is_words(cell: &str) -> bool {
    !is_cost(cell)
}
