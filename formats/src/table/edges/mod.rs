//! A table with an edge in each row.
//!
//! `start` finds the rows, `columns` the ends and the costs, and `ends` the cities. Where no header says that the rows
//! are edges, `evidence` weighs whether they are.

mod columns;
mod ends;
mod evidence;
mod start;

pub(super) use evidence::Verdict;

use self::{
    columns::{Columns, cost_cell},
    ends::Ends,
};
use super::{
    cell::{Cell, labels::counts_up},
    cost_reader::{CostReader, no_cost},
    grid::Table,
    headings::COST,
    ragged,
    records::Records,
    surroundings,
};
use crate::{Loaded, ReadError, ReadOptions, Setting, costs::Graph, loaded::Warning};

/// A table's rows seen as a list of edges, with the columns of their ends and costs. The rows may yet prove to be
/// points.
pub(super) struct List<'a> {
    records: Records<'a>,
    columns: Columns,
}

/// Finds the list of edges in a table.
pub(super) fn list<'a>(table: &'a Table, options: &ReadOptions) -> Result<List<'a>, ReadError> {
    let (header, first) = start::find(table, options);
    List::new(Records::of_table(table, header, first, options)?, options)
}

impl<'a> List<'a> {
    pub(super) fn new(records: Records<'a>, options: &ReadOptions) -> Result<Self, ReadError> {
        Ok(Self { columns: Columns::find(&records, options)?, records })
    }

    /// Whether the rows are edges, for a table whose header does not say so.
    pub(super) fn verdict(&self) -> Verdict {
        let Self { records, columns: Columns { ends, cost, .. } } = self;
        let is_fraction = |cell: Cell| cell.whole().is_none() && cell.is_numeric();
        if records.width > 5 || ends.iter().any(|&end| records.column(end).any(is_fraction)) {
            return Verdict::No;
        }
        let Ok(ends) = Ends::read(records, *ends) else { return Verdict::No };
        let value = |row, column| cost_cell(records, row, column).amount().unwrap_or(f64::INFINITY);
        let costs: Option<Vec<f64>> =
            cost.map(|column| (0..records.len()).map(|row| value(row, column)).collect());
        match evidence::weigh(&ends, costs.as_deref()) {
            Verdict::Unclear | Verdict::Perhaps
                if cost.is_some_and(|cost| records.headed(&COST) == [cost]) =>
            {
                Verdict::Yes
            }
            verdict => verdict,
        }
    }

    /// The same rows seen as a cost followed by two ends, to test that order. Gives `None` unless they have three
    /// columns, no header, and a first column that does not count the rows.
    pub(super) fn with_cost_first(&self) -> Option<Self> {
        let records = &self.records;
        let is_bare = records.headings.is_none() && self.columns.cost == Some(2) && records.width == 3;
        (is_bare && !counts_up(records.column(0).map(Cell::whole))).then(|| Self {
            records: records.clone(),
            columns: Columns { ends: [1, 2], cost: Some(0), reverse: None },
        })
    }

    /// Makes an instance of the edges, in which a pair of cities that is not listed is forbidden.
    pub(super) fn read(mut self, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
        let (columns, costs) = (self.columns, self.columns.costs());
        let mut used = [&columns.ends[..], &costs].concat();
        let ends = Ends::read(&self.records, columns.ends)?;
        match self.records.table() {
            Some(table) if table.rows(0..table.len()).any(start::has_attributes) => {
                used.extend(2..self.records.width)
            }
            _ => ragged::check(&mut self.records, &used, &costs, options)?,
        }
        columns.refuse_others(&self.records, options)?;
        self.check_top(&ends, options)?;
        self.records.account_for_columns(&used);

        let records = &self.records;
        let cells = (0..records.len()).flat_map(|row| {
            costs.iter().filter_map(move |&column| {
                Some((cost_cell(records, row, column).as_text()?, records.place(row)))
            })
        });
        let reader = CostReader::survey(records.table(), cells, options)?;
        let graph = Graph { cities: ends.cities, edges: self.edges(&ends, &reader, options)? };
        let costless =
            Warning::new("the edges have no costs, so each counts 1").or_give(Setting::CostColumn.any());
        let warnings = [ends.spelling_warning(), columns.cost.is_none().then_some(costless)];
        let describe = |shape| surroundings::describe(&records.notes, reader.with_unit(shape), reader.mark);
        let loaded =
            graph.understand(columns.reverse.map(|_| true), options)?.load(name, ends.labels, describe)?;
        Ok(loaded.timed_in(reader.seconds()).warn(self.records.warnings).warn(warnings.into_iter().flatten()))
    }

    /// Each row's edge as its origin, destination and cost, and the reverse edge too if that has a column of costs.
    /// Loops are left out.
    fn edges(
        &self,
        ends: &Ends,
        reader: &CostReader,
        options: &ReadOptions,
    ) -> Result<Vec<(u32, u32, f64)>, ReadError> {
        let Self { records, columns } = self;
        // In pgRouting's tables, a negative cost says that the edge does not exist in that direction.
        let is_of_pgrouting = columns
            .reverse
            .is_some_and(|column| records.heading(column).to_lowercase().contains("reverse_cost"));
        let cost = |row: usize, column: usize| {
            let (cell, place) = (cost_cell(records, row, column), records.place(row));
            let cost = match cell.as_text() {
                Some(text) => reader.read(text, place)?,
                None => cell.number('.').unwrap_or(f64::NAN),
            };
            match cost {
                _ if cost.is_nan() && !options.forbids_missing() => Err(no_cost(&cell.shown(), place)),
                _ if cost.is_nan() || cost < 0.0 && is_of_pgrouting => Ok(f64::INFINITY),
                _ => Ok(cost),
            }
        };
        let mut edges = Vec::with_capacity(ends.pairs.len());
        for (row, &(from, to)) in ends.pairs.iter().enumerate().filter(|(_, (from, to))| from != to) {
            edges.push((from, to, columns.cost.map_or(Ok(1.0), |column| cost(row, column))?));
            if let Some(column) = columns.reverse {
                edges.push((to, from, cost(row, column)?));
            }
        }
        // Of two rows for one pair, each may close the direction that the other opens.
        edges.retain(|edge| !is_of_pgrouting || edge.2.is_finite());
        Ok(edges)
    }

    /// Checks the rows above the edges against the numbers of cities and edges. It also fails if a first row of `0,1,2`
    /// could be either an edge or pandas' header.
    fn check_top(&mut self, ends: &Ends, options: &ReadOptions) -> Result<(), ReadError> {
        let Some(table) = self.records.table() else { return Ok(()) };
        let (cities, edges) = (ends.cities, ends.pairs.len());
        self.records.warnings.extend(start::check_titles(table, options, cities, edges)?);
        let may_be_header = options.labels.is_none()
            && self.records.headings.is_none()
            && table.counts_columns(table.len() - edges);
        if may_be_header && edges < cities * (cities - 1) / 2 {
            let text = "the first row may be an edge, or the header that pandas writes";
            return Err(ReadError::ambiguous(text, Setting::Labels, &["none", "top"]));
        }
        Ok(())
    }
}
