//! Reads the input of the route optimiser VROOM, for one vehicle: its jobs and shipments, with their windows and service
//! times. Amounts and skills are accepted only where they rule nothing out.

use tspfarm_core::{Costs, Ids, Instance, Labels, Metric, Point, Rules, TimeFormat, Travel};

use super::{Node, rows};
use crate::{
    Loaded, Place, ReadError, ReadOptions,
    costs::{Square, Understood},
    error::Fault,
    loaded::Warning,
    route::{Draft, hours::Written, moment::Span},
};

/// The keys that the document may have. Any other that is not blank is refused, as in the objects below.
const ROOT_KEYS: [&str; 6] = ["jobs", "shipments", "vehicles", "matrices", "matrix", "options"];
/// The keys of a job, or of a shipment's pickup or delivery.
const STOP_KEYS: [&str; 7] =
    ["id", "description", "type", "location", "location_index", "service", "time_windows"];
/// The further keys of a job, and those of a shipment. A priority does not matter, since every stop is visited.
const LOAD_KEYS: [&str; 5] = ["amount", "delivery", "pickup", "skills", "priority"];
/// The keys of the vehicle.
#[rustfmt::skip]
const VEHICLE_KEYS: [&str; 11] =
    ["id", "description", "type", "profile", "start", "start_index", "end", "end_index", "time_window", "capacity", "skills"];

/// The time at which a window closes if it has no end: the largest that VROOM takes.
const NEVER: f64 = u32::MAX as f64;

/// A place that the vehicle visits, which becomes a city: a job, one end of a shipment, or the route's start or end.
struct Stop<'a> {
    id: String,
    name: String,
    /// The stop's longitude and latitude, if they are given.
    location: Option<&'a Node<'a>>,
    /// The stop's row and column in the matrix, if that is given.
    index: Option<&'a Node<'a>>,
    windows: Vec<Written>,
    /// The seconds that the vehicle stays.
    service: f64,
}

pub(super) fn is_vroom(root: &Node) -> bool {
    root.get("vehicles").is_some() && (root.get("jobs").is_some() || root.get("shipments").is_some())
}

/// Fails if an object has a key that is not `known`, unless its value is empty or zero. It would change the problem.
fn refuse_others(object: &Node, known: &[&str], what: &'static str) -> Result<(), Fault> {
    let other = object.fields().iter().find(|(key, value)| !known.contains(&&**key) && !value.is_blank());
    other.map_or(Ok(()), |(key, _)| Err(Fault::unsupported(what, key)))
}

/// The numbers in a list under a key, of which there are none if the key is missing.
fn numbers<'a>(object: &'a Node, key: &str) -> &'a [f64] {
    if let Some(Node::Numbers(numbers)) = object.get(key) { numbers } else { &[] }
}

/// Reads a window, which is two numbers of seconds.
fn window(node: &Node) -> Result<Written, Fault> {
    match node {
        Node::Numbers(ends) if ends.len() == 2 => {
            Ok(Written::exactly(ends[0], if ends[1] >= NEVER { f64::INFINITY } else { ends[1] }))
        }
        _ => Err(Fault::expected("a time window of two numbers", &node.shown())),
    }
}

impl<'a> Stop<'a> {
    /// The stop whose place is under `key`, with no times.
    fn at(object: &'a Node<'a>, key: &str, id: String) -> Self {
        let (location, index) = (object.get(key), object.get(&format!("{key}_index")));
        Self { name: id.clone(), id, location, index, windows: Vec::new(), service: 0.0 }
    }

    /// A job or one end of a shipment, which is `item` in its list. Its id begins with the `prefix`, since VROOM's ids
    /// are distinct only within each kind.
    fn of_task(task: &'a Node<'a>, prefix: &str, item: usize) -> Result<Self, Fault> {
        let id = task.get("id").map_or(item.to_string(), |id| id.cell().into());
        let mut stop = Self::at(task, "location", format!("{prefix}{id}"));
        task.get("description")
            .filter(|name| !name.is_blank())
            .inspect(|name| stop.name = name.cell().into());
        stop.windows = match task.get("time_windows").filter(|windows| !windows.is_blank()) {
            Some(Node::Array(windows)) => windows.iter().map(window).collect::<Result<_, _>>()?,
            Some(other) => return Err(Fault::expected("a list of time windows", &other.shown())),
            None => Vec::new(),
        };
        if let Some(service) = task.get("service").filter(|service| !service.is_blank()) {
            stop.service = service
                .number()
                .ok_or_else(|| Fault::expected("a service time in seconds", &service.shown()))?;
        }
        Ok(stop)
    }
}

