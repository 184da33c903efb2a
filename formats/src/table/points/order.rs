//! The columns of a table of stops that say which stop comes before which.
//!
//! A column such as `after` or `deliver to` names other stops. Or one column says which stops are pickups and which are
//! deliveries, and another which shipment each belongs to.

use std::collections::{BTreeMap, HashMap};

use tspfarm_core::{Ids, Labels, MAX_CONSTRAINED_CITIES};

use crate::{
    ReadError, ReadOptions, Setting,
    error::{Fault, Quoted},
    loaded::Warning,
    table::{
        cell::{
            Cell,
            kinds::{is_gap, is_marker},
            labels::folded,
        },
        headings::words,
        records::Records,
    },
};

/// Headings, without spaces, of a column that names the stops which come before its row's.
#[rustfmt::skip]
const EARLIER: [&str; 17] = [
    "after", "visitafter", "deliverafter", "mustfollow", "follows", "comesafter", "mustcomeafter", "predecessor",
    "predecessors", "precededby", "dependson", "prerequisite", "pickupfrom", "pickupat", "pickupstop", "collectfrom",
    "deliveryof",
];
/// Headings, without spaces, of a column that names the stops which come after its row's.
#[rustfmt::skip]
const LATER: [&str; 16] = [
    "before", "visitbefore", "mustprecede", "precedes", "comesbefore", "mustcomebefore", "successor", "successors",
    "deliverto", "deliveryto", "deliversto", "deliverystop", "dropoffat", "dropat", "pickupfor", "collectfor",
];
/// Headings like [`EARLIER`] that may also stand above amounts or remarks.
const PERHAPS_EARLIER: [&str; 5] = ["pickup", "pickupid", "pickupindex", "requires", "deliveryfor"];
/// Headings like [`LATER`] that may also stand above amounts or remarks.
const PERHAPS_LATER: [&str; 5] = ["delivery", "deliveryid", "deliveryindex", "dropoff", "dropoffid"];
/// Words that begin the heading of a column that says which shipment a stop belongs to.
#[rustfmt::skip]
const SHIPMENTS: [&str; 10] =
    ["shipment", "pair", "order", "request", "job", "consignment", "parcel", "reference", "ref", "booking"];
/// What a pickup is called in a column of the stops' kinds, without spaces.
const PICKUPS: [&str; 6] = ["pickup", "pick", "collect", "collection", "p", "abholung"];
/// What a delivery is called there.
const DELIVERIES: [&str; 6] = ["delivery", "deliver", "dropoff", "drop", "d", "lieferung"];
/// The most precedences that a table may give.
const MOST_PRECEDENCES: usize = MAX_CONSTRAINED_CITIES * MAX_CONSTRAINED_CITIES / 2;
/// Only this many columns are searched.
const SEARCHED_COLUMNS: usize = 200;

/// The precedences that a table holds.
#[derive(Default)]
pub(super) struct Order {
    pub(super) precedences: Vec<(u32, u32)>,
    /// The columns that they are from.
    pub(super) columns: Vec<usize>,
    pub(super) warning: Option<Warning>,
}

/// The stops by the values in one column. A value that several stops have names none.
type Keys = HashMap<String, Option<u32>>;

/// Whether a heading may name a column of other stops.
pub(super) fn is_heading(text: &str) -> bool {
    let stem = words(text).concat();
    [&EARLIER[..], &LATER, &PERHAPS_EARLIER, &PERHAPS_LATER].iter().any(|known| known.contains(&&*stem))
}

/// Whether a column may name other stops. Some stop must come first, so one that names a stop in every row cannot.
pub(super) fn may_be_column(records: &Records, column: usize) -> bool {
    is_heading(records.heading(column)) && records.column(column).any(|cell| is_none(&key(cell)))
}

/// Whether a key stands for no stop.
fn is_none(key: &str) -> bool {
    is_gap(key) || is_marker(key) || ["0", "-1", "no", "[]", "()"].contains(&key)
}

/// A cell as a key. pandas turns a column of ids with gaps into decimals, such as `7.0`.
fn key(cell: Cell) -> String {
    let is_decimal = !matches!(cell, Cell::Text(text) if !text.ends_with(".0"));
    cell.whole().filter(|_| is_decimal).map_or_else(|| folded(&cell.shown()), |whole| whole.to_string())
}

fn keys(values: impl Iterator<Item = String>) -> Keys {
    let mut keys = Keys::new();
    for (value, stop) in values.zip(0..).filter(|(value, _)| !value.is_empty()) {
        keys.entry(value).and_modify(|stop| *stop = None).or_insert(Some(stop));
    }
    keys
}

