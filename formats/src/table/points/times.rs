//! The columns of a table of stops that hold opening hours and service times.
//!
//! A heading such as `earliest` settles what its column holds, and a cell that does not fit is an error. One such as
//! `start` or `open` only suggests it, and the cells must agree.

use tspfarm_core::MAX_CONSTRAINED_CITIES;

use super::time_headings::{CLOSES, HOURS, Heading, Kind, OPENS, SERVICE};
use crate::{
    ReadError, ReadOptions, Setting,
    error::Fault,
    loaded::Warning,
    route::{
        Draft,
        hours::{self, Written},
        moment::{self, Day, Moment, Span},
    },
    table::{
        cell::{Cell, labels::folded},
        headings::words,
        records::Records,
    },
};

/// How many of a column's cells are looked at to see what it holds.
const SAMPLE_ROWS: usize = 200;

/// Words in a heading which suggest that a column holds times, whatever its cells are.
const TELLING: [&str; 10] =
    ["window", "windows", "tw", "earliest", "latest", "due", "deadline", "opens", "closes", "opening"];
/// Headings of columns of times that are known to be no rules, such as those of a route's own sheet.
const RESULTS: [&str; 8] =
    ["arrival", "wait", "departure", "lateness", "eta", "created", "updated", "timestamp"];

/// The columns of a table that hold times.
#[derive(Default)]
pub(super) struct TimeColumns {
    headings: Vec<Heading>,
    /// The columns of the windows' beginnings, which pair up with those of their ends.
    opens: Vec<usize>,
    closes: Vec<usize>,
    /// The columns whose cells hold whole windows.
    whole: Vec<usize>,
    /// The columns of the days to which the times in `opens`, `closes` and `whole` belong.
    dates: [Option<usize>; 3],
    pub(super) service: Option<usize>,
    /// Whether the options show that the user wants a route with times.
    is_wanted: bool,
}

/// The search of one table for its columns of rules.
struct Finder<'a> {
    records: &'a Records<'a>,
    headings: Vec<Heading>,
    /// The columns that have a use already.
    taken: Vec<usize>,
    /// Whether the options show that the user wants a route with times.
    is_wanted: bool,
}

/// Whether a cell holds a time of day, or a range such as `8-12`.
fn shows_time(cell: Cell) -> bool {
    let shows = |window: &Written| window.ends().any(Moment::has_clock) || window.opens != window.closes;
    cell.as_text().and_then(|text| hours::parse(text).ok()).is_some_and(|windows| windows.iter().any(shows))
}

/// Whether a cell holds a time of day, perhaps among other words, as `Mon-Fri 9:00-12:00` does.
fn mentions_clock(cell: Cell) -> bool {
    let words = cell.as_text().into_iter().flat_map(|text| text.split(' ').take(8));
    shows_clock(cell) || words.map(Cell::Text).any(shows_clock)
}

/// The date in a cell that holds nothing else.
fn date_in(cell: Cell) -> Option<Day> {
    match moment::end(cell.as_text()?) {
        Ok(Some(Moment::Date { day, clock: None, .. })) => Some(day),
        _ => None,
    }
}

/// Whether a cell holds a time of day. Phone numbers, postcodes and dates do not.
fn shows_clock(cell: Cell) -> bool {
    let text = cell.as_text().filter(|text| text.contains([':', 'm', 'M', 'h']));
    text.and_then(|text| hours::parse(text).ok())
        .is_some_and(|all| all.iter().flat_map(|it| it.ends()).any(Moment::has_clock))
}

