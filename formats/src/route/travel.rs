//! Where a route's travel times and costs come from: a speed, or a matrix in another file.

use std::{collections::HashMap, io::Read, ops::RangeInclusive};

use tspfarm_core::{
    Costs, Ids, Instance, InstanceError, Labels, MAX_MATRIX_CITIES, Matrix, Metric, TimeFormat, Travel,
};

use super::{RouteOptions, TimeUnit, moment::HOUR};
use crate::{
    Format, Loaded, ReadError, ReadOptions, Setting,
    error::{Fault, Quoted},
    loaded::Warning,
    output::display_points,
    packing,
    table::{folded, number},
};

/// The spellings of each unit of speed, with its size in km/h.
const SPEED_UNITS: [(&[&str], f64); 4] = [
    (&["km/h", "kmh", "kph"], 1.0),
    (&["mph", "mi/h"], 1.609_344),
    (&["m/s"], 3.6),
    (&["kn", "knots"], 1.852),
];

/// What a [`TravelMatrix`] holds, which picks one of the two in a routing server's reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum Measure {
    Times,
    Distances,
}

/// Distances or travel times between stops, from another source than the stops themselves.
///
/// If it has labels, its rows are found by the stops' names or ids, and it may have more. Otherwise they must be in the
/// order of the stops.
#[derive(Clone, Debug)]
pub struct TravelMatrix {
    instance: Instance,
    warnings: Vec<String>,
    /// The seconds in one of its units, if it holds times and says so.
    pub(super) unit: Option<f64>,
}

impl TravelMatrix {
    /// Reads a matrix or a list of edges, in any format.
    pub fn read(input: impl Read, measure: Measure) -> Result<Self, ReadError> {
        let (bytes, mut options) = (packing::read_bytes(input)?, ReadOptions::default());
        let words: &[&str] = if measure == Measure::Times { &["duration", "time"] } else { &["distance"] };
        let read = |options: &ReadOptions| crate::read_instance(&*bytes, "", options);
        let mut loaded = read(&options);
        let remedies = loaded.as_ref().err().map_or(&[][..], ReadError::remedies);
        let tables =
            remedies.iter().filter(|it| it.setting == Setting::Table).filter_map(|it| it.value.as_deref());
        if let Some(table) = tables.into_iter().find(|table| words.iter().any(|word| table.contains(word))) {
            options.table = Some(table.into());
            loaded = read(&options);
        }
        if !loaded.as_ref().is_ok_and(|loaded| matches!(loaded.instance.costs(), Costs::Matrix(_))) {
            loaded = read(&options.holding(Format::Matrix));
        }
        let Loaded { instance, warnings, pending, .. } = loaded?;
        Ok(Self { instance, warnings, unit: pending.seconds_per_cost })
    }

    /// Takes the distances of an instance. Its labels are used only if it `has_labels` that mean something.
    pub fn of(instance: Instance, has_labels: bool) -> Result<Self, InstanceError> {
        let instance = if has_labels { instance } else { instance.with_labels(Labels::default())? };
        Ok(Self { instance, warnings: Vec::new(), unit: None })
    }

    /// The matrix's row for each stop, and a warning if they could only be paired in order.
    fn rows(&self, stops: &Labels, n: usize) -> Result<(Vec<u32>, Option<Warning>), ReadError> {
        let (own, size) = (self.instance.labels(), self.instance.cities());
        let mut rows = HashMap::new();
        for row in (0..size as u32).filter(|_| *own != Labels::default()) {
            rows.entry(folded(&own.get(row).to_string())).and_modify(|row| *row = None).or_insert(Some(row));
        }
        let find = |label: Option<String>| *rows.get(&folded(&label?))?;
        let by_name: Vec<_> = (0..n as u32).map(|stop| find(stops.name(stop).map(String::from))).collect();
        let id = |stop| (stops.ids != Ids::Counted).then(|| stops.id(stop).to_string());
        let by_id: Vec<_> = (0..n as u32).map(|stop| find(id(stop))).collect();
        let is_counted = matches!(&own.ids, Ids::Numbers(ids) if ids.iter().zip(ids[0].clamp(0, 1)..).all(|(&id, count)| id == count));
        let best =
            [by_id, by_name].into_iter().max_by_key(|rows| rows.iter().flatten().count()).unwrap_or_default();
        match (best.iter().position(Option::is_none), best.iter().any(Option::is_some) && !is_counted) {
            (None, _) => Ok((best.into_iter().flatten().collect(), None)),
            (Some(stop), true) => {
                let stop = Quoted::from(&*stops.get(stop as u32).to_string());
                Err(Fault::Ambiguous(format!("the matrix has no row, or several, for the stop {stop}"))
                    .into())
            }
            _ if size != n => Err(InstanceError::Count {
                what: "rows in the matrix, one for each stop",
                expected: n,
                found: size,
            }
            .into()),
            _ => {
                let text = "the matrix's labels are not those of the stops, so they are paired in order";
                Ok(((0..n as u32).collect(), (!rows.is_empty() && !is_counted).then(|| Warning::new(text))))
            }
        }
    }

