//! From text to rows of cells: finding the delimiter, and dealing with quotes and comments.
//!
//! `spaced` splits lines at white space, with the help of `gaps` where cells line up. `printed` reads the aligned
//! tables that R and pandas print.

mod gaps;
mod printed;
mod spaced;

use self::spaced::{Splitter, unquoted};
use super::{
    cell::{
        kinds::{is_amount, is_numeric},
        numbers::is_plain,
        pair::pair,
    },
    grid::{Row, TITLE_ROWS, Table, trimmed},
    header,
    headings::{COST, Headings},
    surroundings::declared_count,
};
use crate::{
    ReadError,
    error::{Fault, Place},
};

/// The delimiters that are tried, in order of preference. The space stands for any white space.
const DELIMITERS: [(u8, &str); 5] =
    [(b'\t', "tabs"), (b';', "semicolons"), (b'|', "bars"), (b',', "commas"), (b' ', "spaces")];

/// The most bytes from the start of a text that are used to choose its delimiter.
const SAMPLE_BYTES: usize = 1 << 17;

/// Splits a text into a table. The delimiter is the given one, or the one that Excel's `sep=` line names, or else the
/// one with the best [`merit`].
pub(crate) fn split(text: &str, delimiter: Option<u8>) -> Result<Table, ReadError> {
    let first = text.lines().next().unwrap_or_default();
    let (declared, text) = match first.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', declared] => (Some(*declared), &text[first.len()..]),
        _ => (None, text),
    };
    let sample = &text[..text.split_inclusive('\n').take(TITLE_ROWS + 50).map(str::len).sum()];
    let sample = &sample[..sample.floor_char_boundary(SAMPLE_BYTES)];
    let merit =
        |&delimiter: &u8| split_at(sample, delimiter, false).map(|table| merit(&table)).unwrap_or_default();
    let best = || DELIMITERS.iter().rev().map(|&(delimiter, _)| delimiter).max_by_key(merit);
    split_at(text, delimiter.or(declared).or_else(best).unwrap_or(b','), true)
}

/// Rates how well a delimiter has split a table: first by whether a header fits the rows, then by the number of rows
/// with clean numbers, then by the number of rows of one width that have any number, and last by how many rows were
/// split at all.
fn merit(table: &Table) -> (bool, usize, usize, usize) {
    const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
    let is_mangled = |cell: &str| {
        cell.starts_with("SRID=") && !cell.contains(';')
            || cell.contains(SEPARATORS)
                && !is_numeric(cell)
                && cell.split(SEPARATORS).all(|part| part.is_empty() || is_numeric(part))
    };
    let is_place =
        |cell: &str| cell.contains(|c: char| c.is_alphabetic() || c == '(') && pair(cell).is_some();
    // A map copies a place as "51.5, -0.12". Any other two plain numbers in one cell are more likely two cells.
    let is_copied = |cell: &str| {
        cell.split_once(", ")
            .is_some_and(|(a, b)| [a, b].iter().all(|part| part.contains('.') && is_plain(part)))
    };
    let is_clean = |row: &Row| {
        let is_copied = |cell: &str| row.len() > 1 && is_copied(cell);
        (row.has_numbers() || row.cells().any(|cell| is_place(cell) || is_copied(cell)))
            && !row.cells().any(|cell| is_mangled(cell) && !is_copied(cell))
    };
    let rows = table.rows(0..table.len());
    let clean = rows.clone().filter(is_clean).count();
    // A list of edges between names has one number in each row. Only a count above it has two.
    let is_only_count =
        clean == 1 && table.len() > 3 && rows.clone().find(is_clean).and_then(declared_count).is_some();
    if clean > 0 && !is_only_count {
        return (has_fitting_header(table), clean, 0, 0);
    }
    let split = rows.filter(|row| row.len() >= 2);
    let mut widths: Vec<_> = split.clone().filter(|row| row.numbers() > 0).map(Row::len).collect();
    widths.sort_unstable();
    let alike = widths.chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap_or(0);
    (has_fitting_header(table), 0, alike, if alike > 1 { 0 } else { split.count() })
}

