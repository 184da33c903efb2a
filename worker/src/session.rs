//! A worker's life: connect, work, reconnect, leave.

use std::{future::pending, io, sync::Arc, time::Duration};

use tokio::{
    sync::mpsc,
    time::{self, Instant, MissedTickBehavior},
};
use tokio_util::sync::CancellationToken;
use tonic::Status;
use tspfarm_link::{Backoff, describe, is_transient};
use tspfarm_proto::{
    Invalid, v1,
    v2::{self, work_request::Message as Request, work_response::Message as Response},
    work::ChunkId,
};

use crate::{Config, connection::Connection, engine::Engine, uplink::Uplink};

/// How long a coordinator may take to answer a hello.
const GREETING_TIME: Duration = Duration::from_secs(15);
/// How long a leaving worker waits for its reports to be made and received.
const LEAVING_TIME: Duration = Duration::from_secs(3);

/// Why a worker gave up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum WorkerError {
    #[error("cannot start the compute threads: {0}")]
    Threads(#[from] io::Error),
    #[error("cannot work for the coordinator at {coordinator}: {reason}")]
    Refused { coordinator: String, reason: String },
    #[error("no coordinator at {coordinator} for {}s: {reason}", .waited.as_secs())]
    Unreachable { coordinator: String, waited: Duration, reason: String },
}

/// Runs a worker until `leave` is cancelled or a timeout of the [`Config`] runs out. On leaving, it reports the work
/// that it has completed, and hands back the rest.
pub async fn work(link: impl Uplink, config: Config, leave: CancellationToken) -> Result<(), WorkerError> {
    let link = Arc::new(link);
    let mut worker = Worker { engine: Engine::start(link.clone(), &config), link, config, leave };
    let coordinator = worker.link.to_string();
    let (mut backoff, mut alone_since, mut told) = (Backoff::default(), Instant::now(), false);
    loop {
        let give_up = worker.config.reconnect_timeout.and_then(|timeout| alone_since.checked_add(timeout));
        let greeted = tokio::select! {
            () = worker.leave.clone().cancelled_owned() => return Ok(()),
            greeted = worker.greet(give_up) => greeted,
        };
        let status = match greeted {
            Err(status) => status,
            Ok(mut connection) => {
                tracing::info!(coordinator, threads = worker.config.threads, kernel = %worker.config.kernel, "connected");
                let Err(status) = worker.serve(&mut connection).await else {
                    _ = time::timeout(LEAVING_TIME, worker.say_goodbye(connection)).await;
                    tracing::info!("left the farm");
                    return Ok(());
                };
                // A connection that broke before its first heartbeat was answered, as behind a bad proxy, does not
                // reset the reconnect timeout.
                if connection.has_worked {
                    (backoff, alone_since) = (Backoff::default(), Instant::now());
                }
                told = false;
                status
            }
        };
        let reason = describe(&status);
        if !is_transient(&status) {
            return Err(WorkerError::Refused { coordinator, reason });
        }
        let left =
            worker.config.reconnect_timeout.map(|timeout| timeout.saturating_sub(alone_since.elapsed()));
        if left == Some(Duration::ZERO) {
            return Err(WorkerError::Unreachable { coordinator, waited: alone_since.elapsed(), reason });
        }
        if !std::mem::replace(&mut told, true) {
            tracing::warn!(coordinator, reason, "no connection; will keep trying");
        }
        let wait = backoff.next_wait().min(left.unwrap_or(Duration::MAX));
        worker.leave.run_until_cancelled(time::sleep(wait)).await;
    }
}

/// What a worker keeps from one connection to the next.
struct Worker<L> {
    link: Arc<L>,
    config: Config,
    leave: CancellationToken,
    engine: Engine<L>,
}

