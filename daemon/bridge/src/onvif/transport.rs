//! SOAP over HTTP, straight to the camera.

use std::time::Duration;

use diqwest::{DigestAuthSession, WithDigestAuth};
use oxvif::transport::{Transport, TransportError};
use reqwest::redirect::Policy;
use reqwest::{RequestBuilder, Response, StatusCode};

use crate::error::{Error, root_cause};
use crate::login::Login;
use crate::tls::TrustedCertificates;

/// This is far above any real reply: a list of 300 presets takes 62 kB.
const MAX_REPLY_BYTES: usize = 4 << 20;

/// Posts SOAP messages. It uses no proxy and follows no redirect, so that the login reaches only
/// the host that the user gave.
pub struct HttpTransport {
    client: reqwest::Client,
    /// Some cameras want the login as HTTP digest authentication, and not in the SOAP header.
    digest: Option<DigestAuthSession>,
}

impl HttpTransport {
    pub fn new(
        login: Option<&Login>,
        ca_pem: Option<&str>,
        timeout: Duration,
    ) -> Result<Self, Error> {
        let bad_ca = |reason: &str| Error::Setup(format!("--camera-ca: {reason}"));
        let builder =
            reqwest::Client::builder().no_proxy().redirect(Policy::none()).timeout(timeout);
        let builder = match ca_pem {
            Some(pem) => {
                let trusted = TrustedCertificates::of_pem(pem)
                    .ok_or_else(|| bad_ca("it holds no certificate in PEM"))?;
                builder.tls_backend_preconfigured(trusted.client_config().with_no_client_auth())
            }
            // Without a certificate the camera is reached by plain HTTP, so no issuer is trusted.
            None => builder.tls_certs_only([]),
        };
        Ok(Self {
            client: builder.build().map_err(|error| bad_ca(&root_cause(&error)))?,
            digest: login.map(|login| DigestAuthSession::new(&login.user, &login.password)),
        })
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, TransportError> {
        let Some(digest) = &self.digest else { return Ok(request.send().await?) };
        request.send_digest_auth(digest).await.map_err(|error| match error {
            diqwest::error::Error::Reqwest(error) => error.into(),
            other => status_error(StatusCode::UNAUTHORIZED, other.to_string()),
        })
    }
}

#[async_trait::async_trait]
impl Transport for HttpTransport {
    async fn soap_post(
        &self,
        url: &str,
        action: &str,
        body: String,
    ) -> Result<String, TransportError> {
        let content_type = format!("application/soap+xml; charset=utf-8; action=\"{action}\"");
        let request = self.client.post(url).header("Content-Type", content_type).body(body);
        let reply = self.send(request).await?;
        let status = reply.status();
        let text = read_body(reply).await?;
        match status {
            // A SOAP fault comes with status 400 or 500, and the caller reads it from the body.
            StatusCode::OK | StatusCode::BAD_REQUEST | StatusCode::INTERNAL_SERVER_ERROR => {
                Ok(text)
            }
            _ => Err(status_error(status, text)),
        }
    }
}

async fn read_body(mut reply: Response) -> Result<String, TransportError> {
    let mut bytes = Vec::new();
    while let Some(chunk) = reply.chunk().await? {
        bytes.extend(chunk);
        if bytes.len() > MAX_REPLY_BYTES {
            return Err(status_error(StatusCode::PAYLOAD_TOO_LARGE, String::new()));
        }
    }
    Ok(String::from_utf8_lossy(&bytes).into())
}

fn status_error(status: StatusCode, body: String) -> TransportError {
    TransportError::HttpStatus { status: status.as_u16(), body }
}
