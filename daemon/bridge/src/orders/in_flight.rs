//! The requests that were sent to the daemon and have no answer yet.
//!
//! When a stream breaks, one of them may be the cause: it may be too large for a proxy or for a slow
//! link, for example. They are therefore sent again one at a time, and one that keeps breaking
//! streams by itself is refused, so that it cannot block the others for ever.

use std::collections::VecDeque;

use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use tonic::{Code, Status};

use super::outbox::{Answer, PendingRequest};

/// Further requests stay in the outbox while so many are unanswered.
const MAX_IN_FLIGHT: usize = 256;

/// A request is refused once so many streams have broken with no other request on them.
const MAX_BROKEN_STREAMS: u32 = 3;

#[derive(Default)]
pub struct InFlight {
    /// The oldest comes first. The daemon answers them in that order.
    requests: VecDeque<PendingRequest>,
    /// Whether the requests are left from an earlier stream, and so only the oldest is on this one.
    is_sending_again: bool,
    /// How many streams have broken while the oldest request was sent again.
    broken_streams: u32,
}

impl InFlight {
    pub fn is_empty(&self) -> bool {
        self.requests.is_empty()
    }

    /// Whether a new request may be sent.
    pub fn has_room(&self) -> bool {
        !self.is_sending_again && self.requests.len() < MAX_IN_FLIGHT
    }

    pub fn push(&mut self, pending: PendingRequest) {
        self.requests.push_back(pending);
    }

    /// Returns the first request to send again, if any is left from an earlier stream.
    pub fn start_new_stream(&mut self) -> Option<Request> {
        self.is_sending_again = !self.requests.is_empty();
        self.next_to_send_again()
    }

    /// Returns the request whose turn has come with the last answer.
    pub fn next_to_send_again(&self) -> Option<Request> {
        let oldest = self.requests.front()?;
        self.is_sending_again.then(|| oldest.request.clone())
    }

    pub fn answer_oldest(&mut self, answer: Answer) {
        if let Some(pending) = self.requests.pop_front() {
            (pending.on_answer)(answer);
        }
        self.broken_streams = 0;
        self.is_sending_again &= !self.requests.is_empty();
    }

    pub fn record_broken_stream(&mut self, status: &Status) {
        if !self.is_sending_again {
            return;
        }
        self.broken_streams += 1;
        if self.broken_streams < MAX_BROKEN_STREAMS {
            return;
        }
        let message = format!(
            "the stream to the daemon broke each time that this request was sent ({}); it may or \
             may not have been applied",
            status.message()
        );
        tracing::warn!("gave up a request: {message}");
        let field = String::new();
        self.answer_oldest(Err(v1::answer::Refusal { code: Code::Aborted.into(), message, field }));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    fn cancel(job: &str) -> Request {
        Request::CancelJob(v1::CancelJobRequest { job: job.into(), ..Default::default() })
    }

    #[test]
    fn only_the_request_that_keeps_breaking_the_stream_is_refused() {
        let (answer_sender, answers) = mpsc::channel();
        let mut in_flight = InFlight::default();
        for job in ["before", "culprit", "after"] {
            let answer_sender = answer_sender.clone();
            let on_answer =
                move |answer: Answer| answer_sender.send((job, answer.is_ok())).unwrap();
            in_flight.push(PendingRequest { request: cancel(job), on_answer: Box::new(on_answer) });
        }

        let mut streams = 0;
        while !in_flight.is_empty() {
            in_flight.record_broken_stream(&Status::internal("reset"));
            streams += 1;
            let mut sent = in_flight.start_new_stream();
            assert!(!in_flight.has_room());
            while sent.is_some_and(|request| request != cancel("culprit")) {
                in_flight.answer_oldest(Ok(v1::Receipt::default()));
                sent = in_flight.next_to_send_again();
            }
        }

        let answers: Vec<_> = answers.try_iter().collect();
        assert_eq!(answers, [("before", true), ("culprit", false), ("after", true)]);
        assert_eq!(streams, MAX_BROKEN_STREAMS + 1);
        assert!(in_flight.has_room());
    }
}
