//! A tour's [sheet](super::sheet) as an xlsx workbook, ready to print.

use std::io::{self, Write};

use rust_xlsxwriter::{Format, FormatBorder, Workbook, Worksheet, XlsxError};
use tspfarm_core::{Instance, TimeFormat};

use super::{
    itinerary::Itinerary,
    sheet::{self, Cell},
};
use crate::route::moment::{DAY, EXCEL_DAYS_BEFORE_1970};

/// The most characters that a cell holds.
const MOST_CHARACTERS: usize = 32_767;
/// The most characters of the title above each printed page.
const TITLE_CHARACTERS: usize = 110;
/// Whole numbers from this size on would lose digits in a cell, and are written as text.
const LONG_INTEGER: u64 = 1_000_000_000_000_000;
/// The widest column, in pixels.
const WIDEST: u32 = 350;
/// The colour of the rows at which the route is late.
const LATE: u32 = 0xB9_1C1C;

/// Writes the workbook. Texts are stored as texts, so none becomes a formula.
pub(super) fn write(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<()> {
    let mut workbook = Workbook::new();
    let (page, mut number) = (workbook.add_worksheet(), 0);
    let (format, itinerary) =
        (instance.timing().map(|timing| timing.format).unwrap_or_default(), Itinerary::new(instance, order));
    sheet::rows(instance, order, |row, is_late| {
        let style = match number {
            0 => Format::new().set_bold().set_border_bottom(FormatBorder::Thin),
            _ if is_late => Format::new().set_bold().set_font_color(LATE),
            _ => Format::new(),
        };
        let put = |(&cell, column)| put(page, (number, column), cell, &style, format, instance.is_on_earth());
        row.iter().zip(0..=u16::MAX).try_for_each(put).map_err(io::Error::other)?;
        number += 1;
        Ok(())
    })?;
    let title: String = format!("{}; {}", itinerary.totals(), itinerary.title())
        .chars()
        .filter(|c| !c.is_control())
        .take(TITLE_CHARACTERS)
        .collect();
    lay_out(page, &title).map_err(io::Error::other)?;
    out.write_all(&workbook.save_to_buffer().map_err(io::Error::other)?)
}

/// Names the sheet, keeps its header in view, and fits it to the width of a page under a `title`.
fn lay_out(page: &mut Worksheet, title: &str) -> Result<(), XlsxError> {
    page.set_name("Route")?.set_freeze_panes(1, 0)?.set_repeat_rows(0, 0)?;
    page.set_landscape().set_print_fit_to_pages(1, 0).set_print_gridlines(true);
    page.set_header(format!("&L{}", title.replace('&', "&&"))).set_autofit_max_width(WIDEST).autofit();
    Ok(())
}

/// Writes one cell. Clock times and dates become Excel's own, and distances on the Earth are shown rounded.
fn put(
    page: &mut Worksheet,
    (row, column): (u32, u16),
    cell: Cell,
    style: &Format,
    format: TimeFormat,
    is_on_earth: bool,
) -> Result<(), XlsxError> {
    let (number, shown) = match (cell, format) {
        (Cell::Copied(text), _) if let Some(number) = sheet::plain_number(text) => (number, String::new()),
        (Cell::Text(text) | Cell::Copied(text), _) => {
            let text: String = text.chars().take(MOST_CHARACTERS).collect();
            return page.write_string_with_format(row, column, text, style).map(drop);
        }
        (Cell::Integer(integer), _) if integer.unsigned_abs() >= LONG_INTEGER => {
            return page.write_string_with_format(row, column, integer.to_string(), style).map(drop);
        }
        (Cell::Integer(integer), _) => (integer as f64, "0".into()),
        (Cell::Distance(distance), _) if is_on_earth => (distance, "0.00".into()),
        (Cell::Number(number) | Cell::Distance(number), _)
        | (Cell::Moment(number) | Cell::Span(number), TimeFormat::Number) => (number, String::new()),
        (Cell::Moment(time), TimeFormat::Date) => {
            (time.floor() / DAY + EXCEL_DAYS_BEFORE_1970, "yyyy-mm-dd hh:mm".into())
        }
        (Cell::Moment(time), _) if time >= DAY => {
            (time.floor() / DAY, format!("hh:mm\"+{}\"", (time / DAY).floor()))
        }
        (Cell::Moment(time), _) => (time.floor() / DAY, "hh:mm".into()),
        (Cell::Span(time), _) => (time.ceil() / DAY, "[h]:mm:ss;;".into()),
    };
    let style = if shown.is_empty() { style.clone() } else { style.clone().set_num_format(shown) };
    page.write_number_with_format(row, column, number, &style).map(drop)
}
