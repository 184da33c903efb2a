//! Cutting a matrix out of a table that has more in it, such as a second column of labels or a column of remarks.
//!
//! The result is a plain table, whose layout is then found as any other's is. A column is cut off only if it cannot be
//! the costs of a city whose row is missing.

use std::{collections::HashSet, ops::Range};

use tspfarm_core::MAX_MATRIX_CITIES;

use super::{find::is_title, layout::Layout};
use crate::{
    Format, ReadError, ReadOptions,
    table::{
        cell::{
            kinds::{is_amount, is_cost, is_nothing, is_words},
            labels::{folded, is_count, is_total},
        },
        grid::{Row, Table},
        headings::{Headings, ID, LATITUDE, LIKELY_ID, LONGITUDE, X, Y},
        points::{is_rule_heading, is_sure_heading},
        surroundings::{column_name, left_out, skipped},
    },
};

/// How far from a table's corner a matrix is looked for: its costs or labels begin within this many columns, and this
/// many rows are tried as its header.
const MARGIN: usize = 6;

/// The rows and the columns that a matrix takes up within a larger table.
struct Block {
    /// The row of the labels above the costs, if there is one.
    header: Option<usize>,
    rows: Range<usize>,
    /// The column of the labels beside the costs, if there is one.
    label: Option<usize>,
    /// The columns of the costs, in rising order.
    costs: Vec<usize>,
}

/// Copies the matrix out of a table that holds other things too. Gives `None` if there is no such matrix, or nothing to
/// cut off. `found` is the layout that fits the whole table, if any does.
pub(in crate::table) fn crop(
    table: &Table,
    found: Option<&Layout>,
    options: &ReadOptions,
) -> Result<Option<Table>, ReadError> {
    if table.len() > MAX_MATRIX_CITIES * 2 {
        return Ok(None);
    }
    let titles = table.top_rows().take_while(|&row| is_title(row) || is_numbering(row)).count();
    let tops = (0..=titles.min(table.len() - 1)).rev().take(MARGIN);
    if let Some(first) = tops.clone().find(|&first| has_names_on_diagonal(table, first)) {
        return with_labels_moved(table, first).map(Some);
    }
    let mut labelled = tops.filter_map(|header| by_labels(table, header));
    let block = match found {
        // With two rows or columns of labels, a table may have the shape of a matrix of more cities.
        Some(layout) if layout.above.is_none() && options.labels.is_none() => {
            labelled.find(|block| block.has_sure_labels(table))
        }
        Some(_) => None,
        None => {
            labelled.next().or_else(|| by_diagonal(table, titles)).or_else(|| by_diagonal(table, titles + 1))
        }
    };
    block.map_or(Ok(None), |block| block.copy(table, options))
}

/// Whether a row only numbers the columns, after any empty cells or words.
fn is_numbering(row: Row) -> bool {
    let numbers = row.cells().skip_while(|cell| !is_amount(cell));
    !is_amount(row.cell(0)) && numbers.clone().count() > 2 && is_count(numbers)
}

/// Finds a matrix by its labels: one of the first columns holds labels that all recur in the row `header`, where they
/// head the columns of costs.
fn by_labels(table: &Table, header: usize) -> Option<Block> {
    let is_numbered = header + 1 < table.len()
        && table.cell(header + 1, 0).is_empty()
        && is_numbering(table.row(header + 1));
    let (row, rows) = (table.row(header), header + 1 + usize::from(is_numbered)..table.len());
    // The first row of a symmetric matrix also repeats its first column. So numbers are labels only if they count.
    let may_be_labels = |&label: &usize| {
        !is_amount(row.cell(label))
            && (is_title(row) || is_count(rows.clone().map(|row| table.cell(row, label))))
    };
    let block = |label: usize| {
        let mut labels: HashSet<_> = rows.clone().map(|row| folded(table.cell(row, label))).collect();
        let are_distinct = labels.len() == rows.len() && !labels.contains("");
        let costs: Vec<_> =
            (label + 1..row.len()).filter(|&column| labels.remove(&folded(row.cell(column)))).collect();
        (are_distinct && labels.is_empty()).then(|| Block {
            header: Some(header),
            rows: rows.clone(),
            label: Some(label),
            costs,
        })
    };
    (rows.len() > 2 && row.len() > rows.len()).then(|| (0..MARGIN).filter(may_be_labels).find_map(block))?
}

