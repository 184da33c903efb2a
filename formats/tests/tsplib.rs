//! TSPLIB files, well-formed and as they really come.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use tspfarm_core::{Instance, Label, paper};
use tspfarm_formats::{OutputFormat, read_instance, read_tour, write_tsplib};

const SQUARE: &str = "NAME: square\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 30\n3 40 30\n4 40 0\nEOF\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<Instance, String> {
    read_instance(bytes.as_ref(), "file", &Default::default())
        .map(|loaded| loaded.instance)
        .map_err(|error| error.to_string())
}

fn distances(instance: &Instance) -> Vec<f64> {
    let n = instance.cities() as u32;
    (0..n).flat_map(|a| (0..n).map(move |b| instance.distance(a, b))).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn all_nine_layouts_give_the_same_matrix() {
    let full = [0, 12, 13, 14, 12, 0, 23, 24, 13, 23, 0, 34, 14, 24, 34, 0].map(f64::from);
    for (layout, values) in [
        ("FULL_MATRIX", "0 12 13 14 12 0 23 24 13 23 0 34 14 24 34 0"),
        ("UPPER_ROW", "12 13 14 23 24 34"),
        ("LOWER_ROW", "12 13 23 14 24 34"),
        ("UPPER_DIAG_ROW", "0 12 13 14 0 23 24 0 34 0"),
        ("LOWER_DIAG_ROW", "0 12 0 13 23 0 14 24 34 0"),
        ("UPPER_COL", "12 13 23 14 24 34"),
        ("LOWER_COL", "12 13 14 23 24 34"),
        ("UPPER_DIAG_COL", "0 12 0 13 23 0 14 24 34 0"),
        ("LOWER_DIAG_COL", "9999 12 13 14 9999 23 24 9999 34 9999"),
    ] {
        let text = format!(
            "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n{values}\nEDGE_WEIGHT_FORMAT: {layout}"
        );
        assert_eq!(distances(&read(text).unwrap()), full, "{layout}");
    }
}

#[test]
fn harmless_quirks_change_nothing() {
    let clean = distances(&read(SQUARE).unwrap());
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let texts = [
        SQUARE.replace("EOF\n", ""),
        SQUARE.replace(": ", " : "),
        SQUARE.replace(": ", " "),
        SQUARE.replace('\n', "\r\n"),
        SQUARE.replace('\n', "\r"),
        SQUARE.replace('\n', " \n\n\t"),
        SQUARE.to_lowercase(),
        SQUARE.replace("TYPE: TSP", "COMMENT: a: b\nCOMMENT: EOF\nOWNER: lab\nTYPE: TSP (by hand)"),
        SQUARE.replace("SECTION\n1", "SECTION: 001"),
        SQUARE.replace("3 40 30", "3.0 4.0e+01 +30."),
        SQUARE.replace("DIMENSION: 4\n", ""),
        format!("\u{FEFF}{SQUARE}trailing words"),
    ];
    let encoded = [
        gzip(SQUARE.as_bytes()),
        utf16(SQUARE),
        utf16(&format!("\u{FEFF}{SQUARE}")),
        [b"COMMENT: \xF6\n", SQUARE.as_bytes()].concat(),
    ];
    for bytes in texts.into_iter().map(String::into_bytes).chain(encoded) {
        assert_eq!(
            read(&bytes).as_ref().map(distances),
            Ok(clean.clone()),
            "{:?}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn faults_are_named_with_their_place() {
    for (from, to, expected) in [
        ("TYPE: TSP", "TYPE: CVRP", "line 2: problem type \"CVRP\" is not supported"),
        ("TYPE: TSP", "TYPE: SOP", "EDGE_WEIGHT_SECTION is missing"),
        ("TYPE: TSP", "TYPE: TSPTW", "TIME_WINDOW_SECTION is missing"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9\n2 0 9", "4 cities were declared, and 2 found in TIME_WINDOW"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0", "line 11: expected an id, an earliest and a latest time"),
        ("EOF", "DEPOT_SECTION\n1 2 -1", "line 10: a number of depots"),
        ("EUC_2D", "XRAY1", "line 4: EDGE_WEIGHT_TYPE \"XRAY1\" is not supported"),
        ("EOF", "DEMAND_SECTION\n1 5", "line 10: section \"DEMAND_SECTION\" is not supported"),
        ("DIMENSION: 4", "DIMENSION: 5", "5 cities were declared, and 4 found"),
        ("DIMENSION: 4", "DIMENSION: 3", "3 cities were declared, and 4 found"),
        ("DIMENSION: 4", "DIMENSION: 4000000000", "line 3: 4000000000 cities are more than the limit"),
        ("DIMENSION: 4", "DIMENSION: 4\nDIMENSION: 5", "line 4: DIMENSION is given twice"),
        ("3 40 30", "3 nan 30", "line 8: expected a coordinate, found \"nan\""),
        ("3 40 30", "3 40 1e999", "line 8: expected a coordinate"),
        ("3 40 30", "3 40", "line 8: expected an id and two coordinates"),
        ("3 40 30", "3 40 30 7", "line 8: expected an id and two coordinates"),
        ("3 40 30", "three 40 30", "line 8: expected a whole number as id"),
        ("3 40 30", "2 40 30", "two cities have the id 2"),
        ("3 40 30", "3 4e17 30", "limit of 2^53"),
        ("EDGE_WEIGHT_TYPE: EUC_2D\n", "", "EDGE_WEIGHT_TYPE"),
        ("NODE_COORD_SECTION\n", "", "line 5: expected a section's name"),
        ("EOF", "FIXED_EDGES_SECTION\n1 9\n-1", "line 11: the instance has no city \"9\""),
    ] {
        let error = read(SQUARE.replace(from, to)).unwrap_err();
        assert!(error.contains(expected), "{to}: {error}");
    }
    assert!(read(" \n").unwrap_err().contains("empty"));
    assert!(read(&gzip(SQUARE.as_bytes())[..40]).unwrap_err().contains("gzip"));
}

#[test]
fn a_gzip_bomb_is_refused_before_it_is_unpacked() {
    let bomb = gzip(&vec![b' '; 4 << 20]).repeat(2000);
    assert!(read(bomb).unwrap_err().contains("50 times its size"));
}

#[test]
fn what_is_written_reads_back() {
    for original in
        [paper::random_graph(30, 1), paper::grid_graph(30, 2), paper::grid_graph(2001, 2)].map(Result::unwrap)
    {
        let mut text = Vec::new();
        write_tsplib(&original, &mut text).unwrap();
        let copy = read(text).unwrap();
        assert_eq!((copy.name(), copy.own_order()), (original.name(), original.own_order()));
        assert_eq!(copy.length_of(&copy.own_order()), original.length_of(&original.own_order()));
    }
}

#[test]
fn tours_use_the_instances_own_ids() {
    let instance = read(SQUARE.replace("4 40 0", "0 40 0")).unwrap();
    assert_eq!(instance.labels().get(3), Label::Number(0));
    let mut text = Vec::new();
    OutputFormat::Tour.write(&instance, &[3, 1, 0, 2], &Default::default(), &mut text).unwrap();
    assert!(text.ends_with(b"TOUR_SECTION\n0\n2\n1\n3\n-1\nEOF\n"));
    for text in [&*text, b"TOUR_SECTION\n0 2\n1 3 -1\n", b"0 2 1 3 0"] {
        assert_eq!(read_tour(text, &instance).unwrap(), [3, 1, 0, 2]);
    }
    for (text, expected) in
        [("0 2 1 4", "no city \"4\""), ("0 2 1", "it has 3 cities"), ("0 2 1 2", "city 2 twice")]
    {
        assert!(read_tour(text.as_bytes(), &instance).unwrap_err().to_string().contains(expected));
    }
}
