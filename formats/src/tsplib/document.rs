//! The syntax of a TSPLIB file: `KEY: value` lines, and sections of numbers.

use super::keywords;
use crate::{ReadError, error::Fault};

/// The keys that are read from a TSPLIB file. Others are kept in [`Document::other_keys`].
const KEYS: [&str; 7] =
    ["NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_DATA_FORMAT"];
/// The sections that are read from a TSPLIB file. An instance with any other is refused.
const SECTIONS: [&str; 10] = [
    "EDGE_DATA_SECTION",
    "NODE_COORD_SECTION",
    "EDGE_WEIGHT_SECTION",
    "DISPLAY_DATA_SECTION",
    "FIXED_EDGES_SECTION",
    "TOUR_SECTION",
    "DEPOT_SECTION",
    "TIME_WINDOW_SECTION",
    "SERVICE_TIME_SECTION",
    "PICKUP_AND_DELIVERY_SECTION",
];

/// A TSPLIB file, split into its keys and sections but not yet interpreted.
#[derive(Default)]
pub(super) struct Document<'a> {
    /// Each of the [`KEYS`] that the file has, with its value and its line.
    keys: Vec<(&'static str, &'a str, usize)>,
    /// All other keys, each with its value and its line.
    pub(super) other_keys: Vec<(&'a str, &'a str, usize)>,
    sections: Vec<Section<'a>>,
    /// The name and the line of the first section that is not one of the [`SECTIONS`].
    unknown_section: Option<(&'a str, usize)>,
    /// The text after `EOF`.
    pub(super) rest: &'a str,
}

/// One section of a TSPLIB file, such as `NODE_COORD_SECTION`, with its text still unparsed.
pub(super) struct Section<'a> {
    pub(super) name: &'static str,
    /// The line that holds the section's name.
    pub(super) line: usize,
    /// The section's text, from just after its name.
    body: &'a str,
}

/// Whether a key or section of TSPLIB begins one of the first lines, in a way that a table's header would not.
pub(crate) fn looks_like_tsplib(text: &str) -> bool {
    text.lines().take(200).any(|line| {
        let (word, rest) = split_keyword(line.trim());
        known(&SECTIONS, word).is_some()
            || (known(&KEYS[2..], word).is_some()
                && rest.trim_start().starts_with(':')
                && !rest.contains([',', ';']))
    })
}

/// Splits a line into the keyword that it begins with, which may be empty, and the rest.
fn split_keyword(line: &str) -> (&str, &str) {
    line.split_at(line.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(line.len()))
}