/// Whether the table's header names coordinates or an edge's two cities, and most rows below it have as many cells
/// and a digit.
///
/// This outweighs the other evidence for a delimiter, because the wrong one can split an angle such as `46 56.88`
/// into two clean numbers.
fn has_fitting_header(table: &Table) -> bool {
    let Some(index) = header::of_points(table).or_else(|| header::of_edges(table)) else { return false };
    let header = table.row(index);
    // If one of those headings still holds a delimiter, the table was split at the wrong one.
    let others = DELIMITERS.map(|(delimiter, _)| char::from(delimiter));
    let headings = Headings::new(header.cells(), None);
    let mut named = headings.coordinates().or(headings.ends()).into_iter().flatten();
    let is_clean =
        !named.any(|column| header.cell(column).contains(&others[..if table.is_spaced() { 4 } else { 3 }]));
    // The labels of a matrix may have Start and End among them.
    let is_sure = headings.coordinates().is_some() || headings.len() <= 3 || !headings.of(&COST).is_empty();
    let is_as_wide = |row: &Row| row.len() == header.len() || row.written_len() == header.written_len();
    let rows = table.rows(index + 1..table.len());
    is_clean
        && is_sure
        && 2 * rows
            .filter(|row| {
                is_as_wide(row) && row.cells().any(|cell| cell.bytes().any(|byte| byte.is_ascii_digit()))
            })
            .count()
            >= table.len() - index
}

/// Splits at one delimiter. `is_whole` is false for a sample, which may end within a row.
fn split_at(text: &str, delimiter: u8, is_whole: bool) -> Result<Table, ReadError> {
    let name =
        DELIMITERS.iter().find(|&&(known, _)| known == delimiter).map_or("a delimiter", |(_, name)| name);
    let mut rows =
        Rows { table: Table::new(format!("text with {name}"), Place::Line), has_data: false, comments: 0 };
    rows.table.delimiter = Some(delimiter);
    rows.table.is_quoted = text.lines().take(2).all(|line| line.starts_with('"'));
    if let Some(grid) = (delimiter == b' ' && is_whole).then(|| printed::grid(text)).flatten() {
        grid.into_iter().try_for_each(|(cells, line)| rows.push(cells.into_iter(), line))?;
    } else if delimiter == b' ' {
        let splitter = Splitter::new(text);
        rows.table.has_loose_words =
            !splitter.is_wide() && !text.lines().take(TITLE_ROWS).any(|line| line.contains('"'));
        text.lines()
            .zip(1..)
            .try_for_each(|(text, line)| rows.push(splitter.split(text).into_iter(), line))?;
    } else {
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let (mut record, mut line, mut counted) = (csv::StringRecord::new(), 1, 0);
        while reader.read_record(&mut record).map_err(|error| Fault::Io(error.into()))? {
            // The position that the reader gives for a record is that of the empty lines before it.
            let from = record.position().map_or(counted, |position| position.byte() as usize);
            let start = from
                + text.as_bytes()[from..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
            line += text.as_bytes()[std::mem::replace(&mut counted, start)..start]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            // A quote that is never closed swallows the rows after it.
            let swallows = |cell: &str| {
                cell.lines().skip(1).any(|inner| {
                    inner.split(char::from(delimiter)).filter(|part| is_numeric(part.trim())).count() >= 2
                })
            };
            if is_whole && record.as_slice().contains('\n') && record.iter().any(swallows) {
                return Err(Fault::OpenQuote.on_line(line));
            }
            rows.push(record.iter().map(|cell| unquoted(trimmed(cell))), line)?;
        }
    }
    rows.table.notes.extend((rows.comments > 0).then(|| format!("{} comment lines skipped", rows.comments)));
    Ok(rows.table)
}

/// Collects the rows of a table, and leaves out its comments.
struct Rows {
    table: Table,
    /// Whether a row with numbers has been added. Until then, a comment may be the header.
    has_data: bool,
    /// The number of comment lines that were skipped.
    comments: usize,
}

impl Rows {
    /// Adds a line's cells as a row, unless the line is a comment.
    fn push<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a str> + Clone,
        line: usize,
    ) -> Result<(), ReadError> {
        let all = cells.clone();
        let has_numbers = || all.clone().filter(|cell| is_amount(cell)).nth(1).is_some();
        let first = all.clone().next().unwrap_or_default();
        let is_spaced = self.table.is_spaced();
        // Not all that begins with "#" is a comment: "#1 Depot" is a name, "#N/A" a fault, and "#" alone a heading.
        if first.starts_with('#')
            && (first.starts_with("# ") || (is_spaced && first == "#") || !all.clone().any(is_numeric))
        {
            if self.has_data || has_numbers() {
                self.comments += 1;
                return Ok(());
            } else if first != "#" || is_spaced {
                // NumPy writes its header as a comment.
                let rest = Some(first.trim_start_matches('#')).filter(|rest| !rest.is_empty());
                return self
                    .table
                    .push_row(rest.into_iter().chain(cells.skip(1)), line)
                    .map_err(|fault| fault.on_line(line));
            }
        }
        self.has_data = self.has_data || has_numbers();
        self.table.push_row(cells, line).map_err(|fault| fault.on_line(line))
    }
}
