//! Who is answered over HTTP, and under which names.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::*;
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::access::Denial;
use crate::config::{HttpHost, Role};
use crate::station::Station;

const HEADERS: [(HeaderName, &str); 4] = [
    (CONTENT_SECURITY_POLICY, "default-src 'self'; frame-ancestors 'none'"),
    (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (REFERRER_POLICY, "no-referrer"),
    (CACHE_CONTROL, "no-store"),
];

pub async fn token(State(station): State<Arc<Station>>, request: Request, next: Next) -> Response {
    let admitted = station.setup().access.admit(request.headers(), &[Role::Viewer, Role::Operator]);
    let Err(denial) = admitted else { return next.run(request).await };
    let code = match denial {
        Denial::NoToken | Denial::UnknownToken => StatusCode::UNAUTHORIZED,
        Denial::WrongRole(..) => StatusCode::FORBIDDEN,
        Denial::TooFast(_) => StatusCode::TOO_MANY_REQUESTS,
    };
    (code, [(WWW_AUTHENTICATE, "Bearer")], format!("{denial}\n")).into_response()
}

/// Guards against DNS rebinding: any web page can point a name of its own at this machine, and then
/// read what is served under that name.
pub async fn host(State(station): State<Arc<Station>>, request: Request, next: Next) -> Response {
    let header =
        request.headers().get(HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let authority = request.uri().authority().cloned().or(header);
    let host = authority.as_ref().map_or("", Authority::as_str);
    let is_known = HttpHost::parse(host)
        .is_some_and(|requested| is_own_name(&requested, &station.setup().config.http_hosts));
    let mut response = if is_known {
        next.run(request).await
    } else {
        let why = format!("{host:?} is not a name of this station; list it in http_hosts\n");
        (StatusCode::MISDIRECTED_REQUEST, why).into_response()
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn is_own_name(requested: &HttpHost, http_hosts: &[String]) -> bool {
    let mut entries = http_hosts.iter().filter_map(|entry| HttpHost::parse(entry));
    requested.name.parse::<IpAddr>().is_ok()
        || requested.name.eq_ignore_ascii_case("localhost")
        || entries.any(|entry| entry.admits(requested))
}
