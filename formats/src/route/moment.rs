//! Single times as people and spreadsheets write them: `8:00`, `8am`, `8h30`, `2026-03-02 08:00`, `480` or `10 min`.

use crate::{
    error::Fault,
    table::{is_gap, is_marker, number, quantity},
};

/// The seconds in a day.
pub(crate) const DAY: f64 = 86_400.0;
/// The days from Excel's first date to the beginning of 1970.
pub(crate) const EXCEL_DAYS_BEFORE_1970: f64 = 25_569.0;
/// The seconds in an hour.
pub(crate) const HOUR: f64 = 3600.0;
/// A service time with colons, such as `1:30`, must be shorter than this many hours. A longer one is refused, because it
/// may mean minutes and seconds, or a time of day.
const MOST_SERVICE_HOURS: f64 = 4.0;
/// The first letters of the months' names.
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// Words which say that there is no limit on a time.
#[rustfmt::skip]
const ANY_TIME: [&str; 17] = [
    "any", "anytime", "any time", "all day", "allday", "always", "24/7", "24h", "24 h", "24 hours", "open 24 hours",
    "flexible", "open", "no", "eod", "end of day", "ganztägig",
];

/// One end of a window as it was written. What it means may depend on the input's other times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Moment {
    /// A plain number. `as_clock` is the time of day that it is if people write clock times so, as in `8`, `8.30` or
    /// `1730`.
    Number {
        value: f64,
        as_clock: Option<Clock>,
    },
    /// A number that is in the unit of the finished timing already.
    Exact(f64),
    Clock(Clock),
    /// A day, perhaps with a time, and with the seconds by which its time zone is ahead of UTC.
    Date {
        day: Day,
        clock: Option<Clock>,
        zone: Option<f64>,
    },
}

/// A time of day, or one beyond midnight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Clock {
    pub(crate) seconds: f64,
    /// Whether the time may as well be twelve hours later, as `5` and `5:30` may, and `05:30` and `5am` may not.
    pub(crate) may_be_later: bool,
}

/// A date, as the days since 1970 began. One such as `3/2/2026` has two readings, and one such as `13/2/2026` has one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Day {
    pub(crate) day_first: Option<i32>,
    pub(crate) month_first: Option<i32>,
}

/// A service time as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Span {
    None,
    /// A plain number.
    Number(f64),
    /// A number that is in the unit of the finished timing already.
    Exact(f64),
    Seconds(f64),
}

impl Span {
    /// Reads a plain number. If its column's heading names a unit, `seconds` is that unit's length.
    pub(crate) fn of_number(value: f64, seconds: Option<f64>) -> Self {
        seconds.map_or(Self::Number(value), |unit| Self::Seconds(value * unit))
    }

    pub(super) fn is_none(self) -> bool {
        matches!(self, Self::None | Self::Exact(0.0))
    }
}

impl Moment {
    /// A typed number. It may be a clock time only as whole or half hours, or as `830` is.
    pub(crate) fn number(value: f64) -> Self {
        Self::Number {
            value,
            as_clock: ((2.0 * value).fract() == 0.0).then(|| bare_clock(&value.to_string())).flatten(),
        }
    }

    /// Applies the unit that the column's heading names, if any. `seconds` is that unit's length.
    pub(crate) fn in_unit(self, seconds: Option<f64>) -> Self {
        match (self, seconds) {
            (Self::Number { as_clock: Some(clock), .. }, Some(HOUR)) => Self::Clock(clock),
            (Self::Number { value, .. }, Some(unit)) => {
                Self::Clock(Clock { seconds: value * unit, may_be_later: false })
            }
            _ => self,
        }
    }

    /// Whether the moment is plainly a time of day, perhaps with a date.
    pub(crate) fn has_clock(self) -> bool {
        matches!(self, Self::Clock(_) | Self::Date { clock: Some(_), .. })
    }

    /// Whether the moment is a number, and so neither a clock time nor a date.
    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Number { .. } | Self::Exact(_))
    }
}

/// Whether a text says that there is no time, or no limit on it.
pub(crate) fn is_blank(text: &str) -> bool {
    is_gap(text) || is_marker(text) || ANY_TIME.contains(&&*text.to_lowercase())
}

