//! Splitting lines at white space, which may also stand within a name or a heading.

use crate::table::{
    cell::{
        kinds::{is_amount, is_marker, is_numeric},
        numbers::is_plain,
    },
    grid::TITLE_ROWS,
    headings::Headings,
};

/// Splits the lines of one text.
pub(super) struct Splitter {
    /// The usual number of columns, if two or more spaces separate them and single spaces do not.
    wide_columns: Option<usize>,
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
            (headings.coordinates().is_some() || headings.ends().is_some()).then_some((headings, index + 1))
        };
        let (header, first) = lines.iter().take(10).zip(0..).filter_map(named).last().unzip();
        let data: Vec<_> =
            lines[first.unwrap_or(0)..].iter().copied().filter(|line| has_amount(line)).collect();
        let mostly =
            |test: &dyn Fn(&str) -> bool| 4 * data.iter().filter(|line| test(line)).count() > 3 * data.len();

        // The two ends of an edge are two names. So are the first words of rows that all begin with equally many, if that
        // leaves numbers under the headings of the coordinates.
        let is_in_place = |columns: [usize; 2]| {
            let rows = data.iter().filter(|line| !line.contains(':')).map(|line| words(line, false));
            let leads: Vec<_> =
                rows.clone().map(|words| words.iter().position(|word| is_numeric(word))).collect();
            let has_numbers = |words: Vec<&str>| {
                columns.iter().all(|&column| words.get(column).is_some_and(|word| is_numeric(word)))
            };
            leads.windows(2).all(|pair| pair[0] == pair[1]) && rows.clone().all(has_numbers)
        };
        let joins_names = header
            .as_ref()
            .is_none_or(|header| header.ends().is_none() && !header.coordinates().is_some_and(is_in_place));
        let Some(&sample) = data.get(data.len() / 2) else { return Self { wide_columns: None, joins_names } };
        // A text that splits evenly at every space may have its wide gaps only for looks, as in "1 Mill   4   5".
        let count = header.map_or(words(sample, joins_names).len(), |header| header.len());
        let is_even = || mostly(&|line| words(line, joins_names).len() == count);
        let is_wide = |cells: &Vec<&str>| {
            mostly(&|line| wide_cells(line).is_some())
                && !(cells.iter().any(|cell| is_mixed(cell)) && is_even())
        };
        Self { wide_columns: wide_cells(sample).filter(is_wide).map(|cells| cells.len()), joins_names }
    }

    /// Whether wide gaps separate the columns.
    pub(super) fn is_wide(&self) -> bool {
        self.wide_columns.is_some()
    }

    pub(super) fn split<'a>(&self, line: &'a str) -> Vec<&'a str> {
        let has_two_roles = |cell: &&str| {
            let headings = cell.contains(' ').then(|| Headings::new(cell.split(' '), None));
            headings.is_some_and(|headings| headings.coordinates().is_some() || headings.ends().is_some())
        };
        // A long name may have left only one space before the next cell.
        let fits = |cells: &Vec<&str>, width: usize| {
            cells.len() == width
                || !cells.iter().any(|cell| is_mixed(cell))
                    && (cells.len() > width || !cells.iter().any(has_two_roles))
        };
        let may_be_wide = self
            .wide_columns
            .filter(|_| !line.split_ascii_whitespace().all(is_plain) && !line.starts_with('#'));
        let wide = may_be_wide.and_then(|width| wide_cells(line).filter(|cells| fits(cells, width)));
        wide.unwrap_or_else(|| words(line, self.joins_names))
    }
}

/// Whether a cell has a number and another word, as `Gate 9` has.
fn is_mixed(cell: &str) -> bool {
    cell.contains(' ') && !is_amount(cell) && cell.split(' ').any(is_numeric)
}

/// Splits at tabs and at two or more spaces. Gives nothing if there is only one cell, or if a cell seems to be several.
fn wide_cells(line: &str) -> Option<Vec<&str>> {
    let cells =
        line.split('\t').flat_map(|part| part.split("  ")).map(str::trim).filter(|cell| !cell.is_empty());
    let cells: Vec<_> = cells.collect();
    let is_several = |cell: &&str| {
        let numbers = || cell.split(' ').filter(|word| is_numeric(word));
        is_mixed(cell) && (numbers().count() > 1 || numbers().any(|number| number.contains('.')))
    };
    (cells.len() > 1 && !line.contains('"') && !cells.iter().any(is_several)).then_some(cells)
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

/// Takes off quotes that follow a space, which CSV does not count, and Excel's `="007"`.
pub(super) fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('=')
        .unwrap_or(cell)
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(cell)
}
