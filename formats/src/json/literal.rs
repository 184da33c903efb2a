//! A lenient parser for data that is nearly JSON: lists as programs print them, or as they stand in source code.
//!
//! | Beyond JSON | Example |
//! |---|---|
//! | Last commas, and comments | `[1, 2,]  # km` |
//! | Tuples, and the braces of C | `[(1, 2)]`, `{{0, 1}, {1, 0}}` |
//! | Other quotes, and bare keys | `{'a': 1, b: 2}` |
//! | The words of Python | `None`, `inf`, `Infinity`, `NaN` |
//! | A name, and calls around the data | `d = np.array([[0, 1.], [1., 0]], dtype=float)` |
//! | No commas at all, as NumPy prints | `[[0 1] [1 0]]` |
//!
//! Nothing is evaluated. Any other code is an error.

use super::node::{Elements, Node};

/// How deep brackets and calls may be nested, which keeps the recursion within the stack.
const MAX_DEPTH: usize = 100;
/// The functions that may be called around the data, as in `np.array(...)`. They only change its type, so the parser
/// reads their argument in their place.
#[rustfmt::skip]
const CASTS: [&str; 12] =
    ["array", "asarray", "matrix", "tensor", "list", "tuple", "float", "float32", "float64", "int", "int32", "int64"];

/// A recursive-descent parser of one text's literals.
struct Parser<'a> {
    /// The text that is still to be read.
    rest: &'a str,
    /// Whether items must be separated by commas, which is so if the text has any.
    needs_commas: bool,
    /// Whether the text may be only the beginning of a file, so that a list that breaks off yields its items so far.
    may_be_cut: bool,
}

/// Skips white space and comments.
fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        if !text.starts_with('#') && !text.starts_with("//") {
            return text;
        }
        text = &text[text.find('\n').unwrap_or(text.len())..];
    }
}

/// Skips what stands before a text's data: comments, and the `name =` of an assignment.
fn body(text: &str) -> &str {
    let text = skip_blanks(text);
    let is_of_name = |c: char| c.is_alphanumeric() || " _.:[]\"'".contains(c);
    let after_name = text.trim_start_matches(is_of_name).strip_prefix('=');
    after_name.filter(|_| text.starts_with(char::is_alphabetic)).map_or(text, skip_blanks)
}

/// Splits off a number or a name, such as `-1e5` or `np.inf`.
fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_alphanumeric() && !"_.+-".contains(c)).unwrap_or(text.len()))
}

/// A name without its module: `inf` for `np.inf`.
fn unqualified(word: &str) -> &str {
    word.rsplit('.').next().filter(|_| word.starts_with(char::is_alphabetic)).unwrap_or(word)
}

/// Whether a text begins with a list of lists, or with a mapping.
pub(super) fn looks_like_literal(text: &str) -> bool {
    let (word, rest) = split_word(body(text));
    let data = if word.is_empty() {
        Some(rest)
    } else {
        rest.strip_prefix('(').filter(|_| CASTS.contains(&unqualified(word)))
    };
    data.map(skip_blanks).is_some_and(|data| match data.strip_prefix(['[', '(', '{']).map(skip_blanks) {
        // Tuples may be listed a line each, with no brackets around them all.
        Some(_)
            if data.starts_with('(')
                && data.lines().next().is_some_and(|line| line.trim_end().ends_with("),")) =>
        {
            true
        }
        Some(inner) => {
            inner.starts_with(['[', '(', '{']) || (data.starts_with('{') && inner.starts_with(['"', '\'']))
        }
        None => false,
    })
}

/// Parses all values that stand one after the other in a text. The error is the byte offset at which parsing failed.
pub(super) fn parse(text: &str) -> Result<Vec<Node<'_>>, usize> {
    let (mut parser, mut values) = (Parser::new(text, false), Vec::new());
    while !parser.rest.is_empty() && values.len() <= Elements::MAX {
        values.push(parser.value(0).ok_or(text.len() - parser.rest.len())?);
        _ = parser.eat(',') || parser.eat(';');
    }
    Ok(values)
}

