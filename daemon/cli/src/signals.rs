//! The signals that stop a command.

use std::io;

use tokio::signal::unix::{SignalKind, signal};

/// Resolves at SIGINT or SIGTERM, which are caught from this call on.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Runs `work` until it ends or a stop signal comes.
pub async fn until_stopped<E: Into<anyhow::Error>>(
    work: impl Future<Output = Result<(), E>>,
) -> anyhow::Result<()> {
    tokio::select! {
        () = stop_signal()? => Ok(()),
        ended = work => ended.map_err(Into::into),
    }
}
