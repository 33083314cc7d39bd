//! Where a daemon is, and how to be let in.

use std::error::Error;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail};
pub use slotd_bridge::Client;
use slotd_engine::Refusal;
use slotd_proto::v1::station_service_server::SERVICE_NAME as STATION_SERVICE;
use slotd_server::config::DEFAULT_LISTEN;
use slotd_wire::{BadFile, read_text};
use tonic::Code;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{self, Channel, ClientTlsConfig, Endpoint, Identity};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::unreachable;

const START_UP: Duration = Duration::from_secs(2);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// For the first reply to any call. A large problem is applied well within it.
const CALL_TIMEOUT: Duration = Duration::from_secs(60);

/// How long a call or a stream may be silent before the daemon is pinged, and how long it then has
/// to answer. This is how a client notices a daemon that is frozen.
const PING: Duration = Duration::from_secs(10);

/// Set on each flag, as a heading for the group would also take in the flags that follow it.
const CONNECTION: &str = "Connection";

#[derive(clap::Args, Clone, Default)]
pub struct Server {
    /// The daemon's address [default: 127.0.0.1:7411]
    #[arg(long, help_heading = CONNECTION, env = "SLOTD_SERVER", value_name = "HOST:PORT")]
    pub server: Option<String>,
    /// A file with the token to send
    #[arg(long, help_heading = CONNECTION, env = "SLOTD_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Use TLS, and trust this certificate: the daemon's own, or its issuer's
    #[arg(long, help_heading = CONNECTION, env = "SLOTD_CA", value_name = "FILE")]
    ca: Option<PathBuf>,
    /// The client's certificate, for a daemon that asks for one
    #[arg(long, help_heading = CONNECTION, env = "SLOTD_CERT", requires_all = ["ca", "key"], value_name = "FILE")]
    cert: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, help_heading = CONNECTION, env = "SLOTD_KEY", requires = "cert", value_name = "FILE")]
    key: Option<PathBuf>,
}

impl Server {
    /// One that needs no token or TLS.
    pub fn at(address: impl ToString) -> Self {
        Self { server: Some(address.to_string()), ..Self::default() }
    }

    /// Waits a moment for a daemon that is still starting.
    pub async fn connect(&self) -> anyhow::Result<Client> {
        let address = self.address();
        let endpoint = self.endpoint(&address)?;
        let token = self.token()?;
        let host_and_port = &self.host_and_port();
        let began = Instant::now();
        loop {
            let error = match greet(&endpoint).await {
                Ok(Some(channel)) => return Ok(Client::new(channel, token)),
                Ok(None) => bail!(unreachable::not_the_api(host_and_port)),
                Err(error) => error,
            };
            if !unreachable::is_refused(&*error) || began.elapsed() >= START_UP {
                bail!(unreachable::explain(host_and_port, self.ca.is_some(), &*error).await);
            }
            tokio::time::sleep(START_UP / 40).await;
        }
    }

    /// Whether anything takes connections at the address.
    pub async fn is_listening(&self) -> bool {
        tokio::net::TcpStream::connect(self.host_and_port()).await.is_ok()
    }

    /// For a client that outlasts the daemon: it connects whenever a call needs it to.
    pub fn lasting(&self) -> anyhow::Result<Client> {
        let endpoint = self.endpoint(&self.address())?;
        Ok(Client::new(endpoint.connect_lazy(), self.token()?))
    }

    fn address(&self) -> String {
        self.server.clone().unwrap_or_else(|| DEFAULT_LISTEN.to_string())
    }

    /// The address without the scheme and the path that a URL has.
    pub fn host_and_port(&self) -> String {
        let address = self.address();
        let place = address.split_once("://").map_or(&*address, |(_, place)| place);
        place.trim_end_matches('/').into()
    }

    fn token(&self) -> Result<Option<AsciiMetadataValue>, BadFile> {
        self.token_file.as_deref().map(token).transpose()
    }

    fn endpoint(&self, address: &str) -> anyhow::Result<Endpoint> {
        let (asked, place) = address.split_once("://").unwrap_or(("", address));
        if asked == "https" && self.ca.is_none() {
            return Err(Refusal::missing("--ca", "give the certificate to trust").into());
        }
        let scheme = if self.ca.is_some() { "https" } else { "http" };
        let endpoint = Endpoint::from_shared(format!("{scheme}://{place}")).ok();
        let endpoint = endpoint.filter(|endpoint| endpoint.uri().port().is_some());
        let endpoint =
            endpoint.ok_or_else(|| Refusal::invalid("--server", address, "use HOST:PORT"))?;
        let endpoint = endpoint.connect_timeout(CONNECT_TIMEOUT).timeout(CALL_TIMEOUT);
        let endpoint = endpoint.http2_keep_alive_interval(PING).keep_alive_timeout(PING);

        let host = endpoint.uri().host().unwrap_or_default().trim_matches(['[', ']']).to_string();
        let Some(ca) = &self.ca else {
            let is_local = host == "localhost"
                || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
            if self.token_file.is_some() && !is_local && asked != "http" {
                let remedy = format!(
                    "the token would cross the network in the clear; give it, or use --server http://{place}"
                );
                return Err(Refusal::missing("--ca", remedy).into());
            }
            return Ok(endpoint);
        };
        let trust = slotd_bridge::TrustedCertificates::of_pem(&read_text(ca)?);
        let trust = trust
            .ok_or_else(|| BadFile::new(ca, "it holds no certificate in PEM; give the daemon's"))?;
        let mut tls = ClientTlsConfig::new().domain_name(host);
        if let Some((cert, key)) = self.cert.as_ref().zip(self.key.as_ref()) {
            tls = tls.identity(Identity::from_pem(read_text(cert)?, read_text(key)?));
        }
        let unusable = |error: transport::Error| anyhow!(error).root_cause().to_string();
        Ok(endpoint
            .tls_config_with_verifier(tls, trust)
            .map_err(|error| BadFile::new(self.cert.as_ref().unwrap_or(ca), unusable(error)))?)
    }
}

/// Connects and makes a first call, since a port that takes a connection may never answer on it.
/// Gives `None` if what answers is not slotd.
async fn greet(endpoint: &Endpoint) -> anyhow::Result<Option<Channel>> {
    let channel = endpoint.connect().await?;
    // A health check needs no token, and counts towards nobody's rate.
    let service = STATION_SERVICE.into();
    match HealthClient::new(channel.clone()).check(HealthCheckRequest { service }).await {
        Err(status) if status.source().is_some() => Err(status.into()),
        Err(status) if matches!(status.code(), Code::Unimplemented | Code::NotFound) => Ok(None),
        _ => Ok(Some(channel)),
    }
}

fn token(path: &Path) -> Result<AsciiMetadataValue, BadFile> {
    let value = format!("Bearer {}", read_text(path)?.trim()).parse::<AsciiMetadataValue>();
    let mut value = value.map_err(|_| BadFile::new(path, "it must hold one token, on one line"))?;
    value.set_sensitive(true);
    Ok(value)
}
