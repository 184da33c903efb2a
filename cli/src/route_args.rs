//! The flags for a route with opening hours and an order of stops.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tspfarm_core::Objective;
use tspfarm_formats::{Columns, Hours, Measure, RouteOptions, Time, TimeUnit, TravelMatrix};

use crate::{failure::Failure, input};

#[derive(clap::Args)]
#[command(next_help_heading = "Routes with hours and order")]
pub(crate) struct RouteArgs {
    /// The vehicle's speed in a straight line: km/h on the Earth, or a value such as 20mph. Elsewhere, the distance in
    /// an hour, or in one unit of times that are plain numbers
    #[arg(long, conflicts_with = "travel_times")]
    speed: Option<String>,
    /// A matrix of the travel times between the stops, such as a routing server's reply
    #[arg(long, value_name = "FILE")]
    travel_times: Option<PathBuf>,
    /// A matrix of the costs between the stops, in place of straight lines
    #[arg(long, value_name = "FILE")]
    distances: Option<PathBuf>,
    /// When the route may begin and must have ended, such as 8:00-17:00 or "from 8am"
    #[arg(long, value_name = "HOURS", allow_hyphen_values = true)]
    shift: Option<String>,
    /// How long the vehicle stays at each stop that has no service time of its own, such as 5min
    #[arg(long, value_name = "TIME")]
    service: Option<String>,
    /// What to make as small as possible [default: distance]
    #[arg(long, value_name = "WHAT", ignore_case = true, alias = "minimise")]
    minimize: Option<Minimized>,
    /// If no route is on time, give the least late one. The command still fails
    #[arg(long)]
    allow_late: bool,
    /// Drop the input's hours and precedences, and find the plain tour
    #[arg(long)]
    ignore_rules: bool,
    /// What plain numbers stand for in hours and service times
    #[arg(long, value_name = "UNIT", ignore_case = true, value_parser = time_unit())]
    time_unit: Option<TimeUnit>,
    /// What plain numbers stand for in a matrix of travel times
    #[arg(long, value_name = "UNIT", ignore_case = true, value_parser = time_unit())]
    travel_time_unit: Option<TimeUnit>,
    /// The column of hours such as 8:00-12:00
    #[arg(long, value_name = "COLUMN")]
    hours_column: Option<String>,
    /// The column of the earliest times
    #[arg(long, value_name = "COLUMN")]
    opens_column: Option<String>,
    /// The column of the latest times
    #[arg(long, value_name = "COLUMN")]
    closes_column: Option<String>,
    /// The column of service times
    #[arg(long, value_name = "COLUMN")]
    service_column: Option<String>,
    /// The column of the stops that a stop must come after, such as a delivery's pickup
    #[arg(long, value_name = "COLUMN")]
    after_column: Option<String>,
    /// The column of the stops that a stop must come before
    #[arg(long, value_name = "COLUMN")]
    before_column: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Minimized {
    /// The distance travelled; waiting is free
    Distance,
    /// The time until the route ends
    #[value(alias = "makespan")]
    Duration,
}

/// The parser of a unit of time's name.
fn time_unit() -> impl TypedValueParser<Value = TimeUnit> {
    let unit = |name: String| {
        TimeUnit::NAMED.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)).map(|it| it.1)
    };
    PossibleValuesParser::new(TimeUnit::NAMED.iter().map(|it| it.0))
        .try_map(move |name| unit(name).ok_or("no unit"))
}

impl RouteArgs {
    /// The options that the flags ask for. It reads the matrices that they name.
    pub(crate) fn options(&self) -> Result<RouteOptions, Failure> {
        let matrix = |flag: &str, path: Option<&Path>, measure| {
            let read = |path: &Path| {
                let matrix = TravelMatrix::read(input::open(path)?, measure);
                matrix
                    .map(Arc::new)
                    .map_err(|error| Failure::input(format!("{flag} {}", path.display()), error))
            };
            path.map(read).transpose()
        };
        let mut options = RouteOptions::default();
        options.travel_times = matrix("--travel-times", self.travel_times.as_deref(), Measure::Times)?;
        options.distances = matrix("--distances", self.distances.as_deref(), Measure::Distances)?;
        (options.speed, options.shift) = (self.speed.clone(), self.shift.clone().map(Hours::Text));
        options.service = self.service.iter().cloned().map(Time::Text).collect();
        (options.time_unit, options.travel_time_unit) = (self.time_unit, self.travel_time_unit);
        (options.allow_late, options.ignore_rules) = (self.allow_late, self.ignore_rules);
        options.objective = self.minimize.map(|minimized| match minimized {
            Minimized::Distance => Objective::Distance,
            Minimized::Duration => Objective::Duration,
        });
        Ok(options)
    }

    /// Sets the columns of a route's rules.
    pub(crate) fn name_columns(&self, columns: &mut Columns) {
        (columns.opens, columns.closes) = (self.opens_column.clone(), self.closes_column.clone());
        (columns.hours, columns.service) = (self.hours_column.clone(), self.service_column.clone());
        (columns.after, columns.before) = (self.after_column.clone(), self.before_column.clone());
    }
}
