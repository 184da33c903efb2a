//! An instance on each line: JSON, or the text of the data sets that neural solvers are trained on.

use std::io::{self, BufRead, Read, Write};

use tspfarm_core::{Costs, Instance};

use super::{Entries, Entry, Stream};
use crate::{Loaded, ReadError, ReadOptions, error::Fault, json, read_array};

const MOST_LINE_BYTES: usize = 256 << 20;
/// What stands between the coordinates and the tour.
const OUTPUT: &str = "output";

/// Reads a line that ends in LF, CRLF or CR, and says whether there was one.
fn read_line(input: &mut Stream, line: &mut Vec<u8>) -> Result<bool, Fault> {
    line.clear();
    while line.len() < MOST_LINE_BYTES {
        let bytes = input.fill_buf()?;
        let length = bytes.iter().position(|byte| b"\r\n\0".contains(byte)).unwrap_or(bytes.len());
        let end = bytes.get(length).copied();
        line.extend(&bytes[..length]);
        input.consume(length + usize::from(end.is_some()));
        match end {
            Some(0) => return Err(Fault::Binary),
            Some(b'\r') if input.fill_buf()?.starts_with(b"\n") => input.consume(1),
            None if length > 0 => continue,
            _ => {}
        }
        return Ok(end.is_some() || !line.is_empty());
    }
    Err(Fault::Damaged("lines", "one is longer than the limit of 256 MiB".into()))
}

/// The next line that is neither blank nor a comment, and how many lines that took.
fn next_line(input: &mut Stream) -> Result<Option<(String, usize)>, Fault> {
    let (mut bytes, mut count) = (Vec::new(), 0);
    while read_line(input, &mut bytes)? {
        let text = String::from_utf8_lossy(&bytes);
        let line = text.trim_start_matches('\u{FEFF}').trim();
        count += 1;
        if !line.is_empty() && !["#", "//", "```"].iter().any(|mark| line.starts_with(mark)) {
            return Ok(Some((line.into(), count)));
        }
    }
    Ok(None)
}

/// Lines of bare numbers could as well be a matrix, and flat records the cities of one instance.
pub(super) fn is_batch(input: Stream) -> bool {
    let mut head: Stream = Box::new(input.take(4 << 20));
    let Ok(Some((first, _))) = next_line(&mut head) else { return false };
    if !first.starts_with(['[', '{']) {
        let numbers = first.split_whitespace().take_while(|word| word.parse::<f64>().is_ok()).count();
        return numbers >= 2 && first.split_whitespace().nth(numbers) == Some(OUTPUT);
    }
    let has_more = next_line(&mut head).is_ok_and(|second| second.is_some());
    let is_nested = || ["[[", "[{"].iter().any(|opening| first.replace(' ', "").contains(opening));
    has_more && is_nested() && json::Node::parse(&json::without_infinity(&first)).is_ok()
}

pub(super) fn read(input: Stream, name: String, options: ReadOptions) -> Entries {
    let (mut input, mut number) = (Some(input), 0);
    Box::new(std::iter::from_fn(move || {
        let line = next_line(input.as_mut()?).transpose()?;
        number += line.as_ref().map_or(1, |&(_, count)| count);
        input = input.take().filter(|_| line.is_ok());
        let read = line
            .map_err(Into::into)
            .and_then(|(line, _)| parse(&line, &format!("{name}:{number}"), &options));
        Some(Entry { place: format!("line {number}"), read: read.map_err(ReadError::without_line) })
    }))
}

fn parse(line: &str, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    if line.starts_with(['[', '{']) {
        return json::read_instance(line, name, options);
    }
    let number = |word: &str| word.parse().map_err(|_| Fault::expected("a coordinate", word));
    let mut words = line.split_whitespace();
    let values: Vec<f64> =
        words.by_ref().take_while(|&word| word != OUTPUT).map(number).collect::<Result<_, _>>()?;
    if let Some(word) = words.find(|word| word.parse::<u32>().is_err()) {
        return Err(Fault::expected("a city's number in the tour", word).into());
    } else if values.len() % 2 == 1 {
        return Err(
            Fault::expected("an x and a y for each city", &format!("{} numbers", values.len())).into()
        );
    }
    read_array(&[values.len() / 2, 2], values, name, &options.holding(crate::Format::Points))
}

/// Writes `x1 y1 x2 y2 ... output t1 t2 ... t1`. Cities are counted from 1, and a path does not repeat its first. Writes
/// nothing, and returns false, unless the instance has points in a plane.
pub fn write_line(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<bool> {
    let points = match instance.costs() {
        Costs::Points(_, points) if points.iter().all(|point| point[2] == 0.0) => points,
        _ => return Ok(false),
    };
    points.iter().try_for_each(|[x, y, _]| write!(out, "{x} {y} "))?;
    write!(out, "{OUTPUT}")?;
    order
        .iter()
        .chain(order.first().filter(|_| !instance.rules().open))
        .try_for_each(|city| write!(out, " {}", city + 1))?;
    writeln!(out).map(|()| true)
}