/// Finds a matrix by its diagonal: a square of costs, in the rows from `first` on, whose diagonal is zero or empty.
fn by_diagonal(table: &Table, first: usize) -> Option<Block> {
    let (rows, n) = (first..table.len(), table.len().checked_sub(first).filter(|&n| n > 3)?);
    let is_start = |&start: &usize| {
        let is_filled = |row: usize| {
            (start..start + n).filter(|&column| is_amount(table.cell(row, column))).count() + 1 >= n
        };
        (0..n).all(|city| is_nothing(table.cell(first + city, start + city)))
            && [first, table.len() - 1].into_iter().all(|row| {
                is_filled(row) && (start..start + n).all(|column| is_cost(table.cell(row, column)))
            })
    };
    let start = (0..MARGIN).find(is_start)?;
    let label = (0..start)
        .find(|&column| rows.clone().all(|row| is_words(table.cell(row, column))))
        .or(start.checked_sub(1));
    let header = first
        .checked_sub(1)
        .filter(|&row| (start..start + n).all(|column| !table.cell(row, column).is_empty()));
    Some(Block { header, rows, label, costs: (start..start + n).collect() })
}

impl Block {
    /// Whether the block's row labels are surely labels and not costs: they are words, or they count up and the cell
    /// above them equals no cell of the diagonal.
    fn has_sure_labels(&self, table: &Table) -> bool {
        let (Some(header), Some(label)) = (self.header, self.label) else { return false };
        let labels = || self.rows.clone().map(|row| table.cell(row, label));
        let is_like_corner = |(row, &column)| table.cell(row, column) == table.cell(header, label);
        labels().all(is_words)
            || self.rows.len() > 3
                && is_count(labels())
                && !self.rows.clone().zip(&self.costs).any(is_like_corner)
    }

    /// Finds a column of distinct names to label the cities with, if the block's own labels only count from 1. No
    /// information is lost, since the cities' ids count from 1 anyway.
    fn names(&self, table: &Table) -> Option<usize> {
        let cells = |column: usize| self.rows.clone().map(move |row| table.cell(row, column));
        let (header, label) = (table.row(self.header?), self.label?);
        let is_in_order = cells(label).eq(self.costs.iter().map(|&column| header.cell(column)));
        let are_names = |&column: &usize| {
            cells(column).all(is_words) && cells(column).collect::<HashSet<_>>().len() == self.rows.len()
        };
        (is_in_order && is_count(cells(label)) && cells(label).next() != Some("0"))
            .then(|| (0..self.costs[0]).find(are_names))?
    }

    /// Copies the block into a table of its own. Gives `None` if a column outside it might belong to the matrix, or if
    /// the copy would be read with another layout.
    fn copy(&self, table: &Table, options: &ReadOptions) -> Result<Option<Table>, ReadError> {
        let top = self.header.unwrap_or(self.rows.start);
        let width = table.rows(top..table.len()).map(Row::len).max().unwrap_or(0);
        let heading = |column: usize| self.header.map_or("", |header| table.cell(header, column));
        let names = self.names(table);
        let label = names.or(self.label);
        let is_other = |column: &usize| {
            ![self.label, names].contains(&Some(*column)) && self.costs.binary_search(column).is_err()
        };
        let is_filled = |&column: &usize| (top..table.len()).any(|row| !table.cell(row, column).is_empty());
        let others: Vec<_> = (0..width).filter(is_other).filter(is_filled).collect();
        let has_points =
            Headings::new(others.iter().map(|&column| heading(column)), None).coordinates().is_some();
        if has_points && options.format != Some(Format::Matrix)
            || !others.iter().all(|&column| self.is_aside(table, column, heading(column)))
        {
            return Ok(None);
        }
        let (mut copy, mut numberings) = (table.empty_copy(), 0);
        for (row, index) in table.rows(0..table.len()).zip(0..) {
            if let Some(names) = names.filter(|_| Some(index) == self.header) {
                copy.push_row(
                    [""].into_iter().chain(self.rows.clone().map(|row| table.cell(row, names))),
                    table.number(index),
                )?;
            } else if self.rows.contains(&index) || Some(index) == self.header {
                copy.push_row(
                    label.iter().chain(&self.costs).map(|&column| row.cell(column)),
                    table.number(index),
                )?;
            } else if is_numbering(row) {
                numberings += 1;
            } else {
                copy.push_row(row.cells(), table.number(index))?;
            }
        }
        copy.notes.extend(skipped(numberings, "numbering row"));
        // Columns of a route's rules are accounted for once the matrix has been read.
        let has_rules =
            !options.route.ignore_rules && others.iter().any(|&column| is_sure_heading(heading(column)));
        let unused = others.iter().filter(|&&column| !has_rules || !is_rule_heading(heading(column)));
        copy.notes.extend(left_out(unused.map(|&column| column_name(heading(column), column))));
        // The copy must be read as it was cut: with these cities, and with its labels taken for labels.
        let is_as_cut =
            |layout: Layout| layout.cities == self.rows.len() && layout.beside.is_some() == label.is_some();
        let is_kept = Layout::find(&copy, options).map_or(true, |layout| layout.is_some_and(is_as_cut));
        Ok(is_kept.then_some(copy))
    }

