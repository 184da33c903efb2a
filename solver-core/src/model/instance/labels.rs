//! What the user calls each city. Everywhere else a city is its index, from 0.

use std::{collections::HashSet, fmt, hash::Hash};

use super::InstanceError;

/// What tells the cities apart in the input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Ids {
    /// The cities have no ids of their own, and are numbered 1, 2, 3 and so on.
    #[default]
    Counted,
    /// Each city has a distinct number.
    Numbers(Vec<i64>),
    /// Each city has a distinct text.
    Texts(Vec<String>),
}

/// The input's own ids and names for its cities.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels {
    /// The ids that tell the cities apart.
    pub ids: Ids,
    /// A name for each city. Names may repeat.
    pub names: Option<Vec<String>>,
}

/// One city's id or name, as it is shown to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Label<'a> {
    /// A numeric id, or the city's number counted from 1.
    Number(i64),
    /// A name, or an id that is a text.
    Text(&'a str),
}

impl Labels {
    /// The id of a city.
    pub fn id(&self, city: u32) -> Label<'_> {
        match &self.ids {
            Ids::Counted => Label::Number(i64::from(city) + 1),
            Ids::Numbers(numbers) => Label::Number(numbers[city as usize]),
            Ids::Texts(texts) => Label::Text(&texts[city as usize]),
        }
    }

    /// The name of a city, if the input has names.
    pub fn name(&self, city: u32) -> Option<&str> {
        Some(&self.names.as_ref()?[city as usize])
    }

    /// What to call a city: its name if it has one and the input has no ids, and otherwise its id.
    pub fn get(&self, city: u32) -> Label<'_> {
        match (&self.ids, self.name(city)) {
            (Ids::Counted, Some(name)) if !name.is_empty() => Label::Text(name),
            _ => self.id(city),
        }
    }

    /// Checks that there is one id and one name for each city, where there are any, and that no id repeats.
    pub(super) fn check(&self, cities: usize) -> Result<(), InstanceError> {
        fn distinct<T: Eq + Hash + fmt::Display>(ids: &[T], cities: usize) -> Result<(), InstanceError> {
            InstanceError::expect_count("ids", cities, ids.len())?;
            let mut seen = HashSet::with_capacity(cities);
            let repeated = ids.iter().find(|id| !seen.insert(*id));
            repeated.map_or(Ok(()), |id| Err(InstanceError::RepeatedId(id.to_string())))
        }
        InstanceError::expect_count("names", cities, self.names.as_ref().map_or(cities, Vec::len))?;
        match &self.ids {
            Ids::Counted => Ok(()),
            Ids::Numbers(numbers) => distinct(numbers, cities),
            Ids::Texts(texts) => distinct(texts, cities),
        }
    }
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}
