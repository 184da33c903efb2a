//! Files whose other keys, arrays or keywords are easy to skip, and formats that are easy to mistake.

use std::{fs, io::Write};

use tspfarm_core::{Costs, Instance, Labels, Metric};
use tspfarm_formats::{
    ErrorKind, Format, Loaded, OutputFormat, ReadError, ReadOptions, batch, read_instance, read_tour,
};

use crate::files::{npy, zip};

mod files;

const CORNERS: &str = "[[0, 0], [3, 0], [3, 4], [0, 4]]";
const CORNER_VALUES: [f64; 8] = [0.0, 0.0, 3.0, 0.0, 3.0, 4.0, 0.0, 4.0];

fn read(bytes: impl AsRef<[u8]>) -> Result<Loaded, ReadError> {
    read_instance(bytes.as_ref(), "file", &ReadOptions::default())
}

/// The cost from the first city to each other, the description and the warnings; or the error.
fn outcome(read: Result<Loaded, ReadError>) -> String {
    let Loaded { instance, warnings, .. } = match read {
        Ok(loaded) => loaded,
        Err(error) => return format!("error: {error}"),
    };
    let costs: Vec<_> =
        (1..instance.cities() as u32).map(|city| instance.distance(0, city).to_string()).collect();
    let warnings = warnings.iter().map(|warning| format!(" warning: {warning}")).collect::<String>();
    format!("<{}> {}{warnings}", costs.join(" "), instance.description())
}

/// Checks that an outcome has each of the `expected` parts, and a warning only if one is expected.
#[track_caller]
fn check(outcome: &str, expected: &str) {
    let has_all = expected.split('|').all(|part| outcome.contains(part));
    assert!(
        has_all && outcome.contains("warning") == expected.contains("warning"),
        "expected {expected}: {outcome}"
    );
}

fn batch_outcomes(bytes: impl AsRef<[u8]>, format: Option<Format>) -> (bool, Vec<String>) {
    let (file, mut options) = (tempfile::NamedTempFile::new().unwrap(), ReadOptions::default());
    fs::write(&file, bytes).unwrap();
    options.format = format;
    let outcomes = match batch::open(file.path(), "set", &options) {
        Ok(entries) => entries.map(|entry| outcome(entry.read)).collect(),
        Err(error) => return (batch::is_batch(file.path()), vec![outcome(Err(error))]),
    };
    assert_eq!(batch::count(file.path(), &options).unwrap(), Vec::len(&outcomes));
    (batch::is_batch(file.path()), outcomes)
}

fn npz(arrays: &[(&str, &str, &[f64])]) -> Vec<u8> {
    let names: Vec<_> = arrays.iter().map(|(name, ..)| format!("{name}.npy")).collect();
    let files = arrays.iter().map(|(_, shape, values)| npy(shape, false, values.iter().copied()));
    zip(zip::CompressionMethod::Stored, &names.iter().map(String::as_str).zip(files).collect::<Vec<_>>())
}

