//! Holds many worker connections to a real coordinator on loopback, and measures what each chunk costs it.
//!
//!     cargo build --release && cargo run --release -p tspfarm-bench --bin load [WORKERS [MILLISECONDS]]
//!
//! The workers are fakes, which answer each chunk after a pause with a report of the usual size. The coordinator
//! saves to disk as always. CPU and memory come from `/proc`, so this needs Linux.
//!
//! `load jobs` measures [small jobs and long queues](jobs) instead. `TSPFARM` may name another build to measure.
//! With `WORKER_API=v1` the fakes speak the package `tspfarm.v1`, which releases 0.1 and 0.2 need.

mod fake;
mod jobs;

use std::{
    error::Error,
    fs,
    process::{Child, Command, Stdio},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use tempfile::TempDir;
use tokio::time;
use tspfarm_core::{Tour, paper};
use tspfarm_proto::{
    Remote,
    v1::{self, job_service_client::JobServiceClient},
    v2::{self, work_request::Message as Request, work_response::Message as Response},
};

use crate::fake::{Connection, report};

const WARM_UP: Duration = Duration::from_secs(4);
const MEASURED: Duration = Duration::from_secs(10);

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// A `tspfarm` process, which is killed when this is dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// Starts the coordinator that is to be measured. Returns its new state directory, its process and its address.
async fn start() -> Fallible<(TempDir, Process, Remote)> {
    let directory = tempfile::tempdir()?;
    let coordinator =
        Process::start(&directory, "coordinator --listen 127.0.0.1:0 --state-dir . --max-jobs 1000000")?;
    time::sleep(Duration::from_secs(1)).await;
    let remote = Remote::new(&fs::read_to_string(directory.path().join("address"))?, None, None)?;
    Ok((directory, coordinator, remote))
}

impl Process {
    fn start(directory: &TempDir, line: &str) -> Fallible<Self> {
        let beside = std::env::current_exe()?.with_file_name("tspfarm");
        let mut command = Command::new(std::env::var_os("TSPFARM").map_or(beside, Into::into));
        command.args(line.split(' ')).args(["--address-file", "address"]);
        Ok(Self(command.current_dir(directory).stderr(Stdio::null()).spawn()?))
    }

    fn cpu(&self) -> Fallible<Duration> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.0.id()))?;
        let ticks = stat.split(' ').skip(13).take(2).map(str::parse::<u64>).sum::<Result<u64, _>>()?;
        Ok(Duration::from_millis(10 * ticks))
    }

    fn peak_megabytes(&self) -> Fallible<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
        Ok(kibibytes.trim_end_matches("kB").trim().parse::<f64>()? * 1024e-6)
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Fallible<()> {
    if std::env::args().nth(1).is_some_and(|mode| mode == "jobs") {
        return jobs::measure().await;
    }
    let argument =
        |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (workers, pause) = (argument(1, 1000)?, Duration::from_millis(argument(2, 100)?));
    rlimit::increase_nofile_limit(1 << 20)?;
    let (_directory, coordinator, remote) = start().await?;

    let instance = paper::random_graph(1000, 1)?;
    let mut jobs = JobServiceClient::new(remote.connect().await?);
    let options = v1::JobOptions { restarts: Some(u32::MAX), ..Default::default() };
    jobs.submit_job(v1::SubmitJobRequest {
        instance: Some((&instance).into()),
        options: Some(options),
        ..Default::default()
    })
    .await?;

    let (chunks, tour) = (Arc::new(AtomicU64::new(0)), Tour::of_input(&instance));
    for number in 0..workers {
        // Spread the workers' reports over the pause, because real workers are not in step.
        let phase = pause.mul_f64(number as f64 / workers as f64);
        tokio::spawn(fake_worker(remote.clone(), tour.clone(), [phase, pause], chunks.clone()));
    }
    time::sleep(WARM_UP).await;
    let (began, cpu, before) = (Instant::now(), coordinator.cpu()?, chunks.load(Relaxed));
    time::sleep(MEASURED).await;
    let (took, cpu, done) = (began.elapsed(), coordinator.cpu()? - cpu, chunks.load(Relaxed) - before);

    let connected = jobs.list_workers(v1::ListWorkersRequest {}).await?.into_inner().workers;
    if connected.len() as u64 != workers || connected.iter().any(|worker| worker.restarts == 0) {
        return Err(format!(
            "only {} workers are connected, or some had no report accepted",
            connected.len()
        )
        .into());
    }
    println!(
        "| Workers | Chunks a second | Coordinator CPU | CPU a chunk | Peak memory |\n|---|---|---|---|---|"
    );
    println!(
        "| {workers} | {:.0} | {:.0}% of a core | {:.3} ms | {:.0} MB |",
        done as f64 / took.as_secs_f64(),
        100.0 * cpu.as_secs_f64() / took.as_secs_f64(),
        1000.0 * cpu.as_secs_f64() / done as f64,
        coordinator.peak_megabytes()?,
    );
    Ok(())
}

/// A fake worker, which reports a chunk after each `pause`, beginning after `phase`.
async fn fake_worker(
    remote: Remote,
    tour: Tour,
    [phase, pause]: [Duration; 2],
    chunks: Arc<AtomicU64>,
) -> Fallible<()> {
    let mut connection = Connection::open(&remote).await?;
    let (mut held, mut heartbeats) = (Vec::<v2::Assign>::new(), time::interval(Duration::from_secs(15)));
    // A busy real worker sends only every fifth heartbeat, which is why this one sends them so rarely.
    let mut reports = time::interval_at(time::Instant::now() + phase, pause);
    loop {
        tokio::select! {
            response = connection.receive() => {
                if let Some(Response::Assign(assign)) = response? {
                    held.push(assign);
                }
            }
            _ = heartbeats.tick() => {
                connection.send(Request::Heartbeat(v2::Heartbeat { held: held.iter().filter_map(|assign| assign.chunk).collect() }))?;
            }
            _ = reports.tick(), if !held.is_empty() => {
                connection.send(report(&held.remove(0), &tour)?)?;
                chunks.fetch_add(1, Relaxed);
            }
        }
    }
}
