//! A tour in words, stop by stop, for whatever shows it to people.

use tspfarm_core::{Costs, Ids, Instance, Metric, Schedule, TimeFormat, Window};

/// The most windows that are shown for one stop.
const MOST_WINDOWS: usize = 4;

/// A tour with its schedule, if the instance has times.
pub struct Itinerary<'a> {
    instance: &'a Instance,
    order: &'a [u32],
    schedule: Option<Schedule>,
    format: TimeFormat,
}

/// One visit of an [`Itinerary`]. A text that does not apply, such as a wait of no time, is empty.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Stop {
    /// The stop's place in the order, from 1. The return to the depot has none.
    pub number: Option<usize>,
    /// The city's index.
    pub city: u32,
    /// The city's name, or else its id.
    pub name: String,
    /// The city's id, if the input has both ids and names.
    pub id: String,
    /// The distance from the stop before.
    pub leg: String,
    /// When the stop is open.
    pub hours: String,
    /// When the vehicle gets there. The first stop has this only if the vehicle stays there.
    pub arrival: String,
    /// How long it waits for the stop to open.
    pub wait: String,
    /// When it leaves.
    pub departure: String,
    /// How late it is.
    pub lateness: String,
}

impl Stop {
    /// The times and opening hours that apply to the stop, each after the word that labels it.
    pub(super) fn times(&self) -> impl Iterator<Item = (&str, &str)> {
        [("Arrive", &*self.arrival), ("Wait", &self.wait), ("Leave", &self.departure), ("Open", &self.hours)]
            .into_iter()
            .filter(|(_, time)| !time.is_empty())
    }
}

impl<'a> Itinerary<'a> {
    /// Follows a tour, which holds each city once.
    pub fn new(instance: &'a Instance, order: &'a [u32]) -> Self {
        let format = instance.timing().map(|timing| timing.format).unwrap_or_default();
        Self { instance, order, schedule: instance.schedule(order), format }
    }

    /// The tour's distance, rounded for people, with its unit if that is known.
    pub fn distance(&self) -> String {
        let length = || self.instance.length_of(self.order);
        self.in_words(self.schedule.as_ref().map_or_else(length, |schedule| schedule.distance))
    }

    fn in_words(&self, distance: f64) -> String {
        let is_in_km = matches!(self.instance.costs(), Costs::Points(Metric::GreatCircle | Metric::Geo, _));
        let digits = match distance.abs() {
            _ if distance.fract() == 0.0 => distance.to_string(),
            size if size >= 100.0 || is_in_km && size >= 1.0 => format!("{distance:.1}"),
            _ if is_in_km => format!("{distance:.2}"),
            _ => format!("{distance:.3e}").parse().unwrap_or(distance).to_string(),
        };
        if is_in_km { format!("{digits} km") } else { digits }
    }

    /// The tour's figures in one line: its distance, and any times.
    pub fn totals(&self) -> String {
        let distance = self.distance();
        let mut line = if distance.ends_with("km") { distance } else { format!("distance {distance}") };
        let Some(Schedule { visits, duration, lateness, .. }) = &self.schedule else { return line };
        let (begins, waiting) = (visits[0].arrival, visits.iter().map(|visit| visit.wait).sum());
        line = format!("{} to {}, {line}", self.format.moment(begins), self.moment(begins + duration));
        if waiting > 0.0 {
            line += &format!(", waiting {}", self.format.span(waiting));
        }
        if *lateness > 0.0 {
            line += &format!(", LATE by {} in all", self.format.span(*lateness));
        }
        line
    }

    /// A moment in words. On the route's first day, it has no date.
    fn moment(&self, time: f64) -> String {
        let (words, begins) =
            (self.format.moment(time), self.schedule.as_ref().map_or(0.0, |it| it.visits[0].arrival));
        match words.split_once(' ') {
            Some((date, clock)) if self.format.moment(begins).starts_with(date) => clock.into(),
            _ => words,
        }
    }

    /// A stop's windows in words, without those that are over when the route begins, or that begin long after its end.
    fn hours(&self, city: u32, schedule: &Schedule) -> String {
        let mut windows: Vec<&Window> = self
            .instance
            .timing()
            .and_then(|it| it.windows.get(city as usize))
            .into_iter()
            .flatten()
            .collect();
        windows.sort_by(|a, b| a.opens.total_cmp(&b.opens));
        let over = windows.iter().take_while(|window| window.closes < schedule.visits[0].arrival).count();
        let words = |&&Window { opens, closes }: &&Window| match closes {
            f64::INFINITY => format!("from {}", self.moment(opens)),
            _ if opens == 0.0 && self.format != TimeFormat::Number => {
                format!("until {}", self.moment(closes))
            }
            _ => format!("{}–{}", self.moment(opens), self.moment(closes)),
        };
        let shown = &windows[over.min(windows.len().saturating_sub(1))..];
        let more = (shown.len() > MOST_WINDOWS).then(|| "…".into());
        shown.iter().take(MOST_WINDOWS).map(words).chain(more).collect::<Vec<_>>().join(", ")
    }

    /// The visits in their order. A closed tour has its first city at the end again.
    pub fn stops(&self) -> Vec<Stop> {
        let (labels, n) = (self.instance.labels(), self.order.len());
        let cities: Vec<u32> = match &self.schedule {
            Some(schedule) => schedule.visits.iter().map(|visit| visit.city).collect(),
            None => [self.order, &self.order[..usize::from(!self.instance.rules().open)]].concat(),
        };
        let span = |time: f64| if time > 0.0 { self.format.span(time) } else { String::new() };
        let stop = |(place, &city): (usize, &u32)| {
            let (id, name) = (labels.id(city).to_string(), labels.name(city).filter(|name| !name.is_empty()));
            let mut stop = Stop { number: (place < n).then_some(place + 1), city, ..Stop::default() };
            stop.name = name.map_or_else(|| id.clone(), String::from);
            stop.id = if labels.ids == Ids::Counted || id == stop.name { String::new() } else { id };
            if place > 0 {
                stop.leg = self.in_words(self.instance.distance(cities[place - 1], city));
            }
            let Some(schedule) = &self.schedule else { return stop };
            let visit = schedule.visits[place];
            if place > 0 || visit.departure > visit.arrival {
                stop.arrival = self.moment(visit.arrival);
            }
            if place < n {
                stop.departure = self.moment(visit.departure);
            }
            Stop {
                hours: self.hours(city, schedule),
                wait: span(visit.wait),
                lateness: span(visit.lateness),
                ..stop
            }
        };
        cities.iter().enumerate().map(stop).collect()
    }

    /// The input's other cells for a city, each with its heading, but for the empty ones and those that hold rules.
    pub(super) fn details(&self, city: u32) -> impl Iterator<Item = (&'a str, &'a str)> + Clone {
        let details = self.instance.details().iter().filter(|detail| !detail.is_rule);
        details.map(move |it| (&*it.heading, &*it.cells[city as usize])).filter(|(_, cell)| !cell.is_empty())
    }

    /// The tour's title: the instance's name, and its number of stops or cities.
    pub(super) fn title(&self) -> String {
        let noun = if self.instance.is_constrained() || self.instance.is_on_earth() {
            ["stop", "stops"]
        } else {
            ["city", "cities"]
        };
        format!("{}: {} {}", self.instance.name(), self.order.len(), noun[usize::from(self.order.len() != 1)])
    }
}
