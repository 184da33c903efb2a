//! Batches in a zip: the arrays of an `.npz`, or a file for each instance.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom},
};

use flate2::{CrcReader, bufread::DeflateDecoder};
use zip::{CompressionMethod, ZipArchive};

use super::{Entry, Source, stack, stem, stream::Peeked};
use crate::{
    ReadError, ReadOptions,
    error::Fault,
    numpy::npz::{self, Choice, Holding, Member},
    packing::{bad_zip, foreign, may_be_instance},
    read_instance,
};

/// Opens a zip, and lists its files that may be instances.
fn open(file: &File) -> Result<(ZipArchive<File>, Vec<Member>), Fault> {
    let mut archive = ZipArchive::new(file.try_clone()?).map_err(bad_zip)?;
    let mut names: Vec<_> = archive.file_names().flatten().map(String::from).collect();
    foreign::refuse_zip(&names)?;
    names.retain(|name| may_be_instance(name));
    let members = names.iter().map(|name| Member::new(name.clone(), archive.by_name(name).ok())).collect();
    Ok((archive, members))
}

/// Whether a zip's only file is itself a batch.
fn holds_batch(file: &File) -> bool {
    open(file).is_ok_and(|(archive, members)| match &members[..] {
        [only] => stream_of(archive, &only.file).and_then(Peeked::of).is_ok_and(super::is_batch_stream),
        _ => false,
    })
}

/// Whether a zip can only be meant as a batch: it holds several instances as arrays, or one file that is a batch.
pub(super) fn is_batch(file: &File) -> bool {
    let Ok((_, members)) = open(file) else { return false };
    if npz::is_npz(&members) {
        return npz::is_batch(&members);
    }
    members.iter().filter(|member| npz::is_array(&member.file)).count() > 1 || holds_batch(file)
}

/// Opens a zip or an `.npz` as a batch.
pub(super) fn read(mut file: File, name: &str, options: &ReadOptions) -> Result<Source, ReadError> {
    let (archive, members) = open(&file)?;
    if !npz::is_npz(&members) {
        return match &members[..] {
            [] => Err(Fault::Empty.into()),
            [only] if holds_batch(&file) => {
                super::of_stream(Peeked::of(stream_of(archive, &only.file)?)?, name, options)
            }
            _ => Ok(each_file(archive, members, options.clone())),
        };
    }
    let choice = Choice::new(&members, options)?;
    let source = match (choice.holding, &choice.chosen[..]) {
        (Holding::Stack, [stack]) => stack::read(stream_of(archive, &stack.file)?, name, options)?,
        (Holding::Instances, arrays) => each_file(archive, arrays.to_vec(), options.clone()),
        _ => {
            file.rewind().map_err(Fault::from)?;
            return Ok(Source::of_instances(vec![read_instance(file, name, options)]));
        }
    };
    Ok(source.and_then(move |loaded| choice.account_for(loaded)))
}

/// Makes a batch in which each of a zip's `members` is one instance, unpacked when its turn comes.
fn each_file(mut archive: ZipArchive<File>, members: Vec<Member>, options: ReadOptions) -> Source {
    Source::counted(members.into_iter().map(move |Member { file: place, .. }| {
        let content = archive.by_name(&place).map_err(|error| bad_zip(error).into());
        Entry { read: content.and_then(|content| read_instance(content, stem(&place), &options)), place }
    }))
}

/// The unpacked content of one file in a zip, as a stream that owns the zip's file and verifies the checksum at its
/// end. The `zip` crate's own reader only borrows the archive, so a batch cannot keep it.
struct Content {
    data: CrcReader<Box<dyn Read + Send>>,
    /// The CRC-32 that the zip states for the file.
    sum: u32,
}

/// Opens one `file` of a zip as a stream, and gives up the rest of the archive.
fn stream_of(mut archive: ZipArchive<File>, file: &str) -> Result<Content, Fault> {
    let member = archive.by_name(file).map_err(bad_zip)?;
    let (start, size, method, sum) =
        (member.data_start(), member.compressed_size(), member.compression(), member.crc32());
    drop(member);
    let mut file = archive.into_inner();
    file.seek(SeekFrom::Start(start.unwrap_or_default()))?;
    let packed = BufReader::with_capacity(1 << 16, file.take(size));
    let data: Box<dyn Read + Send> = if method == CompressionMethod::Stored {
        Box::new(packed)
    } else {
        Box::new(DeflateDecoder::new(packed))
    };
    Ok(Content { data: CrcReader::new(data), sum })
}

impl Read for Content {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.data.read(buffer)? {
            0 if self.data.crc().sum() != self.sum => {
                Err(io::Error::other("the zip is damaged, and any instance may be wrong"))
            }
            size => Ok(size),
        }
    }
}
