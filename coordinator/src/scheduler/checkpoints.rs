//! Checkpoints: the saved states of long tasks, from which another worker can go on. The coordinator does not read
//! them, and keeps them only in memory.

use std::{sync::Arc, time::Duration};

use tspfarm_core::internal::Stage;
use tspfarm_proto::{v2, work::Part};

use super::{
    ChunkId, Scheduler,
    job::{Job, Suspect},
};

/// The checkpoints a second that all workers together should send. It sets the time between a task's checkpoints.
const RATE: u32 = 50;
/// The least time between two checkpoints of one task.
const LEAST_INTERVAL: Duration = Duration::from_millis(700);
/// The most time between two checkpoints of one task, however large the farm.
const MOST_INTERVAL: Duration = Duration::from_secs(10);
/// The most bytes of checkpoints that are kept for one job.
const MOST_BYTES: usize = 1 << 30;

impl Scheduler {
    /// The job and the part that a checkpoint is for, if that is a single task whose result the job still needs.
    fn wanting(&mut self, farm: u64, chunk: Option<v2::ChunkId>) -> Option<(&mut Job, Part)> {
        let ChunkId { job, part } = ChunkId::try_from(chunk).ok().filter(|_| farm == self.farm)?;
        let job = self.jobs.get_mut(&job)?;
        let is_wanted = match part {
            Part::Numbered { first, count } => {
                let is_open =
                    job.numbers.contains(&first.into()) && !job.record.job.done().contains(&first.into());
                count == 1 && is_open && job.is_in(Stage::Restarts)
            }
            Part::Finish(_) => job.is_in(Stage::Finish) && job.finish() == Some(part),
        };
        is_wanted.then_some((job, part))
    }

    /// A task's last checkpoint, and the time between saves. A task that has lost a worker before saves more often.
    pub(crate) fn load_checkpoint(&mut self, request: v2::LoadCheckpointRequest) -> (Arc<Vec<u8>>, Duration) {
        let usual = (Duration::from_secs(self.threads) / RATE).clamp(LEAST_INTERVAL, MOST_INTERVAL);
        let Some((job, part)) = self.wanting(request.farm, request.chunk) else {
            return (Arc::default(), usual);
        };
        let is_struck = job.leases.get(&part).is_some_and(|lease| lease.suspect.strikes > 0);
        let checkpoint = job.checkpoints.get(&part.numbers().start).cloned();
        (checkpoint.unwrap_or_default(), if is_struck { LEAST_INTERVAL } else { usual })
    }

    /// Keeps a task's checkpoint. A new one shows progress, so it clears the task's strikes for workers that died.
    pub(crate) fn save_checkpoint(&mut self, request: v2::SaveCheckpointRequest) {
        let Some((job, part)) = self.wanting(request.farm, request.chunk) else { return };
        let (number, checkpoint) = (part.numbers().start, request.checkpoint);
        let others = job.checkpoints.iter().filter(|(other, _)| **other != number);
        let has_room = others.map(|(_, bytes)| bytes.len()).sum::<usize>() + checkpoint.len() <= MOST_BYTES;
        let is_news = job.checkpoints.get(&number).is_none_or(|known| **known != checkpoint);
        if let Some(lease) = job.leases.get_mut(&part).filter(|_| has_room && is_news) {
            let lasting = lease.suspect.lasting;
            lease.suspect = Suspect { strikes: lasting, lasting, ..Suspect::CLEAR };
            (lease.has_progressed, job.is_survivable) = (true, true);
            job.checkpoints.insert(number, Arc::new(checkpoint));
        }
    }
}
