//! Which columns of a table of points hold the cities' ids and names.

use std::collections::{HashMap, HashSet};

use tspfarm_core::{Ids, Labels};

use crate::{
    ReadError, ReadOptions,
    error::Fault,
    loaded::Warning,
    table::{
        cell::{
            Cell,
            labels::{counts_up, numeric_id},
        },
        headings::{ID, LIKELY_ID, NAME},
        records::Records,
    },
};

/// How many rows are looked at to see whether a column's values repeat.
const SAMPLE_ROWS: usize = 1000;
/// Words in a heading which show that the column does not hold the cities' names, however distinct its texts are.
#[rustfmt::skip]
const NO_NAMES: [&str; 16] = [
    "note", "notes", "remark", "remarks", "comment", "comments", "description", "date", "time", "timestamp", "phone",
    "email", "url", "wkt", "geometry", "geom",
];

/// Which columns of a table hold the cities' ids and their names, if any do.
pub(super) struct Naming {
    pub(super) id: Option<usize>,
    pub(super) name: Option<usize>,
}

/// The column that the user or a heading names as the ids.
pub(super) fn named_id(records: &Records, options: &ReadOptions) -> Result<Option<usize>, ReadError> {
    match records.given(&ID, &options.columns.id)? {
        Some(column) => Ok(Some(column)),
        None => records.only(&ID, &records.headed(&ID)),
    }
}

impl Naming {
    /// Chooses the columns of ids and names among those that are not `taken`. `id` is the column of ids, if that
    /// is already known.
    pub(super) fn find(
        records: &Records,
        id: Option<usize>,
        taken: &[usize],
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        let free: Vec<_> = (0..records.width).filter(|column| !taken.contains(column)).collect();
        let is_text = |&column: &usize| {
            Some(column) != id
                && records.cell(0, column).as_text().is_some_and(|text| !text.is_empty())
                && !records.cell(0, column).is_numeric()
        };
        let texts: Vec<_> = free.iter().copied().filter(is_text).collect();
        let headed = records.headed(&NAME).into_iter().find(|column| !taken.contains(column));
        let name = match (records.given(&NAME, &options.columns.name)?, headed, &texts[..]) {
            (Some(given), ..) => Some(given),
            (None, Some(headed), _) => Some(most_telling(records, headed, &texts)),
            (None, None, &[text]) if id.is_none() && !is_remark(records, text) => Some(text),
            _ => None,
        };
        Ok(Self { id: id.or_else(|| likely_id(records, &free).filter(|_| name.is_none())), name })
    }

    /// Reads the labels. Ids that repeat or are missing are an error if the user named their column, and else a
    /// warning.
    pub(super) fn read(&mut self, records: &mut Records, options: &ReadOptions) -> Result<Labels, ReadError> {
        if let Some(error) = self.id.and_then(|column| unusable_id(records, column)) {
            if options.columns.id.is_some() {
                return Err(error);
            }
            records.warnings.push(Warning::new(format!("{error}; the column is not used as ids")));
            *self = Self { id: None, name: self.name.or(self.id) };
        }
        let texts = |column| records.column(column).map(|cell| cell.shown().into_owned()).collect();
        let ids = |column| {
            let number = |cell: Cell| cell.as_text().map_or(cell.integer(), numeric_id);
            records
                .column(column)
                .map(number)
                .collect::<Option<_>>()
                .map_or_else(|| Ids::Texts(texts(column)), Ids::Numbers)
        };
        let names = self.name.filter(|&column| records.column(column).any(|cell| !cell.is_empty()));
        Ok(Labels { ids: self.id.map_or(Ids::Counted, ids), names: names.map(texts) })
    }
}

/// Counts the distinct values in the first rows of a column, to see whether it could tell the cities apart. Returns
/// that count and the number of rows looked at.
fn census(records: &Records, column: usize) -> (usize, usize) {
    let values: HashSet<_> = records.column(column).take(SAMPLE_ROWS).map(Cell::shown).collect();
    (values.len(), records.len().min(SAMPLE_ROWS))
}

