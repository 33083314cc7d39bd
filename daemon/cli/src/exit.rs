//! The one place where errors become exit codes.

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use slotd_engine::Refusal;
use slotd_server::ServeError;
use slotd_server::restore::RestoreError;
use slotd_wire::BadFile;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use crate::output::printable;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

pub fn code(outcome: anyhow::Result<()>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let (message, bad_input) = match error.downcast_ref::<Status>() {
        Some(status) if is_refusal(status) => {
            let is_infeasible =
                status.get_details_error_info().is_some_and(|it| it.reason == "INFEASIBLE");
            (status.message().to_string(), !is_infeasible)
        }
        Some(status) if status.code() == Code::ResourceExhausted => {
            (status.message().into(), false)
        }
        Some(status) if std::error::Error::source(status).is_some() => {
            let hint = "if it uses TLS, give --ca, and --cert if it asks for one";
            (format!("the connection to the daemon broke: {}; {hint}", error.root_cause()), false)
        }
        Some(status) => (format!("the daemon did not finish: {}", status.message()), false),
        None => {
            let bad_config = matches!(error.downcast_ref(), Some(ServeError::Config(_)));
            let bad_backup = matches!(
                error.downcast_ref(),
                Some(RestoreError::File(_) | RestoreError::Refused(_))
            );
            let bad_setup = matches!(error.downcast_ref(), Some(slotd_bridge::Error::Setup(_)));
            (
                error.to_string(),
                bad_config
                    || bad_backup
                    || bad_setup
                    || error.is::<BadFile>()
                    || error.is::<Refusal>(),
            )
        }
    };
    // With stderr closed, the exit code is all that can be said.
    let _ = writeln!(io::stderr(), "error: {}", printable(&message));
    ExitCode::from(if bad_input { BAD_INPUT } else { FAILED })
}

/// Whether the daemon heard the request and would not take it.
pub fn is_refusal(status: &Status) -> bool {
    use Code::*;
    let is_denied = matches!(status.code(), Unauthenticated | PermissionDenied);
    is_denied
        || matches!(
            status.code(),
            InvalidArgument | NotFound | AlreadyExists | FailedPrecondition | OutOfRange
        )
}
