//! Keeping the store up to date: new jobs and progress in one write, backups, and old jobs deleted.
//!
//! While writes fail, the jobs go on in memory, and the saver tries again on each of its turns.

use std::{
    fs,
    path::Path,
    sync::{Arc, Weak},
    time::Duration,
};

use prometheus::{Histogram, HistogramOpts, IntCounter, IntGauge};
use tokio::{
    sync::{Notify, watch},
    task, time,
};

use super::{Coordinator, JobError, Shared, admission::Applicant, lock};
use crate::{
    StoreError,
    record::Record,
    store::{Backup, NewJob, Store},
};

/// The time between saves. A crash loses at most this much progress, beside the chunks that are running.
const SAVE_INTERVAL: Duration = Duration::from_secs(1);
/// The least time between two searches for ended jobs to delete, which otherwise come every tenth of the retention
/// time.
const LEAST_EXPIRY_INTERVAL: Duration = Duration::from_secs(1);
/// The most time between two searches for ended jobs to delete, however long the retention time.
const MOST_EXPIRY_INTERVAL: Duration = Duration::from_secs(600);

/// The store's metrics, and whether it can be written, for `/metrics` and the health service.
pub(crate) struct StoreHealth {
    pub(crate) write_seconds: Histogram,
    pub(crate) failed_saves: IntCounter,
    pub(crate) damaged_jobs: IntGauge,
    /// Whether the last write failed.
    pub(crate) is_failing: watch::Sender<bool>,
}

impl StoreHealth {
    pub(super) fn new() -> prometheus::Result<Self> {
        let write_seconds = HistogramOpts::new("store_write_seconds", "The time that saving progress takes.");
        Ok(Self {
            write_seconds: Histogram::with_opts(write_seconds)?,
            failed_saves: IntCounter::new("failed_saves_total", "Writes to the store that failed.")?,
            damaged_jobs: IntGauge::new(
                "damaged_jobs",
                "Jobs that were found damaged in the store, and set aside.",
            )?,
            is_failing: watch::Sender::new(false),
        })
    }

    /// Records how a write went, and logs when writes begin to fail or work again.
    fn note(&self, written: &Result<(), StoreError>) {
        self.failed_saves.inc_by(written.is_err().into());
        if self.is_failing.send_if_modified(|was| std::mem::replace(was, written.is_err()) != *was) {
            match written {
                Ok(()) => tracing::info!("progress is saved again"),
                Err(error) => {
                    tracing::error!(%error, "cannot save progress; jobs go on, and saving will be tried again");
                }
            }
        }
    }
}

impl Coordinator {
    /// Writes all progress to disk now.
    pub async fn save(&self) -> Result<(), JobError> {
        self.with_store(|coordinator, store| Ok(coordinator.save_changes(store)?)).await
    }

    /// Makes a backup of the store with all progress so far, or with as much as could be saved. The copy is made beside
    /// the store, or failing that among the temporary files.
    pub(crate) async fn back_up(&self) -> Result<fs::File, JobError> {
        _ = self.save().await;
        let coordinator = self.clone();
        let back_up = move || {
            let directory = coordinator.locked(|store| Ok(store.backup_directory.clone()))?;
            let directory = lock(&directory);
            let copied = coordinator.copy_through(&directory).or_else(|error| {
                let elsewhere = tempfile::tempdir().ok();
                elsewhere.and_then(|directory| coordinator.copy_through(directory.path()).ok()).ok_or(error)
            });
            coordinator.locked(Store::end_backup).and(copied)
        };
        task::spawn_blocking(back_up).await.map_err(|_| JobError::ShuttingDown)?
    }

    /// Copies the store step by step, by way of a file in `directory`. The store is locked only while a step is read.
    fn copy_through(&self, directory: &Path) -> Result<fs::File, JobError> {
        let mut backup = Backup::create(directory)?;
        self.locked(Store::begin_backup)?;
        loop {
            let step = self.locked(Store::backup_step)?;
            let is_last = step.is_last;
            backup.write(step)?;
            if is_last {
                return Ok(backup.finish()?);
            }
        }
    }

    /// Runs work on the store under its lock, on the calling thread. It fails if there is no store.
    fn locked<T>(&self, work: impl FnOnce(&Store) -> Result<T, StoreError>) -> Result<T, JobError> {
        Ok(work(lock(&self.0.store).as_ref().ok_or(JobError::NoStore)?)?)
    }

    pub(crate) fn store_health(&self) -> &StoreHealth {
        &self.0.store_health
    }

