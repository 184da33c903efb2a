//! Whether a table writes its decimals with a point or with a comma.

use super::{angles::angle, kinds::amount, numbers::number, units::quantity};
use crate::{
    Place, ReadError, Setting,
    error::{Fault, Quoted},
};

/// Finds the decimal mark that the cells use.
///
/// A cell such as `1,234` fits both marks. It is a decimal among angles, which are never in the thousands, and in a
/// table with semicolons that has no whole number. Otherwise the user must say which mark is meant.
pub(crate) fn decimal_mark<'a>(
    cells: impl Iterator<Item = (&'a str, Place)>,
    delimiter: Option<u8>,
    are_angles: bool,
) -> Result<char, ReadError> {
    let (mut shown, mut doubtful, mut has_whole) = (None::<(char, &str)>, None, false);
    for (cell, place) in cells {
        if matches!(shown, Some(('.', _))) && !cell.bytes().any(|byte| byte == b',') {
            continue;
        }
        let (has_point, has_comma) = (cell.contains('.'), cell.contains(',') && !cell.contains("day"));
        if !has_point && !has_comma {
            has_whole = has_whole || amount(cell).is_some_and(|value| value != 0.0);
            continue;
        }
        let fits = |mark| {
            number(cell, mark).is_some()
                || quantity(cell, mark).is_some()
                || are_angles && angle(cell, mark).is_some()
        };
        let mark = match (fits('.'), fits(',')) {
            (false, false) => continue,
            (true, true) if !are_angles => {
                doubtful = doubtful
                    .filter(|(first, _): &(&str, _)| first.contains(',') || !has_comma)
                    .or(Some((cell, place)));
                continue;
            }
            (true, true) if has_comma => ',',
            (true, _) => '.',
            (false, true) => ',',
        };
        match shown {
            Some((other, first)) if other != mark => {
                return Err(Fault::MixedMarks(first.into(), cell.into()).at(place));
            }
            _ => shown = shown.or(Some((mark, cell))),
        }
    }
    match (shown, doubtful) {
        (Some((mark, _)), _) => Ok(mark),
        (None, None) => Ok('.'),
        (None, Some((cell, place))) => match (cell.contains(','), delimiter == Some(b';')) {
            (false, false) => Ok('.'),
            (is_comma, true) if !has_whole => Ok(if is_comma { ',' } else { '.' }),
            _ => {
                let text =
                    format!("the mark in {} may be a decimal mark, or group thousands", Quoted::from(cell));
                Err(ReadError::ambiguous(text, Setting::DecimalMark, &["point", "comma"]).at(place))
            }
        },
    }
}
