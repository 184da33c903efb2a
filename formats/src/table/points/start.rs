//! Where the cities begin in a table of points: below which titles, counts and header.

use crate::{
    LabelSides, Place, ReadError, ReadOptions, Setting,
    error::{Fault, Quoted},
    loaded::Warning,
    table::{
        cell::{
            kinds::{amount, is_numeric},
            labels::{is_count, whole},
            pair::{is_shape, pair},
            units,
        },
        grid::{Row, Table},
        header,
        headings::words,
        records::Records,
        surroundings::{check_count, declared_count, title_warning},
    },
};

/// Where a table's cities begin: the row of the header, if there is one, and the row of the first city.
struct Start {
    header: Option<usize>,
    first: usize,
    /// A warning, if the first row could have been taken the other way: for a city, or for a header.
    doubt: Option<Warning>,
}

impl Start {
    /// The start of a table with no header, whose first city is in the row `first`.
    fn at(first: usize) -> Self {
        Self { header: None, first, doubt: None }
    }

    /// The start of a table whose cities follow right after the row `header`.
    fn below(header: usize) -> Self {
        Self { header: Some(header), first: header + 1, doubt: None }
    }
}

/// Finds the rows of a table that are cities.
pub(in crate::table) fn records<'a>(
    table: &'a Table,
    options: &ReadOptions,
) -> Result<Records<'a>, ReadError> {
    let Start { header, mut first, doubt } = match header::of_points(table).or(table.has_keys().then_some(0))
    {
        Some(header) => Start::below(header),
        None => by_content(table, options)?,
    };
    let has_units =
        header.is_some() && first + 1 < table.len() && table.row(first).cells().all(is_unit_or_empty);
    first += usize::from(has_units);
    let mut records = Records::of_table(table, header, first, options)?;
    records.notes.extend(has_units.then(|| "a row of units skipped".into()));
    records.warnings.extend(doubt);

    let titles = table.rows(0..header.unwrap_or(first));
    let counts = |row: &Row| {
        declared_count(*row).is_some() && row.cells().any(|cell| whole(cell) == Some(records.len() as i64))
    };
    check_count(table, header.unwrap_or(first), records.len())?;
    // Words above a header are plainly a title. Any other skipped row might have been meant as a city.
    let doubtful: Vec<_> =
        titles.filter(|row| !counts(row) && (header.is_none() || row.has_numbers())).collect();
    if doubtful.iter().filter(|row| row.len() > 1).count() > records.len().max(3) {
        let fault = Fault::expected("two coordinates, as in the last rows", &doubtful[0].shown());
        return Err(fault.at(doubtful[0].place).with_hint("most rows would be left out".into()));
    }
    records.warnings.extend(doubtful.into_iter().take(3).map(title_warning));
    Ok(records)
}

/// Whether a cell may stand in a second header row, such as `deg`, `min` or `(m)`.
fn is_unit_or_empty(cell: &str) -> bool {
    const OF_ANGLES: [&str; 10] = ["", "d", "deg", "degree", "degrees", "grad", "dd", "ns", "ew", "dir"];
    let word = words(cell.trim_start_matches(['(', '['])).concat();
    cell.len() < 12
        && !["-", "?", "*"].contains(&cell)
        && (OF_ANGLES.contains(&&*word) || units::spelled(&word).is_some())
}

/// Whether a row has a cell with both coordinates, or with a line or an area.
fn has_geometry(row: Row) -> bool {
    row.cells().any(|cell| !is_numeric(cell) && pair(cell).is_some() || is_shape(cell))
}

/// Finds the header and the first city of a table in which no heading names the coordinates, by what its rows hold.
fn by_content(table: &Table, options: &ReadOptions) -> Result<Start, ReadError> {
    let is_of_geometries = has_geometry(table.row(table.len() - 1));
    let is_city = |row: Row| row.plain_numbers() >= 2 || is_of_geometries && has_geometry(row);
    let first = table.top_rows().position(is_city).ok_or_else(|| {
        let fault =
            Fault::expected("TSPLIB, JSON, or a table with two numbers in a row", &table.row(0).shown());
        fault.at(table.row(0).place)
    })?;
    let sample = table.row(first);
    let above = first.checked_sub(1).map(|row| table.row(row));
    let header = first.checked_sub(1).filter(|&row| is_header(table, row));
    let found = header.map_or(Start::at(first), Start::below);
    match options.labels {
        Some(LabelSides::None | LabelSides::Left) => return Ok(Start::at(first)),
        Some(_) if header.is_none() && is_size(table, first) => return Ok(Start::at(first + 1)),
        Some(_) => return Ok(Start::below(header.unwrap_or(first))),
        None => {}
    }
    let has_index =
        sample.cell(0).is_empty() && first + 1 < table.len() && !table.cell(first + 1, 0).is_empty();
    if has_index && is_count(sample.cells().skip(1)) {
        return Ok(Start::below(first));
    } else if header.is_none() && table.counts_columns(first) {
        return Ok(after_counted_row(table, first));
    } else if header.is_none()
        && let Some(start) = after_size(table, first)?
    {
        return Ok(start);
    }
    // A row that has a number where the data has one is data with a fault, and must not pass for a title.
    let has_number = |row: &Row| {
        (2..=sample.len()).contains(&row.len())
            && (0..row.len()).any(|column| is_numeric(row.cell(column)) && is_numeric(sample.cell(column)))
    };
    match above.filter(has_number) {
        Some(faulty) => {
            Err(Fault::expected("a header, or a row of numbers", &faulty.shown()).at(faulty.place))
        }
        None => Ok(found),
    }
}

