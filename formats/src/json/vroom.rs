//! Reads the input of the route optimiser VROOM, if it has one vehicle and its jobs have nothing but a place.

use tspfarm_core::{Costs, Ids, Instance, Labels, Metric, Rules};

use super::{Node, rows};
use crate::{Loaded, Place, ReadError, ReadOptions, costs::Square, error::Fault, loaded::Warning};

/// The keys that the document may have. Any other that is not blank is refused.
const ROOT_KEYS: [&str; 5] = ["jobs", "vehicles", "matrices", "matrix", "options"];
/// The keys that a job may have. Any other that is not blank is refused.
const JOB_KEYS: [&str; 4] = ["id", "description", "location", "location_index"];
/// The keys that the vehicle may have. Any other that is not blank is refused.
const VEHICLE_KEYS: [&str; 8] =
    ["id", "description", "type", "profile", "start", "start_index", "end", "end_index"];

/// A place that the vehicle visits, which becomes a city: one of VROOM's jobs, or the route's start or end.
struct Stop<'a> {
    id: String,
    name: String,
    /// The stop's longitude and latitude, if they are given.
    location: Option<&'a Node<'a>>,
    /// The stop's row and column in the matrix, if that is given.
    index: Option<&'a Node<'a>>,
}

pub(super) fn is_vroom(root: &Node) -> bool {
    root.get("vehicles").is_some() && (root.get("jobs").is_some() || root.get("shipments").is_some())
}

/// Fails if an object has a key that is not `known`, unless its value is empty or zero. It would change the problem.
fn refuse_others(object: &Node, known: &[&str], what: &'static str) -> Result<(), Fault> {
    let other = object.fields().iter().find(|(key, value)| !known.contains(&&**key) && !value.is_blank());
    other.map_or(Ok(()), |(key, _)| Err(Fault::unsupported(what, key)))
}

/// Reads a VROOM problem as a tour or a path between the vehicle's ends. Costs come from its matrix, or else from the
/// stops' coordinates.
pub(super) fn read<'a>(root: &'a Node<'a>, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    refuse_others(root, &ROOT_KEYS, "VROOM's key")?;
    let vehicle = match root.get("vehicles").map_or(&[][..], Node::items) {
        [vehicle] => vehicle,
        vehicles => {
            return Err(Fault::expected("one item in \"vehicles\"", &vehicles.len().to_string()).into());
        }
    };
    refuse_others(vehicle, &VEHICLE_KEYS, "a vehicle's")?;
    let stop = |object: &'a Node<'a>, key: &str, id: String| Stop {
        name: object
            .get("description")
            .filter(|_| key == "location")
            .map_or(id.clone(), |name| name.cell().into()),
        id,
        location: object.get(key),
        index: object.get(&format!("{key}_index")),
    };
    let [start, end] = ["start", "end"].map(|key| {
        Some(stop(vehicle, key, key.into())).filter(|stop| stop.location.or(stop.index).is_some())
    });
    let place = |stop: &Stop| stop.index.or(stop.location).map(Node::shown);
    let is_closed = start.is_some() && start.as_ref().map(place) == end.as_ref().map(place);
    let (has_start, end) = (start.is_some(), end.filter(|_| !is_closed));
    let mut stops = Vec::from_iter(start);
    for (job, item) in root.get("jobs").map_or(&[][..], Node::items).iter().zip(1..) {
        refuse_others(job, &JOB_KEYS, "a job's").map_err(|fault| fault.at(Place::Item(item)))?;
        stops.push(stop(job, "location", job.get("id").map_or(item.to_string(), |id| id.cell().into())));
    }
    let rules = Rules {
        open: !is_closed,
        start: has_start.then_some(0),
        end: end.is_some().then_some(stops.len() as u32),
        ..Rules::default()
    };
    stops.extend(end);
    let labels = Labels {
        ids: Ids::Texts(stops.iter().map(|stop| stop.id.clone()).collect()),
        names: stops
            .iter()
            .any(|stop| stop.name != stop.id)
            .then(|| stops.iter().map(|stop| stop.name.clone()).collect()),
    };
    let loaded = match matrix(root, vehicle, options)? {
        Some((key, matrix)) => {
            let options = ReadOptions { directed: Some(true), ..options.clone() };
            let understood = between(&stops, matrix)?.understand(&options, |row| Place::Item(row + 1))?;
            understood.load(name, labels, |shape| format!("VROOM {key}, {shape}"))?
        }
        None => {
            let instance = Instance::new(name, on_earth(&stops)?)?.with_labels(labels)?;
            let warning = Warning::new("the file has no matrix, so costs are great-circle km and not roads");
            Loaded::new(instance.with_description("VROOM, great-circle km")).warn([warning])
        }
    };
    Ok(loaded.map(|instance| instance.with_rules(rules))?)
}

