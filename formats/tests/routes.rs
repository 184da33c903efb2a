//! Opening hours, service times and precedences, in the forms in which people and programs write them.

use std::sync::Arc;

use tspfarm_core::{Instance, TimeFormat, Travel};
use tspfarm_formats::{
    Hours, Loaded, Measure, ReadError, ReadOptions, Setting, Time, TimeUnit, TravelMatrix, read_instance,
};

const PLACES: [&str; 4] = ["Yard,46.94,7.41", "Mill,46.95,7.45", "Quay,46.96,7.43", "Abbey,46.93,7.47"];

/// A table of four stops on the Earth, with more columns. `rows` has the further cells of each, between bars.
fn table(headings: &str, rows: &str) -> String {
    let rows = PLACES.iter().zip(rows.split('|')).map(|(place, cells)| format!("{place},{cells}\n"));
    format!("name,lat,lon,{headings}\n{}", rows.collect::<String>())
}

fn read_with(text: &str, set: impl FnOnce(&mut ReadOptions)) -> Result<Loaded, ReadError> {
    let mut options = ReadOptions::default();
    set(&mut options);
    read_instance(text.as_bytes(), "day", &options)
}

fn at_speed(text: &str) -> Result<Loaded, ReadError> {
    read_with(text, |it| it.route.speed = Some("30".into()))
}

/// Each stop's windows in words, between bars.
fn windows(instance: &Instance) -> String {
    let timing = instance.timing().unwrap();
    let moment = |time: f64| if time.is_finite() { timing.format.moment(time) } else { String::new() };
    let of_stop = |own: &Vec<tspfarm_core::Window>| {
        own.iter()
            .map(|it| format!("{}-{}", moment(it.opens), moment(it.closes)))
            .collect::<Vec<_>>()
            .join(" ")
    };
    timing.windows.iter().map(of_stop).collect::<Vec<_>>().join("|")
}

fn matrix(text: &str, measure: Measure) -> Option<Arc<TravelMatrix>> {
    Some(Arc::new(TravelMatrix::read(text.as_bytes(), measure).unwrap()))
}

#[test]
fn one_day_reads_the_same_under_any_headings_and_spellings() {
    for (headings, rows) in [
        ("open,close", ",|8:00,12:00|09:30,17:00|13:00,"),
        ("Earliest,Latest", "-,-|8am,noon|9:30 AM,5:00 PM|1pm,n/a"),
        ("twStart,twEnd", ",|08:00:00,12:00:00|0930,1700|1300,"),
        ("Ready time (min),Due date (min)", ",|480,720|570,1020|780,"),
        ("start_seconds,end_seconds", ",|28800,43200|34200,61200|46800,"),
        ("Deliver after,Deliver before", ",|8:00,12:00|9:30,5:00|13:00,"),
        ("from,to", ",|8.00 Uhr,12 Uhr|9h30,17h|13h,"),
        ("opens,closes", ",|8,12|9.5,17|13,"),
        ("Time window", "|08:00-12:00|9:30 – 17:00|after 13:00"),
        ("Opening hours", "24/7|8-12|9:30-5pm|from 1pm"),
        ("hours", "any|8am to noon|9.30-17.00|13:00-"),
        ("Delivery window", "|between 8 and 12|\"[9:30, 17:00]\"|not before 1 p.m."),
        ("From,Until", ",|0800,1200|9.30,17.00|13.00,"),
        ("Opening hrs", "|8-12|9.30-5|13-"),
        ("open,close", ",|800,1200|930,1700|1300,"),
        ("window", "|3/2/2026 8:00-12:00|3/2/2026 9:30 - 3/2/2026 17:00|after 3/2/2026 1pm"),
    ] {
        let loaded = at_speed(&table(headings, rows)).unwrap_or_else(|error| panic!("{headings}: {error}"));
        assert_eq!(windows(&loaded.instance), "|08:00-12:00|09:30-17:00|13:00-", "{headings}");
        assert_eq!(loaded.warnings, [""; 0], "{headings}");
        assert_eq!(loaded.instance.timing().unwrap().travel, Travel::Speed(30.0 / 3600.0));
    }
}

