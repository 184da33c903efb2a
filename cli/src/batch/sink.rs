//! Writes a batch's answers, a line for each, to files and standard output, and a summary in the end.

use std::{
    io::{self, Seek, Write},
    path::{Path, PathBuf},
};

use serde_json::{Map, json};
use tspfarm_core::batch::Problem;
use tspfarm_formats::{
    ErrorKind, OutputFormat, ReadOptions,
    batch::{self, write_line},
};
use tspfarm_proto::internal::v1;

use super::partial::{self, Shortfall};
use crate::{
    failure::Failure,
    output::{self, OutputArgs, Replacement},
    summary, text,
};

/// The most errors of single instances that are printed on standard error. The JSON output has all of them.
const TOLD_ERRORS: u32 = 10;

/// The format of a batch's output file: a line of JSON for each answer, or a line of coordinates and the tour.
#[derive(Clone, Copy, PartialEq)]
enum Format {
    JsonLines,
    Text,
}

fn format_of(path: &Path) -> Result<Format, &'static str> {
    match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("jsonl" | "ndjson") => Ok(Format::JsonLines),
        Some("txt") => Ok(Format::Text),
        _ => Err("the extension picks the format, and for a batch must be .jsonl or .txt"),
    }
}

/// Takes a batch's answers in order, writes each to all outputs, and keeps the totals for the summary.
#[derive(Default)]
pub(crate) struct Sink {
    /// The output files that are still being written, each with its path and its format.
    files: Vec<(PathBuf, Format, Replacement)>,
    pub(crate) is_quiet: bool,
    /// Whether the answers go to standard output as JSON, in place of the summary.
    is_printing: bool,
    /// Whether standard output takes no more, because its reader has closed the pipe or a write has failed.
    is_unread: bool,
    /// Why an output was given up. The other outputs still get their answers.
    write_failure: Option<Failure>,
    /// How the first solved instance was read, for the summary.
    description: String,
    solved: u32,
    failed: u32,
    /// The number of answers that are proven optimal.
    proven: u32,
    /// The sum of the tours' lengths, for the mean in the summary.
    total_length: f64,
    /// Whether any answer came from the method `hars`, in which case the summary suggests a better one.
    has_hars: bool,
}

impl Sink {
    /// Opens the outputs. It fails at once if a file cannot be written, or would replace the `input`.
    pub(crate) fn new(args: &OutputArgs, input: Option<&Path>) -> Result<Self, Failure> {
        let open = |(path, format): (PathBuf, Format)| {
            Replacement::of(&path).map_err(|error| unwritable(&path, error)).map(|file| (path, format, file))
        };
        let files = args.files(input, format_of).and_then(|files| files.into_iter().map(open).collect());
        let files = files.map_err(|failure| match input.and_then(fault_of) {
            Some(fault) => fault.and(failure),
            None => failure,
        })?;
        Ok(Self { files, is_quiet: args.quiet, is_printing: args.json, ..Self::default() })
    }

    /// The number of answers so far.
    pub(crate) fn count(&self) -> u32 {
        self.solved + self.failed
    }

    /// Whether any output still takes answers. If none does, the batch can stop.
    pub(crate) fn is_wanted(&self) -> bool {
        !self.is_unread || !self.files.is_empty()
    }

