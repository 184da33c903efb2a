//! Finds which value of a JSON object holds the instance, and checks whether the keys beside it change the problem.

use tspfarm_core::{Costs, Instance, Metric};

use super::{Node, frames, geojson, records, rows, several_tables};
use crate::{
    Format, Loaded, ReadError, ReadOptions, Setting,
    constraints::{self, is_among},
    error::Fault,
    loaded::Warning,
};

/// Keys whose value is taken for a matrix of costs.
const MATRIX_KEYS: [&str; 4] = ["durations", "distances", "matrix", "distance_matrix"];
/// Keys whose value is taken for a matrix only if it is rows of numbers, since they may also hold other things.
const OTHER_MATRIX_KEYS: [&str; 6] =
    ["times", "weights", "costs", "time_matrix", "duration_matrix", "cost_matrix"];
/// Keys whose value is taken for a list of edges.
const EDGE_KEYS: [&str; 3] = ["edges", "links", "arcs"];
/// Keys whose value is taken for a list of points.
const POINT_KEYS: [&str; 7] = ["points", "cities", "locations", "stops", "nodes", "waypoints", "coordinates"];
/// Keys whose value states the number of cities.
const SIZE_KEYS: [&str; 6] = ["dimension", "numcities", "ncities", "numnodes", "nnodes", "numpoints"];

/// One field of a JSON object: its key and its value.
pub(super) type Part<'a> = (&'a str, &'a Node<'a>);

/// Where in an object the instance is.
pub(super) enum Choice<'a> {
    /// The object itself is the table, as a mapping from names to points is.
    Whole,
    /// One value is the table.
    Table(Part<'a>),
    /// One value is an object that holds the instance somewhere within it.
    Wrapper(Part<'a>),
}

/// The fields of an object. Any other value has none.
pub(super) fn parts<'a>(object: &'a Node<'a>) -> impl Iterator<Item = Part<'a>> + Clone {
    object.fields().iter().map(|(key, value)| (key.as_ref(), value))
}

/// What a well-known key, such as `distances` or `edges`, says that its value holds.
pub(super) fn format_of(key: &str) -> Option<Format> {
    let has = |keys: &[&str]| keys.iter().any(|known| known.eq_ignore_ascii_case(key));
    let keys = [
        (&MATRIX_KEYS[..], Format::Matrix),
        (&OTHER_MATRIX_KEYS, Format::Matrix),
        (&EDGE_KEYS, Format::Edges),
        (&POINT_KEYS, Format::Points),
    ];
    keys.into_iter().find(|(keys, _)| has(keys)).map(|(_, format)| format)
}

/// Whether a value is a list of points, of edges or of a matrix's rows, to judge by its first item.
pub(super) fn is_table(node: &Node) -> bool {
    node.items().first().is_some_and(|first| match first {
        Node::Numbers(numbers) => numbers.len() > 1,
        Node::Array(cells) => cells.iter().any(|cell| cell.cell().parse::<f64>().is_ok()),
        _ => records::is_record(first),
    })
}

/// Whether a value is an object that is a table: it maps names to points or rows, or headings to columns.
fn is_mapping(node: &Node) -> bool {
    let is_row = |(_, row): Part| {
        matches!(row, Node::Numbers(numbers) if numbers.len() > 1) || frames::has_headings(row)
    };
    (node.fields().len() > 2 && parts(node).take(10).all(is_row))
        || (frames::is_of_columns(node) && frames::has_headings(node))
}

/// Whether a value is an object with a table somewhere within it, and is not itself a point or an edge.
fn is_wrapper(node: &Node) -> bool {
    let holds_table = parts(node).any(|(_, value)| is_table(value) || is_wrapper(value));
    geojson::is_collection(node) || (holds_table && !records::is_record(node))
}

/// Finds the instance in an object: under the key that the options name, under a well-known key, or under the only
/// key that holds a table.
pub(super) fn choose<'a>(object: &'a Node<'a>, options: &'a ReadOptions) -> Result<Choice<'a>, ReadError> {
    let wrappers = || parts(object).filter(|(_, node)| is_wrapper(node));
    if let Some(key) = options.table.as_deref().filter(|_| !object.fields().is_empty()) {
        // GraphHopper calls its durations "times".
        let alias = || Some(("times", object.get("times").filter(|_| key == "durations")?));
        return match (
            object.get(key).map(|node| (key, node)).or_else(alias),
            &wrappers().collect::<Vec<_>>()[..],
        ) {
            (Some(part), _) if is_wrapper(part.1) && !frames::is_frame(part.1) => Ok(Choice::Wrapper(part)),
            (Some(part), _) => Ok(Choice::Table(part)),
            (None, &[only]) => Ok(Choice::Wrapper(only)),
            (None, _) => {
                let keys: Vec<_> = parts(object).take(12).map(|(key, _)| key).collect();
                Err(Fault::not_found("key", key, &keys.join(", ")).into())
            }
        };
    } else if frames::is_of_columns(object) {
        return Ok(Choice::Whole);
    }
    let mut found = under_known_keys(object, options);
    if found.is_empty() && !frames::is_frame(object) && !frames::has_headings(object) {
        found
            .extend(parts(object).filter(|(_, node)| is_table(node) || is_mapping(node) || is_wrapper(node)));
        found.retain(|(key, _)| !constraints::is_constraint(key));
        if let [(_, node)] = found[..]
            && is_wrapper(node)
        {
            return Ok(Choice::Wrapper(found[0]));
        }
    }
    match found[..] {
        [] => Ok(Choice::Whole),
        [part] => Ok(Choice::Table(part)),
        _ => Err(several_tables(found.iter().map(|&(key, _)| key))),
    }
}

