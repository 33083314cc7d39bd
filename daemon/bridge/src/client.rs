//! The gRPC client of a daemon, and the two-way stream that a device opens with it.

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

type Channel = InterceptedService<transport::Channel, BearerToken>;

/// A connection to a daemon. It connects again by itself after the daemon has restarted.
#[derive(Clone)]
pub struct Client {
    channel: Channel,
}

impl Client {
    /// `token` is the whole value of the `authorization` header.
    pub fn new(channel: transport::Channel, token: Option<AsciiMetadataValue>) -> Self {
        Self { channel: InterceptedService::new(channel, BearerToken { header: token }) }
    }

    pub fn schedules(&self) -> ScheduleServiceClient<Channel> {
        ScheduleServiceClient::new(self.channel.clone())
            .max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub fn broadcasts(&self) -> BroadcastServiceClient<Channel> {
        BroadcastServiceClient::new(self.channel.clone())
            .max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub fn deliveries(&self) -> DeliveryServiceClient<Channel> {
        DeliveryServiceClient::new(self.channel.clone())
    }

    pub fn patrols(&self) -> PatrolServiceClient<Channel> {
        PatrolServiceClient::new(self.channel.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    fn station_service(&self) -> StationServiceClient<Channel> {
        StationServiceClient::new(self.channel.clone())
    }

    fn event_service(&self) -> EventServiceClient<Channel> {
        EventServiceClient::new(self.channel.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    fn device_service(&self) -> DeviceServiceClient<Channel> {
        DeviceServiceClient::new(self.channel.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub async fn station(&self) -> Result<v1::Station, Status> {
        let request = v1::GetStationRequest {};
        Ok(self.station_service().get_station(request).await?.into_inner())
    }

    /// Has the daemon make a backup, and returns the bytes of its file.
    pub async fn backup(&self) -> Result<Vec<u8>, Status> {
        let request = v1::CreateBackupRequest {};
        let mut parts = self.station_service().create_backup(request).await?.into_inner();
        let mut file = Vec::new();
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
            let page = self.station_service().list_strategies(request).await?.into_inner();
            Ok((page.strategies, page.next_page_token))
        })
        .await
    }

    pub async fn watch(&self, request: v1::WatchRequest) -> Result<Streaming<v1::Event>, Status> {
        Ok(self.event_service().watch(request).await?.into_inner())
    }

    /// Opens a stream that carries the events of the items that are sent on it.
    pub async fn device(&self) -> Result<DeviceStream, Status> {
        let (requests, outgoing) = mpsc::unbounded_channel();
        let outgoing = UnboundedReceiverStream::new(outgoing)
            .map(|request| v1::ConnectRequest { request: Some(request) });
        let responses = self.device_service().connect(outgoing).await?.into_inner();
        Ok(DeviceStream { requests, responses })
    }

    /// Opens a stream that carries every event of these schedules from a revision on.
    pub async fn follow_schedules(
        &self,
        schedules: &[&str],
        from_revision: u64,
    ) -> Result<DeviceStream, Status> {
        let stream = self.device().await?;
        let items = schedules.iter().map(|schedule| whole_schedule(schedule)).collect();
        let follow = v1::Follow { items, from_revision: Some(from_revision) };
        stream.send(connect_request::Request::Follow(follow));
        Ok(stream)
    }
}

/// Selects every item of a schedule, for a `Follow` request.
pub fn whole_schedule(name: &str) -> v1::follow::Items {
    v1::follow::Items { schedule: name.into(), everything: true, ..Default::default() }
}

/// Collects a paged list. `fetch_page` takes a page token, and returns that page's items with the
/// token of the next page.
pub async fn all_pages<T>(
    fetch_page: impl AsyncFn(String) -> Result<(Vec<T>, String), Status>,
) -> Result<Vec<T>, Status> {
    let mut all_items = Vec::new();
    let mut page_token = String::new();
    loop {
        let (items, next_page_token) = fetch_page(page_token).await?;
        all_items.extend(items);
        if next_page_token.is_empty() {
            return Ok(all_items);
        }
        page_token = next_page_token;
    }
}

/// One `Connect` call: requests go to the daemon, and answers and events come back.
pub struct DeviceStream {
    requests: UnboundedSender<connect_request::Request>,
    responses: Streaming<v1::ConnectResponse>,
}

impl DeviceStream {
    /// Queues a request. If the stream has broken, the next read returns the reason.
    pub fn send(&self, request: connect_request::Request) {
        let _ = self.requests.send(request);
    }

    /// Returns a handle through which another task or thread can send.
    pub fn sender(&self) -> UnboundedSender<connect_request::Request> {
        self.requests.clone()
    }

    /// Waits for the next answer or event.
    pub async fn next(&mut self) -> Result<Response, Status> {
        loop {
            let Some(message) = self.responses.message().await? else {
                return Err(Status::unavailable("the stream has ended"));
            };
            if let Some(response) = message.response {
                return Ok(response);
            }
        }
    }

    /// Waits as [`next`](Self::next) does, but returns a refused request as an error.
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

/// Adds the `authorization` header to every call, if the client has a token.
#[derive(Clone)]
pub struct BearerToken {
    header: Option<AsciiMetadataValue>,
}

impl Interceptor for BearerToken {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(header) = &self.header {
            request.metadata_mut().insert("authorization", header.clone());
        }
        Ok(request)
    }
}
