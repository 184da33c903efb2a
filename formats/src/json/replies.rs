//! Replies of routing servers: matrices that are given element by element, checks of their tables, and their errors.
//!
//! | Server | Its matrix | No route |
//! |---|---|---|
//! | Google Routes | A list of elements in any order, with zeros left out | `ROUTE_NOT_FOUND` |
//! | Google Distance Matrix | `rows` of `elements` | A `status` other than `OK` |
//! | Valhalla | `sources_to_targets`: rows of elements, or tables | `null` |
//! | OSRM, openrouteservice, GraphHopper | Tables, which the parent module reads | `null` |

use tspfarm_core::Labels;

use super::{
    Node,
    parts::{format_of, parts},
    several_tables,
};
use crate::{
    Format, Loaded, Place, ReadError, ReadOptions,
    costs::Square,
    error::{Fault, Quoted},
    loaded::Warning,
};

/// A quantity that a routing server reports for each pair of places, and that can serve as the cost: time or distance.
#[derive(Clone, Copy)]
struct Measure<'a> {
    /// The value of the option `table` that chooses this measure.
    name: &'a str,
    /// The keys under which the various servers report this measure.
    keys: &'a [&'a str],
}

const DURATIONS: Measure = Measure { name: "durations", keys: &["duration", "time", "travelTimeInSeconds"] };
const DISTANCES: Measure =
    Measure { name: "distances", keys: &["distanceMeters", "distance", "lengthInMeters"] };

/// A routing server's matrix that is given as one JSON object, an element, for each origin and destination.
struct Reply<'a> {
    /// The name of the server that sends this form.
    server: &'static str,
    elements: Vec<Element<'a>>,
}

/// One element of a reply's matrix: the object with one pair's costs, and where it stands in the file.
struct Element<'a> {
    from: usize,
    to: usize,
    node: &'a Node<'a>,
    place: Place,
}

/// The object that holds a reply's matrices: the value of `sources_to_targets` or `solution` if that has one, and
/// otherwise the `root`.
pub(super) fn body<'a>(root: &'a Node<'a>) -> &'a Node<'a> {
    let inner = ["sources_to_targets", "solution"].into_iter().find_map(|key| root.get(key));
    inner.filter(|inner| parts(inner).any(|(key, _)| format_of(key) == Some(Format::Matrix))).unwrap_or(root)
}

/// Fails with the server's own message if a document, in which no instance was found, is a report of an error.
pub(super) fn refuse_error(root: &Node) -> Result<(), Fault> {
    let root = if let [only] = root.items() { only } else { root };
    if root.fields().is_empty() {
        return Ok(());
    }
    // A key such as "error" counts only if it holds words. If it holds numbers, it may be a city's name.
    let says = |node: &&Node| matches!(node, Node::Text(_)) || message(node).is_some();
    let report = ["error", "errors", "detailedError"].into_iter().filter_map(|key| root.get(key)).find(says);
    let is_bad = |node: &&Node| match node {
        Node::Text(text) => !["ok", "success", "finished"].contains(&&*text.to_lowercase()),
        node => node.number().is_some_and(|code| code >= 400.0),
    };
    let status = ["status", "code", "status_code"].into_iter().filter_map(|key| root.field(key)).find(is_bad);
    let parts =
        [status.map(|status| status.cell().into()), report.and_then(message).or_else(|| message(root))];
    match parts.into_iter().flatten().collect::<Vec<String>>().join(": ") {
        text if text.is_empty() || super::frames::is_of_columns(root) => Ok(()),
        text => Err(Fault::ErrorReply(Quoted::up_to(500, &text))),
    }
}

/// The message in a server's error, which may be a text, a list of errors, or an object with a key such as `message`.
fn message(node: &Node) -> Option<String> {
    match node {
        Node::Text(text) => Some(text.to_string()),
        Node::Array(items) => message(items.first()?),
        _ => ["error_message", "message", "detail", "title"].into_iter().find_map(|key| {
            match node.field(key)? {
                Node::Text(text) => Some(text.to_string()),
                _ => None,
            }
        }),
    }
}

/// Fails unless a reply's origins are also its destinations, and warns of costs that the server only estimated.
pub(super) fn check_table(root: &Node) -> Result<Option<Warning>, Fault> {
    let places = |key: &str| {
        let list = root.get(key)?.items();
        let list = if let [Node::Array(inner)] = list { inner } else { list };
        let place = |item: &Node| match item.get("location") {
            Some(location) => location.shown(),
            None => ["lat", "lon"].map(|axis| item.get(axis).unwrap_or(item).cell()).join(", "),
        };
        Some(list.iter().map(place).collect::<Vec<_>>())
    };
    if let Some((sources, targets)) =
        places("sources").zip(places("destinations").or_else(|| places("targets")))
    {
        check_same(&sources, &targets)?;
    }
    let estimated = root.get("fallback_speed_cells").map_or(0, Node::len);
    Ok((estimated > 0).then(|| {
        Warning::new(format!("{estimated} costs are the server's estimates, where it found no route"))
    }))
}