/// Whether the row just above the first city has the shape of a header, and not that of a title.
fn is_header(table: &Table, row: usize) -> bool {
    let (header, sample, below) = (table.row(row), table.row(row + 1), table.rows(row + 1..table.len()));
    let names = below.clone().map(|row| row.cell(0));
    // R gives the column of row names no heading, not even an empty one.
    let is_of_r = || {
        row + 2 < table.len()
            && (header.len() > 1 || table.is_quoted)
            && header.numbers() == 0
            && header.written_len() == header.len()
            && below.clone().all(|row| row.len() == header.len() + 1)
            && (table.is_quoted || is_count(names.clone()) || !names.clone().any(is_numeric))
    };
    let has_empty_cells = header.len() > 1
        && if header.len() > sample.len() {
            header.written_len() == sample.written_len()
                || below.clone().any(|row| row.len() == header.len())
                || has_geometry(sample)
        } else {
            has_geometry(sample)
        };
    header.len() == sample.len() || has_empty_cells && !table.is_spaced() || is_of_r()
}

/// Whether a row gives the number of rows below it and the number of their coordinates, in either order.
fn is_size(table: &Table, row: usize) -> bool {
    let size = table.row(row);
    let (Some(a), Some(b), true) = (declared_count(size), whole(size.cell(1)), row + 3 < table.len()) else {
        return false;
    };
    let (rows, numbers) = (table.len() - row - 1, table.row(row + 1).plain_numbers());
    // A column of ids may or may not be counted.
    let is_width = |width: usize| width == numbers || width + 1 == numbers && width > 1;
    !matches!(size.place, Place::Item(_))
        && (a == rows && is_width(b as usize) || b as usize == rows && is_width(a))
}

/// If `row` gives the table's size, as `9 2` does, returns the start just below it. It fails if the row could as well
/// be a city, or is surely a size but a wrong one.
fn after_size(table: &Table, row: usize) -> Result<Option<Start>, ReadError> {
    /// If all coordinates are whole and no larger than this, a row that looks like the table's size could be a city.
    const SMALL: f64 = 50.0;
    let (size, below) = (table.row(row), table.rows(row + 1..table.len()));
    let values = || below.clone().take(1000).flat_map(Row::cells).filter_map(amount);
    let are_whole = || values().all(|value| value.fract() == 0.0);
    if !is_size(table, row) {
        // Whole numbers of this form above nothing but fractions are a size too, and then it is wrong.
        let is_meant =
            ["2", "3"].contains(&size.cell(1)) && row + 3 < table.len() && table.delimiter.is_some();
        if is_meant && declared_count(size).is_some() && values().all(|value| value.fract() != 0.0) {
            let checked = check_count(table, row + 1, table.len() - row - 1);
            checked.map_err(|error| error.or_give(Setting::Labels.to("none")))?;
        }
        return Ok(None);
    }
    let is_like_city = size.len() == table.row(row + 1).len() && are_whole();
    if is_like_city && values().all(|value| value.abs() <= SMALL) {
        let text =
            format!("{} may be a city, or count the rows and the columns", Quoted::from(&*size.shown()));
        return Err(ReadError::ambiguous(text, Setting::Labels, &["none", "top"]).at(size.place));
    }
    Ok(Some(Start::at(row + 1)))
}

/// Decides whether a first row of `0,1` is a city, or the header that pandas writes for unnamed columns.
fn after_counted_row(table: &Table, row: usize) -> Start {
    /// If no coordinate is larger than this, a row of `0,1` is more likely a city than a header.
    const SMALL: f64 = 20.0;
    let cells = || table.rows(row + 1..table.len()).take(1000).flat_map(Row::cells);
    let (first, has_several) = (table.row(row), table.len() > row + 2);
    let doubt = |taken: &str, other: &'static str| {
        let text = format!("{}: {} is taken for {taken}", first.place, Quoted::from(&*first.shown()));
        Some(Warning::new(text).or_give(Setting::Labels.to(other)))
    };
    if first.len() == 3 && has_several && is_count(table.rows(row..table.len()).map(|row| row.cell(0))) {
        Start::at(row)
    } else if has_several && cells().all(|cell| cell.parse::<i64>().is_err()) {
        Start::below(row)
    } else if cells().any(|cell| cell.parse().is_ok_and(|value: f64| value.abs() > SMALL)) {
        Start { doubt: doubt("the header that pandas writes", "none"), ..Start::below(row) }
    } else {
        Start { doubt: doubt("a city, though pandas writes such a header", "top"), ..Start::at(row) }
    }
}