/// The fields under well-known keys that could be the instance: the matrices, or else the edges, or else the points.
fn under_known_keys<'a>(object: &'a Node<'a>, options: &ReadOptions) -> Vec<Part<'a>> {
    let present = |keys: &[&'static str], format: Format| -> Vec<Part> {
        let parts = keys.iter().filter_map(|&key| Some((key, object.get(key)?)));
        let is_allowed =
            options.implied_format().is_none_or(|wanted| wanted == format || format == Format::Points);
        parts.filter(|(_, node)| is_allowed && node.len() > 0).collect()
    };
    let mut matrices = present(&MATRIX_KEYS, Format::Matrix);
    matrices.extend(
        present(&OTHER_MATRIX_KEYS, Format::Matrix).into_iter().filter(|(_, node)| rows(node).is_some()),
    );
    let (mut edges, mut points) = (present(&EDGE_KEYS, Format::Edges), present(&POINT_KEYS, Format::Points));
    // A list of texts only names the cities.
    points.retain(|(_, node)| !matches!(node.items().first(), Some(Node::Text(_))));
    // Nodes with coordinates are a problem of their own, so the user must choose between them and the edges.
    if !edges.is_empty() && options.implied_format().is_none() {
        edges
            .extend(points.iter().filter(|(_, node)| node.items().first().is_some_and(frames::has_headings)));
    }
    [matrices, edges, points].into_iter().find(|parts| !parts.is_empty()).unwrap_or_default()
}

/// The numbers of a place's position: those of `[7.4, 46.9]`, or of `{"lat": 46.9, "lon": 7.4}`.
fn position(node: &Node) -> Option<Vec<f64>> {
    match node {
        Node::Numbers(numbers) if (2..=3).contains(&numbers.len()) => Some(numbers.clone()),
        _ if records::is_record(node) => Some(
            records::flattened(node, usize::MAX, false)
                .iter()
                .filter_map(|(_, cell)| cell.parse().ok())
                .collect(),
        ),
        _ => None,
    }
}

