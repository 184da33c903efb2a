//! The inverse of a basis: two triangles from the [`elimination`](super::elimination), and an update for each pivot and
//! each new row since.
//!
//! Each column of the basis takes the place of the row that it was pivoted in, so solving works in place.

use super::{
    TINY,
    elimination::{Elimination, Step},
};

/// One change to the basis since it was factored: a column that has replaced another, or a new row.
#[derive(Clone, Copy)]
struct Update {
    /// The place in the basis that has changed, or been added.
    place: u32,
    /// Whether the change is a new row, and not a replaced column.
    is_row: bool,
    /// The inverse of the column's or row's entry at `place`.
    scale: f64,
    /// The start and end of its other entries in [`Factor::entries`].
    entries: [u32; 2],
}

/// A basis in factored form, which solves linear systems with it and with its transpose.
#[derive(Default)]
pub(super) struct Factor {
    /// The operations of both triangular solves, in order.
    steps: Vec<Step>,
    /// For each place, the inverse of its pivot, which is multiplied in after the steps.
    scales: Vec<f64>,
    /// The changes since the basis was factored, oldest first.
    updates: Vec<Update>,
    /// The entries of all updates, as (place, value).
    entries: Vec<(u32, f64)>,
    elimination: Elimination,
}

impl Factor {
    /// Factors a new basis from its columns, and drops all updates. Returns each column's place (the row that it was
    /// pivoted in), or `None` if the basis is singular.
    pub(super) fn reset<'a>(
        &mut self,
        columns: impl ExactSizeIterator<Item = &'a [(u32, f64)]>,
    ) -> Option<Vec<u32>> {
        self.take_back(0);
        self.elimination.run(columns, &mut self.steps, &mut self.scales)
    }

    /// Multiplies `N` vectors by the inverse of the basis, in place and side by side.
    pub(super) fn solve<const N: usize>(&self, vectors: &mut [[f64; N]]) {
        for step in &self.steps {
            let from = vectors[step.from as usize];
            take(&mut vectors[step.to as usize], from, step.times);
        }
        self.scale(vectors);
        self.updates.iter().for_each(|update| self.apply(update, update.is_row, vectors));
    }

    /// Multiplies a vector by the inverse's transpose.
    pub(super) fn solve_transposed(&self, vector: &mut [f64]) {
        let vectors = vector.as_chunks_mut::<1>().0;
        self.updates.iter().rev().for_each(|update| self.apply(update, !update.is_row, vectors));
        self.scale(vectors);
        for step in self.steps.iter().rev() {
            vector[step.from as usize] -= step.times * vector[step.to as usize];
        }
    }

    /// Divides each entry of the vectors by the pivot of its place.
    fn scale<const N: usize>(&self, vectors: &mut [[f64; N]]) {
        vectors
            .iter_mut()
            .zip(&self.scales)
            .for_each(|(values, scale)| *values = values.map(|value| value * scale));
    }

    /// Applies one update to the vectors. If `gathers`, multiples of the other entries are subtracted from the entry at
    /// the update's place. Otherwise multiples of that entry are subtracted from the others.
    #[inline(always)]
    fn apply<const N: usize>(&self, update: &Update, gathers: bool, vectors: &mut [[f64; N]]) {
        let entries = &self.entries[update.entries[0] as usize..update.entries[1] as usize];
        let mut own = vectors[update.place as usize];
        if gathers {
            // Two separate sums let the processor overlap the additions.
            let ((pairs, last), mut second) = (entries.as_chunks::<2>(), [0.0; N]);
            for [a, b] in pairs {
                take(&mut own, vectors[a.0 as usize], a.1);
                take(&mut second, vectors[b.0 as usize], b.1);
            }
            last.iter().for_each(|&(from, times)| take(&mut own, vectors[from as usize], times));
            take(&mut own, second, -1.0);
        }
        let own = own.map(|value| value * update.scale);
        vectors[update.place as usize] = own;
        if !gathers && own.iter().any(|value| value.abs() > TINY) {
            entries.iter().for_each(|&(to, times)| take(&mut vectors[to as usize], own, times));
        }
    }

    /// Records that a new column has taken a place in the basis. The column comes [solved](Self::solve): `pivot` is its
    /// entry at that place, and `others` are its other entries that are not zero.
    pub(super) fn replace(&mut self, place: u32, pivot: f64, others: &[(u32, f64)]) {
        self.push(place, false, 1.0 / pivot, others.iter().copied());
    }

    /// Records that the basis has grown by a row with these entries, and by a column whose only entry is -1 in that
    /// row.
    pub(super) fn extend(&mut self, place: u32, entries: impl Iterator<Item = (u32, f64)>) {
        self.push(place, true, -1.0, entries);
    }

    /// Appends an update, and stores its entries.
    fn push(&mut self, place: u32, is_row: bool, scale: f64, entries: impl Iterator<Item = (u32, f64)>) {
        let start = self.entries.len() as u32;
        self.entries.extend(entries);
        self.updates.push(Update { place, is_row, scale, entries: [start, self.entries.len() as u32] });
    }

    /// Drops all updates, and makes room for those of a problem with this many columns.
    pub(super) fn reserve(&mut self, columns: usize) {
        self.take_back(0);
        self.updates.reserve(columns.min(128));
        self.entries.reserve(4 * columns);
    }

    /// How many updates there have been since the basis was factored.
    pub(super) fn updates(&self) -> usize {
        self.updates.len()
    }

    /// Undoes all updates but the first `kept`.
    pub(super) fn take_back(&mut self, kept: usize) {
        self.updates.truncate(kept);
        self.entries.truncate(self.updates.last().map_or(0, |last| last.entries[1] as usize));
    }

    /// How many operations a solve takes: in the triangles, and in the updates. The simplex method compares the two to
    /// decide when to factor the basis anew.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.steps.len() + self.scales.len(), self.entries.len() + 4 * self.updates.len())
    }
}

/// Subtracts `times * from` from `to`, entry by entry.
#[inline(always)]
fn take<const N: usize>(to: &mut [f64; N], from: [f64; N], times: f64) {
    (0..N).for_each(|i| to[i] -= times * from[i]);
}
