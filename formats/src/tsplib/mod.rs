//! TSPLIB (Reinelt 1991): instances and tours.
//!
//! [`document`] splits a file into keys and sections, which may come in any order. This module gives them meaning,
//! with [`weights`] and [`edges`] for those two sections, [`routes`] for hours and precedences, and [`keywords`] for
//! the keys that a TSP does not need.

mod document;
mod edges;
mod keywords;
mod routes;
mod weights;
mod write;

use std::collections::HashMap;

use tspfarm_core::{
    Costs, Ids, Instance, InstanceError, Label, Labels, MAX_CITIES, Matrix, Metric, Point, Rules,
};
pub(crate) use write::write_tour;
pub use write::write_tsplib;

pub(crate) use self::document::looks_like_tsplib;
use self::document::{Document, Section};
use crate::{Columns, Loaded, Place, ReadError, ReadOptions, costs::Graph, error::Fault, loaded::Warning};

/// Each `EDGE_WEIGHT_TYPE` that is computed from coordinates. `HARS_2D`, the paper's metric, is our own addition.
const METRICS: [(&str, Metric); 11] = [
    ("EUC_2D", Metric::Euc2d),
    ("EUC_3D", Metric::Euc3d),
    ("CEIL_2D", Metric::Ceil2d),
    ("MAN_2D", Metric::Man2d),
    ("MAN_3D", Metric::Man3d),
    ("MAX_2D", Metric::Max2d),
    ("MAX_3D", Metric::Max3d),
    ("ATT", Metric::Att),
    ("GEO", Metric::Geo),
    ("GEOM", Metric::Geom),
    ("HARS_2D", Metric::Hars),
];

/// Reads a TSPLIB file of the type TSP, ATSP or HCP, or of one with constraints. The instance gets `fallback_name` if
/// the file has no `NAME`.
pub(crate) fn read_instance(
    text: &str,
    fallback_name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    if options.metric.is_some() || options.columns != Columns::default() {
        return Err(Fault::Inapplicable(
            "a choice of metric or columns",
            "a TSPLIB file, which states its own",
        )
        .into());
    }
    let document = Document::parse(text)?;
    let (kind, line) = document.word("TYPE").unwrap_or_default();
    match kind.as_str() {
        "TOUR" => return Err(Fault::expected("an instance, not a tour", "TYPE: TOUR").on_line(line)),
        "" | "TSP" | "ATSP" | "HCP" => document.refuse_unknown_sections()?,
        _ => {
            let needed = routes::needed_section(&kind);
            let needed = needed.ok_or_else(|| Fault::unsupported("problem type", &kind).on_line(line))?;
            document.refuse_unknown_sections()?;
            document.section(needed).ok_or(Fault::Missing(needed))?;
        }
    }
    let honoured: &[&str] = if routes::needed_section(&kind).is_some() { &routes::KEYS } else { &[] };
    let name = document.value("NAME").map_or(fallback_name, |(name, _)| name);
    let (declared, mut warnings) = (declared_cities(&document)?, keywords::check(&document, honoured)?);
    let mut instance = match document.word("EDGE_WEIGHT_TYPE") {
        _ if kind == "HCP" => unweighted(&document, name, declared, &mut warnings)?,
        Some((weights, line)) if weights != "EXPLICIT" => {
            of_points(&document, name, declared, (&weights, line), &mut warnings)?
        }
        None if document.section("EDGE_WEIGHT_SECTION").is_none() => {
            return Err(Fault::Missing("EDGE_WEIGHT_TYPE (such as EUC_2D)").into());
        }
        _ => {
            let (matrix, layout, padded) =
                weights::read(&document, declared.ok_or(Fault::Missing("DIMENSION"))?, options)?;
            warnings.extend(padded);
            if matrix.is_directed() && kind == "TSP" {
                warnings.push(Warning::new(
                    "the file says TYPE: TSP, but its matrix is not symmetric, so costs are directed",
                ));
            }
            let description =
                format!("TSPLIB, {} {layout}", if matrix.is_directed() { "directed" } else { "symmetric" });
            with_display(Instance::new(name, Costs::Matrix(matrix))?, &document, &mut warnings)?
                .with_description(description)
        }
    };
    if let Some(section) = document.section("EDGE_DATA_SECTION").filter(|_| kind != "HCP") {
        if kind == "SOP" {
            return Err(Fault::unsupported("in an SOP, the section", section.name).on_line(section.line));
        }
        instance = restricted(&instance, &document, kind.starts_with("ATSP"))?;
    }
    if kind == "SOP" {
        instance = routes::ordered(&instance)?;
    }
    instance = routes::constrained(instance, &document)?;
    if let Some(section) = document.section("FIXED_EDGES_SECTION") {
        section.refuse_second_list()?;
        let ends = read_cities(section, &instance)?;
        if ends.len() % 2 == 1 {
            return Err(Fault::Missing("the second city of the last fixed edge").on_line(section.line));
        }
        let fixed_edges = ends.chunks(2).map(|edge| (edge[0], edge[1])).collect();
        let rules = Rules { fixed_edges, ..instance.rules().clone() };
        instance = instance.with_rules(rules)?;
    }
    if let Some(section) = document.section("TOUR_SECTION") {
        let order = read_cities(section, &instance)?;
        instance = instance.with_input_order(order)?;
    }
    if looks_like_tsplib(document.rest) {
        warnings.push(Warning::new("another instance or a tour follows EOF, and is left out"));
    }
    Ok(Loaded::new(instance).without("keyword", keywords::left_out(&document, honoured)).warn(warnings))
}

