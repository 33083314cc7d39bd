//! The way from a bridge to the daemon: outcomes of orders, and any other request.

use slotd_engine::Refusal;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::{self, Commitment, Outcome};
use tokio::sync::mpsc;
use tonic::Code;

/// So many requests can wait for a daemon that is away. More are refused.
const MAX_QUEUED_REQUESTS: usize = 10_000;

/// The daemon does not refuse a larger request, but ends the whole stream.
const MAX_REQUEST_BYTES: usize = 4 << 20;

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

/// Words a refusal of the bridge's own as the daemon would.
pub fn invalid_argument(refusal: Refusal) -> v1::answer::Refusal {
    v1::answer::Refusal {
        code: Code::InvalidArgument.into(),
        message: refusal.to_string(),
        field: refusal.field,
    }
}

/// Refuses a request that the daemon's stream cannot carry.
pub fn check_size(request: &Request) -> Result<(), Refusal> {
    let bytes = request.encoded_len();
    if bytes <= MAX_REQUEST_BYTES {
        return Ok(());
    }
    let remedy = format!("the daemon takes at most {} MiB", MAX_REQUEST_BYTES >> 20);
    Err(Refusal::invalid("request", format_args!("({bytes} bytes)"), remedy))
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
