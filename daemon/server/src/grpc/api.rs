//! How every handler reaches a schedule.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Instant;

use futures_util::future::{BoxFuture, FutureExt, ready};
use slotd_engine::{CommitmentId, Refusal};
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_wire as wire;
use tokio::sync::{Semaphore, oneshot, watch};
use tonic::{Response, Status};

use super::guard::caller;
use super::{Answered, status};
use crate::access::Caller;
use crate::runner::{Answer, Message, View};
use crate::station::{Station, Undelivered};
use crate::store::{Claim, Receipts, Revision};

/// The most calls that may wait for their first reply.
const MAX_CALLS: usize = 8192;

/// The most calls and streams that need no token.
const MAX_OPEN_CALLS: usize = 1024;

/// What the changes in all queues may come to.
const MAX_QUEUED_BYTES: usize = 128 << 20;

const LONGEST_REQUEST_ID_BYTES: usize = 256;

/// A change that is queued. It resolves once the change is on disk.
pub type Pending = BoxFuture<'static, Result<v1::Receipt, Status>>;

#[derive(Clone)]
pub struct Api {
    pub station: Arc<Station>,
    pub calls: Arc<Semaphore>,
    pub open_calls: Arc<Semaphore>,
    /// How many are open.
    pub streams: Arc<AtomicUsize>,
    queued_bytes: Arc<Semaphore>,
    receipts: Arc<Receipts>,
    closing: watch::Receiver<bool>,
}

/// What every request for a change has.
pub struct Envelope {
    pub schedule: String,
    pub request_id: String,
    /// Bytes that differ between different requests.
    pub contents: Vec<u8>,
    /// The job that it is about.
    pub job: Option<String>,
    bytes: usize,
}

impl Envelope {
    /// `method` tells apart requests of different types whose fields encode alike.
    pub fn new(
        method: &str,
        schedule: &str,
        request_id: &str,
        request: &impl prost::Message,
    ) -> Self {
        let contents = match request_id {
            "" => Vec::new(),
            _ => [method.as_bytes(), &request.encode_to_vec()].concat(),
        };
        let bytes = request.encoded_len();
        Self {
            schedule: schedule.into(),
            request_id: request_id.into(),
            contents,
            job: None,
            bytes,
        }
    }

    /// The same whether the request came by itself or on a stream.
    pub fn of(request: &Request) -> Self {
        macro_rules! sealed {
            ($method:literal, $request:expr) => {
                Self::new($method, &$request.schedule, &$request.request_id, $request)
            };
        }
        match request {
            Request::PutJob(put) => {
                Self { job: put.job.as_ref().map(|job| job.id.clone()), ..sealed!("PutJob", put) }
            }
            Request::CancelJob(cancel) => {
                Self { job: Some(cancel.job.clone()), ..sealed!("CancelJob", cancel) }
            }
            Request::SetAccessPointState(set) => sealed!("SetAccessPointState", set),
            Request::ReportOutcome(report) => sealed!("ReportOutcome", report),
            Request::PutSensor(put) => sealed!("PutSensor", put),
            Request::DeleteSensor(delete) => sealed!("DeleteSensor", delete),
            Request::PutSite(put) => sealed!("PutSite", put),
            Request::DeleteSite(delete) => sealed!("DeleteSite", delete),
            Request::PutCamera(put) => sealed!("PutCamera", put),
            Request::HoldCamera(hold) => sealed!("HoldCamera", hold),
            Request::ReleaseCamera(release) => sealed!("ReleaseCamera", release),
            Request::SetCameraState(set) => sealed!("SetCameraState", set),
            Request::Follow(follow) => Self::new("Follow", "", "", follow),
        }
    }
}

impl Api {
    pub fn new(station: Arc<Station>, closing: watch::Receiver<bool>) -> Self {
        let receipts = Receipts::new(station.journal.writer().store()).into();
        let [calls, open_calls, queued_bytes] =
            [MAX_CALLS, MAX_OPEN_CALLS, MAX_QUEUED_BYTES].map(|it| Semaphore::new(it).into());
        Self {
            station,
            calls,
            open_calls,
            streams: Arc::default(),
            queued_bytes,
            receipts,
            closing,
        }
    }

