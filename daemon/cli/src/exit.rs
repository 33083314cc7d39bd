//! The one place where errors become exit codes.

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use slotd_engine::Refusal;
use slotd_lab::rpc::is_refusal;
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
    let (message, code) = match error.downcast_ref::<Status>() {
        Some(status) => describe_status(status, &error),
        None if is_bad_input(&error) => (error.to_string(), BAD_INPUT),
        None => (error.to_string(), FAILED),
    };
    // With stderr closed, the exit code is all that can be said.
    let _ = writeln!(io::stderr(), "error: {}", printable(&message));
    ExitCode::from(code)
}

/// Gives the message and the exit code for a call to the daemon that failed.
fn describe_status(status: &Status, error: &anyhow::Error) -> (String, u8) {
    if is_refusal(status) {
        let is_infeasible =
            status.get_details_error_info().is_some_and(|info| info.reason == "INFEASIBLE");
        return (status.message().into(), if is_infeasible { FAILED } else { BAD_INPUT });
    }
    let message = if status.code() == Code::ResourceExhausted {
        status.message().into()
    } else if std::error::Error::source(status).is_some() {
        let hint = "if it uses TLS, give --ca, and --cert if it asks for one";
        format!("the connection to the daemon broke: {}; {hint}", error.root_cause())
    } else {
        format!("the daemon did not finish: {}", status.message())
    };
    (message, FAILED)
}

fn is_bad_input(error: &anyhow::Error) -> bool {
    error.is::<BadFile>()
        || error.is::<Refusal>()
        || matches!(error.downcast_ref(), Some(ServeError::Config(_)))
        || matches!(error.downcast_ref(), Some(RestoreError::File(_) | RestoreError::Refused(_)))
        || matches!(error.downcast_ref(), Some(slotd_bridge::Error::Setup(_)))
}
