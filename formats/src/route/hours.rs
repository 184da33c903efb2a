//! Windows as people write them: `08:00-12:00`, `9-5pm`, `8-12, 14-18`, `before noon` or `[480, 720]`.

use super::moment::{self, Day, Moment};
use crate::error::Fault;

/// The longest text that is read as hours, in bytes.
const MOST_BYTES: usize = 1000;
/// What stands between two windows.
const BETWEEN_WINDOWS: [&str; 9] = [";", "|", "&", "\n", " and ", " or ", " und ", ",", "/"];
/// What stands between the two ends of a window.
const BETWEEN_ENDS: [&str; 9] = ["-", " to ", " till ", " until ", " bis ", " and ", " à ", "..", "/"];
/// Words before a time which make it a window's beginning.
const FROM: [&str; 7] = ["not before", "after", "from", "between", "ab", ">=", ">"];
/// Words before a time which make it a window's end.
const UNTIL: [&str; 8] = ["not after", "before", "by", "until", "till", "bis", "<=", "<"];

/// A window as it was written. At least one of its ends is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Written {
    pub(crate) opens: Option<Moment>,
    pub(crate) closes: Option<Moment>,
}

impl Written {
    /// The window between two ends, unless both are open.
    pub(crate) fn between(opens: Option<Moment>, closes: Option<Moment>) -> Option<Self> {
        opens.or(closes).map(|_| Self { opens, closes })
    }

    /// A window whose ends are in the unit of the finished timing already.
    pub(crate) fn exactly(opens: f64, closes: f64) -> Self {
        Self { opens: Some(Moment::Exact(opens)), closes: Some(Moment::Exact(closes)) }
    }

    /// The window with its times of day on the days of its beginning and its end, if those are known. An end on the same
    /// day stays a time of day, so that it may be after midnight.
    pub(crate) fn on(self, first: Option<Day>, last: Option<Day>) -> Self {
        let dated = |end: Option<Moment>, day: Option<Day>| match (end, day) {
            (Some(Moment::Clock(clock) | Moment::Number { as_clock: Some(clock), .. }), Some(day)) => {
                Some(Moment::Date { day, clock: Some(clock), zone: None })
            }
            (None, Some(day)) => Some(Moment::Date { day, clock: None, zone: None }),
            _ => end,
        };
        let is_same_day = first == last && self.opens.zip(self.closes).is_some();
        Self { opens: dated(self.opens, first), closes: dated(self.closes, last.filter(|_| !is_same_day)) }
    }

    pub(crate) fn ends(self) -> impl Iterator<Item = Moment> + Clone {
        self.opens.into_iter().chain(self.closes)
    }
}

/// Reads the windows in a text. One that sets no limit has none.
pub(crate) fn parse(text: &str) -> Result<Vec<Written>, Fault> {
    let plain = text.trim().to_lowercase().replace(['–', '—', '−', '‑', '~'], "-");
    let windows = match &*plain {
        _ if moment::is_blank(&plain) => Some(Vec::new()),
        _ if plain.len() > MOST_BYTES => None,
        _ if plain.starts_with(['(', '[']) => listed(&plain),
        // Two plain numbers may be a pair with no brackets, or one number with a comma in it.
        _ => window(&plain)
            .map(|one| vec![one])
            .filter(|one| !plain.contains(',') || one[0].opens != one[0].closes)
            .or_else(|| several(&plain)),
    };
    windows.ok_or_else(|| Fault::expected("hours, such as 8:00-12:00 or 9am-1pm, 2pm-5pm", text))
}

/// Reads the ends of windows from a program's list, such as `[(480, 720), ('14:00', '18:00')]`.
fn listed(text: &str) -> Option<Vec<Written>> {
    let items = text.split(['(', ')', '[', ']', ',']).map(|item| item.trim().trim_matches(['\'', '"']));
    let items: Vec<&str> = items.filter(|item| !item.is_empty()).collect();
    let Ok(ends) = items.iter().map(|item| moment::end(item)).collect::<Result<Vec<_>, _>>() else {
        return items.into_iter().map(window).collect();
    };
    let (pairs, []) = ends.as_chunks() else { return None };
    Some(pairs.iter().filter_map(|&[opens, closes]| Written::between(opens, closes)).collect())
}

/// Reads several windows, between marks of one kind or between spaces.
fn several(text: &str) -> Option<Vec<Written>> {
    let split = |mark: &str| {
        let parts = text.split(mark).map(str::trim).filter(|part| !part.is_empty());
        // Two single times may be meant as one window.
        let windows: Vec<_> =
            parts.map(|part| window(part).filter(|it| it.opens != it.closes)).collect::<Option<_>>()?;
        (!windows.is_empty()).then_some(windows)
    };
    BETWEEN_WINDOWS.into_iter().chain([" "]).filter(|mark| text.contains(mark)).find_map(split)
}

/// Reads one window. A single time is an appointment, and a single date is that whole day.
fn window(text: &str) -> Option<Written> {
    let after = |words: &[&str]| words.iter().find_map(|word| text.strip_prefix(word));
    if let Some(closes) = after(&UNTIL).or(text.strip_prefix('-')) {
        return Written::between(None, moment::parse(closes));
    }
    let rest = after(&FROM).unwrap_or(text);
    let single = moment::parse(rest.trim_end_matches('-'));
    let is_open_ended = rest.len() < text.len() || rest.ends_with('-');
    let range = |(at, mark): (usize, &str)| {
        Written::between(Some(moment::parse(&rest[..at])?), Some(moment::parse(&rest[at + mark.len()..])?))
    };
    let mut splits = BETWEEN_ENDS.iter().flat_map(|mark| rest.match_indices(mark));
    // A zone behind UTC looks like a second time, but a window has seconds at both its ends or at neither.
    let has_zone =
        matches!(single, Some(Moment::Date { zone: Some(_), .. })) && rest.matches(':').count() == 3;
    match splits.find_map(range).filter(|_| !has_zone) {
        // "8-8" is twelve hours.
        Some(Written { opens: opens @ Some(Moment::Number { value, as_clock: Some(clock) }), closes })
            if opens == closes && clock.may_be_later =>
        {
            let later = moment::Clock { seconds: clock.seconds + moment::DAY / 2.0, may_be_later: false };
            Written::between(opens, Some(Moment::Number { value, as_clock: Some(later) }))
        }
        Some(range) => Some(in_the_afternoon(range, rest)),
        None => Written::between(Some(single?), single.filter(|_| !is_open_ended)),
    }
}

/// Lets the `pm` at the end of a window such as `1-5pm` hold for its beginning too, if the window still runs forward.
fn in_the_afternoon(window: Written, text: &str) -> Written {
    let (
        Some(Moment::Clock(opens) | Moment::Number { as_clock: Some(opens), .. }),
        Some(Moment::Clock(closes)),
    ) = (window.opens, window.closes)
    else {
        return window;
    };
    let later = moment::Clock { seconds: opens.seconds + moment::DAY / 2.0, may_be_later: false };
    let is_later =
        opens.may_be_later && text.replace('.', "").ends_with("pm") && later.seconds <= closes.seconds;
    Written { opens: Some(Moment::Clock(if is_later { later } else { opens })), ..window }
}