#[test]
fn a_stop_may_have_several_windows() {
    for (headings, rows) in [
        ("hours", "|\"8-12, 14-18\"||"),
        ("hours", "|8:00-12:00; 2:00-6:00||"),
        ("hours", "|8am-12pm & 2-6pm||"),
        ("hours", "|08:00-12:00 14:00-18:00||"),
        ("open 1,close 1,open 2,close 2", ",,,|8:00,12:00,14:00,18:00|,,,|,,,"),
        ("hours", "|8-12/14-18||"),
        ("AM window,PM window", ",|8-12,14-18|,|,"),
    ] {
        let loaded = at_speed(&table(headings, rows)).unwrap_or_else(|error| panic!("{rows}: {error}"));
        assert_eq!(windows(&loaded.instance), "|08:00-12:00 14:00-18:00||", "{rows}");
    }
}

#[test]
fn a_night_shift_goes_past_midnight_and_dates_keep_their_days() {
    let night = at_speed(&table("hours", "22:00-06:00|23:00-01:00|02:00-04:00|before 03:00")).unwrap();
    assert_eq!(
        windows(&night.instance),
        "22:00-06:00+1|23:00-01:00+1|02:00-04:00 02:00+1-04:00+1|00:00-03:00+1"
    );
    assert_eq!(windows(&at_speed(&table("hours", "18:00-7:00|||")).unwrap().instance), "18:00-07:00+1|||");
    let unsure = at_speed(&table("hours", "8-8|1-5|by 2|04:00-05:00")).unwrap();
    assert_eq!(windows(&unsure.instance), "08:00-20:00|13:00-17:00|00:00-14:00|04:00-05:00");
    assert!(unsure.warnings[0].contains("stop Mill and others are taken to be in the afternoon"));
    assert_eq!(
        windows(&at_speed(&table("hours", "03:00-12:00|4-6||")).unwrap().instance),
        "03:00-12:00|04:00-06:00||"
    );
    let early = at_speed(&table("hours", "04:00-12:00|22:00-06:00||")).unwrap();
    assert_eq!(windows(&early.instance), "04:00-12:00|22:00-06:00+1 00:00-06:00||");
    assert!(
        at_speed(&table("hours", "|22:00-02:00|01:00-03:00|")).unwrap().warnings[0].contains("past midnight")
    );

    let days = table(
        "earliest,latest",
        "1/3/2026 8:00,|2/3/2026,2/3/2026|2026-03-01T09:00:00,2026-03-01T10:00:00|,",
    );
    let expected = "2026-03-01 08:00-|2026-03-02 00:00-2026-03-02 23:59|2026-03-01 09:00-2026-03-01 10:00|";
    assert_eq!(windows(&at_speed(&days).unwrap().instance), expected);
    let apart = table("Due date,Due time", "2026-03-01,10:00|2026-03-02,|,|2026-03-02,9am");
    let expected = "1970-01-01 00:00-2026-03-01 10:00|1970-01-01 00:00-2026-03-02 23:59||1970-01-01 00:00-2026-03-02 09:00";
    assert_eq!(windows(&at_speed(&apart).unwrap().instance), expected);
    let shared = at_speed(&table("Date,Hours", ",|2026-03-01,9-5|2026-03-02,22:00-2:00|,")).unwrap();
    assert_eq!(
        windows(&shared.instance),
        "|2026-03-01 09:00-2026-03-01 17:00|2026-03-02 22:00-2026-03-03 02:00|"
    );
    let appointment = at_speed(&table("appointment", "|2026-03-02 08:30:00-05:00||")).unwrap();
    assert_eq!(windows(&appointment.instance), "|2026-03-02 08:30-2026-03-02 08:30||");
    let serial = read_with(&table("earliest", "46083.375|||"), |it| {
        (it.route.speed, it.route.time_unit) = (Some("30".into()), Some(TimeUnit::Days))
    });
    assert_eq!(windows(&serial.unwrap().instance), "2026-03-02 09:00-|||");
    let zones = table("earliest", "2026-03-01T09:00:00+01:00|2026-03-01T09:00:00Z||");
    assert_eq!(windows(&at_speed(&zones).unwrap().instance), "2026-03-01 09:00-|2026-03-01 10:00-||");
}

