//! What the user says about time. All times of one [`Timing`] are in one unit, and none is negative.

use crate::{Matrix, TimeFormat};

/// When stops may be visited, and how long travel and visits take.
///
/// The vehicle sets out when its shift and its first stop have both begun. At each stop it waits for the next window,
/// stays for the service time, and drives on. The service must begin within a window, but may end after it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timing {
    /// Where the travel times come from.
    pub travel: Travel,
    /// Each city's windows, or no lists at all. A city with an empty list is always open. A closed route must be back
    /// by the end of its depot's last window.
    pub windows: Vec<Vec<Window>>,
    /// How long the vehicle stays at each city, or no values at all. At the depot, that is before it first leaves.
    pub service: Vec<f64>,
    /// When the route may begin, and by when it must have ended.
    pub shift: Option<Window>,
    /// What a route's length is.
    pub objective: Objective,
    /// Whether a job that finds no route on time gives the least late one. It still ends as having found no tour.
    pub allows_lateness: bool,
    /// How times are shown to the user.
    pub format: TimeFormat,
}

/// A stretch of time, with both its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// The earliest time.
    pub opens: f64,
    /// The latest time, which may be infinite.
    pub closes: f64,
}

/// Where travel times come from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Travel {
    /// The distances are the times.
    Distances,
    /// The vehicle covers this much distance in one unit of time.
    Speed(f64),
    /// The times have a matrix of their own.
    Matrix(Matrix),
}

/// What a search minimises, and so what a route's length is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The distance travelled. Waiting is free.
    #[default]
    Distance,
    /// The time from the route's earliest beginning until its end, which is also called the makespan.
    Duration,
}

impl Timing {
    /// A timing with these travel times, and as yet no windows, service times or shift.
    pub fn new(travel: Travel) -> Self {
        Self {
            travel,
            windows: Vec::new(),
            service: Vec::new(),
            shift: None,
            objective: Objective::default(),
            allows_lateness: false,
            format: TimeFormat::default(),
        }
    }
}
