//! The HTTP side, without a browser. `coordinator/page/test_page.py` drives the page itself.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use crate::harness::{Farm, Sandbox};

fn farm(flags: &str) -> (Farm, String) {
    let sandbox = Sandbox::new();
    sandbox.write("client", "secret\n");
    sandbox.write("worker", "lesser\n");
    let farm = Farm::with(sandbox, &format!("--http 127.0.0.1:0 {flags}"));
    let address = dashboard(&farm);
    (farm, address)
}

/// Its address.
pub(crate) fn dashboard(farm: &Farm) -> String {
    let log = farm.coordinator.as_ref().unwrap().stderr();
    log.split("dashboard url=").nth(1).unwrap().lines().next().unwrap().rsplit('/').next().unwrap().into()
}

pub(crate) fn metrics(farm: &Farm) -> String {
    ask(&dashboard(farm), "GET /metrics", "Host: localhost").1
}

/// The status and the whole response.
fn ask(address: &str, request: &str, header: &str) -> (u16, String) {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), Vec::new());
    write!(stream, "{request} HTTP/1.1\r\n{header}\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_end(&mut response).unwrap();
    let response = String::from_utf8_lossy(&response).to_string();
    (response[9..12].parse().unwrap(), response)
}

#[test]
fn every_route_needs_the_token_and_a_workers_opens_only_the_metrics() {
    let (farm, address) = farm("--token-file client --worker-token-file worker");
    farm.run("submit random:50:1 --detach --token-file client").succeeds();
    for path in [
        "/",
        "/app.js",
        "/page/farm",
        "/page/jobs/1",
        "/page/jobs/1/order",
        "/page/jobs/1/tour.svg",
        "/metrics",
    ] {
        let status = |credential: &str| {
            ask(&address, &format!("GET {path}"), &format!("Authorization: {credential}")).0
        };
        // "any:secret" and "any:wrong".
        let statuses = [
            "Bearer secret",
            "Basic YW55OnNlY3JldA==",
            "Basic YW55Ondyb25n",
            "Bearer wrong",
            "",
            "Bearer lesser",
        ]
        .map(status);
        assert_eq!(statuses, [200, 200, 401, 401, 401, if path == "/metrics" { 200 } else { 401 }], "{path}");
    }
    assert_eq!(ask(&address, "DELETE /page/jobs/1", "Authorization: Bearer secret").0, 405);
}

#[test]
fn metrics_follow_the_backlog_and_only_localhost_is_answered_without_a_token() {
    let (farm, address) = farm("");
    let metrics = || metrics(&farm);
    farm.run("submit random:50:1 --detach").succeeds();
    assert!(metrics().contains("\ntspfarm_backlog_restarts 100\n"));
    let _worker = farm.worker();
    farm.run("job result 1").succeeds();
    for line in
        ["backlog_seconds 0", "restarts_total 100", "tries_total 750000", "workers 1", "lost_leases_total 0"]
    {
        assert!(metrics().contains(&format!("\ntspfarm_{line}\n")), "{line}");
    }
    assert_eq!(ask(&address, "GET /", "Host: rebound.example").0, 403);
    let status = farm.run("job status 1").succeeds();
    assert!(
        status.contains("Expected best")
            && status.contains("of 10 restarts (+")
            && status.contains("Best found")
    );
}

#[test]
fn a_loopback_address_in_the_notation_of_ipv6_answers_only_to_localhost_too() {
    let farm = Farm::with(Sandbox::new(), "--http [::ffff:127.0.0.1]:0");
    let port = dashboard(&farm).rsplit(':').next().unwrap().to_string();
    let status = |host: &str| ask(&format!("127.0.0.1:{port}"), "GET /", &format!("Host: {host}:{port}")).0;
    assert_eq!(["localhost", "[::ffff:127.0.0.1]", "rebound.example"].map(status), [200, 200, 403]);
}

#[test]
fn the_backlog_of_a_job_is_bounded_by_its_time_limit() {
    for method in ["hars", "auto"] {
        let (farm, _) = farm("");
        farm.json(&format!("submit random:2000:1 --method {method} --time-limit 1h --detach"));
        let metrics = metrics(&farm);
        let backlog = metrics.lines().find_map(|line| line.strip_prefix("tspfarm_backlog_seconds "));
        assert!((3000.0..=3600.0).contains(&backlog.unwrap().parse().unwrap()), "{backlog:?}");
    }
}
