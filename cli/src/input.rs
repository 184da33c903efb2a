//! Reads the instance, the batch or the tour that a command names.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use tspfarm_core::{Instance, InstanceError, Objective, batch::Problem, paper};
use tspfarm_formats::{Loaded, MAX_INPUT_BYTES, ReadError, batch};

use crate::{
    failure::Failure,
    read_args::{ReadArgs, with_flags},
    text,
};

/// The most warnings about its input that a whole batch prints.
const MOST_WARNINGS: usize = 10;

#[derive(clap::Args)]
pub(crate) struct InputArgs {
    /// A file (TSPLIB, CSV, xlsx, ods, JSON, GeoJSON, GPX, KML, .npy or .npz), `-` for standard input, or one of the
    /// paper's graphs: random:N:SEED or grid:N:SEED
    pub(crate) instance: PathBuf,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Problem")]
struct ShapeArgs {
    /// Find a path, which does not return to its first city
    #[arg(long)]
    open: bool,
    /// Begin here: a name or an id. Alone, this only sets where the closed tour begins
    #[arg(long, value_name = "CITY", allow_hyphen_values = true)]
    start: Option<String>,
    /// End here, which makes the tour a path
    #[arg(long, value_name = "CITY", allow_hyphen_values = true)]
    end: Option<String>,
    /// For a route with times: what to make as small as possible [default: distance]
    #[arg(long, value_name = "WHAT", ignore_case = true, alias = "minimise")]
    minimize: Option<Minimized>,
    /// If no route is on time, give the least late one. The command still fails
    #[arg(long)]
    allow_late: bool,
    /// Drop the input's hours and precedences, and find the plain tour
    #[arg(long, conflicts_with_all = ["minimize", "allow_late"])]
    ignore_rules: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Minimized {
    /// The distance travelled; waiting is free
    Distance,
    /// The time until the route ends
    #[value(alias = "makespan")]
    Duration,
}

impl ShapeArgs {
    /// Applies the flags to an instance: where its tour begins and ends, whether it returns, and what becomes of its
    /// times.
    fn apply(&self, instance: Instance) -> Result<Instance, Failure> {
        let find = |flag: &str, city: &Option<String>| {
            city.as_ref()
                .map(|city| {
                    tspfarm_formats::find_city(&instance, city).map_err(|error| Failure::input(flag, error))
                })
                .transpose()
        };
        let (start, end) = (find("--start", &self.start)?, find("--end", &self.end)?);
        let rules = instance.rules().with_ends(self.open, start, end);
        let invalid = |error: InstanceError| Failure::Input(error.to_string());
        let (instance, is_by_duration) =
            (instance.with_rules(rules).map_err(invalid)?, self.minimize == Some(Minimized::Duration));
        match instance.timing() {
            _ if self.ignore_rules => Ok(instance.without_constraints()),
            Some(timing) if is_by_duration || self.allow_late => {
                let mut timing = timing.clone();
                timing.objective = if is_by_duration { Objective::Duration } else { Objective::Distance };
                timing.allows_lateness = self.allow_late;
                instance.with_timing(timing).map_err(invalid)
            }
            None if is_by_duration => Err(Failure::input("--minimize duration", "the input has no times")),
            _ => Ok(instance),
        }
    }
}

impl InputArgs {
    /// Reads the instance, and tells the user what looks unintended in it.
    pub(crate) fn load(&self) -> Result<Instance, Failure> {
        self.shape.apply(self.read()?)
    }

    /// The name for a batch, or for an instance that has none of its own: the file's stem, or "stdin".
    pub(crate) fn name(&self) -> String {
        let name = self.instance.file_name().unwrap_or_default().to_string_lossy();
        if name == "-" { "stdin" } else { batch::stem(&name) }.into()
    }

