//! A table of cells, and the ways in which it is decorated and saved.

use fastrand::Rng;

use crate::xlsx;

/// A heading, which may be empty, and the cells below it.
#[derive(Clone)]
pub(crate) struct Column(pub(crate) String, pub(crate) Vec<String>);

pub(crate) struct Sheet {
    pub(crate) columns: Vec<Column>,
    pub(crate) has_header: bool,
    /// The cells of a row that may stand above the table and count what is in it.
    pub(crate) counts: Vec<usize>,
}

pub(crate) fn pick(random: &mut Rng, choices: &[&str]) -> String {
    choices[random.usize(..choices.len())].into()
}

pub(crate) fn one_in(random: &mut Rng, chances: u8) -> bool {
    random.u8(..chances) == 0
}

impl Column {
    pub(crate) fn new(heading: impl Into<String>, cells: impl IntoIterator<Item: ToString>) -> Self {
        Self(heading.into(), cells.into_iter().map(|cell| cell.to_string()).collect())
    }

    /// A column of remarks, some of which may be empty.
    pub(crate) fn remarks(random: &mut Rng, rows: usize) -> Self {
        let choices = ["checked", "ring twice", "gate, then left", "new", ""];
        let (heading, choices) =
            (pick(random, &["Remarks", "notes", "Last visit by"]), &choices[..random.usize(1..=5)]);
        Self::new(heading, (0..rows).map(|_| pick(random, choices)))
    }

    /// A column of numbers that are neither coordinates nor costs.
    pub(crate) fn figures(random: &mut Rng, rows: usize) -> Self {
        let (heading, unit) =
            (pick(random, &["demand", "Pop", "UNIT FEE", "Parcels per week"]), [1.0, 4.0][random.usize(..2)]);
        Self::new(heading, (0..rows).map(|_| f64::from(random.u8(..90)) / unit))
    }
}

impl Sheet {
    /// Adds columns that do not belong to the instance, and perhaps repeats one and changes the order.
    pub(crate) fn clutter(&mut self, random: &mut Rng, may_reorder: bool) {
        let rows = self.columns[0].1.len();
        let extra = |random: &mut Rng| {
            if random.bool() { Column::remarks(random, rows) } else { Column::figures(random, rows) }
        };
        (0..random.usize(..3)).for_each(|_| self.columns.push(extra(random)));
        if may_reorder && one_in(random, 8) {
            self.columns.push(self.columns[random.usize(..self.columns.len())].clone());
        }
        if may_reorder && one_in(random, 3) {
            random.shuffle(&mut self.columns);
        }
        if one_in(random, 4) {
            let at = if may_reorder && random.bool() {
                random.usize(..self.columns.len())
            } else {
                self.columns.len()
            };
            self.columns.insert(at, Column(String::new(), extra(random).1));
        }
    }

    /// The file, and its rows as text for a failure's message.
    pub(crate) fn save(mut self, random: &mut Rng) -> (Vec<u8>, String) {
        let separator = pick(random, &[",", ",", ";", "\t", "|", " ", "aligned", "xlsx"]);
        let is_spaced = [" ", "aligned"].contains(&&*separator);
        if is_spaced {
            self.fill_gaps(separator == " ");
        }
        if [";", "\t"].contains(&&*separator) && random.bool() {
            let cells = self.columns.iter_mut().flat_map(|column| &mut column.1);
            cells.filter(|cell| cell.parse::<f64>().is_ok()).for_each(|cell| *cell = cell.replace('.', ","));
        }
        let header = self.has_header.then(|| self.columns.iter().map(|column| column.0.clone()).collect());
        let row = |row: usize| self.columns.iter().map(|column| column.1[row].clone()).collect::<Vec<_>>();
        let table: Vec<Vec<String>> =
            header.into_iter().chain((0..self.columns[0].1.len()).map(row)).collect();
        let (above, below) = self.surroundings(random);
        let text = match &*separator {
            "aligned" => {
                let plain =
                    |rows: &[Vec<String>]| rows.iter().map(|row| row.join(" ") + "\n").collect::<String>();
                plain(&above) + &aligned(&table, random.bool()) + &plain(&below)
            }
            "xlsx" => {
                let rows = [above, table, below].concat();
                let shown = delimited(&rows, " ¦ ", false, 0);
                return (xlsx::workbook(&[("Sheet", xlsx::sheet(&rows))]), shown);
            }
            " " => {
                delimited(&above, " ", false, 0).replace('"', "")
                    + &delimited(&table, " ", false, 0)
                    + &delimited(&below, " ", false, 0).replace('"', "")
            }
            _ => {
                // A spreadsheet pads every row to the same number of cells.
                let padded = if random.bool() { self.columns.len() } else { 0 };
                delimited(&[above, table, below].concat(), &separator, one_in(random, 8), padded)
            }
        };
        let text = if one_in(random, 4) { text.replace('\n', "\r\n") } else { text };
        (text.clone().into_bytes(), text)
    }

    /// Between spaces an empty cell cannot be seen, so only the last column may have one. Unless `is_quoted`, a cell
    /// with a comma would read as a list.
    fn fill_gaps(&mut self, is_quoted: bool) {
        let last = self.columns.len() - 1;
        for (Column(heading, cells), index) in self.columns.iter_mut().zip(0..) {
            if heading.is_empty() && index < last {
                *heading = "misc".into();
            }
            for cell in cells {
                if cell.is_empty() && index < last || !is_quoted && cell.contains(',') {
                    *cell = "tbd".into();
                }
            }
        }
    }

    /// The rows above the table and those below it.
    fn surroundings(&self, random: &mut Rng) -> (Vec<Vec<String>>, Vec<Vec<String>>) {
        let (mut above, mut below) = (Vec::new(), Vec::new());
        if one_in(random, 4) {
            above.push(vec![pick(random, &["Deliveries", "Round of week 12", "Stops in the north (draft)"])]);
            above.extend(random.bool().then(Vec::new));
        }
        if one_in(random, 6) {
            above.push(
                self.counts[..random.usize(1..=self.counts.len())].iter().map(usize::to_string).collect(),
            );
        }
        if one_in(random, 6) {
            let note =
                pick(random, &["Source: survey of 2024", "* closed on Mondays", "Checked by the office"]);
            below.extend((note.starts_with('C') || random.bool()).then(Vec::new));
            below.push(vec![note]);
        }
        (above, below)
    }
}

fn delimited(rows: &[Vec<String>], separator: &str, quotes_all: bool, width: usize) -> String {
    let line = |row: &Vec<String>| {
        let cell = |column: usize| match row.get(column).map_or("", String::as_str) {
            cell if quotes_all || cell.contains(separator) => format!("\"{cell}\""),
            cell => cell.into(),
        };
        (0..row.len().max(width)).map(cell).collect::<Vec<_>>().join(separator) + "\n"
    };
    rows.iter().map(line).collect()
}

/// Pads each column with spaces, so that it is flush left or flush right.
fn aligned(rows: &[Vec<String>], is_left: bool) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap();
    let cell = |(cell, column): (&String, usize)| match width(column) {
        width if is_left => format!("{cell:<width$}"),
        width => format!("{cell:>width$}"),
    };
    rows.iter().map(|row| row.iter().zip(0..).map(cell).collect::<Vec<_>>().join("  ") + "\n").collect()
}
