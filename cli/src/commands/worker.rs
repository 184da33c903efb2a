//! `tspfarm worker`: connects to a coordinator, and computes the tasks that it hands out.

use std::{env, fmt, num::NonZeroU32, sync::Arc, time::Duration};

use tokio::sync::{mpsc, watch};
use tonic::Status;
use tspfarm_client::Dialer;
use tspfarm_core::{Instance, Kernel};
use tspfarm_link::Remote;
use tspfarm_proto::{pieces::Digest, v2};
use tspfarm_worker::{
    Config,
    internal::{GrpcUplink, Responses, Uplink},
};

use crate::{dial::DialArgs, failure::Failure, logs::LogArgs, signals, values};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Shown in the list of workers [default: the host's name and the process id]
    #[arg(long, env = "TSPFARM_NAME")]
    name: Option<String>,
    /// Exit after this long connected with no work [default: never]
    #[arg(long, env = "TSPFARM_IDLE_TIMEOUT", value_name = "TIME", value_parser = values::duration)]
    idle_timeout: Option<Duration>,
    #[command(flatten)]
    compute: ComputeArgs,
    #[command(flatten)]
    dial: DialArgs,
    #[command(flatten)]
    logs: LogArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct ComputeArgs {
    /// Compute threads [default: all the cores that affinity, cgroups and Slurm allow]
    #[arg(long, env = "TSPFARM_THREADS", value_name = "N", value_parser = values::threads, global = true)]
    threads: Option<NonZeroU32>,
    /// Force a path for the paper's method: avx512, avx2, portable or plain. All give the same result
    #[arg(long, env = "TSPFARM_KERNEL", value_parser = values::kernel, global = true)]
    kernel: Option<Kernel>,
}

impl ComputeArgs {
    /// A worker's configuration, with the threads and the kernel that the flags and the machine allow.
    pub(crate) fn config(&self) -> Config {
        let mut config = Config::default();
        // Keep to the cores that Slurm granted, because not every cluster enforces that limit.
        let granted = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]
            .iter()
            .find_map(|name| env::var(name).ok()?.parse().ok());
        config.threads = self.threads.unwrap_or(config.threads.min(granted.unwrap_or(NonZeroU32::MAX)));
        config.kernel = self.kernel.unwrap_or(config.kernel);
        config
    }
}

pub(crate) async fn run(args: Args) -> Result<(), Failure> {
    let dialer = Dialing { dialer: args.dial.dialer()?, latest: watch::Sender::new(None) };
    let mut config = args.compute.config();
    config.name = args
        .name
        .unwrap_or_else(|| format!("{}:{}", gethostname::gethostname().display(), std::process::id()));
    (config.idle_timeout, config.reconnect_timeout) = (args.idle_timeout, args.dial.reconnect_timeout);
    args.logs.start();
    tspfarm_worker::internal::work(dialer, config, signals::listen()?)
        .await
        .map_err(|error| Failure::Other(error.to_string()))
}

/// A worker's link to its coordinator, which looks up the address anew for each session.
struct Dialing {
    dialer: Dialer,
    /// The coordinator of the current session. The session's other calls share one connection to it.
    latest: watch::Sender<Option<Remote>>,
}

impl Dialing {
    /// The gRPC link to the coordinator of the current session.
    fn link(&self) -> Result<GrpcUplink, Status> {
        self.latest.borrow().clone().map(GrpcUplink).ok_or_else(|| Status::unavailable("there is no session"))
    }
}

impl fmt::Display for Dialing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.dialer.fmt(f)
    }
}

impl Uplink for Dialing {
    async fn open(&self, outgoing: mpsc::UnboundedReceiver<v2::WorkRequest>) -> Result<Responses, Status> {
        self.latest.send_replace(Some(self.dialer.look_up()?));
        self.link()?.open(outgoing).await
    }

    async fn fetch(&self, digest: Digest) -> Result<Arc<Instance>, Status> {
        self.link()?.fetch(digest).await
    }

    async fn load_checkpoint(
        &self,
        request: v2::LoadCheckpointRequest,
    ) -> Result<v2::LoadCheckpointResponse, Status> {
        self.link()?.load_checkpoint(request).await
    }

    async fn save_checkpoint(&self, request: v2::SaveCheckpointRequest) -> Result<(), Status> {
        self.link()?.save_checkpoint(request).await
    }

    async fn fetch_problems(
        &self,
        request: v2::FetchProblemsRequest,
    ) -> Result<v2::FetchProblemsResponse, Status> {
        self.link()?.fetch_problems(request).await
    }

    async fn save_answers(&self, request: v2::SaveAnswersRequest) -> Result<(), Status> {
        self.link()?.save_answers(request).await
    }
}
