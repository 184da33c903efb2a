//! Finding a table's header, and lining its headings up with the columns below.
//!
//! A header may have fewer cells than the rows, because R gives the row names no heading or because the last column has
//! none. In text that is split at spaces it may have more, because a heading has several words. Every way to line them
//! up is checked against the cells, and where two ways remain the table is refused.

use std::collections::HashSet;

use super::{
    cell::{
        kinds::{amount, is_amount, is_cost, is_numeric},
        labels::{is_count, whole},
    },
    grid::{Row, Table},
    headings::{COST, Headings, ID, LATITUDE, LIKELY_ID, LONGITUDE, NAME, X, Y, Z, words},
};
use crate::{ReadError, ReadOptions, Setting};

/// How many rows are looked at to see what kind of cells a column has.
const SAMPLE_ROWS: usize = 200;
/// The search for a header of points gives up after more than this many rows of numbers. A few such rows may be counts
/// or dates above the header.
const NUMERIC_TITLES: usize = 3;
/// Words that end a heading of several words, as in `City name` and `CUST NO.`.
#[rustfmt::skip]
const LAST_WORDS: [&str; 16] = [
    "name", "no", "nr", "id", "number", "code", "coord", "coordinate", "pos", "position", "value", "deg", "node", "city",
    "time", "date",
];

fn headings_of(row: Row) -> Headings {
    Headings::new(row.cells(), Some(row.place))
}

/// Finds the header of a table of points: the row whose cells name coordinates. A title may name them too, so it is the
/// last such row above the data.
pub(super) fn of_points(table: &Table) -> Option<usize> {
    let (mut header, mut numeric) = (None, Vec::new());
    for (row, index) in table.top_rows().zip(0..) {
        if header.is_some() && row.has_numbers() || numeric.len() > NUMERIC_TITLES {
            break;
        } else if row.has_numbers() && row.numbers() + 1 >= row.len() {
            numeric.push(row.len());
        } else if headings_of(row).coordinates().is_some() {
            header = Some(index);
        }
    }
    // Numbers above a header are no title if they could be a city, or if they describe a fleet.
    let is_of_fleet =
        |row: Row| row.cells().flat_map(words).any(|word| word == "vehicle" || word == "capacity");
    header.filter(|&header| {
        numeric.is_empty()
            || !numeric.contains(&table.row(header).len()) && !table.rows(0..header).any(is_of_fleet)
    })
}

/// Finds the header of a list of edges: the first row whose cells name both ends of an edge.
pub(super) fn of_edges(table: &Table) -> Option<usize> {
    // A row with a cost is an edge, though its cities may be called U and V. pandas heads a column of costs with 0.
    let is_header = |row: Row| {
        row.cells().all(|cell| !is_amount(cell) || cell == "0") && headings_of(row).ends().is_some()
    };
    let may_be_above = |row: &Row| !row.has_numbers() || row.len() == 2 || row.numbers() + 2 < row.len();
    table.top_rows().take(10).take_while(may_be_above).position(is_header)
}

/// The headings in the row `header`, one for each column of the rows from `first` on.
pub(super) fn lined_up(
    table: &Table,
    header: usize,
    first: usize,
    options: &ReadOptions,
) -> Result<Headings, ReadError> {
    let row = table.row(header);
    let body = Body { table, header: row, rows: table.rows(first..table.len()).take(SAMPLE_ROWS).collect() };
    let mut headings = headings_of(row);
    if table.has_keys() || body.rows.is_empty() {
        return Ok(headings);
    }
    let columns = &options.columns;
    let is_number =
        |given: &&Option<String>| given.as_ref().is_some_and(|given| given.parse::<usize>().is_ok());
    let is_moot = [&columns.x, &columns.latitude, &columns.from].iter().any(is_number);
    if table.is_spaced() {
        headings = match body.join_words(&headings) {
            Some(joined) => joined,
            None if is_moot => return Ok(body.headings(Vec::<String>::new())),
            None => {
                let text = "it is not clear which words of the header belong to which column";
                let error =
                    ReadError::ambiguous(text, Setting::XColumn, &[]).or_give(Setting::LatColumn.any());
                let hint = "put two spaces between the headings, or give the columns by their numbers";
                return Err(error.or_give(Setting::FromColumn.any()).with_hint(hint.into()).at(row.place));
            }
        };
    }
    let is_one_short = row.written_len() == row.len()
        && row.numbers() == 0
        && (headings.len() > 1 || table.is_quoted)
        && body.rows.len() > 1
        && body.rows.iter().all(|row| row.len() == headings.len() + 1);
    if !is_one_short {
        return Ok(headings);
    }
    let shifted = body.headings([""].into_iter().chain(headings.iter()));
    match body.has_row_names(&headings, &shifted).or(options.labels.map(|sides| sides.has_left())) {
        Some(true) => Ok(shifted),
        Some(false) => Ok(headings),
        None if is_moot => Ok(body.headings(Vec::<String>::new())),
        None => {
            let text = "the header is one cell short, so either the first column has no heading or the last has none";
            Err(ReadError::ambiguous(text, Setting::Labels, &["both", "top"]).at(row.place))
        }
    }
}

