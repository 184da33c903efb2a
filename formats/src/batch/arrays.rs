//! Batches in NumPy's `.npy` and `.npz`, and in any other zip.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom},
};

use flate2::{CrcReader, bufread::DeflateDecoder};
use zip::{CompressionMethod, ZipArchive};

use super::{Entries, Entry, may_be_instance, stem};
use crate::{
    MAX_INPUT_BYTES, ReadError, ReadOptions, Setting,
    error::Fault,
    npy::{Layout, damaged},
    packing::bad_zip,
    read_array, read_instance,
};

pub(super) fn of_npy(
    mut input: impl Read + Send + 'static,
    name: &str,
    options: &ReadOptions,
) -> Result<Entries, ReadError> {
    let array = Layout::read(&mut input)?;
    let [count, rows, columns] = array.shape[..] else {
        let expected = "an array of instances, cities and coordinates, or of square matrices";
        return Err(Fault::expected(expected, &format!("the shape {:?}", array.shape)).into());
    };
    let all = array.bytes().ok_or(Fault::TooLarge)?;
    // In Fortran's order, every instance is spread over all the data.
    let at_once = if array.by_columns { all } else { all / count.max(1) };
    if all == 0 || at_once as u64 > MAX_INPUT_BYTES {
        return Err(if all == 0 { Fault::Empty } else { Fault::TooLarge }.into());
    }
    let (name, options, mut data, mut is_broken) = (name.to_owned(), options.clone(), Vec::new(), false);
    Ok(Box::new((0..=count).map_while(move |index| {
        let place = format!("instance {}", index + 1);
        if is_broken {
            return None;
        } else if index == 0 || index == count || !array.by_columns {
            // Reading beyond the last instance also checks the sum of packed data.
            let wanted = if index < count { at_once } else { 0 };
            data.clear();
            let fault = match input.by_ref().take(wanted.max(1) as u64).read_to_end(&mut data) {
                Ok(size) if size == wanted => None,
                Ok(_) => Some(damaged("its size is not that of its shape")),
                Err(error) => Some(error.into()),
            };
            is_broken = fault.is_some();
            if is_broken || index == count {
                return Some(Entry { place, read: Err(fault?.into()) });
            }
        }
        let spot = |cell: usize| {
            if array.by_columns { index + count * (cell / columns + rows * (cell % columns)) } else { cell }
        };
        let values = (0..rows * columns).map(|cell| array.value(&data, spot(cell))).collect();
        Some(Entry {
            place,
            read: read_array(&[rows, columns], values, &format!("{name}:{}", index + 1), &options),
        })
    })))
}

/// A zip's members that may be instances: each one's number and name, and its dimensions if it is an array.
fn members(archive: &mut ZipArchive<File>) -> Vec<(usize, String, Option<usize>)> {
    let indices = 0..archive.len();
    let member = |index| {
        let name = archive.name_for_index(index)?.ok()?.to_string();
        let is_array = name.ends_with(".npy");
        let layout = is_array.then(|| Layout::read(&mut archive.by_index(index).ok()?).ok()).flatten();
        may_be_instance(&name).then(|| (index, name, layout.map(|layout| layout.shape.len())))
    };
    indices.filter_map(member).collect()
}

pub(super) fn is_batch(file: File) -> bool {
    let members = ZipArchive::new(file).map(|mut archive| members(&mut archive)).unwrap_or_default();
    let arrays = members.iter().filter(|(_, name, _)| name.ends_with(".npy"));
    arrays.count() > 1 || members.iter().any(|&(.., dimensions)| dimensions == Some(3))
}

pub(super) fn of_zip(file: File, name: &str, options: &ReadOptions) -> Result<Entries, ReadError> {
    let mut archive = ZipArchive::new(file).map_err(bad_zip)?;
    let members = members(&mut archive);
    let stacks: Vec<_> = members.iter().filter(|&&(.., dimensions)| dimensions == Some(3)).collect();
    let names = || stacks.iter().map(|(_, name, _)| stem(name)).collect::<Vec<_>>().join(", ");
    let index = match (&options.table, &stacks[..]) {
        (_, []) if members.is_empty() => return Err(Fault::Empty.into()),
        (_, []) => {
            return Ok(each_member(
                archive,
                members.into_iter().map(|(index, name, _)| (index, name)).collect(),
                options.clone(),
            ));
        }
        (None, [only]) => only.0,
        (None, _) => {
            return Err(ReadError::ambiguous(
                format!("several arrays could hold the instances: {:?}", names()),
                Setting::Table,
                &[],
            ));
        }
        (Some(wanted), _) => {
            let chosen = stacks.iter().find(|(_, name, _)| stem(name) == wanted);
            chosen.ok_or_else(|| Fault::not_found("array", wanted, &names()))?.0
        }
    };
    of_npy(stream_of(archive, index)?, name, options)
}

fn each_member(
    mut archive: ZipArchive<File>,
    members: Vec<(usize, String)>,
    options: ReadOptions,
) -> Entries {
    Box::new(members.into_iter().map(move |(index, place)| {
        let member = archive.by_index(index).map_err(|error| bad_zip(error).into());
        Entry { read: member.and_then(|member| read_instance(member, stem(&place), &options)), place }
    }))
}

/// A member that owns its file, which the crate's own reader only borrows.
struct Member {
    data: CrcReader<Box<dyn Read + Send>>,
    sum: u32,
}

fn stream_of(mut archive: ZipArchive<File>, index: usize) -> Result<Member, Fault> {
    let member = archive.by_index(index).map_err(bad_zip)?;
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
    Ok(Member { data: CrcReader::new(data), sum })
}

impl Read for Member {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.data.read(buffer)? {
            0 if self.data.crc().sum() != self.sum => {
                Err(io::Error::other("the zip is damaged, and any instance may be wrong"))
            }
            size => Ok(size),
        }
    }
}
