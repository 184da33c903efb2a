//! Recognises and opens the archives that hold several files: zip and tar.

use std::{
    io::{self, Cursor, Read},
    ops::Range,
};

use super::{Compression, unpacked_limit};
use crate::error::{Fault, Quoted};

pub(crate) fn looks_like_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

pub(crate) fn looks_like_tar(head: &[u8]) -> bool {
    matches!(head.get(257..265), Some(b"ustar\x0000" | b"ustar  \0"))
}

/// Whether a file in a folder or an archive may be an instance. Collections come with their tours and a README, and
/// operating systems add hidden files.
pub(crate) fn may_be_instance(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
    let is_beside = Compression::plain_name(&name).ends_with(".tour") || name.starts_with("readme");
    !name.is_empty() && !name.starts_with('.') && !is_beside
}

/// The files of a tar that may be instances: the name of each, and where its content lies in `bytes`.
pub(crate) fn tar_files(bytes: &[u8]) -> Result<Vec<(String, Range<usize>)>, Fault> {
    let damaged = |error: io::Error| Fault::Damaged("tar", Quoted::from(&*error.to_string()).to_string());
    let (mut archive, mut files) = (tar::Archive::new(bytes), Vec::new());
    for entry in archive.entries().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        let (name, kind) =
            (String::from_utf8_lossy(&entry.path_bytes()).into_owned(), entry.header().entry_type());
        if kind.is_dir() || kind.is_pax_global_extensions() || !may_be_instance(&name) {
            continue;
        } else if !kind.is_file() {
            return Err(Fault::unsupported("in a tar, the link or special file", &name));
        }
        let start = entry.raw_file_position();
        let end = start.checked_add(entry.size()).filter(|&end| end <= bytes.len() as u64);
        let end = end.ok_or_else(|| Fault::Damaged("tar", "it is cut short".into()))?;
        files.push((name.trim_start_matches("./").into(), start as usize..end as usize));
    }
    Ok(files)
}

/// A zip archive whose size is known to be within the limits.
pub(crate) struct Zip<'a>(zip::ZipArchive<Cursor<&'a [u8]>>);

/// The fault of a zip that cannot be unpacked. It names all the formats that are zips.
pub(crate) fn bad_zip(error: impl ToString) -> Fault {
    Fault::Damaged("xlsx, ods, npz, KMZ or zip", error.to_string())
}

impl<'a> Zip<'a> {
    /// Opens a zip, and refuses one that unpacks to too much. It unpacks every file once to measure it, because the
    /// sizes that a zip states can lie.
    pub(crate) fn open(bytes: &'a [u8]) -> Result<Self, Fault> {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(bad_zip)?;
        let mut room = unpacked_limit(bytes.len() as u64);
        for part in 0..archive.len() {
            let mut part = archive.by_index(part).map_err(bad_zip)?.take(room + 1);
            room = room
                .checked_sub(io::copy(&mut part, &mut io::sink()).map_err(bad_zip)?)
                .ok_or(Fault::Bomb)?;
        }
        Ok(Self(archive))
    }

    /// The names of the files, without folders and without the files that macOS adds.
    pub(crate) fn names(&self) -> Vec<String> {
        let names = self.0.file_names().flatten().map(String::from);
        names.filter(|name| !name.ends_with('/') && !name.starts_with("__MACOSX/")).collect()
    }

    /// A file's content, which is unpacked as it is read.
    pub(crate) fn stream(&mut self, name: &str) -> Option<impl Read> {
        self.0.by_name(name).ok()
    }

    /// Unpacks the file of this `name` into memory.
    pub(crate) fn file(&mut self, name: &str) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        self.0.by_name(name).map_err(bad_zip)?.read_to_end(&mut bytes).map_err(bad_zip)?;
        Ok(bytes)
    }
}
