//! A whole farm from the libraries, each with its defaults.

use std::time::Duration;

use tokio::{net::TcpListener, time::timeout};
use tokio_util::sync::CancellationToken;
use tspfarm_client::{Access, Client, ClientError, Role};
use tspfarm_coordinator::{Coordinator, Server};
use tspfarm_core::{Options, paper, solve};
use tspfarm_worker::GrpcLink;

#[tokio::test]
async fn a_farm_with_no_state_directory_gives_the_tour_of_the_one_call() {
    let (listener, end) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), CancellationToken::new());
    let access = Access::at(listener.local_addr().unwrap().to_string());
    tokio::spawn(Server::new(listener).serve(Coordinator::start(Default::default()).unwrap(), end.clone()));
    let link = GrpcLink(access.dialer(Role::Worker).unwrap().remote().unwrap());
    tokio::spawn(tspfarm_worker::run(link, Default::default(), end.clone()));

    // The calls must be fit for another task.
    let calls = tokio::spawn(async move {
        let (mut client, instance) = (Client::new(&access).unwrap(), paper::random_graph(60, 1).unwrap());
        let job = client.submit(&instance, &Options::default()).await.unwrap();
        let (ended, tour) = client.result(&job, |_| {}).await.unwrap();
        assert_eq!((ended.method_name(), ended.has_ended(), ended.is_batch()), ("hars", true, false));
        assert_eq!(tour, solve(&instance, &Options::default()).unwrap().tour);
        assert_eq!(client.instance(job.id).await.unwrap().costs(), instance.costs());
        assert_eq!(client.delete(0).await.unwrap(), job.id);
        assert!(matches!(client.job(job.id).await, Err(ClientError::Refused(_))));
    });
    timeout(Duration::from_secs(180), calls).await.expect("the job hangs").unwrap();
    end.cancel();
}
