//! The connection to a daemon.

use slotd_proto::MAX_MESSAGE_BYTES;
use slotd_proto::v1::broadcast_service_client::BroadcastServiceClient;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::delivery_service_client::DeliveryServiceClient;
use slotd_proto::v1::device_service_client::DeviceServiceClient;
use slotd_proto::v1::event_service_client::EventServiceClient;
use slotd_proto::v1::patrol_service_client::PatrolServiceClient;
use slotd_proto::v1::schedule_service_client::ScheduleServiceClient;
use slotd_proto::v1::station_service_client::StationServiceClient;
use slotd_proto::v1::{self, connect_request};
use tokio::sync::mpsc::{self, UnboundedSender};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::{Request, Status, Streaming, transport};

type Channel = InterceptedService<transport::Channel, Bearer>;

/// It connects again by itself after the daemon has restarted.
#[derive(Clone)]
pub struct Client(Channel);

/// A device's stream.
pub struct Link {
    requests: UnboundedSender<connect_request::Request>,
    responses: Streaming<v1::ConnectResponse>,
}

impl Client {
    /// `token` is the value of the `authorization` header.
    pub fn new(channel: transport::Channel, token: Option<AsciiMetadataValue>) -> Self {
        Self(InterceptedService::new(channel, Bearer(token)))
    }

    pub fn schedules(&self) -> ScheduleServiceClient<Channel> {
        ScheduleServiceClient::new(self.0.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub fn broadcasts(&self) -> BroadcastServiceClient<Channel> {
        BroadcastServiceClient::new(self.0.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub fn deliveries(&self) -> DeliveryServiceClient<Channel> {
        DeliveryServiceClient::new(self.0.clone())
    }

    pub fn patrols(&self) -> PatrolServiceClient<Channel> {
        PatrolServiceClient::new(self.0.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub async fn station(&self) -> Result<v1::Station, Status> {
        let mut station = StationServiceClient::new(self.0.clone());
        Ok(station.get_station(v1::GetStationRequest {}).await?.into_inner())
    }

    /// The file of a backup that is made now.
    pub async fn backup(&self) -> Result<Vec<u8>, Status> {
        let mut station = StationServiceClient::new(self.0.clone());
        let (mut parts, mut file) =
            (station.create_backup(v1::CreateBackupRequest {}).await?.into_inner(), Vec::new());
        while let Some(part) = parts.message().await? {
            file.extend(part.data);
        }
        Ok(file)
    }

    pub async fn schedule(&self, name: &str) -> Result<v1::Schedule, Status> {
        let request = v1::GetScheduleRequest { schedule: name.into() };
        Ok(self.schedules().get_schedule(request).await?.into_inner())
    }

    pub async fn snapshot(&self, name: &str) -> Result<v1::Snapshot, Status> {
        let request = v1::GetSnapshotRequest { schedule: name.into() };
        Ok(self.schedules().get_snapshot(request).await?.into_inner())
    }

    pub async fn all_schedules(&self) -> Result<Vec<v1::Schedule>, Status> {
        all_pages(async |page_token| {
            let request = v1::ListSchedulesRequest { page_size: 0, page_token };
            let page = self.schedules().list_schedules(request).await?.into_inner();
            Ok((page.schedules, page.next_page_token))
        })
        .await
    }

    pub async fn all_strategies(&self) -> Result<Vec<v1::Strategy>, Status> {
        all_pages(async |page_token| {
            let request = v1::ListStrategiesRequest { page_size: 0, page_token };
            let page = StationServiceClient::new(self.0.clone())
                .list_strategies(request)
                .await?
                .into_inner();
            Ok((page.strategies, page.next_page_token))
        })
        .await
    }

    pub async fn watch(&self, request: v1::WatchRequest) -> Result<Streaming<v1::Event>, Status> {
        let mut events =
            EventServiceClient::new(self.0.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES);
        Ok(events.watch(request).await?.into_inner())
    }

    /// Opens a stream that carries the events of the items that are sent on it.
    pub async fn device(&self) -> Result<Link, Status> {
        let (requests, outgoing) = mpsc::unbounded_channel();
        let outgoing = UnboundedReceiverStream::new(outgoing);
        let outgoing = outgoing.map(|request| v1::ConnectRequest { request: Some(request) });
        let mut devices =
            DeviceServiceClient::new(self.0.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES);
        Ok(Link { requests, responses: devices.connect(outgoing).await?.into_inner() })
    }

    /// Opens a stream that carries every event of these schedules from a revision on.
    pub async fn link(&self, schedules: &[&str], from_revision: u64) -> Result<Link, Status> {
        let link = self.device().await?;
        let whole = |&name: &&str| v1::follow::Items {
            schedule: name.into(),
            everything: true,
            ..Default::default()
        };
        let (items, from_revision) = (schedules.iter().map(whole).collect(), Some(from_revision));
        link.send(connect_request::Request::Follow(v1::Follow { items, from_revision }));
        Ok(link)
    }
}

impl Link {
    /// If the stream has broken, [`receive`](Self::receive) says so.
    pub fn send(&self, request: connect_request::Request) {
        let _ = self.requests.send(request);
    }

    /// For sending from another thread.
    pub fn sender(&self) -> UnboundedSender<connect_request::Request> {
        self.requests.clone()
    }

    /// The next answer or event.
    pub async fn next(&mut self) -> Result<Response, Status> {
        loop {
            let message = self.responses.message().await?;
            let message = message.ok_or_else(|| Status::unavailable("the stream has ended"))?;
            if let Some(response) = message.response {
                return Ok(response);
            }
        }
    }

    /// The same, but a refused request is an error.
    pub async fn receive(&mut self) -> Result<Response, Status> {
        match self.next().await? {
            Response::Answer(v1::Answer {
                result: Some(v1::answer::Result::Refusal(refusal)),
                ..
            }) => Err(Status::new(refusal.code.into(), refusal.message)),
            response => Ok(response),
        }
    }
}

/// `page` gives the items for a token, and the next token.
pub async fn all_pages<T>(
    page: impl AsyncFn(String) -> Result<(Vec<T>, String), Status>,
) -> Result<Vec<T>, Status> {
    let (mut items, mut token) = page(String::new()).await?;
    while !token.is_empty() {
        let (more, next) = page(token).await?;
        items.extend(more);
        token = next;
    }
    Ok(items)
}

#[derive(Clone)]
pub struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = self.0.clone() {
            request.metadata_mut().insert("authorization", token);
        }
        Ok(request)
    }
}
