//! Rows of cells, from delimited text, a workbook or JSON; and the choice among points, a matrix and edges.
//!
//! | Step | Modules |
//! |---|---|
//! | Text into cells | `split`, `printed` |
//! | What a cell says | `numbers`, `angles`, `units`, `cost`, `labels`, `headings` |
//! | Points | `columns` finds them; `points` and `pairs` read them |
//! | A matrix | `layout` finds it; `matrix` reads it |
//! | Edges | `evidence` tells them from points; `edges` reads them |

mod angles;
mod columns;
mod cost;
mod edges;
mod evidence;
mod headings;
mod labels;
mod layout;
mod matrix;
mod numbers;
mod pairs;
mod points;
mod printed;
mod split;
mod units;

pub(crate) use points::check_angles;

use std::ops::Range;

pub(crate) use labels::{is_count, labels};
pub(crate) use split::split;
use tspfarm_core::{MAX_EDGES, MAX_MATRIX_CITIES};

use self::{edges::List, evidence::Verdict, layout::Layout};
use crate::{Format, Loaded, Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

const MAX_CELLS: usize = (MAX_MATRIX_CITIES + 10) * (MAX_MATRIX_CITIES + 10);
const MAX_ROWS: usize = MAX_EDGES + TITLE_ROWS;
/// The most rows above the data.
const TITLE_ROWS: usize = 100;

/// Cells are trimmed. Empty rows, and empty cells at a row's end, are left out.
pub(crate) struct Table {
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<u32>,
    /// Each row's number in its source, and where its cells end in `ends`.
    rows: Vec<(u32, u32)>,
    /// Empty cells that count only if a full one follows.
    blanks: usize,
    place: fn(usize) -> Place,
    delimiter: Option<u8>,
    /// Whether the text begins with a quote, as R's does.
    is_quoted: bool,
    /// What kind of file it was, and what was passed over.
    pub(crate) notes: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
    cells: (u32, u32),
    /// Empty cells that are put before its own.
    indent: u8,
    pub(crate) place: Place,
}

impl Table {
    pub(crate) fn new(kind: impl Into<String>, place: fn(usize) -> Place) -> Self {
        Self {
            text: String::new(),
            ends: Vec::new(),
            rows: Vec::new(),
            blanks: 0,
            place,
            delimiter: None,
            is_quoted: false,
            notes: vec![kind.into()],
        }
    }

    fn push_cell(&mut self, cell: &str) -> Result<(), Fault> {
        let cell = trimmed(cell);
        if cell.is_empty() {
            self.blanks += 1;
        } else if self.ends.len() + self.blanks >= MAX_CELLS
            || self.text.len() + cell.len() > u32::MAX as usize
        {
            return Err(Fault::TooManyCells);
        } else {
            self.ends.extend(std::iter::repeat_n(self.text.len() as u32, std::mem::take(&mut self.blanks)));
            self.text.push_str(cell);
            self.ends.push(self.text.len() as u32);
        }
        Ok(())
    }

    pub(crate) fn push_row(
        &mut self,
        cells: impl IntoIterator<Item: AsRef<str>>,
        number: usize,
    ) -> Result<(), Fault> {
        cells.into_iter().try_for_each(|cell| self.push_cell(cell.as_ref()))?;
        self.end_row(number)
    }

    /// Takes cells with their columns, which rise.
    pub(crate) fn push_sparse_row<T: AsRef<str>>(
        &mut self,
        cells: impl IntoIterator<Item = (usize, T)>,
        number: usize,
    ) -> Result<(), Fault> {
        let mut next = 0;
        for (column, cell) in cells {
            self.blanks += column.saturating_sub(std::mem::replace(&mut next, column + 1));
            self.push_cell(cell.as_ref())?;
        }
        self.end_row(number)
    }

    fn end_row(&mut self, number: usize) -> Result<(), Fault> {
        self.blanks = 0;
        if self.ends.len() as u32 > self.rows.last().map_or(0, |&(_, end)| end) {
            self.rows.push((number as u32, self.ends.len() as u32));
        }
        if self.rows.len() > MAX_ROWS { Err(Fault::TooManyCells) } else { Ok(()) }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn row(&self, row: usize) -> Row<'_> {
        let (first, (number, end)) =
            (row.checked_sub(1).map_or(0, |before| self.rows[before].1), self.rows[row]);
        Row { table: self, cells: (first, end), indent: 0, place: (self.place)(number as usize) }
    }

    pub(crate) fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = Row<'_>> + Clone {
        rows.map(|row| self.row(row))
    }

    /// A row as the header of those below. R gives the column of row names no heading, not even an empty one.
    fn header(&self, row: usize) -> Row<'_> {
        let (header, below) = (self.row(row), self.rows(row + 1..self.len()));
        let names = below.clone().map(|row| row.cell(0));
        let is_short = row + 2 < self.len()
            && below.clone().all(|row| row.len() == header.len() + 1)
            && header.numbers() == 0
            && (self.is_quoted
                || is_count(names.clone())
                || names.clone().all(|name| !numbers::is_numeric(name)))
            && (header.len() > 1 || self.is_quoted);
        Row { indent: u8::from(is_short), ..header }
    }

    /// Whether the first row is known to be a header, being the keys of JSON objects.
    fn has_keys(&self) -> bool {
        self.row(0).place == Place::Item(0)
    }

    /// Whether a row is `0,1` or `0,1,2`, with more below: what pandas writes for columns with no names.
    fn counts_columns(&self, row: usize) -> bool {
        let cells = self.row(row).cells();
        self.delimiter != Some(b' ')
            && !matches!(self.row(row).place, Place::Item(_))
            && row + 1 < self.len()
            && cells.len() > 1
            && cells.zip(0..).all(|(cell, count)| cell == count.to_string())
    }

    /// Whether no cell can have a unit or a decimal comma. This spares a large matrix two passes.
    fn has_only_plain_numbers(&self) -> bool {
        self.delimiter != Some(b';') && self.text.len() > 1 << 16 && numbers::is_plain(&self.text)
    }

    /// Reads the instance that the table holds.
    pub(crate) fn read(&self, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
        if self.len() == 0 {
            return Err(Fault::Empty.into());
        }
        let points = || points::read(self, name, options);
        let edges = || List::find(self, options)?.read(name, options);
        let layout = match options.implied_format() {
            Some(Format::Matrix) => {
                let layout = Layout::find(self, options)?.ok_or_else(|| matrix::misshapen(self))?;
                return matrix::read(layout, name, options);
            }
            Some(Format::Edges) => return edges(),
            Some(_) => return points(),
            None => Layout::find(self, options),
        };
        // Cities may be called as headings are. A matrix then shows by its labels, or by a long plain diagonal.
        let matrix_cities = match &layout {
            Ok(Some(layout)) if layout.is_labelled_twice() => usize::MAX,
            Ok(Some(layout)) if layout.has_plain_diagonal() => layout.cities,
            _ => 0,
        };
        let list = || List::find(self, options).ok();
        if matrix_cities < 3 && edges::header(self).is_some() {
            return edges();
        } else if let Some(header) = columns::header(self).filter(|_| matrix_cities < 5) {
            let has_costs = self.row(header).len() == 3 && headings::COST.matches(self.row(header)) == [2];
            let is_unclear = has_costs && list().is_some_and(|list| list.verdict() == Verdict::Yes);
            return if is_unclear { Err(edges_or_points()) } else { points() };
        }
        match layout? {
            Some(layout) if layout.is_surely_matrix()? => return matrix::read(layout, name, options),
            None if matrix::is_meant(self) => return Err(matrix::misshapen(self)),
            _ => {}
        }
        match list().map_or(Verdict::No, |list| list.verdict()) {
            Verdict::Yes => edges(),
            Verdict::Unclear | Verdict::Perhaps if options.directed.is_some() => edges(),
            Verdict::Unclear => Err(edges_or_points()),
            Verdict::Perhaps => {
                let warning = Warning::new("these rows may be edges, and are taken for points");
                Ok(points()?.warn([warning.or_give(Setting::Format.to("edges"))]))
            }
            Verdict::No
                if list()
                    .and_then(|list| list.with_cost_first())
                    .is_some_and(|list| list.verdict() == Verdict::Yes) =>
            {
                let text = "these rows may be edges with their cost first";
                Err(ReadError::ambiguous(text, Setting::FromColumn, &[])
                    .or_give(Setting::Format.to("points")))
            }
            Verdict::No => points(),
        }
    }

    /// How the table was understood, given what it holds and how many rows above that were passed over.
    fn describe(&self, holds: String, decimal_mark: char, titles: usize) -> String {
        let mut parts = self.notes.clone();
        parts.insert(1, holds);
        parts.extend((decimal_mark == ',').then(|| "decimal commas".into()));
        parts.extend(
            (titles > 0).then(|| format!("{titles} title row{} skipped", if titles > 1 { "s" } else { "" })),
        );
        parts.join(", ")
    }
}

