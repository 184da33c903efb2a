//! Loading and saving a long task's checkpoints, which the coordinator keeps. They only save time, so a failure here
//! never fails the task.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use tokio::{sync::mpsc, time};
use tspfarm_proto::{MAX_MESSAGE_BYTES, v2, work::ChunkId};

use crate::{lock, uplink::Uplink};

/// A task starts afresh if its checkpoint has not come within this time.
const PATIENCE: Duration = Duration::from_secs(20);
/// The most bytes a second that a task's checkpoints may take, so that large ones are saved less often.
const RATE: f64 = 4e6;

/// One task's checkpoints: the one that it starts from, and the way to send new ones.
pub(crate) struct Checkpoints {
    /// The checkpoint that the task goes on from. It is empty if the task starts afresh.
    pub(crate) loaded: Vec<u8>,
    /// The time between checkpoints that the coordinator asked for.
    interval: Duration,
    /// When the next checkpoint is due.
    due: Mutex<Instant>,
    outgoing: mpsc::Sender<Vec<u8>>,
}

impl Checkpoints {
    /// Fetches a task's last checkpoint, and starts to send those that it saves. It is `None` if the fetch fails or
    /// the link does not support checkpoints.
    pub(crate) async fn open(link: Arc<impl Uplink>, farm: u64, chunk: ChunkId) -> Option<Self> {
        let (chunk, began) = (Some(chunk.into()), Instant::now());
        let answer = time::timeout(PATIENCE, link.load_checkpoint(v2::LoadCheckpointRequest { farm, chunk }));
        let v2::LoadCheckpointResponse { checkpoint: loaded, interval_milliseconds } =
            answer.await.ok()?.ok()?;
        let (outgoing, mut saved) = mpsc::channel(1);
        tokio::spawn(async move {
            while let Some(checkpoint) = saved.recv().await {
                _ = link.save_checkpoint(v2::SaveCheckpointRequest { farm, chunk, checkpoint }).await;
            }
        });
        let interval = Duration::from_millis(interval_milliseconds.into());
        Some(Self { loaded, interval, due: Mutex::new(began + interval), outgoing })
    }

    /// Whether it is time for the next checkpoint. It is not while the last one still waits to be sent.
    pub(crate) fn is_due(&self) -> bool {
        Instant::now() >= *lock(&self.due) && self.outgoing.capacity() > 0
    }

    /// Queues a checkpoint for sending, unless it is too large for a message, and sets when the next is due.
    pub(crate) fn save(&self, checkpoint: Vec<u8>) {
        *lock(&self.due) =
            Instant::now() + self.interval.max(Duration::from_secs_f64(checkpoint.len() as f64 / RATE));
        if checkpoint.len() < MAX_MESSAGE_BYTES / 2 {
            _ = self.outgoing.try_send(checkpoint);
        }
    }
}