/// Fails if the vehicle lacks a skill that one of the `tasks` needs, or if their amounts could exceed its capacity.
fn check_loads(vehicle: &Node, tasks: &[&Node]) -> Result<(), ReadError> {
    let amounts = |part: usize| {
        let of_task = |task| {
            ["amount", "delivery", "pickup"].map(|key| numbers(task, key).get(part).copied().unwrap_or(0.0))
        };
        // A job's delivery has left the vehicle by the time that its pickup is loaded.
        tasks.iter().map(|task| of_task(task).into_iter().fold(0.0, f64::max)).sum::<f64>()
    };
    if numbers(vehicle, "capacity").iter().enumerate().any(|(part, &capacity)| amounts(part) > capacity) {
        let hint = "the amounts could exceed it. Delete it for a vehicle with no limit";
        return Err(ReadError::from(Fault::unsupported("a vehicle's", "capacity")).with_hint(hint.into()));
    }
    let mut needed = tasks.iter().flat_map(|task| numbers(task, "skills"));
    match needed.find(|skill| !numbers(vehicle, "skills").contains(skill)) {
        Some(skill) => Err(ReadError::from(Fault::unsupported("leaving out tasks for their", "skills"))
            .with_hint(format!("the vehicle lacks skill {skill}"))),
        None => Ok(()),
    }
}

/// Adds the stops of the jobs and the shipments, and returns each pickup with its delivery.
fn add_tasks<'a>(
    root: &'a Node<'a>,
    vehicle: &Node,
    stops: &mut Vec<Stop<'a>>,
) -> Result<Vec<(u32, u32)>, ReadError> {
    let [jobs, shipments] = ["jobs", "shipments"].map(|key| root.get(key).map_or(&[][..], Node::items));
    for (job, item) in jobs.iter().zip(1..) {
        let stop = refuse_others(job, &[&STOP_KEYS[..], &LOAD_KEYS].concat(), "a job's")
            .and_then(|()| Stop::of_task(job, "", item));
        stops.push(stop.map_err(|fault| fault.at(Place::Item(item)))?);
    }
    let mut pairs = Vec::new();
    for (shipment, item) in shipments.iter().zip(1..) {
        let end = |key: &str| {
            refuse_others(shipment, &LOAD_KEYS, "a shipment's")?;
            let task = shipment.get(key).ok_or(Fault::Missing("a shipment's pickup or delivery"))?;
            refuse_others(task, &STOP_KEYS, "a shipment's")?;
            Stop::of_task(task, &format!("{key} "), item)
        };
        pairs.push((stops.len() as u32, stops.len() as u32 + 1));
        for key in ["pickup", "delivery"] {
            stops.push(end(key).map_err(|fault| fault.at(Place::Item(item)))?);
        }
    }
    check_loads(vehicle, &jobs.iter().chain(shipments).collect::<Vec<_>>())?;
    Ok(pairs)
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
    let [start, end] = ["start", "end"].map(|key| {
        Some(Stop::at(vehicle, key, key.into())).filter(|stop| stop.location.or(stop.index).is_some())
    });
    let place = |stop: &Stop| stop.index.or(stop.location).map(Node::shown);
    let is_closed = start.is_some() && start.as_ref().map(place) == end.as_ref().map(place);
    let (has_start, end) = (start.is_some(), end.filter(|_| !is_closed));
    let mut stops = Vec::from_iter(start);
    let pairs = add_tasks(root, vehicle, &mut stops)?;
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
    let costs = matrix(root, vehicle, options.table.as_deref())?;
    let mut loaded = match costs {
        Some((key, matrix)) => {
            let loaded = between(&stops, matrix, options)?
                .load(name, labels, |shape| format!("VROOM {key}, {shape}"))?;
            let east_first =
                |points: Vec<Point>| points.into_iter().map(|[north, east, _]| [east, north, 0.0]).collect();
            match on_earth(&stops) {
                Ok(points) => loaded.map(|instance| instance.with_locations(east_first(points)))?,
                Err(_) => loaded,
            }
        }
        None => {
            let instance = Instance::new(name, Costs::Points(Metric::GreatCircle, on_earth(&stops)?))?
                .with_labels(labels)?;
            let warning = Warning::new("the file has no matrix, so costs are great-circle km and not roads");
            Loaded::new(instance.with_description("VROOM, great-circle km")).warn([warning])
        }
    };
    let shift = vehicle.get("time_window").filter(|shift| !shift.is_blank()).map(window).transpose()?;
    let has_times =
        shift.is_some() || stops.iter().any(|stop| !stop.windows.is_empty() || stop.service != 0.0);
    let are_times = matches!(costs, Some(("durations" | "matrix", _)));
    if has_times && !options.route.ignore_rules {
        let travel = match costs {
            None => None,
            Some(_) if are_times => Some(Travel::Distances),
            Some(_) => matrix(root, vehicle, Some("durations"))?
                .map(|(_, times)| between(&stops, times, &ReadOptions::default()))
                .transpose()?
                .map(|times| Travel::Matrix(times.matrix)),
        };
        loaded.pending.draft = Some(Box::new(Draft {
            windows: stops.iter().map(|stop| stop.windows.clone()).collect(),
            service: stops.iter().map(|stop| Span::Exact(stop.service)).collect(),
            format: Some(TimeFormat::Clock),
            source: "\"time_windows\"".into(),
            places: Vec::new(),
            shift,
            travel,
        }));
    }
    Ok(loaded
        .timed_in(are_times.then_some(1.0))
        .map(|instance| instance.with_rules(rules)?.with_precedences(pairs))?)
}