    /// The matrix between the `n` stops, with each value multiplied by `factor`, and the warnings about it.
    pub(crate) fn between(
        &self,
        stops: &Labels,
        n: usize,
        factor: f64,
    ) -> Result<(Matrix, Vec<Warning>), ReadError> {
        if n > MAX_MATRIX_CITIES {
            return Err(InstanceError::MatrixTooLarge(n).into());
        }
        let (rows, doubt) = self.rows(stops, n)?;
        let values = rows
            .iter()
            .flat_map(|&from| rows.iter().map(move |&to| self.instance.distance(from, to) * factor));
        let warnings = self.warnings.iter().map(|text| Warning::new(format!("in the matrix: {text}")));
        Ok((Matrix::full(n, values.collect())?, warnings.chain(doubt).collect()))
    }

    /// Warns if the matrix does not grow with the straight distances between the stops. Its rows are then probably in
    /// another order, as they are once a table has been sorted.
    fn misfit(&self, stops: &Instance) -> Option<Warning> {
        /// How many stops are compared, and the fewest that tell anything.
        const STOPS: RangeInclusive<usize> = 6..=40;
        /// The least share of triples in which the nearer of two stops is also the cheaper. By chance it is a half.
        const LEAST_AGREEMENT: f64 = 0.65;
        let (rows, _) = self.rows(stops.labels(), stops.cities()).ok()?;
        let n = rows.len().min(*STOPS.end()) as u32;
        let triples = (0..n)
            .flat_map(|a| (0..n).flat_map(move |b| (0..b).map(move |c| [a, b, c])))
            .filter(|[a, b, c]| a != b && a != c);
        let own = |from: u32, to: u32| self.instance.distance(rows[from as usize], rows[to as usize]);
        let signs =
            triples.map(|[a, b, c]| (stops.distance(a, b) - stops.distance(a, c)) * (own(a, b) - own(a, c)));
        let signs: Vec<f64> = signs.filter(|sign| sign.is_normal()).collect();
        let is_unlike =
            (signs.iter().filter(|&&sign| sign > 0.0).count() as f64) < LEAST_AGREEMENT * signs.len() as f64;
        let text = "the matrix does not fit the stops' coordinates, so its rows may be in another order";
        (is_unlike && STOPS.contains(&(n as usize)) && matches!(stops.costs(), Costs::Points(..)))
            .then(|| Warning::new(text))
    }

    /// Gives the stops this matrix as their costs. Their coordinates stay, for maps.
    pub(super) fn make_costs_of(&self, loaded: Loaded) -> Result<Loaded, ReadError> {
        let stops = &loaded.instance;
        let (matrix, mut warnings) = self.between(stops.labels(), stops.cities(), 1.0)?;
        warnings.extend(self.misfit(stops));
        let mut instance = Instance::new(stops.name(), Costs::Matrix(matrix))?
            .with_description(stops.description())
            .with_labels(stops.labels().clone())?
            .with_details(stops.details().to_vec())?
            .with_rules(stops.rules().clone())?
            .with_precedences(stops.precedences().to_vec())?;
        instance = match display_points(stops) {
            Some(points) if stops.is_on_earth() => instance.with_locations(points)?,
            Some(points) => instance.with_display(points)?,
            None => instance,
        };
        if let Some(timing) = stops.timing() {
            instance = instance.with_timing(timing.clone())?;
        }
        loaded.note("costs from the matrix").warn(warnings).map(|_| Ok(instance))
    }

    /// This matrix as the stops' travel times, in seconds unless the `format` of the other times is plain numbers.
    pub(super) fn make_times_of(
        &self,
        loaded: Loaded,
        format: TimeFormat,
        options: &RouteOptions,
    ) -> Result<(Travel, Loaded), ReadError> {
        let factor = factor(self.unit, format, options)?;
        let (times, mut warnings) =
            self.between(loaded.instance.labels(), loaded.instance.cities(), factor)?;
        warnings.extend(self.misfit(&loaded.instance));
        Ok((Travel::Matrix(times), loaded.warn(warnings)))
    }
}

