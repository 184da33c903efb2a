//! NumPy's `.npy`: one array of numbers, after a header that is a Python dictionary.

use std::io::Read;

use super::array;
use crate::{
    Format, LabelSides, Loaded, Place, ReadError, ReadOptions, costs::Square, error::Fault, packing::foreign,
    table::Table,
};

const MAGIC: &[u8] = b"\x93NUMPY";
const MOST_HEADER_BYTES: u64 = 1 << 20;

pub(crate) fn looks_like_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// The shape of an array and the type of its numbers, as its header gives them.
pub(crate) struct Layout {
    pub(crate) shape: Vec<usize>,
    /// Whether the data is in Fortran's order, in which the first index changes fastest.
    pub(crate) by_columns: bool,
    /// NumPy's letter for the type: `f` for floats, and `i` or `u` for whole numbers with or without a sign.
    kind: u8,
    /// The size of each number in bytes.
    pub(super) width: usize,
    is_big_endian: bool,
}

impl Layout {
    /// Reads a `.npy` file's header, and leaves the `input` where the data begins. Version 1 gives the header's length
    /// in two bytes, and later ones in four.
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
            [order, kind @ b'f', width @ (b'2' | b'4' | b'8')]
            | [order, kind @ (b'i' | b'u'), width @ (b'1' | b'2' | b'4' | b'8')] => {
                (order == b'>', kind, usize::from(width - b'0'))
            }
            [_, b'O', ..] => {
                return Err(Fault::Foreign {
                    what: "an array of Python objects, which is a pickle",
                    advice: foreign::UNPICKLE,
                });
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

    /// The size of the data in bytes, unless that overflows.
    pub(crate) fn bytes(&self) -> Option<usize> {
        self.shape.iter().try_fold(self.width, |bytes, &size| bytes.checked_mul(size))
    }

    pub(super) fn is_float(&self) -> bool {
        self.kind == b'f'
    }

    /// Copies the options, and rounds the number of `no_edge` as this array's type would store it, so that it equals
    /// the cells that it is meant to forbid. In 32 bits, -0.1 is -0.10000000149.
    pub(crate) fn adapt(&self, options: &ReadOptions) -> ReadOptions {
        let stored = match (self.kind, self.width, options.no_edge_number()) {
            (b'f', 2, Some(number)) => nearest_half(number),
            (b'f', 4, Some(number)) => f64::from(number as f32),
            _ => return options.clone(),
        };
        ReadOptions { no_edge: Some(stored.to_string()), ..options.clone() }
    }

    /// Decodes one number from the array's `data`. The `index` counts numbers in the order of the file.
    pub(crate) fn value(&self, data: &[u8], index: usize) -> f64 {
        let mut bytes = [0; 8];
        bytes[..self.width].copy_from_slice(&data[index * self.width..][..self.width]);
        if self.is_big_endian {
            bytes[..self.width].reverse();
        }
        let (bits, spare) = (u64::from_le_bytes(bytes), 64 - 8 * self.width);
        match (self.kind, self.width) {
            (b'f', 2) => half(bits as u16),
            (b'f', 4) => f32::from_bits(bits as u32).into(),
            (b'f', _) => f64::from_bits(bits),
            (b'i', _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }
}

/// The distance between neighbouring 16-bit floats that have this exponent.
fn half_step(exponent: i64) -> f64 {
    f64::from_bits(((exponent.max(-14) - 10 + 1023) as u64) << 52)
}

/// The value of a 16-bit float, which has a sign, 5 bits of exponent and 10 bits of fraction.
fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i64::from(bits >> 10 & 31), f64::from(bits & 1023));
    let size = match exponent {
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        0 => fraction * half_step(-14),
        _ => (1024.0 + fraction) * half_step(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// Rounds to the nearest 16-bit float. The largest is 65,504.
fn nearest_half(number: f64) -> f64 {
    let step = half_step((number.to_bits() >> 52 & 2047) as i64 - 1023);
    let rounded = (number / step).round_ties_even() * step;
    if rounded.abs() > 65_504.0 { f64::INFINITY.copysign(number) } else { rounded }
}

fn damaged(why: &str) -> Fault {
    Fault::Damaged(".npy", why.into())
}

/// The fault of a `.npy` file that has more or less data than its header says.
pub(crate) fn wrong_size() -> Fault {
    damaged("its size is not that of its shape")
}

/// A whole `.npy` file, whose data has the size that its header says.
pub(super) struct Array<'a> {
    pub(super) layout: Layout,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    pub(super) fn parse(mut data: &'a [u8]) -> Result<Self, Fault> {
        let layout = Layout::read(&mut data)?;
        if layout.bytes() == Some(data.len()) { Ok(Self { layout, data }) } else { Err(wrong_size()) }
    }

    pub(super) fn get(&self, index: usize) -> f64 {
        self.layout.value(self.data, index)
    }

    /// All numbers, in the order of the file.
    pub(super) fn values(&self) -> impl ExactSizeIterator<Item = f64> {
        (0..self.data.len() / self.layout.width).map(|index| self.get(index))
    }

    /// A cell of an array of two dimensions.
    fn cell(&self, row: usize, column: usize) -> f64 {
        let Layout { shape, by_columns, .. } = &self.layout;
        self.get(if *by_columns { column * shape[0] + row } else { row * shape[1] + column })
    }
}

/// Reads a `.npy` file that holds one instance: a matrix, or a row for each point or edge.
pub(crate) fn read_instance(bytes: &[u8], name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let array = Array::parse(bytes)?;
    if array.data.is_empty() {
        return Err(Fault::Empty.into());
    }
    let (shape, options) = (&array.layout.shape, &array.layout.adapt(options));
    let may_be_matrix = options.implied_format().is_none_or(|format| format == Format::Matrix);
    let has_no_labels = options.labels.is_none_or(|sides| sides == LabelSides::None);
    match shape[..] {
        [pairs] if may_be_matrix && let Some(n) = array::cities_of(pairs) => {
            Square::check(n)?;
            array::matrix(shape, array.values().collect(), name, options)
        }
        [n, columns] if n == columns && n > 3 && may_be_matrix && has_no_labels => {
            Square::check(n)?;
            array::matrix(
                shape,
                (0..n * n).map(|index| array.cell(index / n, index % n)).collect(),
                name,
                options,
            )
        }
        [rows, columns] if columns <= 4 || options.implied_format().is_some() || options.labels.is_some() => {
            let mut table = Table::new("NumPy array", Place::Row);
            for row in 0..rows {
                table.push_row((0..columns).map(|column| array.cell(row, column).to_string()), row + 1)?;
            }
            table.read(
                name,
                &ReadOptions { labels: options.labels.or(Some(LabelSides::None)), ..options.clone() },
            )
        }
        [_, _, _] => Err(Fault::Batch.into()),
        _ => {
            let expected = "a square array, or a row for each point or edge";
            Err(Fault::expected(expected, &format!("the shape {shape:?}")).into())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_floats_decode_and_round_as_in_numpy() {
        assert_eq!([0x3C00, 0xAE66, 0x7BFF, 1].map(half), [1.0, -0.0999755859375, 65_504.0, 0.5f64.powi(24)]);
        assert_eq!(
            [-0.1, 9999.0, 65_519.0, 1e30].map(nearest_half),
            [half(0xAE66), 10_000.0, 65_504.0, f64::INFINITY]
        );
        assert!((0..=0x7C00).map(half).all(|value| nearest_half(value) == value));
    }
}
