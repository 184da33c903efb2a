//! Why an instance cannot be made.

use super::{MAX_CITIES, MAX_EDGES, MAX_GRAPH_CITIES, MAX_MATRIX_CITIES};
use crate::{MAX_CONSTRAINED_CITIES, TourError};

/// Why an instance cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum InstanceError {
    #[error("there are no cities")]
    Empty,
    #[error("{0} cities are more than the limit of {MAX_CITIES}")]
    TooManyCities(usize),
    #[error("a matrix of {0} cities is more than the limit of {MAX_MATRIX_CITIES}")]
    MatrixTooLarge(usize),
    #[error("expected {expected} {what}, found {found}")]
    Count { what: &'static str, expected: usize, found: usize },
    #[error("city number {} has a coordinate that is not a usable number", .0 + 1)]
    BadCoordinate(usize),
    #[error("the matrix holds {0}, which is not a distance")]
    BadCost(f64),
    #[error("distances reach {0:e}, so a tour's length could pass the limit of 2^53; use a larger unit")]
    TooLong(f64),
    #[error("two cities have the id {0}")]
    RepeatedId(String),
    #[error("the input order is not a tour: {0}")]
    InputOrder(#[from] TourError),
    #[error("there is no city with index {0}")]
    UnknownCity(u32),
    #[error("only an open path has an end, and that differs from its start")]
    BadEnd,
    #[error("no tour is possible: the edge from city {0} to city {1} is fixed, but cannot be used")]
    BadFixedEdge(String, String),
    #[error("no tour is possible: city {0} has too many fixed edges")]
    TooManyFixedEdges(String),
    #[error("no tour is possible: the fixed edges close a cycle through city {0}")]
    FixedCycle(String),
    #[error("no tour is possible: its fixed edges keep city {0} from being that end of the path")]
    FixedEnd(String),
    #[error(
        "a list of edges may have {MAX_GRAPH_CITIES} cities and {MAX_EDGES} edges, and this has {cities} and {edges}"
    )]
    GraphTooLarge { cities: usize, edges: usize },
    #[error(
        "{0} stops are more than the limit of {MAX_CONSTRAINED_CITIES} for a route with times or precedences"
    )]
    TooManyStops(usize),
    #[error("{0} is from {1} to {2}, but it must begin at 0 or later, and not end before it begins")]
    BadWindow(String, f64, f64),
    #[error("stop {0} has the service time {1}, which is not a length of time")]
    BadServiceTime(String, f64),
    #[error("the travel time from stop {0} to stop {1} is {2}, which is not a length of time")]
    BadTravelTime(String, String, f64),
    #[error("the speed must be above 0, and it is {0}")]
    BadSpeed(f64),
    #[error(
        "a route could last until {0:e}, which is too long to add up its times exactly; write inf for a missing road, \
         or use a larger unit"
    )]
    TimesTooLong(f64),
}

impl InstanceError {
    /// Checks the size of an input list: fails with [`Self::Count`] unless `found` equals `expected`. `what` names the
    /// list's items in the message.
    pub(crate) fn expect_count(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Count { what, expected, found }) }
    }
}
