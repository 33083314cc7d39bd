//! The one gate that every RPC passes before its request is read.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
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
        (_, "ListStrategies" | "ListSchedules" | "ListSensors" | "ListSites" | "ListJobs") => {
            &[Viewer, Operator]
        }
        _ => &[Operator],
    })
}

pub async fn guard(State(api): State<Api>, mut request: Request, next: Next) -> Response {
    let Some(roles) = roles(request.uri().path()) else { return next.run(request).await };
    match api.station.setup().access.admit(request.headers(), roles) {
        Ok(caller) => request.extensions_mut().insert(caller),
        Err(denial) => return status::denied(denial).into_http(),
    };
    match api.calls.try_acquire() {
        Ok(_place) => next.run(request).await,
        Err(_) => status::overloaded("too many calls are waiting").into_http(),
    }
}

/// Whom the guard has let in.
pub fn caller<T>(request: &tonic::Request<T>) -> Result<Arc<Caller>, Status> {
    request.extensions().get().cloned().ok_or_else(|| Status::internal("the call has no caller"))
}
