//! Recognises the headings of columns of opening hours and service times.

use super::order;
use crate::{
    Setting,
    table::{
        cell::{labels::folded, units},
        headings::words,
    },
};

/// A kind of column of times, with its headings. They are written without spaces, digits and [`FILLERS`].
pub(super) struct Kind {
    pub(super) setting: Setting,
    /// Headings that leave no doubt.
    pub(super) sure: &'static [&'static str],
    /// Headings that may also mean something else.
    pub(super) likely: &'static [&'static str],
}

#[rustfmt::skip]
pub(super) const OPENS: Kind = Kind {
    setting: Setting::OpensColumn,
    sure: &["earliest", "earliestarrival", "earlieststart", "ready", "twstart", "twopen", "twearly", "twfrom", "twmin",
        "windowstart", "windowopen", "windowopens", "windowfrom", "windowbegin", "windowearliest", "startwindow", "opens",
        "openfrom", "notbefore", "frühestens", "zeitfenstervon"],
    likely: &["open", "opening", "start", "begin", "from", "after", "early", "availablefrom", "slotstart", "hoursfrom",
        "von", "ab", "min", "release"],
};
#[rustfmt::skip]
pub(super) const CLOSES: Kind = Kind {
    setting: Setting::ClosesColumn,
    sure: &["latest", "latestarrival", "lateststart", "due", "deadline", "twend", "twclose", "twlate", "twto", "twmax",
        "windowend", "windowclose", "windowcloses", "windowto", "windowlatest", "endwindow", "closes", "openuntil",
        "opento", "notafter", "spätestens", "zeitfensterbis"],
    likely: &["close", "closing", "end", "to", "until", "till", "by", "before", "late", "availableuntil", "availableto",
        "slotend", "hoursto", "bis", "max"],
};
#[rustfmt::skip]
pub(super) const HOURS: Kind = Kind {
    setting: Setting::HoursColumn,
    sure: &["window", "windows", "tw", "openinghours", "openhours", "businesshours", "storehours", "receivinghours",
        "zeitfenster", "öffnungszeiten"],
    likely: &["hours", "open", "opening", "slot", "appointment", "availability", "available", "when", "horaires", "horario"],
};
#[rustfmt::skip]
pub(super) const SERVICE: Kind = Kind {
    setting: Setting::ServiceColumn,
    sure: &["serviceduration", "stopduration", "dwell", "stay", "unloading", "standzeit", "servicezeit"],
    likely: &["service", "duration", "unload", "onsite", "atstop", "stop", "handling", "dauer", "minutes", "mins"],
};
/// Words in a heading that do not change what its column holds.
#[rustfmt::skip]
const FILLERS: [&str; 17] = [
    "time", "times", "date", "datetime", "at", "in", "delivery", "deliver", "visit", "arrive", "am", "pm", "morning",
    "afternoon", "first", "second", "nd",
];

/// A heading, taken apart.
pub(super) struct Heading {
    /// Its words without digits, fillers and units, joined.
    pub(super) stem: String,
    /// Whether it has the word "time", as `service time` does.
    pub(super) says_time: bool,
    /// The seconds in the unit that it names, as `service (min)` and `ready_seconds` do.
    pub(super) unit: Option<f64>,
}

impl Heading {
    pub(super) fn of(text: &str) -> Self {
        let (mut spaced, mut last) = (String::new(), ' ');
        for c in text.chars().take(100) {
            spaced.extend((c.is_uppercase() && last.is_lowercase()).then_some(' '));
            spaced.push(if c.is_ascii_digit() { ' ' } else { c });
            last = c;
        }
        let seconds =
            |word: &str| units::spelled(word).filter(|unit| unit.measures == "time").map(|unit| unit.size);
        let mut words = words(&folded(&spaced));
        let in_brackets = text.split(['(', ')', '[', ']']).nth(1).and_then(seconds);
        // "Opening hours" are not counted in hours, and "tw_min" is no count of minutes.
        let is_of_service = words.first().is_some_and(|first| SERVICE.likely.contains(&&**first));
        let is_unit = |word: &mut String| {
            seconds(word).is_some() && (is_of_service || !["hours", "hrs", "day"].contains(&&**word))
        };
        let is_limit = words.len() < 2 || words.concat() == "twmin";
        let unit = words.pop_if(|word| !is_limit && is_unit(word)).and_then(|word| seconds(&word));
        let joined = words.concat();
        words.retain(|word| !FILLERS.contains(&&**word));
        let stem = words.concat().replace("time", "").replace("duedate", "due").replace("hrs", "hours");
        Self { stem, says_time: joined.contains("time"), unit: in_brackets.or(unit) }
    }
}

/// Whether a heading or a JSON key may name a column of rules.
pub(crate) fn is_rule_heading(text: &str) -> bool {
    let stem = Heading::of(text).stem;
    let names = |kind: &Kind| kind.sure.contains(&&*stem) || kind.likely.contains(&&*stem);
    [OPENS, CLOSES, HOURS, SERVICE].iter().any(names) || order::is_heading(text)
}

/// Whether a heading shows by itself that its table lists stops with hours or an order.
pub(in crate::table) fn is_sure_heading(text: &str) -> bool {
    let stem = Heading::of(text).stem;
    let is_sure = |kind: &Kind| kind.sure.contains(&&*stem);
    [OPENS, CLOSES, HOURS].iter().any(is_sure)
        || ["open", "hours"].contains(&&*stem)
        || order::is_heading(text)
}
