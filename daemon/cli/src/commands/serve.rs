//! `slotd serve`

use std::path::PathBuf;

use slotd_server::Daemon;
use slotd_server::config::Config;
use tokio::signal::unix::{SignalKind, signal};

use crate::log;
use crate::signals::stop_signal;

#[derive(clap::Args)]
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
    let Config { log_format, log_level, .. } = Config::read(&args.config)?;
    let mut set_level = log::start(log_format, log_level);
    let daemon = Daemon::start(&args.config)?;
    daemon.on_reload(move |config| set_level(config.log_level));
    Ok(daemon.serve(stop).await?)
}
