//! Costs with a unit: `12 km`, `1 h 5 min`, `0:06:28`, `PT6M`, `$4.50`.

use super::numbers::number;

/// A unit of cost. Two costs can be compared if their units measure the same thing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub(crate) name: &'static str,
    /// What the unit measures: "length", "time", or for money the currency itself.
    pub(crate) measures: &'static str,
    /// The size of the unit in metres or in seconds. A currency has the size 1.
    pub(crate) size: f64,
}

const fn unit(name: &'static str, measures: &'static str, size: f64) -> Unit {
    Unit { name, measures, size }
}

pub(crate) const METRES: Unit = unit("metres", "length", 1.0);
pub(crate) const MINUTES: Unit = unit("minutes", "time", 60.0);
const SECONDS: Unit = unit("seconds", "time", 1.0);
const HOURS: Unit = unit("hours", "time", 3600.0);
const DAYS: Unit = unit("days", "time", 86400.0);
/// The unit of a time such as `6:28`, whose last part may be minutes or seconds. Such a time is counted in its last
/// part, which is taken for seconds if the table also has a time such as `1:06:28`.
pub(crate) const SHORT_CLOCK: Unit = unit("the unit after the colon", "time", 1.0);

/// Each unit's spellings, in lower case. A plural's `s` may follow.
const SPELLINGS: [(Unit, &[&str]); 18] = [
    (unit("km", "length", 1000.0), &["km", "kilometer", "kilometre", "км", "公里"]),
    (METRES, &["m", "meter", "metre", "м", "米"]),
    (unit("cm", "length", 0.01), &["cm"]),
    (unit("mm", "length", 0.001), &["mm"]),
    (unit("miles", "length", 1609.344), &["mi", "mile"]),
    (unit("nautical miles", "length", 1852.0), &["nm", "nmi"]),
    (unit("yards", "length", 0.9144), &["yd", "yard"]),
    (unit("feet", "length", 0.3048), &["ft", "feet", "foot"]),
    (unit("milliseconds", "time", 0.001), &["ms"]),
    (SECONDS, &["s", "sec", "second", "sek", "сек", "秒"]),
    (MINUTES, &["min", "minute", "minuten", "minuto", "мин", "分"]),
    (HOURS, &["h", "hr", "hour", "std", "ч"]),
    (DAYS, &["day"]),
    (unit("dollars", "dollars", 1.0), &["$", "usd"]),
    (unit("euros", "euros", 1.0), &["€", "eur", "euro"]),
    (unit("pounds", "pounds", 1.0), &["£", "gbp"]),
    (unit("francs", "francs", 1.0), &["chf"]),
    (unit("¥", "¥", 1.0), &["¥"]),
];

/// The unit that a word names.
pub(crate) fn spelled(word: &str) -> Option<Unit> {
    let word = word.trim().trim_end_matches([',', '.']).to_lowercase();
    let find = |word: &str| SPELLINGS.iter().find(|(_, words)| words.contains(&word)).map(|&(unit, _)| unit);
    find(&word).or_else(|| find(word.strip_suffix('s')?))
}

/// Reads a number and its unit. Several parts, as in `1 h 5 min`, are given in the unit of the last.
pub(crate) fn quantity(cell: &str, mark: char) -> Option<(f64, Unit)> {
    let digits = cell.find(|c: char| c.is_ascii_digit()).filter(|_| cell.len() < 60)?;
    if let Some(period) = cell.strip_prefix("PT").or(cell.strip_prefix("P0DT")) {
        return parts(period, '.', true).map(|(value, unit)| (value * unit.size, SECONDS));
    } else if digits > 0 {
        let money = spelled(&cell[..digits]).filter(|unit| !["length", "time"].contains(&unit.measures))?;
        return Some((number(&cell[digits..], mark)?, money));
    } else if !cell.contains(':') {
        return parts(cell, mark, false);
    }
    // pandas and Python put days before the clock.
    let (days, clock) = cell.rsplit_once(' ').unwrap_or(("0 days", cell));
    let days = parts(days, mark, false).filter(|&(_, unit)| unit == DAYS)?.0;
    let parts: Vec<f64> = clock.split(':').map(|part| number(part, mark)).collect::<Option<_>>()?;
    let is_clock = parts.len() <= 3 && parts[1..].iter().all(|part| (0.0..60.0).contains(part));
    let value = parts.iter().fold(0.0, |sum, part| sum * 60.0 + part) + days * DAYS.size;
    is_clock.then_some((value, if parts.len() == 2 { SHORT_CLOCK } else { SECONDS }))
}

/// Parses numbers with ever smaller units, such as `1 h 5 min`, into their sum in the last unit. `is_time` says that a
/// leading `m` is minutes.
fn parts(mut rest: &str, mark: char, mut is_time: bool) -> Option<(f64, Unit)> {
    let mut sum: Option<(f64, Unit)> = None;
    while !rest.is_empty() {
        let (digits, after) = rest.split_at(rest.find(|c: char| c.is_alphabetic() || "$€£¥".contains(c))?);
        let word;
        (word, rest) = after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let (value, unit) = (number(digits.trim(), mark)?, spelled(word)?);
        // In "1h 5m" and in "5m 20s", the "m" is minutes.
        let unit = if unit == METRES && (is_time || !rest.is_empty()) { MINUTES } else { unit };
        is_time = unit.measures == "time";
        sum = match sum {
            None => Some((value, unit)),
            Some((sum, larger)) if larger.measures == unit.measures && larger.size > unit.size => {
                Some((sum * larger.size / unit.size + value, unit))
            }
            Some(_) => return None,
        };
    }
    sum
}

/// Whether costs in these two units can be converted to each other, and so may occur in one table.
pub(crate) fn go_together(a: Unit, b: Unit) -> bool {
    let fits_short_clock = |unit: Unit| unit == SHORT_CLOCK || unit == SECONDS;
    a.measures == b.measures && (![a, b].contains(&SHORT_CLOCK) || fits_short_clock(a) && fits_short_clock(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_and_names_are_not() {
        for (cell, value, unit) in [
            ("1,234.5 km", 1234.5, "km"),
            ("388s", 388.0, "seconds"),
            ("1 hour 5 mins", 65.0, "minutes"),
            ("1h5m", 65.0, "minutes"),
            ("5m 20s", 320.0, "seconds"),
            ("26:06:28", 93988.0, "seconds"),
            ("1 days 02:06:28.5", 93988.5, "seconds"),
            ("1 day, 2:06:28", 93988.0, "seconds"),
            ("PT1H5M", 3900.0, "seconds"),
            ("$4.50", 4.5, "dollars"),
            ("4.50 €", 4.5, "euros"),
        ] {
            assert_eq!(quantity(cell, '.').map(|(value, unit)| (value, unit.name)), Some((value, unit)));
        }
        for cell in ["12", "M1", "5A", "1st", "10 Downing Street", "1:75", "3 km 4 s", "8:30 PM", "PT1"] {
            assert_eq!(quantity(cell, '.'), None, "{cell}");
        }
    }
}
