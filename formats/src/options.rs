//! The options with which a user says how to read a file, where guessing from its content would be unsafe.

use tspfarm_core::Metric;

use crate::RouteOptions;

/// Settles how a file is read. The default works it all out from the content.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// What the file holds.
    pub format: Option<Format>,
    /// How the distance between two points is measured.
    pub metric: Option<Metric>,
    /// Which columns hold what.
    pub columns: Columns,
    /// What separates cells. A space stands for any run of white space.
    pub delimiter: Option<u8>,
    /// The sign between a number's whole part and its decimals: `.` or `,`.
    pub decimal_mark: Option<char>,
    /// The text's encoding, as a label from the WHATWG Encoding Standard, such as `windows-1250`.
    pub encoding: Option<String>,
    /// Which part of the file to read: a workbook's sheet, a JSON object's key, or an array of an `.npz`.
    pub table: Option<String>,
    /// Where a matrix has labels; for other tables, whether the first row is a header.
    pub labels: Option<LabelSides>,
    /// What stands in a matrix or a list of edges for a forbidden edge, such as `0` or `-1`. Any text that is no
    /// number, such as `blank`, also forbids empty cells and `NA`.
    pub no_edge: Option<String>,
    /// Whether a matrix's columns, and not its rows, hold the costs from a city.
    pub transpose: bool,
    /// Whether listed edges, or those of a matrix that is half empty, serve one direction only.
    pub directed: Option<bool>,
    /// Whether longitude comes before latitude where nothing in the file says.
    pub lon_first: bool,
    /// The travel times, and what else a route with hours needs.
    pub route: RouteOptions,
    /// Whether the caller will set the route's ends, and then [settle](crate::internal::settle) it.
    #[doc(hidden)]
    pub defers_route: bool,
}

/// Where a matrix has labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum LabelSides {
    Both,
    Top,
    Left,
    None,
}

impl LabelSides {
    pub(crate) fn has_top(self) -> bool {
        matches!(self, Self::Both | Self::Top)
    }

    pub(crate) fn has_left(self) -> bool {
        matches!(self, Self::Both | Self::Left)
    }
}

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A TSPLIB instance.
    Tsplib,
    /// A city in each row.
    Points,
    /// A matrix of distances.
    Matrix,
    /// An edge in each row.
    Edges,
}

/// Which columns of a table hold what. Each field is a column's heading, or its number from 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub struct Columns {
    pub x: Option<String>,
    pub y: Option<String>,
    pub z: Option<String>,
    pub latitude: Option<String>,
    pub longitude: Option<String>,
    pub id: Option<String>,
    pub name: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub cost: Option<String>,
    /// When a stop's window begins.
    pub opens: Option<String>,
    /// When a stop's window ends.
    pub closes: Option<String>,
    /// A stop's windows in one cell, such as `8:00-12:00`.
    pub hours: Option<String>,
    /// How long the vehicle stays at a stop.
    pub service: Option<String>,
    /// The stops that a stop must come after.
    pub after: Option<String>,
    /// The stops that a stop must come before.
    pub before: Option<String>,
}

impl ReadOptions {
    /// The format that was named, or that the other options imply.
    pub(crate) fn implied_format(&self) -> Option<Format> {
        let Columns { from, to, cost, .. } = &self.columns;
        let names_edges = from.is_some() || to.is_some() || cost.is_some();
        let names_points = self.metric.is_some() || self.columns != Columns::default() || self.lon_first;
        self.format.or(names_edges.then_some(Format::Edges)).or(names_points.then_some(Format::Points))
    }

    /// These options with the format set, for a reader that knows what its input holds.
    pub(crate) fn holding(&self, format: Format) -> Self {
        Self { format: Some(format), ..self.clone() }
    }

    /// These options for a reader within another, which leaves the route to the outer one.
    pub(crate) fn deferring(&self) -> Self {
        Self { defers_route: true, ..self.clone() }
    }

    /// The option `no_edge`, if it is a number.
    pub(crate) fn no_edge_number(&self) -> Option<f64> {
        self.no_edge.as_ref()?.parse().ok().filter(|number: &f64| !number.is_nan())
    }

    /// Whether the option `no_edge` makes an empty cell or `NA` a forbidden edge, as any value but a number does.
    pub(crate) fn forbids_missing(&self) -> bool {
        self.no_edge.is_some() && self.no_edge_number().is_none()
    }
}