/// The travel times of an instance whose costs are a matrix of them, for other times of this `format`. `own_unit` is the
/// seconds in one of the matrix's units, if it says.
pub(super) fn of_costs(
    own_unit: Option<f64>,
    format: TimeFormat,
    options: &RouteOptions,
) -> Result<Travel, ReadError> {
    let unit = factor(own_unit, format, options).map_err(|error| error.or_give(Setting::Speed.any()))?;
    Ok(if unit == 1.0 { Travel::Distances } else { Travel::Speed(1.0 / unit) })
}

/// What a matrix's travel times must be multiplied by, to be in the unit of other times of this `format`.
fn factor(own_unit: Option<f64>, format: TimeFormat, options: &RouteOptions) -> Result<f64, ReadError> {
    let [given, general] =
        [options.travel_time_unit, options.time_unit].map(|unit| unit.map(TimeUnit::seconds));
    let unknown = || {
        ReadError::ambiguous(
            "the travel times have no unit",
            Setting::TravelTimeUnit,
            &["seconds", "minutes", "hours"],
        )
    };
    if format == TimeFormat::Number { Ok(1.0) } else { given.or(own_unit).or(general).ok_or_else(unknown) }
}

/// How many units of an instance's distances make a kilometre, if it is on the Earth. A matrix there is in metres if its
/// values are about a thousand times the kilometres between its stops, and otherwise its unit is not known.
fn units_per_km(instance: &Instance) -> Option<f64> {
    /// The metres of road for each kilometre in a straight line.
    const ROAD_METRES: RangeInclusive<f64> = 900.0..=3200.0;
    if let Costs::Points(metric, _) = instance.costs() {
        return metric.is_geographic().then_some(if *metric == Metric::Geom { 1000.0 } else { 1.0 });
    }
    let points = instance
        .display()
        .filter(|_| instance.is_on_earth())?
        .iter()
        .map(|&[east, north, _]| [north, east, 0.0]);
    let straight = Instance::new("", Costs::Points(Metric::GreatCircle, points.collect())).ok()?;
    let order = straight.own_order();
    let legs = straight.legs(&order).map(|(a, b)| instance.distance(a, b) / straight.distance(a, b));
    let mut ratios: Vec<f64> = legs.filter(|ratio| ratio.is_finite()).collect();
    ratios.sort_unstable_by(f64::total_cmp);
    ROAD_METRES.contains(ratios.get(ratios.len() / 2)?).then_some(1000.0)
}

/// The travel times of a speed as the user wrote it, for other times of this `format`.
pub(super) fn at_speed(text: &str, instance: &Instance, format: TimeFormat) -> Result<Travel, ReadError> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| c.is_alphabetic() && c != 'e').unwrap_or(text.len()));
    let size =
        SPEED_UNITS.iter().find(|(words, _)| words.contains(&&*unit.trim().to_lowercase())).map(|it| it.1);
    let value =
        number(digits.trim(), '.').or_else(|| number(digits.trim(), ',')).filter(|&value| value > 0.0);
    let value = value.filter(|_| unit.is_empty() || size.is_some());
    let value =
        value.ok_or_else(|| Fault::expected("a speed above 0, such as 30, 30 km/h or 20 mph", text))?;
    let per_km = units_per_km(instance).filter(|_| format != TimeFormat::Number);
    if size.is_some() && per_km.is_none() {
        let error =
            ReadError::from(Fault::Inapplicable("a unit of speed", "distances or times that have no unit"));
        return Err(error.with_hint(
            "give a plain number, which is the distance in an hour or in one unit of time".into(),
        ));
    }
    let speed = value * size.unwrap_or(1.0) * per_km.unwrap_or(1.0)
        / if format == TimeFormat::Number { 1.0 } else { HOUR };
    Ok(if speed == 1.0 { Travel::Distances } else { Travel::Speed(speed) })
}

/// The error for a route that needs travel times and has none. `source` says where its hours are, if that is known.
pub(super) fn missing(source: &str, instance: &Instance) -> ReadError {
    let subject = if source.is_empty() {
        "a route with times".into()
    } else {
        format!("keeping the hours in {source}")
    };
    let text = format!("{subject} needs travel times, from a speed or a matrix");
    let speed = if instance.is_on_earth() { Setting::Speed.to("KM_PER_HOUR") } else { Setting::Speed.any() };
    let error = Fault::Ambiguous(text).or_give(speed).or_give(Setting::TravelTimes.any());
    if source.is_empty() { error } else { error.or_give(Setting::IgnoreRules.any()) }
}
