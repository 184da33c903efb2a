//! Works out what all the times of one input mean together, and converts them to one unit.
//!
//! If any window has a date or a clock time, all times become seconds. Plain numbers stay as they are, unless the user
//! names their unit or the stops are on the Earth, where a speed needs a real unit of time.

use tspfarm_core::{Instance, TimeFormat, Timing, Window};

use super::{
    Draft, RouteOptions, TimeUnit, depot,
    hours::Written,
    moment::{Clock, DAY, Day, EXCEL_DAYS_BEFORE_1970, HOUR, Moment, Span},
};
use crate::{Loaded, ReadError, Setting, error::Fault, loaded::Warning};

/// A route that begins this many seconds after midnight or later, and has no end, goes on into the next day.
const EVENING: f64 = 18.0 * HOUR;
/// Hours such as `1-5` that end by this many seconds after midnight more likely mean the afternoon.
const DAWN: f64 = 6.0 * HOUR;
/// Plain service times that are taken for minutes draw a warning if most are above this.
const USUAL_SERVICE_MINUTES: f64 = 100.0;
/// The most days on which hours with no date are repeated.
const MOST_DAYS: f64 = 62.0;
/// From this many seconds on, a number is a date since 1970.
const FIRST_TIMESTAMP: f64 = 1e8;

/// How one input's times are read.
pub(super) struct Calendar {
    pub(super) format: TimeFormat,
    /// The seconds in a plain number, if its unit is known.
    unit: Option<f64>,
    /// Whether plain numbers such as `600` may as well be minutes since midnight as hours and minutes.
    may_be_minutes: bool,
    /// Whether dates such as `3/2/2026` have their day first.
    is_day_first: bool,
    /// The time zone in which all times are given: the first that the input names.
    zone: f64,
    /// When the day begins to which times with no date belong.
    midnight: f64,
    /// The seconds by which all dates are moved back. It turns the times of a lone, ambiguous date into clock times.
    dropped: f64,
}

/// The error for a plain number whose unit is not known.
fn unknown_unit(value: f64) -> ReadError {
    let text = format!("it is not clear which time of day the number {value} is");
    ReadError::ambiguous(text, Setting::TimeUnit, &["minutes", "seconds", "hours", "days"])
}

/// When the vehicle is at work, if the shift or the depot's hours say.
fn working_day(timing: &Timing, depot: Option<u32>) -> Option<Window> {
    timing.shift.or_else(|| timing.windows.get(depot? as usize)?.first().copied())
}

impl Calendar {
    pub(super) fn of(draft: &Draft, instance: &Instance, options: &RouteOptions) -> Result<Self, ReadError> {
        let moments = || draft.windows.iter().flatten().chain(&draft.shift).flat_map(|window| window.ends());
        let is_in_seconds = draft.format.is_some_and(|format| format != TimeFormat::Number);
        let unit = options.time_unit.map(TimeUnit::seconds).or(is_in_seconds.then_some(1.0));
        let has_real_units = options.speed.is_some() && instance.is_on_earth() && draft.format.is_none()
            || draft.service.iter().any(|span| matches!(span, Span::Seconds(_)))
            || options.travel_time_unit.is_some()
            || options.travel_times.as_ref().is_some_and(|times| times.unit.is_some());
        let has_clock = unit.is_some() || has_real_units || moments().any(|moment| !moment.is_number());
        if has_clock && draft.format == Some(TimeFormat::Number) {
            return Err(Fault::Inapplicable(
                "a clock time or a unit of time",
                "times that are plain numbers",
            )
            .into());
        }
        let format = if has_clock { TimeFormat::Clock } else { TimeFormat::Number };
        let zone = moments().find_map(|it| if let Moment::Date { zone, .. } = it { zone } else { None });
        let fits_minutes = |moment| matches!(moment, Moment::Number { value, .. } if value <= DAY / 60.0 && value % 15.0 == 0.0);
        let may_be_minutes =
            draft.windows.iter().flatten().flat_map(|window| window.ends()).all(fits_minutes);
        let mut calendar = Self {
            format,
            unit,
            may_be_minutes,
            is_day_first: true,
            zone: zone.unwrap_or(0.0),
            midnight: 0.0,
            dropped: 0.0,
        };
        let days: Vec<Day> = moments()
            .filter_map(|it| if let Moment::Date { day, .. } = it { Some(day) } else { None })
            .collect();
        let is_lone = calendar.choose_order(&days)?;
        let is_dated = |&time: &f64| has_clock && (FIRST_TIMESTAMP..f64::INFINITY).contains(&time);
        let dated = moments().filter_map(|moment| calendar.seconds(moment, 0.0).ok()).filter(is_dated);
        match dated.reduce(f64::min).map(|first| (first / DAY).floor() * DAY) {
            Some(midnight) if is_lone => calendar.dropped = midnight,
            Some(midnight) => (calendar.format, calendar.midnight) = (TimeFormat::Date, midnight),
            None => {}
        }
        Ok(calendar)
    }

