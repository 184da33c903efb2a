//! The server's side of TLS.

use std::sync::Arc;

use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        RootCertStore, ServerConfig,
        crypto::ring,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
        server::WebPkiClientVerifier,
    },
};

/// Why certificates and a key cannot be served.
#[derive(Debug, thiserror::Error)]
#[error("the TLS {part} cannot be used: {cause}")]
pub struct TlsError {
    part: &'static str,
    cause: String,
}

/// Makes a function that turns any error into one that names the `part` at fault.
fn blame<E: ToString>(part: &'static str) -> impl Fn(E) -> TlsError {
    move |cause| TlsError { part, cause: cause.to_string() }
}

/// The server's TLS configuration, made from a checked certificate and key.
#[derive(Clone)]
pub struct ServerTls(ServerConfig);

impl ServerTls {
    /// Checks a certificate chain and its key, both in PEM. With a `client_authority`, every peer must show a
    /// certificate that this authority has signed.
    pub fn new(chain: &[u8], key: &[u8], client_authority: Option<&[u8]>) -> Result<Self, TlsError> {
        let certificates = |pem, part| {
            CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().map_err(blame(part))
        };
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but builds with only a C compiler"
        )]
        let provider = Arc::new(ring::default_provider());
        let builder =
            ServerConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions();
        let builder = builder.map_err(blame("library"))?;
        let builder = match client_authority {
            None => builder.with_no_client_auth(),
            Some(pem) => {
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(certificates(pem, "client authority")?);
                let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider).build();
                builder.with_client_cert_verifier(verifier.map_err(blame("client authority"))?)
            }
        };
        let key = PrivateKeyDer::from_pem_slice(key).map_err(blame("key"))?;
        builder
            .with_single_cert(certificates(chain, "certificate")?, key)
            .map(Self)
            .map_err(blame("certificate"))
    }

    /// An acceptor that offers this application protocol, such as `h2`.
    pub(super) fn acceptor(&self, protocol: &[u8]) -> TlsAcceptor {
        let mut config = self.0.clone();
        config.alpn_protocols = vec![protocol.to_vec()];
        Arc::new(config).into()
    }
}
