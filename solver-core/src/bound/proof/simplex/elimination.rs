//! Sparse Gaussian elimination, with pivots that fill in little (after Markowitz 1957).

use super::TINY;
use crate::bound::proof::lists::Lists;

/// A pivot is at least this share of the largest entry in its row. More is stabler, and fills in more.
const THRESHOLD: f64 = 0.1;
/// When the shortest row is sought for a pivot, rows with more entries than this count as having this many.
const LONGEST: usize = 31;

/// One operation of a triangular solve: `vector[to] -= times * vector[from]`.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) times: f64,
}

/// Factors a basis into triangles. It holds the part of the matrix that is still to be eliminated, and keeps its memory
/// between runs.
#[derive(Default)]
pub(super) struct Elimination {
    /// Each row's entries, as (column, value). A row that has been pivoted in is empty.
    rows: Lists<(u32, f64)>,
    /// For each column, the rows that have or once had an entry in it.
    columns: Lists<u32>,
    /// For each column, how many rows have an entry in it now.
    counts: Vec<u32>,
    /// For each number of entries, the rows that have that many. It may list rows that have changed since.
    by_length: Lists<u32>,
    /// The columns with just one entry. It may list columns that have changed since.
    singles: Vec<u32>,
    /// The entries of the pivot's row, other than the pivot.
    own: Vec<(u32, f64)>,
    /// Scratch for [`Self::subtract`]: a multiple of `own` as a dense vector. It is all zeros between calls.
    spread: Vec<f64>,
    /// The entries of the upper triangle so far. Their `from` is still a column, and not the row that it is pivoted in.
    upper: Vec<Step>,
}

impl Elimination {
    /// Factors a square matrix. Applying `steps` to a vector, and then multiplying it by `scales`, solves the system.
    /// Returns the row that each column was pivoted in, or `None` if the matrix is singular.
    pub(super) fn run<'a>(
        &mut self,
        columns: impl ExactSizeIterator<Item = &'a [(u32, f64)]>,
        steps: &mut Vec<Step>,
        scales: &mut Vec<f64>,
    ) -> Option<Vec<u32>> {
        let mut places = vec![0; columns.len()];
        self.fill(columns);
        steps.clear();
        scales.resize(places.len(), 0.0);
        for _ in 0..places.len() {
            let (row, column) = self.next_pivot()?;
            places[column as usize] = row;
            scales[row as usize] = 1.0 / self.eliminate(row, column, steps);
        }
        steps.extend(self.upper.iter().rev().map(|step| {
            let from = places[step.from as usize];
            Step { from, to: step.to, times: step.times * scales[from as usize] }
        }));
        Some(places)
    }

    /// Loads the matrix from its columns, whose entries are (row, value).
    fn fill<'a>(&mut self, columns: impl ExactSizeIterator<Item = &'a [(u32, f64)]>) {
        let size = columns.len();
        self.rows.reset(size, 6);
        self.columns.reset(0, 0);
        self.by_length.reset(LONGEST + 1, 8);
        self.spread.resize(size, 0.0);
        self.counts.clear();
        self.singles.clear();
        self.upper.clear();
        for (entries, column) in columns.zip(0..) {
            entries.iter().for_each(|&(row, value)| self.rows.push(row as usize, (column, value)));
            self.columns.append(entries.iter().map(|&(row, _)| row));
            self.counts.push(entries.len() as u32);
            self.singles.extend((entries.len() == 1).then_some(column));
        }
        (0..size).for_each(|row| self.by_length.push(self.rows[row].len().min(LONGEST), row as u32));
    }

    /// Chooses the next pivot, as (row, column): a column's only entry, or else a stable entry of a shortest row, in
    /// the shortest column. Returns `None` if the matrix is singular.
    fn next_pivot(&mut self) -> Option<(u32, u32)> {
        while let Some(column) = self.singles.pop() {
            let has_it = |&&row: &&u32| self.rows[row as usize].iter().any(|entry| entry.0 == column);
            if let Some(&row) = self.columns[column as usize].iter().find(has_it) {
                return Some((row, column));
            }
        }
        for length in 1..=LONGEST {
            while let Some(row) = self.by_length.pop(length) {
                let entries = &self.rows[row as usize];
                if entries.len().min(LONGEST) == length {
                    let least = THRESHOLD * entries.iter().fold(1e-7, |most, entry| entry.1.abs().max(most));
                    let stable = entries.iter().filter(|entry| entry.1.abs() >= least);
                    return Some((row, stable.min_by_key(|entry| self.counts[entry.0 as usize])?.0));
                }
            }
        }
        None
    }

    /// Clears a column from the other rows by subtracting the pivot's row, which then leaves the matrix. Adds those
    /// operations to `lower`, and returns the pivot's value.
    fn eliminate(&mut self, row: u32, column: u32, lower: &mut Vec<Step>) -> f64 {
        self.own.clear();
        self.own.extend_from_slice(&self.rows[row as usize]);
        self.rows.truncate(row as usize, 0);
        let pivot = self.own.swap_remove(self.own.iter().position(|entry| entry.0 == column).unwrap_or(0)).1;
        let others = if self.counts[column as usize] > 1 { self.columns[column as usize].len() } else { 0 };
        for index in 0..others {
            let other = self.columns[column as usize][index];
            let entries = &mut self.rows[other as usize];
            let Some(place) = entries.iter().position(|entry| entry.0 == column) else { continue };
            let (length, times) = (entries.len(), entries[place].1 / pivot);
            entries[place] = entries[length - 1];
            self.rows.truncate(other as usize, length - 1);
            lower.push(Step { from: row, to: other, times });
            if !self.own.is_empty() {
                self.subtract(other, times);
            }
            let now = self.rows[other as usize].len().min(LONGEST);
            if now != length.min(LONGEST) {
                self.by_length.push(now, other);
            }
        }
        for &(column, times) in &self.own {
            self.upper.push(Step { from: column, to: row, times });
            self.counts[column as usize] -= 1;
            self.singles.extend((self.counts[column as usize] == 1).then_some(column));
        }
        pivot
    }

    /// Subtracts `times` the pivot's row from `row`.
    fn subtract(&mut self, row: u32, times: f64) {
        self.own.iter().for_each(|&(column, value)| self.spread[column as usize] = times * value);
        let (entries, mut kept) = (&mut self.rows[row as usize], 0);
        for index in 0..entries.len() {
            let (column, value) = entries[index];
            let value = value - std::mem::take(&mut self.spread[column as usize]);
            entries[kept] = (column, value);
            kept += usize::from(value.abs() > TINY);
            self.counts[column as usize] -= u32::from(value.abs() <= TINY);
        }
        self.rows.truncate(row as usize, kept);
        for &(column, _) in &self.own {
            let fill = -std::mem::take(&mut self.spread[column as usize]);
            if fill.abs() > TINY {
                self.rows.push(row as usize, (column, fill));
                self.columns.push(column as usize, row);
                self.counts[column as usize] += 1;
            }
        }
    }
}