#[test]
fn a_program_s_list_is_read_as_json_is() {
    for text in [
        "[(0, 0), (3, 0), (3, 4), (0, 4),]",
        "# corners\ndata[\"points\"] = [\n  [0, 0],  # depot\n  [3, 0], [3, 4], [0, 4]]",
        "[0, 0],\n[3, 0],\n[3, 4],\n[0, 4],\n",
        "(0, 0),\n(3, 0),\n(3, 4),\n(0, 4),",
        "np.array([[0., 0.], [3., 0.], [3., 4.], [0., 4.]], dtype=np.float32)",
        "[[0. 0.]\n [3. 0.]\n [3. 4.]\n [0. 4.]]",
        "{'a': (0, 0), 'b\\'s': (3, 0), 'c': (np.float64(3.0), 4), 'd': (0, 4)}",
        "{0: (0, 0), 1: (3, 0), 2: (3, 4), 3: (0, 4)}",
        "const stops = [{x: 0, y: 0}, {x: 3, y: 0}, {x: 3, y: 4}, {x: 0, y: 4}];",
        "int d[4][4] = {{0, 3, 5, 4}, {3, 0, 4, 5}, {5, 4, 0, 3}, {4, 5, 3, 0}};",
        "[[0, 3, 5, 4], [3, 0, float('inf'), 5], [5, None, 0, Infinity], [4, 5, NaN, 0]]",
    ] {
        check(&outcome(read(text)), "<3 5 4>");
    }
    for (text, words) in [
        ("[[0, 0],\n [3, 0],]\n[3, 1 + 3]", "line 3"),
        ("[[0, 0], [1 000, 0], [3, 4]]", "column 13"),
        ("[[0 0]\n ...\n [3 4]]", "line 2"),
        ("[[0, -inf], [1, 0]]", "JSON"),
        ("[[0, Infinity],\n [1, sqrt(2)]]", "line 2"),
        ("a = [[0, 0], [1, 1]]\nb = [[5, 5], [6, 7]]", "line 2"),
        (&"[".repeat(100_000), "JSON"),
    ] {
        check(&outcome(read(text)), &format!("error|{words}"));
    }
}

