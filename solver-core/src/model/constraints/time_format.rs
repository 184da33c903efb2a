//! Times in words, as numbers or as a clock shows them.

/// The seconds in a day.
pub(crate) const DAY: i64 = 86_400;
/// The days of January to December, in a year that is no leap year.
const MONTH_DAYS: [i64; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/// The days in 400 years, after which the calendar repeats.
const ERA_DAYS: i64 = 146_097;

/// What the times of a [`Timing`](crate::Timing) stand for, and so how they are shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeFormat {
    /// Plain numbers, in whatever unit the input has.
    #[default]
    Number,
    /// Seconds since the first day's midnight.
    Clock,
    /// Seconds since the year 1970 began, in no time zone.
    Date,
}

impl TimeFormat {
    /// A moment in words: `480`, `08:05`, `01:30+1` on the next day, or `2026-03-02 08:05`. A clock shows the minute
    /// that has begun.
    pub fn moment(self, time: f64) -> String {
        let (day, minute) = ((time as i64).div_euclid(DAY), (time as i64).rem_euclid(DAY) / 60);
        let clock = format!("{:02}:{:02}", minute / 60, minute % 60);
        match self {
            Self::Number => number(time),
            Self::Clock if day == 0 => clock,
            Self::Clock => format!("{clock}+{day}"),
            Self::Date => format!("{} {clock}", date(day)),
        }
    }

    /// A length of time in words: `480`, `40 s`, `12 min` or `2 h 05 min`.
    pub fn span(self, time: f64) -> String {
        let minutes = (time / 60.0).round() as i64;
        match self {
            Self::Number => number(time),
            _ if time == 0.0 => "0 min".into(),
            _ if time <= 59.0 => format!("{} s", time.ceil()),
            _ if minutes < 60 => format!("{minutes} min"),
            _ => format!("{} h {:02} min", minutes / 60, minutes % 60),
        }
    }
}

/// A number with up to four decimals, or with all of them if it is small.
fn number(value: f64) -> String {
    if value < 0.1 { value.to_string() } else { ((value * 1e4).round() / 1e4).to_string() }
}

/// The date of a day, which `days` counts from 1970-01-01.
fn date(days: i64) -> String {
    let (mut year, mut month, mut day) =
        (1970 + 400 * days.div_euclid(ERA_DAYS), 0, days.rem_euclid(ERA_DAYS));
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let length = MONTH_DAYS[month] + i64::from(month == 1 && is_leap);
        if day < length {
            return format!("{year}-{:02}-{:02}", month + 1, day + 1);
        }
        (day, month) = (day - length, (month + 1) % 12);
        year += i64::from(month == 0);
    }
}

#[cfg(test)]
mod tests {
    use super::TimeFormat::*;

    #[test]
    fn moments_and_spans_read_as_people_write_them() {
        assert_eq!([Number.moment(45.177_400_01), Clock.moment(29_159.0)], ["45.1774", "08:05"]);
        assert_eq!([Clock.moment(91_800.0), Date.moment(1_709_251_140.0)], ["01:30+1", "2024-02-29 23:59"]);
        assert_eq!(
            [0.2, 59.5, 725.0, 7500.0].map(|time| Clock.span(time)),
            ["1 s", "1 min", "12 min", "2 h 05 min"]
        );
    }
}
