//! A modelled worker. Like the real one it works on while disconnected, and then sends its recent reports again.

use std::{collections::VecDeque, time::Duration};

use tspfarm_proto::{
    v2,
    work::{ChunkId, Part},
};

use super::problem::Problem;
use crate::scheduler::Time;

#[derive(Default)]
pub(super) struct Node {
    pub(super) threads: u32,
    /// How long one thread takes for a restart.
    pub(super) pace: Duration,
    pub(super) farm: u64,
    /// The number of the node's current connection.
    pub(super) connection: u64,
    pub(super) connected: bool,
    pub(super) heard: Time,
    /// The process is gone until this time. `frozen` and `cut_off` likewise end a freeze and a network partition.
    pub(super) down: Time,
    pub(super) frozen: Time,
    pub(super) cut_off: Time,
    /// When the last message in each direction arrives, which keeps them in order.
    pub(super) arrivals: [Time; 2],
    /// Chunks run one after another, each on all threads, and end at these times.
    chunks: VecDeque<(v2::Assign, Time)>,
    pub(super) recent: VecDeque<v2::Report>,
}

impl Node {
    pub(super) fn new(threads: u32, pace: Duration) -> Self {
        Self { threads, pace, ..Self::default() }
    }

    fn duration(&self, assign: &v2::Assign) -> Duration {
        match ChunkId::try_from(assign.chunk).unwrap().part {
            Part::Finish(_) => self.pace,
            Part::Numbered { count, .. } => self.pace * count / self.threads,
        }
    }

    pub(super) fn held(&self) -> Vec<v2::ChunkId> {
        self.chunks.iter().filter_map(|(assign, _)| assign.chunk).collect()
    }

    /// Queues a chunk behind the node's others, and returns when it will end.
    pub(super) fn start(&mut self, now: Time, assign: v2::Assign) -> Time {
        let end = self.chunks.back().map_or(now, |&(_, end)| end.max(now)) + self.duration(&assign);
        self.chunks.push_back((assign, end));
        end
    }

    /// Reports on the chunks that have ended, and on those that `halts` picks, as far as they have come.
    pub(super) fn reports(
        &mut self,
        now: Time,
        problem: &Problem,
        halts: impl Fn(Option<v2::ChunkId>) -> bool,
    ) -> Vec<v2::Report> {
        let mut reports = Vec::new();
        while let Some(place) =
            self.chunks.iter().position(|(assign, end)| *end <= now || halts(assign.chunk))
        {
            let (assign, end) = self.chunks.remove(place).unwrap();
            let left = end.saturating_sub(now).as_secs_f64() / self.duration(&assign).as_secs_f64();
            reports.push(problem.report(&assign, (1.0 - left).max(0.0), self.pace.as_micros() as u64));
        }
        self.recent.extend(reports.iter().cloned());
        self.recent.drain(..self.recent.len().saturating_sub(3));
        reports
    }

    pub(super) fn die(&mut self, until: Time) {
        *self = Self {
            connection: self.connection,
            arrivals: self.arrivals,
            down: until,
            ..Self::new(self.threads, self.pace)
        };
    }
}
