//! Reads NumPy's `.npz`, a zip of named arrays. It decides which arrays hold instances, and which hold other data such
//! as tours.

use std::{collections::HashSet, io::Read};

use super::{
    npy::{self, Array, Layout},
    sparse,
};
use crate::{
    Loaded, Place, ReadError, ReadOptions, Setting,
    constraints::{self, is_among},
    error::Fault,
    loaded::Warning,
    packing::Zip,
    table::{Table, are_headings},
};

/// Words in an array's name which show that it holds tours.
const TOUR_WORDS: [&str; 8] = ["tour", "route", "solution", "order", "perm", "permutation", "path", "action"];
/// Words in an array's name which show that it holds other data about the instances, such as their best lengths.
const REMARK_WORDS: [&str; 9] = ["length", "len", "opt", "obj", "label", "id", "name", "seed", "heatmap"];
/// Words in an array's name which show that it holds an instance's points or costs. Arrays with different such names
/// describe one instance, and are no batch.
const PART_WORDS: [&str; 11] =
    ["coord", "coordinate", "point", "loc", "node", "dist", "distance", "duration", "cost", "matrix", "edge"];

/// One file in a zip, with its shape if it is a NumPy array.
#[derive(Clone)]
pub(crate) struct Member {
    pub(crate) file: String,
    /// The array's size in each dimension. It is empty unless the file is an array of numbers with at least one.
    shape: Vec<usize>,
}

impl Member {
    /// Describes a zip's `file`. Of an array's `content` it reads only the header, for the shape.
    pub(crate) fn new(file: String, content: Option<impl Read>) -> Self {
        let layout =
            content.filter(|_| is_array(&file)).and_then(|mut content| Layout::read(&mut content).ok());
        Self { file, shape: layout.map(|layout| layout.shape).unwrap_or_default() }
    }

    fn name(&self) -> &str {
        self.file.strip_suffix(".npy").unwrap_or(&self.file)
    }

    fn has_word(&self, words: &[&str]) -> bool {
        self.name().split(|c: char| !c.is_ascii_alphabetic()).any(|word| is_among(word, words))
    }

    /// The array's name without its digits. Arrays that share it, as `arr_0` and `arr_1` do, are a numbered series.
    fn family(&self) -> String {
        self.name().replace(|c: char| c.is_ascii_digit(), "")
    }

    /// Whether the array's name shows something that a TSP lacks, such as demands, vehicles or a separate depot.
    fn is_constraint(&self) -> bool {
        let name = self.name();
        let has_coordinates = matches!(self.shape.last(), Some(2 | 3));
        constraints::is_constraint(name)
            || constraints::is_fleet(name)
            || (constraints::is_place(name) && has_coordinates)
    }

    /// Whether the array only says something about an instance, as its tour or its best length does.
    fn is_remark(&self) -> bool {
        let is_named_so = self.has_word(&TOUR_WORDS) || self.has_word(&REMARK_WORDS);
        let is_part = self.shape.len() > 1 && self.has_word(&PART_WORDS);
        (is_named_so && !is_part) || (self.shape.len() == 1 && self.has_word(&["cost"]))
    }
}

pub(crate) fn is_array(file: &str) -> bool {
    file.ends_with(".npy")
}

/// Whether a zip is an `.npz`, and not a folder of files that has been zipped.
pub(crate) fn is_npz(members: &[Member]) -> bool {
    members.iter().any(|member| member.shape.len() == 3)
        || (!members.is_empty() && members.iter().all(|member| is_array(&member.file)))
}

/// How the chosen arrays of an `.npz` make up instances, which decides how they are read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holding {
    /// The parts of one sparse matrix.
    Sparse,
    /// The columns of one table, such as `x` and `y`.
    Columns,
    /// One instance in each array.
    Instances,
    /// An instance in each slice of the one array.
    Stack,
}

/// The arrays of an `.npz` that are to be read, and those that are left out.
pub(crate) struct Choice {
    pub(crate) holding: Holding,
    pub(crate) chosen: Vec<Member>,
    /// The arrays that are left out.
    others: Vec<Member>,
    /// A warning, if an array that is left out holds a constraint.
    warning: Option<Warning>,
}

/// The arrays that may be instances, which are those of the most dimensions, and what they hold.
fn candidates(members: &[Member]) -> (Holding, Vec<&Member>) {
    if sparse::ARRAYS.iter().all(|&name| members.iter().any(|member| member.name() == name)) {
        return (Holding::Sparse, members.iter().collect());
    }
    let mut arrays: Vec<_> =
        members.iter().filter(|member| !member.is_remark() && !member.is_constraint()).collect();
    if arrays.is_empty() {
        arrays.extend(members);
    }
    let dimensions = arrays.iter().map(|member| member.shape.len()).max().unwrap_or(0);
    arrays.retain(|member| member.shape.len() == dimensions);
    match dimensions {
        3 => (Holding::Stack, arrays),
        1 if are_headings(arrays.iter().map(|member| member.name())) => {
            let rows = arrays.iter().map(|member| &member.shape).max();
            arrays.retain(|member| Some(&member.shape) == rows);
            (Holding::Columns, arrays)
        }
        _ => (Holding::Instances, arrays),
    }
}

