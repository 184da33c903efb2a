//! Helpers for the labels of rows, columns and cities: whether they merely count from 0 or 1, how they compare, and
//! whether they become ids or names.

use std::{borrow::Cow, collections::HashSet};

use tspfarm_core::{Ids, Labels};
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// Reads an id as a number, if writing that number gives the same text back. So `007` is no number.
pub(crate) fn numeric_id(text: &str) -> Option<i64> {
    text.parse().ok().filter(|_| text == "0" || !text.trim_start_matches('-').starts_with(['0', '+']))
}

/// Turns texts into the cities' labels: numeric ids if every text is a number, and otherwise names.
pub(crate) fn labels<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> Labels {
    match texts.clone().map(numeric_id).collect() {
        Some(numbers) => Labels { ids: Ids::Numbers(numbers), names: None },
        None => Labels { ids: Ids::Counted, names: Some(texts.map(String::from).collect()) },
    }
}

/// Reads a whole number that is not negative. Numerical software may write it as `7.0` or `7.000e+00`.
pub(crate) fn whole(cell: &str) -> Option<i64> {
    let decimal = || cell.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
    cell.parse().ok().or_else(|| Some(decimal()? as i64)).filter(|&whole| whole >= 0)
}

/// Whether the labels count up by one from 0 or 1.
pub(crate) fn is_count<'a>(labels: impl IntoIterator<Item = &'a str>) -> bool {
    counts_up(labels.into_iter().map(whole))
}

/// Whether the numbers are all there, and count up by one from 0 or 1.
pub(crate) fn counts_up(mut numbers: impl Iterator<Item = Option<i64>>) -> bool {
    let Some(Some(first @ (0 | 1))) = numbers.next() else { return false };
    numbers.zip(first + 1..).all(|(number, count)| number == Some(count))
}

/// Whether the labels are mere row or column numbers, either plain or as R writes them: `V1`, `X1`, `[,1]` or `[1,]`.
pub(crate) fn are_generated<'a>(labels: impl IntoIterator<Item = &'a str>) -> bool {
    is_count(
        labels
            .into_iter()
            .map(|label| label.trim_start_matches(['V', 'X', '[', ',']).trim_end_matches([',', ']'])),
    )
}

pub(crate) fn are_distinct_wholes<'a>(labels: impl IntoIterator<Item = &'a str>) -> bool {
    let mut seen = HashSet::new();
    labels.into_iter().all(|label| whole(label).is_some_and(|number| seen.insert(number)))
}

/// Whether a label is that of a row or a column of sums.
pub(crate) fn is_total(label: &str) -> bool {
    ["total", "totals", "grand total", "sum", "summe", "all"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(label))
}

/// Spells a label so that a letter and a separate accent compare equal to the accented letter.
pub(crate) fn composed(label: &str) -> Cow<'_, str> {
    if label.is_ascii() || is_nfc(label) { label.into() } else { label.nfc().collect::<String>().into() }
}

/// Spells a label so that neither its letter case nor the encoding of its accents matters.
pub(crate) fn folded(label: &str) -> String {
    composed(label).to_lowercase()
}
