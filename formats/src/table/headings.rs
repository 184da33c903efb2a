//! Recognises from a column's heading what the column holds: a coordinate, an id, a name, an edge's end or a cost.

use super::cell::labels::folded;
use crate::{Place, ReadError, Setting, error::Fault};

/// A meaning that a column may have, such as latitude or cost, with the headings that show it.
pub(super) struct Role {
    /// The setting with which the user names the column.
    pub(super) setting: Setting,
    /// Whole headings that name the role, without spaces and underscores. The surest comes first.
    headings: &'static [&'static str],
    /// Words that name the role anywhere within a heading.
    words: &'static [&'static str],
}

const fn role(setting: Setting, headings: &'static [&'static str], words: &'static [&'static str]) -> Role {
    Role { setting, headings, words }
}

pub(super) const X: Role = role(
    Setting::XColumn,
    &["x", "xcoord", "xcoordinate", "coordx", "posx", "xpos", "east"],
    &["x", "easting"],
);
pub(super) const Y: Role = role(
    Setting::YColumn,
    &["y", "ycoord", "ycoordinate", "coordy", "posy", "ypos", "north"],
    &["y", "northing"],
);
pub(super) const Z: Role =
    role(Setting::ZColumn, &["z", "zcoord", "zcoordinate", "coordz", "posz", "zpos"], &["z"]);
pub(super) const LATITUDE: Role = role(
    Setting::LatColumn,
    &[
        "lat",
        "latitude",
        "breite",
        "breitengrad",
        "latitud",
        "latitudine",
        "decimallatitude",
        "gpslat",
        "gpslatitude",
        "latd",
        "latdeg",
        "latdegrees",
        "latitudedegrees",
    ],
    &["lat", "latitude", "latitud", "breitengrad"],
);
pub(super) const LONGITUDE: Role = role(
    Setting::LonColumn,
    &[
        "lon",
        "lng",
        "long",
        "longitude",
        "länge",
        "längengrad",
        "longitud",
        "longitudine",
        "decimallongitude",
        "gpslon",
        "gpslong",
        "gpslongitude",
        "laenge",
        "lond",
        "longd",
        "londeg",
        "longdeg",
        "lngdeg",
        "londegrees",
        "longitudedegrees",
    ],
    &["lon", "lng", "long", "longitude", "longitud", "längengrad"],
);
/// The role of the column of the cities' ids.
pub(super) const ID: Role = role(
    Setting::IdColumn,
    &["id", "nodeid", "cityid", "stopid", "pointid", "node", "no", "nr", "number", "index", "#"],
    &[],
);
/// The role of a column whose heading, such as `site` or `code`, only suggests ids. The column is taken for the ids
/// only if it holds distinct whole numbers.
pub(super) const LIKELY_ID: Role = role(
    Setting::IdColumn,
    &[
        "vertex", "point", "site", "station", "customer", "fid", "objectid", "idx", "key", "code", "num",
        "i", "n",
    ],
    &["id", "no", "nr", "number"],
);
/// The role of the column of the cities' names.
pub(super) const NAME: Role = role(
    Setting::NameColumn,
    &["name", "label", "city", "town", "place", "location", "stop", "title", "address"],
    &["name"],
);
/// The role of the column of the city that an edge leaves.
#[rustfmt::skip]
pub(super) const FROM: Role = role(
    Setting::FromColumn,
    &["from", "source", "origin", "src", "start", "tail", "u", "i", "node1", "city1", "var1", "level0", "fromid",
      "sourceid", "originid", "inputid", "fromnode", "von"],
    &["from", "source", "origin", "orig", "src", "start"],
);
/// The role of the column of the city that an edge reaches.
#[rustfmt::skip]
pub(super) const TO: Role = role(
    Setting::ToColumn,
    &["to", "target", "destination", "dest", "dst", "end", "head", "v", "j", "node2", "city2", "var2", "level1", "toid",
      "targetid", "destinationid", "tonode", "nach"],
    &["to", "target", "destination", "dest", "dst", "end"],
);
/// The role of the column of an edge's cost. It is recognised only by words within a heading, none of which is
/// preferred to another, so a table with both `km` and `minutes` is ambiguous.
#[rustfmt::skip]
pub(super) const COST: Role = role(
    Setting::CostColumn,
    &[],
    &["cost", "costs", "weight", "distance", "distances", "dist", "length", "duration", "durations", "time", "km", "miles",
      "meters", "metres", "minutes", "seconds", "hours", "price", "fare", "value", "w", "d"],
);

/// Words in a heading which show that the column is about a fleet or its capacity, which are not supported.
const FLEET_WORDS: [&str; 3] = ["capacity", "vehicle", "vehicles"];

/// Words in a heading which show that the column holds a figure about each city, such as its demand or population.
#[rustfmt::skip]
const FIGURE_WORDS: [&str; 16] = [
    "total", "sum", "average", "mean", "min", "max", "demand", "population", "pop", "quantity", "qty", "amount", "load",
    "weight", "value", "elevation",
];

/// Only this many columns are searched for a role. A wider table is a matrix.
const SEARCHED_COLUMNS: usize = 1000;

