//! Released items that speak of the types of `tspfarm-proto`, where this crate now uses those of `tspfarm-link`.

use tonic::Status;

use crate::{ClientError, Dialer};

impl Dialer {
    /// Where the coordinator is now.
    pub fn remote(&self) -> Result<tspfarm_proto::Remote, Status> {
        self.look_up().map(tspfarm_proto::Remote)
    }
}

/// The error for an address or for credentials that cannot be used.
pub(crate) fn unusable(error: tspfarm_link::RemoteError) -> ClientError {
    ClientError::Remote(error.into())
}
