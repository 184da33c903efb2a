//! Ordinary files that are easy to misread or to answer wrongly, in the folders `hazards` and `misreads`.
//!
//! Each folder has an `expected.csv` with a row for each run. Its columns are:
//!
//! | Column | Meaning |
//! |---|---|
//! | `file`, `options` | What to solve. The method is `auto`, unless the options name one or ask for a proof |
//! | `cities` | The size of each instance |
//! | `optimum` | From an exact solver, one for each instance of a batch. `error` stands for exit code 2 |
//! | `warns` | Whether a warning is due |
//! | `says` | What the error must mention |
//! | `also_fine` | A `refusal`, or a `warning`, will do in place of the optimum |
//! | `point` | What the row is there to show |

use std::{
    collections::{BTreeSet, HashMap},
    fs,
    path::Path,
};

use serde_json::Value;

use crate::harness::{Ended, Sandbox};

/// A row of `expected.csv`.
struct Case(HashMap<String, String>);

impl Case {
    /// A column that the folder's table lacks is empty.
    fn get(&self, column: &str) -> &str {
        self.0.get(column).map_or("", String::as_str)
    }

    fn option(&self, flag: &str) -> Option<&str> {
        self.get("options").split_whitespace().skip_while(|&word| word != flag).nth(1)
    }

    fn is_proof(&self) -> bool {
        self.get("options").contains("--prove")
    }

    fn run(&self, folder: &Path) -> Ended {
        let (sandbox, file) = (Sandbox::new(), self.get("file"));
        sandbox.write(file, fs::read(folder.join(file)).unwrap());
        let method = if self.is_proof() || self.option("--method").is_some() { "" } else { "--method auto" };
        sandbox.run(&format!("solve {file} --json {method} {}", self.get("options")))
    }

    fn check(&self, ended: &Ended) -> Result<(), String> {
        // Messages begin with the file's name, which must not pass for what they say.
        let said = ended.stderr.replace(self.get("file"), "").to_lowercase();
        let (has_warned, says_it) =
            (said.contains("warning"), said.contains(&self.get("says").to_lowercase()));
        let is_refusal = ended.code == Some(2) && said.contains("error") && says_it;
        match (self.get("optimum"), self.get("also_fine")) {
            ("error", _) | (_, "refusal") if is_refusal => return Ok(()),
            (_, "warning") if ended.code == Some(0) && has_warned && says_it => return Ok(()),
            ("error", _) => return Err(format!("expected an error that says {:?}", self.get("says"))),
            _ => {}
        }
        require(ended.code == Some(0), "expected success")?;
        require(has_warned == (self.get("warns") == "yes"), "a warning is missing, or is not due")?;
        let results: Vec<Value> =
            serde_json::Deserializer::from_str(&ended.stdout).into_iter().flatten().collect();
        let optima: Vec<_> = self.get("optimum").split_whitespace().collect();
        require(results.len() == optima.len().max(1), "wrong number of results")?;
        (0..)
            .zip(&results)
            .try_for_each(|(index, result)| self.check_result(result, optima.get(index).copied()))
    }

    fn check_result(&self, result: &Value, optimum: Option<&str>) -> Result<(), String> {
        require(is_close(&result["cities"], self.get("cities")), "wrong number of cities")?;
        require(optimum.is_none_or(|optimum| is_close(&result["length"], optimum)), "wrong length")?;
        require(
            result["lower_bound"].as_f64() <= result["length"].as_f64(),
            "the bound is above the length",
        )?;
        if self.is_proof() {
            require(result["stop_reason"] == "optimal", "the proof did not end as optimal")?;
            require(result["lower_bound"] == result["length"], "the proven bound is not the length")?;
        }
        if let Some(start) = self.option("--start") {
            let first = [&result["tour"][0], &result["tour_ids"][0], &result["tour_names"][0]];
            require(first.iter().any(|city| city.to_string().trim_matches('"') == start), "wrong start")?;
        }
        let start_length = self.get("point").strip_prefix("start_length is ");
        require(
            start_length.is_none_or(|length| result["start_length"].as_f64() == length.parse().ok()),
            "wrong start_length",
        )
    }
}

fn require(holds: bool, complaint: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint.into()) }
}

/// Whole numbers must match exactly, and decimals to one part in 100,000.
fn is_close(found: &Value, expected: &str) -> bool {
    let (found, tolerance) =
        (found.as_f64().unwrap_or(f64::NAN), if expected.contains('.') { 1e-5 } else { 0.0 });
    let expected: f64 = expected.parse().unwrap();
    (found - expected).abs() <= tolerance * expected.abs()
}

/// Runs every row, and reports all that fail.
fn check_folder(name: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name);
    let mut table = csv::Reader::from_path(folder.join("expected.csv")).unwrap();
    let cases: Vec<_> = table.deserialize().map(|row| Case(row.unwrap())).collect();
    let files = fs::read_dir(&folder).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    let listed = cases.iter().map(|case| case.get("file")).chain(["expected.csv"]).map(String::from);
    assert_eq!(files.collect::<BTreeSet<_>>(), listed.collect());
    let failure = |case: &Case| {
        let ended = case.run(&folder);
        let complaint = case.check(&ended).err()?;
        Some(format!(
            "{} {}: {complaint}\n{}{}",
            case.get("file"),
            case.get("options"),
            ended.stdout,
            ended.stderr
        ))
    };
    let failures: Vec<_> = cases.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn hazards_give_their_optimum_or_say_why_not() {
    check_folder("hazards");
}

#[test]
fn misreads_give_their_optimum_and_warn_only_where_that_is_due() {
    check_folder("misreads");
}
