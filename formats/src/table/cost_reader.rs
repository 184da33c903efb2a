//! Reading the costs of a matrix or of a list of edges, with one decimal mark and in one unit.

use super::{
    cell::{
        kinds::{is_any, is_forbidden, is_gap},
        marks, numbers,
        units::{self, METRES, MINUTES, SHORT_CLOCK, Unit},
    },
    grid::Table,
};
use crate::{Place, ReadError, ReadOptions, Setting, error::Fault};

/// Reads the costs of one table, in one unit.
pub(super) struct CostReader<'a> {
    /// The decimal mark of the table's numbers: `.` or `,`.
    pub(super) mark: char,
    /// The smallest unit that occurs. All costs are converted to it.
    unit: Option<Unit>,
    /// The text that the user says stands for a forbidden edge.
    no_edge: Option<&'a str>,
}

impl<'a> CostReader<'a> {
    /// Makes a reader for these `cells`, by finding the decimal mark and the unit that they share. `table` is their
    /// source, or `None` for a data frame.
    pub(super) fn survey<'c>(
        table: Option<&Table>,
        cells: impl Iterator<Item = (&'c str, Place)> + Clone,
        options: &'a ReadOptions,
    ) -> Result<Self, ReadError> {
        let no_edge = options.no_edge.as_deref();
        let is_plain = table.is_some_and(Table::has_only_plain_numbers);
        let mark = match options.decimal_mark {
            Some(mark) => mark,
            None if is_plain => '.',
            None => marks::decimal_mark(cells.clone(), table.and_then(|table| table.delimiter), false)?,
        };
        let mut seen: Vec<(Unit, &str, Place)> = Vec::new();
        for (cell, place) in cells.clone().take(if is_plain { 0 } else { usize::MAX }) {
            let unit = Some(cell)
                .filter(|cell| !numbers::is_plain(cell))
                .and_then(|cell| units::quantity(cell, mark));
            let is_new = |unit: &Unit| seen.iter().all(|(known, ..)| known != unit);
            let new = unit.filter(|&(value, _)| value != 0.0).map(|(_, unit)| unit).filter(is_new);
            seen.extend(new.map(|unit| (unit, cell, place)));
        }
        // Beside other times, a bare "m" is minutes.
        if seen.iter().any(|(unit, ..)| unit.measures == "time") {
            let is_short =
                |&&mut (unit, cell, _): &&mut (Unit, &str, _)| unit == METRES && cell.ends_with('m');
            seen.iter_mut().filter(is_short).for_each(|(unit, ..)| *unit = MINUTES);
        }
        let Some(&(unit, example, _)) = seen.iter().min_by(|a, b| a.0.size.total_cmp(&b.0.size)) else {
            return Ok(Self { mark, unit: None, no_edge });
        };
        // Among several units, a bare number could be in any.
        let is_bare = |&(cell, _): &(&str, Place)| {
            seen.len() > 1
                && Some(cell) != no_edge
                && numbers::number(cell, mark).is_some_and(|value| value != 0.0)
        };
        let odd = seen.iter().find(|(other, ..)| !units::go_together(unit, *other));
        match odd.map(|&(_, cell, place)| (cell, place)).or_else(|| cells.clone().find(is_bare)) {
            Some((cell, place)) => Err(Fault::MixedUnits(example.into(), cell.into()).at(place)),
            None => Ok(Self { mark, unit: Some(unit), no_edge }),
        }
    }

    /// Reads one cost. A forbidden edge is infinite, and an empty or unknown cost is NaN.
    #[inline]
    pub(super) fn read(&self, cell: &str, place: Place) -> Result<f64, ReadError> {
        numbers::number(cell, self.mark).map_or_else(|| self.read_other(cell, place), Ok)
    }

    /// Reads a cost that is not a plain number: one with a unit, a word that forbids the edge, or a gap.
    fn read_other(&self, cell: &str, place: Place) -> Result<f64, ReadError> {
        match (units::quantity(cell, self.mark), self.unit) {
            _ if is_forbidden(cell) || self.no_edge.is_some_and(|word| is_any(cell, &[word])) => {
                Ok(f64::INFINITY)
            }
            (Some((value, own)), Some(unit)) => {
                let own = if own == METRES && unit.measures == "time" { MINUTES } else { own };
                // 1.1 km must be 1100 m, with nothing left over from binary fractions.
                Ok(if own == unit { value } else { (value * own.size / unit.size * 1e6).round() / 1e6 })
            }
            (Some((zero, _)), None) => Ok(zero),
            _ if is_gap(cell) => Ok(f64::NAN),
            _ => Err(no_cost(cell, place)),
        }
    }

    /// The seconds in the costs' unit, if that is one of time and leaves no doubt.
    pub(super) fn seconds(&self) -> Option<f64> {
        self.unit.filter(|&unit| unit.measures == "time" && unit != SHORT_CLOCK).map(|unit| unit.size)
    }

    /// Appends the costs' unit, if they have one, to the description of a matrix, as in "symmetric matrix, in km".
    pub(super) fn with_unit(&self, shape: String) -> String {
        self.unit.iter().fold(shape, |shape, unit| format!("{shape}, in {}", unit.name))
    }
}

/// The error for a cell that should hold a cost and does not.
pub(super) fn no_cost(cell: &str, place: Place) -> ReadError {
    let remedy = if is_gap(cell) { Setting::NoEdge.to("blank") } else { Setting::NoEdge.any() };
    Fault::expected("a distance, or inf for a forbidden edge", cell).at(place).or_give(remedy)
}
