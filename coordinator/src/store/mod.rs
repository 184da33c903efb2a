//! Jobs on disk, in one SQLite file.
//!
//! This module reads and writes jobs, as [`codec`] encodes them for the tables of [`schema`]. [`entries`] has what
//! batches hold. [`mod@file`] looks after the file, [`backup`] copies it, and [`salvage`] rescues a damaged one. A job
//! that cannot be read is *set aside*: it shows as failed, with the reason, and can be deleted.

mod backup;
mod codec;
mod entries;
mod error;
mod file;
mod salvage;
mod schema;
#[cfg(test)]
mod tests;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use prost::Message;
use rusqlite::{Connection, OptionalExtension, Params, params};
use tspfarm_core::{Instance, Ranked, Tour};
use tspfarm_proto::{
    Invalid, PROTOCOL,
    internal::v1,
    pieces::{Digest, PIECE_BYTES, Packed},
};

use self::codec::{Row, Tours};
pub use self::error::StoreError;
#[cfg(test)]
pub(crate) use self::tests::round_trip;
pub(crate) use self::{backup::Backup, entries::Entry};
use crate::record::{JobId, Record};

/// The name of the store's file in the state directory.
pub(crate) const FILE_NAME: &str = "tspfarm.sqlite";

type Result<T, E = StoreError> = std::result::Result<T, E>;

/// The open and locked SQLite file that keeps a farm's jobs.
pub(crate) struct Store {
    connection: Connection,
    directory: PathBuf,
    /// The directory that backups are made in. Each backup holds this lock throughout, so that they run one at a time.
    pub(crate) backup_directory: Arc<Mutex<PathBuf>>,
    /// Each running job's tours as they are on disk, so that a save writes only those that have changed.
    saved: HashMap<JobId, Tours>,
    /// The jobs that were found damaged, and how.
    set_aside: HashMap<JobId, String>,
}

/// A job that is not in the store yet.
pub(crate) struct NewJob<'a> {
    /// The job's record, which gets its id when it is written.
    pub(crate) record: &'a mut Record,
    pub(crate) packed: &'a Packed,
    pub(crate) request_id: Option<&'a str>,
}

impl Store {
    /// Opens or creates the store in a directory, and locks it until dropped.
    pub(crate) fn open(directory: &Path) -> Result<Self> {
        let (connection, saved, set_aside) = (file::open(directory)?, HashMap::new(), HashMap::new());
        let backup_directory = Arc::new(Mutex::new(directory.into()));
        Ok(Self { connection, directory: directory.into(), backup_directory, saved, set_aside })
    }

    /// The farm's id: a random number that tells this store from any other.
    pub(crate) fn farm(&self) -> Result<u64> {
        Ok(self.connection.query_row("SELECT id FROM farm", [], |row| row.get::<_, i64>(0))? as u64)
    }

    /// Adds the `new` jobs and saves the `changed` ones, in one transaction.
    pub(crate) fn write(&mut self, new: &mut [NewJob], changed: &[Record]) -> Result<()> {
        let transaction = self.connection.transaction()?;
        new.iter_mut().try_for_each(|job| insert(&transaction, job))?;
        changed.iter().try_for_each(|record| update(&transaction, record, self.saved.get(&record.id)))?;
        transaction.commit()?;
        for record in changed {
            match record.has_ended() {
                true => self.saved.remove(&record.id),
                false => self.saved.insert(record.id, codec::tours(record)),
            };
        }
        Ok(())
    }

    /// Makes a small write that changes no data, to learn whether writing works again after a failure.
    pub(crate) fn probe(&self) -> Result<()> {
        self.connection.pragma_update(None, "user_version", schema::MIGRATIONS.len() as u32)?;
        file::fill_reserve(&self.directory);
        Ok(())
    }

