//! A table with a city in each row.
//!
//! `start` finds the rows, `columns` the coordinates, and `naming` the ids and names. `degrees` reads latitude and
//! longitude, and `pairs` reads coordinates that share a cell. `times` and `order` read the rules of a route.

mod columns;
mod degrees;
mod naming;
mod order;
mod pairs;
mod start;
mod time_headings;
mod times;

use std::collections::HashSet;

pub(crate) use degrees::check_angles;
pub(super) use start::records;
pub(crate) use time_headings::is_rule_heading;
pub(super) use time_headings::is_sure_heading;
use tspfarm_core::{Costs, Detail, Instance, Labels, Metric, Point, Rules};

use self::{columns::Coordinates, naming::Naming, pairs::Placed, times::TimeColumns};
use super::{
    cell::{kinds::is_any, labels::is_total, marks},
    ragged,
    records::Records,
    surroundings,
};
use crate::{Loaded, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

/// The most cells of other columns that an instance keeps for its tour's sheet.
const MOST_DETAILS: usize = 1_000_000;

/// Makes an instance of rows that each hold a city: finds the columns of coordinates, ids, names and rules, and reads
/// them. The stops need no coordinates if the options have a matrix for them.
pub(super) fn read(mut records: Records, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let mut id = naming::named_id(&records, options)?;
    let matrix = options.route.distances.as_ref().or(options.route.travel_times.as_ref());
    let coordinates = match columns::find(&records, &mut id, options) {
        Err(_)
            if matrix.is_some() && records.headings.as_ref().is_some_and(|it| it.coordinates().is_none()) =>
        {
            None
        }
        found => Some(found?),
    };
    let columns = coordinates.as_ref().map(Coordinates::columns).unwrap_or_default();
    let times = TimeColumns::find(&records, &[&*columns, id.as_slice()].concat(), options)?;
    let mut of_rules: Vec<usize> = times.of_windows().into_iter().chain(times.service).collect();
    let of_order = (0..records.width).filter(|&column| order::may_be_column(&records, column));
    let taken: Vec<usize> = columns.iter().chain(&of_rules).copied().chain(of_order).collect();
    let mut naming = Naming::find(&records, id, &taken, options)?;
    let used = |naming: &Naming, of_rules: &[usize]| {
        [&columns, naming.id.as_slice(), naming.name.as_slice(), of_rules].concat()
    };
    ragged::check(&mut records, &used(&naming, &of_rules), &columns, options)?;

    let placed = coordinates.as_ref().map(|it| checked_points(&mut records, it, options)).transpose()?;
    let labels = naming.read(&mut records, options)?;
    let (draft, order) =
        (times.read(&records)?, order::read(&records, &used(&naming, &of_rules), &labels, options)?);
    of_rules.extend(&order.columns);
    let unused = records.account_for_columns(&used(&naming, &of_rules));
    let warnings =
        [totals_warning(&records), matrix_warning(&records, &labels), order.warning].into_iter().flatten();
    let warnings: Vec<_> = warnings.chain(times.doubts(&records, &unused)).collect();
    records.warnings.extend(warnings);

    let mut roles = coordinates.as_ref().map(Coordinates::roles).unwrap_or_default();
    let [id, names, service] = [naming.id, naming.name, times.service].map(Vec::from_iter);
    roles.extend([
        ("id", id),
        ("name", names),
        ("hours", times.of_windows()),
        ("service", service),
        ("order", order.columns),
    ]);
    let (costs, distances, mark) = match (placed, matrix) {
        (Some(Placed { points, are_angles, mark }), _) => {
            let metric =
                options.metric.unwrap_or(if are_angles { Metric::GreatCircle } else { Metric::Euclidean });
            let distances = if metric == Metric::GreatCircle {
                "great-circle km".into()
            } else {
                format!("{metric:?} distances")
            };
            (Costs::Points(metric, points), distances, mark)
        }
        (None, matrix) => {
            let (matrix, _) =
                matrix.ok_or(Fault::Missing("a matrix"))?.between(&labels, records.len(), 1.0)?;
            (Costs::Matrix(matrix), "no coordinates".into(), '.')
        }
    };
    let has_rules = !times.of_windows().is_empty() || !order.precedences.is_empty();
    let has_rules = has_rules || options.route.concerns_time() && !options.route.ignore_rules;
    let rules = Rules { start: has_rules.then(|| depot(&records)).flatten(), ..Rules::default() };
    let details = details(&mut records, &of_rules, &unused);
    let instance = Instance::new(name, costs)?
        .with_labels(labels)?
        .with_details(details)?
        .with_description(surroundings::describe(&records.notes, holds(&records, roles, distances), mark));
    let instance =
        if has_rules { instance.with_rules(rules)?.with_precedences(order.precedences)? } else { instance };
    let mut loaded = Loaded::new(instance).warn(records.warnings);
    loaded.pending.draft = draft.map(Box::new);
    Ok(loaded)
}

/// Gives an instance the hours and the order that stand beside its matrix, whose rows are the `records`.
pub(super) fn with_rules(
    mut loaded: Loaded,
    records: &Records,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let labels = loaded.instance.labels();
    let names: HashSet<&str> = labels.names.iter().flatten().map(String::as_str).collect();
    let mut used: Vec<usize> =
        (0..records.width).filter(|&column| names.contains(records.heading(column))).collect();
    let times = TimeColumns::find(records, &used, options)?;
    let mut of_rules: Vec<usize> = times.of_windows().into_iter().chain(times.service).collect();
    used.extend(&of_rules);
    let order = order::read(records, &used, labels, options)?;
    of_rules.extend(order.columns);
    loaded.pending.draft = times.read(records)?.map(Box::new);
    if !of_rules.is_empty() {
        let names: Vec<_> = of_rules.iter().map(|&column| records.column_name(column)).collect();
        loaded = loaded.note(&format!("rules from {}", names.join(" + ")));
    }
    let unused = (0..records.width).filter(|column| !used.contains(column) && !of_rules.contains(column));
    let unused = unused
        .map(|column| records.heading(column))
        .filter(|it| !options.route.ignore_rules && is_rule_heading(it));
    Ok(loaded
        .without("column", unused)
        .warn(order.warning)
        .map(|instance| instance.with_precedences(order.precedences))?)
}

/// Reads each row's point, refuses those that are not on the Earth, and warns of doubtful ones.
fn checked_points(
    records: &mut Records,
    coordinates: &Coordinates,
    options: &ReadOptions,
) -> Result<Placed, ReadError> {
    let placed = place(records, coordinates, options)?;
    if placed.are_angles {
        let mut points = placed.points.iter().zip(0..);
        points.try_for_each(|(point, row)| check_angles(point).map_err(|it| it.at(records.place(row))))?;
        records.warnings.extend(null_island_warning(records, &placed.points));
    } else if options.metric.is_none() && (coordinates.columns().len() == 2 || records.geometry().is_some()) {
        records.warnings.extend(degrees_warning(&placed.points));
    }
    Ok(placed)
}

/// The row that is called the depot, if just one is. Only a column in which that word occurs once counts, since others
/// may say which depot serves each stop.
fn depot(records: &Records) -> Option<u32> {
    let of_column = |column| {
        let is_depot = |&row: &usize| {
            records.cell(row, column).as_text().is_some_and(|text| is_any(text, &["depot", "dépôt"]))
        };
        let mut rows = (0..records.len()).filter(is_depot);
        rows.next().filter(|_| rows.next().is_none() && !order::is_heading(records.heading(column)))
    };
    (0..records.width).find_map(of_column).map(|row| row as u32)
}

/// Copies the columns `of_rules` and the `unused` ones for the tour's sheet, unless they are too large.
fn details(records: &mut Records, of_rules: &[usize], unused: &[usize]) -> Vec<Detail> {
    let mut columns = [of_rules, unused].concat();
    if columns.len() * records.len() > MOST_DETAILS {
        records.notes.push("too large to keep its other columns for a sheet".into());
        columns.clear();
    }
    columns.sort_unstable();
    let detail = |column: usize| {
        let heading = Some(records.heading(column)).filter(|heading| !heading.is_empty());
        let cells = records.column(column).map(|cell| cell.shown().into_owned()).collect();
        let mut detail =
            Detail::new(heading.map_or_else(|| records.column_name(column), String::from), cells);
        detail.is_rule = of_rules.contains(&column);
        detail
    };
    columns.into_iter().map(detail).collect()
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
fn holds(records: &Records, roles: Vec<(&str, Vec<usize>)>, distances: String) -> String {
    let words = |(role, columns): (&str, Vec<usize>)| match columns[..] {
        [column] if records.heading(column).eq_ignore_ascii_case(role) => role.into(),
        _ => format!(
            "{role} from {}",
            columns.iter().map(|&it| records.column_name(it)).collect::<Vec<_>>().join(" + ")
        ),
    };
    let roles = roles.into_iter().filter(|(_, columns)| !columns.is_empty());
    roles.map(words).chain([distances]).collect::<Vec<_>>().join(", ")
}
