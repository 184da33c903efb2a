//! Points whose coordinates share one cell: which comes first, and whether they are degrees.

use tspfarm_core::Point;

use super::degrees::{Letters, look_like_degrees};
use crate::{
    ReadError, ReadOptions, Setting,
    error::Fault,
    loaded::Warning,
    reference_system,
    table::{
        cell::{
            Cell,
            angles::{self, DEGREES},
            marks,
            pair::{Pair, is_shape, pair},
        },
        headings::words,
        records::Records,
    },
};

/// The points that were read from a table, one for each row, and how their coordinates were understood.
pub(super) struct Placed {
    /// Each row's coordinates, with latitude first if they are angles.
    pub(super) points: Vec<Point>,
    /// Whether the coordinates are latitude and longitude in degrees.
    pub(super) are_angles: bool,
    /// The decimal mark of the text.
    pub(super) mark: char,
}

/// A column of coordinate pairs as it is written, before it is decided which number is which and whether they are
/// degrees.
struct Written {
    points: Vec<Point>,
    mark: char,
    letters: Letters,
    /// Whether longitude, or x, comes first, if the cells show it.
    lon_first: Option<bool>,
    /// Whether the coordinates are degrees, if the cells or their reference system show it.
    are_angles: Option<bool>,
    /// Whether the cells are geometries, whose order is fixed even if they are not degrees.
    are_geometries: bool,
}

/// Reads the points from a column that has both coordinates in each cell, and decides which comes first and whether
/// they are degrees. Except in a data frame, rows with a line or an area are left out.
pub(super) fn read(records: &mut Records, column: usize, options: &ReadOptions) -> Result<Placed, ReadError> {
    let written = match records.geometry().filter(|&(geometry, _)| geometry == column) {
        Some((_, are_angles)) => {
            let point = |cell| if let Cell::Point(point) = cell { Some(*point) } else { None };
            let (points, letters): (Vec<_>, _) =
                (records.column(column).filter_map(point).collect(), Letters::default());
            // With no reference system, geometries are in a plane unless they are plainly on a map.
            let are_angles = are_angles.or_else(|| (!look_like_degrees(&points, 1)).then_some(false));
            Written { points, mark: '.', letters, lon_first: Some(true), are_angles, are_geometries: true }
        }
        None => {
            leave_out_shapes(records, column)?;
            parse(records, column, options)?
        }
    };
    let Written { mut points, mark, letters, .. } = written;
    let heading = words(&records.heading(column).replace(['(', '['], " ")).concat();
    let said_lon_first =
        heading.find("lat").zip(heading.find("lon").or(heading.find("lng"))).map(|(lat, lon)| lon < lat);
    let known_lon_first = written.lon_first.or(options.lon_first.then_some(true)).or(said_lon_first);
    let lon_first = known_lon_first.unwrap_or_else(|| !fit(&points, 0) && look_like_degrees(&points, 1));
    let known_angles = options.metric.map(|metric| metric.is_geographic()).or(written.are_angles).or(
        match known_lon_first {
            _ if written.are_geometries => None,
            Some(_) => Some(true),
            None => (heading == "xy").then_some(false),
        },
    );
    let has_decimals = || points.iter().flatten().any(|value| value.fract() != 0.0);
    let are_angles = known_angles.unwrap_or_else(|| has_decimals() && fit(&points, usize::from(lon_first)));
    if !are_angles {
        return Ok(Placed { points, are_angles, mark });
    } else if known_lon_first.is_none()
        || known_angles.is_none() && (records.geometry().is_some() || !look_like_degrees(&points, 1))
    {
        let order = if lon_first { "longitude, then latitude" } else { "latitude, then longitude" };
        let warning = Warning::new(format!("each cell's two numbers are taken for {order}"));
        let warning = if lon_first { warning } else { warning.or_give(Setting::LonFirst.any()) };
        records.warnings.push(warning.or_give(Setting::Metric.to("euclidean")));
    }
    for point in &mut points {
        *point = if lon_first { [point[1], point[0], 0.0] } else { [point[0], point[1], 0.0] };
    }
    letters.settle(records, column, &mut points);
    Ok(Placed { points, are_angles, mark })
}

/// Whether all points are within the range of angles, given the axis that would be latitude.
fn fit(points: &[Point], latitude: usize) -> bool {
    points.iter().all(|point| point[latitude].abs() <= 90.0 && point[1 - latitude].abs() <= 180.0)
}

/// Leaves out, with a warning, a table's rows whose cell in `column` is a line or an area. A data frame keeps all its
/// rows, so that a tour's positions are positions in the frame.
fn leave_out_shapes(records: &mut Records, column: usize) -> Result<(), ReadError> {
    let has_shape = |&row: &usize| records.cell(row, column).as_text().is_some_and(is_shape);
    let shapes: Vec<_> = (0..records.len()).filter(has_shape).collect();
    let Some(&first) = shapes.first().filter(|_| records.table().is_some()) else { return Ok(()) };
    let text = format!(
        "{}: lines and areas are no cities, so this row is left out ({} in all)",
        records.place(first),
        shapes.len()
    );
    records.warnings.push(Warning::new(text));
    records.leave_out(shapes, "non-point shape")
}

/// Parses a column whose cells each hold both coordinates as text. All cells must have the form of the first.
fn parse(records: &Records, column: usize, options: &ReadOptions) -> Result<Written, ReadError> {
    let unpaired =
        |row| Fault::expected("two coordinates", &records.cell(row, column).shown()).at(records.place(row));
    let split = |row| records.cell(row, column).as_text().and_then(pair).ok_or_else(|| unpaired(row));
    let pairs: Vec<Pair> = (0..records.len()).map(split).collect::<Result<_, _>>()?;
    let parts =
        pairs.iter().zip(0..).flat_map(|(pair, row)| pair.parts.map(|part| (part, records.place(row))));
    let mark = options.decimal_mark.map_or_else(|| marks::decimal_mark(parts, None, true), Ok)?;
    let starts_east =
        |pair: &Pair| angles::angle(pair.parts[0], mark)?.1.map(|letter| !matches!(letter, 'N' | 'S'));
    let (first, mut points, mut letters) = (&pairs[0], Vec::with_capacity(pairs.len()), Letters::default());
    let lon_first = starts_east(first);
    for (pair, row) in pairs.iter().zip(0..) {
        let is_like_first =
            pair.is_wkt == first.is_wkt && pair.srid == first.srid && starts_east(pair) == lon_first;
        let angle = |part| angles::angle(part, mark).filter(|_| is_like_first).ok_or_else(|| unpaired(row));
        let (a, b, z) = (angle(pair.parts[0])?, angle(pair.parts[1])?, pair.z.map(angle).transpose()?);
        letters.note(row, if lon_first == Some(true) { a.1 } else { b.1 });
        points.push([a.0, b.0, z.map_or(0.0, |z| z.0)]);
    }
    let are_angles = match first.srid {
        Some(srid) => reference_system::is_geographic(srid, !fit(&points, 1)),
        None => first.parts[0].contains(DEGREES).then_some(true),
    };
    let lon_first = lon_first.or(first.is_wkt.then_some(true));
    Ok(Written { points, mark, letters, lon_first, are_angles, are_geometries: first.is_wkt })
}
