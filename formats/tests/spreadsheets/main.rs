//! Known instances, written as people keep them in spreadsheets, with the habits combined at random. Each file must
//! give its instance or an error, and errors must be rare.
//!
//! `SPREADSHEETS` sets how many files are tried.

mod instances;
mod sheet;
#[path = "../xlsx/mod.rs"]
mod xlsx;

use fastrand::Rng;
use instances::Known;
use tspfarm_core::{Costs, Instance};
use tspfarm_formats::{ReadOptions, read_instance};

/// Whether an instance has the known cities, with the known coordinates or costs.
fn is_same(instance: &Instance, known: &Known) -> bool {
    match (known, instance.costs()) {
        (Known::Points(metric, points), Costs::Points(found_metric, found)) => {
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-9;
            metric == found_metric
                && points.len() == found.len()
                && points.as_flattened().iter().zip(found.as_flattened()).all(is_near)
        }
        (Known::Costs(labels, costs), Costs::Matrix(_)) if instance.cities() == costs.len() => {
            let city = |index: usize| match labels {
                Some(labels) => tspfarm_formats::find_city(instance, &labels[index]).ok(),
                None => Some(index as u32),
            };
            let cities: Option<Vec<u32>> = (0..costs.len()).map(city).collect();
            let pairs = || {
                (0..costs.len()).flat_map(|a| (0..costs.len()).map(move |b| (a, b))).filter(|(a, b)| a != b)
            };
            cities.is_some_and(|cities| {
                pairs().all(|(a, b)| instance.distance(cities[a], cities[b]) == costs[a][b])
            })
        }
        _ => false,
    }
}

#[test]
fn a_spreadsheet_gives_its_instance_or_rarely_an_error() {
    let files: u64 = std::env::var("SPREADSHEETS").map_or(2000, |count| count.parse().unwrap());
    let (mut wrong, mut refused) = (Vec::new(), Vec::new());
    for seed in 0..files {
        let random = &mut Rng::with_seed(seed);
        let write =
            [instances::plane, instances::places, instances::matrix, instances::edges][seed as usize % 4];
        let (known, sheet) = write(random);
        let (bytes, shown) = sheet.save(random);
        match read_instance(&*bytes, "file", &ReadOptions::default()) {
            Ok(loaded) if is_same(&loaded.instance, &known) => {}
            Ok(loaded) => wrong.push(format!("seed {seed}: {}\n{shown}", loaded.instance.description())),
            Err(error) => refused.push(format!("seed {seed}: {error}\n{shown}")),
        }
    }
    println!("{files} files: {} misread, {} refused", wrong.len(), refused.len());
    let examples: Vec<_> = wrong.iter().take(20).chain(refused.iter().take(40)).map(String::as_str).collect();
    assert!(wrong.is_empty() && 100 * refused.len() < files as usize, "{}", examples.join("\n\n"));
}

#[test]
fn a_header_of_edges_is_never_overruled_by_its_rows() {
    for seed in 0..3000 {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(3..7);
        let labels: Vec<String> = match seed % 3 {
            0 => instances::NAMES[..n].iter().map(|name| name.to_string()).collect(),
            first => (0..n).map(|city| (city + first as usize - 1).to_string()).collect(),
        };
        // A ring, one of whose edges costs more on the way back, makes the list directed and names every city.
        let mut costs = vec![vec![f64::INFINITY; n]; n];
        for (a, b) in (0..n).flat_map(|a| (0..n).map(move |b| (a, b))).filter(|(a, b)| a != b) {
            if b == (a + 1) % n || random.u8(..3) == 0 {
                costs[a][b] = f64::from(random.u8(..10));
            }
        }
        costs[1][0] = costs[0][1] + 1.0;
        let mut origins: Vec<_> = (0..n).collect();
        random.shuffle(&mut origins);
        let mut text = String::from("from,to,km\n");
        for (a, b) in origins.into_iter().flat_map(|a| (0..n).map(move |b| (a, b))) {
            if costs[a][b].is_finite() {
                text += &format!("{},{},{}\n", labels[a], labels[b], costs[a][b]);
            }
        }
        let read = read_instance(text.as_bytes(), "file", &ReadOptions::default());
        let loaded = read.unwrap_or_else(|error| panic!("{text}{error}"));
        assert!(is_same(&loaded.instance, &Known::Costs(Some(labels), costs)), "{text}");
    }
}
