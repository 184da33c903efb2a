//! Splits lines into columns at wide gaps, which are tabs or several spaces, so that a single space may stand within a
//! cell.
//!
//! A cell that fills its column leaves only one space before the next. The positions at which the cells of other lines
//! begin and end show where that has happened.

use std::{collections::HashMap, ops::Range};

use crate::table::cell::kinds::{is_amount, is_cost, is_numeric};

/// The columns of a text that is laid out with wide gaps, as its first lines show them.
pub(super) struct Gaps {
    /// The most cells that a line of data has.
    width: usize,
    /// The positions, in characters, at which most lines begin a cell.
    starts: Vec<usize>,
    /// The positions, in characters, at which most lines end a cell.
    ends: Vec<usize>,
}

/// A run of characters that are not white space.
struct Word {
    /// Where the word is in its line, in bytes.
    bytes: Range<usize>,
    /// Where the word is in its line, in characters.
    columns: Range<usize>,
    /// Whether a tab, several spaces or the start of the line come before it.
    follows_gap: bool,
}

fn words(line: &str) -> Vec<Word> {
    let (mut words, mut has_tab) = (Vec::<Word>::new(), false);
    for (column, (byte, c)) in line.char_indices().enumerate() {
        match words.last_mut() {
            _ if c == ' ' || c == '\t' => has_tab |= c == '\t',
            Some(word) if word.columns.end == column => {
                (word.columns.end, word.bytes.end) = (column + 1, byte + c.len_utf8())
            }
            before => {
                let follows_gap =
                    std::mem::take(&mut has_tab) || before.is_none_or(|word| word.columns.end + 1 < column);
                words.push(Word {
                    bytes: byte..byte + c.len_utf8(),
                    columns: column..column + 1,
                    follows_gap,
                });
            }
        }
    }
    words
}

/// Groups a line's words into the runs between its wide gaps.
fn groups(words: &[Word]) -> impl Iterator<Item = &[Word]> {
    words.chunk_by(|_, next| !next.follows_gap)
}

impl Gaps {
    /// Finds the columns in a sample of lines of `data` and their `header`. Gives `None` unless most lines have wide
    /// gaps.
    pub(super) fn find(header: Option<&str>, data: &[&str]) -> Option<Self> {
        let lines: Vec<_> = data.iter().map(|line| words(line)).collect();
        let is_most = |count: usize| 4 * count > 3 * lines.len();
        if !is_most(lines.iter().filter(|words| groups(words).count() > 1).count()) {
            return None;
        }
        // A position counts if most lines have the edge of a word there, and at least one has that of a group.
        let header = words(header.unwrap_or_default());
        let edges = |edge: fn(&[Word]) -> usize| {
            let mut counts = HashMap::<usize, usize>::new();
            lines
                .iter()
                .flat_map(|words| words.chunks(1))
                .for_each(|word| *counts.entry(edge(word)).or_default() += 1);
            let of_groups = lines.iter().chain([&header]).flat_map(|words| groups(words)).map(edge);
            let mut edges: Vec<_> =
                of_groups.filter(|edge| counts.get(edge).is_some_and(|&count| is_most(count))).collect();
            edges.sort_unstable();
            edges.dedup();
            edges
        };
        let (starts, ends) =
            (edges(|words| words[0].columns.start), edges(|words| words[words.len() - 1].columns.end));
        let widest = lines.iter().map(|words| groups(words).count()).max()?;
        Some(Self { width: widest.max(starts.len()).max(ends.len()), starts, ends })
    }

    /// Whether the cells of the lines stand one below the other.
    fn is_aligned(&self) -> bool {
        self.starts.len() + self.ends.len() > 2
    }

    /// Splits a line at its wide gaps and at the edges of columns. Gives nothing if a cell still seems to be several.
    pub(super) fn split<'a>(&self, line: &'a str) -> Option<Vec<&'a str>> {
        let words = words(line);
        let is_short = groups(&words).count() < self.width;
        let is_start = |word: &Word| self.starts.binary_search(&word.columns.start).is_ok();
        let is_end = |word: &Word| self.ends.binary_search(&word.columns.end).is_ok();
        // A column that is mostly empty has no known edges, but a number that is flush right ends its own cell.
        let is_flush_number = |word: &Word| is_numeric(&line[word.bytes.clone()]);
        let mut cells = Vec::new();
        for group in groups(&words) {
            // Two cells that are flush left both begin where columns do, and two that are flush right both end there.
            let is_edge = |word: &Word, next: &Word| {
                is_start(&group[0]) && is_start(next)
                    || is_end(word) && (group.last().is_some_and(is_end) || is_flush_number(word))
            };
            let parts = group.chunk_by(|word, next| !(is_short && is_edge(word, next)));
            cells.extend(parts.map(|part| &line[part[0].bytes.start..part[part.len() - 1].bytes.end]));
        }
        let is_several = |cell: &&str| {
            let numbers = || cell.split(' ').filter(|word| is_numeric(word));
            is_mixed(cell)
                && (numbers().count() > 1
                    || cell.split(' ').all(is_cost)
                    || numbers().any(|number| number.contains('.')))
        };
        // Where cells do not line up, nothing shows that a space is within a cell unless the count of cells is right.
        let is_sure = cells.len() == self.width || self.is_aligned() && cells.len() > 1;
        (is_sure && !line.contains('"') && !cells.iter().any(is_several)).then_some(cells)
    }
}

/// Whether a cell has a number and another word, as `Gate 9` has, and so may be two cells that were not split.
pub(super) fn is_mixed(cell: &str) -> bool {
    cell.contains(' ') && !is_amount(cell) && cell.split(' ').any(is_numeric)
}