#[test]
fn service_times_come_out_in_seconds() {
    for (heading, cells) in [
        ("Service time", "|10|0|90"),
        ("service_min", "0|10|0|90"),
        ("Duration (h)", "|0.16666666666666666||1.5"),
        ("Stop time", "-|10 min|0:00|1h 30m"),
        ("service", "0:00:00|0:10:00|0:00:00|1:30:00"),
    ] {
        let rows: Vec<_> = cells.split('|').map(|cell| format!("8-17,{cell}")).collect();
        let loaded = at_speed(&table(&format!("hours,{heading}"), &rows.join("|"))).unwrap();
        assert_eq!(loaded.instance.timing().unwrap().service, [0.0, 600.0, 0.0, 5400.0], "{heading}");
    }
    let with_default = read_with(&table("service time", "|10||"), |it| {
        (it.route.speed, it.route.service) = (Some("20 mph".into()), vec![Time::Text("2min".into())]);
        it.route.shift = Some(Hours::Text("8-17".into()));
    });
    let instance = with_default.unwrap().instance;
    assert_eq!(instance.timing().unwrap().service, [0.0, 600.0, 120.0, 120.0]);
    assert_eq!(instance.timing().unwrap().travel, Travel::Speed(20.0 * 1.609_344 / 3600.0));
}

#[test]
fn the_order_of_stops_is_read_from_names_ids_or_shipments() {
    for (headings, rows) in [
        ("after", "||mill|"),
        ("Deliver to", "|Quay|-|"),
        ("Pickup", "||Mill|"),
        ("store,predecessor", "70,|71,|72,71.0|73,"),
        ("id,pickup,delivery", "0,0,0|1,0,2|2,1,0|3,0,0"),
        (
            "Order date,Order ID,Type",
            "2026-03-02,,|2026-03-02,7,Pickup|2026-03-02,7,Delivery|2026-03-02,8,Delivery",
        ),
        ("Type,Order no", "depot,|Pick-up,A7|Delivery,A7|Delivery,A8"),
    ] {
        let loaded =
            read_with(&table(headings, rows), |_| {}).unwrap_or_else(|error| panic!("{headings}: {error}"));
        assert_eq!(loaded.instance.precedences(), [(1, 2)], "{headings}");
    }
    let several = read_with(&table("before", "|Quay; Abbey||"), |_| {}).unwrap();
    assert_eq!(several.instance.precedences(), [(1, 2), (1, 3)]);
    let both = read_with(&table("type,job,after", ",,|pickup,7,|delivery,7,|,,Quay"), |_| {}).unwrap();
    assert_eq!(both.instance.precedences(), [(1, 2), (2, 3)]);
    let depot = read_with(&table("kind,after", "shop,|shop,Yard|Depot,|shop,"), |_| {}).unwrap();
    assert_eq!(depot.instance.rules().start, Some(2));
}

#[test]
fn columns_that_only_sound_like_rules_are_left_out_and_doubtful_ones_draw_a_warning() {
    for (headings, rows, warning) in [
        ("open,ready,service", "yes,no,bus|no,no,rail|yes,yes,bus|yes,no,bus", ""),
        (
            "start,end,phone",
            "1998,2004,555-0101|2001,2010,555-0102|1990,1991,555-0103|1980,1999,555-0104",
            "",
        ),
        ("pickup,delivery", "10,0|25,7|0,30|0,12", ""),
        ("id,delivery", "1,2|2,3|3,0|4,1", "amounts or stops"),
        ("Monday", "8:00-12:00|9:00-12:00|8:00-11:00|8:00-12:00", "looks like times"),
        ("type", "pickup|delivery|pickup|delivery", "no column pairs them"),
        ("service time", "0|5|5|5", "service times are not used"),
        ("Due date", "2026-03-02|2026-04-02|2026-03-09|", "looks like times"),
        ("Time window", "Morning|Evening|Morning|", "looks like times"),
        ("Deliver to", "Ames|Bell|Cole|Dunn", ""),
        ("Pickup from", "|North plant||", "names no stops"),
        ("Hours", "Mon-Fri 9:00-12:00|Sat 8:00-11:00||", "looks like times"),
        ("type,order", ",|pickup,A1|delivery,A-1|,", "\"a1\" has no delivery"),
        ("vehicle", "1|1|2|2", "several vehicles"),
    ] {
        let loaded =
            read_with(&table(headings, rows), |_| {}).unwrap_or_else(|error| panic!("{headings}: {error}"));
        assert!(!loaded.instance.is_constrained(), "{headings}");
        let warnings = loaded.warnings.concat();
        assert!(
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
            "{headings}: {warnings}"
        );
    }
    let monday = read_with(&table("Monday,Tuesday", ",|8-12,9-13|,|,"), |it| {
        (it.route.speed, it.columns.hours) = (Some("30".into()), Some("tuesday".into()));
    });
    assert_eq!(windows(&monday.unwrap().instance), "|09:00-13:00||");
}