impl<L: Uplink> Worker<L> {
    /// Opens a connection, exchanges hello and welcome, and sends the recent reports again.
    async fn greet(&mut self, give_up: Option<Instant>) -> Result<Connection, Status> {
        let (outgoing, receiver) = mpsc::unbounded_channel();
        let hello = v2::Hello {
            version: Some(v1::Version::current()),
            name: self.config.name.clone(),
            threads: self.config.threads.get(),
            kernel: self.config.kernel.to_string(),
            farm: self.engine.farm,
            held: self.engine.held(),
            is_serial: false,
            has_no_teams: false,
        };
        _ = outgoing.send(v2::WorkRequest { message: Some(Request::Hello(hello)) });
        let exchange = async {
            let incoming = self.link.open(receiver).await?;
            let mut connection = Connection::new(outgoing, incoming);
            loop {
                match connection.receive().await? {
                    Some(Response::Welcome(welcome)) => return Ok((connection, welcome)),
                    Some(_) => return Err(Status::failed_precondition("it did not answer with a welcome")),
                    None => {}
                }
            }
        };
        // Even an attempt just before `give_up` gets a second.
        let patience = give_up
            .map_or(GREETING_TIME, |at| (at - Instant::now()).clamp(Duration::from_secs(1), GREETING_TIME));
        let answer =
            time::timeout(patience, exchange).await.map_err(|_| Status::unavailable("it does not answer"));
        let (mut connection, welcome) = answer??;
        connection.lease = Duration::from_millis(welcome.lease_milliseconds.max(100).into());
        if std::mem::replace(&mut self.engine.farm, welcome.farm) != welcome.farm {
            self.engine.forget();
        }
        self.engine.recent_reports().for_each(|report| connection.send(Request::Report(report)));
        Ok(connection)
    }

    /// Exchanges messages on one connection. It returns `Ok` once the worker is to leave, and an error if the
    /// connection is lost.
    async fn serve(&mut self, connection: &mut Connection) -> Result<(), Status> {
        let mut heartbeats = time::interval(connection.lease / 5);
        heartbeats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        // Silence is counted in heartbeats and not in time, so that a worker that was suspended first reads what has
        // come.
        let (mut unanswered, mut busy_at) = (0, Instant::now());
        let (mut has_sent, mut skipped) = (false, 0);
        loop {
            let idle_at = self
                .config
                .idle_timeout
                .filter(|_| self.engine.is_idle())
                .and_then(|idle| busy_at.checked_add(idle));
            tokio::select! {
                () = self.leave.cancelled() => return Ok(()),
                () = async { if let Some(at) = idle_at { time::sleep_until(at).await } else { pending().await } } => {
                    tracing::info!("no work within the idle timeout");
                    return Ok(());
                }
                message = self.engine.next_message() => {
                    connection.send(message);
                    (busy_at, has_sent) = (Instant::now(), true);
                }
                message = connection.receive() => {
                    unanswered = 0;
                    self.obey(message?).map_err(|error| Status::failed_precondition(error.to_string()))?;
                }
                _ = heartbeats.tick() => {
                    unanswered += 1;
                    if unanswered > 5 {
                        return Err(Status::unavailable("the coordinator has fallen silent"));
                    }
                    // Work that flows both ways shows that both are alive, so most heartbeats can be spared.
                    skipped = if std::mem::take(&mut has_sent) && unanswered == 1 { (skipped + 1) % 5 } else { 0 };
                    if skipped == 0 {
                        connection.beat(self.engine.held());
                    }
                }
            }
            if connection.is_tour_due() {
                connection.beat(self.engine.held());
            }
        }
    }

    /// Acts on one message from the coordinator.
    fn obey(&mut self, message: Option<Response>) -> Result<(), Invalid> {
        match message {
            Some(Response::Assign(assign)) => self.engine.assign(assign)?,
            Some(Response::Halt(chunk)) => self.engine.halt(ChunkId::try_from(Some(chunk))?),
            Some(Response::Heartbeat(_)) => self.engine.tidy(),
            Some(Response::Welcome(_)) | None => {}
        }
        Ok(())
    }

    /// Halts all chunks, sends their reports, and closes the connection.
    async fn say_goodbye(&mut self, mut connection: Connection) {
        connection.send(Request::Goodbye(v2::Goodbye {}));
        self.engine.halt_all();
        while !self.engine.is_idle() {
            let message = self.engine.next_message().await;
            connection.send(message);
        }
        connection.close().await;
    }
}
