//! The errors of reading: what is wrong with a file, where in it, and which setting would let it be read.

use std::{fmt, io};

use tspfarm_core::{InstanceError, TourError};

use crate::{Remedy, Setting};

/// A fault in a file. Its text gives the place and the cause. [`Self::remedies`] are not in the text, so that the
/// caller can word them as flags or keywords.
#[derive(Debug)]
pub struct ReadError(Box<Details>);

/// The content of a [`ReadError`], which is boxed to keep results small.
#[derive(Debug)]
struct Details {
    place: Option<Place>,
    fault: Fault,
    /// Advice that is printed after the fault.
    hint: Option<String>,
    remedies: Vec<Remedy>,
}

/// The kind of fault that a [`ReadError`] reports, so that a caller can react to it without parsing the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Reading from the file or the stream failed.
    Io,
    /// The input is beyond a limit on size.
    TooLarge,
    /// The input is damaged, or in no format that is known.
    Malformed,
    /// The input could be read in several ways, and a setting must say which.
    Ambiguous,
    /// The input asks for something that would have to be ignored, such as capacities.
    Unsupported,
    /// A setting or a tour names something that the input lacks, or does not apply to it.
    Mismatch,
    /// The input is a server's report of an error.
    ErrorReply,
    /// The input was read, and what it holds is no valid instance or tour.
    Invalid,
}

/// A place in a file. Counts are from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text.
    Line(usize),
    /// A row of a sheet or an array.
    Row(usize),
    /// An item of a JSON list. Item 0 stands for the keys of its objects.
    Item(usize),
}

