//! The one place where errors become exit codes.

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use slotd_engine::Refusal;
use slotd_lab::rpc::is_refusal;
use slotd_server::restore::RestoreError;
use slotd_server::{LogQueue, ServeError};
use slotd_wire::BadFile;
use tonic::Status;
use tonic_types::StatusExt;

use crate::output::printable;
use crate::unreachable;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

pub fn code(outcome: anyhow::Result<()>) -> ExitCode {
    let code = match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report(&error),
    };
    // Lines that are still queued would be lost when the process ends.
    let _ = LogQueue.flush();
    code
}

fn report(error: &anyhow::Error) -> ExitCode {
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let (message, code) = match error.downcast_ref::<Status>() {
        Some(status) => describe_status(status),
        None if is_bad_input(error) => (error.to_string(), BAD_INPUT),
        None => (error.to_string(), FAILED),
    };
    // The message must follow the log's last lines, and must not block if nothing reads them.
    let _ = LogQueue.write_all(
        format!(
            "error: {}
",
            printable(&message)
        )
        .as_bytes(),
    );
    ExitCode::from(code)
}

/// Gives the message and the exit code for a call to the daemon that failed.
fn describe_status(status: &Status) -> (String, u8) {
    if is_refusal(status) {
        let is_infeasible =
            status.get_details_error_info().is_some_and(|info| info.reason == "INFEASIBLE");
        return (status.message().into(), if is_infeasible { FAILED } else { BAD_INPUT });
    }
    (unreachable::explain_call(status), FAILED)
}

fn is_bad_input(error: &anyhow::Error) -> bool {
    error.is::<BadFile>()
        || error.is::<Refusal>()
        || matches!(error.downcast_ref(), Some(ServeError::Config(_)))
        || matches!(error.downcast_ref(), Some(RestoreError::File(_) | RestoreError::Refused(_)))
        || matches!(error.downcast_ref(), Some(slotd_bridge::Error::Setup(_)))
}
