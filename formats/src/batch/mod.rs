//! Many instances in one input, read one at a time, and their tours written a line each.
//!
//! | Input | An instance is |
//! |---|---|
//! | A folder, a tar or a zip | Each file |
//! | `.npy` | Each slice of an array of three dimensions |
//! | `.npz` | The same if it has such an array, and otherwise each array |
//! | JSON | Each line, or each item of a list of instances |
//! | Text | Each line: `x1 y1 x2 y2 ... output t1 t2 ... t1`. The tour gives the size, and is not used otherwise |

mod files;
mod lines;
mod numbers;
mod stack;
mod stream;
mod zipped;

use std::{fs::File, io::Read, path::Path};

pub(crate) use self::lines::has_lines_with_tours;
pub use self::numbers::write_line;
use self::stream::{Peeked, Stream};
use crate::{
    Loaded, ReadError, ReadOptions,
    error::Fault,
    json,
    numpy::npy,
    packing::{self, Compression, foreign},
    route, text,
};

/// One instance of a batch. If the input is so damaged that reading cannot go on, the last entry says why.
#[derive(Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Where in the input it is, such as "line 7", "instance 7" or a file's name.
    pub place: String,
    /// The instance, or what is wrong with it.
    pub read: Result<Loaded, ReadError>,
}

/// The instances of a batch.
pub type Entries = Box<dyn Iterator<Item = Entry> + Send>;

/// An opened batch, whose instances can be either counted or read.
enum Source {
    /// Lines, which can be counted only by reading them all.
    Lines(Stream),
    /// Instances whose number is known.
    Counted(usize, Entries),
}

impl Source {
    fn counted(entries: impl ExactSizeIterator<Item = Entry> + Send + 'static) -> Self {
        Self::Counted(entries.len(), Box::new(entries))
    }

    /// Makes a batch of instances that have already been read, with the places "instance 1", "instance 2" and so on.
    fn of_instances(instances: Vec<Result<Loaded, ReadError>>) -> Self {
        let entry = |(index, read)| Entry { place: format!("instance {}", index + 1), read };
        Self::counted(instances.into_iter().enumerate().map(entry))
    }

    /// Passes each instance through `check` as it is read, which may change it or turn it into an error. A batch of
    /// lines is returned unchanged.
    fn and_then(self, check: impl Fn(Loaded) -> Result<Loaded, ReadError> + Send + 'static) -> Self {
        let Self::Counted(count, entries) = self else { return self };
        Self::Counted(
            count,
            Box::new(entries.map(move |entry| Entry { read: entry.read.and_then(&check), ..entry })),
        )
    }

    fn into_entries(self, name: &str, options: &ReadOptions) -> Entries {
        let (entries, options) = match self {
            Self::Lines(input) => (lines::read(input, name.into(), options.deferring()), options.clone()),
            Self::Counted(_, entries) => (entries, options.clone()),
        };
        let conclude = move |loaded| route::conclude(loaded, &options);
        Box::new(entries.map(move |entry| Entry { read: entry.read.and_then(&conclude), ..entry }))
    }
}

/// Whether a path is a folder, or a file that can only be meant as a batch.
pub fn is_batch(path: &Path) -> bool {
    let look = || {
        let input = Peeked::of(File::open(path)?)?;
        Ok::<_, Fault>(match &input.head {
            head if packing::looks_like_zip(head) => zipped::is_batch(&File::open(path)?),
            head if packing::looks_like_tar(head) => files::is_tar_batch(&input.into_bytes()?),
            _ => is_batch_stream(input),
        })
    };
    path.is_dir() || (path.is_file() && look().unwrap_or(false))
}

/// Whether an input that is not an archive can only be meant as a batch.
fn is_batch_stream(mut input: Peeked) -> bool {
    if npy::looks_like_npy(&input.head) {
        return npy::Layout::read(&mut input.into_stream()).is_ok_and(|array| array.shape.len() == 3);
    } else if input.read_more().is_err() || !json::looks_like_json(&input.text()) {
        return lines::are_numbers(input.into_stream());
    }
    json::begins_batch(&input.text(), &ReadOptions::default()) || lines::are_json(input.into_stream())
}

/// Opens a folder or a file. Instances with no name of their own get `name` and their number.
pub fn open(path: &Path, name: &str, options: &ReadOptions) -> Result<Entries, ReadError> {
    Ok(of_path(path, name, &options.deferring())?.into_entries(name, options))
}

/// Opens a stream as a batch, as [`open`] does a file. The stream cannot be a zip.
pub fn read(
    input: impl Read + Send + 'static,
    name: &str,
    options: &ReadOptions,
) -> Result<Entries, ReadError> {
    Ok(of_pipe(Peeked::of(input)?, name, &options.deferring())?.into_entries(name, options))
}

/// How many instances a folder or a file holds. Unless the file states that, it is read to its end.
pub fn count(path: &Path, options: &ReadOptions) -> Result<usize, ReadError> {
    match of_path(path, "", options)? {
        Source::Lines(input) => Ok(lines::count(input)?),
        Source::Counted(count, _) => Ok(count),
    }
}

/// Opens a folder or a file as a batch.
fn of_path(path: &Path, name: &str, options: &ReadOptions) -> Result<Source, ReadError> {
    if path.is_dir() {
        return files::of_folder(path, options.clone());
    }
    let file = || File::open(path).map_err(Fault::from);
    match Peeked::of(file()?)? {
        input if path.is_file() && packing::looks_like_zip(&input.head) => {
            zipped::read(file()?, name, options)
        }
        input => of_pipe(input, name, options),
    }
}

/// Opens an input that can be read only once, from its beginning to its end.
fn of_pipe(input: Peeked, name: &str, options: &ReadOptions) -> Result<Source, ReadError> {
    match &input.head {
        head if packing::looks_like_zip(head) => {
            Err(Fault::Inapplicable("a pipe or compression", "a zip of instances").into())
        }
        head if packing::looks_like_tar(head) => files::of_tar(input.into_bytes()?, name, options),
        _ => of_stream(input, name, options),
    }
}

/// Opens an input that is no archive.
fn of_stream(mut input: Peeked, name: &str, options: &ReadOptions) -> Result<Source, ReadError> {
    foreign::refuse(&input.head)?;
    if input.head.is_empty() {
        return Err(Fault::Empty.into());
    } else if npy::looks_like_npy(&input.head) {
        return stack::read(input.into_stream(), name, options);
    }
    // A first line that is neither numbers nor a whole JSON value may begin a document of many lines.
    let start = input.first_line()?;
    if !start.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-')
        && json::Node::parse(&start).is_err()
    {
        input.read_more()?;
    }
    if !json::begins_batch(&input.text(), options) {
        return Ok(Source::Lines(input.into_stream()));
    }
    let text = text::decode(input.into_bytes()?, options.encoding.as_deref())?;
    Ok(Source::of_instances(json::read_batch(&text.content, name, options)?))
}

/// The name that an instance gets from its file: the file's name without its extensions for compression and format.
pub fn stem(file_name: &str) -> &str {
    let name = Compression::plain_name(file_name);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}
