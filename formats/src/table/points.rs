//! A table with a city in each row.

use std::collections::HashMap;

use tspfarm_core::{Costs, Ids, Instance, Labels, Metric, Point};

use super::{
    Row, Table, angles,
    columns::{self, Found},
    labels::{ids, is_total},
    numbers, pairs,
};
use crate::{Loaded, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

pub(super) fn read(table: &Table, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let mut found = columns::find(table, options)?;
    let rows = table.rows(found.first..table.len());
    let width = found.header.unwrap_or_else(|| table.row(found.first)).len();
    // In a row with cells to spare, an unquoted delimiter may have moved the coordinates.
    if let Some(row) = rows.clone().find(|row| row.len() > width && table.delimiter.is_some()) {
        return Err(row.miscounted(width));
    }
    let mut warnings = Vec::from_iter(found.doubt.take());
    let (points, mark) = if let [column] = found.coordinates[..] {
        let heading = found.header.map_or("", |header| header.cell(column));
        let paired = pairs::read(rows.clone(), column, heading, options)?;
        found.are_angles = paired.are_angles;
        warnings.extend(paired.doubt);
        (paired.points, paired.mark)
    } else {
        let cells = rows
            .clone()
            .flat_map(|row| found.coordinates.iter().map(move |&column| (row.cell(column), row.place)));
        let mark = options
            .decimal_mark
            .map_or_else(|| numbers::decimal_mark(cells, table.delimiter, found.are_angles), Ok)?;
        let points = rows.clone().map(|row| point(row, &found, mark).map_err(|fault| fault.at(row.place)));
        (points.collect::<Result<Vec<_>, _>>()?, mark)
    };
    if options.metric.is_none() && found.coordinates.len() == 2 && !found.are_angles {
        warnings.extend(degrees_warning(&points));
    }
    if let Some((row, first)) = found.id.and_then(|column| unusable_id(rows.clone(), column)) {
        let fault = match first {
            Some(first) => Fault::RepeatedId(row.cell(found.id.unwrap_or_default()).into(), first.place),
            None => Fault::Missing("the id"),
        };
        if options.columns.id.is_some() {
            return Err(fault.at(row.place));
        }
        found.name = found.name.or(found.id);
        found.id = None;
        warnings.push(Warning::new(format!("{}; the column is not used as ids", fault.at(row.place))));
    }
    let texts = |column: usize| rows.clone().map(move |row| row.cell(column));
    let labels = Labels {
        ids: found.id.map_or(Ids::Counted, |column| ids(texts(column))),
        names: found
            .name
            .filter(|&column| texts(column).any(|name| !name.is_empty()))
            .map(|column| texts(column).map(String::from).collect()),
    };
    let last = table.row(table.len() - 1);
    if last.cells().any(|cell| is_total(cell) && !cell.eq_ignore_ascii_case("all")) {
        let text = format!("{}: this looks like a row of totals, and is taken for a city", last.place);
        warnings.push(Warning::new(text));
    }
    if let Some((header, names)) =
        found.header.zip(labels.names.as_ref()).filter(|(_, names)| names.len() > 2)
        && names.iter().all(|name| header.cells().any(|heading| heading == name))
    {
        warnings.push(Warning::new(
            "the columns that are named after the cities look like a matrix, and are not used",
        ));
    }
    let titles = found.first - usize::from(found.header.is_some());
    // Above a header, a title is plainly one. With no header it might have been meant as a city.
    let skipped = table
        .rows(0..titles)
        .filter(|row| found.header.is_none() && row.shown() != (table.len() - titles).to_string());
    warnings.extend(skipped.take(3).map(Row::skipped));

    let metric =
        options.metric.unwrap_or(if found.are_angles { Metric::GreatCircle } else { Metric::Euclidean });
    let description = table.describe(holds(&found, metric), mark, titles);
    let instance = Instance::new(name, Costs::Points(metric, points))?
        .with_labels(labels)?
        .with_description(description);
    Ok(Loaded::new(instance).warn(warnings))
}

fn degrees_warning(points: &[Point]) -> Option<Warning> {
    let text = "x and y look like degrees, and are taken as coordinates in a plane";
    let warning = Warning::new(text).or_give(Setting::Metric.to("great-circle"));
    (0..2).any(|latitude| angles::look_like_degrees(points, latitude)).then_some(warning)
}

fn point(row: Row, found: &Found, mark: char) -> Result<Point, Fault> {
    let mut point = [0.0; 3];
    for (axis, &column) in found.coordinates.iter().enumerate() {
        let (cell, hemispheres) = (row.cell(column), if axis == 0 { ['N', 'S'] } else { ['E', 'W'] });
        let angle = || {
            angles::angle(cell, mark).filter(|(_, letter)| {
                found.are_angles && letter.is_none_or(|letter| hemispheres.contains(&letter))
            })
        };
        let expected = if found.are_angles {
            ["a latitude", "a longitude", ""]
        } else {
            ["a number for x", "a number for y", "a number for z"]
        };
        let value = numbers::number(cell, mark).or_else(|| Some(angle()?.0));
        point[axis] = value.ok_or_else(|| Fault::expected(expected[axis], cell))?;
        if found.hemispheres[axis].is_some_and(|column| matches!(row.cell(column), "S" | "W")) {
            point[axis] = -point[axis].abs();
        }
    }
    if found.are_angles {
        check_angles(&point)?;
    }
    Ok(point)
}

pub(crate) fn check_angles(&[latitude, longitude, _]: &Point) -> Result<(), Fault> {
    match (latitude.abs() > 90.0, longitude.abs() > 360.0) {
        (true, _) => Err(Fault::Latitude(latitude)),
        (_, true) => Err(Fault::Longitude(longitude)),
        _ => Ok(()),
    }
}

/// The first row whose id is empty, or the same as that of an earlier row, which comes too.
fn unusable_id<'a>(
    rows: impl Iterator<Item = Row<'a>> + Clone,
    column: usize,
) -> Option<(Row<'a>, Option<Row<'a>>)> {
    // Ids mostly rise, which spares the hashing.
    let keys = rows.clone().map(|row| (row.cell(column).len(), row.cell(column)));
    if [(0, "")].into_iter().chain(keys).is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut seen = HashMap::new();
    rows.map(|row| (row, seen.insert(row.cell(column), row)))
        .find(|(row, first)| first.is_some() || row.cell(column).is_empty())
}

/// Such as "latitude and longitude from lat and lon, great-circle km, names from city".
fn holds(found: &Found, metric: Metric) -> String {
    let header = found.header;
    let heading = |column: usize| {
        header.map_or(format!("column {}", column + 1), |header| format!("{:?}", header.cell(column)))
    };
    let roles = match found.coordinates.len() {
        1 => ["coordinates", "", ""],
        _ if found.are_angles => ["latitude", "longitude", ""],
        _ => ["x", "y", "z"],
    };
    let coordinates = roles.into_iter().zip(found.coordinates.iter().copied());
    let all = coordinates.chain(found.id.map(|id| ("id", id))).chain(found.name.map(|name| ("name", name)));
    let is_called = |role: &str, column: usize| {
        header.is_some_and(|header| header.cell(column).eq_ignore_ascii_case(role))
    };
    let mut parts: Vec<_> =
        all.map(|(role, column)| {
            if is_called(role, column) { role.into() } else { format!("{role} from {}", heading(column)) }
        })
        .collect();
    parts.push(if found.are_angles { "great-circle km".into() } else { format!("{metric:?} distances") });
    parts.join(", ")
}
