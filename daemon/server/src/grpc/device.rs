//! `DeviceService`: the stream on which a device sends its requests and gets its own events.

use std::sync::Arc;

use futures_util::stream::{FuturesOrdered, StreamExt};
use slotd_engine::Refusal;
use slotd_proto::v1::connect_response::Response as Outbound;
use slotd_proto::v1::device_service_server::DeviceService;
use slotd_proto::v1::*;
use tonic::{Request, Status, Streaming};

use super::api::{Api, RpcResult, caller_of};
use super::change::{Envelope, PendingReceipt, Submission};
use super::status;
use super::stream::{ResponseStream, StreamSender};
use super::subscriptions::{Item, Subscriptions};
use crate::access::Caller;
use crate::runner::ItemRequest;
use crate::store::{Cursor, Revision};

/// Past this many unanswered requests, a stream is not read further.
pub(super) const IN_FLIGHT: usize = 256;

#[tonic::async_trait]
impl DeviceService for Api {
    type ConnectStream = ResponseStream<ConnectResponse>;

    async fn connect(
        &self,
        request: Request<Streaming<ConnectRequest>>,
    ) -> RpcResult<Self::ConnectStream> {
        let cursor = self.cursor(None)?;
        let caller = caller_of(&request)?;
        self.open_stream(caller.clone(), |client| {
            let subscriptions = Subscriptions::default();
            let stream = DeviceStream {
                api: self.clone(),
                caller,
                client,
                cursor,
                subscriptions,
                requests: 0,
            };
            stream.run(request.into_inner())
        })
    }

    async fn report_outcome(&self, request: Request<ReportOutcomeRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::ReportOutcome)).await
    }
}

struct DeviceStream {
    api: Api,
    caller: Arc<Caller>,
    client: StreamSender<ConnectResponse>,
    /// The next event to consider for the client.
    cursor: Cursor,
    subscriptions: Subscriptions,
    /// How many requests have come.
    requests: u64,
}

/// What an answer must know of its request.
struct RequestTag {
    index: u64,
    request_id: String,
    /// The item that the stream follows because of this request.
    item: Option<Item>,
}

async fn wait_for_outcome(
    tag: RequestTag,
    submitted: Result<PendingReceipt, Status>,
) -> (RequestTag, Result<Receipt, Status>) {
    match submitted {
        Ok(pending) => (tag, pending.wait().await),
        Err(refused) => (tag, Err(refused)),
    }
}

impl DeviceStream {
    async fn run(mut self, mut incoming: Streaming<ConnectRequest>) -> Result<(), Status> {
        // Many requests wait for the disk at once, but they are answered in order.
        let mut in_flight = FuturesOrdered::new();
        let mut client_is_sending = true;
        loop {
            let can_read = client_is_sending && in_flight.len() < IN_FLIGHT;
            tokio::select! {
                message = incoming.message(), if can_read => match message? {
                    Some(message) => {
                        let mut tag = self.next_tag();
                        let submitted = self.submit(message.request, &mut tag).await;
                        in_flight.push_back(wait_for_outcome(tag, submitted));
                    }
                    None => client_is_sending = false,
                },
                Some((tag, outcome)) = in_flight.next() => self.answer(tag, outcome).await?,
                is_open = self.cursor.ready() => {
                    if !is_open {
                        return Err(status::stopping());
                    }
                    self.forward_events().await?;
                }
            }
        }
    }

    fn next_tag(&mut self) -> RequestTag {
        self.requests += 1;
        RequestTag { index: self.requests - 1, request_id: String::new(), item: None }
    }

    /// Fills in the tag as far as the request gets.
    async fn submit(
        &mut self,
        request: Option<ItemRequest>,
        tag: &mut RequestTag,
    ) -> Result<PendingReceipt, Status> {
        let Some(request) = request else {
            return Err(status::refused(Refusal::missing(
                "request",
                "set one that this slotd knows",
            )));
        };
        let envelope = Envelope::of_item(&request);
        tag.request_id = envelope.request_id.clone();
        // The checks come before anything is followed, or a refused request would show the events
        // of its item.
        self.caller.count_request().map_err(status::denied)?;
        self.caller.may_send(&request).map_err(status::refused)?;

        if let ItemRequest::Follow(follow) = request {
            return self.follow(follow, tag.index);
        }
        tag.item = self.subscriptions.follow_item_of(&request);
        self.api.submit(self.caller.clone(), envelope, Submission::Item(request)).await
    }

    fn follow(&mut self, follow: Follow, index: u64) -> Result<PendingReceipt, Status> {
        self.subscriptions.check_room(&follow).map_err(status::refused)?;
        if let Some(from) = follow.from_revision {
            if index > 0 {
                let remedy = "only a stream's first request can resume; open another stream";
                return Err(status::refused(Refusal::conflict("from_revision", from, remedy)));
            }
            self.cursor = self.api.cursor(Some(from))?;
        }
        for items in follow.items {
            self.subscriptions.follow(items);
        }
        // The receipt has the newest revision, so that its answer waits for the stream to catch up.
        let revision = self.api.station.journal.kept().newest.0;
        Ok(PendingReceipt::Ready(Box::new(Receipt { revision, ..Receipt::default() })))
    }

    async fn answer(
        &mut self,
        tag: RequestTag,
        outcome: Result<Receipt, Status>,
    ) -> Result<(), Status> {
        // An answer comes after the events that its request caused.
        let revision = Revision(outcome.as_ref().map_or(0, |receipt| receipt.revision));
        while revision > Revision(0) && self.cursor.next() <= revision {
            self.forward_events().await?;
        }
        if let Some(item) = tag.item {
            self.subscriptions.record_answer(item, outcome.as_ref().ok());
        }
        let result = match outcome {
            Ok(receipt) => answer::Result::Receipt(receipt),
            Err(refused) => answer::Result::Refusal(status::refusal(&refused)),
        };
        let answer = Answer { index: tag.index, request_id: tag.request_id, result: Some(result) };
        self.send(Outbound::Answer(answer), self.cursor.next()).await
    }

    async fn forward_events(&mut self) -> Result<(), Status> {
        for event in self.api.next_events(&mut self.cursor)?.iter() {
            if self.subscriptions.wants(event) {
                self.send(Outbound::Event(event.clone()), Revision(event.revision)).await?;
            }
        }
        // A stream that wants none of a long backlog would otherwise never let other tasks run.
        tokio::task::coop::consume_budget().await;
        Ok(())
    }

    async fn send(&self, response: Outbound, resume: Revision) -> Result<(), Status> {
        self.client.send(ConnectResponse { response: Some(response) }, resume).await
    }
}