/// Whether a column of text holds remarks and not names: all its cells are the same, or some repeat and it stands
/// beyond the last heading.
fn is_remark(records: &Records, column: usize) -> bool {
    let (distinct, rows) = census(records, column);
    let is_unheaded = records.headings.as_ref().is_some_and(|headings| column >= headings.len());
    distinct < rows && (distinct == 1 || is_unheaded)
}

/// Chooses the column of names. It is the one that is `headed` as such, unless its values repeat and another of the
/// columns of `texts` tells all cities apart.
fn most_telling(records: &Records, headed: usize, texts: &[usize]) -> usize {
    let Some(headings) = &records.headings else { return headed };
    let mut others =
        texts.iter().copied().filter(|&column| column != headed && !headings.has_word(column, &NO_NAMES));
    let values: Vec<_> =
        records.column(headed).take(SAMPLE_ROWS).filter(|cell| !cell.is_empty()).map(Cell::shown).collect();
    let distinct = values.iter().collect::<HashSet<_>>().len();
    // A column that is called just "name" keeps its role although a few cities share a name.
    let is_explicit = ["name", "label"].contains(&&*headings.words(headed).concat());
    let repeats =
        if is_explicit { 2 * distinct <= values.len() && distinct > 0 } else { distinct < values.len() };
    let is_distinct = |&column: &usize| {
        let (distinct, rows) = census(records, column);
        repeats && distinct == rows && !headings.get(column).is_empty()
    };
    others.find(is_distinct).unwrap_or(headed)
}

/// Guesses the column of ids: the first of the `free` columns that holds distinct whole numbers, and has a position or
/// a heading that is usual for ids.
fn likely_id(records: &Records, free: &[usize]) -> Option<usize> {
    let likely = records.headings.as_ref()?.of(&LIKELY_ID);
    let wholes = |column| records.column(column).map(|cell| cell.integer().filter(|&id| id >= 0));
    let is_placed = |column: usize| match column {
        0 if records.table().is_none() => {
            !records.headings.as_ref().is_some_and(|headings| headings.is_figure(0))
        }
        // An index with no heading adds nothing to the order of the rows.
        0 => !(records.heading(0).is_empty() && counts_up(wholes(0))),
        // Later columns mostly hold amounts, such as demands. A frame's labels must not depend on how it is sorted.
        2 => records.table().is_some() && records.width == 3 && records.len() > 4 && wholes(2).is_sorted(),
        _ => false,
    };
    let are_distinct = |column| {
        let mut seen = HashSet::new();
        wholes(column).all(|id| id.is_some_and(|id| seen.insert(id)))
    };
    free.iter()
        .copied()
        .find(|&column| (likely.contains(&column) || is_placed(column)) && are_distinct(column))
}

/// The error for the first id that is missing, or that an earlier row has too.
fn unusable_id(records: &Records, column: usize) -> Option<ReadError> {
    // Ids mostly rise, and then no hashing is needed.
    let is_rising = |a: &Cell, b: &Cell| match (*a, *b) {
        (Cell::Text(a), Cell::Text(b)) => (a.len(), a) < (b.len(), b),
        (Cell::Integer(a), Cell::Integer(b)) => a < b,
        _ => false,
    };
    if !records.cell(0, column).is_empty() && records.column(column).is_sorted_by(is_rising) {
        return None;
    }
    let mut seen = HashMap::new();
    records.column(column).zip(0..).find_map(|(id, row)| {
        let fault = match seen.insert(id.shown(), row) {
            _ if id.is_empty() => Fault::Missing("the id"),
            Some(earlier) => Fault::RepeatedId((*id.shown()).into(), records.place(earlier)),
            None => return None,
        };
        Some(fault.at(records.place(row)))
    })
}
