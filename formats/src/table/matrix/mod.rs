//! A table that is a matrix.
//!
//! A `layout` says where its costs and labels are, and `find` chooses one. `crop` first cuts the matrix out of a table
//! that has more in it. This file reads the costs and the labels.

mod crop;
mod find;
mod layout;

use std::collections::HashMap;

pub(super) use crop::crop;
pub(super) use layout::Layout;
use tspfarm_core::Labels;

use super::{
    cell::{
        kinds::{is_nothing, is_numeric, is_words},
        labels::{self, are_generated, folded},
    },
    cost_reader::{CostReader, no_cost},
    grid::{Row, Table},
    surroundings,
};
use crate::{
    Loaded, ReadError, ReadOptions,
    costs::Square,
    error::{Fault, Quoted},
    loaded::Warning,
};

/// Reads the costs and the labels of a table that has this layout, and makes an instance of them.
pub(super) fn read(layout: Layout, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let Layout { table, cities: n, .. } = layout;
    Square::check(n)?;
    let titles = layout.first - usize::from(layout.above.is_some());
    surroundings::check_count(table, titles, n)?;
    let cells =
        layout.rows().flat_map(|row| row.cells().skip(layout.column).map(move |cell| (cell, row.place)));
    let reader = CostReader::survey(Some(table), cells, options)?;
    let columns = column_order(&layout)?;
    let mut values = Vec::new();
    check_diagonal(&layout, &columns)?;
    let understood = if let Some(triangle) = layout.triangle {
        let skipped = if triangle.upper { 0 } else { n - layout.rows().count() };
        for (row, a) in layout.rows().zip(skipped..) {
            let cells = row.cells().skip(layout.column).skip_while(|cell| cell.is_empty());
            for (cell, b) in cells.zip(triangle.columns(n, a)) {
                values.push(if a == b { 0.0 } else { reader.read(cell, row.place)? });
                if values.last().is_some_and(|value| value.is_nan()) && !options.forbids_missing() {
                    return Err(no_cost(cell, row.place));
                }
            }
        }
        triangle.understand(n, values, options)?
    } else {
        values.reserve_exact(n * n);
        for (row, a) in layout.rows().zip(0..) {
            for (column, b) in columns.iter().zip(0..) {
                values.push(if a == b {
                    0.0
                } else {
                    reader.read(row.cell(layout.column + column), row.place)?
                });
            }
        }
        Square::new(n, values).understand(options, |row| table.row(layout.first + row).place)?
    };
    let notes: Vec<_> =
        table.notes.iter().cloned().chain(surroundings::skipped(titles, "title row")).collect();
    let describe = |shape| surroundings::describe(&notes, reader.with_unit(shape), reader.mark);
    let unmatched = layout.above.as_ref().zip(layout.beside.as_ref()).filter(|(above, beside)| {
        !layout.is_labelled_twice()
            && !is_respelled(above, beside)
            && ![above, beside].iter().any(|labels| are_generated(labels.iter().copied()))
    });
    let unmatched = unmatched
        .map(|_| Warning::new("the rows and the columns have different labels, and are paired in order"));
    Ok(understood
        .load(name, city_labels(&layout), describe)?
        .timed_in(reader.seconds())
        .warn(layout.doubt)
        .warn(unmatched))
}

/// Refuses a matrix whose diagonal shows that it was misread: it has a row of totals, lacks a city, or has its rows in
/// another order than its columns. The diagonal is ignored otherwise, so the mistake would go unseen.
fn check_diagonal(layout: &Layout, columns: &[usize]) -> Result<(), ReadError> {
    let (n, is_nothing) = (layout.cities, |a: usize, b: usize| is_nothing(layout.cell(a, columns[b])));
    if layout.triangle.is_some()
        || n < 4
        || layout.has_plain_diagonal()
        || (0..n).all(|city| is_nothing(city, city))
    {
        return Ok(());
    }
    let last = layout.table.row(layout.first + n - 1);
    let is_padded =
        |upper: bool| (0..n).all(|a| (0..a).all(|b| if upper { is_nothing(b, a) } else { is_nothing(a, b) }));
    let text = if layout.beside.is_some() && labels::is_total(last.cell(layout.column - 1)) {
        return Err(
            Fault::expected("a city, and no row of totals", last.cell(layout.column - 1)).at(last.place)
        );
    } else if is_padded(false) || is_padded(true) {
        "this triangle has costs on its diagonal, so a city's row and column may be missing"
    } else if (0..n)
        .all(|a| (0..n).filter(|&b| is_nothing(a, b)).count() == 1 && (0..n).any(|b| is_nothing(b, a)))
    {
        "each row has its zero, but not on the diagonal, so the rows may not be in the order of the columns"
    } else {
        return Ok(());
    };
    Err(Fault::Ambiguous(text.into()).into())
}

