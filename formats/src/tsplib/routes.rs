//! Reads the parts of a TSPLIB file that constrain a route: the precedences of an `SOP`, and the sections that Keld
//! Helsgaun's extension of the format has for `TSPTW` and `PDTSP`. Distances are the travel times, as they are there.

use tspfarm_core::{
    Costs, Instance, InstanceError, Label, MAX_CONSTRAINED_CITIES, Matrix, Rules, Timing, Travel, Window,
};

use super::{
    cities_by_id,
    document::{Document, Section},
    read_cities, whole_number,
};
use crate::{ReadError, error::Fault};

/// Each type of problem with constraints, and the section that it must have.
const TYPES: [(&str, &str); 5] = [
    ("SOP", "EDGE_WEIGHT_SECTION"),
    ("TSPTW", "TIME_WINDOW_SECTION"),
    ("ATSPTW", "TIME_WINDOW_SECTION"),
    ("PDTSP", "PICKUP_AND_DELIVERY_SECTION"),
    ("PDPTW", "PICKUP_AND_DELIVERY_SECTION"),
];
/// The keys that a type with constraints gives a meaning to.
pub(super) const KEYS: [&str; 2] = ["SERVICE_TIME", "CAPACITY"];
/// In the matrix of an `SOP`, this says that the column's city comes before the row's.
const COMES_BEFORE: f64 = -1.0;

/// The section that a `TYPE` with constraints must have, or `None` for any other type.
pub(super) fn needed_section(kind: &str) -> Option<&'static str> {
    TYPES.iter().find(|(known, _)| *known == kind).map(|&(_, section)| section)
}

/// Turns an `SOP`'s matrix into a path from its first city to its last, with precedences. An edge that would break one
/// is forbidden.
pub(super) fn ordered(marked: &Instance) -> Result<Instance, ReadError> {
    let n = marked.cities();
    if n > MAX_CONSTRAINED_CITIES {
        return Err(InstanceError::TooManyStops(n).into());
    }
    let cells = || (0..n as u32).flat_map(|row| (0..n as u32).map(move |column| (row, column)));
    let is_mark = |&(row, column): &(u32, u32)| marked.distance(row, column) == COMES_BEFORE;
    let precedences = cells().filter(is_mark).map(|(row, column)| (column, row)).collect();
    let values =
        cells().map(|cell| if is_mark(&cell) { f64::INFINITY } else { marked.distance(cell.0, cell.1) });
    let mut instance = Instance::new(marked.name(), Costs::Matrix(Matrix::full(n, values.collect())?))?;
    if let Some(points) = marked.display() {
        instance = instance.with_display(points.to_vec())?;
    }
    let rules = Rules { open: true, start: Some(0), end: Some(n as u32 - 1), ..Rules::default() };
    Ok(instance.with_description("TSPLIB, SOP").with_rules(rules)?.with_precedences(precedences)?)
}

