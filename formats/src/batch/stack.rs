//! A `.npy` array of three dimensions, each slice of which is an instance.

use std::io::Read;

use super::{Entry, Source};
use crate::{
    MAX_INPUT_BYTES, ReadError, ReadOptions,
    error::Fault,
    numpy::npy::{self, Layout},
    read_array,
};

/// Opens the array as a batch, and reads a slice at a time. If the data turns out to be damaged, an entry with that
/// error ends the batch.
pub(super) fn read(
    mut input: impl Read + Send + 'static,
    name: &str,
    options: &ReadOptions,
) -> Result<Source, ReadError> {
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
    let (name, options, mut data, mut is_broken) = (name.to_owned(), array.adapt(options), Vec::new(), false);
    Ok(Source::Counted(
        count,
        Box::new((0..=count).map_while(move |index| {
            let place = format!("instance {}", index + 1);
            if is_broken {
                return None;
            } else if index == 0 || index == count || !array.by_columns {
                // Reading beyond the last instance makes a decompressor verify its checksum.
                let wanted = if index < count { at_once } else { 0 };
                data.clear();
                let fault = match input.by_ref().take(wanted.max(1) as u64).read_to_end(&mut data) {
                    Ok(size) if size == wanted => None,
                    Ok(_) => Some(npy::wrong_size()),
                    Err(error) => Some(error.into()),
                };
                is_broken = fault.is_some();
                if is_broken || index == count {
                    return Some(Entry { place, read: Err(fault?.into()) });
                }
            }
            let spot = |cell: usize| {
                if array.by_columns {
                    index + count * (cell / columns + rows * (cell % columns))
                } else {
                    cell
                }
            };
            let values = (0..rows * columns).map(|cell| array.value(&data, spot(cell))).collect();
            Some(Entry {
                place,
                read: read_array(&[rows, columns], values, &format!("{name}:{}", index + 1), &options),
            })
        })),
    ))
}
