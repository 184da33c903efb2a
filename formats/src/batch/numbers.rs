//! A line of numbers with a tour after it, as in the data sets that neural solvers are trained on:
//! `x1 y1 x2 y2 ... output t1 t2 ... t1`.
//!
//! Such data sets also hold points in space, and matrices row by row. The size of the tour tells which it is.

use std::io::{self, Write};

use tspfarm_core::{Costs, Instance};

use crate::{
    Format, LabelSides, Loaded, Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning,
    read_array, table::Table,
};

/// The word that separates a line's numbers from its tour.
const OUTPUT: &str = "output";

/// Whether a line begins with at least two numbers, followed by the word `output` that announces a tour.
pub(super) fn has_tour(line: &str) -> bool {
    let numbers = line.split_whitespace().take_while(|word| word.parse::<f64>().is_ok()).count();
    numbers >= 2 && line.split_whitespace().nth(numbers) == Some(OUTPUT)
}

/// Reads the instance in one line of numbers. The line's tour, if any, only gives the number of cities, and is checked.
pub(super) fn parse(line: &str, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let number = |word: &str| word.parse().map_err(|_| Fault::expected("a coordinate or a cost", word));
    let city = |word: &str| word.parse().map_err(|_| Fault::expected("a city's number in the tour", word));
    let mut words = line.split_whitespace();
    let values: Vec<f64> =
        words.by_ref().take_while(|&word| word != OUTPUT).map(number).collect::<Result<_, _>>()?;
    let mut tour: Vec<u32> = words.map(city).collect::<Result<_, _>>()?;
    if tour.len() > 1 && tour.first() == tour.last() {
        tour.pop();
    }
    let cities = Some(tour.len()).filter(|&cities| cities > 0);
    let loaded = match options.implied_format() {
        Some(Format::Tsplib) => {
            return Err(Fault::Inapplicable("the format tsplib", "a line of numbers").into());
        }
        Some(Format::Edges) => read_edges(&values, name, options)?,
        format => {
            let (shape, format) = shape(&values, cities, format)?;
            let loaded = read_array(&shape, values, name, &options.holding(format))?;
            if format == Format::Points {
                loaded.note(&format!("points with {} coordinates", shape[1]))
            } else {
                loaded
            }
        }
    };
    let found = loaded.instance.cities();
    if let Some(declared) = cities.filter(|&cities| cities != found) {
        return Err(Fault::CityCount { declared, found, section: "the edges" }.into());
    }
    tour.sort_unstable();
    let is_tour = tour.first() <= Some(&1) && tour.windows(2).all(|two| two[1] - two[0] == 1);
    Ok(loaded.warn((!is_tour).then(|| Warning::new("the tour does not visit each city once"))))
}

/// Decides whether a line's numbers are points or a matrix, and gives that format with the array's shape. `cities` is
/// the size of the line's tour, and `format` what the user asked for.
fn shape(
    values: &[f64],
    cities: Option<usize>,
    format: Option<Format>,
) -> Result<(Vec<usize>, Format), ReadError> {
    let (count, side) = (values.len(), values.len().isqrt());
    let is_square = side * side == count;
    let unclear = |points: String| {
        let text = format!("these {count} numbers may be {points}, or a matrix of {side} cities");
        Err(ReadError::ambiguous(text, Setting::Format, &["points", "matrix"]))
    };
    let (may_be_points, may_be_matrix) = (format != Some(Format::Matrix), format != Some(Format::Points));
    let has_diagonal =
        is_square && side > 2 && values.iter().step_by(side + 1).all(|&cell| cell == values[0]);
    match cities {
        Some(3) if count == 9 && format.is_none() && has_diagonal => unclear("3 points in space".into()),
        Some(n) if may_be_points && (count == 2 * n || count == 3 * n) => {
            Ok((vec![n, count / n], Format::Points))
        }
        Some(n) if may_be_matrix && is_square && side == n => Ok((vec![n, n], Format::Matrix)),
        Some(n) if !may_be_points && count == n * (n - 1) / 2 => Ok((vec![count], Format::Matrix)),
        Some(n) => {
            let expected = match format {
                None => "2 or 3 coordinates for each city of the tour, or a square matrix",
                Some(Format::Matrix) => "a matrix of as many cities as the tour has",
                Some(_) => "2 or 3 coordinates for each city of the tour",
            };
            Err(Fault::expected(expected, &format!("{count} numbers and a tour of {n} cities")).into())
        }
        None if !may_be_points => {
            Ok((if is_square { vec![side, side] } else { vec![count] }, Format::Matrix))
        }
        None if may_be_matrix && has_diagonal => unclear("points in a plane".into()),
        None if count % 2 == 0 => Ok((vec![count / 2, 2], Format::Points)),
        None => Err(Fault::expected("an x and a y for each city", &format!("{count} numbers")).into()),
    }
}

/// Reads a line's numbers as a list of edges. Each three numbers are an edge's two ends and its cost.
fn read_edges(values: &[f64], name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let (edges, []) = values.as_chunks::<3>() else {
        return Err(Fault::expected(
            "two ends and a cost for each edge",
            &format!("{} numbers", values.len()),
        )
        .into());
    };
    let mut table = Table::new("numbers", Place::Item);
    edges
        .iter()
        .zip(1..)
        .try_for_each(|(edge, item)| table.push_row(edge.map(|number| number.to_string()), item))?;
    table.read(name, &ReadOptions { labels: Some(LabelSides::None), ..options.clone() })
}

/// Writes an instance and its tour as `x1 y1 x2 y2 ... output t1 t2 ... t1`. Cities are counted from 1, and a path does
/// not repeat its first. Writes nothing, and returns false, unless the instance has points in a plane.
pub fn write_line(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<bool> {
    let points = match instance.costs() {
        Costs::Points(_, points) if points.iter().all(|point| point[2] == 0.0) => points,
        _ => return Ok(false),
    };
    points.iter().try_for_each(|[x, y, _]| write!(out, "{x} {y} "))?;
    write!(out, "{OUTPUT}")?;
    order
        .iter()
        .chain(order.first().filter(|_| !instance.rules().open))
        .try_for_each(|city| write!(out, " {}", city + 1))?;
    writeln!(out).map(|()| true)
}
