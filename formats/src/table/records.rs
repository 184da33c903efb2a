//! The rows of data under a header, from a table of text or from a frame.
//!
//! Points and edges are read from [`Records`], so both sources share the choice of columns. `Records` also keep account
//! of the rows and columns that are not used.

use std::ops::Range;

use super::{
    cell::Cell,
    frame::{Column, Values},
    grid::{Row, Table},
    header,
    headings::{Headings, Role, given_column},
    surroundings,
};
use crate::{Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

/// Rows that each hold a city or an edge. Rows and columns are numbered from 0.
#[derive(Clone)]
pub(super) struct Records<'a> {
    source: Source<'a>,
    /// The range of the source's rows that hold data. It no longer applies once `kept` is set.
    rows: Range<usize>,
    /// The source's rows that remain, if some have been left out.
    kept: Option<Vec<usize>>,
    pub(super) headings: Option<Headings>,
    /// The number of columns, including those that have no heading or no data.
    pub(super) width: usize,
    /// The parts of the instance's description: first the kind of file, and then what was passed over.
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<Warning>,
}

/// Where the cells of [`Records`] are stored.
#[derive(Clone, Copy)]
enum Source<'a> {
    /// A table, and its header if it has one.
    Table(&'a Table, Option<Row<'a>>),
    Frame(&'a [Column]),
}

impl<'a> Records<'a> {
    /// Takes a table's rows from `first` on. The rows above `first` and above the `header` are titles.
    pub(super) fn of_table(
        table: &'a Table,
        header: Option<usize>,
        first: usize,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        if first >= table.len() {
            return Err(Fault::Missing("every row below the header").into());
        }
        let headings = header.map(|header| header::lined_up(table, header, first, options)).transpose()?;
        let widest = table.rows(first..table.len()).map(Row::len).max().unwrap_or(0);
        let mut records = Self {
            source: Source::Table(table, header.map(|header| table.row(header))),
            rows: first..table.len(),
            kept: None,
            width: widest.max(headings.as_ref().map_or(0, Headings::len)),
            headings,
            notes: table.notes.clone(),
            warnings: Vec::new(),
        };
        records.notes.extend(surroundings::skipped(header.unwrap_or(first), "title row"));
        // Files that were joined, and reports of several pages, repeat their header.
        if let Some(header) = header.map(|header| table.row(header)).filter(|header| !header.has_numbers()) {
            let is_header = |row: usize| {
                table.cell(first + row, 0) == header.cell(0)
                    && table.row(first + row).cells().eq(header.cells())
            };
            records
                .leave_out((0..records.len()).filter(|&row| is_header(row)).collect(), "repeated header")?;
        }
        Ok(records)
    }

    /// Takes all rows of a data frame, whose columns must be equally long.
    pub(super) fn of_frame(columns: &'a [Column]) -> Result<Self, ReadError> {
        let rows = columns.first().map(Column::len).filter(|&rows| rows > 0).ok_or(Fault::Empty)?;
        if let Some(odd) = columns.iter().find(|column| column.len() != rows) {
            return Err(Fault::expected("the same number of rows in every column", &odd.heading).into());
        }
        Ok(Self {
            source: Source::Frame(columns),
            rows: 0..rows,
            kept: None,
            headings: Some(Headings::new(columns.iter().map(|column| column.heading.trim()), None)),
            width: columns.len(),
            notes: vec!["data frame".into()],
            warnings: Vec::new(),
        })
    }

