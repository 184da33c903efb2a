//! Reads the matrix in `EDGE_WEIGHT_SECTION`, in any of TSPLIB's nine layouts.

use tspfarm_core::Matrix;

use super::{document::Document, routes};
use crate::{
    ReadError, ReadOptions,
    costs::{Square, Triangle},
    error::Fault,
    loaded::Warning,
};

/// Each layout's name, and its triangle unless it is a full matrix. An upper triangle that is listed column by column
/// has the order of a lower one that is listed row by row.
const LAYOUTS: [(&str, Option<Triangle>); 9] = [
    ("FULL_MATRIX", None),
    ("UPPER_ROW", Some(Triangle { upper: true, diagonal: false })),
    ("LOWER_ROW", Some(Triangle { upper: false, diagonal: false })),
    ("UPPER_DIAG_ROW", Some(Triangle { upper: true, diagonal: true })),
    ("LOWER_DIAG_ROW", Some(Triangle { upper: false, diagonal: true })),
    ("UPPER_COL", Some(Triangle { upper: false, diagonal: false })),
    ("LOWER_COL", Some(Triangle { upper: true, diagonal: false })),
    ("UPPER_DIAG_COL", Some(Triangle { upper: false, diagonal: true })),
    ("LOWER_DIAG_COL", Some(Triangle { upper: true, diagonal: true })),
];

/// Reads the matrix. Also returns the name of its layout, and a warning if a full matrix was a padded triangle and has
/// been mirrored.
pub(super) fn read(
    document: &Document,
    cities: usize,
    options: &ReadOptions,
) -> Result<(Matrix, &'static str, Option<Warning>), ReadError> {
    Square::check(cities)?;
    let (name, line) = document.word("EDGE_WEIGHT_FORMAT").ok_or(Fault::Missing("EDGE_WEIGHT_FORMAT"))?;
    let unsupported =
        || Fault::Unsupported { what: "EDGE_WEIGHT_FORMAT", name: name.as_str().into() }.on_line(line);
    let &(layout, triangle) = LAYOUTS.iter().find(|(layout, _)| *layout == name).ok_or_else(unsupported)?;
    let section = document.section("EDGE_WEIGHT_SECTION").ok_or(Fault::Missing("EDGE_WEIGHT_SECTION"))?;

    let expected = triangle.map_or(cities * cities, |triangle| triangle.cells(cities));
    let (mut values, mut found, no_edge) = (Vec::new(), 0, options.no_edge_number());
    // TSPLIB's own files of the type SOP repeat the number of cities before the matrix.
    let kind = document.word("TYPE").unwrap_or_default().0;
    let is_count =
        |(word, _): (&str, usize)| word.parse() == Ok(cities) && section.words().count() == expected + 1;
    let has_count = kind == "SOP" && section.words().next().is_some_and(is_count);
    for (word, line) in section.words().skip(has_count.into()) {
        let value = word.parse().ok().filter(|&value: &f64| value > f64::NEG_INFINITY);
        let value = value.ok_or_else(|| Fault::expected("a distance", word).on_line(line))?;
        found += 1;
        if found <= expected {
            values.push(if Some(value) == no_edge { f64::INFINITY } else { value });
        }
    }
    if found != expected {
        return Err(Fault::WeightCount { layout, cities, expected, found }.into());
    }
    let Some(triangle) = triangle else {
        let mut square = Square::new(cities, values);
        let is_directed = kind == "ATSP" || routes::needed_section(&kind).is_some();
        let warning = (!is_directed).then(|| square.mirror(options)?.1).flatten();
        if options.transpose {
            square.transpose();
        }
        return Ok((Matrix::full(cities, square.into_values())?, layout, warning));
    };
    Ok((triangle.matrix(cities, &values)?, layout, None))
}