    /// Resolves when the daemon starts to shut down.
    pub async fn closed(&self) {
        let _ = self.closing.clone().wait_for(|&closing| closing).await;
    }

    /// Has `deliver` queue a change, unless its request id was seen before.
    pub async fn submit(
        &self,
        caller: &Caller,
        envelope: Envelope,
        deliver: impl FnOnce(&Station, &str, Answer) -> Result<(), Undelivered>,
    ) -> Result<Pending, Status> {
        let (Envelope { schedule, request_id, contents, job, bytes }, began) =
            (envelope, Instant::now());
        if request_id.len() > LONGEST_REQUEST_ID_BYTES {
            let remedy = format!("use at most {LONGEST_REQUEST_ID_BYTES} bytes");
            return Err(status::refused(Refusal::invalid("request_id", request_id, remedy)));
        }
        self.station.check_running().map_err(status::undelivered)?;
        let room = self.queued_bytes.clone().try_acquire_many_owned(bytes as u32);
        let room = Some(room.map_err(|_| status::overloaded("the daemon's queues are full"))?);
        let ticket = match request_id.as_str() {
            "" => None,
            id => {
                match self
                    .receipts
                    .claim([&schedule, caller.own_ids(), id], &contents)
                    .await
                    .map_err(status::store)?
                {
                    Claim::First(ticket) => Some(ticket),
                    Claim::Repeat(receipt) => return Ok(ready(Ok(receipt)).boxed()),
                    Claim::Taken => return Err(status::request_id_taken(id)),
                }
            }
        };
        let (reply, receipt) = oneshot::channel();
        deliver(&self.station, &schedule, Answer { ticket, job, reply, room })
            .map_err(status::undelivered)?;
        let times = self.station.answer_times.clone();
        Ok(receipt
            .inspect(move |_| times.observe(began.elapsed().as_secs_f64()))
            .map(answered)
            .boxed())
    }

    /// Queues a change to an item, which its caller [may send](Caller::may_send).
    pub async fn queue(
        &self,
        caller: Arc<Caller>,
        envelope: Envelope,
        request: Request,
    ) -> Result<Pending, Status> {
        let reporter = caller.clone();
        let command = Box::new(move |schedule: &_| {
            if let Request::ReportOutcome(report) = &request {
                reporter.may_report(schedule, CommitmentId(report.commitment))?;
            }
            wire::command(request, schedule)
        });
        self.submit(&caller, envelope, |station, name, answer| {
            station.send(name, Message::Change(command, answer))
        })
        .await
    }

    /// Changes an item, and waits for the disk.
    pub async fn change(&self, request: tonic::Request<Request>) -> Answered<v1::Receipt> {
        let (caller, request) = (caller(&request)?, request.into_inner());
        caller.may_send(&request).map_err(status::refused)?;
        self.queue(caller, Envelope::of(&request), request).await?.await.map(Response::new)
    }

    /// Reads a schedule, and gives the revision that the answer holds all events up to.
    pub async fn read_at<T: Send + 'static>(
        &self,
        schedule: &str,
        read: impl FnOnce(&View) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<(T, Revision), Status> {
        let answer = self.station.read(schedule, read).map_err(status::undelivered)?.await;
        answered(answer.map(|(found, revision)| Ok((found?, revision))))
    }

    pub async fn read<T: Send + 'static>(
        &self,
        schedule: &str,
        read: impl FnOnce(&View) -> Result<T, Refusal> + Send + 'static,
    ) -> Answered<T> {
        self.read_at(schedule, read).await.map(|(found, _)| Response::new(found))
    }
}

fn answered<T>(answer: Result<Result<T, Refusal>, oneshot::error::RecvError>) -> Result<T, Status> {
    answer.map_err(|_| status::stopping())?.map_err(status::refused)
}
