//! The best distinct restarts, chosen the same way in whatever order and grouping they arrive.

use crate::Tour;

/// A restart's number and its final tour: one entry of a [`Ranking`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ranked {
    /// The restart's number.
    pub restart: u32,
    /// The tour that the restart ended with.
    pub tour: Tour,
}

/// The few best restarts, sorted by cost and then number. Of those with the same edges, only the first is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ranking {
    capacity: usize,
    entries: Vec<Ranked>,
}

impl Ranking {
    /// An empty ranking that keeps up to `capacity` restarts.
    pub fn new(capacity: usize) -> Self {
        Self { capacity: capacity.max(1), entries: Vec::new() }
    }

    /// Adds a restart if it is among the best distinct ones, and returns whether it was kept.
    pub fn offer(&mut self, offered: Ranked) -> bool {
        let key = |entry: &Ranked| (entry.tour.cost(), entry.restart);
        let place = self.entries.partition_point(|entry| key(entry) <= key(&offered));
        if place >= self.capacity {
            return false;
        }
        let twin = self.entries.iter().position(|entry| {
            entry.tour.cost() == offered.tour.cost() && entry.tour.fingerprint() == offered.tour.fingerprint()
        });
        match twin {
            Some(twin) if twin < place => return false,
            Some(twin) => drop(self.entries.remove(twin)),
            None => {}
        }
        self.entries.insert(place, offered);
        self.entries.truncate(self.capacity);
        true
    }

    /// Offers every restart of another ranking to this one.
    pub(crate) fn merge(&mut self, other: &Self) {
        other.entries.iter().for_each(|entry| _ = self.offer(entry.clone()));
    }

    /// The restarts kept, the winner first.
    pub fn entries(&self) -> &[Ranked] {
        &self.entries
    }

    /// The cost above which a restart cannot enter the ranking, or `None` while the ranking has room.
    pub fn cutoff(&self) -> Option<i64> {
        self.entries.get(self.capacity - 1).map(|last| last.tour.cost())
    }
}
