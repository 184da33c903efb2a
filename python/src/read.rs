//! Instances from files, text, arrays and frames. Each comes with its warnings.

use std::{
    fs::File,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use pyo3::{prelude::*, types::PyDict};
use tspfarm_core::{Costs, Ids, InstanceError, Labels, Matrix};
use tspfarm_formats::{Column, ErrorKind, Loaded, Measure, ReadError, Remedy, Setting, Values, batch};

use crate::{bad_value, detached, instance::Instance, options::reading};

/// An instance that was read, and its warnings.
pub(crate) type Read = (Instance, Vec<String>);

/// Appends `advice` and the remedies, as Python keywords, to an error or a warning.
fn with_keywords(text: &str, advice: &str, remedies: &[Remedy]) -> String {
    let keyword = |remedy: &Remedy| match (remedy.setting, remedy.value.as_deref()) {
        (Setting::Undirected, _) => "directed=False".into(),
        (flag @ (Setting::Directed | Setting::Transpose | Setting::LonFirst | Setting::IgnoreRules), _) => {
            format!("{}=True", flag.name())
        }
        (Setting::Speed, Some(unit)) => format!("speed={unit}"),
        (setting, Some(value)) if value.starts_with('"') => format!("{}={value}", setting.name()),
        (setting, Some(value)) if value.parse::<f64>().is_ok() => format!("{}={value}", setting.name()),
        (setting, Some(value)) => format!("{}='{value}'", setting.name()),
        (setting, None) => format!("{}=...", setting.name()),
    };
    let keywords = remedies.iter().map(keyword).collect::<Vec<_>>().join(" or ");
    if keywords.is_empty() { text.into() } else { format!("{text}; {advice} {keywords}") }
}

/// An error's text, followed by the keywords that could mend it.
pub(crate) fn explained(error: ReadError) -> String {
    with_keywords(&error.to_string(), "give", error.remedies())
}

/// Converts what was read for Python, and appends to each warning the keywords that would change it.
pub(crate) fn with_warnings(loaded: Loaded) -> Read {
    let warning =
        |(index, text): (usize, &String)| with_keywords(text, "to change that, give", loaded.remedies(index));
    let warnings = loaded.warnings.iter().enumerate().map(warning).collect();
    (Instance(loaded.instance.into(), loaded.pending), warnings)
}

/// Numbers an instance's cities from 0, because in Python cities with no labels are called by their positions.
fn from_zero(instance: tspfarm_core::Instance) -> Result<tspfarm_core::Instance, InstanceError> {
    let ids = Ids::Numbers((0..instance.cities() as i64).collect());
    instance.with_labels(Labels { ids, names: None })
}

/// Decodes the bytes of an array of 64-bit floats in the machine's byte order.
fn floats(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes))
}

fn name_of(path: &std::path::Path) -> String {
    batch::stem(&path.file_name().unwrap_or_default().to_string_lossy()).into()
}

/// Reads the instance in a file of any format.
#[pyfunction]
pub(crate) fn read_file(py: Python, path: PathBuf, options: &Bound<PyDict>) -> PyResult<Read> {
    let (file, options) = (File::open(&path)?, reading(options)?);
    let loaded = detached(py, || tspfarm_formats::read_instance(file, &name_of(&path), &options))?;
    loaded.map(with_warnings).map_err(|error| bad_value(format!("{}: {}", path.display(), explained(error))))
}

/// Reads an instance from a file's content in memory.
#[pyfunction]
pub(crate) fn read_text(py: Python, text: &[u8], name: &str, options: &Bound<PyDict>) -> PyResult<Read> {
    let options = reading(options)?;
    let loaded = detached(py, || tspfarm_formats::read_instance(text, name, &options))?;
    loaded.map(with_warnings).map_err(|error| bad_value(explained(error)))
}

/// Reads an instance from an array of points or costs. `values` is its 64-bit floats, row by row.
#[pyfunction]
pub(crate) fn read_array(
    py: Python,
    shape: Vec<usize>,
    values: &[u8],
    name: &str,
    options: &Bound<PyDict>,
) -> PyResult<Read> {
    let options = reading(options)?;
    let read = || {
        let mut loaded = tspfarm_formats::read_array(&shape, floats(values).collect(), name, &options)
            .map_err(explained)?;
        loaded.instance = from_zero(loaded.instance).map_err(|error| error.to_string())?;
        Ok::<_, String>(with_warnings(loaded))
    };
    detached(py, read)?.map_err(bad_value)
}

/// Decodes the values of a data frame's column. For the `kind` "texts", `data` is a list of strings. For "numbers",
/// "seconds", "integers" and the kinds of points ("degrees", "plane", "points"), it is the bytes of an array.
fn values_of(kind: &str, data: &Bound<PyAny>) -> PyResult<Values> {
    if kind == "texts" {
        return data.extract().map(Values::Texts);
    }
    let bytes: &[u8] = data.extract()?;
    let points = |are_degrees| {
        let points = floats(bytes).collect::<Vec<_>>().as_chunks().0.to_vec();
        Ok(Values::Points { points, are_degrees })
    };
    match kind {
        "numbers" => Ok(Values::Numbers(floats(bytes).collect())),
        "seconds" => Ok(Values::Seconds(floats(bytes).collect())),
        "integers" => {
            Ok(Values::Integers(bytes.as_chunks().0.iter().map(|&bytes| i64::from_ne_bytes(bytes)).collect()))
        }
        "degrees" => points(Some(true)),
        "plane" => points(Some(false)),
        "points" => points(None),
        _ => Err(bad_value(format!("{kind:?} is no kind of column"))),
    }
}

