//! The daemon's side of TLS, set up from the files that a config names.

use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};
use slotd_engine::Refusal;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::crypto::{CryptoProvider, aws_lc_rs};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::server::danger::ClientCertVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

use super::secret::warn_if_world_readable;
use super::validity::Validity;
use crate::config::Tls;

/// What is noted about the TLS files while they are read.
#[derive(Clone, Default)]
pub struct TlsFacts {
    /// The hash of their texts, by which a reload sees a new certificate.
    hash: Sha256,
    pub validities: Vec<Validity>,
}

impl TlsFacts {
    pub fn is_of_same_files(&self, other: &Self) -> bool {
        self.hash.clone().finalize() == other.hash.clone().finalize()
    }
}

/// Builds the acceptor for incoming connections.
pub fn acceptor(files: &Tls, facts: &mut TlsFacts) -> Result<TlsAcceptor, Refusal> {
    let chain = read_certificates("tls.cert", &files.cert, facts)?;
    let private_key = read_private_key(&files.key, facts)?;
    let provider = Arc::new(aws_lc_rs::default_provider());
    let verifier = match &files.client_ca {
        Some(path) => client_verifier(path, provider.clone(), facts)?,
        None => WebPkiClientVerifier::no_client_auth(),
    };

    let wrong_key = |error| {
        Refusal::invalid("tls.key", &files.key, format!("it is not the key of tls.cert ({error})"))
    };
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(wrong_key)?
        .with_client_cert_verifier(verifier)
        .with_single_cert(chain, private_key)
        .map_err(wrong_key)?;
    // The same acceptor serves gRPC, which needs HTTP/2, and the dashboard, which takes either.
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Ok(Arc::new(config).into())
}

/// A verifier that admits only clients whose certificate was signed by an authority in the file.
fn client_verifier(
    path: &Path,
    provider: Arc<CryptoProvider>,
    facts: &mut TlsFacts,
) -> Result<Arc<dyn ClientCertVerifier>, Refusal> {
    let mut authorities = RootCertStore::empty();
    authorities.add_parsable_certificates(read_certificates("tls.client_ca", path, facts)?);
    WebPkiClientVerifier::builder_with_provider(authorities.into(), provider)
        .build()
        .map_err(|error| Refusal::invalid("tls.client_ca", path, error))
}

fn read_certificates(
    config_key: &'static str,
    path: &Path,
    facts: &mut TlsFacts,
) -> Result<Vec<CertificateDer<'static>>, Refusal> {
    let pem = read_pem(config_key, path, facts)?;
    match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => {
            let validities = certificates.iter().filter_map(|der| Validity::of(config_key, der));
            facts.validities.extend(validities);
            Ok(certificates)
        }
        _ => Err(Refusal::invalid(config_key, path, "give one or more certificates in PEM")),
    }
}

fn read_private_key(path: &Path, facts: &mut TlsFacts) -> Result<PrivateKeyDer<'static>, Refusal> {
    let pem = read_pem("tls.key", path, facts)?;
    let private_key = PrivateKeyDer::from_pem_slice(pem.as_bytes()).map_err(|_| {
        Refusal::invalid("tls.key", path, "give a private key in PEM, without a password")
    })?;
    warn_if_world_readable(path);
    Ok(private_key)
}

fn read_pem(config_key: &str, path: &Path, facts: &mut TlsFacts) -> Result<String, Refusal> {
    let text = slotd_wire::read_text(path)
        .map_err(|bad_file| Refusal::invalid(config_key, path, bad_file.reason))?;
    facts.hash.update(&text);
    Ok(text)
}
