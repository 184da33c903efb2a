//! A JSON value that takes little memory: an array of numbers needs only eight bytes for each.

use std::{borrow::Cow, fmt};

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::literal;
use crate::error::{Fault, Quoted};

/// A parsed JSON value, which borrows its texts from the input where it can. Booleans are the texts `true` and `false`.
#[derive(Debug)]
pub(crate) enum Node<'a> {
    Null,
    Whole(i64),
    Number(f64),
    Text(Cow<'a, str>),
    /// An array of nothing but numbers and nulls, the latter as infinity.
    Numbers(Vec<f64>),
    Array(Vec<Node<'a>>),
    Object(Vec<(Cow<'a, str>, Node<'a>)>),
}

/// Whether a text begins as JSON or a program's list does, and not as a table whose first heading is in brackets.
pub(crate) fn looks_like_json(text: &str) -> bool {
    let mut signs = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some('{'), _) | (Some('['), None | Some('[' | '{' | '"' | ']' | '-' | '0'..='9'))
    ) || literal::looks_like_literal(text)
}

/// Collects the elements of an array while it is parsed. To save memory, numbers and nulls are kept as bare floats,
/// with infinity for null, until an element of another kind or an integer beyond 2^53 comes.
#[derive(Default)]
pub(super) struct Elements<'a> {
    numbers: Vec<f64>,
    items: Vec<Node<'a>>,
}

impl<'a> Elements<'a> {
    /// The most elements that an array may have: the limit on cities, and one to spare.
    pub(super) const MAX: usize = tspfarm_core::MAX_CITIES + 1;

    pub(super) fn len(&self) -> usize {
        self.numbers.len() + self.items.len()
    }

    /// Adds an element, and returns whether the array is still within the limit.
    pub(super) fn push(&mut self, element: Node<'a>) -> bool {
        let Self { numbers, items } = self;
        match element {
            Node::Null if items.is_empty() => numbers.push(f64::INFINITY),
            Node::Number(number) if items.is_empty() => numbers.push(number),
            Node::Whole(whole) if items.is_empty() && whole.unsigned_abs() <= 1 << 53 => {
                numbers.push(whole as f64)
            }
            other => {
                items.extend(
                    numbers.drain(..).map(|x| if x.is_finite() { Node::Number(x) } else { Node::Null }),
                );
                items.push(other);
            }
        }
        self.len() <= Self::MAX
    }

    pub(super) fn into_node(self) -> Node<'a> {
        if self.items.is_empty() { Node::Numbers(self.numbers) } else { Node::Array(self.items) }
    }
}

/// The fault to report when both parsers have failed: the `strict` one of JSON, and the lenient one at the byte
/// `offset`. It is the later of the two, since one parser got past the earlier.
fn later_error(text: &str, strict: serde_json::Error, offset: usize) -> Fault {
    let (before, rest) = text.split_at(offset);
    let line = 1 + before.matches('\n').count();
    let column = offset - before.rfind('\n').map_or(0, |end| end + 1) + 1;
    if (line, column) <= (strict.line(), strict.column()) || strict.is_eof() {
        return Fault::Json(strict);
    }
    let found = Quoted::up_to(20, rest.lines().next().unwrap_or_default());
    Fault::Damaged("JSON", format!("found {found} at line {line} column {column}"))
}

impl<'a> Node<'a> {
    /// Parses JSON, or else a program's [`literal`]. Several values in a row, as in JSON Lines, become an array.
    pub(crate) fn parse(text: &'a str) -> Result<Self, Fault> {
        let values = serde_json::Deserializer::from_str(text).into_iter().take(Elements::MAX + 1);
        let mut values: Vec<Self> = match values.collect() {
            Ok(values) => values,
            Err(strict) => literal::parse(text).map_err(|offset| later_error(text, strict, offset))?,
        };
        match values.len() {
            1 => Ok(values.remove(0)),
            0..=Elements::MAX => Ok(Self::Array(values)),
            _ => Err(Fault::TooManyCells),
        }
    }