/// Reads one end of a window, which is `None` if it is left open.
pub(crate) fn end(text: &str) -> Result<Option<Moment>, Fault> {
    let expected = || Fault::expected("a time, such as 8:30, 2pm or 2026-03-02 08:30", text);
    if is_blank(text.trim()) { Ok(None) } else { parse(&text.to_lowercase()).map(Some).ok_or_else(expected) }
}

/// Reads a moment that is in lower case.
pub(super) fn parse(text: &str) -> Option<Moment> {
    let text = text.trim().trim_start_matches('\'');
    if text.len() > 60 {
        return None;
    }
    let is_military = text.len() == 4 && text.starts_with('0') && whole(text).is_some();
    match number(text, '.').or_else(|| number(text, ',')) {
        Some(_) if is_military => bare_clock(text).map(Moment::Clock),
        Some(value) => Some(Moment::Number { value, as_clock: bare_clock(text) }),
        None => clock(text).map(Moment::Clock).or_else(|| dated(text)),
    }
}

/// Reads up to four digits.
fn whole(text: &str) -> Option<u16> {
    (text.len() <= 4 && text.bytes().all(|byte| byte.is_ascii_digit())).then(|| text.parse().ok())?
}

/// The clock time that lies `seconds` after the full hour whose digits are `hours`.
fn of_hours(hours: &str, seconds: f64) -> Option<Clock> {
    let count = whole(hours).filter(|_| seconds < HOUR)?;
    let may_be_later = (1..12).contains(&count) && !hours.starts_with('0');
    Some(Clock { seconds: f64::from(count) * HOUR + seconds, may_be_later })
}

/// Reads a plain number as a time of day: `8`, `8.5`, `8.30` or `0830`. `8.25` and `8.50` could be either decimals or
/// minutes, and are none.
fn bare_clock(text: &str) -> Option<Clock> {
    let (hours, minutes) = match text.split_once(['.', ',']) {
        Some((hours, "5")) => (hours, "30"),
        Some((_, "25" | "50")) => return None,
        Some((hours, minutes)) => (hours, Some(minutes).filter(|it| it.len() == 2 || *it == "0")?),
        None if text.len() > 2 => text.split_at_checked(text.len() - 2)?,
        None => (text, "0"),
    };
    let clock = of_hours(hours, 60.0 * f64::from(whole(minutes)?))?;
    (clock.seconds <= DAY).then_some(clock)
}

/// Reads a time with a colon or a word: `8:30`, `08:30:15`, `8.30 pm`, `8h30`, `8 Uhr`, `noon`, or `01:30+1` for the
/// next day.
fn clock(text: &str) -> Option<Clock> {
    let surely = |seconds| Some(Clock { seconds, may_be_later: false });
    if let Some((time, days)) = text.rsplit_once('+') {
        let days =
            whole(days.trim_end_matches([')', 'd'])).filter(|_| days.len() < 4 && !days.starts_with('0'))?;
        return surely(clock(time.trim_end_matches([' ', '(']))?.seconds + f64::from(days) * DAY);
    }
    match text {
        "noon" | "12 noon" | "midday" => return surely(DAY / 2.0),
        "midnight" | "12 midnight" => return surely(0.0),
        // Python and pandas write a long duration as "1 day, 2:00:00".
        _ if text.contains("day") => return surely(quantity(text, '.').filter(|_| text.contains(':'))?.0),
        _ => {}
    }
    let (digits, word) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
    let word: String = word.chars().filter(|c| !c.is_whitespace() && *c != '.').collect();
    let (hours, rest) = digits.split_once([':', '.', 'h']).unwrap_or((digits, "00"));
    let (minutes, seconds) = rest.trim_start().split_once(':').unwrap_or((rest.trim_start(), "0"));
    let seconds =
        number(seconds, '.').filter(|seconds| (0.0..60.0).contains(seconds) && minutes.len() == 2)?;
    let time = of_hours(hours.trim_end(), 60.0 * f64::from(whole(minutes)?) + seconds)?;
    let has_twelve_hours = time.seconds < 13.0 * HOUR;
    match &*word {
        // Times with seconds come from programs, which count 24 hours.
        "" if digits.matches(':').count() == 2 => surely(time.seconds),
        "" if digits.contains(':') => Some(time),
        "" if digits.contains('h') => surely(time.seconds),
        "h" | "hr" | "hrs" | "uhr" if time.seconds <= DAY => surely(time.seconds),
        "am" | "a" if has_twelve_hours => surely(time.seconds % (DAY / 2.0)),
        "pm" | "p" if time.seconds < DAY => surely(time.seconds % (DAY / 2.0) + DAY / 2.0),
        _ => None,
    }
}

