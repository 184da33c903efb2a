//! Batches with an instance on each line, as JSON or as [`numbers`].

use std::io::BufRead;

use super::{Entries, Entry, numbers, stream::Stream};
use crate::{Loaded, ReadError, ReadOptions, error::Fault, json};

const MOST_LINE_BYTES: usize = 256 << 20;
/// The most bytes that are read to see whether an input is JSON lines. A longer first line is not recognised as one.
const MOST_SNIFFED_BYTES: u64 = 4 << 20;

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

/// Whether a trimmed line is neither blank nor a comment.
pub(super) fn holds_data(line: &str) -> bool {
    !line.is_empty() && !["#", "//", "```"].iter().any(|mark| line.starts_with(mark))
}

/// The next line that holds data, and how many lines were read to reach it.
fn next_line(input: &mut Stream) -> Result<Option<(String, usize)>, Fault> {
    let (mut bytes, mut count) = (Vec::new(), 0);
    while read_line(input, &mut bytes)? {
        let text = String::from_utf8_lossy(&bytes);
        let line = text.trim_start_matches('\u{FEFF}').trim();
        count += 1;
        if holds_data(line) {
            return Ok(Some((line.into(), count)));
        }
    }
    Ok(None)
}

/// Whether a text is lines of numbers, each with its tour.
pub(crate) fn has_lines_with_tours(text: &str) -> bool {
    text.lines().map(str::trim).find(|line| holds_data(line)).is_some_and(numbers::has_tour)
}

/// Whether an input is a batch of lines of numbers. That needs a tour in its first line, because lines of bare
/// numbers could as well be one matrix.
pub(super) fn are_numbers(mut input: Stream) -> bool {
    next_line(&mut input).is_ok_and(|first| first.is_some_and(|(line, _)| numbers::has_tour(&line)))
}

/// Whether there are several lines, and the first is an instance in JSON.
pub(super) fn are_json(input: Stream) -> bool {
    let mut head: Stream = Box::new(std::io::Read::take(input, MOST_SNIFFED_BYTES));
    let Ok(Some((first, _))) = next_line(&mut head) else { return false };
    let has_more = next_line(&mut head).is_ok_and(|second| second.is_some());
    has_more && json::is_instance_line(&first)
}

/// The number of lines that hold data.
pub(super) fn count(mut input: Stream) -> Result<usize, Fault> {
    std::iter::from_fn(|| next_line(&mut input).transpose())
        .try_fold(0, |count, line| line.map(|_| count + 1))
}

/// Reads an instance from each line that holds data, and calls it `name:LINE`. A line that cannot be read at all ends
/// the batch, but one that is no valid instance does not.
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

/// Reads the instance in one line, which is JSON if it begins with a bracket, and otherwise numbers.
fn parse(line: &str, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    if line.starts_with(['[', '{']) {
        json::read_instance(line, name, options)
    } else {
        numbers::parse(line, name, options)
    }
}
