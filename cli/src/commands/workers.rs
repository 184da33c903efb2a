//! `tspfarm workers`: lists the workers that are connected to a coordinator.

use serde_json::{Value, json};
use tspfarm_proto::v1;

use crate::{dial::DialArgs, failure::Failure, text};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    dial: DialArgs,
}

pub(crate) async fn run(args: Args) -> Result<(), Failure> {
    let workers = args.dial.client()?.workers().await?;
    let header =
        ["WORKER", "NAME", "THREADS", "KERNEL", "RELEASE", "JOBS", "RESTARTS", "TRIES/S", "CONNECTED"];
    text::print(|out| match workers.is_empty() {
        _ if args.json => writeln!(out, "{}", workers.iter().map(to_json).collect::<Value>()),
        true => writeln!(out, "No workers are connected."),
        false => text::table(
            &[vec![header.map(String::from).to_vec()], workers.iter().map(to_row).collect()].concat(),
            out,
        ),
    })
}

fn to_json(worker: &v1::Worker) -> Value {
    json!({
        "worker": worker.id,
        "name": worker.name,
        "threads": worker.threads,
        "kernel": worker.kernel,
        "release": worker.release,
        "jobs": worker.jobs,
        "restarts": worker.restarts,
        "tries_per_second": worker.tries_per_second,
        "connected_seconds": worker.connected_seconds,
    })
}

fn to_row(worker: &v1::Worker) -> Vec<String> {
    let jobs: Vec<_> = worker.jobs.iter().map(u64::to_string).collect();
    vec![
        worker.id.to_string(),
        worker.name.clone(),
        worker.threads.to_string(),
        worker.kernel.clone(),
        worker.release.clone(),
        if jobs.is_empty() { "idle".into() } else { jobs.join(",") },
        worker.restarts.to_string(),
        text::amount(worker.tries_per_second),
        text::duration(worker.connected_seconds),
    ]
}
