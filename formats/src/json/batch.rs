//! One JSON document that holds many instances: a list of them, bare or under a key.

use super::{
    Node, frames, geojson, literal,
    parts::{self, Part, is_table, parts},
    read_document, records, replies, several_tables, vroom,
};
use crate::{
    Loaded, ReadError, ReadOptions,
    constraints::{self, is_among},
};

/// The fewest rows that a table needs to count as one instance of a batch. Two rows could be a line segment.
const MIN_ROWS: usize = 3;
/// Keys that name where an edge begins, and so show that an object is an edge.
const ORIGIN_KEYS: [&str; 7] = ["from", "fromindex", "source", "src", "origin", "originindex", "u"];

/// Whether a value looks like a whole instance, and not like one city, row or edge.
fn is_instance(node: &Node) -> bool {
    let is_long_table = |node: &Node| is_table(node) && node.len() >= MIN_ROWS;
    let has_columns =
        || frames::is_of_columns(node) && parts(node).all(|(_, column)| column.len() >= MIN_ROWS);
    match node {
        Node::Object(_) if geojson::is_geometry(node) => false,
        Node::Object(_) if records::is_record(node) => frames::has_headings(node) && has_columns(),
        Node::Object(_) => {
            geojson::is_collection(node)
                || parts(node).any(|(key, value)| is_long_table(value) && !constraints::is_constraint(key))
        }
        // A list of edges does not count, because a document may have one such list for each city.
        _ => {
            is_long_table(node)
                && !node.items().iter().take(1).flat_map(parts).any(|(key, _)| is_among(key, &ORIGIN_KEYS))
        }
    }
}

/// Whether a value is a list of instances, to judge by its first item.
pub(super) fn is_list(node: &Node) -> bool {
    node.items().first().is_some_and(is_instance)
}

/// Finds a document's lists of instances, each with its key, which is empty if the document itself is the list. There
/// are none if it holds a single instance.
fn lists<'a>(root: &'a Node<'a>, options: &ReadOptions) -> Vec<Part<'a>> {
    let is_single = |(key, node): Part| parts::format_of(key).is_some() && is_table(node);
    let lists = parts(root).filter(|&(key, node)| is_list(node) && !constraints::is_constraint(key));
    let is_of_known_kind =
        || geojson::is_geojson(root) || vroom::is_vroom(root) || replies::has_elements(root);
    match &options.table {
        _ if (!is_list(root) && lists.clone().next().is_none()) || is_of_known_kind() => Vec::new(),
        _ if is_list(root) => vec![("", root)],
        Some(wanted) => lists.filter(|(key, _)| key.eq_ignore_ascii_case(wanted)).collect(),
        None if geojson::is_geometry(root) || parts(root).any(is_single) => Vec::new(),
        None => lists.collect(),
    }
}

/// Whether a document holds a list of instances, and not just one.
pub(super) fn is_batch(root: &Node, options: &ReadOptions) -> bool {
    !lists(root, options).is_empty()
}

/// Whether a line of text is a whole instance in JSON. A flat record is not, since it could as well be one city.
pub(crate) fn is_instance_line(line: &str) -> bool {
    let is_nested = || ["[[", "[{", "[("].iter().any(|opening| line.replace(' ', "").contains(opening));
    line.ends_with([']', '}']) && Node::parse(line).is_ok_and(|root| is_instance(&root) || is_nested())
}

/// Whether the `head` of a text is the beginning of a document with many instances.
pub(crate) fn begins_batch(head: &str, options: &ReadOptions) -> bool {
    super::looks_like_json(head) && literal::parse_start(head).is_some_and(|root| is_batch(&root, options))
}

/// Reads each instance of a JSON batch, or gives its error. The instances are called `name:1`, `name:2` and so on.
pub(crate) fn read_batch(
    text: &str,
    name: &str,
    options: &ReadOptions,
) -> Result<Vec<Result<Loaded, ReadError>>, ReadError> {
    let (root, is_compact) = (Node::parse(text)?, super::is_compact(text));
    let (key, list) = match lists(&root, options)[..] {
        [] => return Ok(vec![read_document(&root, is_compact, name, options)]),
        [only] => only,
        ref several => return Err(several_tables(several.iter().map(|&(key, _)| key))),
    };
    // If the option `table` has chosen the list, it must not be applied again within each instance.
    let within = ReadOptions { table: options.table.clone().filter(|_| key.is_empty()), ..options.clone() };
    let read = |(item, number): (&Node, usize)| {
        let loaded = read_document(item, is_compact, &format!("{name}:{number}"), &within)?;
        parts::account_for(loaded, &root, key, options)
    };
    Ok(list.items().iter().zip(1..).map(read).collect())
}