    /// Removes jobs, and their instances unless others have them. The file shrinks. It works on a full disk.
    pub(crate) fn delete(&mut self, ids: &[JobId]) -> Result<()> {
        let connection = &mut self.connection;
        file::with_reserve(&self.directory, || {
            // Format 1 shrank within the deletion, which takes as much room as it frees.
            if connection.query_row("PRAGMA auto_vacuum", [], |row| row.get::<_, u8>(0))? == 1 {
                connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL")?;
            }
            let transaction = connection.transaction()?;
            for id in ids {
                transaction.prepare_cached("DELETE FROM jobs WHERE id = ?")?.execute([id.0 as i64])?;
                transaction.prepare_cached("DELETE FROM tours WHERE job = ?")?.execute([id.0 as i64])?;
                transaction.prepare_cached("DELETE FROM entries WHERE job = ?")?.execute([id.0 as i64])?;
            }
            transaction.execute("DELETE FROM instances WHERE sha256 NOT IN (SELECT sha256 FROM jobs)", [])?;
            transaction.commit()?;
            file::shrink(connection);
            Ok(())
        })?;
        ids.iter().for_each(|id| drop((self.saved.remove(id), self.set_aside.remove(id))));
        Ok(())
    }

    /// The job that was submitted with this request id, and the options that were asked for.
    pub(crate) fn find_request(&self, request_id: &str) -> Result<Option<(JobId, v1::JobOptions)>> {
        Ok(self.requests("request_id = ?", [request_id])?.pop())
    }

    /// The jobs and options of all requests that have this instance and an id that begins with `prefix`, oldest
    /// first.
    pub(crate) fn find_requests(&self, digest: Digest, prefix: &str) -> Result<Vec<(JobId, v1::JobOptions)>> {
        self.requests("sha256 = ? AND instr(request_id, ?) = 1", params![digest.0, prefix])
    }

    /// The id and the requested options of each job that meets an SQL condition, oldest first.
    fn requests(&self, condition: &str, values: impl Params) -> Result<Vec<(JobId, v1::JobOptions)>> {
        let sql = format!("SELECT id, request FROM jobs WHERE {condition} ORDER BY id");
        let mut statement = self.connection.prepare_cached(&sql)?;
        let rows = statement.query_map(values, |row| <(i64, Vec<u8>)>::try_from(row))?;
        let decode =
            |(id, options): (i64, Vec<u8>)| Some((JobId(id as u64), Message::decode(&*options).ok()?));
        Ok(rows.collect::<Result<Vec<_>, _>>()?.into_iter().filter_map(decode).collect())
    }

    /// Saves a job under a new request id, with its current options as the requested ones. A submission with that id
    /// and those options then finds this job.
    pub(crate) fn reassign(&mut self, record: &Record, request_id: &str) -> Result<()> {
        let transaction = self.connection.transaction()?;
        let values = params![request_id, record.options.encode_to_vec(), record.id.0 as i64];
        transaction.execute("UPDATE jobs SET request_id = ?, request = ? WHERE id = ?", values)?;
        update(&transaction, record, None)?;
        Ok(transaction.commit()?)
    }

    pub(crate) fn unfinished(&self) -> Result<Vec<JobId>> {
        self.ids("NOT ended ORDER BY id", [])
    }

    /// Up to 200 of the jobs that ended longer ago than `retention`, for deletion. The store's format 1 kept no time of
    /// ending, so for its jobs the time counts from the first call.
    pub(crate) fn expired(&self, retention: Duration) -> Result<Vec<JobId>> {
        // Ignore a failure, so that on a full disk the other jobs can still expire.
        _ = self.connection.execute("UPDATE jobs SET ended = unixepoch() WHERE ended = 1", []);
        self.ids("ended > 1 AND ended < unixepoch() - ? LIMIT 200", [retention.as_secs_f64()])
    }

    /// The ids of the jobs that meet an SQL condition.
    fn ids(&self, condition: &str, values: impl Params) -> Result<Vec<JobId>> {
        let mut statement =
            self.connection.prepare_cached(&format!("SELECT id FROM jobs WHERE {condition}"))?;
        let ids = statement.query_map(values, |row| Ok(JobId(row.get::<_, i64>(0)? as u64)))?;
        Ok(ids.collect::<Result<_, _>>()?)
    }

