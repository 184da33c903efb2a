//! Describes a job for people, and its status as JSON.

use std::{
    io::{self, Write},
    path::Path,
};

use serde_json::{Value, json};
use tspfarm_core::Instance;
use tspfarm_proto::internal::v1::{self, JobState, StopReason};

use crate::{progress, schedule, text};

/// A tour is printed as far as it fits in this many characters.
const TOUR_WIDTH: usize = 400;
/// How many earlier best lengths a job's status shows: at half of its running time, at a quarter, and so on.
const HALVINGS: i32 = 4;

/// A job that is to be printed, as a result or as a status.
pub(crate) struct Summary<'a> {
    pub(crate) job: &'a v1::Job,
    /// The threads and the kernel, such as "8 threads (avx2)", if the job ran on this machine.
    pub(crate) machine: Option<String>,
}

impl<'a> Summary<'a> {
    pub(crate) fn of(job: &'a v1::Job) -> Self {
        Self { job, machine: None }
    }

    /// The JSON status of a job in any state: the fields of a result, and those of its progress.
    pub(crate) fn status_json(&self) -> Value {
        let job = self.job;
        let mut fields = job.result().fields();
        let more = [
            ("stop_reason", json!(job.has_ended().then(|| job.stop_reason_name()))),
            ("state", job.state_name().into()),
            ("error", json!(Some(&job.error).filter(|error| !error.is_empty()))),
            ("round", json!(job.round())),
            ("round_work", json!(job.round_work.map(|work| json!({ "restarts": work.restarts, "merges": work.merges, "is_merging": work.is_merging })))),
            ("history", job.history.iter().map(|point| json!({ "seconds": point.seconds, "length": tspfarm_json::length(Some(point.length), job.whole_lengths) })).collect()),
            ("restart_budget", job.restart_budget.into()),
            ("restarts_per_second", job.restarts_per_second.into()),
            ("seconds_left", json!(job.seconds_left)),
            ("submitted_at", job.submitted_at.into()),
            ("best_restart_hits", job.best_restart_hits.into()),
            (
                "expected_best",
                job.expected_best
                    .iter()
                    .map(|point| json!({ "restarts": point.restarts, "length": point.length }))
                    .collect(),
            ),
        ];
        fields.extend(more.map(|(key, value)| (key.into(), value)));
        fields.into()
    }