/// Reads a date, perhaps with a time and a zone: `2026-03-02T08:30+01:00`, `2.3.2026 8:30` or `2 Mar 2026, 8am`.
fn dated(text: &str) -> Option<Moment> {
    if let Some(day) = day(text) {
        return Some(Moment::Date { day, clock: None, zone: None });
    }
    text.match_indices([' ', 't']).find_map(|(at, _)| {
        let (day, time) = (day(text[..at].trim_end_matches([',', ' ']))?, text[at + 1..].trim());
        let offset = |sign: char| {
            let (time, zone) = time.rsplit_once(sign).filter(|_| text[..at].contains('-'))?;
            let zone =
                bare_clock(&zone.replace(':', "")).filter(|_| text.contains('t') || time.len() >= 8)?;
            Some((time, Some(if sign == '+' { zone.seconds } else { -zone.seconds })))
        };
        let utc = time.strip_suffix('z').or(time.strip_suffix("utc")).map(|time| (time, Some(0.0)));
        let (time, zone) = utc.or_else(|| offset('+')).or_else(|| offset('-')).unwrap_or((time, None));
        let clock = Clock { may_be_later: false, ..clock(time.trim())? };
        Some(Moment::Date { day, clock: Some(clock), zone })
    })
}

/// Reads a date: `2026-03-02`, `2.3.2026`, `3/2/26`, `2 Mar 2026` or `March 2, 2026`.
fn day(text: &str) -> Option<Day> {
    let parts: Vec<_> =
        text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).take(4).collect();
    // A date has one kind of mark, unlike the two windows in 8-12/13-17.
    let ([a, b, c], 0..=1) = (
        <[&str; 3]>::try_from(parts).ok()?,
        ['-', '/', '.'].iter().filter(|&&mark| text.contains(mark)).count(),
    ) else {
        return None;
    };
    let named =
        |part: &str| (1..).zip(MONTHS).find(|(_, name)| part.starts_with(name)).map(|(month, _)| month);
    let days = |year: &str, month: &str, day: &str| {
        let year = i32::from(whole(year)?) + if year.len() == 2 { 2000 } else { 0 };
        let month = time::Month::try_from(u8::try_from(whole(month).or_else(|| named(month))?).ok()?).ok()?;
        let date = time::Date::from_calendar_date(year, month, whole(day)?.try_into().ok()?).ok()?;
        (1970..3000)
            .contains(&year)
            .then(|| date.to_julian_day() - time::OffsetDateTime::UNIX_EPOCH.to_julian_day())
    };
    let sure = |day: Option<i32>| day.map(|_| Day { day_first: day, month_first: day });
    match () {
        _ if a.len() == 4 && whole(a).is_some() => sure(days(a, b, c)),
        _ if named(a).is_some() => sure(days(c, a, b)),
        _ if named(b).is_some() || text.matches('.').count() == 2 && !text.contains('-') => {
            sure(days(c, b, a))
        }
        // With a short year, dashes and points also join two clock times, as in 8.10-12.
        _ if c.len() < 4 && !text.contains('/') => None,
        _ => Some(Day { day_first: days(c, b, a), month_first: days(c, a, b) })
            .filter(|day| day.day_first.or(day.month_first).is_some()),
    }
}

