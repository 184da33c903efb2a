//! Reads JSON objects that are tables or graphs: the layouts of pandas' `to_json`, and `{from: {to: cost}}`.

use std::{borrow::Cow, collections::HashMap};

use super::{Node, records};
use crate::{
    LabelSides, Loaded, Place, ReadError, ReadOptions, Setting,
    costs::Graph,
    error::Fault,
    loaded::Warning,
    table::{self, Table, are_headings, is_count},
};

fn keys<'a>(node: &'a Node) -> impl Iterator<Item = &'a str> + Clone {
    node.fields().iter().map(|(key, _)| key.as_ref())
}

/// Whether an object's keys name coordinates, or the ends of an edge.
pub(super) fn has_headings(node: &Node) -> bool {
    are_headings(keys(node))
}

/// Whether each value of a mapping is a column of a table.
pub(super) fn is_of_columns(node: &Node) -> bool {
    let Some((_, first)) = node.fields().first() else { return false };
    let (outer, inner) = (node.len(), first.len());
    if inner == 0 || node.fields().iter().any(|(_, column)| column.len() != inner) {
        false
    } else if first.fields().is_empty() {
        // X and Y could also be the names of cities, each with its point or its matrix row. The sizes tell.
        has_headings(node) && (outer <= 3 || inner > 3 && inner != outer) && (inner > 2 || outer == 2)
    } else {
        let is_counted = |node| keys(node).next() == Some("0") && is_count(keys(node));
        !has_headings(first)
            && (has_headings(node) || outer <= inner && (is_counted(first) || is_counted(node)))
    }
}

/// Whether an object is pandas' layout `split` or `table`, whose rows are under the key `data`.
pub(super) fn is_frame(node: &Node) -> bool {
    node.get("data").is_some() && node.get("columns").or(node.get("schema")).is_some()
}

/// Reads an instance from an object in one of pandas' layouts, or of the form `{from: {to: cost}}`. Returns `None` for
/// any other value. `is_compact` says that the text is spaced as pandas writes it, and `kind` begins the instance's
/// description.
pub(super) fn read(
    node: &Node,
    is_compact: bool,
    kind: &str,
    name: &str,
    options: &ReadOptions,
) -> Result<Option<Loaded>, ReadError> {
    let mut table = Table::new(kind, Place::Item);
    let mut options = options.clone();
    match (node.get("columns").and_then(Node::cells), node.get("data")) {
        (Some(columns), Some(data)) => {
            let index = node.get("index").and_then(Node::cells).unwrap_or_default();
            table.push_row(index.first().map(|_| Cow::from("")).into_iter().chain(columns), 0)?;
            for (row, number) in data.items().iter().zip(1..) {
                let label = index.get(number - 1).cloned();
                table.push_row(label.into_iter().chain(row.cells().unwrap_or_default()), number)?;
            }
            options.labels =
                options.labels.or(Some(if index.is_empty() { LabelSides::Top } else { LabelSides::Both }));
        }
        (None, Some(data)) if node.get("schema").is_some() => table = records::table(data, kind.into())?,
        _ if is_of_pairs(node) => return read_pairs(node, is_compact, kind, name, &options).map(Some),
        _ if is_of_columns(node) => {
            push_columns(&mut table, node)?;
            let has_index = !node.fields()[0].1.fields().is_empty();
            options.labels =
                options.labels.or(Some(if has_index { LabelSides::Both } else { LabelSides::Top }));
        }
        _ => return Ok(None),
    }
    table.read(name, &options).map(Some)
}

/// Fills a table from a mapping in which each value is a column: an array, or a mapping from the rows' labels.
fn push_columns(table: &mut Table, node: &Node) -> Result<(), ReadError> {
    let labels: Vec<&str> = keys(&node.fields()[0].1).collect();
    let mut columns = Vec::new();
    for (key, column) in node.fields() {
        let by_label: HashMap<&str, &Node> =
            keys(column).zip(column.fields().iter().map(|(_, value)| value)).collect();
        let cell = |label: &&str| Some(by_label.get(label)?.cell());
        let cells = if labels.is_empty() { column.cells() } else { labels.iter().map(cell).collect() };
        columns.push(cells.ok_or_else(|| Fault::expected("the same rows in every column", key))?);
    }
    table.push_row(labels.first().map(|_| "").into_iter().chain(keys(node)), 0)?;
    for row in 0..columns[0].len() {
        let cells = columns.iter().map(|column| column[row].as_ref());
        table.push_row(labels.get(row).copied().into_iter().chain(cells), row + 1)?;
    }
    Ok(())
}

