//! The task that keeps a stream to the daemon open, and resumes it whenever it breaks.

use std::collections::VecDeque;
use std::convert::Infallible;

use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, answer};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until};
use tonic::{Code, Status};

use super::outbox::PendingRequest;
use super::retry::{
    CALL_TIMEOUT, RETRY_DELAY, is_permanent, outage_warning, timed_out, with_timeout,
};
use super::snapshot::fetch_snapshot;
use crate::client::{Client, DeviceStream};
use crate::error::Error;
use crate::log_throttle::LogThrottle;

/// Further requests stay in the outbox while so many are unanswered.
const MAX_IN_FLIGHT: usize = 256;

/// What the session passes on from the daemon.
pub(super) enum SessionUpdate {
    /// The session starts afresh, and this replaces all that it has passed on before.
    Snapshot {
        commitments: Vec<v1::Commitment>,
        jobs: Vec<v1::JobStatus>,
    },
    Change(Change),
    /// The daemon refused the bridge at its start, and the session has ended.
    Refused(Error),
}

/// Follows the items of a schedule and sends the outbox's requests, over one stream after another.
pub(super) struct Session {
    client: Client,
    items: v1::follow::Items,
    outbox: mpsc::Receiver<PendingRequest>,
    /// The requests that were sent, oldest first. The daemon answers them in that order.
    in_flight: VecDeque<PendingRequest>,
    updates: mpsc::Sender<SessionUpdate>,
    /// The revision from which the next stream resumes. Without one, it starts from a snapshot.
    next_revision: Option<u64>,
    /// Whether the daemon has ever accepted the bridge. From then on a refusal is waited out.
    has_followed: bool,
    outage_log: LogThrottle,
    refusal_log: LogThrottle,
}

impl Session {
    pub fn new(
        client: Client,
        items: v1::follow::Items,
        outbox: mpsc::Receiver<PendingRequest>,
        updates: mpsc::Sender<SessionUpdate>,
    ) -> Self {
        Self {
            client,
            items,
            outbox,
            in_flight: VecDeque::new(),
            updates,
            next_revision: None,
            has_followed: false,
            outage_log: LogThrottle::default(),
            refusal_log: LogThrottle::default(),
        }
    }

    /// Reconnects for as long as anyone reads the updates.
    pub async fn run(mut self) {
        while !self.updates.is_closed() {
            let Err(status) = self.run_stream().await;
            if status.code() == Code::OutOfRange {
                // The daemon does not have the revision, so the next stream starts from a snapshot.
                self.next_revision = None;
            } else if is_permanent(&status) && !self.has_followed {
                let error = Error::Setup(status.message().into());
                self.send_update(SessionUpdate::Refused(error)).await;
                return;
            } else {
                self.outage_log.warn(outage_warning(&status));
            }
            sleep(RETRY_DELAY).await;
        }
    }

    /// Opens one stream, and uses it until it breaks.
    async fn run_stream(&mut self) -> Result<Infallible, Status> {
        if self.next_revision.is_none() {
            self.start_from_snapshot().await?;
        }
        let mut stream = self.open_and_catch_up().await?;
        // The daemon may have taken some of these already. Their request ids make that harmless.
        for pending in &self.in_flight {
            stream.send(pending.request.clone());
        }

        let mut answer_deadline = Instant::now() + CALL_TIMEOUT;
        loop {
            tokio::select! {
                response = stream.next() => match response? {
                    Response::Event(event) => self.handle_event(event).await,
                    Response::Answer(answer) => {
                        self.handle_answer(answer)?;
                        answer_deadline = Instant::now() + CALL_TIMEOUT;
                    }
                },
                Some(pending) = self.outbox.recv(), if self.in_flight.len() < MAX_IN_FLIGHT => {
                    if self.in_flight.is_empty() {
                        answer_deadline = Instant::now() + CALL_TIMEOUT;
                    }
                    stream.send(pending.request.clone());
                    self.in_flight.push_back(pending);
                }
                () = sleep_until(answer_deadline), if !self.in_flight.is_empty() => {
                    return Err(timed_out());
                }
            }
        }
    }

    async fn start_from_snapshot(&mut self) -> Result<(), Status> {
        let snapshot = match fetch_snapshot(&self.client, &self.items.schedule).await {
            Err(status) if status.code() == Code::NotFound => None,
            fetched => fetched?,
        };
        self.next_revision = snapshot.as_ref().map(|snapshot| snapshot.revision + 1);
        // Without a snapshot, the bridge starts empty and goes on from the next commitment.
        let v1::Snapshot { commitments, jobs, .. } = snapshot.unwrap_or_default();
        self.send_update(SessionUpdate::Snapshot { commitments, jobs }).await;
        Ok(())
    }

    /// The daemon sends the events that were missed before it answers the `Follow` request.
    async fn open_and_catch_up(&mut self) -> Result<DeviceStream, Status> {
        let mut stream = with_timeout(self.client.device()).await?;
        stream.send(Request::Follow(v1::Follow {
            items: vec![self.items.clone()],
            from_revision: self.next_revision,
        }));
        let answer = loop {
            match with_timeout(stream.receive()).await? {
                Response::Event(event) => self.handle_event(event).await,
                Response::Answer(answer) => break answer,
            }
        };
        if let Some(answer::Result::Receipt(receipt)) = answer.result {
            self.next_revision = self.next_revision.max(Some(receipt.revision + 1));
        }
        self.has_followed = true;
        // The next outage is news, however soon it comes.
        self.outage_log = LogThrottle::default();
        tracing::info!("following {}", self.items.schedule);
        Ok(stream)
    }

    async fn handle_event(&mut self, event: v1::Event) {
        self.next_revision = Some(event.revision + 1);
        if let Some(change) = event.change {
            self.send_update(SessionUpdate::Change(change)).await;
        }
    }

    /// Hands an answer to the oldest request in flight.
    fn handle_answer(&mut self, answer: v1::Answer) -> Result<(), Status> {
        let answer = match answer.result {
            Some(answer::Result::Refusal(refusal)) => {
                if Code::from(refusal.code) == Code::Unavailable {
                    // The request stays in flight, so the next stream sends it again.
                    return Err(Status::unavailable(refusal.message));
                }
                let message = &refusal.message;
                self.refusal_log.warn(format_args!("the daemon refused a request: {message}"));
                Err(refusal)
            }
            Some(answer::Result::Receipt(receipt)) => Ok(receipt),
            None => Ok(v1::Receipt::default()),
        };
        if let Some(pending) = self.in_flight.pop_front() {
            (pending.on_answer)(answer);
        }
        Ok(())
    }

    async fn send_update(&self, update: SessionUpdate) {
        // Sending fails only when the reader has gone, which `run` checks before it reconnects.
        let _ = self.updates.send(update).await;
    }
}
