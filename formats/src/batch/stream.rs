//! Peeks at the beginning of a batch's input to tell its format, and still lets all of it be read as a stream.

use std::io::{BufRead, BufReader, Cursor, Read};

use super::lines::holds_data;
use crate::{
    error::Fault,
    packing::{Compression, Meter},
};

/// A batch's input, decompressed and buffered.
pub(super) type Stream = Box<dyn BufRead + Send>;

/// How many bytes are read first, to recognise a compression. Other binary formats show within the first line.
const MAGIC_BYTES: u64 = 8;
/// The most bytes that are read ahead to tell an input's format.
const HEAD_BYTES: u64 = 1 << 20;

/// An input whose beginning has been read and kept, so that its format can be told before a reader takes it.
pub(super) struct Peeked {
    /// The bytes that have been read so far, decompressed.
    pub(super) head: Vec<u8>,
    rest: Stream,
    /// Counts the packed bytes that were read, to notice a decompression bomb.
    meter: Meter,
}

impl Peeked {
    /// Decompresses the input, and reads only its first line. On a pipe, reading more could block until later
    /// instances come.
    pub(super) fn of(input: impl Read + Send + 'static) -> Result<Self, Fault> {
        let meter = Meter::default();
        let peek = |input: Box<dyn Read + Send>| {
            let (mut head, mut rest) = (Vec::new(), Box::new(BufReader::with_capacity(1 << 16, input)));
            rest.by_ref().take(MAGIC_BYTES).read_to_end(&mut head)?;
            Ok::<_, Fault>(Self { head, rest, meter: meter.clone() })
        };
        let mut peeked = peek(Box::new(meter.attach(input)))?;
        if let Some(compression) = Compression::of(&peeked.head) {
            peeked = peek(compression.decoder(peeked.into_stream())?)?;
        }
        if !peeked.head.ends_with(b"\n") {
            peeked.rest.by_ref().take(HEAD_BYTES).read_until(b'\n', &mut peeked.head)?;
        }
        Ok(peeked)
    }

    /// Extends `head` to `HEAD_BYTES`, for a JSON document whose first line does not show whether it is a batch.
    pub(super) fn read_more(&mut self) -> Result<(), Fault> {
        let more = HEAD_BYTES.saturating_sub(self.head.len() as u64);
        Ok(self.rest.by_ref().take(more).read_to_end(&mut self.head).map(drop)?)
    }

    /// Reads on to the first line that is neither blank nor a comment, within [`HEAD_BYTES`], and returns a text that
    /// holds it.
    pub(super) fn first_line(&mut self) -> Result<String, Fault> {
        let mut line = self.text();
        while !line.lines().map(str::trim).any(holds_data) {
            let (start, room) = (self.head.len(), HEAD_BYTES.saturating_sub(self.head.len() as u64));
            if self.rest.by_ref().take(room).read_until(b'\n', &mut self.head)? == 0 {
                break;
            }
            line = String::from_utf8_lossy(&self.head[start..]).into();
        }
        Ok(line)
    }

    /// What has been read so far, without a byte-order mark or an opening code fence.
    pub(super) fn text(&self) -> String {
        let text = String::from_utf8_lossy(&self.head);
        let text = text.trim_start_matches('\u{FEFF}');
        if text.starts_with("```") { text.split_once('\n').unwrap_or_default().1 } else { text }.into()
    }

    /// The whole input in memory, within the limits on unpacked size.
    pub(super) fn into_bytes(mut self) -> Result<Vec<u8>, Fault> {
        while self.rest.by_ref().take(HEAD_BYTES).read_to_end(&mut self.head)? > 0 {
            self.meter.check(self.head.len() as u64)?;
        }
        Ok(self.head)
    }

    /// The whole input, from its beginning.
    pub(super) fn into_stream(self) -> Stream {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }
}
