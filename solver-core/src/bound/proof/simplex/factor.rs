//! The inverse of a basis: two triangles from the [`elimination`](super::elimination), and an update for each pivot and
//! each new row since.
//!
//! Each column of the basis takes the place of the row that it was pivoted in, so solving works in place.

use super::{
    TINY,
    elimination::{Elimination, Step},
};

/// A column that has taken a place, or a row that has come with a new one.
#[derive(Clone, Copy)]
struct Update {
    place: u32,
    is_row: bool,
    /// The inverse of its entry at that place, and where its other entries are.
    scale: f64,
    entries: [u32; 2],
}

#[derive(Default)]
pub(super) struct Factor {
    /// Both triangles, and then a division for each place.
    steps: Vec<Step>,
    scales: Vec<f64>,
    updates: Vec<Update>,
    entries: Vec<(u32, f64)>,
    elimination: Elimination,
}

impl Factor {
    /// Factors the columns, and returns the place of each; or `None` if they are singular.
    pub(super) fn reset<'a>(
        &mut self,
        columns: impl ExactSizeIterator<Item = &'a [(u32, f64)]>,
    ) -> Option<Vec<u32>> {
        self.take_back(0);
        self.elimination.run(columns, &mut self.steps, &mut self.scales)
    }

    /// Multiplies some vectors by the inverse, side by side.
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

    fn scale<const N: usize>(&self, vectors: &mut [[f64; N]]) {
        vectors
            .iter_mut()
            .zip(&self.scales)
            .for_each(|(values, scale)| *values = values.map(|value| value * scale));
    }

    /// The update's place either `gathers` from the others, or is taken from them.
    #[inline(always)]
    fn apply<const N: usize>(&self, update: &Update, gathers: bool, vectors: &mut [[f64; N]]) {
        let entries = &self.entries[update.entries[0] as usize..update.entries[1] as usize];
        let mut own = vectors[update.place as usize];
        if gathers {
            // Two sums do not wait for each other.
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

    /// Puts a new column in a place. It comes [solved](Self::solve), as its other entries that are not zero.
    pub(super) fn replace(&mut self, place: u32, pivot: f64, others: &[(u32, f64)]) {
        self.push(place, false, 1.0 / pivot, others.iter().copied());
    }

    /// Adds a row with these entries, and a column that has only -1 in it.
    pub(super) fn extend(&mut self, place: u32, entries: impl Iterator<Item = (u32, f64)>) {
        self.push(place, true, -1.0, entries);
    }

    fn push(&mut self, place: u32, is_row: bool, scale: f64, entries: impl Iterator<Item = (u32, f64)>) {
        let start = self.entries.len() as u32;
        self.entries.extend(entries);
        self.updates.push(Update { place, is_row, scale, entries: [start, self.entries.len() as u32] });
    }

    pub(super) fn reserve(&mut self, columns: usize) {
        self.take_back(0);
        self.updates.reserve(columns.min(128));
        self.entries.reserve(4 * columns);
    }

    pub(super) fn updates(&self) -> usize {
        self.updates.len()
    }

    /// Keeps only the first updates.
    pub(super) fn take_back(&mut self, kept: usize) {
        self.updates.truncate(kept);
        self.entries.truncate(self.updates.last().map_or(0, |last| last.entries[1] as usize));
    }

    /// The operations of a solve: for the triangles, and for the updates.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.steps.len() + self.scales.len(), self.entries.len() + 4 * self.updates.len())
    }
}

#[inline(always)]
fn take<const N: usize>(to: &mut [f64; N], from: [f64; N], times: f64) {
    (0..N).for_each(|i| to[i] -= times * from[i]);
}
