//! Rows of text cells, stored compactly. Nothing here knows what the rows mean.

use std::ops::Range;

use tspfarm_core::{MAX_EDGES, MAX_MATRIX_CITIES};

use super::cell::{kinds, numbers};
use crate::{Place, ReadError, error::Fault};

/// The most cells that a table may store: those of the largest matrix, with room for labels and titles.
const MAX_CELLS: usize = (MAX_MATRIX_CITIES + 10) * (MAX_MATRIX_CITIES + 10);
/// The most rows that a table may have: those of the longest list of edges, with its titles.
const MAX_ROWS: usize = MAX_EDGES + TITLE_ROWS;
/// The most rows that may stand above the data.
pub(super) const TITLE_ROWS: usize = 100;

/// Rows of cells. Each cell is trimmed. Empty rows, and the empty cells at the end of a row, are not stored.
pub(crate) struct Table {
    /// The text of all cells, with nothing between them.
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<u32>,
    rows: Vec<Extent>,
    /// How many empty cells have come since the last full one. They are stored only if another full one follows.
    blanks: usize,
    /// Turns a row's number in its source into the [`Place`] that messages give: a line, a row or an item.
    place: fn(usize) -> Place,
    /// The delimiter, if the source is text. A space stands for any white space.
    pub(super) delimiter: Option<u8>,
    /// Whether the first two lines begin with a quote, as they do where R writes a header and row names.
    pub(super) is_quoted: bool,
    /// Whether the text was split at spaces, and has neither quotes nor wide gaps to keep the words of a cell together.
    pub(super) has_loose_words: bool,
    /// The parts of the instance's description: first the kind of file, and then what was passed over.
    pub(crate) notes: Vec<String>,
}

/// What a [`Table`] stores for each row: where it stood in the source, and where its cells end.
#[derive(Clone, Copy)]
struct Extent {
    /// The row's number in its source.
    number: u32,
    /// Where the row's cells end in [`Table::ends`].
    end: u32,
    /// How many empty cells the source had at the row's end.
    blanks: u32,
}

/// One row of a [`Table`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
    /// Where the row's cells start and end in [`Table::ends`].
    cells: (u32, u32),
    /// How many empty cells the source had at the row's end.
    blanks: u32,
    pub(crate) place: Place,
}

impl Table {
    /// Makes an empty table. `kind` names the kind of file, for the instance's description. `place` turns a row's
    /// number into the place that errors give for it, such as a line.
    pub(crate) fn new(kind: impl Into<String>, place: fn(usize) -> Place) -> Self {
        Self {
            text: String::new(),
            ends: Vec::new(),
            rows: Vec::new(),
            blanks: 0,
            place,
            delimiter: None,
            is_quoted: false,
            has_loose_words: false,
            notes: vec![kind.into()],
        }
    }

    /// Adds a cell to the row that is being built.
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

    /// Adds a row, with its number in the source.
    pub(crate) fn push_row(
        &mut self,
        cells: impl IntoIterator<Item: AsRef<str>>,
        number: usize,
    ) -> Result<(), Fault> {
        cells.into_iter().try_for_each(|cell| self.push_cell(cell.as_ref()))?;
        self.end_row(number)
    }

    /// Adds a row of which only some cells are given, each with its column. The columns must rise.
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

    /// Ends the row that is being built, which has this `number` in the source. An empty row is dropped.
    fn end_row(&mut self, number: usize) -> Result<(), Fault> {
        let (end, blanks) = (self.ends.len() as u32, std::mem::take(&mut self.blanks) as u32);
        if end > self.rows.last().map_or(0, |row| row.end) {
            self.rows.push(Extent { number: number as u32, end, blanks });
        }
        if self.rows.len() > MAX_ROWS { Err(Fault::TooManyCells) } else { Ok(()) }
    }

    /// Makes an empty table of the same kind and with the same notes, to copy a part of this one into.
    pub(super) fn empty_copy(&self) -> Self {
        Self { delimiter: self.delimiter, notes: self.notes.clone(), ..Self::new("", self.place) }
    }

