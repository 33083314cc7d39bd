//! `slotd watch`

use std::io;

use anyhow::bail;
use slotd_proto::v1;
use slotd_wire::json;
use tonic::Code;

use crate::client::Server;
use crate::output::{self, note, say};
use crate::{describe, unreachable};

#[derive(clap::Args)]
pub struct Args {
    /// Start at this revision; 0 is the oldest kept [default: the next new one]
    #[arg(long, value_name = "REVISION")]
    from: Option<u64>,
    /// Only this schedule's events
    #[arg(long, value_name = "NAME")]
    schedule: Option<String>,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: Server,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let client = args.server.connect().await?;
    if let Some(name) = &args.schedule
        && client.schedule(name).await.is_err_and(|status| status.code() == Code::NotFound)
    {
        note(format_args!("note: no schedule is named {name:?} now"));
    }
    let request =
        v1::WatchRequest { from_revision: args.from, schedule: args.schedule.unwrap_or_default() };
    let mut events = client.watch(request).await?;
    let mut resume = String::new();
    loop {
        match events.message().await {
            Ok(Some(event)) => {
                if args.json { print_json(&event) } else { print_words(&event) }?;
                resume = format!("; go on with --from {}", event.revision + 1);
            }
            Err(status) if slotd_lab::rpc::is_refusal(&status) => return Err(status.into()),
            Err(status) if status.code() == Code::ResourceExhausted => {
                bail!("{}", status.message())
            }
            Err(status) => {
                let cause =
                    unreachable::explain_stream(&args.server.host_and_port(), &status).await;
                bail!("{cause}{resume}")
            }
            Ok(None) => bail!("the daemon has stopped{resume}"),
        }
    }
}

/// The event's fields, and under `type` the name of the one that holds the change.
fn print_json(event: &v1::Event) -> io::Result<()> {
    let mut object = json::object(event);
    let envelope = json::object(&v1::Event { change: None, ..event.clone() });
    let change = object.keys().find(|key| !envelope.contains_key(*key)).cloned();
    object.insert("type".into(), change.into());
    output::json(&object)
}

fn print_words(event: &v1::Event) -> io::Result<()> {
    let time = event.time.unwrap_or_default();
    let of_day_s = time.seconds.rem_euclid(86_400);
    let hours = of_day_s / 3600;
    let minutes = of_day_s / 60 % 60;
    let seconds = of_day_s % 60;
    let time = format!("{hours:02}:{minutes:02}:{seconds:02}.{:03}Z", time.nanos / 1_000_000);
    let schedule = if event.schedule.is_empty() { "-" } else { &event.schedule };
    let change = event.change.as_ref().map_or("an event of a newer kind".into(), describe::change);
    say(format_args!("{:>6} {time} {schedule}  {change}", event.revision))
}
