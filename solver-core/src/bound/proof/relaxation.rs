//! The linear program of one subtree: a column for each of some edges, and a row for each node and each cut.

use std::sync::Arc;

use super::{
    Subtree,
    check::{Cut, Domain, Edge, Verdict},
    lists::Lists,
    node::CutSearch,
    scale::Scale,
    simplex::{Place, Simplex, Status, Variable},
};
use crate::search::graph::Graph;

/// Up to this size, a set has fewer edges inside than leaving it. Its row then says the same of those, by the degrees.
const SMALL_SET: usize = 5;
/// A cut may go once it has not been tight for so many solves. Loading anew for that pays if such cuts are more than the
/// first number, and one in so many.
const MOST_IDLE: u32 = 4;
const IDLE_ROWS: (usize, usize) = (20, 10);
/// A reduced cost, in usual edges.
const DEAR: f64 = 1.0;

struct Column {
    edge: Edge,
    variable: Variable,
}

struct Row {
    cut: Arc<Cut>,
    status: Status,
    /// The solves in a row that it has not been tight in.
    idle: u32,
    entries: Vec<(u32, f64)>,
}

impl Row {
    fn sum(&self, domain: &Domain) -> Variable {
        let (sum, is_exact) = domain.sum_of(&self.cut);
        let least = sum as f64 - 2.0 * shifted(&self.cut).count() as f64;
        Variable {
            cost: 0.0,
            bounds: [least, if is_exact { least } else { f64::INFINITY }],
            status: self.status,
        }
    }

    /// A row that the domain has a say in is always kept.
    fn is_worth_keeping(&self, domain: &Domain, most_idle: u32) -> bool {
        self.idle <= most_idle || domain.sets.iter().any(|(set, _)| *set == self.cut)
    }
}

/// An edge that a solution uses.
#[derive(Clone, Copy)]
pub(super) struct Used {
    pub(super) edge: Edge,
    pub(super) value: f64,
    pub(super) column: u32,
}

pub(super) struct Relaxation<'a> {
    graph: &'a Graph,
    scale: &'a Scale,
    pub(super) domain: Domain,
    columns: Vec<Column>,
    degrees: Vec<Status>,
    /// Each node's columns, which are its row.
    incident: Lists<(u32, f64)>,
    rows: Vec<Row>,
    /// It has these rows and columns, and the true statuses, once it is loaded.
    pub(super) simplex: Simplex,
    /// While a row is worked out: what each column counts and whether it is odd, the columns so far, and each node's side.
    counts: Vec<(i32, bool)>,
    touched: Vec<u32>,
    sides: Vec<u8>,
}

impl<'a> Relaxation<'a> {
    pub(super) fn new(graph: &'a Graph, scale: &'a Scale, subtree: Subtree, simplex: Simplex) -> Self {
        let Subtree { domain, mut edges, degrees, cuts, .. } = subtree;
        edges.retain(|&(edge, status)| status.place == Place::Basic || domain.has(edge) != Some(false));
        let rows =
            cuts.into_iter().map(|(cut, status)| Row { cut, status, idle: 0, entries: Vec::new() }).collect();
        let (columns, counts, touched) =
            (Vec::with_capacity(edges.len() + 16), Vec::new(), Vec::with_capacity(256));
        let (mut incident, sides) = (Lists::default(), vec![0; graph.nodes]);
        incident.reset(graph.nodes, 14);
        let mut relaxation =
            Self { graph, scale, domain, columns, degrees, incident, rows, simplex, counts, touched, sides };
        relaxation.load_with(edges);
        relaxation
    }

    /// Itself, for another domain, with only the cuts that were tight lately.
    pub(super) fn subtree(
        &mut self,
        domain: Domain,
        bound: i64,
        depth: u32,
        cut_search: CutSearch,
    ) -> Subtree {
        self.keep_statuses();
        let edges = self.columns.iter().map(|column| (column.edge, column.variable.status)).collect();
        let tight = self.rows.iter().filter(|row| row.is_worth_keeping(&domain, 1));
        let cuts = tight.map(|row| (row.cut.clone(), row.status)).collect();
        Subtree { bound, depth, domain, cut_search, edges, degrees: self.degrees.clone(), cuts }
    }