    /// Up to `count` jobs with ids up to `last`, newest first.
    pub(crate) fn list(&mut self, last: u64, count: u32) -> Result<Vec<v1::Job>> {
        let ids =
            self.ids("id <= ? ORDER BY id DESC LIMIT ?", params![last.min(i64::MAX as u64) as i64, count])?;
        ids.into_iter().filter_map(|id| self.status(id).transpose()).collect()
    }

    /// A job's stored status. A damaged job shows as failed, with as much as can still be read of it.
    pub(crate) fn status(&mut self, id: JobId) -> Result<Option<v1::Job>> {
        let read = |store: &Self| Ok(store.row(id)?.map(|(_, status, _)| status));
        match self.unless_damaged(id, read) {
            Err(damage @ StoreError::DamagedJob { .. }) => {
                let v1::Job { instance, cities, plan, submitted_at, .. } =
                    read(self).ok().flatten().unwrap_or_default();
                let (state, error) = (v1::JobState::Failed.into(), damage.to_string());
                Ok(Some(v1::Job {
                    id: id.0,
                    instance,
                    cities,
                    plan,
                    submitted_at,
                    state,
                    error,
                    ..Default::default()
                }))
            }
            status => status,
        }
    }

    /// How many jobs have been found damaged, and set aside.
    pub(crate) fn damaged(&self) -> usize {
        self.set_aside.len()
    }

    /// Runs `read` for a job that is not set aside. If `read` finds damage, the job is set aside.
    fn unless_damaged<T>(&mut self, id: JobId, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        if !self.set_aside.contains_key(&id) {
            match read(self) {
                Err(StoreError::Damaged(cause)) => {
                    tracing::error!(job = id.0, cause, "damaged in the store, and set aside");
                    self.set_aside.insert(id, cause);
                }
                read => return read,
            }
        }
        Err(StoreError::DamagedJob { id: id.0, cause: self.set_aside[&id].clone() })
    }

    /// Reads a job's row, with its checked status and the protocol that wrote it.
    fn row(&self, id: JobId) -> Result<Option<(Row, v1::Job, u32)>> {
        let sql = "SELECT status, progress, checksum, ended, protocol FROM jobs WHERE id = ?";
        let found =
            self.connection.prepare_cached(sql)?.query_row([id.0 as i64], |row| row.try_into()).optional()?;
        let Some((status, progress, checksum, ended, protocol)) = found else { return Ok(None) };
        let row = Row { status, progress, checksum };
        match row.status()? {
            status if (status.id, status.has_ended()) == (id.0, ended) => Ok(Some((row, status, protocol))),
            _ => Err(Invalid::Field("a job's row").into()),
        }
    }

    /// Reads the serialised instance with this hash, and checks the hash.
    pub(crate) fn instance(&self, digest: Digest) -> Result<Option<Packed>> {
        let mut statement =
            self.connection.prepare_cached("SELECT data FROM instances WHERE sha256 = ? ORDER BY piece")?;
        let mut bytes = Vec::new();
        for piece in statement.query_map([digest.0], |row| row.get::<_, Vec<u8>>(0))? {
            bytes.extend(piece?);
        }
        match Packed::of_bytes(bytes) {
            packed if packed.digest() == digest => Ok(Some(packed)),
            packed if packed.bytes().is_empty() => Ok(None),
            _ => Err(Invalid::Field("an instance's hash").into()),
        }
    }

    /// Reads and checks a whole job. `known` looks up an instance in memory by its hash, which saves reading it.
    pub(crate) fn load(
        &mut self,
        id: JobId,
        known: impl Fn(Digest) -> Option<Arc<Instance>>,
    ) -> Result<Option<Record>> {
        self.unless_damaged(id, |store| store.read(id, known))
    }

