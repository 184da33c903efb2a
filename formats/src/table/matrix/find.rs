//! Choosing a matrix's layout, which above all means deciding whether its first row and column are labels.
//!
//! Each placing of labels is tried for its shape. Text is a label. Numbers are labels only on evidence, and where
//! that is unclear the table is refused.

use tspfarm_core::MAX_MATRIX_CITIES;

use super::layout::{Layout, has_text};
use crate::{
    LabelSides, ReadError, ReadOptions, Setting,
    costs::border::{self, Border},
    loaded::Warning,
    table::{
        cell::{
            kinds::{amount, is_amount, is_cost, is_nothing, is_numeric},
            labels::{are_distinct_wholes, is_count},
        },
        grid::{Row, Table},
    },
};

/// In a matrix of at least this many cities, a row or column that counts from 0 or 1 is strong evidence of labels.
const SURE_COUNT: usize = 5;

/// Whether a row may stand above a matrix: it has one cell, or hardly any numbers, or it gives the size as `9 9`.
pub(super) fn is_title(row: Row) -> bool {
    let is_size =
        row.len() == 2 && row.cell(0) == row.cell(1) && row.cell(0).parse().is_ok_and(|size: u32| size > 3);
    row.len() == 1 || !row.has_numbers() || is_size
}

impl<'a> Layout<'a> {
    /// Finds the layout in which a table is a matrix, if there is one. Of several, it picks the one that skips the
    /// fewest rows as titles.
    pub(in crate::table) fn find(table: &'a Table, options: &ReadOptions) -> Result<Option<Self>, ReadError> {
        if table.len() > MAX_MATRIX_CITIES * 2 {
            return Ok(None);
        }
        for top in 0..=table.top_rows().take_while(|&row| is_title(row)).count() {
            if top > 0 && skips_data(table, top) {
                break;
            }
            let at = |sides| Self::at(table, top, sides, options);
            let found = match options.labels {
                Some(sides) => at(sides),
                None => {
                    let likely = |sides| at(sides).filter(Self::has_likely_labels);
                    let labelled = match likely(LabelSides::Both) {
                        Some(both) if both.is_labelled_twice() => Some(both),
                        both => likely(LabelSides::Top).or(both).or_else(|| likely(LabelSides::Left)),
                    };
                    Self::choose(labelled, at(LabelSides::None))?
                }
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Whether the cells that this layout takes for labels look like labels: words, or distinct whole numbers.
    fn has_likely_labels(&self) -> bool {
        let sides = || self.above.iter().chain(&self.beside);
        let are_numbers = |labels: &Vec<&str>| are_distinct_wholes(labels.iter().copied());
        // If the other side counts too, this is a labelled matrix that has lost a row or a column.
        let other_side = || {
            (0..self.cities)
                .map(|city| if self.above.is_some() { self.cell(city, 0) } else { self.cell(0, city) })
        };
        let is_sure = || {
            self.cities >= SURE_COUNT
                && sides().all(|labels| is_count(labels.iter().copied()))
                && !is_count(other_side())
        };
        match sides().count() {
            _ if self.cities == 1 && !is_nothing(self.cell(0, 0)) => false,
            2 if self.is_labelled_twice() => {
                sides().all(|labels| has_text(labels) || are_numbers(labels)) || !self.has_cost_in_corner()
            }
            _ if self.cities < 2 => false,
            _ if sides().all(|labels| has_text(labels)) => true,
            2 => {
                let has_corner = self.table.row(self.first - 1).len() == self.column + self.cities;
                sides().all(|labels| {
                    has_text(labels) || is_count(labels.iter().copied()) || has_corner && are_numbers(labels)
                })
            }
            _ => sides().all(are_numbers) && (self.has_plain_diagonal() || is_sure()),
        }
    }

    /// Whether the corner, where the row and the column of labels meet, looks like a cell of the diagonal, so that the
    /// labels could be one more city's costs. If the diagonal is not all zeros or fillers, any number looks like it.
    fn has_cost_in_corner(&self) -> bool {
        let (corner, diagonal) = (self.table.row(self.first - 1).cell(self.column - 1), self.cell(0, 0));
        match amount(corner) {
            _ if corner.eq_ignore_ascii_case(diagonal) => true,
            Some(value) => Some(value) == amount(diagonal) || !self.has_plain_diagonal(),
            None => false,
        }
    }

    /// Chooses between reading a table as a matrix with labels and as a `plain` one without. Each is `None` if the
    /// table does not have its shape. It fails as ambiguous if both fit and the numbers do not tell which is meant.
    fn choose(labelled: Option<Self>, plain: Option<Self>) -> Result<Option<Self>, ReadError> {
        let plain =
            plain.filter(|plain| is_cost(plain.cell(0, 0)) || plain.cities > 2 && plain.has_plain_diagonal());
        let (labelled, mut plain) = match (labelled, plain) {
            (Some(labelled), Some(plain)) => (labelled, plain),
            (labelled, plain) => return Ok(labelled.or(plain).map(Self::with_doubt_of_ids)),
        };
        let sides = if labelled.above.is_none() {
            "left"
        } else if labelled.beside.is_none() {
            "top"
        } else {
            "both"
        };
        match labelled.weigh_border() {
            Border::Labels => return Ok(Some(labelled)),
            Border::Costs => {}
            // A blank corner is how labels are mostly written.
            Border::LikelyCosts if plain.triangle.is_some() || !plain.cell(0, 0).is_empty() => {
                let text = "the first city's costs count up as labels do, and are taken as costs";
                plain.doubt = Some(Warning::new(text).or_give(Setting::Labels.to(sides)));
            }
            _ => {
                let text = "the numbers along the matrix's edge may be labels, or the costs of one more city";
                return Err(ReadError::ambiguous(text, Setting::Labels, &[sides, "none"]));
            }
        }
        Ok(Some(plain))
    }

    /// Weighs whether this layout's labels are labels, or the costs of one more city.
    fn weigh_border(&self) -> Border {
        let counts = |labels: &[&str]| is_count(labels.iter().copied());
        let weigh = |labels: &[&str]| {
            let value = |cell: &str| amount(cell).unwrap_or(f64::NAN);
            let border: Vec<f64> = labels.iter().map(|label| value(label)).collect();
            let has_unit = |cell: &str| is_amount(cell) && !is_numeric(cell);
            let mut inner = (1..self.cities).map(|city| self.cell(city, 0));
            if inner.any(has_unit) && !labels.iter().any(|label| has_unit(label)) {
                return Border::Labels;
            }
            border::weigh(&border, |a, b| value(self.cell(a, b)))
        };
        match (self.above.as_deref(), self.beside.as_deref()) {
            (above, beside) if above.into_iter().chain(beside).all(has_text) => Border::Labels,
            (Some(above), Some(beside)) if self.triangle.is_none() || above == beside => {
                let is_number = amount(self.table.row(self.first - 1).cell(self.column - 1)).is_some();
                if !self.has_cost_in_corner() && (!is_number || counts(above) && counts(beside)) {
                    Border::Labels
                } else if above == beside && !self.has_cost_in_corner() {
                    if is_nothing(self.cell(0, 0)) { Border::Labels } else { Border::Unclear }
                } else if above == beside && above.len() > 1 {
                    weigh(above)
                } else if self.cities >= SURE_COUNT && counts(above) && counts(beside) || self.is_shuffled() {
                    Border::Labels
                } else {
                    Border::Costs
                }
            }
            (Some(labels), None) | (None, Some(labels)) if counts(labels) && self.cities > 3 => weigh(labels),
            _ => Border::Costs,
        }
    }

    /// Whether the columns are the rows in another order: zeros lie where equal labels meet, and not on the diagonal.
    fn is_shuffled(&self) -> bool {
        let (Some(above), Some(beside)) = (&self.above, &self.beside) else { return false };
        let meets = |(label, row)| {
            above
                .iter()
                .position(|other| other == label)
                .is_some_and(|column| is_nothing(self.cell(row, column)))
        };
        !self.has_plain_diagonal() && beside.iter().zip(0..).all(meets)
    }

    /// Adds a warning if numbers on only one side are taken for labels and do not count up. They could also be the
    /// costs of a matrix that has lost a row or a column.
    fn with_doubt_of_ids(mut self) -> Self {
        if let (Some(labels), None) | (None, Some(labels)) = (&self.above, &self.beside)
            && !has_text(labels)
            && !is_count(labels.iter().copied())
        {
            let line = if self.above.is_some() { "row" } else { "column" };
            self.doubt = Some(Warning::new(format!("the numbers in the first {line} are taken for labels")));
        }
        self
    }

    /// Whether the table is this matrix, and not a few points or edges. It is an error if that cannot be told.
    pub(in crate::table) fn is_surely_matrix(&self) -> Result<bool, ReadError> {
        let unclear = || {
            let text = "these rows may be a matrix, or points";
            Err(ReadError::ambiguous(text, Setting::Format, &["matrix", "points"]))
        };
        let (is_plain, n) = (self.has_plain_diagonal(), self.cities);
        let numbers = self.above.as_ref().xor(self.beside.as_ref()).filter(|labels| !has_text(labels));
        let is_counted = self.above == self.beside
            && self.above.as_ref().is_some_and(|labels| labels.starts_with(&["0", "1"]));
        let has_zeros = || (0..n).any(|a| (0..n).any(|b| a != b && is_nothing(self.cell(a, b))));
        match (n, numbers) {
            _ if self.triangle.is_some() => Ok(true),
            // pandas counts the rows and the columns of any table.
            (2 | 3, _) if is_counted && !is_plain => unclear(),
            _ if self.is_labelled_twice() => Ok(true),
            (..=3, _) if !is_plain || n == 2 && self.cell(0, 1) != self.cell(1, 0) => Ok(false),
            (..=3, Some(_)) if has_zeros() => Ok(false),
            (..=3, Some(labels)) if n == 2 || !is_count(labels.iter().copied()) => unclear(),
            (4, _) if !is_plain => unclear(),
            _ => Ok(true),
        }
    }
}

/// Whether taking the first `titles` rows for titles would skip data, because the last of them looks like the table's
/// last row. Each edge of a list with names has only one number, as a title may, and the last three edges alone can
/// have the shape of a labelled matrix.
fn skips_data(table: &Table, titles: usize) -> bool {
    let last = table.row(table.len() - 1);
    let is_like_last = |row: Row| {
        row.len() == last.len()
            && row.len() > 2
            && row.numbers() > 0
            && row.cells().map(is_amount).eq(last.cells().map(is_amount))
    };
    is_like_last(table.row(titles - 1))
}