/// The headings of a table's columns. A column with no heading has an empty one.
#[derive(Clone)]
pub(super) struct Headings {
    texts: Vec<String>,
    /// The [`words`] of each heading.
    words: Vec<Vec<String>>,
    /// Where the header is, unless the headings are those of a frame.
    place: Option<Place>,
}

impl Headings {
    pub(super) fn new(texts: impl IntoIterator<Item: Into<String>>, place: Option<Place>) -> Self {
        let texts: Vec<String> = texts.into_iter().map(Into::into).collect();
        Self { words: texts.iter().take(SEARCHED_COLUMNS).map(|text| words(text)).collect(), texts, place }
    }

    pub(super) fn len(&self) -> usize {
        self.texts.len()
    }

    pub(super) fn get(&self, column: usize) -> &str {
        self.texts.get(column).map_or("", String::as_str)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        self.texts.iter().map(String::as_str)
    }

    pub(super) fn words(&self, column: usize) -> &[String] {
        self.words.get(column).map_or(&[], Vec::as_slice)
    }

    /// Whether any of these words is in a column's heading.
    pub(super) fn has_word(&self, column: usize, wanted: &[&str]) -> bool {
        self.words(column).iter().any(|word| wanted.contains(&word.as_str()))
    }

    /// The first headings, to quote in a message.
    pub(super) fn shown(&self) -> String {
        self.iter().take(12).collect::<Vec<_>>().join(", ")
    }

    /// Marks an error as being in the header's row, if that row's place in the file is known.
    pub(super) fn blame(&self, error: ReadError) -> ReadError {
        self.place.into_iter().fold(error, ReadError::at)
    }

    /// Finds the columns whose headings name a role. The role's exact headings, such as `id`, are tried first, in their
    /// order. If none occurs, it gives all columns whose heading contains one of the role's words.
    pub(super) fn of(&self, role: &Role) -> Vec<usize> {
        let columns = || 0..self.words.len();
        let is_called = |column: usize, name: &str| {
            self.words[column].iter().try_fold(name, |rest, word| rest.strip_prefix(word.as_str()))
                == Some("")
        };
        let called = |name: &&str| columns().filter(|&column| is_called(column, name)).collect::<Vec<_>>();
        let by_word = || columns().filter(|&column| self.has_word(column, role.words)).collect();
        role.headings.iter().map(called).find(|found| !found.is_empty()).unwrap_or_else(by_word)
    }

    /// The first column of each of two roles, if both occur and do not just share one heading, such as `lat/lon`.
    pub(super) fn pair(&self, [first, second]: [&Role; 2]) -> Option<[usize; 2]> {
        let (first, second) = (self.of(first), self.of(second));
        Some([*first.first()?, *second.first()?]).filter(|_| first != second)
    }

    /// The columns of x and y, or else of latitude and longitude.
    pub(super) fn coordinates(&self) -> Option<[usize; 2]> {
        self.pair([&X, &Y]).or_else(|| self.pair([&LATITUDE, &LONGITUDE]))
    }

    /// The columns of an edge's two ends. Headings such as `start_time` and `from_lat` name no end.
    pub(super) fn ends(&self) -> Option<[usize; 2]> {
        let other = [&X, &Y, &LATITUDE, &LONGITUDE, &COST].map(|role| self.of(role));
        let end =
            |role| self.of(role).into_iter().find(|column| !other.iter().any(|all| all.contains(column)));
        // A table of places may have columns called "start" and "end". A table of legs has each coordinate twice.
        let is_repeated =
            |columns: &Vec<usize>| columns.iter().any(|&other| self.get(other) != self.get(columns[0]));
        let is_of_places = self.coordinates().is_some() && !other[..4].iter().any(is_repeated);
        Some([end(&FROM)?, end(&TO)?]).filter(|[from, to]| from != to && !is_of_places)
    }

    /// Whether a column measures something about each city, and so holds neither ids nor the costs to a city.
    pub(super) fn is_figure(&self, column: usize) -> bool {
        self.has_word(column, &FIGURE_WORDS)
    }

    /// Whether a column is about several vehicles or their capacity.
    pub(super) fn is_of_fleet(&self, column: usize) -> bool {
        self.has_word(column, &FLEET_WORDS)
    }
}

/// Finds the column that the user `given` for a setting, by its heading or by its number from 1.
pub(super) fn given_column(
    setting: Setting,
    given: &str,
    headings: Option<&Headings>,
    width: usize,
) -> Result<usize, ReadError> {
    let by_heading = |headings: &Headings| {
        let exactly = headings.iter().position(|heading| heading == given);
        exactly.or_else(|| headings.iter().position(|heading| folded(heading) == folded(given)))
    };
    let by_number = || given.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
    headings.and_then(by_heading).or_else(|| Some(by_number()? - 1)).ok_or_else(|| {
        let known = headings.map_or(format!("1 to {width}"), Headings::shown);
        Fault::not_found("column", given, &known).or_give(setting.any())
    })
}

/// Splits a heading into words in lower case. A unit in brackets is dropped.
pub(super) fn words(heading: &str) -> Vec<String> {
    let bare = heading.split(['(', '[']).next().unwrap_or_default();
    let words = bare.split(|c: char| !c.is_alphanumeric() && c != '#');
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}
