//! The task that keeps a stream to the daemon open, and resumes it whenever it breaks.

use std::convert::Infallible;
use std::error::Error as _;
use std::pin::pin;
use std::time::Duration;

use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, answer};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until};
use tonic::{Code, Status};

use super::clock::{ClockReading, SlotTime, since_boot};
use super::in_flight::InFlight;
use super::outbox::PendingRequest;
use super::retry::{
    CALL_TIMEOUT, RETRY_DELAY, is_permanent, outage_warning, timed_out, with_timeout,
};
use super::snapshot::{fetch_clock, fetch_snapshot};
use crate::client::{Client, DeviceStream};
use crate::error::Error;
use crate::log_throttle::LogThrottle;

/// The pause between two readings of the schedule's clock, which keep drift from adding up.
const CLOCK_INTERVAL: Duration = Duration::from_secs(10);

/// What the session passes on from the daemon.
pub(super) enum SessionUpdate {
    /// The session starts afresh, and this replaces all that it has passed on before.
    Snapshot {
        commitments: Vec<v1::Commitment>,
        jobs: Vec<v1::JobStatus>,
    },
    Change(Change),
    Clock(ClockReading),
    /// The daemon refused the bridge at its start, and the session has ended.
    Refused(Error),
}

/// Follows the items of a schedule and sends the outbox's requests, over one stream after another.
pub(super) struct Session {
    client: Client,
    items: v1::follow::Items,
    outbox: mpsc::Receiver<PendingRequest>,
    in_flight: InFlight,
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
            in_flight: InFlight::default(),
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
        // The clock comes first, since the orders that were missed are judged by it.
        let reading = fetch_clock(&self.client, &self.items.schedule).await?;
        if let Some(reading) = reading {
            self.send_update(SessionUpdate::Clock(reading)).await;
        }
        if self.next_revision.is_none() {
            self.start_from_snapshot().await?;
        }
        let stream = self.open_and_catch_up().await?;
        let Err(status) = self.exchange(stream, reading.is_some()).await;
        // A daemon that says itself that it is unavailable has not been upset by a request.
        if status.code() != Code::Unavailable || status.source().is_some() {
            self.in_flight.record_broken_stream(&status);
        }
        Err(status)
    }

    /// Sends requests and passes on events, over a stream that has caught up.
    async fn exchange(
        &mut self,
        mut stream: DeviceStream,
        mut has_read_clock: bool,
    ) -> Result<Infallible, Status> {
        // The daemon may have taken it already. Its request id makes that harmless.
        if let Some(request) = self.in_flight.start_new_stream() {
            stream.send(request);
        }
        let client = self.client.clone();
        let schedule = self.items.schedule.clone();
        let read_clock_later = async || {
            sleep(CLOCK_INTERVAL).await;
            fetch_clock(&client, &schedule).await
        };
        let mut next_reading = pin!(read_clock_later());
        let mut answer_deadline = Instant::now() + CALL_TIMEOUT;
        loop {
            tokio::select! {
                response = stream.next() => match response? {
                    Response::Event(event) => {
                        if let Some(Change::ScheduleDeleted(_)) = event.change {
                            // A reading that is on its way would be of the old schedule.
                            next_reading.set(read_clock_later());
                        }
                        // If the clock cannot be read, the first new commitment stands in for that.
                        let max_age = if has_read_clock { None } else { Some(Duration::ZERO) };
                        has_read_clock |= matches!(event.change, Some(Change::Committed(_)));
                        self.handle_event(event, max_age).await;
                    }
                    Response::Answer(answer) => {
                        self.handle_answer(answer)?;
                        if let Some(request) = self.in_flight.next_to_send_again() {
                            stream.send(request);
                        }
                        answer_deadline = Instant::now() + CALL_TIMEOUT;
                    }
                },
                Some(pending) = self.outbox.recv(), if self.in_flight.has_room() => {
                    if self.in_flight.is_empty() {
                        answer_deadline = Instant::now() + CALL_TIMEOUT;
                    }
                    stream.send(pending.request.clone());
                    self.in_flight.push(pending);
                }
                () = sleep_until(answer_deadline), if !self.in_flight.is_empty() => {
                    return Err(timed_out());
                }
                reading = &mut next_reading => {
                    // The clock runs on without a reading, and the stream tells of an outage.
                    if let Ok(Some(reading)) = reading {
                        self.send_update(SessionUpdate::Clock(reading)).await;
                    }
                    next_reading.set(read_clock_later());
                }
            }
        }
    }

    async fn start_from_snapshot(&mut self) -> Result<(), Status> {
        let snapshot = fetch_snapshot(&self.client, &self.items.schedule).await?;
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
                Response::Event(event) => self.handle_event(event, None).await,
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

    /// `max_age` is how long the event can have taken to arrive, if that is known.
    async fn handle_event(&mut self, event: v1::Event, max_age: Option<Duration>) {
        if let Some(time) = SlotTime::of_event(&event) {
            let reading = ClockReading { time, received_at: since_boot(), max_age };
            self.send_update(SessionUpdate::Clock(reading)).await;
        }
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
        self.in_flight.answer_oldest(answer);
        Ok(())
    }

    async fn send_update(&self, update: SessionUpdate) {
        // Sending fails only when the reader has gone, which `run` checks before it reconnects.
        let _ = self.updates.send(update).await;
    }
}