/// Reads a service time: `10`, `10 min`, `1h 30m`, `0:10` or `0:10:00`. `unit` is the seconds in the unit that its
/// heading names.
pub(crate) fn span(text: &str, unit: Option<f64>) -> Result<Span, Fault> {
    let expected = || Fault::expected("a length of time, such as 10 min or 0:10:00", text);
    if is_gap(text) || is_marker(text) {
        return Ok(Span::None);
    } else if let Some(value) = number(text, '.').or_else(|| number(text, ',')) {
        return if value < 0.0 { Err(expected()) } else { Ok(Span::of_number(value, unit)) };
    }
    let (value, own) = quantity(text, '.').or_else(|| quantity(text, ',')).ok_or_else(expected)?;
    let colons = text.matches(':').count();
    match own.measures {
        "time" if colons == 0 || colons == 2 && value < MOST_SERVICE_HOURS * HOUR => {
            Ok(Span::Seconds(value * own.size))
        }
        // Under a heading in minutes, 2:30 may be minutes and seconds.
        "time"
            if colons == 1 && value < if unit == Some(60.0) { 60.0 } else { MOST_SERVICE_HOURS * 60.0 } =>
        {
            Ok(Span::Seconds(value * 60.0))
        }
        // A bare "m" is read as metres.
        "length" if own.size == 1.0 && text.ends_with('m') => Ok(Span::Seconds(value * 60.0)),
        _ => Err(expected()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clock_times_are_read_in_every_spelling() {
        let times = [
            (
                8.5,
                vec![
                    "8:30",
                    "08:30:00",
                    "8:30 AM",
                    "8.30am",
                    "8:30 a.m.",
                    "8h30",
                    "8 h 30",
                    "8.30 Uhr",
                    "0830",
                ],
            ),
            (20.0, vec!["8pm", "8 P.M.", "20h", "20:00", "8:00:00\u{202F}PM", "20 Uhr"]),
            (12.0, vec!["noon", "12pm", "12:00"]),
            (0.0, vec!["midnight", "12am", "0:00"]),
            (25.5, vec!["25:30", "01:30+1", "1:30am (+1)", "1 day, 1:30:00"]),
        ];
        for (hours, text) in
            times.iter().flat_map(|(hours, texts)| texts.iter().map(move |text| (hours, text)))
        {
            let read = end(text).unwrap();
            assert!(
                matches!(read, Some(Moment::Clock(it)) if it.seconds == hours * HOUR),
                "{text}: {read:?}"
            );
        }
        for text in ["8:60", "8:3", "14am", "soon", "8:30 km", "2026-02-30", "8:30:75", "0875"] {
            assert!(end(text).is_err(), "{text}");
        }
    }

    #[test]
    fn dates_keep_both_readings_only_where_they_have_two() {
        let read = |text| match end(text) {
            Ok(Some(Moment::Date { day, clock, zone })) => {
                (day.day_first, day.month_first, clock.map(|it| it.seconds / HOUR), zone)
            }
            other => panic!("{text}: {other:?}"),
        };
        let (march_2, february_3) = (Some(20_514), Some(20_487));
        for text in ["2026-03-02 08:30", "2026-03-02T08:30:00.000", "2.3.2026 8:30", "March 2, 2026, 8:30 AM"]
        {
            assert_eq!(read(text), (march_2, march_2, Some(8.5), None), "{text}");
        }
        assert_eq!(read("2/3/26"), (march_2, february_3, None, None));
        assert_eq!(read("2026-03-02T08:30:00-05:00").3, Some(-5.0 * HOUR));
        assert_eq!(read("13/2/2026 8pm"), (Some(20_497), None, Some(20.0), None));
    }

    #[test]
    fn service_times_are_seconds_where_they_name_a_unit() {
        for text in ["10 min", "10m", "0:10", "0:10:00", "600 s", "PT10M", "0 days 00:10:00"] {
            assert_eq!(span(text, None).unwrap(), Span::Seconds(600.0), "{text}");
        }
        assert_eq!(
            [span("10", None).unwrap(), span("10", Some(60.0)).unwrap()],
            [Span::Number(10.0), Span::Seconds(600.0)]
        );
        assert!(["10:00", "-5", "3 km", "yes"].iter().all(|text| span(text, None).is_err()));
    }
}
