//! Who may call what. The calls are taken from the API's own descriptors, so a new one is covered at once.

use std::{fs, os::unix::fs::PermissionsExt};

use prost::Message;
use tonic::{Code, Request, Status, client::Grpc};
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tspfarm_proto::{
    DESCRIPTORS, PROTOCOL, Remote, Tls, describe,
    pieces::Packed,
    v1::{self, job_service_client::JobServiceClient, worker_service_client::WorkerServiceClient},
};

use crate::harness::{Farm, Sandbox};

const REFLECTION: &str = "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo";

fn secured_farm(flags: &str) -> Farm {
    let sandbox = Sandbox::new();
    sandbox.run("credentials ours").succeeds();
    sandbox.run("credentials theirs").succeeds();
    Farm::with(sandbox, &format!("--credentials ours --log trace {flags}"))
}

/// The calls of the services with this name, in every package.
fn paths(name: &str) -> Vec<String> {
    let mut paths = Vec::new();
    for file in prost_types::FileDescriptorSet::decode(DESCRIPTORS).unwrap().file {
        let services = file.service.iter().filter(|service| service.name() == name);
        let calls = services.flat_map(|service| &service.method);
        paths.extend(calls.map(|call| format!("/{}.{name}/{}", file.package(), call.name())));
    }
    paths
}

/// A peer that trusts one authority, and has the certificate and token of these directories.
fn peer(farm: &Farm, authority: &str, identity: Option<&str>, token: Option<&str>) -> Remote {
    let file = |directory: &str, name: &str| farm.sandbox.read(&format!("{directory}/{name}"));
    let identity = identity.map(|own| (file(own, "cert.pem").into(), file(own, "key.pem").into()));
    let tls = Tls { authority: file(authority, "ca.pem").into(), name: None, identity };
    Remote::new(&farm.url(), token.map(|own| file(own, "token")).as_deref().map(str::trim), Some(tls))
        .unwrap()
}

/// Sends one empty message, and takes the first answer.
async fn call(remote: &Remote, path: &str) -> Result<(), Status> {
    let mut grpc = Grpc::new(remote.connect().await?);
    grpc.ready().await.map_err(|error| Status::from_error(error.into()))?;
    let codec = tonic_prost::ProstCodec::<(), ()>::default();
    let answers = grpc.streaming(Request::new(tokio_stream::once(())), path.parse().unwrap(), codec).await?;
    answers.into_inner().message().await.map(drop)
}

#[tokio::test]
async fn every_call_refuses_a_missing_wrong_or_misplaced_token_and_an_untrusted_certificate() {
    let farm = secured_farm("--tls-client-ca ours/coordinator/ca.pem");
    assert!(paths("JobService").len() >= 13 && paths("WorkerService").len() >= 12);
    for (service, own, other) in
        [("JobService", "ours/client", "ours/worker"), ("WorkerService", "ours/worker", "ours/client")]
    {
        for path in paths(service) {
            let code = async |token| {
                call(&peer(&farm, own, Some(own), token), &path).await.err().map(|status| status.code())
            };
            let served =
                [None, Some(Code::InvalidArgument), Some(Code::NotFound), Some(Code::FailedPrecondition)];
            assert!(served.contains(&code(Some(own)).await), "{path}");
            assert_eq!(code(None).await, Some(Code::Unauthenticated), "{path}");
            assert_eq!(code(Some("theirs/client")).await, Some(Code::Unauthenticated), "{path}");
            assert_eq!(code(Some(other)).await, Some(Code::PermissionDenied), "{path}");

            for (authority, identity) in
                [("theirs/client", Some(own)), (own, Some("theirs/client")), (own, None)]
            {
                let refusal = call(&peer(&farm, authority, identity, Some(own)), &path).await.unwrap_err();
                assert!(!served.contains(&Some(refusal.code())), "{path}: {}", describe(&refusal));
            }
        }
    }
    let reflect = async |token| {
        call(&peer(&farm, "ours/client", Some("ours/client"), token), REFLECTION).await.unwrap_err().code()
    };
    // An empty request is one that reflection itself turns down.
    assert_eq!(
        [reflect(None).await, reflect(Some("ours/worker")).await],
        [Code::Unauthenticated, Code::InvalidArgument]
    );
}

