//! The flags that settle how a file is read.

use clap::ValueEnum;
use tspfarm_core::Metric;
use tspfarm_formats::{Format, LabelSides, ReadOptions, Remedy};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the input (rarely needed; an error names the one that is)")]
pub(crate) struct ReadArgs {
    /// What the file holds
    #[arg(long, ignore_case = true)]
    format: Option<FormatName>,
    /// The distance between points [default: great-circle for latitude and longitude, and otherwise euclidean]
    #[arg(long, ignore_case = true)]
    metric: Option<MetricName>,
    /// The column of x: its heading, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    x_column: Option<String>,
    /// The column of y
    #[arg(long, value_name = "COLUMN")]
    y_column: Option<String>,
    /// The column of z
    #[arg(long, value_name = "COLUMN")]
    z_column: Option<String>,
    /// The column of latitude
    #[arg(long, value_name = "COLUMN")]
    lat_column: Option<String>,
    /// The column of longitude
    #[arg(long, value_name = "COLUMN")]
    lon_column: Option<String>,
    /// The column of ids, which must be distinct
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
    /// The column of names
    #[arg(long, value_name = "COLUMN")]
    name_column: Option<String>,
    /// The column of the city that an edge leaves
    #[arg(long, value_name = "COLUMN")]
    from_column: Option<String>,
    /// The column of the city that an edge reaches
    #[arg(long, value_name = "COLUMN")]
    to_column: Option<String>,
    /// The column of an edge's cost
    #[arg(long, value_name = "COLUMN")]
    cost_column: Option<String>,
    /// Longitude comes before latitude, where nothing in the file says
    #[arg(long)]
    lon_first: bool,
    /// Where a matrix has labels. For other tables, top or none says whether there is a header
    #[arg(long, value_name = "SIDES", ignore_case = true)]
    labels: Option<Sides>,
    /// What stands for a forbidden edge, such as 0, -1 or blank
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    no_edge: Option<String>,
    /// A matrix's columns, and not its rows, hold the costs from a city
    #[arg(long)]
    transpose: bool,
    /// Each edge serves only the direction that is given, and no matrix is mirrored
    #[arg(long)]
    directed: bool,
    /// Each edge serves both directions
    #[arg(long, conflicts_with = "directed")]
    undirected: bool,
    /// A workbook's sheet, or a JSON object's key, such as durations
    #[arg(long, value_name = "NAME", alias = "sheet")]
    table: Option<String>,
    /// What separates cells: one character, tab or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// Whether 1,234 is about one (comma) or about a thousand (point)
    #[arg(long, value_name = "MARK", ignore_case = true)]
    decimal_mark: Option<Mark>,
    /// The text's encoding, such as windows-1250 [default: UTF-8, UTF-16, or else what the letters suggest]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Tsplib,
    Points,
    Matrix,
    Edges,
}

#[derive(Clone, Copy, ValueEnum)]
enum Sides {
    Both,
    Top,
    Left,
    None,
}

#[derive(Clone, Copy, ValueEnum)]
enum MetricName {
    Euclidean,
    Manhattan,
    Chebyshev,
    GreatCircle,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

/// Parses the value of `--delimiter`.
fn delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] => Ok(byte),
        _ => Err("expected one ASCII character, tab or space".into()),
    }
}

impl ReadArgs {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.format.map(|format| match format {
            FormatName::Tsplib => Format::Tsplib,
            FormatName::Points => Format::Points,
            FormatName::Matrix => Format::Matrix,
            FormatName::Edges => Format::Edges,
        });
        options.labels = self.labels.map(|sides| match sides {
            Sides::Both => LabelSides::Both,
            Sides::Top => LabelSides::Top,
            Sides::Left => LabelSides::Left,
            Sides::None => LabelSides::None,
        });
        (options.no_edge, options.transpose, options.lon_first) =
            (self.no_edge.clone(), self.transpose, self.lon_first);
        options.directed = (self.directed || self.undirected).then_some(self.directed);
        options.metric = self.metric.map(|metric| match metric {
            MetricName::Euclidean => Metric::Euclidean,
            MetricName::Manhattan => Metric::Manhattan,
            MetricName::Chebyshev => Metric::Chebyshev,
            MetricName::GreatCircle => Metric::GreatCircle,
        });
        options.decimal_mark =
            self.decimal_mark.map(|mark| if matches!(mark, Mark::Point) { '.' } else { ',' });
        (options.delimiter, options.encoding, options.table) =
            (self.delimiter, self.encoding.clone(), self.table.clone());
        let columns = &mut options.columns;
        (columns.x, columns.y, columns.z) =
            (self.x_column.clone(), self.y_column.clone(), self.z_column.clone());
        (columns.latitude, columns.longitude) = (self.lat_column.clone(), self.lon_column.clone());
        (columns.id, columns.name) = (self.id_column.clone(), self.name_column.clone());
        (columns.from, columns.to, columns.cost) =
            (self.from_column.clone(), self.to_column.clone(), self.cost_column.clone());
        options
    }
}

/// Appends `advice` and the remedies, as flags, to an error or a warning: "...; give --labels both or --labels none".
pub(crate) fn with_flags(text: &str, advice: &str, remedies: &[Remedy]) -> String {
    let flag = |remedy: &Remedy| {
        let flag = format!("--{}", remedy.setting.name().replace('_', "-"));
        remedy.value.iter().fold(flag, |flag, value| format!("{flag} {value}"))
    };
    let flags = remedies.iter().map(flag).collect::<Vec<_>>().join(" or ");
    if flags.is_empty() { text.into() } else { format!("{text}; {advice} {flags}") }
}