    /// Writes a job's result for people: its figures, why it ended early, its tour, and the files that were `saved`.
    pub(crate) fn write_result(
        &self,
        instance: &Instance,
        tour: &[u32],
        saved: &[&Path],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut rows = self.rows(Some(instance));
        let early = match self.job.stop_reason() {
            StopReason::Unspecified => "interrupted; this is the best tour so far",
            StopReason::TimeLimit => "at the time limit",
            StopReason::Target => "on reaching the target",
            StopReason::Stopped => "stopped by hand",
            StopReason::Cancelled => "cancelled; this is the best tour so far",
            StopReason::Completed if self.job.is_proof() => {
                "with no proof, as the tour needs distances too far apart in size to be counted exactly"
            }
            _ => "",
        };
        rows.push(("Ended", early.into()));
        let target = self.job.options.and_then(|options| options.target);
        let missed = target.filter(|&target| self.job.length > Some(target));
        rows.extend(missed.map(|target| ("Target", format!("{} was not reached", text::length(target)))));
        rows.push(("Schedule", schedule::totals(instance, tour)));
        // The table of a schedule lists the stops already.
        rows.extend(
            instance.timing().is_none().then(|| ("Tour", tour_line(instance, tour, saved.is_empty()))),
        );
        rows.push((
            "Saved",
            saved.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", "),
        ));
        rows.push(("Tip", self.tip().into()));
        write_rows(rows, out)?;
        schedule::write(instance, tour, out)
    }

    /// Suggests `--method auto` where `hars` has probably ended several per cent above the optimum, as it does beyond
    /// a few dozen cities. Otherwise it is empty.
    fn tip(&self) -> &'static str {
        let job = self.job;
        let is_close = job.length.zip(job.lower_bound).is_some_and(|(length, bound)| length <= 1.015 * bound);
        let is_weak = job.method_name() == "hars" && job.cities > 60 && !is_close && job.restart_budget > 0;
        if is_weak {
            "--method auto usually finds a shorter tour of this many cities, and sooner"
        } else {
            ""
        }
    }

    /// Writes a job's status for people: its state, its figures, and whether more time or restarts are worth it.
    pub(crate) fn write_status(&self, out: &mut dyn Write) -> io::Result<()> {
        let job = self.job;
        let state = match job.state() {
            JobState::Done => format!("done ({})", job.stop_reason_name().replace('_', " ")),
            JobState::Failed => format!("failed: {}", job.error),
            JobState::Cancelled => job.state_name(),
            _ if job.workers == 0 => "waiting, because no workers are connected that can run it".into(),
            _ => format!("{}: {}", progress::state(job), progress::line(job)),
        };
        write_rows(
            [
                vec![("Job", job.id.to_string()), ("State", state)],
                self.rows(None),
                self.history(),
                self.outlook(),
            ]
            .concat(),
            out,
        )
    }

    /// Rows that show whether more time is worth it: the best length at half of the time so far, a quarter, and so
    /// on.
    fn history(&self) -> Vec<(&'static str, String)> {
        let job = self.job;
        let Some(best) = job.length.filter(|&best| best > 0.0 && job.seconds >= 1.0) else {
            return Vec::new();
        };
        let row = |halvings: i32| {
            let seconds = job.seconds / 2f64.powi(halvings);
            let length = job.history.iter().rfind(|point| point.seconds <= seconds)?.length;
            let above = 100.0 * (length / best - 1.0);
            Some(("", format!("{} at {} (+{above:.3}%)", text::length(length), text::duration(seconds))))
        };
        let mut rows: Vec<_> = (1..=HALVINGS).rev().filter_map(row).collect();
        rows.iter_mut().take(1).for_each(|first| first.0 = "Length by time");
        rows
    }

    /// Rows that show whether more restarts are worth it: what fewer would have given, and how many found the best.
    fn outlook(&self) -> Vec<(&'static str, String)> {
        let job = self.job;
        let is_moot = job.is_proof() || job.lower_bound.is_some_and(|bound| job.length <= Some(bound));
        let Some(best) = job.expected_best.last().filter(|best| best.restarts > 1 && !is_moot) else {
            return Vec::new();
        };
        let shown = job
            .expected_best
            .iter()
            .filter(|point| point == &best || 10u32.pow(point.restarts.ilog10()) == point.restarts);
        let mut rows: Vec<_> = shown
            .map(|point| {
                let above = if point == best || best.length <= 0.0 {
                    String::new()
                } else {
                    format!(" (+{:.2}%)", 100.0 * (point.length / best.length - 1.0))
                };
                let length = if job.whole_lengths { point.length.round() } else { point.length };
                ("", format!("{} of {}{above}", text::length(length), text::count(point.restarts, "restart")))
            })
            .collect();
        rows[0].0 = "Expected best";
        let advice =
            if job.best_restart_hits >= 5 { "more are unlikely to beat it" } else { "more may well beat it" };
        rows.push((
            "Best found",
            format!("by {}, so {advice}", text::count(job.best_restart_hits, "restart")),
        ));
        rows
    }

    /// The rows that a result and a status have in common.
    fn rows(&self, instance: Option<&Instance>) -> Vec<(&'static str, String)> {
        let job = self.job;
        if job.is_batch() {
            let batch = format!("{}, {}", job.instance, text::count(job.restart_budget, "instance"));
            return vec![
                ("Batch", batch),
                ("Answered", job.restarts.to_string()),
                ("Time", text::duration(job.seconds)),
            ];
        }
        let length = |length: f64| format!("{} {}", text::length(length), job.unit).trim_end().to_string();
        let parameters = job
            .result()
            .parameters()
            .into_iter()
            .map(|(name, value)| format!(", {name} {}", value.to_string().trim_matches('"')));
        let winner = job.best_restart.zip(job.best_restart_length);
        let winner =
            winner.map(|(number, best)| format!("; the best is number {number}, of length {}", length(best)));
        let tries =
            if job.tries > 0 { format!(", {} tries", text::amount(job.tries as f64)) } else { String::new() };
        let machine = self.machine.as_ref().map(|machine| format!(" on {machine}"));
        vec![
            (
                "Instance",
                instance.map_or_else(
                    || format!("{}, {}", job.instance, text::count(job.cities, "city")),
                    describe,
                ),
            ),
            ("Method", job.method_name().to_string() + &parameters.collect::<String>()),
            ("Start length", job.start_length.map(length).unwrap_or_default()),
            (
                if job.round().is_some() { "Rounds" } else { "Restarts" },
                if job.restart_budget > 0 {
                    let work = job.round_work.map(|work| format!(" ({})", progress::round_work(work)));
                    format!("{} completed{}", job.restarts, work.or(winner).unwrap_or_default())
                } else {
                    String::new()
                },
            ),
            (
                "Length",
                job.length.map(|found| length(found) + &gap(found, job.lower_bound)).unwrap_or_default(),
            ),
            ("Time", text::duration(job.seconds) + &tries + &machine.unwrap_or_default()),
        ]
    }
}

