//! The [`Coordinator`]: a shared handle on the scheduler and the store, with background tasks for timers and saving.
//!
//! The scheduler sits behind a mutex that is never held across I/O. Workers' messages go to it straight from their
//! connections ([`workers`]), and watchers read from it at their own pace ([`jobs`]), so nobody can stall it. A job
//! stays in the scheduler until it has ended and is on disk; from then on the store answers for it. [`admission`]
//! brings new jobs, and [`saving`] writes them and all progress. [`batches`] keep their instances in the store.

mod admission;
mod batches;
mod error;
mod jobs;
mod saving;
mod workers;

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    time::Duration,
};

pub use admission::Submission;
pub use error::JobError;
use tokio::{
    sync::{Notify, mpsc, watch},
    time::{self, Instant},
};
use tonic::Status;
use tspfarm_proto::{pieces::Packed, v2};
pub(crate) use workers::Responses;

use self::{admission::Applicant, saving::StoreHealth};
use crate::{
    StoreError,
    scheduler::{Action, Dropped, Scheduler, Time, WorkerId},
    store::Store,
};

/// How a coordinator keeps and runs its jobs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Where jobs are kept. With none they last as long as the process.
    pub state_dir: Option<PathBuf>,
    /// Whether to take up all unfinished jobs in `state_dir`, or only those that are submitted again.
    pub resume_all: bool,
    /// How long a worker may be silent before it is dropped and its chunks go to others.
    pub lease: Duration,
    /// The most unfinished jobs at a time. Further submissions are refused.
    pub max_jobs: usize,
    /// How long the store keeps an ended job. With none, until it is deleted.
    pub retention: Option<Duration>,
    /// Whether workers may be in other processes. If not, and with no `state_dir`, instances are never serialised.
    pub remote_workers: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            state_dir: None,
            resume_all: true,
            lease: Duration::from_secs(15),
            max_jobs: 100_000,
            retention: None,
            remote_workers: true,
        }
    }
}

/// A running coordinator, with no port of its own. Clones share it.
#[derive(Clone)]
pub struct Coordinator(Arc<Shared>);

/// What all clones of a [`Coordinator`] share.
struct Shared {
    config: Config,
    /// When the coordinator started, which is time zero for the scheduler.
    started: Instant,
    state: Mutex<State>,
    /// The store, if there is a state directory. Lock it before `state`, never after. Jobs enter and leave the
    /// scheduler only under this lock.
    store: Mutex<Option<Store>>,
    store_health: StoreHealth,
    /// The submitted jobs that wait for the next write to the store.
    applicants: Mutex<Vec<Applicant>>,
    /// The serialised instances that are being sent, so that downloads at the same time share one copy.
    packed: Mutex<Vec<Packed>>,
    /// Wakes `keep_time` when the scheduler is due earlier than it was.
    wake_timer: Arc<Notify>,
    /// Wakes the saver when a new job or a job's new state should be written at once.
    wake_saver: Arc<Notify>,
    /// Wakes the watchers when a job's new state is on disk, or could not be put there.
    changes: watch::Sender<()>,
}

/// The scheduler, and what is kept under the same lock to carry out its actions: the workers' queues and the timer.
struct State {
    scheduler: Scheduler,
    /// The queue of messages to each connected worker.
    outboxes: HashMap<WorkerId, mpsc::Sender<Result<v2::WorkResponse, Status>>>,
    /// When the timer is due to fire next, so that it is woken only for an earlier time.
    timer_at: Time,
}

