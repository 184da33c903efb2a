//! Turns Python's keyword arguments into the options of a job or of a reader.

use pyo3::{
    exceptions::PyTypeError,
    prelude::*,
    types::{PyDict, PyList},
};
use tspfarm_core::{Choice, Initial, Metric, Objective};
use tspfarm_formats::{Format, Hours, LabelSides, ReadOptions, Time, TimeUnit};
use tspfarm_proto::internal::v1;

use crate::{bad_value, read::TravelMatrix};

/// The words that the keyword `format` takes, each with its meaning.
const FORMATS: [(&str, Format); 4] = [
    ("tsplib", Format::Tsplib),
    ("points", Format::Points),
    ("matrix", Format::Matrix),
    ("edges", Format::Edges),
];
/// The words that the keyword `metric` takes, each with its meaning.
const METRICS: [(&str, Metric); 4] = [
    ("euclidean", Metric::Euclidean),
    ("manhattan", Metric::Manhattan),
    ("chebyshev", Metric::Chebyshev),
    ("great-circle", Metric::GreatCircle),
];
/// The words that the keyword `labels` takes, each with its meaning.
const SIDES: [(&str, LabelSides); 4] = [
    ("both", LabelSides::Both),
    ("top", LabelSides::Top),
    ("left", LabelSides::Left),
    ("none", LabelSides::None),
];

/// The words that the keyword `minimize` takes, each with its meaning.
const OBJECTIVES: [(&str, Objective); 3] =
    [("distance", Objective::Distance), ("duration", Objective::Duration), ("makespan", Objective::Duration)];

/// A time as the Python code hands it over.
#[derive(FromPyObject)]
enum GivenTime {
    Number(f64),
    Text(String),
}

/// One window as the Python code hands it over, or several in a text.
#[derive(FromPyObject)]
enum GivenHours {
    Text(String),
    Between(GivenTime, GivenTime),
}

impl From<GivenTime> for Time {
    fn from(time: GivenTime) -> Self {
        match time {
            GivenTime::Number(number) => Self::Number(number),
            GivenTime::Text(text) => Self::Text(text),
        }
    }
}

impl From<GivenHours> for Hours {
    fn from(hours: GivenHours) -> Self {
        match hours {
            GivenHours::Text(text) => Self::Text(text),
            GivenHours::Between(opens, closes) => Self::Between(opens.into(), closes.into()),
        }
    }
}

/// One keyword argument from Python. Its methods convert the value, with errors that name the keyword.
struct Keyword<'py> {
    name: String,
    value: Bound<'py, PyAny>,
}

impl Keyword<'_> {
    /// The message for a value that is not what was `expected`.
    fn refusal(&self, expected: &str) -> String {
        format!("{} must be {expected}, not {:?}", self.name, self.value)
    }

    fn text(&self) -> PyResult<String> {
        self.value.extract().map_err(|_| PyTypeError::new_err(self.refusal("a string")))
    }

    fn number(&self) -> PyResult<f64> {
        self.value.extract().map_err(|_| PyTypeError::new_err(self.refusal("a number")))
    }

    /// The value as a whole number from `least` to `most`. A float such as `1e6` is accepted too.
    fn whole<T: TryFrom<u64>>(&self, least: u64, most: u64) -> PyResult<T> {
        let number = self.number()?;
        let whole = self
            .value
            .extract()
            .ok()
            .or(Some(number as u64).filter(|&whole| whole as f64 == number && number < 1e19));
        let whole =
            whole.filter(|whole| (least..=most).contains(whole)).and_then(|whole| whole.try_into().ok());
        whole.ok_or_else(|| bad_value(self.refusal(&format!("a whole number from {least} to {most}"))))
    }

    /// The meaning of the value, which must be one of the names in `choices`. Letter case does not matter, and `_` may
    /// stand for `-`.
    fn one_of<T>(
        &self,
        choices: impl IntoIterator<Item = (&'static str, T), IntoIter: Clone>,
    ) -> PyResult<T> {
        let wanted = self.text()?.to_lowercase().replace('_', "-").replace("neighbour", "neighbor");
        let choices = choices.into_iter();
        let names = || choices.clone().map(|(name, _)| format!("'{name}'")).collect::<Vec<_>>().join(", ");
        let chosen = choices.clone().find(|(name, _)| *name == wanted).map(|(_, value)| value);
        chosen.ok_or_else(|| bad_value(self.refusal(&format!("one of {}", names()))))
    }

    /// The `TypeError` for a keyword that is not known.
    fn unknown(&self) -> PyErr {
        PyTypeError::new_err(format!("unexpected keyword argument '{}'", self.name))
    }
}

/// The keywords whose values are not `None`.
fn keywords<'py>(given: &Bound<'py, PyDict>) -> impl Iterator<Item = Keyword<'py>> {
    given
        .iter()
        .filter(|(_, value)| !value.is_none())
        .map(|(key, value)| Keyword { name: key.to_string(), value })
}

/// The options of a job, made from Python's keyword arguments and checked as a coordinator would.
#[pyclass(frozen, module = "tspfarm._native")]
pub(crate) struct Options(pub(crate) tspfarm_core::Options);