/// Whether a field beside the table asks for something that solving the `instance` would ignore: a constraint, a fleet,
/// an open path, another metric, or a depot that is not a city.
fn changes_problem(object: &Node, (key, node): Part, instance: &Instance) -> bool {
    let index = |node: &Node| {
        if let Node::Numbers(numbers) = node { numbers.first().copied() } else { node.number() }
    };
    let is_city = |position: Vec<f64>| match instance.costs() {
        Costs::Points(_, points) => {
            points.iter().any(|[x, y, _]| position.contains(x) && position.contains(y))
        }
        Costs::Matrix(_) => true,
    };
    if constraints::is_constraint(key) {
        let is_zeros = matches!(node, Node::Numbers(numbers) if numbers.iter().all(|&number| number == 0.0));
        !node.is_blank() && !is_zeros && node.cell() != "false"
    } else if is_among(key, &["open", "closed", "roundtrip", "returntostart"]) {
        node.cell() == if is_among(key, &["open"]) { "true" } else { "false" }
    } else if is_among(key, &["metric", "edgeweighttype"])
        && let Costs::Points(metric, _) = instance.costs()
    {
        let is_named = |word: &&str| node.cell().to_lowercase().contains(word);
        *metric == Metric::Euclidean
            && ["man", "cheb", "max", "geo", "haversine", "great", "att", "l1"].iter().any(is_named)
    } else if constraints::is_fleet(key) {
        node.number().unwrap_or(node.items().len() as f64) > 1.0
    } else if is_among(key, &["end", "endindex"])
        && node.len() < 2
        && let Some(end) = index(node)
    {
        // A route that ends at another city than its first is an open path.
        let start = parts(object).find(|(key, _)| is_among(key, &["start", "startindex", "depot"]));
        end < instance.cities() as f64 && start.and_then(|(_, node)| index(node)) != Some(end)
    } else {
        // A depot that is not among the points would never be visited.
        constraints::is_place(key)
            && node.items().iter().take(10).chain([node]).filter_map(position).any(|place| !is_city(place))
    }
}

/// The number of cities that a key beside the table implies, as a count or by a tour's length, if that differs from
/// the number in the `instance`.
fn other_size((key, node): Part, instance: &Instance) -> Option<usize> {
    match *node {
        // A tour may repeat its first city at the end, or leave it out.
        Node::Numbers(ref tour) if is_among(key, &["tour"]) => {
            Some(tour.len()).filter(|&stops| stops > 0 && stops.abs_diff(instance.cities()) > 1)
        }
        // A dimension of 2 or 3 is that of the space.
        Node::Whole(count @ 4..) if is_among(key, &SIZE_KEYS) => {
            Some(count as usize).filter(|&count| count != instance.cities())
        }
        _ => None,
    }
}

/// Refuses the keys of an `object` that change the problem, and names the others as left out. `used` is the key that
/// the instance was read from.
pub(super) fn account_for(
    loaded: Loaded,
    object: &Node,
    used: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let is_used = |key: &str| {
        key.eq_ignore_ascii_case(used) || (key == "directed" && format_of(used) == Some(Format::Edges))
    };
    let (others, instance) = (parts(object).filter(|(key, _)| !is_used(key)), &loaded.instance);
    let constraint = others.clone().find(|&part| changes_problem(object, part, instance));
    let ignored = constraints::refuse("the key", constraint.map(|(key, _)| key), used, options)?;
    if let Some((key, size)) = others.clone().find_map(|part| Some((part.0, other_size(part, instance)?)))
        && options.table.is_none()
    {
        let text = format!("{} cities were read, but the key {key:?} stands for {size}", instance.cities());
        return Err(Fault::Ambiguous(text).or_give(Setting::Table.to(used.to_owned())));
    }
    // A rival is another value that could be the instance: a matrix of the same size, or a longer list of records.
    let is_rival = |(_, node): &Part| match node.items() {
        [Node::Numbers(row), ..] => row.len() > 3 && [row.len(), node.len()] == [instance.cities(); 2],
        [first, ..] => node.len() > instance.cities() && records::is_record(first),
        [] => false,
    };
    let may_have_rival = options.table.is_none()
        && object.get(used).is_some_and(|node| !super::batch::is_list(node))
        && matches!(instance.costs(), Costs::Points(..));
    let rival = others.clone().find(|part| may_have_rival && is_rival(part)).map(|(key, _)| {
        Warning::new(format!("read {used:?}, but {key:?} could be the instance too"))
            .or_give(Setting::Table.to(key.to_owned()))
    });
    Ok(loaded.without("key", others.map(|(key, _)| key)).warn(ignored).warn(rival))
}