/// The stops that a cell names, or the first name in it that is no stop's.
fn named(cell: Cell, keys: &Keys) -> Result<Vec<u32>, String> {
    let whole = key(cell);
    let find = |text: &str| match keys.get(text) {
        Some(&Some(stop)) => Some(Ok(stop)),
        None if is_none(text) => None,
        _ => Some(Err(text.to_string())),
    };
    let marks: &[char] = match () {
        _ if keys.contains_key(&whole) => &[],
        _ if whole.contains([';', '|']) => &[';', '|'],
        _ if whole.contains(char::is_alphabetic) => &[','],
        _ => &[',', ' '],
    };
    let list = if marks.is_empty() { &*whole } else { whole.trim_matches(['[', ']', '(', ')']) };
    list.split(marks)
        .filter_map(|part| find(if marks.is_empty() { part } else { part.trim().trim_matches(['\'', '"']) }))
        .collect()
}

/// The pairs of a row and a stop that it names in a `column`. The names are the stops' ids, or their names, or else the
/// values of any one other column.
fn references(records: &Records, column: usize, labels: &Labels) -> Result<Vec<(u32, u32)>, ReadError> {
    let stops = || 0..records.len() as u32;
    let ids =
        (labels.ids != Ids::Counted).then(|| keys(stops().map(|stop| folded(&labels.id(stop).to_string()))));
    let names = labels.names.as_ref().map(|names| keys(names.iter().map(|name| folded(name))));
    let others = (0..records.width.min(SEARCHED_COLUMNS)).filter(|&other| other != column);
    let others = others.map(|other| keys(records.column(other).map(key)));
    let others = others.filter(|keys| keys.len() + 1 >= records.len() && keys.values().all(Option::is_some));
    let mut worst: Option<(u32, String)> = None;
    for keys in ids.into_iter().chain(names).chain(others).chain([Keys::new()]) {
        let of_row = |(cell, row)| {
            named(cell, &keys)
                .map(|stops| stops.into_iter().map(move |stop| (row, stop)))
                .map_err(|name| (row, name))
        };
        match records.column(column).zip(0..).map(of_row).collect::<Result<Vec<_>, _>>() {
            // In the row of the stop whose id is 0, a 0 stands for no stop.
            Ok(rows) => {
                return Ok(rows
                    .into_iter()
                    .flatten()
                    .filter(|(row, stop)| row != stop || key(records.cell(*row as usize, column)) != "0")
                    .collect());
            }
            Err(miss) if worst.as_ref().is_none_or(|worst| worst.0 < miss.0) => worst = Some(miss),
            Err(_) => {}
        }
    }
    let (row, name) = worst.unwrap_or_default();
    let text = format!(
        "the column {} names {}, which is not the id or name of one stop; correct or empty that cell",
        records.column_name(column),
        Quoted::from(&*name)
    );
    Err(Fault::Ambiguous(text).at(records.place(row as usize)).or_give(Setting::IgnoreRules.any()))
}

/// Whether any cell of a column is a stop's name, or is a number and so may be an id.
fn names_any(records: &Records, column: usize, labels: &Labels) -> bool {
    let names = keys(labels.names.iter().flatten().map(|name| folded(name)));
    records.column(column).any(|cell| names.contains_key(&key(cell)) || cell.whole() > Some(0))
}

/// Reads the precedences in the columns that are not `taken`.
pub(super) fn read(
    records: &Records,
    taken: &[usize],
    labels: &Labels,
    options: &ReadOptions,
) -> Result<Order, ReadError> {
    if options.route.ignore_rules {
        return Ok(Order::default());
    }
    let (after, before) = (&options.columns.after, &options.columns.before);
    let given =
        [records.given_for(Setting::AfterColumn, after)?, records.given_for(Setting::BeforeColumn, before)?];
    let free: Vec<_> =
        (0..records.width.min(2 * MAX_CONSTRAINED_CITIES)).filter(|column| !taken.contains(column)).collect();
    let free = free.iter().copied();
    let (mut order, mut doubtful) = (Order::default(), Vec::new());
    for column in free.clone() {
        let stem = words(records.heading(column)).concat();
        let says = |side: usize, known: &[&str]| {
            given[side].map_or(known.contains(&&*stem) && !given.contains(&Some(column)), |it| it == column)
        };
        let is_sure = says(0, &EARLIER) || says(1, &LATER);
        let is_later = says(1, &LATER) || !is_sure && says(1, &PERHAPS_LATER);
        let is_given = given.contains(&Some(column));
        if !is_given
            && !(may_be_column(records, column) && (is_sure || is_later || says(0, &PERHAPS_EARLIER)))
        {
            continue;
        }
        let mut pairs = match references(records, column, labels) {
            Ok(pairs) => pairs,
            // "Deliver to" and "pickup at" may also stand above addresses and times.
            Err(_)
                if is_sure
                    && !is_given
                    && ["to", "from", "at"].iter().any(|end| stem.ends_with(end))
                    && !names_any(records, column, labels) =>
            {
                order.warning = Some(Warning::new(format!(
                    "the column {} names no stops, and is not used",
                    records.column_name(column)
                )));
                continue;
            }
            Err(error) if is_sure => return Err(error),
            Err(_) => continue,
        };
        pairs.iter_mut().filter(|_| !is_later).for_each(|pair| *pair = (pair.1, pair.0));
        pairs.sort_unstable();
        if is_sure
            || records.column(column).any(|cell| !cell.is_empty() && !cell.is_numeric()) && !pairs.is_empty()
        {
            order.add(column, pairs);
        } else if !pairs.is_empty() {
            doubtful.push((column, is_later, pairs));
        }
    }
    // Numbers under "pickup" and "delivery" are stops, and not amounts, if each of the two columns mirrors the other.
    let is_real = |&&(first, second): &&(u32, u32)| first != 0 && second != 0;
    match &doubtful[..] {
        [(a, _, of_a), (b, _, of_b)]
            if of_a.iter().filter(is_real).eq(of_b.iter().filter(is_real))
                && of_a.iter().any(|it| is_real(&it)) =>
        {
            order.add(*a, of_a.iter().filter(is_real).copied().collect());
            order.columns.push(*b);
        }
        [(column, is_later, _), ..] => {
            let name = records.column_name(*column);
            let warning = Warning::new(format!(
                "the numbers in the column {name} may be amounts or stops, and are not used"
            ));
            let setting = if *is_later { Setting::BeforeColumn } else { Setting::AfterColumn };
            order.warning = Some(warning.or_give(setting.to(name)));
        }
        [] => {}
    }
    order.add_shipments(records, free)?;
    order.precedences.sort_unstable();
    order.precedences.dedup();
    Ok(order)
}