impl<'a> Row<'a> {
    pub(crate) fn len(self) -> usize {
        (self.cells.1 - self.cells.0) as usize + usize::from(self.indent)
    }

    /// Empty beyond the row's end.
    pub(crate) fn cell(self, column: usize) -> &'a str {
        if !(usize::from(self.indent)..self.len()).contains(&column) {
            return "";
        }
        let (index, Table { text, ends, .. }) =
            (self.cells.0 as usize + column - usize::from(self.indent), self.table);
        &text[index.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[index] as usize]
    }

    pub(crate) fn cells(self) -> impl DoubleEndedIterator<Item = &'a str> + ExactSizeIterator + Clone {
        (0..self.len()).map(move |column| self.cell(column))
    }

    /// How many cells are numbers, with or without a unit.
    fn numbers(self) -> usize {
        self.cells().filter(|cell| cost::is_amount(cell)).count()
    }

    /// Whether two are.
    fn has_numbers(self) -> bool {
        self.cells().filter(|cell| cost::is_amount(cell)).nth(1).is_some()
    }

    /// How many are numbers without a unit.
    fn plain_numbers(self) -> usize {
        self.cells().filter(|cell| numbers::is_numeric(cell)).count()
    }

    fn shown(self) -> String {
        self.cells().take(12).collect::<Vec<_>>().join(", ")
    }

    fn miscounted(self, expected: usize) -> ReadError {
        Fault::CellCount { expected, found: self.len(), row: self.shown().as_str().into() }.at(self.place)
    }

    fn skipped(self) -> Warning {
        Warning::new(format!("{}: taken for a title and skipped: {:?}", self.place, self.shown()))
    }
}

fn edges_or_points() -> ReadError {
    ReadError::ambiguous("these rows may be edges, or points", Setting::Format, &["edges", "points"])
}

#[inline]
fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}' || c == '\u{200B}'),
    }
}

/// Whether these headings name coordinates, or the ends of edges.
pub(crate) fn are_headings<'a>(headings: impl IntoIterator<Item = &'a str>) -> bool {
    let mut table = Table::new("", Place::Row);
    let filled = table.push_row(headings.into_iter().take(1000), 0);
    filled.is_ok()
        && table
            .rows(0..table.len())
            .any(|row| headings::names_coordinates(row) || headings::ends(row).is_some())
}
