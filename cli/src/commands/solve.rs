//! `tspfarm solve`: the farm's own scheduler and worker in one process, joined by channels.

use std::{fmt, path::PathBuf, sync::Arc, time::Instant};

use tokio::sync::mpsc;
use tokio_stream::{StreamExt, wrappers::UnboundedReceiverStream};
use tonic::Status;
use tspfarm_coordinator::{Config, Coordinator, JobError, internal::Submission};
use tspfarm_core::Instance;
use tspfarm_proto::{
    internal::v1,
    pieces::{Digest, Packed},
    v2,
};
use tspfarm_worker::internal::{Responses, Uplink};

use super::worker::ComputeArgs;
use crate::{
    batch,
    estimate::Estimate,
    failure::Failure,
    job_args::{JobArgs, Prepared},
    logs::LogArgs,
    progress::{self, Progress},
    signals,
    summary::Summary,
    text,
};

/// The prefix of the request ids that `solve` makes. It tells that command's jobs from others in a state directory.
const REQUEST_PREFIX: &str = "solve-";

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    compute: ComputeArgs,
    /// Keep progress here, so that the same command resumes after an interruption, and a larger budget goes on from there
    #[arg(long, value_name = "DIR", help_heading = "Machine")]
    state_dir: Option<PathBuf>,
}

pub(crate) async fn run(args: Args, began: Instant) -> Result<(), Failure> {
    if args.job.is_batch() {
        if args.state_dir.is_some() {
            return Err(Failure::Input(
                "a batch takes no --state-dir; to keep its progress, submit it to a farm".into(),
            ));
        }
        let mut options = args.job.batch_options()?;
        options.threads = Some(args.compute.config().threads);
        return batch::solve(&args.job, &options, &signals::listen()?).await;
    }
    let Prepared { instance, options, output } = args.job.prepare()?;
    crate::output::warn_of_slow_reading(began, &options);
    let (quiet, worker_config) = (args.job.output.quiet, args.compute.config());
    let machine =
        format!("{} ({})", text::count(worker_config.threads.get(), "thread"), worker_config.kernel);
    LogArgs::errors_only().start();
    let interrupted = signals::listen()?;

    let estimate = if quiet { None } else { Estimate::of(&instance, &options, worker_config.kernel) };
    let mut config = Config::default();
    (config.state_dir, config.resume_all, config.remote_workers) = (args.state_dir.clone(), false, false);
    let coordinator = super::coordinator::start(config)?;
    let (began, options) = (output.reserve_time(began, &instance, &options), v1::JobOptions::from(&options));
    let packed = args.state_dir.as_ref().map(|_| Packed::of(&instance));
    // The same instance and options name the same job, which is what makes the command resume.
    let request_id = packed.as_ref().map(|packed| {
        let options = Digest::of(&prost::Message::encode_to_vec(&options));
        format!("{REQUEST_PREFIX}{}", Digest::of(&[packed.digest().0, options.0].concat()))
    });
    let submission = Submission {
        instance: Arc::new(instance),
        packed,
        options,
        request_id: request_id.unwrap_or_default(),
        began,
    };
    let job = coordinator.resume_job(submission, REQUEST_PREFIX).await?;
    if job.restarts > 0 && !quiet {
        let state = if job.has_ended() { "has ended already, after" } else { "resumes after" };
        text::tell(format_args!(
            "Job {} {state} {}.",
            job.id,
            text::count(job.restarts, progress::unit(&job))
        ));
    } else if job.id > 1 && !quiet {
        text::tell(format_args!(
            "This is job {}: an earlier one resumes only with its instance and options, and no smaller budget.",
            job.id
        ));
    }
    if let Some(estimate) = estimate.filter(|_| job.restarts == 0) {
        estimate.tell(worker_config.threads.get());
    }

    // On a signal the worker reports what it has and leaves, which ends the wait with the job unfinished.
    let worker = tspfarm_worker::internal::work(Local(coordinator.clone()), worker_config, interrupted);
    tokio::select! {
        left = worker => left.map_err(|error| Failure::Other(error.to_string()))?,
        ended = follow(&coordinator, job.id, quiet) => ended?,
    }
    let saved = coordinator.save().await;
    let (job, instance, tour) = coordinator.best_tour(job.id).await?;
    output.deliver(Summary { job: &job, machine: Some(machine) }, &instance, &tour)?;
    saved?;
    if !job.has_ended() && args.state_dir.is_some() && !quiet {
        text::tell("Run the same command again to resume.");
    }
    if job.has_ended() { Ok(()) } else { Err(Failure::Interrupted) }
}

/// Shows a local job's progress until the job ends.
async fn follow(coordinator: &Coordinator, id: u64, quiet: bool) -> Result<(), JobError> {
    let (mut states, mut progress) = (coordinator.watch_job(id), Progress::local(quiet));
    while let Some(job) = states.next().await {
        progress.show(&job?);
    }
    Ok(())
}

/// The worker's link to a coordinator in the same process.
struct Local(Coordinator);

impl fmt::Display for Local {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("this process")
    }
}

impl Uplink for Local {
    async fn open(&self, outgoing: mpsc::UnboundedReceiver<v2::WorkRequest>) -> Result<Responses, Status> {
        Ok(Box::pin(self.0.take_on_worker(UnboundedReceiverStream::new(outgoing).map(Ok)).await?))
    }

    async fn fetch(&self, digest: Digest) -> Result<Arc<Instance>, Status> {
        Ok(self.0.instance(digest).ok_or(JobError::UnknownInstance)?)
    }
}
