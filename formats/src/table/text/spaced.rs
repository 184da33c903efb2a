//! Splitting lines at white space, which may also stand within a name or a heading.

use super::gaps::{Gaps, is_mixed};
use crate::table::{
    cell::{
        kinds::{is_amount, is_marker, is_numeric},
        numbers::is_plain,
    },
    grid::TITLE_ROWS,
    headings::Headings,
};

/// How many lines of data are sampled to find how a text's columns are separated.
const SAMPLE_LINES: usize = 40;

/// Splits the lines of a text into cells at white space, in the way that its first lines suggest.
pub(super) struct Splitter {
    /// The columns, if wide gaps separate them and single spaces do not.
    gaps: Option<Gaps>,
    /// Whether the words before a row's numbers are one name.
    joins_names: bool,
}

impl Splitter {
    /// Looks at the first lines, to see how the columns are separated.
    pub(super) fn new(text: &str) -> Self {
        let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
        let lines: Vec<_> = lines.take(TITLE_ROWS + 50).collect();
        let has_amount = |line: &str| line.split_whitespace().any(is_amount);
        let named = |(line, index): (&&str, usize)| {
            let headings = (!has_amount(line)).then(|| Headings::new(words(line, false), None))?;
            (headings.coordinates().is_some() || headings.ends().is_some()).then_some((headings, index))
        };
        let (headings, header) = lines.iter().take(10).zip(0..).filter_map(named).last().unzip();
        // The data are the lines with numbers, after any short ones that are a title or a count.
        let data = lines[header.unwrap_or(0)..].iter().copied().filter(|line| has_amount(line));
        let data: Vec<_> =
            data.skip_while(|line| line.split_whitespace().nth(2).is_none()).take(SAMPLE_LINES).collect();
        let joins_names = headings.as_ref().is_none_or(|headings| !are_separate(headings, &data));

        // A text that splits evenly at every space may have its wide gaps only for looks, as in "1 Mill   4   5".
        let fits = |gaps: &Gaps| {
            let sample = data[data.len() / 2];
            let count = headings.as_ref().map_or(words(sample, joins_names).len(), Headings::len);
            let is_even = || data.iter().all(|line| words(line, joins_names).len() == count);
            gaps.split(sample).is_some_and(|cells| !(cells.into_iter().any(is_mixed) && is_even()))
        };
        Self { gaps: Gaps::find(header.map(|header| lines[header]), &data).filter(fits), joins_names }
    }

    /// Whether wide gaps separate the columns.
    pub(super) fn is_wide(&self) -> bool {
        self.gaps.is_some()
    }

    /// Splits a line at its wide gaps if the text has them and they fit the line, and otherwise at all white space.
    pub(super) fn split<'a>(&self, line: &'a str) -> Vec<&'a str> {
        // In most lines of a large file, every gap is wide.
        let is_single = |bytes: &[u8]| bytes[1] == b' ' && bytes[0] != b' ' && bytes[2] != b' ';
        if self.is_wide() && !line.contains('"') && !line.as_bytes().windows(3).any(is_single) {
            return line.split_ascii_whitespace().collect();
        }
        let has_two_roles = |cell: &&str| {
            let headings = Headings::new(cell.split(' '), None);
            headings.coordinates().is_some() || headings.ends().is_some()
        };
        // A short header may have one gap for looks, as in "name   x y".
        let joins_headings = |cells: &Vec<&str>| {
            !cells.iter().any(|cell| is_amount(cell)) && cells.iter().any(has_two_roles) && cells.len() < 4
        };
        let has_words = || !line.split_ascii_whitespace().all(is_plain) && !line.starts_with('#');
        let wide = self.gaps.as_ref().filter(|_| has_words()).and_then(|gaps| gaps.split(line));
        wide.filter(|cells| !joins_headings(cells)).unwrap_or_else(|| words(line, self.joins_names))
    }
}

/// Whether the words at the beginning of each line of `data` are separate cells, and must not be joined into one name.
///
/// They are separate if they are the two ends of an edge. They also are if every line begins with equally many words,
/// and numbers then stand under the headings of the coordinates.
fn are_separate(headings: &Headings, data: &[&str]) -> bool {
    let rows: Vec<_> =
        data.iter().filter(|line| !line.contains(':')).map(|line| words(line, false)).collect();
    let lead = |words: &Vec<&str>| words.iter().position(|word| is_numeric(word));
    match headings.coordinates() {
        // In a matrix, "From" and "To" are a caption or two cities, and most lines begin with only one word.
        _ if headings.ends().is_some() => {
            2 * rows.iter().filter(|words| lead(words) == Some(1)).count() <= rows.len()
        }
        Some(columns) => rows.iter().all(|words| {
            lead(words) == lead(&rows[0])
                && columns.iter().all(|&column| words.get(column).is_some_and(|word| is_numeric(word)))
        }),
        None => false,
    }
}

/// Splits at white space, except within quotes. If `joins_name`, the words before a row of numbers are one name.
fn words(line: &str, joins_name: bool) -> Vec<&str> {
    if line.split_ascii_whitespace().all(is_plain) {
        return line.split_ascii_whitespace().collect();
    }
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    let mut name_end = 0;
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').and_then(|inner| inner.find('"')).map(|length| length + 2);
        let (word, after) =
            rest.split_at(quoted.or_else(|| rest.find(char::is_whitespace)).unwrap_or(rest.len()));
        if joins_name
            && quoted.is_none()
            && name_end == words.len()
            && !is_numeric(word)
            && word.starts_with(char::is_alphabetic)
            && !is_marker(word)
        {
            name_end += 1;
        }
        words.push(unquoted(word));
        rest = after.trim_start();
    }
    let numbers =
        if name_end > 1 { words[name_end..].iter().filter(|word| is_numeric(word)).count() } else { 0 };
    // A letter before a long row of numbers is a matrix's diagonal.
    if numbers >= 2 && (words[name_end - 1] == "x" || numbers > 3 && words[name_end - 1].len() == 1) {
        name_end -= 1;
    }
    if name_end > 1 && numbers >= 2 {
        let offset = |word: &str| word.as_ptr().addr() - line.as_ptr().addr();
        let name = &line[offset(words[0])..offset(words[name_end - 1]) + words[name_end - 1].len()];
        words.splice(..name_end, [name]);
    }
    words
}

/// Removes the quotes around a cell, and those of Excel's `="007"`. The CSV parser leaves quotes that follow a space.
pub(super) fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('=')
        .unwrap_or(cell)
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(cell)
}
