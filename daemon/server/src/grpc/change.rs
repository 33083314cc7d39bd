//! How a change gets from its handler to its schedule, and how its receipt gets back.
//!
//! 1. [`Api::change_item`] checks the caller's rights, and wraps the request as a [`Submission`].
//! 2. [`Api::submit`] reserves room in the queues, and answers a repeated request id at once.
//! 3. [`Api::deliver`] puts the change in its schedule's inbox, together with a [`Responder`].
//! 4. [`PendingReceipt::wait`] returns once the store has synced the change and sent the receipt.

use std::sync::Arc;
use std::time::Instant;

use prometheus::Histogram;
use slotd_engine::{Apply, Refusal};
use slotd_proto::v1::Receipt;
use tokio::sync::oneshot;
use tokio::task::block_in_place;
use tonic::{Response, Status};

use super::api::{Api, RpcResult, caller_of};
use super::status;
use crate::access::Caller;
use crate::runner::{ChangeRequest, ItemRequest, Message, Responder};
use crate::station::Undelivered;
use crate::store::Claim;

const LONGEST_REQUEST_ID_BYTES: usize = 256;

/// What a request asks for.
pub enum Submission {
    Item(ItemRequest),
    ApplySchedule(Apply),
    DeleteSchedule,
}

/// What every request for a change has in common.
pub struct Envelope {
    schedule: String,
    pub request_id: String,
    /// These bytes tell a retry from another request with the same id. Without an id there are none.
    contents: Vec<u8>,
    /// The job that the request is about.
    job: Option<String>,
    size_bytes: usize,
}

impl Envelope {
    /// `method` tells apart requests of different types whose fields encode alike.
    pub fn new(
        method: &str,
        schedule: &str,
        request_id: &str,
        request: &impl prost::Message,
    ) -> Self {
        let mut contents = Vec::new();
        if !request_id.is_empty() {
            contents = [method.as_bytes(), &request.encode_to_vec()].concat();
        }
        Self {
            schedule: schedule.into(),
            request_id: request_id.into(),
            contents,
            job: None,
            size_bytes: request.encoded_len(),
        }
    }

    /// The result is the same whether the request came by itself or on a stream.
    pub fn of_item(request: &ItemRequest) -> Self {
        macro_rules! envelope {
            ($method:literal, $request:expr) => {
                Self::new($method, &$request.schedule, &$request.request_id, $request)
            };
        }
        match request {
            ItemRequest::PutJob(put) => {
                Self { job: put.job.as_ref().map(|job| job.id.clone()), ..envelope!("PutJob", put) }
            }
            ItemRequest::CancelJob(cancel) => {
                Self { job: Some(cancel.job.clone()), ..envelope!("CancelJob", cancel) }
            }
            ItemRequest::SetAccessPointState(set) => envelope!("SetAccessPointState", set),
            ItemRequest::ReportOutcome(report) => envelope!("ReportOutcome", report),
            ItemRequest::PutSensor(put) => envelope!("PutSensor", put),
            ItemRequest::DeleteSensor(delete) => envelope!("DeleteSensor", delete),
            ItemRequest::PutSite(put) => envelope!("PutSite", put),
            ItemRequest::DeleteSite(delete) => envelope!("DeleteSite", delete),
            ItemRequest::PutCamera(put) => envelope!("PutCamera", put),
            ItemRequest::HoldCamera(hold) => envelope!("HoldCamera", hold),
            ItemRequest::ReleaseCamera(release) => envelope!("ReleaseCamera", release),
            ItemRequest::SetCameraState(set) => envelope!("SetCameraState", set),
            ItemRequest::Follow(follow) => Self::new("Follow", "", "", follow),
        }
    }
}

/// The receipt for a change that was submitted.
pub enum PendingReceipt {
    /// Nothing was queued, because the answer is known already.
    Ready(Box<Receipt>),
    Queued {
        /// The other end is the change's [`Responder::client`].
        outcome: oneshot::Receiver<Result<Receipt, Refusal>>,
        began: Instant,
        answer_times: Histogram,
    },
}

impl PendingReceipt {
    /// Waits until the change is on disk, or has been refused.
    pub async fn wait(self) -> Result<Receipt, Status> {
        match self {
            Self::Ready(receipt) => Ok(*receipt),
            Self::Queued { outcome, began, answer_times } => {
                let outcome = outcome.await;
                answer_times.observe(began.elapsed().as_secs_f64());
                // The responder is dropped unused if the commit fails or the schedule ends first.
                outcome.map_err(|_| status::stopping())?.map_err(status::refused)
            }
        }
    }
}

impl Api {
    /// Handles a call that changes one item, such as `PutJob`.
    pub async fn change_item(&self, request: tonic::Request<ItemRequest>) -> RpcResult<Receipt> {
        let caller = caller_of(&request)?;
        let request = request.into_inner();
        caller.may_send(&request).map_err(status::refused)?;
        let envelope = Envelope::of_item(&request);
        let pending = self.submit(caller, envelope, Submission::Item(request)).await?;
        Ok(Response::new(pending.wait().await?))
    }

    /// Queues a change that its caller may send, unless its request id was seen before. Changes that
    /// are submitted one after the other reach their schedule in that order.
    pub async fn submit(
        &self,
        caller: Arc<Caller>,
        envelope: Envelope,
        submission: Submission,
    ) -> Result<PendingReceipt, Status> {
        let began = Instant::now();
        let Envelope { schedule, request_id, contents, job, size_bytes } = envelope;
        if request_id.len() > LONGEST_REQUEST_ID_BYTES {
            let remedy = format!("use at most {LONGEST_REQUEST_ID_BYTES} bytes");
            return Err(status::refused(Refusal::invalid("request_id", request_id, remedy)));
        }
        self.station.check_running().map_err(status::undelivered)?;
        let Ok(queue_permit) = self.queued_bytes.clone().try_acquire_many_owned(size_bytes as u32)
        else {
            return Err(status::overloaded("the daemon's queues are full"));
        };

        let mut ticket = None;
        if !request_id.is_empty() {
            // This waits if an earlier try with the same id is still on its way to the disk.
            let claim = self.receipts.claim([&schedule, caller.own_ids(), &request_id], &contents);
            match claim.await.map_err(status::store)? {
                Claim::First(first) => ticket = Some(first),
                Claim::Repeat(receipt) => return Ok(PendingReceipt::Ready(Box::new(receipt))),
                Claim::Taken => return Err(status::request_id_taken(&request_id)),
            }
        }

        let (client, outcome) = oneshot::channel();
        let responder = Responder { ticket, job, client, queue_permit: Some(queue_permit) };
        self.deliver(&schedule, caller, submission, responder).map_err(status::undelivered)?;
        Ok(PendingReceipt::Queued {
            outcome,
            began,
            answer_times: self.station.answer_times.clone(),
        })
    }

    fn deliver(
        &self,
        schedule: &str,
        caller: Arc<Caller>,
        submission: Submission,
        responder: Responder,
    ) -> Result<(), Undelivered> {
        let station = &self.station;
        match submission {
            Submission::Item(request) => {
                let request = Box::new(ChangeRequest::Item { request, caller });
                station.send(schedule, Message::Change(request, responder))
            }
            // These two start or end a thread, and may have to wait for a swap of strategies.
            Submission::ApplySchedule(apply) => {
                block_in_place(|| station.apply(schedule, apply, responder))
            }
            Submission::DeleteSchedule => block_in_place(|| station.delete(schedule, responder)),
        }
    }
}
