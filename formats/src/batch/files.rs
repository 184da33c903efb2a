//! Batches with a file for each instance, in a folder or a tar.

use std::{
    fs::{self, File},
    io::{self, Cursor},
    ops::Range,
    path::Path,
};

use super::{Entry, Source, stem, stream::Peeked};
use crate::{
    ReadError, ReadOptions,
    error::Fault,
    packing::{self, may_be_instance},
    read_instance,
};

/// The sort key of a file's name, in which digits compare as numbers: "a2" comes before "a10".
fn by_numbers(name: &str) -> (Vec<u8>, String) {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padding = |run: &[u8]| if run[0].is_ascii_digit() { 20usize.saturating_sub(run.len()) } else { 0 };
    (
        runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied())).collect(),
        name.into(),
    )
}

/// Makes a batch of named files, in the order of their names. `read` reads one when its turn comes.
fn in_order<T: Send + 'static>(
    mut files: Vec<(String, T)>,
    mut read: impl FnMut(T, &str) -> Result<crate::Loaded, ReadError> + Send + 'static,
) -> Result<Source, ReadError> {
    if files.is_empty() {
        return Err(Fault::Empty.into());
    }
    files.sort_by_cached_key(|(name, _)| by_numbers(name));
    Ok(Source::counted(files.into_iter().map(move |(place, file)| Entry {
        read: read(file, stem(place.rsplit('/').next().unwrap_or(&place))),
        place,
    })))
}

/// Opens a folder as a batch. Subfolders, tours, READMEs and hidden files are passed over.
pub(super) fn of_folder(path: &Path, options: ReadOptions) -> Result<Source, ReadError> {
    let named = |entry: io::Result<fs::DirEntry>| {
        entry.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))
    };
    let mut files: Vec<_> =
        fs::read_dir(path).and_then(|entries| entries.map(named).collect()).map_err(Fault::from)?;
    files.retain(|(name, path)| !path.is_dir() && may_be_instance(name));
    in_order(files, move |path, name| {
        // Opening a named pipe would wait for ever.
        let file =
            if path.is_file() { File::open(path) } else { Err(io::Error::other("this is no ordinary file")) };
        read_instance(file.map_err(Fault::from)?, name, &options)
    })
}

/// The content of a tar's only file, if that file is itself a batch.
fn batch_within(tar: &[u8], files: &[(String, Range<usize>)]) -> Option<Cursor<Vec<u8>>> {
    let [(_, range)] = files else { return None };
    let content = || Cursor::new(tar[range.clone()].to_vec());
    Peeked::of(content()).is_ok_and(super::is_batch_stream).then(content)
}

/// Whether a tar holds several instances, or one file that is itself a batch.
pub(super) fn is_tar_batch(tar: &[u8]) -> bool {
    packing::tar_files(tar).is_ok_and(|files| files.len() > 1 || batch_within(tar, &files).is_some())
}

/// Opens a tar as a batch. A tar has no index, so all of it must be in memory to put its files in order.
pub(super) fn of_tar(tar: Vec<u8>, name: &str, options: &ReadOptions) -> Result<Source, ReadError> {
    let (files, options) = (packing::tar_files(&tar)?, options.clone());
    match batch_within(&tar, &files) {
        Some(content) => super::of_stream(Peeked::of(content)?, name, &options),
        None => in_order(files, move |range, name| read_instance(&tar[range], name, &options)),
    }
}
