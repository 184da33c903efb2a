//! A farm of any size on one core: the real coordinator and the real tasks, on a virtual clock.
//!
//!     cargo run --release -p tspfarm-bench --bin simulate -- INSTANCE WORKERS[xTHREADS] SECONDS [SEED [TARGET]]
//!
//! It runs `--method auto` for so many virtual seconds, or until the target, and prints the best length against time as
//! CSV. A task costs its worker the processor time that it really takes, or on several threads what a
//! [`SimulatedTeam`] takes. The coordinator is one thread, charged for all that it does. Messages and regions cross a
//! network of [`LATENCY`] and [`BANDWIDTH`]. Tours count only once their chunk has ended.
//!
//! With `TRACE=1` in the environment, it also lists each chunk on standard error.

mod stopwatch;
mod team;

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    env,
    error::Error,
    sync::Arc,
    time::{Duration, Instant},
};

use prost::Message;
use tokio::{sync::mpsc, time};
use tokio_stream::{StreamExt, wrappers::UnboundedReceiverStream};
use tspfarm_coordinator::{Config, Coordinator, Submission};
use tspfarm_core::{
    Choice, Kernel, Options, Tour,
    internal::{Needs, Prepared, SearchTask},
};
use tspfarm_proto::{
    pieces::{Digest, Packed},
    v1,
    v2::{self, work_request::Message as Request, work_response::Message as Response},
    work::ChunkId,
};

use self::{stopwatch::Stopwatch, team::SimulatedTeam};

/// The time that a message takes one way.
const LATENCY: Duration = Duration::from_micros(250);
/// Bytes a second of the coordinator's gigabit link, which all workers share.
const BANDWIDTH: f64 = 125e6;
/// The one-way trips that a fetch takes, since it opens a connection: TCP, TLS, and the call.
const FETCH_TRIPS: u32 = 6;
/// How often the coordinator's timers get to run while nothing arrives.
const TICK: Duration = Duration::from_millis(50);

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Identifies the set-up that a task needs, by the instance's digest and what must be prepared for it. A simulated
/// worker is charged the time of each set-up only once.
type SetUp = (Digest, Needs);

struct Worker {
    outgoing: mpsc::UnboundedSender<v2::WorkRequest>,
    /// Takes the coordinator's next message, if one is waiting.
    receive: Box<dyn FnMut() -> Option<Result<v2::WorkResponse>>>,
    /// The instances that it has, and what it has set up for them.
    instances: HashSet<Digest>,
    set_ups: HashSet<SetUp>,
}

/// The report and the measured times of a chunk, kept so that it is not computed again if it is assigned again.
struct Computed {
    report: v2::Report,
    /// The cost of the best tour in the report.
    cost: i64,
    set_up_time: Duration,
    time: Duration,
}

struct Farm {
    coordinator: Coordinator,
    workers: Vec<Worker>,
    /// The threads of each worker.
    threads: u32,
    now: Duration,
    /// Until when the coordinator's link is busy.
    link: Duration,
    /// The chunks that are running, by the time at which their reports arrive, and their workers.
    running: BTreeMap<(Duration, usize), ChunkId>,
    /// The latest set-up, with the time that it took.
    prepared: Option<(SetUp, Prepared, Duration)>,
    /// Kept so that no chunk is computed twice.
    computed: HashMap<ChunkId, Computed>,
}

impl Farm {
    async fn pass(&mut self, time: Duration) {
        self.now += time;
        time::advance(time).await;
    }

    /// Sends `bytes` over the coordinator's link at the time `at`, and returns when they arrive.
    fn carry(&mut self, at: Duration, bytes: usize) -> Duration {
        self.link = self.link.max(at) + Duration::from_secs_f64(bytes as f64 / BANDWIDTH);
        self.link + LATENCY
    }

