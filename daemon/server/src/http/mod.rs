//! The HTTP port, for monitors and the dashboard.

mod dashboard;
mod guard;
mod metrics;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Extension, Router, middleware};
use futures_util::future::join_all;
use tokio::sync::mpsc::Receiver;

use crate::listener::{Connection, Listener};
use crate::runner::View;
use crate::station::Station;

/// A schedule that is held up must not hold up the news of that.
const PATIENCE: Duration = Duration::from_secs(2);

/// Never ends.
pub async fn serve(station: Arc<Station>, listener: Option<Listener>) {
    if let Some(listener) = listener {
        let routes = Router::new()
            .route("/metrics", get(metrics::show))
            .route("/ui/station", get(dashboard::station))
            .route(
                "/ui/scene",
                get(dashboard::scene).layer(Extension(dashboard::Scenes::default())),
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
    match station.is_well() {
        true => (StatusCode::OK, "serving\n"),
        false => (StatusCode::SERVICE_UNAVAILABLE, "not serving; see slotd status\n"),
    }
}

/// Reads each schedule that answers in time.
async fn read_all<T: Send + 'static>(station: &Station, read: fn(&View) -> T) -> Vec<T> {
    let running = station.pulses().into_iter().filter(|(_, pulse)| !pulse.is_stalled());
    let reads = running.filter_map(|(name, _)| station.read(&name, read).ok());
    let answers = join_all(reads.map(|answer| tokio::time::timeout(PATIENCE, answer))).await;
    answers.into_iter().flatten().flatten().map(|(found, _)| found).collect()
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
