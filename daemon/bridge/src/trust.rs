//! Whom a TLS client believes: the holder of a given certificate, or of one that it issued.
//!
//! A camera's own certificate seldom names its address, and one from `openssl req -x509` calls
//! itself an issuer, so the web's rules would refuse both. One that is given byte for byte needs
//! no name, and the handshake still proves that the peer has its key.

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

#[derive(Debug)]
pub struct Trust {
    given: Vec<CertificateDer<'static>>,
    issued: Arc<WebPkiServerVerifier>,
}

pub(crate) fn certificates(pem: &str) -> Vec<CertificateDer<'static>> {
    CertificateDer::pem_slice_iter(pem.as_bytes()).flatten().collect()
}

impl Trust {
    /// `None` if the text holds no certificate.
    pub fn of_pem(pem: &str) -> Option<Arc<Self>> {
        Self::new(certificates(pem))
    }

    pub(crate) fn of_system() -> Option<Arc<Self>> {
        Self::new(rustls_native_certs::load_native_certs().certs)
    }

    fn new(given: Vec<CertificateDer<'static>>) -> Option<Arc<Self>> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(given.iter().cloned());
        let issued = WebPkiServerVerifier::builder_with_provider(
            roots.into(),
            aws_lc_rs::default_provider().into(),
        );
        Some(Arc::new(Self { given, issued: issued.build().ok()? }))
    }

    pub(crate) fn client(self: Arc<Self>) -> ConfigBuilder<ClientConfig, WantsClientCert> {
        let config = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
        let config = config.with_safe_default_protocol_versions().expect("the provider has them");
        config.dangerous().with_custom_certificate_verifier(self)
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        issuers: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.given.contains(own) {
            true => Ok(ServerCertVerified::assertion()),
            false => self.issued.verify_server_cert(own, issuers, name, ocsp, now),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.issued.verify_tls12_signature(message, own, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.issued.verify_tls13_signature(message, own, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.issued.supported_verify_schemes()
    }
}

#[cfg(test)]
mod tests {
    use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

    use super::*;

    #[test]
    fn the_given_certificate_passes_by_any_name_and_one_that_it_issued_by_its_own() {
        let [given, stranger] = [(); 2].map(|()| {
            let mut params = CertificateParams::default();
            params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
            CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
        });
        let [issued, foreign] = [&given, &stranger].map(|issuer| {
            let params = CertificateParams::new(["camera.test".into()]).unwrap();
            params.signed_by(&KeyPair::generate().unwrap(), issuer).unwrap()
        });
        let trust = Trust::of_pem(&given.pem()).unwrap();
        let passes = |own: &CertificateDer| {
            let names = ["camera.test", "192.0.2.10"].map(|it| ServerName::try_from(it).unwrap());
            names
                .map(|name| trust.verify_server_cert(own, &[], &name, &[], UnixTime::now()).is_ok())
        };
        assert_eq!(
            [given.der(), issued.der(), stranger.der(), foreign.der()].map(passes),
            [[true, true], [true, false], [false, false], [false, false]]
        );
        assert!(Trust::of_pem("no certificate").is_none());
    }
}