/// The matrix that the options ask for, or else the one that VROOM would minimise, with its key.
fn matrix<'a>(
    root: &'a Node<'a>,
    vehicle: &Node,
    options: &'a ReadOptions,
) -> Result<Option<(&'a str, &'a Node<'a>)>, Fault> {
    let Some(profiles) = root.get("matrices") else {
        return Ok(root.get("matrix").map(|matrix| ("matrix", matrix)));
    };
    let keys = |node: &Node| node.fields().iter().map(|(key, _)| &**key).collect::<Vec<_>>().join(", ");
    let profile = vehicle.get("profile").map_or("car".into(), Node::cell);
    let tables =
        profiles.get(&profile).ok_or_else(|| Fault::not_found("profile", &profile, &keys(profiles)))?;
    let key =
        options.table.as_deref().unwrap_or(if tables.get("costs").is_some() { "costs" } else { "durations" });
    Ok(Some((key, tables.get(key).ok_or_else(|| Fault::not_found("table", key, &keys(tables)))?)))
}

/// The error for a stop whose location or index is missing or invalid.
fn misplaced(expected: &'static str, stop: &Stop, found: Option<&Node>) -> ReadError {
    let error = ReadError::from(Fault::expected(expected, &found.map(Node::shown).unwrap_or_default()));
    error.with_hint(format!("the stop is {:?}", stop.id))
}

/// The costs between the stops, taken from the matrix. Several stops may share a row, and a row may have no stop.
fn between(stops: &[Stop], matrix: &Node) -> Result<Square, ReadError> {
    Square::check(stops.len())?;
    let rows = rows(matrix).filter(|rows| rows.iter().all(|row| row.len() == rows.len()));
    let rows = rows.ok_or_else(|| Fault::expected("a square of numbers", &matrix.shown()))?;
    let index = |stop: &Stop| match stop.index {
        Some(&Node::Whole(index)) if (0..rows.len() as i64).contains(&index) => Ok(index as usize),
        other => Err(misplaced("an index into the matrix", stop, other)),
    };
    let indices: Vec<usize> = stops.iter().map(index).collect::<Result<_, _>>()?;
    let values = indices.iter().flat_map(|&from| indices.iter().map(move |&to| (from, to)));
    Ok(Square::new(stops.len(), values.map(|(from, to)| rows[from][to]).collect()))
}

/// Great-circle costs between the stops' locations, for a file with no matrix.
fn on_earth(stops: &[Stop]) -> Result<Costs, ReadError> {
    let point = |stop: &Stop| match stop.location {
        Some(Node::Numbers(place))
            if place.len() == 2 && place[0].abs() <= 180.0 && place[1].abs() <= 90.0 =>
        {
            Ok([place[1], place[0], 0.0])
        }
        other => Err(misplaced("a longitude and a latitude", stop, other)),
    };
    Ok(Costs::Points(Metric::GreatCircle, stops.iter().map(point).collect::<Result<_, _>>()?))
}