#[test]
fn what_cannot_be_honoured_is_refused_with_its_place() {
    let no_speed = read_with(&table("hours", "|8-12||"), |_| {}).unwrap_err();
    assert!(no_speed.to_string().contains("the hours in \"hours\" needs travel times"), "{no_speed}");
    assert_eq!(no_speed.remedies()[0].setting, Setting::Speed);
    let ignored = read_with(&table("hours,after", ",|8-12,Nowhere|,|,"), |it| it.route.ignore_rules = true);
    assert!(!ignored.unwrap().instance.is_constrained());
    for (headings, rows, words) in [
        ("window", "8-12|8-12|closed|8-12", "line 4: expected hours"),
        ("earliest,latest", ",|8:00,12:00|8:75,9:00|,", "line 4: expected a time"),
        ("earliest,latest", ",|480,720|,|,", "line 3: it is not clear which time of day the number 480 is"),
        (
            "earliest,latest",
            ",|2026-03-02 12:00,2026-03-02 08:00|,|,",
            "line 3: expected a window that does not close",
        ),
        ("earliest,latest", ",|540,1020|600,840|,", "which time of day the number 540 is"),
        ("Hours", "|Mon-Fri 9:00-12:00|Sat 8:00-11:00|", "line 3: expected hours"),
        ("Deadline", "EOD|asap|10:30 AM|EOD", "line 3: expected a time"),
        ("latest", "1/5/2026|5/1/2026||", "day first"),
        ("latest,hours", ",|12:00,8-17|,|,", "both the columns"),
        ("hours", "|8-12,14-18||", "line 3: expected 4 cells"),
        ("after", "|Quay|Harbour|", "line 4: the column \"after\" names \"harbour\""),
        ("hours,service time", "8-17,5|8-17,5|8-17,10:00|8-17,5", "line 4: expected a length of time"),
    ] {
        let error = at_speed(&table(headings, rows)).map(|it| it.instance).expect_err(rows).to_string();
        assert!(error.contains(words), "{rows}: {error}");
    }
}

#[test]
fn plain_numbers_stay_numbers_in_a_plane_unless_their_unit_is_given() {
    let solomon = "CUST NO.,XCOORD.,YCOORD.,DEMAND,READY TIME,DUE DATE,SERVICE TIME\n0,40,50,0,0,1236,0\n\
        1,45,68,10,912,967,90\n2,45,70,30,825,870,90\n";
    let read =
        |unit| read_with(solomon, |it| (it.route.speed, it.route.time_unit) = (Some("1".into()), unit));
    let instance = read(None).unwrap().instance;
    assert_eq!(windows(&instance), "0-1236|912-967|825-870");
    assert_eq!(
        (&instance.timing().unwrap().travel, instance.timing().unwrap().service[1]),
        (&Travel::Distances, 90.0)
    );
    assert_eq!(
        windows(&read(Some(TimeUnit::Minutes)).unwrap().instance),
        "00:00-20:36|15:12-16:07|13:45-14:30"
    );
    let error = read_with(solomon, |it| it.route.speed = Some("30 km/h".into())).unwrap_err();
    assert!(error.to_string().contains("a unit of speed does not apply"), "{error}");
    // The only column of text must not be taken for the names.
    let unnamed =
        read_with("x,y,window\n0,0,8-17\n3,0,9-10\n3,4,11-12", |it| it.route.speed = Some("1".into()));
    assert_eq!(windows(&unnamed.unwrap().instance), "8-17|9-10|11-12");
}

