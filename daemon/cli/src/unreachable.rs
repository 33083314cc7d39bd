//! Works out why a daemon could not be reached, so that the error gives the cause and not a guess.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tonic::{Code, Status};

/// What a client says first in HTTP/2 without TLS: a fixed text, and a frame with no settings.
const HTTP2_PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";

/// The first byte of a TLS alert, and the fourth byte of an HTTP/2 frame of settings.
const TLS_ALERT: u8 = 21;
const HTTP2_SETTINGS: u8 = 4;

const PROBE_TIMEOUT: Duration = Duration::from_secs(3);

const NO_ANSWER: &str =
    "does not answer; it may be frozen or overloaded, or the network may be down";

/// How a port responds to a client that does not use TLS.
enum Response {
    Tls,
    Http2,
    OtherProtocol,
    Closed,
    Silent,
}

/// Says why the first exchange with the daemon at `HOST:PORT` failed with `error`.
pub async fn explain(address: &str, uses_tls: bool, error: &(dyn Error + 'static)) -> String {
    let cause = root_cause(error);
    if cause.contains("invalid peer certificate") {
        return format!(
            "the daemon at {address} is not trusted: {cause}; give its certificate as --ca, or its \
             issuer's with a --server that it names"
        );
    }
    let response = match probe(address).await {
        Ok(response) => response,
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
            return format!(
                "no daemon answers at {address}: {error}; start `slotd serve`, or give --server"
            );
        }
        Err(error) => return format!("no daemon answers at {address}: {error}; check --server"),
    };
    let trouble = match (response, uses_tls) {
        (Response::Tls, false) => "uses TLS; give its certificate as --ca".into(),
        (Response::Tls, true) if !is_timeout(error) => format!(
            "would not take this client ({cause}); a daemon with tls.client_ca needs --cert and \
             --key from that issuer"
        ),
        (Response::Http2, true) => "does not use TLS; leave out --ca and SLOTD_CA".into(),
        (Response::OtherProtocol, _) => return not_the_api(address),
        (Response::Closed, _) => {
            "closes each connection at once; its log says whether it has too many".into()
        }
        (Response::Http2, false) if !is_timeout(error) => format!("broke the connection: {cause}"),
        (Response::Tls | Response::Http2 | Response::Silent, _) => NO_ANSWER.into(),
    };
    format!("the daemon at {address} {trouble}")
}

pub fn not_the_api(address: &str) -> String {
    format!(
        "what listens at {address} is not slotd's API; give the address of `listen` as --server"
    )
}

/// Says why a call failed that the daemon did not refuse.
pub fn explain_call(status: &Status) -> String {
    if is_timeout(status) {
        format!("the daemon {NO_ANSWER}")
    } else if status.source().is_some() {
        format!("the connection to the daemon broke: {}", root_cause(status))
    } else if status.code() == Code::ResourceExhausted {
        status.message().into()
    } else {
        format!("the daemon did not finish: {}", status.message())
    }
}

/// Says why a stream ended that had been running. Its error is the same whether the daemon went away
/// or the client gave up on a ping, so this looks at the port again.
pub async fn explain_stream(address: &str, status: &Status) -> String {
    if status.source().is_none() {
        return explain_call(status);
    }
    match probe(address).await {
        Ok(Response::Silent) => format!("the daemon {NO_ANSWER}"),
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
            "the daemon has stopped".into()
        }
        Err(error) => format!("the daemon can no longer be reached: {error}"),
        Ok(_) => explain_call(status),
    }
}

/// Whether nothing is listening yet, as while a daemon starts.
pub fn is_refused(error: &(dyn Error + 'static)) -> bool {
    let mut io_errors = causes(error).filter_map(|cause| cause.downcast_ref::<io::Error>());
    io_errors.any(|error| error.kind() == ErrorKind::ConnectionRefused)
}

async fn probe(address: &str) -> io::Result<Response> {
    let mut socket = tokio::time::timeout(PROBE_TIMEOUT, TcpStream::connect(address)).await??;
    let mut first_bytes = [0; 4];
    let exchange = async {
        socket.write_all(HTTP2_PREFACE).await?;
        socket.read_exact(&mut first_bytes).await
    };
    Ok(match (tokio::time::timeout(PROBE_TIMEOUT, exchange).await, first_bytes) {
        (Err(_), _) => Response::Silent,
        (Ok(Err(_)), _) => Response::Closed,
        (Ok(Ok(_)), [TLS_ALERT, ..]) => Response::Tls,
        (Ok(Ok(_)), [.., HTTP2_SETTINGS]) => Response::Http2,
        (Ok(Ok(_)), _) => Response::OtherProtocol,
    })
}

/// tonic, hyper and tokio each have their own error for a timeout, and hyper's is private.
fn is_timeout(error: &(dyn Error + 'static)) -> bool {
    causes(error).any(|cause| {
        cause.is::<tonic::TimeoutExpired>()
            || cause.is::<tokio::time::error::Elapsed>()
            || cause.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == ErrorKind::TimedOut)
            || cause.to_string().contains("timed out")
    })
}

fn root_cause(error: &(dyn Error + 'static)) -> String {
    causes(error).last().unwrap_or(error).to_string()
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}
