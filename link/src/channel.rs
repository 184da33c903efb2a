//! The connection that calls are made on.

use std::task::{Context, Poll};

use tonic::{
    Request, Status,
    body::Body,
    codegen::{BoxFuture, Service, http},
    metadata::AsciiMetadataValue,
    service::{Interceptor, interceptor::InterceptedService},
    transport,
};

use crate::status_of_web_page;

/// A connection that sends the token with every call.
pub type BareChannel = InterceptedService<transport::Channel, Bearer>;

/// Adds the access token, if there is one, to each request as its `authorization` header.
#[derive(Clone)]
pub struct Bearer(pub(crate) Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(value) = &self.0 {
            request.metadata_mut().insert("authorization", value.clone());
        }
        Ok(request)
    }
}

/// A connection that sends the token with every call. If a proxy or a wrong port answers with a web page and not with
/// gRPC, the call fails with an error that explains this.
///
/// The page must be caught here, because tonic passes its HTTP status on only inside the text of an error.
#[derive(Clone)]
pub struct Channel(pub BareChannel);

impl Service<http::Request<Body>> for Channel {
    type Response = http::Response<Body>;
    type Error = transport::Error;
    type Future = BoxFuture<Self::Response, Self::Error>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        Service::<http::Request<Body>>::poll_ready(&mut self.0, context)
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let response = self.0.call(request);
        Box::pin(async move { Ok(grpc_only(response.await?.map(Body::new))) })
    }
}

/// Passes a gRPC response through, and replaces any other with a gRPC error that explains its HTTP status.
fn grpc_only(response: http::Response<Body>) -> http::Response<Body> {
    let (status, headers) = (response.status(), response.headers());
    let kind = headers.get(http::header::CONTENT_TYPE).map_or(&[][..], |kind| kind.as_bytes());
    let is_grpc = status == http::StatusCode::OK && kind.starts_with(b"application/grpc");
    if is_grpc || headers.contains_key(Status::GRPC_STATUS) {
        response
    } else {
        status_of_web_page(status.as_u16()).into_http()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{describe, is_transient};

    fn status_of(http: u16, kind: &str) -> Option<Status> {
        let response = http::Response::builder().status(http).header("content-type", kind);
        Status::from_header_map(grpc_only(response.body(Body::empty()).unwrap()).headers())
    }

    #[test]
    fn only_a_proxy_that_may_recover_is_worth_another_try() {
        let page = |http| status_of(http, "text/html").unwrap();
        assert_eq!(
            [200, 400, 404, 413, 429, 502].map(|http| is_transient(&page(http))),
            [false, false, false, false, true, true]
        );
        assert!(describe(&page(413)).contains("client_max_body_size"));
        assert!(status_of(200, "application/grpc+proto").is_none());
    }
}
