//! A connection that is made again whenever it breaks.

use std::time::{Duration, Instant};

use tonic::Status;
use tspfarm_link::{Backoff, Channel, describe, is_transient};
use tspfarm_proto::{
    MAX_MESSAGE_BYTES,
    internal::v1::{self, job_service_client::JobServiceClient},
};

use crate::{ClientError, Dialer};

/// How long a client waits by default for a coordinator that has never answered. It is short, because a wrong address
/// is more likely than a restart.
const FIRST_CONTACT: Duration = Duration::from_secs(3);
/// The least time allowed for connecting and the handshake, however little is left of the client's timeout.
const LEAST_DIAL_TIME: Duration = Duration::from_secs(2);
/// The most time allowed for one attempt at connecting and the handshake.
const MOST_DIAL_TIME: Duration = Duration::from_secs(20);
/// A call is given up after breaking this many times in a row although the coordinator could be dialled each time.
const MOST_BREAKS: u32 = 8;

pub(crate) type Jobs = JobServiceClient<Channel>;

pub(crate) fn jobs(channel: Channel) -> Jobs {
    Jobs::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES)
}

/// A client's connection to its coordinator. It dials again after a break, and repeats the call that failed.
pub(crate) struct Connection {
    dialer: Dialer,
    /// How long to wait for a coordinator that is away, if the user has said.
    timeout: Option<Duration>,
    /// The latest connection, which may have broken since.
    channel: Option<Channel>,
    /// Called with the cause whenever the coordinator is lost.
    pub(crate) on_loss: Box<dyn Fn(&str) + Send + Sync>,
}

/// The failures of one call since it last made progress. They decide when to try again, and when to give up.
#[derive(Default)]
pub(crate) struct Failures {
    /// When the first of these failures happened. The timeout counts from then.
    since: Option<Instant>,
    backoff: Backoff,
    /// How often in a row the call broke although dialling worked.
    breaks: u32,
}

impl Connection {
    pub(crate) fn new(dialer: Dialer, timeout: Option<Duration>) -> Self {
        Self { dialer, timeout, channel: None, on_loss: Box::new(|_| {}) }
    }

    /// Makes a call, and repeats it while the coordinator is away. The call must be safe to repeat.
    pub(crate) async fn call<T, F>(&mut self, mut call: impl FnMut(Channel) -> F) -> Result<T, ClientError>
    where
        F: Future<Output = Result<T, Status>>,
    {
        let (mut channel, mut failures) = (self.current().await?, Failures::default());
        loop {
            match call(channel).await {
                Ok(value) => return Ok(value),
                Err(status) => channel = self.after(status, &mut failures).await?,
            }
        }
    }

    /// The latest connection. If there has been none, this dials the coordinator.
    pub(crate) async fn current(&mut self) -> Result<Channel, ClientError> {
        if let Some(channel) = &self.channel {
            return Ok(channel.clone());
        }
        let mut failures = Failures { since: Some(Instant::now()), ..Failures::default() };
        match self.dial(self.timeout.unwrap_or(Duration::MAX)).await {
            Ok(channel) => Ok(channel),
            Err(status) => self.after(status, &mut failures).await,
        }
    }

    /// Waits and reconnects after an attempt has failed with `status`. It fails if trying again cannot help, or the
    /// timeout has run out.
    pub(crate) async fn after(
        &mut self,
        mut status: Status,
        failures: &mut Failures,
    ) -> Result<Channel, ClientError> {
        if failures.since.is_none() && is_transient(&status) {
            (self.on_loss)(&describe(&status));
        }
        let since = *failures.since.get_or_insert_with(Instant::now);
        let timeout =
            self.timeout.unwrap_or(if self.channel.is_some() { Duration::MAX } else { FIRST_CONTACT });
        failures.breaks += 1;
        loop {
            let (left, cause) = (timeout.saturating_sub(since.elapsed()), describe(&status));
            if !is_transient(&status) {
                return Err(ClientError::Refused(status));
            } else if failures.breaks >= MOST_BREAKS || (left.is_zero() && failures.breaks > 1) {
                return Err(ClientError::Broken { cause });
            } else if left.is_zero() {
                return Err(ClientError::Unreachable { address: self.dialer.to_string(), cause });
            }
            tokio::time::sleep(failures.backoff.next_wait().min(left)).await;
            match self.dial(timeout.saturating_sub(since.elapsed())).await {
                Ok(channel) => return Ok(channel),
                Err(failed) => (status, failures.breaks) = (failed, 0),
            }
        }
    }

    /// Connects and shakes hands, in about the time that is `left`.
    async fn dial(&mut self, left: Duration) -> Result<Channel, Status> {
        let handshake = async |channel: Channel| {
            let request = v1::HandshakeRequest { version: Some(v1::Version::current()) };
            jobs(channel.clone()).handshake(request).await.map(|_| channel)
        };
        let remote = self.dialer.look_up()?;
        let answer =
            tokio::time::timeout(left.clamp(LEAST_DIAL_TIME, MOST_DIAL_TIME), remote.greet(handshake)).await;
        let channel = answer.map_err(|_| Status::unavailable("it does not answer"))??;
        Ok(self.channel.insert(channel).clone())
    }
}
