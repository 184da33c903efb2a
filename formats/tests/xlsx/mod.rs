//! The smallest xlsx workbooks that spreadsheets open.

use std::io::{Cursor, Write};

/// The XML of some rows, whose first cell is in column B of row 3.
pub(crate) fn sheet<Cell: AsRef<str>>(rows: &[impl AsRef<[Cell]>]) -> String {
    let cell = |(value, column): (&str, u8), row: u32| {
        let at = format!("{}{row}", char::from(column));
        match value.parse::<f64>() {
            _ if value.is_empty() => String::new(),
            Ok(number) if number.to_string() == value => format!(r#"<c r="{at}"><v>{value}</v></c>"#),
            _ => format!(r#"<c r="{at}" t="inlineStr"><is><t>{value}</t></is></c>"#),
        }
    };
    let mut xml = String::new();
    for (cells, row) in rows.iter().zip(3..) {
        let cells: String =
            cells.as_ref().iter().map(AsRef::as_ref).zip(b'B'..).map(|each| cell(each, row)).collect();
        xml += &format!(r#"<row r="{row}">{cells}</row>"#);
    }
    xml
}

/// A workbook of these sheets, each with its name and the XML of its rows.
pub(crate) fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    const SCHEMAS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |line: &dyn Fn(usize, &str) -> String| {
        sheets.iter().enumerate().map(|(i, (name, _))| line(i, name)).collect::<String>()
    };
    let listed = each(&|i, name| format!(r#"<sheet name="{name}" sheetId="{i}" r:id="s{i}"/>"#));
    let related = each(&|i, _| {
        format!(r#"<Relationship Id="s{i}" Type="{SCHEMAS}/worksheet" Target="worksheets/{i}.xml"/>"#)
    });
    let root = format!(
        r#"<Relationships><Relationship Id="w" Type="{SCHEMAS}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
    );
    let parts = [
        ("_rels/.rels".to_string(), root),
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{SCHEMAS}"><sheets>{listed}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{related}</Relationships>")),
    ];
    let data = sheets.iter().enumerate().map(|(i, (_, rows))| {
        (format!("xl/worksheets/{i}.xml"), format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"))
    });
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts.into_iter().chain(data) {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
