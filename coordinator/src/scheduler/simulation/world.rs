//! The event loop: a clock that jumps to the next event, a network, a disk, and faults.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use fastrand::Rng;
use tspfarm_proto::v2::{self, work_request::Message as Request, work_response::Message as Response};

use super::{node::Node, problem::Problem};
use crate::{
    record::{JobId, Record},
    scheduler::{Action, Scheduler, Time, WorkerId, tests::check_invariants},
    store::round_trip,
};

const FARM: u64 = 9;
const LEASE: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    Kill(usize),
    Terminate(usize),
    Freeze(usize),
    Partition(usize),
    CrashCoordinator,
}

/// Mistakes that a scheduler or a store could have, made here by tampering with their state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bug {
    CountsRepeatedReports,
    ForgetsLostChunks,
    SavesRangesWithoutTours,
}

/// One connection: the node's index, and the connection's number.
type Line = (usize, u64);

enum Event {
    /// A node's message reaches the coordinator. `None` is the connection's end.
    ToCoordinator(Line, Option<Request>),
    ToNode(Line, Option<Response>),
    /// The node's heartbeat, or its next attempt to connect.
    Pulse(usize),
    ChunkEnds(usize),
    Save,
    Fault(Fault, Duration),
    CoordinatorStarts,
}

pub(super) struct World<'a> {
    /// Whether single reports get lost, delayed and repeated.
    pub(super) unreliable: bool,
    pub(super) checks_invariants: bool,
    problem: &'a Problem,
    pace: Duration,
    bug: Option<Bug>,
    rng: Rng,
    now: Time,
    events: BTreeMap<(Time, u64), Event>,
    serial: u64,
    nodes: Vec<Node>,
    scheduler: Option<Scheduler>,
    ids: HashMap<Line, WorkerId>,
    lines: HashMap<WorkerId, Line>,
    disk: BTreeMap<JobId, Record>,
}

impl<'a> World<'a> {
    pub(super) fn new(seed: u64, problem: &'a Problem, pace: Duration, bug: Option<Bug>) -> Self {
        let (events, nodes, ids, lines, disk) = Default::default();
        let (rng, scheduler) = (Rng::with_seed(seed), Some(Scheduler::new(FARM, LEASE)));
        let (unreliable, checks_invariants) = (false, bug.is_none());
        let now = Time::ZERO;
        let mut world = Self {
            unreliable,
            checks_invariants,
            problem,
            pace,
            bug,
            rng,
            now,
            events,
            serial: 0,
            nodes,
            scheduler,
            ids,
            lines,
            disk,
        };
        world.schedule(now, Event::Save);
        world
    }

    pub(super) fn add_node(&mut self, threads: u32, slowness: f64) {
        self.schedule(self.now, Event::Pulse(self.nodes.len()));
        self.nodes.push(Node::new(threads, self.pace.mul_f64(slowness)));
    }

    pub(super) fn submit(&mut self, budget: u32) {
        let record = self.problem.record(self.disk.len() as u64 + 1, budget);
        self.disk.insert(record.id, record.clone());
        self.scheduler.as_mut().unwrap().job_admitted(self.now, record);
    }

    pub(super) fn schedule_fault(&mut self, at: Time, fault: Fault, outage: Duration) {
        self.schedule(at, Event::Fault(fault, outage));
    }

    pub(super) fn record(&self, id: u64) -> &Record {
        &self.disk[&JobId(id)]
    }

    /// Runs until every job has ended on disk.
    pub(super) fn run(&mut self, limit: Time) -> Result<(), String> {
        while !self.disk.values().all(Record::has_ended) {
            let timer = self.scheduler.as_ref().map_or(Time::MAX, Scheduler::next_timer).max(self.now);
            match self
                .events
                .first_entry()
                .filter(|next| next.key().0 < timer)
                .map(|next| next.remove_entry())
            {
                Some(((at, _), event)) => {
                    self.now = at;
                    self.handle(event);
                }
                None => {
                    self.now = timer;
                    self.scheduler.as_mut().unwrap().timer_fired(timer);
                }
            }
            self.carry_out_actions()?;
            if self.now > limit {
                return Err("the jobs never ended".into());
            }
        }
        Ok(())
    }