impl Finder<'_> {
    /// Finds the columns of a kind, and marks them as taken. There are several only if their headings are alike, as
    /// `open 1` and `open 2` are. `agrees` says whether a column with a heading that is only likely holds that kind.
    fn take(
        &mut self,
        kind: &Kind,
        given: &Option<String>,
        agrees: impl Fn(&Self, usize) -> bool,
    ) -> Result<Vec<usize>, ReadError> {
        let free = (0..self.headings.len()).filter(|column| !self.taken.contains(column));
        let stem = |column: usize| self.headings.get(column).map_or("", |heading| &*heading.stem);
        let mut found: Vec<usize> = match self.records.given_for(kind.setting, given)? {
            Some(column) if stem(column).is_empty() => vec![column],
            Some(column) => {
                free.filter(|&other| other != column && stem(other) == stem(column)).chain([column]).collect()
            }
            None => {
                let holds = |column| match stem(column) {
                    stem if kind.sure.contains(&stem) => self.has_any_time(column) || agrees(self, column),
                    stem => kind.likely.contains(&stem) && agrees(self, column),
                };
                free.filter(|&column| holds(column)).collect()
            }
        };
        if let Some(&other) = found.iter().find(|&&other| stem(other) != stem(found[0])) {
            return Err(either(self.records, [found[0], other], kind.setting));
        }
        found.sort_unstable();
        self.taken.extend(&found);
        Ok(found)
    }

    /// Whether a column under a sure heading is to be read as times. "Ready" may also stand above yes and no, and "due"
    /// above amounts or the dates of invoices. So numbers and dates alone count only if the user wants a timed route.
    fn has_any_time(&self, column: usize) -> bool {
        let is_wanted = self.is_wanted || self.headings[column].unit.is_some();
        let mut cells = self.records.column(column).take(MAX_CONSTRAINED_CITIES);
        cells.any(|cell| if is_wanted { cell.shown().contains(char::is_numeric) } else { shows_time(cell) })
    }

    /// Whether a column holds one end of a window. Plain numbers do so only beside a column
    /// for the `other` end, and under a heading such as `open` or `start time`.
    fn holds_ends(&self, column: usize, other: &Kind) -> bool {
        let is_single = |cell: Cell| cell.as_text().is_none_or(|text| moment::end(text).is_ok());
        let is_telling = |it: &Heading| {
            it.says_time || it.unit.is_some() || ["open", "close", "opening", "closing"].contains(&&*it.stem)
        };
        let is_sure = |it: &Heading| [OPENS.sure, CLOSES.sure].iter().any(|sure| sure.contains(&&*it.stem));
        let is_other = |it: &Heading| {
            other.sure.contains(&&*it.stem) || other.likely.contains(&&*it.stem) && is_telling(it)
        };
        let own = &self.headings[column];
        let has_numbers = (is_sure(own) || is_telling(own)) && self.headings.iter().any(is_other);
        // For a timed route, 9.45 and 0945 under "from" and "to" are times too.
        let is_paired = self.is_wanted
            && !["min", "max"].contains(&&*own.stem)
            && self.headings.iter().any(|it| other.likely.contains(&&*it.stem));
        let may_be_clock = |cell: Cell| {
            matches!(
                moment::end(&cell.shown()),
                Ok(Some(Moment::Clock(_) | Moment::Number { as_clock: Some(_), .. }))
            )
        };
        is_mostly(self.records, column, |cell| {
            is_single(cell)
                && (shows_clock(cell)
                    || is_paired && may_be_clock(cell)
                    || has_numbers && cell.amount().is_some())
        })
    }
}

