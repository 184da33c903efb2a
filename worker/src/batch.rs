//! A chunk of a batch: its problems are fetched and solved, and their answers are saved before it is reported.

use std::{
    ops::Range,
    sync::{Arc, Mutex, OnceLock},
    time::{Duration, Instant},
};

use tokio::sync::mpsc;
use tonic::Code;
use tspfarm_core::{Control, Options, batch, internal::Output};
use tspfarm_link::{Backoff, describe};
use tspfarm_proto::{
    internal::v1,
    v2::{self, work_request::Message},
};

use crate::{
    chunk::{Chunk, Outbox},
    lock,
    pool::{Pool, TaskInput},
    uplink::Uplink,
};

/// Once a chunk has been solving for this long, the problems that it has not begun go back to the coordinator. A chunk
/// is sized for about a second, but its problems may be harder than those that it was sized by.
const LONGEST: Duration = Duration::from_secs(3);
/// Answers that cannot be saved for this long are given up. Their problems are then solved again.
const SAVING_TIME: Duration = Duration::from_secs(30);

/// Some consecutive instances of a batch, and the answers to them so far.
pub(crate) struct Problems {
    options: Options,
    /// The task number of the first problem.
    first: u64,
    problems: Vec<v1::Problem>,
    /// When a thread began on the first problem. `LONGEST` counts from then.
    began: OnceLock<Instant>,
    /// The answers so far, each with its task number.
    answers: Mutex<Vec<(u32, v1::Answer)>>,
}

impl Problems {
    /// Solves the problems with these task numbers, and keeps their answers. Once the chunk has run for `LONGEST`, it
    /// stops, and leaves the problems that have not begun for the coordinator to give out again.
    pub(crate) fn solve(&self, numbers: Range<u64>, chunk: &Chunk, control: &dyn Control) -> Output {
        let mut output = Output::default();
        for number in numbers {
            let (began, problem) = (Instant::now(), self.problems[(number - self.first) as usize].unpack());
            let Some(answer) = batch::answer(&problem, &self.options, control) else { break };
            lock(&self.answers).push((number as u32, answer.into()));
            output.note_done(number, began.elapsed());
            if self.began.get_or_init(|| began).elapsed() > LONGEST {
                chunk.shorten(0);
                break;
            }
        }
        output
    }
}

/// Runs a batch's chunk. The chunk's report arrives on `reports`, and goes on to the `outbox` once the answers are
/// saved.
pub(crate) async fn run(
    link: Arc<impl Uplink>,
    (pool, farm): (Arc<Pool>, u64),
    chunk: Arc<Chunk>,
    mut reports: mpsc::UnboundedReceiver<(u64, Message)>,
    outbox: Outbox,
) {
    let (id, first) = (Some(chunk.id.into()), chunk.id.part.numbers().start);
    let page = chunk.fetch(|| link.fetch_problems(v2::FetchProblemsRequest { farm, chunk: id })).await;
    let problems = page.and_then(|v2::FetchProblemsResponse { options, problems }| {
        let options = Options::try_from(&options.unwrap_or_default())
            .map_err(|error| chunk.fail(error.to_string()))
            .ok()?;
        chunk.shorten(first + problems.len() as u64);
        let problems = Arc::new(Problems {
            options,
            first,
            problems,
            began: OnceLock::new(),
            answers: Mutex::default(),
        });
        pool.push(chunk.clone(), TaskInput::Problems(problems.clone()));
        Some(problems)
    });
    let Some((serial, Message::Report(mut report))) = reports.recv().await else { return };
    let answers = problems.map(|problems| std::mem::take(&mut *lock(&problems.answers)));
    let (numbers, answers) = answers.unwrap_or_default().into_iter().unzip();
    // A batch has no time limit of its own, so a chunk that falls short was shortened.
    if report.ending() == v1::Ending::OutOfTime {
        report.set_ending(v1::Ending::Halted);
    }
    if let Err(failure) = save(&*link, v2::SaveAnswersRequest { farm, chunk: id, numbers, answers }).await {
        let ending = if failure.is_some() { v1::Ending::Failed } else { v1::Ending::Halted };
        report = v2::Report {
            chunk: id,
            ending: ending.into(),
            failure: failure.unwrap_or_default(),
            ..Default::default()
        };
    }
    _ = outbox.send((serial, Message::Report(report)));
}

/// Saves answers with the coordinator, trying again for a while. The error holds the reason if the answers were
/// refused as invalid, and `None` if they are no longer wanted or could not be delivered.
async fn save(link: &impl Uplink, request: v2::SaveAnswersRequest) -> Result<(), Option<String>> {
    let (began, mut backoff) = (Instant::now(), Backoff::default());
    while !request.answers.is_empty() {
        match link.save_answers(request.clone()).await {
            Ok(()) => break,
            Err(status) if status.code() == Code::InvalidArgument => return Err(Some(describe(&status))),
            Err(status) if status.code() == Code::NotFound || began.elapsed() > SAVING_TIME => {
                return Err(None);
            }
            // A full disk is waited out too.
            Err(_) => tokio::time::sleep(backoff.next_wait()).await,
        }
    }
    Ok(())
}
