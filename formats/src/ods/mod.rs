//! OpenDocument spreadsheets, as LibreOffice writes them. `content` finds the cells, and this module picks a sheet.

mod content;

use crate::{
    Loaded, Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning, packing::Zip, table::Table,
};

/// The file in the zip that holds the cells.
pub(crate) const CONTENT: &str = "content.xml";

/// Reads the sheet that was asked for, or else the first visible one that is not empty.
pub(crate) fn read_instance(zip: &mut Zip, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let sheets = content::sheets(&zip.file(CONTENT)?)?;
    let names = sheets.iter().map(|sheet| sheet.name.as_str()).collect::<Vec<_>>().join(", ");
    let mut filled = sheets.iter().filter(|sheet| !sheet.rows.is_empty());
    let sheet = match &options.table {
        None => filled.clone().find(|sheet| !sheet.is_hidden).ok_or(Fault::Empty)?,
        Some(wanted) => {
            let found = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
            found.ok_or_else(|| Fault::not_found("sheet", wanted, &names))?
        }
    };
    let mut table = Table::new(format!("ods sheet {:?}", sheet.name), Place::Row);
    let margin = sheet.rows.iter().filter_map(|(_, cells)| Some(cells.first()?.0)).min().unwrap_or(0);
    for (row, cells) in &sheet.rows {
        table.push_sparse_row(cells.iter().map(|(column, text)| (column - margin, text)), row + 1)?;
    }
    let read = table.read(name, options);
    if options.table.is_some() || filled.nth(1).is_none() {
        return read;
    }
    let (choice, remedy) = (format!("read sheet {:?} of {names}", sheet.name), Setting::Table.any());
    match read {
        Ok(loaded) => Ok(loaded.warn([Warning::new(choice).or_give(remedy)])),
        Err(error) => Err(error.with_hint(choice).or_give(remedy)),
    }
}
