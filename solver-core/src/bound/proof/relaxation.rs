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

/// A set of up to this many nodes has fewer edges inside than leaving it. Its row is then written in terms of the edges
/// inside, by subtracting its nodes' degree equations.
const SMALL_SET: usize = 5;
/// A cut is *idle*, and may be dropped, once it has not been tight for more than this many solves in a row.
const MOST_IDLE: u32 = 4;
/// Reloading the linear program only to drop idle cuts pays once they are more than this many, plus a share of all
/// cuts.
const TOLERATED_IDLE_ROWS: usize = 20;
/// Beside [`TOLERATED_IDLE_ROWS`], one cut in this many may be idle before the linear program is reloaded.
const ROWS_PER_IDLE_ROW: usize = 10;
/// [`Relaxation::thin_out`] drops the columns whose reduced cost is above this, as they are unlikely to be used. It is
/// in the linear program's units, in which a typical short edge costs about 1.
const DEAR: f64 = 1.0;

/// A column of the linear program: an edge, and the variable that says how much of it a solution uses.
struct Column {
    edge: Edge,
    variable: Variable,
}

/// A row of the linear program that holds a cut.
struct Row {
    cut: Arc<Cut>,
    /// The row's status in the basis, as of the last [`Relaxation::keep_statuses`].
    status: Status,
    /// For how many solves in a row the cut has not been tight.
    idle: u32,
    /// The row's coefficients, as (column, value).
    entries: Vec<(u32, f64)>,
}

impl Row {
    /// The variable that stands for the row's sum, with the bounds that the cut and the domain give it.
    fn sum(&self, domain: &Domain) -> Variable {
        let (sum, is_exact) = domain.sum_of(&self.cut);
        let least = sum as f64 - 2.0 * shifted(&self.cut).count() as f64;
        Variable {
            cost: 0.0,
            bounds: [least, if is_exact { least } else { f64::INFINITY }],
            status: self.status,
        }
    }

    /// Whether the row should stay in the linear program: its cut was tight within the last `most_idle` solves, or the
    /// subtree was split on it.
    fn is_worth_keeping(&self, domain: &Domain, most_idle: u32) -> bool {
        self.idle <= most_idle || domain.sets.iter().any(|(set, _)| *set == self.cut)
    }
}

/// An edge with a positive value in the relaxation's solution.
#[derive(Clone, Copy)]
pub(super) struct Used {
    pub(super) edge: Edge,
    /// How much of the edge the solution uses, up to 1.
    pub(super) value: f64,
    /// The index of the edge's column in the linear program.
    pub(super) column: u32,
}

/// The linear program that bounds a subtree's tours from below, with the simplex method that solves it.
pub(super) struct Relaxation<'a> {
    graph: &'a Graph,
    scale: &'a Scale,
    pub(super) domain: Domain,
    columns: Vec<Column>,
    /// The status in the basis of each node's degree row, which says that the node has two edges.
    degrees: Vec<Status>,
    /// The entries of each node's degree row: the columns of its edges, each with the coefficient 1.
    incident: Lists<(u32, f64)>,
    /// The rows of the cuts, which follow the degree rows.
    rows: Vec<Row>,
    /// The solver. Once loaded it has these rows and columns, and its statuses are newer than those kept here.
    pub(super) simplex: Simplex,
    /// Scratch for [`Self::entries`]: each column's coefficient so far, and whether the cut's parity rule adds one to
    /// it.
    counts: Vec<(i32, bool)>,
    /// Scratch for [`Self::entries`]: the columns that may have a coefficient.
    touched: Vec<u32>,
    /// Scratch for [`Self::entries`]: which half of the current set each node is in (1 or 2), or 0 if in neither.
    sides: Vec<u8>,
}

impl<'a> Relaxation<'a> {
    /// Loads a subtree's linear program into `simplex`, without the edges that its domain rules out, unless they are
    /// basic.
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

    /// Saves this linear program and its basis as a subtree for `domain`, with only the cuts that were tight lately.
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

    /// Copies the statuses of the current basis from the simplex method to the columns and rows here.
    fn keep_statuses(&mut self) {
        let columns = self.columns.iter_mut().map(|column| &mut column.variable.status);
        let own = columns.chain(&mut self.degrees).chain(self.rows.iter_mut().map(|row| &mut row.status));
        own.zip(self.simplex.statuses()).for_each(|(own, status)| *own = status);
    }

    /// Whether an edge has a column.
    pub(super) fn has_edge(&self, edge: Edge) -> bool {
        self.incident[edge.0 as usize].iter().any(|&(column, _)| self.columns[column as usize].edge == edge)
    }

    /// Reloads the linear program with columns for `edges` added, and the idle cuts dropped. With no new edges, it does
    /// so only once many cuts are idle.
    pub(super) fn renew(&mut self, edges: Vec<Edge>) {
        let idle = self.rows.iter().filter(|row| !row.is_worth_keeping(&self.domain, MOST_IDLE)).count();
        if !edges.is_empty() || idle > TOLERATED_IDLE_ROWS + self.rows.len() / ROWS_PER_IDLE_ROW {
            self.keep_statuses();
            self.rows.retain(|row| row.is_worth_keeping(&self.domain, MOST_IDLE));
            self.load_with(edges.into_iter().map(|edge| (edge, Status::NEW_COLUMN)).collect());
        }
    }

    /// Adds columns for `edges`, and drops those with a high reduced cost if they are a quarter of all or more. Pricing
    /// brings back any that turn out to be needed.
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

    /// Adds columns for `edges`, and loads the whole linear program into the simplex method.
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

    /// Adds a row for a cut, keeping the current basis.
    pub(super) fn add_cut(&mut self, cut: Arc<Cut>) {
        let row = Row { entries: self.entries(&cut), cut, status: Status::NEW_ROW, idle: 0 };
        self.simplex.add_row(row.sum(&self.domain), &row.entries);
        self.rows.push(row);
    }

    pub(super) fn cuts(&self) -> impl Iterator<Item = &Cut> {
        self.rows.iter().map(|row| &*row.cut)
    }

    /// Works out a cut's row over the current columns, as (column, coefficient).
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

    /// Returns the edges that the last solve's solution uses, and counts that solve against the cuts that were not
    /// tight in it.
    pub(super) fn read(&mut self) -> Vec<Used> {
        for (row, status) in self.rows.iter_mut().rev().zip(self.simplex.statuses().rev()) {
            row.idle = if status.place == Place::Basic { row.idle + 1 } else { 0 };
        }
        let used =
            |&(column, value): &(u32, f64)| Used { edge: self.columns[column as usize].edge, value, column };
        self.simplex.used().iter().map(used).collect()
    }

    /// Gives the current duals to the checker, and returns the bound that it proves from them.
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

    /// The number of the simplex variable for the newest cut's sum, and that variable's lower bound. Strong branching
    /// changes its bounds to try out a split on that cut.
    pub(super) fn last_row(&self) -> (usize, f64) {
        let last = self.rows.len() - 1;
        (self.columns.len() + self.degrees.len() + last, self.rows[last].sum(&self.domain).bounds[0])
    }
}

/// The nodes whose degree equations are subtracted from a cut's row: those of its small sets, once for each such set.
/// See [`SMALL_SET`].
fn shifted(cut: &Cut) -> impl Iterator<Item = u32> {
    let dominoes = cut.dominoes.iter().filter(|[a, b]| a.len() + b.len() <= SMALL_SET).flatten();
    dominoes.chain(Some(&cut.handle).filter(|handle| handle.len() <= SMALL_SET)).flatten().copied()
}
