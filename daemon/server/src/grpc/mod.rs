//! The gRPC services, with a file for each.

mod api;
mod broadcast;
mod delivery;
mod device;
mod echo;
mod event;
mod following;
mod guard;
mod outlet;
mod page;
mod patrol;
mod schedule;
mod station;
mod status;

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

use self::api::Api;
pub use self::echo::serve_echo;
use crate::listener::Listener;
use crate::station::Station;

type Answered<T> = Result<tonic::Response<T>, tonic::Status>;

/// How often an idle client is pinged, so that one that has driven out of range is let go.
const KEEPALIVE: Duration = Duration::from_secs(30);

const HEALTH_POLL: Duration = Duration::from_millis(250);

/// For the services that take no whole problem or matrix.
const SMALL_MESSAGE_BYTES: usize = 4 << 20;

/// Anyone may send these, and they hold only a service's name.
const HEALTH_MESSAGE_BYTES: usize = 1024;

/// Serves until `closing` turns true and the clients have gone.
pub async fn serve(
    station: Arc<Station>,
    listener: Listener,
    closing: watch::Receiver<bool>,
) -> Result<(), Box<dyn Error + Send + Sync>> {
    let api = Api::new(station.clone(), closing);
    let (health, health_service) = tonic_health::server::health_reporter();
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTOR)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let mut routes = Routes::new(health_service.max_decoding_message_size(HEALTH_MESSAGE_BYTES))
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);

    // The empty name stands for the whole server.
    let mut names = vec![""];
    macro_rules! add {
        ($most_bytes:expr => $($service:ident),+) => {$(
            names.push($service::<Api>::NAME);
            routes = routes.add_service($service::new(api.clone()).max_decoding_message_size($most_bytes));
        )+};
    }
    add!(MAX_MESSAGE_BYTES => PatrolServiceServer, ScheduleServiceServer);
    add!(
        SMALL_MESSAGE_BYTES => BroadcastServiceServer,
        DeliveryServiceServer,
        DeviceServiceServer,
        EventServiceServer,
        StationServiceServer
    );
    let guard = axum::middleware::from_fn_with_state(api.clone(), guard::guard);
    let routes = Routes::from(routes.into_axum_router().layer(guard));

    let report = async |status| {
        for name in &names {
            health.set_service_status(name, status).await;
        }
    };
    report(ServingStatus::Serving).await;
    let closed = async {
        let follow = async {
            let mut was_well = true;
            loop {
                tokio::time::sleep(HEALTH_POLL).await;
                let is_well = station.is_well();
                if std::mem::replace(&mut was_well, is_well) != is_well {
                    report(if is_well {
                        ServingStatus::Serving
                    } else {
                        ServingStatus::NotServing
                    })
                    .await;
                }
            }
        };
        tokio::select! { () = api.closed() => {}, () = follow => {} }
        report(ServingStatus::NotServing).await;
    };
    let incoming =
        ReceiverStream::new(listener.connections(station.clone())).map(Ok::<_, Infallible>);
    let mut server = Server::builder().http2_keepalive_interval(Some(KEEPALIVE));
    Ok(server.add_routes(routes).serve_with_incoming_shutdown(incoming, closed).await?)
}
