//! The schedule that a command is about.

use slotd_proto::v1;
use slotd_wire::json;

use crate::client::Server;
use crate::output::{self, say};

#[derive(clap::Args)]
pub struct Target {
    /// The schedule's name
    pub schedule: String,
    /// Print the answer as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub server: Server,
}

impl Target {
    /// Prints what a change did: its receipt with `--json`, and otherwise `summary`.
    pub fn print_receipt(&self, receipt: &v1::Receipt, summary: String) -> anyhow::Result<()> {
        if self.json {
            output::json(&json::object(receipt))?;
        } else {
            say(format_args!("{}: {summary}", self.schedule))?;
        }
        Ok(())
    }
}
