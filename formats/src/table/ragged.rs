//! Rows of text with more or fewer cells than the header.
//!
//! A delimiter within a name or a number moves the cells after it to the right, and between spaces an empty cell moves
//! them to the left. Either would put other numbers under the headings, so such a row is refused unless it shows that
//! its cells have not moved.

use super::{
    cell::{kinds::is_amount, units},
    grid::Row,
    headings::Headings,
    records::Records,
};
use crate::{ReadError, ReadOptions, error::Fault, loaded::Warning};

/// Refuses a row whose cells may have moved to other columns, since it has more or fewer than the header. `used` are
/// all the columns that are read, and `numbers` are those of them that hold numbers.
pub(super) fn check(
    records: &mut Records,
    used: &[usize],
    numbers: &[usize],
    options: &ReadOptions,
) -> Result<(), ReadError> {
    let Some(delimiter) = records.table().and_then(|table| table.delimiter) else { return Ok(()) };
    let last_used = used.iter().copied().max().unwrap_or(0);
    let width =
        records.headings.as_ref().map(Headings::len).filter(|&width| width > 0).unwrap_or(records.row_len(0));
    if delimiter == b' ' {
        check_short_rows(records, used, width)?;
    }
    if records.width <= width {
        return Ok(());
    }
    // A header that ends in delimiters has declared columns with no heading.
    let header = records.header_row();
    let declared = header.filter(|header| header.written_len() > header.len()).map_or(0, Row::written_len);
    // If cells had moved, the last number that is used would have moved too, and would stand among the later cells.
    let has_only_remarks =
        |row: Row| numbers.contains(&last_used) && row.cells().skip(last_used + 1).all(is_remark);
    let is_doubtful =
        |&row: &Row| row.len() > width && row.written_len() > declared && !has_only_remarks(row);
    let Some(row) = records.table_rows().find(is_doubtful) else { return Ok(()) };

    // An unheaded column has a number in every row, or else only remarks.
    let has_number = |row: Row| row.len() == width + 1 && is_amount(row.cell(width));
    let has_remark = |row: Row| row.len() == width + 1 && is_remark(row.cell(width));
    let is_safe = !b", ".contains(&delimiter)
        || delimiter == b' ' && records.table().is_some_and(|table| !table.has_loose_words);
    let is_column = header.is_some()
        && records.len() > 1
        && (records.table_rows().all(has_number)
            || records.table_rows().all(|row| has_remark(row) || is_safe && row.len() == width));
    // Commas and loose spaces also occur within numbers and names. Then the row must have no name before its numbers,
    // or the numbers must have decimal points.
    let has_points = |&column: &usize| records.texts(&[column]).any(|(cell, _)| cell.contains('.'));
    let starts_with_numbers =
        (delimiter == b' ' || numbers.len() > 1) && (0..=last_used).all(|column| is_amount(row.cell(column)));
    let is_unmoved = is_safe || starts_with_numbers || !numbers.is_empty() && numbers.iter().all(has_points);
    if !is_column || !is_unmoved && options.labels.is_none() {
        return Err(row.miscounted(width));
    }
    let text = "the header is one cell short, so the last column is taken to have no heading";
    records.warnings.push(Warning::new(text));
    Ok(())
}

/// Whether a cell is a remark: no number, and no unit or hemisphere of the number before it. Surplus cells that are
/// remarks do not show that a row's numbers have moved.
fn is_remark(cell: &str) -> bool {
    !is_amount(cell) && cell.len() != 1 && units::spelled(cell).is_none()
}

/// Refuses a row that has fewer numbers than the others, if the missing one may have stood before the `used` columns.
fn check_short_rows(records: &Records, used: &[usize], width: usize) -> Result<(), ReadError> {
    let last_used = used.iter().copied().max().unwrap_or(0);
    let Some(full) = records.table_rows().find(|row| row.len() == width) else { return Ok(()) };
    let may_be_empty = |column: usize| !used.contains(&column) && is_amount(full.cell(column));
    let is_moved = |row: Row| {
        (0..=last_used).any(|column| {
            may_be_empty(column) || is_amount(row.cell(column)) && !is_amount(full.cell(column))
        })
    };
    // If no number follows the used columns, a row whose cells have moved lacks one of those, and is refused for that.
    let Some(last_number) = full.cells().rposition(is_amount).filter(|&column| column > last_used) else {
        return Ok(());
    };
    let is_doubtful =
        |&row: &Row| row.len() < full.len() && !is_amount(row.cell(last_number)) && is_moved(row);
    match records.table_rows().find(is_doubtful) {
        Some(row) => {
            let fault = Fault::expected(
                "a cell in every column, since an empty one cannot be seen between spaces",
                &row.shown(),
            );
            Err(fault.at(row.place))
        }
        None => Ok(()),
    }
}
