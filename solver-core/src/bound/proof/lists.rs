//! Many short lists that grow, in one allocation. On a small instance, an allocation for each would take much of a
//! proof's time.

use std::ops::{Index, IndexMut};

/// Where one list lies in [`Lists::items`].
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    length: u32,
    /// How many items the list can hold before it must move.
    room: u32,
}

/// A vector of growable lists that share one allocation. A list that outgrows its room moves to the end.
#[derive(Default)]
pub(super) struct Lists<T> {
    spans: Vec<Span>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Replaces the contents by `count` empty lists, each with room for `room` items.
    pub(super) fn reset(&mut self, count: usize, room: u32) {
        self.spans.clear();
        self.spans.extend((0..count as u32).map(|list| Span { start: list * room, length: 0, room }));
        self.items.resize(count * room as usize, T::default());
    }

    /// Makes room for more lists, and more items in all.
    pub(super) fn reserve(&mut self, lists: usize, items: usize) {
        self.spans.reserve(lists);
        self.items.reserve(items);
    }

    /// Adds a new list with these items, after the others.
    pub(super) fn append(&mut self, items: impl IntoIterator<Item = T>) {
        let start = self.items.len() as u32;
        self.items.extend(items);
        let length = self.items.len() as u32 - start;
        self.spans.push(Span { start, length, room: length });
    }

    /// Adds an item to the end of one list.
    #[inline]
    pub(super) fn push(&mut self, list: usize, item: T) {
        let span = &mut self.spans[list];
        if span.length == span.room {
            let (old, start) = (span.start as usize, self.items.len());
            (span.start, span.room) = (start as u32, 2 * span.room + 4);
            self.items.extend_from_within(old..old + span.length as usize);
            self.items.resize(start + span.room as usize, T::default());
        }
        self.items[(span.start + span.length) as usize] = item;
        span.length += 1;
    }

    pub(super) fn truncate(&mut self, list: usize, length: usize) {
        self.spans[list].length = length as u32;
    }

    pub(super) fn pop(&mut self, list: usize) -> Option<T> {
        let last = *self[list].last()?;
        self.spans[list].length -= 1;
        Some(last)
    }

    /// The number of lists.
    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        let Span { start, length, .. } = self.spans[list];
        &self.items[start as usize..][..length as usize]
    }
}

impl<T> IndexMut<usize> for Lists<T> {
    #[inline]
    fn index_mut(&mut self, list: usize) -> &mut [T] {
        let Span { start, length, .. } = self.spans[list];
        &mut self.items[start as usize..][..length as usize]
    }
}
