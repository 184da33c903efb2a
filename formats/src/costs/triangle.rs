//! Half of a symmetric matrix, given row by row.

use std::{fmt, ops::Range};

use tspfarm_core::{InstanceError, Matrix};

use super::{Understood, square};
use crate::{ReadError, ReadOptions};

/// Which half of a symmetric matrix is given, and whether the diagonal is given with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Triangle {
    pub(crate) upper: bool,
    pub(crate) diagonal: bool,
}

impl Triangle {
    /// How many values the triangle has in a matrix of this many cities.
    pub(crate) fn cells(self, cities: usize) -> usize {
        cities * cities.saturating_sub(1) / 2 + if self.diagonal { cities } else { 0 }
    }

    /// The columns of the full matrix for which the triangle has values in this `row`.
    pub(crate) fn columns(self, cities: usize, row: usize) -> Range<usize> {
        if self.upper {
            row + usize::from(!self.diagonal)..cities
        } else {
            0..row + usize::from(self.diagonal)
        }
    }

    /// Makes a symmetric matrix of the values, of which there must be [`Self::cells`].
    pub(crate) fn matrix(self, cities: usize, values: &[f64]) -> Result<Matrix, InstanceError> {
        let mut lower = vec![0.0; cities * cities.saturating_sub(1) / 2];
        let cells = (0..cities).flat_map(|row| self.columns(cities, row).map(move |column| (row, column)));
        for ((row, column), &value) in cells.zip(values).filter(|((row, column), _)| row != column) {
            let (high, low) = (row.max(column), row.min(column));
            lower[high * (high - 1) / 2 + low] = value;
        }
        Matrix::symmetric(cities, lower)
    }

    /// Makes a symmetric matrix of the triangle's values, and forbids the edges that the option `no_edge` names. It
    /// warns if 0 or -1 seems to stand for "no edge".
    pub(crate) fn understand(
        self,
        cities: usize,
        mut values: Vec<f64>,
        options: &ReadOptions,
    ) -> Result<Understood, ReadError> {
        square::forbid(&mut values, options);
        let matrix = self.matrix(cities, &values)?;
        let warnings = square::stand_in_warning(&matrix).into_iter().collect();
        Ok(Understood::new(matrix, Some(self), warnings))
    }
}

impl fmt::Display for Triangle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = if self.upper { "upper" } else { "lower" };
        write!(f, "{side} triangle {} its diagonal", if self.diagonal { "with" } else { "without" })
    }
}
