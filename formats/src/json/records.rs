//! Turns a JSON list or mapping of records into a table. Each record, an array or an object, becomes a row.

use std::{borrow::Cow, collections::HashMap};

use super::Node;
use crate::{
    Place, ReadError,
    error::Fault,
    table::{Table, are_headings, is_rule_heading},
};

/// The most columns that a table gets from its objects' keys. Only the first object may bring more.
const MAX_KEYS: usize = 200;
/// How many levels of nested objects are searched for a record's coordinates.
const MAX_LEVELS: usize = 3;
/// The most nested objects of one level that [`flattened`] checks for keys in common. The check takes quadratic time.
const MAX_NESTED: usize = 16;

/// The keys of a JSON object, each with its value as text. They become the headings and the cells of a table's row.
pub(super) type Fields<'a> = Vec<(Cow<'a, str>, Cow<'a, str>)>;

/// The cells of one row that are not empty, each with its column.
type Cells<'a> = Vec<(usize, Cow<'a, str>)>;

/// Makes a row of each item of a list, or of each value of a mapping. A mapping's keys become the first column.
pub(super) fn table(node: &Node, kind: String) -> Result<Table, ReadError> {
    let rows: Vec<(Option<&str>, &Node)> = match node {
        Node::Array(items) => items.iter().map(|item| (None, item)).collect(),
        Node::Object(fields) => fields.iter().map(|(key, value)| (Some(key.as_ref()), value)).collect(),
        _ => {
            return Err(
                Fault::expected("a list of points, of edges or of a matrix's rows", &node.shown()).into()
            );
        }
    };
    // In a matrix null forbids an edge. Elsewhere it is an empty cell.
    let costs = |item: &Node| item.fields().iter().filter(|(_, value)| value.is_cost()).count();
    let is_square = rows.iter().all(|(_, item)| (rows.len()..=rows.len() + 1).contains(&costs(item)));
    let levels = rows.first().and_then(|(_, first)| levels_to_headings(first)).unwrap_or(1);
    let mut records = Records::new(kind);
    for ((key, item), number) in rows.into_iter().zip(1..) {
        let name = key.map(|key| (Cow::from("name"), Cow::from(key)));
        match item.cells() {
            Some(_) if !item.items().is_empty() && item.items().iter().all(|cell| cell.len() > 0) => {
                let fault =
                    Fault::expected("a point, an edge or a matrix's row", "a list of lists or objects");
                return Err(fault.at(Place::Item(number)));
            }
            Some(cells) => records.push_cells(name.map(|(_, name)| name).into_iter().chain(cells), number)?,
            None if matches!(item, Node::Object(_)) => {
                records.push_fields(
                    name.into_iter().chain(flattened(item, levels, is_square)).collect(),
                    number,
                )?;
            }
            None => {
                return Err(Fault::expected("a point, an edge or a matrix's row", &item.cell())
                    .at(Place::Item(number)));
            }
        }
    }
    Ok(records.into_table()?)
}

/// How many levels of nested objects must be opened for an object's keys to name coordinates or the ends of an edge.
fn levels_to_headings(object: &Node) -> Option<usize> {
    let has_headings =
        |&levels: &usize| are_headings(flattened(object, levels, false).iter().map(|(key, _)| key.as_ref()));
    (1..=MAX_LEVELS).find(has_headings)
}

/// Whether a value is an object that stands for a point or an edge.
pub(super) fn is_record(node: &Node) -> bool {
    !node.fields().is_empty() && levels_to_headings(node).is_some()
}

/// Lists an object's fields as cells for a table's row, and then those of the objects within it, such as
/// `"location": {"lat": ...}`, to a depth of `levels`. Where objects of one level share a key, each keeps its path:
/// `pickup.lat` and `dropoff.lat`. Null becomes an empty cell unless `keeps_null` is set.
pub(super) fn flattened<'a>(object: &'a Node, levels: usize, keeps_null: bool) -> Fields<'a> {
    let (mut fields, mut objects) = (Fields::new(), vec![("", object)]);
    for level in 0..=levels.min(MAX_LEVELS) {
        let mut inner = Vec::new();
        let may_clash = (2..=MAX_NESTED).contains(&objects.len())
            && objects.iter().all(|(_, object)| object.len() <= MAX_KEYS);
        for &(parent, object) in &objects {
            for (key, value) in object.fields() {
                if let Some(text) = rule_text(key, value) {
                    fields.push((key.as_ref().into(), text.into()));
                    continue;
                } else if level < levels && !value.fields().is_empty() {
                    inner.push((key.as_ref(), value));
                    continue;
                }
                let clashes =
                    may_clash && objects.iter().filter(|(_, other)| other.get(key).is_some()).count() > 1;
                let key = if clashes { format!("{parent}.{key}").into() } else { Cow::from(key.as_ref()) };
                fields.push((
                    key,
                    if matches!(value, Node::Null) && !keeps_null { "".into() } else { value.cell() },
                ));
            }
        }
        objects = inner;
    }
    fields
}