    /// An object's value, under a key in any letter case.
    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        self.fields().iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    }

    /// An object's keys and values, in the file's order. Any other value has none.
    pub(crate) fn fields(&self) -> &[(Cow<'a, str>, Self)] {
        if let Self::Object(fields) = self { fields } else { &[] }
    }

    /// An object's value under `key`, ignoring case and underscores, so that `origin_index` also finds `originIndex`.
    pub(crate) fn field(&self, key: &str) -> Option<&Self> {
        fn letters(key: &str) -> impl Iterator<Item = u8> {
            key.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
        }
        self.fields().iter().find(|(name, _)| letters(name).eq(letters(key))).map(|(_, value)| value)
    }

    /// An array's elements. The slice is empty for any other value, and for an array that is stored as
    /// [`Self::Numbers`].
    pub(crate) fn items(&self) -> &[Self] {
        if let Self::Array(items) = self { items } else { &[] }
    }

    /// The number of an array's elements, or of an object's fields.
    pub(crate) fn len(&self) -> usize {
        if let Self::Numbers(numbers) = self {
            numbers.len()
        } else {
            self.items().len() + self.fields().len()
        }
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match *self {
            Self::Whole(whole) => Some(whole as f64),
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    /// Whether the value is a number, or null for a forbidden edge.
    pub(crate) fn is_cost(&self) -> bool {
        matches!(self, Self::Whole(_) | Self::Number(_) | Self::Null)
    }

    /// Whether the value is null, zero or empty. Readers treat a key with such a value as not set.
    pub(crate) fn is_blank(&self) -> bool {
        match self {
            Self::Text(text) => text.is_empty(),
            _ => self.number().map_or(self.len() == 0, |number| number == 0.0),
        }
    }

    /// The value in a few words, for an error message.
    pub(crate) fn shown(&self) -> String {
        match self {
            Self::Numbers(numbers) => format!("{:?}", &numbers[..numbers.len().min(20)]),
            Self::Array(_) => "an array".into(),
            Self::Object(_) => "an object".into(),
            _ => self.cell().into(),
        }
    }

    /// The value as the text of a table's cell. Null gives "null", and an array or an object gives an empty cell.
    pub(crate) fn cell(&self) -> Cow<'_, str> {
        match self {
            Self::Whole(whole) => whole.to_string().into(),
            Self::Number(number) => number.to_string().into(),
            Self::Text(text) => text.as_ref().into(),
            Self::Null => "null".into(),
            _ => "".into(),
        }
    }

    /// An array's elements as cells.
    pub(crate) fn cells(&self) -> Option<Vec<Cow<'_, str>>> {
        match self {
            Self::Numbers(numbers) => Some(
                numbers
                    .iter()
                    .map(|number| if number.is_finite() { number.to_string().into() } else { "null".into() })
                    .collect(),
            ),
            Self::Array(items) => Some(items.iter().map(Self::cell).collect()),
            _ => None,
        }
    }
}

impl<'de> Deserialize<'de> for Node<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

/// Builds a [`Node`] from the events of serde's JSON parser.
struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node<'de>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<Node<'de>, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node<'de>, E> {
        Ok(Node::Text(if value { "true" } else { "false" }.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node<'de>, E> {
        Ok(Node::Whole(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node<'de>, E> {
        Ok(value.try_into().map_or_else(|_| Node::Text(value.to_string().into()), Node::Whole))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node<'de>, E> {
        Ok(Node::Number(value))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Node<'de>, E> {
        Ok(Node::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node<'de>, E> {
        Ok(Node::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<Node<'de>, A::Error> {
        let mut array = Elements::default();
        while let Some(element) = elements.next_element()? {
            if !array.push(element) {
                return Err(serde::de::Error::custom("an array is longer than the limit on cities"));
            }
        }
        Ok(array.into_node())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Node<'de>, A::Error> {
        let mut fields = Vec::new();
        while let Some((Node::Text(key), value)) = entries.next_entry()? {
            fields.push((key, value));
        }
        Ok(Node::Object(fields))
    }
}