    fn schedule(&mut self, at: Time, event: Event) {
        self.serial += 1;
        self.events.insert((at, self.serial), event);
    }

    fn arrival(&mut self, node: usize, direction: usize) -> Time {
        let latency = Duration::from_micros(self.rng.u64(100..5000));
        let arrival = &mut self.nodes[node].arrivals[direction];
        *arrival = (self.now + latency).max(*arrival);
        *arrival
    }

    fn send_up(&mut self, node: usize, message: Option<Request>) {
        let Node { connection, connected, cut_off, .. } = self.nodes[node];
        if !connected || self.now < cut_off {
            return;
        }
        if self.unreliable && matches!(message, Some(Request::Report(_))) {
            let late = self.now + Duration::from_millis(self.rng.u64(..40_000));
            let luck = self.rng.u8(..40);
            if luck < 4 {
                self.schedule(late, Event::ToCoordinator((node, connection), message.clone()));
            }
            // So one in forty is lost, one is only late, and three come twice.
            if luck == 0 || luck == 4 {
                return;
            }
        }
        let at = self.arrival(node, 0);
        self.schedule(at, Event::ToCoordinator((node, connection), message));
    }

    fn send_down(&mut self, line: Line, message: Option<Response>) {
        if self.now >= self.nodes[line.0].cut_off {
            let at = self.arrival(line.0, 1);
            self.schedule(at, Event::ToNode(line, message));
        }
    }

    fn report(&mut self, node: usize, halts: impl Fn(Option<v2::ChunkId>) -> bool) {
        for report in self.nodes[node].reports(self.now, self.problem, halts) {
            self.send_up(node, Some(Request::Report(report)));
        }
    }

    fn carry_out_actions(&mut self) -> Result<(), String> {
        while let Some(action) = self.scheduler.as_mut().and_then(Scheduler::poll_action) {
            match action {
                Action::Send(id, message) => self.send_down(self.lines[&id], Some(message)),
                Action::Drop(_, crate::scheduler::Dropped::Faulty(fault)) => {
                    return Err(format!("an honest worker was dropped: {fault}"));
                }
                Action::Drop(id, _) => self.send_down(self.lines[&id], None),
                Action::Changed(_) => {}
            }
        }
        self.scheduler.as_ref().filter(|_| self.checks_invariants).map(check_invariants);
        Ok(())
    }

    fn handle(&mut self, event: Event) {
        if let Event::ToNode((node, _), _) | Event::Pulse(node) | Event::ChunkEnds(node) = event
            && self.now < self.nodes[node].frozen
        {
            return self.schedule(self.nodes[node].frozen, event);
        }
        match event {
            Event::ToCoordinator(line, message) => self.coordinator_hears(line, message),
            Event::ToNode((node, connection), message)
                if self.nodes[node].connected && self.nodes[node].connection == connection =>
            {
                self.node_hears(node, message);
            }
            Event::ToNode(..) => {}
            Event::Pulse(node) => self.pulse(node),
            Event::ChunkEnds(node) => self.report(node, |_| false),
            Event::Save => self.save(),
            Event::Fault(fault, outage) => self.inflict(fault, self.now + outage),
            Event::CoordinatorStarts => {
                let scheduler = self.scheduler.insert(Scheduler::new(FARM, LEASE));
                let unfinished = self.disk.values().filter(|record| !record.has_ended());
                unfinished.for_each(|record| scheduler.job_admitted(self.now, round_trip(record)));
            }
        }
    }

