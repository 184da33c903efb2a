//! A task's input, to and from an [`Assign`](v2::Assign).

use std::sync::Arc;

use tspfarm_core::{
    Instance, Plan, Tour,
    internal::{Finish, Improve, Merge, Restarts, Subject, Subtree, Task},
};

use crate::{Invalid, pieces::Digest, v1, v2, v2::assign::Input};

impl v2::Assign {
    /// The message for a chunk, with no time limit. `digest_of` gives the hash by which a worker fetches its instance.
    pub fn new(id: v2::ChunkId, task: &Task, digest_of: impl FnOnce(&Subject) -> Digest) -> Self {
        let plan = |plan: &Plan| Some(plan.into());
        let input = match task {
            Task::Restarts(task) => {
                Input::Restarts(v2::RestartsTask { plan: plan(&task.plan), cutoff: task.cutoff })
            }
            Task::Finish(task) => Input::Finish(v2::FinishTask {
                plan: plan(&task.plan),
                finalists: task.finalists.iter().map(Into::into).collect(),
            }),
            Task::Improve(task) => Input::Improve(v2::ImproveTask {
                plan: plan(&task.plan),
                start: task.start.as_ref().map(Into::into),
                threads: task.threads,
            }),
            Task::Merge(task) => Input::Merge(v2::MergeTask {
                plan: plan(&task.plan),
                tours: task.tours.iter().map(Into::into).collect(),
                threads: task.threads,
            }),
            Task::Subtree(task) => Input::Subtree(v2::SubtreeTask {
                branch: Some((&task.branch).into()),
                best: Some((&task.best).into()),
            }),
            Task::Problems => Input::Problems(v2::ProblemsTask {}),
        };
        let subject = task.search().map(|task| task.subject()).map(|subject| v2::Subject {
            instance_sha256: digest_of(subject).0.into(),
            best_cost: subject.best_cost,
            target: subject.target,
        });
        Self { chunk: Some(id), microseconds_left: None, subject, input: Some(input) }
    }

    /// Checks this message and converts it to a task. `instance` must be the one whose hash the message gives.
    pub fn into_task(self, instance: Arc<Instance>) -> Result<Task, Invalid> {
        let v2::Subject { best_cost, target, .. } = self.subject.unwrap_or_default();
        let subject = Subject { instance: instance.clone(), region: None, best_cost, target };
        let plan = |plan: Option<v2::Plan>| Plan::try_from(plan.unwrap_or_default());
        let tour = |tour: v1::Tour| Ok::<Tour, Invalid>(tour.check(&instance)?.tour);
        Ok(match self.input.ok_or(Invalid::Unknown("the kind of task"))? {
            Input::Restarts(task) => {
                Task::Restarts(Restarts { subject, plan: plan(task.plan)?, cutoff: task.cutoff })
            }
            Input::Finish(task) => {
                let finalists = task.finalists.into_iter().map(|tour| tour.check(&instance));
                Task::Finish(Finish {
                    subject,
                    plan: plan(task.plan)?,
                    finalists: finalists.collect::<Result<_, _>>()?,
                })
            }
            Input::Improve(task) => Task::Improve(Improve {
                subject,
                plan: plan(task.plan)?,
                start: task.start.map(tour).transpose()?,
                threads: task.threads,
            }),
            Input::Merge(task) => {
                let tours = task.tours.into_iter().map(tour).collect::<Result<_, _>>()?;
                Task::Merge(Merge { subject, plan: plan(task.plan)?, tours, threads: task.threads })
            }
            Input::Subtree(task) => {
                let branch = task.branch.ok_or(Invalid::Missing("the branch"))?.into();
                Task::Subtree(Subtree { subject, branch, best: tour(task.best.unwrap_or_default())? })
            }
            Input::Problems(_) => Task::Problems,
        })
    }
}
