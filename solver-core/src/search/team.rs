//! Spreading independent pieces of work over threads. Results never depend on which thread took which piece.

use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Control;

/// The threads in each team when a machine's `threads` are split into as few equal teams as possible, none larger than
/// `largest`. For example, 17 threads with a limit of 16 make teams of 8.
pub(crate) fn equal_team(largest: u32, threads: u32) -> u32 {
    (threads / threads.div_ceil(largest.max(1)).max(1)).max(1)
}

/// Threads that share the pieces of one step: the caller's thread and some helpers. The helpers are the team's own and
/// not rayon's global ones, so that a search keeps to the threads that it was given.
pub(crate) struct Team<'a> {
    helpers: Option<ThreadPool>,
    control: &'a dyn Control,
}

impl<'a> Team<'a> {
    /// Makes a team of `threads`, counting the caller's. If the helpers cannot be started, the caller does all the
    /// work.
    pub(crate) fn new(threads: usize, control: &'a dyn Control) -> Self {
        let helpers = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build().ok());
        Self { helpers: helpers.flatten(), control }
    }

    /// Calls `work` on every item, in parallel. Each thread gets one of the `tools`, such as a scratch buffer, so their
    /// number limits the threads.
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
