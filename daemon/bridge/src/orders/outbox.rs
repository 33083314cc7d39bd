//! The way from a bridge to the daemon: outcomes of orders, and any other request.

use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::{self, Commitment, Outcome};
use tokio::sync::mpsc;
use tonic::Code;

/// So many requests can wait for a daemon that is away. More are refused.
const MAX_QUEUED_REQUESTS: usize = 10_000;

/// A device's reason for a failure is cut to this, so that the report is not refused as too long.
const MAX_REASON_CHARS: usize = 500;

/// How an order went: it was done, or it failed for the reason given.
pub type OrderResult = Result<(), String>;

/// The daemon's answer to a request.
pub type Answer = Result<v1::Receipt, v1::answer::Refusal>;

/// Queues requests for the session, which sends each one until the daemon has answered it.
#[derive(Clone)]
pub struct Outbox {
    schedule: String,
    queue: mpsc::Sender<PendingRequest>,
}

/// A request that the daemon has yet to answer.
pub(super) struct PendingRequest {
    pub request: Request,
    pub on_answer: Box<dyn FnOnce(Answer) + Send + Sync>,
}

/// Draws a random id, by which the daemon knows a request that is sent twice.
pub fn new_request_id() -> String {
    format!("{:032x}", fastrand::u128(..))
}

impl Outbox {
    /// Returns the outbox, and the end of its queue from which the session reads.
    pub(super) fn new(schedule: String) -> (Self, mpsc::Receiver<PendingRequest>) {
        let (queue, receiver) = mpsc::channel(MAX_QUEUED_REQUESTS);
        (Self { schedule, queue }, receiver)
    }

    pub fn schedule(&self) -> &str {
        &self.schedule
    }

    /// Queues a request whose answer is of no use to the caller. The session logs a refusal.
    pub fn send(&self, request: Request) {
        self.send_with_callback(request, |_answer| {});
    }

    /// Queues a request. It needs a request id, since it is sent again after a reconnection.
    pub fn send_with_callback(
        &self,
        request: Request,
        on_answer: impl FnOnce(Answer) + Send + Sync + 'static,
    ) {
        let pending = PendingRequest { request, on_answer: Box::new(on_answer) };
        if let Err(error) = self.queue.try_send(pending) {
            let refusal = v1::answer::Refusal {
                code: Code::ResourceExhausted.into(),
                message: "too many requests wait for the daemon; send it again later".into(),
                field: String::new(),
            };
            (error.into_inner().on_answer)(Err(refusal));
        }
    }

    /// Gives an order its outcome, unless its schedule expects no reports.
    pub fn report_if_expected(&self, order: &Commitment, result: OrderResult) {
        if order.report_expected {
            self.report_outcome(order.id, result);
        }
    }

    /// Reports on a commitment of which only the id is known.
    pub fn report_outcome(&self, commitment: u64, result: OrderResult) {
        let outcome = if result.is_ok() { Outcome::Done } else { Outcome::Failed };
        let reason = result.err().unwrap_or_default();
        self.send(Request::ReportOutcome(v1::ReportOutcomeRequest {
            schedule: self.schedule.clone(),
            commitment,
            outcome: outcome.into(),
            reason: reason.chars().take(MAX_REASON_CHARS).collect(),
            request_id: new_request_id(),
        }));
    }
}