/// The `wanted` matrix, or else the one that VROOM would minimise, with its key.
fn matrix<'a>(
    root: &'a Node<'a>,
    vehicle: &Node,
    wanted: Option<&'a str>,
) -> Result<Option<(&'a str, &'a Node<'a>)>, Fault> {
    let Some(profiles) = root.get("matrices") else {
        return Ok(root.get("matrix").map(|matrix| ("matrix", matrix)));
    };
    let keys = |node: &Node| node.fields().iter().map(|(key, _)| &**key).collect::<Vec<_>>().join(", ");
    let profile = vehicle.get("profile").map_or("car".into(), Node::cell);
    let tables =
        profiles.get(&profile).ok_or_else(|| Fault::not_found("profile", &profile, &keys(profiles)))?;
    let key = wanted.unwrap_or(if tables.get("costs").is_some() { "costs" } else { "durations" });
    Ok(Some((key, tables.get(key).ok_or_else(|| Fault::not_found("table", key, &keys(tables)))?)))
}

/// The error for a stop whose location or index is missing or invalid.
fn misplaced(expected: &'static str, stop: &Stop, found: Option<&Node>) -> ReadError {
    let error = ReadError::from(Fault::expected(expected, &found.map(Node::shown).unwrap_or_default()));
    error.with_hint(format!("the stop is {:?}", stop.id))
}

/// The costs between the stops, taken from the matrix. Several stops may share a row, and a row may have no stop.
fn between(stops: &[Stop], matrix: &Node, options: &ReadOptions) -> Result<Understood, ReadError> {
    Square::check(stops.len())?;
    let rows = rows(matrix).filter(|rows| rows.iter().all(|row| row.len() == rows.len()));
    let rows = rows.ok_or_else(|| Fault::expected("a square of numbers", &matrix.shown()))?;
    let index = |stop: &Stop| match stop.index {
        Some(&Node::Whole(index)) if (0..rows.len() as i64).contains(&index) => Ok(index as usize),
        other => Err(misplaced("an index into the matrix", stop, other)),
    };
    let indices: Vec<usize> = stops.iter().map(index).collect::<Result<_, _>>()?;
    let values = indices.iter().flat_map(|&from| indices.iter().map(move |&to| (from, to)));
    let options = ReadOptions { directed: Some(true), ..options.clone() };
    let square = Square::new(stops.len(), values.map(|(from, to)| rows[from][to]).collect());
    square.understand(&options, |row| Place::Item(row + 1))
}

/// The stops' locations, with the latitude first.
fn on_earth(stops: &[Stop]) -> Result<Vec<Point>, ReadError> {
    let point = |stop: &Stop| match stop.location {
        Some(Node::Numbers(place))
            if place.len() == 2 && place[0].abs() <= 180.0 && place[1].abs() <= 90.0 =>
        {
            Ok([place[1], place[0], 0.0])
        }
        other => Err(misplaced("a longitude and a latitude", stop, other)),
    };
    stops.iter().map(point).collect()
}
