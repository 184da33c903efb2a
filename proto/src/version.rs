//! The version handshake.

use crate::v1;

/// The revision of the API and of the methods' results. Peers with the same one compute the same tours.
pub const PROTOCOL: u32 = 3;
/// The oldest protocol whose peers a coordinator serves. Older workers get only the jobs that they compute alike.
const OLDEST: u32 = 1;

/// A peer speaks a protocol that this coordinator does not.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "the {peer} speaks protocol {theirs} (release {release:?}) and the coordinator protocol {PROTOCOL} (release {}): \
     upgrade the {}",
    env!("CARGO_PKG_VERSION"),
    if *.theirs < PROTOCOL { .peer } else { &"coordinator" }
)]
pub struct VersionMismatch {
    peer: &'static str,
    theirs: u32,
    release: String,
}

impl v1::Version {
    /// This program's protocol and release.
    pub fn current() -> Self {
        Self { protocol: PROTOCOL, release: env!("CARGO_PKG_VERSION").into() }
    }

    /// The version to answer an accepted peer with. It has this program's release but the peer's `protocol`, so that an
    /// older peer sees no mismatch.
    pub fn speaking(protocol: u32) -> Self {
        Self { protocol, ..Self::current() }
    }

    /// Checks that a coordinator can serve a peer of this version. `peer` is "worker" or "client", for the error.
    pub fn check(&self, peer: &'static str) -> Result<(), VersionMismatch> {
        match self.protocol {
            OLDEST..=PROTOCOL => Ok(()),
            theirs => Err(VersionMismatch { peer, theirs, release: self.release.chars().take(40).collect() }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Workers of one protocol share jobs, so they must agree. If this fails, results have changed: raise
    /// [`PROTOCOL`] and the method's revision, and only then the figures.
    #[test]
    fn the_results_of_lk_and_eax_are_those_of_this_protocol() {
        use tspfarm_core::{Choice, Options, paper, solve};
        let instance = paper::random_graph(1200, 1).unwrap();
        let pin = |(method, samples)| {
            let mut options = Options::default();
            (options.method, options.samples, options.restarts) = (method, Some(samples), Some(2));
            let (solution, (plan, _)) =
                (solve(&instance, &options).unwrap(), options.plan(&instance).unwrap());
            let bytes: Vec<u8> = solution.tour.iter().flat_map(|city| city.to_le_bytes()).collect();
            format!(
                "{} {} {:.8}",
                plan.revision(&instance),
                solution.length,
                crate::pieces::Digest::of(&bytes).to_string()
            )
        };
        let results = [(Choice::Lk, 100), (Choice::Eax, 4)].map(pin);
        assert_eq!(
            (PROTOCOL, results.each_ref().map(String::as_str)),
            (3, ["3 719726 55a3b3cf", "3 723339 9559fbfd"])
        );
    }

    #[test]
    fn a_mismatch_names_the_older_side() {
        let refusal =
            |protocol| v1::Version { protocol, release: "x".into() }.check("worker").unwrap_err().to_string();
        assert!(refusal(OLDEST - 1).ends_with("upgrade the worker"));
        assert!(refusal(PROTOCOL + 1).ends_with("upgrade the coordinator"));
        assert_eq!(v1::Version::current().check("worker"), Ok(()));
    }
}
