//! Reports a batch that ended before all its instances were answered, and saves its answers without replacing a file
//! that has more.

use std::{
    fmt, fs,
    io::{self, BufRead, BufReader},
    path::{Path, PathBuf},
};

use crate::text;

/// How many instances of an incomplete batch were answered, and why the rest were not, for the message to the user.
pub(crate) struct Shortfall {
    /// Why the batch is incomplete, such as "interrupted".
    pub(crate) cause: &'static str,
    /// The number of instances that have an answer.
    pub(crate) answered: u32,
    /// The number of instances in the whole batch, if that is known.
    pub(crate) total: Option<u32>,
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cause, answered, total } = *self;
        match total {
            Some(total) => write!(f, "{cause} after {answered} of {}", text::count(total, "instance")),
            None => write!(
                f,
                "{cause} after {}, and the rest were not counted",
                text::count(answered, "instance")
            ),
        }
    }
}

/// Chooses where to save an incomplete batch that has `tours` tours, so as not to replace a file with more. It tries
/// `path`, then `NAME.partial.EXT`, `NAME.partial-2.EXT` and so on.
pub(super) fn place_for(path: &Path, tours: u32) -> PathBuf {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    let beside = |number: u32| match number {
        0 => path.to_owned(),
        1 => path.with_extension(format!("partial.{extension}")),
        _ => path.with_extension(format!("partial-{number}.{extension}")),
    };
    // A file that cannot be read may have any number of tours.
    let is_free = |path: &PathBuf| !path.is_file() || tours_in(path).is_ok_and(|held| held <= tours);
    (0..).map(beside).find(is_free).unwrap_or_default()
}

/// Counts the lines that hold a tour. The line of an instance with none is empty in text, and has an `error` in JSON.
fn tours_in(path: &Path) -> io::Result<u32> {
    let is_error = |line: &[u8]| {
        line.splitn(2, |&byte| byte == b',').nth(1).is_some_and(|rest| rest.starts_with(b"\"error\""))
    };
    BufReader::new(fs::File::open(path)?).split(b'\n').try_fold(0u32, |count, line| {
        let line = line?;
        Ok(count.saturating_add((!line.trim_ascii().is_empty() && !is_error(&line)).into()))
    })
}