impl TimeColumns {
    /// Finds the columns of times among those that are not `used`.
    pub(super) fn find(records: &Records, used: &[usize], options: &ReadOptions) -> Result<Self, ReadError> {
        if options.route.ignore_rules {
            return Ok(Self::default());
        }
        let heading = |column| {
            let heading = Heading::of(records.heading(column));
            if records.is_in_seconds(column) { Heading { unit: Some(1.0), ..heading } } else { heading }
        };
        let headings = (0..records.width.min(2 * MAX_CONSTRAINED_CITIES)).map(heading).collect();
        let (mut finder, given) = (
            Finder { records, headings, taken: used.to_vec(), is_wanted: options.route.concerns_time() },
            &options.columns,
        );
        // Where the user has given columns of one form, those of the other are left out.
        let has_given_ends = given.opens.is_some() || given.closes.is_some();
        let (mut opens, mut closes, mut whole) = <(Vec<usize>, Vec<usize>, Vec<usize>)>::default();
        if has_given_ends || given.hours.is_none() {
            opens = finder.take(&OPENS, &given.opens, |it, column| it.holds_ends(column, &CLOSES))?;
            closes = finder.take(&CLOSES, &given.closes, |it, column| it.holds_ends(column, &OPENS))?;
        }
        if !has_given_ends || given.hours.is_some() {
            whole = finder.take(&HOURS, &given.hours, |it, column| {
                is_mostly(records, column, shows_time)
                    || it.is_wanted && records.column(column).take(SAMPLE_ROWS).any(mentions_clock)
            })?;
        }
        if let (Some(&end), Some(&whole), false) =
            (opens.iter().chain(&closes).next(), whole.first(), has_given_ends)
        {
            let [end, whole] = [end, whole].map(|column| records.column_name(column));
            let text = format!("both the columns {end} and {whole} hold hours");
            let error =
                ReadError::ambiguous(text, Setting::HoursColumn, &[]).or_give(Setting::ClosesColumn.any());
            return Err(records.blame_header(error));
        }
        let has_hours = finder.taken.len() > used.len();
        // A column of dates gives the day to a column of times with the same heading, or with none but "date" to all.
        let is_of_dates = |&column: &usize| is_mostly(records, column, |cell| date_in(cell).is_some());
        let is_called_date = |column: &usize| {
            finder.headings[*column].stem.is_empty()
                && !finder.taken.contains(column)
                && folded(records.heading(*column)).contains("date")
        };
        let shared =
            (0..finder.headings.len()).filter(|_| has_hours).filter(is_called_date).find(is_of_dates);
        let dates = [&mut opens, &mut closes, &mut whole].map(|columns| {
            let own = columns.iter().position(is_of_dates).filter(|_| !columns.iter().all(is_of_dates));
            own.map(|place| columns.remove(place)).or(shared)
        });
        let is_timed = has_hours || finder.is_wanted;
        let holds_spans = |it: &Finder, column: usize| {
            let Heading { stem, says_time, unit } = &it.headings[column];
            let is_span = |cell: Cell| moment::span(&cell.shown(), None).is_ok();
            (*says_time || unit.is_some() || is_timed && stem != "stop")
                && is_mostly(records, column, is_span)
        };
        let service = match records.given_for(SERVICE.setting, &given.service)? {
            Some(column) => Some(column),
            None => match finder.take(&SERVICE, &None, holds_spans)?[..] {
                [first, other, ..] => return Err(either(records, [first, other], SERVICE.setting)),
                ref only => only.first().copied(),
            },
        };
        Ok(Self {
            headings: finder.headings,
            opens,
            closes,
            whole,
            dates,
            service,
            is_wanted: finder.is_wanted,
        })
    }

