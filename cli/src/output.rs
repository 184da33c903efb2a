//! Where a result goes: standard output, and files that are written whole or not at all.

use std::{
    fmt::Display,
    fs,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use tempfile::NamedTempFile;
use tspfarm_core::{Instance, Options, Tour};
use tspfarm_formats::OutputFormat;
use tspfarm_proto::internal::v1::{self, JobState, StopReason};

use crate::{failure::Failure, summary::Summary, text};

/// [`warn_of_slow_reading`] gives no warning if the input was read within this time, however short the time limit is.
const NOTICEABLE: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// Save the tour; the extension picks the format: .tour, .json, .csv, .xlsx, .html, .geojson, .gpx, .kml or .svg;
    /// for a batch, .jsonl or .txt. May be repeated
    #[arg(long, short, value_name = "FILE")]
    pub(crate) output: Vec<PathBuf>,
    /// Print one JSON object in place of the summary; for a batch, one for each instance
    #[arg(long)]
    pub(crate) json: bool,
    /// Show no progress and no notes
    #[arg(long, short)]
    pub(crate) quiet: bool,
}

/// The places where a result will go, checked before the work starts.
pub(crate) struct Output {
    files: Vec<(PathBuf, OutputFormat)>,
    json: bool,
}

impl OutputArgs {
    /// Checks the output files. It fails if one could not be written later, or would replace the `input`.
    pub(crate) fn check(&self, input: Option<&Path>) -> Result<Output, Failure> {
        Ok(Output { files: self.files(input, OutputFormat::of_path)?, json: self.json })
    }

    /// Checks the output files as `check` does, and pairs each with the format that `format_of` finds for it.
    pub(crate) fn files<F, E: Display>(
        &self,
        input: Option<&Path>,
        format_of: impl Fn(&Path) -> Result<F, E>,
    ) -> Result<Vec<(PathBuf, F)>, Failure> {
        let input = input.and_then(|input| input.canonicalize().ok());
        let check = |path: &PathBuf| {
            let refusal =
                |cause: &dyn Display| Failure::input(format!("cannot write {}", path.display()), cause);
            let format = format_of(path).map_err(|error| refusal(&error))?;
            if input.is_some() && path.canonicalize().ok() == input {
                return Err(refusal(&"it is the input"));
            }
            check_writable(path).map_err(|error| refusal(&error))?;
            Ok((path.clone(), format))
        };
        self.output.iter().map(check).collect()
    }
}

impl Output {
    /// Fails if a file's format cannot show this instance's tour.
    pub(crate) fn check_suits(&self, instance: &Instance) -> Result<(), Failure> {
        self.files.iter().try_for_each(|(path, format)| {
            format
                .check(instance)
                .map_err(|error| Failure::input(format!("cannot write {}", path.display()), error))
        })
    }

    /// Returns `began`, moved earlier by the time that writing the result will take, so that a time limit covers the
    /// writing too.
    pub(crate) fn reserve_time(&self, began: Instant, instance: &Instance, options: &Options) -> Instant {
        let formats =
            self.files.iter().map(|&(_, format)| format).chain(self.json.then_some(OutputFormat::Json));
        let needed = formats.map(|format| format.time_per_city() * instance.cities() as u32).sum();
        options.time_limit.and(began.checked_sub(needed)).unwrap_or(began)
    }

    /// Saves and prints a result, unless the job has failed. A late route that the user has asked for is delivered
    /// first.
    pub(crate) fn deliver(&self, summary: Summary, instance: &Instance, tour: &[u32]) -> Result<(), Failure> {
        let outcome = check_success(summary.job);
        if outcome.is_ok() || is_late(instance, tour) {
            self.write(summary, instance, tour)?;
        }
        outcome.and(check_on_time(instance, tour))
    }

    /// Saves and prints a job's best tour, even if the job has failed.
    pub(crate) fn deliver_anyway(
        &self,
        summary: Summary,
        instance: &Instance,
        tour: &[u32],
    ) -> Result<(), Failure> {
        if summary.job.state() == JobState::Failed {
            if tour.is_empty() {
                return check_success(summary.job);
            }
            text::tell(format_args!(
                "warning: job {} failed, and this is its best tour: {}",
                summary.job.id, summary.job.error
            ));
        }
        self.write(summary, instance, tour).and(check_on_time(instance, tour))
    }

    /// Saves and prints a tour. If one file fails, the others are still saved.
    fn write(&self, summary: Summary, instance: &Instance, tour: &[u32]) -> Result<(), Failure> {
        if tour.is_empty() {
            let sought = if instance.is_constrained() {
                "route that keeps the rules"
            } else {
                "tour without a forbidden edge"
            };
            return Err(Failure::Other(format!("no {sought} was found in that time")));
        }
        Tour::new(instance, tour.to_vec())
            .map_err(|error| Failure::other("the coordinator's tour", error))?;
        let job = summary.job;
        if job.is_unsearched() {
            let is_own = Tour::of_input(instance).route(instance) == tour;
            let what = if is_own { "the input's own order" } else { "only a quick first guess" };
            text::tell(format_args!("warning: the time ran out before any search, so this tour is {what}"));
        }
        warn_of_length(instance, tour);
        let fields = job.result().fields();
        let save = |(path, format): &(PathBuf, OutputFormat)| {
            write_atomically(path, |out| format.write(instance, tour, &fields, out))
                .map_err(|error| Failure::other(format!("cannot write {}", path.display()), error))
        };
        let saved: Vec<_> = self.files.iter().map(save).collect();
        let paths = self
            .files
            .iter()
            .zip(&saved)
            .filter(|(_, saved)| saved.is_ok())
            .map(|((path, _), _)| path.as_path());
        text::print(|out| match self.json {
            true => OutputFormat::Json.write(instance, tour, &fields, out),
            false => summary.write_result(instance, tour, &paths.collect::<Vec<_>>(), out),
        })?;
        saved.into_iter().collect()
    }
}