/// Parses as much of a text's first value as its `head` holds, to see what kind of document it is.
pub(super) fn parse_start(head: &str) -> Option<Node<'_>> {
    Parser::new(head, true).value(0)
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, may_be_cut: bool) -> Self {
        // In a text with commas, a missing one is a mistake: `[1 000, 2]` must not become three numbers.
        Self { rest: body(text), needs_commas: text.contains(','), may_be_cut }
    }

    /// Consumes `sign` and the blanks around it, if it comes next, and returns whether it did.
    fn eat(&mut self, sign: char) -> bool {
        self.rest = skip_blanks(self.rest);
        self.rest.strip_prefix(sign).map(|rest| self.rest = skip_blanks(rest)).is_some()
    }

    /// Parses the next value, which lies within `depth` brackets or calls.
    fn value(&mut self, depth: usize) -> Option<Node<'a>> {
        let brackets = [('[', ']'), ('(', ')'), ('{', '}')];
        if depth > MAX_DEPTH {
            return None;
        } else if let Some((_, closing)) = brackets.into_iter().find(|&(opening, _)| self.eat(opening)) {
            return self.collection(closing, depth + 1);
        } else if self.rest.starts_with(['"', '\'']) {
            return self.string();
        }
        let (word, rest) = split_word(self.rest);
        let node = match unqualified(word) {
            cast if CASTS.contains(&cast) && rest.starts_with('(') => {
                self.rest = &rest[1..];
                return self.argument(depth + 1);
            }
            "null" | "None" | "inf" | "Inf" | "Infinity" | "nan" | "NaN" => Node::Null,
            "true" | "True" => Node::Text("true".into()),
            "false" | "False" => Node::Text("false".into()),
            _ if let Ok(whole) = word.parse() => Node::Whole(whole),
            _ if let Some(number) = word.parse().ok().filter(|number: &f64| number.is_finite()) => {
                Node::Number(number)
            }
            _ if !word.is_empty() && rest.trim_start().starts_with(':') => Node::Text(word.into()),
            _ => return None,
        };
        self.rest = rest;
        Some(node)
    }

    /// Parses the argument of one of the [`CASTS`], up to the closing parenthesis. A `dtype` after it is passed over.
    fn argument(&mut self, depth: usize) -> Option<Node<'a>> {
        let node = match self.value(depth)? {
            Node::Text(text) if text.parse() == Ok(f64::INFINITY) => Node::Null,
            node => node,
        };
        if self.eat(',')
            && let Some(rest) = self.rest.strip_prefix("dtype=")
        {
            self.rest = split_word(rest).1;
        }
        (self.eat(')') || self.may_be_cut).then_some(node)
    }

    /// Parses a string in single or double quotes.
    fn string(&mut self) -> Option<Node<'a>> {
        let (quote, mut is_escaped) = (self.rest.chars().next()?, false);
        let is_end = |c: char| {
            let is_end = c == quote && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            is_end
        };
        let (inner, rest) = self.rest[1..].split_once(is_end)?;
        let text = match inner.contains('\\') {
            false => inner.into(),
            true if quote == '"' => serde_json::from_str::<String>(&format!("\"{inner}\"")).ok()?.into(),
            true => inner.replace("\\'", "'").into(),
        };
        self.rest = rest;
        Some(Node::Text(text))
    }

    /// Parses the rest of a list or a mapping whose opening bracket has been read, up to the `closing` one.
    fn collection(&mut self, closing: char, depth: usize) -> Option<Node<'a>> {
        let (mut elements, mut fields) = (Elements::default(), Vec::new());
        let mut read_all = || {
            while !self.eat(closing) {
                let value = self.value(depth)?;
                if closing == '}' && elements.len() == 0 && self.eat(':') {
                    let key =
                        if let Node::Text(key) = value { key } else { value.number()?.to_string().into() };
                    fields.push((key, self.value(depth)?));
                } else if !fields.is_empty() || !elements.push(value) {
                    return None;
                }
                if !self.eat(',') && !self.rest.starts_with(closing) && self.needs_commas {
                    return None;
                }
            }
            Some(())
        };
        if read_all().is_none() {
            self.rest = Some("").filter(|_| self.may_be_cut)?;
        }
        let is_mapping = closing == '}' && elements.len() == 0;
        Some(if is_mapping { Node::Object(fields) } else { elements.into_node() })
    }
}