    /// Saves all changed jobs, and stores and starts the newly submitted ones, in one write if it can. It returns an
    /// error only if saving progress fails. A new job that cannot be stored is refused to its own submitter.
    pub(super) fn save_changes(&self, mut store: Option<&mut Store>) -> Result<(), StoreError> {
        lock(&self.0.packed).retain(|packed| packed.is_shared());
        let mut applicants = self.screen(store.as_deref_mut());
        let Some(store) = store else {
            applicants.into_iter().for_each(|applicant| self.admit(applicant));
            self.0.changes.send_replace(());
            return Ok(());
        };
        let records = self.apply(|state, now| state.scheduler.take_changed(now));
        if records.is_empty() && applicants.is_empty() {
            return Ok(());
        }
        let mut new: Vec<_> = applicants.iter_mut().filter_map(Applicant::for_store).collect();
        let mut saved = self.write(store, &mut new, &records);
        let is_apart = saved.is_err() && !applicants.is_empty();
        // If the joint write failed, write the progress and each new job apart, so that one job that does not fit on
        // the disk does not fail the others.
        if is_apart {
            saved = if records.is_empty() { Ok(()) } else { self.write(store, &mut [], &records) };
        }
        for mut applicant in applicants {
            match is_apart.then(|| self.write(store, applicant.for_store().as_mut_slice(), &[])) {
                Some(Err(error)) => applicant.answer(Err(error.into())),
                _ => self.admit(applicant),
            }
        }
        self.apply(|state, _| {
            for record in &records {
                match saved {
                    Ok(()) if record.has_ended() => state.scheduler.job_retired(record.id),
                    Ok(()) => {}
                    Err(_) => state.scheduler.save_failed(record.id),
                }
            }
        });
        self.0.changes.send_replace(());
        saved
    }

    /// Writes to the store, and records the time and the outcome for the metrics.
    pub(super) fn write(
        &self,
        store: &mut Store,
        new: &mut [NewJob],
        changed: &[Record],
    ) -> Result<(), StoreError> {
        let written =
            self.store_health().write_seconds.observe_closure_duration(|| store.write(new, changed));
        self.store_health().note(&written);
        written
    }

    /// Does one pass of `keep_saving`: it saves all changes. If the store is marked as failing, and the pass is only
    /// the periodic one (`is_quiet`), it also makes a test write to learn whether the store works again.
    fn save_or_probe(&self, mut store: Option<&mut Store>, is_quiet: bool) {
        let saved = self.save_changes(store.as_deref_mut());
        let is_in_doubt = is_quiet && saved.is_ok() && *self.store_health().is_failing.borrow();
        store.filter(|_| is_in_doubt).inspect(|store| self.store_health().note(&store.probe()));
    }

    /// Deletes a limited number of the jobs that ended longer ago than `retention`, and returns whether there were any.
    fn expire(&self, store: Option<&mut Store>, retention: Duration) -> Result<bool, JobError> {
        let Some(store) = store else { return Ok(false) };
        let jobs = store.expired(retention)?;
        if !jobs.is_empty() {
            store.delete(&jobs)?;
            tracing::info!(jobs = jobs.len(), "deleted after the retention time");
        }
        Ok(!jobs.is_empty())
    }
}

/// The saver: saves at intervals and whenever it is woken, until the coordinator is dropped.
pub(super) async fn keep_saving(shared: Weak<Shared>, wake: Arc<Notify>) {
    loop {
        let is_quiet = time::timeout(SAVE_INTERVAL, wake.notified()).await.is_err();
        let Some(coordinator) = shared.upgrade().map(Coordinator) else { return };
        let turn = move |coordinator: &Coordinator, store: Option<&mut Store>| {
            coordinator.save_or_probe(store, is_quiet);
            Ok(())
        };
        _ = coordinator.with_store(turn).await;
    }
}

/// Deletes the jobs that ended longer ago than `retention`, until the coordinator is dropped.
pub(super) async fn keep_expiring(shared: Weak<Shared>, retention: Duration) {
    while let Some(coordinator) = shared.upgrade().map(Coordinator) {
        let expired =
            coordinator.with_store(move |coordinator, store| coordinator.expire(store, retention)).await;
        drop(coordinator);
        if !expired.inspect_err(|error| tracing::warn!(%error, "cannot delete old jobs")).unwrap_or(false) {
            time::sleep((retention / 10).clamp(LEAST_EXPIRY_INTERVAL, MOST_EXPIRY_INTERVAL)).await;
        }
    }
}
