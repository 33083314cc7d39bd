//! How every handler reaches a schedule.

use std::sync::Arc;

use futures_util::future::{BoxFuture, FutureExt, ready};
use slotd_engine::Refusal;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use tokio::sync::{oneshot, watch};
use tonic::{Response, Status};

use super::{Answered, status};
use crate::runner::{Answer, Message, View};
use crate::station::{Station, Undelivered};
use crate::store::{Claim, Receipts, Revision};
use crate::wire;

/// A change that is queued. It resolves once the change is on disk.
pub type Pending = BoxFuture<'static, Result<v1::Receipt, Status>>;

#[derive(Clone)]
pub struct Api {
    pub station: Arc<Station>,
    pub receipts: Arc<Receipts>,
    pub closing: watch::Receiver<bool>,
}

/// What every request for a change has.
pub struct Envelope {
    pub schedule: String,
    pub request_id: String,
    /// Bytes that differ between different requests.
    pub contents: Vec<u8>,
    /// The job that it is about.
    pub job: Option<String>,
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
        Self { schedule: schedule.into(), request_id: request_id.into(), contents, job: None }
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
            Request::Follow(follow) => Self::new("Follow", "", "", follow),
        }
    }
}

impl Api {
    /// Resolves when the daemon starts to shut down.
    pub async fn closed(&self) {
        let _ = self.closing.clone().wait_for(|&closing| closing).await;
    }

    /// Has `deliver` queue a change, unless its request id was seen before.
    pub async fn submit(
        &self,
        envelope: Envelope,
        deliver: impl FnOnce(&Station, &str, Answer) -> Result<(), Undelivered>,
    ) -> Result<Pending, Status> {
        let Envelope { schedule, request_id, contents, job } = envelope;
        let ticket = match request_id.as_str() {
            "" => None,
            id => {
                match self.receipts.claim(&schedule, id, &contents).await.map_err(status::store)? {
                    Claim::First(ticket) => Some(ticket),
                    Claim::Repeat(receipt) => return Ok(ready(Ok(receipt)).boxed()),
                    Claim::Taken => return Err(status::request_id_taken(id)),
                }
            }
        };
        let (reply, receipt) = oneshot::channel();
        deliver(&self.station, &schedule, Answer { ticket, job, reply })
            .map_err(status::undelivered)?;
        Ok(receipt.map(answered).boxed())
    }

    /// Queues a change to an item.
    pub async fn queue(&self, envelope: Envelope, request: Request) -> Result<Pending, Status> {
        let command = Box::new(|schedule: &_| wire::command(request, schedule));
        self.submit(envelope, |station, name, answer| {
            station.send(name, Message::Change(command, answer))
        })
        .await
    }

    /// Changes an item, and waits for the disk.
    pub async fn change(&self, request: Request) -> Answered<v1::Receipt> {
        self.queue(Envelope::of(&request), request).await?.await.map(Response::new)
    }

    /// Reads a schedule, and gives the revision that the answer holds all events up to.
    pub fn read_at<T: Send + 'static>(
        &self,
        schedule: &str,
        read: impl FnOnce(&View) -> Result<T, Refusal> + Send + 'static,
    ) -> BoxFuture<'static, Result<(T, Revision), Status>> {
        let (reply, answer) = oneshot::channel();
        let message = Message::Read(Box::new(move |view| {
            let found = read(view);
            Box::new(move |revision| drop(reply.send(found.map(|found| (found, revision)))))
        }));
        match self.station.send(schedule, message) {
            Ok(()) => answer.map(answered).boxed(),
            Err(undelivered) => ready(Err(status::undelivered(undelivered))).boxed(),
        }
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