    /// Whether a column outside the block can safely be cut off, because it surely does not hold the costs to a city.
    fn is_aside(&self, table: &Table, column: usize, heading: &str) -> bool {
        let cells = || self.rows.clone().map(|row| table.cell(row, column));
        let headings = Headings::new([heading], None);
        let is_figure = is_total(heading)
            || headings.is_figure(0)
            || headings.is_of_fleet(0)
            || is_sure_heading(heading)
            || headings.has_word(0, &["service", "close", "closing", "opening", "time"])
            || [&ID, &LIKELY_ID, &X, &Y, &LATITUDE, &LONGITUDE]
                .iter()
                .any(|role| !headings.of(role).is_empty());
        // A lower triangle that has lost its last row also has an empty column under a heading.
        let is_full = self.costs.last().is_some_and(|&last| is_amount(table.cell(self.rows.start, last)));
        let has_words =
            cells().any(is_words) && 2 * cells().filter(|cell| is_amount(cell)).count() < self.rows.len();
        self.label.is_some_and(|label| column < label)
            || has_words
            || is_figure
            || is_count(cells())
            || self.header.is_some() && heading.is_empty()
            || is_full && !cells().any(is_amount)
    }
}

/// Whether the rows from `first` on are a road atlas's chart: costs, with each city's name on the diagonal.
fn has_names_on_diagonal(table: &Table, first: usize) -> bool {
    let (n, margin) = (table.len() - first, margin(table, first));
    let is_row = |(row, city): (Row, usize)| {
        row.len() <= margin + n
            && row.len() > margin + city
            && row.cells().zip(0..).all(|(cell, column)| is_words(cell) == (column == margin + city))
    };
    n > 2
        && table.rows(first..table.len()).zip(0..).all(is_row)
        && table.rows(first..table.len()).any(Row::has_numbers)
        && table.cell(first, margin) != table.cell(first + 1, margin + 1)
}

/// How many empty cells a row begins with.
fn margin(table: &Table, row: usize) -> usize {
    table.row(row).cells().take_while(|cell| cell.is_empty()).count()
}

/// Copies a road atlas's chart, with the names moved from its diagonal to the top and the left.
fn with_labels_moved(table: &Table, first: usize) -> Result<Table, ReadError> {
    let (mut copy, margin) = (table.empty_copy(), margin(table, first));
    let names = || (first..table.len()).map(|row| table.cell(row, margin + row - first));
    (0..first).try_for_each(|title| copy.push_row(table.row(title).cells(), table.number(title)))?;
    copy.push_row([""].into_iter().chain(names()), table.number(first))?;
    for (name, row) in names().zip(first..) {
        let costs = table
            .row(row)
            .cells()
            .skip(margin)
            .zip(first..)
            .map(|(cell, city)| if city == row { "0" } else { cell });
        copy.push_row([name].into_iter().chain(costs), table.number(row))?;
    }
    copy.notes.push("names on the diagonal".into());
    Ok(copy)
}