    /// Decides whether the dates have their day or their month first. Returns whether they all are one date that could
    /// be either, which then does not matter.
    fn choose_order(&mut self, days: &[Day]) -> Result<bool, ReadError> {
        let ambiguous =
            |text: &str| Err(Fault::Ambiguous(format!("{text}; write dates as 2026-03-02")).into());
        let spread = |reading: fn(&Day) -> Option<i32>| {
            let all: Vec<i32> = days.iter().map(reading).collect::<Option<_>>()?;
            Some(all.iter().max().zip(all.iter().min()).map_or(0, |(last, first)| last - first))
        };
        match (spread(|day| day.day_first), spread(|day| day.month_first)) {
            _ if days.iter().all(|day| day.day_first == day.month_first) => {}
            (None, None) => return ambiguous("some dates have their day first, and others their month"),
            (Some(0), Some(0)) => return Ok(true),
            // Dates that are days apart in one reading are months apart in the other.
            (Some(a), Some(b)) if a.min(b) < 14 && a.max(b) >= 28 => self.is_day_first = a < b,
            (Some(_), Some(_)) => return ambiguous("the dates may have their day first, or their month"),
            (by_day, _) => self.is_day_first = by_day.is_some(),
        }
        Ok(false)
    }

    /// The time of day that a moment is, unless it has a date or is a number in a known unit.
    fn clock(&self, moment: Moment) -> Option<Clock> {
        match moment {
            Moment::Clock(clock) => Some(clock),
            Moment::Number { value, as_clock }
                if self.unit.is_none() && self.format != TimeFormat::Number =>
            {
                as_clock.filter(|_| value < 100.0 || !self.may_be_minutes)
            }
            _ => None,
        }
    }

    /// A moment in the timing's unit. `midnight` is when the day of a clock time begins.
    fn seconds(&self, moment: Moment, midnight: f64) -> Result<f64, ReadError> {
        Ok(match (moment, self.clock(moment)) {
            (Moment::Exact(time), _) => time,
            (_, Some(clock)) | (Moment::Clock(clock), _) => midnight + clock.seconds,
            (Moment::Number { value, .. }, _) if self.format == TimeFormat::Number => value,
            (Moment::Number { value, .. }, _) if self.unit == Some(DAY) && value > EXCEL_DAYS_BEFORE_1970 => {
                ((value - EXCEL_DAYS_BEFORE_1970) * DAY).round()
            }
            (Moment::Number { value, .. }, _) => {
                let seconds =
                    (value * self.unit.ok_or_else(|| unknown_unit(value))? * 1000.0).round() / 1000.0;
                if seconds < FIRST_TIMESTAMP { midnight + seconds } else { seconds }
            }
            (Moment::Date { day, clock, zone }, _) => {
                let day = if self.is_day_first { day.day_first } else { day.month_first };
                let within =
                    clock.map_or(0.0, |clock| clock.seconds) + zone.map_or(0.0, |zone| self.zone - zone);
                f64::from(day.unwrap_or(0)) * DAY + within - self.dropped
            }
        })
    }

