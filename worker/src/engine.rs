//! The tasks that a worker holds. They go on while the coordinator is away.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::sync::{OnceCell, mpsc};
use tspfarm_core::{Instance, Method, Plan};
use tspfarm_proto::{
    Invalid, Part, Task,
    pieces::Digest,
    v1::{self, work_request::Message},
};

use crate::{
    Config, Link, batch,
    cache::{Cache, SharedSolver},
    checkpoints::Checkpoints,
    chunk::{Chunk, Outbox},
    pool::{Load, Pool, Restarts, Work},
};

/// Reports are kept for sending again while they may not have reached the coordinator's disk: as many as this,
/// with this many cities in all, made up to this long before the coordinator was last heard.
const KEPT_REPORTS: usize = 1024;
const KEPT_CITIES: usize = 32 << 20;
const KEPT_TIME: Duration = Duration::from_secs(10);

/// Beside those in use. A solver takes some ten times the memory of its instance.
const KEPT_INSTANCES: usize = 8;
const KEPT_SOLVERS: usize = 2;

/// An instance that the first task to need it downloads.
type SharedInstance = OnceCell<Arc<Instance>>;

/// A task that has not reported yet.
struct Held {
    chunk: Arc<Chunk>,
    /// Marks the task's instance as in use, so that the cache keeps it however long the task runs.
    _instance: Option<Arc<SharedInstance>>,
}

pub(crate) struct Engine<L> {
    /// The farm that the tasks belong to.
    pub(crate) farm: u64,
    link: Arc<L>,
    pool: Arc<Pool>,
    instances: Cache<Digest, SharedInstance>,
    solvers: Cache<(Digest, v1::Plan), SharedSolver>,
    held: Vec<Held>,
    serial: u64,
    outbox: Outbox,
    messages: mpsc::UnboundedReceiver<(u64, Message)>,
    recent: VecDeque<(Instant, v1::Report)>,
}

impl<L: Link> Engine<L> {
    pub(crate) fn start(link: Arc<L>, config: &Config) -> Self {
        let (outbox, messages) = mpsc::unbounded_channel();
        let pool = Pool::new(config.threads.get(), config.kernel);
        let (instances, solvers) = (Cache::new(), Cache::new());
        Self {
            farm: 0,
            link,
            pool,
            instances,
            solvers,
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

    pub(crate) fn held(&self) -> Vec<v1::Task> {
        self.chunks().map(|chunk| chunk.task.into()).collect()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.held.is_empty()
    }

    /// The reports that the coordinator may have lost.
    pub(crate) fn recent_reports(&self) -> impl Iterator<Item = v1::Report> {
        self.recent.iter().map(|(_, report)| report.clone())
    }

    /// Starts a task. It ends in exactly one report, whatever goes wrong.
    pub(crate) fn assign(&mut self, mut assign: v1::Assign) -> Result<(), Invalid> {
        let (task, digest) = (Task::try_from(assign.task)?, Digest::try_from(&*assign.instance_sha256)?);
        self.serial += 1;
        let (plan, (own_outbox, reports)) = (assign.plan.unwrap_or_default(), mpsc::unbounded_channel());
        let is_batch = Plan::try_from(plan).is_ok_and(|plan| plan.method == Method::Batch);
        let outbox = if is_batch { own_outbox } else { self.outbox.clone() };
        let chunk = Arc::new(Chunk::new(self.serial, task, &assign, outbox));
        let instance = (!is_batch).then(|| self.instances.get(digest));
        self.held.push(Held { chunk: chunk.clone(), _instance: instance.clone() });
        let (link, pool, farm) = (self.link.clone(), self.pool.clone(), self.farm);
        let Some(instance) = instance else {
            tokio::spawn(batch::run(link, (pool, farm), chunk, reports, self.outbox.clone()));
            return Ok(());
        };
        let solver = self.solvers.get((digest, plan));
        let branch = assign.take_branch();
        self.evict();
        tokio::spawn(async move {
            let is_single = branch.is_none() && !matches!(task.part, Part::Restarts { count: 2.., .. });
            let checkpoints =
                async { if is_single { Checkpoints::open(link.clone(), farm, task).await } else { None } };
            let fetch = || async { chunk.fetch(|| link.fetch(digest)).await.ok_or(()) };
            let (instance, checkpoints) = tokio::join!(instance.get_or_try_init(fetch), checkpoints);
            checkpoints.into_iter().for_each(|checkpoints| _ = chunk.checkpoints.set(checkpoints));
            let Ok(instance) = instance.cloned() else { return };
            let finalists = assign.finalists.into_iter().map(|tour| Ok(tour.check(&instance)?.tour));
            let (plan, finalists) = match (Plan::try_from(plan), finalists.collect::<Result<_, Invalid>>()) {
                (Ok(plan), Ok(finalists)) => (plan, finalists),
                (Err(error), _) | (_, Err(error)) => return chunk.fail(error.to_string()),
            };
            chunk.keep(plan.finalists(&instance));
            pool.push(Work::new(
                chunk,
                Load::Restarts(Restarts { instance, plan, solver, finalists, branch }),
            ));
        });
        Ok(())
    }

    pub(crate) fn halt(&self, task: Task) {
        self.chunks().filter(|chunk| chunk.task == task).for_each(|chunk| chunk.halt());
    }

    pub(crate) fn halt_all(&self) {
        self.chunks().for_each(|chunk| chunk.halt());
    }

    /// Drops all work and reports, because they belong to another farm.
    pub(crate) fn forget(&mut self) {
        self.halt_all();
        self.held.clear();
        self.recent.clear();
    }

    /// Frees what is no longer needed, given that the coordinator has just been heard.
    pub(crate) fn tidy(&mut self) {
        self.evict();
        self.recent.retain(|(made, _)| made.elapsed() < KEPT_TIME);
    }

    fn evict(&mut self) {
        self.instances.evict(KEPT_INSTANCES, |instance| instance.get().map(|instance| instance.cities()));
        self.solvers.evict(KEPT_SOLVERS, |_| None);
    }

    /// The next progress or report. Nothing is lost if this is cancelled.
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

    fn remember(&mut self, report: &v1::Report) {
        if report.done.is_empty() && report.ending() != v1::Ending::Complete {
            return;
        }
        self.recent.push_back((Instant::now(), report.clone()));
        let cities = |(_, report): &(_, v1::Report)| {
            report.best.iter().chain(&report.other).map(|tour| tour.cities.len()).sum::<usize>()
        };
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
