//! `tspfarm job ...`: lists, shows, follows, stops, extends and deletes a farm's jobs, and fetches their results.

use std::{
    io::{self, IsTerminal, Write},
    time::{Duration, Instant, SystemTime},
};

use clap::Subcommand;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;
use tspfarm_client::internal::Client;
use tspfarm_core::Instance;
use tspfarm_proto::internal::v1;

use crate::{
    batch::{self, Sink},
    dial::DialArgs,
    failure::Failure,
    output::{self, Output, OutputArgs},
    progress::{self, Progress},
    signals,
    summary::Summary,
    text, values,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    dial: DialArgs,
}

#[derive(Subcommand)]
enum Command {
    /// List the jobs, oldest first
    List {
        /// Print a JSON array
        #[arg(long)]
        json: bool,
    },
    /// Show a job as it stands
    Status(One),
    /// Follow a job until it ends
    Watch(One),
    /// Wait for a job, then print and save its tour as `solve` does
    Result {
        /// The job's number, or "last"
        #[arg(value_parser = values::job_id)]
        id: u64,
        /// Do not wait: give the best tour so far
        #[arg(long)]
        now: bool,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// End a job's restarts, and finish the best so far
    Stop(One),
    /// End a job at once, and keep the best tour so far
    Cancel(One),
    /// Give a running or ended job more time, or a larger budget; only the new work runs
    #[command(group = clap::ArgGroup::new("more").required(true).multiple(true))]
    Extend {
        #[command(flatten)]
        job: One,
        /// The new budget in all
        #[arg(long, group = "more", value_name = "N", value_parser = values::whole::<u32>)]
        restarts: Option<u32>,
        /// Run this much longer, such as 90s or 2h
        #[arg(long, group = "more", value_name = "TIME", value_parser = values::duration)]
        time_limit: Option<Duration>,
    },
    /// Remove an ended job, and free its space
    Delete(One),
}

#[derive(clap::Args)]
struct One {
    /// The job's number, or "last"
    #[arg(value_parser = values::job_id)]
    id: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(Args { command, dial }: Args) -> Result<(), Failure> {
    let client = &mut dial.client()?;
    match command {
        Command::List { json } => list(client, json).await,
        Command::Status(One { id, json }) => show(&client.job(id).await?, json),
        Command::Watch(One { id, json }) => {
            let job = client.job(id).await?;
            or_detach(&signals::listen()?, job.id, &dial, watch(client, &job, json)).await
        }
        Command::Result { id, now, output: args } => {
            let job = client.job(id).await?;
            if job.is_batch() {
                let receiving = batch::receive(client, &job, Sink::new(&args, None)?, !now);
                return or_detach(&signals::listen()?, job.id, &dial, receiving).await;
            }
            let (output, instance) = (args.check(None)?, client.instance(job.id).await?);
            output.check_suits(&instance)?;
            if now {
                let (job, tour) = client.tour(job.id).await?;
                return output.deliver_anyway(Summary::of(&job), &instance, &tour);
            }
            or_detach(
                &signals::listen()?,
                job.id,
                &dial,
                await_result(client, &job, &instance, &output, args.quiet),
            )
            .await
        }
        Command::Stop(One { id, json }) => {
            confirm(&client.stop(id).await?, json, "will finish its best tour", &dial)
        }
        Command::Cancel(One { id, json }) => confirm(&client.cancel(id).await?, json, "will end", &dial),
        Command::Extend { job: One { id, json }, restarts, time_limit: Some(more) } => {
            let doing = format!("will run {} longer", text::duration(more.as_secs_f64()));
            confirm(&client.prolong(id, more, restarts).await?, json, &doing, &dial)
        }
        Command::Extend { job: One { id, json }, restarts, time_limit: None } => {
            let job = client.extend(id, restarts.unwrap_or_default()).await?;
            let doing = format!("will run on to {}", text::count(job.restart_budget, progress::unit(&job)));
            confirm(&job, json, &doing, &dial)
        }
        Command::Delete(One { id, json }) => {
            let id = client.delete(id).await?;
            text::print(|out| {
                if json {
                    writeln!(out, "{}", json!({ "job": id }))
                } else {
                    writeln!(out, "Job {id} is deleted.")
                }
            })
        }
    }
}

/// A sentence that tells the user which command fetches a job's result later.
pub(super) fn hint(id: u64, dial: &DialArgs) -> String {
    format!("Get its result with: tspfarm job result {id}{}", dial.to_flags())
}

/// Awaits `waiting`, a wait for the job `id`. If the user interrupts it, says that the job goes on, and how to get its
/// result.
pub(super) async fn or_detach(
    interrupted: &CancellationToken,
    id: u64,
    dial: &DialArgs,
    waiting: impl Future<Output = Result<(), Failure>>,
) -> Result<(), Failure> {
    interrupted.run_until_cancelled(waiting).await.unwrap_or_else(|| {
        text::tell(format_args!("Detached; job {id} goes on. {}", hint(id, dial)));
        Err(Failure::Interrupted)
    })
}

/// Waits for a job with a progress bar, then saves and prints its tour.
pub(super) async fn await_result(
    client: &mut Client,
    job: &v1::Job,
    instance: &Instance,
    output: &Output,
    quiet: bool,
) -> Result<(), Failure> {
    let mut progress = Progress::on_farm(quiet);
    let (job, tour) = client.result(job, move |job| progress.show(job)).await?;
    output::check_served(&job)?;
    output.deliver(Summary::of(&job), instance, &tour)
}

/// Prints a job's status, as JSON or for people.
fn show(job: &v1::Job, json: bool) -> Result<(), Failure> {
    let summary = Summary::of(job);
    text::print(
        |out| if json { writeln!(out, "{}", summary.status_json()) } else { summary.write_status(out) },
    )
}

/// Confirms a command by saying what the job will now be `doing`, or that it has ended.
fn confirm(job: &v1::Job, json: bool, doing: &str, dial: &DialArgs) -> Result<(), Failure> {
    if json {
        return show(job, true);
    }
    let state = match job.workers {
        _ if job.has_ended() => format!("has ended ({})", job.state_name()),
        0 => format!("{doing} once a worker connects"),
        _ => doing.into(),
    };
    text::print(|out| writeln!(out, "Job {} {state}. {}", job.id, hint(job.id, dial)))
}

/// Follows a job to its end. It prints a line of JSON each second with `json`, and otherwise shows a bar on a
/// terminal or a line every five seconds elsewhere.
async fn watch(client: &mut Client, job: &v1::Job, json: bool) -> Result<(), Failure> {
    let is_terminal = io::stderr().is_terminal();
    let (mut progress, mut due) = (Progress::on_farm(json), Instant::now());
    let reader_gone = CancellationToken::new();
    let look = |job: &v1::Job| {
        progress.show(job);
        if Instant::now() >= due && !job.has_ended() {
            due = Instant::now() + Duration::from_secs(if json { 1 } else { 5 });
            match (json, is_terminal) {
                (true, _) => {
                    if writeln!(io::stdout(), "{}", Summary::of(job).status_json()).is_err() {
                        reader_gone.cancel();
                    }
                }
                (false, false) => text::tell(progress::line(job)),
                (false, true) => {}
            }
        }
    };
    let Some(ended) = reader_gone.run_until_cancelled(client.watch(job, look)).await.transpose()? else {
        return Ok(());
    };
    drop(progress);
    show(&ended, json)?;
    output::check_success(&ended).and_then(|()| output::check_served(&ended))
}

async fn list(client: &mut Client, json: bool) -> Result<(), Failure> {
    let all = client.jobs().await?;
    if json {
        let jobs: Value = all.iter().map(|job| Summary::of(job).status_json()).collect();
        return text::print(|out| writeln!(out, "{jobs}"));
    }
    let row = |job: &v1::Job| {
        let submitted = humantime::format_rfc3339_seconds(
            SystemTime::UNIX_EPOCH + Duration::from_secs(job.submitted_at.min(1 << 37)),
        );
        vec![
            job.id.to_string(),
            progress::state(job),
            job.instance.clone(),
            if job.is_batch() { String::new() } else { job.cities.to_string() },
            job.method_name().into(),
            progress::restarts(job),
            job.length.map(text::length).unwrap_or_default(),
            text::duration(job.seconds),
            submitted.to_string(),
        ]
    };
    let header = ["JOB", "STATE", "INSTANCE", "CITIES", "METHOD", "RESTARTS", "LENGTH", "TIME", "SUBMITTED"];
    let rows: Vec<_> = [header.map(String::from).to_vec()].into_iter().chain(all.iter().map(row)).collect();
    text::print(
        |out| if all.is_empty() { writeln!(out, "There are no jobs.") } else { text::table(&rows, out) },
    )
}