    /// Lets the coordinator do all that it has to, advances the clock by the time that took, and carries out its
    /// orders to the workers.
    async fn settle(&mut self) -> Result<()> {
        let (began, mut orders) = (Stopwatch::start(), Vec::new());
        for _ in 0..4 {
            tokio::task::yield_now().await;
        }
        for (number, worker) in self.workers.iter_mut().enumerate() {
            while let Some(response) = (worker.receive)() {
                orders.push((number, response?.message));
            }
        }
        self.pass(began.elapsed()).await;
        for (number, order) in orders {
            match order {
                Some(Response::Assign(assign)) => self.run(number, assign)?,
                Some(Response::Halt(halted)) => {
                    let halted = ChunkId::try_from(Some(halted))?;
                    self.running.retain(|&(_, worker), &mut chunk| (worker, chunk) != (number, halted));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Gives a worker a chunk, and schedules its report for when the fetch, the set-up and the work would be done.
    fn run(&mut self, number: usize, assign: v2::Assign) -> Result<()> {
        let subject = assign.subject.as_ref().ok_or("a task has no instance")?;
        let (id, digest) = (ChunkId::try_from(assign.chunk)?, Digest::try_from(&*subject.instance_sha256)?);
        let Some(instance) = self.coordinator.instance(digest) else { return Ok(()) };
        let mut at = self.carry(self.now, assign.encoded_len()) + FETCH_TRIPS * LATENCY;
        if self.workers[number].instances.insert(digest) {
            let began = Stopwatch::start();
            let packed = Packed::of(&instance);
            packed.unpack()?;
            at = at.max(self.carry(self.now, packed.bytes().len())) + began.elapsed();
        }
        let began = Stopwatch::start();
        let task = assign.into_task(instance)?;
        let task = task.search().ok_or("a task is no search")?;
        at += began.elapsed();
        let set_up = (digest, task.needs());
        if !self.computed.contains_key(&id) {
            let computed = self.compute(id, task, &set_up)?;
            self.computed.insert(id, computed);
        }
        let Computed { report, set_up_time, time, .. } = &self.computed[&id];
        at += *time + if self.workers[number].set_ups.insert(set_up) { *set_up_time } else { Duration::ZERO };
        at += LATENCY + Duration::from_secs_f64(report.encoded_len() as f64 / BANDWIDTH);
        if env::var_os("TRACE").is_some() {
            let [from, to] = [self.now, at].map(|time| time.as_secs_f64());
            let (cities, cost) = (task.subject().instance.cities(), self.computed[&id].cost);
            eprintln!(
                "{from:.2} to {to:.2} s: worker {number}, {cities} cities, cost {cost}, {:?}",
                task.needs()
            );
        }
        while self.running.contains_key(&(at, number)) {
            at += Duration::from_nanos(1);
        }
        self.running.insert((at, number), id);
        Ok(())
    }

    fn compute(&mut self, id: ChunkId, task: &dyn SearchTask, set_up: &SetUp) -> Result<Computed> {
        let threads = task.threads(self.threads);
        let (_, prepared, set_up_time) = match self.prepared.take().filter(|(known, ..)| known == set_up) {
            Some(known) => self.prepared.insert(known),
            None => {
                let (prepared, time) = SimulatedTeam::time(threads, |control| {
                    Prepared::new(task.subject().instance.clone(), &set_up.1, Kernel::fastest(), control)
                });
                self.prepared.insert((set_up.clone(), prepared?, time))
            }
        };
        let (output, time) =
            SimulatedTeam::time(threads, |control| task.run(id.part.numbers(), prepared, control));
        let mut output = output.ok_or("a task's input is not of its instance")?;
        output.busy = time;
        let report = v2::Report::new(id.into(), v1::Ending::Complete, &output, None);
        let cost = output.tours().map(Tour::cost).min().unwrap_or_default();
        Ok(Computed { report, cost, set_up_time: *set_up_time, time })
    }
}

#[tokio::main(flavor = "current_thread", start_paused = true)]
async fn main() -> Result<()> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [path, workers, seconds, rest @ ..] = &args[..] else {
        return Err("usage: simulate INSTANCE WORKERS[xTHREADS] SECONDS [SEED [TARGET]]".into());
    };
    let instance = Arc::new(
        tspfarm_formats::read_instance(std::fs::File::open(path)?, path, &Default::default())?.instance,
    );
    let mut config = Config::default();
    // These workers send no heartbeats.
    config.lease = Duration::from_secs(1 << 20);
    let coordinator = Coordinator::start(config)?;
    let (count, threads) = workers.split_once('x').unwrap_or((workers, "1"));
    let (count, threads): (u32, u32) = (count.parse()?, threads.parse()?);
    let (workers, now, link, running, prepared, computed) = Default::default();
    let mut farm = Farm { coordinator, workers, threads, now, link, running, prepared, computed };
    for _ in 0..count {
        let (outgoing, receiver) = mpsc::unbounded_channel();
        let hello = v2::Hello { version: Some(v1::Version::current()), threads, ..Default::default() };
        outgoing.send(v2::WorkRequest { message: Some(Request::Hello(hello)) })?;
        let mut incoming =
            farm.coordinator.take_on_worker(UnboundedReceiverStream::new(receiver).map(Ok)).await?;
        let receive = Box::new(move || Some(incoming.as_mut().try_recv().ok()?.map_err(Into::into)));
        farm.workers.push(Worker { outgoing, receive, instances: HashSet::new(), set_ups: HashSet::new() });
    }

    // The limit is far off, so that no task is fitted to it.
    let mut options = Options::default();
    (options.method, options.time_limit) = (Choice::Auto, Some(Duration::from_secs(1 << 19)));
    options.seed = rest.first().map_or(Ok(0), |seed| seed.parse())?;
    options.target = rest.get(1).map(|target| target.parse()).transpose()?;
    let (options, began) = ((&options).into(), Instant::now());
    let submission = Submission { instance, packed: None, options, request_id: String::new(), began };
    let (mut job, end) =
        (farm.coordinator.submit(submission).await?, Duration::from_secs_f64(seconds.parse()?));
    while !job.has_ended() && farm.now < end {
        farm.settle().await?;
        job = farm.coordinator.job(job.id).await?;
        let wait =
            farm.running.first_key_value().map_or(Duration::MAX, |((at, _), _)| at.saturating_sub(farm.now));
        farm.pass(wait.min(TICK)).await;
        if let Some(((_, number), chunk)) = (wait <= TICK).then(|| farm.running.pop_first()).flatten() {
            let report = Request::Report(farm.computed[&chunk].report.clone());
            farm.workers[number].outgoing.send(v2::WorkRequest { message: Some(report) })?;
        }
    }
    println!("seconds,length");
    job.history.iter().for_each(|point| println!("{:.3},{}", point.seconds, point.length));
    Ok(())
}
