//! SOAP over HTTP, straight to the camera: through no proxy, and after no redirect.

use std::time::Duration;

use diqwest::{DigestAuthSession, WithDigestAuth};
use oxvif::transport::{Transport, TransportError};
use reqwest::StatusCode;
use reqwest::redirect::Policy;

use crate::{Error, Login, Trust, root_cause};

/// A list of 300 presets takes 62 kB.
const LARGEST_REPLY_BYTES: usize = 4 << 20;

pub struct Http {
    client: reqwest::Client,
    /// For a camera that wants the login in HTTP, and not in the SOAP header.
    digest: Option<DigestAuthSession>,
}

impl Http {
    /// `ca` is in PEM.
    pub fn new(login: Option<&Login>, ca: Option<&str>, timeout: Duration) -> Result<Self, Error> {
        let unusable = |why: &str| Error::Setup(format!("--camera-ca: {why}"));
        let client =
            reqwest::Client::builder().no_proxy().redirect(Policy::none()).timeout(timeout);
        let client = match ca.map(Trust::of_pem) {
            Some(Some(trust)) => {
                client.tls_backend_preconfigured(trust.client().with_no_client_auth())
            }
            Some(None) => return Err(unusable("it holds no certificate in PEM")),
            None => client.tls_certs_only([]),
        };
        Ok(Self {
            client: client.build().map_err(|error| unusable(&root_cause(&error)))?,
            digest: login.map(|login| DigestAuthSession::new(&login.user, &login.password)),
        })
    }
}

#[async_trait::async_trait]
impl Transport for Http {
    async fn soap_post(
        &self,
        url: &str,
        action: &str,
        body: String,
    ) -> Result<String, TransportError> {
        let kind = format!("application/soap+xml; charset=utf-8; action=\"{action}\"");
        let request = self.client.post(url).header("Content-Type", kind).body(body);
        let failed =
            |status: StatusCode, body| TransportError::HttpStatus { status: status.as_u16(), body };
        let mut reply = match &self.digest {
            None => request.send().await?,
            Some(digest) => {
                request.send_digest_auth(digest).await.map_err(|error| match error {
                    diqwest::error::Error::Reqwest(error) => error.into(),
                    other => failed(StatusCode::UNAUTHORIZED, other.to_string()),
                })?
            }
        };
        let mut bytes = Vec::new();
        while let Some(chunk) = reply.chunk().await? {
            bytes.extend(chunk);
            if bytes.len() > LARGEST_REPLY_BYTES {
                return Err(failed(StatusCode::PAYLOAD_TOO_LARGE, String::new()));
            }
        }
        let text = String::from_utf8_lossy(&bytes).into();
        // A SOAP fault comes with either of the two errors.
        match reply.status() {
            StatusCode::OK | StatusCode::BAD_REQUEST | StatusCode::INTERNAL_SERVER_ERROR => {
                Ok(text)
            }
            status => Err(failed(status, text)),
        }
    }
}
