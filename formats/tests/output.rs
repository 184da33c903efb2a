//! Written tours: their figures, and users' text staying text.

use serde_json::{Value, json};
use tspfarm_core::{Costs, Detail, Instance, Labels, Metric, Rules};
use tspfarm_formats::{OutputFormat, ReadOptions, page_coordinates, read_instance, read_tour};

const NAMES: [&str; 4] = ["=1+1", "<b>&\"x\", y\u{1}", "'quoted", "Köln"];
const ORDER: [u32; 4] = [0, 2, 1, 3];

fn named(metric: Metric, points: [[f64; 2]; 4]) -> Instance {
    let labels = Labels { names: Some(NAMES.map(String::from).into()), ..Labels::default() };
    Instance::new("</title>\n", Costs::Points(metric, points.map(|[a, b]| [a, b, 0.0]).into()))
        .unwrap()
        .with_labels(labels)
        .unwrap()
}

fn across_the_date_line() -> Instance {
    named(Metric::GreatCircle, [[10.0, 179.0], [20.0, -179.0], [20.0, 179.0], [10.0, -179.0]])
}

fn bytes(format: OutputFormat, instance: &Instance) -> Vec<u8> {
    let mut bytes = Vec::new();
    format.write(instance, &ORDER, &Default::default(), &mut bytes).unwrap();
    bytes
}

fn written(format: OutputFormat, instance: &Instance) -> String {
    String::from_utf8(bytes(format, instance)).unwrap()
}

/// Four stops in a plane, of which the third in [`ORDER`] is reached a quarter of an hour late.
fn late_day() -> Instance {
    let table = "name,x,y,hours,service,total,phone\nYard,0,0,8:00-17:00,,,\nMill,30,40,8:00-10:00,5,-2.5,+41 31 555\n\
        Quay,30,0,9:30-12:00,5,=1+1,\nAbbey,0,40,,5,007,";
    let mut options = ReadOptions::default();
    options.route.speed = Some("60".into());
    read_instance(table.as_bytes(), "day", &options).unwrap().instance
}

#[test]
fn csv_has_legs_and_a_running_total_and_no_formula() {
    let closed = named(Metric::Euclidean, [[0.0, 0.0], [-3.0, 4.5], [-3.0, 0.0], [0.0, 4.5]]);
    let rows = "order,id,name,x,y,leg,total\n1,1,'=1+1,0,0,3,3\n2,3,''quoted,-3,0,4.5,7.5\n3,2,\"<b>&\"\"x\"\", y\u{1}\",-3,4.5,3,10.5\n4,4,Köln,0,4.5";
    assert_eq!(written(OutputFormat::Csv, &closed), format!("\u{FEFF}{rows},4.5,15\n"));
    let open = closed.with_rules(Rules { open: true, ..Rules::default() }).unwrap();
    assert!(written(OutputFormat::Csv, &open).ends_with(",0,10.5\n"));
}

#[test]
fn four_formats_read_back_even_with_names_that_repeat() {
    let twins = Labels { names: Some(vec!["same".into(); 4]), ..Labels::default() };
    for instance in [across_the_date_line(), across_the_date_line().with_labels(twins).unwrap()] {
        for format in [OutputFormat::Tour, OutputFormat::Json, OutputFormat::Csv, OutputFormat::Xlsx] {
            assert_eq!(read_tour(&*bytes(format, &instance), &instance).unwrap(), ORDER, "{format:?}");
        }
    }
}

#[test]
fn names_stay_text_in_svg_and_gpx() {
    for (format, tag) in [(OutputFormat::Svg, "text"), (OutputFormat::Gpx, "name")] {
        let xml = written(format, &across_the_date_line());
        let document = roxmltree::Document::parse(&xml).unwrap();
        assert!(
            document.descendants().any(|node| node.has_tag_name(tag) && node.text() == Some("<b>&\"x\", y "))
        );
    }
    assert!(written(OutputFormat::Gpx, &across_the_date_line()).contains(r#"<rtept lat="10" lon="179">"#));
}

#[test]
fn the_date_line_cuts_geojson_and_not_the_picture() {
    let geojson: Value =
        serde_json::from_str(&written(OutputFormat::GeoJson, &across_the_date_line())).unwrap();
    assert_eq!(
        geojson["features"][0]["geometry"]["coordinates"][0],
        json!([[179.0, 10.0], [179.0, 20.0], [180.0, 20.0]])
    );
    assert_eq!(geojson["features"][2]["properties"], json!({ "order": 2, "id": 3, "name": "'quoted" }));
    let page = page_coordinates(&across_the_date_line()).unwrap();
    // North is up, and 179 east is just left of 179 west.
    assert_eq!([page[0], page[2]], [[0.0, 1.0], [0.0, 0.0]]);
    assert!((0.19..0.2).contains(&page[1][0]));
}

#[test]
fn a_sheet_has_the_times_and_the_inputs_columns_after_its_own() {
    let sheet = written(OutputFormat::Csv, &late_day());
    let rows: Vec<_> = sheet.lines().collect();
    assert_eq!(
        rows[0],
        "order,id,name,x,y,leg,total,arrival,wait,departure,lateness,hours,service,total (input),phone"
    );
    assert_eq!(rows[2], "2,3,Quay,30,0,40,70,08:30,1:00:00,09:35,0:00:00,9:30-12:00,5,'=1+1,");
    assert_eq!(rows[3], "3,2,Mill,30,40,30,100,10:15,0:00:00,10:20,0:15:00,8:00-10:00,5,-2.5,'+41 31 555");
}

#[test]
fn the_page_and_the_picture_number_the_stops_and_mark_the_late_one() {
    let page = written(OutputFormat::Html, &late_day());
    let late = page.lines().find(|line| line.starts_with("<li class=\"late\">")).unwrap();
    for part in [">3</span>", "Mill", "10:15", "08:00–10:00", "LATE by 15 min", "href=\"tel:+4131555\""] {
        assert!(late.contains(part), "{part} in {late}");
    }
    assert!(
        page.contains("Back at Yard")
            && page.contains("08:00 to 11:35, distance 140, waiting 1 h 00 min, LATE by 15 min")
    );
    let picture = written(OutputFormat::Svg, &late_day());
    assert_eq!([picture.matches("<polygon").count(), picture.matches("#dc2626").count()], [4, 1]);
    assert!((1..=4).all(|number| picture.contains(&format!(">{number}</text>"))));
}

#[test]
fn names_and_cells_stay_text_in_the_page_and_in_kml() {
    let notes = Detail::new("<i>note", vec!["<script>alert(1)</script>".into(); 4]);
    let instance = across_the_date_line().with_details(vec![notes]).unwrap();
    let page = written(OutputFormat::Html, &instance);
    assert!(
        ["<script", "<i>", "<b>&\""].iter().all(|markup| !page.contains(markup))
            && page.contains("&lt;script&gt;")
    );
    assert_eq!(page.matches("destination=20%2C-179\"").count(), 1);
    let kml = written(OutputFormat::Kml, &instance);
    let document = roxmltree::Document::parse(&kml).unwrap();
    let texts = |tag| {
        document.descendants().filter(move |node| node.has_tag_name(tag)).filter_map(|node| node.text())
    };
    assert_eq!(texts("name").nth(3), Some("2. 'quoted"));
    assert!(texts("description").eq(["&lt;i&gt;note: &lt;script&gt;alert(1)&lt;/script&gt;"; 4]));
    assert_eq!(texts("coordinates").nth(1), Some("179,10"));
}