#[test]
fn matrices_are_matched_by_label_or_by_order_and_bring_their_unit() {
    let stops = "name,hours\nYard,8:00-17:00\nMill,9:00-10:00\nQuay,\n";
    let minutes = ",Quay,Other,Mill,Yard\nQuay,0,9 min,1 min,2 min\nOther,9 min,0,9 min,9 min\n\
        Mill,3 min,9 min,0,4 min\nYard,5 min,9 min,6 min,0";
    let loaded = read_with(stops, |it| it.route.travel_times = matrix(minutes, Measure::Times)).unwrap();
    let visits = loaded.instance.schedule(&[0, 1, 2]).unwrap().visits;
    assert_eq!(visits.iter().map(|it| it.arrival / 60.0).collect::<Vec<_>>(), [480.0, 486.0, 543.0, 545.0]);
    assert!(
        read_with(stops, |_| {}).unwrap_err().remedies().iter().any(|it| it.setting == Setting::TravelTimes)
    );

    let reply = r#"{"code": "Ok", "durations": [[0, 60, 90, 9], [60, 0, 30, 9], [90, 30, 0, 9], [9, 9, 9, 0]],
        "distances": [[0, 500, 800, 7], [500, 0, 300, 7], [800, 300, 0, 7], [7, 7, 7, 0]]}"#;
    let on_roads = read_with(&table("hours", "8-17|||"), |it| {
        (it.route.travel_times, it.route.distances) =
            (matrix(reply, Measure::Times), matrix(reply, Measure::Distances));
    });
    let instance = on_roads.unwrap().instance;
    let schedule = instance.schedule(&[0, 1, 2, 3]).unwrap();
    assert_eq!((schedule.distance, schedule.duration, instance.is_on_earth()), (814.0, 108.0, true));

    let metres = "0,3900,3300,5600\n3900,0,2300,3200\n3300,2300,0,5400\n5600,3200,5400,0";
    let by_speed = read_with(&table("hours", "8-17|||"), |it| {
        (it.route.speed, it.route.distances) = (Some("36".into()), matrix(metres, Measure::Distances))
    });
    assert_eq!(by_speed.unwrap().instance.timing().unwrap().travel, Travel::Speed(10.0));
    let kinds = "Name,Type\nYard,Depot\nMill,Pickup\nQuay,Delivery";
    assert_eq!(
        read_with(kinds, |it| it.route.distances = matrix(minutes, Measure::Distances))
            .unwrap()
            .instance
            .cities(),
        3
    );

    let refusal = |times: &str| {
        read_with(stops, |it| it.route.travel_times = matrix(times, Measure::Times)).unwrap_err().to_string()
    };
    assert!(refusal("a,b,c\n0,1,2\n1,0,3\n2,3,0").contains("the travel times have no unit"));
    assert!(refusal(&minutes.replace("Mill", "Mole")).contains("no row, or several, for the stop \"Mill\""));
    assert!(refusal(reply).contains("expected 3 rows in the matrix"));
}

#[test]
fn a_matrix_in_another_order_than_the_stops_draws_a_warning() {
    let places = [0, 9, 2, 14, 5, 20, 11, 3];
    let stops = places.iter().fold("x,y\n".to_string(), |table, x| format!("{table}{x},0\n"));
    let warnings = |order: [i32; 8]| {
        let rows = order.map(|a| order.map(|b| (a - b).abs().to_string()).join(","));
        read_with(&stops, |it| {
            it.route.distances = matrix(&format!("[[{}]]", rows.join("],[")), Measure::Distances)
        })
        .unwrap()
        .warnings
        .concat()
    };
    assert_eq!(warnings(places), "");
    assert!(warnings([0, 2, 3, 5, 9, 11, 14, 20]).contains("another order"));
}

