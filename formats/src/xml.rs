//! Reads cities from XML: the waypoints, routes and tracks of GPX, and the placemarks of KML.

use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};

use crate::{
    Format, Loaded, Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning, table::Table,
};

/// A kind of GPX or KML element, such as waypoints or track points, whose points can be read as the cities.
struct Kind {
    /// The name of the XML element that holds one such point.
    element: &'static str,
    /// The value of the option `table` that chooses this kind.
    called: &'static str,
}

/// The kinds of GPX and KML points that can be read as cities, in order of preference if the user has not chosen one.
const KINDS: [Kind; 4] = [
    Kind { element: "wpt", called: "waypoints" },
    Kind { element: "rtept", called: "route" },
    Kind { element: "trkpt", called: "track" },
    Kind { element: "Placemark", called: "placemarks" },
];
/// How deep elements may be nested.
const MAX_DEPTH: usize = 1000;

/// The encoding that the XML declaration names, unless that is Unicode, which is known by other signs.
pub(crate) fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let head =
        String::from_utf8_lossy(&bytes.strip_prefix(b"<?xml")?[..bytes.len().min(200) - 5]).to_lowercase();
    let label = head.split("?>").next()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // Programs often declare Latin-1 and write UTF-8.
    (!label.starts_with("utf") && str::from_utf8(bytes).is_err()).then(|| label.into())
}

pub(crate) fn looks_like_xml(text: &str) -> bool {
    let text = text.trim_start();
    ["<?xml", "<!", "<gpx", "<kml", "<html"].iter().any(|start| text.starts_with(start))
}

/// A place that the document lists: a point of GPX, or a placemark of KML.
#[derive(Default)]
struct Mark {
    /// Which kind of point the mark is, as an index into [`KINDS`].
    kind: usize,
    line: usize,
    /// How many elements enclose the mark's own element.
    depth: usize,
    name: String,
    /// The latitude and the longitude of each of its points.
    positions: Vec<[String; 2]>,
    /// Whether the mark holds a line or an area, which is left out.
    has_shape: bool,
}

/// The state of a pass through the document: the elements that are open, and the marks found so far.
#[derive(Default)]
struct Walk {
    /// The names of the open elements, outermost first.
    path: Vec<String>,
    /// The text since the last opening tag.
    text: String,
    /// The mark whose element has begun and not yet ended.
    open: Option<Mark>,
    marks: Vec<Mark>,
}

fn damaged(error: impl ToString) -> Fault {
    Fault::Damaged("XML", error.to_string())
}

/// The value of an element's attribute, with its entities resolved, if the element has it.
pub(crate) fn attribute(element: &BytesStart, key: &str) -> Result<Option<String>, Fault> {
    let attribute = element.try_get_attribute(key).map_err(damaged)?;
    attribute
        .map(|found| found.normalized_value(XmlVersion::Implicit1_0).map(String::from).map_err(damaged))
        .transpose()
}

/// Adds the characters that an event stands for, if any. Entities that the document itself defines are not expanded,
/// because a few nested ones could fill the memory.
pub(crate) fn push_text(text: &mut String, event: &Event) -> Result<(), Fault> {
    match event {
        Event::Text(more) => *text += more,
        Event::CData(more) => *text += more,
        Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(damaged)? {
            Some(character) => text.push(character),
            None => *text += resolve_predefined_entity(entity).unwrap_or(&format!("&{};", &**entity)),
        },
        _ => {}
    }
    Ok(())
}

impl Walk {
    /// Handles an opening tag, which may begin a mark.
    fn start(&mut self, element: &BytesStart, line: usize) -> Result<(), Fault> {
        let name = element.local_name().as_ref().to_string();
        if self.path.is_empty() && name != "gpx" && name != "kml" {
            return Err(Fault::expected("GPX or KML", &format!("<{name}>")));
        } else if self.path.len() == MAX_DEPTH {
            return Err(damaged("its elements are nested too deeply"));
        } else if self.marks.len() > tspfarm_core::MAX_CITIES {
            return Err(Fault::TooManyCells);
        }
        if let Some(kind) = KINDS.iter().position(|kind| kind.element == name).filter(|_| self.open.is_none())
        {
            let attribute = |key| attribute(element, key)?.ok_or(Fault::Missing(key));
            let positions =
                if name == "Placemark" { Vec::new() } else { vec![[attribute("lat")?, attribute("lon")?]] };
            self.open = Some(Mark { kind, line, depth: self.path.len(), positions, ..Mark::default() });
        }
        self.path.push(name);
        self.text.clear();
        Ok(())
    }