/// Locks a mutex even if it is poisoned. A panic under a lock would be our bug, and no reason to refuse later calls.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Coordinator {
    /// Opens the state directory, and starts the timers on the current Tokio runtime.
    pub fn start(config: Config) -> Result<Self, StoreError> {
        let mut store = config.state_dir.as_deref().map(Store::open).transpose()?;
        let mut scheduler = Scheduler::new(store.as_ref().map_or(Ok(1), Store::farm)?, config.lease);
        if let Some(store) = store.as_mut().filter(|_| config.resume_all) {
            for id in store.unfinished()? {
                let record = match store.load(id, |digest| scheduler.instance(digest)) {
                    Ok(Some(record)) => record,
                    Ok(None) | Err(StoreError::DamagedJob { .. }) => continue,
                    Err(error) => return Err(error),
                };
                tracing::info!(job = id.0, restarts = record.job.standing().completed, "resumed");
                scheduler.job_admitted(Time::ZERO, record);
            }
        }
        let store_health = StoreHealth::new().expect("the names are valid");
        store_health.damaged_jobs.set(store.as_ref().map_or(0, Store::damaged) as i64);
        let shared = Arc::new(Shared {
            config,
            started: Instant::now(),
            state: Mutex::new(State { scheduler, outboxes: HashMap::new(), timer_at: Time::ZERO }),
            store: Mutex::new(store),
            store_health,
            applicants: Mutex::default(),
            packed: Mutex::default(),
            wake_timer: Arc::default(),
            wake_saver: Arc::default(),
            changes: watch::Sender::new(()),
        });
        tokio::spawn(keep_time(Arc::downgrade(&shared), shared.wake_timer.clone()));
        tokio::spawn(saving::keep_saving(Arc::downgrade(&shared), shared.wake_saver.clone()));
        if let Some(retention) = shared.config.retention {
            tokio::spawn(saving::keep_expiring(Arc::downgrade(&shared), retention));
        }
        Ok(Self(shared))
    }

    /// Gives the scheduler an event, and carries out what it then asks for.
    fn apply<T>(&self, event: impl FnOnce(&mut State, Time) -> T) -> T {
        let mut state = lock(&self.0.state);
        let now = self.0.started.elapsed();
        let result = event(&mut state, now);
        while let Some(action) = state.scheduler.poll_action() {
            match action {
                Action::Send(id, message) => {
                    let response = Ok(v2::WorkResponse { message: Some(message) });
                    // A worker that reads nothing is dropped, and so cannot fill our memory.
                    if state.outboxes.get(&id).is_some_and(|outbox| outbox.try_send(response).is_err()) {
                        state.outboxes.remove(&id);
                    }
                }
                Action::Drop(id, why) => {
                    let status = match why {
                        Dropped::Silent => {
                            Status::unavailable("the worker was silent for longer than its lease")
                        }
                        Dropped::Faulty(fault) => {
                            Status::invalid_argument(format!("a report was rejected: {fault}"))
                        }
                    };
                    tracing::warn!(worker = id.0, reason = status.message(), "dropped");
                    if let Some(outbox) = state.outboxes.remove(&id) {
                        _ = outbox.try_send(Err(status));
                    }
                }
                Action::Changed(id) => {
                    if let Some(record) = state.scheduler.record(id).filter(|record| record.has_ended()) {
                        let length = record.books().and_then(|books| books.length(&books.state.best));
                        tracing::info!(job = id.0, reason = ?record.reason_code(), length, error = record.error, "ended");
                    }
                    self.0.wake_saver.notify_one();
                }
            }
        }
        let next = state.scheduler.next_timer();
        if next < std::mem::replace(&mut state.timer_at, next) {
            self.0.wake_timer.notify_one();
        }
        result
    }

    /// Reads from the scheduler under its lock, given the current time.
    pub(crate) fn look<T>(&self, look: impl FnOnce(&Scheduler, Time) -> T) -> T {
        look(&lock(&self.0.state).scheduler, self.0.started.elapsed())
    }

    /// Runs blocking work on the store, off the async threads.
    async fn with_store<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, Option<&mut Store>) -> Result<T, JobError> + Send + 'static,
    ) -> Result<T, JobError> {
        let coordinator = self.clone();
        let task = tokio::task::spawn_blocking(move || {
            let mut store = lock(&coordinator.0.store);
            let result = work(&coordinator, store.as_mut());
            coordinator.0.store_health.damaged_jobs.set(store.as_ref().map_or(0, Store::damaged) as i64);
            result
        });
        task.await.map_err(|_| JobError::ShuttingDown)?
    }
}

/// The timer: calls the scheduler whenever it is due, until the coordinator is dropped.
async fn keep_time(shared: Weak<Shared>, wake: Arc<Notify>) {
    while let Some(coordinator) = shared.upgrade().map(Coordinator) {
        let next = coordinator.0.started
            + coordinator.apply(|state, now| {
                state.scheduler.timer_fired(now);
                state.scheduler.next_timer()
            });
        drop(coordinator);
        _ = time::timeout_at(next, wake.notified()).await;
    }
}
