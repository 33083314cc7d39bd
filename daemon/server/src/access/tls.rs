//! The daemon's side of TLS, from the files that a config names.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};
use slotd_engine::Refusal;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

use super::warn_if_public;
use crate::config::Tls;

/// Adds what it reads to the `fingerprint`.
pub fn acceptor(files: &Tls, fingerprint: &mut Sha256) -> Result<TlsAcceptor, Refusal> {
    let mut read = |key: &str, path: &Path| {
        let text =
            slotd_wire::read_text(path).map_err(|bad| Refusal::invalid(key, path, bad.reason));
        text.inspect(|text| fingerprint.update(text))
    };
    let chain = certificates("tls.cert", &files.cert, &read("tls.cert", &files.cert)?)?;
    let bad_key = |why: &dyn Display| Refusal::invalid("tls.key", &files.key, why);
    let key = PrivateKeyDer::from_pem_slice(read("tls.key", &files.key)?.as_bytes());
    let key = key.map_err(|_| bad_key(&"give a private key in PEM, without a password"))?;
    warn_if_public(&files.key);

    let provider = Arc::new(aws_lc_rs::default_provider());
    let mut verifier = WebPkiClientVerifier::no_client_auth();
    if let Some(path) = &files.client_ca {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates(
            "tls.client_ca",
            path,
            &read("tls.client_ca", path)?,
        )?);
        let built =
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone()).build();
        verifier = built.map_err(|why| Refusal::invalid("tls.client_ca", path, why))?;
    }
    let builder =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config =
        builder.and_then(|it| it.with_client_cert_verifier(verifier).with_single_cert(chain, key));
    let mut config =
        config.map_err(|why| bad_key(&format_args!("it is not the key of tls.cert ({why})")))?;
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Ok(Arc::new(config).into())
}

fn certificates(
    key: &str,
    path: &Path,
    pem: &str,
) -> Result<Vec<CertificateDer<'static>>, Refusal> {
    let read = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>();
    let found = read.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| Refusal::invalid(key, path, "give one or more certificates in PEM"))
}
