//! What other programs write: servers' replies, maps, arrays, graphs and tours. `forms` tries their common cases.

use std::io::{Cursor, Write};

use tspfarm_core::Instance;
use tspfarm_formats::{
    ErrorKind, Format, LabelSides, Loaded, ReadError, ReadOptions, Setting, read_instance, read_tour,
};

fn read_with(bytes: impl AsRef<[u8]>, set: impl FnOnce(&mut ReadOptions)) -> Result<Loaded, ReadError> {
    let mut options = ReadOptions::default();
    set(&mut options);
    read_instance(bytes.as_ref(), "file", &options)
}

fn read(bytes: impl AsRef<[u8]>) -> Instance {
    read_with(bytes, |_| {}).unwrap().instance
}

/// Each city's label and its distances, row by row.
fn shown(instance: &Instance) -> String {
    let cities = || 0..instance.cities() as u32;
    let row = |a| {
        cities()
            .fold(instance.labels().get(a).to_string(), |row, b| format!("{row} {}", instance.distance(a, b)))
    };
    cities().map(row).collect::<Vec<_>>().join("; ")
}

#[test]
fn costs_come_out_as_they_were_meant() {
    for (text, expected) in [
        (",a,b\na,0,1.1 km\nb,950 m,0", "a 0 1100; b 950 0"),
        (",a,b\na,-,1h 5m\nb,45m,-", "a 0 65; b 45 0"),
        (";a;b\na;0;1,5 km\nb;2 km;0", "a 0 1.5; b 2 0"),
        (",a,b\na,0:00,59:10\nb,1:00:05,0:00", "a 0 3550; b 3605 0"),
        ("km,a,b\nb,1\nc,2,3", "a 0 1 2; b 1 0 3; c 2 3 0"),
        (",b,c\na,1,2\nb,,3", "a 0 1 2; b 1 0 3; c 2 3 0"),
        (",LON,PAR\nLondon,0,1\nParis,1,0", "London 0 1; Paris 1 0"),
        ("inf 1 2\n3 inf 4\n5 6 inf", "1 0 1 2; 2 3 0 4; 3 5 6 0"),
        ("a,b,1\nb,c,2\nc,b,3", "a 0 1 inf; b inf 0 2; c inf 3 0"),
        ("c a remark\np sp 3 3\na 1 2 50\na 1 3 60\na 2 3 70", "1 0 50 60; 2 50 0 70; 3 60 70 0"),
        ("c,a,1\na,b,2\nb;x,c,3", "c 0 1 inf 3; a 1 0 2 inf; b inf 2 0 inf; b;x 3 inf inf 0"),
        ("3 3\n1 2 50\n1 3 60\n2 3 70", "1 0 50 60; 2 50 0 70; 3 60 70 0"),
        ("cost;to;from\n1,5;007;8\n2;8;007", "8 0 1.5; 007 2 0"),
        (r#"{"a": {"b": 1}, "b": {"a": 2, "c": 3}, "c": {"a": 4, "b": 5}}"#, "a 0 1 inf; b 2 0 3; c 4 5 0"),
        (
            r#"{"directed": true, "edges": [[0, 1, 5], [1, 2, 6], [2, 0, 7]]}"#,
            "0 0 5 inf; 1 inf 0 6; 2 7 inf 0",
        ),
        (
            r#"[{"condition": 1}, {"origin_index": 1, "destination_index": 1, "condition": 1},
                {"origin_index": 1.0, "duration": {"seconds": 3}}, {"destination_index": "1", "condition": 2}]"#,
            "1 0 inf; 2 3 0",
        ),
        (
            "TYPE: HCP\nDIMENSION: 3\nEDGE_DATA_FORMAT: ADJ_LIST\nEDGE_DATA_SECTION\n1 2 3 -1\n-1",
            "1 0 1 1; 2 1 0 inf; 3 1 inf 0",
        ),
        (
            "TYPE: TSP\nEDGE_WEIGHT_TYPE: EUC_2D\nEDGE_DATA_FORMAT: EDGE_LIST\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n\
             EDGE_DATA_SECTION\n1 2\n3 1\n-1",
            "1 0 3 5; 2 3 0 inf; 3 5 inf 0",
        ),
    ] {
        let read = read_with(text, |_| {}).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(shown(&read.instance), expected, "{text}");
    }
}

