//! What a fake worker is made of: its connection, and its made-up reports.

use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Streaming;
use tspfarm_core::Tour;
use tspfarm_proto::{
    Remote,
    compat::work::{request_to_v1, response_from_v1},
    v1,
    v2::{self, work_request::Message as Request, work_response::Message as Response},
    work::ChunkId,
};

use super::Fallible;

/// Whether the fakes speak `tspfarm.v1`, which every release serves, and not `tspfarm.v2`.
fn speaks_v1() -> bool {
    std::env::var_os("WORKER_API").is_some_and(|api| api == "v1")
}

/// A worker's stream to the coordinator, in either package.
pub(super) enum Connection {
    V1(mpsc::UnboundedSender<v1::WorkRequest>, Streaming<v1::WorkResponse>),
    V2(mpsc::UnboundedSender<v2::WorkRequest>, Streaming<v2::WorkResponse>),
}

impl Connection {
    /// Connects as a worker with one thread.
    pub(super) async fn open(remote: &Remote) -> Fallible<Self> {
        let version = Some(if speaks_v1() { v1::Version::speaking(1) } else { v1::Version::current() });
        let hello = Request::Hello(v2::Hello { version, threads: 1, ..Default::default() });
        let (hello, channel) = (v2::WorkRequest { message: Some(hello) }, remote.connect().await?);
        Ok(if speaks_v1() {
            let (sender, outgoing) = stream_from(request_to_v1(hello));
            let mut client = v1::worker_service_client::WorkerServiceClient::new(channel);
            Self::V1(sender, client.work(outgoing).await?.into_inner())
        } else {
            let (sender, outgoing) = stream_from(hello);
            let mut client = v2::worker_service_client::WorkerServiceClient::new(channel);
            Self::V2(sender, client.work(outgoing).await?.into_inner())
        })
    }

    pub(super) fn send(&self, message: Request) -> Fallible<()> {
        let request = v2::WorkRequest { message: Some(message) };
        let sent = match self {
            Self::V1(sender, _) => sender.send(request_to_v1(request)).ok(),
            Self::V2(sender, _) => sender.send(request).ok(),
        };
        Ok(sent.ok_or("the stream ended")?)
    }

    /// The coordinator's next message, or `None` for a mere sign of life.
    pub(super) async fn receive(&mut self) -> Fallible<Option<Response>> {
        let response = match self {
            Self::V1(_, incoming) => incoming.message().await?.map(response_from_v1),
            Self::V2(_, incoming) => incoming.message().await?,
        };
        Ok(response.ok_or("closed")?.message)
    }
}

/// A stream that begins with `first`, and the sender of the rest.
fn stream_from<T>(first: T) -> (mpsc::UnboundedSender<T>, UnboundedReceiverStream<T>) {
    let (sender, receiver) = mpsc::unbounded_channel();
    _ = sender.send(first);
    (sender, receiver.into())
}

/// Makes up the report with which a fake worker answers a chunk of restarts, at a hundred restarts a second. It
/// includes `tour` only if the chunk has no cutoff, the cost above which a real worker sends no tours.
pub(super) fn report(assign: &v2::Assign, tour: &Tour) -> Fallible<Request> {
    let Some(v2::assign::Input::Restarts(v2::RestartsTask { cutoff, .. })) = assign.input else {
        return Err("a task that is not restarts".into());
    };
    let numbers = ChunkId::try_from(assign.chunk)?.part.numbers();
    let count = (numbers.end - numbers.start) as u32;
    let best_cost = tour.cost() + i64::from(cutoff.is_some());
    let counts = (0..200).map(|bin| count / 200 + u32::from(bin < count % 200)).collect();
    let tally = Some(v1::Tally { best_cost, best_hits: 1, shift: 8, counts, ..Default::default() });
    let winner =
        || v1::Tour { cities: tour.order().to_vec(), cost: tour.cost(), restart: numbers.start as u32 };
    let best = cutoff.is_none().then(winner).into_iter().collect();
    Ok(Request::Report(v2::Report {
        chunk: assign.chunk,
        ending: v1::Ending::Complete.into(),
        done: vec![numbers.into()],
        busy_microseconds: 10_000 * u64::from(count),
        result: Some(v2::report::Result::Restarts(v2::RestartsResult { tally, best, halted: Vec::new() })),
        ..Default::default()
    }))
}