/// Reads an instance from a data frame. Each of the `columns` is a heading, with the kind and the data that
/// [`values_of`] takes. With `is_array`, columns whose headings name no coordinates are taken as coordinates in their
/// order.
#[pyfunction]
pub(crate) fn read_frame(
    py: Python,
    columns: Vec<(String, (String, Bound<PyAny>))>,
    is_array: bool,
    options: &Bound<PyDict>,
) -> PyResult<Read> {
    let options = reading(options)?;
    let read = |is_numbered: bool| {
        let column = |((heading, (kind, data)), number): (&(String, (String, Bound<PyAny>)), usize)| {
            Ok(Column::new(
                if is_numbered { number.to_string() } else { heading.clone() },
                values_of(kind, data)?,
            ))
        };
        let columns = columns.iter().zip(0..).map(column).collect::<PyResult<Vec<_>>>()?;
        detached(py, || tspfarm_formats::read_frame(&columns, "table", &options))
    };
    let has_no_coordinates = |error: &ReadError| {
        let offers = |setting| error.remedies().iter().any(|remedy| remedy.setting == setting);
        error.kind() == ErrorKind::Ambiguous && offers(Setting::XColumn) && offers(Setting::LatColumn)
    };
    match read(false)? {
        Err(error) if is_array && has_no_coordinates(&error) => {
            let (instance, mut warnings) =
                with_warnings(read(true)?.map_err(|_| bad_value(explained(error)))?);
            let text = "the headings name no coordinates, so the columns are taken in their order";
            warnings.push(format!("{text}; to change that, give x_column=... or lat_column=..."));
            Ok((instance, warnings))
        }
        loaded => loaded.map(with_warnings).map_err(|error| bad_value(explained(error))),
    }
}

/// Makes an instance of a graph's edges. `edges` holds three 64-bit floats for each: its source, its target and its
/// distance.
#[pyfunction]
pub(crate) fn read_edges(
    py: Python,
    cities: usize,
    edges: &[u8],
    name: &str,
    directed: bool,
) -> PyResult<Instance> {
    let read = || {
        let numbers: Vec<f64> = floats(edges).collect();
        let edges =
            numbers.as_chunks().0.iter().map(|&[from, to, distance]| (from as u32, to as u32, distance));
        from_zero(tspfarm_core::Instance::new(
            name,
            Costs::Matrix(Matrix::of_edges(cities, edges.collect(), directed)?),
        )?)
    };
    detached(py, read)?.map(Into::into).map_err(bad_value)
}

/// Distances or travel times between the stops, for the keywords `distances` and `travel_times`.
#[pyclass(frozen, module = "tspfarm._native")]
pub(crate) struct TravelMatrix(pub(crate) Arc<tspfarm_formats::TravelMatrix>);

#[pymethods]
impl TravelMatrix {
    /// Takes an instance's distances. Its rows are in the order of the stops, unless it `has_labels`.
    #[new]
    fn new(instance: &Instance, has_labels: bool) -> PyResult<Self> {
        let matrix = tspfarm_formats::TravelMatrix::of((*instance.0).clone(), has_labels);
        Ok(Self(Arc::new(matrix.map_err(bad_value)?)))
    }

    /// Reads a file. Of a routing server's reply it takes the times or else the distances.
    #[staticmethod]
    fn read(py: Python, path: PathBuf, has_times: bool) -> PyResult<Self> {
        let (file, measure) =
            (File::open(&path)?, if has_times { Measure::Times } else { Measure::Distances });
        let matrix = detached(py, || tspfarm_formats::TravelMatrix::read(file, measure))?;
        Ok(Self(Arc::new(matrix.map_err(|error| bad_value(format!("{}: {error}", path.display())))?)))
    }
}

/// The instances of a batch's file or folder.
#[pyclass(frozen, module = "tspfarm._native")]
pub(crate) struct Entries(Mutex<batch::Entries>);

#[pymethods]
impl Entries {
    #[new]
    fn new(py: Python, path: PathBuf, options: &Bound<PyDict>) -> PyResult<Self> {
        let options = reading(options)?;
        let entries = detached(py, || batch::open(&path, &name_of(&path), &options))?;
        entries
            .map(|entries| Self(entries.into()))
            .map_err(|error| bad_value(format!("{}: {}", path.display(), explained(error))))
    }

    /// Reads the next instance, or gives `None` at the end. It raises `ValueError` for an instance that cannot be read,
    /// and the next call goes on after that one.
    fn next(&self, py: Python) -> PyResult<Option<Read>> {
        let Some(entry) = detached(py, || self.0.lock().ok()?.next())? else { return Ok(None) };
        let read = entry.read.map_err(|error| bad_value(format!("{}: {}", entry.place, explained(error))))?;
        Ok(Some(with_warnings(read)))
    }
}
