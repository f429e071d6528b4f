//! The server's certificate.

use std::path::Path;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::client::verify_server_name;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::server::{ParsedCertificate, ServerConfig};

use crate::base::error::{At, Error, Result, bad_content};

#[derive(Clone)]
pub(super) struct Tls {
    config: ServerConfig,
    certificate: CertificateDer<'static>,
}

impl Tls {
    pub(super) fn load(chain_file: &Path, key_file: &Path) -> Result<Self> {
        let read = |file: &Path| std::fs::read(file).at(file.display());
        let chain: Vec<_> =
            CertificateDer::pem_slice_iter(&read(chain_file)?).collect::<Result<_, _>>().unwrap_or_default();
        let Some(certificate) = chain.first().cloned() else {
            bad_content!("{}: it holds no certificate in PEM", chain_file.display());
        };
        let Ok(key) = PrivateKeyDer::from_pem_slice(&read(key_file)?) else {
            bad_content!("{}: it holds no private key in PEM, or that is encrypted", key_file.display());
        };
        #[allow(
            deprecated,
            reason = "it lacks post-quantum key exchange, but is what the stores' clients are built with"
        )]
        let provider = tokio_rustls::rustls::crypto::ring::default_provider();
        let config = ServerConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
            .map_err(|error| {
                Error::Content(format!("{} cannot be used with {} ({error})", key_file.display(), chain_file.display()))
            })?;
        Ok(Self { config, certificate })
    }

    /// For the `protocol` of one port, by its name in ALPN.
    pub(super) fn acceptor(&self, protocol: &str) -> TlsAcceptor {
        let mut config = self.config.clone();
        config.alpn_protocols = vec![protocol.into()];
        Arc::new(config).into()
    }

    /// Whether the certificate holds for the name `host`.
    pub(super) fn is_for(&self, host: &str) -> bool {
        let parsed = ParsedCertificate::try_from(&self.certificate).ok().zip(ServerName::try_from(host).ok());
        parsed.is_some_and(|(certificate, name)| verify_server_name(&certificate, &name).is_ok())
    }
}