    /// Keeps only the first rows.
    pub(super) fn truncate(&mut self, rows: usize) {
        self.rows.truncate(rows);
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Where a row's cells start and end in [`Table::ends`].
    #[inline]
    fn cells_of(&self, row: usize) -> (u32, u32) {
        (row.checked_sub(1).map_or(0, |before| self.rows[before].end), self.rows[row].end)
    }

    /// The text in a `column` of the row whose cells have this range in [`Table::ends`].
    #[inline(always)]
    fn cell_among(&self, (first, end): (u32, u32), column: usize) -> &str {
        if column >= (end - first) as usize {
            return "";
        }
        let index = first as usize + column;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before] as usize);
        &self.text[start..self.ends[index] as usize]
    }

    /// The text of a cell, which is empty beyond the row's end.
    #[inline(always)]
    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        self.cell_among(self.cells_of(row), column)
    }

    /// A row's number in its source. The numbers of two rows show whether an empty row stood between them.
    pub(super) fn number(&self, row: usize) -> usize {
        self.rows[row].number as usize
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> Row<'_> {
        let Extent { number, blanks, .. } = self.rows[row];
        Row { table: self, cells: self.cells_of(row), blanks, place: (self.place)(number as usize) }
    }

    pub(crate) fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = Row<'_>> + Clone {
        rows.map(|row| self.row(row))
    }

    /// The first [`TITLE_ROWS`] rows, which are searched for titles, the header and the first row of data.
    pub(super) fn top_rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.rows(0..self.len().min(TITLE_ROWS))
    }

    /// Whether the cells were split at white space, which may also stand within a heading or a name.
    pub(super) fn is_spaced(&self) -> bool {
        self.delimiter == Some(b' ')
    }

    /// Whether the first row is known to be a header, being the keys of JSON objects.
    pub(super) fn has_keys(&self) -> bool {
        self.row(0).place == Place::Item(0)
    }

    /// Whether a row above others is `0,1` or `0,1,2`, which is the header that pandas writes for unnamed columns.
    pub(super) fn counts_columns(&self, row: usize) -> bool {
        let cells = self.row(row).cells();
        !self.is_spaced()
            && !matches!(self.row(row).place, Place::Item(_))
            && row + 1 < self.len()
            && cells.len() > 1
            && cells.zip(0..).all(|(cell, count)| cell == count.to_string())
    }

    /// Whether no cell can have a unit or a decimal comma. Knowing this saves two passes over a large matrix.
    pub(super) fn has_only_plain_numbers(&self) -> bool {
        self.delimiter != Some(b';') && self.text.len() > 1 << 16 && numbers::is_plain(&self.text)
    }
}

impl<'a> Row<'a> {
    /// The number of cells, without the empty ones at the end of the row.
    pub(crate) fn len(self) -> usize {
        (self.cells.1 - self.cells.0) as usize
    }

    /// The number of cells that the row had in its source, including empty ones at its end. It shows whether a short
    /// row was written with as many columns as the others.
    pub(super) fn written_len(self) -> usize {
        self.len() + self.blanks as usize
    }

    /// The text of a cell, which is empty beyond the row's end.
    #[inline]
    pub(crate) fn cell(self, column: usize) -> &'a str {
        self.table.cell_among(self.cells, column)
    }

    pub(crate) fn cells(self) -> impl DoubleEndedIterator<Item = &'a str> + ExactSizeIterator + Clone {
        (0..self.len()).map(move |column| self.cell(column))
    }

    /// How many cells are numbers, with or without a unit.
    pub(super) fn numbers(self) -> usize {
        self.cells().filter(|cell| kinds::is_amount(cell)).count()
    }

    /// Whether at least two cells are numbers, with or without a unit, which suggests a row of data and not a title.
    pub(super) fn has_numbers(self) -> bool {
        self.cells().filter(|cell| kinds::is_amount(cell)).nth(1).is_some()
    }

    /// How many cells are numbers without a unit.
    pub(super) fn plain_numbers(self) -> usize {
        self.cells().filter(|cell| kinds::is_numeric(cell)).count()
    }

    /// The first cells, to quote in a message.
    pub(super) fn shown(self) -> String {
        self.cells().take(12).collect::<Vec<_>>().join(", ")
    }

    /// The error for a row that should have `expected` cells.
    pub(super) fn miscounted(self, expected: usize) -> ReadError {
        Fault::CellCount { expected, found: self.len(), row: self.shown().as_str().into() }.at(self.place)
    }
}

/// Takes white space, byte-order marks and zero-width spaces off both ends.
#[inline]
pub(super) fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}' || c == '\u{200B}'),
    }
}
