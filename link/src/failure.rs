//! Why a call failed, and whether to try again. Errors are told apart by their types, never by their wording.

use std::{error::Error, io, iter};

use tokio_rustls::rustls::{self, AlertDescription};
use tonic::{Code, Status};

/// A failure of TLS that trying again will not mend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TlsFault {
    /// One side does not accept the other's certificate, or its lack of one.
    Refused,
    /// The other side speaks TLS, but not HTTP/2.
    NoHttp2,
    /// The other side does not speak TLS.
    Plain,
}

impl TlsFault {
    /// The TLS fault that caused an error, if any did.
    pub(crate) fn of(error: &(dyn Error + 'static)) -> Option<Self> {
        let error = io_cause(error)?;
        match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(rustls::Error::AlertReceived(AlertDescription::NoApplicationProtocol)) => {
                Some(Self::NoHttp2)
            }
            Some(rustls::Error::InvalidMessage(_)) => Some(Self::Plain),
            Some(rustls::Error::InvalidCertificate(_) | rustls::Error::AlertReceived(_)) => {
                Some(Self::Refused)
            }
            Some(_) => None,
            // A server refuses a client's certificate only after the handshake. Of that error, h2 keeps just the kind.
            None => (error.kind() == io::ErrorKind::InvalidData).then_some(Self::Refused),
        }
    }
}

/// An error, its cause, the cause of that, and so on.
fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    iter::successors(Some(error), |&error| error.source())
}

/// The failure of the socket or of TLS behind an error. That may be wrapped in another `io::Error`, or in one of h2's.
fn io_cause<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a io::Error> {
    let outer = causes(error)
        .find_map(|cause| cause.downcast_ref().or_else(|| cause.downcast_ref::<h2::Error>()?.get_io()));
    iter::successors(outer, |error: &&io::Error| error.get_ref()?.downcast_ref()).last()
}

/// Whether tonic itself gave up on connecting, with no error from the socket or from TLS.
pub(crate) fn is_tonics_own(error: &(dyn Error + 'static)) -> bool {
    causes(error).any(|cause| cause.is::<tonic::ConnectError>()) && io_cause(error).is_none()
}

/// Whether a call's failure may be temporary, such as a lost connection or a timeout, so that it is worth repeating.
pub fn is_transient(status: &Status) -> bool {
    use Code::{Aborted, Cancelled, DeadlineExceeded, Internal, Unavailable, Unknown};
    matches!(status.code(), Unavailable | Unknown | Cancelled | DeadlineExceeded | Aborted | Internal)
        && TlsFault::of(status).is_none()
}

/// Why a call failed, in words.
pub fn describe(status: &Status) -> String {
    let is_reset = |error: &h2::Error| {
        error.is_reset() && error.is_remote() && error.reason() == Some(h2::Reason::INTERNAL_ERROR)
    };
    if causes(status).filter_map(|cause| cause.downcast_ref()).any(is_reset) {
        return "a proxy reset the stream; unless the coordinator has gone, set nginx's `client_max_body_size 0`"
            .into();
    }
    status.source().map_or_else(|| status.message().into(), deepest_cause)
}

/// The message of the innermost cause of an error.
pub fn deepest_cause(error: &(dyn Error + 'static)) -> String {
    let alert = format!("{:?}", AlertDescription::CertificateRequired);
    causes(error).last().unwrap_or(error).to_string().replace(&alert, "a TLS client certificate is required")
}

/// The gRPC error, with advice for the user, for a call that was answered with this HTTP status and not with gRPC.
pub fn status_of_web_page(http: u16) -> Status {
    let code = match http {
        401 => Code::Unauthenticated,
        403 => Code::PermissionDenied,
        408 | 429 | 500 | 502..=504 => Code::Unavailable,
        _ => Code::FailedPrecondition,
    };
    let message = match http {
        413 => "a proxy refused the request as too large (HTTP 413); for nginx, set `client_max_body_size 0`"
            .into(),
        502..=504 => format!("a proxy cannot reach the coordinator (HTTP {http})"),
        _ => format!(
            "that port answers with a web page (HTTP {http}), as the dashboard does, and not with gRPC: give the port of --listen, or check the proxy"
        ),
    };
    Status::new(code, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_type_of_an_error_decides_and_not_its_words() {
        let failed = |error: io::Error| Status::from_error(error.into());
        let alert = rustls::Error::AlertReceived(AlertDescription::CertificateRequired);
        let refusal = failed(io::Error::other(io::Error::new(io::ErrorKind::InvalidData, alert.clone())));
        assert!(!is_transient(&refusal) && describe(&refusal).contains("client certificate is required"));
        assert!(is_transient(&failed(io::Error::new(io::ErrorKind::BrokenPipe, alert.to_string()))));
    }
}
