//! An array of numbers whose shape says what it is: points, a square matrix, or SciPy's condensed one.

use tspfarm_core::{Costs, Instance, Labels, Metric};

use crate::{
    Format, Loaded, Place, ReadError, ReadOptions, Setting,
    costs::{Square, Triangle},
    error::Fault,
    route, table,
};

/// Reads an array of numbers, given row by row. An array of up to three columns is coordinates, with latitude first
/// on the Earth. A wider square is a matrix, and an array of one dimension is a condensed matrix in the order of
/// SciPy's `pdist`. The options' `format` overrides that. Unlike in a table, no row or column is taken for labels.
pub fn read_array(
    shape: &[usize],
    values: Vec<f64>,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    if shape.iter().try_fold(1, |count: usize, &size| count.checked_mul(size)) != Some(values.len()) {
        return Err(Fault::Damaged("an array", "its size is not that of its shape".into()).into());
    }
    let read = match (shape, options.implied_format()) {
        (&[_, columns @ 1..=3], None | Some(Format::Points)) => points(columns, &values, name, options),
        (_, None | Some(Format::Matrix)) => matrix(shape, values, name, options),
        _ => Err(Fault::expected(
            "a row of up to three coordinates for each point",
            &format!("the shape {shape:?}"),
        )
        .into()),
    };
    route::conclude(read?, options)
}

/// Makes an instance of an array that has a point in each row, with this many `columns` of coordinates.
fn points(columns: usize, values: &[f64], name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let metric =
        options.metric.unwrap_or(if options.lon_first { Metric::GreatCircle } else { Metric::Euclidean });
    let is_on_earth = metric == Metric::GreatCircle;
    if is_on_earth && columns != 2 {
        return Err(Fault::expected("two columns, latitude and longitude", &format!("{columns}")).into());
    }
    let point = |row: &[f64]| {
        let mut point = [0.0; 3];
        point[..columns].copy_from_slice(row);
        point.swap(0, usize::from(is_on_earth && options.lon_first));
        point
    };
    let points: Vec<_> = values.chunks(columns).map(point).collect();
    if let Some(fault) =
        points.iter().filter(|_| is_on_earth).find_map(|point| table::check_angles(point).err())
    {
        return Err(ReadError::from(fault).with_only(Setting::LonFirst.any()));
    }
    Ok(Loaded::new(Instance::new(name, Costs::Points(metric, points))?))
}

/// The number of cities of a condensed matrix with `pairs` values, or `None` if no matrix has that many.
pub(crate) fn cities_of(pairs: usize) -> Option<usize> {
    let n = pairs.checked_mul(2)?.isqrt() + 1;
    (n.checked_mul(n - 1)? / 2 == pairs).then_some(n)
}

/// Makes an instance of an array that is a square matrix, or SciPy's condensed upper triangle.
pub(super) fn matrix(
    shape: &[usize],
    values: Vec<f64>,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let understood = match *shape {
        [pairs] if let Some(n) = cities_of(pairs) => {
            Square::check(n)?;
            Triangle { upper: true, diagonal: false }.understand(n, values, options)?
        }
        [n, columns] if n == columns => {
            Square::check(n)?;
            Square::new(n, values).understand(options, |row| Place::Row(row + 1))?
        }
        _ => {
            return Err(Fault::expected(
                "a square matrix or a condensed one",
                &format!("the shape {shape:?}"),
            )
            .into());
        }
    };
    understood.load(name, Labels::default(), |shape| format!("NumPy array, {shape}"))
}
