//! The routes.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Extension, Router, middleware};
use tokio::sync::mpsc::Receiver;

use super::{dashboard, guard, metrics};
use crate::listener::{Connection, Listener};
use crate::station::Station;

/// This never ends, even without a listener.
pub async fn serve(station: Arc<Station>, listener: Option<Listener>) {
    if let Some(listener) = listener {
        let routes = Router::new()
            .route("/metrics", get(metrics::show))
            .route("/ui/station", get(dashboard::station))
            .route(
                "/ui/scene",
                get(dashboard::scene).layer(Extension(dashboard::SceneCache::default())),
            )
            .route("/ui/explanation", get(dashboard::explanation))
            .route_layer(middleware::from_fn_with_state(station.clone(), guard::token))
            // The page holds no data, and is what asks for the token.
            .route("/", get(dashboard::index))
            .route("/ui/{file}", get(dashboard::file))
            .layer(middleware::from_fn_with_state(station.clone(), guard::host))
            .route("/healthz", get(health))
            .with_state(station.clone());
        let _ = axum::serve(Incoming(listener.connections(station)), routes).await;
    }
    std::future::pending().await
}

/// It needs no token, so it does not say why.
async fn health(State(station): State<Arc<Station>>) -> (StatusCode, &'static str) {
    if station.is_healthy() {
        (StatusCode::OK, "serving\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "not serving; see slotd status\n")
    }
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