    /// Does the work of `load`, but does not set a damaged job aside.
    fn read(&self, id: JobId, known: impl Fn(Digest) -> Option<Arc<Instance>>) -> Result<Option<Record>> {
        let Some((row, status, protocol)) = self.row(id)? else { return Ok(None) };
        if status.is_batch() {
            return Ok(Some(row.batch()?));
        }
        let digest = Digest::try_from(&*status.instance_sha256)?;
        let instance = match known(digest) {
            Some(instance) => instance,
            None => Arc::new(self.instance(digest)?.ok_or(Invalid::Missing("a job's instance"))?.unpack()?),
        };
        // An earlier protocol counted this instance's costs differently, so the tours' costs are worked out anew.
        let is_stale = protocol < instance.revision();
        let (mut tours, mut regions) = (Tours::default(), Vec::new());
        let mut statement = self
            .connection
            .prepare_cached("SELECT tour FROM tours WHERE job = ? AND role = ? ORDER BY place")?;
        for (tours, role) in tours.iter_mut().zip(0..) {
            for bytes in statement.query_map([id.0 as i64, role], |row| row.get::<_, Vec<u8>>(0))? {
                let tour = v1::Tour::decode(&*bytes?).map_err(Invalid::from)?;
                if role as usize == codec::REGIONS {
                    regions.push(tour);
                    continue;
                }
                tours.push(match is_stale {
                    true => Ranked {
                        restart: tour.restart,
                        tour: Tour::new(&instance, tour.cities).map_err(Invalid::from)?,
                    },
                    false => tour.check(&instance)?,
                });
            }
        }
        let mut record = row.search(instance, tours, regions, self.branches(id)?)?;
        if is_stale {
            record.forget_costs();
        }
        Ok(Some(record))
    }
}

/// Adds a new job and its instance, and gives the record its id.
fn insert(connection: &Connection, NewJob { record, packed, request_id }: &mut NewJob) -> Result<()> {
    let sha256 = packed.digest().0;
    // Overwriting a piece that differs also mends a stored instance that is damaged.
    for (data, piece) in packed.bytes().chunks(PIECE_BYTES).zip(0..) {
        let sql =
            "INSERT INTO instances VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET data = ?3 WHERE data != ?3";
        connection.prepare_cached(sql)?.execute(params![sha256, piece, data])?;
    }
    // If another job has this request id, it is one that was set aside, so take the id from it.
    connection
        .prepare_cached("UPDATE jobs SET request_id = NULL WHERE request_id = ?")?
        .execute([*request_id])?;
    let values = params![*request_id, record.options.encode_to_vec(), sha256];
    connection
        .prepare_cached("INSERT INTO jobs VALUES (NULL, ?, ?, ?, 0, x'', x'', x'', 0)")?
        .execute(values)?;
    record.id = JobId(connection.last_insert_rowid() as u64);
    update(connection, record, None)
}

/// Writes a job's row and its tours, except the tours that are the same as those already `saved`.
fn update(connection: &Connection, record: &Record, saved: Option<&Tours>) -> Result<()> {
    let (id, tours) = (record.id.0 as i64, codec::tours(record));
    let Row { status, progress, checksum } = Row::of(record, &tours);
    let sql = "UPDATE jobs SET ended = ? * unixepoch(), status = ?, progress = ?, checksum = ?, protocol = ? WHERE id = ?";
    connection.prepare_cached(sql)?.execute(params![
        record.has_ended(),
        status,
        progress,
        checksum,
        PROTOCOL,
        id
    ])?;
    for (role, tours) in tours.iter().enumerate() {
        let is_saved =
            |place: usize| saved.is_some_and(|saved| saved[role].get(place) == Some(&tours[place]));
        for place in (0..tours.len()).filter(|&place| !is_saved(place)) {
            let values =
                params![id, role as i64, place as i64, v1::Tour::from(&tours[place]).encode_to_vec()];
            connection.prepare_cached("INSERT OR REPLACE INTO tours VALUES (?, ?, ?, ?)")?.execute(values)?;
        }
        let beyond = [id, role as i64, tours.len() as i64];
        connection
            .prepare_cached("DELETE FROM tours WHERE job = ? AND role = ? AND place >= ?")?
            .execute(beyond)?;
    }
    let tree = record.books().and_then(|books| books.state.tree.as_ref());
    tree.map_or(Ok(()), |tree| entries::update_branches(connection, record.id, tree))
}
