//! A sparse matrix, as `scipy.sparse.save_npz` writes it. The stored cells are the allowed edges.

use tspfarm_core::Labels;

use super::npy::Array;
use crate::{Format, Loaded, ReadError, ReadOptions, costs::Graph, error::Fault, packing::Zip};

/// The names of the arrays that SciPy saves for every sparse layout. They show that an `.npz` is a sparse matrix.
pub(super) const ARRAYS: [&str; 3] = ["format", "shape", "data"];

fn damaged(why: &str) -> Fault {
    Fault::Damaged("a sparse matrix", why.into())
}

/// Reads the zip's array of this `name` as indices. It fails unless all are whole numbers from 0 to `most`.
fn indices(zip: &mut Zip, name: &str, most: usize) -> Result<Vec<u32>, Fault> {
    let bytes = zip.file(&format!("{name}.npy"))?;
    let index =
        |value: f64| (value.fract() == 0.0 && (0.0..=most as f64).contains(&value)).then_some(value as u32);
    let indices = Array::parse(&bytes)?.values().map(index).collect::<Option<_>>();
    indices.ok_or_else(|| damaged(&format!("a number in {name:?} is out of range")))
}

/// Reads where the matrix's `stored` cells lie, as a list of their rows and a list of their columns.
fn positions(zip: &mut Zip, cities: usize, stored: usize) -> Result<[Vec<u32>; 2], ReadError> {
    // The layout's name is an array of one string, whose three letters are the last in its file.
    let letters: Vec<u8> = zip.file("format.npy")?.into_iter().filter(|&byte| byte != 0).collect();
    let layout = String::from_utf8_lossy(&letters[letters.len().saturating_sub(3)..]);
    let last = cities.saturating_sub(1);
    match &*layout {
        "coo" => Ok([indices(zip, "row", last)?, indices(zip, "col", last)?]),
        // `indptr` says where the cells of each row begin, or for csc those of each column.
        "csr" | "csc" => {
            let starts = indices(zip, "indptr", stored)?;
            if starts.len() != cities + 1 || starts[0] != 0 || !starts.is_sorted() {
                return Err(damaged("its \"indptr\" does not fit its shape").into());
            }
            let lines =
                starts.windows(2).zip(0..).flat_map(|(ends, line)| (ends[0]..ends[1]).map(move |_| line));
            let (lines, others) = (lines.collect(), indices(zip, "indices", last)?);
            Ok(if layout == "csr" { [lines, others] } else { [others, lines] })
        }
        // The other layouts store zeros as padding, which could not be told from edges that cost nothing.
        _ => Err(ReadError::from(Fault::unsupported("the sparse layout", &layout))
            .with_hint("convert the matrix with .tocsr() before saving it".into())),
    }
}

/// Reads a sparse matrix as a graph, which is directed if it has cells on both sides of the diagonal.
pub(super) fn read(zip: &mut Zip, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    if matches!(options.implied_format(), Some(Format::Points | Format::Tsplib)) {
        return Err(Fault::Inapplicable("a choice of format, metric or columns", "a sparse matrix").into());
    }
    let cities = match indices(zip, "shape", u32::MAX as usize)?[..] {
        [rows, columns] if rows == columns => rows as usize,
        ref shape => return Err(Fault::expected("a square matrix", &format!("the shape {shape:?}")).into()),
    };
    let bytes = zip.file("data.npy")?;
    let costs = Array::parse(&bytes)?;
    let stored = costs.values().len();
    Graph::check(cities, stored)?;
    let [rows, columns] = positions(zip, cities, stored)?;
    if rows.len() != stored || columns.len() != stored {
        return Err(damaged("its arrays differ in length").into());
    }
    let cells = rows.into_iter().zip(columns).zip(costs.values());
    let mut edges: Vec<_> = cells.map(|((row, column), cost)| (row, column, cost)).collect();
    // SciPy adds up the values of a cell that is stored more than once.
    edges.sort_by_key(|&(row, column, _)| (row, column));
    edges.dedup_by(|later, first| {
        let is_same = (later.0, later.1) == (first.0, first.1);
        first.2 += if is_same { later.2 } else { 0.0 };
        is_same
    });
    // Cells on only one side of the diagonal serve both directions.
    let is_directed = edges.iter().any(|edge| edge.0 < edge.1) && edges.iter().any(|edge| edge.0 > edge.1);
    let understood = Graph { cities, edges }.understand(Some(is_directed), &costs.layout.adapt(options))?;
    understood.load(name, Labels::default(), |shape| format!("SciPy sparse matrix, {shape}"))
}
