//! Splits tables as R and pandas print them: labels at the left, cells flush right under their headings, missing values
//! left blank, and the columns that do not fit in further blocks below.

use std::ops::Range;

use crate::table::cell::kinds::is_numeric;

/// The rows of a printed table, each with its cells and the number of the line on which it begins.
pub(super) type Grid<'a> = Vec<(Vec<&'a str>, usize)>;

/// A line of the text, with its number from 1 and the positions of its words.
struct Line<'a> {
    text: &'a str,
    number: usize,
    words: Vec<Word>,
}

/// The position in a line of a run of characters that are not spaces.
struct Word {
    /// Where the word stands on the screen, counted in characters.
    columns: Range<usize>,
    bytes: Range<usize>,
}

impl<'a> Line<'a> {
    fn new(text: &'a str, number: usize) -> Self {
        let mut words: Vec<Word> = Vec::new();
        for (column, (byte, c)) in text.char_indices().enumerate().filter(|(_, (_, c))| *c != ' ') {
            match words.last_mut() {
                Some(word) if word.columns.end == column => {
                    (word.columns.end, word.bytes.end) = (column + 1, byte + c.len_utf8())
                }
                _ => words.push(Word { columns: column..column + 1, bytes: byte..byte + c.len_utf8() }),
            }
        }
        Self { text, number, words }
    }

    /// Splits the line into cells that end at the `borders`, which count characters. Gives `None` if its words do not
    /// fit those columns.
    fn cells(&self, borders: &[usize]) -> Option<Vec<&'a str>> {
        let (mut cells, mut rest) = (Vec::new(), &self.words[..]);
        for (index, &border) in borders.iter().enumerate() {
            let inside;
            (inside, rest) = rest.split_at(rest.iter().take_while(|word| word.columns.end <= border).count());
            let ends = inside.first().zip(inside.last());
            let cell = ends.map_or("", |(first, last)| &self.text[first.bytes.start..last.bytes.end]);
            let are_numbers = inside.len() > 1 && cell.split_whitespace().all(is_numeric);
            let is_flush = index == 0 || ends.is_none_or(|(_, last)| last.columns.end == border);
            if are_numbers || !is_flush || rest.first().is_some_and(|word| word.columns.start < border) {
                return None;
            }
            cells.push(cell);
        }
        rest.is_empty().then_some(cells)
    }
}

/// Splits a text into cells, if it is a printed table.
pub(super) fn grid(text: &str) -> Option<Grid<'_>> {
    let lines = text.lines().zip(1..).map(|(line, number)| (line.trim_end_matches([' ', '\\']), number));
    let mut lines = lines.filter(|(line, _)| !line.is_empty()).map(|(line, number)| Line::new(line, number));
    let (header, first) = (lines.next()?, lines.next()?);
    let label_end = first.words.first()?.columns.end;
    if header.words.first()?.columns.start < label_end || text.contains(['\t', '"']) {
        return None;
    }
    let lines: Vec<Line> = [header, first].into_iter().chain(lines).collect();
    let mut grid = Grid::new();
    for block in lines.chunk_by(|_, next| next.words[0].columns.start < label_end) {
        let borders = borders(block)?;
        let rows = block.iter().map(|line| Some((line.cells(&borders)?, line.number)));
        let rows: Grid = rows.collect::<Option<_>>()?;
        if grid.is_empty() {
            grid = rows;
        } else if grid.iter().map(|(cells, _)| cells[0]).eq(rows.iter().map(|(cells, _)| cells[0])) {
            grid.iter_mut().zip(rows).for_each(|((cells, _), (more, _))| cells.extend(&more[1..]));
        } else {
            return None;
        }
    }
    Some(grid)
}

/// Finds the positions, in characters, at which the labels and then each column of a block end. A column ends where a
/// heading and a cell end together.
fn borders(block: &[Line]) -> Option<Vec<usize>> {
    let (header, rows) = block.split_first()?;
    let mut is_end = vec![false; header.words.last()?.columns.end + 1];
    for word in rows.iter().flat_map(|row| &row.words) {
        *is_end.get_mut(word.columns.end)? = true;
    }
    let ends: Vec<usize> =
        header.words.iter().map(|word| word.columns.end).filter(|&end| is_end[end]).collect();
    let first_cells =
        rows.iter().flat_map(|row| &row.words).filter(|word| Some(&word.columns.end) == ends.first());
    let start = first_cells.chain(header.words.first()).map(|word| word.columns.start).min()?;
    // Row numbers are one word each, and a first cell may be several.
    let is_numbered = rows.iter().all(|row| is_numeric(&row.text[row.words[0].bytes.clone()]));
    let start = if is_numbered { rows.iter().map(|row| row.words[0].columns.end).max()? } else { start };
    Some([start].into_iter().chain(ends).collect())
}