    /// The table that the rows are from, unless they are from a frame.
    pub(super) fn table(&self) -> Option<&'a Table> {
        if let Source::Table(table, _) = self.source { Some(table) } else { None }
    }

    /// The index of a data frame's first column of point geometries, and whether their reference system, if known,
    /// measures in degrees.
    pub(super) fn geometry(&self) -> Option<(usize, Option<bool>)> {
        let Source::Frame(columns) = self.source else { return None };
        columns.iter().zip(0..).find_map(|(column, index)| match column.values {
            Values::Points { are_degrees, .. } => Some((index, are_degrees)),
            _ => None,
        })
    }

    /// Whether a column is one of a data frame, and has lengths of time in seconds.
    pub(super) fn is_in_seconds(&self, column: usize) -> bool {
        let Source::Frame(columns) = self.source else { return false };
        columns.get(column).is_some_and(|column| matches!(column.values, Values::Seconds(_)))
    }

    /// The number of rows, which is never zero.
    pub(super) fn len(&self) -> usize {
        self.kept.as_ref().map_or(self.rows.len(), Vec::len)
    }

    /// The index in the source of a row of these records.
    #[inline]
    fn source_row(&self, row: usize) -> usize {
        self.kept.as_ref().map_or(self.rows.start + row, |kept| kept[row])
    }

    /// A cell, which is empty beyond the row's end.
    #[inline(always)]
    pub(super) fn cell(&self, row: usize, column: usize) -> Cell<'a> {
        let row = self.source_row(row);
        match self.source {
            Source::Table(table, _) => Cell::Text(table.cell(row, column)),
            Source::Frame(columns) => columns.get(column).map_or(Cell::Text(""), |column| column.cell(row)),
        }
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = Cell<'a>> + Clone {
        (0..self.len()).map(move |row| self.cell(row, column))
    }

    /// The cells of these `columns` that are text and not typed values, row by row, each with its place in the file.
    /// They are the evidence for a table's decimal mark.
    pub(super) fn texts(&self, columns: &[usize]) -> impl Iterator<Item = (&'a str, Place)> + Clone {
        (0..self.len()).flat_map(move |row| {
            let place = self.place(row);
            columns.iter().filter_map(move |&column| Some((self.cell(row, column).as_text()?, place)))
        })
    }

    #[inline]
    pub(super) fn place(&self, row: usize) -> Place {
        let row = self.source_row(row);
        self.table().map_or(Place::Row(row + 1), |table| table.row(row).place)
    }

    /// The header's row, if the source is a table that has one.
    pub(super) fn header_row(&self) -> Option<Row<'a>> {
        if let Source::Table(_, header) = self.source { header } else { None }
    }

    /// The rows of data, if the source is a table.
    pub(super) fn table_rows(&self) -> impl Iterator<Item = Row<'a>> + Clone {
        (0..self.len()).map_while(|row| Some(self.table()?.row(self.source_row(row))))
    }

    /// The number of a row's cells, without the empty ones at its end. In a data frame it is the number of columns.
    pub(super) fn row_len(&self, row: usize) -> usize {
        self.table().map_or(self.width, |table| table.row(self.source_row(row)).len())
    }

    /// The first cells of a row, to quote in a message.
    pub(super) fn shown(&self, row: usize) -> String {
        (0..self.row_len(row).min(12))
            .map(|column| self.cell(row, column).shown())
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// A column's heading, which is empty if it has none.
    pub(super) fn heading(&self, column: usize) -> &str {
        self.headings.as_ref().map_or("", |headings| headings.get(column))
    }

    /// Names a column by its heading, or else by its number from 1.
    pub(super) fn column_name(&self, column: usize) -> String {
        surroundings::column_name(self.heading(column), column)
    }

    /// The columns whose headings name a role.
    pub(super) fn headed(&self, role: &Role) -> Vec<usize> {
        self.headings.as_ref().map_or(Vec::new(), |headings| headings.of(role))
    }

    /// The column that the user gave for a role, if any.
    pub(super) fn given(&self, role: &Role, given: &Option<String>) -> Result<Option<usize>, ReadError> {
        self.given_for(role.setting, given)
    }

    /// The column that the user gave with a setting, if any.
    pub(super) fn given_for(
        &self,
        setting: Setting,
        given: &Option<String>,
    ) -> Result<Option<usize>, ReadError> {
        given
            .as_ref()
            .map(|given| given_column(setting, given, self.headings.as_ref(), self.width))
            .transpose()
    }

    /// Picks the column for a role from the `candidates`, and fails as ambiguous if there are several. Columns with
    /// identical cells count as one.
    pub(super) fn only(&self, role: &Role, candidates: &[usize]) -> Result<Option<usize>, ReadError> {
        let Some((&first, others)) = candidates.split_first() else { return Ok(None) };
        let Some(&other) = others.iter().find(|&&other| !self.column(other).eq(self.column(first))) else {
            return Ok(Some(first));
        };
        let text = format!(
            "either of the columns {} and {} may be meant",
            self.column_name(first),
            self.column_name(other)
        );
        Err(self.blame_header(ReadError::ambiguous(text, role.setting, &[])))
    }

    /// Gives an error the place of the header, or of the first row if there is no header.
    pub(super) fn blame_header(&self, error: ReadError) -> ReadError {
        match &self.headings {
            Some(headings) => headings.blame(error),
            None => error.at(self.place(0)),
        }
    }

    /// Drops some rows, which must be in order, and says so in the description. To drop most rows is an error.
    pub(super) fn leave_out(&mut self, rows: Vec<usize>, what: &str) -> Result<(), ReadError> {
        let Some(&first) = rows.first() else { return Ok(()) };
        if 2 * rows.len() > self.len() {
            let text =
                format!("{} of the {} rows would be left out, each being a {what}", rows.len(), self.len());
            return Err(Fault::Ambiguous(text).at(self.place(first)));
        }
        let kept = (0..self.len()).filter(|row| rows.binary_search(row).is_err());
        self.kept = Some(kept.map(|row| self.source_row(row)).collect());
        self.notes.extend(surroundings::skipped(rows.len(), what));
        Ok(())
    }

    /// Names the columns that are not `used` in the description, warns of those about a fleet, and returns them.
    pub(super) fn account_for_columns(&mut self, used: &[usize]) -> Vec<usize> {
        let mut has_data = vec![false; self.width];
        let unheaded: Vec<_> = (0..self.width)
            .filter(|&column| !used.contains(&column) && self.heading(column).is_empty())
            .collect();
        for row in (0..self.len()).take_while(|_| !unheaded.is_empty()) {
            let within = unheaded.iter().take_while(|&&column| column < self.row_len(row));
            within.for_each(|&column| has_data[column] |= !self.cell(row, column).is_empty());
        }
        let unused = (0..self.width).filter(|&column| {
            has_data[column] || !used.contains(&column) && !self.heading(column).is_empty()
        });
        let is_constraint = |&column: &usize| {
            self.headings.as_ref().is_some_and(|headings| headings.is_of_fleet(column))
                && self.column(column).any(|cell| !cell.is_empty() && cell.amount() != Some(0.0))
        };
        let constraints: Vec<_> =
            unused.clone().filter(is_constraint).map(|column| self.column_name(column)).collect();
        let note = surroundings::left_out(unused.clone().map(|column| self.column_name(column)));
        let unused = unused.collect();
        self.notes.extend(note);
        if !constraints.is_empty() {
            let text = "several vehicles and capacities are not supported, so the tour takes no account of";
            self.warnings.push(Warning::new(format!("{text} {}", constraints.join(", "))));
        }
        unused
    }
}
