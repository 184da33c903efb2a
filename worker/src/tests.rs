//! A chunk ends in exactly one report, and that says what came of it.

use std::{
    fmt,
    num::NonZeroU32,
    sync::{Arc, Mutex},
};

use tokio::sync::mpsc;
use tonic::Status;
use tspfarm_core::{Instance, Kernel, Method, Plan, Solver, Tally, Tour, Unattended, paper};
use tspfarm_proto::{
    pieces::Digest,
    v1::{self, Ending},
    v2::{self, assign::Input, work_request::Message},
    work::{ChunkId, Part},
};

use crate::{
    Config,
    engine::Engine,
    uplink::{Responses, Uplink},
};

/// Has one instance under every hash but that of "other", and notes which hashes were fetched.
struct Shelf(Arc<Instance>, Mutex<Vec<Digest>>);

impl fmt::Display for Shelf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a test")
    }
}

impl Uplink for Shelf {
    async fn open(&self, _: mpsc::UnboundedReceiver<v2::WorkRequest>) -> Result<Responses, Status> {
        Err(Status::unimplemented("an engine opens no session"))
    }

    async fn fetch(&self, digest: Digest) -> Result<Arc<Instance>, Status> {
        self.1.lock().unwrap().push(digest);
        if digest != Digest::of(b"other") {
            Ok(self.0.clone())
        } else {
            Err(Status::permission_denied("not yours"))
        }
    }
}

fn engine() -> (Engine<Shelf>, Arc<Instance>) {
    let instance = Arc::new(paper::random_graph(200, 1).unwrap());
    let config = Config { threads: NonZeroU32::new(3).unwrap(), ..Config::default() };
    (Engine::start(Arc::new(Shelf(instance.clone(), Mutex::default())), &config), instance)
}

fn plan(samples: u64) -> Plan {
    Plan::new(Method::Hars { samples, limit: 1 }, 0)
}

fn subject(digest: Digest) -> Option<v2::Subject> {
    Some(v2::Subject { instance_sha256: digest.0.into(), best_cost: i64::MAX, target: None })
}

fn finish(plan: Option<v2::Plan>, finalists: Vec<v1::Tour>) -> Option<Input> {
    Some(Input::Finish(v2::FinishTask { plan, finalists }))
}

fn assignment(part: Part, samples: u64) -> v2::Assign {
    let (chunk, plan) = (Some(ChunkId { job: 1, part }.into()), Some((&plan(samples)).into()));
    let input = match part {
        Part::Finish(_) => finish(plan, Vec::new()),
        Part::Numbered { .. } => Some(Input::Restarts(v2::RestartsTask { plan, cutoff: None })),
    };
    v2::Assign { chunk, subject: subject(Digest::default()), input, microseconds_left: None }
}

fn restarts(report: &v2::Report) -> &v2::RestartsResult {
    let Some(v2::report::Result::Restarts(result)) = &report.result else { panic!("{report:?}") };
    result
}

async fn report(engine: &mut Engine<Shelf>) -> v2::Report {
    loop {
        if let Message::Report(report) = engine.next_message().await {
            assert!(engine.is_idle());
            return report;
        }
    }
}

#[tokio::test]
async fn several_threads_report_what_one_would() {
    let (mut engine, instance) = engine();
    engine.assign(assignment(Part::of(5..500), 300)).unwrap();
    let report = report(&mut engine).await;
    let solver = Solver::new(instance.clone(), &plan(300), Kernel::Plain, &Unattended).unwrap();
    let expected = solver.run(5..500, &[], &Unattended);
    assert_eq!((report.ending(), &report.done[..]), (Ending::Complete, &[(5..500).into()][..]));
    assert_eq!(Tally::try_from(restarts(&report).tally.clone().unwrap()), Ok(expected.tally));
    assert_eq!(restarts(&report).best[0].clone().check(&instance).as_ref(), Ok(&expected.best.entries()[0]));
    assert_eq!(engine.recent_reports().collect::<Vec<_>>(), [report]);
}

#[tokio::test]
async fn a_halted_restart_hands_in_its_tour_and_is_not_done() {
    let (mut engine, instance) = engine();
    engine.assign(assignment(Part::of(1..2), 1 << 60)).unwrap();
    while !matches!(engine.next_message().await, Message::Progress(v2::Progress { tour: Some(_), .. })) {}
    engine.halt_all();
    let report = report(&mut engine).await;
    assert_eq!((report.ending(), report.done.len(), restarts(&report).best.len()), (Ending::Halted, 0, 0));
    assert!(
        restarts(&report).halted[0].clone().check(&instance).unwrap().tour.cost()
            < Tour::of_input(&instance).cost()
    );
}

#[tokio::test]
async fn a_chunk_starts_again_only_once_it_is_halted() {
    let (mut engine, _) = engine();
    let endless = || assignment(Part::of(1..2), 1 << 60);
    (0..2).for_each(|_| engine.assign(endless()).unwrap());
    assert_eq!(engine.held().len(), 1);
    engine.halt_all();
    engine.assign(endless()).unwrap();
    assert_eq!(engine.held().len(), 2);
    engine.halt_all();
}

#[tokio::test]
async fn a_chunk_that_cannot_run_says_why() {
    let (mut engine, _) = engine();
    let usual = || assignment(Part::Finish(0), 1);
    for (assign, ending, words) in [
        (v2::Assign { subject: subject(Digest::of(b"other")), ..usual() }, Ending::Failed, "not yours"),
        (v2::Assign { input: None, ..usual() }, Ending::Failed, "kind of task"),
        (v2::Assign { input: finish(None, Vec::new()), ..usual() }, Ending::Failed, "method"),
        (
            v2::Assign { input: finish(Some((&plan(1)).into()), vec![v1::Tour::default()]), ..usual() },
            Ending::Failed,
            "tour",
        ),
        (v2::Assign { microseconds_left: Some(0), ..usual() }, Ending::OutOfTime, ""),
    ] {
        engine.assign(assign).unwrap();
        let report = report(&mut engine).await;
        assert!(report.ending() == ending && report.failure.contains(words), "{report:?}");
    }
}

#[tokio::test]
async fn the_instance_of_a_running_chunk_stays_in_the_cache() {
    let shelf = Arc::new(Shelf(engine().1, Mutex::default()));
    let mut engine = Engine::start(shelf.clone(), &Config::default());
    engine.assign(assignment(Part::of(1..2), 1 << 60)).unwrap();
    // More instances pass through than the cache keeps of those that are not in use. Then the first is needed again.
    for digest in (0..20).map(|number| Digest::of(&[number])).chain([Digest::default()]) {
        let chunk = Some(ChunkId { job: 2, part: Part::of(1..2) }.into());
        engine
            .assign(v2::Assign { chunk, subject: subject(digest), ..assignment(Part::of(1..2), 1) })
            .unwrap();
        while !matches!(engine.next_message().await, Message::Report(_)) {}
    }
    assert_eq!(shelf.1.lock().unwrap().iter().filter(|&&digest| digest == Digest::default()).count(), 1);
}
