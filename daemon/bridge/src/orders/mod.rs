//! What every bridge needs of the daemon: each order once, at its time, and a way to answer.

mod agenda;
mod session;

use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

use slotd_engine::Utc;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Commitment, Outcome, Settlement};
use slotd_wire as wire;
use tokio::sync::mpsc;
use tonic::Code;

use self::agenda::{Agenda, Turn};
pub use self::session::first_snapshot;
use self::session::{Heard, Session};
use crate::throttle::Throttle;
use crate::{Client, Error};

/// Requests that wait for a daemon that is away. More are refused.
const MOST_WAITING: usize = 10_000;

/// A step of the system clock is noticed within this.
const LONGEST_SLEEP: Duration = Duration::from_millis(250);

/// A device's words are cut to this, so that its report is not refused for them.
const REASON_LETTERS: usize = 500;

pub type Answer = Result<v1::Receipt, v1::answer::Refusal>;

pub enum Notice {
    /// Carry it out now.
    Due(Commitment),
    /// An order was taken back, and may be under way.
    Withdrawn(Settlement),
    Changed(Change),
}

/// The orders of one schedule. It outlasts the daemon's restarts, and keeps to the commitments that
/// it has meanwhile.
pub struct Orders {
    agenda: Agenda,
    heard: mpsc::Receiver<Heard>,
    ready: VecDeque<Notice>,
    outbox: Outbox,
    late: Throttle,
}

/// Sends each request until the daemon has answered it.
#[derive(Clone)]
pub struct Outbox {
    pub schedule: String,
    requests: mpsc::Sender<Sending>,
}

struct Sending {
    request: Request,
    then: Box<dyn FnOnce(Answer) + Send + Sync>,
}

pub fn now() -> Utc {
    wire::utc(Some(SystemTime::now().into()))
}

/// Until the time, or for a while if it is far off.
pub async fn nap_until(time: Option<Utc>) {
    match time {
        Some(time) => tokio::time::sleep(time.since(now()).min(LONGEST_SLEEP)).await,
        None => std::future::pending().await,
    }
}

pub fn request_id() -> String {
    format!("{:032x}", fastrand::u128(..))
}

impl Orders {
    /// Each order is due `advance` before its first slot.
    pub fn follow(client: Client, items: v1::follow::Items, advance: Duration) -> Self {
        let ((requests, waiting), (tell, heard)) =
            (mpsc::channel(MOST_WAITING), mpsc::channel(1024));
        let outbox = Outbox { schedule: items.schedule.clone(), requests };
        tokio::spawn(Session::new(client, items, waiting, tell).run());
        let (ready, late) = Default::default();
        Self { agenda: Agenda::new(advance), heard, ready, outbox, late }
    }

    pub fn outbox(&self) -> Outbox {
        self.outbox.clone()
    }

    /// Cancelling it loses nothing.
    pub async fn next(&mut self) -> Result<Notice, Error> {
        loop {
            // What has come is read first, since it may take an order back.
            while let Ok(heard) = self.heard.try_recv() {
                self.hear(heard)?;
            }
            if let Some(notice) = self.ready.pop_front() {
                return Ok(notice);
            }
            match self.agenda.pop(now()) {
                Some(Turn::Due(order)) => return Ok(Notice::Due(order)),
                Some(Turn::Late(order)) => self.drop_late(&order),
                None => tokio::select! {
                    Some(heard) = self.heard.recv() => self.hear(heard)?,
                    () = nap_until(self.agenda.next_due()) => {}
                },
            }
        }
    }

    fn hear(&mut self, heard: Heard) -> Result<(), Error> {
        match heard {
            Heard::Refused(error) => return Err(error),
            Heard::Snapshot(commitments, jobs) => {
                self.agenda.replace(commitments, now());
                self.ready.extend(jobs.into_iter().map(Change::JobStatus).map(Notice::Changed));
            }
            Heard::Change(Change::Committed(order)) => self.agenda.add(order),
            Heard::Change(Change::Settled(settled)) => {
                let was_waiting =
                    settled.commitment.as_ref().is_some_and(|it| self.agenda.remove(it));
                if !was_waiting && settled.outcome() == Outcome::Cancelled {
                    self.ready.push_back(Notice::Withdrawn(settled));
                }
            }
            Heard::Change(Change::ClockSteppedBack(step)) => self.agenda.shift(step, -1),
            Heard::Change(Change::ClockSteppedForward(step)) => self.agenda.shift(step, 1),
            Heard::Change(change) => self.ready.push_back(Notice::Changed(change)),
        }
        Ok(())
    }

    /// One whose slots are over is left for the daemon to count as missed.
    fn drop_late(&mut self, order: &Commitment) {
        let (id, late) = (order.id, now().since(wire::utc(order.start_time)));
        self.late.warn(format_args!(
            "dropped order {id}, which is {late:.1?} late; if that goes on, raise the schedule's lead or check this clock"
        ));
        if now() < wire::utc(order.end_time) {
            self.outbox.settle(order, Err("the bridge was too late for it".into()));
        }
    }
}

impl Outbox {
    /// The request needs an id, which makes its repeats harmless.
    pub fn send(&self, request: Request, then: impl FnOnce(Answer) + Send + Sync + 'static) {
        if let Err(full) = self.requests.try_send(Sending { request, then: Box::new(then) }) {
            let message = "too many requests wait for the daemon; send it again later".into();
            let code = Code::ResourceExhausted.into();
            (full.into_inner().then)(Err(v1::answer::Refusal {
                code,
                message,
                field: String::new(),
            }));
        }
    }

    /// Reports on an order, if its schedule wants that.
    pub fn settle(&self, order: &Commitment, outcome: Result<(), String>) {
        if order.report_expected {
            self.report(order.id, outcome);
        }
    }

    pub fn report(&self, commitment: u64, outcome: Result<(), String>) {
        let request = v1::ReportOutcomeRequest {
            schedule: self.schedule.clone(),
            commitment,
            outcome: if outcome.is_ok() { Outcome::Done } else { Outcome::Failed }.into(),
            reason: outcome.err().unwrap_or_default().chars().take(REASON_LETTERS).collect(),
            request_id: request_id(),
        };
        self.send(Request::ReportOutcome(request), drop);
    }
}
