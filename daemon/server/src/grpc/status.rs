//! The one place where errors become gRPC statuses.

use std::collections::HashMap;
use std::time::Duration;

use slotd_engine::Refusal;
use slotd_proto::v1::answer;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::access::Denial;
use crate::station::Undelivered;
use crate::store::{Revision, StoreError};

/// This keeps a status within the header size that clients accept, whatever value it quotes.
const LONGEST_QUOTE: usize = 400;

/// The API's names for the fields that a problem file names otherwise.
const API_NAMES: [(&str, &str); 5] = [
    ("ap", "access_point"),
    ("rate", "rate_mbps"),
    ("range", "range_m"),
    ("x", "point.x_m"),
    ("y", "point.y_m"),
];

pub fn refused(refusal: Refusal) -> Status {
    let code = match refusal.code {
        slotd_engine::Code::Invalid => Code::InvalidArgument,
        slotd_engine::Code::NotFound => Code::NotFound,
        slotd_engine::Code::Conflict | slotd_engine::Code::Infeasible { .. } => {
            Code::FailedPrecondition
        }
        slotd_engine::Code::Exhausted => Code::ResourceExhausted,
        slotd_engine::Code::Denied => Code::PermissionDenied,
    };
    with_field(code, refusal)
}

fn with_field(code: Code, mut refusal: Refusal) -> Status {
    if let Some((parent, last)) = refusal.field.rsplit_once('.')
        && let Some((_, api_name)) = API_NAMES.iter().find(|(name, _)| *name == last)
    {
        refusal.field = format!("{parent}.{api_name}");
    }
    for text in refusal.value.iter_mut().chain([&mut refusal.field, &mut refusal.remedy]) {
        if let Some((cut, _)) = text.char_indices().nth(LONGEST_QUOTE) {
            text.replace_range(cut.., "…");
        }
    }
    let mut details = ErrorDetails::with_bad_request_violation(&refusal.field, &refusal.remedy);
    if let slotd_engine::Code::Infeasible { is_proven } = refusal.code {
        details.set_error_info("INFEASIBLE", "slotd", [("proven".into(), is_proven.to_string())]);
    }
    Status::with_error_details(code, refusal.to_string(), details)
}

pub fn undelivered(undelivered: Undelivered) -> Status {
    match undelivered {
        Undelivered::Refused(refusal) => refused(refusal),
        Undelivered::Overloaded => overloaded("the schedule's queue is full"),
        Undelivered::Suspended(reason) => Status::unavailable(format!(
            "no schedule runs until the store can be written: {reason}; try again later"
        )),
    }
}

pub fn overloaded(what: &str) -> Status {
    Status::resource_exhausted(format!("{what}; try again later"))
}

pub fn denied(denial: Denial) -> Status {
    let code = match denial {
        Denial::NoToken | Denial::UnknownToken => Code::Unauthenticated,
        Denial::WrongRole(..) => Code::PermissionDenied,
        Denial::TooFast(_) => Code::ResourceExhausted,
    };
    Status::new(code, denial.to_string())
}

pub fn too_slow(timeout: Duration, resume: Revision) -> Status {
    let message =
        format!("the stream was not read for {timeout:?}; resume from revision {}", resume.0);
    let metadata = HashMap::from([("resume_revision".into(), resume.0.to_string())]);
    let details = ErrorDetails::with_error_info("CLIENT_TOO_SLOW", "slotd", metadata);
    Status::with_error_details(Code::ResourceExhausted, message, details)
}

pub fn request_id_taken(id: &str) -> Status {
    let remedy = "it was used for a different request; give each request its own";
    with_field(Code::AlreadyExists, Refusal::conflict("request_id", id, remedy))
}

pub fn stopping() -> Status {
    Status::unavailable(
        "the daemon or the schedule is stopping; try again, with the same request id",
    )
}

pub fn store(error: StoreError) -> Status {
    match error {
        StoreError::Closed => stopping(),
        error => Status::internal(error.to_string()),
    }
}

pub fn compacted(wanted: Revision, oldest: Revision) -> Status {
    let message = format!(
        "from_revision = {}: it is no longer kept, and the oldest is {}; take a snapshot with \
         ScheduleService.GetSnapshot, and watch from the revision after it",
        wanted.0, oldest.0
    );
    let metadata = HashMap::from([("oldest_revision".into(), oldest.0.to_string())]);
    let details = ErrorDetails::with_error_info("REVISION_COMPACTED", "slotd", metadata);
    Status::with_error_details(Code::OutOfRange, message, details)
}

pub fn future_revision(wanted: Revision, newest: Revision) -> Status {
    let remedy =
        format!("the newest is {}; it may be another daemon's, so take a snapshot", newest.0);
    with_field(Code::OutOfRange, Refusal::invalid("from_revision", wanted.0, remedy))
}

/// Converts a status to an answer on a stream.
pub fn refusal(status: &Status) -> answer::Refusal {
    let violation = status.get_details_bad_request().and_then(|mut bad| bad.field_violations.pop());
    let field = violation.map(|violation| violation.field).unwrap_or_default();
    answer::Refusal { code: status.code().into(), message: status.message().into(), field }
}
