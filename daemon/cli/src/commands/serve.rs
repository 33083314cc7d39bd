use std::io;
use std::path::PathBuf;

use slotd_server::Daemon;
use tokio::signal::unix::{SignalKind, signal};

#[derive(clap::Args)]
#[command(after_help = "SLOTD_LOG sets what is logged, such as SLOTD_LOG=slotd=trace.")]
pub struct Args {
    /// The config file, which takes effect again whenever it is saved
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let stop = stop_signal()?;
    // Saving the config is enough, but a habitual SIGHUP must not end the daemon.
    let _ignored = signal(SignalKind::hangup())?;
    // A limit on the size of files must fail the write, as a full disk does.
    let _ignored = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    Ok(Daemon::start(&args.config)?.serve(stop).await?)
}

/// Resolves at SIGINT or SIGTERM, which are caught from this call on.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
