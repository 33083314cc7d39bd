use std::sync::Arc;

use futures_util::future::{BoxFuture, FutureExt, ready};
use futures_util::stream::{FuturesOrdered, StreamExt};
use slotd_engine::Refusal;
use slotd_proto::v1::connect_request::Request as Change;
use slotd_proto::v1::connect_response::Response as Outbound;
use slotd_proto::v1::device_service_server::DeviceService;
use slotd_proto::v1::*;
use tonic::{Request, Status, Streaming};

use super::api::{Envelope, Pending};
use super::following::{Following, Item};
use super::guard::caller;
use super::outlet::{Outgoing, Outlet};
use super::{Answered, Api, status};
use crate::access::Caller;
use crate::store::{Cursor, Revision};

/// Past this many unanswered requests, a stream is not read further.
pub(super) const IN_FLIGHT: usize = 256;

#[tonic::async_trait]
impl DeviceService for Api {
    type ConnectStream = Outgoing<ConnectResponse>;

    async fn connect(
        &self,
        request: Request<Streaming<ConnectRequest>>,
    ) -> Answered<Self::ConnectStream> {
        let (api, cursor) = (self.clone(), self.cursor(None)?);
        let (caller, following) = (caller(&request)?, Following::default());
        self.stream(caller.clone(), |client| {
            Link { api, caller, client, cursor, following, requests: 0 }.run(request.into_inner())
        })
    }

    async fn report_outcome(&self, request: Request<ReportOutcomeRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::ReportOutcome)).await
    }
}

/// One device's stream.
struct Link {
    api: Api,
    caller: Arc<Caller>,
    client: Outlet<ConnectResponse>,
    cursor: Cursor,
    following: Following,
    /// How many requests have come.
    requests: u64,
}

/// A request whose outcome is known.
struct Finished {
    index: u64,
    request_id: String,
    item: Option<Item>,
    outcome: Result<Receipt, Status>,
}

impl Link {
    async fn run(mut self, mut incoming: Streaming<ConnectRequest>) -> Result<(), Status> {
        let mut in_flight = FuturesOrdered::new();
        let mut sending = true;
        loop {
            tokio::select! {
                request = incoming.message(), if sending && in_flight.len() < IN_FLIGHT => match request? {
                    Some(request) => in_flight.push_back(self.receive(request.request).await),
                    None => sending = false,
                },
                Some(finished) = in_flight.next() => self.answer(finished).await?,
                open = self.cursor.ready() => {
                    if !open {
                        return Err(status::stopping());
                    }
                    self.forward().await?;
                }
            }
        }
    }

    async fn receive(&mut self, request: Option<Change>) -> BoxFuture<'static, Finished> {
        let index = self.requests;
        self.requests += 1;
        let (mut request_id, mut item) = (String::new(), None);
        let queued = match request {
            Some(Change::Follow(follow)) => {
                let request = Change::Follow(follow.clone());
                self.allow(&request).and_then(|()| self.follow(follow, index))
            }
            Some(change) => {
                let envelope = Envelope::of(&change);
                request_id = envelope.request_id.clone();
                match self.allow(&change) {
                    Ok(()) => {
                        item = self.following.sent(&change);
                        self.api.queue(self.caller.clone(), envelope, change).await
                    }
                    Err(refused) => Err(refused),
                }
            }
            None => {
                Err(status::refused(Refusal::missing("request", "set one that this slotd knows")))
            }
        };
        let pending = queued.unwrap_or_else(|refused| ready(Err(refused)).boxed());
        pending.map(move |outcome| Finished { index, request_id, item, outcome }).boxed()
    }

    /// Before anything is followed, or a refused request would show the events of its item.
    fn allow(&self, request: &Change) -> Result<(), Status> {
        self.caller.count_request().map_err(status::denied)?;
        self.caller
            .may_send(request)
            .and_then(|()| self.following.has_room(request))
            .map_err(status::refused)
    }

    /// Its receipt has the newest revision, so that its answer waits for the stream to catch up.
    fn follow(&mut self, follow: Follow, index: u64) -> Result<Pending, Status> {
        match follow.from_revision {
            Some(from) if index > 0 => {
                let remedy = "only a stream's first request can resume; open another stream";
                return Err(status::refused(Refusal::conflict("from_revision", from, remedy)));
            }
            Some(from) => self.cursor = self.api.cursor(Some(from))?,
            None => {}
        }
        follow.items.into_iter().for_each(|items| self.following.follow(items));
        let revision = self.api.station.journal.kept().newest.0;
        Ok(ready(Ok(Receipt { revision, ..Receipt::default() })).boxed())
    }

    /// An answer comes after the events that its request caused.
    async fn answer(
        &mut self,
        Finished { index, request_id, item, outcome }: Finished,
    ) -> Result<(), Status> {
        let revision = Revision(outcome.as_ref().map_or(0, |receipt| receipt.revision));
        while self.cursor.next() <= revision && revision > Revision(0) {
            self.forward().await?;
        }
        if let Some(item) = item {
            self.following.answered(item, outcome.as_ref().ok());
        }
        let result = Some(match outcome {
            Ok(receipt) => answer::Result::Receipt(receipt),
            Err(refused) => answer::Result::Refusal(status::refusal(&refused)),
        });
        self.send(Outbound::Answer(Answer { index, request_id, result }), self.cursor.next()).await
    }

    async fn forward(&mut self) -> Result<(), Status> {
        for event in self.api.next_events(&mut self.cursor)?.iter() {
            if self.following.wants(event) {
                self.send(Outbound::Event(event.clone()), Revision(event.revision)).await?;
            }
        }
        tokio::task::coop::consume_budget().await;
        Ok(())
    }

    async fn send(&self, response: Outbound, resume: Revision) -> Result<(), Status> {
        self.client.send(ConnectResponse { response: Some(response) }, resume).await
    }
}
