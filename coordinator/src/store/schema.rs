//! The store's tables, and the migrations from every older version of them to the current one.

use rusqlite::Connection;

use super::StoreError;

/// The mark in an SQLite file's header that says that it is a tspfarm store: "TSPF" in ASCII.
const APPLICATION_ID: u32 = 0x5453_5046;

/// The SQL that builds the tables: entry `i` takes a store from version `i` to `i + 1`. Released entries never change.
/// Add a new one instead, and a fixture of the old version to the tests.
pub(super) const MIGRATIONS: &[&str] = &["
    CREATE TABLE farm (id INTEGER NOT NULL) STRICT;
    INSERT INTO farm VALUES (random() | 1);

    -- A serialised tspfarm.v1.Instance, in pieces.
    CREATE TABLE instances (
        sha256 BLOB NOT NULL,
        piece INTEGER NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (sha256, piece)
    ) STRICT;

    CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        request_id TEXT UNIQUE,
        -- The tspfarm.v1.JobOptions of that request.
        request BLOB NOT NULL,
        sha256 BLOB NOT NULL,
        ended INTEGER NOT NULL,
        -- A tspfarm.v1.Job, so that lists need no instance.
        status BLOB NOT NULL,
        -- The message Progress of codec.rs, and the SHA-256 of both messages.
        progress BLOB NOT NULL,
        checksum BLOB NOT NULL
    ) STRICT;

    -- A tspfarm.v1.Tour. Role 0 is the best so far, 1 the ranking, 2 the finish's input, and 3 the result before an
    -- extension.
    CREATE TABLE tours (
        job INTEGER NOT NULL,
        role INTEGER NOT NULL,
        place INTEGER NOT NULL,
        tour BLOB NOT NULL,
        PRIMARY KEY (job, role, place)
    ) STRICT;
", "
    -- The protocol under which the job's costs were counted. An instance may now be a tspfarm.v1.GraphInstance.
    -- A job in regions has tours of role 4, which its regions are cut from, and 5, those of the regions that are done.
    -- A proof has two of role 4: the best when its round began, and the best since.
    -- `ended` is 0, or when the job ended, in Unix seconds. Format 1 had 1 for that.
    ALTER TABLE jobs ADD COLUMN protocol INTEGER NOT NULL DEFAULT 1;

    -- What a batch holds, by the number of each restart. Role 0 is a tspfarm.v1.Problem, and 1 its tspfarm.v1.Answer.
    -- Role 2 is an open branch of a proof, as a tspfarm.v1.Tour.
    -- The data ends with the first 8 bytes of its SHA-256.
    CREATE TABLE entries (
        job INTEGER NOT NULL,
        role INTEGER NOT NULL,
        number INTEGER NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (job, role, number)
    ) STRICT;
", "
    -- No table changes, but earlier releases would misread what the rows hold. A batch has no tours. Costs may be those
    -- of protocol 3. A job's progress has its plan, and an open branch is a tspfarm.v2.Branch, which reads the earlier ones.
"];

/// Reads the store's version, without writing. It fails if the file is not a store, or is of a newer version.
pub(super) fn version(connection: &Connection, migrations: &[&str]) -> Result<usize, StoreError> {
    let number = |name: &str| connection.pragma_query_value(None, name, |row| row.get::<_, u32>(0));
    let (application, version) = (number("application_id")?, number("user_version")? as usize);
    if application != APPLICATION_ID && (application != 0 || number("schema_version")? != 0) {
        return Err(StoreError::Damaged("it is another program's database".into()));
    }
    if version > migrations.len() {
        return Err(StoreError::Newer { found: version, known: migrations.len() });
    }
    Ok(version)
}

/// Runs SQLite's check for corruption, which reads the whole file, and returns the first fault that it finds, if any.
pub(super) fn flaw(connection: &Connection) -> Option<String> {
    let verdict = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0));
    Some(verdict.unwrap_or_else(|error| error.to_string()).replace('\n', " "))
        .filter(|verdict| verdict != "ok")
}

/// Brings the store to the current version, wholly or not at all.
pub(super) fn migrate(connection: &mut Connection, migrations: &[&str]) -> Result<(), StoreError> {
    let version = version(connection, migrations)?;
    if version == migrations.len() {
        return Ok(());
    }
    let transaction = connection.transaction()?;
    migrations[version..].iter().try_for_each(|migration| transaction.execute_batch(migration))?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", migrations.len() as u32)?;
    Ok(transaction.commit()?)
}