/// The one of the `names` that a word spells, in any letter case.
fn known(names: &[&'static str], word: &str) -> Option<&'static str> {
    names.iter().copied().find(|name| name.eq_ignore_ascii_case(word))
}

impl<'a> Document<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Self, ReadError> {
        let mut document = Self::default();
        // While a section is being read, this is where its body starts, or `Some(None)` if the section is unknown.
        let mut open: Option<Option<usize>> = None;
        let mut offset = 0;
        for (raw, line) in text.split_inclusive('\n').zip(1..) {
            let (start, trimmed) = (offset, raw.trim());
            offset += raw.len();
            let (word, rest) = split_keyword(trimmed);
            // TSPLIB's own instance alb4000 leaves out the ending `_SECTION`.
            let word = if word == "FIXED_EDGES" { "FIXED_EDGES_SECTION" } else { word };
            let is_word = word.starts_with(|c: char| c.is_ascii_alphabetic());
            if trimmed.is_empty() || trimmed.starts_with('#') || (open.is_some() && !is_word) {
                continue;
            }
            let is_section = word.len() > 8 && word[word.len() - 8..].eq_ignore_ascii_case("_SECTION");
            let is_end = word.eq_ignore_ascii_case("EOF");
            let has_colon = is_word && rest.trim_start().starts_with(':');
            if !(is_section
                || is_end
                || has_colon
                || known(&KEYS, word).is_some()
                || keywords::is_restriction(word))
            {
                // Stray text within a section is reported when that section is read. A title above the keys is
                // harmless.
                match open {
                    None if !is_word
                        && trimmed.starts_with(|c: char| c.is_ascii_digit())
                        && !document.keys.is_empty() =>
                    {
                        return Err(
                            Fault::expected("a section's name before the numbers", trimmed).on_line(line)
                        );
                    }
                    _ => continue,
                }
            }
            if let (Some(Some(from)), Some(section)) = (open.take(), document.sections.last_mut()) {
                section.body = &text[from..start];
            }
            let value = rest.trim_start().strip_prefix([':', '=']).unwrap_or(rest).trim_start();
            if is_end {
                document.rest = &text[offset..];
                break;
            } else if let Some(name) = known(&SECTIONS, word) {
                if document.section(name).is_some() {
                    return Err(Fault::Twice(name).on_line(line));
                }
                let from = start + raw.trim_end().len() - value.len();
                document.sections.push(Section { name, line, body: &text[from..] });
                open = Some(Some(from));
            } else if is_section {
                document.unknown_section.get_or_insert((word, line));
                open = Some(None);
            } else if let Some(key) = known(&KEYS, word).filter(|&key| key != "COMMENT" && !value.is_empty())
            {
                match document.value(key) {
                    None => document.keys.push((key, value, line)),
                    Some((first, _)) if first == value || key == "NAME" => {}
                    Some(_) => return Err(Fault::Twice(key).on_line(line)),
                }
            } else if known(&KEYS, word).is_none() {
                document.other_keys.push((word, value, line));
            }
        }
        Ok(document)
    }

    /// A key's value, and its line.
    pub(super) fn value(&self, key: &str) -> Option<(&'a str, usize)> {
        self.keys.iter().find(|(name, ..)| *name == key).map(|&(_, value, line)| (value, line))
    }

    /// The first word of a key's value, in capitals, and its line.
    pub(super) fn word(&self, key: &str) -> Option<(String, usize)> {
        let (value, line) = self.value(key)?;
        Some((value.split_whitespace().next()?.to_ascii_uppercase(), line))
    }

    pub(super) fn section(&self, name: &str) -> Option<&Section<'a>> {
        self.sections.iter().find(|section| section.name == name)
    }

    /// Fails if there is an unknown section. Such sections hold demands, prizes and the like.
    pub(super) fn refuse_unknown_sections(&self) -> Result<(), ReadError> {
        match self.unknown_section {
            Some((name, line)) => Err(Fault::unsupported("section", name).on_line(line)),
            None => Ok(()),
        }
    }
}

impl<'a> Section<'a> {
    /// The lines that hold something, trimmed, with their numbers.
    pub(super) fn lines(&self) -> impl Iterator<Item = (&'a str, usize)> + use<'a> {
        let numbered = self.body.lines().map(str::trim).zip(self.line..);
        numbered.filter(|(text, _)| !text.is_empty() && !text.starts_with('#'))
    }

    /// The section's words, each with the number of its line.
    pub(super) fn words(&self) -> impl Iterator<Item = (&'a str, usize)> + use<'a> {
        self.lines().flat_map(|(text, line)| text.split_whitespace().map(move |word| (word, line)))
    }

    /// Fails if the section goes on after the `-1` that ends its list, because the rest would be lost.
    pub(super) fn refuse_second_list(&self) -> Result<(), ReadError> {
        match self.words().skip_while(|(word, _)| *word != "-1").find(|(word, _)| *word != "-1") {
            Some((word, line)) => {
                Err(Fault::expected("nothing after the -1 that ends the list", word).on_line(line))
            }
            None => Ok(()),
        }
    }

    /// The words before the `-1` that ends a list.
    pub(super) fn words_to_terminator(&self) -> impl Iterator<Item = (&'a str, usize)> + use<'a> {
        self.words().take_while(|(word, _)| *word != "-1")
    }
}