/// Fails unless the origins and the destinations are the same places in the same order.
fn check_same(origins: &[impl AsRef<str>], destinations: &[impl AsRef<str>]) -> Result<(), Fault> {
    let text = match origins.iter().zip(destinations).position(|(a, b)| a.as_ref() != b.as_ref()) {
        _ if origins.len() != destinations.len() => {
            format!("they are {} and {}", origins.len(), destinations.len())
        }
        Some(place) => {
            let [a, b] = [origins[place].as_ref(), destinations[place].as_ref()].map(Quoted::from);
            format!("number {} is {a} and {b}", place + 1)
        }
        None => return Ok(()),
    };
    Err(Fault::OtherDestinations(text))
}

/// Recognises a reply that gives its matrix element by element, and finds each element's origin and destination.
fn reply<'a>(root: &'a Node<'a>) -> Result<Option<Reply<'a>>, ReadError> {
    let in_rows = |rows: Vec<&'a [Node<'a>]>| {
        let row = |(from, row): (usize, &'a [Node<'a>])| {
            row.iter().enumerate().map(move |(to, node)| Element {
                from,
                to,
                node,
                place: Place::Item(from + 1),
            })
        };
        rows.into_iter().enumerate().flat_map(row).collect::<Vec<_>>()
    };
    let flat = |list: &'a [Node<'a>]| {
        list.iter()
            .zip(1..)
            .map(|(node, item)| Element { from: 0, to: 0, node, place: Place::Item(item) })
            .collect()
    };
    let list = |key: &str| root.get(key).map_or(&[][..], Node::items);
    let is_indexed = |node: &Node| node.field("originIndex").or(node.field("destinationIndex")).is_some();
    let (server, cells, [from_key, to_key]) = if root.items().iter().take(3).any(is_indexed) {
        ("Google Routes", flat(root.items()), ["originIndex", "destinationIndex"])
    } else if list("data").iter().take(3).any(is_indexed) {
        ("routing matrix", flat(list("data")), ["originIndex", "destinationIndex"])
    } else if list("rows").first().is_some_and(|row| row.get("elements").is_some()) {
        let rows = list("rows").iter().map(|row| row.get("elements").map_or(&[][..], Node::items));
        ("Google Distance Matrix", in_rows(rows.collect()), ["", ""])
    } else if let rows @ [first, ..] = list("sources_to_targets") {
        let cells = if first.fields().is_empty() {
            in_rows(rows.iter().map(Node::items).collect())
        } else {
            flat(rows)
        };
        ("Valhalla", cells, ["from_index", "to_index"])
    } else {
        return Ok(None);
    };
    // An element's own indices outrank its position.
    let element = |Element { from, to, node, place }: Element<'a>| {
        let index = |key: &str, default: usize| match node.field(key) {
            None => Ok(default),
            Some(&Node::Whole(index @ 0..=0xFFFF_FFFF)) => Ok(index as usize),
            // Other tools may have written 1 as 1.0 or "1".
            Some(other) if let Ok(index) = other.cell().parse::<u32>() => Ok(index as usize),
            Some(other) => Err(Fault::expected("an index", &other.shown()).at(place)),
        };
        Ok(Element { from: index(from_key, from)?, to: index(to_key, to)?, node, place })
    };
    Ok(Some(Reply { server, elements: cells.into_iter().map(element).collect::<Result<_, ReadError>>()? }))
}

/// Whether a document is a reply that gives its matrix element by element, even a faulty one.
pub(super) fn has_elements(root: &Node) -> bool {
    !matches!(reply(root), Ok(None))
}

impl Element<'_> {
    /// The element's value under the first of a measure's `keys` that it has.
    fn measure(&self, keys: &[&str]) -> Option<&Node<'_>> {
        keys.iter().find_map(|key| self.node.get("routeSummary").unwrap_or(self.node).field(key))
    }

    /// Why the pair has no route, if the server says so.
    fn obstacle(&self) -> Option<String> {
        let condition = self
            .node
            .get("condition")
            .map(Node::cell)
            .filter(|word| word == "ROUTE_NOT_FOUND" || word == "2");
        let status =
            self.node.get("status").filter(|status| matches!(status, Node::Text(text) if text != "OK"));
        condition.map(|_| "ROUTE_NOT_FOUND".into()).or(status.map(|status| status.cell().into()))
    }

    /// The pair's cost under one of these `keys`, or infinity if it has no route. `omits_zeros` says that the server
    /// leaves out a cost of zero.
    fn cost(&self, keys: &[&str], omits_zeros: bool) -> Result<f64, Fault> {
        if self.obstacle().is_some() {
            return Ok(f64::INFINITY);
        }
        let failure =
            self.node.get("status").filter(|status| status.get("code").is_some_and(|code| !code.is_blank()));
        if let Some(error) = failure.or(self.node.get("error")).or(self.node.get("detailedError")) {
            return Err(Fault::ErrorReply(Quoted::up_to(
                500,
                &message(error).unwrap_or_else(|| error.shown()),
            )));
        }
        let [duration, distance] = [DURATIONS, DISTANCES].map(|measure| self.measure(measure.keys));
        let exists =
            self.node.get("condition").is_some_and(|word| ["ROUTE_EXISTS", "1"].contains(&&*word.cell()));
        let is_zero = omits_zeros && (exists || duration.is_some()) && distance.is_none_or(Node::is_blank);
        match self.measure(keys) {
            Some(node) => value(node).ok_or_else(|| Fault::expected("a cost", &node.shown())),
            None if self.from == self.to || is_zero => Ok(0.0),
            None => Err(Fault::Missing("the cost of this pair, or word that it has no route,")),
        }
    }
}