#[test]
fn the_keys_beside_a_table_are_named_or_refused() {
    let matrix = "[[0, 7, 2, 3], [7, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]";
    for (keys, expected) in [
        (r#""coords": @, "tour": [0, 1, 2, 3], "seed": 1"#, r#"<3 5 4>|keys "tour", "seed" left out"#),
        (
            r#""ok": true, "result": {"page": 1, "data": {"rows": @}}"#,
            r#"<3 5 4>|key "page" left out, key "ok" left out"#,
        ),
        (r#""cities": ["a", "b", "c", "d"], "km": %"#, r#"<7 2 3>|key "cities" left out"#),
        (r#""points": @, "depot": 0, "num_vehicles": 1, "demands": [], "start": [3, 4]"#, "<3 5 4>"),
        (r#""points": @, "routes": [@]"#, "<3 5 4>|routes"),
        (r#""points": @, "km": %"#, "<3 5 4>|warning|\"km\" could be"),
        (r#""meta": {"a": 1}, "places": {"a": [0, 0], "b": [3, 0], "c": [3, 4]}"#, "<3 5>|meta"),
        (r#""id": 1, "data": {"x": [0, 3, 3], "y": [0, 0, 4]}"#, "<3 5>"),
        (r#""points": @, "dimension": 2, "num_cities": 4, "open": false, "metric": "EUC_2D""#, "<3 5 4>"),
        (r#""points": @, "dimension": 5"#, "error|dimension"),
        (r#""points": @, "tour": [0, 1]"#, "error|tour"),
        (r#""points": @, "round_trip": false"#, "error|round_trip"),
        (r#""points": @, "metric": "manhattan""#, "error|metric"),
        (r#""a": @, "b": @"#, "error|a and b"),
        (r#""coords": @, "Demand": [0, 1, 1, 1]"#, "error|Demand"),
        (r#""coords": @, "timeWindows": @"#, "error|timeWindows"),
        (r#""data": {"points": @}, "vehicles": [{}, {}]"#, "error|vehicles"),
        (r#""stops": @, "depot": {"x": 9, "y": 9}"#, "error|depot"),
        (r#""matrix": %, "starts": [0], "ends": [2]"#, "error|ends"),
    ] {
        check(&outcome(read(format!("{{{}}}", keys.replace('@', CORNERS).replace('%', matrix)))), expected);
    }
}

#[test]
fn nested_objects_lend_their_keys_without_hiding_others() {
    for (record, expected) in [
        (r#""geometry": {"location": {"x": @, "y": 0}, "box": {"low": {"x": 7, "y": 7}}}"#, "<3>"),
        (r#""owner": {"x": 7}, "x": @, "y": 0"#, "<3>"),
        (r#""x": @, "y": 0, "customer": {"id": 1}, "driver": {"id": 1}"#, "<3>"),
        (r#""pickup": {"x": @, "y": 0}, "dropoff": {"x": 1, "y": 1}"#, "error|pickup.x|dropoff.x"),
    ] {
        check(
            &outcome(read(format!("[{{{}}}, {{{}}}]", record.replace('@', "0"), record.replace('@', "3")))),
            expected,
        );
    }
}

#[test]
fn a_json_document_may_hold_a_batch() {
    let records = r#"[{"x": 0, "y": 0}, {"x": 3, "y": 0}, {"x": 3, "y": 4}, {"x": 0, "y": 4}]"#;
    for text in [
        "[@, @]",
        "\u{FEFF}[\n @,\n @\n]",
        "[%, %]",
        "```json\n[@,\n@]\n```",
        "// Two instances\n\n[@,\n@]",
        "{\"x\": [0, 3, 3, 0], \"y\": [0, 0, 4, 4]}\n@",
        r#"[{"coords": @, "tour": [0, 1, 2, 3]}, {"points": %}]"#,
        r#"[{"x": [0, 3, 3, 0], "y": [0, 0, 4, 4]}, @]"#,
        "{\n\"tours\": [[0, 1, 2, 3], [0, 1, 2, 3]],\n\"instances\": [@, @]}",
    ] {
        let text = text.replace('@', CORNERS).replace('%', records);
        let (is_batch, outcomes) = batch_outcomes(&text, None);
        assert!(is_batch && outcomes.len() == 2, "{text}: {outcomes:?}");
        outcomes.iter().for_each(|outcome| check(outcome, "<3 5 4>"));
        check(&outcome(read(text)), "error|batch");
    }
    let with_demands = format!(r#"{{"locs": [{CORNERS}], "demand": [[1, 1, 1, 1]]}}"#);
    check(&batch_outcomes(with_demands, None).1[0], "error|demand");
    for single in [
        "[[[0, 0], [3, 0]], [[3, 0], [3, 4]]]".into(),
        format!(r#"{{"type": "Polygon", "coordinates": [{CORNERS}]}}"#),
    ] {
        assert!(!batch_outcomes(&single, None).0 && read(&single).is_err(), "{single}");
    }
}

#[test]
fn the_nested_lists_of_one_instance_are_no_batch() {
    let cell = |from: usize, to: usize| {
        format!(r#"{{"from_index": {from}, "to_index": {to}, "time": {}}}"#, 7 * from.abs_diff(to))
    };
    let row = |from| [0, 1, 2].map(|to| cell(from, to)).join(", ");
    let rows = format!("[[{}], [{}], [{}]]", row(0), row(1), row(2));
    let points = format!(r#"{{"type": "MultiPoint", "coordinates": {CORNERS}}}"#);
    for (text, expected) in [
        (format!(r#"{{"sources_to_targets": {rows}}}"#), "<7 14>"),
        (rows, "error|a list of lists"),
        (format!(r#"{{"type": "GeometryCollection", "geometries": [{points}]}}"#), "GeoJSON|warning|0,0"),
    ] {
        assert!(!batch_outcomes(&text, None).0, "{text}");
        check(&outcome(read(text)), expected);
    }
}

#[test]
fn the_tour_on_a_line_decides_what_its_numbers_are() {
    use Format::*;
    let square = "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0";
    for (numbers, tour, format, expected) in [
        ("0 0 3 0 3 4 0 4", "0 1 2 3", None, "<3 5 4>"),
        ("0 0 0 1 2 2 0 3 4 0 0 7", "1 2 3 4 1", None, "<3 5 7>"),
        (square, "1 2 3 4 1", None, "<1 2 3>"),
        (square, "", Some(Matrix), "<1 2 3>"),
        (square, "", None, "error|may be points in a plane, or a matrix"),
        (square, "1 2 3 4 1", Some(Points), "error|16 numbers and a tour of 4"),
        ("1 2 3 4 5 6", "1 2 3 4", Some(Matrix), "<1 2 3>"),
        ("0 1 2 1 0 3 2 3 0", "1 2 3 1", None, "error|3 points in space"),
        ("0 1 2 1 0 3 2 3 0", "1 2 3 1", Some(Matrix), "<1 2>"),
        ("1 2 7 1 3 8 2 3 9", "1 2 3", Some(Edges), "<7 8>"),
        ("0 0 3 0 3 4 0 4", "1 2 3 1", None, "error|8 numbers and a tour of 3"),
        ("0 0 3 0 3 4 0 4", "1 2 3 4 1", Some(Matrix), "error|a matrix of as many"),
        ("0 0 3 0 3 4 0 4", "1 2 2 4 1", None, "<3 5 4>|warning"),
    ] {
        let line = format!("{numbers} output {tour}\n");
        check(&batch_outcomes(&line, format).1[0], expected);
        check(&outcome(read(line.repeat(3))), "error|batch");
    }
}

#[test]
fn the_arrays_beside_an_instance_are_named_or_refused() {
    let coords = ("coords", "4, 2", &CORNER_VALUES[..]);
    for (other, expected) in [
        (("tour", "5,", &[0.0; 5][..]), "<3 5 4>|array \"tour\" left out"),
        (("arr_1", "4,", &[0.0; 4]), "<3 5 4>|arr_1"),
        (("best_tours", "2, 4", &[0.0; 8]), "<3 5 4>|best_tours"),
        (("cost", "", &[14.0]), "<3 5 4>|cost"),
        (("tour", "9,", &[0.0; 9]), "error|visits 9"),
        (("demands", "4,", &[1.0; 4]), "error|demands"),
        (("time_windows", "4, 2", &[1.0; 8]), "error|time_windows"),
        (("depot", "2,", &[1.0; 2]), "error|depot"),
        (("edge_index", "2, 3", &[1.0; 6]), "error|several arrays"),
    ] {
        let bytes = npz(&[coords, other]);
        check(&outcome(read(&bytes)), expected);
        let (is_batch, outcomes) = batch_outcomes(bytes, None);
        assert!(!is_batch && outcomes.len() == 1, "{other:?}");
        check(&outcomes[0], expected);
    }
}

#[test]
fn a_sparse_matrix_is_checked_before_it_is_used() {
    let sparse = |shape: &[f64], starts: &[f64], columns: &[f64]| {
        let list = |values: &[f64]| npy(&format!("{},", values.len()), false, values.iter().copied());
        let members = [
            ("format.npy", b"csr".to_vec()),
            ("shape.npy", list(shape)),
            ("indptr.npy", list(starts)),
            ("indices.npy", list(columns)),
            ("data.npy", list(&[1.0, 2.0, 5.0])),
        ];
        outcome(read(zip(zip::CompressionMethod::Stored, &members)))
    };
    check(&sparse(&[3.0; 2], &[0.0, 3.0, 3.0, 3.0], &[1.0, 1.0, 2.0]), "<3 5>|2 undirected edges");
    check(&sparse(&[3.0; 2], &[0.0, 3.0, 3.0, 3.0], &[1.0, 1.0, 3.0]), "error|out of range");
    check(&sparse(&[3.0; 2], &[0.0, 3.0, 2.0, 3.0], &[1.0, 1.0, 2.0]), "error|indptr");
    check(&sparse(&[3.0; 2], &[0.0, 2.0, 2.0, 2.0], &[1.0, 1.0, 2.0]), "error|differ in length");
    check(&sparse(&[3.0, 4.0], &[], &[]), "error|square");
    check(&sparse(&[4e9; 2], &[], &[]), "error|4000000000");
}

#[test]
fn an_array_s_type_decides_what_stands_for_no_edge_and_its_size_whether_it_is_too_large() {
    let retyped = |kind: &str, shape: &str, data: Vec<u8>| {
        let mut header = npy(shape, false, []);
        let place = header.windows(3).position(|bytes| bytes == b"<f8").unwrap();
        header[place..place + 3].copy_from_slice(kind.as_bytes());
        [header, data].concat()
    };
    for stand_in in ["-0.1", "1e30"] {
        let mut options = ReadOptions::default();
        options.no_edge = Some(stand_in.into());
        let cell = |index: usize| if index == 2 { stand_in.parse().unwrap() } else { (index % 4) as f32 };
        let floats = |count: usize| (0..count).map(cell).flat_map(f32::to_le_bytes).collect();
        for (shape, count, expected) in [("4, 4", 16, "<1 inf 3>"), ("3, 3", 9, "<1 inf>")] {
            check(
                &outcome(read_instance(&*retyped("<f4", shape, floats(count)), "file", &options)),
                expected,
            );
        }
        let stack = std::io::Cursor::new(retyped("<f4", "1, 4, 4", floats(16)));
        check(&outcome(batch::read(stack, "set", &options).unwrap().next().unwrap().read), "<1 inf 3>");
    }
    let pairs = 10_001 * 10_000 / 2;
    assert_eq!(
        read(retyped("|u1", &format!("{pairs},"), vec![1; pairs])).unwrap_err().kind(),
        ErrorKind::TooLarge
    );
}

#[test]
fn a_tsplib_keyword_is_never_skipped() {
    for (head, tail, expected) in [
        ("VEHICLES: 1\nSCALE: 1\nCAPACITY: 0", "", "<3 5>|VEHICLES"),
        ("AUTHOR: me\nBEST_KNOWN: 12", "", "<3 5>|keywords \"AUTHOR\", \"BEST_KNOWN\" left out"),
        ("CAPACITY : 100", "", "<3 5>|warning: line 1"),
        ("SALESMEN = 2", "", "error|line 1|SALESMEN"),
        ("", "vehicles 3", "error|vehicles"),
        ("DISTANCE : 10", "", "error|DISTANCE"),
        ("SCALE : 100", "", "error|SCALE"),
        ("SERVICE_TIME : 5", "", "error|SERVICE_TIME"),
        ("GTSP_SETS : 2", "", "error|GTSP_SETS"),
        ("", "FIXED_EDGES_SECTION\n1 2 -1\n2 3 -1", "error|line 9|after the -1"),
        ("", "EOF\nDIMENSION: 5", "<3 5>|warning|follows EOF"),
    ] {
        let text =
            format!("{head}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n{tail}");
        check(&outcome(read(text)), expected);
    }
}

#[test]
fn a_format_that_is_not_read_is_named_alone_in_a_batch_and_when_compressed() {
    for (start, name) in [
        (&b"\x80\x05\x95"[..], "pickle"),
        (b"(lp0\n(lp1\nF0.5\n", "pickle"),
        (b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", "xls"),
        (b"\x28\xB5\x2F\xFD", "zstd"),
        (b"7z\xBC\xAF\x27\x1C", "7z"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"ARROW1\0\0", "Feather"),
        (b"\x89HDF\r\n\x1A\n", "HDF5"),
        (b"MATLAB 5.0 MAT-file", ".mat"),
        (b"SQLite format 3\0", "SQLite"),
        (b"\0\0\x27\x0A\0\0\0\0", "shapefile"),
        (b"%PDF-1.7\n", "PDF"),
    ] {
        let mut packed = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
        packed.write_all(start).unwrap();
        for bytes in [start.to_vec(), packed.finish().unwrap()] {
            check(&outcome(read(&bytes)), name);
            check(&batch_outcomes(bytes, None).1[0], name);
        }
    }
    for (file, name) in [("model/data.pkl", "PyTorch"), ("stops.shp", "shapefile")] {
        check(
            &outcome(read(zip(zip::CompressionMethod::Stored, &[(file, vec![0]), ("other", vec![0])]))),
            name,
        );
    }
    check(&outcome(read("PAR1,0,0\nPAR2,3,0\nPAR3,3,4")), "<3 5>");
}

#[test]
fn every_compression_has_the_same_limits() {
    let mut header = tar::Header::new_gnu();
    header.set_path("zeros.csv").unwrap();
    header.set_size(1 << 29);
    header.set_cksum();
    let xz = |bytes: &[u8]| liblzma::encode_all(bytes, 0).unwrap();
    let bzip2 = |bytes: &[u8]| {
        let mut packed = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
        packed.write_all(bytes).and_then(|()| packed.finish()).unwrap()
    };
    for pack in [&xz as &dyn Fn(&[u8]) -> Vec<u8>, &bzip2] {
        let bomb = [pack(header.as_bytes()), pack(&vec![0; 1 << 20]).repeat(512)].concat();
        check(&outcome(read(&bomb)), "50 times");
        let error = batch::read(std::io::Cursor::new(bomb), "set", &ReadOptions::default()).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::TooLarge);
        let whole = pack(CORNERS.as_bytes());
        check(&outcome(read(&whole[..whole.len() - 5])), "error: not readable as");
    }
    check(&outcome(read(header.as_bytes())), "error|tar|cut short");
}

#[test]
fn an_ods_sheet_repeats_its_cells_within_a_limit() {
    let ods = |rows: &str| {
        let content = format!(
            r#"<d><table:table table:name="empty"/><table:table table:name="km">{rows}</table:table></d>"#
        )
        .replace("<r", "<table:table-row")
        .replace("</r>", "</table:table-row>")
        .replace("<c", "<table:table-cell")
        .replace("</c>", "</table:table-cell>")
        .replace(" v=", " office:value=")
        .replace(" down=", " table:number-rows-repeated=")
        .replace(" across=", " table:number-columns-repeated=");
        outcome(read(zip(zip::CompressionMethod::Stored, &[("content.xml", content.into())])))
    };
    let rows = r#"<r><c/><c><text:p>x</text:p></c><c><office:annotation>z</office:annotation><text:p>y</text:p></c></r>
        <r><c/><c v="0" across="2"/><c across="16000"/></r><r down="9"><c/></r>
        <r down="2"><c/><c v="3"><text:p>3,00</text:p></c><c v="4"/></r><r down="1000000"><c across="16000"/></r>"#;
    check(&ods(rows), "<5 5>|ods sheet \"km\"");
    let time = |duration: &str| format!(r#"<c office:time-value="PT{duration}"/>"#);
    check(&ods(&format!("<r>{0}{1}</r><r>{1}{0}</r>", time("0S"), time("01H02M03S"))), "<3723>");
    check(&ods(r#"<r down="1000000"><c v="1" across="16000"/></r>"#), "error|limits");
}

#[test]
fn a_formula_behind_blanks_is_guarded_in_csv_and_reads_back() {
    let names = [" =1+1", "\n@x", "\u{A0} +2", "\u{1}-3", "＝4", "a=b"];
    let points = (0..names.len()).map(|city| [city as f64, 0.0, 0.0]).collect();
    let labels = Labels { names: Some(names.map(String::from).into()), ..Labels::default() };
    let instance =
        Instance::new("", Costs::Points(Metric::Euclidean, points)).unwrap().with_labels(labels).unwrap();
    let (order, mut written) = ([5, 0, 2, 1, 4, 3], Vec::new());
    OutputFormat::Csv.write(&instance, &order, &Default::default(), &mut written).unwrap();
    let cells =
        csv::Reader::from_reader(&*written).into_records().map(|row| row.unwrap()[2].starts_with('\''));
    assert_eq!(cells.collect::<Vec<_>>(), [false, true, true, true, true, true]);
    assert_eq!(read_tour(&*written, &instance).unwrap(), order);
}
