//! Arrays of numbers, in memory and in NumPy's files.
//!
//! `array` reads one by its shape. `npy` is the file of one array, and `npz` chooses among the arrays of an archive.
//! `sparse` reads the archive that SciPy makes of a sparse matrix.

pub(crate) mod array;
pub(crate) mod npy;
pub(crate) mod npz;
mod sparse;
