//! JSON: matrices, lists of points or edges, and what other programs write.
//!
//! `node` parses JSON, and `literal` the lists of programs that are nearly JSON. `geojson`, `replies` and `vroom` each
//! know one family of documents, and `batch` those with many instances. In any other object, `parts` finds the list or
//! the mapping that holds the instance. `frames` and `records` make that a [`Table`](crate::table::Table), so that JSON
//! has the same rules for columns and labels as CSV.

mod batch;
mod frames;
mod geojson;
mod literal;
mod node;
mod parts;
mod records;
mod replies;
mod vroom;

pub(crate) use batch::{begins_batch, is_instance_line, read_batch};
pub(crate) use node::{Node, looks_like_json};
use parts::{Choice, Part};
use tspfarm_core::Labels;

use crate::{
    Format, LabelSides, Loaded, Place, ReadError, ReadOptions, Setting,
    costs::{Square, border},
    error::Fault,
};

/// Reads the one instance in a text of JSON, or of a literal that is nearly JSON.
pub(crate) fn read_instance(text: &str, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    read_document(&Node::parse(text)?, is_compact(text), name, options)
}

/// Whether a text has nested objects and no spaces after its colons, which is a sign that pandas wrote it. The outer
/// keys of a matrix are then its columns, and not its rows.
fn is_compact(text: &str) -> bool {
    text.contains("\":{") && !text.contains("\": ")
}

/// Reads the one instance in a parsed document, with the reader for its kind. `is_compact` is what [`is_compact`] says
/// of the document's text.
fn read_document(
    root: &Node,
    is_compact: bool,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    if geojson::is_geojson(root) {
        return geojson::read(root, name, options);
    } else if vroom::is_vroom(root) {
        return vroom::read(root, name, options);
    } else if let Some(loaded) = replies::read_elements(root, name, options)? {
        return Ok(loaded);
    } else if batch::is_batch(root, options) {
        return Err(Fault::Batch.into());
    }
    let body = replies::body(root);
    let choice = parts::choose(body, options);
    if matches!(choice, Ok(Choice::Whole) | Err(_)) {
        replies::refuse_error(root)?;
    }
    let (key, loaded) = match choice? {
        Choice::Whole => return read_table(root, is_compact, "JSON".into(), name, options),
        Choice::Table(part) => (part.0, read_part(root, part, is_compact, name, options)?),
        Choice::Wrapper((key, inner)) => {
            // If the option `table` has chosen the wrapper, it must not be applied again within it.
            let within =
                ReadOptions { table: options.table.clone().filter(|table| table != key), ..options.clone() };
            (key, read_document(inner, is_compact, name, &within)?)
        }
    };
    parts::account_for(loaded, body, key, options)
}

/// Reads the table under a key. The key, and the other keys of the `root`, may say what the table holds.
fn read_part(
    root: &Node,
    (key, node): Part,
    is_compact: bool,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let read = |options: &ReadOptions| read_table(node, is_compact, format!("JSON {key:?}"), name, options);
    let (said, mut options) = (parts::format_of(key), options.clone());
    match said {
        Some(Format::Matrix) => {
            options.format = options.format.or(said);
            options.labels = options.labels.or(rows(node).map(|_| LabelSides::None));
            let warning = replies::check_table(root)?;
            // Routing servers give their times in seconds.
            let is_reply =
                ["code", "sources", "metadata", "info", "solution"].iter().any(|key| root.get(key).is_some());
            let seconds = (is_reply && ["durations", "times"].contains(&key)).then_some(1.0);
            Ok(read(&options)?.timed_in(seconds).warn(warning))
        }
        Some(Format::Edges) => {
            options.format = options.format.or(said);
            options.directed =
                options.directed.or(root.get("directed").map(|directed| directed.cell() == "true"));
            let loaded = read(&options)?;
            // The edges alone make the instance, so a node that has none must not be lost silently.
            match (root.get("nodes").map_or(0, Node::len), loaded.instance.cities()) {
                (declared, found) if declared > found => {
                    Err(Fault::CityCount { declared, found, section: "the edges" }.into())
                }
                _ => Ok(loaded),
            }
        }
        _ => read(&options),
    }
}

/// Reads a list or a mapping as a table. `kind` begins the instance's description.
fn read_table(
    node: &Node,
    is_compact: bool,
    kind: String,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let format = options.implied_format();
    // A square of numbers with no labels is read directly, which spares turning a large one into a table's text.
    if let Some(rows) =
        rows(node).filter(|rows| rows.len() > 4 && rows.iter().all(|row| row.len() == rows.len()))
        && format.is_none_or(|format| format == Format::Matrix)
    {
        Square::check(rows.len())?;
        let values = rows.concat();
        if options
            .labels
            .map_or_else(|| border::is_all_costs(rows.len(), &values), |sides| sides == LabelSides::None)
        {
            let understood =
                Square::new(rows.len(), values).understand(options, |row| Place::Item(row + 1))?;
            return understood.load(name, Labels::default(), |shape| format!("{kind}, {shape}"));
        }
    }
    match frames::read(node, is_compact, &kind, name, options)? {
        Some(loaded) => Ok(loaded),
        None => records::table(node, kind)?.read(name, options),
    }
}

/// The rows of a value that is an array of arrays of numbers.
fn rows<'a>(node: &'a Node) -> Option<Vec<&'a [f64]>> {
    let numbers = |row: &'a Node| if let Node::Numbers(numbers) = row { Some(&numbers[..]) } else { None };
    node.items().iter().map(numbers).collect::<Option<Vec<_>>>().filter(|rows| !rows.is_empty())
}

/// The error for a file with several tables, which offers the first few `keys`.
fn several_tables<'a>(keys: impl IntoIterator<Item = &'a str>) -> ReadError {
    let keys: Vec<_> =
        keys.into_iter().take(6).map(|key| key.escape_debug().take(40).collect::<String>()).collect();
    let error = ReadError::from(Fault::Ambiguous(format!("the file has {}", keys.join(" and "))));
    keys.into_iter().fold(error, |error, key| error.or_give(Setting::Table.to(key)))
}
