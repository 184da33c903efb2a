//! `tspfarm submit`: sends an instance or a batch to a farm, and waits for the result unless told to detach.

use std::time::Instant;

use serde_json::json;
use tspfarm_core::Kernel;

use super::job::{await_result, hint, or_detach};
use crate::{
    batch::{self, Sink},
    dial::DialArgs,
    estimate::Estimate,
    failure::Failure,
    job_args::{JobArgs, Prepared},
    signals, text,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print the job's number and return at once; `tspfarm job result` gets the tour
    #[arg(long, conflicts_with = "output")]
    detach: bool,
    /// Submissions with the same id make one job, so a script that is run again picks its job up
    #[arg(long, value_name = "TEXT")]
    request_id: Option<String>,
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    dial: DialArgs,
}

pub(crate) async fn run(args: Args, began: Instant) -> Result<(), Failure> {
    let (mut client, quiet) = (args.dial.client()?, args.job.output.quiet);
    if args.job.is_batch() {
        let (sink, interrupted) =
            (Sink::new(&args.job.output, Some(&args.job.input.instance))?, signals::listen()?);
        let job = batch::submit(&mut client, &args.job, args.request_id.clone(), &interrupted).await?;
        if announce(&args, job.id)? {
            or_detach(&interrupted, job.id, &args.dial, batch::receive(&mut client, &job, sink, true))
                .await?;
        }
        return Ok(());
    }
    let Prepared { instance, options, output } = args.job.prepare()?;
    crate::output::warn_of_slow_reading(began, &options);
    let began = output.reserve_time(began, &instance, &options);
    let job = client.submit_as(&instance, &options, args.request_id.clone(), began).await?;
    let interrupted = signals::listen()?;
    if !quiet
        && job.restarts == 0
        && let Some(estimate) = Estimate::of(&instance, &options, Kernel::fastest())
        && let Some(Ok(workers)) = interrupted.run_until_cancelled(client.workers()).await
    {
        estimate.tell(workers.iter().fold(0, |threads, worker| worker.threads.saturating_add(threads)));
    }
    if !announce(&args, job.id)? {
        return Ok(());
    }
    let waiting = await_result(&mut client, &job, &instance, &output, quiet);
    or_detach(&interrupted, job.id, &args.dial, waiting).await
}

/// Prints a new job's number, and returns whether to wait for the job.
fn announce(args: &Args, id: u64) -> Result<bool, Failure> {
    if !args.job.output.quiet {
        let hint = if args.detach { format!(" {}", hint(id, &args.dial)) } else { String::new() };
        text::tell(format_args!("Submitted job {id}.{hint}"));
    }
    if args.detach {
        let printed = if args.job.output.json { json!({ "job": id }) } else { json!(id) };
        text::print(|out| writeln!(out, "{printed}"))?;
    }
    Ok(!args.detach)
}
