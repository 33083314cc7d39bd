//! The one gate that every RPC passes before its request is read.

use axum::body::Body;
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use http_body_util::BodyExt;

use super::api::Api;
use super::status;
use crate::config::Role::{self, Device, Operator, Viewer};

/// The roles that may make a call, or `None` if it needs no token. An RPC that is not listed here is
/// for operators alone.
fn roles(path: &str) -> Option<&'static [Role]> {
    let (service, method) = path.rsplit_once('/').unwrap_or_default();
    Some(match (service, method) {
        ("/grpc.health.v1.Health", _) => return None,
        (_, "ServerReflectionInfo" | "Connect" | "GetJob") => &[Viewer, Device, Operator],
        (_, "PutJob" | "CancelJob" | "ReportOutcome") => &[Device, Operator],
        (_, "GetStation" | "GetSchedule" | "GetSnapshot" | "Watch") => &[Viewer, Operator],
        (_, "GetSensor" | "GetSite" | "GetTrend" | "ExplainItem") => &[Viewer, Operator],
        (_, "ListStrategies" | "ListSchedules" | "ListSensors" | "ListSites" | "ListJobs") => {
            &[Viewer, Operator]
        }
        _ => &[Operator],
    })
}

/// Finds the caller, checks its role, and leaves it in the request for the handler.
pub async fn guard(State(api): State<Api>, mut request: Request, next: Next) -> Response {
    let Some(roles) = roles(request.uri().path()) else {
        return run_anonymous(&api, request, next).await;
    };
    let caller = match api.station.setup().access.admit(request.headers(), roles) {
        Ok(caller) => caller,
        Err(denial) => return status::denied(denial).into_http(),
    };
    request.extensions_mut().insert(caller.clone());
    // Each caller has its own cap too, so that one cannot use up the daemon's.
    let (Ok(_own_permit), Ok(_shared_permit)) =
        (caller.calls.try_acquire(), api.calls.try_acquire())
    else {
        return status::overloaded("too many calls are waiting").into_http();
    };
    next.run(request).await
}

/// A call that needs no token holds its permit until the end of its reply, which may be a stream.
async fn run_anonymous(api: &Api, request: Request, next: Next) -> Response {
    let Ok(permit) = api.anonymous_calls.clone().try_acquire_owned() else {
        return status::overloaded("too many health checks are open").into_http();
    };
    next.run(request).await.map(|body| {
        Body::new(body.map_frame(move |frame| {
            // Naming the permit moves it into the body.
            let _held = &permit;
            frame
        }))
    })
}
