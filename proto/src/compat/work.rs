//! Translation between the workers' protocols: `tspfarm.v1`, where every task is restarts or a finish, and
//! `tspfarm.v2`.
//!
//! A coordinator translates for a worker of release 0.1 or 0.2. A worker translates for a `Link`, which has the
//! interface of those releases.

use tspfarm_core::{
    Method, Plan,
    internal::{Branch, Remains, Task},
};

use super::twin;
use crate::{
    v1,
    v2::{self, assign::Input, report::Result as Found},
};

/// Translates a worker's message from `tspfarm.v1`. `task_of` looks up the task that a report is on, because an old
/// report does not say what kind of result it holds.
pub fn request_from_v1(
    request: v1::WorkRequest,
    task_of: impl FnOnce(Option<v2::ChunkId>) -> Option<Task>,
) -> v2::WorkRequest {
    use {v1::work_request::Message as Old, v2::work_request::Message as New};
    let message = match request.message {
        Some(Old::Report(report)) => {
            let task = task_of(report.task.as_ref().map(twin));
            New::Report(report_from_v1(report, task.as_ref()))
        }
        // Release 0.1 ran its tasks one after another.
        Some(Old::Hello(hello)) => New::Hello(v2::Hello {
            is_serial: hello.version.as_ref().is_some_and(|it| it.protocol < 2),
            has_no_teams: true,
            ..twin(&hello)
        }),
        _ => return twin(&request),
    };
    v2::WorkRequest { message: Some(message) }
}

/// Translates a worker's message to `tspfarm.v1`.
pub fn request_to_v1(request: v2::WorkRequest) -> v1::WorkRequest {
    match request.message {
        Some(v2::work_request::Message::Report(report)) => {
            v1::WorkRequest { message: Some(v1::work_request::Message::Report(report_to_v1(report))) }
        }
        _ => twin(&request),
    }
}

/// Translates a coordinator's message from `tspfarm.v1`.
pub fn response_from_v1(response: v1::WorkResponse) -> v2::WorkResponse {
    match response.message {
        Some(v1::work_response::Message::Assign(assign)) => {
            v2::WorkResponse { message: Some(v2::work_response::Message::Assign(assign_from_v1(assign))) }
        }
        _ => twin(&response),
    }
}

/// Translates a coordinator's message to `tspfarm.v1`.
pub fn response_to_v1(response: v2::WorkResponse) -> v1::WorkResponse {
    match response.message {
        Some(v2::work_response::Message::Assign(assign)) => {
            v1::WorkResponse { message: Some(v1::work_response::Message::Assign(assign_to_v1(assign))) }
        }
        _ => twin(&response),
    }
}

/// Translates a chunk to `tspfarm.v1`, where all its input tours and any branch travel in `finalists`.
fn assign_to_v1(assign: v2::Assign) -> v1::Assign {
    let unpacked = |plan: Option<v2::Plan>| Plan::try_from(plan?).ok();
    let (plan, finalists, cutoff) = match assign.input {
        Some(Input::Restarts(task)) => (unpacked(task.plan), Vec::new(), task.cutoff),
        Some(Input::Finish(task)) => (unpacked(task.plan), task.finalists, None),
        Some(Input::Improve(task)) => (unpacked(task.plan), task.start.into_iter().collect(), None),
        Some(Input::Merge(task)) => (unpacked(task.plan), task.tours, None),
        Some(Input::Subtree(task)) => {
            let branch = task.branch.map(|branch| (&Branch::from(branch)).into());
            (
                Some(Plan::new(Method::Proof { samples: 0, limit: 0 }, 0)),
                task.best.into_iter().chain(branch).collect(),
                None,
            )
        }
        Some(Input::Problems(_)) => (Some(Plan::new(Method::Batch, 0)), Vec::new(), None),
        None => (None, Vec::new(), None),
    };
    let no_subject = || v2::Subject { instance_sha256: vec![0; 32], ..Default::default() };
    let v2::Subject { instance_sha256, best_cost, target } = assign.subject.unwrap_or_else(no_subject);
    let (task, microseconds_left) = (assign.chunk.as_ref().map(twin), assign.microseconds_left);
    let plan = plan.as_ref().map(Into::into);
    v1::Assign { task, instance_sha256, plan, finalists, cutoff, best_cost, target, microseconds_left }
}

