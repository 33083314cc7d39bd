//! The HTTP port, for monitors.

mod metrics;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::WWW_AUTHENTICATE;
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::sync::mpsc::Receiver;

use crate::access::Denial;
use crate::config::Role;
use crate::listener::{Connection, Listener};
use crate::station::Station;

/// Never ends.
pub async fn serve(station: Arc<Station>, listener: Option<Listener>) {
    if let Some(listener) = listener {
        let routes = Router::new()
            .route("/metrics", get(metrics::show))
            .layer(middleware::from_fn_with_state(station.clone(), guard))
            .route("/healthz", get(health))
            .with_state(station.clone());
        let _ = axum::serve(Incoming(listener.connections(station)), routes).await;
    }
    std::future::pending().await
}

/// It needs no token, so it does not say why.
async fn health(State(station): State<Arc<Station>>) -> (StatusCode, &'static str) {
    match station.troubles.borrow().store {
        None => (StatusCode::OK, "serving\n"),
        Some(_) => (StatusCode::SERVICE_UNAVAILABLE, "not serving; see slotd status\n"),
    }
}

async fn guard(State(station): State<Arc<Station>>, request: Request, next: Next) -> Response {
    let admitted = station.setup().access.admit(request.headers(), &[Role::Viewer, Role::Operator]);
    let Err(denial) = admitted else { return next.run(request).await };
    let code = match denial {
        Denial::NoToken | Denial::UnknownToken => StatusCode::UNAUTHORIZED,
        Denial::WrongRole(..) => StatusCode::FORBIDDEN,
        Denial::TooFast(_) => StatusCode::TOO_MANY_REQUESTS,
    };
    (code, [(WWW_AUTHENTICATE, "Bearer")], format!("{denial}\n")).into_response()
}

struct Incoming(Receiver<Connection>);

impl axum::serve::Listener for Incoming {
    type Io = Connection;
    type Addr = ();

    async fn accept(&mut self) -> (Connection, ()) {
        match self.0.recv().await {
            Some(connection) => (connection, ()),
            None => std::future::pending().await,
        }
    }

    fn local_addr(&self) -> std::io::Result<()> {
        Ok(())
    }
}
