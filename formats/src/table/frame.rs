//! The typed columns of a data frame.

use tspfarm_core::Point;

use super::cell::Cell;

/// A column of a data frame, for [`read_frame`](crate::read_frame).
#[derive(Clone, Debug)]
pub struct Column {
    pub(super) heading: String,
    pub(super) values: Values,
}

/// The values of a [`Column`], one for each row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Values {
    /// Real numbers. NaN is a missing value.
    Numbers(Vec<f64>),
    /// Lengths of time, in seconds. NaN is a missing value.
    Seconds(Vec<f64>),
    /// Integers.
    Integers(Vec<i64>),
    /// Texts, such as names, or angles with minutes and seconds. An empty one is a missing value.
    Texts(Vec<String>),
    /// Geometries that are points.
    Points {
        /// For each point its x or longitude, its y or latitude, and its z or else 0.
        points: Vec<Point>,
        /// Whether the reference system measures in degrees, if the frame has one.
        are_degrees: Option<bool>,
    },
}

impl Column {
    /// Makes a column of values under a heading.
    pub fn new(heading: impl Into<String>, values: Values) -> Self {
        Self { heading: heading.into(), values }
    }

    pub(super) fn len(&self) -> usize {
        match &self.values {
            Values::Numbers(values) | Values::Seconds(values) => values.len(),
            Values::Integers(values) => values.len(),
            Values::Texts(values) => values.len(),
            Values::Points { points, .. } => points.len(),
        }
    }

    /// The column's cell in a `row`, which is empty for NaN. It is not inlined, so that the loops over a table of text
    /// stay small.
    #[inline(never)]
    pub(super) fn cell(&self, row: usize) -> Cell<'_> {
        match &self.values {
            Values::Numbers(values) | Values::Seconds(values) if values[row].is_nan() => Cell::Text(""),
            Values::Numbers(values) | Values::Seconds(values) => Cell::Number(values[row]),
            Values::Integers(values) => Cell::Integer(values[row]),
            Values::Texts(values) => Cell::Text(values[row].trim()),
            Values::Points { points, .. } => Cell::Point(&points[row]),
        }
    }
}
