//! The calls for batches. Problems and answers both travel in pages, which are as many as go into one message, so
//! memory does not grow with a batch.

use std::time::{Duration, Instant};

use tspfarm_core::{Options, batch::Problem};
use tspfarm_link::Channel;
use tspfarm_proto::{
    MAX_MESSAGE_BYTES,
    internal::v1::{self, batch_service_client::BatchServiceClient},
    pieces::PIECE_BYTES,
};

use crate::{
    ClientError,
    client::{Client, check_identity, random_id},
};

/// How long an upload gathers problems before [`Upload::push`] says to send them, even if they do not fill a message.
/// This lets the farm start on a slow input.
const PAGE_TIME: Duration = Duration::from_millis(500);

/// A batch whose problems are being sent.
#[derive(Debug)]
pub struct Upload {
    job: v1::Job,
    /// The problems that were pushed and are not sent yet.
    page: v1::AddProblemsRequest,
    /// The approximate size of `page`.
    bytes: usize,
    /// When the last page was sent, or else when the batch was opened.
    sent_at: Instant,
}

impl Upload {
    /// The batch's status, as the coordinator last gave it.
    pub fn job(&self) -> &v1::Job {
        &self.job
    }

    /// Adds the next problem, and says whether it is time to [send](Client::send) them.
    pub fn push(&mut self, problem: &Problem) -> bool {
        let problem = v1::Problem::from(problem);
        self.bytes += problem.instance.len() + problem.error.len() + 16;
        self.page.problems.push(problem);
        self.bytes >= PIECE_BYTES || self.sent_at.elapsed() >= PAGE_TIME
    }
}

fn batches(channel: Channel) -> BatchServiceClient<Channel> {
    BatchServiceClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES)
}

impl Client {
    /// Starts a batch. A repeated `request_id` gives the same job again, which must then be sent the same problems.
    pub async fn open_batch(
        &mut self,
        name: &str,
        options: &Options,
        request_id: Option<String>,
    ) -> Result<Upload, ClientError> {
        let (options, request_id) = (Some(options.into()), request_id.map_or_else(random_id, Ok)?);
        let request = &v1::OpenBatchRequest { name: name.into(), options, request_id };
        let opened =
            self.0.call(|channel| async move { batches(channel).open_batch(request.clone()).await }).await?;
        let job = opened.into_inner().job.unwrap_or_default();
        let page = v1::AddProblemsRequest { id: job.id, ..Default::default() };
        Ok(Upload { job, page, bytes: 0, sent_at: Instant::now() })
    }

    /// Sends the problems that were pushed. Set `last` on the final call: the job cannot end before that.
    pub async fn send(&mut self, upload: &mut Upload, last: bool) -> Result<(), ClientError> {
        upload.page.last = last;
        let page = &upload.page;
        let added =
            self.0.call(|channel| async move { batches(channel).add_problems(page.clone()).await }).await?;
        upload.job = added.into_inner().job.unwrap_or_default();
        upload.page.first += upload.page.problems.drain(..).len() as u32;
        (upload.bytes, upload.sent_at) = (0, Instant::now());
        Ok(())
    }

    /// Fetches a batch's state and a page of its answers from position `first` on, each with its problem. The call
    /// waits a moment for answers. An empty page of a job that has ended means that there are no more.
    pub async fn answers(
        &mut self,
        job: &v1::Job,
        first: u32,
    ) -> Result<(v1::Job, Vec<(Problem, v1::Answer)>), ClientError> {
        let request = v1::GetAnswersRequest { id: job.id, first };
        let page = self
            .0
            .call(|channel| async move { batches(channel).get_answers(request).await })
            .await?
            .into_inner();
        let now = page.job.unwrap_or_default();
        check_identity(job, &now).map_err(ClientError::Refused)?;
        let checked = |(problem, answer): (&v1::Problem, v1::Answer)| {
            let problem = problem.unpack();
            let answer =
                answer.check(&problem).map_or_else(|error| Err(error.to_string()).into(), |()| answer);
            (problem, answer)
        };
        Ok((now, page.problems.iter().zip(page.answers).map(checked).collect()))
    }
}
