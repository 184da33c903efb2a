//! The examples in the manual.

use std::fs;

use crate::harness::Sandbox;

#[test]
fn every_example_of_a_format_solves_with_no_flag() {
    let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/formats.md")).unwrap();
    let sandbox = Sandbox::new();
    let solve = |block: &str| {
        sandbox.write("example", block.split_once('\n').unwrap().1);
        sandbox.json("solve example")["length"].as_f64().unwrap().round()
    };
    let lengths: Vec<f64> = page.split("```").skip(1).step_by(2).map(solve).collect();
    assert_eq!(lengths, [394.0, 13.0, 15.0, 14.0, 12.0, 14.0, 623.0, 120.0]);
}
