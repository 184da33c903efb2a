//! NumPy's `.npy`: one array of numbers, after a header that is a Python dictionary.

use std::io::Read;

use crate::{
    Format, LabelSides, Loaded, Place, ReadError, ReadOptions, array, costs::Square, error::Fault,
    table::Table,
};

const MAGIC: &[u8] = b"\x93NUMPY";
const MOST_HEADER_BYTES: u64 = 1 << 20;

pub(crate) fn looks_like_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// What a header says.
pub(crate) struct Layout {
    pub(crate) shape: Vec<usize>,
    pub(crate) by_columns: bool,
    /// `f`, `i` or `u`.
    kind: u8,
    pub(crate) width: usize,
    is_big_endian: bool,
}

impl Layout {
    /// Reads up to where the data begins. Version 1 gives the header's length in two bytes, and later ones in four.
    pub(crate) fn read(input: &mut impl Read) -> Result<Self, Fault> {
        let mut next = |count: u64| {
            let mut bytes = Vec::new();
            let is_whole =
                input.by_ref().take(count.min(MOST_HEADER_BYTES)).read_to_end(&mut bytes)? as u64 == count;
            if is_whole { Ok(bytes) } else { Err(damaged("its header is cut short")) }
        };
        let version = next(MAGIC.len() as u64 + 2)?[MAGIC.len()];
        let length = next(if version == 1 { 2 } else { 4 })?
            .iter()
            .rev()
            .fold(0, |length, &byte| length << 8 | u64::from(byte));
        let header = String::from_utf8_lossy(&next(length)?).replace(' ', "").replace('"', "'");
        let field =
            |key: &str, end: char| header.split_once(key).and_then(|(_, rest)| rest.split(end).next());
        let descr = field("'descr':", ',').unwrap_or_default().trim_matches(['\'', '}', '\n']);
        let (is_big_endian, kind, width) = match *descr.as_bytes() {
            [order, kind @ b'f', width @ (b'4' | b'8')]
            | [order, kind @ (b'i' | b'u'), width @ (b'1' | b'2' | b'4' | b'8')] => {
                (order == b'>', kind, usize::from(width - b'0'))
            }
            _ => return Err(Fault::unsupported("the array's type", descr)),
        };
        let sizes = field("'shape':(", ')').ok_or_else(|| damaged("it has no shape"))?.split_terminator(',');
        let shape: Vec<usize> = sizes
            .map(|size| size.trim_end_matches('L').parse())
            .collect::<Result<_, _>>()
            .map_err(|_| damaged("its shape is no list of sizes"))?;
        Ok(Self { shape, by_columns: header.contains("'fortran_order':True"), kind, width, is_big_endian })
    }

    /// Of the data, unless that overflows.
    pub(crate) fn bytes(&self) -> Option<usize> {
        self.shape.iter().try_fold(self.width, |bytes, &size| bytes.checked_mul(size))
    }

    /// In the order of the file.
    pub(crate) fn value(&self, data: &[u8], index: usize) -> f64 {
        let mut bytes = [0; 8];
        bytes[..self.width].copy_from_slice(&data[index * self.width..][..self.width]);
        if self.is_big_endian {
            bytes[..self.width].reverse();
        }
        let (bits, spare) = (u64::from_le_bytes(bytes), 64 - 8 * self.width);
        match (self.kind, self.width) {
            (b'f', 4) => f32::from_bits(bits as u32).into(),
            (b'f', _) => f64::from_bits(bits),
            (b'i', _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }
}

pub(crate) fn damaged(why: &str) -> Fault {
    Fault::Damaged(".npy", why.into())
}

pub(crate) fn read_instance(mut data: &[u8], name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let array = Layout::read(&mut data)?;
    if array.bytes() != Some(data.len()) {
        return Err(damaged("its size is not that of its shape").into());
    } else if data.is_empty() {
        return Err(Fault::Empty.into());
    }
    let cell = |row: usize, column: usize| {
        array.value(
            data,
            if array.by_columns { column * array.shape[0] + row } else { row * array.shape[1] + column },
        )
    };
    let may_be_matrix = options.implied_format().is_none_or(|format| format == Format::Matrix);
    match array.shape[..] {
        [pairs] if may_be_matrix && array::cities_of(pairs).is_some() => array::matrix(
            &array.shape,
            (0..pairs).map(|index| array.value(data, index)).collect(),
            name,
            options,
        ),
        [n, columns]
            if n == columns
                && n > 3
                && may_be_matrix
                && options.labels.is_none_or(|sides| sides == LabelSides::None) =>
        {
            Square::check(n)?;
            array::matrix(
                &array.shape,
                (0..n * n).map(|index| cell(index / n, index % n)).collect(),
                name,
                options,
            )
        }
        [rows, columns] if columns <= 4 || options.implied_format().is_some() || options.labels.is_some() => {
            let mut table = Table::new("NumPy array", Place::Row);
            for row in 0..rows {
                table.push_row((0..columns).map(|column| cell(row, column).to_string()), row + 1)?;
            }
            table.read(
                name,
                &ReadOptions { labels: options.labels.or(Some(LabelSides::None)), ..options.clone() },
            )
        }
        _ => Err(Fault::expected(
            "a square array, or a row for each point or edge",
            &format!("the shape {:?}", array.shape),
        )
        .into()),
    }
}
