//! Reads the instance, the batch or the tour that a command names.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use tspfarm_core::{Instance, batch::Problem, paper};
use tspfarm_formats::{Loaded, MAX_INPUT_BYTES, ReadError, ReadOptions, batch, internal::settle};

use crate::{
    failure::Failure,
    read_args::{ReadArgs, with_flags},
    route_args::RouteArgs,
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
    route: RouteArgs,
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
}

impl ShapeArgs {
    /// Applies the flags to an instance that was read with these `options`: where its tour begins and ends, and whether
    /// it returns. Only then can its route be settled. An error of that is given the input's `place`.
    fn apply(&self, mut loaded: Loaded, options: &ReadOptions, place: &str) -> Result<Loaded, Failure> {
        let instance = loaded.instance;
        let find = |flag: &str, city: &Option<String>| {
            city.as_ref()
                .map(|city| {
                    tspfarm_formats::find_city(&instance, city).map_err(|error| Failure::input(flag, error))
                })
                .transpose()
        };
        let (start, end) = (find("--start", &self.start)?, find("--end", &self.end)?);
        let rules = instance.rules().with_ends(self.open, start, end);
        loaded.instance = instance.with_rules(rules).map_err(|error| Failure::Input(error.to_string()))?;
        settle(loaded, &options.route).map_err(|error| Failure::input(place, explained(&error)))
    }
}

impl InputArgs {
    /// Reads the instance, or generates the paper's graph that the path names, and tells the user what looks unintended.
    pub(crate) fn load(&self) -> Result<Instance, Failure> {
        let (path, options) = (&self.instance, self.options()?);
        let loaded = match path.to_str().filter(|_| !path.exists()).and_then(graph) {
            Some(graph) => Loaded::new(graph?),
            None => tspfarm_formats::read_instance(open(path)?, &self.name(), &options)
                .map_err(|error| Failure::input(shown(path), explained(&error)))?,
        };
        let loaded = self.shape.apply(loaded, &options, &shown(path))?;
        warn(&shown(path), &loaded, &mut (0..usize::MAX));
        Ok(loaded.instance)
    }

    /// How the input is to be read. Its route is left for [`ShapeArgs::apply`] to settle.
    fn options(&self) -> Result<ReadOptions, Failure> {
        let mut options = self.reading.options();
        (options.route, options.defers_route) = (self.route.options()?, true);
        self.route.name_columns(&mut options.columns);
        Ok(options)
    }

    /// The name for a batch, or for an instance that has none of its own: the file's stem, or "stdin".
    pub(crate) fn name(&self) -> String {
        let name = self.instance.file_name().unwrap_or_default().to_string_lossy();
        if name == "-" { "stdin" } else { batch::stem(&name) }.into()
    }

    /// Opens a batch. Its instances are read as they are asked for, and the first few warnings are told.
    pub(crate) fn problems(&self) -> Result<impl Iterator<Item = Problem> + Send + use<>, Failure> {
        let (path, shape, mut warnings) = (&self.instance, self.shape.clone(), 0..MOST_WARNINGS);
        let options = self.options()?;
        let entries = match path == Path::new("-") {
            true => batch::read(io::stdin(), &self.name(), &options),
            false => batch::open(path, &self.name(), &options),
        };
        Ok(entries.map_err(|error| Failure::input(shown(path), explained(&error)))?.map(move |entry| {
            let loaded = entry.read.map_err(|error| format!("{}: {}", entry.place, explained(&error)))?;
            let failed = |failure: Failure| {
                let cause = failure.into_parts().0.unwrap_or_default();
                if cause.starts_with(&entry.place) { cause } else { format!("{}: {cause}", entry.place) }
            };
            let loaded = shape.apply(loaded, &options, &entry.place).map_err(failed)?;
            warn(&entry.place, &loaded, &mut warnings);
            Ok(Arc::new(loaded.instance))
        }))
    }

    /// Returns a function that counts a batch's instances, which may take long. It gives `None` for a stream, which
    /// cannot be read twice.
    pub(crate) fn counter(&self) -> impl FnOnce() -> Option<u32> + Send + use<> {
        let (path, options) = (self.instance.clone(), self.reading.options());
        let is_stream = path == Path::new("-") || !(path.is_file() || path.is_dir());
        move || (!is_stream).then(|| batch::count(&path, &options).ok())??.try_into().ok()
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
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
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