/// A cost in any of its spellings: `388`, `"388s"`, `{"value": 388}` or `{"seconds": 388}`.
fn value(node: &Node) -> Option<f64> {
    match node {
        Node::Null => Some(f64::INFINITY),
        Node::Text(text) => text.trim_end_matches('s').parse().ok().filter(|value: &f64| value.is_finite()),
        Node::Object(fields) if fields.iter().all(|(key, _)| key == "seconds" || key == "nanos") => {
            let part = |key| node.get(key).map_or(Some(0.0), value);
            Some(part("seconds")? + part("nanos")? / 1e9)
        }
        _ => node.get("value").unwrap_or(node).number(),
    }
}

/// Reads a reply that gives a matrix element by element. Returns `None` for any other document.
pub(super) fn read_elements(
    root: &Node,
    name: &str,
    options: &ReadOptions,
) -> Result<Option<Loaded>, ReadError> {
    let Some(Reply { server, elements }) = reply(root)? else { return Ok(None) };
    check_table(root)?;
    let addresses = |key| root.field(key).and_then(Node::cells).unwrap_or_default();
    let origins = addresses("origin_addresses");
    check_same(&origins, &addresses("destination_addresses"))?;

    let has = |keys: &[&str]| elements.iter().any(|element| element.measure(keys).is_some());
    let present: Vec<_> = [DURATIONS, DISTANCES].into_iter().filter(|measure| has(measure.keys)).collect();
    let names: Vec<_> = present.iter().map(|measure| measure.name).collect();
    let own = [options.table.as_deref().unwrap_or_default()];
    let Measure { name: measure, keys } = match (options.table.as_deref(), &present[..]) {
        (None, &[only]) => only,
        (None, []) => DURATIONS,
        (None, _) => return Err(several_tables(names)),
        (Some(wanted), _) => {
            let is_wanted = |Measure { name, keys }: &Measure| {
                *name == wanted || keys.contains(&wanted.trim_end_matches('s'))
            };
            let other = || has(&own).then_some(Measure { name: wanted, keys: &own });
            let found = present.iter().copied().find(is_wanted).or_else(other);
            found.ok_or_else(|| Fault::not_found("table", wanted, &names.join(", ")))?
        }
    };
    let size = |side: fn(&Element) -> usize| elements.iter().map(side).max().map_or(0, |last| last + 1);
    let (n, destinations) = (size(|element| element.from), size(|element| element.to));
    Square::check(n)?;
    if n != destinations {
        return Err(Fault::OtherDestinations(format!("they are {n} and {destinations}")).into());
    } else if elements.len() + n < n * n {
        return Err(Fault::WeightCount {
            layout: "reply",
            cities: n,
            expected: n * n,
            found: elements.len(),
        }
        .into());
    }
    let mut values = vec![f64::NAN; n * n];
    for element in &elements {
        let cost = element.cost(keys, server == "Google Routes").map_err(|fault| fault.at(element.place))?;
        if !std::mem::replace(&mut values[element.from * n + element.to], cost).is_nan() {
            return Err(Fault::Twice("a pair of origin and destination").at(element.place));
        }
    }
    if let Some(gap) = (0..n * n).find(|&cell| values[cell].is_nan() && cell % (n + 1) != 0) {
        let hint = format!("it is that from origin {} to destination {}", gap / n, gap % n);
        return Err(ReadError::from(Fault::Missing("an element")).with_hint(hint));
    }
    let mut diagonal = (0..n).map(|city| values[city * (n + 1)]);
    if n > 1 && diagonal.all(|cost| cost > 0.0 && cost.is_finite()) {
        return Err(Fault::OtherDestinations("no place costs nothing to itself".into()).into());
    }
    let mut obstacles = elements.iter().filter_map(Element::obstacle);
    let unusual = obstacles.find(|word| !["ROUTE_NOT_FOUND", "ZERO_RESULTS"].contains(&word.as_str()));
    let warning = unusual
        .map(|word| Warning::new(format!("pairs with the status {} are forbidden", Quoted::from(&*word))));
    let labels = Labels {
        names: (origins.len() == n).then(|| origins.into_iter().map(String::from).collect()),
        ..Labels::default()
    };
    // Zeros on one side of the diagonal are real costs here, and not the padding of a triangle.
    let options = ReadOptions { directed: Some(true), ..options.clone() };
    let understood = Square::new(n, values).understand(&options, |row| Place::Item(row + 1))?;
    let loaded = understood.load(name, labels, |shape| format!("{server} {measure}, {shape}"))?;
    Ok(Some(loaded.timed_in((measure == DURATIONS.name).then_some(1.0)).warn(warning)))
}