    /// Writes the next answer. An instance with no tour still gets its line, so that lines and instances match.
    pub(crate) fn take(&mut self, problem: &Problem, answer: &v1::Answer) -> Result<(), Failure> {
        let (index, solved) = (self.count(), problem.as_deref().ok().filter(|_| answer.error.is_empty()));
        let mut json = Vec::new();
        if self.is_printing || self.files.iter().any(|file| file.1 == Format::JsonLines) {
            _ = match solved {
                Some(instance) => {
                    let fields =
                        [("index".into(), index.into())].into_iter().chain(answer.result(instance).fields());
                    OutputFormat::Json.write(instance, &answer.tour, &Map::from_iter(fields), &mut json)
                }
                None => writeln!(json, "{}", json!({ "index": index, "error": answer.error })),
            };
        }
        let mut error = solved.is_none().then_some(answer.error.as_str());
        self.files.retain_mut(|(path, format, Replacement { out, .. })| {
            let written = match (*format, solved) {
                (Format::JsonLines, _) => out.write_all(&json),
                (Format::Text, None) => writeln!(out),
                (Format::Text, Some(instance)) => match write_line(instance, &answer.tour, out) {
                    Ok(false) if self.solved == 0 => {
                        Err(io::Error::new(io::ErrorKind::Unsupported, NO_POINTS))
                    }
                    Ok(false) => writeln!(out).inspect(|()| error = Some(NO_POINTS)),
                    written => written.map(drop),
                },
            };
            written.map_err(|error| self.write_failure = Some(unwritable(path, error))).is_ok()
        });
        // A failed write ends the batch if no output is left, or if nothing is solved yet and so nothing is lost.
        if (self.files.is_empty() && !self.is_printing) || self.solved == 0 {
            self.write_failure.take().map_or(Ok(()), Err)?;
        }
        match io::stdout().write_all(if self.is_printing && !self.is_unread { &json } else { &[] }) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.is_unread = true,
            Err(error) => {
                (self.is_unread, self.write_failure) =
                    (true, Some(Failure::other("cannot write the result", error)))
            }
            Ok(()) => {}
        }
        self.note(problem, answer, error);
        Ok(())
    }

    /// Adds an answer to the totals, or counts and prints its error.
    fn note(&mut self, problem: &Problem, answer: &v1::Answer, error: Option<&str>) {
        let Some(error) = error else {
            if let (0, Ok(instance)) = (self.solved, problem) {
                self.description = instance.description().into();
            }
            (self.solved, self.total_length) = (self.solved + 1, self.total_length + answer.length);
            self.proven += u32::from(answer.lower_bound == Some(answer.length));
            self.has_hars |= answer.method == "hars";
            return;
        };
        self.failed += 1;
        if self.failed <= TOLD_ERRORS {
            // The error of a problem that could not be read says already where in the input it is.
            let name = problem.as_ref().map(|instance| format!("{}: ", instance.name()));
            text::tell(format_args!("error: {}{error}", name.unwrap_or_default()));
        }
    }

    /// Puts the files in place, and prints the summary. Fails if any instance or file has failed.
    pub(crate) fn finish(
        mut self,
        name: &str,
        seconds: f64,
        shortfall: Option<Shortfall>,
    ) -> Result<(), Failure> {
        let total = shortfall.as_ref().map_or(Some(self.count()), |shortfall| shortfall.total);
        let (count, mut saved) = (text::count(self.count(), "instance"), Vec::new());
        if let Some(shortfall) = &shortfall {
            text::tell(format_args!("warning: the batch is incomplete: {shortfall}"));
        }
        for (path, _, file) in std::mem::take(&mut self.files) {
            match save(file, &path, shortfall.as_ref().map(|_| self.solved)) {
                Ok(place) => saved.push(place.display().to_string()),
                Err(error) => self.write_failure = Some(unwritable(&path, error)),
            }
        }
        let mean = (self.solved > 0).then(|| text::length(self.total_length / f64::from(self.solved)));
        let tip = if self.has_hars { "--method auto usually finds shorter tours, and sooner" } else { "" };
        let rows = vec![
            (
                "Batch",
                total.map_or(name.into(), |total| format!("{name}, {}", text::count(total, "instance"))),
            ),
            ("Read as", self.description),
            ("Incomplete", shortfall.map(|shortfall| shortfall.to_string()).unwrap_or_default()),
            ("Solved", format!("{}, of which {} are proven optimal", self.solved, self.proven)),
            ("Mean length", mean.unwrap_or_default()),
            ("Time", text::duration(seconds)),
            (
                "Saved",
                if saved.is_empty() {
                    "nothing; --output or --json gives the tours".into()
                } else {
                    saved.join(", ")
                },
            ),
            ("Tip", tip.into()),
        ];
        text::print(|out| if self.is_printing { Ok(()) } else { summary::write_rows(rows, out) })?;
        let unsolved =
            (self.failed > 0).then(|| Failure::Input(format!("no tour for {} of {count}", self.failed)));
        self.write_failure.into_iter().chain(unsolved).reduce(Failure::and).map_or(Ok(()), Err)
    }
}

/// Puts a finished file in place, and returns its path. For an incomplete batch, `tours` is its number of tours, and
/// a file that has more is not replaced.
fn save(mut file: Replacement, path: &Path, tours: Option<u32>) -> io::Result<PathBuf> {
    let place = tours.map_or(path.into(), |tours| partial::place_for(path, tours));
    if place == path {
        return file.finish().map(|()| place);
    }
    file.out.rewind()?;
    output::write_atomically(&place, |out| io::copy(file.out.get_mut(), out).map(drop))?;
    text::tell(format_args!(
        "{} has more answers, so it is kept, and these are in {}.",
        path.display(),
        place.display()
    ));
    Ok(place)
}

/// Opens a batch's input to see whether it is unreadable, damaged or too large. This is for a command whose output
/// files were refused, so that the user learns of both faults at once.
fn fault_of(input: &Path) -> Option<Failure> {
    // To open a pipe could wait for ever.
    let is_stream = input == Path::new("-") || (input.exists() && !input.is_file() && !input.is_dir());
    let error = (!is_stream).then(|| batch::open(input, "", &ReadOptions::default()).err())??;
    let is_certain = matches!(error.kind(), ErrorKind::Io | ErrorKind::Malformed | ErrorKind::TooLarge);
    is_certain.then(|| Failure::input(input.display(), error))
}

/// The error for an instance whose tour cannot be written to a `.txt` file.
const NO_POINTS: &str = "a .txt holds only points in a plane, and .jsonl anything";

/// The failure for an output file that could not be written. It counts as bad input if the file's format cannot hold
/// the instance.
fn unwritable(path: &Path, error: io::Error) -> Failure {
    let subject = format!("cannot write {}", path.display());
    if error.kind() == io::ErrorKind::Unsupported {
        Failure::input(subject, error)
    } else {
        Failure::other(subject, error)
    }
}
