//! Where a matrix lies in a table: full or a triangle, with labels above, beside, both or neither.

use std::{collections::HashSet, ops::Range};

use crate::{
    LabelSides, ReadOptions,
    costs::Triangle,
    loaded::Warning,
    table::{
        cell::{
            kinds::{amount, is_amount, is_cost, is_marker, is_nothing},
            labels::{folded, is_count},
        },
        grid::{Row, Table},
    },
};

/// A number of at least this size that repeats along a diagonal is taken for a filler that means infinity. Such a
/// filler helps to recognise the diagonal of a triangle or of a very small matrix.
const HUGE: f64 = 999.0;

/// One reading of a table as a matrix: where its costs begin, whether they form a triangle, and where its labels are.
pub(in crate::table) struct Layout<'a> {
    pub(in crate::table) table: &'a Table,
    /// The table's first row of costs.
    pub(in crate::table) first: usize,
    /// The table's first column of costs.
    pub(in crate::table) column: usize,
    pub(in crate::table) cities: usize,
    /// Which half of the matrix is given, or `None` if all of it is.
    pub(in crate::table) triangle: Option<Triangle>,
    /// The labels above the costs, without the corner. In a triangle with no diagonal, they may lack one city.
    pub(in crate::table) above: Option<Vec<&'a str>>,
    /// The labels to the left of the costs. In a triangle with no diagonal, they too may lack one city.
    pub(in crate::table) beside: Option<Vec<&'a str>>,
    /// The warning that is due if the layout is only a likely one.
    pub(in crate::table) doubt: Option<Warning>,
}

/// Whether a cell is neither empty, nor an amount, nor a word such as `inf` that stands for a cost.
fn is_text(cell: &str) -> bool {
    !is_amount(cell) && !is_marker(cell) && !cell.is_empty()
}

/// Whether some labels are words, and so cannot be costs. A word such as `inf` counts only if all labels are words.
pub(super) fn has_text(labels: &[&str]) -> bool {
    labels.iter().any(|label| is_text(label) && !is_cost(label)) || labels.iter().all(|label| is_text(label))
}

impl<'a> Layout<'a> {
    /// Tries to lay out the rows from `top` on as a matrix with labels on these `sides`. Gives `None` if they do not
    /// have that shape.
    pub(super) fn at(table: &'a Table, top: usize, sides: LabelSides, options: &ReadOptions) -> Option<Self> {
        let first = Some(top + usize::from(sides.has_top())).filter(|&first| first < table.len())?;
        if table.has_keys() && (top > 0 || !sides.has_top()) {
            return None;
        }
        let margin = table.rows(top..table.len()).map(|row| filled(row, 0).start).min()?;
        let (rows, column) = (table.rows(first..table.len()), margin + usize::from(sides.has_left()));
        let may_be_cost = |cell: &str| is_cost(cell) || Some(cell) == options.no_edge.as_deref();
        let beside: Option<Vec<&str>> =
            sides.has_left().then(|| rows.clone().map(|row| row.cell(margin)).collect());
        if !table.row(first).cells().skip(column + 1).take(3).all(may_be_cost)
            || beside.as_ref().is_some_and(|labels| labels.contains(&""))
        {
            return None;
        }
        let header: Option<Vec<&str>> =
            sides.has_top().then(|| table.row(top).cells().skip(margin).collect());
        let is_twice = header.as_ref().zip(beside.as_ref()).is_some_and(|(header, beside)| {
            header.ends_with(beside) && (has_text(beside) || is_count(beside.iter().copied()))
        });
        let (count, triangle) = (table.len() - first, triangle(table, first, column, is_twice));
        // A table does not store the empty cells at a row's end. So the last row may lack its diagonal cell, and any
        // row may be short if the labels show the size or if empty cells forbid edges.
        let is_full = |(row, number): (Row, usize)| match (column + count).checked_sub(row.len()) {
            Some(short) => short <= usize::from(number == count) || is_twice || options.forbids_missing(),
            None => false,
        };
        let cities = match triangle {
            Some((_, cities)) => cities,
            None if rows.clone().map(Row::len).max()? + 1 < column + count && !is_twice => return None,
            None => rows.zip(1..).all(is_full).then_some(count)?,
        };
        let triangle = triangle.map(|(triangle, _)| triangle);
        let above = match header {
            Some(header) => Some(headings(header, beside.as_deref(), cities, triangle)?),
            None if beside.is_some() && count != cities => return None,
            None => None,
        };
        Some(Self { table, first, column, cities, triangle, above, beside, doubt: None })
    }

