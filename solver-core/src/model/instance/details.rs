//! What an input says about its cities beyond the problem itself. Searches ignore it, and sheets and maps show it.

use super::{Costs, Instance, InstanceError, Point};

/// A column of the input's table, such as the addresses or the phone numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Detail {
    /// The column's heading.
    pub heading: String,
    /// Each city's cell, as it was written.
    pub cells: Vec<String>,
    /// Whether the instance has its hours, service times or precedences from this column.
    pub is_rule: bool,
}

impl Detail {
    /// A column that holds no rule.
    pub fn new(heading: impl Into<String>, cells: Vec<String>) -> Self {
        Self { heading: heading.into(), cells, is_rule: false }
    }
}

impl Instance {
    /// Sets the input's columns other than the ids, the names and the coordinates.
    pub fn with_details(self, details: Vec<Detail>) -> Result<Self, InstanceError> {
        details
            .iter()
            .try_for_each(|it| InstanceError::expect_count("cells", self.cities, it.cells.len()))?;
        Ok(Self { details, ..self })
    }

    /// The columns set by [`Self::with_details`].
    pub fn details(&self) -> &[Detail] {
        &self.details
    }

    /// Sets coordinates that are only for drawing, as [`Self::with_display`] does, and says that they are on the Earth:
    /// x is the longitude and y the latitude, in degrees.
    pub fn with_locations(self, points: Vec<Point>) -> Result<Self, InstanceError> {
        Ok(Self { is_display_on_earth: true, ..self.with_display(points)? })
    }

    /// Whether the cities have a latitude and a longitude, for their distances or from [`Self::with_locations`].
    pub fn is_on_earth(&self) -> bool {
        match self.costs {
            Costs::Points(metric, _) => metric.is_geographic(),
            Costs::Matrix(_) => self.is_display_on_earth,
        }
    }
}
