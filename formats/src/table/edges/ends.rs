//! Finds the cities of a list of edges: they are all the labels that occur in its two columns of ends.

use std::collections::HashMap;

use tspfarm_core::{Ids, Labels};

use crate::{
    ReadError,
    costs::Graph,
    error::{Fault, Quoted},
    loaded::Warning,
    table::{
        cell::{
            Cell,
            labels::{composed, folded},
        },
        records::Records,
    },
};

/// The cities of a list of edges, and which two of them each row joins.
pub(super) struct Ends {
    pub(super) labels: Labels,
    pub(super) cities: usize,
    /// For each row, the indices of the cities that its edge leaves and reaches.
    pub(super) pairs: Vec<(u32, u32)>,
}

impl Ends {
    /// Collects the cities that the two `columns` name. If all are numbers they are sorted, and otherwise they come in
    /// the order in which they first appear.
    pub(super) fn read(records: &Records, columns: [usize; 2]) -> Result<Self, ReadError> {
        let cells = || (0..records.len()).map(|row| columns.map(|column| records.cell(row, column)));
        let is_code = |text: &str| text.starts_with('0') && text.len() > 1 && !text.contains('.');
        let number = |cell: Cell| cell.whole().filter(|_| !cell.as_text().is_some_and(is_code));
        let numbers: Option<Vec<[i64; 2]>> = cells().map(|[a, b]| Some([number(a)?, number(b)?])).collect();
        if let Some(numbers) = numbers {
            let mut ids = numbers.as_flattened().to_vec();
            ids.sort_unstable();
            ids.dedup();
            let city = |id: i64| ids.partition_point(|&other| other < id) as u32;
            let pairs = numbers.iter().map(|&[a, b]| (city(a), city(b))).collect();
            return Ok(Self {
                cities: ids.len(),
                labels: Labels { ids: Ids::Numbers(ids), names: None },
                pairs,
            });
        }
        let (mut cities, mut names, mut pairs) = (HashMap::new(), Vec::new(), Vec::new());
        for (ends, row) in cells().zip(0..) {
            if ends.iter().any(|end| end.is_empty()) {
                return Err(
                    Fault::expected("both ends of an edge", &records.shown(row)).at(records.place(row))
                );
            }
            let [from, to] = ends.map(|end| {
                *cities.entry(end.as_text().map_or_else(|| end.shown(), composed)).or_insert_with(|| {
                    names.push(end.shown().into_owned());
                    names.len() as u32 - 1
                })
            });
            pairs.push((from, to));
            Graph::check(names.len(), pairs.len())?;
        }
        Ok(Self { cities: names.len(), labels: Labels { ids: Ids::Counted, names: Some(names) }, pairs })
    }

    /// Warns of two names that differ only in letter case or in spaces, and so are probably one city.
    pub(super) fn spelling_warning(&self) -> Option<Warning> {
        let mut seen = HashMap::new();
        let mut names = self.labels.names.iter().flatten().filter(|name| name.len() > 2);
        let (a, b) = names.find_map(|name| {
            Some((seen.insert(folded(name).replace(char::is_whitespace, ""), name)?, name))
        })?;
        let (a, b) = (Quoted::from(a.as_str()), Quoted::from(b.as_str()));
        Some(Warning::new(format!("{a} and {b} are spelled differently, and are taken for two cities")))
    }
}
