//! Splits cells that hold both coordinates of a point.

use super::{angles::HEMISPHERES, kinds::is_numeric};

/// The coordinates of a point that is written in one cell, each still as text.
pub(crate) struct Pair<'a> {
    /// The first two coordinates, in the order in which they are written.
    pub(crate) parts: [&'a str; 2],
    /// Whether the cell is well-known text (WKT), which has x or longitude first.
    pub(crate) is_wkt: bool,
    /// The third coordinate, which only WKT can have.
    pub(crate) z: Option<&'a str>,
    /// The EPSG code of the reference system, which only WKT can have.
    pub(crate) srid: Option<&'a str>,
}

/// Splits a cell such as `59.02, 15.45`, `(3, 4)`, `N59 01.0 E015 26.9`, or `POINT (15.45 59.02)`.
pub(crate) fn pair(cell: &str) -> Option<Pair<'_>> {
    let (srid, cell) = match cell.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')) {
        Some((srid, rest)) => (Some(srid), rest),
        None => (None, cell),
    };
    if cell.get(..5).is_some_and(|word| word.eq_ignore_ascii_case("point")) {
        let (tag, inner) = cell[5..].strip_suffix(')')?.split_once('(')?;
        let mut words = inner.split_whitespace();
        let parts = [words.next()?, words.next()?];
        let z = words.next().filter(|_| tag.trim() != "M");
        let is_point =
            ["", "Z", "M", "ZM"].contains(&tag.trim()) && parts.iter().all(|part| is_numeric(part));
        return is_point.then_some(Pair { parts, is_wkt: true, z, srid });
    }
    let inner = cell.trim_matches(['(', ')', '[', ']']);
    let at_second_angle = || match inner.starts_with(HEMISPHERES) {
        true => inner.rfind(HEMISPHERES).map(|second| inner.split_at(second)),
        false => inner.find(HEMISPHERES).map(|first| inner.split_at(first + 1)),
    };
    let splits = [";", ", ", ",", "/", " "].into_iter().map(|separator| inner.split_once(separator));
    let mut splits = splits.chain([at_second_angle()]).flatten().map(|(a, b)| [a.trim(), b.trim()]);
    let parts = splits.find(|parts| parts.iter().all(|part| is_numeric(part)))?;
    Some(Pair { parts, is_wkt: false, z: None, srid })
}

/// Whether a cell is a line or an area in the WKT notation of map software, such as `POLYGON (...)`, and so no city.
pub(crate) fn is_shape(cell: &str) -> bool {
    const SHAPES: [&str; 4] = ["LINESTRING", "POLYGON", "MULTILINESTRING", "MULTIPOLYGON"];
    let cell =
        cell.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')).map_or(cell, |(_, rest)| rest);
    let starts_with =
        |shape: &&str| cell.get(..shape.len()).is_some_and(|word| word.eq_ignore_ascii_case(shape));
    cell.ends_with(')') && SHAPES.iter().any(starts_with)
}
