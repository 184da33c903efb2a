//! Notices decompression bombs, by comparing the unpacked size with the packed input that it took.

use std::{
    io::{self, Read},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{MAX_INPUT_BYTES, unpacked_limit};
use crate::error::Fault;

/// Counts the bytes that a decompressor takes from its input. Clones share the count.
#[derive(Clone, Default)]
pub(crate) struct Meter(Arc<AtomicU64>);

/// A reader that adds the bytes that pass through it to a [`Meter`].
struct Metered<R>(R, Meter);

impl Meter {
    /// Wraps the packed `input`, so that this meter counts what is read from it.
    pub(crate) fn attach<R: Read>(&self, input: R) -> impl Read + use<R> {
        Metered(input, self.clone())
    }

    /// Fails if the input so far has unpacked to a `size` beyond the limits.
    pub(crate) fn check(&self, size: u64) -> Result<(), Fault> {
        match size {
            _ if size > MAX_INPUT_BYTES => Err(Fault::TooLarge),
            _ if size > unpacked_limit(self.0.load(Relaxed)) => Err(Fault::Bomb),
            _ => Ok(()),
        }
    }
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&size| _ = self.1.0.fetch_add(size as u64, Relaxed))
    }
}
