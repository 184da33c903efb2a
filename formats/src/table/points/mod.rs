//! A table with a city in each row.
//!
//! `start` finds the rows, `columns` the coordinates, and `naming` the ids and names. `degrees` reads latitude and
//! longitude, and `pairs` reads coordinates that share a cell.

mod columns;
mod degrees;
mod naming;
mod pairs;
mod start;

pub(crate) use degrees::check_angles;
pub(super) use start::records;
use tspfarm_core::{Costs, Instance, Labels, Metric, Point};

use self::{columns::Coordinates, naming::Naming, pairs::Placed};
use super::{
    cell::{labels::is_total, marks},
    ragged,
    records::Records,
    surroundings,
};
use crate::{Loaded, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

/// Makes an instance of rows that each hold a city: finds the columns of coordinates, ids and names, and reads them.
pub(super) fn read(mut records: Records, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let mut id = naming::named_id(&records, options)?;
    let coordinates = columns::find(&records, &mut id, options)?;
    let columns = coordinates.columns();
    let mut naming = Naming::find(&records, id, &columns, options)?;
    let used =
        |naming: &Naming| columns.iter().copied().chain(naming.id).chain(naming.name).collect::<Vec<_>>();
    ragged::check(&mut records, &used(&naming), &columns, options)?;

    let Placed { points, are_angles, mark } = place(&mut records, &coordinates, options)?;
    if are_angles {
        points
            .iter()
            .zip(0..)
            .try_for_each(|(point, row)| check_angles(point).map_err(|it| it.at(records.place(row))))?;
        records.warnings.extend(null_island_warning(&records, &points));
    } else if options.metric.is_none() && (columns.len() == 2 || records.geometry().is_some()) {
        records.warnings.extend(degrees_warning(&points));
    }
    let labels = naming.read(&mut records, options)?;
    records
        .warnings
        .extend([totals_warning(&records), matrix_warning(&records, &labels)].into_iter().flatten());
    records.account_for_columns(&used(&naming));

    let metric = options.metric.unwrap_or(if are_angles { Metric::GreatCircle } else { Metric::Euclidean });
    let description =
        surroundings::describe(&records.notes, holds(&records, &coordinates, &naming, metric), mark);
    let instance = Instance::new(name, Costs::Points(metric, points))?.with_labels(labels)?;
    Ok(Loaded::new(instance.with_description(description)).warn(records.warnings))
}

/// Reads each row's point.
fn place(
    records: &mut Records,
    coordinates: &Coordinates,
    options: &ReadOptions,
) -> Result<Placed, ReadError> {
    let mark = |records: &Records, are_angles| {
        let (columns, delimiter) = (coordinates.columns(), records.table().and_then(|table| table.delimiter));
        options
            .decimal_mark
            .map_or_else(|| marks::decimal_mark(records.texts(&columns), delimiter, are_angles), Ok)
    };
    match coordinates {
        Coordinates::Pairs(column) => pairs::read(records, *column, options),
        Coordinates::Angles { angles, as_plane } => {
            let mark = mark(records, !as_plane)?;
            let mut points = degrees::read(records, angles, mark)?;
            // In the plane, east is x.
            points.iter_mut().filter(|_| *as_plane).for_each(|point| point.swap(0, 1));
            Ok(Placed { points, are_angles: !as_plane, mark })
        }
        Coordinates::Plane(columns) => {
            let (mark, mut points) = (mark(records, false)?, vec![[0.0; 3]; records.len()]);
            for (row, point) in points.iter_mut().enumerate() {
                for (axis, &column) in columns.iter().enumerate() {
                    let (cell, expected) =
                        (records.cell(row, column), ["a number for x", "a number for y", "a number for z"]);
                    let error = || Fault::expected(expected[axis], &cell.shown()).at(records.place(row));
                    point[axis] = cell.number(mark).ok_or_else(error)?;
                }
            }
            Ok(Placed { points, are_angles: false, mark })
        }
    }
}

/// Warns if coordinates that are read as x and y in a plane look like latitude and longitude.
fn degrees_warning(points: &[Point]) -> Option<Warning> {
    let text = "x and y look like degrees, and are taken as coordinates in a plane";
    let warning = Warning::new(text).or_give(Setting::Metric.to("great-circle"));
    (0..2).any(|latitude| degrees::look_like_degrees(points, latitude)).then_some(warning)
}

/// Warns of cities at latitude and longitude 0,0, which is in the Atlantic. Maps and geocoders put a place there if its
/// position is not known.
fn null_island_warning(records: &Records, points: &[Point]) -> Option<Warning> {
    let mut rows = (0..points.len()).filter(|&row| points[row][..2] == [0.0, 0.0]);
    let place = records.place(rows.next()?);
    let which = match rows.count() {
        0 => "this place is".into(),
        more => format!("this place and {more} more are"),
    };
    Some(Warning::new(format!(
        "{place}: {which} at 0,0, which often stands for a missing position; the tour goes there"
    )))
}

/// Warns if the last row, which is read as a city, is labelled as a total.
fn totals_warning(records: &Records) -> Option<Warning> {
    let last = records.len() - 1;
    let mut texts = (0..records.row_len(last)).filter_map(|column| records.cell(last, column).as_text());
    let text = format!("{}: this looks like a row of totals, and is taken for a city", records.place(last));
    texts.any(|cell| is_total(cell) && !cell.eq_ignore_ascii_case("all")).then(|| Warning::new(text))
}

/// Warns if every city's name also heads a column, which suggests a matrix of costs that is not being used.
fn matrix_warning(records: &Records, labels: &Labels) -> Option<Warning> {
    let (headings, names) = records.headings.as_ref().zip(labels.names.as_ref())?;
    let is_matrix =
        names.len() > 2 && names.iter().all(|name| headings.iter().any(|heading| heading == name));
    is_matrix.then(|| {
        Warning::new("the columns that are named after the cities look like a matrix, and are not used")
    })
}

/// Says which columns were read as what, such as `latitude from "lat", longitude from "lon", great-circle km`.
fn holds(records: &Records, coordinates: &Coordinates, naming: &Naming, metric: Metric) -> String {
    let mut roles: Vec<(&str, Vec<usize>)> = match coordinates {
        Coordinates::Pairs(column) => vec![("coordinates", vec![*column])],
        Coordinates::Plane(columns) => {
            ["x", "y", "z"].into_iter().zip(columns.iter().map(|&it| vec![it])).collect()
        }
        Coordinates::Angles { angles: [latitude, longitude], as_plane } => match as_plane {
            true => vec![("x", longitude.columns().collect()), ("y", latitude.columns().collect())],
            false => {
                vec![("latitude", latitude.columns().collect()), ("longitude", longitude.columns().collect())]
            }
        },
    };
    roles.extend(
        [("id", naming.id), ("name", naming.name)]
            .into_iter()
            .filter_map(|(role, column)| Some((role, vec![column?]))),
    );
    let words = |(role, columns): (&str, Vec<usize>)| match columns[..] {
        [column] if records.heading(column).eq_ignore_ascii_case(role) => role.into(),
        _ => format!(
            "{role} from {}",
            columns.iter().map(|&it| records.column_name(it)).collect::<Vec<_>>().join(" + ")
        ),
    };
    let distances = if metric == Metric::GreatCircle {
        "great-circle km".into()
    } else {
        format!("{metric:?} distances")
    };
    roles.into_iter().map(words).chain([distances]).collect::<Vec<_>>().join(", ")
}