#[test]
fn a_secured_farm_solves_keeps_its_secrets_and_turns_strangers_away() {
    let farm = secured_farm("--tls-client-ca ours/coordinator/ca.pem");
    let worker = farm.spawn("worker --credentials ours/worker --log trace");
    assert_eq!(farm.json("submit random:36:1 --credentials ours")["start_length"], 646_819);
    farm.run("job list --credentials ours/worker").fails(1, "cannot manage jobs");
    farm.run("job list --credentials theirs").fails(1, "certificate");
    farm.run("worker --credentials theirs").fails(1, "certificate");
    farm.sandbox.write("guess", "guess");
    farm.run("worker --credentials ours --token-file guess").fails(1, "the token is wrong");
    farm.run("TSPFARM_TOKEN=stale job list --credentials ours").succeeds();
    let token_only = "--tls-ca ours/client/ca.pem --tls-name tspfarm --token-file ours/client/token";
    farm.run(&format!("job list {token_only}")).fails(1, "TLS");
    assert_eq!(farm.sandbox.path("state").metadata().unwrap().permissions().mode() & 0o077, 0);

    let logs = worker.stderr() + &farm.coordinator.as_ref().unwrap().stderr();
    for role in ["coordinator", "worker", "client"] {
        assert!(!logs.contains(farm.sandbox.read(&format!("ours/{role}/token")).trim()));
        let directory = farm.sandbox.path("ours").join(role);
        let paths =
            fs::read_dir(&directory).unwrap().map(|entry| entry.unwrap().path()).chain([directory.clone()]);
        paths.for_each(|path| {
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}")
        });
    }
    farm.run("credentials ours").fails(2, "already");
    farm.run("credentials ours --keep-existing").succeeds();
}

#[test]
fn an_address_beyond_loopback_needs_a_token() {
    let sandbox = Sandbox::new();
    sandbox.run("coordinator --listen 0.0.0.0:0").fails(2, "needs a token");
    sandbox.run("TSPFARM_INSECURE=false coordinator --listen [::]:0").fails(2, "needs a token");
    sandbox.run("TSPFARM_TOKEN= coordinator --listen 0.0.0.0:0").fails(2, "TSPFARM_TOKEN");
}

#[tokio::test]
async fn health_needs_no_token() {
    let farm = secured_farm("");
    let mut health = HealthClient::new(peer(&farm, "ours/client", None, None).connect().await.unwrap());
    assert_eq!(health.check(HealthCheckRequest::default()).await.unwrap().into_inner().status, 1);
}

#[tokio::test]
async fn a_version_mismatch_says_which_side_to_upgrade() {
    let farm = Farm::new();
    let channel = Remote::new(&farm.url(), None, None).unwrap().connect().await.unwrap();
    let version = |protocol| Some(v1::Version { protocol, release: "9.9".into() });
    let refusal = JobServiceClient::new(channel.clone())
        .handshake(v1::HandshakeRequest { version: version(PROTOCOL + 1) })
        .await;
    assert!(refusal.unwrap_err().message().ends_with("upgrade the coordinator"));
    let hello = v1::work_request::Message::Hello(v1::Hello { version: version(0), ..Default::default() });
    let refusal = WorkerServiceClient::new(channel)
        .work(tokio_stream::once(v1::WorkRequest { message: Some(hello) }))
        .await;
    assert!(refusal.unwrap_err().message().ends_with("upgrade the worker"));
}

#[tokio::test]
async fn a_message_of_millions_of_empty_parts_is_not_decoded() {
    let farm = Farm::new();
    let channel = Remote::new(&farm.url(), None, None).unwrap().connect().await.unwrap();
    let held = vec![v1::Task::default(); 2_000_000];
    let hello = v1::Hello { version: Some(v1::Version::current()), held, ..Default::default() };
    let request = v1::WorkRequest { message: Some(v1::work_request::Message::Hello(hello)) };
    let refusal = WorkerServiceClient::new(channel).work(tokio_stream::once(request)).await;
    assert!(refusal.unwrap_err().message().contains("too many parts"));
}

#[tokio::test]
async fn a_cut_or_altered_upload_makes_no_job_and_a_stalled_watcher_stops_none() {
    let farm = Farm::new();
    let mut jobs =
        JobServiceClient::new(Remote::new(&farm.url(), None, None).unwrap().connect().await.unwrap());
    let graph = tspfarm_core::paper::random_graph(100, 1).unwrap();
    let piece = Packed::new(&(&graph).into()).into_pieces().next().unwrap();
    let (mut cut, mut altered) = (piece.clone(), piece.clone());
    cut.data.pop();
    altered.data[100] ^= 1;
    for (piece, words) in [
        (cut, "were announced"),
        (altered, "SHA-256"),
        (v1::InstancePiece { size: u64::MAX, ..piece }, "limit"),
    ] {
        let refusal = jobs
            .upload_job(tokio_stream::once(v1::UploadJobRequest { piece: Some(piece), ..Default::default() }))
            .await;
        assert!(refusal.unwrap_err().message().contains(words));
    }
    let request = v1::SubmitJobRequest { instance: Some((&graph).into()), ..Default::default() };
    assert_eq!(jobs.submit_job(request).await.unwrap().into_inner().job.unwrap().id, 1);
    // From here the test blocks its runtime, so the stream is never read.
    let _stalled = jobs.watch_job(v1::WatchJobRequest { id: 1 }).await.unwrap();
    let _worker = farm.worker();
    assert_eq!(farm.json("job result 1")["stop_reason"], "completed");
}
