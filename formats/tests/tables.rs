//! Tables, JSON and workbooks, as they are really saved.

mod xlsx;

use tspfarm_core::{Costs, Instance, Metric};
use tspfarm_formats::{Format, ReadOptions, Remedy, read_instance};
use xlsx::{sheet, workbook};

fn read_with(bytes: impl AsRef<[u8]>, set: impl FnOnce(&mut ReadOptions)) -> Result<Instance, String> {
    let mut options = ReadOptions::default();
    set(&mut options);
    read_instance(bytes.as_ref(), "file", &options).map(|loaded| loaded.instance).map_err(|error| {
        let remedy = |remedy: &Remedy| {
            format!(" [{} {}]", remedy.setting.name(), remedy.value.as_deref().unwrap_or("?"))
        };
        error.remedies().iter().fold(error.to_string(), |text, each| text + &remedy(each))
    })
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Instance, String> {
    read_with(bytes, |_| {})
}

fn costs(read: Result<Instance, String>) -> Result<Costs, String> {
    read.map(|instance| instance.costs().clone())
}

fn labels(instance: &Instance) -> String {
    (0..instance.cities() as u32)
        .map(|city| instance.labels().get(city).to_string())
        .collect::<Vec<_>>()
        .join("/")
}

fn plane() -> Result<Costs, String> {
    Ok(Costs::Points(Metric::Euclidean, vec![[1.5, 2.0, 0.0], [-3.0, 1234.25, 0.0], [0.5, 7.0, 0.0]]))
}

fn earth() -> Result<Costs, String> {
    Ok(Costs::Points(Metric::GreatCircle, vec![[50.5, 6.25, 0.0], [-33.75, -70.125, 0.0]]))
}

#[test]
fn points_in_the_plane() {
    for (text, expected) in [
        ("1.5 2\n-3   1234.25\n0.5\t7", "1/2/3"),
        ("3\n1.5,2\n-3,1234.25\n.5,7e0\n", "1/2/3"),
        ("# x y\n1.5 2\n# a remark, 1 2\n-3 1234.25\n0.5 7", "1/2/3"),
        ("1,5 2\n-3 1234,25\n0,5 7", "1/2/3"),
        ("0,1.5,2\n1,-3,1234.25\n2,0.5,7", "0/1/2"),
        ("New York 1.5 2\n\"Gate 9\" -3 1234.25\nB 0.5 7", "New York/Gate 9/B"),
        (
            "My stops, 2024\n\nY (m),Notes,X_Coord,ID\n2,,1.5,007\n,,,\n\"1,234.25\",\"a\nb\",−3,8\n7,c,0.5,9\n",
            "007/8/9",
        ),
        ("sep=;\r\nNAME;X;Y\r\n\"a;b\";1,5;2\r\n#1 Depot;-3;1.234,25\r\nc ; 0,5 ; 7;\r\n", "a;b/#1 Depot/c"),
        ("x\ty\tOrt\n1.5\t2\ta\n-3\t1'234.25\tb\n0.5\t7\tb", "a/b/b"),
        ("```csv\nx,y,status\n1.5,2,ok\n-3,1234.25,ok\n0.5,7,ok\n```\n", "1/2/3"),
        ("name,x,y\na,1.5,2\n,-3,1234.25\nc,0.5,7", "a/2/c"),
        ("[[1.5, 2], [-3, 1234.25], [0.5, 7]]", "1/2/3"),
        (
            r#"{"points": [{"x": 1.5, "y": 2, "id": 9}, {"id": 8, "y": 1234.25, "x": -3}, {"X": "0.5", "Y": 7, "id": 7}]}"#,
            "9/8/7",
        ),
        (r#"{"a": [1.5, 2], "b": [-3, 1234.25], "c": [0.5, 7]}"#, "a/b/c"),
    ] {
        assert_eq!(costs(read(text)), plane(), "{text}");
        assert_eq!(labels(&read(text).unwrap()), expected);
    }
}

#[test]
fn points_on_the_earth() {
    for text in [
        "Longitude,Latitude,elevation\n6.25,50.5,3\n-70.125,-33.75,4",
        "stop_lat;stop_lng\n50,500;6,250\n-33,750;-70,125",
        "lat\tlon\n50°30'N\t6.25 E\n33°45′00″S\t-70.125°",
        r#"[{"location": {"lat": 50.5, "lng": 6.25}}, {"location": {"lat": -33.75, "lng": -70.125}}]"#,
        r#"{"type": "MultiPoint", "coordinates": [[6.25, 50.5, 99], [-70.125, -33.75]]}"#,
    ] {
        assert_eq!(costs(read(text)), earth(), "{text}");
    }
    let great_circle = |options: &mut ReadOptions| options.metric = Some(Metric::GreatCircle);
    assert_eq!(costs(read_with("50.5 6.25\n-33.75 -70.125", great_circle)), earth());
    assert_eq!(costs(read_with("x,y\n6.25,50.5\n-70.125,-33.75", great_circle)), earth());
    let named = |options: &mut ReadOptions| {
        (options.columns.latitude, options.columns.longitude) = (Some("B".into()), Some("1".into()))
    };
    assert_eq!(costs(read_with("a,b\n6.25,50.5\n-70.125,-33.75", named)), earth());
}

#[test]
fn matrices_of_every_shape() {
    let expected = costs(read("0 1.5 2 3\n1.5 0 4 5\n2 4 0 inf\n3 5 inf 0")).unwrap();
    assert!(
        matches!(&expected, Costs::Matrix(matrix) if matrix.values() == [1.5, 2.0, 4.0, 3.0, 5.0, f64::INFINITY])
    );
    for (text, names) in [
        ("4\n0 1.5 2 3\n1.5 0 4 5\n2 4 0 inf\n3 5 inf 0", "1/2/3/4"),
        ("0\n1.5 0\n2 4 0\n3 5 inf 0", "1/2/3/4"),
        ("1.5\n2 4\n3 5 inf", "1/2/3/4"),
        ("1.5 2 3\n4 5\ninf", "1/2/3/4"),
        ("0,1.5,2,3\n,0,4,5\n,,0,null\n,,,0", "1/2/3/4"),
        ("Distances\nkm;X;Y;C;D\nX;-;1,5;2;3\nY;1,5;-;4;5\nC;2;4;-;∞\nD;3;5;∞;-", "X/Y/C/D"),
        (",B,A,C,D\nA,1.5,,2,3\nB,,1.5,4,5\nC,4,2,,inf\nD,5,3,inf,", "A/B/C/D"),
        (",A,B,C,D\nA\nB,1.5\nC,2,4\nD,3,5,inf", "A/B/C/D"),
        (",A,B,C,D\nA,,1.5,2,3\nB,,,4,5\nC,,,,inf\nD", "A/B/C/D"),
        (",0,1,2,3\n0,0,1.5,2,3\n1,1.5,0,4,5\n2,2,4,0,inf\n3,3,5,inf,0", "0/1/2/3"),
        ("A B C D\nA 0 1.5 2 3\nB 1.5 0 4 5\nC 2 4 0 inf\nD 3 5 inf 0", "A/B/C/D"),
        ("A,B,C,D\n0,1.5,2,3\n1.5,0,4,5\n2,4,0,inf\n3,5,inf,0", "A/B/C/D"),
        ("A,0,1.5,2,3\nB,1.5,0,4,5\nC,2,4,0,inf\nD,3,5,inf,0", "A/B/C/D"),
        (
            r#"{"code": "Ok", "distances": [[0,1.5,2,3], [1.5,0,4,5], [2,4,0,null], [3,5,Infinity,0]]}"#,
            "1/2/3/4",
        ),
    ] {
        assert_eq!(costs(read(text)).as_ref(), Ok(&expected), "{text}");
        assert_eq!(labels(&read(text).unwrap()), names, "{text}");
    }
    assert_eq!(read("0 1 2\n3 0 4\n5 6 0").unwrap().distance(1, 0), 3.0);
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_place_and_its_remedy() {
    for (text, expected) in [
        ("x,y\n1,2\n\n\n3,oops", "line 5: expected a number for y, found \"oops\""),
        ("x,y\r\n1,2\r\n3,\r\n", "line 3: expected a number for y, found nothing"),
        ("1,2x\n3,4\n5,6", "line 1: expected a header, or a row of numbers"),
        ("x,y\n1,2\n#DIV/0!,4\n5,6", "line 3: expected a number for x"),
        ("x,y\n1,nan\n3,4", "line 2"),
        ("name,x,y\na,1,2\nb, 7,3,4", "line 3: expected 3 cells, found 4"),
        ("name,x,y\n\"a,1,2\nb,3,4\nc,5,6", "line 2: a quote is opened"),
        ("x,y\n\"1,234\",5\n6,7", "[decimal_mark"),
        ("x;y\n1,5;2.5", "different decimal marks"),
        ("lat,lon\n139.7,35.7", "swapped"),
        ("lat,lon,x,y\n1,2,3,4", "[metric"),
        ("a,b\n1,2\n3,4\n5,6", "[x_column"),
        ("10 1 2\n20 3 4\n30 5 6\n40 7 8", "[x_column"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4", "[lat_column"),
        ("1 2 3 4\n2 5 6 7\n3 8 9 1\n4 2 3 5", "[format"),
        (",A,B,C\nA,0,1,2\nB,1,0,\nC,2,3,0", "line 3"),
        (",A,B,C\nA,0,1,2\nB,1,0,3\nZ,2,3,0", "line 4: expected a row with the label of a column"),
        (
            "0 1 2 3 4 5\n1 0 2 3 4 5\n1 2 0 3 4\n1 2 3 0 4 5\n1 2 3 4 0 5\n1 2 3 4 5 0",
            "line 3: expected 6 cells",
        ),
        (r#"{"durations": [[0]], "distances": [[0]]}"#, "[table durations"),
        (r#"[{"x": 1, "y": 2}, {"x": 3}]"#, "item 2"),
        ("[[1, 2], [3", "line 1 column"),
        ("x,y\n", "below the header"),
        (
            ",0,1,2,3,\n0,0,38,46,29,\n1,41,0,45,47,\n2,48,38,0,31,\n3,20,27,33,0,\n4,17,25,28,44,",
            "6 rows of 5 cells",
        ),
        ("5\n458 533\n402 446\n397 317\n499 687", "line 1: 5 cities were declared, and 4 found"),
        ("4 2\n1 5\n7 3\n9 9\n2 8", "[labels none] [labels top]"),
        ("name,x,y\na,1,2\nb,3,4\nc,,", "line 4: expected a number for x"),
        ("Stop ref x y load\n1 458 533 0\n2 402 446 10\n3 397 317 5", "which words of the header"),
        ("name load x y fee\na 1 20 30 5\nb 40 50 6\nc 3 60 10 7", "line 3: expected a cell in every column"),
        ("from,to,km\n1,2,103,5\n1,3,22,4\n2,3,7,5", "line 2: expected 3 cells"),
        ("lat,a,lon,b\n50,30,6,15\n33,45,70,7", "may be their minutes"),
        (",A,B,C,D,E\nA,0,1,2,3,7\nB,1,0,4,5,8\nC,2,4,0,6,9\nD,3,5,6,0,5", "4 rows of 5 cells"),
        ("WKT\nPOINT (1 2)\n\"LINESTRING (1 2, 3 4)\"\n\"LINESTRING (5 2, 3 4)\"", "2 of the 3 rows"),
        ("just words", "expected TSPLIB, JSON, or a table"),
    ] {
        let error = read(text).map(|instance| instance.description().to_string()).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
    assert_eq!(
        read_with("x,y\n\"1,234\",0\n6,0", |options| options.decimal_mark = Some('.'))
            .unwrap()
            .distance(0, 1),
        1228.0
    );
    assert_eq!(
        read_with("1 2 3 4\n2 5 6 7\n3 8 9 1\n4 2 3 5", |options| options.format = Some(Format::Matrix))
            .unwrap()
            .distance(0, 1),
        2.0
    );
    assert_eq!(
        labels(
            &read_with(b"name,x,y\n\xA3\xF3d\x9F,1,2", |options| options.encoding = Some("cp1250".into()))
                .unwrap()
        ),
        "Łódź"
    );
    assert_eq!(
        labels(&read(["name,x,y\nKöln,1,2\nZürich".as_bytes(), b"\xFF,3,4"].concat()).unwrap()),
        "Köln/Zürich\u{FFFD}"
    );
}

#[test]
fn what_is_passed_over_is_said() {
    for (text, expected) in [
        ("stray\n1 2\n3 4\n5 6", "line 1: taken for a title"),
        ("name,x,y\na,1,2\nTotal,1,2", "line 3: this looks like a row of totals"),
        ("x,y,Due date\n1,2,60\n3,4,90", "\"Due date\" looks like times"),
        ("x,y\n1,2\n3,4\n\nChecked by the office", "line 5: taken for a note"),
        ("lat,lon\n51.5,7.5\n0,0", "line 3: this place is at 0,0"),
        ("lat,lon\n51.5 N,7.5 O\n50.5 N,8.5 O", "taken for west"),
        ("from,to,km\nMill,Quay,1\nquay,Weir,2", "two cities"),
        ("id,x,y\n1,0,0\n1,3,4", "the id \"1\" is that of line 2 too"),
        (
            r#"{"type": "FeatureCollection", "features": [{"geometry": null}, {"geometry": {"type": "Point", "coordinates": [1, 2]}}]}"#,
            "left out",
        ),
    ] {
        let warnings = read_instance(text.as_bytes(), "file", &ReadOptions::default()).unwrap().warnings;
        assert!(warnings.concat().contains(expected), "{text}: {warnings:?}");
    }
}

#[test]
fn headings_are_lined_up_with_their_columns() {
    for (text, expected) in [
        ("id;x;y;\n1;1,5;2;9\n2;-3;1234,25;9\n3;0,5;7;8", "1/2/3"),
        ("name,x,y\na,1.5,2,4\nb,-3,1234.25,5\nc,0.5,7,6", "a/b/c"),
        ("name x y\na 1.5 2 ring twice\nb -3 1234.25\nc 0.5 7", "a/b/c"),
        ("x y\na 1.5 2\nb -3 1234.25\nc 0.5 7", "a/b/c"),
        ("City name x y Pop\nOld Abbey 1.5 2 9\nb -3 1234.25 9\nc 0.5 7 8", "Old Abbey/b/c"),
        ("CUST NO. X (m) Y (m) UNIT FEE\n7 1.5 2 9\n8 -3 1234.25 9\n9 0.5 7 8", "7/8/9"),
        ("Stop name  x  y\nGate 9  1.5  2\nb  -3  1234.25\nc  0.5  7", "Gate 9/b/c"),
        ("name,x,y,a,b\na,1.5,2,p,q\nname,x,y,a,b\nb,-3,1234.25,p,q\nc,0.5,7,p,q", "a/b/c"),
        (
            "     x demand       y\n   1.5      3       2\n    -3     11 1234.25\n   0.5      5       7",
            "1/2/3",
        ),
        (
            "Stop ref x    y        note\nGate 9   1.5  2\nb        -3   1234.25  new\nc        0.5  7",
            "Gate 9/b/c",
        ),
        (
            "CUST NO.    x        y\n     101  1.5        2  ok\n     102   -3  1234.25  ok\n     103  0.5        7  no",
            "101/102/103",
        ),
        ("3 2\n1.5 2\n-3 1234.25\n0.5 7\nSource: survey", "1/2/3"),
        ("Firm,City,x,y\na,Leeds,1.5,2\nb,Leeds,-3,1234.25\nc,York,0.5,7", "a/b/c"),
    ] {
        assert_eq!(costs(read(text)), plane(), "{text}");
        assert_eq!(labels(&read(text).unwrap()), expected, "{text}");
    }
}

#[test]
fn an_angle_may_take_several_columns_and_another_language() {
    for text in [
        "Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec\n50,30,0,6,15,0\n-33,45,0,-70,7,30",
        "lat_deg,lon_deg,lat_min,lon_min,lat_dir,lon_dir\n50,6,30,15,N,E\n33,70,45,7.5,S,W",
        "latitude;longitude\n50°30'N;6°15'L\n33°45'S;70°7'30\"O",
        "Breite;Länge\n50,5 N;6,25 O\n33,75 S;70,125 W",
    ] {
        assert_eq!(costs(read(text)), earth(), "{text}");
    }
}

#[test]
fn a_matrix_is_cut_out_of_its_margins() {
    let expected = costs(read("0 10 20 35\n10 0 40 50\n20 40 0 60\n35 50 60 0"));
    for text in [
        ",,1,2,3,4\n,,A,B,C,D\n1,A,0,10,20,35\n2,B,10,0,40,50\n3,C,20,40,0,60\n4,D,35,50,60,0",
        "No,Town,1,2,3,4\n1,A,0,10,20,35\n2,B,10,0,40,50\n3,C,20,40,0,60\n4,D,35,50,60,0",
        "1,A,0,10,20,35\n2,B,10,0,40,50\n3,C,20,40,0,60\n4,D,35,50,60,0",
        ",A,B,C,D,Notes\nA,0,,,,ok\nB,10,0,,,ok\nC,20,40,0,,\nD,35,50,60,0,new",
        "No,Town,A,B,C,D\n1,A,inf,10,20,35\n2,B,10,0,40,50\n3,C,20,40,0,60\n4,D,35,50,60,0",
        "A,10,20,35\n,B,40,50\n,,C,60\n,,,D",
    ] {
        assert_eq!(costs(read(text)), expected, "{text}");
        assert_eq!(labels(&read(text).unwrap()), "A/B/C/D", "{text}");
    }
}

#[test]
fn a_way_back_may_have_a_column() {
    let instance = read("id,source,target,cost,reverse_cost\n1,1,2,5,-1\n2,2,3,6,9\n3,1,3,-1,4").unwrap();
    let costs = [(0, 1), (1, 0), (1, 2), (2, 1), (0, 2), (2, 0)].map(|(a, b)| instance.distance(a, b));
    assert_eq!(costs, [5.0, f64::INFINITY, 6.0, 9.0, f64::INFINITY, 4.0]);
    assert!(instance.description().ends_with("left out: \"id\""), "{}", instance.description());
}

#[test]
fn workbooks() {
    let bytes = workbook(&[
        ("Empty", String::new()),
        ("Plane", sheet(&[["x", "y"], ["1.5", "2"], ["-3", "1234.25"], ["0.5", "7"]])),
        ("Earth", sheet(&[["lat", "lon"], ["50.5", "6.25"], ["-33.75", "-70.125"]])),
        ("Faulty", sheet(&[["x", "y"], ["1", "2"], ["3", "four"]])),
    ]);
    let table = |name: &str| costs(read_with(&bytes, |options| options.table = Some(name.into())));
    assert_eq!([costs(read(&bytes)), table("earth")], [plane(), earth()]);
    assert!(
        table("Faulty").unwrap_err().starts_with("row 5:")
            && table("Other").unwrap_err().contains("Empty, Plane")
    );
    assert!(read(&bytes[..bytes.len() / 2]).unwrap_err().contains("xlsx"));
    assert!(read(workbook(&[("Bomb", " ".repeat(70 << 20))])).unwrap_err().contains("unpacks"));
}
