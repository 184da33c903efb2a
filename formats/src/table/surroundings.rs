//! Handles the rows around a table's data: titles and counts above it, and notes below it. Whatever is skipped is named
//! in the description or in a warning.

use super::{
    cell::{
        kinds::{is_amount, is_words},
        labels::whole,
        pair::{is_shape, pair},
    },
    grid::{Row, TITLE_ROWS, Table},
};
use crate::{
    Place, ReadError,
    error::{Fault, Quoted},
    loaded::Warning,
};

/// The most rows, or columns, that are named one by one in warnings or in a description.
const NAMED: usize = 8;

/// A phrase for the instance's description, such as "2 title rows skipped", or `None` if the count is zero.
pub(super) fn skipped(count: usize, what: &str) -> Option<String> {
    (count > 0).then(|| format!("{count} {what}{} skipped", if count > 1 { "s" } else { "" }))
}

/// Names a column by its heading, or by its number from 1 if the heading is empty.
pub(super) fn column_name(heading: &str, column: usize) -> String {
    match heading {
        "" => format!("column {}", column + 1),
        _ => Quoted::up_to(30, heading).to_string(),
    }
}

/// A phrase for the instance's description that lists the unused columns by their `names`, or `None` if there are none.
pub(super) fn left_out(mut names: impl Iterator<Item = String>) -> Option<String> {
    let named = names.by_ref().take(NAMED).collect::<Vec<_>>().join(", ");
    let rest = Some(names.count()).filter(|&rest| rest > 0).map(|rest| format!(" and {rest} more"));
    (!named.is_empty()).then(|| format!("left out: {named}{}", rest.unwrap_or_default()))
}

/// Joins the parts of an instance's description. The first of the `notes` is the kind of file, and `holds`, which says
/// what was read from it, comes next.
pub(super) fn describe(notes: &[String], holds: String, decimal_mark: char) -> String {
    let mut parts = notes.to_vec();
    parts.splice(1..1, [holds].into_iter().chain((decimal_mark == ',').then(|| "decimal commas".into())));
    // The list of columns has commas of its own, so it comes last.
    parts.sort_by_key(|part| part.starts_with("left out"));
    parts.join(", ")
}

/// The warning for a title that might have been meant as data.
pub(super) fn title_warning(row: Row) -> Warning {
    Warning::new(format!("{}: taken for a title and skipped: {:?}", row.place, row.shown()))
}

/// The number of cities that a row above the data declares, alone or before the number of columns.
pub(super) fn declared_count(row: Row) -> Option<usize> {
    let is_bare = row.len() <= 2 && row.cells().all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit()));
    whole(row.cell(0)).filter(|_| is_bare).map(|count| count as usize)
}

/// Refuses a table if one of its first `titles` rows states a number of cities, and another number was `found`.
///
/// A number that is far from the one found is no count, but perhaps a year or the length of a known tour.
pub(super) fn check_count(table: &Table, titles: usize, found: usize) -> Result<(), ReadError> {
    let counts = table.rows(0..titles).filter_map(|row| Some((declared_count(row)?, row)));
    let is_near = |&(declared, _): &(usize, Row)| (found.div_ceil(2)..=2 * found).contains(&declared);
    match counts.clone().filter(is_near).last() {
        Some((declared, row))
            if counts.clone().all(|(_, row)| row.cells().all(|cell| whole(cell) != Some(found as i64))) =>
        {
            let error = Fault::CityCount { declared, found, section: "the rows below" }.at(row.place);
            Err(error.with_hint("if this line is no count, remove it".into()))
        }
        _ => Ok(()),
    }
}

/// Takes the notes off the end of a table, and gives a warning for each.
///
/// A city that lacks its coordinates is also a row with only words. So a row is a note only if it begins as notes do,
/// or if it is set apart by an empty row.
pub(super) fn remove_notes(table: &mut Table) -> Vec<Warning> {
    if table.len() < 3 || matches!(table.row(0).place, Place::Item(_)) {
        return Vec::new();
    }
    let may_be_note = |row: Row| {
        let first = row.cell(0);
        let is_label =
            || table.top_rows().take(5).any(|top| top.len() > 2 && top.cells().any(|cell| cell == first));
        let has_no_data = row.len() == 1 && pair(first).is_none() && !is_shape(first)
            || table.is_spaced()
                && (!row.cells().any(is_amount) || begins_as_note(first) && !row.has_numbers());
        has_no_data
            && (row.len() > 1 || is_words(first))
            && (begins_as_note(first) || is_words(first) && !is_label())
    };
    let follows_gap = |row: usize| table.number(row) > table.number(row - 1) + 1;
    let tail = (2..table.len()).rev().take(TITLE_ROWS).take_while(|&row| may_be_note(table.row(row)));
    let first =
        tail.filter(|&row| begins_as_note(table.cell(row, 0)) || follows_gap(row) && !follows_gap(row - 1));
    let Some(first) = first.last().filter(|&first| table.rows(0..first).any(|row| row.numbers() > 0)) else {
        return Vec::new();
    };
    let warning =
        |row: Row| Warning::new(format!("{}: taken for a note and skipped: {:?}", row.place, row.shown()));
    let warnings = table.rows(first..table.len()).take(NAMED).map(warning).collect();
    table.notes.extend(skipped(table.len() - first, "closing note"));
    table.truncate(first);
    warnings
}

/// Whether a cell begins as a footnote does: with `*`, `©`, or a word such as `Source:`.
fn begins_as_note(cell: &str) -> bool {
    const OPENINGS: [&str; 8] =
        ["note", "notes", "source", "sources", "quelle", "remark", "remarks", "updated"];
    let is_opening =
        |(word, _): (&str, &str)| OPENINGS.iter().any(|opening| opening.eq_ignore_ascii_case(word.trim()));
    cell.starts_with(['*', '©']) || cell.split_once(':').is_some_and(is_opening)
}
