//! A cache that keeps instances and their *set-ups* from one chunk to the next, so that each is fetched or computed
//! once. A set-up is what searches prepare from an instance before they run, such as its candidates.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::Arc,
    time::{Duration, Instant},
};

/// How long a value stays in the cache after the last chunk has used it.
const KEEP: Duration = Duration::from_secs(30);

/// Values that chunks share, each with the time of its last use. Unused ones are dropped by `evict`.
pub(crate) struct Cache<K, V>(HashMap<K, (Arc<V>, Instant)>);

impl<K: Eq + Hash, V: Default> Cache<K, V> {
    pub(crate) fn new() -> Self {
        Self(HashMap::new())
    }

    /// The value for a key. A missing one is made empty, for the caller to fill.
    pub(crate) fn get(&mut self, key: K) -> Arc<V> {
        let (value, used) = self.0.entry(key).or_insert_with(|| (Arc::default(), Instant::now()));
        *used = Instant::now();
        value.clone()
    }

    /// Frees the values that no chunk holds. Of those used within `KEEP`, it spares the most recent, `latest` in
    /// number, and the one of the greatest `size`. The limit on their number matters for `regions`, where each task has
    /// a new instance.
    pub(crate) fn evict(&mut self, latest: usize, size: impl Fn(&V) -> Option<usize>) {
        self.0.retain(|_, (value, used)| {
            if Arc::strong_count(value) > 1 {
                *used = Instant::now();
            }
            used.elapsed() < KEEP
        });
        let unused = self.0.values().filter(|(value, _)| Arc::strong_count(value) == 1);
        let mut times: Vec<Instant> = unused.map(|&(_, used)| used).collect();
        times.sort_unstable();
        let largest = self
            .0
            .values()
            .map(|(value, used)| (size(value), *used))
            .max()
            .filter(|(size, _)| size.is_some());
        if let Some(&last) = times.iter().nth_back(latest) {
            self.0.retain(|_, (value, used)| {
                Arc::strong_count(value) > 1 || *used > last || Some((size(value), *used)) == largest
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beside_those_in_use_only_a_few_values_are_kept() {
        let mut cache = Cache::<u32, ()>::new();
        let _in_use = cache.get(0);
        (1..40).for_each(|key| drop(cache.get(key)));
        cache.evict(2, |()| None);
        assert!(cache.0.len() <= 3 && cache.0.contains_key(&0), "{:?}", cache.0.keys());
    }
}