/// Gives an instance the depot, windows, service times and pickups that its file has.
pub(super) fn constrained(mut instance: Instance, document: &Document) -> Result<Instance, ReadError> {
    if let Some(section) = document.section("DEPOT_SECTION") {
        section.refuse_second_list()?;
        let [depot] = read_cities(section, &instance)?[..] else {
            return Err(Fault::unsupported("a number of depots", "other than one").on_line(section.line));
        };
        let rules = Rules { start: Some(depot), ..instance.rules().clone() };
        instance = instance.with_rules(rules)?;
    }
    let (n, depot) = (instance.cities(), instance.rules().start.unwrap_or(0));
    let (mut windows, mut service, mut precedences) = (Vec::new(), Vec::new(), Vec::new());
    let mut open = |city: u32, window: Window| {
        windows.resize(n, Vec::new());
        windows[city as usize].push(window);
    };
    let mut stay = |city: u32, time: f64| {
        if time != 0.0 || !service.is_empty() {
            service.resize(n, 0.0);
            service[city as usize] = time;
        }
    };
    if let Some((time, _)) = number_of(document, "SERVICE_TIME") {
        (0..n as u32).filter(|&city| city != depot).for_each(|city| stay(city, time));
    }
    for row in rows(document.section("SERVICE_TIME_SECTION"), &instance, "an id and a service time")? {
        let Row { city, numbers: [time], .. } = row;
        stay(city, time);
    }
    for row in
        rows(document.section("TIME_WINDOW_SECTION"), &instance, "an id, an earliest and a latest time")?
    {
        let Row { city, numbers: [opens, closes], .. } = row;
        open(city, Window { opens, closes });
    }
    let columns = "an id, a demand, an earliest and a latest time, a service time, a pickup and a delivery";
    let (cities, mut load) = (cities_by_id(&instance), 0.0);
    for row in rows(document.section("PICKUP_AND_DELIVERY_SECTION"), &instance, columns)? {
        let Row { city, numbers: [demand, opens, closes, time, pickup, delivery], line } = row;
        if (opens, closes) != (0.0, 0.0) {
            open(city, Window { opens, closes: if closes == 0.0 { f64::INFINITY } else { closes } });
        }
        if time != 0.0 {
            stay(city, time);
        }
        let partner = |id: f64| {
            let known = cities.get(&Label::Number(id as i64)).copied().filter(|_| id.fract() == 0.0);
            (id != 0.0)
                .then(|| known.ok_or_else(|| Fault::UnknownCity((&*id.to_string()).into()).on_line(line)))
                .transpose()
        };
        precedences.extend(partner(pickup)?.map(|pickup| (pickup, city)));
        precedences.extend(partner(delivery)?.map(|delivery| (city, delivery)));
        load += demand.max(0.0);
    }
    if let Some((capacity, line)) =
        number_of(document, "CAPACITY").filter(|&(most, _)| 0.0 < most && most < load)
    {
        let error = Fault::unsupported("the keyword", &format!("CAPACITY: {capacity}")).on_line(line);
        return Err(error
            .with_hint("the pickups could exceed it. Delete the line for a vehicle with no limit".into()));
    }
    if !precedences.is_empty() {
        precedences.extend(instance.precedences());
        precedences.sort_unstable();
        precedences.dedup();
        instance = instance.with_precedences(precedences)?;
    }
    if windows.is_empty() && service.is_empty() {
        return Ok(instance);
    }
    let mut timing = Timing::new(Travel::Distances);
    (timing.windows, timing.service) = (windows, service);
    Ok(instance.with_timing(timing)?)
}

/// The number that one of the [`KEYS`] has, and its line.
fn number_of(document: &Document, name: &str) -> Option<(f64, usize)> {
    let &(_, value, line) = document.other_keys.iter().find(|(key, ..)| key.eq_ignore_ascii_case(name))?;
    Some((value.split_whitespace().next()?.parse().ok()?, line))
}

/// One line of a section: a city and `N` numbers.
struct Row<const N: usize> {
    city: u32,
    numbers: [f64; N],
    line: usize,
}

/// Reads a section that has a line for every city, if the file has it. `columns` says what a line holds, for errors.
fn rows<const N: usize>(
    section: Option<&Section>,
    instance: &Instance,
    columns: &'static str,
) -> Result<Vec<Row<N>>, ReadError> {
    let Some(section) = section else { return Ok(Vec::new()) };
    let (cities, mut is_listed, mut rows) =
        (cities_by_id(instance), vec![false; instance.cities()], Vec::new());
    for (text, line) in section.lines().filter(|(text, _)| *text != "-1") {
        let mut words = text.split_whitespace();
        let id = words.next().unwrap_or_default();
        let city = whole_number(id).and_then(|id| cities.get(&Label::Number(id)));
        let &city = city.ok_or_else(|| Fault::UnknownCity(id.into()).on_line(line))?;
        let numbers: Option<Vec<f64>> =
            words.map(|word| word.parse().ok().filter(|it: &f64| !it.is_nan())).collect();
        let numbers = numbers.and_then(|numbers| numbers.try_into().ok());
        rows.push(Row {
            city,
            numbers: numbers.ok_or_else(|| Fault::expected(columns, text).on_line(line))?,
            line,
        });
        is_listed[city as usize] = true;
    }
    // A section that was cut short would drop constraints without a word.
    match is_listed.iter().filter(|&&is_listed| is_listed).count() {
        found if found < instance.cities() => {
            Err(Fault::CityCount { declared: instance.cities(), found, section: section.name }.into())
        }
        _ => Ok(rows),
    }
}
