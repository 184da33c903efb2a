//! `tspfarm._native`: the libraries, for the Python code beside this folder. That code is the public face, and turns
//! whatever users have into the plain values that come in here.
//!
//! [`read`] makes an [`instance`], [`solve`] solves on this machine, and [`farm`] on a farm. There are no globals and
//! no lasting threads, so any thread may call in, also after a fork. Whatever takes long lets go of the interpreter.

mod farm;
mod instance;
mod options;
mod read;
mod solve;

use std::{
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind},
    time::Duration,
};

use pyo3::{
    exceptions::{PyRuntimeError, PyValueError},
    prelude::*,
};

/// The longest wait between two checks for signals, and so how soon Ctrl-C is noticed.
const LOOK_INTERVAL: Duration = Duration::from_millis(50);

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        farm::{Connection, FarmError, Job},
        instance::{Answer, Instance},
        options::{Options, check_reading},
        read::{Entries, TravelMatrix, read_array, read_edges, read_file, read_frame, read_text},
        solve::{Batch, solve},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `tspfarm` command with these arguments, the program's name first, and returns its exit code.
    #[pyfunction]
    fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| tspfarm_cli::run(arguments))
    }
}

/// Makes a Python `ValueError` with this message.
fn bad_value(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// Runs work with the GIL released, so that other Python threads run meanwhile. A panic becomes an ordinary
/// exception.
fn detached<T: Send>(py: Python, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work)))
        .map_err(|_| PyRuntimeError::new_err("tspfarm panicked, which is a bug"))
}
