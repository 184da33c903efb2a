//! How many small jobs a second a farm takes and ends, and whether a long queue slows a worker's messages.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use tokio::task::JoinSet;
use tspfarm_core::{Instance, Tour, paper};
use tspfarm_proto::{
    Remote,
    v1::{self, job_service_client::JobServiceClient},
    v2::{self, work_request::Message as Request, work_response::Message as Response},
};

use super::{
    Fallible, Process,
    fake::{Connection, report},
    start,
};

const CLIENTS: u64 = 64;
const MEASURED: Duration = Duration::from_secs(5);
/// The numbers of queued jobs at which a worker's messages are timed.
const QUEUES: [u64; 2] = [CLIENTS, 10_000];

pub(super) async fn measure() -> Fallible<()> {
    let (directory, coordinator, remote) = start().await?;
    let worker = Process::start(&directory, "worker --threads 1")?;
    let (began, mut clients) = (Instant::now(), JoinSet::new());
    (0..CLIENTS)
        .for_each(|client| drop(clients.spawn(solve_until(remote.clone(), client, began + MEASURED))));
    let solved = clients.join_all().await.into_iter().sum::<Fallible<u64>>()?;
    println!(
        "{CLIENTS} clients: {:.0} jobs a second submitted and solved",
        solved as f64 / began.elapsed().as_secs_f64()
    );
    drop((worker, coordinator));

    for queue in QUEUES {
        let ((_directory, _coordinator, remote), instance) = (start().await?, paper::random_graph(30, 1)?);
        let (began, mut clients) = (Instant::now(), JoinSet::new());
        for client in 0..CLIENTS {
            let seeds = client * queue / CLIENTS..(client + 1) * queue / CLIENTS;
            clients.spawn(enqueue(remote.clone(), instance.clone(), seeds));
        }
        clients.join_all().await.into_iter().collect::<Fallible<()>>()?;
        let rate = queue as f64 / began.elapsed().as_secs_f64();
        let mut times = round_trips(&remote, &Tour::of_input(&instance)).await?;
        times.sort_unstable();
        let [median, rare] = [50, 99].map(|percent| times[times.len() * percent / 100].as_secs_f64() * 1e3);
        println!(
            "{queue} queued, at {rate:.0} a second: a report is answered in {median:.3} ms; 99% in {rare:.3} ms"
        );
    }
    Ok(())
}

fn request(instance: &Instance, restarts: u32, seed: u64) -> v1::SubmitJobRequest {
    let options = Some(v1::JobOptions { restarts: Some(restarts), seed, ..Default::default() });
    v1::SubmitJobRequest { instance: Some(instance.into()), options, request_id: format!("job-{seed}") }
}

/// One client: submits a job and waits for its end, again and again, each time with a new instance. Returns how many
/// were solved.
async fn solve_until(remote: Remote, client: u64, until: Instant) -> Fallible<u64> {
    let (mut jobs, mut solved) = (JobServiceClient::new(remote.connect().await?), 0);
    while Instant::now() < until {
        let seed = 1 + client + solved * CLIENTS;
        let submitted = jobs.submit_job(request(&paper::random_graph(30, seed as _)?, 2, seed)).await?;
        let id = submitted.into_inner().job.ok_or("no job")?.id;
        let (mut states, mut last) = (jobs.watch_job(v1::WatchJobRequest { id }).await?.into_inner(), None);
        while let Some(state) = states.message().await? {
            last = state.job;
        }
        last.filter(|job| job.state() == v1::JobState::Done).ok_or("a job did not end well")?;
        solved += 1;
    }
    Ok(solved)
}

/// Submits a job for each seed, with a budget so large that it stays in the queue.
async fn enqueue(remote: Remote, instance: Instance, seeds: Range<u64>) -> Fallible<()> {
    let mut jobs = JobServiceClient::new(remote.connect().await?);
    for seed in seeds {
        jobs.submit_job(request(&instance, u32::MAX, seed)).await?;
    }
    Ok(())
}

/// Acts as a worker that reports each chunk at once. Returns the times from sending reports to the answer to the
/// heartbeat that follows them.
async fn round_trips(remote: &Remote, tour: &Tour) -> Fallible<Vec<Duration>> {
    let mut connection = Connection::open(remote).await?;
    let (began, mut times, mut held) = (Instant::now(), Vec::new(), Vec::new());
    while began.elapsed() < MEASURED {
        let (sent, has_report) = (Instant::now(), !held.is_empty());
        for assign in held.drain(..) {
            connection.send(report(&assign, tour)?)?;
        }
        connection.send(Request::Heartbeat(v2::Heartbeat::default()))?;
        loop {
            match connection.receive().await? {
                Some(Response::Assign(assign)) => held.push(assign),
                Some(Response::Heartbeat(_)) => break,
                _ => {}
            }
        }
        times.extend(has_report.then(|| sent.elapsed()));
        // A hundred reports a second, as from so many real workers.
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    Ok(times)
}