    /// The table's rows that hold costs.
    pub(in crate::table) fn rows(&self) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
        self.table.rows(self.first..self.table.len())
    }

    /// The text of the cell with the cost from city `a` to city `b`.
    pub(in crate::table) fn cell(&self, a: usize, b: usize) -> &'a str {
        let Some(triangle) = self.triangle else {
            return self.table.row(self.first + a).cell(self.column + b);
        };
        let (a, b) = if triangle.upper { (a.min(b), a.max(b)) } else { (a.max(b), a.min(b)) };
        let columns = triangle.columns(self.cities, a);
        if !columns.contains(&b) {
            return "";
        }
        // A lower triangle's first row may be empty, and so left out.
        let absent = if triangle.upper { 0 } else { self.first + self.cities - self.table.len() };
        let row = self.table.row(self.first + a - absent);
        row.cell(filled(row, self.column).start + b - columns.start)
    }

    /// Whether the diagonal looks like that of a matrix of costs: each cell is zero, a gap, or one and the same filler.
    pub(in crate::table) fn has_plain_diagonal(&self) -> bool {
        let (mut diagonal, first) = ((0..self.cities).map(|city| self.cell(city, city)), self.cell(0, 0));
        let is_filler = self.cities > 3 || amount(first).is_none_or(|value| value >= HUGE);
        diagonal.all(|cell| is_nothing(cell) || (is_filler && cell == first))
    }

    /// Whether most of the labels beside the matrix also stand above it.
    pub(in crate::table) fn is_labelled_twice(&self) -> bool {
        self.above.as_ref().zip(self.beside.as_ref()).is_some_and(|(above, beside)| {
            let known: HashSet<String> = above.iter().map(|label| folded(label)).collect();
            let shared = beside.iter().filter(|label| known.contains(&folded(label))).count();
            2 * shared > beside.len() || self.triangle.is_some() && beside.len() < self.cities
        })
    }
}

/// The range of a row's columns from its first cell that is not empty, at or after `column`, to its end.
fn filled(row: Row, column: usize) -> Range<usize> {
    (column..row.len()).find(|&column| !row.cell(column).is_empty()).unwrap_or(row.len())..row.len()
}

/// Finds which half of a matrix the rows from `first` on form, if any, and its number of cities. The costs begin at
/// `column`. The half includes the diagonal if those cells are zeros or fillers, or if `is_labelled_twice` says that
/// every city has a label both above and beside.
fn triangle(
    table: &Table,
    first: usize,
    column: usize,
    is_labelled_twice: bool,
) -> Option<(Triangle, usize)> {
    let rows = table.rows(first..table.len());
    let lengths: Vec<usize> = rows.clone().map(|row| filled(row, column).len()).collect();
    let is_triangle = |&upper: &bool| {
        lengths.windows(2).all(|pair| pair[usize::from(upper)] + 1 == pair[usize::from(!upper)])
            && lengths[if upper { lengths.len() - 1 } else { 0 }] <= 1
    };
    let upper = [false, true].into_iter().find(is_triangle).filter(|_| lengths.len() > 1)?;
    let outer = |row: Row<'_>| if upper { filled(row, column).next() } else { filled(row, column).last() };
    let outer: Option<Vec<&str>> = rows.map(|row| Some(row.cell(outer(row)?))).collect();
    let diagonal = outer.is_some_and(|cells| {
        let is_filler = amount(cells[0]).is_none_or(|value| value >= HUGE && cells.len() > 2);
        is_labelled_twice || cells.iter().all(|&cell| is_nothing(cell) || (is_filler && cell == cells[0]))
    });
    Some((Triangle { upper, diagonal }, lengths.iter().max()? + usize::from(!diagonal)))
}

/// Takes the labels of a matrix's columns from its `header` row, without the corner cell. Gives `None` unless there is
/// one for each city or, as R prints a triangle, for each column. `beside` holds the labels of the rows.
fn headings<'a>(
    header: Vec<&'a str>,
    beside: Option<&[&str]>,
    cities: usize,
    triangle: Option<Triangle>,
) -> Option<Vec<&'a str>> {
    let fits = |above: &&[&str]| match (beside, triangle) {
        _ if above.contains(&"") => false,
        (Some(beside), Some(Triangle { upper, diagonal: false }))
            if above.len().min(beside.len()) < cities =>
        {
            // The cities that both sides name.
            let (starts, ends) = if upper { (beside, *above) } else { (*above, beside) };
            let shared = starts.get(cities - ends.len().min(cities)..).unwrap_or_default();
            (cities - 1..=cities).contains(&above.len())
                && shared.iter().zip(ends).all(|(a, b)| folded(a) == folded(b))
        }
        _ => above.len() == cities,
    };
    let without_corner = header.get(1..).filter(|_| beside.is_some());
    without_corner.into_iter().chain([&header[..]]).find(fits).map(<[_]>::to_vec)
}
