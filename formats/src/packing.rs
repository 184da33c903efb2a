//! From a stream to bytes: size limits, gzip and zip. Every reader starts here.

use std::io::{self, Cursor, Read};

use flate2::bufread::MultiGzDecoder;

use crate::error::Fault;

/// The most bytes of input, after unpacking.
pub const MAX_INPUT_BYTES: u64 = 1 << 30;
/// Packed data may always unpack to this size, and beyond it to [`MAX_RATIO`] times its own.
const SMALL_BYTES: u64 = 64 << 20;
const MAX_RATIO: u64 = 50;

/// Reads a stream to its end, unpacking gzip.
pub(crate) fn read_bytes(input: impl Read) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    if input.take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_INPUT_BYTES {
        return Err(Fault::TooLarge);
    }
    if looks_like_gzip(&bytes) { gunzip(&bytes) } else { Ok(bytes) }
}

/// The most that `packed` bytes may unpack to.
fn unpacked_limit(packed: usize) -> u64 {
    (packed as u64 * MAX_RATIO).clamp(SMALL_BYTES, MAX_INPUT_BYTES)
}

fn gunzip(packed: &[u8]) -> Result<Vec<u8>, Fault> {
    let unpack = |limit: u64| MultiGzDecoder::new(packed).take(limit + 1);
    let mut bytes = Vec::new();
    if unpack(SMALL_BYTES).read_to_end(&mut bytes).map_err(bad_gzip)? as u64 <= SMALL_BYTES {
        return Ok(bytes);
    }
    // The trailer's size can lie, so measure large data before keeping it. Data that has packed this well so far
    // is not measured to its end.
    let mut decoder = MultiGzDecoder::new(packed);
    let mut size = 0;
    loop {
        let more =
            io::copy(&mut decoder.by_ref().take(SMALL_BYTES / 4), &mut io::sink()).map_err(bad_gzip)?;
        size += more;
        if size > MAX_INPUT_BYTES {
            return Err(Fault::TooLarge);
        } else if size > unpacked_limit(packed.len() - decoder.get_ref().len()) {
            return Err(Fault::Bomb);
        } else if more == 0 {
            break;
        }
    }
    bytes.clear();
    bytes.try_reserve_exact(size as usize).map_err(io::Error::from)?;
    unpack(size).read_to_end(&mut bytes).map_err(bad_gzip)?;
    Ok(bytes)
}

fn bad_gzip(error: io::Error) -> Fault {
    Fault::Damaged("gzip", error.to_string())
}

pub(crate) fn looks_like_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1F, 0x8B])
}

pub(crate) fn looks_like_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// A zip archive whose size is known to be within the limits.
pub(crate) struct Zip<'a>(zip::ZipArchive<Cursor<&'a [u8]>>);

pub(crate) fn bad_zip(error: impl ToString) -> Fault {
    Fault::Damaged("xlsx, KMZ or zip", error.to_string())
}

impl<'a> Zip<'a> {
    /// A zip's own word for its sizes can lie, so they are measured.
    pub(crate) fn open(bytes: &'a [u8]) -> Result<Self, Fault> {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(bad_zip)?;
        let mut room = unpacked_limit(bytes.len());
        for part in 0..archive.len() {
            let mut part = archive.by_index(part).map_err(bad_zip)?.take(room + 1);
            room = room
                .checked_sub(io::copy(&mut part, &mut io::sink()).map_err(bad_zip)?)
                .ok_or(Fault::Bomb)?;
        }
        Ok(Self(archive))
    }

    /// Its files, without folders and what macOS adds.
    pub(crate) fn names(&self) -> Vec<String> {
        let names = self.0.file_names().flatten().map(String::from);
        names.filter(|name| !name.ends_with('/') && !name.starts_with("__MACOSX/")).collect()
    }

    pub(crate) fn file(&mut self, name: &str) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        self.0.by_name(name).map_err(bad_zip)?.read_to_end(&mut bytes).map_err(bad_zip)?;
        Ok(bytes)
    }
}