    /// The columns of the windows, in any form.
    pub(super) fn of_windows(&self) -> Vec<usize> {
        let mut columns = [&*self.opens, &self.closes, &self.whole].concat();
        columns.extend(self.dates.iter().flatten());
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// Reads the hours and the service times, if there are any.
    pub(super) fn read(&self, records: &Records) -> Result<Option<Draft>, ReadError> {
        let (rows, of_windows) = (0..records.len(), self.of_windows());
        if of_windows.is_empty() && self.service.is_none() {
            return Ok(None);
        }
        let span = |row, column| match records.cell(row, column) {
            Cell::Number(value) if value >= 0.0 => Ok(Span::of_number(value, self.unit(column))),
            _ => parsed(records, row, column, |text| moment::span(text, self.unit(column))),
        };
        let service =
            self.service.into_iter().flat_map(|column| rows.clone().map(move |row| span(row, column)));
        let names: Vec<_> = of_windows.iter().map(|&column| records.column_name(column)).collect();
        Ok(Some(Draft {
            windows: rows.clone().map(|row| self.windows(records, row)).collect::<Result<_, _>>()?,
            service: service.collect::<Result<_, _>>()?,
            places: rows.clone().map(|row| records.place(row)).collect(),
            source: names.join(" and "),
            ..Draft::default()
        }))
    }

    /// The seconds in the unit that a column's heading names.
    fn unit(&self, column: usize) -> Option<f64> {
        self.headings.get(column)?.unit
    }

    /// A row's windows, from the columns of their two ends and from those of whole windows.
    fn windows(&self, records: &Records, row: usize) -> Result<Vec<Written>, ReadError> {
        let end = |column: Option<&usize>| {
            let Some(&column) = column else { return Ok::<_, ReadError>(None) };
            let end = match records.cell(row, column) {
                Cell::Text(_) => parsed(records, row, column, moment::end)?,
                cell => cell.number('.').filter(|number| number.is_finite()).map(Moment::number),
            };
            Ok(end.map(|end| end.in_unit(self.unit(column))))
        };
        let day = |column: Option<usize>| match column.map(|column| (column, records.cell(row, column))) {
            Some((column, cell)) if date_in(cell).is_none() && !moment::is_blank(&cell.shown()) => {
                parsed(records, row, column, |text| Err(Fault::expected("a date", text)))
            }
            dated => Ok(dated.and_then(|(_, cell)| date_in(cell))),
        };
        let [first_day, last_day, whole_day] =
            [day(self.dates[0])?, day(self.dates[1])?, day(self.dates[2])?];
        let mut windows = Vec::new();
        for pair in 0..self.opens.len().max(self.closes.len()) {
            windows.extend(
                Written::between(end(self.opens.get(pair))?, end(self.closes.get(pair))?)
                    .map(|it| it.on(first_day, last_day)),
            );
        }
        for &column in &self.whole {
            let in_unit = |end: Option<Moment>| end.map(|end| end.in_unit(self.unit(column)));
            let written = parsed(records, row, column, hours::parse)?.into_iter();
            windows.extend(written.map(|it| {
                Written { opens: in_unit(it.opens), closes: in_unit(it.closes) }.on(whole_day, whole_day)
            }));
        }
        // A stop that has only its dates is open all day.
        let all_day =
            |day: Option<Day>| day.or(whole_day).map(|day| Moment::Date { day, clock: None, zone: None });
        windows
            .extend(Written::between(all_day(first_day), all_day(last_day)).filter(|_| windows.is_empty()));
        Ok(windows)
    }

    /// Warns of the `unused` columns that seem to hold hours, or to spread the stops over several days.
    pub(super) fn doubts(&self, records: &Records, unused: &[usize]) -> Vec<Warning> {
        let doubt = |&column: &usize| {
            let (name, stem) = (records.column_name(column), &self.headings.get(column)?.stem);
            let has_word =
                |wanted: &[&str]| words(records.heading(column)).iter().any(|it| wanted.contains(&&**it));
            let is_set =
                |cell: Cell| !cell.as_text().is_some_and(moment::is_blank) && cell.amount() != Some(0.0);
            let is_likely =
                self.is_wanted && [OPENS, CLOSES, HOURS].iter().any(|kind| kind.likely.contains(&&**stem));
            let is_telling = (has_word(&TELLING) || is_likely)
                && records.column(column).take(MAX_CONSTRAINED_CITIES).any(is_set);
            if is_telling || !RESULTS.contains(&&**stem) && is_mostly(records, column, mentions_clock) {
                let text = format!("the column {name} looks like times, and the tour takes no account of it");
                let settings = [Setting::HoursColumn, Setting::ClosesColumn, Setting::ServiceColumn];
                return Some(
                    settings.into_iter().map(Setting::any).fold(Warning::new(text), Warning::or_give),
                );
            }
            let mut days = records.column(column).filter(|cell| !cell.is_empty());
            let is_of_days = !self.of_windows().is_empty() && has_word(&["date", "day", "weekday", "datum"]);
            (is_of_days && days.next().is_some_and(|first| days.any(|day| day != first))).then(|| {
                Warning::new(format!(
                    "the column {name} has several days, and the route takes no account of it"
                ))
            })
        };
        unused.iter().filter_map(doubt).take(3).collect()
    }
}

/// Reads one cell with `parse`, and gives any fault its place.
fn parsed<T>(
    records: &Records,
    row: usize,
    column: usize,
    parse: impl Fn(&str) -> Result<T, Fault>,
) -> Result<T, ReadError> {
    let hint = || format!("correct or empty that cell in the column {}", records.column_name(column));
    parse(&records.cell(row, column).shown())
        .map_err(|fault| fault.at(records.place(row)).with_hint(hint()).or_give(Setting::IgnoreRules.any()))
}

/// The error for two columns that could both be the one that a `setting` names.
fn either(records: &Records, columns: [usize; 2], setting: Setting) -> ReadError {
    let [first, other] = columns.map(|column| records.column_name(column));
    records.blame_header(ReadError::ambiguous(
        format!("either of the columns {first} and {other} may be meant"),
        setting,
        &[],
    ))
}

/// Whether most of a column's cells that are not blank pass a test.
fn is_mostly(records: &Records, column: usize, test: impl Fn(Cell) -> bool) -> bool {
    let cells = records.column(column).take(MAX_CONSTRAINED_CITIES);
    let filled = cells.filter(|cell| !cell.as_text().is_some_and(moment::is_blank)).take(SAMPLE_ROWS);
    filled.map(|cell| if test(cell) { 1 } else { -1 }).sum::<i32>() > 0
}