#[pymethods]
impl Options {
    #[new]
    fn new(given: &Bound<PyDict>) -> PyResult<Self> {
        let mut options = tspfarm_core::Options::default();
        options.method = Choice::Auto;
        for keyword in keywords(given) {
            match &*keyword.name {
                "method" => {
                    options.method = keyword.one_of(Choice::NAMED.iter().map(|&it| (it.name(), it)))?
                }
                "initial" => {
                    options.initial = Some(keyword.one_of(Initial::ALL.iter().map(|&it| (it.name(), it)))?)
                }
                "restarts" => options.restarts = Some(keyword.whole(0, u32::MAX.into())?),
                "samples" => options.samples = Some(keyword.whole(0, u64::MAX)?),
                "limit" => options.limit = Some(keyword.whole(0, u64::MAX)?),
                "k" => options.k = Some(keyword.whole(0, u32::MAX.into())?),
                "m" => options.m = Some(keyword.whole(0, u32::MAX.into())?),
                "seed" => options.seed = keyword.whole(0, u64::MAX)?,
                "threads" => options.threads = keyword.whole::<u32>(1, 4096)?.try_into().ok(),
                "target" => options.target = Some(keyword.number()?),
                "time_limit" => {
                    let limit = std::time::Duration::try_from_secs_f64(keyword.number()?)
                        .ok()
                        .filter(|it| !it.is_zero());
                    options.time_limit =
                        Some(limit.ok_or_else(|| bad_value(keyword.refusal("seconds above zero")))?);
                }
                _ => return Err(keyword.unknown()),
            }
        }
        tspfarm_core::Options::try_from(&v1::JobOptions::from(&options)).map_err(bad_value)?;
        Ok(Self(options))
    }
}

/// The options of a reader that these keywords ask for. They leave the route to `Instance.with_route`.
pub(crate) fn reading(given: &Bound<PyDict>) -> PyResult<ReadOptions> {
    let mut options = ReadOptions::default();
    options.defers_route = true;
    for keyword in keywords(given) {
        let (value, columns, route) = (&keyword.value, &mut options.columns, &mut options.route);
        // A list may be long, and is no column's name.
        let shown = (!value.is_instance_of::<PyList>()).then(|| value.to_string());
        let matrix = || Ok::<_, PyErr>(Some(value.cast::<TravelMatrix>()?.get().0.clone()));
        match &*keyword.name {
            "format" => options.format = Some(keyword.one_of(FORMATS)?),
            "metric" => options.metric = Some(keyword.one_of(METRICS)?),
            "labels" => options.labels = Some(keyword.one_of(SIDES)?),
            "decimal_mark" => {
                options.decimal_mark =
                    Some(keyword.one_of([("point", '.'), ("comma", ','), (".", '.'), (",", ',')])?)
            }
            "delimiter" => match keyword.text()?.as_bytes() {
                &[byte] => options.delimiter = Some(byte),
                _ => return Err(bad_value(keyword.refusal("one ASCII character"))),
            },
            "encoding" => options.encoding = Some(keyword.text()?),
            "table" => options.table = shown,
            "no_edge" => options.no_edge = shown,
            "transpose" => options.transpose = value.is_truthy()?,
            "directed" => options.directed = Some(value.is_truthy()?),
            "lon_first" => options.lon_first = value.is_truthy()?,
            "x_column" => columns.x = shown,
            "y_column" => columns.y = shown,
            "z_column" => columns.z = shown,
            "lat_column" => columns.latitude = shown,
            "lon_column" => columns.longitude = shown,
            "id_column" => columns.id = shown,
            "name_column" => columns.name = shown,
            "from_column" => columns.from = shown,
            "to_column" => columns.to = shown,
            "cost_column" => columns.cost = shown,
            "opens_column" => columns.opens = shown,
            "closes_column" => columns.closes = shown,
            "hours_column" => columns.hours = shown,
            "service_column" => columns.service = shown,
            "after_column" => columns.after = shown,
            "before_column" => columns.before = shown,
            "speed" => route.speed = Some(shown.unwrap_or_default()),
            "travel_times" => route.travel_times = matrix()?,
            "distances" => route.distances = matrix()?,
            "windows" => {
                let windows: Vec<Vec<GivenHours>> = value.extract()?;
                route.windows =
                    windows.into_iter().map(|own| own.into_iter().map(Into::into).collect()).collect();
            }
            "service" => {
                route.service = value.extract::<Vec<GivenTime>>()?.into_iter().map(Into::into).collect()
            }
            "shift" => route.shift = Some(value.extract::<GivenHours>()?.into()),
            "time_unit" => route.time_unit = Some(keyword.one_of(TimeUnit::NAMED.iter().copied())?),
            "travel_time_unit" => {
                route.travel_time_unit = Some(keyword.one_of(TimeUnit::NAMED.iter().copied())?)
            }
            "minimize" => route.objective = Some(keyword.one_of(OBJECTIVES)?),
            "allow_late" => route.allow_late = value.is_truthy()?,
            "ignore_rules" => route.ignore_rules = value.is_truthy()?,
            _ => return Err(keyword.unknown()),
        }
    }
    Ok(options)
}

/// Raises an error if these keywords are not valid options of a reader.
#[pyfunction]
pub(crate) fn check_reading(given: &Bound<PyDict>) -> PyResult<()> {
    reading(given).map(drop)
}
