//! What the clients' API gained after release 0.2, as a gRPC client sees it.

use tonic::{Code, Status};
use tspfarm_link::{Channel, Remote};
use tspfarm_proto::internal::v1::{self, JobKind, job_service_client::JobServiceClient};

use crate::harness::{Farm, Sandbox};

async fn client(farm: &Farm) -> JobServiceClient<Channel> {
    JobServiceClient::new(Remote::new(&farm.url(), None, None).unwrap().connect().await.unwrap())
}

/// Submits a square whose corners are in a `Constrained`, with no handshake.
async fn submit_square(farm: &Farm, constraints: Vec<v1::Constraint>) -> Result<(), Status> {
    let (x, y) = (vec![0.0, 1.0, 0.0, 1.0], vec![0.0, 1.0, 1.0, 0.0]);
    let costs = Some(v1::constrained::Costs::Points(v1::Points { x, y, ..Default::default() }));
    let costs = Some(v1::instance::Costs::Constrained(v1::Constrained { costs, constraints }));
    let instance = Some(v1::Instance { costs, ..Default::default() });
    client(farm).await.submit_job(v1::SubmitJobRequest { instance, ..Default::default() }).await.map(drop)
}

#[tokio::test]
async fn a_constraint_of_an_unknown_kind_makes_no_job() {
    let farm = Farm::new();
    let refusal = submit_square(&farm, vec![v1::Constraint::default()]).await.unwrap_err();
    assert!(refusal.code() == Code::InvalidArgument && refusal.message().contains("upgrade"), "{refusal}");
    submit_square(&farm, Vec::new()).await.unwrap();
    let _worker = farm.worker();
    assert_eq!(farm.json("job result 1")["length"], 4.0);
}

async fn assert_refuses_constraints(release: &str) {
    let farm = Farm::with(Sandbox::new(), release);
    let refusal = submit_square(&farm, vec![v1::Constraint::default()]).await.unwrap_err();
    assert!(refusal.code() == Code::InvalidArgument && refusal.message().contains("missing"), "{refusal}");
}

#[tokio::test]
#[ignore = "needs the programs of earlier releases"]
async fn the_first_release_refuses_constraints() {
    assert_refuses_constraints("@0.1.0").await;
}

#[tokio::test]
#[ignore = "needs the programs of earlier releases"]
async fn the_second_release_refuses_constraints() {
    assert_refuses_constraints("@0.2.0").await;
}

#[tokio::test]
async fn a_plan_names_its_kind_even_if_the_second_release_stored_it() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("state")).unwrap();
    sandbox.write("state/tspfarm.sqlite", include_bytes!("../stores/version-2.sqlite"));
    let farm = Farm::with(sandbox, "");
    farm.run("submit random:300:1 --prove --detach").succeeds();
    let listed = client(&farm).await.list_jobs(v1::ListJobsRequest::default()).await.unwrap().into_inner();
    let kinds: Vec<_> = listed.jobs.iter().map(|job| job.plan.unwrap().kind()).collect();
    assert_eq!(kinds, [JobKind::Proof, JobKind::Restarts, JobKind::Restarts]);
}
