//! How a command fails: its message, and the exit code for each kind of failure.

use std::fmt::Display;

use tonic::{Code, Status};
use tspfarm_client::ClientError;
use tspfarm_coordinator::JobError;

/// Why a command did not succeed. The variant decides the exit code.
#[derive(Debug)]
pub(crate) enum Failure {
    /// Bad input or usage: the same command will fail again.
    Input(String),
    /// A failure that is not the input's fault, such as a lost coordinator or a full disk.
    Other(String),
    /// A signal ended the command, which has already printed any message.
    Interrupted,
}

impl Failure {
    pub(crate) fn input(subject: impl Display, cause: impl Display) -> Self {
        Self::Input(format!("{subject}: {cause}"))
    }

    pub(crate) fn other(subject: impl Display, cause: impl Display) -> Self {
        Self::Other(format!("{subject}: {cause}"))
    }

    /// Joins two failures into one that has both messages, and the exit code of the first.
    pub(crate) fn and(self, second: Self) -> Self {
        match (self, second.into_parts().0) {
            (Self::Input(first), Some(second)) => Self::Input(format!("{first}; and {second}")),
            (Self::Other(first), Some(second)) => Self::Other(format!("{first}; and {second}")),
            (first, _) => first,
        }
    }

    /// Splits the failure into the message to print, if it has one, and the exit code.
    pub(crate) fn into_parts(self) -> (Option<String>, u8) {
        match self {
            Self::Input(message) => (Some(message), 2),
            Self::Other(message) => (Some(message), 1),
            Self::Interrupted => (None, 130),
        }
    }
}

impl From<ClientError> for Failure {
    fn from(error: ClientError) -> Self {
        match error {
            ClientError::Refused(status) => status.into(),
            ClientError::NoAuthority => Self::Input("--tls-cert needs --tls-ca too".into()),
            ClientError::Credentials { .. } | ClientError::Remote(_) => Self::Input(error.to_string()),
            ClientError::Unreachable { .. } => {
                Self::Other(format!("{error}. Is `tspfarm coordinator` running there?"))
            }
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        let message = tspfarm_link::describe(&status);
        match status.code() {
            Code::InvalidArgument | Code::NotFound => Self::Input(message),
            Code::Unauthenticated => {
                Self::Other(format!("{message}; check --credentials, --token-file and the TLS options"))
            }
            _ => Self::Other(message),
        }
    }
}

impl From<JobError> for Failure {
    fn from(error: JobError) -> Self {
        Status::from(error).into()
    }
}
