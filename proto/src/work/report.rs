//! A chunk's output, to and from a [`Report`](v2::Report). All of a report is checked before any of it is believed.

use std::{ops::Range, time::Duration};

use tspfarm_core::{
    Instance, Tally,
    internal::{FINISH, Found, Output, Remains, Restarted, Restarts, Task},
};

use super::Part;
use crate::{
    Invalid,
    v1::{self, Ending},
    v2,
    v2::report::Result as Message,
};

/// The longest time that a report is believed to have taken: 35 years, which keeps sums of times from overflowing.
const MOST_MICROSECONDS: u64 = 1 << 50;

impl v2::Report {
    /// The report of an output. The tours of restarts that cost more than the `cutoff` are left out.
    pub fn new(id: v2::ChunkId, ending: Ending, output: &Output, cutoff: Option<i64>) -> Self {
        let result = output.found.as_ref().map(|found| match found {
            Found::Restarts(Restarted { tally, best, halted }) => {
                let wanted =
                    best.entries().iter().filter(|entry| cutoff.is_none_or(|most| entry.tour.cost() <= most));
                Message::Restarts(v2::RestartsResult {
                    tally: Some(tally.into()),
                    best: wanted.map(Into::into).collect(),
                    halted: halted.entries().iter().map(Into::into).collect(),
                })
            }
            Found::Tour(tour) => Message::Tour(tour.into()),
            Found::Subtree { best, remains } => Message::Subtree(v2::SubtreeResult {
                best: Some(best.into()),
                fingerprint: remains.as_ref().map(|remains| remains.fingerprint),
                open: remains.iter().flat_map(|remains| &remains.branches).map(Into::into).collect(),
            }),
        });
        Self {
            chunk: Some(id),
            ending: ending.into(),
            done: output.done.iter().filter(|done| done.start != FINISH).cloned().map(Into::into).collect(),
            busy_microseconds: output.busy.as_micros() as u64,
            tries: output.tries,
            conversions: output.conversions,
            result,
            ..Self::default()
        }
    }

    /// Checks a report against the `task` and the `part` of the job that it is on, and converts it to that task's
    /// output.
    pub fn check(self, task: &Task, part: Part) -> Result<Output, Invalid> {
        let (ending, numbers) = (self.ending(), part.numbers());
        let mut output = Output {
            done: self.done.into_iter().map(Range::try_from).collect::<Result<_, _>>()?,
            busy: Duration::from_micros(self.busy_microseconds.clamp(1, MOST_MICROSECONDS)),
            tries: self.tries,
            conversions: self.conversions,
            found: None,
        };
        let is_inside = |done: &Range<u64>| numbers.start <= done.start && done.end <= numbers.end;
        require(output.done.iter().all(is_inside), "a restart outside the task")?;
        if ending == Ending::Complete && numbers.start == FINISH {
            output.done.insert(numbers.clone());
        }
        let is_whole = output.done.gaps(&numbers).next().is_none();
        require(
            ending != Ending::Unspecified && (ending != Ending::Complete || is_whole),
            "the report's ending",
        )?;
        let tour = |tour: v1::Tour, instance: &Instance| Ok::<_, Invalid>(tour.check(instance)?.tour);
        output.found = match (task, self.result) {
            (Task::Problems, None) => None,
            (_, None) if output.done.is_empty() => None,
            (Task::Restarts(task), Some(Message::Restarts(result))) => {
                Some(check_restarts(result, task, &output)?)
            }
            (Task::Finish(_) | Task::Improve(_) | Task::Merge(_), Some(Message::Tour(found))) => {
                task.search().map(|task| tour(found, &task.subject().instance)).transpose()?.map(Found::Tour)
            }
            (Task::Subtree(task), Some(Message::Subtree(result)))
                if result.fingerprint.is_some() == is_whole =>
            {
                let branches = result.open.into_iter().map(Into::into).collect();
                let remains = result.fingerprint.map(|fingerprint| Remains { fingerprint, branches });
                Some(Found::Subtree {
                    best: tour(result.best.unwrap_or_default(), &task.subject.instance)?,
                    remains,
                })
            }
            _ => return Err(Invalid::Field("the kind of result")),
        };
        Ok(output)
    }

    /// The number of cities in all the report's tours, which is a measure of its size.
    pub fn cities(&self) -> usize {
        let (several, single) = match &self.result {
            Some(Message::Restarts(result)) => ([&result.best[..], &result.halted], None),
            Some(Message::Tour(tour)) => (Default::default(), Some(tour)),
            Some(Message::Subtree(result)) => (Default::default(), result.best.as_ref()),
            None => Default::default(),
        };
        several.into_iter().flatten().chain(single).map(|tour| tour.cities.len()).sum()
    }
}

/// Checks the tours of reported restarts, and that they and the tally agree with the numbers that `output` has done.
fn check_restarts(result: v2::RestartsResult, task: &Restarts, output: &Output) -> Result<Found, Invalid> {
    let (instance, tally) = (&task.subject.instance, Tally::try_from(result.tally.unwrap_or_default())?);
    let (most, least) = (task.plan.finalists(instance), tally.best().map(|(cost, _)| cost));
    require(tally.restarts() == output.count(), "the tally's count")?;
    require(result.best.len() <= most && result.halted.len() <= most, "the number of tours")?;
    require(
        result.best.iter().all(|tour| output.done.contains(&tour.restart.into())),
        "a tour's restart number",
    )?;
    require(result.best.first().is_none_or(|first| Some(first.cost) == least), "the tally's best cost")?;
    let mut restarts = Restarted { tally, ..Restarted::new(most) };
    for (ranking, tours) in [(&mut restarts.best, result.best), (&mut restarts.halted, result.halted)] {
        for tour in tours {
            ranking.offer(tour.check(instance)?);
        }
    }
    Ok(Found::Restarts(restarts))
}

fn require(holds: bool, what: &'static str) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::Field(what)) }
}