#[test]
fn hours_beside_a_matrix_are_kept() {
    let text = ",A,B,C,D,earliest,latest\nA,0,1,2,3,0,99\nB,1,0,4,5,10,20\nC,2,4,0,6,0,5\nD,3,5,6,0,30,40";
    let instance = read_with(text, |_| {}).unwrap().instance;
    assert_eq!(
        (windows(&instance), &instance.timing().unwrap().travel),
        ("0-99|10-20|0-5|30-40".into(), &Travel::Distances)
    );
}

#[test]
fn json_and_geojson_keep_their_windows() {
    let records = r#"[{"x": 0, "y": 0}, {"x": 3, "y": 0, "time_window": [5, 9]},
        {"x": 3, "y": 4, "time_window": {"start": 1, "end": 7}}, {"x": 0, "y": 4, "time_window": [[1, 2], [8, 20]]}]"#;
    let loaded = read_with(records, |it| it.route.speed = Some("1".into())).unwrap();
    assert_eq!(windows(&loaded.instance), "|5-9|1-7|1-2 8-20");
    let feature = |north: f64, hours: &str| {
        format!(
            r#"{{"type": "Feature", "geometry": {{"type": "Point", "coordinates": [7.4, {north}]}}, "properties": {{"opening_hours": {hours}}}}}"#
        )
    };
    let map = format!("[{}, {}]", feature(46.9, "null"), feature(47.0, "\"08:00-12:00\""));
    assert_eq!(windows(&at_speed(&map).unwrap().instance), "|08:00-12:00");
}

#[test]
fn vroom_gives_jobs_shipments_and_a_shift() {
    let problem = r#"{"vehicles": [{"id": 1, "start_index": 0, "end_index": 0, "time_window": [28800, 61200], "capacity": [9]}],
        "jobs": [{"id": 1, "location_index": 1, "service": 300, "delivery": [4], "time_windows": [[32400, 36000], [50400, 4294967295]]}],
        "shipments": [{"amount": [5], "pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 1, "location_index": 1, "service": 60}}],
        "matrices": {"car": {"durations": [[0, 600, 900], [600, 0, 300], [900, 300, 0]], "costs": [[0, 1, 2], [1, 0, 3], [2, 3, 0]]}}}"#;
    let instance = read_with(problem, |_| {}).unwrap().instance;
    assert_eq!((windows(&instance), instance.precedences()), ("|09:00-10:00 14:00-||".into(), &[(2, 3)][..]));
    assert_eq!(instance.labels().id(3).to_string(), "delivery 1");
    let schedule = instance.schedule(&[0, 1, 2, 3]).unwrap();
    assert_eq!((schedule.distance, schedule.visits[0].arrival, schedule.duration), (8.0, 28800.0, 5160.0));
    for (from, to, words) in [
        ("[9]", "[8]", "capacity"),
        ("\"service\": 300", "\"setup\": 300", "setup"),
        ("\"service\": 300", "\"skills\": [2]", "lacks skill 2"),
        ("\"capacity\": [9]", "\"breaks\": [{\"id\": 1}]", "breaks"),
    ] {
        let error = read_with(&problem.replace(from, to), |_| {}).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let dated = problem
        .replace("[28800, 61200]", "[1772438400, 1772470800]")
        .replace("[[32400, 36000], [50400, 4294967295]]", "[]");
    assert_eq!(read_with(&dated, |_| {}).unwrap().instance.timing().unwrap().format, TimeFormat::Date);
}

#[test]
fn no_text_in_a_column_of_hours_makes_the_reader_panic() {
    let parts = [
        "8", "12", "0", ":", "30", "-", "pm", "am", " ", ".", "/", "2026", "T", "+", "[", "]", "é", "–", "h",
        "Z", ";", "day", "1e308", "mar",
    ];
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..1500 {
        let cell: String = (0..rng.usize(1..9)).map(|_| parts[rng.usize(..parts.len())]).collect();
        let loaded = at_speed(&table("window,service time", &format!("8-17,5|\"{cell}\",5|8-17,5|8-17,5")));
        accepted += usize::from(loaded.is_ok());
        _ = at_speed(&table("window,service time", &format!("8-17,5|8-17,\"{cell}\"|8-17,5|8-17,5")));
    }
    assert!((30..750).contains(&accepted), "{accepted}");
}