/// An instance whose costs come from coordinates. `kind` is the value of `EDGE_WEIGHT_TYPE`, and `line` its line.
fn of_points(
    document: &Document,
    name: &str,
    declared: Option<usize>,
    (kind, line): (&str, usize),
    warnings: &mut Vec<Warning>,
) -> Result<Instance, ReadError> {
    let unsupported = || Fault::unsupported("EDGE_WEIGHT_TYPE", kind).on_line(line);
    let &(_, metric) = METRICS.iter().find(|(name, _)| *name == kind).ok_or_else(unsupported)?;
    if let Some(section) = document.section("EDGE_WEIGHT_SECTION") {
        return Err(
            Fault::expected("EDGE_WEIGHT_TYPE: EXPLICIT with these weights", kind).on_line(section.line)
        );
    }
    let section = document.section("NODE_COORD_SECTION").ok_or(Fault::Missing("NODE_COORD_SECTION"))?;
    let (ids, points) = read_points(section, metric.dimensions(), declared)?;
    warnings.extend(rounding_warning(kind, metric, &points).map(Warning::new));
    if let Some(city) = points.iter().position(|point| metric.is_geographic() && point[0].abs() > 90.0) {
        let (id, latitude) = (ids[city], points[city][0]);
        warnings.push(Warning::new(format!(
            "city {id} has the latitude {latitude}, which is beyond 90; {kind} has latitude first"
        )));
    }
    let counted = ids.iter().zip(1..).all(|(&id, count)| id == count);
    let labels = Labels { ids: if counted { Ids::Counted } else { Ids::Numbers(ids) }, names: None };
    let instance = Instance::new(name, Costs::Points(metric, points))?.with_labels(labels)?;
    Ok(instance.with_description(format!("TSPLIB, {kind}")))
}

/// Reads a Hamiltonian cycle problem. Each edge costs 1, so a cycle's length is the number of cities.
fn unweighted(
    document: &Document,
    name: &str,
    declared: Option<usize>,
    warnings: &mut Vec<Warning>,
) -> Result<Instance, ReadError> {
    let cities = declared.ok_or(Fault::Missing("DIMENSION"))?;
    Graph::check(cities, 0)?;
    let pairs = edges::read(document, |id| (1..=cities as i64).contains(&id).then(|| id as u32 - 1))?;
    let edges: Vec<_> =
        pairs.ok_or(Fault::Missing("EDGE_DATA_SECTION"))?.into_iter().map(|(a, b)| (a, b, 1.0)).collect();
    let description = format!("TSPLIB, HCP, {} edges that cost 1 each", edges.len());
    let instance = Instance::new(name, Costs::Matrix(Matrix::of_edges(cities, edges, false)?))?;
    Ok(with_display(instance, document, warnings)?.with_description(description))
}

/// Forbids all edges of a `complete` instance but those that `EDGE_DATA_SECTION` lists.
fn restricted(complete: &Instance, document: &Document, one_way: bool) -> Result<Instance, ReadError> {
    let cities = cities_by_id(complete);
    let pairs = edges::read(document, |id| cities.get(&Label::Number(id)).copied())?.unwrap_or_default();
    let description = format!("{}, {} edges", complete.description(), pairs.len());
    let back = pairs.iter().filter(|_| !one_way).map(|&(a, b)| (b, a));
    let edges = pairs.iter().copied().chain(back).map(|(a, b)| (a, b, complete.distance(a, b))).collect();
    let instance =
        Instance::new(complete.name(), Costs::Matrix(Matrix::of_edges(complete.cities(), edges, true)?))?;
    let instance = instance.with_labels(complete.labels().clone())?.with_description(description);
    Ok(match (complete.costs(), complete.display()) {
        (Costs::Points(metric, points), _) if !metric.is_geographic() => {
            instance.with_display(points.clone())?
        }
        (_, Some(points)) => instance.with_display(points.to_vec())?,
        _ => instance,
    })
}

fn cities_by_id(instance: &Instance) -> HashMap<Label<'_>, u32> {
    (0..instance.cities() as u32).map(|city| (instance.labels().id(city), city)).collect()
}

