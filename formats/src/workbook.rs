//! A sheet of an xlsx workbook, as a table.

use std::{collections::HashSet, io::Cursor};

use calamine::{Data, DataRef, Reader, SheetVisible, Xlsx};

use crate::{
    Loaded, Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning, packing::Zip, table::Table,
};

/// The text that is put into the table for a formula whose value the workbook did not save. It causes an error only if
/// that cell is needed.
const UNSAVED: &str = "#UNSAVED!";

/// The end of a date's text if its time is midnight.
const MIDNIGHT: &str = " 00:00:00";

fn damaged(error: impl ToString) -> Fault {
    Fault::Damaged("xlsx", error.to_string())
}

/// Reads the sheet that was asked for, or the first visible one that has anything in it.
pub(crate) fn read_instance(
    bytes: &[u8],
    zip: &mut Zip,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let mut workbook: Xlsx<_> = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    // Libraries that cannot calculate save 0 for each formula, and set this flag to have the workbook recalculated.
    let is_uncalculated = zip
        .file("xl/workbook.xml")
        .is_ok_and(|xml| String::from_utf8_lossy(&xml).contains("fullCalcOnLoad=\"1\""));
    let sheets = workbook.sheets_metadata().to_vec();
    let all = sheets.iter().map(|sheet| sheet.name.as_str()).collect::<Vec<_>>().join(", ");
    let is_wanted = |sheet: &&calamine::Sheet| match &options.table {
        Some(wanted) => sheet.name.to_lowercase() == wanted.to_lowercase(),
        None => sheet.visible == SheetVisible::Visible && sheet.typ == calamine::SheetType::WorkSheet,
    };
    for sheet in sheets.iter().filter(is_wanted) {
        let cells = cells(&mut workbook, &sheet.name, is_uncalculated)?;
        let table = table(&cells, &sheet.name)?;
        if table.len() == 0 {
            continue;
        }
        let read = refuse_unsaved(table.read(name, options), &cells);
        if sheets.len() == 1 || options.table.is_some() {
            return read;
        }
        let note = format!("read sheet {:?} of {all}", sheet.name);
        return match read {
            Ok(loaded) => Ok(loaded.warn([Warning::new(note).or_give(Setting::Table.any())])),
            Err(error) => Err(error.with_hint(note).or_give(Setting::Table.any())),
        };
    }
    Err(options
        .table
        .as_deref()
        .map_or(Fault::Empty, |wanted| Fault::not_found("sheet", wanted, &all))
        .into())
}

/// The first sheet of a workbook, as a table.
pub(crate) fn first_table(bytes: &[u8]) -> Result<Table, Fault> {
    let mut workbook: Xlsx<_> = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheet = workbook.sheet_names().into_iter().next().ok_or(Fault::Empty)?;
    table(&cells(&mut workbook, &sheet, false)?, &sheet)
}

/// A cell that is not empty. Its row and its column are counted from 0.
struct Cell {
    row: u32,
    column: u32,
    text: String,
}

/// Reads the cells of a sheet that are not empty. It goes cell by cell, because one stray cell in a far corner would
/// make the sheet's rectangle huge. `is_uncalculated` says that the workbook asks to be recalculated, so that formulas
/// which all give 0 are taken to have no saved value.
fn cells(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, is_uncalculated: bool) -> Result<Vec<Cell>, Fault> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut cells, mut formulas, mut dates) = (Vec::<Cell>::new(), Vec::new(), Vec::new());
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
        let text = match cell.value {
            DataRef::Empty if cell.formula.is_some() => UNSAVED.into(),
            // A duration is stored in days, and is written as a clock time for the table.
            DataRef::DateTime(time) if time.is_duration() || (0.0..366.0).contains(&time.as_f64()) => {
                let seconds = (time.as_f64() * 86_400_000.0).round() / 1000.0;
                format!(
                    "{}:{:02}:{:02}",
                    (seconds / 3600.0).floor(),
                    (seconds / 60.0 % 60.0).floor(),
                    seconds % 60.0
                )
            }
            DataRef::DateTime(time) => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                dates.push(cells.len());
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
            value => Data::from(value).to_string(),
        };
        formulas.extend((cell.formula.is_some() && !text.is_empty()).then_some(cells.len()));
        let (row, column) = cell.pos;
        cells.extend((!text.is_empty()).then_some(Cell { row, column, text }));
    }
    if is_uncalculated && formulas.iter().all(|&formula| cells[formula].text == "0") {
        formulas.into_iter().for_each(|formula| cells[formula].text = UNSAVED.into());
    }
    // A column whose dates are all at midnight holds whole days.
    let timed = dates.iter().map(|&date| &cells[date]).filter(|cell| !cell.text.ends_with(MIDNIGHT));
    let timed: HashSet<u32> = timed.map(|cell| cell.column).collect();
    for date in dates {
        if !timed.contains(&cells[date].column) {
            cells[date].text = cells[date].text.replace(MIDNIGHT, "");
        }
    }
    cells.sort_by_key(|cell| (cell.row, cell.column));
    Ok(cells)
}

/// Makes a table of the cells, without the empty columns to their left.
fn table(cells: &[Cell], sheet: &str) -> Result<Table, Fault> {
    let mut table = Table::new(format!("xlsx sheet {sheet:?}"), Place::Row);
    let margin = cells.iter().map(|cell| cell.column).min().unwrap_or(0);
    for row in cells.chunk_by(|a, b| a.row == b.row) {
        table.push_sparse_row(
            row.iter().map(|cell| ((cell.column - margin) as usize, &cell.text)),
            row[0].row as usize + 1,
        )?;
    }
    Ok(table)
}

/// Replaces the result by an error that names a formula with no saved value, if the sheet has one and it matters:
/// reading failed, or [`UNSAVED`] has become a label or is quoted in a warning.
fn refuse_unsaved(read: Result<Loaded, ReadError>, cells: &[Cell]) -> Result<Loaded, ReadError> {
    let shows = |loaded: &Loaded| {
        let labels = loaded.instance.labels();
        let is_unsaved =
            |city: u32| labels.name(city) == Some(UNSAVED) || labels.id(city).to_string() == UNSAVED;
        loaded.warnings.iter().any(|warning| warning.contains(UNSAVED))
            || (0..loaded.instance.cities() as u32).any(is_unsaved)
    };
    let mut unsaved = cells.iter().filter(|cell| cell.text == UNSAVED).peekable();
    let Some(&first) = unsaved.peek().filter(|_| read.as_ref().map_or(true, shows)) else { return read };
    let place = read.err().and_then(|error| error.place());
    let &Cell { row, column, .. } =
        unsaved.find(|cell| place == Some(Place::Row(cell.row as usize + 1))).unwrap_or(first);
    let letters = std::iter::successors(Some(column), |column| (column / 26).checked_sub(1));
    let letters = letters.fold(String::new(), |letters, column| {
        format!("{}{letters}", char::from(b'A' + (column % 26) as u8))
    });
    Err(Fault::Unsaved(format!("{letters}{}", u64::from(row) + 1)).at(Place::Row(row as usize + 1)))
}
