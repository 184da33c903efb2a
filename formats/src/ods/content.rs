//! The cells of an OpenDocument spreadsheet, from its XML.
//!
//! A row or a cell may say that it is repeated, often a million times to fill the sheet. Only the cells that hold
//! something are repeated here, and within a [`Budget`].

use std::collections::HashSet;

use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use crate::{error::Fault, xml};

/// The most rows or columns that a sheet may have.
const MAX_SIDE: usize = 1 << 30;

/// The most memory that a workbook's cells may take, since a small file can repeat one cell without end.
const MAX_BYTES: usize = 256 << 20;
/// The memory that a cell is taken to need besides its text.
const CELL_BYTES: usize = 64;

/// One sheet of the workbook, with its cells as text.
#[derive(Default)]
pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) is_hidden: bool,
    /// The rows that are not empty, in order, each with its number from 0.
    pub(super) rows: Vec<(usize, Cells)>,
}

/// The cells of a row that are not empty, in order, each with its column.
type Cells = Vec<(usize, String)>;

/// Counts the memory that a workbook's cells take.
#[derive(Default)]
struct Budget(usize);

impl Budget {
    /// Adds the memory of a cell with this `text`, `copies` times over, and fails if the total is beyond the limit.
    fn spend(&mut self, text: &str, copies: usize) -> Result<(), Fault> {
        self.0 = self.0.saturating_add((CELL_BYTES + text.len()).saturating_mul(copies));
        if self.0 > MAX_BYTES { Err(Fault::TooManyCells) } else { Ok(()) }
    }
}

/// A duration as `h:mm:ss`, which tables read as a cost.
fn clock(seconds: f64) -> String {
    let milliseconds = (seconds * 1000.0).round();
    let minutes = (milliseconds / 60_000.0).floor();
    format!("{}:{:02}:{:02}", (minutes / 60.0).floor(), minutes % 60.0, milliseconds % 60_000.0 / 1000.0)
}

/// The state of a pass through the document: the place that it has reached, and the sheets found so far.
#[derive(Default)]
struct Walk {
    sheets: Vec<Sheet>,
    budget: Budget,
    /// The name of the style that is being defined.
    style: String,
    /// The names of the styles that hide a sheet.
    hiding_styles: HashSet<String>,
    /// The number of the current row, from 0.
    row: usize,
    /// How many identical rows the current one stands for.
    row_copies: usize,
    /// The current row's cells so far.
    cells: Cells,
    /// The number of the current column, from 0.
    column: usize,
    /// How many identical cells the current one stands for.
    cell_copies: usize,
    /// The current cell's number, duration or date, which is used in preference to its shown text.
    value: Option<String>,
    /// The text that a spreadsheet shows in the current cell.
    shown: String,
}

fn damaged(error: impl ToString) -> Fault {
    Fault::Damaged("an ods workbook", error.to_string())
}

/// Parses an ISO 8601 duration such as `PT01H05M30.5S` into seconds.
fn seconds(duration: &str) -> Option<f64> {
    let part = |part: &str| {
        let (_, unit) =
            [('H', 3600.0), ('M', 60.0), ('S', 1.0)].into_iter().find(|&(sign, _)| part.ends_with(sign))?;
        Some(part[..part.len() - 1].parse::<f64>().ok()? * unit)
    };
    duration.strip_prefix("PT")?.split_inclusive(['H', 'M', 'S']).map(part).sum()
}

impl Walk {
    /// Handles an opening tag: begins a style, a sheet, a row or a cell.
    fn start(&mut self, element: &BytesStart) -> Result<(), Fault> {
        let get = |key| xml::attribute(element, key);
        let copies = |key| {
            get(key)?.map_or(Ok(1), |count| count.parse::<u32>().map_err(damaged)).map(|count| count as usize)
        };
        match element.local_name().as_ref() {
            "style" => self.style = get("style:name")?.unwrap_or_default(),
            "table-properties" if get("table:display")?.is_some_and(|shown| shown == "false") => {
                self.hiding_styles.insert(self.style.clone());
            }
            "table" => {
                let is_hidden =
                    get("table:style-name")?.is_some_and(|style| self.hiding_styles.contains(&style));
                self.sheets.push(Sheet {
                    name: get("table:name")?.unwrap_or_default(),
                    is_hidden,
                    rows: Vec::new(),
                });
                self.row = 0;
            }
            "table-row" => {
                (self.row_copies, self.column) = (copies("table:number-rows-repeated")?, 0);
                self.cells.clear();
            }
            "table-cell" | "covered-table-cell" => {
                let duration = get("office:time-value")?.and_then(|duration| seconds(&duration)).map(clock);
                // A formula that failed has the value 0, and shows its error.
                let has_failed = get("calcext:value-type")?.is_some_and(|kind| kind == "error");
                self.value =
                    get("office:value")?.or(duration).or(get("office:date-value")?).filter(|_| !has_failed);
                self.cell_copies = copies("table:number-columns-repeated")?;
                self.shown.clear();
            }
            "p" | "s" | "tab" | "line-break" if !self.shown.is_empty() => self.shown.push(' '),
            _ => {}
        }
        Ok(())
    }

    /// Handles a closing tag: stores the cell or the row that it ends, as often as that is repeated.
    fn end(&mut self, name: &str) -> Result<(), Fault> {
        match name {
            "table-cell" | "covered-table-cell" => {
                let text = self.value.take().unwrap_or_else(|| self.shown.trim().into());
                let columns = self.column..self.column + self.cell_copies;
                self.column = columns.end;
                if !text.is_empty() {
                    self.budget.spend(&text, columns.len())?;
                    self.cells.extend(columns.map(|column| (column, text.clone())));
                }
            }
            "table-row" => {
                let (rows, cells) = (self.row..self.row + self.row_copies, std::mem::take(&mut self.cells));
                self.row = rows.end;
                if let Some(sheet) = self.sheets.last_mut().filter(|_| !cells.is_empty()) {
                    cells
                        .iter()
                        .try_for_each(|(_, text)| self.budget.spend(text, rows.len().saturating_sub(1)))?;
                    sheet.rows.extend(rows.map(|row| (row, cells.clone())));
                }
            }
            _ => {}
        }
        if self.row.max(self.column) > MAX_SIDE { Err(Fault::TooManyCells) } else { Ok(()) }
    }
}

/// Parses a workbook's `content.xml` into its sheets.
pub(super) fn sheets(content: &[u8]) -> Result<Vec<Sheet>, Fault> {
    let (mut reader, mut walk) =
        (Reader::from_str(str::from_utf8(content).map_err(damaged)?), Walk::default());
    reader.config_mut().expand_empty_elements = true;
    loop {
        match reader.read_event().map_err(damaged)? {
            // Comments and drawings hold text of their own, which is not their cell's.
            Event::Start(element)
                if ["office:annotation", "draw:"]
                    .iter()
                    .any(|name| element.name().as_ref().starts_with(name)) =>
            {
                reader.read_to_end(element.name()).map_err(damaged)?;
            }
            Event::Start(element) => walk.start(&element)?,
            Event::End(element) => walk.end(element.local_name().as_ref())?,
            Event::Eof => return Ok(walk.sheets),
            other => xml::push_text(&mut walk.shown, &other)?,
        }
    }
}
