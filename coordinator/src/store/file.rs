//! The store as a file: making it, locking it, and keeping room for it.
//!
//! It uses a rollback journal and an exclusive lock. Writes come few and large, so they need no write-ahead log, whose
//! shared memory does not work on network file systems. The lock also keeps a second coordinator out.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use rusqlite::{Connection, OpenFlags};
use tempfile::NamedTempFile;

use super::{FILE_NAME, Result, StoreError, salvage, schema};

/// The size of the reserve: a file that is removed when the disk is full, because even a deletion needs room for its
/// journal. This is enough to delete the largest instance.
const RESERVE_BYTES: usize = 4 << 20;
/// The longest path of a store: SQLite's limit, less the longest suffix that is added to the name.
const MOST_PATH_BYTES: usize = 490;
/// The name of the file beside the store that holds disk space in reserve.
const RESERVE: &str = "tspfarm.sqlite-reserve";
/// The name of a backup or a salvaged copy while it is being made.
pub(super) const DRAFT: &str = "tspfarm.sqlite-draft";

/// Opens the store in a directory, or makes one, and holds its lock.
pub(super) fn open(directory: &Path) -> Result<Connection> {
    let mut builder = fs::DirBuilder::new();
    // Only the owner may enter the directory, because the store holds every instance.
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(directory)?;
    let path = directory.canonicalize()?.join(FILE_NAME);
    if path.as_os_str().len() > MOST_PATH_BYTES {
        return Err(StoreError::Database(format!(
            "the path of its store is over {MOST_PATH_BYTES} bytes long"
        )));
    }
    let locked = create(directory, &path).and_then(|()| lock(&path));
    let mut connection = locked.map_err(|error| match error {
        StoreError::InUse if !gives_locks(directory) => StoreError::NoLocks,
        error => error,
    })?;
    _ = fs::remove_file(directory.join(DRAFT));
    if let Some(flaw) = schema::flaw(&connection) {
        salvage::replace(&connection, &path, &directory.join(DRAFT), flaw)?;
        connection = lock(&path)?;
    }
    with_reserve(directory, || schema::migrate(&mut connection, schema::MIGRATIONS))?;
    Ok(connection)
}

/// Creates the store if there is none. It appears whole or not at all, so an empty file is always a damaged one.
fn create(directory: &Path, path: &Path) -> Result<()> {
    if path.symlink_metadata().is_ok() {
        return Ok(());
    }
    let draft = NamedTempFile::new_in(directory)?.into_temp_path();
    drop(blank(&draft, schema::MIGRATIONS)?);
    // SQLite would play a journal that is left from a removed store into the new one.
    _ = fs::remove_file(journal(path));
    match draft.persist_noclobber(path) {
        Err(refused) if refused.error.kind() != io::ErrorKind::AlreadyExists => Err(refused.error.into()),
        _ => Ok(()),
    }
}

/// Creates the tables of an empty store in a new file at `path`. Its journal is only in memory, so the file must be a
/// temporary one that is put in place once it is complete.
pub(super) fn blank(path: &Path, migrations: &[&str]) -> Result<Connection> {
    let mut connection = Connection::open(path)?;
    connection.busy_timeout(Duration::ZERO)?;
    connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = MEMORY")?;
    schema::migrate(&mut connection, migrations)?;
    Ok(connection)
}

/// Opens an existing store, and takes its exclusive lock.
fn lock(path: &Path) -> Result<Connection> {
    let connection = Connection::open_with_flags(path, OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE)?;
    // A coordinator that was just killed may hold the lock a moment longer.
    connection.busy_timeout(Duration::from_millis(500))?;
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    if schema::version(&connection, schema::MIGRATIONS)? == 0 {
        return Err(StoreError::Damaged("it is empty".into()));
    }
    connection.execute_batch(
        "PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL; BEGIN EXCLUSIVE; COMMIT",
    )?;
    Ok(connection)
}

/// Whether the directory's file system supports locks. SQLite reports an unsupported lock as one that is taken, so
/// this tries a new file, which nobody else can have locked.
fn gives_locks(directory: &Path) -> bool {
    let Ok(scratch) = NamedTempFile::new_in(directory) else { return true };
    let read = Connection::open(&scratch).and_then(|connection| {
        connection.busy_timeout(Duration::ZERO)?;
        connection.query_row("PRAGMA schema_version", [], |_| Ok(()))
    });
    !matches!(read.map_err(StoreError::from), Err(StoreError::InUse | StoreError::NoLocks))
}

/// The path of a store's rollback journal.
fn journal(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push("-journal");
    name.into()
}

/// Makes a change that must work on a full disk too: if it fails, frees the reserve and tries once more. Then it
/// fills the reserve again, if there is room.
pub(super) fn with_reserve(directory: &Path, mut change: impl FnMut() -> Result<()>) -> Result<()> {
    let changed =
        change().or_else(|error| fs::remove_file(directory.join(RESERVE)).map_or(Err(error), |()| change()));
    fill_reserve(directory);
    changed
}

/// Writes the reserve file, unless it is whole already or the disk has no room for it.
pub(super) fn fill_reserve(directory: &Path) {
    let path = directory.join(RESERVE);
    if path.metadata().is_ok_and(|about| about.len() == RESERVE_BYTES as u64) {
        return;
    }
    // A file system that compresses would keep no room for zeros.
    let mut noise = vec![0; RESERVE_BYTES];
    fastrand::fill(&mut noise);
    if fs::File::create(&path)
        .and_then(|mut file| file.write_all(&noise).and_then(|()| file.sync_all()))
        .is_err()
    {
        _ = fs::remove_file(path);
    }
}

/// Shrinks the store's file after a deletion, by giving SQLite's unused blocks (*pages*) back to the disk. Moving pages
/// takes room too, so on a full disk it moves few at a time.
pub(super) fn shrink(connection: &Connection) {
    let has_free = || connection.query_row("PRAGMA freelist_count", [], |row| row.get(0)).unwrap_or(false);
    let vacuum = |pages: u32| {
        let mut statement = connection.prepare(&format!("PRAGMA incremental_vacuum({pages})"))?;
        statement.query_map([], |_| Ok(()))?.collect::<rusqlite::Result<()>>()
    };
    let mut pages = 1 << 14;
    for _ in 0..200 {
        if pages == 0 || !has_free() {
            break;
        }
        pages = if vacuum(pages).is_ok() { (2 * pages).min(1 << 14) } else { pages / 4 };
    }
}
