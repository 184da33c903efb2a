//! The problems and answers of batches. They are only ever in memory a page at a time.

use std::ops::Range;

use prost::Message;
use rusqlite::params;
use tspfarm_proto::{pieces::Digest, v1};

use super::{Result, Store};
use crate::record::JobId;

const SUM_BYTES: usize = 8;

pub(crate) trait Entry: Message + Default {
    const ROLE: u8;
    const INSERT: &str;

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
    /// The first may have been read, and so must not change.
    const INSERT: &str = "INSERT OR IGNORE INTO entries VALUES (?, ?, ?, ?)";

    fn failed(error: &str) -> Self {
        Self { error: error.into(), ..Self::default() }
    }
}

impl Store {
    /// Writes entries under their numbers, all or none.
    pub(crate) fn put<'a, T: Entry + 'a>(
        &mut self,
        id: JobId,
        entries: impl Iterator<Item = (u64, &'a T)>,
    ) -> Result<()> {
        let transaction = self.connection.transaction()?;
        for (number, entry) in entries {
            let mut data = entry.encode_to_vec();
            data.extend(&Digest::of(&data).0[..SUM_BYTES]);
            let values = params![id.0 as i64, T::ROLE, number as i64, data];
            transaction.prepare_cached(T::INSERT)?.execute(values)?;
        }
        Ok(transaction.commit()?)
    }

    /// The entries with these numbers, until they have `bytes` or more. One that is not there is `None`, and one that is
    /// damaged has that for its error.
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
            let sound = data
                .split_last_chunk::<SUM_BYTES>()
                .filter(|(data, sum)| Digest::of(data).0.starts_with(*sum));
            let entry = sound.and_then(|(data, _)| T::decode(data).ok());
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
