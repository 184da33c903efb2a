//! Reads the points of GeoJSON (RFC 7946) as cities. A position is longitude and latitude, or x and y if a `crs` of the
//! older standard names a projection.

use std::borrow::Cow;

use super::{
    Node,
    records::{Fields, Records, rule_text},
};
use crate::{
    Format, Loaded, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning, reference_system,
    table::is_rule_heading,
};

/// Whether a document is a GeoJSON object that may hold points, or an array of features.
pub(super) fn is_geojson(root: &Node) -> bool {
    let types = ["FeatureCollection", "Feature", "GeometryCollection", "MultiPoint", "Point"];
    root.items()
        .first()
        .unwrap_or(root)
        .get("type")
        .is_some_and(|kind| types[if root.items().is_empty() { 0..5 } else { 1..2 }].contains(&&*kind.cell()))
}

/// Whether a value is a GeoJSON collection of features.
pub(super) fn is_collection(node: &Node) -> bool {
    node.get("features").is_some() && is_geojson(node)
}

/// Whether an object is a line, an area or the like, whose nested lists of positions are no instances.
pub(super) fn is_geometry(node: &Node) -> bool {
    let types = ["LineString", "MultiLineString", "Polygon", "MultiPolygon"];
    node.get("type").is_some_and(|kind| types.contains(&&*kind.cell()))
}

/// The value of a key in an object, or else in the objects within it. A key may be a path, such as `location.name`.
fn nested<'a>(object: &'a Node<'a>, key: &str) -> Option<&'a Node<'a>> {
    let by_path = || key.split_once('.').and_then(|(first, rest)| nested(object.get(first)?, rest));
    let within = || object.fields().iter().find_map(|(_, inner)| nested(inner, key));
    object.get(key).filter(|value| !value.cell().is_empty()).or_else(by_path).or_else(within)
}

/// Reads the features that are points. Of their properties, only the id, the name and any hours or order are used.
pub(super) fn read(root: &Node, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let features = match root {
        Node::Array(features) => features,
        _ => root.get("features").map_or(std::slice::from_ref(root), Node::items),
    };
    let columns = &options.columns;
    let wanted =
        [columns.id.as_deref().unwrap_or("id"), columns.name.as_deref().unwrap_or("name"), "title", "label"];
    let of_rules =
        [&columns.opens, &columns.closes, &columns.hours, &columns.service, &columns.after, &columns.before];
    let is_rule =
        |key: &str| is_rule_heading(key) || of_rules.iter().any(|given| given.as_deref() == Some(key));
    let mut sample = Vec::new();
    features
        .iter()
        .take(100)
        .for_each(|feature| _ = collect(feature.get("geometry").unwrap_or(feature), &mut sample));
    let is_large = |position: &&Node| match position {
        Node::Numbers(numbers) => numbers.iter().take(2).any(|value| value.abs() > 360.0),
        _ => false,
    };
    let axes = axes(root, sample.iter().any(is_large), options)?;
    let (mut records, mut others) = (Records::new("GeoJSON".into()), Vec::new());
    for (feature, number) in features.iter().zip(1..) {
        let mut positions = Vec::new();
        if !collect(feature.get("geometry").unwrap_or(feature), &mut positions) {
            others.push(number);
        }
        let property = |key: &str| {
            let value =
                feature.get("properties").and_then(|properties| properties.get(key)).or(feature.get(key));
            value.filter(|value| !matches!(value, Node::Null) && value.fields().is_empty())
        };
        // An id within a nested object is mostly that of something else, so only a name is looked for there.
        let is_named = wanted[1..].iter().any(|key| property(key).is_some());
        let may_be_nested = |key: &str| {
            [&columns.id, &columns.name].iter().any(|given| given.as_deref() == Some(key))
                || (key == "name" && !is_named)
        };
        let property = |key: &str| {
            let deeper = || nested(feature.get("properties").filter(|_| may_be_nested(key))?, key);
            property(key).or_else(deeper).filter(|value| !matches!(value, Node::Null))
        };
        for position in positions {
            let mut fields: Fields =
                axes.map(Cow::from).into_iter().zip(position.cells().unwrap_or_default()).collect();
            fields.extend(wanted.iter().filter_map(|&key| Some((key.into(), property(key)?.cell()))));
            for (key, value) in feature.get("properties").map_or(&[][..], Node::fields) {
                let text = || rule_text(key, value).map_or_else(|| value.cell(), Cow::from);
                fields.extend(
                    (is_rule(key) && !matches!(value, Node::Null)).then(|| (key.as_ref().into(), text())),
                );
            }
            records.push_fields(fields, number)?;
        }
    }
    if records.is_empty() {
        return Err(Fault::Missing("any feature that is a Point").into());
    }
    let warning = others.first().map(|first| {
        Warning::new(format!(
            "{} features are not points and were left out, the first being item {first}",
            others.len()
        ))
    });
    let properties = features.first().and_then(|first| first.get("properties")).map_or(&[][..], Node::fields);
    let has_name = |value| nested(value, wanted[1]).is_some();
    let unused = properties.iter().filter(|(_, value)| !has_name(value)).map(|(key, _)| key.as_ref());
    let unused =
        unused.filter(|key| !is_rule(key) && !wanted.iter().any(|wanted| wanted.eq_ignore_ascii_case(key)));
    let loaded = records.into_table()?.read(name, &options.holding(Format::Points))?;
    Ok(loaded.without("key", unused).warn(warning))
}

/// Adds a geometry's points to `positions`, and returns whether the geometry has only points.
fn collect<'a>(geometry: &'a Node<'a>, positions: &mut Vec<&'a Node<'a>>) -> bool {
    match (geometry.get("type").map(Node::cell).as_deref(), geometry.get("coordinates")) {
        (Some("Point"), Some(position)) => positions.push(position),
        (Some("MultiPoint"), Some(Node::Array(several))) => positions.extend(several),
        (Some("GeometryCollection"), _) => {
            let parts = geometry.get("geometries").map_or(&[][..], Node::items);
            return parts.iter().filter(|part| !collect(part, positions)).count() == 0;
        }
        _ => return false,
    }
    true
}

/// The headings for a position's first two numbers: longitude and latitude, or x and y. `are_large` says whether some
/// coordinates are too large to be angles.
fn axes(root: &Node, are_large: bool, options: &ReadOptions) -> Result<[&'static str; 2], ReadError> {
    let is_geographic = match root.get("crs").filter(|crs| !crs.is_blank()) {
        None => true,
        Some(crs) => {
            let properties = crs.get("properties").unwrap_or(crs);
            let name =
                ["name", "code", "href"].iter().find_map(|key| properties.get(key)).unwrap_or(crs).cell();
            let known = reference_system::is_geographic(&name, are_large)
                .or(options.metric.map(|metric| metric.is_geographic()));
            let unknown = || Fault::unsupported("the crs", &name).or_give(Setting::Metric.any());
            known.ok_or_else(unknown)?
        }
    };
    Ok(if is_geographic { ["longitude", "latitude"] } else { ["x", "y"] })
}
