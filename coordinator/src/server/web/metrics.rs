//! `/metrics`, for Prometheus. No label names a job or a worker, so the number of series is fixed.

use axum::{
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
};
use prometheus::{Counter, Gauge, Registry, TEXT_FORMAT, TextEncoder};

use crate::Coordinator;

pub(super) async fn scrape(State(coordinator): State<Coordinator>) -> Result<impl IntoResponse, StatusCode> {
    Ok(([(CONTENT_TYPE, TEXT_FORMAT)], render(&coordinator).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?))
}

/// The current value of every metric, in Prometheus's text format.
fn render(coordinator: &Coordinator) -> prometheus::Result<String> {
    let (counters, load) = coordinator.look(|scheduler, now| (scheduler.counters(), scheduler.load(now)));
    let store = coordinator.store_health();
    let registry = Registry::new_custom(Some("tspfarm".into()), None)?;
    for (name, help, value) in [
        ("restarts_total", "Restarts completed.", counters.restarts),
        ("tries_total", "Moves evaluated in completed restarts.", counters.tries),
        ("chunks_total", "Reports that brought completed restarts.", counters.chunks),
        (
            "lost_leases_total",
            "Tasks taken back from workers that vanished or fell silent.",
            counters.lost_leases,
        ),
        ("rejected_reports_total", "Reports that were false or malformed.", counters.rejected_reports),
    ] {
        let counter = Counter::new(name, help)?;
        counter.inc_by(value as f64);
        registry.register(Box::new(counter))?;
    }
    for (name, help, value) in [
        ("jobs", "Unfinished jobs.", load.jobs as f64),
        ("backlog_restarts", "Restarts that unfinished jobs may still run.", load.restarts as f64),
        (
            "backlog_seconds",
            "Estimated thread time that unfinished jobs can still use; above 0 if there is any.",
            load.seconds,
        ),
        ("workers", "Connected workers.", load.workers as f64),
        ("idle_workers", "Connected workers with a thread to spare.", load.idle_workers as f64),
        ("worker_threads", "Threads of the connected workers.", load.threads as f64),
        ("store_failing", "1 while writes to the store fail.", u8::from(*store.is_failing.borrow()).into()),
    ] {
        let gauge = Gauge::new(name, help)?;
        gauge.set(value);
        registry.register(Box::new(gauge))?;
    }
    registry.register(Box::new(store.write_seconds.clone()))?;
    registry.register(Box::new(store.failed_saves.clone()))?;
    registry.register(Box::new(store.damaged_jobs.clone()))?;
    TextEncoder::new().encode_to_string(&registry.gather())
}