    /// Handles a closing tag, which may complete the open mark, its name or its coordinates.
    fn end(&mut self) -> Result<(), Fault> {
        let (name, text) = (self.path.pop().unwrap_or_default(), self.text.trim());
        let Some(mark) = &mut self.open else { return Ok(()) };
        match (name.as_str(), self.path.last().map(String::as_str)) {
            _ if mark.depth == self.path.len() => self.marks.extend(self.open.take()),
            ("name", _) if mark.depth + 1 == self.path.len() => mark.name = text.into(),
            ("coordinates", Some("Point")) => match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
                [longitude, latitude] | [longitude, latitude, _] => {
                    mark.positions.push([latitude.into(), longitude.into()])
                }
                _ => return Err(Fault::expected("a longitude and a latitude", text)),
            },
            ("coordinates", _) => mark.has_shape = true,
            _ => {}
        }
        Ok(())
    }

    /// Takes the next event, and returns whether the document goes on.
    fn take(&mut self, event: Event, line: usize) -> Result<bool, Fault> {
        match event {
            Event::Start(element) => self.start(&element, line)?,
            Event::Empty(element) => self.start(&element, line).and_then(|()| self.end())?,
            Event::End(_) => self.end()?,
            Event::Eof if self.path.is_empty() => return Ok(false),
            Event::Eof => return Err(damaged("it ends before its elements do")),
            other => push_text(&mut self.text, &other)?,
        }
        Ok(true)
    }
}

/// Parses a GPX or KML document into its marks of all kinds.
fn marks(text: &str) -> Result<Vec<Mark>, ReadError> {
    let (mut reader, mut walk) = (Reader::from_str(text), Walk::default());
    reader.config_mut().allow_dangling_amp = true;
    let (mut line, mut counted) = (1, 0);
    loop {
        let event = reader.read_event().map_err(damaged);
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[std::mem::replace(&mut counted, position)..position]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        if !event.and_then(|event| walk.take(event, line)).map_err(|fault| fault.on_line(line))? {
            return Ok(walk.marks);
        }
    }
}

/// Reads the points of one kind from GPX or KML as cities: the kind that the option `table` names, or else the first of
/// the [`KINDS`] that has at least three.
pub(crate) fn read_instance(text: &str, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let mut marks = marks(text)?;
    let has_points = |kind: &usize| marks.iter().any(|mark| mark.kind == *kind && !mark.positions.is_empty());
    let present: Vec<usize> = (0..KINDS.len()).filter(has_points).collect();
    let names = present.iter().map(|&kind| KINDS[kind].called).collect::<Vec<_>>().join(", ");
    let kind = match &options.table {
        None => {
            // A waypoint or two beside a route are only its landmarks.
            let is_tour = |kind: &&usize| marks.iter().filter(|mark| mark.kind == **kind).nth(2).is_some();
            present
                .iter()
                .find(is_tour)
                .or(present.first())
                .ok_or(Fault::Missing("any waypoint, or placemark that is a point,"))?
        }
        Some(wanted) => present
            .iter()
            .find(|&&kind| KINDS[kind].called == wanted)
            .ok_or_else(|| Fault::not_found("table", wanted, &names))?,
    };
    let Kind { element, called } = KINDS[*kind];
    marks.retain(|mark| mark.kind == *kind);
    // A route or a track that returns to its start lists that point twice.
    if element != "wpt"
        && element != "Placemark"
        && marks.len() > 2
        && marks[0].positions == marks[marks.len() - 1].positions
    {
        marks.pop();
    }
    let mut table =
        Table::new(format!("{} {called}", if element == "Placemark" { "KML" } else { "GPX" }), Place::Line);
    table.push_row(["latitude", "longitude", "name"], 1)?;
    for mark in &marks {
        for [latitude, longitude] in &mark.positions {
            if latitude.trim().is_empty() || longitude.trim().is_empty() {
                return Err(Fault::Missing("a coordinate").on_line(mark.line));
            }
            table.push_row([latitude, longitude, &mark.name], mark.line)?;
        }
    }
    let others: Vec<usize> = marks
        .iter()
        .filter(|mark| mark.has_shape || mark.positions.is_empty())
        .map(|mark| mark.line)
        .collect();
    let left_out = others.first().map(|line| {
        Warning::new(format!(
            "{} placemarks are not points and were left out, the first on line {line}",
            others.len()
        ))
    });
    let unread = (present.len() > 1 && options.table.is_none()).then(|| {
        Warning::new(format!("the file has {names}; read the {called}")).or_give(Setting::Table.any())
    });
    Ok(table.read(name, &options.holding(Format::Points))?.warn(left_out).warn(unread))
}
