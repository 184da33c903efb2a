//! A cell that is text from a file, or a typed value from a data frame.

use std::borrow::Cow;

use tspfarm_core::Point;

use super::{kinds, labels, numbers};

/// The content of a cell. An empty cell is an empty text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    Integer(i64),
    Point(&'a Point),
}

impl<'a> Cell<'a> {
    /// The cell's text, unless it has a typed value.
    #[inline]
    pub(crate) fn as_text(self) -> Option<&'a str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The cell as a label, or to quote in a message.
    #[inline]
    pub(crate) fn shown(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) => format!("{number:?}").into(),
            Self::Integer(integer) => integer.to_string().into(),
            Self::Point([x, y, _]) => format!("POINT ({x} {y})").into(),
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.as_text().is_some_and(str::is_empty)
    }

    /// Whether the cell is a number or an angle, under either decimal mark.
    pub(crate) fn is_numeric(self) -> bool {
        self.as_text().map_or(!matches!(self, Self::Point(_)), kinds::is_numeric)
    }

    /// The cell's value, if it is a plain number. `mark` is the decimal mark of a text.
    #[inline]
    pub(crate) fn number(self, mark: char) -> Option<f64> {
        match self {
            Self::Text(text) => numbers::number(text, mark),
            Self::Number(number) => Some(number),
            Self::Integer(integer) => Some(integer as f64),
            Self::Point(_) => None,
        }
    }

    /// The cell's value under whichever decimal mark fits, and without its unit.
    pub(crate) fn amount(self) -> Option<f64> {
        self.as_text().map_or_else(|| self.number('.'), kinds::amount)
    }

    /// The cell's value, if it is a whole number that is not negative, even if it is written as `7.0`.
    pub(crate) fn whole(self) -> Option<i64> {
        match self {
            Self::Text(text) => labels::whole(text),
            Self::Number(number) => {
                (number.fract() == 0.0 && (0.0..1e15).contains(&number)).then_some(number as i64)
            }
            Self::Integer(integer) => (integer >= 0).then_some(integer),
            Self::Point(_) => None,
        }
    }

    /// The cell's value, if it is an integer that is written without decimals. `7.0` gives `None`.
    pub(crate) fn integer(self) -> Option<i64> {
        match self {
            Self::Text(text) => text.parse().ok(),
            Self::Integer(integer) => Some(integer),
            _ => None,
        }
    }
}
