//! `tspfarm health`: asks whether a coordinator is serving, and answers by the exit code.

use std::time::Duration;

use tonic::Status;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{dial::DialArgs, failure::Failure, text};

/// How long to wait for the coordinator's answer.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    dial: DialArgs,
}

pub(crate) async fn run(args: Args) -> Result<(), Failure> {
    let dialer = args.dial.dialer()?;
    let ask = async {
        let check = async |channel| HealthClient::new(channel).check(HealthCheckRequest::default()).await;
        dialer.look_up()?.greet(check).await
    };
    let answer = tokio::time::timeout(PATIENCE, ask)
        .await
        .unwrap_or_else(|_| Err(Status::unavailable("it does not answer")));
    match answer.map(|answer| answer.into_inner().status()) {
        Ok(ServingStatus::Serving) => {
            text::print(|out| writeln!(out, "The coordinator at {dialer} is serving."))
        }
        Ok(_) => Err(Failure::other(
            format!("the coordinator at {dialer} is not serving"),
            "it cannot write to its state directory, whose disk may be full; its log says why",
        )),
        Err(status) => {
            Err(Failure::other(format!("no coordinator at {dialer}"), tspfarm_link::describe(&status)))
        }
    }
}