#[test]
fn settings_settle_what_a_file_leaves_open() {
    type Set = fn(&mut ReadOptions);
    let cases: [(&str, Set, &str); 7] = [
        ("0,1,2\n1,0,9\n2,9,0", |options| options.labels = Some(LabelSides::Both), "1 0 9; 2 9 0"),
        ("0,1,2\n0,0,3\n0,0,0", |options| options.directed = Some(true), "1 0 1 2; 2 0 0 3; 3 0 0 0"),
        ("0,1,0\n1,0,3\n4,3,0", |options| options.no_edge = Some("0".into()), "1 0 1 inf; 2 1 0 3; 3 4 3 0"),
        (",1,\n1,,3\n4,3", |options| options.no_edge = Some("blank".into()), "1 0 1 inf; 2 1 0 3; 3 4 3 0"),
        (",a,b\na,0,1\nb,2,0", |options| options.transpose = true, "a 0 2; b 1 0"),
        ("1 2 3\n4 2 6", |options| options.format = Some(Format::Edges), "1 0 3 inf; 2 3 0 6; 4 inf 6 0"),
        (
            "from,to,km,minutes\na,b,1,2",
            |options| options.columns.cost = Some("minutes".into()),
            "a 0 2; b 2 0",
        ),
    ];
    for (text, set, expected) in cases {
        let read = read_with(text, set).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(shown(&read.instance), expected, "{text}");
    }
}