    /// Converts a window. `previous` is when the same stop's window before it closes.
    fn window(&self, written: Written, previous: f64) -> Result<Window, ReadError> {
        let clock = |end: Option<Moment>| self.clock(end?);
        let may_be_later = |end| clock(end).is_some_and(|clock| clock.may_be_later);
        let mut opens = written.opens.map_or(Ok(0.0), |opens| self.seconds(opens, self.midnight))?;
        let midnight = match written.opens {
            Some(Moment::Date { .. }) => (opens / DAY).floor() * DAY,
            _ => self.midnight,
        };
        let mut closes = written.closes.map_or(Ok(f64::INFINITY), |closes| self.seconds(closes, midnight))?;
        let opens_by_noon = opens < midnight + 13.0 * HOUR;
        // In "8-12, 1-5" and in "9-5", the small numbers are in the afternoon.
        if may_be_later(written.opens)
            && closes < previous
            && previous >= midnight + DAY / 2.0 - HOUR
            && opens + DAY / 2.0 >= previous
        {
            opens += DAY / 2.0;
        }
        match written.closes {
            Some(Moment::Date { clock: None, .. }) => closes += DAY - 1.0,
            closing
                if closes < opens && opens_by_noon && may_be_later(closing) && closes + DAY / 2.0 > opens =>
            {
                closes += DAY / 2.0
            }
            closing if clock(closing).is_some_and(|clock| closes < opens || clock.seconds == 0.0) => {
                closes += DAY
            }
            _ => {}
        }
        if closes < opens || opens < 0.0 {
            let [opens, closes] = [opens, closes].map(|time| self.format.moment(time));
            return Err(Fault::expected(
                "a window that does not close before it opens",
                &format!("{opens} to {closes}"),
            )
            .into());
        }
        Ok(Window { opens, closes })
    }

    /// Sets a timing's windows, shift and service times, and adds to the instance's description what was assumed.
    pub(super) fn fill(
        &self,
        timing: &mut Timing,
        draft: &Draft,
        mut loaded: Loaded,
    ) -> Result<Loaded, ReadError> {
        let instance = &loaded.instance;
        let shift = draft.shift.map(|shift| self.window(shift, 0.0));
        timing.shift = shift.transpose().map_err(|error| error.with_hint("that is the shift".into()))?;
        let of_stop = |(city, written): (usize, &Vec<Written>)| {
            let mut windows: Vec<Window> = Vec::new();
            for &written in written {
                let window = self.window(written, windows.last().map_or(0.0, |last| last.closes));
                windows.push(window.map_err(|error| draft.blame(error, city, instance))?);
            }
            Ok::<_, ReadError>(windows)
        };
        timing.windows = draft.windows.iter().enumerate().map(of_stop).collect::<Result<_, _>>()?;
        let is_in_minutes = self.format != TimeFormat::Number && self.unit.is_none();
        let service = |span: &Span| match *span {
            Span::None => 0.0,
            Span::Exact(time) | Span::Seconds(time) => time,
            Span::Number(value) => value * if is_in_minutes { 60.0 } else { self.unit.unwrap_or(1.0) },
        };
        timing.service = draft.service.iter().map(service).collect();
        let afternoon = self.move_to_afternoon(timing, draft, instance);
        let warning = self.repeat_daily(timing, draft, depot(instance));
        let plain: Vec<f64> = draft
            .service
            .iter()
            .filter_map(|&it| if let Span::Number(value) = it { Some(value) } else { None })
            .collect();
        if is_in_minutes && !plain.is_empty() {
            let are_long =
                2 * plain.iter().filter(|&&value| value > USUAL_SERVICE_MINUTES).count() > plain.len();
            let doubt = Warning::new("the service times have no unit, and are taken for minutes");
            loaded = loaded
                .note("service in minutes")
                .warn(are_long.then(|| doubt.or_give(Setting::TimeUnit.to("seconds"))));
        }
        Ok(loaded.warn(afternoon).warn(warning))
    }