    fn keep_statuses(&mut self) {
        let columns = self.columns.iter_mut().map(|column| &mut column.variable.status);
        let own = columns.chain(&mut self.degrees).chain(self.rows.iter_mut().map(|row| &mut row.status));
        own.zip(self.simplex.statuses()).for_each(|(own, status)| *own = status);
    }

    pub(super) fn has_edge(&self, edge: Edge) -> bool {
        self.incident[edge.0 as usize].iter().any(|&(column, _)| self.columns[column as usize].edge == edge)
    }

    /// Adds edges, and drops the cuts that have long been idle. That is worth doing without edges once they are many.
    pub(super) fn renew(&mut self, edges: Vec<Edge>) {
        let idle = self.rows.iter().filter(|row| !row.is_worth_keeping(&self.domain, MOST_IDLE)).count();
        if !edges.is_empty() || idle > IDLE_ROWS.0 + self.rows.len() / IDLE_ROWS.1 {
            self.keep_statuses();
            self.rows.retain(|row| row.is_worth_keeping(&self.domain, MOST_IDLE));
            self.load_with(edges.into_iter().map(|edge| (edge, Status::NEW_COLUMN)).collect());
        }
    }

    /// The same, and drops the columns that the duals find dear, if those are many. Any that are missed come back.
    pub(super) fn thin_out(&mut self, edges: Vec<Edge>) {
        let is_dear =
            |(column, reduced): &(&Column, &f64)| **reduced > DEAR && column.variable.bounds[0] == 0.0;
        if self.columns.iter().zip(self.simplex.reduced()).filter(is_dear).count() * 4 < self.columns.len() {
            return self.renew(edges);
        }
        self.keep_statuses();
        let kept = self.columns.iter().zip(self.simplex.reduced()).filter(|pair| !is_dear(pair));
        let kept = kept.map(|(column, _)| (column.edge, column.variable.status));
        let edges = kept.chain(edges.into_iter().map(|edge| (edge, Status::NEW_COLUMN))).collect();
        self.columns.clear();
        self.incident.reset(self.graph.nodes, 10);
        self.load_with(edges);
    }

    fn load_with(&mut self, edges: Vec<(Edge, Status)>) {
        for &(edge @ (a, b), status) in &edges {
            let cost = self.scale.column_cost(self.graph, edge);
            let bounds = self.domain.has(edge).map_or([0.0, 1.0], |has| [f64::from(u8::from(has)); 2]);
            [a, b]
                .into_iter()
                .for_each(|end| self.incident.push(end as usize, (self.columns.len() as u32, 1.0)));
            self.columns.push(Column { edge, variable: Variable { cost, bounds, status } });
        }
        self.counts.resize(self.columns.len(), (0, false));
        for number in (0..self.rows.len()).filter(|_| !edges.is_empty()) {
            self.rows[number].entries = self.entries(&self.rows[number].cut.clone());
        }
        let degree =
            |(node, &status)| (Variable { cost: 0.0, bounds: [2.0; 2], status }, &self.incident[node]);
        let cuts = self.rows.iter().map(|row| (row.sum(&self.domain), &row.entries[..]));
        let rows = self.degrees.iter().enumerate().map(degree).chain(cuts);
        self.simplex.load(self.columns.iter().map(|column| column.variable), rows);
    }

    pub(super) fn add_cut(&mut self, cut: Arc<Cut>) {
        let row = Row { entries: self.entries(&cut), cut, status: Status::NEW_ROW, idle: 0 };
        self.simplex.add_row(row.sum(&self.domain), &row.entries);
        self.rows.push(row);
    }

    pub(super) fn cuts(&self) -> impl Iterator<Item = &Cut> {
        self.rows.iter().map(|row| &*row.cut)
    }

