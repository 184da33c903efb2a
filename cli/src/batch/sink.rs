//! Where a batch's answers go: a line each to files and standard output, and in the end a summary.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde_json::{Map, json};
use tspfarm_core::batch::Problem;
use tspfarm_formats::{OutputFormat, batch::write_line};
use tspfarm_proto::v1;

use crate::{
    failure::Failure,
    output::{OutputArgs, Replacement},
    summary, text,
};

/// So many errors are told. All are in the JSON.
const TOLD_ERRORS: u32 = 10;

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

pub(crate) struct Sink {
    files: Vec<(PathBuf, Format, Replacement)>,
    pub(crate) is_quiet: bool,
    is_printing: bool,
    /// Whether standard output's reader has gone.
    is_unread: bool,
    solved: u32,
    failed: u32,
    proven: u32,
    total_length: f64,
    has_hars: bool,
}

impl Sink {
    /// Fails now if a file could not be written, or would replace the `input`.
    pub(crate) fn new(args: &OutputArgs, input: Option<&Path>) -> Result<Self, Failure> {
        let open = |(path, format): (PathBuf, Format)| {
            Replacement::of(&path).map_err(|error| unwritable(&path, error)).map(|file| (path, format, file))
        };
        let files = args.files(input, format_of)?.into_iter().map(open).collect::<Result<_, _>>()?;
        let (solved, failed, proven, total_length, has_hars, is_unread) = Default::default();
        Ok(Self {
            files,
            is_quiet: args.quiet,
            is_printing: args.json,
            is_unread,
            solved,
            failed,
            proven,
            total_length,
            has_hars,
        })
    }

    /// The answers so far.
    pub(crate) fn count(&self) -> u32 {
        self.solved + self.failed
    }

    pub(crate) fn is_wanted(&self) -> bool {
        !self.is_unread || !self.files.is_empty()
    }

    /// An instance with no tour still gets its line, so that the others keep their places.
    pub(crate) fn take(&mut self, problem: &Problem, answer: &v1::Answer) -> Result<(), Failure> {
        let (index, solved) = (self.count(), problem.as_deref().ok().filter(|_| answer.error.is_empty()));
        let mut json = Vec::new();
        if self.is_printing || self.files.iter().any(|file| file.1 == Format::JsonLines) {
            _ = match solved {
                Some(instance) => {
                    let fields =
                        [("index".into(), index.into())].into_iter().chain(answer.result_fields(instance));
                    OutputFormat::Json.write(instance, &answer.tour, &Map::from_iter(fields), &mut json)
                }
                None => writeln!(json, "{}", json!({ "index": index, "error": answer.error })),
            };
        }
        let mut error = solved.is_none().then_some(answer.error.as_str());
        for (path, format, Replacement { out, .. }) in &mut self.files {
            let written = match (*format, solved) {
                (Format::JsonLines, _) => out.write_all(&json),
                (Format::Text, None) => writeln!(out),
                (Format::Text, Some(instance)) => match write_line(instance, &answer.tour, out) {
                    Ok(false) if self.solved == 0 => {
                        return Err(Failure::input(format!("cannot write {}", path.display()), NO_POINTS));
                    }
                    Ok(false) => writeln!(out).inspect(|()| error = Some(NO_POINTS)),
                    written => written.map(drop),
                },
            };
            written.map_err(|error| unwritable(path, error))?;
        }
        match io::stdout().write_all(if self.is_printing && !self.is_unread { &json } else { &[] }) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.is_unread = true,
            printed => printed.map_err(|error| Failure::other("cannot write the result", error))?,
        }
        self.note(problem, answer, error);
        Ok(())
    }

    fn note(&mut self, problem: &Problem, answer: &v1::Answer, error: Option<&str>) {
        let Some(error) = error else {
            (self.solved, self.total_length) = (self.solved + 1, self.total_length + answer.length);
            self.proven += u32::from(answer.lower_bound == Some(answer.length));
            self.has_hars |= answer.method == "hars";
            return;
        };
        self.failed += 1;
        if self.failed <= TOLD_ERRORS {
            // A problem that could not be read has its place in its error.
            let name = problem.as_ref().map(|instance| format!("{}: ", instance.name()));
            text::tell(format_args!("error: {}{error}", name.unwrap_or_default()));
        }
    }

    /// Puts the files in place. Fails if any instance has.
    pub(crate) fn finish(self, name: &str, seconds: f64) -> Result<(), Failure> {
        let (count, mut saved) = (text::count(self.count(), "instance"), Vec::new());
        for (path, _, file) in self.files {
            file.finish().map_err(|error| unwritable(&path, error))?;
            saved.push(path.display().to_string());
        }
        let mean = (self.solved > 0).then(|| text::length(self.total_length / f64::from(self.solved)));
        let tip = if self.has_hars { "--method auto usually finds shorter tours, and sooner" } else { "" };
        let rows = vec![
            ("Batch", format!("{name}, {count}")),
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
        match self.failed {
            0 => Ok(()),
            failed => Err(Failure::Input(format!("no tour for {failed} of {count}"))),
        }
    }
}

const NO_POINTS: &str = "a .txt holds only points in a plane, and .jsonl anything";

fn unwritable(path: &Path, error: io::Error) -> Failure {
    Failure::other(format!("cannot write {}", path.display()), error)
}
