//! `slotd demo`: a real daemon, a simulated field that talks to it over gRPC, and a live view.

mod lanes;
mod screen;
mod view;

use std::net::SocketAddr;
use std::time::Duration;

use slotd_lab::demo::{SLOT_LENGTH, SimulatedField};
use slotd_proto::v1;
use slotd_server::Daemon;
use tokio::sync::oneshot;
use tokio::time::{MissedTickBehavior, interval, sleep};

use self::screen::Screen;
use self::view::View;
use crate::client::{Client, Server};
use crate::signals::stop_signal;

const SWAP_LINE: &str = r#"patrol = "optimize""#;

#[derive(clap::Args)]
pub struct Args {
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long, value_name = "N")]
    seconds: Option<u32>,
    /// The daemon's address; port 0 takes any that is free
    #[arg(long, default_value = "127.0.0.1:0", value_name = "IP:PORT")]
    listen: SocketAddr,
    /// The dashboard's address, likewise
    #[arg(long, default_value = "127.0.0.1:0", value_name = "IP:PORT")]
    http: SocketAddr,
}

fn config(Args { listen, http, .. }: &Args) -> String {
    format!(
        r#"listen = "{listen}"
http = "{http}"
lead = 6
plugin_dirs = ["plugins"]

# Saving this file swaps strategies within a second.
[strategy]
# or {{ name = "greedy", weights = "listening" }}
broadcast = "optimize"
# or "one-step", "look-back" or "round-robin"
{SWAP_LINE}
# or {{ name = "global-admission", rates = "max" }}
delivery = "optimize"
"#
    )
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let interrupted = stop_signal()?;
    let folder = tempfile::Builder::new().prefix("slotd-demo-").tempdir()?;
    let path = folder.path().join("slotd.toml");
    let text = config(&args);
    std::fs::create_dir(folder.path().join("plugins"))?;
    std::fs::write(&path, &text)?;
    let daemon = Daemon::start(&path)?;
    let address = daemon.address();
    let line = text.lines().take_while(|line| *line != SWAP_LINE).count() + 1;
    let hints = [
        format!("The dashboard is at http://{}", daemon.http_address().unwrap_or(args.http)),
        format!("To swap a strategy, edit line {line} of {}", path.display()),
        r#"and set patrol to "one-step", "look-back" or "round-robin"."#.into(),
        format!("To see every order: slotd watch --server {address}"),
    ];

    let (stop, stopped) = oneshot::channel::<()>();
    let serving = daemon.serve(async { drop(stopped.await) });
    let showing = async {
        let _stop_when_done = stop;
        let client = Server::at(address).connect().await?;
        let field = SimulatedField::set_up(&client).await?;
        let time_up = sleep(
            args.seconds.map_or(Duration::MAX, |seconds| Duration::from_secs(seconds.into())),
        );
        tokio::select! {
            ended = field.run() => ended,
            ended = show(&client, View::new(hints)) => ended,
            () = time_up => Ok(()),
            () = interrupted => Ok(()),
        }
    };
    let (served, shown) = tokio::join!(serving, showing);
    served?;
    shown
}

/// Draws what any client could: the daemon's events and its status.
async fn show(client: &Client, mut view: View) -> anyhow::Result<()> {
    let mut events =
        client.watch(v1::WatchRequest { from_revision: Some(0), schedule: String::new() }).await?;
    let mut screen = Screen::open()?;
    let mut frames = interval(SLOT_LENGTH / 2);
    frames.set_missed_tick_behavior(MissedTickBehavior::Skip);
    // The first tick is at once, before any event has come.
    frames.tick().await;
    loop {
        tokio::select! {
            event = events.message() => view.note(event?.ok_or_else(|| anyhow::anyhow!("the daemon has stopped"))?),
            _ = frames.tick() => screen.draw(view.frame(&client.all_schedules().await?))?,
        }
    }
}