    fn coordinator_hears(&mut self, line: Line, message: Option<Request>) {
        let Some(scheduler) = &mut self.scheduler else { return self.send_down(line, None) };
        match (message, self.ids.get(&line).copied()) {
            (Some(Request::Hello(hello)), _) => {
                let id = scheduler.worker_joined(self.now, hello);
                self.ids.insert(line, id);
                self.lines.insert(id, line);
            }
            (Some(message), Some(id)) => {
                if let (Request::Report(report), Some(Bug::CountsRepeatedReports)) = (&message, self.bug)
                    && let Some(job) = scheduler.jobs.get_mut(&JobId(report.chunk.unwrap().job))
                    && job.record.state().tally.restarts() * 2 < job.record.state().budget.into()
                {
                    job.record.tamper(|state| {
                        report.done.iter().for_each(|&range| state.done.remove(range.try_into().unwrap()))
                    });
                }
                scheduler.worker_said(self.now, id, message);
            }
            (None, Some(id)) => {
                if self.bug == Some(Bug::ForgetsLostChunks) {
                    let held = scheduler.workers.get_mut(&id).map(|worker| std::mem::take(&mut worker.held));
                    held.into_iter().flatten().for_each(|held| {
                        _ = scheduler.jobs.get_mut(&held.chunk.job).unwrap().leases.remove(&held.chunk.part)
                    });
                }
                scheduler.worker_lost(self.now, id);
            }
            (_, None) => {}
        }
    }

    fn node_hears(&mut self, node: usize, message: Option<Response>) {
        self.nodes[node].heard = self.now;
        match message {
            Some(Response::Welcome(welcome)) => {
                self.nodes[node].farm = welcome.farm;
                self.nodes[node]
                    .recent
                    .clone()
                    .into_iter()
                    .for_each(|report| self.send_up(node, Some(Request::Report(report))));
            }
            Some(Response::Assign(assign)) => {
                let end = self.nodes[node].start(self.now, assign);
                self.schedule(end, Event::ChunkEnds(node));
            }
            Some(Response::Halt(chunk)) => self.report(node, |held| held == Some(chunk)),
            Some(Response::Heartbeat(_)) => {}
            None => self.nodes[node].connected = false,
        }
    }

    fn pulse(&mut self, node: usize) {
        let (now, own) = (self.now, &mut self.nodes[node]);
        own.connected &= now.saturating_sub(own.heard) < LEASE;
        let (held, down) = (own.held(), own.down);
        if own.connected {
            self.send_up(node, Some(Request::Heartbeat(v2::Heartbeat { held })));
        } else if now >= down {
            (own.connection, own.connected, own.heard) = (own.connection + 1, true, now);
            let hello = v2::Hello { threads: own.threads, farm: own.farm, held, ..Default::default() };
            self.send_up(node, Some(Request::Hello(hello)));
        }
        if now >= down {
            self.schedule(now + LEASE / 5, Event::Pulse(node));
        }
    }

    fn save(&mut self) {
        for mut record in
            self.scheduler.as_mut().map(|scheduler| scheduler.take_changed(self.now)).unwrap_or_default()
        {
            if self.bug == Some(Bug::SavesRangesWithoutTours) && !record.has_ended() {
                let saved = self.disk[&record.id].state().ranking.clone();
                record.tamper(|state| state.ranking = saved);
            }
            self.disk.insert(record.id, record);
        }
        self.schedule(self.now + Duration::from_secs(1), Event::Save);
    }

    fn inflict(&mut self, fault: Fault, until: Time) {
        match fault {
            Fault::Kill(node) | Fault::Terminate(node) if self.now >= self.nodes[node].down => {
                if let Fault::Terminate(_) = fault {
                    self.send_up(node, Some(Request::Goodbye(v2::Goodbye {})));
                    self.report(node, |_| true);
                }
                self.send_up(node, None);
                self.nodes[node].die(until);
                self.events.retain(|_, event| !matches!(event, Event::Pulse(own) if *own == node));
                self.schedule(until, Event::Pulse(node));
            }
            Fault::Kill(_) | Fault::Terminate(_) => {}
            Fault::Freeze(node) => self.nodes[node].frozen = until,
            Fault::Partition(node) => {
                // A stream that has lost bytes never resumes: it stays silent until one side gives it up.
                self.nodes[node].cut_off = until;
                self.nodes[node].connection += 1;
            }
            Fault::CrashCoordinator if self.scheduler.take().is_some() => {
                self.lines.clear();
                let mut lines: Vec<Line> = self.ids.drain().map(|(line, _)| line).collect();
                lines.sort_unstable();
                lines.into_iter().for_each(|line| self.send_down(line, None));
                self.schedule(until, Event::CoordinatorStarts);
            }
            Fault::CrashCoordinator => {}
        }
    }
}