/// Whether there is a route, and it is late somewhere.
fn is_late(instance: &Instance, tour: &[u32]) -> bool {
    !tour.is_empty() && instance.schedule(tour).is_some_and(|schedule| schedule.lateness > 0.0)
}

/// Fails if a route is late, which is never a success even if the user has asked to see it.
fn check_on_time(instance: &Instance, tour: &[u32]) -> Result<(), Failure> {
    let flaw = is_late(instance, tour).then(|| instance.flaw_in(tour)).flatten();
    flaw.map_or(Ok(()), |flaw| Err(Failure::Other(format!("the route {flaw}"))))
}

/// Warns if reading the input, which started at `began`, has taken more than half of the time limit.
pub(crate) fn warn_of_slow_reading(began: Instant, options: &Options) {
    let taken = began.elapsed();
    if let Some(limit) = options.time_limit.filter(|&limit| taken > limit / 2 && taken > NOTICEABLE) {
        let [taken, limit] = [taken, limit].map(|time| text::duration(time.as_secs_f64()));
        text::tell(format_args!(
            "warning: reading the input took {taken}, which counts toward the time limit of {limit}"
        ));
    }
}

/// Warns if a tour's length is rounded, or includes a distance so large that it may stand for a missing road.
pub(crate) fn warn_of_length(instance: &Instance, tour: &[u32]) {
    if let Some(rounding) = instance.rounding_in(tour) {
        text::tell(format_args!("warning: {rounding}"));
    }
    if let Some((from, to)) = instance.outlier_in(tour) {
        let (distance, name) =
            (text::length(instance.distance(from, to)), |city| instance.labels().get(city));
        text::tell(format_args!(
            "warning: the tour uses the edge from city {} to city {}, whose distance of {distance} is so far beyond \
             the others that it may stand for no road",
            name(from),
            name(to)
        ));
    }
}

/// Fails if a job's time ran out before any worker got to it. Its tour is then only the input's own order.
pub(crate) fn check_served(job: &v1::Job) -> Result<(), Failure> {
    let cause = "no worker got to it within its time limit. Start workers, or give it more time";
    if job.is_unserved() { Err(Failure::other(format!("job {}", job.id), cause)) } else { Ok(()) }
}

/// Turns a failed job's error into this command's failure.
pub(crate) fn check_success(job: &v1::Job) -> Result<(), Failure> {
    match (job.state(), job.stop_reason()) {
        (JobState::Failed, StopReason::Impossible) => Err(Failure::Input(job.error.clone())),
        (JobState::Failed, _) => Err(Failure::other(format!("job {} failed", job.id), &job.error)),
        _ => Ok(()),
    }
}

/// Checks that a file could be written or replaced, without changing it.
pub(crate) fn check_writable(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Ok(about) if about.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(about) if !about.is_file() => Ok(()),
        Ok(_) => fs::File::options().append(true).open(path).and_then(|_| draft(path)).map(drop),
        Err(error) if error.kind() == io::ErrorKind::NotFound => draft(path).map(drop),
        Err(error) => Err(error),
    }
}

/// Replaces a file in one step, so that a reader or a crash never meets half of it.
pub(crate) fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut file = Replacement::of(path)?;
    write(&mut file.out)?;
    file.finish()
}

/// A file's new content, which is written to a draft and takes the file's place once it is complete.
pub(crate) struct Replacement {
    pub(crate) out: BufWriter<fs::File>,
    /// The draft, and the path that it will replace. A pipe or a device has no draft, and is written to directly.
    draft: Option<(NamedTempFile, PathBuf)>,
}

impl Replacement {
    /// Begins to replace the file at `path`, which stays as it is until [`Self::finish`].
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        let is_special = fs::metadata(path).is_ok_and(|about| !about.is_file());
        let draft = (!is_special).then(|| draft(path)).transpose()?;
        let file =
            draft.as_ref().map_or_else(|| fs::File::create(path), |(file, _)| file.as_file().try_clone())?;
        Ok(Self { out: BufWriter::with_capacity(1 << 16, file), draft })
    }

    /// Syncs the draft to disk and moves it into the file's place, with the old file's permissions.
    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.out.flush()?;
        let Some((file, target)) = self.draft else { return Ok(()) };
        fs::metadata(&target)
            .ok()
            .map(|about| file.as_file().set_permissions(about.permissions()))
            .transpose()?;
        file.as_file().sync_all()?;
        file.persist(target).map(drop).map_err(|error| error.error)
    }
}

/// Creates a temporary file beside the one that `path` leads to through any links. Returns it with that target.
pub(crate) fn draft(path: &Path) -> io::Result<(NamedTempFile, PathBuf)> {
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let directory = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
    let file =
        tempfile::Builder::new().prefix(".tspfarm-").make_in(directory, |path| fs::File::create_new(path));
    // Keep only the error's kind, because its text names the temporary file, which would confuse the user.
    Ok((file.map_err(|error| io::Error::from(error.kind()))?, target))
}