/// A header with a sample of the rows below it, against which the ways of lining up its headings are tested.
struct Body<'a> {
    table: &'a Table,
    header: Row<'a>,
    rows: Vec<Row<'a>>,
}

impl<'a> Body<'a> {
    /// Makes headings of these texts, with the header's place.
    fn headings(&self, texts: impl IntoIterator<Item: Into<String>>) -> Headings {
        Headings::new(texts, Some(self.header.place))
    }

    fn column(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.rows.iter().map(move |row| row.cell(column))
    }

    /// Whether more than half of a column's sampled cells pass a test.
    fn is_mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.column(column).filter(|cell| test(cell)).count() > self.rows.len()
    }

    /// Whether the cells are of the kinds that the headings call for: coordinates and costs are numbers, and the two
    /// ends of an edge are of one kind.
    fn fits(&self, headings: &Headings) -> bool {
        match (headings.ends(), headings.coordinates()) {
            (Some([from, to]), _) => {
                let costs = headings.of(&COST);
                self.is_mostly(from, is_numeric) == self.is_mostly(to, is_numeric)
                    && (costs.is_empty() || costs.iter().any(|&cost| self.is_mostly(cost, is_cost)))
            }
            (None, Some(coordinates)) => coordinates.iter().all(|&column| self.is_mostly(column, is_numeric)),
            (None, None) => true,
        }
    }

    /// Counts the signs that these headings stand over the wrong columns, such as ids that repeat or names that are
    /// numbers. It ranks the ways of lining up a header.
    fn oddities(&self, headings: &Headings) -> usize {
        let has_fractions =
            |column| self.column(column).any(|cell| amount(cell).is_some() && cell.contains(['.', ',']));
        let counts = |column| self.rows.len() > 2 && is_count(self.column(column));
        let are_distinct = |column| self.column(column).collect::<HashSet<_>>().len() == self.rows.len();
        let largest = |column| {
            self.column(column).filter_map(amount).fold(0.0, |most: f64, value| most.max(value.abs()))
        };
        let coordinates = headings.coordinates();
        let (names, ids) = (headings.of(&NAME), [headings.of(&ID), headings.of(&LIKELY_ID)].concat());
        let oddities = [
            coordinates.is_some_and(|[a, b]| has_fractions(a) != has_fractions(b)),
            coordinates.is_some_and(|[a, b]| counts(a) || counts(b)),
            headings
                .pair([&X, &Y])
                .is_some_and(|[a, b]| largest(a).max(largest(b)) > 30.0 * largest(a).min(largest(b))),
            headings.ends().is_some_and(|[a, b]| has_fractions(a) || has_fractions(b) || counts(a)),
            (headings.is_figure(0) || headings.of(&COST).contains(&0))
                && (counts(0) || !self.is_mostly(0, is_amount)),
            names.first().is_some_and(|&name| self.is_mostly(name, is_numeric)),
            ids.first().is_some_and(|&id| has_fractions(id) || !are_distinct(id)),
        ];
        oddities.into_iter().filter(|&is_odd| is_odd).count()
    }

    /// The index of the best way to line up the header, among `readings`: it fits the cells, and has fewer oddities
    /// than any other. Gives `None` for a tie, or if none fits.
    fn best(&self, readings: &[&Headings]) -> Option<usize> {
        let fitting = readings.iter().zip(0..).filter(|(headings, _)| self.fits(headings));
        let mut ranked: Vec<_> = fitting.map(|(headings, index)| (self.oddities(headings), index)).collect();
        ranked.sort_unstable();
        ranked
            .first()
            .filter(|first| ranked.get(1).is_none_or(|second| second.0 > first.0))
            .map(|first| first.1)
    }

    /// For a header that is one cell short: whether the column with no heading is the first, as with R's row names.
    /// `plain` has the headings as written, and `shifted` one column to the right. Gives `None` if the cells do not
    /// tell.
    fn has_row_names(&self, plain: &Headings, shifted: &Headings) -> Option<bool> {
        let rises = |column| self.column(column).map(whole).is_sorted_by(|a, b| a.is_some() && a < b);
        let are_distinct = self.column(0).collect::<HashSet<_>>().len() == self.rows.len();
        let are_words = !self.column(0).any(is_numeric);
        let has_coordinate_second = plain.coordinates().is_some_and(|columns| columns.contains(&1));
        let is_usual = self.table.is_quoted || are_words || is_count(self.column(0));
        if plain.coordinates().is_none() && plain.ends().is_none() {
            return Some(is_usual && are_distinct);
        } else if !self.fits(shifted) || !self.fits(plain) {
            return Some(self.fits(shifted));
        } else if !are_distinct {
            // Row names never repeat, but names such as "Stop 1" and "Stop 2" are split in two at their spaces.
            return Some(self.table.has_loose_words && are_words && rises(1) && has_coordinate_second);
        } else if self.table.delimiter.is_none() && self.oddities(plain) == 0 {
            // In a sheet, a heading stands above its own column.
            return Some(false);
        } else if !is_usual {
            // The row numbers of a frame that was filtered or sorted are whole, and they rise or are small.
            let is_small = |cell| whole(cell).is_some_and(|number| number as usize <= 10 * self.table.len());
            return (!rises(0) && !self.column(0).all(is_small)).then_some(false);
        }
        let starts_with_coordinate =
            [&X, &Y, &Z, &LATITUDE, &LONGITUDE].iter().any(|role| plain.of(role).contains(&0));
        match self.best(&[plain, shifted]).map(|best| best == 1) {
            // R quotes its row names. Its first column may then hold anything, except numbers that are called names.
            by_cells if self.table.is_quoted => Some(by_cells != Some(false) || plain.of(&NAME) != [0]),
            None if !starts_with_coordinate && self.rows.len() > 3 && rises(1) => Some(true),
            by_cells => by_cells,
        }
    }

    /// For text that is split at spaces: joins the words of each heading. Gives nothing if that can be done in several
    /// ways.
    fn join_words(&self, plain: &Headings) -> Option<Headings> {
        // Words at the end of a row may be one remark, so they count as one column.
        let columns =
            |row: &Row| row.len().min(row.cells().rposition(is_amount).map_or(usize::MAX, |last| last + 2));
        let width = self.rows.iter().map(columns).max()?;
        if plain.coordinates().is_none() && plain.ends().is_none() {
            return Some(plain.clone());
        }
        let joined = self.join_last_words(plain);
        let mut lengths = self.rows.iter().map(|row| row.len() == plain.len());
        let is_as_long = if self.table.has_loose_words { lengths.all(|it| it) } else { lengths.any(|it| it) };
        if plain.len() <= width || is_as_long && self.fits(plain) {
            let is_better =
                joined.len() < plain.len() && plain.len() >= width && self.best(&[plain, &joined]) == Some(1);
            return Some(if is_better { joined } else { plain.clone() });
        } else if joined.len() == width && self.fits(&joined) {
            return Some(joined);
        }
        let fitting =
            |words| self.placings(words, width).into_iter().filter(|it| self.fits(it)).collect::<Vec<_>>();
        let (readings, of_joined) = (fitting(plain), fitting(&joined));
        match (&readings[..], &of_joined[..]) {
            ([only], _) => Some(only.clone()),
            (_, [only]) if readings.iter().all(|other| self.oddities(only) <= self.oddities(other)) => {
                Some(only.clone())
            }
            // If nothing fits, the reader's own error names the faulty cell.
            ([], []) if !self.fits(plain) => Some(plain.clone()),
            _ => None,
        }
    }

    /// Joins each unit in brackets, and each of the [`LAST_WORDS`], to the word before it.
    fn join_last_words(&self, plain: &Headings) -> Headings {
        let (mut texts, mut is_open) = (Vec::<String>::new(), false);
        for (word, column) in plain.iter().zip(0..) {
            let is_last = word.starts_with(['(', '['])
                || is_open && LAST_WORDS.contains(&&*plain.words(column).concat());
            match texts.last_mut() {
                Some(text) if is_last => *text = format!("{text} {word}"),
                _ => texts.push(word.into()),
            }
            is_open = !is_last && !plain.of(&ID).contains(&column);
        }
        self.headings(texts)
    }

    /// Lists the ways to fit a header of too many `words` to `width` columns, by joining words before and after the two
    /// headings of the coordinates or of an edge's ends.
    fn placings(&self, words: &Headings, width: usize) -> Vec<Headings> {
        let Some([a, b]) = words.ends().or(words.coordinates()) else { return Vec::new() };
        let (first, last, texts) = (a.min(b), a.max(b), words.iter().collect::<Vec<_>>());
        let spread = |words: &[&str], columns: usize| match columns {
            _ if columns == words.len() || columns == 0 => {
                words.iter().map(|word| word.to_string()).collect()
            }
            1 => vec![words.join(" ")],
            _ => vec![String::new(); columns],
        };
        let placing = |before: usize| {
            let after =
                width.checked_sub(before + last - first + 1).filter(|&after| after < texts.len() - last)?;
            // A word such as z may follow the two, and must stay a heading of its own.
            let kept = last + 1 + usize::from(after > 0 && words.of(&Z) == [last + 1]);
            let middle = spread(&texts[first..kept], kept - first);
            let after = spread(&texts[kept..], after - (kept - last - 1));
            Some(self.headings([spread(&texts[..first], before), middle, after].concat()))
        };
        // A word between the two might be a heading or the rest of one, so there must be none.
        (first.min(1)..=first).filter(|_| last == first + 1).filter_map(placing).collect()
    }
}
