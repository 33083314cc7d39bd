//! A device's stream.

use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::device_service_client::DeviceServiceClient;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::job_status::State;
use slotd_proto::v1::*;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Streaming;

use super::{Daemon, from, in_time};

pub struct Device {
    pub requests: mpsc::Sender<ConnectRequest>,
    pub responses: Streaming<ConnectResponse>,
    pub events: Vec<Event>,
}

impl Device {
    pub async fn connect(daemon: &Daemon) -> Self {
        Self::connect_as(daemon, "").await
    }

    pub async fn connect_as(daemon: &Daemon, name: &str) -> Self {
        let (requests, outgoing) = mpsc::channel(1024);
        let opened = DeviceServiceClient::new(daemon.channel())
            .connect(from(name, ReceiverStream::new(outgoing)))
            .await;
        Self { requests, responses: opened.unwrap().into_inner(), events: Vec::new() }
    }

    pub async fn send(&self, request: Request) {
        self.requests.send(ConnectRequest { request: Some(request) }).await.unwrap();
    }

    /// The next answer, if the next message is one.
    pub async fn receive(&mut self) -> Option<answer::Result> {
        match in_time(self.responses.message()).await.unwrap().unwrap().response.unwrap() {
            Response::Answer(answer) => return answer.result,
            Response::Event(event) => self.events.push(event),
        }
        None
    }

    pub async fn ask(&mut self, request: Request) -> Result<Receipt, answer::Refusal> {
        self.send(request).await;
        self.answer().await
    }

    pub async fn answer(&mut self) -> Result<Receipt, answer::Refusal> {
        loop {
            match self.receive().await {
                Some(answer::Result::Receipt(receipt)) => return Ok(receipt),
                Some(answer::Result::Refusal(refusal)) => return Err(refusal),
                None => {}
            }
        }
    }

    pub fn statuses(&self) -> Vec<&JobStatus> {
        let changes = self.events.iter().filter_map(|event| event.change.as_ref());
        changes
            .filter_map(
                |change| if let Change::JobStatus(status) = change { Some(status) } else { None },
            )
            .collect()
    }

    pub async fn until(&mut self, state: State) -> JobStatus {
        while self.statuses().last().is_none_or(|status| status.state() != state) {
            self.receive().await;
        }
        self.statuses().pop().unwrap().clone()
    }
}