/// The cost in a value that is a number, null, or an object such as NetworkX's `{"weight": 3}`.
fn cost(node: &Node) -> Option<f64> {
    let node = ["weight", "cost", "distance"].into_iter().find_map(|key| node.get(key)).unwrap_or(node);
    node.number().or(matches!(node, Node::Null).then_some(f64::INFINITY))
}

/// Whether an object has the form `{from: {to: cost}}`, with mostly the same names as outer and as inner keys.
fn is_of_pairs(node: &Node) -> bool {
    let outer: std::collections::HashSet<&str> = keys(node).collect();
    let inner = || node.fields().iter().flat_map(|(_, row)| row.fields());
    let known: std::collections::HashSet<&str> = inner().map(|(key, _)| key.as_ref()).collect();
    let shared = known.intersection(&outer).count();
    // pandas numbers both the rows and the columns from 0, so the keys of a table of points overlap too.
    let is_frame =
        known.len() != outer.len() && node.fields().iter().all(|(_, row)| row.len() == known.len());
    node.fields().iter().all(|(_, row)| matches!(row, Node::Object(_)))
        && inner().all(|(_, value)| cost(value).is_some())
        && 2 * shared > known.len()
        && !is_frame
}

/// Reads an object of the form `{from: {to: cost}}`: as a matrix if it has every pair, and otherwise as edges.
fn read_pairs(
    node: &Node,
    is_compact: bool,
    kind: &str,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let (mut names, mut cities): (Vec<&str>, HashMap<&str, u32>) = Default::default();
    for key in keys(node).chain(node.fields().iter().flat_map(|(_, row)| keys(row))) {
        cities.entry(key).or_insert_with(|| {
            names.push(key);
            names.len() as u32 - 1
        });
    }
    let n = names.len();
    if node.len() < n || node.fields().iter().any(|(_, row)| row.len() != n) {
        let arcs = node
            .fields()
            .iter()
            .flat_map(|(from, row)| row.fields().iter().map(move |(to, value)| (from, to, value)));
        let edges = arcs
            .filter_map(|(from, to, value)| Some((cities[from.as_ref()], cities[to.as_ref()], cost(value)?)));
        let understood = Graph { cities: n, edges: edges.collect() }.understand(None, options)?;
        return understood.load(name, table::labels(names.into_iter()), |shape| format!("{kind}, {shape}"));
    }
    let mut table = Table::new(kind, Place::Item);
    table.push_row([""].into_iter().chain(names.iter().copied()), 0)?;
    for ((from, row), number) in node.fields().iter().zip(1..) {
        let cell = |(to, value): &(Cow<str>, Node)| {
            (cities[to.as_ref()] as usize + 1, Cow::from(cost(value).unwrap_or_default().to_string()))
        };
        let mut cells: Vec<_> =
            row.fields().iter().map(cell).chain([(0, Cow::from(from.as_ref()))]).collect();
        cells.sort_by_key(|&(column, _)| column);
        table.push_sparse_row(cells, number)?;
    }
    // pandas makes the outer key the column. Its files show by labels that count from 0, or by having no spaces.
    let is_counted = names[0] == "0" && is_count(names.iter().copied());
    let by_columns = is_counted || is_compact;
    let options = ReadOptions {
        transpose: options.transpose != by_columns,
        labels: Some(LabelSides::Both),
        ..options.clone()
    };
    let loaded = table.read(name, &options)?;
    let outer = if options.transpose { "to, as pandas writes it" } else { "from" };
    let warning = Warning::new(format!("the outer key is taken for where an edge leads {outer}"))
        .or_give(Setting::Transpose.any());
    let is_doubtful = loaded.instance.is_directed() && !is_counted && options.transpose == by_columns;
    Ok(loaded.warn(is_doubtful.then_some(warning)))
}
