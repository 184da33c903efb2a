//! Solving, submitting and fetching a batch, for `solve`, `submit` and `job result`. Its answers are written one by
//! one, through a [`sink`].

mod partial;
mod sink;

use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use tspfarm_client::internal::Client;
use tspfarm_core::{
    Options,
    batch::{Batch, Problem},
};
use tspfarm_proto::internal::v1;

use self::partial::Shortfall;
pub(crate) use self::sink::Sink;
use crate::{
    failure::Failure,
    job_args::JobArgs,
    progress::{self, Progress},
    text,
};

/// How long to wait for an answer before looking for signals and new problems again.
const LOOK_INTERVAL: Duration = Duration::from_millis(2);
/// How many problems the thread of [`read_ahead`] may queue before it waits for one to be taken.
const AHEAD: usize = 2;
/// How long an interrupted batch may take to count its instances, so as to say how many are left.
const COUNTING_TIME: Duration = Duration::from_secs(2);

/// Reads a batch's problems on a thread of its own, so that a slow input holds nothing else up.
fn read_ahead(args: &JobArgs) -> Result<mpsc::Receiver<Problem>, Failure> {
    let (mut problems, (sender, receiver)) = (args.input.problems()?, mpsc::channel(AHEAD));
    std::thread::spawn(move || problems.try_for_each(|problem| sender.blocking_send(problem).ok()));
    Ok(receiver)
}

/// Counts the instances in a batch's input by reading it again. Gives `None` for a stream, or if counting takes longer
/// than [`COUNTING_TIME`].
async fn count(args: &JobArgs) -> Option<u32> {
    let (counter, (sender, receiver)) = (args.input.counter(), oneshot::channel());
    std::thread::spawn(move || sender.send(counter()));
    tokio::time::timeout(COUNTING_TIME, receiver).await.ok()?.ok()?
}

/// Solves a batch on this machine. If interrupted, it gives the answers so far.
pub(crate) async fn solve(
    args: &JobArgs,
    options: &Options,
    interrupted: &CancellationToken,
) -> Result<(), Failure> {
    let mut sink = Sink::new(&args.output, Some(&args.input.instance))?;
    let (mut batch, mut problems, began) = (Batch::new(options), read_ahead(args)?, Instant::now());
    let bar = progress::counter(args.output.quiet);
    while !interrupted.is_cancelled() && sink.is_wanted() {
        if !batch.fill(&mut std::iter::from_fn(|| problems.try_recv().ok())) {
            let Some(Some(problem)) = interrupted.run_until_cancelled(problems.recv()).await else { break };
            batch.fill(&mut [problem].into_iter());
        } else if let Some((problem, answer)) = batch.pop(LOOK_INTERVAL) {
            sink.take(&problem, &answer.into())?;
            bar.inc(1);
        }
        // Yield, because the task that listens for signals runs on this thread too.
        tokio::task::yield_now().await;
    }
    drop(bar);
    let (name, seconds) = (args.input.name(), began.elapsed().as_secs_f64());
    if !interrupted.is_cancelled() {
        return sink.finish(&name, seconds, None);
    }
    let (answered, total) = (sink.count(), count(args).await);
    let shortfall = (total != Some(answered)).then_some(Shortfall { cause: "interrupted", answered, total });
    if let Some(message) =
        sink.finish(&name, seconds, shortfall).err().and_then(|failure| failure.into_parts().0)
    {
        text::tell(format_args!("error: {message}"));
    }
    Err(Failure::Interrupted)
}

/// Uploads a whole batch. If that fails, it cancels the job, unless a `request_id` lets a later command resume the
/// upload.
pub(crate) async fn submit(
    client: &mut Client,
    args: &JobArgs,
    request_id: Option<String>,
    interrupted: &CancellationToken,
) -> Result<v1::Job, Failure> {
    let (options, mut problems, may_resume) =
        (args.batch_options()?, read_ahead(args)?, request_id.is_some());
    let name = args.input.name();
    let opening = interrupted.run_until_cancelled(client.open_batch(&name, &options, request_id));
    let mut upload = opening.await.ok_or(Failure::Interrupted)??;
    let sending = async {
        let bar = progress::counter(args.output.quiet);
        while let Some(problem) = problems.recv().await {
            bar.inc(1);
            if upload.push(&problem) {
                client.send(&mut upload, false).await?;
            }
        }
        Ok(client.send(&mut upload, true).await?)
    };
    let sent = interrupted.run_until_cancelled(sending).await.unwrap_or(Err(Failure::Interrupted));
    if sent.is_err() && !may_resume {
        let id = upload.job().id;
        let is_cancelled =
            matches!(tokio::time::timeout(Duration::from_secs(3), client.cancel(id)).await, Ok(Ok(_)));
        let fate = if is_cancelled { "it is cancelled" } else { "cancel it" };
        text::tell(format_args!("Job {id} has not got all its instances, so {fate}."));
    }
    sent.map(|()| upload.job().clone())
}

/// Fetches a batch job's answers from the coordinator and writes them to the `sink`. If `waiting`, it goes on until the
/// job ends, and otherwise it takes only the answers that are ready.
pub(crate) async fn receive(
    client: &mut Client,
    job: &v1::Job,
    mut sink: Sink,
    waiting: bool,
) -> Result<(), Failure> {
    let mut progress = Progress::on_farm(sink.is_quiet);
    loop {
        let (now, answers) = client.answers(job, sink.count()).await?;
        progress.show(&now);
        answers.iter().try_for_each(|(problem, answer)| sink.take(problem, answer))?;
        let has_all_ready = answers.is_empty() || (!now.has_ended() && sink.count() >= job.restarts);
        if (has_all_ready && (now.has_ended() || !waiting)) || !sink.is_wanted() {
            drop(progress);
            let is_ended_early = now.has_ended() && now.stop_reason() != v1::StopReason::Completed;
            let cause = if is_ended_early { "ended early" } else { "still running" };
            // A job that was ended early gives an error for each instance that it did not reach.
            let (answered, total) = (sink.count().min(now.restarts), Some(now.restart_budget));
            let is_short = sink.is_wanted() && (is_ended_early || !now.has_ended());
            sink.finish(
                &now.instance,
                now.seconds,
                is_short.then_some(Shortfall { cause, answered, total }),
            )?;
            let failure = || Failure::other(format!("job {}", now.id), "it was ended early");
            return if waiting && is_ended_early { Err(failure()) } else { Ok(()) };
        }
    }
}