#[test]
fn what_could_give_a_wrong_answer_is_refused() {
    use ErrorKind::*;
    let vroom = |job: &str| {
        format!(r#"{{"vehicles": [{{"start": [1, 2]}}], "jobs": [{{"location": [1, 3], {job}}}]}}"#)
    };
    for (text, kind, words) in [
        (",1,2,3\n1,,4,5\n2,4,,6\n3,5,6,", Ambiguous, "labels"),
        ("0 1 3\n1 2 1\n3 2 2\n3 0 5\n0 2 1", Ambiguous, ""),
        (
            "0,7,3,12,5,9\n7,0,81,12,81,51\n3,81,0,97,14,34\n12,12,97,0,14,10\n5,81,14,14,0,60\n9,51,34,10,60,0",
            Ambiguous,
            "labels",
        ),
        ("from,to,km,minutes\na,b,1,2", Ambiguous, "\"km\" and \"minutes\""),
        ("from,to,km\na,b,1\nb,c,", Malformed, "line 3"),
        ("0,1,2,3,4\n1,0,7,8,9\n2,7,0,5,6\n3,8,5,0,4\n4,9,6,4,0\n5,3,3,3,3", Malformed, "square"),
        (",a,b,c,All\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nAll,3,5,6,14", Malformed, "totals"),
        ("5,0,0,0,0\n6,7,0,0,0\n8,9,3,0,0\n4,2,6,1,0\n9,9,4,2,8", Ambiguous, "on its diagonal"),
        (
            "a,b,c,d,e\n5,0,7,9,1\n0,5,6,8,2\n8,9,3,0,4\n6,7,0,3,4\n2,1,4,4,0",
            Ambiguous,
            "order of the columns",
        ),
        ("source,target,cost,oneway\na,b,1,yes", Unsupported, "oneway"),
        ("from,to,distance,unit\na,b,1,km\nb,c,900,m", Unsupported, "unit"),
        ("x,y,weight\n1,2,9\n1,3,8\n1,4,7\n2,3,6\n2,4,5\n3,4,4", Ambiguous, "edges"),
        ("9 1 2\n8 1 3\n7 1 4\n60 2 3\n50 2 4\n40 3 4", Ambiguous, "cost first"),
        (
            r#"{"origin_addresses": [], "destination_addresses": [], "rows": [], "status": "OVER_QUERY_LIMIT"}"#,
            ErrorReply,
            "OVER",
        ),
        ("4 3\n1 2 50\n1 3 60\n2 3 70", Malformed, "4 cities were declared"),
        (",a,b\na,0,1 km\nb,2 min,0", Malformed, "units"),
        (
            ",a,b,c,d,e\np,1,2,3,4,5\nq,2,3,4,5,6\nr,3,4,5,6,7\ns,4,5,6,7,8\nt,5,6,7,8,9",
            Invalid,
            "destinations",
        ),
        (r#"{"status": "REQUEST_DENIED", "error_message": "No key.", "rows": []}"#, ErrorReply, "No key."),
        (r#"[{"error": {"code": 400, "message": "Too many."}}]"#, ErrorReply, "Too many."),
        (r#"{"code": "NoSegment", "message": "Not near a road"}"#, ErrorReply, "NoSegment: Not near"),
        (r#"{"error_code": 154, "error": "Too far", "status_code": 400}"#, ErrorReply, "Too far"),
        (r#"{"message": "Wrong credentials", "hints": [{"message": "x"}]}"#, ErrorReply, "credentials"),
        (r#"[{"originIndex": 0, "status": {"code": 5, "message": "Lost."}}]"#, ErrorReply, "item 1"),
        (r#"[{"originIndex": 1, "duration": "1s"}, {"destinationIndex": 1}]"#, Malformed, "item 2"),
        (r#"[{"originIndex": 2, "destinationIndex": 2, "duration": "0s"}]"#, Malformed, "9 values"),
        (r#"{"times": [[0]], "distances": [[0]]}"#, Ambiguous, "distances and times"),
        (r#"{"durations": [[0, 0, 5], [1, 5, 0]]}"#, Malformed, "square"),
        (
            r#"{"durations": [[5]], "sources": [{"location": [1, 2]}], "destinations": [{"location": [1, 3]}]}"#,
            Invalid,
            "destinations",
        ),
        (r#"{"distance_matrix": [[0]], "time_windows": [[0, 5]]}"#, Unsupported, "time_windows"),
        (&vroom(r#""time_windows": [[0, 9]]"#), Ambiguous, "needs travel times"),
        (&vroom(r#""setup": 300"#), Unsupported, "setup"),
        ("<html><body>502</body></html>", Malformed, "GPX or KML"),
        ("<gpx>\n<wpt lat='1' lon='2'/>", Malformed, "ends before"),
        ("<gpx>\n<wpt lat='91' lon='2'/></gpx>", Invalid, "line 2"),
        ("TYPE: HCP\nDIMENSION: 4000000\nEDGE_DATA_FORMAT: EDGE_LIST\nEDGE_DATA_SECTION\n-1", TooLarge, ""),
    ] {
        let error = read_with(text, |_| {}).map(|loaded| shown(&loaded.instance)).expect_err(text);
        assert!(error.kind() == kind && error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn a_doubt_is_a_warning_with_its_remedy() {
    for (text, words, remedy) in [
        ("0,5,0,7\n5,0,9,2\n0,9,0,1\n7,2,1,0", "no edge", Some(Setting::NoEdge)),
        ("0,5,-1\n5,0,9\n-1,9,0", "no edge", Some(Setting::NoEdge)),
        ("from,to,km\na,b,5\na,c,-1\nb,c,7", "no edge", Some(Setting::NoEdge)),
        ("0,1,2,3\n9999,0,4,5\n9999,9999,0,6\n9999,9999,9999,0", "mirrored", Some(Setting::Directed)),
        (",p,q\na,0,1\nb,1,0", "different labels", None),
        ("0,0,0\n5,0,0\n6,9,0", "mirrored", Some(Setting::Directed)),
        ("from,to\na,b\nb,c", "each counts 1", Some(Setting::CostColumn)),
        ("x,y\n-0.127,51.507\n-0.141,51.501", "degrees", Some(Setting::Metric)),
        ("at\n\"51.507, -0.127\"\n\"51.501, -0.141\"", "latitude, then", Some(Setting::LonFirst)),
        ("a\t58.979, 10.207\nb\t58.087, 14.923", "latitude, then", Some(Setting::LonFirst)),
        ("EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 139.4 35.4\n2 135.3 34.4", "beyond 90", None),
        (
            "<gpx><wpt lat='1' lon='2'/><rte><rtept lat='1' lon='3'/></rte></gpx>",
            "route",
            Some(Setting::Table),
        ),
    ] {
        let loaded = read_with(text, |_| {}).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!(loaded.warnings.concat().contains(words), "{text}: {:?}", loaded.warnings);
        assert_eq!(loaded.remedies(0).first().map(|remedy| remedy.setting), remedy, "{text}");
    }
}

#[test]
fn places_come_out_where_they_were_meant() {
    let expected = read("lat,lon\n-33.5,-70.25\n46.75,7.5");
    for text in [
        "lat,NS,lon,EW\n33.5,S,70.25,W\n46.75,N,7.5,E",
        "lat,lon\n-33 30 0.0,-70 15 0.0\n46 45.0,7 30.0",
        r#"{"type": "Feature", "geometry": {"type": "Point", "coordinates": [-70.25, -33.5]}}
           {"type": "Feature", "geometry": {"type": "Point", "coordinates": [7.5, 46.75]}}"#,
    ] {
        assert_eq!(read(text).costs(), expected.costs(), "{text}");
    }
    let projected = r#"{"type": "MultiPoint", "crs": {"properties": {"name": "EPSG:4547"}}, "coordinates": [[500, 0], [503, 4]]}"#;
    assert_eq!(read(projected).distance(0, 1), 5.0);
}

#[test]
fn a_vehicle_s_ends_become_the_tour_s() {
    for (ends, cities, rules) in [
        (r#""start_index": 0, "end_index": 0"#, 3, (false, Some(0), None)),
        (r#""start_index": 0"#, 3, (true, Some(0), None)),
        (r#""end_index": 0"#, 3, (true, None, Some(2))),
        (r#""start_index": 0, "end_index": 1"#, 4, (true, Some(0), Some(3))),
    ] {
        let jobs = r#"[{"id": 7, "location_index": 1, "service": 0}, {"id": 8, "location_index": 1}]"#;
        let instance =
            read(format!(r#"{{"vehicles": [{{{ends}}}], "jobs": {jobs}, "matrix": [[0, 4], [5, 0]]}}"#));
        let found = instance.rules();
        assert_eq!((instance.cities(), (found.open, found.start, found.end)), (cities, rules));
    }
}

#[test]
fn a_kmz_is_its_kml() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let kml = "<kml><Placemark><name>A &amp; B&#233;</name><Point><coordinates>1,2</coordinates></Point></Placemark></kml>";
    for (name, content) in [("icon.png", "no picture"), ("doc.kml", kml)] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    assert_eq!(shown(&read(zip.finish().unwrap().into_inner())), "A & Bé 0");
}

#[test]
fn names_survive_legacy_encodings() {
    for (encoding, names) in [
        (encoding_rs::WINDOWS_1251, ["Москва", "Казань", "Самара"]),
        (encoding_rs::GBK, ["北京市", "上海市", "广州市"]),
        (encoding_rs::SHIFT_JIS, ["東京駅", "さいたま市", "大阪城"]),
        (encoding_rs::EUC_KR, ["서울특별시", "부산광역시", "대구"]),
        (encoding_rs::WINDOWS_1252, ["Köln", "Zürich", "Genève"]),
    ] {
        let text = format!("name,x,y\n{},0,0\n{},3,0\n{},3,4", names[0], names[1], names[2]);
        assert_eq!(read(encoding.encode(&text).0).labels().names, Some(names.map(String::from).into()));
    }
}

#[test]
fn a_large_sparse_graph_stays_a_list() {
    let rows: String =
        (0..100_000).map(|a| format!("{a} {} 7\n{a} {} 9\n", (a + 1) % 100_000, (a + 5) % 100_000)).collect();
    let instance = read(rows);
    assert_eq!([1, 2, 5].map(|city| instance.distance(city, 0)), [7.0, f64::INFINITY, 9.0]);
    assert!(
        matches!(instance.costs(), tspfarm_core::Costs::Matrix(matrix) if matrix.values().len() == 400_000)
    );
}

#[test]
fn tours_from_other_solvers() {
    let instance = read("0 0\n3 0\n3 4\n0 4");
    for text in [
        "4\n0 2 1\n3",
        "0 2 1 3",
        "[0, 2, 1, 3]",
        "tour\n1\n3\n2\n4",
        "\"x\"\n1\n3\n2\n4",
        "4 4\n0 2 5\n2 1 4\n1 3 5\n3 0 4",
        "1 3 2 4 1",
        "1 3 2 4 -1",
        "0.0e+00\n2.0e+00\n1.0e+00\n3.0e+00",
        ",0\n0,1\n1,3\n2,2\n3,4",
        "id,position\n1,1\n2,3\n3,2\n4,10",
    ] {
        assert_eq!(read_tour(text.as_bytes(), &instance).ok(), Some(vec![0, 2, 1, 3]), "{text}");
    }
    let named = read("name,x,y\na,0,0\nb,3,0\nc,3,4");
    assert_eq!(read_tour("Order of visits\nb\na\nc".as_bytes(), &named).unwrap(), [1, 0, 2]);
    assert_eq!(read_tour("4\n1 3 4 2".as_bytes(), &instance).unwrap(), [0, 2, 3, 1]);
    assert_eq!(read_tour("b -> a -> c -> b".as_bytes(), &named).unwrap(), [1, 0, 2]);
    assert!(read_tour("4\n0 2 2 3".as_bytes(), &instance).is_err());
}
