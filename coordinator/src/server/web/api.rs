//! The HTTP routes from which the dashboard's scripts fetch jobs, workers and tours. They change with the dashboard, so
//! other programs should use gRPC.

use axum::{
    Json, Router,
    extract::{Path, State},
    http::{StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};
use serde_json::{Value, json};
use tspfarm_core::Instance;
use tspfarm_formats::{OutputFormat, internal::Itinerary, page_coordinates};
use tspfarm_proto::internal::v1;

use crate::{Coordinator, JobError};

/// The dashboard lists this many of the newest jobs.
const SHOWN_JOBS: u32 = 100;
/// The dashboard lists at most this many workers.
const SHOWN_WORKERS: usize = 200;
/// The extensions of the downloads that the dashboard offers for a tour, where their format suits its instance.
const EXTENSIONS: [&str; 9] = ["tour", "json", "csv", "xlsx", "html", "geojson", "gpx", "kml", "svg"];

pub(super) fn routes() -> Router<Coordinator> {
    Router::new()
        .route("/page/farm", get(farm))
        .route("/page/jobs/{id}", get(job))
        .route("/page/jobs/{id}/{file}", get(file))
}

/// A job's error as an HTTP response.
struct Refusal(JobError);

impl From<JobError> for Refusal {
    fn from(error: JobError) -> Self {
        Self(error)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let is_absent = matches!(self.0, JobError::NotFound(_) | JobError::NoJobs | JobError::Batch(_));
        (
            if is_absent { StatusCode::NOT_FOUND } else { StatusCode::INTERNAL_SERVER_ERROR },
            self.0.to_string(),
        )
            .into_response()
    }
}

/// Serves the overview as JSON: the newest jobs, and the workers.
async fn farm(State(coordinator): State<Coordinator>) -> Result<Json<Value>, Refusal> {
    let (jobs, workers) = (coordinator.jobs(0, SHOWN_JOBS).await?, coordinator.workers());
    let worker = |worker: &v1::Worker| {
        let v1::Worker { name, threads, kernel, jobs, restarts, tries_per_second, .. } = worker;
        json!({ "name": name, "threads": threads, "kernel": kernel, "jobs": jobs, "restarts": restarts, "speed": tries_per_second })
    };
    Ok(Json(json!({
        "jobs": jobs.iter().map(describe).collect::<Value>(),
        "workers": workers.iter().take(SHOWN_WORKERS).map(worker).collect::<Value>(),
        "workerCount": workers.len(),
        "threads": workers.iter().map(|worker| u64::from(worker.threads)).sum::<u64>(),
    })))
}

/// Serves one job's status as JSON.
async fn job(State(coordinator): State<Coordinator>, Path(id): Path<u64>) -> Result<Json<Value>, Refusal> {
    Ok(Json(describe(&coordinator.status(id).await?)))
}

/// A job's status as the JSON that the page's scripts read.
fn describe(job: &v1::Job) -> Value {
    json!({
        "id": job.id,
        "name": job.instance,
        "cities": job.cities,
        "method": job.method_name(),
        "state": job.state_name(),
        "reason": job.stop_reason_name(),
        "error": job.error,
        "submitted": job.submitted_at,
        "progress": job.share_done(),
        "restarts": job.restarts,
        "round": job.round(),
        "work": job.round_work.map(|work| json!({ "restarts": work.restarts, "merges": work.merges, "isMerging": work.is_merging })),
        "budget": job.fixed_budget(),
        "rate": job.restarts_per_second,
        "seconds": job.seconds,
        "secondsLeft": job.seconds_left,
        "length": job.length,
        "unit": job.unit,
        "bound": job.lower_bound,
        "hits": job.best_restart_hits,
        "history": job.history.iter().map(|point| [point.seconds, point.length]).collect::<Vec<_>>(),
        "bins": job.distribution.iter().map(|bin| [bin.low, bin.high, bin.restarts.into()]).collect::<Vec<_>>(),
        "expected": job.expected_best.iter().map(|point| [point.restarts.into(), point.length]).collect::<Vec<_>>(),
    })
}

/// Serves one file of a job. `about`, `points` and `order` are for drawing its tour, the last two as little-endian
/// numbers, and `schedule` has a route's times. Any other name is a download of the tour, in the format of its
/// extension.
async fn file(
    State(coordinator): State<Coordinator>,
    Path((id, name)): Path<(u64, String)>,
) -> Result<Response, Refusal> {
    let (job, instance, order) = coordinator.best_tour(id).await?;
    let make = move || match name.as_str() {
        "about" => {
            let downloads: Vec<_> = EXTENSIONS
                .into_iter()
                .filter(|extension| format(&format!("tour.{extension}"), &instance).is_some())
                .collect();
            Some(Json(json!({ "open": instance.rules().open, "timed": instance.timing().is_some(), "downloads": downloads })).into_response())
        }
        "schedule" => {
            let itinerary =
                (instance.timing().is_some() && !order.is_empty()).then(|| Itinerary::new(&instance, &order));
            Some(
                Json(itinerary.map(|it| json!({ "totals": it.totals(), "stops": it.stops() })))
                    .into_response(),
            )
        }
        "points" => {
            let coordinates = page_coordinates(&instance).unwrap_or_default().into_iter().flatten();
            Some(
                coordinates
                    .flat_map(|value| (value as f32).to_le_bytes())
                    .collect::<Vec<u8>>()
                    .into_response(),
            )
        }
        "order" => {
            Some(order.iter().flat_map(|city| city.to_le_bytes()).collect::<Vec<u8>>().into_response())
        }
        _ => {
            let format = format(&name, &instance).filter(|_| !order.is_empty())?;
            let mut bytes = Vec::new();
            format.write(&instance, &order, &job.result().fields(), &mut bytes).ok()?;
            Some(([(header::CONTENT_DISPOSITION, "attachment")], bytes).into_response())
        }
    };
    let response = tokio::task::spawn_blocking(make).await.map_err(|_| JobError::ShuttingDown)?;
    Ok(response.unwrap_or_else(|| StatusCode::NOT_FOUND.into_response()))
}

/// The output format that a file name's extension asks for, if it can hold a tour of this instance.
fn format(name: &str, instance: &Instance) -> Option<OutputFormat> {
    OutputFormat::of_path(name.as_ref()).ok().filter(|format| format.check(instance).is_ok())
}
