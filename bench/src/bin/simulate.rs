//! A farm of any size on one core: the real coordinator and the real tasks, on a virtual clock.
//!
//!     cargo run --release -p tspfarm-bench --bin simulate -- INSTANCE WORKERS SECONDS [SEED [TARGET]]
//!
//! It runs `--method auto` on one-thread workers for so many virtual seconds, or until the target, and prints the best
//! length against time as CSV. A task costs its worker the time that it really takes. The coordinator is one thread,
//! charged the real time of all that it does. Messages and regions cross a network of [`LATENCY`] and [`BANDWIDTH`].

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
use tspfarm_coordinator::{Config, Coordinator, Submission, WorkerConnection};
use tspfarm_core::{Choice, Instance, Kernel, Options, Plan, Solver, Unattended};
use tspfarm_proto::{
    Task,
    pieces::{Digest, Packed},
    v1::{self, work_request::Message as Request, work_response::Message as Response},
};

/// The time that a message takes one way.
const LATENCY: Duration = Duration::from_micros(250);
/// Bytes a second of the coordinator's gigabit link, which all workers share.
const BANDWIDTH: f64 = 125e6;
/// The one-way trips that a fetch takes, since it opens a connection: TCP, TLS, and the call.
const FETCH_TRIPS: u32 = 6;
/// How often the coordinator's timers get to run while nothing arrives.
const TICK: Duration = Duration::from_millis(50);

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Worker {
    outgoing: mpsc::UnboundedSender<v1::WorkRequest>,
    incoming: WorkerConnection,
    /// The instances that it has, and the plans that it has set up for them.
    instances: HashSet<Digest>,
    solvers: HashSet<(Digest, v1::Plan)>,
    /// The key in `Farm::reports` of its report, while that is on its way.
    reporting: Option<(Duration, usize)>,
}

struct Farm {
    coordinator: Coordinator,
    workers: Vec<Worker>,
    now: Duration,
    /// Until when the coordinator's link is busy.
    link: Duration,
    /// The reports that are on their way, by their time of arrival and their worker.
    reports: BTreeMap<(Duration, usize), v1::Report>,
    /// The latest solver, with what it was set up for and the time that this took.
    solver: Option<((Digest, v1::Plan), Solver, Duration)>,
    /// Each task's report and the time that it took, so that no task is computed twice.
    computed: HashMap<Task, (v1::Report, Duration)>,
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
        let (began, mut orders) = (Instant::now(), Vec::new());
        for _ in 0..4 {
            tokio::task::yield_now().await;
        }
        for (number, worker) in self.workers.iter_mut().enumerate() {
            while let Ok(response) = worker.incoming.as_mut().try_recv() {
                orders.push((number, response?.message));
            }
        }
        self.pass(began.elapsed()).await;
        for (number, order) in orders {
            match order {
                Some(Response::Assign(assign)) => self.run(number, assign).await?,
                Some(Response::Halt(_)) => {
                    drop(self.workers[number].reporting.take().map(|key| self.reports.remove(&key)))
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Gives a worker a task, and schedules its report for when the fetch, the set-up and the work would be done.
    async fn run(&mut self, number: usize, assign: v1::Assign) -> Result<()> {
        let (task, digest) = (Task::try_from(assign.task)?, Digest::try_from(&*assign.instance_sha256)?);
        let Some(instance) = self.coordinator.instance(digest) else { return Ok(()) };
        let (key, mut at) =
            ((digest, assign.plan.unwrap_or_default()), self.carry(self.now, assign.encoded_len()));
        at += FETCH_TRIPS * LATENCY;
        if self.workers[number].instances.insert(digest) {
            let began = Instant::now();
            let packed = Packed::of(&instance);
            packed.unpack()?;
            at = at.max(self.carry(self.now, packed.bytes().len())) + began.elapsed();
        }
        if !self.computed.contains_key(&task) {
            let computed = self.compute(task, key, instance, assign)?;
            self.computed.insert(task, computed);
        }
        let (report, took) = self.computed[&task].clone();
        let set_up = self.solver.as_ref().filter(|_| self.workers[number].solvers.insert(key));
        at += took + set_up.map_or(Duration::ZERO, |&(.., took)| took);
        let key = (at + LATENCY + Duration::from_secs_f64(report.encoded_len() as f64 / BANDWIDTH), number);
        self.workers[number].reporting = Some(key);
        self.reports.insert(key, report);
        Ok(())
    }

    fn compute(
        &mut self,
        task: Task,
        key: (Digest, v1::Plan),
        instance: Arc<Instance>,
        assign: v1::Assign,
    ) -> Result<(v1::Report, Duration)> {
        let (_, solver, _) = match self.solver.take().filter(|(known, ..)| *known == key) {
            Some(known) => self.solver.insert(known),
            None => {
                let began = Instant::now();
                let solver =
                    Solver::new(instance.clone(), &Plan::try_from(key.1)?, Kernel::fastest(), &Unattended)?;
                self.solver.insert((key, solver, began.elapsed()))
            }
        };
        let began = Instant::now();
        let input = assign
            .finalists
            .into_iter()
            .map(|tour| Ok(tour.check(&instance)?.tour))
            .collect::<Result<Vec<_>>>()?;
        let results = solver.run(task.part.numbers(), &input, &Unattended);
        let report = v1::Report {
            task: assign.task,
            ending: v1::Ending::Complete.into(),
            done: vec![task.part.numbers().into()],
            tally: Some((&results.tally).into()),
            best: results.best.entries().iter().map(Into::into).collect(),
            busy_microseconds: results.busy.as_micros() as u64,
            ..Default::default()
        };
        Ok((report, began.elapsed()))
    }
}

#[tokio::main(flavor = "current_thread", start_paused = true)]
async fn main() -> Result<()> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [path, workers, seconds, rest @ ..] = &args[..] else {
        return Err("usage: simulate INSTANCE WORKERS SECONDS [SEED [TARGET]]".into());
    };
    let instance = Arc::new(
        tspfarm_formats::read_instance(std::fs::File::open(path)?, path, &Default::default())?.instance,
    );
    let mut config = Config::default();
    // These workers send no heartbeats.
    config.lease = Duration::from_secs(1 << 20);
    let coordinator = Coordinator::start(config)?;
    let (workers, count) = (Vec::new(), workers.parse()?);
    let (now, link, reports, solver, computed) = Default::default();
    let mut farm = Farm { coordinator, workers, now, link, reports, solver, computed };
    for _ in 0..count {
        let (outgoing, receiver) = mpsc::unbounded_channel();
        let hello = v1::Hello { version: Some(v1::Version::current()), threads: 1, ..Default::default() };
        outgoing.send(v1::WorkRequest { message: Some(Request::Hello(hello)) })?;
        let incoming =
            farm.coordinator.connect_worker(UnboundedReceiverStream::new(receiver).map(Ok)).await?;
        farm.workers.push(Worker {
            outgoing,
            incoming,
            instances: HashSet::new(),
            solvers: HashSet::new(),
            reporting: None,
        });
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
            farm.reports.first_key_value().map_or(Duration::MAX, |((at, _), _)| at.saturating_sub(farm.now));
        farm.pass(wait.min(TICK)).await;
        if let Some(((_, number), report)) = (wait <= TICK).then(|| farm.reports.pop_first()).flatten() {
            farm.workers[number].reporting = None;
            farm.workers[number].outgoing.send(v1::WorkRequest { message: Some(Request::Report(report)) })?;
        }
    }
    println!("seconds,length");
    job.history.iter().for_each(|point| println!("{:.3},{}", point.seconds, point.length));
    Ok(())
}