    /// Moves windows such as `1-5` and `by 2` to the afternoon, unless the route is known to be under way before dawn.
    /// Returns a warning if it has moved any.
    fn move_to_afternoon(&self, timing: &mut Timing, draft: &Draft, instance: &Instance) -> Option<Warning> {
        let (day, mut moved) = (working_day(timing, depot(instance)), Vec::new());
        for ((city, windows), written) in (0..).zip(&mut timing.windows).zip(&draft.windows) {
            for (window, written) in windows.iter_mut().zip(written) {
                let last = if window.closes.is_finite() { window.closes } else { window.opens };
                let is_at_work = day.is_some_and(|day| day.opens <= last || day.opens % DAY >= EVENING);
                let may_be_later =
                    written.ends().all(|end| self.clock(end).is_some_and(|it| it.may_be_later));
                if may_be_later && last <= self.midnight + DAWN && !is_at_work {
                    window.opens += if written.opens.is_some() { DAY / 2.0 } else { 0.0 };
                    window.closes += DAY / 2.0;
                    moved.push(city);
                }
            }
        }
        let (stop, more) =
            (instance.labels().get(*moved.first()?), if moved.len() > 1 { " and others" } else { "" });
        Some(Warning::new(format!(
            "the hours of stop {stop}{more} are taken to be in the afternoon; for the night, write 2am or 02:00"
        )))
    }

    /// Repeats the windows that have no date on every day that the route may be under way. So on a night shift,
    /// `01:00-03:00` is after midnight. Returns a warning if the route seems to be at night, and has no beginning.
    fn repeat_daily(&self, timing: &mut Timing, draft: &Draft, depot: Option<u32>) -> Option<Warning> {
        let is_daily =
            |written: &Written| written.ends().all(|end| self.clock(end).is_some_and(|it| it.seconds <= DAY));
        let last_date = || {
            let ends = timing.windows.iter().flatten().flat_map(|window| [window.opens, window.closes]);
            Window { opens: self.midnight, closes: ends.filter(|end| end.is_finite()).fold(0.0, f64::max) }
        };
        let Some(day) = working_day(timing, depot).or((self.format == TimeFormat::Date).then(last_date))
        else {
            let windows = draft.windows.iter().flatten().zip(timing.windows.iter().flatten());
            let is_overnight = windows
                .clone()
                .any(|(written, it)| is_daily(written) && it.closes > DAY && it.closes.is_finite());
            let text = "some hours go past midnight, but nothing says when the route begins, so all begin on one day";
            return is_overnight.then(|| Warning::new(text).or_give(Setting::Shift.any()));
        };
        let is_endless_night = day.closes.is_infinite() && day.opens % DAY >= EVENING;
        let ends = if day.closes.is_finite() {
            day.closes
        } else {
            day.opens + if is_endless_night { DAY / 2.0 } else { 0.0 }
        };
        let days = -1..=((ends - self.midnight) / DAY).min(MOST_DAYS) as i32;
        for ((city, windows), written) in (0..).zip(&mut timing.windows).zip(&draft.windows) {
            for (place, _) in written.iter().enumerate().filter(|(_, it)| is_daily(it) && Some(city) != depot)
            {
                let Window { opens, closes } = windows[place];
                let on = |day: i32| Window {
                    opens: (opens + f64::from(day) * DAY).max(0.0),
                    closes: closes + f64::from(day) * DAY,
                };
                // "Before 10:00" or "after 14:00" is one limit, and is not repeated.
                if written[place].ends().count() == 2 {
                    windows.extend(
                        days.clone()
                            .filter(|&day| day != 0)
                            .map(on)
                            .filter(|it| it.closes > day.opens && it.opens <= ends),
                    );
                } else if ends > self.midnight + DAY && self.format == TimeFormat::Clock {
                    let at_night = |time: f64| {
                        if time > 0.0 && time < day.opens && time + DAY <= ends { time + DAY } else { time }
                    };
                    windows[place] = Window { opens: at_night(opens), closes: at_night(closes) };
                }
            }
        }
        None
    }
}