/// The text of a list or an object that holds a stop's rules, such as `"time_window": [480, 720]`, or `None` for any
/// other value. An object gives its values, and only if it has two, such as a start and an end.
pub(super) fn rule_text(key: &str, value: &Node) -> Option<String> {
    fn leaves(node: &Node) -> Option<Vec<String>> {
        let inner =
            |nodes: Vec<&Node>| Some(nodes.into_iter().map(leaves).collect::<Option<Vec<_>>>()?.concat());
        let is_end = |key: &str| {
            ["end", "to", "close", "late", "until"].iter().any(|word| key.to_lowercase().starts_with(word))
        };
        match node {
            Node::Object(fields) => match &fields[..] {
                [(first, a), (_, b)] if is_end(first) => inner(vec![b, a]),
                [(_, a), (second, b)] if is_end(second) => inner(vec![a, b]),
                _ => None,
            },
            Node::Array(items) => inner(items.iter().collect()),
            Node::Numbers(_) => Some(node.cells()?.into_iter().map(String::from).collect()),
            _ => Some(vec![node.cell().into()]),
        }
    }
    (value.len() > 0 && is_rule_heading(key)).then(|| match leaves(value) {
        Some(leaves) => Some(format!("[{}]", leaves.join(", "))),
        // Hours in a form that is not known must not vanish without a word.
        None => {
            ["window", "hours"].iter().any(|word| key.to_lowercase().contains(word)).then(|| value.shown())
        }
    })?
}

/// Collects rows for a table. Objects are held back until all are known, because their keys make the header.
pub(super) struct Records<'a> {
    table: Table,
    /// The objects' keys in the order of their first appearance, which become the header.
    keys: Vec<Cow<'a, str>>,
    /// The column of each key, in lower case.
    columns: HashMap<String, usize>,
    /// The cells of each object, and its number in the list.
    objects: Vec<(Cells<'a>, usize)>,
}

impl<'a> Records<'a> {
    pub(super) fn new(kind: String) -> Self {
        Self {
            table: Table::new(kind, Place::Item),
            keys: Vec::new(),
            columns: HashMap::new(),
            objects: Vec::new(),
        }
    }

    /// Adds the row of an array, which is item `number` of its list.
    fn push_cells(
        &mut self,
        cells: impl IntoIterator<Item = Cow<'a, str>>,
        number: usize,
    ) -> Result<(), Fault> {
        self.table.push_row(cells, number)
    }

    /// Adds the row of an object, which is item `number` of its list. A key that is new gets a new column.
    pub(super) fn push_fields(&mut self, fields: Fields<'a>, number: usize) -> Result<(), ReadError> {
        let mut cells = Vec::new();
        for (key, value) in fields.into_iter().filter(|(_, value)| !value.is_empty()) {
            // Keys mostly come in the same order in each object, so the next column is tried first.
            let column = Some(cells.len()).filter(|&next| self.keys.get(next) == Some(&key));
            let column = column.or_else(|| self.columns.get(&key.to_lowercase()).copied()).or_else(|| {
                (self.keys.len() < MAX_KEYS || self.objects.is_empty()).then(|| {
                    self.columns.insert(key.to_lowercase(), self.keys.len());
                    self.keys.push(key);
                    self.keys.len() - 1
                })
            });
            cells.extend(column.map(|column| (column, value)));
        }
        if cells.is_empty() {
            return Err(Fault::expected("a point", "").at(Place::Item(number)));
        }
        cells.sort_by_key(|&(column, _)| column);
        cells.dedup_by_key(|&mut (column, _)| column);
        self.objects.push((cells, number));
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.objects.is_empty()
    }

    /// Finishes the table, with the objects' keys as its header. It fails if arrays and objects were mixed.
    pub(super) fn into_table(mut self) -> Result<Table, Fault> {
        if self.table.len() > 0 && !self.objects.is_empty() {
            return Err(Fault::expected("items all of one kind", "both arrays and objects"));
        }
        self.table.push_row(&self.keys, 0)?;
        for (cells, number) in self.objects {
            self.table.push_sparse_row(cells, number)?;
        }
        Ok(self.table)
    }
}
