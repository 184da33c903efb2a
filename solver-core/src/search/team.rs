//! Spreading independent pieces of work over threads. Results never depend on which thread took which piece.

use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Control;

/// The size of the fewest equal teams that a machine's `threads` make, if none may have more than `largest`.
pub(crate) fn equal_team(largest: u32, threads: u32) -> u32 {
    (threads / threads.div_ceil(largest.max(1)).max(1)).max(1)
}

/// The caller's thread and some helpers. They are its own and not rayon's global ones, so that a search keeps to the
/// threads that it was given.
pub(crate) struct Team<'a> {
    helpers: Option<ThreadPool>,
    control: &'a dyn Control,
}

impl<'a> Team<'a> {
    /// If the helpers cannot be started, the caller does it all.
    pub(crate) fn new(threads: usize, control: &'a dyn Control) -> Self {
        let helpers = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build().ok());
        Self { helpers: helpers.flatten(), control }
    }

    /// Calls `work` on every item, on up to as many threads as there are `tools`, each thread with its own.
    pub(crate) fn for_each<Tool: Send, Item>(
        &self,
        tools: &mut [Tool],
        items: impl Iterator<Item = Item> + Send,
        work: impl Fn(&mut Tool, Item) + Sync,
    ) {
        let items = Mutex::new(items);
        let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
        let serve = &|tool: &mut Tool| std::iter::from_fn(next).for_each(|item| work(tool, item));
        let threads = tools.len();
        if let [tool, _, ..] = tools
            && self.control.stand_in_for_team(threads, &mut || next().map(|item| work(tool, item)).is_some())
        {
            return;
        }
        match (tools, &self.helpers) {
            ([], _) => {}
            ([own, ..], None) => serve(own),
            ([own, others @ ..], Some(helpers)) => helpers.in_place_scope(|scope| {
                others.iter_mut().for_each(|tool| scope.spawn(move |_| serve(tool)));
                serve(own);
            }),
        }
    }
}