/// Whether the labels of a matrix's columns (`above`) are those of its rows (`beside`) in another spelling. R makes
/// `X1` of 1 and `New.York` of New York, and pandas makes `A.1` of a second A.
fn is_respelled(above: &[impl AsRef<str>], beside: &[impl AsRef<str>]) -> bool {
    let letters = |label: &str| folded(label).replace(|c: char| !c.is_alphanumeric(), "");
    above
        .iter()
        .zip(beside)
        .all(|(above, beside)| letters(above.as_ref()).contains(&letters(beside.as_ref())))
}

/// Chooses the cities' labels. They are those of the matrix's rows, unless those are missing, or are mere row numbers
/// while the columns have real labels.
fn city_labels(layout: &Layout) -> Labels {
    let is_generated = |labels: &[&str]| are_generated(labels.iter().copied());
    let n = layout.cities;
    let all = match (layout.above.as_deref(), layout.beside.as_deref()) {
        (Some(above), Some(beside)) if beside.len() < n && above.len() < n => {
            let is_upper = layout.triangle.is_some_and(|triangle| triangle.upper);
            if is_upper { [beside, &above[n - 2..]].concat() } else { [&above[..1], beside].concat() }
        }
        (Some(above), Some(beside))
            if beside.len() < n
                || is_generated(beside)
                    && !is_generated(above)
                    && above.len() == n
                    && !layout.is_labelled_twice() =>
        {
            above.to_vec()
        }
        (_, Some(labels)) | (Some(labels), None) => labels.to_vec(),
        (None, None) => return Labels::default(),
    };
    if all[0].starts_with('[') && is_generated(&all) {
        Labels::default()
    } else {
        labels::labels(all.into_iter())
    }
}

/// For each row of the matrix, the index of the column with the same label, since the columns may be in another order.
/// If the two sides' labels do not match, the diagonal must show that they are in the same order.
fn column_order(layout: &Layout) -> Result<Vec<usize>, ReadError> {
    let in_order = (0..layout.cities).collect();
    let lower = |labels: &Option<Vec<&str>>| {
        let all = labels.as_ref().filter(|labels| labels.len() == layout.cities)?;
        Some(all.iter().map(|label| folded(label)).collect::<Vec<_>>())
    };
    let Some((above, beside)) = lower(&layout.above).zip(lower(&layout.beside)).filter(|(a, b)| a != b)
    else {
        return Ok(in_order);
    };
    let mut columns: HashMap<&String, usize> = above.iter().zip(0..).collect();
    let column = |((label, row), city): ((&String, Row), usize)| {
        let column = columns.remove(label).filter(|&column| layout.triangle.is_none() || column == city);
        column.ok_or_else(|| {
            Fault::expected("a row with the label of a column", row.cell(layout.column - 1)).at(row.place)
        })
    };
    let by_label: Result<Vec<usize>, _> = beside.iter().zip(layout.rows()).zip(0..).map(column).collect();
    let is_generated = [&layout.above, &layout.beside]
        .into_iter()
        .flatten()
        .any(|labels| are_generated(labels.iter().copied()));
    match by_label {
        Err(_) if is_respelled(&above, &beside) => Ok(in_order),
        Err(_) if (is_generated || !layout.is_labelled_twice()) && layout.has_plain_diagonal() => {
            Ok(in_order)
        }
        Err(_) if !layout.is_labelled_twice() => {
            let first =
                |labels: &Option<Vec<&str>>| Quoted::from(labels.as_ref().map_or("", |labels| labels[0]));
            let (row, column) = (first(&layout.beside), first(&layout.above));
            Err(Fault::OtherDestinations(format!("the first row is {row}, and the first column {column}"))
                .into())
        }
        by_label => by_label,
    }
}

/// Whether a table that fits no layout was surely meant as a matrix: it has many numbers in a row, or the same labels
/// above and beside. Such a table gets an error about its shape, and is not read as points.
pub(super) fn is_meant(table: &Table) -> bool {
    let label = |row: usize| {
        table.rows(0..table.len()).nth(row).map(|row| row.cell(0)).filter(|cell| !is_numeric(cell))
    };
    let is_labelled = (1..3).all(|row| label(row) == Some(table.row(0).cell(row)));
    is_labelled || table.row(table.len() / 2).numbers() > 4.max(table.len() / 2)
}

/// The error that says why a table is no matrix. It names the first odd row, or else the shape of the rows of numbers.
pub(super) fn misshapen(table: &Table) -> ReadError {
    let titles = table.top_rows().take_while(|&row| find::is_title(row)).count();
    let rows = table.rows(if titles < table.len() { titles } else { 0 }..table.len());
    let width = rows.clone().map(Row::len).max().unwrap_or(0);
    let labels = usize::from(width > 1 && rows.clone().all(|row| is_words(row.cell(0))));
    match rows.clone().find(|row| row.has_numbers() && row.len() != width) {
        Some(row) => row.miscounted(width),
        None => Fault::NotSquare { rows: rows.count(), columns: width - labels }.into(),
    }
}
