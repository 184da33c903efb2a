//! The chunks that a worker holds. They keep running while the connection to the coordinator is down.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use tokio::sync::{OnceCell, mpsc};
use tspfarm_core::{
    Instance,
    internal::{Needs, SharedSetup},
};
use tspfarm_proto::{
    Invalid,
    pieces::Digest,
    v1,
    v2::{self, assign::Input, work_request::Message},
    work::ChunkId,
};

use crate::{
    Config, batch,
    cache::Cache,
    checkpoints::Checkpoints,
    chunk::{Chunk, Outbox},
    lock,
    pool::{Pool, TaskInput},
    uplink::Uplink,
};

/// The most reports that are kept for sending again, in case they have not reached the coordinator's disk.
const KEPT_REPORTS: usize = 1024;
/// The most cities in the tours of all reports that are kept for sending again, which bounds their memory.
const KEPT_CITIES: usize = 32 << 20;
/// How long a report is kept for sending again. If the coordinator is still there after that, it has saved the report.
const KEPT_TIME: Duration = Duration::from_secs(10);

/// How many instances the cache keeps, beside those in use.
const KEPT_INSTANCES: usize = 8;
/// How many set-ups (what searches prepare from an instance) the cache keeps, beside those in use. One takes some ten
/// times the memory of its instance.
const KEPT_SET_UPS: usize = 2;

/// A cached instance. The first chunk that needs it downloads it, and the others wait for that.
type SharedInstance = OnceCell<Arc<Instance>>;

/// A chunk that the worker has been assigned and has not reported on yet.
struct Held {
    chunk: Arc<Chunk>,
    /// Marks the chunk's instance as in use, so that the cache keeps it however long the chunk runs.
    _instance: Option<Arc<SharedInstance>>,
}

/// Starts and halts the worker's chunks, and collects their messages. It outlives any one connection.
pub(crate) struct Engine<L> {
    /// The id of the farm that the chunks belong to, or 0 before the first connection.
    pub(crate) farm: u64,
    link: Arc<L>,
    pool: Arc<Pool>,
    instances: Cache<Digest, SharedInstance>,
    /// What searches prepare from an instance before they run, cached by the instance's hash and what they need.
    set_ups: Arc<Mutex<Cache<(Digest, Needs), SharedSetup>>>,
    held: Vec<Held>,
    /// The serial number of the latest chunk.
    serial: u64,
    outbox: Outbox,
    /// The receiving end of `outbox`: the chunks' progress and reports.
    messages: mpsc::UnboundedReceiver<(u64, Message)>,
    /// The latest reports and when each was made, to send again after a reconnection.
    recent: VecDeque<(Instant, v2::Report)>,
}

impl<L: Uplink> Engine<L> {
    pub(crate) fn start(link: Arc<L>, config: &Config) -> Self {
        let (outbox, messages) = mpsc::unbounded_channel();
        let pool = Pool::new(config.threads.get(), config.kernel);
        let (instances, set_ups) = (Cache::new(), Arc::new(Mutex::new(Cache::new())));
        Self {
            farm: 0,
            link,
            pool,
            instances,
            set_ups,
            held: Vec::new(),
            serial: 0,
            outbox,
            messages,
            recent: VecDeque::new(),
        }
    }

    fn chunks(&self) -> impl Iterator<Item = &Chunk> {
        self.held.iter().map(|held| &*held.chunk)
    }

    /// The ids of the chunks that have not reported yet, which the worker lists in its hello and its heartbeats.
    pub(crate) fn held(&self) -> Vec<v2::ChunkId> {
        self.chunks().map(|chunk| chunk.id.into()).collect()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.held.is_empty()
    }

    /// The latest reports, to send again after a reconnection, because the coordinator may not have saved them.
    pub(crate) fn recent_reports(&self) -> impl Iterator<Item = v2::Report> {
        self.recent.iter().map(|(_, report)| report.clone())
    }

