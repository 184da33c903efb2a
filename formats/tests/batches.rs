//! Many instances in one input.

use std::{fs, io::Write, path::Path};

use tspfarm_core::{Costs, Instance};
use tspfarm_formats::{ReadOptions, batch};
use zip::CompressionMethod;

use crate::files::{npy, zip};

mod files;

const POINTS: [[[f64; 2]; 3]; 2] =
    [[[0.0, 0.5], [3.0, 0.0], [3.0, 4.0]], [[1.0, 1.0], [0.25, 7.0], [9.0, 2.0]]];
const TEXT: &str = "0 0.5 3 0 3 4 output 1 2 3 1\n1 1 0.25 7 9 2 output 1 2 3 1\n";

fn stack() -> Vec<u8> {
    npy("2, 3, 2", false, POINTS.into_iter().flatten().flatten())
}

fn entries(path: &Path, options: &ReadOptions) -> Result<Vec<Result<Instance, String>>, String> {
    let entry = |entry: batch::Entry| {
        entry.read.map(|it| it.instance).map_err(|error| format!("{}: {error}", entry.place))
    };
    Ok(batch::open(path, "set", options).map_err(|error| error.to_string())?.map(entry).collect())
}

/// Whether it is seen to be a batch, and what it holds.
fn read(
    bytes: impl AsRef<[u8]>,
    options: &ReadOptions,
) -> (bool, Result<Vec<Result<Instance, String>>, String>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    (batch::is_batch(file.path()), entries(file.path(), options))
}

fn points(instance: &Result<Instance, String>) -> Vec<[f64; 2]> {
    let Costs::Points(_, points) = instance.as_ref().unwrap().costs() else { panic!("a matrix") };
    points.iter().map(|&[x, y, _]| [x, y]).collect()
}

#[test]
fn every_form_is_seen_to_be_a_batch_and_gives_the_same_points() {
    let by_columns = (0..12).map(|index| POINTS[index % 2][index / 2 % 3][index / 6]);
    let single = |index: usize| npy("3, 2", false, POINTS[index].into_iter().flatten());
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(TEXT.as_bytes()).unwrap();
    let forms = [
        TEXT.into(),
        format!("# Two instances\r{}", TEXT.replace('\n', "\r")).into(),
        format!("\u{FEFF}{}\n", TEXT.replace(' ', "\t").replace('\n', " \r\n\r\n")).into(),
        gzip.finish().unwrap(),
        format!("{:?}\n{{\"points\": {:?}}}", POINTS[0], POINTS[1]).into(),
        stack(),
        npy("2, 3, 2", true, by_columns),
        zip(CompressionMethod::Stored, &[("costs.npy", npy("2,", false, [1.0, 2.0])), ("locs.npy", stack())]),
        zip(CompressionMethod::Deflated, &[("locs.npy", stack())]),
        zip(CompressionMethod::Deflated, &[("a.npy", single(0)), ("b.npy", single(1))]),
    ];
    for (number, form) in forms.iter().enumerate() {
        let (is_batch, instances) = read(form, &ReadOptions::default());
        assert!(is_batch, "form {number}");
        assert_eq!(instances.unwrap().iter().map(points).collect::<Vec<_>>(), POINTS, "form {number}");
    }
}

#[test]
fn one_instance_is_never_taken_for_a_batch() {
    let single = npy("3, 2", false, POINTS[0].into_iter().flatten());
    let texts = [
        "0 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0\n",
        "[[0, 1], [2, 3], [4, 6]]\n",
        "[[0, 1],\n[2, 3]]",
        "{\"x\": 1, \"y\": 2}\n{\"x\": 3, \"y\": 4}\n",
    ];
    let forms = texts
        .map(Vec::from)
        .into_iter()
        .chain([zip(CompressionMethod::Stored, &[("a.npy", single.clone())]), single]);
    forms.for_each(|form| assert!(!read(&form, &ReadOptions::default()).0, "{form:?}"));
}

#[test]
fn a_bad_line_gets_its_own_error_and_place() {
    let lines =
        read("0 0 1 1 2\n\n0 0 x 1\n[[0, 1], [2\n0 0 nan 1\noutput\n0 0 1 1\n", &ReadOptions::default())
            .1
            .unwrap();
    let errors = [
        "line 1: expected an x and a y",
        "line 3: expected a coordinate",
        "line 4: not readable as JSON",
        "line 5: city",
        "line 6: there are no",
    ];
    lines
        .iter()
        .zip(errors)
        .for_each(|(line, error)| assert!(line.as_ref().unwrap_err().starts_with(error), "{line:?}"));
    assert_eq!((lines.len(), points(&lines[5]).len()), (6, 2));
}

#[test]
fn a_damaged_array_ends_with_an_error() {
    let (whole, mut packed) = (stack(), zip(CompressionMethod::Stored, &[("locs.npy", stack())]));
    let place = packed.windows(8).position(|bytes| bytes == 9f64.to_le_bytes()).unwrap();
    packed[place] ^= 1;
    for (bytes, sound) in
        [(whole[..whole.len() - 1].to_vec(), 1), ([&whole[..], b"x"].concat(), 2), (packed, 2)]
    {
        let instances = read(bytes, &ReadOptions::default()).1.unwrap();
        assert_eq!(
            instances.iter().map(Result::is_ok).collect::<Vec<_>>(),
            [vec![true; sound], vec![false]].concat()
        );
    }
    assert!(
        read(npy("9, 99999999999, 99999", false, []), &ReadOptions::default())
            .1
            .unwrap_err()
            .contains("limit")
    );
}

#[test]
fn of_several_stacks_one_must_be_named() {
    let both = zip(
        CompressionMethod::Stored,
        &[("locs.npy", stack()), ("dist.npy", npy("1, 4, 4", false, (0..16).map(f64::from)))],
    );
    let mut options = ReadOptions::default();
    assert!(read(&both, &options).1.unwrap_err().contains("locs, dist"));
    options.table = Some("dist".into());
    assert_eq!(read(&both, &options).1.unwrap()[0].as_ref().unwrap().distance(1, 2), 6.0);
}

#[test]
fn a_folder_goes_by_the_numbers_in_its_names_and_leaves_out_what_is_no_instance() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a10.csv", "a2.csv", ".hidden", "a2.opt.tour", "README.md"] {
        fs::write(folder.path().join(name), "x,y\n0,0\n1,5\n7,2\n").unwrap();
    }
    fs::write(folder.path().join("a3.csv"), "").unwrap();
    let names = entries(folder.path(), &ReadOptions::default())
        .unwrap()
        .into_iter()
        .map(|read| read.map(|it| it.name().to_owned()));
    assert_eq!(
        names.collect::<Vec<_>>(),
        [Ok("a2".into()), Err("a3.csv: the input is empty".into()), Ok("a10".into())]
    );
}

#[test]
fn what_is_read_from_text_is_written_alike() {
    let mut written = Vec::new();
    for instance in read(TEXT, &ReadOptions::default()).1.unwrap() {
        assert!(batch::write_line(&instance.unwrap(), &[0, 1, 2], &mut written).unwrap());
    }
    assert_eq!(String::from_utf8(written).unwrap(), TEXT);
}
