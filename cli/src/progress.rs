//! Shows a running job on standard error: a bar on a terminal, and elsewhere only what the user must know.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tspfarm_proto::internal::v1::{self, JobState};

use crate::{summary, text};

/// The number of steps in a job's progress bar.
const STEPS: u64 = 1000;

/// The progress display of one job: its bar, and a notice when no worker can run it.
pub(crate) struct Progress {
    bar: ProgressBar,
    /// Whether to say so when no worker can run the job.
    tells_of_workers: bool,
    /// Whether the user has been told that no worker can run the job, since it last had one.
    told_no_workers: bool,
}

/// A bar that draws only on a terminal, and leaves nothing behind.
pub(crate) fn bar(length: u64, quiet: bool) -> ProgressBar {
    let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(length) };
    let style = ProgressStyle::with_template("{bar:12.cyan/blue} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}

/// A running count of instances, for a batch whose size is not known.
pub(crate) fn counter(quiet: bool) -> ProgressBar {
    let style = ProgressStyle::with_template("{human_pos} instances, {per_sec:.0}");
    bar(u64::MAX, quiet).with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()))
}

impl Progress {
    /// Makes the display for a job on a farm, which tells the user if no worker can run the job.
    pub(crate) fn on_farm(quiet: bool) -> Self {
        Self { bar: bar(STEPS, quiet), tells_of_workers: !quiet, told_no_workers: false }
    }

    /// Makes the display for a job in this process, which never lacks a worker.
    pub(crate) fn local(quiet: bool) -> Self {
        Self { tells_of_workers: false, ..Self::on_farm(quiet) }
    }

    /// Updates the display to a job's latest state.
    pub(crate) fn show(&mut self, job: &v1::Job) {
        let is_waiting = self.tells_of_workers && job.workers == 0 && !job.has_ended();
        if !std::mem::replace(&mut self.told_no_workers, is_waiting) && is_waiting {
            self.bar.suspend(|| {
                text::tell(
                    "No workers are connected that can run it; waiting. Start one with `tspfarm worker`.",
                )
            });
        }
        self.bar.set_message(line(job));
        self.bar.set_position((job.share_done() * STEPS as f64) as u64);
    }
}

/// A job's progress in one line: the round or the restarts, the best length and its gap, the rate and the time left.
pub(crate) fn line(job: &v1::Job) -> String {
    let mut parts = vec![match job.round() {
        Some(round) => format!("round {}", of_budget(round, job)),
        None => format!("{} {}s", restarts(job), unit(job)),
    }];
    parts.extend(job.round_work.map(round_work));
    let is_proving = job.state() == JobState::Finishing && job.is_proof();
    let gap = job.length.map(|length| summary::gap(length, job.lower_bound)).unwrap_or_default();
    let best = |length| format!("best {}{}", text::length(length), if is_proving { "" } else { &gap });
    parts.extend(job.length.map(best));
    if job.round_work.is_some_and(|work| work.is_merging) {
        parts.push("merging".into());
    } else if is_proving {
        parts.push(format!("proving{gap}"));
    } else if job.state() == JobState::Finishing {
        // The finish ends after a long time without a gain, so the time since the last gain shows its progress.
        let quiet = job.history.last().map(|gain| job.seconds - gain.seconds).filter(|&quiet| quiet >= 1.0);
        let since = quiet.map(|quiet| format!(", last gain {} ago", text::duration(quiet)));
        parts.push(format!("finishing{}", since.unwrap_or_default()));
    } else if job.restarts_per_second > 0.0 {
        parts.push(format!("{}/s", text::amount(job.restarts_per_second)));
    }
    parts.extend(job.seconds_left.map(|left| format!("{} left", text::duration(left))));
    parts.join(", ")
}

/// The work in a job's rounds, as "12 restarts, 3 merges". Merges are left out if there are none, as on one thread.
pub(crate) fn round_work(work: v1::RoundWork) -> String {
    let restarts = text::count(work.restarts, "restart");
    if work.merges == 0 { restarts } else { format!("{restarts}, {}", text::count(work.merges, "merge")) }
}

/// The name of a job's state for people. It is the name in JSON, except that "restarting", which sounds like a crash,
/// is "running".
pub(crate) fn state(job: &v1::Job) -> String {
    if job.state() == JobState::Restarting { "running".into() } else { job.state_name() }
}

/// The restarts that are done, as "40/100", or as "40" if only time limits the job.
pub(crate) fn restarts(job: &v1::Job) -> String {
    of_budget(job.restarts, job)
}

/// Formats a count with the job's budget, as "40/100", or alone if the job has no fixed budget.
fn of_budget(count: u32, job: &v1::Job) -> String {
    job.fixed_budget().map_or(count.to_string(), |budget| format!("{count}/{budget}"))
}

/// The noun for what a job's budget counts: "instance", "round" or "restart".
pub(crate) fn unit(job: &v1::Job) -> &'static str {
    match job.round() {
        _ if job.is_batch() => "instance",
        Some(_) => "round",
        None => "restart",
    }
}