/// Whether several arrays look like views of one instance, as its points and its distances do.
fn are_parts(arrays: &[&Member]) -> bool {
    let shapes: HashSet<_> = arrays.iter().map(|member| &member.shape).collect();
    let sizes: HashSet<_> = shapes.iter().map(|shape| shape.first()).collect();
    let is_one_family = arrays.windows(2).all(|two| two[0].family() == two[1].family());
    let differ_only_in_width = sizes.len() == 1 && shapes.len() > 1;
    differ_only_in_width || (!is_one_family && arrays.iter().any(|member| member.has_word(&PART_WORDS)))
}

/// Whether an `.npz` can only be meant as a batch.
pub(crate) fn is_batch(members: &[Member]) -> bool {
    match candidates(members) {
        (Holding::Instances, arrays) => arrays.len() > 1 && !are_parts(&arrays),
        (holding, _) => holding == Holding::Stack,
    }
}

impl Choice {
    /// Chooses the array that the option `table` names, or else those that look like instances. It fails if that is
    /// ambiguous, or if another array would change the problem.
    pub(crate) fn new(members: &[Member], options: &ReadOptions) -> Result<Self, ReadError> {
        let names =
            |arrays: &[&Member]| arrays.iter().map(|member| member.name()).collect::<Vec<_>>().join(", ");
        let (holding, chosen) = match &options.table {
            None => candidates(members),
            Some(wanted) => match members.iter().find(|member| member.name() == wanted) {
                Some(member) if member.shape.len() == 3 => (Holding::Stack, vec![member]),
                Some(member) if member.shape.len() == 1 && candidates(members).0 == Holding::Columns => {
                    candidates(members)
                }
                Some(member) => (Holding::Instances, vec![member]),
                None => {
                    return Err(Fault::not_found("array", wanted, &names(&Vec::from_iter(members))).into());
                }
            },
        };
        if chosen.len() > 1
            && (holding == Holding::Stack || (holding == Holding::Instances && are_parts(&chosen)))
        {
            let text = format!("several arrays could hold the cities: {:?}", names(&chosen));
            return Err(ReadError::ambiguous(text, Setting::Table, &[]));
        }
        let first = chosen.first().ok_or(Fault::Empty)?.name();
        let files: HashSet<_> = chosen.iter().map(|member| &member.file).collect();
        let others: Vec<_> = members.iter().filter(|member| !files.contains(&member.file)).cloned().collect();
        let constraint = others.iter().find(|member| member.is_constraint()).map(Member::name);
        let warning = constraints::refuse("the array", constraint, first, options)?;
        Ok(Self { holding, chosen: chosen.into_iter().cloned().collect(), others, warning })
    }

    /// Names the arrays that were left out of an instance, and checks it against the size of a tour among them.
    pub(crate) fn account_for(&self, loaded: Loaded) -> Result<Loaded, ReadError> {
        let cities = loaded.instance.cities();
        let dimensions = if self.holding == Holding::Stack { 2 } else { 1 };
        let is_tour =
            |member: &&Member| member.shape.len() == dimensions && is_among(member.name(), &TOUR_WORDS);
        // A tour may repeat its first city at the end, or leave it out.
        if self.chosen.len() == 1
            && let Some(tour) = self.others.iter().find(is_tour)
            && let Some(stops) = tour.shape.last().filter(|stops| stops.abs_diff(cities) > 1)
        {
            let text = format!("{cities} cities were read, but the array {:?} visits {stops}", tour.name());
            return Err(ReadError::ambiguous(text, Setting::Format, &[]));
        }
        Ok(loaded.without("array", self.others.iter().map(Member::name)).warn(self.warning.clone()))
    }
}

/// Describes these files of a zip, with the shape of each that is an array.
pub(crate) fn members(zip: &mut Zip, files: &[String]) -> Vec<Member> {
    files.iter().map(|file| Member::new(file.clone(), zip.stream(file))).collect()
}

/// Reads an `.npz` that holds one instance.
pub(crate) fn read_instance(
    zip: &mut Zip,
    members: &[Member],
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let choice = Choice::new(members, options)?;
    let loaded = match (choice.holding, &choice.chosen[..]) {
        (Holding::Sparse, _) => sparse::read(zip, name, options),
        (Holding::Columns, columns) => read_columns(zip, columns, name, options),
        (Holding::Instances, [only]) => npy::read_instance(&zip.file(&only.file)?, name, options),
        _ => Err(Fault::Batch.into()),
    };
    choice.account_for(loaded?)
}

/// Reads an instance from arrays of one dimension, as the columns of a table that has their names as headings.
fn read_columns(
    zip: &mut Zip,
    columns: &[Member],
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let files = columns.iter().map(|column| zip.file(&column.file)).collect::<Result<Vec<_>, _>>()?;
    let arrays = files.iter().map(|bytes| Array::parse(bytes)).collect::<Result<Vec<_>, _>>()?;
    let mut table = Table::new("NumPy arrays", Place::Item);
    table.push_row(columns.iter().map(Member::name), 0)?;
    for row in 0..arrays.iter().map(|array| array.values().len()).min().unwrap_or(0) {
        table.push_row(arrays.iter().map(|array| array.get(row).to_string()), row + 1)?;
    }
    let narrowest = arrays
        .iter()
        .map(|array| &array.layout)
        .filter(|layout| layout.is_float())
        .min_by_key(|layout| layout.width);
    table.read(name, &narrowest.map_or(options.clone(), |layout| layout.adapt(options)))
}