    /// Opens a batch. Its instances are read as they are asked for, and the first few warnings are told.
    pub(crate) fn problems(&self) -> Result<impl Iterator<Item = Problem> + Send + use<>, Failure> {
        let (path, shape, mut warnings) = (&self.instance, self.shape.clone(), 0..MOST_WARNINGS);
        let entries = match path == Path::new("-") {
            true => batch::read(io::stdin(), &self.name(), &self.reading.options()),
            false => batch::open(path, &self.name(), &self.reading.options()),
        };
        Ok(entries.map_err(|error| Failure::input(shown(path), explained(&error)))?.map(move |entry| {
            let loaded = entry.read.map_err(|error| format!("{}: {}", entry.place, explained(&error)))?;
            warn(&entry.place, &loaded, &mut warnings);
            let failed =
                |failure: Failure| format!("{}: {}", entry.place, failure.into_parts().0.unwrap_or_default());
            shape.apply(loaded.instance).map(Arc::new).map_err(failed)
        }))
    }

    /// Returns a function that counts a batch's instances, which may take long. It gives `None` for a stream, which
    /// cannot be read twice.
    pub(crate) fn counter(&self) -> impl FnOnce() -> Option<u32> + Send + use<> {
        let (path, options) = (self.instance.clone(), self.reading.options());
        let is_stream = path == Path::new("-") || !(path.is_file() || path.is_dir());
        move || (!is_stream).then(|| batch::count(&path, &options).ok())??.try_into().ok()
    }

    /// Reads the instance from its file and prints its warnings, or generates the paper's graph that the path names.
    fn read(&self) -> Result<Instance, Failure> {
        let path = &self.instance;
        if let Some(graph) = path.to_str().filter(|_| !path.exists()).and_then(graph) {
            return graph;
        }
        let loaded = tspfarm_formats::read_instance(open(path)?, &self.name(), &self.reading.options())
            .map_err(|error| Failure::input(shown(path), explained(&error)))?;
        warn(&shown(path), &loaded, &mut (0..usize::MAX));
        Ok(loaded.instance)
    }
}

/// An error's text, followed by the flags that could mend it.
fn explained(error: &ReadError) -> String {
    with_flags(&error.to_string(), "give", error.remedies())
}

/// Prints an input's warnings, each after its `place`. `allowed` is a countdown that calls may share: each warning
/// takes one item from it, and none is printed once it is empty.
fn warn(place: &str, loaded: &Loaded, allowed: &mut Range<usize>) {
    for ((index, warning), _) in loaded.warnings.iter().enumerate().zip(allowed) {
        let warning = with_flags(warning, "to change that, give", loaded.remedies(index));
        text::tell(format_args!("warning: {place}: {warning}"));
    }
}

/// Generates one of the paper's graphs, or gives `None` if `name` does not begin with `random:` or `grid:`.
pub(crate) fn graph(name: &str) -> Option<Result<Instance, Failure>> {
    let (kind, rest) = name.split_once(':')?;
    let make = match kind {
        "random" => paper::random_graph,
        "grid" => paper::grid_graph,
        _ => return None,
    };
    let numbers =
        rest.split_once(':').and_then(|(cities, seed)| Some((cities.parse().ok()?, seed.parse().ok()?)));
    Some(match numbers {
        Some((cities, seed)) => make(cities, seed).map_err(|error| Failure::input(name, error)),
        None => Err(Failure::input(
            name,
            format!("expected {kind}:N:SEED with whole numbers, such as {kind}:100:1"),
        )),
    })
}

/// Reads a visiting order of the instance from a file, or from standard input for `-`.
pub(crate) fn tour(path: &Path, instance: &Instance) -> Result<Vec<u32>, Failure> {
    tspfarm_formats::read_tour(open(path)?, instance).map_err(|error| Failure::input(shown(path), error))
}

/// Opens a file, or standard input for `-`. A file beyond the limit on size is refused.
fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
    if path == Path::new("-") {
        if io::stdin().is_terminal() {
            text::tell("Reading from the terminal; end with Ctrl-D.");
        }
        return Ok(Box::new(io::stdin().lock()));
    }
    let file = File::open(path).map_err(|error| Failure::input(path.display(), error))?;
    if file.metadata().is_ok_and(|about| about.len() > MAX_INPUT_BYTES) {
        return Err(Failure::input(path.display(), "the file is larger than the limit of 1 GiB"));
    }
    Ok(Box::new(file))
}

/// An input's path as messages give it, with "standard input" for `-`.
fn shown(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}
