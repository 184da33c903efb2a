//! *Constraints* on the order of visits, for one vehicle: opening hours, and "this stop before that".
//!
//! A tour of a constrained instance is a *route*: it has a direction, and a closed one begins at the *depot*.
//!
//! | File | Holds |
//! |---|---|
//! | [`timing`] | What the user says about time: windows, service times, a shift, and what to minimise |
//! | [`timer`] | The same in whole ticks, so that adding up times is exact |
//! | [`schedule`] | Follows a route from stop to stop. It is the judge of every tour, and no search uses it |
//! | [`conflicts`] | Quick proofs that no route exists, which name the stops to blame |
//! | [`time_format`] | Times in words |

pub(crate) mod conflicts;
pub(crate) mod schedule;
pub(crate) mod time_format;
pub(crate) mod timer;
pub(crate) mod timing;

use self::timer::Timer;

/// The most cities in an instance with opening hours or precedences.
pub const MAX_CONSTRAINED_CITIES: usize = 5000;

/// An instance's constraints, once they are checked. The default has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Constraints {
    pub(crate) timer: Option<Box<Timer>>,
    /// Pairs of cities of which the first must be visited before the second.
    pub(crate) precedences: Vec<(u32, u32)>,
}
