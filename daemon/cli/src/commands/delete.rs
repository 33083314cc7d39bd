use slotd_proto::v1;

use crate::client::Server;
use crate::json;
use crate::output::{self, say};

#[derive(clap::Subcommand)]
pub enum What {
    /// Cancel a schedule's commitments and remove it
    Schedule {
        /// The schedule's name
        name: String,
        /// Print the receipt as JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        server: Server,
    },
}

pub async fn run(What::Schedule { name, json, server }: What) -> anyhow::Result<()> {
    let request = v1::DeleteScheduleRequest { schedule: name.clone(), request_id: String::new() };
    let receipt = server.connect().await?.schedules().delete_schedule(request).await?.into_inner();
    Ok(if json {
        output::json(&json::object(&receipt))
    } else {
        say(format_args!("{name}: deleted"))
    }?)
}