    /// Starts the chunk that the coordinator has assigned. Once started, it ends in one report, whatever goes wrong.
    ///
    /// A chunk that is running already is not started again. The coordinator repeats an assignment if it has halted a
    /// chunk and given it back at once, because it takes the halted run's report for that of the new one.
    pub(crate) fn assign(&mut self, assign: v2::Assign) -> Result<(), Invalid> {
        let id = ChunkId::try_from(assign.chunk)?;
        if self.chunks().any(|chunk| chunk.id == id && !chunk.is_halted()) {
            return Ok(());
        }
        self.serial += 1;
        let (link, pool, farm) = (self.link.clone(), self.pool.clone(), self.farm);
        if let Some(Input::Problems(_)) = assign.input {
            let (own_outbox, reports) = mpsc::unbounded_channel();
            let chunk = Arc::new(Chunk::new(self.serial, id, &assign, own_outbox));
            self.held.push(Held { chunk: chunk.clone(), _instance: None });
            tokio::spawn(batch::run(link, (pool, farm), chunk, reports, self.outbox.clone()));
            return Ok(());
        }
        let digest = Digest::try_from(assign.subject.as_ref().map_or(&[][..], |it| &it.instance_sha256))?;
        let chunk = Arc::new(Chunk::new(self.serial, id, &assign, self.outbox.clone()));
        let (instance, set_ups) = (self.instances.get(digest), self.set_ups.clone());
        self.held.push(Held { chunk: chunk.clone(), _instance: Some(instance.clone()) });
        self.evict();
        tokio::spawn(async move {
            let fetch = || async { chunk.fetch(|| link.fetch(digest)).await.ok_or(()) };
            let Ok(instance) = instance.get_or_try_init(fetch).await else { return };
            let task = match assign.into_task(instance.clone()) {
                Ok(task) => task,
                Err(error) => return chunk.fail(error.to_string()),
            };
            let Some(search) = task.search() else { return chunk.halt() };
            let set_up = lock(&set_ups).get((digest, search.needs()));
            if search.has_checkpoints() && id.part.numbers().count() == 1 {
                Checkpoints::open(link, farm, id)
                    .await
                    .into_iter()
                    .for_each(|it| _ = chunk.checkpoints.set(it));
            }
            pool.push(chunk, TaskInput::Search(Box::new(task), set_up));
        });
        Ok(())
    }

    pub(crate) fn halt(&self, id: ChunkId) {
        self.chunks().filter(|chunk| chunk.id == id).for_each(|chunk| chunk.halt());
    }

    pub(crate) fn halt_all(&self) {
        self.chunks().for_each(|chunk| chunk.halt());
    }

    /// Halts all chunks, and drops them and the kept reports. It is for when the worker finds that it has connected to
    /// another farm, where the same ids mean other work.
    pub(crate) fn forget(&mut self) {
        self.halt_all();
        self.held.clear();
        self.recent.clear();
    }

    /// Frees unused instances and set-ups, and the reports older than `KEPT_TIME`. Call it only when the coordinator
    /// has just been heard, because only then is it safe to assume that it has saved those reports.
    pub(crate) fn tidy(&mut self) {
        self.evict();
        self.recent.retain(|(made, _)| made.elapsed() < KEPT_TIME);
    }

    fn evict(&mut self) {
        self.instances.evict(KEPT_INSTANCES, |instance| instance.get().map(|instance| instance.cities()));
        lock(&self.set_ups).evict(KEPT_SET_UPS, |_| None);
    }

    /// Waits for the next progress or report of any chunk. Nothing is lost if the wait is cancelled.
    pub(crate) async fn next_message(&mut self) -> Message {
        loop {
            let Some((serial, message)) = self.messages.recv().await else {
                unreachable!("the engine has a sender")
            };
            let Some(place) = self.chunks().position(|chunk| chunk.serial == serial) else { continue };
            if let Message::Report(report) = &message {
                self.held.swap_remove(place);
                self.remember(report);
            }
            return message;
        }
    }

    /// Keeps a report for sending again, if it has any completed work in it.
    fn remember(&mut self, report: &v2::Report) {
        if report.done.is_empty() && report.ending() != v1::Ending::Complete {
            return;
        }
        self.recent.push_back((Instant::now(), report.clone()));
        let cities = |(_, report): &(_, v2::Report)| report.cities();
        while self.recent.len() > KEPT_REPORTS || self.recent.iter().map(cities).sum::<usize>() > KEPT_CITIES
        {
            self.recent.pop_front();
        }
    }
}

impl<L> Drop for Engine<L> {
    fn drop(&mut self) {
        self.held.iter().for_each(|held| held.chunk.halt());
    }
}