/// Describes an instance in one line: its name, its size, how the input was read, and the shape of the tour.
pub(crate) fn describe(instance: &Instance) -> String {
    let (rules, name) = (instance.rules(), |city| instance.labels().get(city));
    let mut words = format!("{}, {}", instance.name(), text::count(instance.cities() as u64, "city"));
    if !instance.description().is_empty() {
        words += &format!(" ({})", instance.description());
    }
    if !rules.fixed_edges.is_empty() {
        words += &format!(", {}", text::count(rules.fixed_edges.len() as u64, "fixed edge"));
    }
    let with_hours =
        instance.timing().map_or(0, |timing| timing.windows.iter().filter(|own| !own.is_empty()).count());
    if with_hours > 0 {
        words += &format!(", {with_hours} with hours");
    }
    if !instance.precedences().is_empty() {
        words += &format!(", {}", text::count(instance.precedences().len() as u64, "precedence"));
    }
    if rules.open {
        words += ", open path";
        words.extend(rules.start.map(|start| format!(" from {}", name(start))));
        words.extend(rules.end.map(|end| format!(" to {}", name(end))));
    }
    words
}

/// The gap in words, to print after a length: " (optimal)", " (at most 1.20% above optimal)", or nothing if there is
/// no useful bound. The percentage is rounded up, so that it stays true.
pub(crate) fn gap(length: f64, lower_bound: Option<f64>) -> String {
    match lower_bound {
        Some(bound) if bound >= length => " (optimal)".into(),
        Some(bound) if bound > 0.0 => {
            let percent = 100.0 * (length / bound - 1.0);
            let digits = (1.0 - percent.log10().floor()).clamp(2.0, 8.0);
            let rounded = (percent * 10f64.powf(digits)).ceil() / 10f64.powf(digits);
            format!(" (at most {rounded:.0$}% above optimal)", digits as usize)
        }
        _ => String::new(),
    }
}

/// The tour as one line of the cities' labels, cut short if it is long. With `suggests_saving`, a line that is cut says
/// how to get all of it.
fn tour_line(instance: &Instance, tour: &[u32], suggests_saving: bool) -> String {
    let separator = if instance.labels().names.is_some() { " > " } else { " " };
    let mut line = String::new();
    for (place, &city) in tour.iter().enumerate() {
        if line.len() > TOUR_WIDTH || (line.len() > 40 && tour.len() > TOUR_WIDTH / 4) {
            return line + if suggests_saving { " ... (--output or --json gives it all)" } else { " ..." };
        }
        line += &format!("{}{}", if place == 0 { "" } else { separator }, instance.labels().get(city));
    }
    line
}

/// Writes names and values in two columns, and leaves out the rows whose value is empty.
pub(crate) fn write_rows(rows: Vec<(&str, String)>, out: &mut dyn Write) -> io::Result<()> {
    let rows =
        rows.into_iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| vec![name.into(), value]);
    text::table(&rows.collect::<Vec<_>>(), out)
}
