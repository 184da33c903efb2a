//! Rescuing a store whose file is partly corrupt: all rows that can still be read go into a new file.
//!
//! A job that has lost rows is found out when it is read, and set aside like any other damaged job.

use std::{fs, path::Path, time::SystemTime};

use rusqlite::{Connection, OptionalExtension, params_from_iter, types::Value};

use super::{Result, StoreError, file, schema};

/// Copying a table stops after this many consecutive row numbers without a readable row.
const MOST_MISSES: i64 = 200_000;

/// Replaces the damaged store with a sound copy, and keeps the `old` file beside it. If too little can be read, it
/// fails and changes nothing.
pub(super) fn replace(old: &Connection, path: &Path, draft: &Path, flaw: String) -> Result<()> {
    let modified = || path.metadata()?.modified();
    let before = modified()?;
    if let Err(error) = copy(old, draft) {
        _ = fs::remove_file(draft);
        return Err(if matches!(error, StoreError::Damaged(_)) { StoreError::Damaged(flaw) } else { error });
    } else if modified()? != before {
        return Err(StoreError::InUse);
    }
    let seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let kept = path.with_extension(format!("sqlite-damaged-{seconds}"));
    fs::hard_link(path, &kept).or_else(|_| fs::copy(path, &kept).map(drop))?;
    fs::rename(draft, path)?;
    tracing::error!(flaw, kept = %kept.display(), "the store was damaged; all that could be read is in a new one");
    Ok(())
}

/// Copies all that can be read of the `old` store into a new one at `draft`, with the same farm id and format.
fn copy(old: &Connection, draft: &Path) -> Result<()> {
    let number = |sql| old.query_row(sql, [], |row| row.get::<_, i64>(0));
    let (farm, last_job) =
        (number("SELECT id FROM farm")?, number("SELECT ifnull(max(seq), 0) FROM sqlite_sequence")?);
    let mut new = file::blank(draft, &schema::MIGRATIONS[..schema::version(old, schema::MIGRATIONS)?])?;
    let new = new.transaction()?;
    new.execute("UPDATE farm SET id = ?", [farm])?;
    copy_table(old, &new, "instances", i64::MAX)?;
    copy_table(old, &new, "tours", i64::MAX)?;
    if new.prepare("SELECT 1 FROM entries").is_ok() {
        copy_table(old, &new, "entries", i64::MAX)?;
    }
    let lost = copy_table(old, &new, "jobs", last_job)?;
    if !lost.is_empty() && !new.prepare("SELECT 1 FROM jobs")?.exists([])? {
        return Err(StoreError::Damaged("no job can be read".into()));
    }
    // Each lost job gets a row that fails its checksum, so that the user sees it as damaged and not as absent.
    let sql = "INSERT OR IGNORE INTO jobs (id, request, sha256, ended, status, progress, checksum) \
               VALUES (?, x'', x'', 0, x'', x'', zeroblob(32))";
    lost.into_iter().try_for_each(|id| new.execute(sql, [id]).map(drop))?;
    new.execute("DELETE FROM sqlite_sequence", [])?;
    new.execute("INSERT INTO sqlite_sequence VALUES ('jobs', ?)", [last_job])?;
    Ok(new.commit()?)
}

/// Copies a table's readable rows up to number `last`, and returns the numbers of those that are damaged.
fn copy_table(old: &Connection, new: &Connection, table: &str, last: i64) -> Result<Vec<i64>> {
    let mut next = old.prepare(&format!("SELECT rowid FROM {table} NOT INDEXED WHERE rowid >= ? LIMIT 1"))?;
    let mut select = old.prepare(&format!("SELECT * FROM {table} WHERE rowid = ?"))?;
    let columns = select.column_count();
    let mut insert =
        new.prepare(&format!("INSERT INTO {table} VALUES ({})", vec!["?"; columns].join(", ")))?;
    let (mut lost, mut number, mut sound) = (Vec::new(), 1, 0);
    while number < last.saturating_add(1) && number - sound < MOST_MISSES {
        match next.query_row([number], |row| row.get::<_, i64>(0)).optional() {
            Ok(None) => break,
            Ok(Some(found)) if (number..=last).contains(&found) => (number, sound) = (found, found),
            _ => {}
        }
        let read =
            |row: &rusqlite::Row| (0..columns).map(|at| row.get(at)).collect::<Result<Vec<Value>, _>>();
        match select.query_row([number], read).optional() {
            Ok(None) => {}
            Ok(Some(values)) => match insert.execute(params_from_iter(values)) {
                Err(error) if error.sqlite_error_code() == Some(rusqlite::ErrorCode::ConstraintViolation) => {
                    lost.push(number);
                }
                inserted => drop(inserted?),
            },
            Err(_) => lost.push(number),
        }
        number = number.saturating_add(1);
    }
    Ok(lost)
}