/// The cause of a [`ReadError`], with its message. Any text that a message takes from the file is [`Quoted`].
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("the input is larger than the limit of 1 GiB")]
    TooLarge,
    #[error("the data unpacks to more than the limit of 64 MiB and 50 times its size; unpack it first")]
    Bomb,
    #[error("the table has more rows or cells than the limits on cities and edges allow")]
    TooManyCells,
    #[error("the input is empty")]
    Empty,
    #[error("a NUL byte shows that this is not text, xlsx or .npy; save it as one of those")]
    Binary,
    #[error("this is {what}, which tspfarm does not read. {advice}")]
    Foreign { what: &'static str, advice: &'static str },
    #[error("this holds many instances, so it can only be solved as a batch")]
    Batch,
    #[error("not readable as {0}: {1}")]
    Damaged(&'static str, String),
    #[error("not valid JSON: {0}")]
    Json(serde_json::Error),
    #[error("expected {expected}, found {found}")]
    Expected { expected: &'static str, found: Quoted },
    #[error("{0} is missing")]
    Missing(&'static str),
    #[error("{0} is given twice")]
    Twice(&'static str),
    #[error("{declared} cities were declared, and {found} found in {section}")]
    CityCount { declared: usize, found: usize, section: &'static str },
    #[error("a {layout} of {cities} cities has {expected} values, and {found} were found")]
    WeightCount { layout: &'static str, cities: usize, expected: usize, found: usize },
    #[error("a quote is opened and not closed, and would swallow the rows after it")]
    OpenQuote,
    #[error("expected {expected} cells, found {found}: {row}. A cell that holds the delimiter needs quotes")]
    CellCount { expected: usize, found: usize, row: Quoted },
    #[error("a matrix is square or a triangle, and this has {rows} rows of {columns} cells")]
    NotSquare { rows: usize, columns: usize },
    #[error("{0} and {1} have different decimal marks")]
    MixedMarks(Quoted, Quoted),
    #[error("{0} and {1} are not in units that can be compared")]
    MixedUnits(Quoted, Quoted),
    #[error("cell {0} has a formula with no saved value; open the workbook in a spreadsheet and save it")]
    Unsaved(String),
    #[error(
        "latitude {0} is beyond 90: latitude and longitude may be swapped, or these may be coordinates in a plane"
    )]
    Latitude(f64),
    #[error("longitude {0} is beyond 360: these may be coordinates in a plane")]
    Longitude(f64),
    #[error("the id {0} is that of {1} too")]
    RepeatedId(Quoted, Place),
    #[error("the origins are not the destinations: {0}. A tour needs the costs among one list of places")]
    OtherDestinations(String),
    /// The input can be read in several ways, which the text lists. That text is ours, so it is not quoted.
    #[error("{0}")]
    Ambiguous(String),
    #[error("{what} {name} is not supported")]
    Unsupported { what: &'static str, name: Quoted },
    #[error("there is no {what} {name}; there is {known}")]
    NotFound { what: &'static str, name: Quoted, known: Quoted },
    #[error("{0} is no encoding's name, such as utf-8, windows-1250 or shift_jis")]
    Encoding(Quoted),
    #[error("{0} does not apply to {1}")]
    Inapplicable(&'static str, &'static str),
    #[error("the instance has no city {0}")]
    UnknownCity(Quoted),
    #[error("this is a server's report of an error, and no instance: {0}")]
    ErrorReply(Quoted),
    #[error("not a tour of this instance: {0}")]
    Tour(#[from] TourError),
    #[error(transparent)]
    Instance(#[from] InstanceError),
}

impl ReadError {
    /// The class of the fault.
    pub fn kind(&self) -> ErrorKind {
        use {Fault::*, InstanceError as Core};
        match &self.0.fault {
            Io(_) => ErrorKind::Io,
            TooLarge | Bomb | TooManyCells => ErrorKind::TooLarge,
            Instance(Core::TooManyCities(_) | Core::MatrixTooLarge(_) | Core::GraphTooLarge { .. }) => {
                ErrorKind::TooLarge
            }
            Empty | Binary | Damaged(..) | Json(_) | Missing(_) | Twice(_) | OpenQuote => {
                ErrorKind::Malformed
            }
            Expected { .. } | CityCount { .. } | WeightCount { .. } | CellCount { .. } => {
                ErrorKind::Malformed
            }
            NotSquare { .. } | MixedMarks(..) | MixedUnits(..) | Unsaved(_) => ErrorKind::Malformed,
            Foreign { .. } | Batch => ErrorKind::Malformed,
            Ambiguous(_) => ErrorKind::Ambiguous,
            Unsupported { .. } => ErrorKind::Unsupported,
            NotFound { .. } | Encoding(_) | Inapplicable(..) | UnknownCity(_) => ErrorKind::Mismatch,
            ErrorReply(_) => ErrorKind::ErrorReply,
            Latitude(_) | Longitude(_) | RepeatedId(..) | OtherDestinations(_) | Tour(_) | Instance(_) => {
                ErrorKind::Invalid
            }
        }
    }

    /// Where the fault is, unless it is the whole file's.
    pub fn place(&self) -> Option<Place> {
        match &self.0.fault {
            Fault::Json(error) => Some(Place::Line(error.line())),
            _ => self.0.place,
        }
    }

    /// The settings, any of which may let the file be read.
    pub fn remedies(&self) -> &[Remedy] {
        &self.0.remedies
    }

    /// Sets the advice that is printed after the error's cause.
    pub(crate) fn with_hint(mut self, hint: String) -> Self {
        self.0.hint = Some(hint);
        self
    }

    /// Adds a setting that may let the file be read.
    pub(crate) fn or_give(mut self, remedy: Remedy) -> Self {
        self.0.remedies.push(remedy);
        self
    }

    /// Replaces all of the error's remedies by this one.
    pub(crate) fn with_only(mut self, remedy: Remedy) -> Self {
        self.0.remedies = vec![remedy];
        self
    }

    /// Removes the line number from a JSON error, for a text that is itself one line of a file.
    pub(crate) fn without_line(mut self) -> Self {
        if let Fault::Json(error) = &self.0.fault {
            self.0.fault = Fault::Damaged("JSON", error.to_string().replace("line 1 column", "column"));
        }
        self
    }

    /// Sets where in the file the fault is.
    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.place = Some(place);
        self
    }

    /// The error for an input that can be read in several ways. Its remedies are the `values` of a `setting` that
    /// choose among them, or the bare setting if no values are given.
    pub(crate) fn ambiguous(text: impl Into<String>, setting: Setting, values: &[&'static str]) -> Self {
        let mut error = Self::from(Fault::Ambiguous(text.into()));
        error.0.remedies.extend(values.iter().map(|&value| setting.to(value)));
        error.0.remedies.extend(values.is_empty().then(|| setting.any()));
        error
    }
}

/// Text from a file, made short and safe to print.
#[derive(Clone, Debug)]
pub(crate) struct Quoted(String);

impl Quoted {
    /// Quotes a text, cut to this many `characters` and "..." if it is longer.
    pub(crate) fn up_to(characters: usize, text: &str) -> Self {
        let mut shown: String = text.chars().take(characters).collect();
        if shown.len() < text.len() {
            shown.push_str("...");
        }
        Self(shown)
    }
}

impl From<&str> for Quoted {
    fn from(text: &str) -> Self {
        Self::up_to(100, text)
    }
}

impl fmt::Display for Quoted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() { f.write_str("nothing") } else { write!(f, "{:?}", self.0) }
    }
}

impl Fault {
    pub(crate) fn expected(expected: &'static str, found: &str) -> Self {
        Self::Expected { expected, found: found.into() }
    }

    pub(crate) fn unsupported(what: &'static str, name: &str) -> Self {
        Self::Unsupported { what, name: name.into() }
    }

    pub(crate) fn not_found(what: &'static str, name: &str, known: &str) -> Self {
        Self::NotFound { what, name: name.into(), known: known.into() }
    }

    pub(crate) fn at(self, place: Place) -> ReadError {
        ReadError::from(self).at(place)
    }

    pub(crate) fn on_line(self, line: usize) -> ReadError {
        self.at(Place::Line(line))
    }

    /// Makes an error of the fault, with a setting that may let the file be read.
    pub(crate) fn or_give(self, remedy: Remedy) -> ReadError {
        ReadError::from(self).or_give(remedy)
    }
}

impl From<Fault> for ReadError {
    fn from(fault: Fault) -> Self {
        let remedies = match fault {
            Fault::CellCount { .. } => vec![Setting::Delimiter.any()],
            Fault::NotSquare { .. } => vec![Setting::Format.to("points"), Setting::Format.to("edges")],
            Fault::MixedMarks(..) => vec![Setting::DecimalMark.any()],
            Fault::Latitude(_) => vec![Setting::LatColumn.any(), Setting::Metric.to("euclidean")],
            Fault::Longitude(_) => vec![Setting::Metric.to("euclidean")],
            _ => Vec::new(),
        };
        Self(Box::new(Details { place: None, fault, hint: None, remedies }))
    }
}

impl From<InstanceError> for ReadError {
    fn from(error: InstanceError) -> Self {
        Fault::from(error).into()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
            Self::Item(0) => f.write_str("the keys"),
            Self::Item(item) => write!(f, "item {item}"),
        }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.place.iter().try_for_each(|place| write!(f, "{place}: "))?;
        self.0.fault.fmt(f)?;
        self.0.hint.iter().try_for_each(|hint| write!(f, "; {hint}"))
    }
}

impl std::error::Error for ReadError {}
