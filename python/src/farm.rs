//! The native side of a farm's client. The Python code makes a new connection for each operation, so none is shared
//! between threads or processes.

use std::{
    path::PathBuf,
    pin::pin,
    time::{Duration, Instant},
};

use pyo3::{
    create_exception,
    exceptions::{PyRuntimeError, PyValueError},
    prelude::*,
    types::{PyDict, PyIterator},
};
use tokio::{runtime::Runtime, sync::watch, time};
use tonic::Code;
use tspfarm_client::{Access, ClientError, internal::Client};
use tspfarm_proto::internal::v1;

use crate::{
    LOOK_INTERVAL, detached,
    instance::{Answer, Instance, allowed_lateness, answer_of, problem_of},
    options::Options,
};

create_exception!(
    tspfarm,
    FarmError,
    PyRuntimeError,
    "The coordinator cannot be reached or has refused, or a job has failed."
);

/// How long to wait for the coordinator to cancel a batch whose upload has failed.
const CANCEL_TIME: Duration = Duration::from_secs(3);

/// The answer to one problem of a batch, with its instance if that could be read.
type Answered = (Option<Instance>, Answer);

/// Turns a client's error into a `ValueError` if the caller's arguments are at fault, and otherwise a `FarmError`.
fn raise(error: ClientError) -> PyErr {
    let is_callers = match &error {
        ClientError::Refused(status) => matches!(status.code(), Code::InvalidArgument | Code::NotFound),
        other => matches!(
            other,
            ClientError::Credentials { .. } | ClientError::NoAuthority | ClientError::Remote(_)
        ),
    };
    if is_callers { PyValueError::new_err(error.to_string()) } else { FarmError::new_err(error.to_string()) }
}

/// A snapshot of a job on a farm, as the coordinator last reported it.
#[pyclass(frozen, module = "tspfarm._native")]
pub(crate) struct Job(v1::Job);

#[pymethods]
impl Job {
    fn id(&self) -> u64 {
        self.0.id
    }

    fn name(&self) -> &str {
        &self.0.instance
    }

    fn state(&self) -> String {
        self.0.state_name()
    }

    fn is_batch(&self) -> bool {
        self.0.is_batch()
    }

    fn error(&self) -> &str {
        &self.0.error
    }

    fn length(&self) -> Option<f64> {
        self.0.length
    }

    fn lower_bound(&self) -> Option<f64> {
        self.0.lower_bound
    }

    /// The number of restarts that are done, or for a batch the number of instances.
    fn done(&self) -> u32 {
        self.0.restarts
    }

    /// The job's budget of restarts, or a batch's number of instances. It is `None` if only time limits the job.
    fn total(&self) -> Option<u32> {
        self.0.fixed_budget()
    }

    fn seconds(&self) -> f64 {
        self.0.seconds
    }

    /// The number of connected workers that can run the job.
    fn workers(&self) -> u32 {
        self.0.workers
    }
}

/// A client of one coordinator, whose calls block until they have their answer.
#[pyclass(module = "tspfarm._native")]
pub(crate) struct Connection {
    client: Client,
    waiter: Waiter,
}

/// Runs the client's async calls to completion for Python, in a way that Ctrl-C can interrupt.
struct Waiter {
    /// The runtime that drives the calls. It is `None` only while the waiter is being dropped.
    runtime: Option<Runtime>,
    /// The id of the process that made the runtime, which a forked child must not use.
    process: u32,
}

impl Waiter {
    /// Runs a call to its end with the GIL released. Between waits it runs Python's signal handlers and `tick`, and
    /// gives up if either raises.
    fn wait<T: Send>(
        &self,
        py: Python,
        call: impl Future<Output = Result<T, ClientError>> + Send,
        mut tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<T> {
        let runtime = self.runtime.as_ref().filter(|_| self.process == std::process::id());
        let (runtime, mut call) =
            (runtime.ok_or_else(|| FarmError::new_err("the connection is another process's"))?, pin!(call));
        loop {
            match detached(py, || runtime.block_on(async { time::timeout(LOOK_INTERVAL, &mut call).await }))?
            {
                Ok(result) => return result.map_err(raise),
                Err(_) => py.check_signals().and_then(|()| tick())?,
            }
        }
    }

    /// Runs a call to its end as [`Self::wait`] does, with nothing to do between waits.
    fn call<T: Send>(
        &self,
        py: Python,
        call: impl Future<Output = Result<T, ClientError>> + Send,
    ) -> PyResult<T> {
        self.wait(py, call, || Ok(()))
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        // A forked child leaks the runtime: to shut it down would take the parent's sockets out of their poller.
        let end =
            if self.process == std::process::id() { Runtime::shutdown_background } else { std::mem::forget };
        self.runtime.take().into_iter().for_each(end);
    }
}

#[pymethods]
impl Connection {
    /// Makes a client from a dictionary of the coordinator's address, the credentials and the reconnect timeout.
    #[new]
    fn new(given: &Bound<PyDict>) -> PyResult<Self> {
        let text = |key: &str| given.as_any().get_item(key)?.extract::<Option<String>>();
        let path = |key: &str| Ok::<_, PyErr>(text(key)?.map(PathBuf::from));
        let mut access = Access::default();
        (access.address, access.address_file) = (text("coordinator")?, path("address_file")?);
        (access.credentials, access.token_file) = (path("credentials")?, path("token_file")?);
        (access.tls_ca, access.tls_name) = (path("tls_ca")?, text("tls_name")?);
        (access.tls_cert, access.tls_key) = (path("tls_cert")?, path("tls_key")?);
        let seconds: Option<f64> = given.as_any().get_item("reconnect_timeout")?.extract()?;
        access.reconnect_timeout =
            seconds.map(Duration::try_from_secs_f64).transpose().map_err(crate::bad_value)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok(Self {
            client: Client::new(&access).map_err(raise)?,
            waiter: Waiter { runtime: Some(runtime), process: std::process::id() },
        })
    }

