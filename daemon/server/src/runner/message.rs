//! What a schedule's thread can be sent.

use std::sync::Arc;
use std::sync::mpsc::Sender;

use slotd_engine::{Apply, Command, CommitmentId, Fork, Refusal, Schedule, SpentAirtime};
use slotd_proto::v1::connect_request;
use slotd_wire as wire;

use super::driver::Responder;
use super::environment::View;
use super::trial::Candidate;
use crate::access::Caller;
use crate::setup::ScheduleSetup;
use crate::store::Reply;

pub enum Message {
    /// The request is boxed because an inbox reserves room for thousands of messages.
    Change(Box<ChangeRequest>, Responder),
    Read(Read),
    /// Asks for a copy of the schedule, to try a strategy on.
    Fork(Sender<(Schedule, Fork)>),
    /// Brings a new setup, with a worker that has passed its trial if the strategy is new.
    Configure(Box<ScheduleSetup>, Option<Candidate>),
    /// The air time goes back, since a new schedule of the same name must count it.
    Delete(Responder, Sender<SpentAirtime>),
}

/// Looks at a schedule. Its reply waits for the disk like any other, so it shows nothing unsynced.
pub type Read = Box<dyn FnOnce(&View) -> Reply + Send>;

/// Any change short of a whole problem: to a sensor, site, job, camera or access point, or a report.
/// A device's stream carries these too, so the API has one message for all of them.
pub type ItemRequest = connect_request::Request;

/// A change as a client asked for it.
pub enum ChangeRequest {
    /// A whole problem.
    Apply(Apply),
    /// A request such as `PutJob`, still as the API's message.
    Item { request: ItemRequest, caller: Arc<Caller> },
}

impl ChangeRequest {
    /// Converts the request for the engine. This happens on the schedule's thread, because it needs
    /// the schedule as it then is: its clock, the item's present values, or whose order is reported.
    pub fn into_command(self, schedule: &Schedule) -> Result<Command, Refusal> {
        match self {
            Self::Apply(apply) => Ok(Command::Apply(apply)),
            Self::Item { request, caller } => {
                if let ItemRequest::ReportOutcome(report) = &request {
                    caller.may_report(schedule, CommitmentId(report.commitment))?;
                }
                wire::command(request, schedule)
            }
        }
    }
}