/// Reads the cities of the first tour in a TSPLIB `.tour` file, still as text, each with its line for errors.
pub(crate) fn read_tour(text: &str) -> Result<Vec<(&str, Place)>, ReadError> {
    let document = Document::parse(text)?;
    let section = document.section("TOUR_SECTION").ok_or(Fault::Missing("TOUR_SECTION"))?;
    Ok(section.words_to_terminator().map(|(word, line)| (word, Place::Line(line))).collect())
}

/// The number of cities that `DIMENSION` states, if the file has that key.
fn declared_cities(document: &Document) -> Result<Option<usize>, ReadError> {
    let Some((word, line)) = document.word("DIMENSION") else { return Ok(None) };
    match word.parse() {
        Ok(cities @ 1..=MAX_CITIES) => Ok(Some(cities)),
        Ok(0) | Err(_) => Err(Fault::expected("the number of cities", &word).on_line(line)),
        Ok(cities) => Err(Fault::from(InstanceError::TooManyCities(cities)).on_line(line)),
    }
}

/// Reads a section whose lines each hold an id and coordinates. There must be as many as were `declared`.
fn read_points(
    section: &Section,
    dimensions: usize,
    declared: Option<usize>,
) -> Result<(Vec<i64>, Vec<Point>), ReadError> {
    let expected = if dimensions == 2 { "an id and two coordinates" } else { "an id and three coordinates" };
    let (mut ids, mut points, mut found) = (Vec::new(), Vec::new(), 0);
    for (text, line) in section.lines().filter(|(text, _)| *text != "-1") {
        let mut words = text.split_whitespace();
        let mut next = || words.next().ok_or_else(|| Fault::expected(expected, text).on_line(line));
        let id = next()?;
        let id = whole_number(id).ok_or_else(|| Fault::expected("a whole number as id", id).on_line(line))?;
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimensions] {
            let word = next()?;
            let value = word.parse().ok().filter(|value: &f64| value.is_finite());
            *coordinate = value.ok_or_else(|| Fault::expected("a coordinate", word).on_line(line))?;
        }
        if words.next().is_some() {
            return Err(Fault::expected(expected, text).on_line(line));
        }
        found += 1;
        if found <= declared.unwrap_or(MAX_CITIES) {
            ids.push(id);
            points.push(point);
        }
    }
    match declared {
        Some(declared) if declared != found => {
            Err(Fault::CityCount { declared, found, section: section.name }.into())
        }
        _ if found > MAX_CITIES => Err(InstanceError::TooManyCities(found).into()),
        _ => Ok((ids, points)),
    }
}

/// Parses a whole number, also if it is written as `007`, or as `7.0` or `7.000e+00`.
fn whole_number(word: &str) -> Option<i64> {
    let decimal = || word.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
    word.parse().ok().or_else(|| decimal().map(|value| value as i64))
}

/// Adds the coordinates that come with a matrix. They are only for drawing, so a fault in them is a warning.
fn with_display(
    instance: Instance,
    document: &Document,
    warnings: &mut Vec<Warning>,
) -> Result<Instance, ReadError> {
    let Some(section) = document.section("DISPLAY_DATA_SECTION").or(document.section("NODE_COORD_SECTION"))
    else {
        return Ok(instance);
    };
    match read_points(section, 2, Some(instance.cities())) {
        Ok((ids, points)) => {
            let mut by_id: Vec<_> = ids.into_iter().zip(points).collect();
            by_id.sort_by_key(|&(id, _)| id);
            Ok(instance.with_display(by_id.into_iter().map(|(_, point)| point).collect())?)
        }
        Err(error) => {
            warnings.push(Warning::new(format!("the coordinates for drawing are left out: {error}")));
            Ok(instance)
        }
    }
}

/// Reads a section's list of ids, up to its `-1`, as cities of the instance.
fn read_cities(section: &Section, instance: &Instance) -> Result<Vec<u32>, ReadError> {
    let cities = cities_by_id(instance);
    let city = |(word, line): (&str, usize)| {
        let city = whole_number(word).and_then(|id| cities.get(&Label::Number(id)));
        city.copied().ok_or_else(|| Fault::UnknownCity(word.into()).on_line(line))
    };
    section.words_to_terminator().map(city).collect()
}

/// A warning if the cities are so close together that TSPLIB's rounding to whole numbers swamps their distances.
fn rounding_warning(kind: &str, metric: Metric, points: &[Point]) -> Option<String> {
    let extent = |axis: usize| {
        let along = || points.iter().map(|point| point[axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let spacing = extent(0).max(extent(1)) / (points.len() as f64).sqrt();
    let has_decimals = points.iter().flatten().any(|coordinate| coordinate.fract() != 0.0);
    (!metric.is_geographic() && has_decimals && spacing > 0.0 && spacing < 2.0).then(|| {
        format!(
            "{kind} rounds distances to whole numbers, which swamps them: cities are only about {spacing:.2} \
             apart. Multiply the coordinates, or give them as a CSV table, which is not rounded"
        )
    })
}
