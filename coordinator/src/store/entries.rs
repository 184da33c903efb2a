//! The table `entries`, which has a row for each problem and each answer of a batch, and for each open branch of a
//! proof.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

use prost::Message;
use rusqlite::{Connection, params};
use tspfarm_core::internal::{Branch, Tree};
use tspfarm_proto::{Invalid, internal::v1, pieces::Digest, v2};

use super::{Result, Store};
use crate::record::JobId;

/// The length of the checksum that ends each entry.
const SUM_BYTES: usize = 8;
/// The value in the column `role` for an open branch of a proof.
const BRANCH_ROLE: u8 = 2;

/// A problem or an answer of a batch, as a row of `entries`.
pub(crate) trait Entry: Message + Default {
    /// The value in the column `role` for this kind of entry.
    const ROLE: u8;
    /// The SQL statement that writes such an entry. It also decides whether a second write replaces the first.
    const INSERT: &str;

    /// Makes an entry that holds only an error, to stand in for one that is damaged or missing.
    fn failed(error: &str) -> Self;
}

impl Entry for v1::Problem {
    const ROLE: u8 = 0;
    const INSERT: &str = "INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)";

    fn failed(error: &str) -> Self {
        Self { error: error.into(), ..Self::default() }
    }
}

impl Entry for v1::Answer {
    const ROLE: u8 = 1;
    /// Keeps the first answer to a problem and ignores later ones, because a client may have read the first already.
    const INSERT: &str = "INSERT OR IGNORE INTO entries VALUES (?, ?, ?, ?)";

    fn failed(error: &str) -> Self {
        Self { error: error.into(), ..Self::default() }
    }
}

impl Store {
    /// Writes a batch's problems or answers under their task numbers, all or none.
    pub(crate) fn put<'a, T: Entry + 'a>(
        &mut self,
        id: JobId,
        entries: impl Iterator<Item = (u64, &'a T)>,
    ) -> Result<()> {
        let transaction = self.connection.transaction()?;
        for (number, entry) in entries {
            let values = params![id.0 as i64, T::ROLE, number as i64, sealed(entry)];
            transaction.prepare_cached(T::INSERT)?.execute(values)?;
        }
        Ok(transaction.commit()?)
    }

    /// Reads the entries with these numbers, and stops early once they take `bytes` or more. A missing one is `None`,
    /// and a damaged one is an entry whose error says so.
    pub(crate) fn entries<T: Entry>(
        &self,
        id: JobId,
        numbers: Range<u64>,
        bytes: usize,
    ) -> Result<Vec<Option<T>>> {
        let sql = "SELECT number, data FROM entries WHERE job = ? AND role = ? AND number >= ? AND number < ? ORDER BY 1";
        let mut statement = self.connection.prepare_cached(sql)?;
        let mut rows =
            statement.query(params![id.0 as i64, T::ROLE, numbers.start as i64, numbers.end as i64])?;
        let (mut entries, mut size) = (Vec::new(), 0);
        while size < bytes {
            let Some((number, data)) = rows.next()?.map(<(i64, Vec<u8>)>::try_from).transpose()? else {
                entries.resize_with(numbers.count(), || None);
                break;
            };
            let entry = unsealed(&data);
            entries.resize_with(
                ((number as u64).clamp(numbers.start, numbers.end) - numbers.start) as usize,
                || None,
            );
            entries.push(Some(entry.unwrap_or_else(|| T::failed("it is damaged in the store"))));
            size += data.len();
        }
        Ok(entries)
    }
}

impl Store {
    /// Reads a proof's open branches, by their ids.
    pub(super) fn branches(&self, id: JobId) -> Result<BTreeMap<u64, Branch>> {
        let mut statement =
            self.connection.prepare_cached("SELECT number, data FROM entries WHERE job = ? AND role = ?")?;
        let branch = |row: rusqlite::Result<(i64, Vec<u8>)>| {
            let (number, data) = row?;
            Ok((
                number as u64,
                unsealed::<v2::Branch>(&data).ok_or(Invalid::Field("a branch's checksum"))?.into(),
            ))
        };
        statement.query_map(params![id.0 as i64, BRANCH_ROLE], |row| row.try_into())?.map(branch).collect()
    }
}

/// Brings a proof's stored branches up to date: deletes the closed ones, and adds the new. A branch never changes.
pub(super) fn update_branches(connection: &Connection, id: JobId, tree: &Tree) -> Result<()> {
    let mut statement = connection.prepare_cached("SELECT number FROM entries WHERE job = ? AND role = ?")?;
    let saved =
        statement.query_map(params![id.0 as i64, BRANCH_ROLE], |row| Ok(row.get::<_, i64>(0)? as u64))?;
    let saved: BTreeSet<u64> = saved.collect::<Result<_, _>>()?;
    for &number in saved.iter().filter(|number| !tree.open.contains_key(number)) {
        let sql = "DELETE FROM entries WHERE job = ? AND role = ? AND number = ?";
        connection.prepare_cached(sql)?.execute(params![id.0 as i64, BRANCH_ROLE, number as i64])?;
    }
    for (&number, branch) in tree.open.iter().filter(|(number, _)| !saved.contains(number)) {
        let values = params![id.0 as i64, BRANCH_ROLE, number as i64, sealed(&v2::Branch::from(branch))];
        connection.prepare_cached("INSERT INTO entries VALUES (?, ?, ?, ?)")?.execute(values)?;
    }
    Ok(())
}

/// Encodes a message, and appends its checksum.
fn sealed(message: &impl Message) -> Vec<u8> {
    let mut data = message.encode_to_vec();
    data.extend(&Digest::of(&data).0[..SUM_BYTES]);
    data
}

/// Decodes what `sealed` made, or gives `None` if it is damaged.
fn unsealed<T: Message + Default>(data: &[u8]) -> Option<T> {
    let (data, sum) = data.split_last_chunk::<SUM_BYTES>()?;
    Digest::of(data).0.starts_with(sum).then(|| T::decode(data).ok())?
}
