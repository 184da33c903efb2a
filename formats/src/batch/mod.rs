//! Many instances in one input, read one at a time, and their tours written a line each.
//!
//! | Input | An instance is |
//! |---|---|
//! | A folder | Each file, in the order of the names |
//! | `.npy` | Each slice of an array of three dimensions |
//! | `.npz` or another zip | The same if it has such an array, and otherwise each member |
//! | JSON lines | Each line |
//! | Text | Each line: `x1 y1 x2 y2 ...`. A tour after the word `output` is skipped |

mod arrays;
mod lines;

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Cursor, Read},
    path::Path,
};

use flate2::bufread::MultiGzDecoder;

pub use self::lines::write_line;
use crate::{Loaded, ReadError, ReadOptions, error::Fault, npy, packing, read_instance};

/// One instance of a batch. A fault that nothing can be read beyond is the last of them.
#[derive(Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Such as "line 7", "instance 7" or a file's name.
    pub place: String,
    /// The instance, or what is wrong with it.
    pub read: Result<Loaded, ReadError>,
}

/// The instances of a batch.
pub type Entries = Box<dyn Iterator<Item = Entry> + Send>;
type Stream = Box<dyn BufRead + Send>;

/// Whether a path is a folder, or a file that can only be meant as a batch.
pub fn is_batch(path: &Path) -> bool {
    let look = || {
        let (head, mut input) = unpacked(File::open(path)?)?;
        Ok::<_, Fault>(match &*head {
            head if packing::looks_like_zip(head) => arrays::is_batch(File::open(path)?),
            head if npy::looks_like_npy(head) => npy::Layout::read(&mut input)?.shape.len() == 3,
            _ => lines::is_batch(input),
        })
    };
    path.is_dir() || (path.is_file() && look().unwrap_or(false))
}

/// Opens a folder or a file. Instances with no name of their own get `name` and their number.
pub fn open(path: &Path, name: &str, options: &ReadOptions) -> Result<Entries, ReadError> {
    if path.is_dir() {
        return Ok(folder(path, options.clone())?);
    }
    let (head, input) = unpacked(File::open(path).map_err(Fault::from)?)?;
    if path.is_file() && packing::looks_like_zip(&head) {
        return arrays::of_zip(File::open(path).map_err(Fault::from)?, name, options);
    }
    read(input, name, options)
}

/// The same for a stream, which cannot be a zip.
pub fn read(
    input: impl Read + Send + 'static,
    name: &str,
    options: &ReadOptions,
) -> Result<Entries, ReadError> {
    match unpacked(input)? {
        (head, _) if head.is_empty() => Err(Fault::Empty.into()),
        (head, _) if packing::looks_like_zip(&head) => {
            Err(Fault::Inapplicable("a pipe or gzip", "a zip of instances").into())
        }
        (head, input) if npy::looks_like_npy(&head) => arrays::of_npy(input, name, options),
        (_, input) => Ok(lines::read(input, name.into(), options.clone())),
    }
}

/// The first few bytes of a stream and the whole of it, out of gzip.
fn unpacked(input: impl Read + Send + 'static) -> Result<(Vec<u8>, Stream), Fault> {
    let peek = |mut input: Box<dyn Read + Send>| {
        let mut head = Vec::new();
        input.by_ref().take(6).read_to_end(&mut head)?;
        Ok::<(_, Stream), Fault>((
            head.clone(),
            Box::new(BufReader::with_capacity(1 << 16, Cursor::new(head).chain(input))),
        ))
    };
    let (head, input) = peek(Box::new(input))?;
    if packing::looks_like_gzip(&head) {
        peek(Box::new(MultiGzDecoder::new(input)))
    } else {
        Ok((head, input))
    }
}

fn folder(path: &Path, options: ReadOptions) -> Result<Entries, Fault> {
    let paths =
        fs::read_dir(path)?.map(|entry| entry.map(|entry| entry.path())).collect::<io::Result<Vec<_>>>()?;
    let named = paths
        .into_iter()
        .map(|path| (path.file_name().unwrap_or_default().to_string_lossy().into_owned(), path));
    let mut files: Vec<_> = named.filter(|(name, path)| !path.is_dir() && may_be_instance(name)).collect();
    files.sort_by_cached_key(|(name, _)| (by_numbers(name), name.clone()));
    if files.is_empty() {
        return Err(Fault::Empty);
    }
    Ok(Box::new(files.into_iter().map(move |(place, path)| {
        // Opening a named pipe would wait for ever.
        let file =
            if path.is_file() { File::open(path) } else { Err(io::Error::other("this is no ordinary file")) };
        let read = file.map_err(|error| Fault::from(error).into());
        Entry { read: read.and_then(|file| read_instance(file, stem(&place), &options)), place }
    })))
}

/// Collections of instances come with their tours and a README.
fn may_be_instance(name: &str) -> bool {
    let name = name.rsplit('/').next().unwrap_or(name).to_lowercase();
    let is_beside = name.trim_end_matches(".gz").ends_with(".tour") || name.starts_with("readme");
    !name.is_empty() && !name.starts_with('.') && !is_beside
}

/// What an instance is called after its file.
pub fn stem(file_name: &str) -> &str {
    let name = file_name.strip_suffix(".gz").unwrap_or(file_name);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Sorts "a2" before "a10".
fn by_numbers(name: &str) -> Vec<u8> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padding = |run: &[u8]| if run[0].is_ascii_digit() { 20usize.saturating_sub(run.len()) } else { 0 };
    runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied())).collect()
}
