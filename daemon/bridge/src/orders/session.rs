//! The stream to the daemon, opened again whenever it breaks.

use std::collections::VecDeque;
use std::time::Duration;

use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, answer};
use slotd_wire as wire;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tonic::{Code, Status};

use super::{Sending, now};
use crate::throttle::Throttle;
use crate::{Client, Error, Link, root_cause};

const RETRY: Duration = Duration::from_millis(250);

/// For any call, and for each answer on the stream.
const TIMEOUT: Duration = Duration::from_secs(15);

const MOST_UNANSWERED: usize = 256;

/// Clocks that differ by less are not worth a warning.
const TOLERATED_SKEW: Duration = Duration::from_millis(100);

pub enum Heard {
    Snapshot(Vec<v1::Commitment>, Vec<v1::JobStatus>),
    Change(Change),
    /// The daemon would not have the bridge at its start.
    Refused(Error),
}

pub struct Session {
    client: Client,
    items: v1::follow::Items,
    waiting: mpsc::Receiver<Sending>,
    unanswered: VecDeque<Sending>,
    tell: mpsc::Sender<Heard>,
    /// The next revision, once one is known.
    resume: Option<u64>,
    has_followed: bool,
    outage: Throttle,
    refusals: Throttle,
}

/// Waits for the daemon. A device's token gets `None`.
pub async fn first_snapshot(
    client: &Client,
    schedule: &str,
) -> Result<Option<v1::Snapshot>, Error> {
    let mut outage = Throttle::default();
    loop {
        match snapshot(client, schedule).await {
            Ok(snapshot) => return Ok(snapshot),
            Err(status) if is_final(&status) => return Err(Error::Setup(status.message().into())),
            Err(status) => outage.warn(away(&status)),
        }
        sleep(RETRY).await;
    }
}

async fn snapshot(client: &Client, schedule: &str) -> Result<Option<v1::Snapshot>, Status> {
    let asked = now();
    let snapshot = match in_time(client.snapshot(schedule)).await {
        Err(status) if status.code() == Code::PermissionDenied => return Ok(None),
        answer => answer?,
    };
    let read = wire::utc(snapshot.schedule.as_ref().and_then(|it| it.read_time));
    let skew = asked.since(read).max(read.since(now()));
    if skew > TOLERATED_SKEW {
        tracing::warn!(
            "this clock and the daemon's differ by {skew:.1?}, and orders are that far off; run NTP"
        );
    }
    Ok(Some(snapshot))
}

async fn in_time<T>(call: impl Future<Output = Result<T, Status>>) -> Result<T, Status> {
    timeout(TIMEOUT, call).await.unwrap_or_else(|_| Err(silent()))
}

fn silent() -> Status {
    Status::deadline_exceeded(format!("no answer in {TIMEOUT:?}"))
}

fn is_final(status: &Status) -> bool {
    use Code::*;
    matches!(status.code(), Unauthenticated | PermissionDenied | NotFound | InvalidArgument)
}

fn away(status: &Status) -> String {
    let cause = std::error::Error::source(status).map_or(status.message().into(), root_cause);
    format!("waiting for the daemon: {cause}")
}

impl Session {
    pub(super) fn new(
        client: Client,
        items: v1::follow::Items,
        waiting: mpsc::Receiver<Sending>,
        tell: mpsc::Sender<Heard>,
    ) -> Self {
        let (unanswered, resume, has_followed, outage, refusals) = Default::default();
        Self { client, items, waiting, unanswered, tell, resume, has_followed, outage, refusals }
    }

    pub async fn run(mut self) {
        while !self.tell.is_closed() {
            let Err(status) = self.converse().await;
            match status.code() {
                Code::OutOfRange => self.resume = None,
                _ if is_final(&status) && !self.has_followed => {
                    return self.tell(Heard::Refused(Error::Setup(status.message().into()))).await;
                }
                _ => self.outage.warn(away(&status)),
            }
            sleep(RETRY).await;
        }
    }

    async fn converse(&mut self) -> Result<std::convert::Infallible, Status> {
        let mut link = self.open().await?;
        self.unanswered.iter().for_each(|sent| link.send(sent.request.clone()));
        let mut answer_by = Instant::now() + TIMEOUT;
        loop {
            tokio::select! {
                response = link.next() => match response? {
                    Response::Event(event) => self.pass_on(event).await,
                    Response::Answer(answer) => {
                        self.answered(answer)?;
                        answer_by = Instant::now() + TIMEOUT;
                    }
                },
                Some(sending) = self.waiting.recv(), if self.unanswered.len() < MOST_UNANSWERED => {
                    if self.unanswered.is_empty() {
                        answer_by = Instant::now() + TIMEOUT;
                    }
                    link.send(sending.request.clone());
                    self.unanswered.push_back(sending);
                }
                () = sleep_until(answer_by), if !self.unanswered.is_empty() => return Err(silent()),
            }
        }
    }

    /// Returns once the stream has caught up.
    async fn open(&mut self) -> Result<Link, Status> {
        if self.resume.is_none() {
            let (mut commitments, mut jobs) = Default::default();
            match snapshot(&self.client, &self.items.schedule).await {
                Ok(Some(it)) => {
                    (self.resume, commitments, jobs) =
                        (Some(it.revision + 1), it.commitments, it.jobs)
                }
                Err(status) if status.code() != Code::NotFound => return Err(status),
                // It goes on from the next commitment.
                Ok(None) | Err(_) => {}
            }
            self.tell(Heard::Snapshot(commitments, jobs)).await;
        }
        let mut link = in_time(self.client.device()).await?;
        link.send(Request::Follow(v1::Follow {
            items: vec![self.items.clone()],
            from_revision: self.resume,
        }));
        let answer = loop {
            match in_time(link.receive()).await? {
                Response::Event(event) => self.pass_on(event).await,
                Response::Answer(answer) => break answer,
            }
        };
        if let Some(answer::Result::Receipt(receipt)) = answer.result {
            self.resume = self.resume.max(Some(receipt.revision + 1));
        }
        (self.has_followed, self.outage) = (true, Throttle::default());
        tracing::info!("following {}", self.items.schedule);
        Ok(link)
    }

    async fn pass_on(&mut self, event: v1::Event) {
        self.resume = Some(event.revision + 1);
        if let Some(change) = event.change {
            self.tell(Heard::Change(change)).await;
        }
    }

    fn answered(&mut self, answer: v1::Answer) -> Result<(), Status> {
        let answer = match answer.result {
            Some(answer::Result::Refusal(it)) if Code::from(it.code) == Code::Unavailable => {
                return Err(Status::unavailable(it.message));
            }
            Some(answer::Result::Refusal(refusal)) => {
                self.refusals
                    .warn(format_args!("the daemon refused a request: {}", refusal.message));
                Err(refusal)
            }
            Some(answer::Result::Receipt(receipt)) => Ok(receipt),
            None => Ok(v1::Receipt::default()),
        };
        if let Some(sent) = self.unanswered.pop_front() {
            (sent.then)(answer);
        }
        Ok(())
    }

    async fn tell(&self, heard: Heard) {
        // If nobody listens, `run` ends.
        let _ = self.tell.send(heard).await;
    }
}
