//! Numbers as people and spreadsheets write them: with either decimal mark, and with grouped digits.

/// Whether a cell has only digits, points, signs and the `e` of an exponent, and so has no unit or decimal comma.
pub(crate) fn is_plain(cell: &str) -> bool {
    cell.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b'-' | b'+' | b'e'))
}

/// Reads a finite number whose decimal mark is `mark`. The other mark, an apostrophe or a no-break space may group its
/// digits in threes.
pub(crate) fn number(cell: &str, mark: char) -> Option<f64> {
    // Most cells of a large matrix are a few digits.
    if (1..16).contains(&cell.len()) && cell.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(cell.bytes().fold(0, |value, digit| value * 10 + i64::from(digit - b'0')) as f64);
    }
    let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    if let Some(value) = finite(cell).filter(|_| mark == '.' || !cell.contains('.')) {
        return Some(value);
    }
    let cell = cell.strip_prefix('\'').unwrap_or(cell);
    let (sign, digits) =
        cell.strip_prefix(['-', '−', '–']).map_or(("", cell.trim_start_matches('+')), |rest| ("-", rest));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let is_separator = |c: char| matches!(c, '.' | ',' | '\'' | '’' | '\u{A0}' | '\u{202F}' | '\u{2009}');
    let is_grouped = || {
        let mut groups = whole.split(is_separator);
        groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
            && groups.all(|group| group.len() == 3)
    };
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark)
        || (whole.contains(is_separator) && !is_grouped())
    {
        return None;
    }
    let point = if digits.contains(mark) { "." } else { "" };
    finite(&format!("{sign}{}{point}{fraction}", whole.replace(is_separator, "")))
}
