//! Writing to the terminal: results to standard output, everything else to standard error.

use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
};

use crate::failure::Failure;

/// Writes a result to standard output. It is no failure if the reader, such as `head`, has closed the pipe.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::other("cannot write the result", error))
        }
        _ => Ok(()),
    }
}

/// Writes a note, a warning or an error to standard error.
pub(crate) fn tell(message: impl Display) {
    _ = writeln!(io::stderr(), "{}", plain(&message.to_string()));
}

/// Escapes control characters, so that text from a user's file cannot steer the terminal.
pub(crate) fn plain(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// Lines up rows in columns.
pub(crate) fn table(rows: &[Vec<String>], out: &mut dyn Write) -> io::Result<()> {
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|cell| plain(cell)).collect()).collect();
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    rows.iter().try_for_each(|row| {
        let cells: Vec<_> = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        writeln!(out, "{}", cells.join("  ").trim_end())
    })
}

/// Formats a large number with three digits and a word, such as "1.25 million".
pub(crate) fn amount(value: f64) -> String {
    let units = [(1e12, " trillion"), (1e9, " billion"), (1e6, " million")];
    let (scale, unit) = units.into_iter().find(|&(scale, _)| value >= scale).unwrap_or((1.0, ""));
    let scaled = value / scale;
    let decimals = if scaled >= 100.0 || scaled.fract() == 0.0 {
        0
    } else if scaled >= 10.0 {
        1
    } else {
        2
    };
    format!("{scaled:.decimals$}{unit}")
}

/// Formats seconds for people, such as "1.25 s", "3 min 20 s" or "2 days".
pub(crate) fn duration(seconds: f64) -> String {
    let whole = seconds as u64;
    match whole {
        0..10 => format!("{seconds:.2} s"),
        10..60 => format!("{seconds:.1} s"),
        60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        3600..172_800 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        _ => format!("{} days", whole / 86_400),
    }
}

/// A number with its noun in the singular or the plural: "1 restart", "2 cities".
pub(crate) fn count(number: impl Into<u64>, noun: &str) -> String {
    match (number.into(), noun.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e', 'o', 'u']))) {
        (1, _) => format!("1 {noun}"),
        (number, Some(stem)) => format!("{number} {stem}ies"),
        (number, None) => format!("{number} {noun}s"),
    }
}

/// Formats a length. A whole one is given in full, and any other to nine significant digits but at least one decimal.
pub(crate) fn length(value: f64) -> String {
    let rounded: f64 = match value.abs() {
        _ if value.fract() == 0.0 => value,
        1e8.. => format!("{value:.1}").parse().unwrap_or(value),
        _ => format!("{value:.8e}").parse().unwrap_or(value),
    };
    if rounded == 0.0 || (1e-5..1e16).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
