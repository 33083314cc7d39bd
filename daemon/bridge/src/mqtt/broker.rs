//! The settings with which the bridge connects to a broker.

use std::sync::Arc;

use rumqttc::{MqttOptions, TlsConfiguration, Transport};
use tokio_rustls::rustls::ClientConfig;
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;

use crate::error::Error;
use crate::login::Login;
use crate::tls::{TrustedCertificates, parse_certificates};

/// This is the protocol's own size cap. With a lower one, a larger message would end every
/// connection.
const MAX_PACKET_BYTES: usize = 268_435_455;

/// Where a broker is, and how to log in to it.
pub struct Broker {
    pub host: String,
    pub port: u16,
    pub tls: Option<Tls>,
    pub login: Option<Login>,
    pub client_id: String,
}

/// The certificates for a TLS connection to a broker, all in PEM.
pub struct Tls {
    /// The certificates to trust. The system's issuers are trusted when it is absent.
    pub ca: Option<String>,
    /// The bridge's own certificate, and then its private key.
    pub identity: Option<(String, String)>,
}

impl Broker {
    pub(super) fn address(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    pub(super) fn into_mqtt_options(self) -> Result<MqttOptions, Error> {
        let mut options = MqttOptions::new(self.client_id, self.host, self.port);
        // With these two, the broker keeps each request until the bridge has answered it, also
        // while the bridge is away.
        options.set_clean_session(false);
        options.set_manual_acks(true);
        options.set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        if let Some(Login { user, password }) = self.login {
            options.set_credentials(user, password);
        }
        if let Some(tls) = self.tls {
            let config = tls.into_client_config().map_err(Error::Setup)?;
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(config))));
        }
        Ok(options)
    }
}

impl Tls {
    fn into_client_config(self) -> Result<ClientConfig, String> {
        let trusted = match &self.ca {
            Some(pem) => TrustedCertificates::of_pem(pem),
            None => TrustedCertificates::from_system(),
        };
        let config = trusted
            .ok_or("no certificate to trust was found; give the broker's, in PEM, as --broker-ca")?
            .client_config();

        let Some((certificate_pem, key_pem)) = self.identity else {
            return Ok(config.with_no_client_auth());
        };
        let key = PrivateKeyDer::from_pem_slice(key_pem.as_bytes())
            .map_err(|_| "--broker-key: give a private key in PEM, without a password")?;
        config
            .with_client_auth_cert(parse_certificates(&certificate_pem), key)
            .map_err(|error| format!("--broker-cert: {error}"))
    }
}
