//! A sieve for any costs at all, through a table of 16-bit lower bounds.
//!
//! Where the costs fit 16 bits the table is exact, and only iterations that gain pass the sieve. The sieve is
//! scalar, because its work is six scattered loads for each iteration.

use std::ops::Range;

use super::{
    draws::Draws,
    simd::{self, PADDING, Simd},
    tuned::{self, Move, PAIRS, Sieve},
};
use crate::{Control, Instance, model::tour::edges};

/// The upper bound for a tour edge that is too long for the table's 16 bits. It is more than any two cells together, so
/// the sieve never rules out a move that removes such an edge.
const BEYOND: u32 = 1 << 17;

/// A 16-bit lower bound for every pair of cities: `(cost - least) >> shift`, capped, where `least` is the cheapest
/// cost.
pub(super) struct Table {
    cities: usize,
    /// The lower bounds, row by row.
    cells: Vec<u16>,
    /// How many low bits of each cost are dropped to make it fit.
    shift: u32,
    /// Whether no cell has lost anything by the shift or the cap.
    exact: bool,
}

impl Table {
    /// Builds the table of an instance. Returns `None` if stopped.
    pub(super) fn new(instance: &Instance, control: &dyn Control) -> Option<Self> {
        let n = instance.cities();
        let row = |a: usize| (0..a).map(move |b| instance.cost(a as u32, b as u32));
        let (mut least, mut most, mut sample) = (i64::MAX, i64::MIN, Vec::new());
        for a in 1..n {
            if control.should_stop() {
                return None;
            }
            (least, most) =
                row(a).fold((least, most), |(least, most), cost| (least.min(cost), most.max(cost)));
            sample.push(instance.cost(a as u32, (a * 5 / 8) as u32));
        }
        // A few huge stand-ins for missing roads must not coarsen the rest.
        sample.sort_unstable();
        let range = (most - least).min(8 * (sample[sample.len() / 4] - least).max(1 << 12));
        let shift = (range >> 16).checked_ilog2().map_or(0, |bits| bits + 1);

        let mut cells = vec![0; n * n];
        for a in 1..n {
            if control.should_stop() {
                return None;
            }
            for (b, cost) in row(a).enumerate() {
                let cell = u16::try_from((cost - least) >> shift).unwrap_or(u16::MAX);
                (cells[a * n + b], cells[b * n + a]) = (cell, cell);
            }
        }
        Some(Self { cities: n, cells, shift, exact: most - least <= i64::from(u16::MAX) && shift == 0 })
    }

    /// The exact change in cost if edges `a` and `b` of `order` are exchanged. It comes from the table where that is
    /// exact, and otherwise from the instance.
    #[inline(always)]
    pub(super) fn change(&self, instance: &Instance, order: &[u32], a: usize, b: usize) -> i64 {
        if !self.exact {
            return tuned::change_in(instance, order, a, b);
        }
        let (p, q, r, s) = (order[a], order[a + 1], order[b], order[b + 1]);
        i64::from(self.cell(p, r) + self.cell(q, s)) - i64::from(self.cell(p, q) + self.cell(r, s))
    }

    /// A lower bound on the cost between two cities, in the table's unit.
    #[inline(always)]
    fn cell(&self, a: u32, b: u32) -> u32 {
        self.cells[a as usize * self.cities + b as usize].into()
    }

    /// An upper bound on the cost between two cities, in the table's unit, for the edges that a move would remove.
    #[inline(always)]
    fn at_most(&self, a: u32, b: u32) -> u32 {
        match self.cell(a, b) {
            cell if self.exact => cell,
            0xFFFF => BEYOND,
            cell => cell + u32::from(self.shift > 0),
        }
    }
}

/// The sieve for any costs: a tour with an upper bound on each edge's cost, to compare with the [`Table`]'s lower
/// bounds.
///
/// If `LARGE`, a move's second added edge is looked up only when the first does not rule it out, which halves the cache
/// misses.
pub(super) struct Edges<'a, const LARGE: bool> {
    instance: &'a Instance,
    table: &'a Table,
    /// The cities in tour order, then padding. Every entry is a city of the table, which the unchecked lookups rely on.
    order: Vec<u32>,
    /// An upper bound on each edge's cost, in the table's unit; then padding.
    lengths: Vec<u32>,
}

impl<'a, const LARGE: bool> Edges<'a, LARGE> {
    pub(super) fn new(instance: &'a Instance, table: &'a Table, order: &[u32]) -> Self {
        assert!(order.len() == table.cities && order.iter().all(|&city| (city as usize) < table.cities));
        let lengths = edges(order).map(|(a, b)| table.at_most(a, b)).chain([0; PADDING]).collect();
        Self { instance, table, order: tuned::padded(order), lengths }
    }
}

impl<const LARGE: bool> Sieve for Edges<'_, LARGE> {
    #[inline(always)]
    fn cities(&self) -> usize {
        self.table.cities
    }

    #[inline(always)]
    #[allow(unsafe_code, reason = "fifteen bounds checks would double the work")]
    fn first_gain<S: Simd>(&self, _: S, draws: &Draws, iterations: Range<usize>) -> Option<(usize, Move)> {
        assert_eq!(draws.cities(), self.cities());
        let (order, lengths, cells, n) = (&*self.order, &*self.lengths, &*self.table.cells, self.cities());
        let [first, second, third] = draws.from(0).map(|edges| &edges[..iterations.end]);
        for iteration in iterations {
            let drawn = [first[iteration], second[iteration], third[iteration]];
            // SAFETY: every drawn edge is below the number of cities, and both arrays are longer than that.
            let edge = |u: usize| unsafe {
                (
                    *order.get_unchecked(u) as usize,
                    *order.get_unchecked(u + 1) as usize,
                    *lengths.get_unchecked(u),
                )
            };
            // SAFETY: `order` holds only cities of the table.
            let cell = |a: usize, b: usize| u32::from(unsafe { *cells.get_unchecked(a * n + b) });
            let edges = [edge(drawn[0] as usize), edge(drawn[1] as usize), edge(drawn[2] as usize)];
            // For each move, the cost of its first added edge less that of the two removed edges.
            let partial =
                PAIRS.map(|(i, j)| cell(edges[i].0, edges[j].0) as i32 - (edges[i].2 + edges[j].2) as i32);
            if LARGE && partial[0] | partial[1] | partial[2] >= 0 {
                continue;
            }
            let bound =
                |pair: usize| partial[pair] + cell(edges[PAIRS[pair].0].1, edges[PAIRS[pair].1].1) as i32;
            let bounds = [bound(0), bound(1), bound(2)];
            if bounds[0] | bounds[1] | bounds[2] < 0 {
                let pairs = (0..3).fold(0, |pairs, pair| pairs | u32::from(bounds[pair] < 0) << pair);
                if let Some(best) = Move::best(self, drawn, pairs) {
                    return Some((iteration, best));
                }
            }
        }
        None
    }

    #[inline(always)]
    fn change(&self, a: usize, b: usize) -> i64 {
        self.table.change(self.instance, &self.order, a, b)
    }

    #[inline(always)]
    fn exchange<S: Simd>(&mut self, simd: S, a: usize, b: usize) {
        let first = self.table.at_most(self.order[a], self.order[b]);
        let second = self.table.at_most(self.order[a + 1], self.order[b + 1]);
        simd::reverse(simd, [&mut self.order, &mut self.lengths], a + 1, b + 1, 1);
        (self.lengths[a], self.lengths[b]) = (first, second);
    }

    fn order(&self) -> Vec<u32> {
        self.order[..self.cities()].to_vec()
    }
}