    fn submit(
        &mut self,
        py: Python,
        instance: &Instance,
        options: &Options,
        request_id: Option<String>,
    ) -> PyResult<Job> {
        self.waiter
            .call(py, self.client.submit_as(&instance.0, &options.0, request_id, Instant::now()))
            .map(Job)
    }

    /// Uploads a batch as a new job. If the upload fails it cancels the job, unless a `request_id` lets a later call
    /// resume it.
    fn submit_batch(
        &mut self,
        problems: Bound<PyIterator>,
        name: &str,
        options: &Options,
        request_id: Option<String>,
    ) -> PyResult<Job> {
        let (Self { client, waiter }, py, may_resume) = (self, problems.py(), request_id.is_some());
        let mut upload = waiter.call(py, client.open_batch(name, &options.0, request_id))?;
        let send = || {
            for item in problems {
                if upload.push(&problem_of(&item?)) {
                    waiter.call(py, client.send(&mut upload, false))?;
                }
            }
            waiter.call(py, client.send(&mut upload, true))
        };
        let sent = send();
        if sent.is_err() && !may_resume {
            _ = waiter
                .call(py, async { Ok(time::timeout(CANCEL_TIME, client.cancel(upload.job().id)).await) });
        }
        sent.map(|()| Job(upload.job().clone()))
    }

    fn job(&mut self, py: Python, id: u64) -> PyResult<Job> {
        self.waiter.call(py, self.client.job(id)).map(Job)
    }

    fn jobs(&mut self, py: Python) -> PyResult<Vec<Job>> {
        Ok(self.waiter.call(py, self.client.jobs())?.into_iter().map(Job).collect())
    }

    /// Waits for a job to end, and returns its last state. Meanwhile it calls `look` with the job's latest states.
    fn watch(&mut self, job: &Job, look: &Bound<PyAny>) -> PyResult<Job> {
        let latest = watch::Sender::new(None);
        let watching = self.client.watch(&job.0, |job| drop(latest.send_replace(Some(job.clone()))));
        let tick = || latest.send_replace(None).map_or(Ok(()), |job| look.call1((Job(job),)).map(drop));
        self.waiter.wait(look.py(), watching, tick).map(Job)
    }

    /// Fetches a job's best tour so far, and checks it against the `instance`.
    fn answer(&mut self, py: Python, id: u64, instance: &Instance) -> PyResult<Answer> {
        let (job, tour) = self.waiter.call(py, self.client.tour(id))?;
        let is_late = allowed_lateness(&instance.0, &tour).is_some();
        let error = match job.length {
            _ if job.is_unserved() => {
                return Err(FarmError::new_err(format!("no worker got to job {id} within its time limit")));
            }
            None if job.error.is_empty() => "no tour without a forbidden edge was found in that time".into(),
            None => job.error.clone(),
            Some(_) if is_late => String::new(),
            Some(_) => {
                let flaw = tspfarm_core::Tour::new(&instance.0, tour.clone())
                    .ok()
                    .and_then(|tour| instance.0.flaw_in(tour.order()));
                flaw.map(|flaw| format!("the best route found {flaw}")).unwrap_or_default()
            }
        };
        let (length, method) = (job.length.unwrap_or_default(), job.method_name().into());
        let v1::Job { lower_bound, stop_reason, restarts, seconds, .. } = job;
        let (problem, answer) = (
            Ok(instance.0.clone()),
            v1::Answer { error, tour, length, lower_bound, stop_reason, method, restarts, seconds },
        );
        if !is_late {
            answer.check(&problem).map_err(|error| FarmError::new_err(format!("job {id}: {error}")))?;
        }
        Ok(answer_of(py, &problem, answer))
    }

    fn instance(&mut self, py: Python, id: u64) -> PyResult<Instance> {
        self.waiter.call(py, self.client.instance(id)).map(Into::into)
    }

    /// Fetches a batch job's current state, and its next answers from the index `first` on.
    fn answers(&mut self, py: Python, job: &Job, first: u32) -> PyResult<(Job, Vec<Answered>)> {
        let (job, answers) = self.waiter.call(py, self.client.answers(&job.0, first))?;
        let pair = |(problem, answer)| {
            let answer = answer_of(py, &problem, answer);
            (problem.ok().map(|instance| Instance(instance, Default::default())), answer)
        };
        Ok((Job(job), answers.into_iter().map(pair).collect()))
    }

    fn stop(&mut self, py: Python, id: u64) -> PyResult<Job> {
        self.waiter.call(py, self.client.stop(id)).map(Job)
    }

    fn cancel(&mut self, py: Python, id: u64) -> PyResult<Job> {
        self.waiter.call(py, self.client.cancel(id)).map(Job)
    }

    fn delete(&mut self, py: Python, id: u64) -> PyResult<u64> {
        self.waiter.call(py, self.client.delete(id))
    }
}
