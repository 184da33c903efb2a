//! Gives an instance the rules of a route: opening hours, service times, and which stop comes before which.
//!
//! A reader notes the rules that its file has in a [`Draft`]. [`settle`] then joins that with the user's
//! [`RouteOptions`], and works out what the times mean.
//!
//! | File | Holds |
//! |---|---|
//! | [`options`] | What the user says about the route |
//! | [`moment`], [`hours`] | Times and windows as people write them |
//! | [`calendar`] | What all the times of one input mean together: numbers, clock times or dates |
//! | [`travel`] | Speeds, and matrices from other files |

mod calendar;
pub(crate) mod hours;
pub(crate) mod moment;
mod options;
mod travel;

use tspfarm_core::{
    Costs, Instance, InstanceError, MAX_CONSTRAINED_CITIES, Objective, TimeFormat, Timing, Travel, Window,
};

use self::{calendar::Calendar, hours::Written, moment::Span};
pub use self::{
    options::{Hours, RouteOptions, Time, TimeUnit},
    travel::{Measure, TravelMatrix},
};
use crate::{Loaded, Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

/// The rules that a reader has found, before their times are understood. A list is empty, or has an entry for each city.
#[derive(Clone, Debug, Default)]
pub(crate) struct Draft {
    pub(crate) windows: Vec<Vec<Written>>,
    pub(crate) service: Vec<Span>,
    pub(crate) shift: Option<Written>,
    /// The travel times, if the input has them or says that they are its distances.
    pub(crate) travel: Option<Travel>,
    /// What the input's plain numbers stand for, if its format says.
    pub(crate) format: Option<TimeFormat>,
    /// Where each city is in the file.
    pub(crate) places: Vec<Place>,
    /// Where the windows are, such as `the columns "open", "close"`.
    pub(crate) source: String,
}

/// What a reader has found out about a route, and has not yet given to the instance.
#[derive(Clone, Debug, Default)]
pub struct Pending {
    pub(crate) draft: Option<Box<Draft>>,
    /// The seconds in one unit of a matrix's costs, if they are times and the input says in which unit.
    pub(crate) seconds_per_cost: Option<f64>,
}

impl Pending {
    /// Whether the input has hours or service times, which would be lost if it were not [`settle`]d.
    pub fn has_times(&self) -> bool {
        self.draft.is_some()
    }
}

/// Ends the reading of an instance: [`settle`]s its route, unless the caller will do that.
pub(crate) fn conclude(loaded: Loaded, options: &ReadOptions) -> Result<Loaded, ReadError> {
    if options.defers_route { Ok(loaded) } else { settle(loaded, &options.route) }
}

/// The stop at which every route begins, unless it is a path with a free start.
fn depot(instance: &Instance) -> Option<u32> {
    instance.rules().start.or((!instance.rules().open).then_some(0))
}

/// Gives an instance its timing, from what its reader found and from the options. Its rules must say already where the
/// route begins.
pub fn settle(mut loaded: Loaded, options: &RouteOptions) -> Result<Loaded, ReadError> {
    let draft = loaded.pending.draft.take();
    if let Some(distances) = &options.distances {
        loaded = distances.make_costs_of(loaded)?;
    }
    if options.ignore_rules {
        return loaded.map(|instance| Ok(instance.without_constraints()));
    } else if draft.is_none() && !options.concerns_time() {
        return Ok(loaded);
    }
    let mut draft = draft.map_or_else(|| Draft::of(&loaded.instance), |draft| *draft);
    draft.take_options(&loaded.instance, options)?;
    let has_hours = draft.shift.is_some() || draft.windows.iter().any(|own| !own.is_empty());
    let needs_travel = has_hours || options.objective == Some(Objective::Duration);
    // A matrix of costs serves as the travel times, unless the user has called it distances.
    let is_matrix = matches!(loaded.instance.costs(), Costs::Matrix(_)) && options.distances.is_none();
    let has_travel = draft.travel.is_some() || options.speed.is_some() || options.travel_times.is_some();
    match (has_travel || is_matrix && (needs_travel || !draft.service.is_empty()), needs_travel) {
        (true, _) => timed(loaded, draft, options),
        (false, true) => Err(travel::missing(&draft.source, &loaded.instance)),
        (false, false) if draft.service.is_empty() => Ok(loaded),
        (false, false) => {
            let warning =
                Warning::new("without travel times there is no schedule, so service times are not used");
            Ok(loaded.warn([warning.or_give(Setting::Speed.any())]))
        }
    }
}

/// Gives an instance the timing of a draft whose travel times are known.
fn timed(mut loaded: Loaded, draft: Draft, options: &RouteOptions) -> Result<Loaded, ReadError> {
    if loaded.instance.cities() > MAX_CONSTRAINED_CITIES {
        let error = ReadError::from(InstanceError::TooManyStops(loaded.instance.cities()));
        return Err(error.or_give(Setting::IgnoreRules.any()));
    }
    let calendar = Calendar::of(&draft, &loaded.instance, options)?;
    let mut timing = loaded.instance.timing().cloned().unwrap_or_else(|| Timing::new(Travel::Distances));
    (timing.format, timing.allows_lateness) = (calendar.format, timing.allows_lateness || options.allow_late);
    timing.objective = options.objective.unwrap_or(timing.objective);
    loaded = calendar.fill(&mut timing, &draft, loaded)?;
    (timing.travel, loaded) = match (&options.speed, &options.travel_times, draft.travel) {
        (Some(_), Some(_), _) => return Err(Fault::Twice("the source of the travel times").into()),
        (Some(speed), ..) => (travel::at_speed(speed, &loaded.instance, timing.format)?, loaded),
        (_, Some(times), _) => times.make_times_of(loaded, timing.format, options)?,
        (.., Some(travel)) => (travel, loaded),
        _ => (travel::of_costs(loaded.pending.seconds_per_cost, timing.format, options)?, loaded),
    };
    Ok(loaded.map(|instance| instance.with_timing(timing))?)
}

impl Draft {
    /// The draft that would give an instance the timing that it has.
    fn of(instance: &Instance) -> Self {
        let Some(timing) = instance.timing() else { return Self::default() };
        let written = |&Window { opens, closes }: &Window| Written::exactly(opens, closes);
        Self {
            windows: timing.windows.iter().map(|own| own.iter().map(written).collect()).collect(),
            service: timing.service.iter().map(|&time| Span::Exact(time)).collect(),
            shift: timing.shift.as_ref().map(written),
            travel: Some(timing.travel.clone()),
            format: Some(timing.format),
            ..Self::default()
        }
    }

    /// Replaces the input's windows, service times and shift by those of the options, where they have any.
    fn take_options(&mut self, instance: &Instance, options: &RouteOptions) -> Result<(), ReadError> {
        let (n, blame) = (instance.cities(), |what: String| {
            move |fault: Fault| ReadError::from(fault).with_hint(format!("that is in {what}"))
        });
        let count = |what, found: usize| match found == n {
            true => Ok(()),
            false => Err(ReadError::from(InstanceError::Count { what, expected: n, found })),
        };
        let stop = |city: u32| instance.labels().get(city);
        if !options.windows.is_empty() {
            count("lists of windows", options.windows.len())?;
            let of_stop = |(own, city): (&Vec<Hours>, u32)| {
                let written = own.iter().map(Hours::written).collect::<Result<Vec<_>, _>>();
                written.map(|all| all.concat()).map_err(blame(format!("the windows of stop {}", stop(city))))
            };
            self.windows = options.windows.iter().zip(0..).map(of_stop).collect::<Result<_, _>>()?;
            (self.places, self.source) = Default::default();
        }
        if let Some(shift) = &options.shift {
            let one = shift.written().and_then(|windows| match windows[..] {
                [window] => Ok(window),
                _ => Err(Fault::expected("one window, such as 8:00-17:00", "none or several")),
            });
            self.shift = Some(one.map_err(blame("the shift".into()))?);
        }
        let spans = options.service.iter().map(|time| time.span().map_err(blame("the service time".into())));
        match spans.collect::<Result<Vec<_>, _>>()?[..] {
            [] => {}
            [span] if n > 1 => {
                // One time for all stops fills only the gaps in the input, and spares the depot.
                self.service.resize(n, Span::None);
                let gaps = (0..)
                    .zip(&mut self.service)
                    .filter(|(city, own)| Some(*city) != depot(instance) && own.is_none());
                gaps.for_each(|(_, own)| *own = span);
            }
            ref spans => {
                count("service times", spans.len())?;
                self.service = spans.to_vec();
            }
        }
        Ok(())
    }

    /// Makes an error of a fault in a city's times, with its place in the file or else its name.
    fn blame(&self, fault: ReadError, city: usize, instance: &Instance) -> ReadError {
        match self.places.get(city) {
            Some(&place) => fault.at(place),
            None => fault.with_hint(format!("the stop is {}", instance.labels().get(city as u32))),
        }
    }
}
