//! From a stream to bytes, within the limits on size. Every reader starts here.
//!
//! `compression` undoes gzip, bzip2 and xz. `archive` opens zip and tar. `meter` notices data that unpacks to too much.
//! `foreign` names the binary formats that are not read.

mod archive;
mod compression;
pub(crate) mod foreign;
mod meter;

use std::io::{self, BufReader, Read};

pub(crate) use self::{
    archive::{Zip, bad_zip, looks_like_tar, looks_like_zip, may_be_instance, tar_files},
    compression::Compression,
    meter::Meter,
};
use crate::error::Fault;

/// The most bytes of input, after unpacking.
pub const MAX_INPUT_BYTES: u64 = 1 << 30;
/// The size up to which packed data may always unpack, however well it was compressed.
const SMALL_BYTES: u64 = 64 << 20;
/// Beyond [`SMALL_BYTES`], data may unpack to at most this many times its packed size.
const MAX_RATIO: u64 = 50;

/// Reads a stream to its end, and decompresses it if it is compressed.
pub(crate) fn read_bytes(input: impl Read) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    if input.take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_INPUT_BYTES {
        return Err(Fault::TooLarge);
    }
    match Compression::of(&bytes) {
        Some(compression) => decompress(compression, &bytes),
        None => Ok(bytes),
    }
}

/// The most bytes that `packed` bytes may unpack to.
fn unpacked_limit(packed: u64) -> u64 {
    packed.saturating_mul(MAX_RATIO).clamp(SMALL_BYTES, MAX_INPUT_BYTES)
}

/// Decompresses data into memory, and refuses it if it unpacks to more than the limits allow.
fn decompress(compression: Compression, packed: &[u8]) -> Result<Vec<u8>, Fault> {
    let damaged = |error: io::Error| Fault::Damaged(compression.name(), error.to_string());
    let (mut bytes, meter) = (Vec::new(), Meter::default());
    let mut decoder = compression.decoder(BufReader::new(meter.attach(packed)))?;
    let mut size = decoder.by_ref().take(SMALL_BYTES + 1).read_to_end(&mut bytes).map_err(damaged)? as u64;
    if size <= SMALL_BYTES {
        return Ok(bytes);
    }
    // The size that a file states can lie, so large data is measured before any memory is set aside for it.
    while let more @ 1.. =
        io::copy(&mut decoder.by_ref().take(SMALL_BYTES / 4), &mut io::sink()).map_err(damaged)?
    {
        size += more;
        meter.check(size)?;
    }
    bytes.clear();
    bytes.try_reserve_exact(size as usize).map_err(io::Error::from)?;
    compression.decoder(packed)?.read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}