/// Translates a chunk from `tspfarm.v1`, telling its kind by its plan, its id and what `finalists` holds.
fn assign_from_v1(mut assign: v1::Assign) -> v2::Assign {
    let (branch, unpacked) = (assign.take_branch(), Plan::try_from(assign.plan.unwrap_or_default()).ok());
    let v1::Assign {
        task, instance_sha256, mut finalists, cutoff, best_cost, target, microseconds_left, ..
    } = assign;
    let is_finish = matches!(task.and_then(|task| task.part), Some(v1::task::Part::Finish(_)));
    let plan = unpacked.as_ref().map(Into::into);
    let input = match (branch, finalists.len()) {
        _ if unpacked.is_some_and(|plan| plan.method == Method::Batch) => {
            Input::Problems(v2::ProblemsTask {})
        }
        _ if is_finish => Input::Finish(v2::FinishTask { plan, finalists }),
        (Some(branch), _) => {
            Input::Subtree(v2::SubtreeTask { branch: Some((&branch).into()), best: finalists.pop() })
        }
        (None, 0) => Input::Restarts(v2::RestartsTask { plan, cutoff }),
        (None, 1) => Input::Improve(v2::ImproveTask { plan, start: finalists.pop(), threads: 1 }),
        (None, _) => Input::Merge(v2::MergeTask { plan, tours: finalists, threads: 1 }),
    };
    let subject = Some(v2::Subject { instance_sha256, best_cost, target });
    v2::Assign { chunk: task.as_ref().map(twin), microseconds_left, subject, input: Some(input) }
}

/// Translates a report to `tspfarm.v1`, where the result of any numbered task must look like that of restarts.
fn report_to_v1(report: v2::Report) -> v1::Report {
    let v2::Report { chunk, ending, failure, done, busy_microseconds, tries, conversions, facts, result } =
        report;
    let (number, count) =
        (done.first().map(|done| done.first), done.iter().map(|done| done.count).sum::<u32>());
    let task = chunk.as_ref().map(twin);
    let mut old = v1::Report { task, ending, failure, done, busy_microseconds, facts, ..Default::default() };
    (old.other_tries, old.other_conversions) = (tries, conversions);
    // Every number that is done had to be in a tally of restarts.
    let tally = |best_cost| v1::Tally {
        tries,
        conversions,
        best_cost,
        best_hits: count.into(),
        shift: 0,
        counts: vec![count],
    };
    let single = match result {
        Some(Found::Restarts(result)) => {
            return v1::Report { tally: result.tally, best: result.best, other: result.halted, ..old };
        }
        Some(Found::Tour(tour)) => Some(tour),
        Some(Found::Subtree(v2::SubtreeResult { best, fingerprint, open })) => {
            let branches = open.into_iter().map(Into::into).collect();
            old.other
                .extend(fingerprint.map(|fingerprint| v1::Tour::from(&Remains { fingerprint, branches })));
            best
        }
        None => None,
    };
    let Some(restart) = number else { return v1::Report { other: single.into_iter().collect(), ..old } };
    let tally = Some(tally(single.as_ref().map_or(0, |tour| tour.cost)));
    let best = single.into_iter().map(|tour| v1::Tour { restart, ..tour }).collect();
    v1::Report { tally, best, other_tries: 0, other_conversions: 0, ..old }
}

/// Translates a report from `tspfarm.v1`, reading its result as that of `task`. With no `task`, the report is no longer
/// wanted, and its result is dropped.
fn report_from_v1(mut old: v1::Report, task: Option<&Task>) -> v2::Report {
    let (mut tries, mut conversions) = (old.other_tries, old.other_conversions);
    let mut single = |old: &mut v1::Report| {
        let tally = old.tally.take().unwrap_or_default();
        (tries, conversions) =
            (tries.saturating_add(tally.tries), conversions.saturating_add(tally.conversions));
        old.best.pop().or(old.other.pop())
    };
    let result = match task {
        None | Some(Task::Problems) => None,
        Some(Task::Restarts(_)) => {
            let (best, halted) = (std::mem::take(&mut old.best), std::mem::take(&mut old.other));
            Some(Found::Restarts(v2::RestartsResult { tally: old.tally.take(), best, halted }))
        }
        Some(Task::Finish(_) | Task::Improve(_) | Task::Merge(_)) => single(&mut old).map(Found::Tour),
        Some(Task::Subtree(_)) => {
            // Malformed remains are left out, and the report then fails its check.
            let remains = old.take_remains().ok().flatten();
            let fingerprint = remains.as_ref().map(|remains| remains.fingerprint);
            let open = remains.iter().flat_map(|remains| &remains.branches).map(Into::into).collect();
            single(&mut old)
                .map(|best| Found::Subtree(v2::SubtreeResult { best: Some(best), fingerprint, open }))
        }
    };
    let v1::Report { task, ending, failure, done, busy_microseconds, facts, .. } = old;
    let chunk = task.as_ref().map(twin);
    v2::Report { chunk, ending, failure, done, busy_microseconds, tries, conversions, facts, result }
}
