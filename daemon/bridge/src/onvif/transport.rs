//! HTTP, straight to the camera.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use diqwest::{DigestAuthSession, WithDigestAuth};
use reqwest::header::DATE;
use reqwest::redirect::Policy;
use reqwest::{Client, Response, StatusCode, Url};

use super::error::CameraError;
use crate::error::{Error, root_cause};
use crate::login::Login;
use crate::tls::TrustedCertificates;

/// This is far above any real reply: a list of 300 presets takes 62 kB.
const MAX_REPLY_BYTES: usize = 4 << 20;

/// Posts SOAP messages. It uses no proxy and follows no redirect, so that the login reaches only
/// the host that the user gave.
pub struct HttpTransport {
    /// This keeps connections open, until one fails. A camera may promise to keep a connection and
    /// then close it or ignore it, so from then on it is replaced by `single_use_client`.
    client: Mutex<Client>,
    /// This makes a new connection for each call.
    single_use_client: Client,
    /// Some cameras want the login as HTTP digest authentication, and not in the SOAP header.
    digest: Option<DigestAuthSession>,
}

/// One SOAP message, ready to be posted.
pub struct HttpRequest<'a> {
    pub url: &'a Url,
    pub action: &'a str,
    /// This is called for each try, since a camera refuses a login that it has seen before.
    pub body: &'a (dyn Fn() -> String + Sync),
}

pub struct HttpReply {
    pub status: StatusCode,
    /// The `Date` header.
    pub date: Option<String>,
    pub body: Vec<u8>,
}

impl HttpTransport {
    pub fn new(
        login: Option<&Login>,
        ca_pem: Option<&str>,
        timeout: Duration,
    ) -> Result<Self, Error> {
        Ok(Self {
            client: Mutex::new(build_client(ca_pem, timeout, usize::MAX)?),
            single_use_client: build_client(ca_pem, timeout, 0)?,
            digest: login.map(|login| DigestAuthSession::new(&login.user, &login.password)),
        })
    }

    /// Tries once more if the camera drops the connection. That is safe for every call that the
    /// bridge makes, since a move names its end and not its distance.
    pub async fn post(&self, request: &HttpRequest<'_>) -> Result<HttpReply, CameraError> {
        let client = self.client.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let mut result = self.post_with(client, request).await;
        if let Err(diqwest::error::Error::Reqwest(error)) = &result
            && !error.is_connect()
        {
            *self.client.lock().unwrap_or_else(PoisonError::into_inner) =
                self.single_use_client.clone();
            if !error.is_timeout() {
                result = self.post_with(self.single_use_client.clone(), request).await;
            }
        }
        result.map_err(|error| match error {
            diqwest::error::Error::Reqwest(error) => CameraError::Unreachable(root_cause(&error)),
            // The camera has asked for a login in a way that is not a digest.
            _ => CameraError::from_http_status(StatusCode::UNAUTHORIZED),
        })
    }

    async fn post_with(
        &self,
        client: Client,
        HttpRequest { url, action, body }: &HttpRequest<'_>,
    ) -> diqwest::error::Result<HttpReply> {
        let content_type = format!("application/soap+xml; charset=utf-8; action=\"{action}\"");
        let request = client.post(url.as_str()).header("Content-Type", content_type).body(body());
        let reply = match &self.digest {
            Some(digest) => request.send_digest_auth(digest).await?,
            None => request.send().await?,
        };
        let date = reply.headers().get(DATE).and_then(|date| date.to_str().ok()).map(String::from);
        Ok(HttpReply { status: reply.status(), date, body: read_body(reply).await? })
    }
}

fn build_client(
    ca_pem: Option<&str>,
    timeout: Duration,
    max_idle_connections: usize,
) -> Result<Client, Error> {
    let bad_ca = |reason: &str| Error::Setup(format!("--camera-ca: {reason}"));
    let builder = Client::builder()
        .no_proxy()
        .redirect(Policy::none())
        .timeout(timeout)
        .pool_max_idle_per_host(max_idle_connections)
        .http1_allow_obsolete_multiline_headers_in_responses(true)
        .http1_allow_spaces_after_header_name_in_responses(true)
        .http1_ignore_invalid_headers_in_responses(true);
    let builder = match ca_pem {
        Some(pem) => {
            let trusted = TrustedCertificates::of_pem(pem)
                .ok_or_else(|| bad_ca("it holds no certificate in PEM"))?;
            builder.tls_backend_preconfigured(trusted.client_config().with_no_client_auth())
        }
        // Without a certificate the camera is reached by plain HTTP, so no issuer is trusted.
        None => builder.tls_certs_only([]),
    };
    builder.build().map_err(|error| bad_ca(&root_cause(&error)))
}

/// Stops at the end of the envelope, since a camera may give too large a length or none.
async fn read_body(mut reply: Response) -> reqwest::Result<Vec<u8>> {
    let mut body = Vec::new();
    while body.len() < MAX_REPLY_BYTES
        && !body.trim_ascii_end().ends_with(b"Envelope>")
        && let Some(chunk) = reply.chunk().await?
    {
        body.extend(chunk);
    }
    Ok(body)
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::{TcpListener, TcpStream};

    use super::*;

    const REPLY: &str = "<s:Envelope></s:Envelope>";

    /// Reads a request without a body. Returns whether one came.
    fn read_request(socket: &TcpStream) -> bool {
        BufReader::new(socket).lines().map_while(Result::ok).any(|line| line.is_empty())
    }

    /// Makes three calls to a server that answers the first request on each connection with these
    /// headers, and hangs up on the second.
    async fn call_thrice(headers: String) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap()).parse().unwrap();
        std::thread::spawn(move || {
            for mut socket in listener.incoming().flatten() {
                if read_request(&socket) {
                    write!(socket, "HTTP/1.1 200 OK\r\n{headers}\r\n{REPLY}").unwrap();
                    read_request(&socket);
                }
            }
        });
        let transport = HttpTransport::new(None, None, Duration::from_mins(1)).unwrap();
        for _ in 0..3 {
            let request = HttpRequest { url: &url, action: "", body: &String::new };
            assert_eq!(transport.post(&request).await.unwrap().body, REPLY.as_bytes());
        }
    }

    #[tokio::test]
    async fn a_camera_that_hangs_up_unannounced_is_called_on_a_new_connection() {
        call_thrice(format!("Content-Length: {}\r\n", REPLY.len())).await;
    }

    #[tokio::test]
    async fn a_reply_ends_with_its_envelope_whatever_its_headers_say() {
        call_thrice("Content-Length: 9999\r\n".into()).await;
        call_thrice("Server : loose\r\nno header at all\r\n".into()).await;
    }
}
