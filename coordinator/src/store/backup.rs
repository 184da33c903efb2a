//! Copying the store while it is in use.
//!
//! The store has one connection, so a copy made in one go would hold up everyone who needs it. A [`Backup`] instead
//! reads a few rows at a time. A temporary table lists the ranges of rows that are still to be read, and temporary
//! triggers add each row that changes meanwhile. Once the list is empty, the copy equals the store at that moment.

use std::{
    fs,
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use rusqlite::{Connection, OptionalExtension, params, params_from_iter, types::Value};

use super::{Result, Store, file, schema};

/// The tables to copy. `farm` is left out, so the copy has a random id of its own. A restored farm uses job numbers
/// again, so workers must not take it for the farm that they knew.
const TABLES: [&str; 4] = ["instances", "jobs", "tours", "entries"];
/// SQLite's own table of the last job number. It can have no triggers, so it is read last.
const SEQUENCE: &str = "sqlite_sequence";
/// The SQL statements on which a backup's triggers mark a row to be read again, each with the name by which a trigger
/// refers to that row.
const EVENTS: [(&str, &str); 3] = [("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old")];
/// A step of a backup ends once it has read this many bytes, which bounds how long it holds the store.
const STEP_BYTES: usize = 2 << 20;
/// The bytes that a row is assumed to take beside its blobs, so that small rows also count toward `STEP_BYTES`.
const ROW_BYTES: usize = 256;

/// A copy of the store that is being made. Dropping it unlinks its file.
pub(crate) struct Backup {
    copy: Connection,
    draft: Draft,
}

/// The path of a backup's file while it is being written. Dropping this removes the file, so that none is left behind.
struct Draft(PathBuf);

/// The rows that one step of a backup has read from the store, to be written to the copy.
pub(crate) struct Step {
    ranges: Vec<Rows>,
    /// Whether no rows are left to read, so that this step completes the copy.
    pub(crate) is_last: bool,
}

/// All rows of a table within a range of row ids. Each row's first value is its id.
struct Rows {
    table: String,
    ids: RangeInclusive<i64>,
    rows: Vec<Vec<Value>>,
}

impl Store {
    /// Starts a backup: lists all rows as unread, and adds the triggers that note changes. Only one may run at a time.
    pub(crate) fn begin_backup(&self) -> Result<()> {
        self.end_backup()?;
        // The list is in memory, so that a full disk does no harm. Without recursive triggers, a row that
        // `INSERT OR REPLACE` deletes would go unnoticed.
        let mut sql = "PRAGMA temp_store = MEMORY; PRAGMA recursive_triggers = ON;
                       CREATE TEMP TABLE unread (name TEXT, first INTEGER, last INTEGER);"
            .to_owned();
        for table in TABLES {
            sql += &format!(
                "INSERT INTO unread SELECT '{table}', 0, rowid FROM {table} ORDER BY rowid DESC LIMIT 1;"
            );
            for (event, row) in EVENTS {
                sql += &format!(
                    "CREATE TEMP TRIGGER {table}_{event} AFTER {event} ON main.{table}
                     BEGIN INSERT INTO unread VALUES ('{table}', {row}.rowid, {row}.rowid); END;"
                );
            }
        }
        Ok(self.connection.execute_batch(&sql)?)
    }

    /// Reads about `STEP_BYTES` of the rows that the backup still lacks, and takes them off the list.
    pub(crate) fn backup_step(&self) -> Result<Step> {
        let (mut ranges, mut room) = (Vec::new(), STEP_BYTES);
        let mut next = self.connection.prepare("SELECT rowid, * FROM unread ORDER BY rowid LIMIT 1")?;
        while room > 0 {
            let Some((place, table, first, last)) =
                next.query_row([], |row| <(i64, String, i64, i64)>::try_from(row)).optional()?
            else {
                ranges.push(self.rows(SEQUENCE.into(), 0..=i64::MAX, &mut { STEP_BYTES })?);
                return Ok(Step { ranges, is_last: true });
            };
            let read = self.rows(table, first..=last, &mut room)?;
            match *read.ids.end() {
                end if end < last => self
                    .connection
                    .execute("UPDATE unread SET first = ? WHERE rowid = ?", [end + 1, place])?,
                _ => {
                    self.connection.prepare_cached("DELETE FROM unread WHERE rowid = ?")?.execute([place])?
                }
            };
            ranges.push(read);
        }
        Ok(Step { ranges, is_last: false })
    }

    /// Reads the rows with these ids, and stops early if they use up the `room`, which is in bytes.
    fn rows(&self, table: String, mut ids: RangeInclusive<i64>, room: &mut usize) -> Result<Rows> {
        let sql = format!("SELECT rowid, * FROM {table} WHERE rowid BETWEEN ? AND ? ORDER BY rowid");
        let mut select = self.connection.prepare_cached(&sql)?;
        let (columns, mut rows) = (select.column_count(), Vec::new());
        let mut found = select.query([ids.start(), ids.end()])?;
        while let Some(row) = found.next()? {
            let values: Vec<Value> = (0..columns).map(|column| row.get(column)).collect::<Result<_, _>>()?;
            let data = values.iter().map(|value| if let Value::Blob(data) = value { data.len() } else { 0 });
            *room = room.saturating_sub(ROW_BYTES + data.sum::<usize>());
            rows.push(values);
            if *room == 0 {
                ids = *ids.start()..=row.get(0)?;
                break;
            }
        }
        Ok(Rows { table, ids, rows })
    }

    /// Removes a backup's triggers and its list of unread rows.
    pub(crate) fn end_backup(&self) -> Result<()> {
        let triggers = TABLES.iter().flat_map(|table| {
            EVENTS.map(|(event, _)| format!("DROP TRIGGER IF EXISTS temp.{table}_{event};"))
        });
        Ok(self
            .connection
            .execute_batch(&(triggers.collect::<String>() + "DROP TABLE IF EXISTS temp.unread"))?)
    }
}

impl Backup {
    /// Starts an empty copy in a directory.
    pub(crate) fn create(directory: &Path) -> Result<Self> {
        let draft = Draft(directory.join(file::DRAFT));
        let copy = file::blank(&draft.0, schema::MIGRATIONS)?;
        // A copy that fails is thrown away, so it needs neither a journal nor to reach the disk.
        copy.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")?;
        Ok(Self { copy, draft })
    }

    /// Writes a step's rows to the copy, replacing all that it has in the same ranges of ids.
    pub(crate) fn write(&mut self, step: Step) -> Result<()> {
        for Rows { table, ids, rows } in step.ranges {
            let delete = format!("DELETE FROM {table} WHERE rowid BETWEEN ? AND ?");
            self.copy.prepare_cached(&delete)?.execute(params![ids.start(), ids.end()])?;
            let select = self.copy.prepare_cached(&format!("SELECT * FROM {table}"))?;
            let names = select.column_names().collect::<Vec<_>>().join(", ");
            let marks = vec!["?"; rows.first().map_or(0, Vec::len)].join(", ");
            let insert = format!("INSERT OR REPLACE INTO {table} (rowid, {names}) VALUES ({marks})");
            for row in rows {
                self.copy.prepare_cached(&insert)?.execute(params_from_iter(row))?;
            }
        }
        Ok(())
    }

    /// Commits the copy, and returns it as an open file that is no longer in any directory.
    pub(crate) fn finish(self) -> Result<fs::File> {
        self.copy.execute_batch("COMMIT")?;
        Ok(fs::File::open(&self.draft.0)?)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}
