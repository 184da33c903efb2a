//! Instances and tours as TSPLIB text.

use std::io::{self, Write};

use tspfarm_core::{Costs, Instance, Label, MAX_MATRIX_CITIES, Metric, Point};

use super::METRICS;

/// The most cities for which the paper's metric, which other programs lack, is written out as a matrix. That takes
/// about 12 MB.
const MATRIX_CITIES: usize = 2000;

/// Writes an instance's costs, input order and fixed edges as a TSPLIB file, with the cities numbered from 1.
///
/// Metrics that TSPLIB lacks become a matrix. The exception is the paper's beyond 2,000 cities, which is written as
/// `HARS_2D`; only tspfarm reads that. A list of edges among more cities than a matrix may have is refused, as
/// is an instance with constraints.
pub fn write_tsplib(instance: &Instance, out: &mut dyn Write) -> io::Result<()> {
    let (n, directed) = (instance.cities(), instance.is_directed());
    if n > MAX_MATRIX_CITIES && matches!(instance.costs(), Costs::Matrix(_)) {
        return Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            "TSPLIB has no form for a weighted graph of this size",
        ));
    }
    if instance.is_constrained() {
        return Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            "hours and precedences are not written as TSPLIB",
        ));
    }
    let kind = if directed { "ATSP" } else { "TSP" };
    writeln!(out, "NAME: {}\nTYPE: {kind}\nDIMENSION: {n}", one_line(instance.name()))?;
    let (metric, points) = match instance.costs() {
        Costs::Points(metric, points) => (Some(*metric), Some(points.as_slice())),
        Costs::Matrix(_) => (None, instance.display()),
    };
    let named = METRICS
        .iter()
        .find(|(_, known)| Some(*known) == metric && (*known != Metric::Hars || n > MATRIX_CITIES));
    if let (Some((name, metric)), Some(points)) = (named, points) {
        writeln!(out, "EDGE_WEIGHT_TYPE: {name}\nNODE_COORD_SECTION")?;
        write_points(points, metric.dimensions(), out)?;
    } else {
        let layout = if directed { "FULL_MATRIX" } else { "LOWER_DIAG_ROW" };
        let display = if points.is_some() { "TWOD_DISPLAY" } else { "NO_DISPLAY" };
        writeln!(
            out,
            "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nDISPLAY_DATA_TYPE: {display}"
        )?;
        writeln!(out, "EDGE_WEIGHT_SECTION")?;
        for a in 0..n as u32 {
            for b in 0..if directed { n as u32 } else { a + 1 } {
                write!(out, " {}", instance.distance(a, b))?;
            }
            writeln!(out)?;
        }
        if let Some(points) = points {
            writeln!(out, "DISPLAY_DATA_SECTION")?;
            write_points(points, 2, out)?;
        }
    }
    let fixed: Vec<u32> = instance.rules().fixed_edges.iter().flat_map(|&(a, b)| [a, b]).collect();
    for (section, cities, per_line) in
        [("FIXED_EDGES_SECTION", &*fixed, 2), ("TOUR_SECTION", instance.input_order().unwrap_or_default(), 1)]
    {
        if !cities.is_empty() {
            writeln!(out, "{section}")?;
            for line in cities.chunks(per_line) {
                writeln!(
                    out,
                    "{}",
                    line.iter().map(|city| (city + 1).to_string()).collect::<Vec<_>>().join(" ")
                )?;
            }
            writeln!(out, "-1")?;
        }
    }
    writeln!(out, "EOF")
}

fn write_points(points: &[Point], dimensions: usize, out: &mut dyn Write) -> io::Result<()> {
    for (point, id) in points.iter().zip(1..) {
        write!(out, "{id}")?;
        point[..dimensions].iter().try_for_each(|coordinate| write!(out, " {coordinate}"))?;
        writeln!(out)?;
    }
    Ok(())
}

/// Writes a `.tour` file. It holds only numbers, so a city with a text id is written as its place in the input.
pub(crate) fn write_tour(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<()> {
    let shape = if instance.rules().open { " (open path)" } else { "" };
    writeln!(out, "NAME: {}.tour", one_line(instance.name()))?;
    writeln!(out, "COMMENT: Length = {}{shape}", instance.length_of(order))?;
    writeln!(out, "TYPE: TOUR\nDIMENSION: {}\nTOUR_SECTION", order.len())?;
    let counted = crate::tour::numbers_are_places(instance);
    for &city in order {
        writeln!(
            out,
            "{}",
            if counted { Label::Number(i64::from(city) + 1) } else { instance.labels().id(city) }
        )?;
    }
    writeln!(out, "-1\nEOF")
}

/// Replaces control characters by spaces, so that a name cannot break out of its line.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}
