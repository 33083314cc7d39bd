//! The one gate that every RPC passes before its request is read.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use http_body_util::BodyExt;
use tonic::Status;

use super::{Api, status};
use crate::access::Caller;
use crate::config::Role::{self, Device, Operator, Viewer};

/// The roles that may make a call; `None` if it needs no token. A new RPC is for operators alone.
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

pub async fn guard(State(api): State<Api>, mut request: Request, next: Next) -> Response {
    let Some(roles) = roles(request.uri().path()) else { return open(&api, request, next).await };
    let caller = match api.station.setup().access.admit(request.headers(), roles) {
        Ok(caller) => caller,
        Err(denial) => return status::denied(denial).into_http(),
    };
    request.extensions_mut().insert(caller.clone());
    match caller.calls.try_acquire().and_then(|own| Ok((own, api.calls.try_acquire()?))) {
        Ok(_places) => next.run(request).await,
        Err(_) => status::overloaded("too many calls are waiting").into_http(),
    }
}

/// A call that needs no token holds its place until the end of its reply, which may be a stream.
async fn open(api: &Api, request: Request, next: Next) -> Response {
    let Ok(place) = api.open_calls.clone().try_acquire_owned() else {
        return status::overloaded("too many health checks are open").into_http();
    };
    next.run(request).await.map(|body| {
        Body::new(body.map_frame(move |frame| {
            let _held = &place;
            frame
        }))
    })
}

/// Whom the guard has let in.
pub fn caller<T>(request: &tonic::Request<T>) -> Result<Arc<Caller>, Status> {
    request.extensions().get().cloned().ok_or_else(|| Status::internal("the call has no caller"))
}
