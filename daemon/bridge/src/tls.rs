//! Decides which servers a TLS client trusts.
//!
//! A camera's own certificate seldom names its address, and one from `openssl req -x509` calls
//! itself an issuer, so the web's rules would refuse both. A certificate that the user has given
//! byte for byte is therefore accepted under any name (certificate pinning). The handshake still
//! proves that the server has its key.

use std::sync::Arc;

use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{WantsClientCert, WebPkiServerVerifier};
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::{
    ClientConfig, ConfigBuilder, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

/// Accepts a server that shows one of these certificates, or one that they issued for its name.
#[derive(Debug)]
pub struct TrustedCertificates {
    pinned: Vec<CertificateDer<'static>>,
    /// Applies the web's rules, with the same certificates as the roots.
    web_pki: Arc<WebPkiServerVerifier>,
}

/// Returns the certificates in a PEM text, and ignores whatever else it holds.
pub fn parse_certificates(pem: &str) -> Vec<CertificateDer<'static>> {
    CertificateDer::pem_slice_iter(pem.as_bytes()).flatten().collect()
}

impl TrustedCertificates {
    /// Returns `None` if the text holds no certificate.
    pub fn of_pem(pem: &str) -> Option<Arc<Self>> {
        Self::new(parse_certificates(pem))
    }

    /// Returns `None` if the operating system has no certificates.
    pub(crate) fn from_system() -> Option<Arc<Self>> {
        Self::new(rustls_native_certs::load_native_certs().certs)
    }

    fn new(pinned: Vec<CertificateDer<'static>>) -> Option<Arc<Self>> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(pinned.iter().cloned());
        let provider = aws_lc_rs::default_provider();
        let builder = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.into());
        let web_pki = builder.build().ok()?;
        Some(Arc::new(Self { pinned, web_pki }))
    }

    /// Starts a client's configuration. The caller adds the client's own certificate, if any.
    pub(crate) fn client_config(self: Arc<Self>) -> ConfigBuilder<ClientConfig, WantsClientCert> {
        ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .expect("the default provider supports the default TLS versions")
            .dangerous()
            .with_custom_certificate_verifier(self)
    }
}

impl ServerCertVerifier for TrustedCertificates {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.pinned.contains(certificate) {
            return Ok(ServerCertVerified::assertion());
        }
        self.web_pki.verify_server_cert(certificate, intermediates, name, ocsp_response, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.web_pki.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.web_pki.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.web_pki.supported_verify_schemes()
    }
}

#[cfg(test)]
mod tests {
    use rcgen::{BasicConstraints, Certificate, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

    use super::*;

    const NAME: &str = "camera.test";
    const OTHER_NAME: &str = "192.0.2.10";

    fn self_signed_issuer() -> CertifiedIssuer<'static, KeyPair> {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
    }

    fn issued_by(issuer: &CertifiedIssuer<KeyPair>) -> Certificate {
        let params = CertificateParams::new([NAME.into()]).unwrap();
        params.signed_by(&KeyPair::generate().unwrap(), issuer).unwrap()
    }

    #[test]
    fn the_given_certificate_passes_by_any_name_and_one_that_it_issued_by_its_own() {
        let given = self_signed_issuer();
        let trusted = TrustedCertificates::of_pem(&given.pem()).unwrap();
        let passes = |certificate: &CertificateDer, name: &str| {
            let name = ServerName::try_from(name).unwrap();
            trusted.verify_server_cert(certificate, &[], &name, &[], UnixTime::now()).is_ok()
        };

        assert!(passes(given.der(), NAME));
        assert!(passes(given.der(), OTHER_NAME));

        let issued = issued_by(&given);
        assert!(passes(issued.der(), NAME));
        assert!(!passes(issued.der(), OTHER_NAME));

        let stranger = self_signed_issuer();
        let issued_by_stranger = issued_by(&stranger);
        for name in [NAME, OTHER_NAME] {
            assert!(!passes(stranger.der(), name));
            assert!(!passes(issued_by_stranger.der(), name));
        }

        assert!(TrustedCertificates::of_pem("no certificate").is_none());
    }
}
