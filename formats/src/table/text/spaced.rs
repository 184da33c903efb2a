//! Splitting lines at white space, which may also stand within a name or a heading.

use crate::table::{
    cell::{
        kinds::{is_amount, is_marker, is_numeric},
        numbers::is_plain,
    },
    grid::TITLE_ROWS,
};

/// Splits the lines of one text.
pub(super) struct Splitter {
    /// The number of columns, if wide gaps show them better than single spaces do.
    wide_columns: Option<usize>,
}

impl Splitter {
    /// Looks at the first lines, to see whether two or more spaces separate the columns and single ones do not.
    pub(super) fn new(text: &str) -> Self {
        let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
        let lines: Vec<_> = lines.take(TITLE_ROWS + 50).collect();
        let has_data = |line: &&&str| line.split_whitespace().any(is_amount);
        let Some(sample) = lines.iter().filter(has_data).nth(lines.iter().filter(has_data).count() / 2)
        else {
            return Self { wide_columns: None };
        };
        let width = wide_cells(sample).map_or(words(sample).len(), |cells| cells.len());
        // The header is the last line with no numbers among those of that width, and may lack a corner.
        let is_header = |line: &str| {
            !line.split_whitespace().any(is_numeric)
                && wide_cells(line).is_some_and(|cells| (width..=width + 1).contains(&(cells.len() + 1)))
        };
        let header =
            lines.iter().rposition(|line| is_header(line)).filter(|&header| header + 1 < lines.len());
        let is_needed = |&header: &usize| {
            let (counts, cells) = (
                lines[header..].iter().filter(|line| has_data(line)).map(|line| words(line).len()),
                words(lines[header]).len(),
            );
            counts.clone().any(|count| count != cells)
        };
        Self { wide_columns: header.filter(is_needed).map(|_| width) }
    }

    pub(super) fn split<'a>(&self, line: &'a str) -> Vec<&'a str> {
        let fits = |cells: &Vec<&str>, width: usize| {
            cells.len() == width || cells.len() + 1 == width && !line.split_whitespace().any(is_numeric)
        };
        let wide = self.wide_columns.and_then(|width| wide_cells(line).filter(|cells| fits(cells, width)));
        wide.unwrap_or_else(|| words(line))
    }
}

/// Splits at tabs and at two or more spaces, unless that leaves two numbers in one cell or gives only one cell.
fn wide_cells(line: &str) -> Option<Vec<&str>> {
    let cells =
        line.split('\t').flat_map(|part| part.split("  ")).map(str::trim).filter(|cell| !cell.is_empty());
    let cells: Vec<_> = cells.collect();
    let is_mangled =
        |cell: &&str| !is_numeric(cell) && cell.split(' ').filter(|word| is_numeric(word)).count() > 1;
    (cells.len() > 1 && !line.contains('"') && !cells.iter().any(is_mangled)).then_some(cells)
}

/// Splits at white space, except within quotes. In a row of numbers, the words before them are one name.
fn words(line: &str) -> Vec<&str> {
    if line.split_ascii_whitespace().all(is_plain) {
        return line.split_ascii_whitespace().collect();
    }
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    let mut name_end = 0;
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').and_then(|inner| inner.find('"')).map(|length| length + 2);
        let (word, after) =
            rest.split_at(quoted.or_else(|| rest.find(char::is_whitespace)).unwrap_or(rest.len()));
        if quoted.is_none()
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