impl Order {
    fn add(&mut self, column: usize, pairs: Vec<(u32, u32)>) {
        self.columns.push(column);
        self.precedences.extend(pairs);
    }

    /// Puts each shipment's pickups before its deliveries, if two of the `free` columns say which those are.
    fn add_shipments(
        &mut self,
        records: &Records,
        free: impl Iterator<Item = usize> + Clone,
    ) -> Result<(), ReadError> {
        let side = |cell: Cell| {
            let word = words(cell.as_text().filter(|text| text.len() < 12)?).concat();
            [PICKUPS, DELIVERIES].iter().position(|known| known.contains(&&*word))
        };
        let has_kinds = |&column: &usize| {
            let sides = || records.column(column).take(MAX_CONSTRAINED_CITIES).map(side);
            let is_lettered = records
                .column(column)
                .take(SEARCHED_COLUMNS)
                .any(|cell| cell.shown().len() == 1 && side(cell).is_none() && cell.shown() != "-");
            !is_lettered && (0..2).all(|wanted| sides().any(|side| side == Some(wanted)))
        };
        let Some(kinds) = free.clone().filter(|&column| !records.heading(column).is_empty()).find(has_kinds)
        else {
            return Ok(());
        };
        let names_shipments = |&column: &usize| {
            let heading = words(records.heading(column)).concat();
            let rest = SHIPMENTS.iter().find_map(|word| heading.strip_prefix(word));
            column != kinds
                && rest.is_some_and(|rest| ["", "id", "no", "nr", "number", "ref", "#"].contains(&rest))
        };
        for column in free.filter(names_shipments) {
            let mut shipments: BTreeMap<String, [Vec<u32>; 2]> = BTreeMap::new();
            for (row, shipment) in records.column(column).map(key).enumerate().filter(|(_, key)| !is_gap(key))
            {
                side(records.cell(row, kinds))
                    .inspect(|&side| shipments.entry(shipment).or_default()[side].push(row as u32));
            }
            if shipments.values().map(|[pickups, deliveries]| pickups.len() * deliveries.len()).sum::<usize>()
                > MOST_PRECEDENCES
            {
                return Err(Fault::TooManyCells.or_give(Setting::IgnoreRules.any()));
            }
            let pairs = shipments.values().flat_map(|[pickups, deliveries]| {
                pickups
                    .iter()
                    .flat_map(move |&pickup| deliveries.iter().map(move |&delivery| (pickup, delivery)))
            });
            let pairs: Vec<_> = pairs.collect();
            // A pickup for the depot is usual, and so is a delivery from there. Both at once may be a slip of the pen.
            let lone = [1, 0].map(|missing| {
                shipments.iter().find(|(_, ends)| ends[missing].is_empty()).map(|it| Quoted::from(&**it.0))
            });
            if let [Some(pickup), Some(delivery)] = lone {
                let text = format!(
                    "shipment {pickup} has no delivery and {delivery} no pickup, so they may come in any order"
                );
                self.warning.get_or_insert(Warning::new(text));
            }
            if !pairs.is_empty() {
                self.columns.push(kinds);
                self.add(column, pairs);
                return Ok(());
            }
        }
        let text = format!(
            "the column {} has pickups and deliveries, but no column pairs them, so they may come in any order",
            records.column_name(kinds)
        );
        if self.precedences.is_empty() {
            self.warning.get_or_insert_with(|| Warning::new(text).or_give(Setting::AfterColumn.any()));
        }
        Ok(())
    }
}
