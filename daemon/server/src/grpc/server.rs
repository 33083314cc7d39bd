//! Serves the services, with health checks and reflection.

use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use slotd_proto::v1::broadcast_service_server::BroadcastServiceServer;
use slotd_proto::v1::delivery_service_server::DeliveryServiceServer;
use slotd_proto::v1::device_service_server::DeviceServiceServer;
use slotd_proto::v1::event_service_server::EventServiceServer;
use slotd_proto::v1::patrol_service_server::PatrolServiceServer;
use slotd_proto::v1::schedule_service_server::ScheduleServiceServer;
use slotd_proto::v1::station_service_server::StationServiceServer;
use slotd_proto::{DESCRIPTOR, MAX_MESSAGE_BYTES};
use tokio::sync::watch;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::server::NamedService;
use tonic::service::Routes;
use tonic::transport::Server;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use super::api::Api;
use super::guard::guard;
use crate::listener::Listener;
use crate::station::Station;

/// How often an idle client is pinged, so that one that has driven out of range is let go.
const KEEPALIVE: Duration = Duration::from_secs(30);

/// The most calls that are open on one connection, which tonic would leave without a limit. It is
/// above the daemon's own caps, so that a client that multiplexes meets those and their errors first.
const CALLS_PER_CONNECTION: u32 = 16_384;

const HEALTH_POLL: Duration = Duration::from_millis(250);

/// The largest request to a service that takes no whole problem or matrix.
const SMALL_MESSAGE_BYTES: usize = 4 << 20;

/// Anyone may send a health check, and it holds only a service's name.
const HEALTH_MESSAGE_BYTES: usize = 1024;

/// Serves until `closing` turns true and the clients have gone.
pub async fn serve(
    station: Arc<Station>,
    listener: Listener,
    closing: watch::Receiver<bool>,
) -> Result<(), Box<dyn Error + Send + Sync>> {
    let api = Api::new(station.clone(), closing);
    let (reporter, health_service) = tonic_health::server::health_reporter();
    let mut routes = Routes::new(health_service.max_decoding_message_size(HEALTH_MESSAGE_BYTES));
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTOR)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    routes =
        routes.add_service(reflection().build_v1()?).add_service(reflection().build_v1alpha()?);

    // The empty name stands for the whole server.
    let mut health = Health { reporter, services: vec![""] };
    macro_rules! add {
        ($service:ident, $max_bytes:expr) => {
            health.services.push($service::<Api>::NAME);
            let service = $service::new(api.clone()).max_decoding_message_size($max_bytes);
            routes = routes.add_service(service);
        };
    }
    add!(PatrolServiceServer, MAX_MESSAGE_BYTES);
    add!(ScheduleServiceServer, MAX_MESSAGE_BYTES);
    add!(BroadcastServiceServer, SMALL_MESSAGE_BYTES);
    add!(DeliveryServiceServer, SMALL_MESSAGE_BYTES);
    add!(DeviceServiceServer, SMALL_MESSAGE_BYTES);
    add!(EventServiceServer, SMALL_MESSAGE_BYTES);
    add!(StationServiceServer, SMALL_MESSAGE_BYTES);
    let guard = axum::middleware::from_fn_with_state(api.clone(), guard);
    let routes = Routes::from(routes.into_axum_router().layer(guard));

    health.report(true).await;
    let shutdown = async {
        tokio::select! {
            () = api.closed() => {}
            () = health.follow(&station) => {}
        }
        health.report(false).await;
    };
    let incoming =
        ReceiverStream::new(listener.connections(station.clone())).map(Ok::<_, Infallible>);
    let mut server = Server::builder()
        .http2_keepalive_interval(Some(KEEPALIVE))
        .max_concurrent_streams(CALLS_PER_CONNECTION);
    Ok(server.add_routes(routes).serve_with_incoming_shutdown(incoming, shutdown).await?)
}

/// All services have the same health, which is the station's.
struct Health {
    reporter: HealthReporter,
    services: Vec<&'static str>,
}

impl Health {
    async fn report(&self, is_healthy: bool) {
        let status = if is_healthy { ServingStatus::Serving } else { ServingStatus::NotServing };
        for service in &self.services {
            self.reporter.set_service_status(service, status).await;
        }
    }

    /// Reports each change of the station's health. This never ends.
    async fn follow(&self, station: &Station) {
        let mut reported = true;
        loop {
            tokio::time::sleep(HEALTH_POLL).await;
            let is_healthy = station.is_healthy();
            if is_healthy != reported {
                self.report(is_healthy).await;
                reported = is_healthy;
            }
        }
    }
}