    fn entries(&mut self, cut: &Cut) -> Vec<(u32, f64)> {
        let dominoes = cut.dominoes.iter().map(|[a, b]| ([&a[..], b], false));
        for (halves, is_handle) in [([&cut.handle[..], &[]], true)].into_iter().chain(dominoes) {
            let is_small = halves[0].len() + halves[1].len() <= SMALL_SET;
            halves
                .iter()
                .zip(1..)
                .for_each(|(half, side)| half.iter().for_each(|&node| self.sides[node as usize] = side));
            for &node in halves.iter().copied().flatten() {
                let (side, columns, mut count) =
                    (self.sides[node as usize], &self.incident[node as usize], self.touched.len());
                self.touched.resize(count + columns.len(), 0);
                for &(column, _) in columns {
                    let (a, b) = self.columns[column as usize].edge;
                    let other = self.sides[(a ^ b ^ node) as usize];
                    let (leaves, is_between, own) =
                        (other == 0, other > side, &mut self.counts[column as usize]);
                    own.0 += i32::from(is_between | (leaves & !is_handle)) - i32::from(is_small);
                    own.1 ^= is_between | (leaves & is_handle);
                    self.touched[count] = column;
                    count += usize::from(is_small | leaves | is_between);
                }
                self.simplex.work += 3 * columns.len() as u64;
                self.touched.truncate(count);
            }
            halves.iter().copied().flatten().for_each(|&node| self.sides[node as usize] = 0);
        }
        let (mut entries, mut count) = (vec![(0, 0.0); self.touched.len()], 0);
        for column in self.touched.drain(..) {
            let (sum, is_odd) = std::mem::take(&mut self.counts[column as usize]);
            entries[count] = (column, f64::from(sum + i32::from(is_odd)));
            count += usize::from(sum + i32::from(is_odd) != 0);
        }
        entries.truncate(count);
        entries
    }

    /// Notes which cuts are idle after a solve, and returns the edges with a value, each with its column.
    pub(super) fn read(&mut self) -> Vec<Used> {
        for (row, status) in self.rows.iter_mut().rev().zip(self.simplex.statuses().rev()) {
            row.idle = if status.place == Place::Basic { row.idle + 1 } else { 0 };
        }
        let used =
            |&(column, value): &(u32, f64)| Used { edge: self.columns[column as usize].edge, value, column };
        self.simplex.used().iter().map(used).collect()
    }

    /// Has the duals checked.
    pub(super) fn verdict(&self) -> Verdict<'_> {
        let mut duals: Vec<f64> = self.simplex.duals().map(|dual| dual * self.scale.unit).collect();
        #[cfg(test)]
        super::tests::spoil(&mut duals, self.scale);
        let (of_nodes, of_cuts) = duals.split_at_mut(self.graph.nodes);
        for (row, dual) in self.rows.iter().zip(&*of_cuts).filter(|(_, dual)| **dual != 0.0) {
            shifted(&row.cut).for_each(|node| of_nodes[node as usize] -= dual);
        }
        let of_nodes = self.scale.shifts.iter().copied().zip(of_nodes.iter().copied());
        Verdict::new(self.graph, &self.domain, of_nodes, self.cuts().zip(of_cuts.iter().copied()))
    }

    /// The variable that the last cut's row sums to, and its least value.
    pub(super) fn last_row(&self) -> (usize, f64) {
        let last = self.rows.len() - 1;
        (self.columns.len() + self.degrees.len() + last, self.rows[last].sum(&self.domain).bounds[0])
    }
}

/// The nodes whose degrees are taken from a cut's row, once for each time.
fn shifted(cut: &Cut) -> impl Iterator<Item = u32> {
    let dominoes = cut.dominoes.iter().filter(|[a, b]| a.len() + b.len() <= SMALL_SET).flatten();
    dominoes.chain(Some(&cut.handle).filter(|handle| handle.len() <= SMALL_SET)).flatten().copied()
}
