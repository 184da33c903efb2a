//! The settings that would change how a file is read. The command line shows them as flags, and Python as keywords.

use std::borrow::Cow;

/// Names one of the [`ReadOptions`](crate::ReadOptions), so that an error or a warning can suggest it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is a field of the options, or of their columns or route")]
pub enum Setting {
    Format,
    Metric,
    XColumn,
    YColumn,
    ZColumn,
    LatColumn,
    LonColumn,
    IdColumn,
    NameColumn,
    FromColumn,
    ToColumn,
    CostColumn,
    LonFirst,
    Labels,
    NoEdge,
    Transpose,
    Directed,
    Undirected,
    Delimiter,
    DecimalMark,
    Encoding,
    Table,
    OpensColumn,
    ClosesColumn,
    HoursColumn,
    ServiceColumn,
    AfterColumn,
    BeforeColumn,
    Speed,
    TravelTimes,
    Distances,
    Shift,
    TimeUnit,
    TravelTimeUnit,
    IgnoreRules,
}

/// A suggestion to the user: a setting, perhaps with a value, that would avoid an error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remedy {
    /// What to set.
    pub setting: Setting,
    /// What to set it to, where the reader can tell.
    pub value: Option<Cow<'static, str>>,
}

impl Setting {
    /// The setting's name in lower case, with underscores, such as `lat_column`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Format => "format",
            Self::Metric => "metric",
            Self::XColumn => "x_column",
            Self::YColumn => "y_column",
            Self::ZColumn => "z_column",
            Self::LatColumn => "lat_column",
            Self::LonColumn => "lon_column",
            Self::IdColumn => "id_column",
            Self::NameColumn => "name_column",
            Self::FromColumn => "from_column",
            Self::ToColumn => "to_column",
            Self::CostColumn => "cost_column",
            Self::LonFirst => "lon_first",
            Self::Labels => "labels",
            Self::NoEdge => "no_edge",
            Self::Transpose => "transpose",
            Self::Directed => "directed",
            Self::Undirected => "undirected",
            Self::Delimiter => "delimiter",
            Self::DecimalMark => "decimal_mark",
            Self::Encoding => "encoding",
            Self::Table => "table",
            Self::OpensColumn => "opens_column",
            Self::ClosesColumn => "closes_column",
            Self::HoursColumn => "hours_column",
            Self::ServiceColumn => "service_column",
            Self::AfterColumn => "after_column",
            Self::BeforeColumn => "before_column",
            Self::Speed => "speed",
            Self::TravelTimes => "travel_times",
            Self::Distances => "distances",
            Self::Shift => "shift",
            Self::TimeUnit => "time_unit",
            Self::TravelTimeUnit => "travel_time_unit",
            Self::IgnoreRules => "ignore_rules",
        }
    }

    /// The remedy that gives this setting a value.
    pub(crate) fn to(self, value: impl Into<Cow<'static, str>>) -> Remedy {
        Remedy { setting: self, value: Some(value.into()) }
    }

    /// Makes a suggestion, for an error or a warning, that names this setting but no value. It suits a setting that
    /// takes none, or one whose value only the user can choose.
    pub(crate) fn any(self) -> Remedy {
        Remedy { setting: self, value: None }
    }
}
